"""The directions of `long_step`, and `dual_barrier`."""

from itertools import pairwise

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Settings, solve
from solver.cones.types.psd import batch, slack_only
from solver.linalg.svec import packed, unpacked
from solver.methods.context import Context
from solver.methods.textbook.run import Run
from solver.methods.textbook.self_dual import SelfDualPath
from solver.runtime.budget import Budget
from solver.validation import make_problem
from tests.solver.cones.samples import generate
from tests.solver.methods.planted import traced

DIRECTIONS = ["nt", "hkm", "aho"]
MIXED = [
    {"type": "zero", "dim": 1},
    {"type": "psd", "order": 5},
    {"type": "psd", "order": 3, "count": 2},
    {"type": "soc", "dim": 3},
    {"type": "nonneg", "dim": 2},
]


def block_path(steps):
    """On one block. With no step it stands on the central path."""
    problem = generate("optimal", [{"type": "psd", "order": 4}], np.random.default_rng(0), 5)
    context = Context(problem, Settings(method="long_step"), Budget.of(None, None, None))
    path = SelfDualPath(Run(context))
    for _ in range(steps):
        path.damped_step(0.2 * path.mu)
    return path


@pytest.mark.parametrize("steps", [0, 2])
def test_the_directions_agree_on_the_central_path_and_differ_off_it(steps):
    path = block_path(steps)
    nt, hkm, aho = (path.newton(0.5 * path.mu, name).move.data for name in DIRECTIONS)
    apart = [np.abs(one - other).max() for one, other in pairwise((nt, hkm, aho, nt))]
    assert min(apart) > 1e-5 if steps else max(apart) < 1e-12


@pytest.mark.parametrize("direction", ["hkm", "aho"])
def test_each_direction_solves_its_own_linearization(direction):
    path = block_path(2)
    point, mu = path.snapshot(path.mu, {}).point, 0.5 * path.mu
    move = path.newton(mu, direction).move
    S, Z, dS, dZ = map(unpacked, (point.s, point.z, move.s, move.z))
    miss = dZ @ S + Z @ dS + Z @ S - mu * np.eye(4)
    assert packed(miss if direction == "aho" else miss @ np.linalg.inv(S)) == pytest.approx(
        0, abs=1e-11
    )
    assert move.products() == pytest.approx(0, abs=1e-11)


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("direction", ["hkm", "aho", None])
def test_mixed_cones_get_each_status(direction, status):
    problem = generate(status, MIXED, np.random.default_rng(1), columns=10)
    method = "long_step" if direction else "dual_barrier"
    result, trace = traced(problem, method, direction=direction)
    assert (result.status, result.method, result.warnings) == (status, method, [])
    assert {iterate.extra.get("direction") for iterate in trace} == {direction}
    if status == "optimal":
        assert result.objective == pytest.approx(solve(problem).objective, rel=1e-7)


def odd_cycle(n):
    """The max-cut relaxation, whose value is n(1 + cos(π/n))/2."""
    laplacian = 2 * np.eye(n) - np.roll(np.eye(n), 1, 0) - np.roll(np.eye(n), -1, 0)
    b, diagonal = packed(-laplacian / 4), np.arange(1, n + 1).cumsum() - 1
    A = sp.csc_array((-np.ones(n), (diagonal, np.arange(n))), shape=(len(b), n))
    return make_problem(np.ones(n), A, b, [{"type": "psd", "order": n}])


def test_the_dual_barrier_factors_nothing_densely_and_forms_z_once(monkeypatch):
    dense, products = [], []
    scale, complete = slack_only.scale_all, batch.Semidefinite.complete
    monkeypatch.setattr(
        slack_only, "scale_all", lambda own, *rest: dense.extend(own.orders) or scale(own, *rest)
    )
    monkeypatch.setattr(
        batch.Semidefinite, "complete", lambda *given: products.append(complete(*given))
    )
    n = 101
    result, trace = traced(odd_cycle(n), "dual_barrier")
    optimum = n * (1 + np.cos(np.pi / n)) / 2
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-8))
    assert not dense and len(products) == 1
    assert [iterate for iterate in trace if iterate.extra["z_formed"]] == trace[-1:]
    bounded = [iterate for iterate in trace if "implied_gap" in iterate.extra]
    assert len(bounded) > 5
    for iterate in bounded:
        assert 0 < iterate.primal_objective - optimum <= iterate.extra["implied_gap"]


def test_a_dual_barrier_that_is_cut_short_returns_its_x_with_the_least_gap():
    result, trace = traced(odd_cycle(15), "dual_barrier", max_iterations=10)
    best = min(trace, key=lambda iterate: iterate.extra.get("implied_gap", np.inf))
    assert result.status == "iteration_limit" and best.iteration > 5
    assert result.objective == pytest.approx(best.primal_objective)
