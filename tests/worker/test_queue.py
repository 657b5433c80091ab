"""Real workers, API and Redis, with solves that misbehave on demand."""

import json
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from redis import Redis

from tests.stacks import Stack, eventually, running
from worker.store.worker_store import AMNESTY_SECONDS

LEASE_SECONDS = 3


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
        settings = {"max_solve_memory": "500MB", "log_format": "json", "worker_name": "first"}
        worker = stack.worker(scripted=True, lease_seconds=LEASE_SECONDS, **settings)
        api = stack.api()
        api.await_route("/readyz", worker)
        yield stack, redis, api, worker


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


def test_a_solve_that_holds_the_gil_keeps_its_lease_and_can_be_cancelled(api):
    id = api.submit(large("deaf"))
    eventually(lambda: api.job(id)["state"] == "running")
    time.sleep(LEASE_SECONDS + AMNESTY_SECONDS + 1.5)
    api.post(f"/v1/jobs/{id}/cancel")
    assert api.solve(large(""))["state"] == "finished"
    assert (api.job(id)["state"], api.job(id)["attempts"]) == ("cancelled", 1)


def test_the_time_limit_holds_for_a_solve_that_ignores_it(api):
    result = api.solve(small("deaf"), time_limit=0.01)["result"]
    assert (result["status"], result["x"], result["method"]) == ("time_limit", None, "hsd")


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="memory is watched on Linux")
@pytest.mark.parametrize("name", ["greedy", "huge"])
def test_the_memory_limit_is_enforced(api, name):
    job = api.solve(small(name))
    assert job["state"] == "failed"
    assert "DIKIN_MAX_SOLVE_MEMORY" in job["error"]


@pytest.mark.skipif(not hasattr(os, "memfd_create"), reason="the answer is kept on Linux")
@pytest.mark.parametrize("name", ["greedy", "deaf", "crash"])
def test_the_answer_outlives_a_proof_that_is_killed(api, name):
    job = api.solve(small(name), prove=True, **({"time_limit": 0.1} if name == "deaf" else {}))
    assert (job["state"], job["attempts"], job["objective"]) == ("finished", 1, 7)
    assert "was killed" in job["result"]["proof"]["reason"]


def test_a_job_that_kills_its_process_three_times_fails(parts, api):
    before = api.metrics()
    job = api.solve(small("crash"))
    grown = {name: value - before[name] for name, value in api.metrics().items()}
    assert (grown["dikin_retries_total crash"], grown["dikin_jobs_ended_total failed"]) == (2, 1)
    lines = [json.loads(line) for line in parts[3].output.splitlines()]
    assert [line["message"] for line in lines if line.get("job") == job["id"]] == [
        "a solve died"
    ] * 3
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
    stack, redis, *_ = parts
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


def test_a_full_store_refuses_new_jobs_and_finishes_the_old(parts, api, tmp_path):
    ids = [api.submit(large(f"until {tmp_path}/go")) for _ in range(2)]
    iterating(api, ids[0])
    with Redis.from_url(parts[0].redis_url) as redis:
        redis.config_set("maxmemory", 1)
        try:
            refused = api.post_problem(small(""))
            assert (refused.status_code, "retry-after" in refused.headers) == (503, True)
            assert "full" in refused.json()["detail"]
            assert "full" in api.get("/readyz").json()["detail"]
            assert "the job store is full" in api.process.output
            for slot in parts[3].children():  # so slots must also start on a full store
                os.kill(slot, signal.SIGKILL)
            (tmp_path / "go").touch()
            assert [api.job(id, wait=60)["state"] for id in ids] == ["finished"] * 2
            assert len(api.get("/v1/jobs").json()["jobs"]) == 2
            assert api.metrics()["dikin_store_max_bytes"] == 1
        finally:
            redis.config_set("maxmemory", 0)
    assert api.solve(small(""))["state"] == "finished"


def test_a_solve_goes_on_and_its_events_resume_after_the_api_is_killed(api, tmp_path):
    id = api.submit(large(f"until {tmp_path}/go"))
    with api.stream("GET", f"/v1/jobs/{id}/events") as events:
        assert "id: 2" in events.iter_lines()
        api.process.kill()
    (tmp_path / "go").touch()
    api.process.start()
    api.await_route("/readyz", api.process)
    job = api.job(id, wait=60)
    rest = api.get(f"/v1/jobs/{id}/events", headers={"Last-Event-ID": "2"}).text.splitlines()
    expected = [f"id: {k}" for k in range(3, job["progress"]["iteration"] + 1)]
    assert ([line for line in rest if line[:3] == "id:"], job["attempts"]) == (expected, 1)


def test_a_job_moves_on_from_a_stopped_and_from_a_paused_worker(parts, api, tmp_path):
    stack, _, _, first = parts
    id = api.submit(large(f"until {tmp_path}/go"))
    iterating(api, id)
    assert first.stop() == 0
    assert api.job(id)["state"] == "queued"
    eventually(lambda: api.get("/readyz").status_code == 503)

    first.start()
    iterating(api, id, attempt=2)
    first.signal_group(signal.SIGSTOP)
    second = stack.worker(scripted=True, lease_seconds=600)
    try:
        iterating(api, id, attempt=3)
        second.signal_group(signal.SIGSTOP)
        (tmp_path / "go").touch()
        first.signal_group(signal.SIGCONT)
        api.solve(large(""))  # so the first worker is done with its stale attempt
        second.signal_group(signal.SIGCONT)
        job = api.job(id, wait=60)
        assert job["attempts"] == 3
        assert job["objective"] in second.children()
    finally:
        first.signal_group(signal.SIGCONT)
        second.stop()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux signals a parent's death")
def test_a_killed_worker_leaves_no_slot_and_its_job_keeps_its_turn(parts, api):
    worker = parts[3]
    id = api.submit(large("deaf"))
    eventually(lambda: api.job(id)["state"] == "running")
    api.submit(large("endless"))
    slots = worker.children()
    worker.popen.kill()
    worker.popen.wait()
    worker.start()
    eventually(lambda: not running(slots))
    eventually(lambda: api.job(id)["attempts"] == 2)
