"""Write members as sums of a few terms ±vvᵀ: those of low rank, and those on few indices.

Two terms meet in (uᵀS⁻¹v)(uᵀZv). That is quick, and it keeps digits: where S⁻¹ and Z are huge on
vectors that the members nearly annihilate, as on the rigid motions of a finite element, a sum over
entries would multiply the two cancellations.
"""

import math
from typing import NamedTuple

import numpy as np

from ..linalg.panels import HEIGHT
from ..linalg.sparse import Csc
from ..linalg.vectors import add_multiple, clear, set_multiple
from ..runtime.compiled import Pointer, inner, kernel, lean_kernel, raw, shifted
from .schur_plan import Members

_LEAST_ORDER, _ORDER_PER_TERM, _MOST_TERMS = 16, 8, 8
_DENSE_SHARE = 1 / 16  # of the square of a member's indices, in entries of the triangle
_EXACT = 1e-14


class Terms(NamedTuple):
    start: np.ndarray  # member k has the terms from start[k] to start[k + 1]
    sign: np.ndarray
    vectors: Csc


def terms_of(members: Members, orders: np.ndarray) -> Terms:
    counts, sizes = np.diff(members.block_start), np.diff(members.entry_start)
    order, slot = orders.repeat(counts), np.full(orders.max(), -1, np.int64)
    width = _widths(members, slot)
    dense = (order >= _LEAST_ORDER) & (sizes >= _DENSE_SHARE * width**2)
    narrow = dense & (width <= np.minimum(order // 4, HEIGHT // 2))
    # A few among many members that go entry by entry would gain nothing.
    block = np.arange(len(orders)).repeat(counts)
    narrow &= (2 * np.bincount(block, narrow, len(orders)) > counts)[block]
    most = np.where(narrow, width, dense * np.minimum(width // _ORDER_PER_TERM, _MOST_TERMS))
    count, room = most.sum(), (most * width).sum()
    vectors = Csc(np.zeros(count + 1, np.int32), np.empty(room, np.int32), np.empty(room))
    terms = Terms(np.zeros(len(order) + 1, np.int64), np.empty(count), vectors)
    largest = width.max(initial=0, where=most > 0)
    space = np.empty(largest * (largest + HEIGHT))
    _factor_members(members, most, terms, slot, np.empty_like(slot), space)
    return terms


@inner
def _number_indices(members: Members, member: int, slot: np.ndarray, indices: np.ndarray) -> int:
    """List those that a member touches, and give each its `slot` among them. Returns the count."""
    width = 0
    for e in range(members.entry_start[member], members.entry_start[member + 1]):
        for index in (members.low[e], members.high[e]):
            if not (0 <= slot[index] < width and indices[slot[index]] == index):
                slot[index], indices[width] = width, index
                width += 1
    return width


@kernel
def _widths(members: Members, slot: np.ndarray) -> np.ndarray:
    widths, indices = np.empty(len(members.column), np.int64), np.empty(len(slot), np.int64)
    for member in range(len(widths)):
        widths[member] = _number_indices(members, member, slot, indices)
    return widths


@lean_kernel
def _factor_members(
    members: Members,
    most: np.ndarray,
    terms: Terms,
    slot: np.ndarray,
    indices: np.ndarray,
    space: np.ndarray,
) -> None:
    starts, rows, values = terms.vectors
    for member in range(len(most)):
        first = terms.start[member + 1] = terms.start[member]
        if not most[member]:
            continue
        n = _number_indices(members, member, slot, indices)
        clear(n * n, raw(space))
        for e in range(members.entry_start[member], members.entry_start[member + 1]):
            i, j = slot[members.low[e]], slot[members.high[e]]
            space[i * n + j] += members.weight[e]
            space[j * n + i] += members.weight[e]
        found = shifted(raw(space), n * n)
        rank = _peel(n, raw(space), most[member], found, shifted(raw(terms.sign), first))
        terms.start[member + 1] += rank
        for t in range(rank):
            end = starts[first + t]
            for i in range(n):
                if found[t * n + i] != 0:
                    rows[end], values[end] = indices[i], found[t * n + i]
                    end += 1
            starts[first + t + 1] = end


@inner
def _peel(n: int, matrix: Pointer, most: int, vectors: Pointer, signs: Pointer) -> int:
    """Eliminate on the largest diagonal entry until nothing is left. Returns the rank, or 0."""
    size = _largest(n * n, matrix)
    for rank in range(most):
        pivot = 0
        for j in range(n):
            if abs(matrix[j * (n + 1)]) > abs(matrix[pivot * (n + 1)]):
                pivot = j
        value, v = matrix[pivot * (n + 1)], shifted(vectors, rank * n)
        if not abs(value) > 0.1 * _largest(n, shifted(matrix, pivot * n)):
            return 0
        set_multiple(n, 1 / math.sqrt(abs(value)), shifted(matrix, pivot * n), v)
        signs[rank] = math.copysign(1.0, value)
        for j in range(n):
            add_multiple(n, -signs[rank] * v[j], v, shifted(matrix, j * n))
            matrix[j * n + pivot] = 0.0
        clear(n, shifted(matrix, pivot * n))
        if _largest(n * n, matrix) <= _EXACT * size:
            return rank + 1
    return 0


@inner
def _largest(count: int, values: Pointer) -> float:
    largest = 0.0
    for i in range(count):
        largest = max(largest, abs(values[i]))
    return largest
