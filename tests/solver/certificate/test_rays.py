import dataclasses

import numpy as np
import pytest

from solver import Cone
from solver.certificate import check
from tests.solver.certificate.cases import KINDS, ROOT2, build, generate, pack, run_clarabel

E20 = np.exp(20)


def nonneg(dim):
    return Cone("nonneg", dim)


def assert_only_cancellation_fails(verdict):
    assert not verdict.valid
    assert [name for name, size in verdict.errors.items() if size > 1e-6] == ["cancellation"]


@pytest.mark.parametrize(
    ("A", "b", "cones", "z"),
    [
        ([[-1]], [-1e11], [nonneg(1)], [1]),
        ([[-1, 1e11], [0, -1]], [0, -1], [nonneg(2)], [1e-11, 1]),
        ([[-1], [1]], [-1e11, 1e11], [nonneg(2)], [1 + 1e-7, 1]),
        ([[0], [0], [-1]], [20, 1, 0], [Cone("exp", 3)], [-1, 18, np.exp(-18.9)]),
        ([[-1], [0], [0]], [0, 1, 1e5], [Cone("rsoc", 3)], [6e-11, 0.9, -1e-5 * 1.01]),
        ([[-1], [0], [0]], [0, 1e5 * ROOT2, 1], [Cone.psd(2)], [2e-10, -1e-5 * ROOT2, 1]),
        ([[-1], [0], [0]], [0, 1, 1e5], [Cone("pow", 3, alpha=0.5)], [2e-10, 1, -2e-5]),
    ],
)
def test_a_feasible_problem_has_no_proof_of_infeasibility(A, b, cones, z):
    problem = build(np.zeros(len(A[0])), A, b, cones)
    z = np.array(z) / -(problem.b @ z)
    assert_only_cancellation_fails(check(problem, "infeasible", None, None, z))


@pytest.mark.parametrize(
    ("c", "A", "b", "cones", "P", "x", "s"),
    [
        ([-2], [], [], [], [[2e-9]], [1], []),
        ([-1e11], [[1]], [1], [nonneg(1)], None, [1], [0]),
        ([-1], [[1e-9]], [1], [nonneg(1)], None, [1], [0]),
        ([-1, 0], [[1, -1e9], [0, 1]], [0, 1], [nonneg(2)], None, [1, 1e-9], [0, 0]),
        (
            [-1, 1e-9],
            [[0, -1], [0, 0], [-1, 0]],
            [0, 0.5, 0],
            [Cone("rsoc", 3)],
            None,
            [1, 1e8],
            [1e8, 1e-8, 1],
        ),
        (
            [-1, 0],
            [[0, 1], [-1, 0], [0, 0], [0, -1]],
            [1e9, 0, 1, 0],
            [nonneg(1), Cone("exp", 3)],
            None,
            [1e9, 1e9],
            [0, 1e9, 1e9, 3e9],
        ),
    ],
)
def test_a_bounded_problem_has_no_improving_ray(c, A, b, cones, P, x, s):
    problem = build(c, A, b, cones, P)
    if cones and cones[-1].type == "exp":
        problem = dataclasses.replace(problem, c=problem.c * 1e8)
    scale = -(problem.c @ x)
    verdict = check(problem, "unbounded", np.array(x) / scale, np.array(s) / scale, None)
    assert_only_cancellation_fails(verdict)


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("kind", list(KINDS)[1:])
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_an_interior_point_ray_passes(status, kind, dual):
    cones = [dataclasses.replace(KINDS[kind], dual=dual), KINDS[kind], nonneg(3), KINDS["zero"]]
    for seed in range(5):
        problem = generate(status, cones, np.random.default_rng(seed))
        found, vectors = run_clarabel(problem, 1e-11)
        verdict = check(problem, status, *vectors)
        assert found == verdict.status == status, (seed, verdict)
        assert verdict.objective is verdict.dual_objective is None


def test_noise_on_a_huge_bound_spoils_no_proof():
    problem = build([0, 0], [[1, 0], [-1, 0], [0, 1]], [0, -1e-3, 1e12], [nonneg(3)])
    assert check(problem, "infeasible", None, None, [1100, 1100, 1e-13]).valid


def test_a_cone_that_just_misses_a_half_space():
    A = [[0, 0], [-1, 0], [0, -1], [-1, 0]]
    problem = build([0, 1], A, [1, 0, 0, -1 - 1e-4], [Cone("soc", 3), nonneg(1)])
    assert check(problem, "infeasible", *run_clarabel(problem, 1e-12)[1]).valid


def test_a_ray_must_be_normalized_and_in_its_cone():
    problem = build([0], [[1], [-1], [1]], [0, -1, 0], [nonneg(3)])
    assert check(problem, "infeasible", None, None, [1, 1, 0]).valid
    assert not check(problem, "infeasible", None, None, [2, 2, 0]).valid
    assert not check(problem, "infeasible", None, None, [2, 1, -1]).valid


def test_a_row_without_a_bound_stops_no_ray_and_proves_nothing():
    problem = build([1], [[1], [-1]], [np.inf, -1], [nonneg(2)], sense="max")
    assert check(problem, "unbounded", [1], [0, 1], None).valid
    assert not check(problem, "infeasible", None, None, [1, 1]).valid


@pytest.mark.parametrize(("change", "valid"), [(1e-7, False), (3e-12, False), (2e-13, True)])
def test_a_ray_is_exact_for_data_within_1e_12(change, valid):
    """Feasible from x = 1/change on."""
    problem = build([0, 0], [[-1, 1], [1 - change, -1]], [-1, 0], [nonneg(2)])
    assert check(problem, "infeasible", None, None, [1, 1]).valid == valid
    assert not check(problem, "infeasible", None, None, [1, 1], cancellation=1e-14).valid


@pytest.mark.parametrize(("ridge", "valid"), [(1e-9, False), (1e-13, False), (0, True)])
def test_a_ray_has_no_curvature(ridge, valid):
    problem = build([-1, 0], [], [], [], np.ones((2, 2)) + ridge * np.eye(2))
    assert check(problem, "unbounded", [1, -1], [], None).valid == valid


def test_a_far_power_is_no_conflict():
    """x ≥ 1e8 and ‖(t − 1, 2x)‖ ≤ t + 1, whose two coefficients of t cancel to 1e-13 here."""
    A, cones = [[-1, 0], [0, -1], [0, -1], [-2, 0]], [nonneg(1), Cone("soc", 3)]
    problem, tilt = build([0, 1], A, [-1e8, 1, -1, 0], cones), 4e-7
    z = np.array([2 * tilt, np.hypot(1, tilt), -1, -tilt])
    assert_only_cancellation_fails(check(problem, "infeasible", None, None, z / -(problem.b @ z)))


def test_a_rough_ray_on_the_boundary_of_a_semidefinite_cone_is_repaired():
    """No input reaches the mode v, so P = vvᵀ is the only ray of the Riccati inequality."""
    random, (i, j) = np.random.default_rng(0), np.tril_indices(3)
    T, F, G = np.linalg.qr(random.normal(size=(3, 3)))[0], np.diag([0.5, -1, -2]), [[0], [1], [1]]
    F, G, units = T @ F @ T.T, T @ G, np.zeros((6, 3, 3))
    units[np.arange(6), i, j] = units[np.arange(6), j, i] = 1
    blocks = (np.block([[F.T @ P + P @ F, P @ G], [G.T @ P, 0]]) for P in units)
    A = -np.column_stack([*map(pack, blocks)])
    problem = build(-1.0 * (i == j), A, pack(np.eye(4)), [Cone.psd(4)])
    x = np.outer(T[:, 0], T[:, 0])[i, j] + 1e-9 * random.normal(size=6)
    vectors = x, -A @ x + 1e-8 * pack(np.eye(4)), None
    assert not check(problem, "unbounded", *vectors, repair=False).valid
    assert check(problem, "unbounded", *vectors).valid


def test_a_roughly_cancelled_ray_is_repaired():
    problem = build([0], [[1], [-1]], [0, -1e4], [nonneg(2)])
    vectors = None, None, [1.001e-4, 1e-4]
    assert not check(problem, "infeasible", *vectors, repair=False).valid
    assert check(problem, "infeasible", *vectors).valid


@pytest.mark.parametrize("kind", KINDS)
def test_no_scaling_turns_an_optimum_into_a_ray(kind):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        problem = generate("optimal", [KINDS[kind], nonneg(6), KINDS[kind]], rng, density=0.6)
        x, s, z = run_clarabel(problem)[1]
        far = dataclasses.replace(problem, b=problem.b * 1e9, c=problem.c * 1e9)
        assert not check(far, "infeasible", None, None, z / abs(far.b @ z)).valid
        assert not check(far, "unbounded", x / abs(far.c @ x), s / abs(far.c @ x), None).valid


@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e4])
@pytest.mark.parametrize("length", [1e4, 1e6, 1e8, 1e10])
def test_a_long_vector_that_slides_along_a_boundary_is_no_ray(length, unit):
    """‖(u, v)‖ ≤ t with t = u forces v = 0, so v has a minimum, and v ≤ −1 has no solution."""
    A, cones = np.array([[1, -1, 0], *-np.eye(3)]), [Cone("zero", 1), Cone("soc", 3)]
    units, s = np.array([unit, 1, 1 / unit]), np.array([0, np.hypot(length, 1), length, -1])
    for x in (s[1:], s[[2, 2, 3]]):
        problem = build(units * [0, 0, 1], A * units, np.zeros(4), cones)
        verdict = check(problem, "unbounded", x / units, s, None)
        assert not verdict.valid and verdict.errors["cancellation"] == 1


def test_a_sliding_vector_does_not_rule_out_a_far_point():
    """‖(u, 2)‖ ≤ t with t − u ≤ 1e-7 holds from t = 2e7 on."""
    A, b = [[1, -1], [-1, 0], [0, -1], [0, 0]], [1e-7, 0, 0, 2]
    problem, length = build([0, 0], A, b, [nonneg(1), Cone("soc", 3)]), 5e6
    z = np.array([length, np.hypot(length, 0.75), -length, -0.75])
    assert_only_cancellation_fails(check(problem, "infeasible", None, None, z))


def test_an_exact_ray_on_a_boundary_passes():
    A, cones = np.array([[1, -1, 0], *-np.eye(3)]), [Cone("zero", 1), Cone("soc", 3)]
    problem = build([-1, 0, 1], A, np.zeros(4), cones)
    assert check(problem, "unbounded", [1, 1, 0], [0, 1, 1, 0], None).valid


@pytest.mark.parametrize(("entry", "valid"), [(2e-16, True), (1e-12, True), (1e-10, False)])
def test_only_a_negligible_entry_is_taken_for_zero(entry, valid):
    problem = build([0, 0], [[1, -entry], [-1, 0], [0, -1]], [0, -1, 0], [nonneg(3)])
    assert check(problem, "infeasible", None, None, [1, 1, 0]).valid == valid
