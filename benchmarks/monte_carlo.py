"""How long `monte_carlo` takes to reach a tolerance on small cones, and whether a seed repeats.

    python -m benchmarks.monte_carlo [--tolerance 1e-6] [--seeds 3] [--only soc]

Each seed gives a random problem with interior points on both sides. The objective is compared
with that of `hsd`. The exit status is 1 if any run misses the tolerance or takes over 30 s.
"""

import argparse
import sys
import time

import numpy as np

from solver import Cone, CustomCone, Iterate, Problem, Result, Settings, solve, solve_custom
from solver.validation import make_problem

SECONDS = 30.0
CASES = {
    "nonneg 8": [Cone("nonneg", 8)],
    "nonneg 8 as one cone": [Cone("nonneg", 8)],
    "exp": [Cone("exp", 3)],
    "pow 0.3": [Cone("pow", 3, alpha=0.3)],
    "soc 4": [Cone("soc", 4)],
    "soc 8": [Cone("soc", 8)],
    "soc 10": [Cone("soc", 10)],
    "psd 3": [Cone.psd(3)],
    "psd 4": [Cone.psd(4)],
    "10 exp": [Cone("exp", 3, count=10)],
    "soc 8, psd 3, exp, pow": [
        Cone("soc", 8),
        Cone.psd(3),
        Cone("exp", 3),
        Cone("pow", 3, alpha=0.7),
    ],
}


def interior_point(cone: Cone, rng: np.random.Generator) -> np.ndarray:
    """Inside both the cone and its dual."""
    centre = {
        "nonneg": np.ones(cone.dim),
        "soc": np.eye(cone.dim)[0],
        "psd": np.eye(cone.order)[np.tril_indices(cone.order)],
        "exp": np.array([-1.0, 1.0, 2.0]),
        "pow": np.array([1.0, 1.0, 0.0]),
    }[cone.type]
    noise = rng.standard_normal(cone.dim)
    return centre + 0.5 * noise / np.linalg.norm(noise)


def random_problem(cones: list[Cone], seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    s, z = (
        np.concatenate([interior_point(cone, rng) for cone in cones for _ in range(cone.count)])
        for _ in range(2)
    )
    A = rng.standard_normal((len(s), (len(s) + 1) // 2))
    return make_problem(-A.T @ z, A, A @ rng.standard_normal(A.shape[1]) + s, cones)


def run(name: str, problem: Problem, settings: Settings) -> tuple[Result, list[Iterate]]:
    trace: list[Iterate] = []
    if not name.endswith("as one cone"):
        return solve(problem, settings, on_iterate=trace.append), trace

    def positive(v: np.ndarray) -> np.ndarray:
        return (v > 0).all(axis=1)

    cone = CustomCone(interior=np.ones(len(problem.b)), contains=positive, dual_contains=positive)
    data = problem.c, problem.A, problem.b
    return solve_custom(*data, [cone], settings, on_iterate=trace.append), trace


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tolerance", type=float, default=1e-6)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--only", default="", help="cases whose name holds this text")
    options = parser.parse_args()
    print("| cones | optimal | steps | points a step | seconds | CPU | objective error | repeats |")
    print("| --- " * 8 + "|")
    passed = True
    for name in (name for name in CASES if options.only in name):
        rows, solved = [], 0
        for seed in range(options.seeds):
            problem = random_problem(CASES[name], seed)
            reference = solve(problem).objective
            settings = Settings(method="monte_carlo", tolerance=options.tolerance, seed=seed)
            started = time.process_time()
            result, trace = run(name, problem, settings)
            cpu = time.process_time() - started
            points = np.mean([iterate.extra["samples"] for iterate in trace])
            error = abs(result.objective - reference) / (1 + abs(reference))
            rows.append((result.iterations, points, result.solve_seconds, cpu, error))
            solved += result.status == "optimal"
        repeats = np.array_equal(run(name, problem, settings)[0].x, result.x)
        steps, points, seconds, cpu, error = np.max(rows, axis=0)
        print(
            f"| {name} | {solved}/{options.seeds} | {steps:.0f} | {points:,.0f} | {seconds:.2f} "
            f"| {cpu:.2f} | {error:.0e} | {'yes' if repeats else 'no'} |",
            flush=True,
        )
        passed &= solved == options.seeds and seconds <= SECONDS and repeats
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
