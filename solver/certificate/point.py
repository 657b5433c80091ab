"""The errors of a point that is offered as optimal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..problem import Problem
from .exact import UNIT, Terms, addend, exact_dot, settle, split_product
from .layout import Layout
from .products import Products, dot, norm

# Data are far below 1 if this multiple of their largest entry is. That then takes the place of 1.
_FAR_BELOW = 100.0
DIGITS = 100.0  # times the tolerance: the limit on `objective_error`, as a share of the objective
ROUNDING = 1e-15  # of the sizes of its terms: no doubles make a sum smaller
# A huge x makes any miss look like rounding, so none above this share of the whole is forgiven.
_MOST_FORGIVEN = 1e-3


class Limits(NamedTuple):
    """What one status allows."""

    overall: float
    entrywise: float


class Measured(NamedTuple):
    """Objectives are in the user's sense."""

    errors: dict[str, float]
    objective: float
    dual_objective: float
    objective_error: float


class _Residual(NamedTuple):
    values: np.ndarray
    size: float  # of the whole
    gross: np.ndarray  # for each entry, the sum of the sizes of its terms
    scale: np.ndarray  # what it is measured against by itself
    longest: int  # the most terms in an entry
    terms: Terms


def floors(problem: Problem, layout: Layout) -> tuple[float, float]:
    """What stands for 1 in the denominators of the primal errors, and of the dual ones."""
    b, costs = norm(layout.b), norm(np.concatenate((problem.c, problem.P.data)))
    return min(_FAR_BELOW * b, 1.0) or 1.0, min(_FAR_BELOW * costs, 1.0) or 1.0


class Data:
    """What is the same for every point of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout, self.A = problem, Layout(problem), Products(problem.A)
        self.P = Products(problem.P) if len(problem.P.data) else None
        self.c, self.floors = problem.sign * problem.c, floors(problem, self.layout)


def measure_point(
    data: Data, x: np.ndarray, s: np.ndarray, z: np.ndarray, limits: Sequence[Limits]
) -> Measured:
    """An error is within one of the `limits` only if it is so in exact arithmetic.

    Rounding is forgiven if the objective's error suits the first of them.
    """
    problem, layout, A, n, m = data.problem, data.layout, data.A, len(x), len(s)
    b, c, (primal_floor, dual_floor) = layout.b, data.c, data.floors

    Ax, gross = A.times(x)
    Ax[layout.no_bound] = gross[layout.no_bound] = 0.0
    size = primal_floor + _size((Ax, s, b), n * UNIT * norm(gross))
    gross += np.abs(b) + np.abs(s)
    layout.share_scales(scale := primal_floor + gross)
    primal = _Residual(
        Ax + s - b, size, gross, scale, n + 2,
        lambda: [(layout.binding(problem.A), x), addend(s), addend(-b)],
    )  # fmt: skip

    Atz, gross = A.transposed_times(z)
    if data.P:
        Px, curvature = data.P.times(problem.sign * x)
        gross += curvature
        quadratic, terms = dot(x, Px) / 2, dot(np.abs(x), curvature)
    else:
        Px, quadratic, terms = np.zeros(n), 0.0, 0.0
    size = dual_floor + _size((Px, Atz, c), (m + n) * UNIT * norm(gross))
    gross += np.abs(c)
    dual = _Residual(
        Px + Atz + c, size, gross, dual_floor + gross, m + n + 1,
        lambda: [(problem.P, problem.sign * x), (problem.A.T, z), addend(c)],
    )  # fmt: skip

    floor = dual_floor
    if primal_floor < 1 and len(problem.A.data):  # a tiny b makes for a tiny objective too
        floor *= min(max(_FAR_BELOW * norm(x), primal_floor / norm(problem.A.data)), 1.0)
    p, d = quadratic + dot(c, x), -quadratic - dot(b, z)
    rounding = (2 * n + m + 2) * UNIT * (terms + dot(np.abs(c), np.abs(x)) + dot(abs(b), abs(z)))
    gap, objective_scale = abs(p - d), floor + min(abs(p), abs(d))
    for limit in limits:
        if abs(gap - limit.overall * objective_scale) <= rounding * (1 + limit.overall) < math.inf:
            p, d, gap = _exact_objectives(problem.sign * problem.P, c, b, x, z)
            objective_scale = floor + min(abs(p), abs(d))
            break
    error = gap + dot(np.abs(z), np.abs(primal.values)) + dot(np.abs(x), np.abs(dual.values))
    is_exact = error <= DIGITS * limits[0].overall * objective_scale
    primal_errors, dual_errors = (_errors(side, limits, is_exact) for side in (primal, dual))
    errors = {
        "primal_residual": primal_errors[0],
        "dual_residual": dual_errors[0],
        "gap": gap / objective_scale * (1 + 2 * UNIT),
        "row_residual": primal_errors[1],
        "column_residual": dual_errors[1],
        "primal_cone": _cone_error(layout, s, z, primal_floor, objective_scale, dual=False),
        "dual_cone": _cone_error(layout, z, s, dual_floor, objective_scale, dual=True),
    }
    sign, offset = problem.sign, problem.offset
    return Measured(errors, sign * p + offset, sign * d + offset, error)


def _size(vectors: Sequence[np.ndarray], rounding: float) -> float:
    """At most the largest norm, of vectors that are all but the last off by this rounding."""
    return max(norm(np.concatenate(vectors)) - rounding, norm(vectors[-1]))


def _errors(residual: _Residual, limits: Sequence[Limits], forgive: bool) -> tuple[float, float]:
    """The largest entry beside the whole, and beside its own scale. It may `forgive` rounding."""
    values, size, gross, scale, count, terms = residual
    size, rounding = size * (1 - 2 * UNIT), count * UNIT
    overall, entrywise = norm(values) / size, norm(values / scale) * (1 + rounding)
    doubt = rounding * norm(scale) / size
    is_doubtful = forgive and limits[0].overall < overall <= 2 * doubt
    for limit in limits:
        is_doubtful |= abs(overall - limit.overall) <= doubt
        is_doubtful |= abs(entrywise - limit.entrywise) <= 2 * rounding
    if is_doubtful:
        allowed = [np.minimum(limit.overall * size, limit.entrywise * scale) for limit in limits]
        forgiven = forgive * np.minimum(ROUNDING * (1 - rounding) * gross, _MOST_FORGIVEN * size)
        settle(values, 2 * scale, count, [np.maximum(each, forgiven) for each in allowed], terms)
        values = np.where(np.abs(values) <= forgiven, 0.0, values)
        overall, entrywise = norm(values) / size, norm(values / scale) * (1 + rounding)
    return overall, entrywise


def _exact_objectives(
    P: sp.csc_array, c: np.ndarray, b: np.ndarray, x: np.ndarray, z: np.ndarray
) -> tuple[float, float, float]:
    """p, d and |p − d|, each rounded once."""
    entries = P.tocoo()
    halves = np.concatenate(split_product(entries.data / 2, x[entries.row]))
    twice = np.tile(x[entries.col], 2)
    p = exact_dot(np.r_[halves, c], np.r_[twice, x])
    d = -exact_dot(np.r_[halves, b], np.r_[twice, z])
    return p, d, abs(exact_dot(np.r_[2 * halves, c, b], np.r_[twice, x, z]))


def _cone_error(
    layout: Layout,
    v: np.ndarray,
    partner: np.ndarray,
    floor: float,
    objective_scale: float,
    dual: bool,
) -> float:
    error = layout.outside(v if floor == 1 else v / floor, dual)
    if 0 < error < math.inf:
        # A multiplier of −1e-9 against a slack of 1e12 would hide a gap of 1000.
        wrong = layout.pinned(dual) | (layout.nonneg & (v < 0))
        error = max(error, dot(np.abs(v[wrong]), np.abs(partner[wrong])) / objective_scale)
    return error
