"""Round the solution of a linear program to an optimal vertex."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..certificate import check_point
from ..problem import Problem
from ..result import Result
from ..runtime.budget import Budget
from .crossover import cross_over
from .members import Members
from .simplex import Program, Simplex


class Vertex:
    """An optimal vertex near x and z, the checker's verdict, and the simplex method that is at it.

    Raises `ArithmeticError` if the pivots fail.
    """

    def __init__(
        self, problem: Problem, x: np.ndarray, z: np.ndarray, tolerance: float, budget: Budget
    ) -> None:
        self.problem, self.bounded = problem, Bounded(problem)
        self.simplex = Simplex(self.bounded.program, x, budget)
        cross_over(self.simplex, self.bounded.reduced_costs(z))
        for accuracy in (1e-9, 1e-12):
            self.simplex.optimize(accuracy)
            self.x, self.s, self.z, self.basis = self.bounded.read(self.simplex)
            self.verdict = check_point(problem, self.x, self.s, self.z, tolerance)
            if self.verdict.status == "optimal":
                break

    def in_place_of(self, result: Result) -> Result:
        verdict = self.verdict
        if verdict.status not in ("optimal", result.status):
            raise ArithmeticError("the vertex did not pass the checker")
        assert verdict.status is not None
        return replace(
            result,
            status=verdict.status,
            objective=verdict.objective,
            dual_objective=verdict.dual_objective,
            objective_error=verdict.objective_error,
            x=self.x,
            s=self.s,
            z=self.z,
            errors=verdict.errors,
            extra=result.extra | {"basis": self.basis},
        )


class Bounded:
    """The problem with each `allowed` row of one entry as a bound on its variable.

    Each bound of the program remembers the standard row that it came from, or −1.
    """

    def __init__(self, problem: Problem, allowed: np.ndarray | bool = True) -> None:
        self._problem, members = problem, Members(problem)
        self._equality, self._binding = members.equality, members.binding
        self._no_bound = members.no_bound
        A, b, n = problem.A, problem.b, len(problem.c)
        single = members.binding & (np.bincount(A.indices, minlength=len(b)) == 1) & allowed
        general = np.flatnonzero(members.binding & ~single)
        # Row i reads coefficient[i] · v[owner[i]] ≤ b[i].
        self.owner, self.coefficient = np.zeros(len(b), int), np.ones(len(b))
        alone = np.flatnonzero(single[A.indices])
        self.owner[A.indices[alone]] = A.indptr.searchsorted(alone, "right") - 1
        self.coefficient[A.indices[alone]] = A.data[alone]
        self.owner[general] = n + np.arange(len(general))
        # One empty row more, without limits, keeps the basis from being empty.
        size, limit = n + len(general) + 1, b / self.coefficient
        self.lower_row, self.upper_row = (self._tightest(limit, way, size) for way in (-1, 1))
        upper = np.append(limit, np.inf)[self.upper_row]
        lower = np.minimum(np.append(limit, -np.inf)[self.lower_row], upper)
        cost = np.concatenate([problem.sign * problem.c, np.zeros(size - n)])
        kept = np.flatnonzero((members.binding & ~single)[A.indices])
        parts = A.data[kept], self.owner[A.indices[kept]] - n, kept.searchsorted(A.indptr)
        matrix = sp.csc_array(parts, shape=(size - n, n))
        self.program = Program(matrix, cost, lower, upper)

    def _tightest(self, limit: np.ndarray, way: int, size: int) -> np.ndarray:
        """For each variable, the row that bounds it first in this direction; an equality if any."""
        rows = np.flatnonzero(self._binding & (self._equality | (way * self.coefficient > 0)))
        rows = rows[np.lexsort((way * limit[rows], ~self._equality[rows]))]
        owners, first = np.unique(self.owner[rows], return_index=True)
        found = np.full(size, -1)
        found[owners] = rows[first]
        return found

    def reduced_costs(self, z: np.ndarray) -> np.ndarray:
        weights = np.where(self._binding, -self.coefficient * z, 0.0)
        return np.bincount(self.owner, weights, len(self.program.cost)).astype(float)

    def read(self, simplex: Simplex) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        problem, v = self._problem, simplex.v
        n = len(problem.c)
        reduced = simplex.reduced_costs(simplex.reduced_costs(simplex.cost))  # refined once
        reduced *= simplex.cost_unit / simplex.unit
        at_upper = (v == simplex.upper) & ((v > simplex.lower) | (reduced < 0))
        row = np.where(at_upper, self.upper_row, np.where(v == simplex.lower, self.lower_row, -1))
        held = ~simplex.basic & (row >= 0)
        active = row[held]
        x = (v.clip(simplex.lower, simplex.upper) * simplex.unit)[:n] + 0.0
        s, z = problem.b - problem.A @ x, np.zeros(len(problem.b))
        z[active] = -reduced[held] / self.coefficient[active]
        inequality = self._binding & ~self._equality
        s[inequality], z[inequality] = np.maximum(s[inequality], 0), np.maximum(z[inequality], 0)
        s[active] = s[self._equality | self._no_bound] = 0.0
        basis = {
            "active_rows": np.sort(active).tolist(),
            "free_columns": np.flatnonzero((~simplex.basic & ~held)[:n]).tolist(),
            "pivots": simplex.pivots,
        }
        return x, s, z + 0.0, basis
