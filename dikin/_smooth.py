"""The backend under `nlp=True`: CVXPY's smooth problem as a nonlinear model."""

from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy.constraints import Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver

from ._records import Result
from ._remarks import failure, warn
from ._smooth_graph import Graph

BACKEND = "dikin_backend"  # the option that carries a `Dikin` of the user's own
STATUSES = {
    "optimal": keys.OPTIMAL,
    "locally_optimal": keys.OPTIMAL,
    "near_optimal": keys.OPTIMAL_INACCURATE,
    "infeasible": keys.INFEASIBLE,
    "locally_infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "iteration_limit": keys.USER_LIMIT,
    "time_limit": keys.USER_LIMIT,
}
_BEST_OF = "all_objs_from_best_of"
_ONLY_LOCAL = "No feasible point lies near where the search ended. Another start may find one."


def statistics_of(result: Result) -> dict[str, Any]:
    return {
        keys.SOLVE_TIME: result.solve_seconds,
        keys.NUM_ITERS: result.iterations,
        keys.EXTRA_STATS: result,
    }


class Smooth(NLPsolver):
    def __init__(self, backend: Any) -> None:
        super().__init__()
        self._backend = backend

    def name(self) -> str:
        return self._backend.name()

    def import_solver(self) -> None:
        self._backend.import_solver()

    def cite(self, data: Any) -> str:
        return self._backend.cite(data)

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> dict[str, Any]:
        """A dict, since CVXPY adds to it under `best_of`."""
        options, problem = dict(solver_opts or {}), data["problem"]
        backend, variables = options.pop(BACKEND, self._backend), data["_bounds"].main_var
        graph = Graph(variables)
        rows = [constraint.args[0] for constraint in problem.constraints]
        model = {
            "kind": "nonlinear",
            "variables": _named("x", lower=data["lb"], upper=data["ub"], start=data["x0"]),
            "constraints": _named("c", lower=data["cl"], upper=data["cu"]),
            "graph": graph.document([*rows, problem.objective.expr]),
        }
        result = backend._reported(options, verbose, lambda s: backend._solve_model(model, s))
        return {"result": result, "columns": graph.variables, "constraints": problem.constraints}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result = solution["result"]
        if _BEST_OF in solution:
            result = Result({**result, _BEST_OF: solution[_BEST_OF].tolist()}, result.job_id)
        if (status := STATUSES.get(result.status)) is None:
            raise failure(result)
        warn([*result.warnings, *[_ONLY_LOCAL] * (result.status == "locally_infeasible")])
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, statistics_of(result))
        x = np.array(list(result.variables.values()), float)  # these are within their bounds
        values = {id: x[columns] for id, columns in solution["columns"].items()}
        duals, first = {}, 0
        for constraint in solution["constraints"]:
            z = result.z[first : first + constraint.size].reshape(constraint.shape, order="F")
            duals[constraint.id] = z if isinstance(constraint, Zero) else -z
            first += constraint.size
        return Solution(status, result.objective, values, duals, statistics_of(result))


def _named(prefix: str, **columns: np.ndarray) -> dict[str, dict[str, float]]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return {
        f"{prefix}{k}": {name: v for name, v in zip(columns, row, strict=True) if abs(v) < np.inf}
        for k, row in enumerate(rows)
    }
