"""Tell a conflict from data that miss feasibility only by their own rounding.

Every point has zᵀ(Ax + s − b) ≥ 1 for a proof z of infeasibility. So the data are a near miss only
if changes of their rows, each within its rounding and within the tolerance, can add up to that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..certificate.layout import Layout
from ..certificate.products import dot, norm
from ..certificate.residuals import floor_for
from ..problem import Problem
from .names import named
from .thresholds import CURVED_SHARE, DATA_ROUNDING, LIMIT_NOISE, ROW_ROUNDING


class Miss(NamedTuple):
    row: str
    amount: float

    def __str__(self) -> str:
        return f"{self.row} by {self.amount:.3g}"


def is_conclusive(
    problem: Problem, z: np.ndarray, tolerance: float, x: np.ndarray | None = None
) -> bool:
    """Whether rounding cannot explain the proof z. Without an x, coefficients may explain much."""
    layout = Layout(problem)
    floor = floor_for(norm(layout.b))
    b, weights = np.abs(layout.b), np.abs(z)
    allowed = tolerance * np.minimum(floor + norm(b), 100 * (floor + 2 * b))
    if dot(weights, allowed) < 1:
        return True
    rounded = abs(problem.A)
    rounded.data[rounded.data % 1 == 0] = 0.0  # whole numbers were not rounded
    terms = rounded @ (np.ones(len(problem.c)) if x is None else np.abs(x))
    rounding = DATA_ROUNDING * (b * (b % 1 != 0) + terms)
    if x is None:
        rounding[terms > 0] = np.inf
    curved = ~(layout.nonneg | layout.pinned(False))
    if (
        dot(weights[curved], b[curved]) < CURVED_SHARE
    ):  # in a curved cone, a tiny limit may be a square
        rounding += LIMIT_NOISE * norm(b) * (b % 1 != 0)
    return dot(weights, np.minimum(allowed, rounding)) < 1


def whole_miss(problem: Problem, x: np.ndarray) -> Miss:
    """The largest among the linear rows with a whole limit, beyond the rounding of their sums."""
    layout = Layout(problem)
    excess = problem.A @ x - layout.b
    misses = np.where(layout.pinned(False), np.abs(excess), excess * layout.nonneg)
    misses *= (layout.b % 1 == 0) & (misses > ROW_ROUNDING * (abs(problem.A) @ np.abs(x)))
    return Miss(named("row", problem.row_names, [misses.argmax()]), float(misses.max()))


def least_move(problem: Problem, z: np.ndarray) -> Miss:
    """The row that the proof z leans on most, and the change of its limit that would undo z."""
    b = np.abs(Layout(problem).b)
    row = int((np.abs(z) * (b + 1e-300)).argmax())
    return Miss(named("row", problem.row_names, [row]), 1 / abs(float(z[row])))


def without_conflict(problem: Problem, z: np.ndarray) -> Problem:
    """With the least relative change of the limits that undoes the proof z."""
    b = Layout(problem).b
    move = b * b * z
    return replace(problem, b=problem.b - move * (dot(b, z) / dot(move, z)))
