"""Each method obeys its theory. Where it can be, that is measured afresh on the iterates."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp

from solver.kkt import scaled as scaled_systems
from tests.solver.methods.planted import linear, planted_conic, planted_lp, traced

ZERO, NONNEG = 2, 9  # the rows of the planted linear program
PROBLEMS = {  # with the degree ν of their barriers
    "linear": (*planted_lp(), 9),
    "symmetric": (*planted_conic(), 8),
    "general": (*planted_conic(symmetric=False), 14),
}


def solved(kind, method, **settings):
    problem, optimum, degree = PROBLEMS[kind]
    result, trace = traced(problem, method, record_iterates=True, **settings)
    assert (result.status, result.method) == ("optimal", method)
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    return trace, degree


def in_phase(trace, phase):
    return [iterate for iterate in trace if iterate.extra["phase"] == phase]


def ratios(values):
    return np.array(values[1:]) / values[:-1]


def embedded_products(iterate):
    """Of a linear program, as shares of their mean. The objective's scale cancels out."""
    tau_kappa = iterate.extra["tau"] * iterate.extra["kappa"] / iterate.mu
    products = (iterate.s * iterate.z)[ZERO:]
    return np.append(products / products.sum() * (NONNEG + 1 - tau_kappa), tau_kappa)


@pytest.mark.parametrize("dense_work", [1e9, -1])
def test_mehrotra_cuts_each_residual_by_its_own_step(dense_work, monkeypatch):
    monkeypatch.setattr(scaled_systems, "_DENSE_WORK", dense_work)
    trace, _ = solved("linear", "mehrotra", step_fraction=0.9)
    problem = PROBLEMS["linear"][0]
    assert min(trace[0].primal_residual, trace[0].dual_residual) > 1e-3
    for old, new in pairwise(trace):
        primal = [problem.A @ i.x + i.s - problem.b for i in (old, new)]
        dual = [problem.A.T @ i.z + problem.c for i in (old, new)]
        assert primal[1] == pytest.approx((1 - new.extra["primal_step"]) * primal[0], abs=1e-10)
        assert dual[1] == pytest.approx((1 - new.extra["dual_step"]) * dual[0], abs=1e-10)
        assert (new.s[ZERO:] / old.s[ZERO:]).min() >= 0.1 - 1e-9
    assert any(abs(i.extra["primal_step"] - i.extra["dual_step"]) > 0.01 for i in trace)
    assert len(trace) < 20


def test_mehrotra_takes_sigma_from_the_affine_step():
    (old, new, *_), _ = solved("linear", "mehrotra")
    problem = PROBLEMS["linear"][0]
    A, s, z = problem.A.toarray(), old.s[ZERO:], old.z[ZERO:]
    matrix = np.block([[np.zeros((5, 5)), A.T], [A, -np.diag(np.r_[np.zeros(ZERO), s / z])]])
    right = np.r_[-problem.c - A.T @ old.z, problem.b - A @ old.x]
    dz = np.linalg.solve(matrix, right)[5 + ZERO :]
    ds = -s - s / z * dz
    s_end, z_end = (v + d / max(1, (-d / v).max()) for v, d in ((s, ds), (z, dz)))
    assert new.extra["sigma"] == pytest.approx((s_end @ z_end / (s @ z)) ** 3)


@pytest.mark.parametrize("growth", [4, 100])
@pytest.mark.parametrize("kind", PROBLEMS)
def test_barrier_has_the_gap_nu_over_t_at_each_centre(kind, growth):
    outside = {"x": np.full(len(PROBLEMS[kind][0].c), 20.0)}
    trace, degree = solved(kind, "barrier", growth_factor=growth, start=outside)
    assert trace == in_phase(trace, "phase I") + in_phase(trace, "centring")
    assert trace[0].extra["phase"] == "phase I" and trace[0].primal_residual > 1e-3
    trace = in_phase(trace, "centring")
    assert max(iterate.primal_residual for iterate in trace) < 1e-12
    centres = [iterate for iterate in trace if iterate.extra["centred"]]
    assert ratios([centre.extra["t"] for centre in centres]) == pytest.approx(growth)
    for centre in centres:
        gap = centre.primal_objective - centre.dual_objective
        assert gap == pytest.approx(degree / centre.extra["t"], rel=1e-4, abs=1e-10)
        assert centre.dual_residual < 1e-9
    steps = {iterate.step for iterate in trace[1:]}
    assert 1 in steps and min(steps) < 1 and all(math.log2(step).is_integer() for step in steps)


@pytest.mark.parametrize(
    ("kind", "dense_work"), [("linear", 1e9), ("linear", -1), ("general", 1e9)]
)
def test_barrier_has_the_same_gap_with_a_quadratic_objective(kind, dense_work, monkeypatch):
    monkeypatch.setattr(scaled_systems, "_DENSE_WORK", dense_work)
    problem, _, degree = PROBLEMS[kind]
    root = np.random.default_rng(0).normal(size=(3, len(problem.c)))
    P = root.T @ root
    result, trace = traced(replace(problem, P=sp.csc_array(P)), "barrier", record_iterates=True)
    centres = [i for i in in_phase(trace, "centring") if i.extra["centred"]]
    assert result.status == "optimal" and len(centres) > 4 and len(trace) < 80
    for i in centres:
        gap = i.x @ P @ i.x + problem.c @ i.x + problem.b @ i.z
        assert gap == pytest.approx(degree / i.extra["t"], rel=1e-3, abs=1e-10)
        assert max(i.primal_residual, i.dual_residual) < 1e-4


@pytest.mark.parametrize("kind", PROBLEMS)
def test_primal_short_step_keeps_the_bounds_of_its_theorem(kind):
    trace, degree = solved(kind, "primal_short_step")
    first, path, root = in_phase(trace, "centring")[-1], in_phase(trace, "path"), math.sqrt(degree)
    assert trace[first.iteration + 1 :] == path and {iterate.step for iterate in path} == {1}
    assert ratios([i.mu for i in (first, *path)]) == pytest.approx(1 - 1 / (1.53 + 7.15 * root))
    assert max(iterate.extra["proximity"] for iterate in (first, *path)) < 1 / 13.42
    count = 1 + next(k for k, i in enumerate(path) if i.primal_objective - i.dual_objective < 1e-6)
    assert count <= math.ceil((1.03 + 7.15 * root) * math.log(1.29 * first.mu * degree / 1e-6))


def test_the_auxiliary_path_is_traced_closely_and_ends_at_a_centre():
    A, b = np.array([[-1.0, 0], [0, -1], [1, 2], [3, 1]]), np.array([0.0, 0, 4, 6])
    start = np.array([1e-3, 1.99])
    result, trace = traced(
        linear([-1, -1], A, b),
        "primal_short_step",
        centring="auxiliary_path",
        start={"x": start},
        record_iterates=True,
    )
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.objective == pytest.approx(-2.8)
    back = in_phase(trace, "auxiliary")
    assert ratios([i.extra["t"] for i in back]) == pytest.approx(1 - 0.1 / 2) and len(back) > 20
    for iterate in back:
        rows = A / iterate.s[:, None]
        slope = rows.sum(axis=0) - iterate.extra["t"] * (1 / (b - A @ start)) @ A
        decrement = math.sqrt(slope @ np.linalg.solve(rows.T @ rows, slope))
        assert iterate.extra["proximity"] == pytest.approx(decrement, abs=1e-7) and decrement < 0.1
    (first,) = in_phase(trace, "centring")
    assert first.x == pytest.approx(back[-1].x) and first.extra["proximity"] < 1 / 13.42


def test_an_unbounded_set_has_no_end_to_its_auxiliary_path():
    problem = linear([1, 2], -np.eye(2), [-1, -1])
    result, _ = traced(problem, "primal_short_step", centring="auxiliary_path", tolerance=1e-6)
    assert result.status == "optimal" and "no analytic centre" in result.warnings[0]


def nearest_products(basis, offset, weights, mu):
    """The least ‖weights·(offset + basis·u)/μ − e‖."""
    matrix, right = weights[:, None] * basis / mu, 1 - weights * offset / mu
    return np.linalg.norm(matrix @ np.linalg.lstsq(matrix, right)[0] - right)


def test_the_primal_proximity_is_the_distance_to_the_best_dual_point():
    problem = PROBLEMS["linear"][0]
    A = problem.A.toarray()
    basis, offset = np.linalg.svd(A.T)[2][5:].T, np.linalg.lstsq(A.T, -problem.c)[0]
    _, trace = traced(problem, "primal_short_step", record_iterates=True, max_iterations=100)
    for i in in_phase(trace, "path")[::10]:
        distance = nearest_products(basis[ZERO:], offset[ZERO:], i.s[ZERO:], i.mu)
        assert i.extra["proximity"] == pytest.approx(distance, rel=1e-5)


def test_dual_short_step_stays_near_the_dual_central_path():
    trace, degree = solved("linear", "dual_short_step")
    problem, path = PROBLEMS["linear"][0], in_phase(trace, "path")
    assert trace[-len(path) :] == path and {iterate.step for iterate in path} == {1}
    assert ratios([iterate.mu for iterate in path]) == pytest.approx(
        1 - 1 / (3 * math.sqrt(degree))
    )
    assert all(i.extra["proximity"] < 2**-0.5 and i.dual_residual < 1e-12 for i in path)
    A = problem.A.toarray()
    basis = A[ZERO:] @ np.linalg.svd(A[:ZERO])[2][ZERO:].T
    for i in path[:100:10]:
        distance = nearest_products(basis, i.s[ZERO:], i.z[ZERO:], i.mu)
        assert i.extra["proximity"] == pytest.approx(distance, rel=1e-4)


@pytest.mark.parametrize("kind", ["linear", "symmetric"])
def test_short_step_cuts_mu_at_the_stated_rate(kind):
    trace, degree = solved(kind, "short_step")
    sigma = 1 - 0.4 / math.sqrt(degree + 1)
    assert ratios([iterate.mu for iterate in trace]) == pytest.approx(sigma, rel=1e-5)
    assert all(iterate.extra["proximity"] <= 0.4 and iterate.step == 1 for iterate in trace[1:])
    for iterate in trace if kind == "linear" else ():
        distance = np.linalg.norm(embedded_products(iterate) - 1)
        assert iterate.extra["proximity"] == pytest.approx(distance, abs=1e-9)


@pytest.mark.parametrize("kind", ["linear", "symmetric"])
def test_long_step_cuts_its_target_only_near_a_centre(kind):
    trace, _ = solved(kind, "long_step", growth_factor=50)
    for old, new in pairwise(trace):
        cut = 50 if old.extra["proximity"] < 2**-0.5 else 1
        target = new.extra["target_mu"]
        assert target == pytest.approx(old.extra["target_mu"] / cut, rel=1e-12, abs=0)
        assert new.mu == pytest.approx(old.mu + new.step * (target - old.mu), rel=1e-3, abs=0)
        if kind == "linear":
            v = np.sqrt(embedded_products(new) * new.mu / target)
            assert new.extra["proximity"] == pytest.approx(np.linalg.norm(v - 1 / v) / 2, abs=1e-9)
    assert not all(iterate.extra["centred"] for iterate in trace) and len(trace) < 40


@pytest.mark.parametrize("kind", ["linear", "symmetric"])
def test_the_potential_falls_by_the_proven_amount(kind):
    trace, degree = solved(kind, "potential_reduction")
    rho = degree + 1 + math.sqrt(degree + 1)
    assert np.diff([iterate.extra["potential"] for iterate in trace]).max() <= -0.16
    for iterate in trace if kind == "linear" else ():
        products = embedded_products(iterate) * iterate.mu
        potential = rho * math.log(products.sum()) - np.log(products).sum()
        assert iterate.extra["potential"] == pytest.approx(potential)


def test_on_nonsymmetric_cones_a_primal_or_a_dual_step_lowers_the_potential():
    trace, degree = solved("general", "potential_reduction")
    degree = 2 * (degree + 1)
    assert trace[0].extra["rho"] == pytest.approx(degree + math.sqrt(degree))
    assert {i.extra["moved"] for i in trace[1:]} == {"primal", "dual"}
    for old, new in pairwise(trace):
        fall, decrement = old.extra["potential"] - new.extra["potential"], old.extra["decrement"]
        if decrement >= 0.5:
            assert fall >= decrement - math.log1p(decrement) >= 0.09
        else:
            assert fall >= 2 / 3 * (1 - decrement) + decrement + math.log1p(-decrement) >= 0.139
            assert np.array_equal(new.x, old.x)
        # The potential bounds the gap, of which μ is a part.
        since = new.extra["potential"] - trace[0].extra["potential"]
        assert new.mu <= 2 * trace[0].mu * math.exp(since / math.sqrt(degree))


@pytest.mark.parametrize("kind", PROBLEMS)
def test_karmarkar_lowers_its_potential_by_the_proven_amount(kind):
    trace, degree = solved(kind, "karmarkar")
    assert trace[0].extra["degree"] == 2 * (degree + 1)
    for old, new in pairwise(trace):
        fall, decrement = old.extra["potential"] - new.extra["potential"], old.extra["decrement"]
        assert decrement >= 1 and fall >= decrement - math.log1p(decrement) >= 1 - math.log(2)
    for iterate in trace if kind == "linear" else ():
        cost, products = (NONNEG + 1) * iterate.extra["theta"], embedded_products(iterate)
        potential = 2 * (NONNEG + 1) * math.log(cost) - np.log(products * iterate.mu).sum()
        assert iterate.extra["potential"] == pytest.approx(potential)


@pytest.mark.parametrize(
    ("settings", "fraction"),
    [({}, 2 / 3), ({"affine_step": "short"}, 1 / 8), ({"step_fraction": 0.5}, 0.5)],
)
def test_affine_scaling_descends_by_steps_of_the_stated_length(settings, fraction):
    trace, _ = solved("linear", "affine_scaling", **settings)
    descent = in_phase(trace, "descent")
    assert len(descent) > 10
    for old, new in pairwise(descent):
        assert new.primal_objective < old.primal_objective and new.primal_residual < 1e-12
        change = new.s[ZERO:] / old.s[ZERO:] - 1
        length = np.linalg.norm(change) if "affine_step" in settings else -change.min()
        assert length == pytest.approx(fraction)
