"""The last digits of semidefinite programs, above all of those without a dual interior."""

import numpy as np
import pytest

from solver import Cone
from solver.cones.product import batches_of
from solver.kkt.refinement import refine_dual
from solver.kkt.sparse import SparseSystem
from solver.methods.hsd.start import lacks_dual_interior
from solver.presolve.pipeline import presolve
from solver.runtime.budget import Budget
from solver.standard.point import Point
from solver.termination.residuals import Residuals
from solver.validation import make_problem
from tests.solver.hsd.planted import svec
from tests.solver.hsd.test_answers import proven
from tests.solver.hsd.test_semidefinite import cycle_laplacian


def system_of(problem):
    presolved = presolve(problem, Budget(), reductions=False)
    batches = batches_of(presolved.form, presolved.groups, Budget())
    return SparseSystem(presolved.form, batches, Budget()), Residuals(presolved)


def cut(n, *costless):
    """The dual of: minimize ⟨L, Z⟩ with diag Z = 1, and ⟨M, Z⟩ = 0 for each of `costless`."""
    members = [*map(np.diag, np.eye(n)), *costless]
    A, c = np.column_stack([*map(svec, members)]), np.r_[-np.ones(n), np.zeros(len(costless))]
    return make_problem(c, A, svec(cycle_laplacian(n)), [Cone.psd(n)])


@pytest.mark.parametrize("n", [20, 50])
def test_the_bisection_of_a_cycle(n):
    result = proven(cut(n, np.ones((n, n))))
    assert result.status == "optimal"
    assert -result.objective == pytest.approx(n * (2 - 2 * np.cos(2 * np.pi / n)), rel=1e-6)


def test_only_a_costless_semidefinite_column_rules_out_a_dual_interior():
    def lacks(*costless):
        return lacks_dual_interior(system_of(cut(20, *costless))[0])

    ones = np.ones((20, 20))
    assert [lacks(ones), lacks(-ones)] == [True, True]
    assert [lacks(), lacks(ones - np.eye(20))] == [False, False]


def off_the_dual_equation(size):
    """A system, its residuals, and an interior point whose dual residual has this size."""
    random, n = np.random.default_rng(0), 12
    A = random.normal(size=(n * (n + 1) // 2, 20))
    system, residuals = system_of(
        make_problem(-A.T @ svec(np.eye(n)), A, svec(np.eye(n)), [Cone.psd(n)])
    )
    point, matrix = Point(20, len(A)), system.form.A.to_scipy(len(A)).toarray()
    point.data[-2:], point.s[:] = 1.0, system.form.b
    unit = svec(np.eye(n))
    point.z[:] = unit * np.linalg.lstsq(matrix.T @ unit[:, None], -system.form.c)[0]
    point.z += size * point.z.max() * np.linalg.qr(matrix)[0] @ random.normal(size=20)
    return system, residuals, point


def test_a_direction_is_mended_where_the_factor_is_far_off():
    system, residuals, point = off_the_dual_equation(1e-3)
    assert system.scale(point)
    system.factor()
    system.ldl.factor(system.ldl.diagonal * np.where(np.arange(20) < 4, 1e3, 1))
    residuals.update(point)
    system.allow(1e-13, 1e-13)
    move, A = (
        system.solve(-residuals.r_d, 0 * point.s, 0 * point.s, -1),
        system.form.A.to_scipy(len(point.z)),
    )
    assert np.linalg.norm(A.T @ move.z + residuals.r_d) > 1e-5
    refine_dual(system, -residuals.r_d, move)
    assert np.linalg.norm(A.T @ move.z + residuals.r_d) < 2e-13
