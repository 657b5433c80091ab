"""The constraint matrices of the semidefinite blocks, arranged for forming AᵀGA.

A *member* is one column of A within one block: a symmetric matrix Σ w(e_a e_bᵀ + e_b e_aᵀ). Its
entries are grouped under a small set of *hubs* a that touches them all, which writes it with twice
as many rank-one terms as it has hubs. A block's members are sorted from dense to sparse, as a rule.
"""

import math
from typing import NamedTuple

import numpy as np

from ..linalg.packed import ROOT_TWO
from ..linalg.panels import HEIGHT
from ..linalg.sparse import Csc
from ..runtime.compiled import Pointer, inlined, kernel, lean_kernel, raw

_REUSE = 2.0  # entries for each distinct one, from which sharing the samples pays
_MOST_SHARED = 200_000  # a panel of them takes 50 MB


class Members(NamedTuple):
    block_start: np.ndarray  # block k has the members from block_start[k] to block_start[k + 1]
    column: np.ndarray
    entry_start: np.ndarray
    high: np.ndarray  # of each entry, its larger index
    low: np.ndarray
    weight: np.ndarray
    hub: np.ndarray  # `high` or `low`


class Cliques(NamedTuple):
    """AᵀGA is dense on each clique of columns, and stored by columns below the diagonal."""

    rows: np.ndarray
    columns: np.ndarray
    place: np.ndarray  # of each member within its clique
    origin: np.ndarray  # its entry with a later member is at origin + that member's place


class Samples(NamedTuple):
    """The entries at which the members need a matrix U, so that its product with each is known.

    Where a block's members `share` them much, each is listed once.
    """

    start: np.ndarray  # a member and those after it in its block need them from here on
    high: np.ndarray
    low: np.ndarray
    share: np.ndarray
    weights: Csc  # a column for each member, a row for each of its block's samples


def members_of(A: Csc, row_start: np.ndarray, ranks: np.ndarray | None = None) -> Members:
    """`ranks` are given in the usual order, and sort each block's members first."""
    block, column, first, size = _runs(A, row_start)
    order = np.lexsort((-size, block))
    if ranks is not None:
        order = order[np.lexsort((ranks, block[order]))]
    block, first = block[order], first[order]
    entry_start = np.zeros(len(order) + 1, np.int64)
    entry_start[1:] = size[order].cumsum()
    high, low, hub = np.empty((3, entry_start[-1]), np.int32)
    block_start = block.searchsorted(np.arange(len(row_start)))
    weight = np.empty(entry_start[-1])
    members = Members(block_start, column[order], entry_start, high, low, weight, hub)
    largest = math.isqrt(2 * int((row_start[1:] - row_start[:-1]).max()))
    _fill_entries(A, row_start[block], first, members, np.zeros(largest, np.int64))
    return members


@kernel
def _runs(A: Csc, row_start: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The stretches of A's entries that share a column and a block."""
    size, count = len(A.rows), 0
    block, column = np.empty(size, np.int64), np.empty(size, np.int64)
    first, length = np.empty(size, np.int64), np.empty(size, np.int64)
    for j in range(len(A.starts) - 1):
        end = row_start[0]
        for k in range(A.starts[j], A.starts[j + 1]):
            if A.rows[k] >= end:
                low, high = 0, len(row_start) - 1
                while high - low > 1:
                    middle = (low + high) // 2
                    low, high = (middle, high) if row_start[middle] <= A.rows[k] else (low, middle)
                block[count], column[count], first[count], length[count] = low, j, k, 0
                count, end = count + 1, row_start[high]
            if A.rows[k] >= row_start[0]:
                length[count - 1] += 1
    return block[:count], column[:count], first[:count], length[:count]


@inlined
def indices_of(row: int) -> tuple[int, int]:
    """The indices (i, j), i ≤ j, of a row of a packed matrix."""
    j = int((math.sqrt(8.0 * row + 1) - 1) / 2)
    return row - j * (j + 1) // 2, j


@inlined
def spread(n: int, members: Members, member: int, matrix: Pointer) -> None:
    """Add a member to a full matrix."""
    high, low, weight = raw(members.high), raw(members.low), raw(members.weight)
    for e in range(members.entry_start[member], members.entry_start[member + 1]):
        matrix[high[e] * n + low[e]] += weight[e]
        matrix[low[e] * n + high[e]] += weight[e]


@lean_kernel
def _fill_entries(
    A: Csc, first_row: np.ndarray, first: np.ndarray, members: Members, degree: np.ndarray
) -> None:
    for member in range(len(first)):
        begin, end = members.entry_start[member], members.entry_start[member + 1]
        for e in range(begin, end):
            k = first[member] + e - begin
            i, j = indices_of(A.rows[k] - first_row[member])
            members.low[e], members.high[e] = i, j
            members.weight[e] = A.values[k] / (2.0 if i == j else ROOT_TWO)
            degree[i] += 1
            degree[j] += 1
        for e in range(begin, end):
            i, j = members.low[e], members.high[e]
            members.hub[e] = i if degree[i] > degree[j] else j
        for e in range(begin, end):
            degree[members.low[e]] = degree[members.high[e]] = 0


def samples_of(members: Members, orders: np.ndarray) -> Samples:
    size, largest = len(members.high), int(orders.max())
    high, low, rows = np.empty((3, size), np.int32)
    weights = Csc(members.entry_start.astype(np.int32), rows, members.weight)
    start, share = np.zeros(len(members.column) + 1, np.int64), np.zeros(len(orders), bool)
    samples = Samples(start, high, low, share, weights)
    _list_samples(members, samples, np.zeros(largest * (largest + 1) // 2, np.int32))
    return samples


@lean_kernel
def _list_samples(members: Members, samples: Samples, seen: np.ndarray) -> None:
    """`seen` holds for each packed row the last entry there, and then its sample."""
    high, low, count = members.high, members.low, 0
    for k in range(len(samples.share)):
        begin, stop = members.block_start[k], members.block_start[k + 1]
        first, end, base = members.entry_start[begin], members.entry_start[stop], count
        for e in range(first, end):
            seen[_row_of(low[e], high[e])] = e
        distinct = 0
        for e in range(first, end):
            distinct += seen[_row_of(low[e], high[e])] == e
        samples.share[k] = share = stop - begin >= HEIGHT // 2 and distinct <= min(
            _MOST_SHARED, (end - first) / _REUSE
        )
        for member in range(begin, stop):
            for e in range(members.entry_start[member], members.entry_start[member + 1]):
                if not share or seen[_row_of(low[e], high[e])] == e:
                    samples.high[count], samples.low[count] = high[e], low[e]
                    seen[_row_of(low[e], high[e])] = -1 - (count - base)
                    count += 1
            samples.start[member + 1] = count
        for e in range(first, end):
            samples.weights.rows[e] = -1 - seen[_row_of(low[e], high[e])]


@inlined
def _row_of(i: int, j: int) -> int:
    return j * (j + 1) // 2 + i


def clique_layout(members: Members) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Clique boundaries, their columns, and each member's position in that list.

    Each block is a clique, unless they overlap so much that one of all their columns is smaller.
    """
    sizes = (members.block_start[1:] - members.block_start[:-1]).astype(float)
    union, position = np.unique(members.column, return_inverse=True)
    if (sizes * sizes).sum() >= len(union) ** 2:
        return np.array([0, len(union)]), union, position
    return members.block_start, members.column, np.arange(len(members.column))


def cliques_of(starts: np.ndarray, columns: np.ndarray, position: np.ndarray) -> Cliques:
    rows, columns, place, origin = _list_pairs(starts, columns)
    return Cliques(rows, columns, place[position], origin[position])


@kernel
def _list_pairs(
    starts: np.ndarray, nodes: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    count = 0
    for k in range(len(starts) - 1):
        count += (starts[k + 1] - starts[k]) * (starts[k + 1] - starts[k] - 1) // 2
    rows, columns = np.empty(count, np.int32), np.empty(count, np.int32)
    place, origin = np.empty(len(nodes), np.int64), np.empty(len(nodes), np.int64)
    count = 0
    for k in range(len(starts) - 1):
        for j in range(starts[k], starts[k + 1]):
            place[j], origin[j] = j - starts[k], count - (j - starts[k]) - 1
            for i in range(j + 1, starts[k + 1]):
                rows[count], columns[count] = nodes[i], nodes[j]
                count += 1
    return rows, columns, place, origin
