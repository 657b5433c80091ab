"""Semidefinite programs whose block-diagonal part is closed."""

from itertools import product

import numpy as np
import pytest

from solver import Cone
from solver.presolve.canonical import canonical
from solver.presolve.symmetry import block_diagonalize
from solver.validation import make_problem
from tests.solver.hsd.planted import svec
from tests.solver.hsd.test_answers import proven


def monomials(degree):
    return [powers for powers in product(range(degree + 1), repeat=4) if sum(powers) <= degree]


def relaxation(costs, fixed=()):
    """The moment relaxation, of degree 6 in 4 variables, of a polynomial with these terms."""
    moments, basis = monomials(6), np.array(monomials(3))
    sums = basis[:, None] + basis
    A = -np.column_stack([svec(1.0 * (sums == powers).all(axis=2)) for powers in moments])
    fixed = {(0, 0, 0, 0): 1.0, **dict(fixed)}
    rows = np.array([[powers == moment for powers in moments] for moment in fixed])
    return make_problem(
        [costs.get(powers, 0.0) for powers in moments],
        np.vstack((rows, A)),
        np.r_[list(fixed.values()), np.zeros(len(A))],
        [Cone("zero", len(fixed)), Cone.psd(len(basis))],
    )


def smaller(problem):
    return block_diagonalize(*canonical(problem)[:2])


# Σ x⁶ − 3x², whose least value is −8.
EVEN = {tuple(k * row): cost for k, cost in ((6, 1.0), (2, -3.0)) for row in np.eye(4, dtype=int)}


def test_an_even_polynomial_keeps_its_even_moments_and_a_block_for_each_parity():
    problem = relaxation(EVEN, {(1, 0, 0, 0): 0.0})
    form, (blocks,), _ = smaller(problem)
    assert (len(form.c), form.zero) == (35, 1)
    assert sorted(blocks.dims) == [1] * 10 + [15] * 5
    assert proven(problem).objective == pytest.approx(-8)


def test_a_cost_or_a_limit_on_an_odd_moment_keeps_all_that_it_leads_to():
    tilted, pinned = relaxation(EVEN | {(1, 1, 0, 0): 1e-3}), relaxation(EVEN, {(1, 0, 0, 0): 2.0})
    assert len(smaller(tilted).form.c) == 35 + 15
    assert len(smaller(pinned).form.c) == 35 + 15
    assert proven(tilted).objective == pytest.approx(-8.001)
    assert proven(pinned).objective == pytest.approx(64 - 12 - 6)
    assert smaller(relaxation(EVEN | {tuple(row): 1.0 for row in np.eye(4, dtype=int)})) is None


def test_rays_are_rays_of_the_whole():
    assert proven(relaxation(EVEN, {(2, 0, 0, 0): -1.0})).status == "infeasible"
    assert proven(relaxation({(6, 0, 0, 0): -1.0})).status == "unbounded"


def test_every_column_may_go():
    diagonal = svec(np.eye(16))
    A = np.eye(len(diagonal))[:, diagonal == 0]
    problem = make_problem(np.zeros(A.shape[1]), A, diagonal, [Cone.psd(16)])
    assert not len(smaller(problem).form.c)
    assert proven(problem).status == "optimal"
