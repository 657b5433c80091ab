"""Removes linear rows and columns that the iteration does not need, and brings them back."""

from .reduction import Reduction, reduce

__all__ = ["Reduction", "reduce"]
