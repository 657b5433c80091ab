"""Small CVXPY models beside Clarabel: python -m benchmarks.small_models [--only process service]

The models are the everyday kinds that have an optimum and at most 20 variables in standard form.
The solvers take turns on each. A model's time is the median of its repeats, and a figure is the
median over the models. A first solve includes CVXPY's compilation, and a later one does not.
"""

import argparse
import statistics
import time
import warnings
from collections import defaultdict
from typing import Any

import cvxpy as cp

from dikin.cvxpy import Dikin
from tests.everyday import KINDS
from tests.everyday.registry import draw
from tests.stacks import Stack

from .service_load import show

_MOST_VARIABLES = 20


def small_kinds() -> list[str]:
    def is_small(name: str) -> bool:
        model = draw(name, 0)
        if model.options or isinstance(model.answer, str):
            return False
        return len(model.problem.get_problem_data(cp.CLARABEL)[0]["c"]) <= _MOST_VARIABLES

    return [*filter(is_small, KINDS)]


def _seconds(problem: cp.Problem, using: Any) -> float:
    began = time.perf_counter()
    problem.solve(solver=using, warm_start=False)
    return time.perf_counter() - began


def _times(name: str, backend: Dikin, repeats: int) -> dict[str, float]:
    times = defaultdict(list)
    for _ in range(1 + repeats):
        for label, using in (("Clarabel", cp.CLARABEL), ("Dikin", backend)):
            problem = draw(name, 0).problem
            for which in ("first", "later"):
                times[f"{which} solve, {label}"].append(_seconds(problem, using))
                if using is backend:
                    times[f"{which} solve, solve_seconds"].append(problem.solver_stats.solve_time)
        assert problem.status == cp.OPTIMAL, name
    return {what: statistics.median(seconds[1:]) for what, seconds in times.items()}


def compare(where: str, names: list[str], backend: Dikin, repeats: int) -> None:
    models = [_times(name, backend, repeats) for name in names]
    print(f"{where}, {len(models)} models")
    for which in ("first", "later"):
        peer, own, inner = (f"{which} solve, {k}" for k in ("Clarabel", "Dikin", "solve_seconds"))
        for what in (peer, own, inner):
            show(f"  {what}", 1e3 * statistics.median(m[what] for m in models), "ms")
        around = statistics.median(m[own] - m[inner] - m[peer] for m in models)
        show("    Dikin less solve_seconds and Clarabel", 1e3 * around, "ms")
        show("    Dikin over Clarabel", statistics.median(m[own] / m[peer] for m in models), "×")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["process", "service"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    names = small_kinds()
    if "process" in arguments.only:
        compare("In this process", names, Dikin(), arguments.repeats)
    if "service" in arguments.only:
        with Stack(echo=False) as stack:
            compare("Through a local service", names, Dikin(stack.serve().url), arguments.repeats)


if __name__ == "__main__":
    main()
