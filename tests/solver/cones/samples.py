"""Sample cones, and random problems over them whose status is known."""

from itertools import combinations, permutations

import numpy as np

from solver.cones.registry import interior_point
from solver.presolve.canonical import canonical
from solver.problem import CATALOG_TYPES
from solver.validation import make_problem
from solver.validation.cones import make_cone
from tests.solver.certificate.cases import inside as inside_basic


def hyperbolic(terms, direction):
    """`terms` are pairs of a coefficient and the variables multiplied."""
    powers = [np.bincount(factors, minlength=len(direction)).tolist() for _, factors in terms]
    terms = [{"coefficient": c, "powers": row} for (c, _), row in zip(terms, powers, strict=True)]
    return {"type": "hyperbolic", "terms": terms, "direction": list(direction)}


def elementary(n, k):
    return hyperbolic([(1, subset) for subset in combinations(range(n), k)], [1] * n)


def determinant(order):
    """Of a symmetric matrix in the order of a `psd` cone, but without the factors of √2."""
    row, column = np.tril_indices(order)
    place = np.zeros((order, order), int)
    place[row, column] = place[column, row] = range(len(row))
    terms = [
        (round(np.linalg.det(np.eye(order)[list(turn)])), place[range(order), turn])
        for turn in permutations(range(order))
    ]
    return hyperbolic(terms, (row == column).astype(float))


CONES = {
    "genpow": {"type": "genpow", "alpha": [0.1, 0.2, 0.3, 0.15, 0.25], "dim": 7},
    "lp": {"type": "lp", "p": [1.5, 2, 3, 4.5]},
    "geometric": {"type": "geometric", "dim": 5},
    "l1": {"type": "l1", "dim": 4},
    "linf": {"type": "linf", "dim": 4},
    "matrix_norm": {"type": "matrix_norm", "shape": [2, 7]},
    "hermitian": {"type": "hermitian", "order": 3},
    "logdet": {"type": "logdet", "order": 3},
    "hyperbolic": elementary(5, 3),
}
SAMPLES = {
    "nonneg": {"dim": 3},
    "soc": {"dim": 4},
    "rsoc": {"dim": 4},
    "psd": {"order": 3},
    "exp": {},
    "pow": {"alpha": 0.3},
    **CONES,
}
EDGES = {
    "genpow-one-row": {"type": "genpow", "alpha": [0.2, 0.3, 0.5], "dim": 4},
    "genpow-no-rows": {"type": "genpow", "alpha": [0.5, 0.5], "dim": 2},
    "genpow-one-weight": {"type": "genpow", "alpha": [1], "dim": 3},
    "lp-empty": {"type": "lp", "p": []},
    "lp-long": {"type": "lp", "p": [1.1, 7] * 6},
    "geometric-short": {"type": "geometric", "dim": 2},
    "geometric-long": {"type": "geometric", "dim": 14},
    "l1-no-rows": {"type": "l1", "dim": 1},
    "linf-long": {"type": "linf", "dim": 12},
    "matrix-tall": {"type": "matrix_norm", "shape": [4, 3]},
    "matrix-row": {"type": "matrix_norm", "shape": [1, 3]},
    **{
        f"{kind}-{n}": {"type": kind, "order": n}
        for kind in ("hermitian", "logdet")
        for n in (1, 2)
    },
    "hyperbolic-linear": hyperbolic([(-2, [0]), (1, [1])], [1, 0]),
    "hyperbolic-derivative": hyperbolic([(1, [0, 1, 2])], [0.1, 0.7, 1]) | {"derivative": 1},
    "hyperbolic-derivative-linear": elementary(3, 3) | {"derivative": 2},
    "hyperbolic-with-lines": hyperbolic([(1, [0, 2]), (3, [1, 2])], [1, 1, 1, 0]),
}


def standard_form(kind, dual):
    """The form and groups that a method meets for two copies of the sample of this type."""
    cone = {"type": kind, "dual": dual, "count": 2, **SAMPLES[kind]}
    rows = 2 * make_cone(cone, "cone").dim
    return canonical(make_problem([1], np.ones((rows, 1)), np.ones(rows), [cone]))[:2]


def inside(cone, dual, random):
    """A random point inside one copy of the cone, or of its dual."""
    if cone.type not in CATALOG_TYPES:
        return inside_basic(cone, dual, random)
    centre = interior_point(cone, dual)
    size = np.abs(centre).max()
    if cone.type == "hyperbolic" and dual != cone.dual:
        return centre * random.uniform(0.5, 2)
    noise = random.uniform(-1, 1, cone.dim) * 0.3 / cone.dim
    return (centre + noise * np.abs(centre[centre != 0]).min()) / size


def generate(status, given, random, columns=6, quadratic=False):
    cones = [make_cone(cone, "cone") for cone in given]

    def point(dual):
        copies = (cone for cone in cones for _ in range(cone.count))
        return np.concatenate([inside(cone, dual, random) for cone in copies])

    rows = len(point(False))
    A = random.normal(size=(rows, columns)) * (random.random((rows, columns)) < 0.6)
    if status == "infeasible":
        ray = point(True)
        A -= np.outer(ray, ray @ A) / (ray @ ray)
    if status == "unbounded":
        ray = np.r_[1, random.normal(size=columns - 1)]
        A[:, 0] -= A @ ray + point(False)
    b, c = A @ random.normal(size=columns) + point(False), -A.T @ point(True)
    if status == "infeasible":
        b -= ray * (b @ ray + 1) / (ray @ ray)
    if status == "unbounded":
        c[0] -= c @ ray + 1
    P = np.diag(random.random(columns)) if quadratic else None
    return make_problem(c + quadratic * random.normal(size=columns), A, b, given, P)
