from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone, Series, Settings, make_problem, solve
from solver.kkt.sparse import SparseSystem
from solver.presolve.light import LightPresolve
from tests.solver.explain.ill_posed import CASES, posed
from tests.solver.hsd.planted import MIXES, planted, rescaled, svec


def start_at(result):
    return Settings(start={"x": result.x, "s": result.s, "z": result.z})


def nudged(problem, seed):
    """A change that keeps both sides feasible."""
    random, result = np.random.default_rng(seed), solve(problem, Settings(max_iterations=2))
    weight = 0.01 * random.uniform(0.5, 1)
    b, c = problem.A @ result.x + result.s, -problem.P @ result.x - problem.A.T @ result.z
    return replace(
        problem, b=(1 - weight) * problem.b + weight * b, c=(1 - weight) * problem.c + weight * c
    )


@pytest.mark.parametrize("mix", MIXES)
def test_a_nearby_answer_saves_iterations_in_any_units(mix):
    cold_total = warm_total = 0
    for seed in range(6):
        problem = planted(mix, seed, quadratic=seed % 2)[0]
        pair = problem, nudged(problem, seed)
        old, new = (rescaled(each, seed, decades=2)[0] for each in pair)
        cold, warm = solve(new), solve(new, start_at(solve(old)))
        assert (warm.status, cold.status) == ("optimal", "optimal")
        assert warm.objective == pytest.approx(cold.objective, rel=1e-6, abs=1e-7)
        cold_total, warm_total = cold_total + cold.iterations, warm_total + warm.iterations
    assert warm_total < 0.9 * cold_total


def test_a_start_is_carried_into_the_dual():
    cost, size = np.random.default_rng(0).normal(size=(12, 12)), 12 * 13 // 2
    A = sp.vstack([svec(np.eye(12))[None], -sp.eye_array(size)])
    cones = [Cone("zero", 1), Cone.psd(12)]
    problem = make_problem(svec(cost + cost.T), A, np.r_[1.0, np.zeros(size)], cones)
    light, result = LightPresolve(problem), solve(problem)
    assert light.presolved.dualized
    back = light.presolved.restore(*light.carry(result.x, result.s, result.z), 1.0)
    for found, given in zip(back, (result.x, result.s, result.z), strict=True):
        assert found == pytest.approx(given, abs=1e-7)


@pytest.mark.parametrize("size", [0.0, 1.0, 1e6, 1e300])
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("mix", ["lp", "all"])
def test_a_bad_start_changes_no_claim(mix, status, size):
    problem, optimum = planted(mix, 1, status, tight=False)
    (m, n), random = problem.A.shape, np.random.default_rng(0)
    start = {name: size * random.normal(size=n if name == "x" else m) for name in "xsz"}
    result = solve(problem, Settings(start=start))
    assert result.status == status
    assert result.objective == pytest.approx(optimum, abs=1e-6)
    if status != "optimal" or size > 1e8:
        assert "given up for a cold start" in result.warnings[0]


def test_a_start_from_diverged_iterates_proves_nothing_false():
    claims = 0
    for name in (name for name in CASES if name.endswith(("/soc", "/exp"))):
        problem, primal, _ = posed(CASES[name], "primal")
        cold = solve(problem)
        for iterations in (8, 20, 50):
            far = solve(problem, Settings(max_iterations=iterations))
            if far.objective is None:
                continue
            result = solve(problem, start_at(far))
            assert result.status == cold.status, (name, iterations)
            if result.status in ("optimal", "near_optimal"):
                assert result.objective == pytest.approx(primal.value, abs=1e-2), (name, iterations)
                claims += 1
    assert claims >= 12


@pytest.mark.parametrize(
    ("cone", "start"),
    [(Cone("exp", 3), [-30, 1, 1e-13]), (Cone("pow", 3, alpha=0.9), [30, 1e-13, 1])],
)
def test_a_start_that_only_rounding_makes_feasible_is_no_optimum(cone, start):
    A, fixed = np.vstack([np.eye(3)[1:], -np.eye(3)]), np.round(start[1:])
    problem = make_problem(np.zeros(3), A, [*fixed, 0, 0, 0], [Cone("zero", 2), cone])
    warm = solve(problem, Settings(start={"x": start}))
    assert warm.status == solve(problem).status


@pytest.mark.parametrize("mix", ["lp", "soc"])
def test_a_series_keeps_its_newton_system_until_a_matrix_changes(mix, monkeypatch):
    base = planted(mix, 0, quadratic=True)[0]
    problems = [replace(nudged(base, k), offset=float(k)) for k in range(6)]
    problems.append(replace(base, A=1.01 * base.A))
    expected = [solve(problem).objective for problem in problems]
    built, build, series = [], SparseSystem.__init__, Series()
    monkeypatch.setattr(SparseSystem, "__init__", lambda *a: built.append(1) or build(*a))
    found = [solve(problem, series=series).objective for problem in problems]
    assert found == pytest.approx(expected, abs=1e-6)
    assert len(built) == 3  # the cold start, the first warm one, and the new A


def test_a_series_follows_bounds_that_come_and_go_and_other_shapes():
    base, series = make_problem([-1], [[1], [1]], [1, 2], [Cone("nonneg", 2)]), Series()
    for b, optimum in ([1, 2], -1), ([3, 2], -2), ([3, 1e20], -3), ([1e20] * 2, None), ([5, 4], -4):
        result = solve(replace(base, b=np.array(b, float)), series=series)
        assert result.objective == pytest.approx(optimum)
        assert result.warnings == []
    problem, optimum = planted("lp", 0)
    assert solve(problem, series=series).objective == pytest.approx(optimum)
