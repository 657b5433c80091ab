"""The duality of `l1` and `linf`, and the nesting of Renegar's derivative cones."""

from itertools import pairwise

import numpy as np
import pytest

from solver import solve
from solver.errors import InputError, LimitError
from solver.validation import make_problem
from solver.validation.cones import cone_fields, make_cone
from tests.solver.cones.samples import elementary, hyperbolic


def least_shift(cone, point, direction):
    """The least t that takes point + t·direction into the cone."""
    result = solve(make_problem([1], -np.array(direction, float)[:, None], point, [cone]))
    assert result.status == "optimal"
    return result


@pytest.mark.parametrize(
    ("kind", "dual", "order", "conjugate"),
    [
        ("l1", False, 1, np.inf),
        ("l1", True, np.inf, 1),
        ("linf", False, np.inf, 1),
        ("linf", True, 1, np.inf),
    ],
)
def test_each_norm_is_proved_by_a_unit_vector_of_the_other(kind, dual, order, conjugate):
    u = np.random.default_rng(0).normal(size=11)
    result = least_shift({"type": kind, "dim": 12, "dual": dual}, np.r_[0, u], np.eye(12)[0])
    assert result.objective == pytest.approx(np.linalg.norm(u, order))
    assert np.linalg.norm(result.z[1:], conjugate) == pytest.approx(1)


def test_derivative_cones_are_nested_and_end_at_the_roots_of_the_derivative():
    point, direction = np.array([3.0, -1.0, 0.5, 2.0]), np.array([0.1, 0.3, 1.0, 0.7])
    product = hyperbolic([(1, range(4))], direction.tolist())
    along = np.polynomial.Polynomial.fromroots(-point / direction)
    shifts = [
        least_shift(product | {"derivative": k}, point, direction).objective for k in range(4)
    ]
    assert shifts == pytest.approx([along.deriv(k).roots().max() for k in range(4)], abs=1e-6)
    assert all(wider < narrower - 0.1 for narrower, wider in pairwise(shifts))


def test_a_derivative_is_written_back_unless_it_is_zero():
    cone = elementary(3, 3)
    assert cone_fields(make_cone(cone | {"derivative": 2}, "cone")) == cone | {"derivative": 2}
    assert cone_fields(make_cone(cone | {"derivative": 0}, "cone")) == cone


@pytest.mark.parametrize(
    ("n", "order", "error"),
    [(3, 3, InputError), (3, -1, InputError), (3, 0.5, InputError), (40, 20, LimitError)],
)
def test_a_derivative_that_is_constant_or_too_large_is_refused(n, order, error):
    with pytest.raises(error, match=r"cones\[0\]\.derivative"):
        make_problem([1], np.ones((n, 1)), np.ones(n), [elementary(n, n) | {"derivative": order}])
