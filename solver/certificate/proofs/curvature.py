"""How far ½(x − w)ᵀP(x − w) can fall below zero at a feasible x, which a dual bound must allow for.

Not at all if P is semidefinite. Otherwise P + diag(σ) may be, with σ on bounded variables alone.
"""

from contextlib import suppress

import numpy as np
import scipy.sparse as sp

from ...problem import Problem
from ..exact import UNIT
from .definite import least_eigenvalue
from .elimination import is_semidefinite
from .intervals import TINY, Interval, NotProved, product_above, sum_above, total_above
from .sides import curved, variable_bounds

_MARGINS, _SHIFTS = (2.0**-33, 2.0**-44), (2.0**-28, 2.0**-20, 2.0**-12)
_SMALL = 1000  # exact elimination seldom finishes beyond this order, so it is tried last


class Curvature:
    def __init__(self, problem: Problem) -> None:
        inner = curved(problem)
        self._shifts = np.zeros(len(inner))
        P = sp.csr_array(problem.P[:, inner][inner])
        if P.nnz == len(inner) and (P.diagonal() > 0).all():
            return
        if (P != P.T).nnz:
            raise NotProved("P is not symmetric")
        halves, S = -(np.frexp(P.diagonal())[1] // 2), P.copy()
        S.data = np.ldexp(P.data, halves[P.indices] + halves.repeat(np.diff(P.indptr)))
        is_small = len(inner) <= _SMALL
        if _is_definite(S, _MARGINS[: 1 + is_small]) or (is_small and _is_exactly_semidefinite(P)):
            return
        self._box = variable_bounds(problem).at(inner)
        bounded = np.isfinite(self._box.size)
        for shift in _SHIFTS if bounded.any() else ():
            if _is_definite(sp.csr_array(S + sp.diags_array(shift * bounded)), (shift / 4,)):
                self._shifts = np.where(bounded, np.ldexp(shift, -2 * halves) + TINY, 0.0)
                return
        if is_small or not _is_exactly_semidefinite(P):
            raise NotProved(
                "P was not proved semidefinite, and the variables' bounds do not make up for that"
            )

    def loss(self, w: Interval) -> float:
        """At least ½Σσ(x − w)²."""
        (shifted,) = self._shifts.nonzero()
        if not len(shifted):
            return 0.0
        x, w, shifts = self._box.at(shifted), w.at(shifted), self._shifts[shifted]
        reach = np.maximum(sum_above(x.high, -w.low), sum_above(w.high, -x.low))
        squares = product_above(Interval(reach, reach), Interval(reach, reach))
        return total_above(product_above(Interval(squares, squares), Interval(shifts, shifts)))


def _is_definite(S: sp.csr_array, margins: tuple[float, ...]) -> bool:
    error = UNIT * np.abs(S.diagonal()) + TINY  # of a shift, and of underflow in the scaling
    finite = np.isfinite(S.data).all()
    return bool(finite) and any(least_eigenvalue(S, error, margin) > 0 for margin in margins)


def _is_exactly_semidefinite(P: sp.csr_array) -> bool:
    with suppress(NotProved):
        return is_semidefinite(P)
    return False
