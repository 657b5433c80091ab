"""How far ½(x − w)ᵀP(x − w) can fall below zero at a feasible x, which a dual bound must allow for.

Not at all if P is semidefinite. Otherwise P + diag(σ) may be, with σ on bounded variables alone.
Then it falls by less than Σσ(x − w)².
"""

import math
from contextlib import suppress
from copy import copy

import numpy as np

from ...problem import Problem
from ..exact import UNIT
from .definite import least_eigenvalue
from .elimination import is_semidefinite
from .intervals import TINY, Interval, NotProved, above, sum_above, total_above
from .sides import curved, variable_bounds

_ARRAYS = ("indptr", "indices", "data")  # by rows and by columns, they agree if P is symmetric
# Shares of P's diagonal.
_MARGINS, _SHIFTS = (2.0**-33, 2.0**-44), (2.0**-36, 2.0**-28, 2.0**-22, 2.0**-16, 2.0**-10)


def curvature_loss(problem: Problem, w: Interval, negligible: float) -> float:
    """A loss that is `negligible` is not worth the work of showing that there is none."""
    inner = curved(problem)
    if problem.P.nnz == len(inner) and (problem.P.diagonal()[inner] > 0).all():
        return 0.0
    P = problem.P.tocsr()
    if not all(np.array_equal(getattr(P, k), getattr(problem.P, k)) for k in _ARRAYS):
        raise NotProved("P is not symmetric")
    P = P if len(inner) == P.shape[0] else P[inner][:, inner]
    halves, S = -(np.frexp(P.diagonal())[1] // 2), copy(P)
    S.data = np.ldexp(P.data, halves[P.indices] + halves.repeat(np.diff(P.indptr)))
    x = variable_bounds(problem).at(inner)
    reach = np.maximum(sum_above(x.high, -w.low), sum_above(w.high, -x.low))
    squares = above(np.ldexp(above(reach * reach), -2 * halves))
    bounded = squares < 1e200
    unit_loss = total_above(squares[bounded])

    on_diagonal = S.indices == np.arange(len(inner)).repeat(np.diff(S.indptr))

    def passes(shift: float, margin: float) -> bool:
        shifted = copy(S)  # a diagonal entry that is missing stays zero, which fails
        shifted.data = S.data + shift * (on_diagonal & bounded[S.indices])
        error = UNIT * np.abs(shifted.diagonal()) + TINY  # of the shift, and of underflow
        return bool(np.isfinite(S.data).all()) and least_eigenvalue(shifted, error, margin) > 0

    if _SHIFTS[0] * unit_loss <= negligible and passes(_SHIFTS[0], _SHIFTS[0] / 4):
        return math.nextafter(_SHIFTS[0] * unit_loss, math.inf) if unit_loss else 0.0
    if any(passes(0.0, margin) for margin in _MARGINS):
        return 0.0
    with suppress(NotProved):
        if is_semidefinite(P):
            return 0.0
    for shift in _SHIFTS if bounded.any() else ():
        if passes(shift, shift / 4):
            return math.nextafter(shift * unit_loss, math.inf)
    raise NotProved("P was not proved semidefinite, nor do the variables' bounds make up for it")
