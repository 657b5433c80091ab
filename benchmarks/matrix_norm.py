"""Time the `matrix_norm` cone against our own solve of its semidefinite form.

    python -m benchmarks.matrix_norm [--shape 20 400] [--variables 50] [--repeats 3]

Both minimize σ_max(B₀ + Σ xₖBₖ) for the same dense Gaussian matrices.
"""

import argparse
import math

import numpy as np
import scipy.sparse as sp

from solver import Problem, solve
from solver.validation import make_problem


def both_forms(p: int, q: int, variables: int, seed: int = 0) -> tuple[Problem, Problem]:
    """The last variable is t. The semidefinite form is [tI X; Xᵀ tI] ⪰ 0."""
    random = np.random.default_rng(seed)
    A = sp.block_array([[None, [[-1.0]]], [random.normal(size=(p * q, variables - 1)), None]])
    b, c = np.r_[0, random.normal(size=p * q)], np.eye(variables)[-1]
    native = make_problem(c, A, b, [{"type": "matrix_norm", "shape": [p, q]}])

    column, row = np.divmod(np.arange(p * q), p)
    diagonal = np.arange(p + q)
    i, j = np.r_[diagonal, row], np.r_[diagonal, p + column]
    values = np.r_[np.ones(p + q), np.full(p * q, math.sqrt(2))]
    sources = np.r_[np.zeros(p + q, int), 1 + np.arange(p * q)]
    shape = (p + q) * (p + q + 1) // 2, 1 + p * q
    embed = sp.csc_array((values, (j * (j + 1) // 2 + i, sources)), shape=shape)
    return native, make_problem(c, embed @ A, embed @ b, [{"type": "psd", "order": p + q}])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shape", type=int, nargs=2, default=(20, 400))
    parser.add_argument("--variables", type=int, default=50)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    for problem in both_forms(2, 3, 2):  # loads the kernels
        solve(problem)
    p, q = options.shape
    seconds = []
    for name, problem in zip(
        ("matrix_norm", "psd"), both_forms(p, q, options.variables), strict=True
    ):
        best = min((solve(problem) for _ in range(options.repeats)), key=lambda r: r.solve_seconds)
        seconds.append(best.solve_seconds)
        print(
            f"{name:12} {best.status} {best.objective:.8f} "
            f"in {best.iterations} iterations and {best.solve_seconds:.3f} s"
        )
    print(f"matrix_norm is {seconds[1] / seconds[0]:.1f} times as fast")


if __name__ == "__main__":
    main()
