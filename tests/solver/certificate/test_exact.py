"""The checker's verdicts are those of exact arithmetic, whatever the order of the sums."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone
from solver.certificate import check, check_point
from solver.certificate.exact import exact_dot
from tests.solver.certificate.cases import build

exactly = np.frompyfunc(Fraction, 1, 1)
CONES = [Cone("zero", 6), Cone("soc", 3), Cone("nonneg", 5), Cone("zero", 4)]


def cancelling_answer(seed):
    """An optimum whose sums have terms so large that their rounding is about the limit."""
    random, n = np.random.default_rng(seed), 6
    s = np.r_[np.zeros(6), 5.0, 3, 4, 0, 0, 1, 2, 3, np.zeros(4)]
    z = np.r_[random.normal(size=6), 5.0, -3, -4, 1, 2, 0, 0, 0, random.normal(size=4)]
    x, root = random.normal(size=n), random.normal(size=(2 * (seed % 2), n))
    huge = random.normal(size=(len(s), n))
    huge -= np.outer(huge @ x, x) / (x @ x)
    huge -= np.outer(z, z @ huge) / (z @ z)
    A, P = random.normal(size=huge.shape) + 10 ** random.uniform(7, 13) * huge, root.T @ root
    return build(-(P @ x + A.T @ z), A, A @ x + s, CONES, (P + P.T) / 2), x, s, z


def exact_errors(problem, x, s, z, tolerance):
    A, P, b, c = map(exactly, (problem.A.toarray(), problem.P.toarray(), problem.b, problem.c))
    x, s, z = map(exactly, (x, s, z))

    def size(*vectors):
        return max(abs(np.concatenate(vectors)))

    p, d = x @ P @ x / 2 + c @ x, -x @ P @ x / 2 - b @ z
    r, q, scale = A @ x + s - b, P @ x + z @ A + c, 1 + min(abs(p), abs(d))
    if abs(p - d) + abs(z) @ abs(r) + abs(x) @ abs(q) <= 100 * tolerance * scale:
        r = r * (abs(r) > 1e-15 * (abs(A) @ abs(x) + abs(s) + abs(b)))
        q = q * (abs(q) > 1e-15 * (abs(P) @ abs(x) + abs(z) @ abs(A) + abs(c)))
    return (
        size(r) / (1 + size(A @ x, s, b)),
        size(q) / (1 + size(P @ x, z @ A, c)),
        abs(p - d) / scale,
    )


def permuted(problem, x, s, z, seed):
    """Columns, cones, and the rows within each linear cone in another order."""
    random, blocks = np.random.default_rng(seed), problem.blocks
    columns, order = random.permutation(len(x)), random.permutation(len(CONES))
    within = [np.arange(k.dim) if k.type == "soc" else random.permutation(k.dim) for k in CONES]
    rows = np.concatenate([blocks.start[k] + within[k] for k in order])
    A, P = problem.A.toarray()[rows][:, columns], problem.P.toarray()[columns][:, columns]
    moved = build(problem.c[columns], A, problem.b[rows], [CONES[k] for k in order], P)
    return moved, x[columns], s[rows], z[rows]


def test_a_point_earns_what_fractions_grant_it():
    seen = set()
    for seed in range(60):
        answer = cancelling_answer(seed)
        limits = {"optimal": 1e-8, "near_optimal": 1e-5}.items()
        earned = next(
            (k for k, limit in limits if max(exact_errors(*answer, limit)) <= limit), None
        )
        seen.add(earned)
        assert check_point(*answer).status == earned, seed
        for order in range(3):
            assert check_point(*permuted(*answer, order)).status == earned, seed
    assert len(seen) == 3


@pytest.mark.parametrize("order", [[0, 1, 2], [0, 2, 1], [1, 0, 2]])
def test_a_term_that_rounding_swallows_still_counts(order):
    """1e17 + 1 − 1e17 is 0 in some orders."""
    column, cones = np.array([[1e17], [1], [-1e17]])[order], [Cone("zero", 3)]
    x, s, z = [0.0], np.zeros(3), np.ones(3)
    assert check_point(build([0], column, s, cones), x, s, z).status is None
    assert check_point(build([-1], column, s, cones), x, s, z).status == "optimal"
    assert check_point(build([0], 0 * column, column[:, 0], cones), x, column[:, 0], z).errors[
        "gap"
    ] == pytest.approx(1)
    problem = build([0], column, -np.eye(3)[0], cones)
    assert check(problem, "infeasible", None, None, z).errors["ray_residual"] == pytest.approx(1)
    problem = build([-1, 0, 0], column.T, [0], [Cone("zero", 1)])
    assert check(problem, "unbounded", z, x, None).errors["ray_residual"] == pytest.approx(1)
    problem = replace(problem, c=-column[:, 0], A=sp.csc_array((1, 3)))
    assert check(problem, "unbounded", z, x, None).errors["normalization"] == 0


def test_a_dot_product_is_rounded_once():
    random = np.random.default_rng(0)
    for _ in range(50):
        u, v = random.normal(size=(2, 9)) * 10.0 ** random.integers(-100, 100, (2, 9))
        u, v = np.r_[u, -1.0], np.r_[v, u @ v]
        assert exact_dot(u, v) == float(exactly(u) @ exactly(v))
