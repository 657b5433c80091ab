import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

import solver
from benchmarks.solvers.generated import logistic_regression
from solver.runtime import load, team
from solver.runtime.atomic import add
from solver.runtime.compiled import inner, raw
from tests.solver.test_threads import blas_limits

pytestmark = pytest.mark.skipif(not blas_limits(), reason="this BLAS has no thread pool")


@team.shared
@inner
def _visit(begin, end, visits):
    for i in range(begin, end):
        add(raw(visits), i, 1)
    return float(end - begin)


@team.shared
@inner
def _meet(begin, end, absent):
    """Each piece waits for all others to begin, though not for ever."""
    add(raw(absent), 0, -1)
    for _ in range(10**9):
        if not add(raw(absent), 0, 0):
            return 1.0
    return 0.0


visit = numba.njit(nogil=True)(lambda visits, pieces: _visit(len(visits), pieces, visits))
meet = numba.njit(nogil=True)(lambda absent: _meet(absent[0], absent[0], absent))


def meets(size):
    with threadpool_limits(size), team.team():
        return meet(np.array([size])) == size and blas_limits() == {1}


def visits_each_once():
    visits = np.zeros(1001, np.int64)
    with team.team():
        totals = {visit(visits, pieces) for pieces in [1, 2, 7, 16] * 250}
    return totals == {len(visits)} and (visits == 1000).all()


def test_helpers_come_and_come_again_after_they_have_left():
    assert meets(3)
    for helper in list(team._helpers.values()):
        helper.join(timeout=60)
        assert not helper.is_alive()
    assert meets(2)


def test_solves_side_by_side_each_get_their_own_loops_done():
    with threadpool_limits(3), ThreadPoolExecutor(3) as pool:
        assert all(pool.map(lambda _: visits_each_once(), range(9)))
        assert blas_limits() == {3}


def test_a_loop_is_done_even_if_no_helper_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    team._dismiss()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    with threadpool_limits(2):
        assert visits_each_once()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.filterwarnings("ignore:This process:DeprecationWarning")
def test_both_sides_of_a_fork_have_helpers():
    assert meets(2)
    if not (child := os.fork()):
        code = 1
        try:
            code = int(not meets(2))
        finally:
            os._exit(code)
    assert os.waitpid(child, 0)[1] == 0
    assert meets(2)


def nearest_in_boxes(size, seed):
    """Minimize Σ tᵢ with ‖(xᵢ − aᵢ, 1)‖ ≤ tᵢ and 0 ≤ x ≤ 1."""
    n = size // 4 + 1
    a, eye = np.random.default_rng(seed).normal(size=n), sp.eye_array(n)
    blocks = [[1, 0], [-1, 0]], [[0, -1], [-1, 0], [0, 0]]
    A = sp.vstack([sp.kron(eye, sp.csr_array(block)) for block in blocks], dtype=float)
    b = np.r_[np.tile([1, 0], n), np.column_stack((0 * a, -a, 1 + 0 * a)).ravel()]
    cones = [solver.Cone("nonneg", 2 * n), solver.Cone("soc", 3, n)]
    return solver.make_problem(np.tile([0.0, 1.0], n), A, b, cones)


@pytest.mark.parametrize("family", [nearest_in_boxes, logistic_regression])
def test_the_count_of_threads_does_not_change_an_answer(family, monkeypatch):
    monkeypatch.setattr(load._free, "count", lambda: 8)
    problem, results = family(100_000, 0), []
    for threads in (1, 3):
        team._dismiss()
        with threadpool_limits(threads):
            results.append(solver.solve(problem))
        assert len(team._helpers) == threads - 1
    assert [result.status for result in results] == ["optimal"] * 2
    np.testing.assert_allclose(results[0].x, results[1].x, atol=1e-9)
