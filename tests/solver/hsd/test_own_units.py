"""What a claim must mean beyond the table of tolerances."""

import numpy as np
import pytest

from solver import Cone, Settings, make_problem, solve
from solver.certificate import check, check_point
from tests.solver.hsd.test_answers import linear, proven
from tests.solver.hsd.test_computed_data import transport


def with_noise_row(size, limit=0.0):
    """Minimize x + 2y with x + y = 1 and both positive. The named row would make them equal."""
    A, b = [[1, 1], [size, -size], [-1, 0], [0, -1]], [1, limit, 0, 0]
    cones, names = [Cone("zero", 2), Cone("nonneg", 2)], ["sum", "imaginary", "x", "y"]
    return make_problem([1, 2], A, b, cones, row_names=names)


@pytest.mark.parametrize("method", ["hsd", "mehrotra", "admm"])
@pytest.mark.parametrize("limit", [0.0, 1e-16])
def test_a_row_of_noise_is_left_out_and_named(method, limit):
    result = solve(with_noise_row(3e-17, limit), Settings(method=method))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1))
    assert "noise: row 'imaginary'" in result.warnings[0]


def test_a_small_equality_above_noise_is_real():
    result = proven(with_noise_row(1e-13))
    assert (result.objective, result.warnings) == (pytest.approx(1.5), [])


def test_no_proof_rests_on_noise():
    point = [0.5, 0.5], [0, 0, 0.5, 0.5]
    assert check_point(with_noise_row(2.0**-40), *point, [-1.5, 2.0**39, 0, 0]).valid
    assert not check_point(with_noise_row(2.0**-55), *point, [-1.5, 2.0**54, 0, 0]).valid
    for size, valid in ((2.0**-40, True), (2.0**-55, False)):
        z = [1, -1 / size, 0, 2]
        assert check(with_noise_row(size, 2 * size), "infeasible", None, None, z).valid == valid


@pytest.mark.parametrize(("cost", "limit", "z"), [(1e-9, 1, 0), (1, 1e-9, 1)])
def test_the_worst_point_is_no_optimum_in_tiny_units(cost, limit, z):
    problem = linear([cost], [[1, limit], [-1, 0]])
    assert not check_point(problem, [limit], [0, limit], [0, z]).valid
    assert check_point(problem, [0], [limit, 0], [0, cost]).status == "optimal"


def test_the_objectives_error_is_the_gap_and_the_residuals_effects():
    verdict = check_point(linear([1], [[-1, -2]]), [2.5], [0.25], [1.5])
    assert verdict.objective_error == abs(2.5 - 3) + 1.5 * 0.25 + 2.5 * 0.5


def test_an_objective_with_few_digits_says_so():
    """(x − 1e7)² with x ≤ 1e7 − 1, multiplied out."""
    result = solve(make_problem([-2e7], [[1]], [1e7 - 1], [Cone("nonneg", 1)], [[2]], offset=1e14))
    assert result.status == "optimal" and abs(result.objective - 1) <= result.objective_error + 0.02
    assert result.objective_error <= 1e-4 or "of the objective" in result.warnings[0]
    loose = solve(
        linear([1, 1], [[-1, -2, -2], [-2, -1, -2]]), Settings(method="long_step", tolerance=1e-2)
    )
    assert loose.objective_error > 1e-4 and "of the objective" in loose.warnings[0]


def test_an_optimum_of_zero_draws_no_warning():
    A = np.vstack((np.ones(3), -np.eye(3)))
    result = proven(make_problem([0] * 3, A, [1, 0, 0, 0], [Cone("nonneg", 4)], np.eye(3) + 1))
    assert (result.status, result.warnings) == ("optimal", []) and result.objective < 1e-12


def test_regression_on_calendar_years_is_optimal():
    years = np.arange(1990.0, 2021)
    V, y = np.vander(years, 4), np.sin(years)
    A, m = np.block([[V, -np.eye(31)], [-V, -np.eye(31)]]), 62
    result = proven(
        make_problem(np.r_[np.zeros(4), np.ones(31)], A, np.r_[y, -y], [Cone("nonneg", m)])
    )
    assert (result.status, result.warnings) == ("optimal", [])


def test_a_near_miss_is_named_in_its_own_units():
    result = proven(transport(1e-8))
    assert result.status == "optimal" and "rounding of their numbers" in result.warnings[0]
    result = proven(linear([1], [[1, 0.3], [-1, -0.3 - 1e-9]]))
    assert result.status == "optimal" and "were off by 1e-09" in result.warnings[0]


def test_a_far_solution_without_a_claim_is_given_its_least_size():
    problem = linear([1, 0], [[-1, 1, -1], [1 - 2e-11, -1, 0]])
    warnings = (solve(problem, Settings(max_iterations=k)).warnings for k in range(3, 9))
    told = [each[0].split("would have to be ") for each in warnings if each]
    sizes = [float(parts[1].split()[0]) for parts in told if len(parts) == 2]
    assert sizes and all(1e8 < size <= 1e11 for size in sizes)


def test_the_rows_to_rescale_are_named():
    problem = make_problem(
        [1, 1], [[-1, -2], [-2e15, -1e15], [1, 0]], [-2, -2e15, 9], [Cone("nonneg", 3)],
        row_names=["small", "large", "cap"],
    )  # fmt: skip
    result = solve(problem, Settings(max_iterations=1))
    assert "Rescale row 'large', whose coefficients are the largest" in result.warnings[0]


def test_a_variable_never_breaks_a_simple_bound():
    for seed in range(10):
        random = np.random.default_rng(seed)
        A = np.vstack((np.ones(8), -np.eye(8), np.zeros(8), random.normal(size=(3, 8))))
        b, cones = (
            np.eye(13)[0] + np.eye(13)[9],
            [Cone("zero", 1), Cone("nonneg", 8), Cone("soc", 4)],
        )
        assert (
            solve(make_problem(random.normal(size=8), A, b, cones), Settings(method="admm")).x.min()
            >= 0
        )


def test_room_beside_huge_terms_is_kept():
    """The tenth root of x, with x + y ≤ 1e12 + 2⁻¹¹ and y = 1e12."""
    A = [[0, 1, 0], [1, 1, 0], [-1, 0, 0], [0, 0, 0], [0, 0, -1]]
    cones = [Cone("zero", 1), Cone("nonneg", 1), Cone("pow", 3, alpha=0.1)]
    result = solve(make_problem([0, 0, -1], A, [1e12, 1e12 + 2**-11, 0, 1, 0], cones))
    assert result.objective == pytest.approx(-(2**-1.1), rel=1e-6)


@pytest.mark.parametrize("size", [1e-4, 1e6, 1e9])
@pytest.mark.parametrize(("cap", "status"), [(0.5, "infeasible"), (2, "optimal")])
def test_a_semidefinite_block_in_mixed_units_hides_no_conflict(size, cap, status):
    """[t u; u 1] ⪰ 0 needs t ≥ u²."""
    b, cones = [cap * size**2, 0, 2**0.5 * size, 1], [Cone("nonneg", 1), Cone.psd(2)]
    assert solve(make_problem([0], [[1], [-1], [0], [0]], b, cones)).status == status


def test_a_tiny_cap_is_not_lost_in_the_tolerance():
    """eˣ ≤ t ≤ 1e-9, with x a tenth above log(1e-9)."""
    A, b = [[0, 1], [-1, 0], [-1, 0], [0, 0], [0, -1]], [1e-9, -np.log(1.1e-9), 0, 1, 0]
    problem = make_problem([1, 0], A, b, [Cone("nonneg", 2), Cone("exp", 3)])
    assert solve(problem).status == "infeasible"


@pytest.mark.parametrize("least", [1e9, 1e12])
def test_a_square_beyond_1e16_is_solved(least):
    A, cones = [[-1, 0], [0, -1], [0, 0], [-1, 0]], [Cone("nonneg", 1), Cone("rsoc", 3)]
    result = proven(make_problem([0, 1], A, [-least, 0, 0.5, 0], cones))
    assert (result.status, result.objective) == ("optimal", pytest.approx(least**2))
