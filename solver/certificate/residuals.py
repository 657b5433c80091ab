"""The kernel that takes every sum for the errors of a point, in one call."""

from typing import NamedTuple

import numpy as np

from ..problem import NO_BOUND, NONNEG, Blocks
from ..runtime.compiled import allocating, inner, kernel, lean_kernel, strict
from .basic_cones import outside, worse
from .exact import UNIT

# Data are far below 1 if this multiple of their largest entry is. That then takes the place of 1.
_FAR_BELOW = 100.0
Matrix = tuple[np.ndarray, np.ndarray, np.ndarray]  # compressed columns: starts, rows, values


class Side(NamedTuple):
    """The figures of one residual, and of the vector that must lie in a cone."""

    floor: float  # what stands for 1 in the denominators
    size: float  # at most that of the whole
    largest: float
    largest_share: float  # of an entry's own scale
    largest_scale: float
    effect: float  # on the objective
    outside: float  # these three are those of `basic_cones.outside`
    hidden: float
    is_open: bool


@kernel
def measure(
    P: Matrix,
    c: np.ndarray,
    A: Matrix,
    b: np.ndarray,
    sign: float,
    blocks: Blocks,
    shares: np.ndarray,
    x: np.ndarray,
    s: np.ndarray,
    z: np.ndarray,
) -> tuple:
    """The primal and the dual `Side`; p, d, the sizes of their terms and their floor; and for each
    residual three rows: its entries, the sums of the sizes of their terms, and their scales.

    `shares` tells for each code how much of its block's largest scale a row may use.
    """
    n, m = len(x), len(s)
    rows, columns, Px, limits = np.zeros((3, m)), np.zeros((3, n)), np.zeros(n), b.copy()
    costs, curvature = np.empty(n), 0.0
    for j in range(n):
        costs[j] = sign * c[j]
        for k in range(A[0][j], A[0][j + 1]):
            _add(rows, A[1][k], A[2][k] * x[j])
            _add(columns, j, A[2][k] * z[A[1][k]])
        for k in range(P[0][j], P[0][j + 1]):
            term = sign * P[2][k] * x[P[1][k]]
            Px[j] += term
            columns[1, j] += abs(term)
            curvature += abs(term * x[j])
    for k in range(len(blocks.code)):
        for i in range(blocks.start[k], blocks.start[k] + blocks.dim[k]):
            if blocks.code[k] == NONNEG and b[i] >= NO_BOUND:
                limits[i] = rows[0, i] = rows[1, i] = 0.0
    primal_floor, dual_floor = floor_for(_norm(limits)), floor_for(worse(_norm(c), _norm(P[2])))
    primal_size = _complete(rows, s, limits, -1.0, n, primal_floor)
    dual_size = _complete(columns, Px, costs, 1.0, m + n, dual_floor)
    share_scales(blocks, shares, rows[2])

    floor = dual_floor
    if primal_floor < 1 and len(A[2]):  # a tiny b makes for a tiny objective too
        floor *= min(worse(_FAR_BELOW * _norm(x), primal_floor / _norm(A[2])), 1.0)
    quadratic, (cx, cx_terms), (bz, bz_terms) = _dot(x, Px)[0] / 2, _dot(costs, x), _dot(limits, z)
    primal = outside(blocks, b, _over(s, primal_floor), False, z)
    dual = outside(blocks, b, _over(z, dual_floor), True, s)
    return (
        (primal_floor, primal_size, *_summary(rows, z), *primal),
        (dual_floor, dual_size, *_summary(columns, x), *dual),
        (quadratic + cx, -quadratic - bz, curvature + cx_terms + bz_terms, floor),
        rows,
        columns,
    )


@lean_kernel
def floor_for(largest: float) -> float:
    """What stands for 1 beside data with this largest entry."""
    return min(_FAR_BELOW * largest, 1.0) if largest else 1.0


@lean_kernel
def share_scales(blocks: Blocks, shares: np.ndarray, scale: np.ndarray) -> None:
    """Raise each row's scale to its share of the largest one in its curved block."""
    for k in range(len(blocks.code)):
        if blocks.code[k] > NONNEG:
            own = scale[blocks.start[k] : blocks.start[k] + blocks.dim[k]]
            least = shares[blocks.code[k]] * _norm(own)
            for i in range(len(own)):
                own[i] = worse(own[i], least)


@allocating
def _over(v: np.ndarray, floor: float) -> np.ndarray:
    out = np.empty(len(v))
    for i in range(len(v)):
        out[i] = v[i] / floor
    return out


@strict
def _add(residual: np.ndarray, i: int, term: float) -> None:
    residual[0, i] += term
    residual[1, i] += abs(term)


@inner
def _norm(v: np.ndarray) -> float:
    largest = 0.0
    for i in range(len(v)):
        largest = worse(largest, abs(v[i]))
    return largest


@strict
def _dot(u: np.ndarray, v: np.ndarray) -> tuple[float, float]:
    """uᵀv by Knuth's compensated sum, and the sum of the sizes of its terms."""
    total = lost = sizes = 0.0
    for i in range(len(u)):
        term = u[i] * v[i]
        new = total + term
        kept = new - total
        total, lost, sizes = new, lost + ((total - (new - kept)) + (term - kept)), sizes + abs(term)
    return total + lost if sizes < np.inf else total, sizes


@inner
def _complete(
    residual: np.ndarray,
    addend: np.ndarray,
    data: np.ndarray,
    sign: float,
    count: int,
    floor: float,
) -> float:
    """Add the other two terms to a product of `count` terms. Returns the size of the whole."""
    rounding, given = count * UNIT * _norm(residual[1]), _norm(data)
    size = worse(worse(_norm(residual[0]), _norm(addend)) - rounding, given)
    is_primal = sign < 0  # Px's terms are in the gross already
    for i in range(len(data)):
        residual[0, i] = residual[0, i] + addend[i] + sign * data[i]
        residual[1, i] += abs(data[i]) + (abs(addend[i]) if is_primal else 0.0)
        residual[2, i] = floor + residual[1, i]
    return floor + size


@inner
def _summary(residual: np.ndarray, partner: np.ndarray) -> tuple[float, float, float, float]:
    share = effect = 0.0
    for i in range(len(partner)):
        share = worse(share, abs(residual[0, i]) / residual[2, i])
        effect += abs(residual[0, i] * partner[i])
    return _norm(residual[0]), share, _norm(residual[2]), effect
