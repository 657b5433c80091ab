"""The workers' side of the store. Every write is refused unless its attempt still holds the job."""

import secrets
import time
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import orjson
from redis.client import PubSub

from .connection import UNAVAILABLE, connect, workers_channel
from .failover import failovers
from .records import QUEUES, QueueName, StoredResult, TraceLine, storable
from .scripts import Scripts

MAX_CRASHES = 3
# After an outage or a stall of Redis, live workers get this long to renew their leases.
AMNESTY_SECONDS = 2.0


class Attempt(NamedTuple):
    id: str
    number: int


class Claim(NamedTuple):
    attempt: Attempt
    settings: dict[str, Any]
    model: bytes
    running_here: int  # solves on this machine, this one included
    version: int  # of its record's format


class Standing(NamedTuple):
    running_here: int
    quick_jobs_waiting: int
    stop_requested: int


class WorkerStore:
    def __init__(self, url: str, lease_seconds: float, worker_name: str = "") -> None:
        self._worker_name = worker_name
        self._redis = connect(url)
        self._lease = round(lease_seconds * 1e6)
        self._presence: PubSub | None = None
        self._failovers = failovers()
        self._sweeps: deque[tuple[float, int]] = deque()  # our clock and the server's
        self._scripts = Scripts(self._redis)

    def run(self, name: str, *arguments: Any) -> Any:
        """Any script, also for the parts of the store that build on this one."""
        try:
            return self._scripts.run(name, *arguments)
        except UNAVAILABLE:
            self._sweeps.clear()
            raise

    def close(self) -> None:
        self.withdraw()
        self._scripts.close()
        self._redis.close()

    def claim(self, machine: str, queues: Sequence[QueueName] = QUEUES) -> Claim | None:
        """Start a new attempt at the job whose turn it is in these queues, if there is one."""
        token = secrets.token_hex(8)
        reply = self.run("claim", machine, self._worker_name, self._lease, token, *queues)
        if reply is None:
            return None
        id, number, settings, model, running_here, version = reply
        attempt = Attempt(id.decode(), int(number))
        return Claim(attempt, orjson.loads(settings), model, running_here, int(version or 1))

    def renew(self, attempt: Attempt) -> Standing | None:
        return self.report(attempt, b"", ())

    def report(
        self, attempt: Attempt, progress: bytes, lines: Sequence[TraceLine]
    ) -> Standing | None:
        """Add to the trace and renew the lease. None means that the attempt has lost the job."""
        reply = self.run("report", *attempt, self._lease, progress, *chain.from_iterable(lines))
        return reply and Standing(*reply)

    def finish(
        self,
        attempt: Attempt,
        result: StoredResult,
        progress: bytes = b"",
        lines: Sequence[TraceLine] = (),
    ) -> bool:
        summary = orjson.loads(result.summary)
        counted = summary["status"], round(summary["solve_seconds"] * 1e6)
        trace = progress, *chain.from_iterable(lines)
        return bool(self.run("finish", *attempt, *counted, *result, *trace))

    def fail(self, attempt: Attempt, error: str) -> bool:
        return bool(self.run("fail", *attempt, storable(error)))

    def hand_back(self, attempt: Attempt, queue: QueueName | None = None) -> bool:
        """Queue the job again, through no fault of its own."""
        return bool(self.run("release", *attempt, queue or "", "", MAX_CRASHES))

    def crashed(self, attempt: Attempt, cause: str) -> bool:
        """Queue the job again, or fail it if it has taken its process down too often."""
        return bool(self.run("release", *attempt, "", cause, MAX_CRASHES))

    def reclaim(self) -> list[str]:
        """Queue the jobs of a dead worker that had our name, without waiting for their leases."""
        if not self._worker_name:
            return []
        return [id.decode() for id in self.run("reclaim", self._worker_name, MAX_CRASHES)]

    def sweep(
        self,
        retention_seconds: float,
        amnesty: float = AMNESTY_SECONDS,
        solve_memory: int | None = None,
    ) -> list[str]:
        """Resend lost messages and erase old jobs. Returns the jobs whose lease had run out.

        A lease counts only if it had run out at a sweep of ours `amnesty` seconds ago, so that
        time during which Redis answered nobody takes no job from a live worker.
        `solve_memory` is this worker's limit, which the APIs learn here.
        """
        ran_out_by = 0
        while self._sweeps and self._sweeps[0][0] <= time.monotonic() - amnesty:
            _, ran_out_by = self._sweeps.popleft()
        retention = round(retention_seconds * 1e6)
        now, expired = self.run("sweep", retention, ran_out_by, MAX_CRASHES, solve_memory or "")
        self._sweeps.append((time.monotonic(), now))
        return [id.decode() for id in expired]

    def announce(self) -> None:
        """Count as a warm worker. Calling it again restores a broken subscription."""
        if self._failovers != failovers():  # the subscription is on the old primary
            self._failovers = failovers()
            self.withdraw()
        try:
            if self._presence is None:
                self._presence = self._redis.pubsub()
                self._presence.subscribe(workers_channel(self._redis))
            self._presence.get_message()
        except BaseException:
            self.withdraw()
            raise

    def withdraw(self) -> None:
        presence, self._presence = self._presence, None
        if presence is not None:
            presence.close()
