"""How promptly a busy `dikin serve` reacts: python -m benchmarks.service_bounds

Long LPs, whose time goes into factorizations, fill every slot and the queue while small jobs and
cancels are timed.
"""

import os
import signal
import time
from datetime import datetime
from typing import Any

from tests.stacks import Client, Stack, eventually

from .service_load import Caller, show, sparse_lp


def _running(api: Client) -> list[dict[str, Any]]:
    return [
        job for job in api.get("/v1/jobs?limit=1000").json()["jobs"] if job["state"] == "running"
    ]


def _when(job: dict[str, Any], field: str) -> float:
    return datetime.fromisoformat(job[field]).timestamp()


def small_jobs(api: Client) -> None:
    seconds = Caller(api.url).time_small_jobs(30, pause=0.1)
    show("A small job is answered, slowest of 30", max(seconds), "s", "target 1")


def cancels(api: Client) -> None:
    """The state changes at once, so this times how long the slot stays taken."""
    seconds = []
    for pause in (0.1, 0.4, 0.8, 1.5, 2.5):
        time.sleep(pause)
        before = [job["id"] for job in _running(api)]
        began = time.time()
        api.post(f"/v1/jobs/{before[0]}/cancel")
        [job, *_] = eventually(lambda: [j for j in _running(api) if j["id"] not in before])  # noqa: B023
        seconds.append(_when(job, "started_at") - began)
    show("From a cancel to the next job's start, slowest of 5", max(seconds), "s", "target 2")


def dead_worker(api: Client, body: bytes) -> None:
    id = api.submit(body)
    eventually(lambda: api.job(id)["state"] == "running")
    began = time.time()
    os.kill(api.process.child("worker"), signal.SIGKILL)
    eventually(lambda: api.job(id)["attempts"] == 2)
    again = _when(api.job(id), "started_at") - began
    show("From kill -9 of the worker to the job's next start", again, "s", "target 30")
    api.delete(f"/v1/jobs/{id}")


def time_limits(api: Client, body: bytes) -> None:
    overruns = []
    for limit in (0.2, 1, 3):
        job = api.solve(body, time_limit=limit)
        assert job["status"] == "time_limit", job["status"]
        overruns.append(_when(job, "finished_at") - _when(job, "started_at") - limit)
    show("Past a time_limit of 0.2, 1 and 3 s, at most", max(overruns), "s")


def main() -> None:
    body = sparse_lp(15_000, reach=15_000).body
    with Stack(echo=False) as stack:
        api = stack.serve()
        ids = [api.submit(body) for _ in range(8 + (os.cpu_count() or 1))]
        small_jobs(api)
        cancels(api)
        for id in reversed(ids):
            api.delete(f"/v1/jobs/{id}")
        time_limits(api, body)
        dead_worker(api, body)


if __name__ == "__main__":
    main()
