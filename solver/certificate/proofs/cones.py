"""Whether every point of a box lies in the cones."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...problem import CONE_TYPES, EXP, NONNEG, POW, PSD, RSOC, SOC, Blocks
from ..exact import UNIT
from .definite import are_definite
from .intervals import TINY, Interval, above, below, log_below, product_above, sum_above

Group = tuple[int, bool, np.ndarray, np.ndarray]


def groups(blocks: Blocks) -> Iterator[Group]:
    """The curved cones of one type, side and size: code, dual, their rows a cone to a line, α."""
    kinds = (blocks.dim * len(CONE_TYPES) + blocks.code) * 2 + blocks.dual
    for kind in np.unique(kinds[blocks.code > NONNEG]):
        (members,) = (kinds == kind).nonzero()
        first = members[0]
        rows = blocks.start[members, None] + np.arange(blocks.dim[first])
        yield int(blocks.code[first]), bool(blocks.dual[first]), rows, blocks.alpha[members]


def triangle(dim: int) -> tuple[np.ndarray, np.ndarray]:
    """The place in its matrix of each row of a `psd` cone."""
    return np.tril_indices((math.isqrt(8 * dim + 1) - 1) // 2)


def doubtful_cone(curved: Iterable[Group], s: Interval) -> str | None:
    """The type of a curved cone that may not hold its part of the box."""
    for kind, is_dual, rows, alpha in curved:
        box = s.at(rows.T)
        if kind in (SOC, RSOC):
            inside = _second_order(box, rotated=kind == RSOC)
        elif kind == EXP:
            inside = _exponential(box, is_dual)
        elif kind == POW:
            inside = _power(box, alpha, is_dual)
        else:
            inside = kind == PSD and _semidefinite(s.at(rows))
        if not inside:
            return CONE_TYPES[kind]
    return None


def _second_order(s: Interval, rotated: bool) -> bool:
    heads, tail = s.low[: 1 + rotated], s.size[1 + rotated :]
    reach = heads[0]
    if rotated:
        roots = np.maximum(below(np.sqrt(heads)), 0.0)
        reach = below(below(roots[0] * roots[1]) * below(np.sqrt(2.0)))
    squares = ((tail / reach) ** 2).sum(axis=0) * (1 + (len(tail) + 4) * UNIT)
    inside = (reach > 0) & (squares < 1)
    return bool(((heads >= 0).all(axis=0) & (inside | ~tail.any(axis=0))).all())


def _exponential(s: Interval, dual: bool) -> bool:
    """x ≤ y log(z/y). The dual cone holds (u, v, w) if this one holds (u − v, −u, w)."""
    x, y, z = s.high[0], Interval(s.low[1], s.high[1]), s.low[2]
    if dual:
        x, y = sum_above(s.high[0], -s.low[1]), Interval(-s.high[0], -s.low[0])
    loss = -log_below(below(z / y.high))
    inside = (y.low > 0) & (x <= -product_above(y, Interval(loss, loss)))
    return bool((inside | ((y.size == 0) & (x <= 0) & (z >= 0))).all())


def _power(s: Interval, alpha: np.ndarray, dual: bool) -> bool:
    """α log(x/|z|) + (1 − α) log(y/|z|) ≥ 0. The dual cone has x/α and y/(1 − α) in their place."""
    weights = Interval(np.array([alpha, below(1 - alpha)]), np.array([alpha, above(1 - alpha)]))
    sides, z = below(s.low[:2] / weights.high) if dual else s.low[:2], s.size[2]
    loss = -log_below(below(sides / z))
    first, second = product_above(weights, Interval(loss, loss))
    return bool(((s.low[:2] >= 0).all(axis=0) & ((first <= -second) | (z == 0))).all())


def _semidefinite(s: Interval) -> bool:
    """Entries off the diagonal are divided by the true √2. A row of exact zeros is left out."""
    i, j = triangle(s.low.shape[1])
    n, size = i[-1] + 1, s.size
    empty = size[:, i == j] == 0
    if (size * (empty[:, i] | empty[:, j])).any():
        return False
    halves = -(np.frexp(size[:, i == j])[1] // 2)
    low, high = (np.ldexp(end, halves[:, i] + halves[:, j]) for end in s)
    # A larger diagonal does no harm. Elsewhere the error covers the width, √½ and the product.
    entries = np.where(i == j, low, low * math.sqrt(0.5))
    errors = np.where(i == j, 0.0, high - low + 2 * UNIT * np.abs(low)) + TINY
    S, error = np.zeros((2, len(low), n, n))
    S[:, i, j] = S[:, j, i] = entries
    error[:, i, j] = error[:, j, i] = errors
    S[:, np.arange(n), np.arange(n)] += empty
    finite = np.isfinite(low).all() and np.isfinite(high).all()
    return bool(finite and are_definite(S, error.sum(axis=2)))
