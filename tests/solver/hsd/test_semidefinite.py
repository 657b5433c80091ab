"""Matrix variables in the shape that modelling tools give them."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone, solve
from solver.presolve.pipeline import presolve
from solver.runtime.budget import Budget
from solver.validation import make_problem
from tests.solver.hsd.planted import svec
from tests.solver.hsd.test_answers import proven


def matrix_variable(cost, diagonal, extra_rows=None, extra_b=(), P=None, offset=0.0):
    """Minimize ⟨cost, X⟩ with diag X given and X ⪰ 0, over the entries of X's triangle."""
    n = len(cost)
    weights = svec(np.ones((n, n)))
    on_diagonal = sp.eye_array(len(weights), format="csr")[weights == 1][: len(diagonal)]
    extra = [] if extra_rows is None else [sp.csr_array(extra_rows)]
    A = sp.vstack([on_diagonal, *extra, sp.diags_array(-weights)])
    cones = [Cone("zero", len(diagonal)), Cone("nonneg", len(extra_b)), Cone.psd(n)]
    b = np.r_[diagonal, extra_b, 0 * weights]
    return make_problem(svec(cost) * weights, A, b, cones, P, offset=offset)


def cycle_laplacian(n):
    turn = np.roll(np.eye(n), 1, axis=0)
    return 2 * np.eye(n) - turn - turn.T


def test_a_matrix_variable_is_solved_through_the_dual():
    n = 41
    problem, trace = matrix_variable(-cycle_laplacian(n) / 4, np.ones(n), offset=1.0), []
    assert len(presolve(problem, Budget(), may_dualize=True).form.c) == n
    result = solve(problem, on_iterate=trace.append)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1 - n * (1 + np.cos(np.pi / n)) / 2, rel=1e-7)
    assert trace[-1].primal_objective == pytest.approx(result.objective, rel=1e-9)


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_rays_come_back_through_the_dual(status):
    n = 20
    if status == "infeasible":
        problem = matrix_variable(np.eye(n), np.ones(n), -np.eye(1, 210, 1), [-1.5])
    else:
        problem = matrix_variable(-np.eye(n), np.ones(n - 1))
    assert presolve(problem, Budget(), may_dualize=True).dualized
    assert proven(problem).status == status
