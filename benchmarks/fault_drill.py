"""Jobs with known answers, while parts die at random: python -m benchmarks.fault_drill

Clients do what the API asks of them: they repeat a refused or broken request, and a post under
the same Idempotency-Key. The exit status is 1 if a job was lost, duplicated or answered wrongly.
"""

import argparse
import contextlib
import http.client
import os
import random
import signal
import statistics
import sys
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from tests.stacks import Client, Process, Stack, children_of

from .service_load import Caller, Posed, show, small_lp

VICTIMS = ("slot", "worker", "api", "store", "everything")
_PATIENCE_SECONDS = 90

Job = dict[str, Any]


@dataclass
class Errand:
    name: str
    problem: Posed
    id: str | None = None  # once it is accepted
    seen: Job | None = None  # the job, when its client first saw that it had ended
    seconds: float | None = None


def _insist(caller: Caller, deadline: float, *request: Any) -> tuple[int, Any]:
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError, http.client.HTTPException):
            status, answer = caller.ask(*request)
            if status != 503:
                return status, answer
        time.sleep(0.1)
    return 503, None


def _work(url: str, errands: Iterator[Errand]) -> None:
    caller = Caller(url)
    for errand in errands:
        began = time.monotonic()
        deadline = began + _PATIENCE_SECONDS
        post = "POST", f"/v1/jobs?name={errand.name}", errand.problem.body, errand.name
        status, job = _insist(caller, deadline, *post)
        if status != 202:
            raise RuntimeError(f"a post got {status}: {job}")
        errand.id = job["id"]
        while status in (200, 202) and errand.seen is None:
            status, job = _insist(caller, deadline, "GET", f"/v1/jobs/{errand.id}?wait=10")
            if status == 200 and job["finished_at"]:
                errand.seen = job
        errand.seconds = time.monotonic() - began


def kill(serve: Process, victim: str, dice: random.Random) -> None:
    if victim == "everything":
        serve.kill_all()
        serve.start()
    elif victim == "slot":
        os.kill(dice.choice([*children_of(serve.child("worker"))]), signal.SIGKILL)
    else:
        os.kill(serve.child(victim), signal.SIGKILL)


def _stored_jobs(api: Client) -> list[Job]:
    jobs, query = [], {"limit": 1000}
    while True:
        page = api.get("/v1/jobs", params=query).raise_for_status().json()
        jobs += page["jobs"]
        if page["next_cursor"] is None:
            return jobs
        query["cursor"] = page["next_cursor"]


def tally(errands: Sequence[Errand], stored: Sequence[Job], results: int) -> dict[str, int]:
    """`stored` is what the service lists afterwards, and `results` how many it has written."""
    finished = {job["id"]: job for job in stored if job["state"] == "finished"}
    answered = [(e, e.seen, finished[e.id]) for e in errands if e.seen and e.id in finished]
    rewritten = sum(seen["finished_at"] != kept["finished_at"] for _, seen, kept in answered)
    twins = len(stored) - len({job["name"] for job in stored})
    return {
        "lost": len(errands) - len(answered),
        "duplicated": twins + max(rewritten, results - len(finished)),
        "wrong": sum(not all(map(e.problem.answered_by, jobs)) for e, *jobs in answered),
    }


def drill(api: Client, jobs: int, clients: int, rounds: int, seed: int) -> dict[str, int]:
    """Each round kills every kind of victim once, in a random order and at random moments."""
    dice = random.Random(seed)
    errands = [Errand(f"drill-{k}", small_lp(seed * jobs + k)) for k in range(jobs)]
    victims = [victim for _ in range(rounds) for victim in dice.sample(VICTIMS, len(VICTIMS))]
    spacing = jobs / (len(victims) + 1)
    killed: Counter[str] = Counter()
    began, pending = time.monotonic(), iter(errands)
    with ThreadPoolExecutor(clients) as threads:
        working = [threads.submit(_work, api.url, pending) for _ in range(clients)]
        for k, victim in enumerate(victims):
            cue = errands[int((k + 0.5 + dice.random() / 2) * spacing)]
            while cue.id is None and not all(client.done() for client in working):
                time.sleep(0.005)
            api.await_route("/readyz", api.process)  # so that the victim is there to be killed
            if all(client.done() for client in working):
                break
            with contextlib.suppress(ProcessLookupError, LookupError):  # it has just died
                kill(api.process, victim, dice)
                killed[victim] += 1
        for client in working:
            client.result()
    seconds = time.monotonic() - began

    api.await_route("/readyz", api.process)
    metrics = api.metrics()
    results = sum(value for name, value in metrics.items() if name.startswith("dikin_results"))
    stored = _stored_jobs(api)
    faults = tally(errands, stored, int(results))
    print(f"{jobs:,} jobs from {clients} clients; killed: {dict(killed)}")
    for name, count in faults.items():
        show(name.capitalize(), count, "jobs", "must be 0")
    show("Started more than once", sum(job["attempts"] > 1 for job in stored), "jobs")
    show("Throughput, outages included", jobs / seconds, "jobs/s")
    waits = [errand.seconds or 0.0 for errand in errands]
    cuts = statistics.quantiles(waits, n=100, method="inclusive")
    for name, value in (("median", cuts[49]), ("99th percentile", cuts[98]), ("most", max(waits))):
        show(f"From the first try to the result, {name}", value, "s")
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("jobs", 2000), ("clients", 20), ("rounds", 4), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default, help=f"default: {default}")
    with Stack(echo=False) as stack:
        arguments = vars(parser.parse_args())
        return int(any(drill(stack.serve(), **arguments).values()))


if __name__ == "__main__":
    sys.exit(main())
