"""Kernels for membership of the basic cones. `membership` says what a shortfall is.

A NaN is never lost in a maximum here, so a vector that holds one is in no cone.
"""

import math

import numpy as np

from ..problem import EXP, NO_BOUND, NONNEG, POW, PSD, RSOC, SOC, ZERO, Blocks
from ..runtime.compiled import kernel, strict

# The relative change to each entry that a vector is forgiven before it counts as outside.
ROUNDING = 1e-11
_LARGEST_FACTORED = 32  # a larger semidefinite block is left to LAPACK


@strict
def worse(a: float, b: float) -> float:
    return b if b > a or b != b else a


@strict
def _squares(v: np.ndarray, start: int, stop: int) -> float:
    """In runs, which keeps the rounding of a long sum far below what a cone forgives."""
    total = 0.0
    for first in range(start, stop, 256):
        run = 0.0
        for i in range(first, min(first + 256, stop)):
            run += v[i] * v[i]
        total += run
    return total


@strict
def _rsoc(t: float, w: float, squares: float) -> float:
    """The δ with 2(t + δ)(w + δ) = ‖u‖², in a form that does not cancel."""
    negative = worse(-t, -w)
    t, w = worse(t, 0.0), worse(w, 0.0)
    spread = t + w + math.sqrt((t - w) ** 2 + 2 * squares)
    return worse(negative, (squares - 2 * t * w) / (spread if spread > 0 else 1.0))


@strict
def _exp(x: float, y: float, z: float, dual: bool, slack: float, floor: float) -> float:
    """x ≤ y·log(z/y). (u, v, w) is in the dual cone when (u − v, −u, w) is in this one."""
    if dual:
        x, y = x - y, -x
    top = worse(z, 0.0) + 1e-10 * floor  # z = 0 may be an exponential that underflowed
    bound = y * (np.log(top) - np.log(y)) if y > 0 else 0.0
    return worse(worse(-y, -z), x - bound - slack * (abs(x) + abs(y)))


@strict
def _pow(x: float, y: float, z: float, alpha: float, dual: bool, slack: float) -> float:
    if dual:
        x, y = x / alpha, y / (1 - alpha)
    mean = worse(x, 0.0) ** alpha * worse(y, 0.0) ** (1 - alpha)
    return worse(worse(-x, -y), abs(z) - (1 + slack) * mean)


@strict
def _shortfall(
    code: int,
    v: np.ndarray,
    at: int,
    dim: int,
    alpha: float,
    dual: bool,
    slack: float,
    floor: float,
) -> float:
    grown = 1 + slack
    if code == SOC:
        return math.sqrt(_squares(v, at + 1, at + dim)) - grown * v[at]
    if code == RSOC:
        return _rsoc(grown * v[at], grown * v[at + 1], _squares(v, at + 2, at + dim))
    if code == EXP:
        return _exp(v[at], v[at + 1], v[at + 2], dual, slack, floor)
    return _pow(v[at], v[at + 1], v[at + 2], alpha, dual, slack)


@kernel
def shortfalls(
    code: int,
    v: np.ndarray,
    heads: np.ndarray,
    dim: np.ndarray,
    alpha: np.ndarray,
    dual: bool,
    slack: float,
    floor: float,
) -> np.ndarray:
    """Of second-order, rotated, exponential or power cones."""
    found = np.empty(len(heads))
    for k in range(len(heads)):
        found[k] = _shortfall(code, v, heads[k], dim[k], alpha[k], dual, slack, floor)
    return found


@strict
def _is_definite(factor: np.ndarray, v: np.ndarray, at: int, dim: int) -> bool:
    """Whether S + ROUNDING·diag(S) has a Cholesky factor, which is packed as the block is."""
    i = row = 0
    while row < dim:
        earlier = 0
        for j in range(i + 1):
            rest = v[at + row + j] * (1.0 if j < i else math.sqrt(2) * (1 + ROUNDING))
            for k in range(j):
                rest -= factor[row + k] * factor[earlier + k]
            if j == i and not 0 < rest < math.inf:
                return False
            factor[row + j] = rest / factor[earlier + j] if j < i else math.sqrt(rest)
            earlier += j + 1
        i += 1
        row += i
    return True


@kernel
def outside(
    blocks: Blocks, b: np.ndarray, v: np.ndarray, dual: bool, partner: np.ndarray
) -> tuple[float, float, bool]:
    """How far `v` is from the basic cones, the product of its wrong linear entries with `partner`,
    and whether a semidefinite block or a cone of the catalog is still to be measured.
    """
    worst, hidden, is_open = 0.0, 0.0, False
    factor = np.empty(_LARGEST_FACTORED * (_LARGEST_FACTORED + 1) // 2)
    for k in range(len(blocks.code)):
        code, at, dim, side = blocks.code[k], blocks.start[k], blocks.dim[k], blocks.dual[k] != dual
        if code <= NONNEG:
            for i in range(at, at + dim):
                if code == ZERO or b[i] >= NO_BOUND:
                    is_pinned = not side if code == ZERO else dual
                    miss = abs(v[i]) if is_pinned else 0.0
                else:
                    miss = worse(-v[i], 0.0)
                if miss != 0:
                    worst, hidden = worse(worst, miss), hidden + miss * abs(partner[i])
        elif code == PSD:
            is_open |= dim > len(factor) or not _is_definite(factor, v, at, dim)
        elif code > POW:
            is_open = True
        else:
            worst = worse(worst, _shortfall(code, v, at, dim, blocks.alpha[k], side, ROUNDING, 1.0))
    return worst, hidden, is_open
