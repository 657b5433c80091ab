"""A troubled step is mended where it is, and the run goes on."""

from itertools import islice

import numpy as np
import pytest

from solver import Cone, Settings, make_problem, solve
from solver.certificate import check
from solver.cones.product import batches_of
from solver.driver import starts
from solver.kkt.extended import ExtendedSystem
from solver.kkt.orthogonal import OrthogonalSystem
from solver.kkt.sparse import SparseSystem
from solver.methods.hsd import homogeneous, stepper
from solver.methods.hsd.homogeneous import Homogeneous
from solver.methods.hsd.recovery import Step, needs_more_digits, rebalanced
from solver.presolve.pipeline import presolve
from solver.runtime.budget import Budget
from solver.standard.point import inner_product
from solver.termination.residuals import Residuals
from tests.solver.hsd.planted import MIXES, planted
from tests.solver.hsd.test_semidefinite_accuracy import cut


@pytest.fixture
def one_start(monkeypatch):
    monkeypatch.setattr(starts, "FRESH_STARTS", {})


def lose_accuracy_near_the_end(monkeypatch):
    monkeypatch.setattr(stepper, "compiled_operations", lambda *_: None)
    monkeypatch.setattr(Step, "misses_dual", lambda step, goal: step.before.distance < 1e-4)
    monkeypatch.setattr(Step, "is_progress", property(lambda step: step.before.distance >= 1e-4))


@pytest.mark.parametrize("mix", MIXES)
def test_a_step_that_misses_escalates_and_the_run_goes_on(mix, monkeypatch):
    problem, optimum = planted(mix, 0, quadratic=True)
    lose_accuracy_near_the_end(monkeypatch)
    method = Homogeneous(presolve(problem, Budget()), 1e-9, Budget())
    last = next(each for each in islice(method.iterates(), 30) if each.info.distance < 1e-9)
    is_semidefinite = any(cone.type == "psd" for cone in problem.cones)
    assert isinstance(method._system, OrthogonalSystem if is_semidefinite else ExtendedSystem)
    verdict = check(problem, "optimal", *last.vectors())
    assert verdict.valid and verdict.objective == pytest.approx(optimum, rel=1e-7, abs=1e-7)


def test_a_step_that_throws_the_digits_away_is_taken_again_even_with_a_dear_factor():
    method = Homogeneous(presolve(planted("soc", 0)[0], Budget()), 1e-9, Budget())
    near = next(each for each in method.iterates() if each.info.distance < 1e-9)
    method._system.ldl.entries = 10**6

    def needs_more(factor):
        before = near.info._replace(distance=1e-7, primal_norm=1e-7, primal_error=1e-7)
        after = before._replace(**dict.fromkeys(("distance", "primal_norm"), 1e-7 * factor))
        step = Step(near.point, before, near.point, after, (0.5, 0.5), 0.1, 0.0)
        return needs_more_digits(method._system, step, 1e-9, 0)

    assert needs_more(1e6) and not needs_more(10)


def test_near_the_end_a_step_that_only_centres_is_laboured():
    start = next(Homogeneous(presolve(planted("soc", 0)[0], Budget()), 1e-9, Budget()).iterates())

    def is_laboured(distance, sigma):
        info = start.info._replace(distance=distance)
        return Step(start.point, info, start.point, info, (0.5, 0.5), sigma, 0.0).is_laboured

    assert is_laboured(1e-7, 0.9)
    assert not is_laboured(1e-7, 0.5) and not is_laboured(1e-3, 0.9)


def test_a_factor_that_does_not_fit_leaves_the_run_in_doubles(monkeypatch, one_start):
    refused, reserve = [], Budget.reserve

    def reserve_too_much(budget, size, purpose):
        refused.extend([purpose] * ("extended" in purpose))
        reserve(budget, 1e12 if "extended" in purpose else size, purpose)

    monkeypatch.setattr(Budget, "reserve", reserve_too_much)
    lose_accuracy_near_the_end(monkeypatch)
    problem, optimum = planted("lp", 0)
    result = solve(problem, Settings(), memory_limit=1 << 30)
    assert refused
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))


def test_orthogonal_factors_meet_the_dual_equation_where_the_schur_complement_cannot():
    presolved = presolve(cut(12, np.ones((12, 12))), Budget(), reductions=False)
    iterates = Homogeneous(presolved, 1e-11, Budget()).iterates()
    point = next(each for each in iterates if each.info.distance < 1e-7).point
    form, residuals, misses = presolved.form, Residuals(presolved), []
    A, dual, primal = form.A.to_scipy(len(form.b)), residuals.r_d, residuals.r_p
    residuals.update(point)
    for kind in (OrthogonalSystem, SparseSystem):
        system = kind(form, batches_of(form, presolved.groups, Budget()), Budget())
        assert system.scale(point)
        system.factor()
        move = system.solve(-dual, -primal, -system.target_of(point) / 2)
        misses.append(np.abs(A.T @ move.z + dual).max())
        assert np.abs(A @ move.x + move.s + primal).max() < 1e-13 * np.abs(move.s).max()
        assert inner_product(point.s, move.z) + inner_product(point.z, move.s) == pytest.approx(
            -inner_product(point.s, point.z), rel=1e-2
        )
    assert misses[0] < 1e-13 and misses[0] < misses[1] / 100


def test_orthogonal_factors_meet_the_primal_equation_in_the_inequalities():
    problem = planted("psd", 0)[0]
    A, c = problem.A.toarray(), problem.c
    twice = make_problem(np.r_[c, c[0] / 3], np.c_[A, A[:, 0] / 3], problem.b, problem.cones)
    presolved = presolve(twice, Budget(), reductions=False)
    iterates = Homogeneous(presolved, 1e-8, Budget()).iterates()
    point = next(each for each in iterates if each.info.distance < 1e-8).point
    form, residuals = presolved.form, Residuals(presolved)
    residuals.update(point)
    system = OrthogonalSystem(form, batches_of(form, presolved.groups, Budget()), Budget())
    assert system.scale(point)
    system.factor()
    move = system.solve(-residuals.r_d, -residuals.r_p, -system.target_of(point) / 2)
    miss = form.A.to_scipy(len(form.b)) @ move.x + move.s + residuals.r_p
    assert np.abs(miss[form.zero :]).max() < 1e-14 * np.abs(move.x).max()


def profit(kind, best):
    """Maximize √(4·best·x) − x, or best·log x − x. No entry of the data is near the optimal x."""
    cone, A, b, gain = {
        "rsoc": (Cone("rsoc", 3), [[-1, 0], [0, 0], [0, -1]], [0, 0.5, 0], 2 * best**0.5),
        "pow": (Cone("pow", 3, alpha=0.9), [[-1, 0], [0, 0], [0, -1]], [0, 1, 0], best**0.1 / 0.9),
        "exp": (Cone("exp", 3), [[0, -1], [0, 0], [-1, 0]], [0, 1, 0], best),
    }[kind]
    return make_problem([-1, gain], A, b, [cone], sense="max")


@pytest.mark.parametrize("kind", ["rsoc", "pow", "exp"])
def test_new_units_keep_the_point_and_its_errors(kind, monkeypatch):
    monkeypatch.setattr(homogeneous, "rebalanced", lambda *_: None)
    monkeypatch.setattr("solver.presolve.balance._LEAST_IN_DATA", np.inf)
    old = presolve(profit(kind, 1e9), Budget())
    iterates = Homogeneous(old, 1e-8, Budget()).iterates()
    point, (new, moved) = next(
        (each.point, found)
        for each in islice(iterates, 50)
        if (found := rebalanced(old, each.point))
    )
    assert rebalanced(new, moved) is None
    for before, after in zip(
        old.restore(point.x, point.s, point.z, point.tau),
        new.restore(moved.x, moved.s, moved.z, moved.tau),
        strict=True,
    ):
        np.testing.assert_allclose(after, before, rtol=1e-9)
    assert moved.kappa / inner_product(moved.s, moved.z) == pytest.approx(
        point.kappa / inner_product(point.s, point.z)
    )
    gaps = (Residuals(units).update(at).gap for units, at in ((old, point), (new, moved)))
    assert next(gaps) == pytest.approx(next(gaps))


@pytest.mark.parametrize("best", [1e10, 1e14, 1e18])
def test_units_follow_an_optimum_that_the_data_do_not_show(best, one_start):
    result = solve(profit("pow", best))
    assert (result.status, result.objective) == ("optimal", pytest.approx(best / 9, rel=1e-6))
    assert not result.warnings


@pytest.mark.parametrize("mix", ["exp", "pow"])
def test_the_scaling_of_three_row_cones_holds_to_twelve_digits(mix, one_start):
    results = [solve(planted(mix, seed)[0], Settings(tolerance=1e-13)) for seed in range(8)]
    assert sum(result.status == "optimal" for result in results) >= 6
