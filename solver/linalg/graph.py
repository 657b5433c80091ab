"""The graph of a symmetric matrix, and the elimination tree that an order gives it."""

from typing import NamedTuple

import numpy as np

from ..runtime.compiled import allocating, inner, kernel, raw


class Graph(NamedTuple):
    """Node i has the neighbours from `starts[i]` to `starts[i + 1]`, each once."""

    starts: np.ndarray
    neighbours: np.ndarray


class Tree(NamedTuple):
    """An elimination order. Nodes are numbered by their place in it; children come first."""

    order: np.ndarray  # the node eliminated at each place
    parent: np.ndarray  # −1 at a root
    below: np.ndarray  # entries of L under each diagonal


def graph_of(size: int, rows: np.ndarray, columns: np.ndarray) -> Graph:
    """The graph with these off-diagonal entries, given in either triangle and maybe repeated."""
    return Graph(*_graph_of(size, rows, columns))


@kernel
def _graph_of(size: int, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts, neighbours = np.zeros(size + 2, np.int32), np.empty(2 * len(rows), np.int32)
    count = _fill_graph(rows, columns, starts, neighbours, np.full(size, -1, np.int32))
    return starts[: size + 1], neighbours[:count]


@inner
def _fill_graph(
    rows: np.ndarray, columns: np.ndarray, ends: np.ndarray, out: np.ndarray, marks: np.ndarray
) -> int:
    starts, neighbours, seen = raw(ends), raw(out), raw(marks)
    for k in range(len(rows)):
        starts[rows[k] + 2] += 1
        starts[columns[k] + 2] += 1
    for node in range(len(marks)):
        starts[node + 2] += starts[node + 1]
    for k in range(len(rows)):
        i, j = rows[k], columns[k]
        neighbours[starts[i + 1]], neighbours[starts[j + 1]] = j, i
        starts[i + 1] += 1
        starts[j + 1] += 1
    count = first = 0
    for node in range(len(marks)):
        for k in range(first, starts[node + 1]):
            other = neighbours[count] = neighbours[k]
            count += seen[other] != node
            seen[other] = node
        first, starts[node + 1] = starts[node + 1], count
    return count


def tree_of(graph: Graph, order: np.ndarray) -> Tree:
    """The tree of an order, renumbered with the same fill so that subtrees are contiguous."""
    return Tree(*_tree_of(*graph, order))


@kernel
def _tree_of(
    starts: np.ndarray, neighbours: np.ndarray, order: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    work = np.empty((4, len(order)), np.int32)
    _parents_and_counts(Graph(starts, neighbours), order, work[0], work[1], work[2], work[3])
    return _postorder(order, work[0], work[1])


@inner
def _parents_and_counts(
    graph: Graph,
    order: np.ndarray,
    parents: np.ndarray,
    counts: np.ndarray,
    places: np.ndarray,
    marks: np.ndarray,
) -> None:
    """Row k of L is the set of tree paths that lead from row k of the matrix up to k."""
    parent, below, place, seen = raw(parents), raw(counts), raw(places), raw(marks)
    starts, neighbours = raw(graph.starts), raw(graph.neighbours)
    for k in range(len(order)):
        place[order[k]] = k
    for k in range(len(order)):
        parent[k], below[k], seen[k] = -1, 0, k
        for j in range(starts[order[k]], starts[order[k] + 1]):
            node = min(place[neighbours[j]], k)
            while seen[node] != k:
                seen[node] = k
                below[node] += 1
                if parent[node] < 0:
                    parent[node] = k
                node = parent[node]


@allocating
def _postorder(
    order: np.ndarray, parent: np.ndarray, below: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Put the child with the longest column just before its parent, where it can join it."""
    n = len(order)
    size, heir = np.ones(n, np.int32), np.full(n, -1, np.int32)
    for node in range(n):
        above = parent[node]
        if above >= 0:
            size[above] += size[node]
            if heir[above] < 0 or below[node] >= below[heir[above]]:
                heir[above] = node
    place, free_end, roots_end = np.empty(n, np.int32), np.empty(n, np.int32), n
    new_order, new_parent = np.empty(n, np.int32), np.empty(n, np.int32)
    new_below = np.empty(n, np.int32)
    for node in range(n - 1, -1, -1):
        above = parent[node]
        if above < 0:
            here = roots_end - 1
            roots_end -= size[node]
        elif heir[above] == node:
            here = place[above] - 1
        else:
            here = free_end[above] - 1
            free_end[above] -= size[node]
        place[node] = here
        free_end[node] = here - (size[heir[node]] if heir[node] >= 0 else 0)
        new_order[here], new_below[here] = order[node], below[node]
        new_parent[here] = place[above] if above >= 0 else -1
    return new_order, new_parent, new_below
