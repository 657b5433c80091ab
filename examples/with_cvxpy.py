"""The largest ellipse in a triangle, by CVXPY: python examples/with_cvxpy.py [URL]"""

import sys

import cvxpy as cp
import numpy as np

from dikin.cvxpy import Dikin

# The triangle is x ≥ 0, y ≥ 0, x + y ≤ 1, and the ellipse is {shape @ u + centre: ‖u‖ ≤ 1}.
normals, limits = np.array([[-1, 0], [0, -1], [1, 1]]), np.array([0, 0, 1])
shape, centre = cp.Variable((2, 2), PSD=True), cp.Variable(2)
inside = cp.norm(normals @ shape, axis=1) + normals @ centre <= limits
problem = cp.Problem(cp.Maximize(cp.log_det(shape)), [inside])

problem.solve(solver=Dikin(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"))

print(problem.status, "after", problem.solver_stats.num_iters, "iterations")
print("centre:", centre.value.round(4))  # the centroid, (1/3, 1/3)
print("area:", round(np.pi * np.exp(problem.value), 4))  # π / (6√3)
print("worth of moving each side outwards:", inside.dual_value.round(3))
