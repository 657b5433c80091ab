import numpy as np
import pytest

from solver import Cone
from solver.certificate import check_point
from solver.presolve.canonical import canonical
from solver.presolve.facial import reduce_faces
from solver.validation import make_problem
from tests.solver.hsd.planted import planted, svec


def gram_problem(degree):
    """The least of x² − 2x, by a Gram matrix on 1, x, …, x^degree."""
    j, i = np.tril_indices(degree + 1)
    weights, powers = np.where(i == j, 1, np.sqrt(2)), np.arange(2 * degree + 1)[:, None]
    A = np.block([[powers == 0, (powers == i + j) * weights], [0 * i[:, None], -np.eye(len(i))]])
    b = np.r_[0, -2, 1, np.zeros(len(A) - 3)]
    return make_problem(
        -np.eye(len(i) + 1)[0], A, b, [Cone("zero", len(powers)), Cone.psd(degree + 1)]
    )


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_each_round_removes_a_power_that_cannot_occur(degree):
    form, groups, _ = reduce_faces(canonical(gram_problem(degree)))
    assert groups[-1].dims.tolist() == [3] and form.zero == len(form.b) - 3


def test_a_block_with_an_interior_is_left_alone():
    assert reduce_faces(canonical(gram_problem(1))) is None
    assert reduce_faces(canonical(planted("psd", 0)[0])) is None


@pytest.mark.parametrize("degree", [2, 3])
def test_the_duals_come_back_in_the_cone_with_the_same_residual_and_objective(degree):
    problem = gram_problem(degree)
    form, _, restore = reduce_faces(canonical(problem))
    z = np.r_[np.random.default_rng(0).normal(size=form.zero), svec(np.eye(2))]
    whole = restore(np.zeros(len(form.c)), np.zeros(len(z)), z, 1.0)[2]
    np.testing.assert_allclose(whole @ problem.A, z @ form.A.to_scipy(len(z)), atol=1e-9)
    assert whole @ problem.b == pytest.approx(z @ form.b)
    assert check_point(problem, 0 * form.c, 0 * z, whole).errors["dual_cone"] == 0
