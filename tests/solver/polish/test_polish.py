"""Answers that only the posted units fail."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone, Settings, solve
from solver.budget import Budget
from solver.certificate import check_point
from solver.polish import Polisher
from solver.validation import make_problem
from tests.solver.hsd.planted import MIXES, planted, rescaled, svec
from tests.solver.hsd.test_answers import linear, proven


def geometric_program(seed, terms=30, n=10):
    """Minimize Σ exp(aᵢᵀx + βᵢ) by its epigraph, in which x has no cost. Also the optimum."""
    random = np.random.default_rng(seed)
    exponents = random.normal(size=(terms, n)) * (random.random((terms, n)) < 0.3)
    weights = random.uniform(0.5, 2, terms)
    exponents[-1] = -weights[:-1] @ exponents[:-1] / weights[-1]  # so that x = 0 is optimal
    A, b = np.zeros((terms, 3, n + terms)), np.zeros((terms, 3))
    A[:, 0, :n], A[:, 2, n:] = -exponents, -np.eye(terms)
    b[:, 0], b[:, 1] = np.log(weights), 1
    c = np.repeat([0, 1], (n, terms))
    problem = make_problem(c, A.reshape(3 * terms, -1), b.ravel(), [Cone("exp", 3, terms)])
    return problem, weights.sum()


def with_columns_times(problem, factors):
    A = sp.csc_array(problem.A @ sp.diags_array(factors))
    return replace(problem, A=A.sorted_indices(), c=problem.c * factors)


@pytest.mark.parametrize("unit", [1e4, 1e8])
def test_costless_columns_in_huge_units(unit):
    for seed in range(4):
        problem, optimum = geometric_program(seed)
        result = proven(with_columns_times(problem, np.where(problem.c == 0, unit, 1e-8)))
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, 1e-7))


def test_a_limit_below_rounding_is_met_with_a_warning_and_to_the_last_digits():
    problem = geometric_program(0)[0]
    problem = with_columns_times(problem, np.where(problem.c == 0, 1e11, 1.0))
    result = proven(problem)
    assert result.status == "optimal"
    assert "order of their indices" in result.warnings[0]
    for column, cost in zip(problem.A.T.toarray(), problem.c, strict=True):
        terms = [Fraction(a) * Fraction(z) for a, z in zip(column, result.z, strict=True)]
        assert cost or abs(sum(terms)) <= 1e-15 * sum(map(abs, terms))


def test_a_point_that_no_doubles_can_show_is_blamed_on_the_units():
    random, identity = np.random.default_rng(0), svec(np.eye(12))
    A = random.normal(size=(len(identity), 60))
    A -= np.outer(identity, identity @ A) / 12
    problem = make_problem(np.eye(61)[0], np.c_[-identity, A], A[::-1, 0], [Cone.psd(12)])
    assert proven(problem).status == "optimal"
    result = solve(with_columns_times(problem, np.where(problem.c == 0, 1e16, 1.0)))
    assert result.status == "stalled"
    assert "Rescale" in result.warnings[0]


def test_natural_units_need_no_warning():
    assert not proven(geometric_program(0)[0]).warnings


@pytest.mark.parametrize("mix", MIXES)
def test_a_point_that_is_far_off_stays_refused(mix):
    problem = planted(mix, 0)[0]
    early = solve(problem, Settings(max_iterations=3))
    with np.errstate(all="ignore"):
        vectors = Polisher(problem, Budget()).point(early.x, early.s, early.z, 1e-8)
    assert check_point(problem, *vectors).status is None


@pytest.mark.parametrize("mix", ["lp", "soc", "exp", "pow"])
def test_noise_is_removed_without_leaving_the_cones(mix):
    problem, optimum = planted(mix, 1)
    result, random = solve(problem), np.random.default_rng(0)
    x = result.x + 1e-9 * random.normal(size=len(result.x))
    assert check_point(problem, x, result.s, result.z, 1e-11).errors["primal_residual"] > 1e-10
    with np.errstate(all="ignore"):
        vectors = Polisher(problem, Budget()).point(x, result.s, result.z, 1e-11)
    verdict = check_point(problem, *vectors)
    assert (verdict.status, verdict.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
    assert verdict.errors["primal_residual"] <= 1e-11


def crowded_ray(conflict):
    """Equalities of size 1e25 tie one column to each of 150 others; then y ≤ 0, y ≥ `conflict`."""
    random = np.random.default_rng(0)
    ties = 1e25 * np.c_[random.uniform(1, 2, 150), -np.diag(random.uniform(1, 2, 150))]
    rows = np.zeros((2, 153))
    rows[:, -2:] = [[1, 0], [-1, -conflict]]
    return linear(-np.eye(152)[0], rows, np.pad(ties, ((0, 0), (0, 2))))


def test_a_ray_that_no_doubles_can_show_is_no_claim():
    result = solve(crowded_ray(-1.0))
    assert result.status in ("stalled", "iteration_limit")
    assert "looks unbounded" in result.warnings[0]


def test_such_a_ray_hides_no_conflict():
    assert proven(crowded_ray(1e-3)).status == "infeasible"


def test_polishing_is_repeatable():
    problem = rescaled(planted("lp", 7, "unbounded", True)[0], 7)[0]
    first, second = solve(problem), solve(problem)
    assert first.status == "unbounded"
    assert first.x.tolist() == second.x.tolist()
