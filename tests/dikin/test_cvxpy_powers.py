"""Cones that CVXPY writes as ‖(u − v, 2w)‖ ≤ u + v are posted as `rsoc`."""

import cvxpy as cp
import numpy as np
import pytest

from dikin.cvxpy import Dikin, _standard_form

pytestmark = pytest.mark.filterwarnings("ignore:.*approximated")
M = np.array([[2.0, 0.3, 0.1], [0.3, 1.1, 0.7], [0.1, 0.7, 3.0]])
ROTATED = {
    "power": lambda x: cp.power(x + 0.1, 3.5) <= 9,
    "root": lambda x: cp.sqrt(M @ x + 0.3) >= 1,
    "inv_pos": lambda x: cp.inv_pos(x) <= 9,
    "geo_mean": lambda x: cp.geo_mean(x, [1, 2, 4]) >= 1,
    "dense mean": lambda x: cp.geo_mean(M[:2] @ x + 0.1) >= 1,
    "harmonic_mean": lambda x: cp.harmonic_mean(x) >= 1,
    "inv_prod": lambda x: cp.inv_prod(x) <= 1,
    "pnorm": lambda x: cp.pnorm(x, 3) <= 4,
    "quad_over_lin": lambda x: cp.quad_over_lin(x - 1, x[0] + 0.1) <= 4,
    "sum_squares": lambda x: cp.sum_squares(M @ x) <= 4,
    "by axis": lambda x: cp.sum_squares(cp.vstack([x, M @ x]), axis=0) <= 4,
    "quad_form": lambda x: cp.quad_form(x, M) <= 4,
    "huber": lambda x: cp.huber(x) <= 4,
    "by hand": lambda x: cp.SOC(x[0] + x[1], cp.hstack([2 * x[2], 3, x[1] - x[0]])),
}


def model(constraint):
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize([1, 2, 0.5] @ x), [constraint(x), x >= -5, x <= 20])


def flat(dual):
    return np.concatenate(dual if isinstance(dual, list) else [dual], axis=None)


def cone_types(problem):
    form = _standard_form(problem.get_problem_data(Dikin("http://127.0.0.1"))[0])
    return {cone["type"] for cone in form["cones"]} - {"zero", "nonneg"}


@pytest.mark.parametrize("name", ROTATED)
def test_the_duals_are_those_of_cvxpys_cones(service, name):
    problem = model(ROTATED[name])
    assert cone_types(problem) == {"rsoc"}
    expected = problem.solve(solver=cp.CLARABEL)
    dual = flat(problem.constraints[0].dual_value)
    assert problem.solve(solver=Dikin(service.url)) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert flat(problem.constraints[0].dual_value) == pytest.approx(dual, rel=1e-2, abs=1e-3)


@pytest.mark.parametrize(
    "constraint",
    [
        lambda x: cp.norm(x) <= 3,
        lambda x: cp.SOC(cp.sum(x), x),
        lambda x: cp.SOC(M[0] @ x, M.T**2 @ x),
    ],
)
def test_a_norm_stays_one(constraint):
    assert cone_types(model(constraint)) == {"soc"}


def test_a_large_power_is_not_called_infeasible(service):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x**4), [x >= 200])
    assert problem.solve(solver=Dikin(service.url)) == pytest.approx(200**4, rel=1e-6)
    assert problem.constraints[0].dual_value == pytest.approx(4 * 200**3, rel=1e-3)


def test_a_parameter_may_hide_the_form(service):
    x, gain, backend = cp.Variable(), cp.Parameter(), Dikin(service.url)
    problem = cp.Problem(cp.Maximize(cp.sqrt(gain * x + 1)), [x <= 3])
    cases = backend.sweep(problem, {gain: [0, 1, 5]})
    assert [case.value for case in cases] == pytest.approx([1, 2, 4])
    assert [case[problem.constraints[0]] for case in cases[1:]] == pytest.approx(
        [1 / 4, 5 / 8], 1e-3
    )
    for gain.value, value in ((1, 2), (0, 1), (5, 4), (8, 5)):
        assert problem.solve(solver=backend) == pytest.approx(value)
