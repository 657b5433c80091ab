"""The checker that decides every status. It shares no code with the iteration."""

from .checker import check, check_point
from .verdict import Verdict

__all__ = ["Verdict", "check", "check_point"]
