"""The errors of a point that is offered as optimal."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..problem import Problem
from .exact import UNIT, Terms, addend, exact_dot, settle, split_product
from .layout import SHARES, Layout
from .products import norm
from .residuals import Matrix, Side, measure
from .vectors import plain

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


class Data:
    """What is the same for every point of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.layout = problem, Layout(problem)
        P, c, A, b = _arrays(problem.P), plain(problem.c), _arrays(problem.A), plain(problem.b)
        self.arguments = P, c, A, b, problem.sign, problem.blocks, SHARES


def _arrays(matrix: sp.csc_array) -> Matrix:
    return plain(matrix.indptr, np.int32), plain(matrix.indices, np.int32), plain(matrix.data)


def measure_point(
    data: Data, x: np.ndarray, s: np.ndarray, z: np.ndarray, limits: Sequence[Limits]
) -> Measured:
    """An error is within one of the `limits` only if it is so in exact arithmetic.

    Rounding is forgiven if the objective's error suits the first of them.
    """
    problem, layout, n, m = data.problem, data.layout, len(x), len(s)
    primal, dual, (p, d, terms, floor), rows, columns = measure(*data.arguments, x, s, z)
    primal, dual, sign, offset = Side(*primal), Side(*dual), problem.sign, problem.offset
    rounding = (2 * n + m + 2) * UNIT * terms
    gap, objective_scale = abs(p - d), floor + min(abs(p), abs(d))
    for limit in limits:
        if abs(gap - limit.overall * objective_scale) <= rounding * (1 + limit.overall) < math.inf:
            p, d, gap = _exact_objectives(sign * problem.P, sign * problem.c, layout.b, x, z)
            objective_scale = floor + min(abs(p), abs(d))
            break
    error = gap + primal.effect + dual.effect
    is_exact = error <= DIGITS * limits[0].overall * objective_scale
    primal_errors = _errors(
        primal, rows, n + 2, limits, is_exact,
        lambda: [(layout.binding(problem.A), x), addend(s), addend(-layout.b)],
    )  # fmt: skip
    dual_errors = _errors(
        dual, columns, m + n + 1, limits, is_exact,
        lambda: [(problem.P, sign * x), (problem.A.T, z), addend(sign * problem.c)],
    )  # fmt: skip
    errors = {
        "primal_residual": primal_errors[0],
        "dual_residual": dual_errors[0],
        "gap": gap / objective_scale * (1 + 2 * UNIT),
        "row_residual": primal_errors[1],
        "column_residual": dual_errors[1],
        "primal_cone": _cone_error(layout, primal, s, objective_scale, dual=False),
        "dual_cone": _cone_error(layout, dual, z, objective_scale, dual=True),
    }
    return Measured(errors, sign * p + offset, sign * d + offset, error)


def _errors(
    side: Side,
    residual: np.ndarray,
    count: int,
    limits: Sequence[Limits],
    forgive: bool,
    terms: Terms,
) -> tuple[float, float]:
    """The largest entry beside the whole, and beside its own scale. It may `forgive` rounding.

    An entry has at most `count` terms.
    """
    size, rounding = side.size * (1 - 2 * UNIT), count * UNIT
    overall, entrywise = side.largest / size, side.largest_share * (1 + rounding)
    doubt = rounding * side.largest_scale / size
    is_doubtful = forgive and limits[0].overall < overall <= 2 * doubt
    for limit in limits:
        is_doubtful |= abs(overall - limit.overall) <= doubt
        is_doubtful |= abs(entrywise - limit.entrywise) <= 2 * rounding
    if is_doubtful:
        values, gross, scale = residual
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
    layout: Layout, side: Side, v: np.ndarray, objective_scale: float, dual: bool
) -> float:
    error = side.outside
    if side.is_open:
        error = layout.outside_the_rest(v / side.floor, dual, error)
    if 0 < error < math.inf:
        # A multiplier of −1e-9 against a slack of 1e12 would hide a gap of 1000.
        error = max(error, side.hidden * side.floor / objective_scale)
    return error
