"""Pivot a proof that linear rows conflict to one in which no row can be spared.

The proofs are the z with Aᵀz = 0, bᵀz = −1 and the right signs. At a vertex of that set, any rows
of the support but one are independent, so they can all hold with equality.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..runtime.budget import Budget
from .crossover import cross_over
from .members import Members
from .simplex import Program, Simplex

_NOISE = 1e-13  # of the largest weight; but a long chain of rows may need a smaller one


class Circuit:
    def __init__(self, members: Members, z: np.ndarray, start: np.ndarray, budget: Budget) -> None:
        """Search among the rows of the proof `z`, from `start`, which need only be near a proof."""
        self._size, chosen = len(z), members.largest(z) > 0
        rows, twice = (np.flatnonzero(members.rows(m)) for m in (chosen, chosen & members.equality))
        # An equality's multiplier is the difference of two that are not negative.
        self._rows, self._signs = (
            np.r_[rows, twice],
            np.r_[np.ones(len(rows)), -np.ones(len(twice))],
        )
        Ab = sp.hstack([members.matrix(chosen), members.problem.b[rows, None]], format="csr")
        self._Ab = sp.csr_array(sp.diags_array(self._signs) @ Ab[rows.searchsorted(self._rows)])
        count, sums = len(self._rows), np.zeros(Ab.shape[1])
        sums[-1] = -1.0
        lower, upper = np.r_[np.zeros(count), sums], np.r_[np.full(count, np.inf), sums]
        program = Program(self._Ab.T, np.zeros(len(lower)), lower, upper)
        self._simplex = Simplex(program, np.maximum(self._signs * start[self._rows], 0), budget)
        cross_over(self._simplex, np.zeros(len(lower)))

    def proofs(self) -> Iterator[np.ndarray]:
        """Vertices for the checker to judge, each more exact than the last."""
        for accuracy, noise in ((1e-10, _NOISE), (1e-14, _NOISE), (1e-14, 0.0)):
            self._simplex.optimize(accuracy)
            v, unit = (part[: len(self._rows)] for part in (self._simplex.v, self._simplex.unit))
            self._weights = np.where(v > noise * v.max(), v * unit, 0.0)
            yield np.bincount(self._rows, self._signs * self._weights, self._size)

    def is_irreducible(self) -> bool:
        """For each row of the last proof, find a point that meets all the others, and test it."""
        simplex, count, weights = self._simplex, len(self._rows), self._weights
        support = np.flatnonzero(weights)
        if not simplex.basic[support].all():
            return False
        Ab, weights = self._Ab[support], weights[support]
        gross = abs(Ab)
        positions = np.flatnonzero(np.isin(simplex.basis.heads, support))
        for position in positions.tolist():
            simplex.budget.pulse()
            # A row of the inverse is a multiple of (x, −1), with Ax = b in the other basic rows.
            point = simplex.basis.row(position) / simplex.unit[count:]
            point /= -point[-1]
            miss = np.abs(Ab @ point) + 1e-16 * (gross @ np.abs(point))
            miss[support.searchsorted(simplex.basis.heads[position])] = 0.0
            # At any point the proof's weighted violations sum to 1. The row left out must bear it.
            if not weights @ miss < 1e-4:
                return False
        return True
