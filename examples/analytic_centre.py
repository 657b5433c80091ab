"""The analytic centre of a polytope Gx ≤ h: python examples/analytic_centre.py [URL]

It maximizes Σ log(h − Gx). Each logarithm is a variable t with (t, 1, slack) in an exp cone.
"""

import sys

import numpy as np

import dikin

# The triangle with corners (0, 0), (6, 0) and (0, 3). A simplex's centre is its centroid.
G = np.array([[-1.0, 0.0], [0.0, -1.0], [1.0, 2.0]])
h = np.array([0.0, 0.0, 6.0])

m, n = G.shape
A, b = np.zeros((3 * m, n + m)), np.zeros(3 * m)
A[0::3, n:] = -np.eye(m)
b[1::3] = 1
A[2::3, :n], b[2::3] = G, h
problem = {
    "name": "analytic centre",
    "sense": "max",
    "c": np.r_[np.zeros(n), np.ones(m)],
    "A": A,
    "b": b,
    "cones": [{"type": "exp", "count": m}],
}

with dikin.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000") as client:
    result = client.solve(problem)

centre = result.x[:n]
print(f"{result.status}: centre {centre.round(3)}, slacks {(h - G @ centre).round(3)}")
