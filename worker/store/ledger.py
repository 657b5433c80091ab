"""The workers' side of the store. Every write is refused unless its attempt still holds the job."""

import secrets
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import orjson
from redis.client import PubSub

from .connection import connect, script, workers_channel
from .records import Lane, StoredResult, TraceLine, storable

MAX_CRASHES = 3


class Attempt(NamedTuple):
    id: str
    number: int


class Claim(NamedTuple):
    attempt: Attempt
    settings: dict[str, Any]
    model: bytes
    running_here: int  # solves on this machine, this one included


class Standing(NamedTuple):
    running_here: int
    quick_jobs_waiting: int


class Ledger:
    def __init__(self, url: str, lease_seconds: float) -> None:
        self._redis = connect(url)
        self._lease = round(lease_seconds * 1e6)
        self._presence: PubSub | None = None
        self._scripts = {
            name: self._redis.register_script(script(name))
            for name in ("claim", "renew", "report", "finish", "fail", "release", "sweep")
        }

    def _run(self, name: str, *arguments: Any) -> Any:
        return self._scripts[name](args=arguments)

    def close(self) -> None:
        self.withdraw()
        self._redis.close()

    def claim(self, id: str, machine: str) -> Claim | None:
        """Start a new attempt, unless the job is no longer queued."""
        reply = self._run("claim", id, machine, self._lease, secrets.token_hex(8))
        if reply is None:
            return None
        number, settings, model, running_here = reply
        return Claim(Attempt(id, int(number)), orjson.loads(settings), model, running_here)

    def renew(self, attempt: Attempt) -> bool:
        return bool(self._run("renew", *attempt, self._lease))

    def report(
        self, attempt: Attempt, progress: bytes, lines: Sequence[TraceLine]
    ) -> Standing | None:
        """Add to the trace. None means that the attempt has lost the job."""
        reply = self._run("report", *attempt, progress, *chain.from_iterable(lines))
        return reply and Standing(*reply)

    def finish(
        self,
        attempt: Attempt,
        result: StoredResult,
        progress: bytes = b"",
        lines: Sequence[TraceLine] = (),
    ) -> bool:
        return bool(self._run("finish", *attempt, *result, progress, *chain.from_iterable(lines)))

    def fail(self, attempt: Attempt, error: str) -> bool:
        return bool(self._run("fail", *attempt, storable(error)))

    def hand_back(self, attempt: Attempt, lane: Lane | None = None) -> bool:
        """Queue the job again, through no fault of its own."""
        return bool(self._run("release", *attempt, lane or "", "", MAX_CRASHES))

    def crashed(self, attempt: Attempt, cause: str) -> bool:
        """Queue the job again, or fail it if it has taken its process down too often."""
        return bool(self._run("release", *attempt, "", cause, MAX_CRASHES))

    def sweep(self, retention_seconds: float, *, expire_leases: bool = True) -> list[str]:
        """Resend lost messages and erase old jobs. Returns the jobs whose lease had run out."""
        retention = round(retention_seconds * 1e6)
        return [id.decode() for id in self._run("sweep", retention, +expire_leases, MAX_CRASHES)]

    def announce(self) -> None:
        """Count as a warm worker. Calling it again restores a broken subscription."""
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
