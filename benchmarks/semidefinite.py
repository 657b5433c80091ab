"""Time semidefinite models in the shape that CVXPY emits, and in the shape of an SDPA file.

python -m benchmarks.semidefinite [--order 200] [--repeats 5]
"""

import argparse
import math
from collections.abc import Iterator

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from dikin.cvxpy import _cones
from solver import Cone, Problem, make_problem, solve

from .solvers.generated import max_cut_of


def compiled(model: cp.Problem) -> Problem:
    """The standard form that CVXPY hands to solvers which take a quadratic objective."""
    data = model.get_problem_data(cp.CLARABEL)[0]
    cones = list(_cones(data["dims"], [0] * len(data["dims"].soc)))
    return make_problem(data["c"], data["A"], data["b"], cones, data.get("P"))


def nearest_correlation_as_sdpa(C: np.ndarray) -> Problem:
    """Minimize trace Y with [I, X − C; X − C, Y] ⪰ 0 and X ⪰ 0, over X's upper entries and Y's."""
    n, root = len(C), math.sqrt(2)
    (i, j), (k, m) = np.triu_indices(n, 1), np.triu_indices(n)
    first = n * (2 * n + 1)

    def row(top: np.ndarray, right: np.ndarray) -> np.ndarray:
        return right * (right + 1) // 2 + top

    rows = np.r_[row(i, n + j), row(j, n + i), first + row(i, j), row(n + k, n + m)]
    columns = np.r_[np.tile(np.arange(len(i)), 3), len(i) + np.arange(len(k))]
    values = np.r_[np.full(3 * len(i), root), np.where(k == m, 1, root)]
    b, each = np.zeros(first + len(k)), np.arange(n)
    b[row(each[:, None], n + each)] = root * (np.eye(n) - C)
    b[row(each, each)] = b[first + row(each, each)] = 1
    A = sp.csc_array((-values, (rows, columns)), shape=(len(b), n * n))
    return make_problem(np.r_[np.zeros(len(i)), k == m], A, b, [Cone.psd(2 * n), Cone.psd(n)])


def models(n: int) -> Iterator[tuple[str, str, Problem]]:
    random = np.random.default_rng(0)
    edges = np.triu(random.random((n, n)) < 10 / n, 1)
    laplacian = np.diag((edges + edges.T).sum(axis=0)) - 1.0 * (edges + edges.T)
    C = np.triu(random.uniform(-1, 1, (n, n)), 1)
    C += C.T + np.eye(n)
    X = cp.Variable((n, n), symmetric=True)

    def with_objective(objective: cp.Expression) -> Problem:
        return compiled(cp.Problem(cp.Minimize(objective), [cp.diag(X) == 1, X >> 0]))

    yield "max-cut", "CVXPY", with_objective(-cp.trace(laplacian @ X) / 4)
    yield "max-cut", "SDPA", max_cut_of(n, *edges.nonzero())
    yield "nearest correlation", "CVXPY, `sum_squares`", with_objective(cp.sum_squares(X - C))
    yield "nearest correlation", "CVXPY, `norm`", with_objective(cp.norm(X - C, "fro"))
    if n <= 80:  # its Schur complement has order n²
        yield "nearest correlation", "SDPA", nearest_correlation_as_sdpa(C)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--order", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    print("| model | shape | status | objective | iterations | seconds |\n" + "| --- " * 6 + "|")
    for model, shape, problem in models(options.order):
        best = min((solve(problem) for _ in range(options.repeats)), key=lambda r: r.solve_seconds)
        figures = f"{best.objective:.7g} | {best.iterations} | {best.solve_seconds:.3f}"
        print(f"| {model} | {shape} | {best.status} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
