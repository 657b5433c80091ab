"""Find the witness of bounds on the optimal value, or of a ray, that hold despite rounding."""

from .witness import enclose

__all__ = ["enclose"]
