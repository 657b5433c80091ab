"""Real workers, API and Redis, with solves that misbehave on demand."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.stacks import Stack, eventually


def small(name):
    return {"name": name, "c": [1]}


def large(name):
    return {"name": name, "c": [1] * 20_000}


def iterating(api, id, attempt=1):
    def check():
        job = api.job(id)
        return job["state"] == "running" and job["attempts"] == attempt and job["progress"]

    eventually(check)


@pytest.fixture(scope="module")
def parts():
    with Stack() as stack:
        redis = stack.redis()
        worker = stack.worker(scripted=True, max_solve_memory="500MB")
        api = stack.api()
        api.await_route("/readyz", worker)
        yield stack, redis, api


@pytest.fixture
def api(parts):
    api = parts[2]
    yield api
    for job in api.get("/v1/jobs").json()["jobs"]:
        api.delete(f"/v1/jobs/{job['id']}")


def test_the_trace_grows_while_the_job_runs_and_survives_a_cancel(api):
    id = api.submit(large("endless"))
    later = eventually(lambda: api.get(f"/v1/jobs/{id}/trace?after=3").json()["iterates"])
    assert later[0]["iteration"] == 4
    assert api.post_problem(large(""), wait=0.05).status_code == 202
    assert api.post(f"/v1/jobs/{id}/cancel").json()["state"] == "cancelled"
    assert api.solve(large(""))["state"] == "finished"
    numbers = [line["iteration"] for line in api.get(f"/v1/jobs/{id}/trace").json()["iterates"]]
    assert numbers == list(range(api.job(id)["progress"]["iteration"] + 1))


def test_events_arrive_while_the_job_runs(api, tmp_path):
    id = api.submit(small(f"until {tmp_path}/go"))
    lines = []
    with api.stream("GET", f"/v1/jobs/{id}/events") as events:
        for line in events.iter_lines():
            lines.append(line)
            if line == "id: 8":
                (tmp_path / "go").touch()
    last = api.job(id)["progress"]["iteration"]
    assert [line for line in lines if line[:3] == "id:"] == [f"id: {k}" for k in range(last + 1)]
    assert lines[-3] == "event: end"


@pytest.mark.parametrize("long", [large, small])
def test_a_small_job_passes_long_ones(api, long):
    ids = [api.submit(long("endless")) for _ in range(4)]
    assert api.solve(small(""))["state"] == "finished"
    assert {api.job(id)["state"] for id in ids} == {"running", "queued"}


def test_cancel_kills_a_solve_that_does_not_listen(api):
    id = api.submit(large("deaf"))
    eventually(lambda: api.job(id)["state"] == "running")
    api.post(f"/v1/jobs/{id}/cancel")
    assert api.solve(large(""))["state"] == "finished"
    assert (api.job(id)["state"], api.job(id)["attempts"]) == ("cancelled", 1)


def test_the_time_limit_holds_for_a_solve_that_ignores_it(api):
    result = api.solve(small("deaf"), time_limit=0.01)["result"]
    assert (result["status"], result["x"], result["method"]) == ("time_limit", None, "hsd")


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="memory is watched on Linux")
def test_the_memory_limit_is_enforced(api):
    job = api.solve(small("greedy"))
    assert job["state"] == "failed"
    assert "DIKIN_MAX_SOLVE_MEMORY" in job["error"]


def test_a_job_that_kills_its_process_three_times_fails(api):
    job = api.solve(small("crash"))
    assert (job["state"], job["attempts"]) == ("failed", 3)
    assert "signal 9" in job["error"]
    assert api.solve(small(""))["state"] == "finished"


def test_an_error_in_the_solver_fails_the_job_at_once(api):
    job = api.solve(small("raise"))
    assert (job["state"], job["attempts"]) == ("failed", 1)
    response = api.get(f"/v1/jobs/{job['id']}/result")
    assert response.status_code == 409
    assert "ZeroDivisionError: on purpose" in response.json()["detail"]


def test_a_solve_and_its_waiter_outlive_redis(parts, api, tmp_path):
    stack, redis, _ = parts
    id = api.submit(large(f"until {tmp_path}/go"))
    iterating(api, id)
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(api.post_problem, large(""), wait=60)
        eventually(lambda: len(api.get("/v1/jobs").json()["jobs"]) == 2)
        redis.kill()
        refused = api.post_problem(small(""))
        assert (refused.status_code, "retry-after" in refused.headers) == (503, True)
        assert api.get("/readyz").status_code == 503
        (tmp_path / "go").touch()
        redis.start()
        stack.await_redis(redis)
        second = waiting.result().raise_for_status().json()["id"]
    assert api.job(second, wait=60)["state"] == "finished"
    job = api.job(id, wait=60)
    assert (job["state"], job["attempts"]) == ("finished", 1)
    api.await_route("/readyz")


def test_a_job_moves_on_from_a_stopped_and_from_a_paused_worker(stack, tmp_path):
    stack.redis()
    first = stack.worker(scripted=True)
    api = stack.api()
    id = api.submit(large(f"until {tmp_path}/go"))
    iterating(api, id)
    assert first.stop() == 0
    assert api.job(id)["state"] == "queued"
    eventually(lambda: api.get("/readyz").status_code == 503)

    second = stack.worker(scripted=True, lease_seconds=2)
    iterating(api, id, attempt=2)
    second.signal_group(signal.SIGSTOP)
    third = stack.worker(scripted=True)
    iterating(api, id, attempt=3)
    third.signal_group(signal.SIGSTOP)
    (tmp_path / "go").touch()
    second.signal_group(signal.SIGCONT)
    api.solve(large(""))  # so the second worker is done with its stale attempt
    third.signal_group(signal.SIGCONT)
    job = api.job(id, wait=60)
    assert job["attempts"] == 3
    assert job["objective"] in third.children()
