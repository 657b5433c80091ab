"""The exact optimum or ray of a linear program, in rational arithmetic."""

from .witness import exact_witness

__all__ = ["exact_witness"]
