"""The Jacobian and the Hessian of a nonlinear program, from its evaluation at a point.

With the gradient of node k as row k of G, the Hessian is GᵀWG, where W holds each node's second
derivatives by its arguments, times its adjoint. What does not exist is taken as 0.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..program import FIXED_POWER, OPERATORS, Graph
from .evaluator import Evaluation, finite, power

Matrix = Any  # an array for a small program, and else a sparse one
_MOST_DENSE_ORDER, _MOST_DENSE_ENTRIES = 150, 200_000

# From the argument a, the value f and the derivative d.
_UNARY: dict[str, Callable[..., np.ndarray]] = {
    "exp": lambda a, f, d: f,
    "log": lambda a, f, d: -d * d,
    "sqrt": lambda a, f, d: -2 * d**3,
    "sin": lambda a, f, d: -f,
    "cos": lambda a, f, d: -f,
    "tan": lambda a, f, d: 2 * f * d,
    "asin": lambda a, f, d: a * d**3,
    "acos": lambda a, f, d: a * d**3,
    "atan": lambda a, f, d: -2 * a * d * d,
    "sinh": lambda a, f, d: f,
    "cosh": lambda a, f, d: f,
    "tanh": lambda a, f, d: -2 * f * d,
    "asinh": lambda a, f, d: -a * d**3,
    "acosh": lambda a, f, d: -a * d**3,
    "atanh": lambda a, f, d: 2 * a * d * d,
}
# By aa, ab and bb, from the arguments a and b and the derivatives d and e by them.
_BINARY: dict[str, Callable[..., tuple[Any, ...]]] = {
    "product": lambda a, b, d, e: (None, 1.0, None),
    "quotient": lambda a, b, d, e: (None, -d * d, -2 * d * e),
    "power": lambda a, b, d, e: (
        b * (b - 1) * a ** (b - 2), a ** (b - 1) + d * np.log(a), e * np.log(a)
    ),
    "atan2": lambda a, b, d, e: (2 * d * e, e * e - d * d, -2 * d * e),
}  # fmt: skip


def jacobian_and_hessian(
    graph: Graph, at: Evaluation, adjoints: np.ndarray, free: np.ndarray, rows: np.ndarray
) -> tuple[Matrix, Matrix]:
    """Of these rows, and of the function with these adjoints, by the variables listed in `free`."""
    entries = len(free) * max(len(graph.arguments), len(graph.operators))
    is_small = len(free) + len(rows) <= _MOST_DENSE_ORDER and entries <= _MOST_DENSE_ENTRIES
    G: Matrix = (_dense_gradients if is_small else _sparse_gradients)(
        graph, finite(at.partials), free
    )
    first, second, halves = _half_of_w(graph, at, adjoints)
    if is_small:
        half = G[first].T @ (halves[:, None] * G[second])
    else:
        half = G.T.tocsr() @ (sp.csr_array((halves, (first, second)), shape=(G.shape[0],) * 2) @ G)
    return G[graph.roots[rows]], half + half.T


def _half_of_w(
    graph: Graph, at: Evaluation, adjoints: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The entries of a matrix which, added to its transpose, is W."""
    parts = [(graph.arguments[:0], graph.arguments[:0], np.empty(0))]
    for start, stop in pairwise(graph.runs.tolist()):
        name, edges = OPERATORS[graph.operators[start]], slice(*graph.starts[[start, stop]])
        nodes, slopes, half = graph.arguments[edges], at.partials[edges], adjoints[start:stop] / 2
        if name == OPERATORS[FIXED_POWER]:
            p = graph.constants[start:stop]
            parts.append((nodes, nodes, half * p * (p - 1) * power(at.values[nodes], p - 2)))
        elif name in _UNARY:
            bend = _UNARY[name](at.values[nodes], at.values[start:stop], slopes)
            parts.append((nodes, nodes, half * bend))
        elif name in _BINARY:
            a, b = nodes[::2], nodes[1::2]
            aa, ab, bb = _BINARY[name](at.values[a], at.values[b], slopes[::2], slopes[1::2])
            parts.append((a, b, 2 * half * ab))
            parts += [(k, k, half * bend) for k, bend in ((a, aa), (b, bb)) if bend is not None]
    first, second, halves = map(np.concatenate, zip(*parts, strict=True))
    return first, second, finite(halves)


def _dense_gradients(graph: Graph, partials: np.ndarray, free: np.ndarray) -> np.ndarray:
    G = np.zeros((len(graph.operators), len(free)))
    G[free, np.arange(len(free))] = 1.0
    for start, stop in pairwise(graph.runs.tolist()):
        starts = graph.starts[start : stop + 1]
        edges, used = slice(starts[0], starts[-1]), np.flatnonzero(starts[1:] > starts[:-1])
        terms = partials[edges, None] * G[graph.arguments[edges]]
        G[start + used] = np.add.reduceat(terms, starts[used] - starts[0])
    return G


def _sparse_gradients(graph: Graph, partials: np.ndarray, free: np.ndarray) -> sp.csr_array:
    """The arrays of G grow by the rows of one run at a time."""
    n, size, count = len(free), len(free), len(graph.operators)
    values, columns = np.ones(n), np.arange(n, dtype=np.int32)
    ends = np.zeros(count + 1, np.int32)
    ends[: graph.runs[0] + 1] = free.searchsorted(np.arange(graph.runs[0] + 1))

    def known(nodes: int) -> sp.csr_array:
        return sp.csr_array((values[:size], columns[:size], ends[: nodes + 1]), shape=(nodes, n))

    for start, stop in pairwise(graph.runs.tolist()):
        starts = graph.starts[start : stop + 1]
        edges = slice(starts[0], starts[-1])
        arrays = partials[edges], graph.arguments[edges], (starts - starts[0]).astype(np.int32)
        run = sp.csr_array(arrays, shape=(stop - start, start)) @ known(start)
        if (grown := size + run.nnz) > len(values):
            values, columns = (
                np.append(v[:size], np.empty(grown, v.dtype)) for v in (values, columns)
            )
        values[size:grown], columns[size:grown] = run.data, run.indices
        ends[start + 1 : stop + 1], size = size + run.indptr[1:], grown
    return known(count)
