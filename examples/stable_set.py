"""Copositive bounds on a graph's largest stable set: python examples/stable_set.py [URL]

With A the adjacency matrix, that set's size is the least λ for which λ(I + A) − 11ᵀ is copositive.
So 1/λ is the least value of Σ (I + A)ᵢⱼ xᵢ² xⱼ² on the unit sphere, and each order of the
hierarchy bounds λ from above. For the pentagon, order 2 gives √5 and order 3 the size itself, 2.
"""

import sys

import dikin

NODES = ["a", "b", "c", "d", "e"]
EDGES = ["ab", "bc", "cd", "de", "ea"]

model = {
    "kind": "polynomial",
    "name": "stable set",
    "variables": NODES,
    "objective": " + ".join([f"{v}^4" for v in NODES] + [f"2*{u}^2*{v}^2" for u, v in EDGES]),
    "constraints": {"sphere": {"expression": " + ".join(f"{v}^2" for v in NODES), "equals": 1}},
}

with dikin.Client(sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000") as client:
    sizes = {order: 1 / client.solve(model | {"order": order}).bound for order in (2, 3)}

for order, size in sizes.items():
    print(f"order {order}: no stable set has more than {size:.4f} nodes")
