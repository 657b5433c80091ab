"""Rows that a search for a strictly feasible point may leave out."""

import numpy as np

from solver import Cone, Settings
from solver.driver.driver import solve_aside
from solver.linalg.svec import unpacked
from solver.presolve.recession import loose_rows
from solver.runtime.budget import Budget
from solver.termination.divergence import is_strictly_feasible
from solver.validation import make_problem
from tests.solver.hsd.planted import svec


def moments(limits=()):
    """A Hankel matrix of the moments 1 to 6, after limits (k, u) that say moment k ≤ u."""
    sums = np.add.outer(np.arange(4), np.arange(4))
    A = -np.column_stack([svec(1.0 * (sums == k)) for k in range(1, 7)])
    rows = np.eye(6)[[k - 1 for k, _ in limits]]
    b = np.r_[[limit for _, limit in limits], svec(1.0 * (sums == 0))]
    return make_problem(np.ones(6), np.r_[rows, A], b, [Cone("nonneg", len(rows)), Cone.psd(4)])


def has_interior(problem):
    def solve(widest, tolerance):
        return solve_aside(widest, Settings(tolerance=tolerance), Budget(), screen=False)

    return is_strictly_feasible(problem, solve)


def test_moments_go_from_the_highest_down_to_one_that_has_a_limit():
    for limits, order in (((), 1), ([(2, 1.0)], 2), ([(4, 1.0)], 3), ([(6, 1.0)], 4)):
        loose = loose_rows(moments(limits))
        assert not loose[: len(limits)].any()
        kept = np.arange(4) < order
        assert np.array_equal(unpacked(1.0 * loose[len(limits) :]) == 0, np.outer(kept, kept))


def test_a_column_that_lowers_a_diagonal_entry_too_frees_nothing():
    A = svec(np.diag([1.0, -1.0]))[:, None]
    assert not loose_rows(make_problem([0], A, np.zeros(3), [Cone.psd(2)])).any()


def test_what_is_left_decides_whether_there_is_an_interior():
    assert has_interior(moments([(2, 0.01)]))
    assert not has_interior(moments([(2, 0.0)]))
