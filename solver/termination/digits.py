"""Whether an optimum that the checker has passed is also right as its user reads it.

The checker's limits have a floor of 1 and count large constants in, so they can leave a small
objective without a right digit, or a large row short by ten.
"""

import math

import numpy as np

from ..certificate.point import DIGITS
from ..certificate.vectors import plain
from ..problem import Problem
from ..runtime.compiled import lean_kernel
from .answer import Answer
from .near_miss import whole_miss
from .snapshot import Snapshot
from .thresholds import (
    FEW_DIGITS,
    LEAST_LIMIT,
    LIMIT_SHARE,
    NEARLY_ZERO,
    OBJECTIVE_ROUNDING,
    WHOLE_MISS,
    ZERO_OBJECTIVE,
)


class Digits:
    def __init__(self, problem: Problem, tolerance: float, fixed: np.ndarray) -> None:
        self._fixed_cost = 0.0
        if np.count_nonzero(fixed):
            slope = problem.c + problem.P @ fixed / 2 if len(problem.P.data) else problem.c
            self._fixed_cost = float(fixed @ slope)
        self._problem, self._tolerance = problem, tolerance
        self._has_objective = bool(np.count_nonzero(problem.c) or len(problem.P.data))

    def lacking(self, answer: Answer, iterate: Snapshot) -> float:
        """0 if the answer needs no more digits, and else an error that further steps should cut."""
        assert answer.objective is not None and answer.objective_error is not None
        problem, error, presolved = self._problem, answer.objective_error, iterate.presolved
        own, unit = answer.objective - problem.offset, presolved.objective_unit
        size = min(abs(own - self._fixed_cost), abs(answer.objective))
        if not presolved.dualized:  # presolve may have fixed more variables
            size = min(size, abs(own - problem.sign * presolved.unscaled.offset))
        goal = max(DIGITS * self._tolerance * size, OBJECTIVE_ROUNDING * abs(own))
        if size <= NEARLY_ZERO * error:
            goal = max(goal, ZERO_OBJECTIVE * self._tolerance * min(unit, 1.0))
        miss = self.miss(answer)
        is_done = error <= goal or not self._has_objective
        return miss or max(0.0 if is_done else error / unit, _beside_least_limit(iterate))

    def warnings(self, answer: Answer) -> list[str]:
        assert answer.objective is not None and answer.objective_error is not None
        assert answer.x is not None
        found, error, size = [], answer.objective_error, abs(answer.objective)
        if self._has_objective and error > FEW_DIGITS * size and not self.is_zero(answer):
            digits = int(math.log10(size / error))
            known = {0: "No digit", 1: "Only 1 digit"}.get(digits, f"Only {digits} digits")
            found.append(
                f"{known} of the objective {'are' if digits > 1 else 'is'} known: "
                f"{answer.objective:.6g} may be off by {error:.1e}."
            )
        if self.miss(answer):
            found.append(f"The answer misses {whole_miss(self._problem, answer.x)}.")
        return found

    def is_zero(self, answer: Answer) -> bool:
        """Whether the objective is, to within its error."""
        assert answer.objective is not None and answer.objective_error is not None
        rounding = OBJECTIVE_ROUNDING * abs(self._problem.offset)
        return abs(answer.objective) <= answer.objective_error + rounding

    def miss(self, answer: Answer) -> float:
        """Of a row with a whole linear limit, if it is large enough to hide a conflict."""
        assert answer.x is not None and answer.s is not None
        size = 1 + _largest(plain(self._problem.b), answer.s)
        if answer.errors["primal_residual"] * size <= WHOLE_MISS:
            return 0.0
        miss = whole_miss(self._problem, answer.x).amount
        return miss if miss > WHOLE_MISS else 0.0


def _beside_least_limit(iterate: Snapshot) -> float:
    """The primal residual, if it could swallow a whole linear limit, as it would a cap of 1e-10."""
    form, residual = iterate.presolved.form, iterate.info.primal_norm / iterate.point.tau
    limits = form.c if iterate.presolved.dualized else form.b[: form.zero + form.nonneg]
    return residual if residual > LIMIT_SHARE * _least(limits) else 0.0


@lean_kernel
def _least(limits: np.ndarray) -> float:
    least = math.inf
    for limit in limits:
        least = abs(limit) if LEAST_LIMIT < abs(limit) < least else least
    return least


@lean_kernel
def _largest(b: np.ndarray, s: np.ndarray) -> float:
    largest = 0.0
    for i in range(len(b)):
        largest = max(largest, abs(b[i]), abs(s[i]))
    return largest
