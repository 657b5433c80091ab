import runpy

import numpy as np
import pytest

from solver import Cone, CustomCone, InputError, LimitError, Settings, solve, solve_custom
from solver.methods.textbook.inexact.custom_cone import CustomBarrier
from solver.validation import make_problem
from tests.solver.sampling.cones import box_gradient, box_hessian, in_box, in_diamond, positive
from tests.stacks import EXAMPLES

TESTS = {"interior": [0, 0, 1], "contains": in_box, "dual_contains": in_diamond}
BARRIER = TESTS | {"dual_contains": None, "gradient": box_gradient, "hessian": box_hessian}
EITHER = pytest.mark.parametrize("functions", [TESTS, BARRIER], ids=["tests", "barrier"])
# The least t with |x − 1| ≤ t and |x − 5| ≤ t.
CHEBYSHEV = [0, 1], [[-1, 0], [-1, 0], [0, -1]], [-1, -5, 0]


def test_the_quartic_example_finds_the_global_minimum():
    result = runpy.run_path(str(EXAMPLES / "quartic.py"), run_name="__main__")["result"]
    p = np.polynomial.Polynomial([2, 1, -3, 0, 1])
    t = min(p.deriv().roots(), key=p)
    assert (result.status, result.method) == ("optimal", "monte_carlo")
    assert result.objective == pytest.approx(p(t), abs=1e-5)
    assert result.z[1] == pytest.approx(t, abs=1e-2)
    assert "functions that were supplied" in result.warnings[0]


def test_a_barrier_alone_reaches_the_default_tolerance():
    result = solve_custom(*CHEBYSHEV, [CustomCone(**BARRIER)])
    assert (result.status, result.method) == ("optimal", "inexact_short_step")
    assert result.x == pytest.approx([3, 2]) and in_diamond(result.z[None])


def test_custom_cones_mix_with_built_in_ones_in_any_order():
    rng = np.random.default_rng(0)
    orthant = CustomCone(interior=[1, 1, 1], contains=positive, dual_contains=positive)
    cones = [Cone("exp", 3), Cone("soc", 3), orthant, Cone("rsoc", 3), orthant, Cone("nonneg", 1)]
    inside = np.array([-1, 1, 2, 2, 1, 0, 1, 2, 3, 1, 1, 0, 3, 1, 1, 1.0])
    A = rng.standard_normal((16, 7)) * 10 ** rng.uniform(-1, 1, (16, 1))
    data = -A.T @ inside, A, inside
    result = solve_custom(*data, cones)
    plain = [Cone("nonneg", 3) if cone is orthant else cone for cone in cones]
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(make_problem(*data, plain)).objective, rel=1e-6)


@EITHER
def test_infeasible(functions):
    result = solve_custom([1], [[-1], [0], [0]], [0, 2, 1], [CustomCone(**functions)])
    assert result.status == "infeasible" and in_diamond(result.z[None])
    assert not result.extra


def test_unbounded():
    result = solve_custom([-1], [[-0.9], [-0.9], [-1]], [0, 0, 0], [CustomCone(**TESTS)])
    assert result.status == "unbounded" and in_box(result.s[None])


def test_no_status_is_granted_to_a_z_that_the_users_test_refuses():
    never = BARRIER | {"dual_contains": lambda y: np.zeros(len(y), dtype=bool)}
    result = solve_custom(*CHEBYSHEV, [CustomCone(**never)], Settings(max_iterations=900))
    assert result.status == "iteration_limit"
    assert result.errors["gap"] < 1e-5 and result.errors["dual_cone"] == np.inf


def test_a_barrier_proves_only_points_of_the_dual_cone():
    barrier, rng = CustomBarrier(CustomCone(**BARRIER), "cone"), np.random.default_rng(0)
    z = rng.standard_normal((300, 3))
    proved = np.array([barrier.proves_dual(each, np.array([0.3, -0.2, 1])) for each in z])
    assert proved.any() and in_diamond(z[proved]).all()


def test_a_barriers_root_survives_a_hessian_that_rounding_has_spoilt():
    s = np.array([[1 - 1e-10, 0.3, 1]])
    root = CustomBarrier(CustomCone(**BARRIER), "cone").root(s)[0]
    assert np.square(s @ root).sum() == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize(
    ("functions", "message"),
    [
        (TESTS | {"interior": [2, 0, 1]}, r"cones\[0\].interior: is refused"),
        (TESTS | {"contains": lambda v: True}, r"cones\[0\].contains: .* booleans of shape"),
        (TESTS | {"contains": lambda v: v[:, 2] != 0}, "and its negative"),
        (TESTS | {"dual_contains": in_box}, "not those of a cone and its dual"),
        (TESTS | {"dual_contains": None}, r"cones\[0\].dual_contains: is missing"),
        (TESTS | {"dual_contains": 3}, "must be a function"),
        (BARRIER | {"hessian": None}, "both gradient and hessian"),
        (BARRIER | {"hessian": lambda v: 2 * box_hessian(v)}, "logarithmically homogeneous"),
    ],
)
def test_faulty_functions_are_named(functions, message):
    with pytest.raises(InputError, match=message):
        solve_custom(*CHEBYSHEV, [CustomCone(**functions)])


def test_what_no_method_can_take_is_refused():
    with pytest.raises(InputError, match="barrier takes no custom cone"):
        solve_custom(*CHEBYSHEV, [CustomCone(**TESTS)], Settings(method="barrier"))
    large = CustomCone(interior=np.ones(11), contains=positive, dual_contains=positive)
    with pytest.raises(LimitError, match="has 11 rows"):
        solve_custom([1], -np.ones((11, 1)), np.zeros(11), [large])
