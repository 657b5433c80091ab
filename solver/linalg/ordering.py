"""Choose an elimination order by the work that it predicts."""

import math

import numpy as np

from ..runtime.compiled import lean_kernel
from .dissection import can_dissect, dissection
from .graph import Graph, Tree, tree_of
from .minimum_degree import FIRST, FREE, LAST, minimum_degree

# Dissection costs about this many flops' time for each edge. It is tried when twenty
# factorizations, made a third cheaper, would repay it.
_DISSECTION_FLOPS_PER_EDGE = 12_000
_DISSECTION_OVERHEAD = 1000  # in edges
# An order that starts with the FIRST nodes, and so is more stable, is kept unless a free one
# saves this factor.
_PREFERENCE = 2.0
_RETRY_FLOPS_PER_EDGE = 300


def choose_order(graph: Graph, stages: np.ndarray) -> Tree:
    """A fill-reducing order that follows the nodes' `stages`, unless that costs too much."""
    n, edges, stages = len(stages), len(graph.neighbours), stages.copy()
    _defer_dense_nodes(graph.starts, _dense_degree(n, edges), stages)
    order, flops = minimum_degree(*graph, stages)
    if flops > _RETRY_FLOPS_PER_EDGE * edges and (stages == FIRST).any():
        free = np.where(stages == FIRST, np.int8(FREE), stages)
        free_order, free_flops = minimum_degree(*graph, free)
        if _PREFERENCE * free_flops < flops:
            order, flops, stages = free_order, free_flops, free
    tree = tree_of(graph, order)
    if (
        flops > _DISSECTION_FLOPS_PER_EDGE * (edges + _DISSECTION_OVERHEAD) / 6
        and edges < n * n / 8
        and can_dissect()
    ):
        return min(tree, tree_of(graph, dissection(graph, stages)), key=flops_of)
    return tree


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
