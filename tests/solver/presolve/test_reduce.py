import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone
from solver.certificate import check, check_point
from solver.presolve.reduce import reduce
from tests.solver.certificate.cases import build, run_clarabel
from tests.solver.presolve.reducible import (
    generate,
    linear,
    network,
    positive,
    rescale,
    solve_reduced,
    to_form,
    to_problem,
)


def coupled(n):
    """An objective that keeps every rule but fixing away from the columns."""
    return np.eye(n) + 1


# Each case gives the rows and columns that must be left.
RULES = {
    "empty rows": (linear([1, 1], [[0, 0, 0]], [[0, 0, 3]], coupled(2)), (0, 2)),
    "empty columns": (linear([0, 2, 0], [], [[0, -1, 0, 4], [0, 0, 1, -3]]), (0, 0)),
    "fixed column": (linear([1, 1], [[2, 0, 6]], [], coupled(2)), (0, 1)),
    "equal bounds": (linear([1, 1], [], [[2, 0, 6], [-1, 0, -3]], coupled(2)), (0, 1)),
    "repeated bounds": (linear([9, 1], [], [[-1, 0, 2], [-3, 0, 3]], coupled(2)), (1, 2)),
    "doubleton in P": (linear([1, 1], [[1, 2, 4]], [[1, 0, -1]], np.diag([1, 3])), (1, 1)),
    "doubleton in a cone": (
        linear([0, 0, 1], [[1, 1, 0, 2]], soc=[[0, 0, -1, 0], [-1, 0, 0, 0], [0, -1, 0, 0]]),
        (3, 2),
    ),
    "free singleton": (linear([1, 1, 2], [], [[1, 2, -1, 3]], np.pad(coupled(2), (0, 1))), (0, 2)),
    "implied free singleton": (
        linear([1, -9, 2], [[1, 2, -1, 0]], positive(3), np.pad(coupled(2), (0, 1))),
        (2, 2),
    ),
    "aggregated column": (
        linear(
            [1, -9, 2], [[1, 2, -1, 0]], [*positive(3), [1, 0, 3, 4]], np.pad(coupled(2), (0, 1))
        ),
        (3, 2),
    ),
    "bound implied by another row": (
        linear(
            [1, -9, 2],
            [[1, 2, -1, 0]],
            [*positive(3), [1, 0, 3, 4], [0, 0, 1, 2]],
            np.pad(coupled(2), (0, 1)),
        ),
        (3, 2),
    ),
    "slack column": (
        linear([-9, -9, 1], [[1, 2, 1, 1]], [[0, 0, -2, 0]], np.pad(coupled(2), (0, 1))),
        (1, 2),
    ),
    "duplicate rows": (linear([-9, -9], [], [[1, 2, 1], [3, 6, 2]], coupled(2)), (1, 2)),
    "opposite rows": (linear([9, 9], [], [[1, 2, 1], [-3, -6, -3]], coupled(2)), (1, 2)),
    "redundant row": (linear([1, -1], [], [*positive(2), [-1, -1, 0]], coupled(2)), (2, 2)),
    "forcing row": (linear([-1, -5], [], [*positive(2), [1, 2, 0]], coupled(2)), (0, 0)),
    "dominated columns": (linear([1, 2], [], [*positive(2), [1, 1, 5]]), (0, 0)),
    "split column": (
        linear([1, -1], [], positive(2), soc=[[0, 0, 2], [1, -1, 0]]),
        (2, 1),
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_each_rule_applies_and_is_undone(rule):
    problem, shape = RULES[rule]
    _, vectors, small, own = solve_reduced(problem)
    assert small.A.shape == shape
    verdict = check_point(problem, *vectors)
    assert verdict.status == "optimal"
    assert check_point(small, *own).objective == pytest.approx(verdict.objective)


SPOILS = [(None, "optimal"), ("b", "infeasible"), ("c", "unbounded")]


@pytest.mark.parametrize("conic", [False, True])
@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize(("spoil", "expected"), SPOILS)
def test_a_proof_for_the_reduced_problem_becomes_one_for_the_original(
    spoil, expected, quadratic, conic
):
    problems = (generate(np.random.default_rng(k), spoil, quadratic, conic) for k in range(100))
    assert share_left(problems, expected, 10 if spoil else 70) < 0.7


@pytest.mark.parametrize(("spoil", "expected"), SPOILS)
def test_a_proof_carries_over_from_a_network_with_merged_nodes(spoil, expected):
    problems = (network(np.random.default_rng(seed), spoil) for seed in range(100))
    assert share_left(problems, expected, 10 if spoil else 70) < 0.73


def share_left(problems, expected, least):
    """Of the rows. Each proof must carry over, and at least so many be of the expected status."""
    proved = rows = left = 0
    for seed, problem in enumerate(problems):
        status, vectors, small, own = solve_reduced(problem)
        rows, left = rows + len(problem.b), left + len(small.b)
        reduced = check(small, status, *own, 1e-9)
        if reduced.valid and reduced.errors.get("ray_residual", 0) < 1e-7:
            verdict = check(problem, status, *vectors, 1e-6)
            assert verdict.valid, (seed, verdict)
            assert verdict.objective == pytest.approx(reduced.objective, abs=1e-6)
            proved += status == expected
    assert proved >= least
    return left / rows


def test_a_recurrence_is_not_summed_into_one_row():
    """xₜ₊₁ = 3xₜ + uₜ would give the last row entries from 1 to 3⁴⁰."""
    n = 40
    dynamics = np.c_[3 * np.eye(n, n + 1) - np.eye(n, n + 1, 1), np.eye(n), np.zeros(n)]
    ends = np.c_[np.eye(2 * n + 1)[[0, n]], [1.0, 0.0]]
    P = np.diag(np.r_[np.zeros(n + 1), np.ones(n)])
    problem = linear(np.zeros(2 * n + 1), [*dynamics, *ends], [], P)
    _, vectors, small, _ = solve_reduced(problem)
    assert 4 < len(small.b) < n / 2 and np.ptp(np.log10(np.abs(small.A.data))) < 6.5
    assert check_point(problem, *vectors).status == "optimal"


def test_scaling_changes_no_answer():
    left = plain_left = 0
    for seed in range(300):
        rng = np.random.default_rng(seed)
        problem = generate(rng, None, seed % 2 == 0, seed % 5 == 0)
        scaled, rows, columns, cost = rescale(problem, rng, 8)
        reduction = reduce(to_form(scaled))
        left, plain_left = (
            left + len(reduction.form.b),
            plain_left + len(reduce(to_form(problem)).form.b),
        )
        if reduction.inverse is None:
            continue
        # Clarabel cannot solve the scaled problem, so it gets the reduced one scaled back.
        small = to_problem(reduction.form, scaled)
        r, k = rows[reduction.inverse.rows], columns[reduction.inverse.columns]
        A, P = small.A.toarray() / np.outer(r, k), small.P.toarray() / np.outer(k, k) / cost
        x = s = z = np.zeros(0)
        if A.shape != (0, 0):
            x, s, z = run_clarabel(
                build(small.c / k / cost, A, small.b / r, small.cones, P), 1e-10
            )[1]
        x, s, z = reduction.restore(x / k, s * r, z * cost / r, 1.0)
        assert (
            check_point(problem, x * columns, s / rows, z * rows / cost, 1e-6).status == "optimal"
        )
    assert left < 1.05 * plain_left


def test_a_small_conflict_survives_beside_a_huge_bound():
    problem = linear([0, -1], [], [[1, 0, 0], [-1, 0, -1e-3], [0, 1, 1e12]])
    status, vectors, *_ = solve_reduced(problem)
    assert check(problem, status, *vectors).status == "infeasible"


def test_huge_values_drown_no_small_right_hand_side():
    fixed = [[1, 0, 0, 1e12], [0, 1, 0, 1e12]]
    form = reduce(to_form(linear([0, 0, -1], fixed, [[1, -1, 1, 1e-3]], coupled(3)))).form
    assert 1e-3 in form.b
    bounds = [[1, 0, 0, 1e12], [0, -1, 0, -1e12], [0, 0, 1, 2e-3]]
    form = to_form(linear([0, 0, -1], [], [*bounds, [1, -1, 1, 1e-3]], coupled(3)))
    assert reduce(form).form is form


def test_a_column_without_cost_stays_away_from_a_huge_bound():
    _, (x, _, _), *_ = solve_reduced(linear([0], [], [[1, 1e12], [-1, 1e12]]))
    assert x == [0]


def test_rows_that_differ_in_the_ninth_digit_are_not_duplicates():
    form = to_form(linear([1, 1], [], [[1, 1, 1], [1, 1 + 1e-9, 2]], coupled(2)))
    assert reduce(form).form is form


def test_rows_can_be_kept_in_shape():
    form = to_form(linear([1, 0], [[0, 1, 1]], soc=[[-1, 0, 0], [0, -1, 0]]))
    assert len(reduce(form).form.c) == 1
    assert reduce(form, keep_from=1).form is form


@pytest.mark.parametrize("shape", ["chain", "star"])
def test_a_long_run_of_doubletons_collapses(shape):
    n = 20_000
    others = np.arange(1, n)
    links = sp.eye_array(n, format="csr")
    links = links[others] - links[others - 1 if shape == "chain" else 0 * others]
    A = sp.vstack((links, -sp.eye_array(n))).tocsc()
    b = np.concatenate((np.zeros(n - 1), -np.arange(n)))
    problem = build(np.ones(n), A, b, [Cone("zero", n - 1), Cone("nonneg", n)])
    _, vectors, small, _ = solve_reduced(problem)
    assert small.A.shape == (0, 0)
    verdict = check_point(problem, *vectors)
    assert (verdict.status, verdict.objective) == ("optimal", n * (n - 1))
