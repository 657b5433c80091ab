"""The Newton system, reduced to one sparse quasi-definite matrix."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise

import numpy as np

from ..cones.batch import Batch, Pattern
from ..linalg.ldl import Ldl
from ..linalg.minimum_degree import FIRST, FREE
from ..linalg.refinement import MAX_STEPS
from ..runtime.budget import Budget
from ..runtime.compiled import lean_kernel
from ..runtime.dispatch import machine_code
from ..standard.form import StandardForm
from ..standard.point import Point
from . import dependent, reduction
from .eliminated import condense
from .layout import layout_of
from .system import BatchSystem

# What is added to the size of a diagonal before factoring; refinement takes it out again. Only
# where a tiny pivot would make later entries huge does it need to be more than a trace.
_TRACE = 1e-16
_ON_FREE_COLUMN = 1e-10
_ON_EQUALITY = 1e-12
_ON_CONE_ROW = 1e-13
_PROXIMAL = 3e-6  # stays in the system: the residual that a unit change of z may leave
FAILED_ERROR = 30.0  # times what was allowed
# The factors by which a search changes the regularization of the columns, and of the rows.
_CHANGES, _FUTILE_SEARCHES = ((1e3, 1.0), (1.0, 1e3), (1e3, 1e3), (1e6, 1e6), (1e-3, 1e-3)), 2
_AFTER_BREAKDOWN = 1e2, 1e7  # the least and the most strength for a Schur complement


class SparseSystem(BatchSystem):
    def __init__(
        self,
        form: StandardForm,
        batches: list[Batch],
        budget: Budget,
        careful: bool = False,
        proximal: bool = False,
    ) -> None:
        n, self.condensed = len(form.c), condense(form, batches, budget)
        super().__init__(
            form, batches, budget, self.condensed.start if self.condensed else len(form.b)
        )
        starts = [batch.starts for batch in batches if batch.rows.start < self.explicit]
        self.curved_starts = np.concatenate([*starts, [self.explicit]])
        patterns, extras = [], 0
        for batch in batches:
            patterns.append(batch.pattern(self.explicit + extras, careful))
            extras += len(patterns[-1].extra_signs)
        pairs = self.condensed.pairs if self.condensed else Pattern()[:2]
        self.layout, (rows, columns, values, signs) = layout_of(
            form, self.explicit, patterns, pairs
        )
        size, first_extra = len(signs), len(signs) - extras
        lengths = [len(pattern.rows) for pattern in patterns]
        if self.condensed:
            lengths[-1] = len(pairs[0])
        ends = accumulate(lengths, initial=len(values) - sum(lengths))
        self.entries = [values[start:stop] for start, stop in pairwise(ends)]
        stages = np.empty(size, np.int8)
        reduction.stage_nodes(self.layout, form.P.starts, form.zero, stages)
        if self.condensed:
            stages[self.condensed.columns] = FREE
        threaded = self.condensed is None  # such blocks keep BLAS's threads awake
        self.ldl = Ldl(rows, columns, values, signs, stages, budget, threaded=threaded)

        self.h, self.regularized = np.zeros(self.explicit + extras), np.zeros(size)
        self.right, self.solution, self.weights = np.zeros(size), np.zeros(size), np.empty(size)
        self.shift, self.on_dependent = np.zeros(size), np.zeros(size)
        self.weights.fill(1.0)
        _choose_shifts(self.ldl.exposed, stages, n, form.zero, self.shift[:first_extra])
        self._kept, self._proximal = slice(n, first_extra), _PROXIMAL * proximal
        self.ldl.numbers.relative.fill(dependent.RELATIVE)
        self.balance = 1.0  # the size of x over that of z, which the regularization follows
        self._strengths, self._futile_searches = (1.0, 1.0), 0  # on the columns and on the rows

    def reset(self, form: StandardForm, budget: Budget) -> None:
        """For a form with the same matrices: forget what the last iterates taught."""
        self.form, self.error, self.balance = form, 0.0, 1.0
        self.budget = self.ldl.budget = budget
        self._strengths, self._futile_searches = (1.0, 1.0), 0
        self._grow_pivots(1.0)

    def allow(self, dual_error: float, primal_error: float) -> None:
        super().allow(dual_error, primal_error)
        self.weights[: len(self.form.c)] = 1 / dual_error
        self.weights[len(self.form.c) :] = 1 / primal_error

    def factor(self) -> None:
        machine_code(reduction.write_diagonal)(self.layout, self.h, self.ldl.diagonal)
        if self._proximal:
            self.ldl.diagonal[self._kept] -= self._proximal * self.balance
        if self.condensed:
            self.condensed.assemble(self.ldl.diagonal, self.entries[-1])
        self._refactor(*self._strengths)
        # Past a breakdown the entries of the factor grow without bound, and refinement is no help.
        least, most = _AFTER_BREAKDOWN
        while self.condensed and self.ldl.broke_down and self._strengths[0] < most:
            strength = max(10 * self._strengths[0], least)
            self._strengths = strength, max(strength, self._strengths[1])
            self._refactor(*self._strengths)

    def factor_and_find_dependent_rows(self) -> None:
        """At a well-centred point. Which equalities depend on earlier ones is the same at any."""
        dependent.suspect(len(self.form.c), self.form.zero, self.on_dependent)
        self.factor()
        dependent.confirm(self.ldl.numbers, self.ldl.factors.order, self.on_dependent)

    def _grow_pivots(self, strength: float) -> None:
        ldl = self.ldl
        dependent.grow_pivots(ldl.numbers.relative, ldl.factors.order, self.on_dependent, strength)

    def _refactor(self, on_columns: float, on_rows: float) -> None:
        """Factor the same matrix with these multiples of the usual regularization."""
        strength, tilt = math.sqrt(on_columns * on_rows), math.sqrt(on_rows / on_columns)
        reduction.regularize(
            self.ldl.diagonal, self.shift, strength, tilt * self.balance, self.regularized
        )
        self._grow_pivots(strength)
        self.ldl.factor(self.regularized)

    def search_regularization(self, solve: Callable[[], object]) -> None:
        """Run a solve. If it fails, try others with more and with less, and keep the best.

        Too little lets rounding spoil the factor, and too much the matrix.
        """

        def error() -> float:
            solve()
            return self.error if self.error < math.inf else math.inf

        best, usual = error(), self._strengths
        if best < FAILED_ERROR or self._futile_searches >= _FUTILE_SEARCHES:
            return
        for on_columns, on_rows in _CHANGES:
            self._refactor(*(tried := (usual[0] * on_columns, usual[1] * on_rows)))
            if (found := error()) < 0.3 * best:
                best, self._strengths = found, tried
            if found <= 1:
                return
        self._futile_searches += 1
        self._refactor(*self._strengths)
        solve()

    def solve(
        self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray, steps: int = MAX_STEPS
    ) -> Point:
        """`steps` limits the refinement; if negative, `error` is not even measured."""
        layout, right, move = self.layout, self.right, Point(len(dual), len(primal))
        right.fill(0.0)
        reduction.reduce(layout, self.h, -1.0, dual, primal, target, right)
        # A solve for the dual equation alone leaves the condensed rows' residual in place.
        whole = self.condensed is not None and (primal.any() or target.any())
        if self.condensed and whole:
            self.condensed.set_residual(primal)
            self.condensed.reduce(-1.0, target, right[: len(dual)])
        self.error = self.ldl.solve(right, self.weights, steps, self.solution)[0]
        reduction.expand(layout, self.h, -1.0, primal, target, self.solution, move.x, move.z)
        self.complete(-1.0 if whole else 0.0, target, move)
        return move

    def complete(self, weight: float, target: np.ndarray, move: Point) -> None:
        """Fill in ds, and dz on the condensed rows. The move may change τ, and with it bτ."""
        if self.condensed:
            self.budget.pulse()
            self.condensed.find_slack(weight, move)
        for batch in self.batches:
            batch.complete(target, move)


@lean_kernel
def _choose_shifts(
    exposed: np.ndarray, stages: np.ndarray, n: int, zero: int, shift: np.ndarray
) -> None:
    """For the n columns, the equalities and the other kept rows."""
    for i in range(len(shift)):
        if exposed[i] and stages[i] != FIRST:
            shift[i] = (
                _ON_FREE_COLUMN if i < n else -_ON_EQUALITY if i < n + zero else -_ON_CONE_ROW
            )
        else:
            shift[i] = _TRACE if i < n else -_TRACE
