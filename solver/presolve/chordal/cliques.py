"""Cover a sparse symmetric pattern by a tree of cliques that is cheap to iterate on."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from ...linalg.graph import graph_of
from ...linalg.minimum_degree import FREE
from ...linalg.ordering import choose_order

_STALE = 0.9  # a join that has lost more of its gain than this goes back in the queue


class Clique(NamedTuple):
    """Parents come before their children. Each node is owned by the first clique that holds it."""

    shared: np.ndarray  # the nodes that its parent holds too
    own: np.ndarray
    parent: int  # −1 at a root

    @property
    def nodes(self) -> np.ndarray:
        return np.concatenate((self.shared, self.own))


def triangle(order: int) -> int:
    return order * (order + 1) // 2


def block_time(order: float, columns: float, passed_on: float = 0.0, fill: float = 1.0) -> float:
    """Nanoseconds an iteration for a block that so many columns reach.

    The factorization eliminates them here, but for those that are `passed_on` to the parent. The
    factor of S has `fill` times order² entries.
    """
    dense = min(0.15, 0.02 + 0.5 * fill) * order**3 + 90 * order**2 + 2500
    return dense + 14 * columns**2 + 0.012 * (columns**3 - passed_on**3) + 400 * columns


def cliques_of(
    order: int, i: np.ndarray, j: np.ndarray, load: np.ndarray
) -> tuple[list[Clique], int]:
    """For entries at (i, j). Each brings a `load` of columns to the clique that gets it.

    Also the entries that the factor of such a matrix has.
    """
    off = i != j
    graph = graph_of(order, i[off].astype(np.int32), j[off].astype(np.int32))
    nodes, parent, below = choose_order(graph, np.full(order, FREE, np.int8))
    place = np.argsort(nodes)
    first, last = np.minimum(place[i], place[j]), np.maximum(place[i], place[j])
    filled = np.zeros((order, order), bool)
    filled[first, last] = True
    for node, above in enumerate(parent.tolist()):
        if above >= 0:
            filled[above, above:] |= filled[node, above:]
    _chain_twins(parent, filled)
    head = _merge(parent.tolist(), below.tolist(), np.bincount(first, load, order).tolist())
    heads, number = np.unique(-head, return_inverse=True)
    owned = np.split(nodes[np.argsort(number, kind="stable")], np.bincount(number).cumsum()[:-1])
    cliques = [
        Clique(
            nodes[top + 1 :][filled[top, top + 1 :]],
            own,
            int(number[parent[top]]) if parent[top] >= 0 else -1,
        )
        for top, own in zip((-heads).tolist(), owned, strict=True)
    ]
    return cliques, int(below.sum())


def _chain_twins(parent: np.ndarray, filled: np.ndarray) -> None:
    """Hang each node on the next one with the same overlap, so that no parent gets them all."""
    np.fill_diagonal(filled, False)
    last: dict[bytes, int] = {}
    for node, row in enumerate(np.packbits(filled, axis=1)):
        if parent[node] >= 0:
            if (twin := last.get(key := row.tobytes())) is not None:
                parent[twin] = node
            last[key] = node


def _merge(parent: list[int], below: list[int], columns: list[float]) -> np.ndarray:
    """For each node, the last node of its clique. A child joins its parent where that saves time.

    An overlap costs a column for each of its entries, in both cliques.
    """
    count = len(parent)
    head, size = list(range(count)), [1 + height for height in below]
    overlap = [triangle(height) for height in below]
    for node, above in enumerate(parent):
        columns[node] += overlap[node]
        if above >= 0:
            columns[above] += overlap[node]

    def find(node: int) -> int:
        while head[node] != node:
            head[node] = head[head[node]]
            node = head[node]
        return node

    def joined(node: int) -> tuple[int, int, float]:
        above = find(parent[node])
        return (
            above,
            size[above] + size[node] - below[node],
            columns[above] + columns[node] - 2 * overlap[node],
        )

    def loss(node: int) -> float:
        above, *together = joined(node)
        if together[0] == size[node]:  # it covers its parent
            return -math.inf
        apart = block_time(size[node], columns[node], overlap[node])
        apart += block_time(size[above], columns[above], overlap[above])
        return block_time(together[0], together[1], overlap[above]) - apart

    # The best join goes first. Others lose by it, so each is weighed again when its turn comes.
    queue = sorted((loss(node), -node) for node in range(count) if parent[node] >= 0)
    while queue and queue[0][0] < 0:
        before, node = queue[0][0], -queue[0][1]
        if (now := loss(node)) > _STALE * before:
            heapq.heapreplace(queue, (now, -node))
        else:
            heapq.heappop(queue)
            above, size[above], columns[above] = joined(node)
            head[node] = above
    return np.array([find(node) for node in range(count)])
