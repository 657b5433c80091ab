"""The least value of a quartic, over a cone for which the solver has no barrier.

The largest γ for which p − γ is a nonnegative polynomial is the minimum of p. The solver is told
only how to recognize a nonnegative quartic, and how to recognize a member of the dual cone.
"""

import numpy as np

from solver import CustomCone, Settings, solve_custom


def is_positive(p: np.ndarray) -> np.ndarray:
    """Whether p₀ + p₁t + … + p₄t⁴, one a row, is positive wherever its derivative vanishes."""
    rises = p[:, 4] > 0
    companion = np.zeros((len(p), 3, 3))
    companion[:, 1:, :2] = np.eye(2)
    companion[rises, :, 2] = -p[rises, 1:4] * [1, 2, 3] / (4 * p[rises, 4:])
    t = np.linalg.eigvals(companion).real
    return rises & (sum(p[:, [k]] * t**k for k in range(5)) > 0).all(axis=1)


def are_moments(y: np.ndarray) -> np.ndarray:
    """Whether y₀, …, y₄ are the moments of a measure: their Hankel matrix is positive definite."""
    return np.linalg.eigvalsh(y[:, [[0, 1, 2], [1, 2, 3], [2, 3, 4]]])[:, 0] > 0


QUARTICS = CustomCone(interior=[1, 0, 1, 0, 1], contains=is_positive, dual_contains=are_moments)

if __name__ == "__main__":
    p = [2, 1, -3, 0, 1]  # 2 + t − 3t² + t⁴, which has two local minima
    A = [[1], [0], [0], [0], [0]]  # s = p − γ
    result = solve_custom([1], A, p, [QUARTICS], Settings(tolerance=1e-6, seed=1), sense="max")
    print(f"{result.status} after {result.iterations} steps of {result.method}")
    # z holds the moments of a unit mass at the minimizer.
    print(f"minimum {result.objective:.5f} at t = {result.z[1]:.3f}")
