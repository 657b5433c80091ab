"""Barriers in plain NumPy, one cone a file, for the methods that work from a barrier alone."""

from .base import Barrier
from .product import barriers_of

__all__ = ["Barrier", "barriers_of"]
