"""Least-risk portfolios from NumPy and SciPy data: python examples/client.py [URL]"""

import sys

import numpy as np
import scipy.sparse as sp

import dikin

RETURNS = np.array([0.03, 0.06, 0.10])
COVARIANCE = np.array([[0.01, 0.002, 0], [0.002, 0.04, 0.01], [0, 0.01, 0.09]])


def portfolio(target: float) -> dict:
    """The least variance among weights that are positive, sum to 1 and return the target."""
    return {
        "P": 2 * COVARIANCE,
        "c": np.zeros(3),
        "A": sp.vstack([np.ones((1, 3)), -RETURNS[None], -sp.eye_array(3)]),
        "b": np.r_[1, -target, np.zeros(3)],
        "cones": [{"type": "zero", "dim": 1}, {"type": "nonneg", "dim": 4}],
    }


with dikin.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000") as client:
    result = client.solve(portfolio(0.07), on_iterate=print)
    print(result.status, "weights:", result.x.round(3))
    print(client.verify(portfolio(0.07), client.certificate(result)))

    targets = np.linspace(0.05, 0.11, 5)  # no mix returns the last one
    for target, result in zip(targets, client.solve_many(map(portfolio, targets)), strict=True):
        print(f"return {target:.3f}: {result.status}, variance {result.objective}")
