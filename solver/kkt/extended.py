"""The sparse Newton system with a factor in extended precision, for the last steps.

Without pivoting, too little regularization lets rounding spoil the factor, and too much spoils the
matrix. Near a degenerate optimum no amount may be right for doubles.
"""

import numpy as np

from ..cones.batch import Batch
from ..linalg.extended import ExtendedFactor
from ..runtime.budget import Budget
from ..standard.form import StandardForm
from ..standard.point import Point
from . import reduction
from .sparse import SparseSystem
from .system import ExacterSystem

MOST_FLOPS = 2e10  # of a factorization, which then takes seconds
# Dependent columns and equalities would magnify the rounding of the right-hand side by these.
_ON_COLUMN, _ON_EQUALITY = 1e-15, 1e-15


class ExtendedSystem(ExacterSystem):
    def __init__(self, form: StandardForm, batches: list[Batch], budget: Budget) -> None:
        self._sparse = sparse = SparseSystem(form, batches, budget, careful=True)
        super().__init__(form, batches, budget, sparse.explicit)
        self.h, self.entries, self.curved_starts = sparse.h, sparse.entries, sparse.curved_starts
        self._factor, n = ExtendedFactor(sparse.ldl, budget), len(form.c)
        self._shifts = np.zeros(len(sparse.shift))
        self._shifts[:n], self._shifts[n : n + form.zero] = _ON_COLUMN, -_ON_EQUALITY

    def factor(self) -> None:
        reduction.write_diagonal(self._sparse.layout, self.h, self._sparse.ldl.diagonal)
        self._factor.factor(self._shifts)

    def _solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Point:
        layout, move = self._sparse.layout, Point(len(dual), len(primal))
        unknowns = np.zeros(len(self._shifts))
        reduction.reduce(layout, self.h, -1.0, dual, primal, target, unknowns)
        self._factor.solve(unknowns, unknowns)
        reduction.expand(layout, self.h, -1.0, primal, target, unknowns, move.x, move.z)
        self._sparse.complete(0.0, target, move)
        return move
