"""Values and first derivatives of a nonlinear program, a run of like nodes at a time.

It shares no formula with the tape that the methods use.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..program import FIXED_POWER, OPERATORS, SUM, Graph

_LONG_RUN = 200

# Each gives the value, and then the derivative by each argument.
FORMULAS: dict[str, Callable[..., tuple[Any, ...]]] = {
    "exp": lambda a: (np.exp(a), np.exp(a)),
    "log": lambda a: (np.log(a), 1 / a),
    "sqrt": lambda a: (np.sqrt(a), 0.5 / np.sqrt(a)),
    "sin": lambda a: (np.sin(a), np.cos(a)),
    "cos": lambda a: (np.cos(a), -np.sin(a)),
    "tan": lambda a: (np.tan(a), np.cos(a) ** -2),
    "asin": lambda a: (np.arcsin(a), ((1 - a) * (1 + a)) ** -0.5),
    "acos": lambda a: (np.arccos(a), -(((1 - a) * (1 + a)) ** -0.5)),
    "atan": lambda a: (np.arctan(a), 1 / (1 + a * a)),
    "sinh": lambda a: (np.sinh(a), np.cosh(a)),
    "cosh": lambda a: (np.cosh(a), np.sinh(a)),
    "tanh": lambda a: (np.tanh(a), np.cosh(a) ** -2),
    "asinh": lambda a: (np.arcsinh(a), 1 / np.hypot(1, a)),
    "acosh": lambda a: (np.arccosh(a), ((a - 1) * (a + 1)) ** -0.5),
    "atanh": lambda a: (np.arctanh(a), 1 / ((1 - a) * (1 + a))),
    "abs": lambda a: (np.abs(a), np.sign(a)),
    "floor": lambda a: (np.floor(a), 0.0),
    "product": lambda a, b: (a * b, b, a),
    "quotient": lambda a, b: (a / b, 1 / b, -a / b / b),
    "power": lambda a, b: (a**b, b * a ** (b - 1), _times(a**b, np.log(a))),
    "atan2": lambda a, b: (np.arctan2(a, b), b / (a * a + b * b), -a / (a * a + b * b)),
    "max": lambda a, b: (np.maximum(a, b), a >= b, a < b),
    "less": lambda a, b: (np.where(np.isnan(a - b), np.nan, a < b), 0.0, 0.0),
    "equal": lambda a, b: (np.where(np.isnan(a - b), np.nan, a == b), 0.0, 0.0),
    "if": lambda c, a, b: (np.where(c != 0, a, b) + 0 * c, 0.0, c != 0, c == 0),
}


def _times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A zero hides what is undefined, as in the branch that an `if` does not take."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def power(bases: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """NumPy's is many times slower on negative bases, so a long run takes their signs apart."""
    if len(bases) < _LONG_RUN:
        return bases**exponents
    if (p := exponents[0]) in (0, 1, 2) and (exponents == p).all():
        return bases ** int(p)
    halves = exponents / 2
    signs = np.where(halves == np.floor(halves), 1.0, -1.0)
    signs[exponents != np.floor(exponents)] = np.nan
    return abs(bases) ** exponents * np.where(bases < 0, signs, 1.0)


def finite(numbers: np.ndarray) -> np.ndarray:
    """With 0 for each that is not."""
    return np.where(np.isfinite(numbers), numbers, 0.0)


class Evaluation:
    """`values` has an entry for each node, and `partials` one for each argument of each."""

    def __init__(self, graph: Graph, x: np.ndarray, like: "Evaluation | None" = None) -> None:
        """One that is `like` another, of the same graph, shares its indices."""
        self._graph, self._n = graph, len(x)
        self.values, self.partials = graph.constants.copy(), graph.weights.copy()
        self.values[: len(x)] = x
        self._arguments: np.ndarray = like._arguments if like else graph.arguments.astype(np.intp)
        self.users: np.ndarray = (
            like.users if like else np.arange(len(self.values)).repeat(np.diff(graph.starts))
        )
        self._edges = [slice(*pair) for pair in pairwise(graph.starts[graph.runs].tolist())]
        for nodes, edges in zip(pairwise(graph.runs.tolist()), self._edges, strict=True):
            self._evaluate(slice(*nodes), edges)

    @cached_property
    def _product(self) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        return np.multiply if np.isfinite(self.partials).all() else _times

    @cached_property
    def _sizes(self) -> np.ndarray:
        return abs(self.partials)

    def _evaluate(self, nodes: slice, edges: slice) -> None:
        graph, operator = self._graph, self._graph.operators[nodes.start]
        given = self.values[self._arguments[edges]]
        if operator == SUM:
            np.add.at(self.values, self.users[edges], graph.weights[edges] * given)
        elif operator == FIXED_POWER:
            exponent = graph.constants[nodes]
            self.values[nodes] = power(given, exponent)
            self.partials[edges] = exponent * power(given, exponent - 1)
        else:
            columns = given.reshape(nodes.stop - nodes.start, -1).T
            self.values[nodes], *partials = FORMULAS[OPERATORS[operator]](*columns)
            for k, partial in enumerate(partials):
                self.partials[edges][k :: len(partials)] = partial

    def adjoints(self, weights: np.ndarray, gross: bool = False) -> np.ndarray:
        """The derivative by each node of this combination of the roots.

        If `gross`, the sum of the sizes of its terms.
        """
        partials, arguments = self._sizes if gross else self.partials, self._arguments
        adjoints = np.bincount(self._graph.roots, weights, len(self.values))
        if not weights.any():
            return adjoints
        for edges in reversed(self._edges):
            terms = self._product(partials[edges], adjoints[self.users[edges]])
            np.add.at(adjoints, arguments[edges], terms)
        return adjoints

    def gradient(self, weights: np.ndarray, gross: bool = False) -> np.ndarray:
        return self.adjoints(weights, gross)[: self._n]

    def reach(self, moves: np.ndarray, rounding: bool = False) -> np.ndarray:
        """For each root, Σ |moveⱼ · its derivative by xⱼ|, with no terms cancelled.

        With `rounding`, each operation's value counts as a move too. A derivative that is infinite
        says nothing of sizes, so its root gets 0.
        """
        sizes = abs(self.values) if rounding else np.zeros(len(self.values))
        sizes[: self._n] = moves
        for edges in self._edges:
            terms = self._product(self._sizes[edges], sizes[self._arguments[edges]])
            np.add.at(sizes, self.users[edges], terms)
        return finite(sizes[self._graph.roots])
