"""Nearest-matrix models as CVXPY writes them, which are solved without a Schur complement."""

import cvxpy as cp
import numpy as np
import pytest

from solver import Cone, LimitError, solve
from solver.cones.batch import Group
from solver.cones.types.psd.spectral import Spectral
from solver.driver import starts
from solver.methods.hsd.homogeneous import Homogeneous
from solver.presolve import matrix_variable
from solver.runtime.budget import Budget
from solver.standard.point import Point
from solver.validation import make_problem
from tests.solver.hsd.planted import svec
from tests.solver.hsd.test_answers import proven

DISTANCES = {"squares": cp.sum_squares, "norm": lambda difference: cp.norm(difference, "fro")}
either_distance = pytest.mark.parametrize("distance", DISTANCES.values(), ids=DISTANCES)


def posted(objective, constraints):
    data = cp.Problem(cp.Minimize(objective), constraints).get_problem_data(cp.CLARABEL)[0]
    dims = data["dims"]
    cones = [Cone("zero", dims.zero), Cone("nonneg", dims.nonneg)]
    cones += [Cone("soc", dim) for dim in dims.soc] + [Cone.psd(order) for order in dims.psd]
    return make_problem(data["c"], data["A"], data["b"], cones, data.get("P"))


def noise(n):
    half = np.random.default_rng(n).uniform(-0.5, 0.5, (n, n))
    return half + half.T


def correlation(n, **attributes):
    X = cp.Variable((n, n), **(attributes or {"symmetric": True}))
    return X, [cp.diag(X) == 1, X >> 0]


def dykstra(C):
    X, correction = C, 0.0
    for _ in range(2000):
        values, vectors = np.linalg.eigh(X - correction)
        projected = vectors * np.maximum(values, 0) @ vectors.T
        correction, X = projected - (X - correction), projected.copy()
        np.fill_diagonal(X, 1)
        if abs(X - projected).max() < 1e-10:
            return X
    raise AssertionError("the projections did not converge")


@pytest.fixture
def at_any_size(monkeypatch):
    monkeypatch.setattr(matrix_variable, "_LEAST_DIM", 1)
    monkeypatch.setattr(matrix_variable, "_is_worthwhile", lambda variable: True)


def spectral(problem, monkeypatch):
    """Solved with the ordinary path out of reach."""
    with monkeypatch.context() as patch:
        patch.delattr(starts, "presolve")
        return proven(problem, method="hsd")


def test_the_block_inverts_its_operator():
    random, n, sigma = np.random.default_rng(0), 6, 0.7
    S, Z = (root @ root.T for root in random.normal(size=(2, n, n)))
    block, point = Spectral(0, Group("psd", np.array([21]), np.zeros(1))), Point(0, 21)
    point.s[:], point.z[:] = svec(S), svec(Z)
    assert block.scale(point, np.empty(0), np.empty(0))
    block.diagonalize(sigma)
    # H⁻¹s = z, so this force is balanced at u = s + rest.
    rest = random.normal(size=21)
    u = block.resolve(sigma * (point.s + rest) + point.z, rest)
    np.testing.assert_allclose(u, point.s + rest, atol=1e-9)
    whole = np.array([block.resolve(unit) for unit in np.eye(21)])
    for places in ([0, 2, 5, 20], [0, 1, 7, 9, 19]):
        part = block.inverse_at(np.array(places), Budget())
        np.testing.assert_allclose(part, whole[np.ix_(places, places)], atol=1e-12)


@either_distance
def test_the_answer_is_that_of_alternating_projections(distance, monkeypatch):
    (X, constraints), C = correlation(45), noise(45)
    result, nearest = spectral(posted(distance(X - C), constraints), monkeypatch), dykstra(C)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(distance(nearest - C).value, rel=1e-7)
    np.testing.assert_allclose(result.s[-1035:], svec(nearest), atol=1e-3)


def variants(X, y):
    return {
        "bounds": [X[0, 1:4] >= 0.3, X[2, 3] <= -0.1, X[4, 5] == 0.5, X[5, 4] == 0.5],
        "long rows": [cp.sum(X) <= 5, cp.trace(X) == 10],
        "small cone": [cp.norm(X[0, 1:5] - y[0]) <= 0.1, y >= 0.2, cp.sum(y) == 1],
        "large cone": [cp.norm(X - np.eye(10), "fro") <= 0.5],
    }


@either_distance
@pytest.mark.parametrize("variant", ["bounds", "long rows", "small cone", "large cone"])
def test_other_constraints_give_the_ordinary_answer(distance, variant, monkeypatch, request):
    X, constraints = correlation(10)
    problem = posted(distance(X - noise(10)), constraints + variants(X, cp.Variable(3))[variant])
    ordinary = proven(problem)
    request.getfixturevalue("at_any_size")
    result = spectral(problem, monkeypatch)
    assert (result.status, result.objective) == ("optimal", pytest.approx(ordinary.objective))


@either_distance
def test_symmetry_stated_by_equalities(distance, at_any_size, monkeypatch):
    (X, constraints), C = correlation(10, symmetric=False), noise(10)
    result = spectral(posted(distance(X - C), [*constraints, X == X.T]), monkeypatch)
    assert result.objective == pytest.approx(distance(dykstra(C) - C).value)


@either_distance
def test_a_few_entries_of_another_weight(distance, monkeypatch, request):
    (X, constraints), weights = correlation(10), np.ones((10, 10))
    weights[0, 1], weights[2, 5], weights[5, 2] = 30.0, 0.1, 0.1
    problem = posted(distance(cp.multiply(weights, X - 3 * noise(10))), constraints)
    ordinary = proven(problem)
    request.getfixturevalue("at_any_size")
    assert spectral(problem, monkeypatch).objective == pytest.approx(ordinary.objective)


def test_a_projection_has_no_border(at_any_size, monkeypatch):
    X, C = cp.Variable((10, 10), PSD=True), noise(10)
    result = spectral(posted(cp.sum_squares(X - C), []), monkeypatch)
    assert result.objective == pytest.approx((np.minimum(np.linalg.eigvalsh(C), 0) ** 2).sum())


@either_distance
@pytest.mark.parametrize("samples", [4, 40])
def test_a_correlation_matrix_is_its_own_nearest(distance, samples, at_any_size, monkeypatch):
    X, constraints = correlation(10)
    C = np.corrcoef(np.random.default_rng(0).normal(size=(10, samples)))
    result = spectral(posted(distance(X - C), constraints), monkeypatch)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-7))


@either_distance
def test_infeasible(distance, at_any_size):
    X, constraints = correlation(10)
    for conflict in ([X[0, 1] >= 0.9, X[1, 2] >= 0.9, X[0, 2] <= 0], [cp.trace(X) == 11]):
        problem = posted(distance(X - noise(10)), constraints + conflict)
        assert matrix_variable.presolve_matrix_variable(problem)
        assert proven(problem).status == "infeasible"


def test_the_careful_start_of_a_large_block_stays_spectral(monkeypatch):
    def stall_at_first(method):
        return iterates(method) if method._careful else iter(())

    iterates, (X, constraints) = Homogeneous.iterates, correlation(64)
    monkeypatch.setattr(Homogeneous, "iterates", stall_at_first)
    result = spectral(posted(cp.sum_squares(X - noise(64)), constraints), monkeypatch)
    assert result.status == "optimal"


def test_other_structures_keep_the_ordinary_path():
    (X, constraints), C = correlation(45), noise(45)
    for objective, more in (
        (cp.trace(C @ X), []),
        (cp.sum_squares(cp.multiply(1 + abs(C), X - C)), []),
        (cp.norm(X @ C - C, "fro"), []),
        (cp.sum_squares(X - C), [X >= -0.1]),
    ):
        assert not matrix_variable.presolve_matrix_variable(posted(objective, constraints + more))


def test_the_memory_limit():
    X, constraints = correlation(45)
    with pytest.raises(LimitError, match="the matrix variable"):
        solve(posted(cp.norm(X - noise(45), "fro"), constraints), memory_limit=1_200_000)


def test_a_singular_correlation_matrix_to_a_tight_tolerance():
    X, constraints = correlation(45)
    C = np.corrcoef(np.random.default_rng(0).normal(size=(45, 4)))
    assert proven(posted(cp.norm(X - C, "fro"), constraints), tolerance=1e-10).status == "optimal"
