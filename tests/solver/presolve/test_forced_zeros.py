"""Powers and geometric means of something that must be zero: the optimum has no multipliers."""

from itertools import product

import numpy as np
import pytest

from solver import Cone, solve
from solver.certificate import check
from solver.presolve.forced_zeros import on_forced_face
from solver.validation import make_problem

# The rows of a cone that says u² ≤ fg, from those of f, g and u.
ROOTS = {
    "soc": (Cone("soc", 3), np.array([[1, 1, 0], [0, 0, 2], [1, -1, 0]])),
    "rsoc": (Cone("rsoc", 3), np.diag([0.5, 1, 1])),
    "pow": (Cone("pow", 3, alpha=0.5), np.eye(3)),
    "genpow": ({"type": "genpow", "alpha": [0.5, 0.5], "dim": 3}, np.eye(3)),
}


def tower(kind, limit, origin=0.0, limited="nonneg"):
    """Maximize y + t₃, where t₃ ≤ (x − origin)^⅛ y^⅞, y ≤ 2 and x − origin ≤ `limit`."""
    (cone, rows), (x, y, *t) = ROOTS[kind], np.eye(5)
    roots = [rows @ np.array([f, y, u]) for f, u in zip([x, *t[:2]], t, strict=True)]
    A = np.vstack([x, y, -np.vstack(roots)])
    b = np.r_[limit, 2.0, np.zeros(9)] + origin * A[:, 0]
    cones = [Cone(limited, 1), Cone("nonneg", 1), cone, cone, cone]
    return make_problem(y + t[-1], A, b, cones, offset=1.0, sense="max")


def test_the_true_optimum_comes_back_with_a_proof_or_the_reason_for_none():
    reasons = []
    for kind, place in product(ROOTS, [(0.0, "nonneg"), (0.0, "zero"), (0.1, "zero")]):
        problem = tower(kind, 0.0, *place)
        assert {cone.type for cone in on_forced_face(problem).problem.cones} == {"zero", "nonneg"}
        result = solve(problem)
        reasons.append(result.reason)
        assert result.objective == pytest.approx(3.0, abs=1e-4), (kind, place)
        np.testing.assert_allclose(result.x, [place[0], 2, 0, 0, 0], atol=1e-4)
        is_proved = check(problem, "near_optimal", result.x, result.s, result.z).valid
        assert (result.status != "stalled") == is_proved == (result.reason != "on_face")
        assert any("no z can prove" in warning for warning in result.warnings) != is_proved
        assert result.errors.get("on_face", 0 if is_proved else 1) < 1e-6
    assert reasons.count("on_face") >= 4


@pytest.mark.parametrize("kind", ROOTS)
def test_a_factor_that_is_only_small_is_left_alone(kind):
    assert on_forced_face(tower(kind, 1e-12)) is None
    assert on_forced_face(tower(kind, 1e-12, 0.1, "zero")) is None


def test_a_zero_is_seen_through_the_rounding_of_its_constants():
    problem = tower("soc", 0.0, 0.1, "zero")
    problem.b[2:] *= 1 + np.finfo(float).eps
    assert on_forced_face(problem) is not None


def test_a_problem_without_rows_has_no_face():
    assert on_forced_face(make_problem([1.0], np.empty((0, 1)), [], [], np.eye(1))) is None
