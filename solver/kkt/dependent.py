"""Find the equalities that depend on earlier ones, and keep their pivots off zero.

Such a pivot is all rounding, and a run of them would blow up z. They show in a factor with more
than rounding added to each pivot. All figures are shares of the terms that a pivot is summed from.
"""

import numpy as np

from ..linalg.numeric import Numbers
from ..runtime.compiled import lean_kernel

RELATIVE = 1e-17  # is added to every pivot
_REVEALING, _DEPENDENT_BELOW, _ON_DEPENDENT = 1e-13, 1e-10, 1e-11


@lean_kernel
def suspect(first: int, count: int, shares: np.ndarray) -> None:
    """These unknowns are the equalities'."""
    for i in range(first, first + count):
        shares[i] = _REVEALING


@lean_kernel
def confirm(numbers: Numbers, order: np.ndarray, shares: np.ndarray) -> None:
    """After a factor with the suspects' shares."""
    for k in range(len(order)):
        if shares[order[k]]:
            is_lost = abs(numbers.pivots[k]) / numbers.gross[k] < _DEPENDENT_BELOW
            shares[order[k]] = _ON_DEPENDENT * is_lost
    grow_pivots(numbers.relative, order, shares, 1.0)


@lean_kernel
def grow_pivots(
    relative: np.ndarray, order: np.ndarray, shares: np.ndarray, strength: float
) -> None:
    for k in range(len(order)):
        relative[k] = shares[order[k]] + strength * RELATIVE
