"""`dikin.solve` and the CVXPY backend, with no service."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import dikin
from dikin.cvxpy import Dikin, _standard_form
from tests.stacks import EXAMPLES, ROOT

FLOOR = {
    "c": np.ones(2),
    "A": -sp.eye_array(2),
    "b": [-1, -2],
    "cones": [{"type": "nonneg", "dim": 2}],
}


@pytest.mark.parametrize("problem", [FLOOR, EXAMPLES / "diet.mps", EXAMPLES / "nonlinear.json"])
def test_the_answer_is_the_clients(client, problem):
    here, there = dict(dikin.solve(problem, tolerance=1e-7)), client.solve(problem, tolerance=1e-7)
    assert here | {"solve_seconds": 0} == dict(there) | {"solve_seconds": 0}


@pytest.mark.parametrize("change", [{"b": [1]}, {"c": [1, np.nan]}, {"settings": {"tolerence": 1}}])
def test_the_errors_are_the_clients(client, change):
    with pytest.raises(dikin.InputError) as there:
        client.solve(FLOOR | change)
    with pytest.raises(dikin.InputError) as here:
        dikin.solve(FLOOR | change)
    assert str(here.value) == str(there.value)


def test_a_users_own_solver_module_stays_theirs(tmp_path):
    """A refusal goes through the reader, and needs no second set of kernels."""
    (tmp_path / "solver.py").write_text("MINE = True")
    program = f"""import sys; sys.path.append({str(ROOT)!r}); import dikin
try: dikin.solve({{"c": []}})
except dikin.InputError as error: import solver; print(solver.MINE, error)"""
    output = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert output.startswith("True c: is empty")


def test_the_name_is_registered():
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.square(x), s)), [x >= 2, s <= 4])
    assert "DIKIN" in cp.installed_solvers()
    assert problem.solve(solver="DIKIN", eps=1e-9, max_iter=50) == pytest.approx(1)
    with pytest.warns(UserWarning, match="ignored: polish") as caught:
        problem.solve(solver="DIKIN", polish=True)
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver="DIKIN", max_iters=1)
    assert problem.solver_stats.num_iters == 1


def test_the_value_is_finite_where_a_tiny_weight_meets_a_huge_coefficient():
    for seed in range(3):
        incomes = np.random.default_rng(seed).lognormal(10, 0.9, 800)
        moments = np.c_[np.ones(800), incomes, incomes**2].T
        best = np.exp(-incomes / 1e4 - (incomes / 5e4) ** 2)
        best, weights = best / best.sum(), cp.Variable(800)
        entropy = cp.Maximize(cp.sum(cp.entr(weights)))
        problem = cp.Problem(entropy, [moments @ weights == moments @ best])
        assert problem.solve(solver="DIKIN") == pytest.approx(cp.entr(best).value.sum(), rel=1e-6)


def test_bisection_gets_inside_points():
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(cp.ceil(x)), [x >= 11.9, x <= 15.8])
    assert problem.solve(solver="DIKIN", qcp=True) == 16


def test_warm_starts_and_sweeps():
    x, aim = cp.Variable(4, nonneg=True), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(cp.norm(x - np.arange(4)) + aim), [cp.sum(x) == aim])
    first = problem.solve(solver="DIKIN")
    cold = problem.solver_stats.num_iters
    assert problem.solve(solver="DIKIN") == pytest.approx(first)
    assert problem.solver_stats.num_iters < cold
    assert x.value.min() >= 0
    pickle.dumps(problem._solver_cache)
    cases = Dikin().sweep(problem, {aim: [1, 10, -1]})
    assert [case.value for case in cases] == pytest.approx([first, 12, np.inf])


def test_a_conflict_names_the_users_constraints():
    y = cp.Variable(3, nonneg=True, name="y")
    problem = cp.Problem(cp.Minimize(0), [y >= -5, y <= np.array([1, 1, -1])])
    problem.solve(solver="DIKIN")
    members = problem.solver_stats.extra_stats.conflict
    found = {(m.get("index"), *m.get("entry", ()), m.get("variable")) for m in members}
    assert found == {(1, 2, None), (None, "y")}


@pytest.mark.parametrize("solver", ["DIKIN", Dikin(max_iter=99)])
def test_a_nonlinear_problem(solver):
    x = cp.Variable(2, bounds=[0, 3])
    area = x[0] * x[1] >= 4
    problem = cp.Problem(cp.Minimize(x[0] + 4 * x[1]), [area])
    assert problem.solve(solver=solver, nlp=True) == pytest.approx(3 + 16 / 3)
    assert area.dual_value == pytest.approx(4 / 3, rel=1e-5)


def test_a_small_side_keeps_its_digits_beside_a_large_one():
    x, reserves = cp.Variable(2), np.array([1e13 / 3, 1 / 3])
    problem = cp.Problem(cp.Minimize(cp.sum(x)), [cp.geo_mean(reserves + x) >= 1])
    b = _standard_form(problem.get_problem_data(Dikin())[0])["b"]
    assert sorted(b[-3:-1]) in ([2 / 3, 1e13 / 3], [1 / 3, 2e13 / 3])


def test_digits_that_are_lost_for_good_take_the_claim_away():
    u, v = cp.Variable(), cp.Variable()
    large, small = u + 1e12, v + 1 / 3
    cone = cp.SOC(0.3 * (large + small), cp.hstack([0.3 * (large - small), 0.6e6]))
    problem = cp.Problem(cp.Minimize(v), [cone, u <= 0])
    with pytest.warns(UserWarning) as caught:
        problem.solve(solver="DIKIN")
    assert any("rounded the constants" in str(each.message) for each in caught)
    assert problem.status == "optimal_inaccurate"
