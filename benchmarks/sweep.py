"""Many small solves: python -m benchmarks.sweep [--parts frontier warm cvxpy]

The frontier is a set of least-risk portfolios, timed from posting to having every result. Each time
is the median of the repeats. The peer is Clarabel, which the `bench` extra installs.
"""

import argparse
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import orjson
import scipy.sparse as sp

import dikin
import solver
from solver.formats.json.problem import from_document
from tests.solver.hsd.planted import MIXES, planted
from tests.stacks import Stack

from .service_load import show, sparse_lp

_ASSETS = 50


def frontier(count: int) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """min ½xᵀΣx − γμᵀx over the simplex, for rising γ."""
    random = np.random.default_rng(0)
    factors, returns = random.normal(size=(_ASSETS, _ASSETS)), random.uniform(0, 1, _ASSETS)
    problem = {
        "c": -returns,
        "P": factors @ factors.T / _ASSETS + 0.01 * np.eye(_ASSETS),
        "A": sp.csc_array(np.vstack([np.ones(_ASSETS), -np.eye(_ASSETS)])),
        "b": np.r_[1.0, np.zeros(_ASSETS)],
        "cones": [{"type": "zero", "dim": 1}, {"type": "nonneg", "dim": _ASSETS}],
    }
    return problem, [{"c": -gamma * returns} for gamma in np.geomspace(0.01, 10, count)]


def clarabel_loop(problem: dict[str, Any], cases: list[dict[str, Any]]) -> list[float]:
    import clarabel

    P, A = sp.csc_matrix(np.triu(problem["P"])), sp.csc_matrix(problem["A"])
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(_ASSETS)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return [
        clarabel.DefaultSolver(P, case["c"], A, problem["b"], cones, settings).solve().obj_val
        for case in cases
    ]


def timed(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """After one run that is not counted."""
    outcome, seconds = work(), []
    for _ in range(repeats):
        began = time.perf_counter()
        outcome = work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), outcome


def time_frontier(count: int, repeats: int) -> None:
    problem, cases = frontier(count)
    peer, optima = timed(partial(clarabel_loop, problem, cases), repeats)
    show(f"{count:,} QPs, Clarabel's loop", 1e3 * peer, "ms")

    def measure(what: str, work: Callable[[], list[dikin.Result]], target: str = "") -> float:
        seconds, results = timed(work, repeats)
        assert {result.status for result in results} == {"optimal"}
        np.testing.assert_allclose([result.objective for result in results], optima, atol=1e-6)
        show(what, 1e3 * seconds, "ms", target)
        return seconds

    times = []
    for slots in (1, 2):
        with Stack(echo=False) as stack, dikin.Client(stack.serve(workers=slots).url) as client:
            batch = partial(client.solve_batch, problem, cases)
            times.append(measure(f"As a batch, {slots} slot(s)", batch, "below Clarabel's"))
            if slots == 2:
                show("Rate with two slots over that with one", times[0] / times[1], "×", "1.7")
                measure("As a batch without warm starts", partial(batch, warm_start=False))
                whole = [problem | case for case in cases]
                measure("Through solve_many", partial(client.solve_many, whole))


def count_warm_iterations() -> None:
    """Each entry of b, or of c, changes by up to 1%. Changes that leave no optimum are skipped."""
    base, cases = frontier(10)
    families: dict[str, list[Any]] = {
        "portfolio": [solver.make_problem(**base | case) for case in cases],
        "sparse LP": [
            from_document(orjson.loads(sparse_lp(n, 50).body)).problem for n in range(100, 600, 100)
        ],
    }
    families |= {
        f"planted {mix}": [planted(mix, k, quadratic=k % 2)[0] for k in range(10)] for mix in MIXES
    }
    random, every = np.random.default_rng(0), []
    for name, problems in families.items():
        ratios = []
        for problem in problems:
            old = solver.solve(problem)
            start = solver.Settings(start={"x": old.x, "s": old.s, "z": old.z})
            for field in "bc":
                vector = getattr(problem, field)
                change: Any = {field: vector * random.uniform(0.99, 1.01, len(vector))}
                cold = solver.solve(changed := replace(problem, **change))
                if cold.status == "optimal" and cold.iterations:
                    warm = solver.solve(changed, start)
                    assert warm.status == "optimal"
                    ratios.append(warm.iterations / cold.iterations)
        every += ratios
        if ratios:
            show(
                f"Warm over cold iterations, {name} ({len(ratios)})",
                100 * statistics.mean(ratios),
                "%",
            )
    show(
        f"Warm over cold iterations, in total ({len(every)})",
        100 * statistics.mean(every),
        "%",
        "at most 60",
    )


def time_cvxpy(count: int, repeats: int) -> None:
    import cvxpy as cp

    from dikin.cvxpy import Dikin

    data, gammas = frontier(1)[0], np.geomspace(0.01, 10, count)
    x, gamma = cp.Variable(_ASSETS), cp.Parameter(nonneg=True, value=1.0)
    risk = cp.quad_form(x, data["P"], assume_PSD=True) / 2
    problem = cp.Problem(cp.Minimize(risk + gamma * data["c"] @ x), [cp.sum(x) == 1, x >= 0])
    with Stack(echo=False) as stack:
        backend = Dikin(stack.serve().url)
        for what, chosen, warm_start, target in (
            ("Clarabel", "CLARABEL", False, ""),
            ("Dikin", backend, False, "at most 10"),
            ("Dikin with warm_start", backend, True, "at most 10"),
        ):
            solve = partial(problem.solve, solver=chosen, warm_start=warm_start)
            show(f"One solve through CVXPY, {what}", 1e3 * timed(solve, 100)[0], "ms", target)
        sweep = partial(backend.sweep, problem, {gamma: gammas})
        show(f"A sweep of {count:,} values through CVXPY", 1e3 * timed(sweep, repeats)[0], "ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["frontier", "warm", "cvxpy"]
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()
    if "frontier" in arguments.parts:
        time_frontier(arguments.cases, arguments.repeats)
    if "warm" in arguments.parts:
        count_warm_iterations()
    if "cvxpy" in arguments.parts:
        time_cvxpy(arguments.cases, arguments.repeats)


if __name__ == "__main__":
    main()
