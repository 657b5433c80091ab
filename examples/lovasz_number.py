"""A proof that encloses the pentagon's Lovász number, √5: python examples/lovasz_number.py [URL]

ϑ is the greatest Σ xᵢ for which [1 xᵀ; x X] ⪰ 0, with Xᵢᵢ = xᵢ and Xᵢⱼ = 0 on each edge.

A `psd` cone takes its off-diagonal entries times √2, and no double is √2. Rounding it would pose
another problem. So we post x itself, which stands for the entries x/√2, and put ½ in the corner.
That divides the first row and column by √2, which leaves a matrix semidefinite or not as it was.
Every number posted is then exact, and the bounds are bounds on ϑ itself.
"""

import sys
from fractions import Fraction

import numpy as np

import dikin

NODES = range(1, 6)
NON_EDGES = [(1, 3), (1, 4), (2, 4), (2, 5), (3, 5)]


def row(i: int, j: int) -> int:
    return j * (j + 1) // 2 + i


A, b = np.zeros((21, 10)), np.zeros(21)
b[row(0, 0)] = 0.5
for i in NODES:
    A[[row(0, i), row(i, i)], i - 1] = -1
for k, (i, j) in enumerate(NON_EDGES):
    A[row(i, j), 5 + k] = -1
cones = [{"type": "psd", "order": 6}]
problem = {"sense": "max", "c": [1] * 5 + [0] * 5, "A": A, "b": b, "cones": cones}

with dikin.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000") as client:
    proof = client.solve(problem, prove=True).proof

lower, upper = proof["lower"], proof["upper"]
print(f"{lower!r} <= theta <= {upper!r}")
print("the square root of 5 lies between them:", Fraction(lower) ** 2 < 5 < Fraction(upper) ** 2)
