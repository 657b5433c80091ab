"""What every method does with awkward problems, with a start, and outside its reach."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from solver import InputError, Settings, solve
from solver.cones.conjugate import Conjugate
from solver.cones.types.soc import SecondOrder
from solver.kkt import scaled as scaled_systems
from solver.methods import METHODS, check_fit, ignored_settings
from solver.validation import make_problem, make_settings
from tests.solver.cones.samples import CONES, generate
from tests.solver.methods.planted import (
    EMBEDDED,
    EVERY,
    GENERAL,
    LINEAR,
    SYMMETRIC,
    linear,
    planted_conic,
    planted_lp,
    traced,
)

BOX = [[-1, 0], [0, -1]]
AWKWARD = {
    "dependent equalities": (linear([1, 2], [[1, 1], [2, 2], *BOX], [1, 2, 0, 0], 2), 1),
    "no interior": (linear([1, 2], [[1, 1], [-1, -1], *BOX], [1, -1, 0, 0]), 1),
    "no dual interior": (linear([1, 0], BOX, [-1, 0]), 1),
    "a line of optima": (linear([1, 1], [[-1, -1]], [-2]), 2),
    "one feasible point": (linear([1, 2], [[1, 0], [0, 1], *BOX], [1, 2, 0, 0], 2), 5),
    "equalities alone": (linear([1, 1], [[1, 1]], [3], 1), 3),
    "no objective": (linear([0, 0], [[1, 1], *BOX], [3, -1, -1]), 0),
    "constant objective": (linear([1, 1], [[1, 1], *BOX], [3, 0, 0], 1), 3),
    "maximum": (linear([1], [[1], [1]], [4e4, "inf"], sense="max", offset=2), 40002),
    "infeasible": (linear([1, 1], [[1, 1], *BOX], [1, -1, -1]), "infeasible"),
    "contradiction": (linear([1, 1], [[1, 1], [2, 2], *BOX], [1, 3, 0, 0], 2), "infeasible"),
    "unbounded": (linear([-1, 0], [[1, -1], *BOX], [1, -1, 0]), "unbounded"),
    "unbounded line": (linear([1, 2], [[-1, -1]], [0]), "unbounded"),
    "no constraints": (make_problem([1, 0]), "unbounded"),
    "a ray but no point": (linear([-1, 0], [[0, 1], *BOX], [-1, 0, 0]), "infeasible"),
}
SPARSE_TOO = ["mehrotra", "barrier", "long_step", "affine_scaling"]


@pytest.mark.parametrize(
    ("method", "sparse"),
    [(m, False) for m in [*EVERY, "polyhedral", "dual_barrier"]] + [(m, True) for m in SPARSE_TOO],
)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_linear_programs(method, sparse, name, monkeypatch):
    if sparse:
        monkeypatch.setattr(scaled_systems, "_DENSE_WORK", -1)
    problem, expected = AWKWARD[name]
    result = solve(problem, Settings(method=method, tolerance=1e-6))
    if isinstance(expected, str):
        assert result.status == expected
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(expected, rel=1e-5, abs=1e-5)
    assert result.warnings == []


@pytest.mark.parametrize("method", ["mehrotra", "long_step"])
def test_sparse_solves_do_not_run_off_along_a_direction_that_changes_no_row(method, monkeypatch):
    monkeypatch.setattr(scaled_systems, "_DENSE_WORK", -1)
    for seed in range(10):
        problem, optimum = planted_lp(seed)
        mix = np.c_[np.eye(5), np.random.default_rng(seed).normal(size=(5, 2))]
        result, _ = traced(linear(problem.c @ mix, problem.A @ mix, problem.b, 2), method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
        assert np.abs(result.x).max() < 1e6


def test_a_linear_program_without_interior_is_solved_exactly_within_its_face():
    result, trace = traced(AWKWARD["no interior"][0], "barrier")
    assert result.status == "optimal" and result.x.sum() == pytest.approx(1, abs=1e-14)
    assert trace[-1].extra["degree"] == 2


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("name", CONES)
def test_barrier_takes_every_cone_of_the_catalog(name, dual):
    for status in ("optimal", "infeasible", "unbounded"):
        cones = [CONES[name] | {"dual": dual}, {"type": "nonneg", "dim": 4}]
        problem = generate(status, cones, np.random.default_rng(1), columns=3)
        assert traced(problem, "barrier")[0].status == status


@pytest.mark.parametrize("method", EMBEDDED)
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_potentials_take_nonsymmetric_cones_and_their_duals(method, status):
    cones = [{"type": "exp", "dual": True}, CONES["matrix_norm"], {"type": "nonneg", "dim": 4}]
    problem = generate(status, cones, np.random.default_rng(1), columns=3)
    assert traced(problem, method)[0].status == status


def test_karmarkar_stays_feasible_through_a_hundred_long_steps():
    cones = [CONES["logdet"], {"type": "nonneg", "dim": 4}]
    problem = generate("optimal", cones, np.random.default_rng(1), columns=3)
    assert traced(problem, "karmarkar")[0].status == "optimal"


@pytest.mark.parametrize("dense_work", [1e9, -1])
@pytest.mark.parametrize("P", [[[0, 0], [0, 1]], [[1, -1], [-1, 1]], [[2, 1], [1, 2]]])
def test_barrier_on_awkward_quadratic_programs(P, dense_work, monkeypatch):
    monkeypatch.setattr(scaled_systems, "_DENSE_WORK", dense_work)
    for name in AWKWARD.keys() - {"maximum"}:
        problem = replace(AWKWARD[name][0], P=sp.csc_array(np.array(P, float)))
        result, expected = traced(problem, "barrier")[0], solve(problem)
        assert (result.status, result.warnings) == (expected.status, []), name
        assert result.objective == pytest.approx(expected.objective, abs=1e-6), name


def split_and_pinned(seed, m=40, n=90):
    """Ax = b and x ≥ 0, with free variables written as differences, and some that must be 0."""
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < 0.1) + np.eye(m, n)
    A[-1] = np.arange(n) >= n - 5
    x = np.r_[rng.random(m - 10), np.zeros(n - m + 10)]
    c = A.T @ rng.normal(size=m) + rng.random(n) * (x == 0)
    rows = np.r_[np.c_[A, -A[:, :8]], -np.eye(n + 8)]
    return linear(np.r_[c, -c[:8]], rows, np.r_[A @ x, np.zeros(n + 8)], m), c @ x


@pytest.mark.parametrize(("method", "seeds"), [("barrier", 6), ("primal_short_step", 1)])
def test_no_interior_on_either_side_with_sparse_factors(method, seeds, monkeypatch):
    monkeypatch.setattr(scaled_systems, "_DENSE_WORK", -1)
    for seed in range(seeds):
        problem, optimum = split_and_pinned(seed)
        result, trace = traced(problem, method)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
        assert trace[-1].extra["damping"] and np.abs(result.x).max() < 100


def test_phase_one_tells_a_narrow_range_from_none():
    # x + y = 1 by two inequalities, and 0 ≤ x ≤ 1e-7.
    problem = linear([-1e7, 0], [[1, 1], [-1, -1], [1, 0], *BOX], [1, -1, 1e-7, 0, 0])
    result, trace = traced(problem, "barrier")
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1))
    assert trace[-1].extra["degree"] == 3


def test_the_conjugate_of_a_self_dual_barrier_is_itself():
    barrier, s = SecondOrder(3), np.array([[2.0, 1, 1], [5 + 1e-6, 3, 4]])
    conjugate = Conjugate(barrier)
    assert conjugate.contains(np.r_[s, [[1, 1, 0.1], [-1, 0, 0]]]).tolist() == [1, 1, 0, 0]
    assert conjugate.gradient(s) == pytest.approx(barrier.gradient(s), rel=1e-5)
    assert conjugate.hessian(s) == pytest.approx(barrier.hessian(s), rel=1e-5)
    assert np.diff(conjugate.value(s)) == pytest.approx(np.diff(barrier.value(s)))


@pytest.mark.parametrize("method", ["barrier", "long_step", "polyhedral", *EMBEDDED])
def test_conic_problems_without_a_solution(method):
    disc = [[0, 0], [-1, 0], [0, -1]]
    cones = [{"type": "nonneg", "dim": 1}, {"type": "soc", "dim": 3}]
    apart = make_problem([1, 1], [[-1, 0], *disc], [-2, 1, 0, 0], cones)
    assert traced(apart, method)[0].status == "infeasible"
    endless = make_problem([-1, 0.5], [[0, -1], [-1, 0], [0, -1], [0, 0]], [0, 0, 0, 1], cones)
    assert traced(endless, method)[0].status == "unbounded"


@pytest.mark.parametrize("method", ["barrier", "long_step", "karmarkar"])
def test_a_duality_gap_gets_no_claim_but_a_reason(method):
    # Minimize x₁ with [[0, x₁, 0], [x₁, x₂, 0], [0, 0, 1 + x₁]] ⪰ 0: the optima are 0 and −1.
    A = [[0, 0], [-np.sqrt(2), 0], [0, -1], [0, 0], [0, 0], [-1, 0]]
    problem = make_problem([1, 0], A, [0, 0, 0, 0, 0, 1], [{"type": "psd", "order": 3}])
    result, _ = traced(problem, method)
    assert result.status == "stalled"
    assert f"{method} stopped because" in result.warnings[0]


@pytest.mark.parametrize("method", EVERY)
def test_the_first_iterate_is_the_start_given(method):
    A = [[-1e3, 0], [1, 1], [1, 0], [0, -0.01]]
    cones = [{"type": kind, "dim": 1} for kind in ("nonneg", "zero", "nonneg", "nonneg")]
    problem = make_problem([-100, -200], A, [0, 1, "inf", 0], cones, sense="max")
    start = {"x": [0.25, 0.75], "s": [250, 0, 0, 0.0075], "z": [0.2, 100, 0, 3e4]}
    used = {"dual_short_step": "z"}.get(
        method, "xsz" if method in ["mehrotra", *SYMMETRIC, *EMBEDDED] else "xs"
    )
    result, trace = traced(problem, method, start=start, record_iterates=True, tolerance=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-100, rel=1e-5))
    for name in used:
        assert getattr(trace[0], name) == pytest.approx(start[name])
    assert [warning[15] for warning in result.warnings] == sorted({*"xsz"} - {*used})
    assert all(iterate.extra.get("phase") != "phase I" for iterate in trace)


@pytest.mark.parametrize("method", EVERY)
def test_a_start_outside_the_cones_is_mended_with_a_warning(method):
    problem = linear([1, 2], [[1, 1], *BOX], [1, 0, 0], 1)
    start = {"z": [-9, -8, -7]} if method == "dual_short_step" else {"x": [-3, 9]}
    result, _ = traced(problem, method, start=start, tolerance=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, rel=1e-5))
    assert len(result.warnings) == 1 and "settings.start is not strictly" in result.warnings[0]


def test_a_start_passes_through_sorted_and_rotated_cones():
    problem, _ = planted_conic()
    _, trace = traced(problem, "long_step", record_iterates=True, max_iterations=3)
    start = {name: getattr(trace[-1], name) for name in "xsz"}
    result, again = traced(problem, "short_step", start=start, record_iterates=True, tolerance=1e-3)
    assert result.status == "optimal"
    for name in "xsz":
        assert getattr(again[0], name) == pytest.approx(start[name])


@pytest.mark.parametrize("method", [*EVERY, "polyhedral"])
def test_limits_hold(method):
    problem, _ = planted_lp()
    result, trace = traced(problem, method, max_iterations=2)
    assert (result.status, result.iterations, len(trace)) == ("iteration_limit", 2, 3)
    assert traced(problem, method, time_limit=1e-9)[0].status == "time_limit"


def refusal(problem, method, **settings):
    with pytest.raises(InputError) as caught:
        check_fit(problem, Settings(method=method, **settings))
    return str(caught.value)


def test_a_refusal_says_why_and_names_methods_that_fit():
    for method in LINEAR + SYMMETRIC:
        why, fitting = refusal(planted_conic(symmetric=False)[0], method).split(
            "Methods that fit: "
        )
        assert ("cones[0] is soc" if method in LINEAR else "cones[5] is exp") in why
        assert {*fitting.split(", ")} & {"hsd", *EVERY} == {"hsd", *GENERAL}
    for method in {*EVERY, "polyhedral"} - {"barrier"}:
        assert "quadratic. Methods that fit: hsd, barrier" in refusal(
            make_problem([1], P=[[1]]), method
        )
    n = 4000
    large = make_problem(np.ones(n), sp.eye_array(n), np.ones(n), [{"type": "soc", "dim": n}])
    assert "need 16,000,000. Methods that fit: hsd" in refusal(large, "barrier")
    assert "need 96,000,000. Methods that fit: hsd" in refusal(large, "karmarkar")
    assert "cones[2] is psd" in refusal(planted_conic()[0], "polyhedral")
    assert "settings.start.z: has 1 entries" in refusal(large, "hsd", start={"z": [1]})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"growth_factor": 1}, "growth_factor: must be above 1"),
        ({"step_fraction": "1"}, "step_fraction: must be below 1"),
        ({"affine_step": "lng"}, "did you mean 'long'"),
        ({"gradient_error": -1}, "gradient_error: must be 0 or more"),
        ({"samples": 10**7}, "samples: must be at most"),
        ({"start": "[1, 2"}, "start: expected an object"),
        ({"start": {"y": [1]}}, "start: unknown field 'y'"),
        ({"start": '{"x": [1, NaN]}'}, r"start.x\[1\]: NaN"),
    ],
)
def test_bad_settings(given, message):
    with pytest.raises(InputError, match=message):
        make_settings(given)


def test_a_setting_that_the_method_does_not_read_gets_a_warning():
    (warning,) = ignored_settings(Settings(growth_factor=5))
    assert "growth_factor was ignored" in warning and "barrier, long_step" in warning
    assert all(ignored_settings(Settings(method=method)) == [] for method in METHODS)
    assert solve(planted_lp()[0], Settings(growth_factor=5)).warnings == [warning]
