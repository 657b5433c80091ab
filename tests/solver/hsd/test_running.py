"""Traces, limits and callbacks, and that the compiled step is the plain one."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone, LimitError, Settings, solve
from solver.driver import closing, driver
from solver.linalg import schedule
from solver.methods.hsd import stepper
from solver.problem import assemble
from solver.termination.monitor import Monitor
from solver.validation import make_problem
from tests.solver.hsd.planted import MIXES, planted


def traced(problem, **settings):
    trace = []
    return solve(problem, Settings(**settings), on_iterate=trace.append), trace


def test_the_trace_leads_to_the_result():
    problem = planted("all", 1)[0]
    problem = replace(problem, c=-problem.c, sense="max", offset=7.0)
    result, trace = traced(problem, record_iterates=True)
    assert [iterate.iteration for iterate in trace] == list(range(result.iterations + 1))
    assert trace[-1].primal_objective == pytest.approx(result.objective)
    assert trace[-1].dual_objective == pytest.approx(result.dual_objective)
    assert trace[-1].gap < 1e-8 < trace[1].gap
    np.testing.assert_array_equal(trace[-1].x, result.x)
    assert trace[2].primal_objective == pytest.approx(problem.c @ trace[2].x + 7)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("mix", MIXES)
def test_the_compiled_operations_take_the_same_step(mix, quadratic, monkeypatch):
    """From each iterate, so that differences in rounding do not add up."""
    stride, differences = stepper.Stepper.stride, []

    def both(self, point, info, goal, may_rebalance, points):
        self.system.scale(point)
        plain = self.step(point, info, goal, point.copy()).new.data
        self.system.scale(point)
        found = stride(self, point, self._residuals.update(point), goal, may_rebalance, points[:1])
        differences.append(abs(found.points[0] - plain).max() / abs(plain).max())
        return found

    monkeypatch.setattr(stepper.Stepper, "stride", both)
    for seed in range(3):
        solve(planted(mix, seed, quadratic=quadratic)[0], Settings(tolerance=1e-4))
    assert len(differences) > 8 and np.median(differences) < 1e-8
    # On exp and pow cones a step's length comes from a bisection, which rounding can tip.
    assert max(differences) < (1e-5 if mix in ("lp", "soc") else 1e-3)


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("mix", ["lp", "soc"])
def test_the_compiled_operations_find_the_same_start(mix, quadratic, monkeypatch):
    problem = planted(mix, 0, quadratic=quadratic)[0]
    compiled = traced(problem, record_iterates=True)[1][0]
    monkeypatch.setattr(stepper, "compiled_operations", lambda *_: None)
    plain = traced(problem, record_iterates=True)[1][0]
    for name in "xsz":
        np.testing.assert_allclose(getattr(compiled, name), getattr(plain, name), 1e-6, 1e-8)


@pytest.mark.parametrize("mix", MIXES)
def test_passing_over_quiet_iterates_changes_neither_trace_nor_answer(mix, monkeypatch):
    problem, observed, observe = planted(mix, 2)[0], [], Monitor.observe
    monkeypatch.setattr(Monitor, "observe", lambda *both: observed.append(0) or observe(*both))
    untraced = solve(problem)
    assert len(observed) < untraced.iterations
    result, trace = traced(problem, record_iterates=True)
    monkeypatch.setattr(stepper, "longest_stride", lambda *_: 1)
    stepwise, full_trace = traced(problem, record_iterates=True)
    assert untraced.iterations == result.iterations == stepwise.iterations
    assert untraced.objective == result.objective == stepwise.objective
    for line, other in zip(trace, full_trace, strict=True):
        assert (line.iteration, line.gap, line.extra) == (other.iteration, other.gap, other.extra)
        np.testing.assert_array_equal(line.x, other.x)


@pytest.mark.parametrize("limit", [0, 1, 2, 3])
def test_iteration_limit(limit):
    result = solve(planted("soc", 0)[0], Settings(max_iterations=limit))
    assert (result.status, result.iterations) == ("iteration_limit", limit)
    assert len(result.x) == 8
    assert max(result.errors.values()) > 1e-5


def test_a_huge_block_keeps_back_time_to_check_its_point(monkeypatch):
    def kept_back(order, limit):
        cone = Cone.psd(order)
        b = np.broadcast_to(0.0, cone.dim)
        return closing.closing_seconds(assemble(np.ones(1), np.zeros((0, 1)), b, [cone]), limit)

    assert kept_back(1200, 60) == 0 < kept_back(4000, 60) < kept_back(6000, 60) < 10
    assert kept_back(6000, 2) == 1
    monkeypatch.setattr(driver, "closing_seconds", lambda problem, limit: limit)
    assert solve(planted("soc", 0)[0], Settings(time_limit=1e3)).status == "time_limit"


def test_time_limit():
    result = solve(planted("soc", 0)[0], Settings(time_limit=1e-9))
    assert result.status == "time_limit"
    assert len(result.x) == 8


def dense_qp(n):
    root = np.random.default_rng(0).normal(size=(n, n))
    return make_problem(
        np.ones(n), -sp.eye_array(n), np.zeros(n), [Cone("nonneg", n)], root @ root.T
    )


def test_a_long_factorization_is_cut_into_slices(monkeypatch):
    def beats():
        count = []
        result = solve(
            dense_qp(1100), Settings(max_iterations=1), heartbeat=lambda: count.append(1)
        )
        return len(count), result.objective

    whole = beats()
    monkeypatch.setattr(schedule, "_SLICE_FLOPS", 1e7)
    sliced = beats()
    assert sliced[0] > whole[0] + 2
    assert sliced[1] == pytest.approx(whole[1])


def test_memory_is_refused_before_it_is_taken():
    order = 3000
    rows = order * (order + 1) // 2
    A = sp.csc_array(([-1.0], ([0], [0])), shape=(rows, 1))
    with pytest.raises(LimitError, match="memory limit is 1,000 MB"):
        solve(make_problem([1], A, np.ones(rows), [Cone.psd(order)]), memory_limit=1000 << 20)


def test_the_warm_up_leaves_nothing_to_compile():
    script = """
import solver
from solver.runtime.compiled import KERNELS
from tests.solver.hsd.planted import MIXES, planted, rescaled

solver.warm_up()
before = [len(kernel.signatures) for kernel in KERNELS]
for mix in MIXES:
    for status in ("optimal", "infeasible", "unbounded"):
        solver.solve(rescaled(planted(mix, 0, status, mix == "lp")[0], 0)[0])
print([k.__name__ for k, n in zip(KERNELS, before) if not 0 < n == len(k.signatures)])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "[]", done.stderr
