"""What every local claim needs to know of x and z. Constraints and variables are treated alike."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from ..program import SUM, Graph, NonlinearProgram
from .evaluator import Evaluation

ROUNDING = 1e-15  # of the sum of the sizes of a value's terms


class LocalPoint:
    """`objective` is that of the minimization, less the constant that would hide its digits."""

    def __init__(self, program: NonlinearProgram, x: np.ndarray, z: np.ndarray) -> None:
        self.program, self.x, self.z, self.m = program, x, z, program.shape[0]
        self._graph, self.constant = _without_constant(program, x)
        self.evaluation = Evaluation(self._graph, x)
        self.objective, self.values = self._read(self.evaluation, x)
        self.excess = self.excess_of(self.values)
        self.sizes = 1 + abs(self.values)
        if self.excess[: self.m].any():
            self.sizes[: self.m] += self.evaluation.reach(abs(x))[:-1]
        self.violation = float(np.max(self.excess / self.sizes))
        terms = self.evaluation.reach(abs(x), rounding=True)
        self.terms, self.objective_terms = np.append(terms[:-1], abs(x)), float(terms[-1])
        # How far each is inside the limit that its multiplier's sign points to.
        self.room = np.where(z > 0, program.upper - self.values, self.values - program.lower)
        self.work = np.where(
            z == 0, 0.0, abs(z) * np.where(self.room < np.inf, self.room, self.sizes)
        )
        self.row_adjoints = self.evaluation.adjoints(np.append(z[: self.m], 0.0))
        self.pull, self.on_bounds = self.row_adjoints[: len(x)], z[self.m :]

    @cached_property
    def objective_adjoints(self) -> np.ndarray:
        graph, at = self.program.graph, self.evaluation
        if self._graph.weights is not graph.weights:  # the fixed variables have prices too
            at = Evaluation(graph, self.x, like=at)
        return at.adjoints(np.append(np.zeros(self.m), self.program.sign))

    @property
    def gradient(self) -> np.ndarray:
        return self.objective_adjoints[: len(self.x)]

    @cached_property
    def slope(self) -> np.ndarray:
        """The Lagrangian's gradient."""
        return self.gradient + self.pull + self.on_bounds

    def reach(self, moves: np.ndarray) -> np.ndarray:
        """How far such moves of the variables can change each of `values`, to first order."""
        return np.concatenate((self.evaluation.reach(moves)[:-1], moves))

    def values_at(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective, and all that has limits."""
        return self._read(Evaluation(self._graph, x, like=self.evaluation), x)

    def _read(self, evaluation: Evaluation, x: np.ndarray) -> tuple[float, np.ndarray]:
        roots = evaluation.values[self._graph.roots]
        return self.program.sign * float(roots[-1]), np.concatenate((roots[:-1], x))

    def excess_of(self, values: np.ndarray) -> np.ndarray:
        return np.maximum(np.maximum(self.program.lower - values, values - self.program.upper), 0)

    def within_bounds(self, x: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(x, self.program.lower[self.m :]), self.program.upper[self.m :])

    @cached_property
    def units(self) -> np.ndarray:
        """A move of each variable that is large for it, as far as the model tells."""
        width = (self.program.upper - self.program.lower)[self.m :]
        return np.minimum(np.maximum(abs(self.x), 1.0), width)


def _without_constant(program: NonlinearProgram, x: np.ndarray) -> tuple[Graph, float]:
    """The graph less the objective's terms that no free variable changes, and their value."""
    graph, root, m = program.graph, program.graph.roots[-1], program.shape[0]
    if graph.operators[root] != SUM or root in graph.roots[:-1] or root in graph.arguments:
        return graph, 0.0
    constants, weights, constant = graph.constants.copy(), graph.weights, program.constant
    constants[root], is_free = 0.0, (program.lower < program.upper)[m:]
    if not is_free.all():
        edges = np.arange(graph.starts[root], graph.starts[root + 1])
        if len(edges := edges[~_varying(graph, is_free)[graph.arguments[edges]]]):
            constant += float(weights[edges] @ Evaluation(graph, x).values[graph.arguments[edges]])
            weights = weights.copy()
            weights[edges] = 0.0
    return graph._replace(constants=constants, weights=weights), constant


def _varying(graph: Graph, is_free: np.ndarray) -> np.ndarray:
    """The nodes that depend on a free variable."""
    varies = np.append(is_free, np.zeros(len(graph.operators) - len(is_free), bool))
    for start, stop in pairwise(graph.runs.tolist()):
        starts = graph.starts[start : stop + 1]
        counts = np.append(0, varies[graph.arguments[starts[0] : starts[-1]]].cumsum())
        varies[start:stop] = np.diff(counts[starts - starts[0]]) > 0
    return varies
