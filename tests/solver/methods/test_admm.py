"""Operator splitting: its projections, its answers, and when the solver chooses it."""

from itertools import count, groupby
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

from solver import Cone, Settings
from solver.certificate import check
from solver.cones.batch import Group
from solver.cones.product import batches_of
from solver.driver import choice
from solver.runtime.budget import Budget
from solver.settings import leaves_choice, restored_settings, stored_settings
from solver.validation import make_problem
from tests.solver.cones import samples
from tests.solver.cones.test_batches import NO_ROWS
from tests.solver.hsd.planted import MIXES, planted
from tests.solver.hsd.test_answers import proven
from tests.solver.hsd.test_matrix_variable import correlation, noise, posted
from tests.solver.hsd.test_running import traced

CONES = [Cone("nonneg", 4), Cone("soc", 5), Cone.psd(1), Cone.psd(5), Cone.psd(40), Cone("exp", 3)]
CONES += [Cone("pow", 3, 1, alpha) for alpha in (0.05, 0.5, 0.8)]
CONES += [Cone.logdet(order) for order in (1, 4, 20)]


@pytest.mark.parametrize("cone", CONES, ids=lambda cone: f"{cone.type}{cone.dim}")
def test_a_projection_is_moreaus_decomposition(cone):
    """v = s − z with s in the cone, z in its dual and sᵀz = 0, which only the projection meets."""
    group = Group(cone.type, np.array([cone.dim]), np.array([cone.alpha or 0.0]), cone)
    (batch,), random = batches_of(NO_ROWS, [group], Budget()), np.random.default_rng(0)
    for _ in range(20 if cone.dim > 100 else 300):
        v = random.normal(size=cone.dim) * 10 ** random.uniform(-2, 0, cone.dim)
        v *= random.random(cone.dim) < 0.9
        s = np.zeros(cone.dim)
        batch.project(v, s)
        z, nudge = s - v, np.zeros(cone.dim)
        batch.add_unit(nudge, 1e-11)
        s, z = s + nudge, z + nudge
        # A cost of 1 beside z keeps a z of nearly 0 from setting the scale.
        complementarity = make_problem(
            np.r_[z, 1], -np.eye(cone.dim + 1), [0] * (cone.dim + 1), [cone, Cone("zero", 1)]
        )
        assert check(
            complementarity, "optimal", np.r_[s, 0], np.r_[s, 0], np.r_[z, 1], 1e-8
        ).valid, v


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("mix", MIXES)
def test_planted_optimum(mix, quadratic):
    for seed in range(3):
        problem, optimum = planted(mix, seed, quadratic=quadratic)
        result = proven(problem, method="admm")
        assert (result.status, result.method) == ("optimal", "admm")
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("kind", ["genpow", "lp", "geometric", "hermitian", "logdet"])
def test_cones_that_are_rewritten(kind):
    problem = samples.generate("optimal", [samples.CONES[kind]] * 3, np.random.default_rng(0))
    result = proven(problem, method="admm")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(proven(problem).objective, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("mix", MIXES)
def test_no_optimum_is_claimed_where_there_is_none(mix, status):
    result, _ = traced(planted(mix, 0, status)[0], method="admm")
    assert result.status in ("stalled", "iteration_limit")


def weighted_correlation(*bounds, n=60):
    X, constraints = correlation(n)
    objective = cp.sum_squares(cp.multiply(1.5 + noise(n + 1)[:n, :n], X - noise(n)))
    return posted(objective, constraints + [sign * X[i, j] >= 0.9 for i, j, sign in bounds])


def methods_in(trace):
    return [name for name, _ in groupby("admm" if "rho" in each.extra else "hsd" for each in trace)]


def test_a_large_matrix_variable_is_split_unless_hsd_is_asked_for():
    problem = weighted_correlation()
    chosen, asked = proven(problem), proven(problem, method="hsd")
    assert [(r.status, r.method) for r in (chosen, asked)] == [
        ("optimal", "admm"),
        ("optimal", "hsd"),
    ]
    assert chosen.objective == pytest.approx(asked.objective, rel=1e-7)


def test_the_trial_takes_no_iterations_that_hsd_needs():
    problem = weighted_correlation()
    for limit, methods in (30, ["hsd"]), (201, ["admm", "hsd"]), (300, ["admm"]):
        result, trace = traced(problem, max_iterations=limit)
        assert (result.status, methods_in(trace)) == ("optimal", methods)


def test_a_small_one_is_not():
    assert methods_in(traced(weighted_correlation(n=20))[1]) == ["hsd"]


def test_the_interior_point_method_takes_over_and_proves_infeasibility():
    result, trace = traced(weighted_correlation((0, 1, 1), (1, 2, 1), (0, 2, -1)))
    assert (result.status, result.method) == ("infeasible", "hsd")
    assert methods_in(trace) == ["admm", "hsd"]


def test_it_takes_over_from_slow_convergence(monkeypatch):
    monkeypatch.setattr(choice, "affordable_steps", lambda *_: 10.0)
    monkeypatch.setattr(choice, "FEWEST_STEPS", 10)
    monkeypatch.setattr(choice, "_TRIAL_STEPS", 20)
    result, trace = traced(weighted_correlation())
    assert (result.status, methods_in(trace)) == ("optimal", ["admm", "hsd"])


def test_a_trial_that_stands_still_ends_sooner_than_a_slow_one():
    def steps_taken(fall):
        iterates = (SimpleNamespace(info=SimpleNamespace(distance=fall**k)) for k in count())
        return choice.STEPS * len(list(choice.while_promising(iterates, 4000, 1e-8)))

    assert (steps_taken(1.0), steps_taken(0.999)) == (200, 800)


def test_a_stored_job_remembers_whether_hsd_was_asked_for():
    for settings, free in (Settings(), True), (Settings(method="hsd"), False):
        assert leaves_choice(restored_settings(stored_settings(settings))) is free
