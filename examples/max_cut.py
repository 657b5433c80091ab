"""Cut the Petersen graph in two across the most edges: python examples/max_cut.py [URL]

With L the Laplacian, every cut is at most Σ y if diag(y) − L/4 ⪰ 0. The dual of the least such
sum is the Gram matrix of a unit vector for each node. Random hyperplanes round those to cuts.
"""

import sys

import numpy as np

import dikin

NODES = 10
EDGES = [e for k in range(5) for e in ((k, (k + 1) % 5), (k, k + 5), (k + 5, (k + 2) % 5 + 5))]

heads, tails = np.array(EDGES).T
incidence = np.eye(NODES)[heads] - np.eye(NODES)[tails]
laplacian = incidence.T @ incidence

# A psd cone's rows are the upper triangle by columns, with √2 on what is off the diagonal.
j, i = np.tril_indices(NODES)
scale = np.where(i == j, 1, np.sqrt(2))
problem = {
    "name": "max-cut",
    "c": np.ones(NODES),
    "A": {"rows": np.flatnonzero(i == j), "cols": np.arange(NODES), "values": -np.ones(NODES)},
    "b": -laplacian[i, j] * scale / 4,
    "cones": [{"type": "psd", "order": NODES}],
}

with dikin.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000") as client:
    result = client.solve(problem)

gram = np.zeros((NODES, NODES))
gram[i, j] = gram[j, i] = result.z / scale
values, axes = np.linalg.eigh(gram)
vectors = axes * np.sqrt(values.clip(0))
sides = vectors @ np.random.default_rng(0).normal(size=(NODES, 200)) > 0
cuts = (sides[heads] != sides[tails]).sum(axis=0)
chosen = np.flatnonzero(sides[:, cuts.argmax()]).tolist()
print(f"{result.status}: no cut has more than {result.objective:.4f} edges")
print(f"rounding cuts {cuts.mean():.2f} on average, and {cuts.max()} with the nodes {chosen}")
