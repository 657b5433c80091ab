"""What every local claim needs to know of x and z. Constraints and variables are treated alike."""

from functools import cached_property

import numpy as np

from ..program import SUM, NonlinearProgram
from .evaluator import Evaluation

ROUNDING = 1e-15  # of the sum of the sizes of a value's terms


class LocalPoint:
    """`objective` is that of the minimization, less its constant, which would hide its digits."""

    def __init__(self, program: NonlinearProgram, x: np.ndarray, z: np.ndarray) -> None:
        self.program, self.x, self.z, self.m = program, x, z, program.shape[0]
        graph, root, self.constant = program.graph, program.graph.roots[-1], 0.0
        if graph.operators[root] == SUM and graph.constants[root] and _is_unshared(program):
            self.constant, constants = float(graph.constants[root]), graph.constants.copy()
            constants[root] = 0.0
            graph = graph._replace(constants=constants)
        self._graph, self.evaluation = graph, Evaluation(graph, x)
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
        return self.evaluation.adjoints(np.append(np.zeros(self.m), self.program.sign))

    def reach(self, moves: np.ndarray) -> np.ndarray:
        """How far such moves of the variables can change each of `values`, to first order."""
        return np.concatenate((self.evaluation.reach(moves)[:-1], moves))

    def values_at(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        """The objective, and all that has limits."""
        return self._read(Evaluation(self._graph, x), x)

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


def _is_unshared(program: NonlinearProgram) -> bool:
    """Whether no constraint reads the objective's node."""
    graph = program.graph
    return graph.roots[-1] not in graph.roots[:-1] and graph.roots[-1] not in graph.arguments
