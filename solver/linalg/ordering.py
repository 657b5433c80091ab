"""Choose an elimination order by the work that it predicts."""

import math
import operator

import numpy as np

from ..runtime.compiled import lean_kernel
from ..runtime.threads import share_out
from .dissection import can_dissect, dissection
from .graph import Graph, Tree, tree_of
from .minimum_degree import FIRST, FREE, LAST, NO_LIMIT, minimum_degree

# Dissection costs about this many flops' time for each edge. It is tried when twenty
# factorizations, made a third cheaper, would repay it.
_DISSECTION_FLOPS_PER_EDGE = 12_000
_DISSECTION_OVERHEAD = 1000  # in edges
# An order that starts with the FIRST nodes, and so is more stable, is kept unless a free one
# saves this factor.
_PREFERENCE = 2.0
_RETRY_FLOPS_PER_EDGE = 300
_SIDE_BY_SIDE_EDGES = 50_000


def choose_order(graph: Graph, stages: np.ndarray) -> Tree:
    """A fill-reducing order that follows the nodes' `stages`, unless that costs too much."""
    n, edges, stages = len(stages), len(graph.neighbours), stages.copy()
    _defer_dense_nodes(graph.starts, _dense_degree(n, edges), stages)
    order, flops, stages = _staged_or_free(graph, stages)
    tree = tree_of(graph, order)
    if (
        flops > _DISSECTION_FLOPS_PER_EDGE * (edges + _DISSECTION_OVERHEAD) / 6
        and edges < n * n / 8
        and can_dissect()
    ):
        return min(tree, tree_of(graph, dissection(graph, stages)), key=flops_of)
    return tree


def _staged_or_free(graph: Graph, stages: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """On a large graph the two orders are sought side by side, until the second cannot win."""
    edges, most, found = len(graph.neighbours), NO_LIMIT.copy(), {}

    def staged() -> None:
        _, flops, _ = found[0] = *minimum_degree(*graph, stages), stages
        most[0] = flops / _PREFERENCE if flops > _RETRY_FLOPS_PER_EDGE * edges else -1

    def free() -> None:
        if most[0] >= 0 and (stages == FIRST).any():
            freed = np.where(stages == FIRST, np.int8(FREE), stages)
            found[1] = *minimum_degree(*graph, freed, most), freed

    if edges < _SIDE_BY_SIDE_EDGES:
        staged()
        free()
    else:
        share_out([staged, free], operator.call)
    return found[1] if 1 in found and found[1][1] < most[0] else found[0]


def flops_of(tree: Tree) -> float:
    return _sum_of_squares(tree.below)


@lean_kernel
def _sum_of_squares(counts: np.ndarray) -> float:
    total = 0.0
    for k in range(len(counts)):
        total += float(counts[k]) ** 2
    return total


@lean_kernel
def _defer_dense_nodes(starts: np.ndarray, most: float, stages: np.ndarray) -> None:
    for node in range(len(stages)):
        if starts[node + 1] - starts[node] > most:
            stages[node] = LAST


def _dense_degree(n: int, edges: int) -> float:
    """Nodes above this degree go last unexamined: they would make the ordering quadratic."""
    return min(10 * math.sqrt(n), 2 * math.sqrt(n) + 6 * edges / max(n, 1)) + 16
