"""Simple bounds, which an answer meets exactly: a long-only weight is never −2e-11."""

import math

import numpy as np

from ..presolve.canonical import csc_of
from ..problem import NO_BOUND, NONNEG, Problem
from ..runtime.compiled import kernel


class Bounds:
    """Those that the linear rows with one entry set."""

    def __init__(self, problem: Problem) -> None:
        blocks, self._A, self._b = problem.blocks, csc_of(problem.A), problem.b.astype(float)
        self._lower, self._upper, self._inequalities, fixed = _read(
            *self._A, self._b, blocks.code, blocks.dim, blocks.dual
        )
        self.fixed = fixed  # the values of the variables that have only one, and 0 for the others

    def settle(self, x: np.ndarray, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """x within its bounds, and s with the slacks that fit it best in the inequalities."""
        return _settle(*self._A, self._b, self._lower, self._upper, self._inequalities, x, s)


@kernel
def _read(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    b: np.ndarray,
    code: np.ndarray,
    dim: np.ndarray,
    dual: np.ndarray,
) -> tuple[np.ndarray, ...]:
    equal, unequal, row = np.zeros(len(b), np.bool_), np.zeros(len(b), np.bool_), 0
    for k in range(len(code)):
        for i in range(row, row + dim[k]):
            equal[i] = code[k] < NONNEG and not dual[k]
            unequal[i] = code[k] == NONNEG and b[i] < NO_BOUND
        row += dim[k]
    lengths, n = np.zeros(len(b), np.int32), len(starts) - 1
    for i in rows:
        lengths[i] += 1
    lower, upper, fixed = np.full(n, -math.inf), np.full(n, math.inf), np.zeros(n)
    for j in range(n):
        for k in range(starts[j], starts[j + 1]):
            i = rows[k]
            if lengths[i] == 1 and (equal[i] or (unequal[i] and values[k] > 0)):
                upper[j] = min(upper[j], b[i] / values[k] + 0.0)
            if lengths[i] == 1 and (equal[i] or (unequal[i] and values[k] < 0)):
                lower[j] = max(lower[j], b[i] / values[k] + 0.0)
        fixed[j] = lower[j] if lower[j] >= upper[j] else 0.0
    return lower, upper, unequal, fixed


@kernel
def _settle(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    b: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    inequalities: np.ndarray,
    given_x: np.ndarray,
    given_s: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    x, s = given_x.copy(), b.copy()
    for j in range(len(x)):
        if lower[j] <= upper[j] and not lower[j] <= x[j] <= upper[j]:
            x[j] = lower[j] if x[j] < lower[j] else upper[j] if x[j] > upper[j] else x[j]
        for k in range(starts[j], starts[j + 1]):
            s[rows[k]] -= values[k] * x[j]
    for i in range(len(s)):
        s[i] = max(s[i], 0.0) if inequalities[i] else given_s[i]
    return x, s
