"""Turn loose data into a canonical problem and settings, or say exactly what is wrong."""

from .limits import Limits
from .problem import make_problem
from .settings import make_settings

__all__ = ["Limits", "make_problem", "make_settings"]
