"""`inexact_short_step` and `monte_carlo` on the built-in cones."""

import math

import numpy as np
import pytest

from benchmarks.monte_carlo import random_problem
from solver import Cone, InputError, LimitError, Settings, solve
from solver.cones.types.soc import SecondOrder
from solver.kkt.derivatives import Derivatives
from solver.methods.context import Context
from solver.methods.textbook.inexact import monte_carlo
from solver.methods.textbook.inexact.inexact_short_step import perturbed
from solver.methods.textbook.inexact.structured import homogeneous
from solver.runtime.budget import Budget
from solver.validation import make_problem
from tests.solver.cones.samples import CONES, EDGES, elementary, generate

BOTH = pytest.mark.parametrize("method", ["inexact_short_step", "monte_carlo"])
MIXED = [Cone("nonneg", 2), Cone("soc", 3), Cone("exp", 3)]
NEAREST = make_problem(
    [0, 0, 1],
    [[1, 1, 0], [0, 0, -1], [-1, 0, 0], [0, -1, 0]],
    [2, 0, 0, 0],
    [Cone("zero", 1), Cone("soc", 3)],
)


def traced(problem, method, **settings):
    trace = []
    return solve(problem, Settings(method=method, **settings), on_iterate=trace.append), trace


def column(trace, name):
    return np.array([iterate.extra[name] for iterate in trace])


@pytest.mark.parametrize(
    ("errors", "theta", "cut", "fastest", "slowest"),
    [
        ((0.0, 0.0, None), 0.25, 1 / 32, 0.1192, 0.0310),
        ((0.01, 0.071, None), 0.1, 1 / 47, 0.0642, 0.00124),
        ((0.015, 0.12, "structured"), 0.1, 1 / 47, 0.0451, 0.0211),
    ],
)
def test_short_steps_keep_the_proven_neighbourhood_and_rate(errors, theta, cut, fastest, slowest):
    problem = random_problem(MIXED, 0)
    result, trace = traced(
        problem,
        "inexact_short_step",
        gradient_error=errors[0],
        hessian_error=errors[1],
        error_model=errors[2],
        tolerance=1e-4,
    )
    assert (result.status, [text[:13] for text in result.warnings]) == (
        "optimal",
        ["Only 3 digits"],
    )
    assert result.objective == pytest.approx(solve(problem).objective, rel=1e-3)
    root = math.sqrt(2 + 2 + 3 + 1)
    assert column(trace, "sigma") == pytest.approx(1 - cut / root)
    assert 0.5 * errors[0] < column(trace, "proximity").max() <= theta
    mu = np.array([iterate.mu for iterate in trace])
    assert (mu[1:] > (1 - fastest / root) * mu[:-1]).all()
    assert (mu[1:] < (1 - slowest / root) * mu[:-1]).all()
    assert {iterate.step for iterate in trace[1:]} == {1.0}


@pytest.mark.parametrize(
    ("dim", "asked", "given"), [(2, 0.015, 0.015), (4, 0.015, 0.015), (4, 1, 0.24)]
)
def test_structured_errors_keep_the_barrier_homogeneous(dim, asked, given):
    cone, s = SecondOrder(dim), np.array([[2, 1, 0, 1.0], [1, 0.1, 0.9, 0]])[:, :dim]
    exact = Derivatives(slice(0, 2 * dim), cone.gradient(s), cone.root(s), False)
    (model,) = homogeneous([exact], [s], asked, 0.12, np.random.default_rng(0))
    assert (model.root @ model.root.mT @ s[..., None])[..., 0] == pytest.approx(-model.gradient)
    assert (s * model.gradient).sum(axis=1) == pytest.approx(-2)
    error = np.linalg.solve(exact.root, (model.gradient - exact.gradient)[..., None])
    stretch = np.linalg.solve(exact.root, model.root)
    assert np.linalg.norm(error) == pytest.approx(given)
    assert np.linalg.norm(stretch @ stretch.mT - np.eye(dim), 2, (1, 2)) == pytest.approx(0.12)


def test_the_added_errors_have_exactly_the_sizes_asked_for():
    cone, s = SecondOrder(4), np.array([[2, 1, 0, 1.0], [1, 0.1, 0.9, 0]])
    exact = Derivatives(slice(0, 8), cone.gradient(s), cone.root(s))
    (noisy,) = perturbed([exact], 0.01, 0.071, np.random.default_rng(0))
    error = np.linalg.solve(exact.root, (noisy.gradient - exact.gradient)[..., None])
    local = np.linalg.solve(exact.root, noisy.root)
    assert np.linalg.norm(error) == pytest.approx(0.01)
    assert np.linalg.norm(local @ local.mT - np.eye(4), 2, axis=(1, 2)) == pytest.approx(0.071)


def test_errors_far_beyond_the_proof_end_in_a_stall_and_say_so():
    result, _ = traced(NEAREST, "inexact_short_step", gradient_error=3.0)
    assert result.status == "stalled"
    assert "proven only" in result.warnings[0] and "hsd" in result.warnings[1]


@pytest.mark.parametrize(
    "settings",
    [{"method": "monte_carlo"}, {"method": "inexact_short_step", "gradient_error": 0.01}],
)
def test_a_seed_repeats_a_run(settings):
    first, again, other = (
        solve(NEAREST, Settings(seed=seed, max_iterations=8, **settings)) for seed in (1, 1, 2)
    )
    assert first.status == "iteration_limit"
    assert np.array_equal(first.z, again.z) and not np.array_equal(first.z, other.z)


@pytest.mark.parametrize(
    "cones",
    [
        [Cone("nonneg", 8)],
        [Cone("soc", 8)],
        [Cone.psd(3)],
        [Cone("exp", 3, count=10)],
        [Cone("pow", 3, alpha=0.3), *MIXED],
    ],
)
def test_sampling_reaches_the_default_tolerance(cones):
    problem = random_problem(cones, 0)
    result, trace = traced(problem, "monte_carlo")
    assert result.status == "optimal" and result.iterations < 150
    assert result.objective == pytest.approx(solve(problem).objective, rel=1e-6)
    sampled = cones[0].type != "nonneg"
    for name in ("samples", "effective_samples", "gradient_error", "hessian_error"):
        assert ((column(trace, name) > 0) == sampled).all()


NORM = {"type": "matrix_norm", "shape": [2, 2]}


@pytest.mark.parametrize(
    ("method", "cone"),
    [
        ("monte_carlo", CONES["genpow"]),
        ("monte_carlo", CONES["lp"] | {"dual": True}),
        ("monte_carlo", EDGES["geometric-long"]),  # above the limit, but its parts are not
        ("monte_carlo", NORM),
        ("monte_carlo", elementary(3, 2)),
        ("monte_carlo", elementary(3, 2) | {"dual": True}),
        ("inexact_short_step", NORM | {"dual": True}),
    ],
)
def test_cones_of_the_catalog(method, cone):
    problem = generate("optimal", [cone], np.random.default_rng(0), columns=2)
    result, _ = traced(problem, method, tolerance=1e-4)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(solve(problem).objective, abs=1e-3)


def test_each_cone_gets_the_sample_asked_for():
    _, trace = traced(random_problem(MIXED, 0), "monte_carlo", samples=700, max_iterations=3)
    assert column(trace, "samples").tolist() == [1400] * 4


def test_a_uniform_sample_gives_a_few_digits_and_claims_no_more():
    settings = {"sampling": "uniform", "samples": 50_000}
    result, trace = traced(NEAREST, "monte_carlo", **settings)
    assert result.status == "stalled" and "adaptive" in result.warnings[0]
    # Over seeds the miss is about 0.008 ± 0.005.
    assert result.objective == pytest.approx(math.sqrt(2), abs=0.04)
    assert trace[-1].extra["effective_samples"] < 0.01 * trace[0].extra["effective_samples"]
    assert traced(NEAREST, "monte_carlo", tolerance=0.02, **settings)[0].status == "optimal"


@BOTH
def test_a_quadratic_objective_and_repeated_equations(method):
    problem = make_problem([0, 0], [[1, 1], [2, 2]], [3, 6], [Cone("zero", 2)], [[2, 0], [0, 1]])
    result, _ = traced(problem, method)
    assert result.status == "optimal" and result.x == pytest.approx([1, 2])


@BOTH
def test_rays(method):
    infeasible = make_problem([1], [[0], [-1], [0]], [1, 0, 2], [Cone("soc", 3)])
    unbounded = make_problem([-1], [[-1]], [0], [Cone("nonneg", 1)])
    assert traced(infeasible, method)[0].status == "infeasible"
    assert traced(unbounded, method, tolerance=1e-3)[0].status == "unbounded"


@BOTH
def test_a_start_is_taken_or_its_fault_is_told(method):
    def first(**start):
        result, trace = traced(NEAREST, method, start=start, record_iterates=True, max_iterations=1)
        return trace[0], " ".join(result.warnings)

    iterate, warnings = first(x=[0.5, 1.5, 1.6])
    assert iterate.s == pytest.approx([0, 1.6, 0.5, 1.5]) and not warnings
    central = [0.3, 3.2, -1, -3]
    iterate, warnings = first(x=[0.5, 1.5, 1.6], z=central)
    assert iterate.z == pytest.approx(central) and not warnings
    assert "too far from the central path" in first(x=[0.5, 1.5, 1.6], z=[0, 1, 0, 0])[1]
    assert "not strictly inside 1 of" in first(x=[1, 1, 1])[1]
    result, _ = traced(NEAREST, method, start={"x": [0.5, 1.5, 1.6]}, tolerance=1e-3)
    assert result.objective == pytest.approx(math.sqrt(2), abs=0.01)


@pytest.mark.parametrize(("method", "dim"), [("monte_carlo", 11), ("inexact_short_step", 121)])
def test_a_large_cone_is_refused_with_a_method_that_fits(method, dim):
    with pytest.raises(LimitError, match=rf"up to {dim - 1}, but cones\[0\].*fit: hsd"):
        traced(random_problem([Cone("soc", dim)], 0), method)


def test_settings_that_cannot_work_are_refused():
    with pytest.raises(InputError, match="hessian_error: must be below 1"):
        traced(NEAREST, "inexact_short_step", hessian_error=1.0)
    with pytest.raises(InputError, match="samples: must be at least"):
        traced(NEAREST, "monte_carlo", samples=5)


@pytest.mark.parametrize(("cone", "draws"), [("nonneg", False), ("soc", True)])
def test_another_seed_is_advised_only_where_samples_are_drawn(cone, draws):
    problem = make_problem([1, 1], -np.eye(3, 2, -1), [1, 0, 0], [{"type": cone, "dim": 3}])
    context = Context(problem, Settings(method="monte_carlo"), Budget.of(None, None, None))
    first = next(monte_carlo.iterates(context))
    assert bool(first.extra["samples"]) == ("another seed" in context.advice) == draws


@pytest.mark.parametrize("method", ["monte_carlo", "inexact_short_step"])
def test_the_long_stretch_before_a_far_solution_is_no_stall(method):
    # Each x may be 4 times the last.
    A = np.r_[np.eye(8) - 4 * np.eye(8, k=-1), -np.eye(8)]
    problem = make_problem(-np.ones(8), A, np.r_[np.ones(8), np.zeros(8)], [Cone("nonneg", 16)])
    result = solve(problem, Settings(method=method))
    optimum = -sum((4**k - 1) / 3 for k in range(1, 9))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
