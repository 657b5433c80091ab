"""Random problems built around an answer, so that the answer is known."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from solver import Cone
from solver.validation import make_problem

MIXES = {
    "lp": [Cone("zero", 4), Cone("nonneg", 18)],
    "soc": [Cone("nonneg", 5), Cone("soc", 3, 3), Cone("zero", 2), Cone("soc", 8), Cone("rsoc", 4)],
    "exp": [Cone("zero", 2), Cone("exp", 3, 5), Cone("nonneg", 4)],
    "pow": [Cone("pow", 3, 3, 0.3), Cone("nonneg", 4), Cone("pow", 3, 2, 0.8)],
    "psd": [Cone.psd(4), Cone("zero", 2), Cone.psd(3, 2), Cone("nonneg", 3)],
    "all": [
        Cone("exp", 3, dual=True),
        Cone.psd(3),
        Cone("zero", 2),
        Cone("rsoc", 3),
        Cone("pow", 3, 1, 0.4, dual=True),
        Cone("nonneg", 4),
        Cone("soc", 7),
        Cone("exp", 3),
        Cone("pow", 3, 1, 0.6),
    ],
}


def svec(matrix):
    j, i = np.tril_indices(len(matrix))
    return matrix[i, j] * np.where(i == j, 1, np.sqrt(2))


def complementary(cone, random):
    """s in the cone and z in its dual, with sᵀz = 0."""
    a, b = random.uniform(0.5, 2, 2)
    if cone.type == "zero":
        return np.zeros(cone.dim), random.normal(size=cone.dim)
    if cone.type == "nonneg":
        active = np.arange(cone.dim) % 2
        return random.uniform(0.5, 2, (2, cone.dim)) * [1 - active, active]
    if cone.type == "soc":
        u = random.normal(size=cone.dim - 1)
        return a * np.r_[np.linalg.norm(u), u], b * np.r_[np.linalg.norm(u), -u]
    if cone.type == "rsoc":
        u = random.normal(size=cone.dim - 2)
        return np.r_[a, u @ u / (2 * a), u], b * np.r_[u @ u / (2 * a), a, -u]
    if cone.type == "psd":
        left, right = np.split(np.linalg.qr(random.normal(size=(cone.order,) * 2))[0], [2], axis=1)
        return svec(a * left @ left.T), svec(b * right @ right.T)
    if cone.type == "exp":
        r = random.uniform(-1, 1)
        pair = a * np.array([r, 1, np.exp(r)]), b * np.array([-1, r - 1, np.exp(-r)])
    else:
        mean = a**cone.alpha * b ** (1 - cone.alpha)
        pair = np.array([a, b, mean]), np.array([cone.alpha / a, (1 - cone.alpha) / b, -1 / mean])
    return pair[::-1] if cone.dual else pair


def planted(mix, seed, status="optimal", quadratic=False, tight=True):
    """A problem with this status, and its optimum if it has one.

    A `tight` improving ray meets half the inequalities with equality, so that the rounding of the
    data can leave it a ray only to sixteen digits.
    """
    random, cones = np.random.default_rng(seed), MIXES[mix]

    def pair():
        parts = [complementary(cone, random) for cone in cones for _ in range(cone.count)]
        return (np.concatenate(side) for side in zip(*parts, strict=True))

    (s, z), (other_s, other_z), n = pair(), pair(), 8
    A = random.normal(size=(len(s), n)) * (random.random((len(s), n)) < 0.5)
    x, root = random.normal(size=n), random.normal(size=(3 if quadratic else 0, n))
    P = root.T @ root
    if status == "optimal":
        c = -P @ x - A.T @ z
        return make_problem(c, A, A @ x + s, cones, P), x @ P @ x / 2 + c @ x
    if status == "infeasible":
        A -= np.outer(z, z @ A) / (z @ z)
        b = random.normal(size=len(s))
        return make_problem(-A.T @ other_z, A, b - z * (b @ z + 1) / (z @ z), cones, P), None
    if not tight:
        other_s += np.repeat([k.type == "nonneg" for k in cones], [k.dim * k.count for k in cones])
    A -= np.outer(A @ x + s + other_s, x) / (x @ x)
    root -= np.outer(root @ x, x) / (x @ x)
    c, b = random.normal(size=n), A @ random.normal(size=n) + s
    return make_problem(c - x * (c @ x + 1) / (x @ x), A, b, cones, root.T @ root), None


def rescaled(problem, seed, decades=8):
    """The same problem in other units, and the factor on its objective."""
    random, blocks = np.random.default_rng(seed), problem.blocks

    def factors(size):
        return 10 ** random.uniform(-decades, decades, size)

    linear = np.isin([problem.cones[k].type for k in blocks.cone], ["zero", "nonneg"])
    shared = factors(len(blocks.dim)).repeat(blocks.dim)
    row = np.where(linear.repeat(blocks.dim), factors(len(problem.b)), shared)
    column, cost = sp.diags_array(factors(len(problem.c))), factors(1)[0]
    A, P = sp.diags_array(row) @ problem.A @ column, cost * column @ problem.P @ column
    A, P = sp.csc_array(A).sorted_indices(), sp.csc_array((P + P.T) / 2).sorted_indices()
    return replace(problem, c=cost * column @ problem.c, A=A, b=row * problem.b, P=P), cost
