"""Speed and memory of `dikin serve` under its defaults: python -m benchmarks.service_speed"""

import argparse
import statistics
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from tests.stacks import DIKIN, ROOT, Client, Stack

from .service_load import Caller, show, small_lp, sparse_lp

_CLIENTS = 8


def start(api: Client) -> None:
    seconds = []
    for _ in range(3):
        api.process.stop()
        began = time.perf_counter()
        api.process.start()
        api.await_route("/readyz", api.process)
        seconds.append(time.perf_counter() - began)
    show("Warm start until /readyz, median of 3", statistics.median(seconds), "s", "target 10")


def latency(api: Client) -> None:
    cuts = statistics.quantiles(Caller(api.url).time_small_jobs(320)[20:], n=100)
    show("10-variable LP, median of 300", 1000 * cuts[49], "ms", "target 15")
    show("  99th percentile", 1000 * cuts[98], "ms")


def throughput(api: Client) -> None:
    problems = [*map(small_lp, range(1600))]

    def post_share(first: int) -> None:
        caller = Caller(api.url)
        for problem in problems[first::_CLIENTS]:
            caller.solve(problem)

    stored, began = _stored(api), time.perf_counter()
    with ThreadPoolExecutor(_CLIENTS) as threads:
        list(threads.map(post_share, range(_CLIENTS)))
    rate = len(problems) / (time.perf_counter() - began)
    show(f"{len(problems):,} such jobs from {_CLIENTS} clients", rate, "jobs/s", "target 150")
    show("  store memory for each", (_stored(api) - stored) / len(problems) / 1e3, "kB")


def large(api: Client) -> None:
    caller, problem, added = Caller(api.url), sparse_lp(100_000, reach=10), []
    stored = _stored(api)
    for _ in range(3):
        began = time.perf_counter()
        job = caller.solve(problem)
        added.append(time.perf_counter() - began - job["result"]["solve_seconds"])
    what = f"10⁶ nonzeros in {len(problem.body) / 1e6:.0f} MB of JSON, added to the solve"
    show(f"{what}, first", added[0], "s", "target 1.5")
    show("  median of 3", statistics.median(added), "s")
    show("  store memory for each", (_stored(api) - stored) / 3 / 1e6, "MB")


def _stored(api: Client) -> float:
    return api.metrics()["dikin_store_bytes"]


def main() -> None:
    parts = {part.__name__: part for part in (start, latency, throughput, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=[*parts])
    chosen = parser.parse_args().only
    subprocess.run([*DIKIN, "compile"], cwd=ROOT, check=True, capture_output=True)
    with Stack(echo=False) as stack:
        api = stack.serve()
        for name in chosen:
            parts[name](api)


if __name__ == "__main__":
    main()
