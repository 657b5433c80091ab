"""The kind `polynomial`: a global bound by the moment and sum-of-squares hierarchy."""

from .conclusion import answer
from .relaxation import build

FIELDS = ("variables", "objective", "constraints", "order", "offset", "sense", "name")
REQUIRED = ("variables", "objective")

__all__ = ["FIELDS", "REQUIRED", "answer", "build"]
