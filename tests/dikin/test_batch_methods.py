import pickle

import cvxpy as cp
import numpy as np
import pytest

import dikin
from dikin.cvxpy import Dikin
from tests.solver.hsd.exact import KINDS, is_true
from tests.stacks import EXAMPLES

AT_LEAST = {"c": [1], "A": [[-1]], "b": [-2], "cones": [{"type": "nonneg", "dim": 1}]}


def test_a_batch_of_arrays_has_errors_in_their_places(client):
    cases = [{"b": np.array([-3.0])}, {"b": [1, 2]}, {"b": np.array([np.inf])}]
    good, bad, open_ended = client.solve_batch(AT_LEAST, iter(cases), tolerance=1e-9)
    assert good.error is None and good.x == pytest.approx([3])
    assert bad.status is None and "b: has 2 entries" in bad.error
    assert open_ended.status == "unbounded"
    assert client.solve(AT_LEAST, start=good).objective == pytest.approx(2)


@pytest.mark.parametrize("kind", KINDS)
def test_every_claim_in_a_batch_is_true(client, kind):
    verdicts = []
    for seed in range(8, 12):
        shared, cases = KINDS[kind](np.random.default_rng(seed))
        numbers = [{"c": np.array(c, float), "b": np.array(b, float)} for c, b, *_ in cases]
        results = client.solve_batch(shared | numbers[0], numbers)
        for case, result in zip(cases, results, strict=True):
            verdicts.append(is_true(case, result.status, result.objective, result.warnings))
            assert verdicts[-1] is not False, (seed, case, result)
    assert verdicts.count(None) <= len(verdicts) / 3


def test_a_batch_of_a_file_or_of_a_job(client):
    alone = client.solve(EXAMPLES / "diet.mps")
    for problem in (EXAMPLES / "diet.mps", alone):
        batch = client.submit_batch(problem, [{"offset": 1}], name="diets")
        [result] = client.batch_results(batch)
        assert result.objective == pytest.approx(alone.objective + 1)
        assert result.variables == pytest.approx(alone.variables, abs=1e-6)
        assert (client.batch(batch).done, client.cancel_batch(batch).state) == (1, "finished")
        client.delete_batch(batch)
        with pytest.raises(dikin.NotFoundError):
            client.batch(batch)


def test_a_timeout_cancels_the_batch(scripted):
    with pytest.raises(dikin.WaitTimeoutError):
        scripted.solve_batch(AT_LEAST, [{"name": "endless"}], timeout=0.2)
    listed = scripted._request("GET", "/v1/batches")["batches"]
    assert listed[0]["state"] == "cancelled"


def test_problems_of_one_shape_share_a_batch_and_still_have_their_jobs(service, client):
    def problems():
        b = np.zeros(1)
        for k in range(30):
            b[0] = -k  # the same array each time
            yield AT_LEAST | {"b": b, "name": f"floor {k}", "A": [[-1, 1] if k == 7 else [-1]]}

    before = service.metrics().get("dikin_cases_total optimal", 0)
    results = client.solve_many(problems(), return_errors=True, tolerance=1e-9)
    assert service.metrics()["dikin_cases_total optimal"] == before + 29
    assert isinstance(results.pop(7), dikin.InputError)
    floors = [k for k in range(30) if k != 7]
    assert [result.objective for result in results] == pytest.approx(floors, abs=1e-7)
    assert [job.name for job in client.jobs(29)] == [f"floor {k}" for k in reversed(floors)]
    kept, alone = (
        results[3],
        client.solve(AT_LEAST | {"b": [-3], "name": "floor 3"}, tolerance=1e-9),
    )
    assert dict(kept, solve_seconds=0) == dict(alone, solve_seconds=0)
    assert dict(client.certificate(kept)) == dict(client.certificate(alone))
    assert len(client.trace(kept)) == len(client.trace(alone))
    assert client.job(kept).settings == client.job(alone).settings
    assert client.verify(client.problem(kept), client.certificate(kept))
    client.delete(kept)


def portfolio():
    random = np.random.default_rng(0)
    x, gamma, cap = cp.Variable(8), cp.Parameter(nonneg=True, value=1.0), cp.Parameter(value=0.5)
    gain = random.uniform(size=8) @ x - gamma * cp.sum_squares(random.normal(size=(8, 8)) @ x)
    return cp.Problem(cp.Maximize(gain + cap), [cp.sum(x) == 1, x >= 0, x <= cap]), x, gamma, cap


def test_cvxpy_starts_from_its_last_solve_while_that_job_lasts(service, client):
    (problem, _, gamma, _), backend = portfolio(), Dikin(service.url)
    problem.solve(solver=backend)
    gamma.value = 1.01
    cold = problem.solve(solver=backend, warm_start=False), problem.solver_stats.num_iters
    assert problem.solve(solver=backend) == pytest.approx(cold[0])
    assert problem.solver_stats.num_iters < cold[1]
    pickle.dumps(problem)
    client.delete(problem.solver_stats.extra_stats)
    assert (problem.solve(solver=backend), problem.solver_stats.num_iters) == cold


def test_cvxpy_needs_no_more_iterations_than_a_cold_solve_if_they_are_limited(service):
    (problem, _, _, cap), backend = portfolio(), Dikin(service.url)
    cap.value = 0.01
    problem.solve(solver=backend)
    status, needed = problem.status, problem.solver_stats.num_iters
    cap.value = 0.5
    problem.solve(solver=backend)
    cap.value = 0.01
    problem.solve(solver=backend, max_iterations=needed + 1)
    assert problem.status == status == "infeasible"


def test_a_sweep_equals_single_solves(service):
    (problem, x, gamma, cap), backend = portfolio(), Dikin(service.url)
    values = {gamma: [0.1, 1, 5, 2], cap: [0.5, 0.3, 0.01, 1]}
    cases, budget = backend.sweep(problem, values), problem.constraints[0]
    assert (gamma.value, cap.value) == (1, 0.5)
    assert [case.status for case in cases] == ["optimal", "optimal", "infeasible", "optimal"]
    for case, gamma.value, cap.value in zip(cases, *values.values(), strict=True):
        assert case.value == pytest.approx(problem.solve(solver="CLARABEL"), abs=1e-6)
        if case.status == "optimal":
            assert case[x] == pytest.approx(x.value, abs=1e-4)
            assert case[budget] == pytest.approx(budget.dual_value, abs=1e-4)
    with pytest.raises(ValueError, match="as many values"):
        backend.sweep(problem, {gamma: [1], cap: [1, 2]})
