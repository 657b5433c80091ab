"""Mend an answer that has converged in natural units but misses a limit in the posted ones.

The iteration treats all equations alike. Posted units can magnify one of them by 1e16, and then it
has to hold to its last digit. Nothing here is trusted: the checker judges what comes out.
"""

from .answers import Polisher

__all__ = ["Polisher"]
