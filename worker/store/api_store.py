"""The API's side of the store. To anyone but its owner, a job does not exist."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

import orjson
from redis import exceptions

from .capacity import Capacity
from .connection import connect_async, workers_channel
from .packing import unpack_all
from .records import (
    FORMAT_VERSION,
    OPEN_STATES,
    QUEUES,
    STATES,
    Job,
    NewJob,
    Selection,
    StoredResult,
    TraceLine,
    storable,
)
from .scripts import AsyncScripts
from .statistics import Statistics

_EVERY_JOB = Selection()
_BULK_PAGE = 200
# No server can be set to refuse a shorter value.
LEAST_BULK_LIMIT = 2**20


class QueueFullError(Exception):
    """The owner has as many jobs queued as are allowed."""


class KeyReusedError(Exception):
    """The idempotency key belongs to a job with another problem or other settings."""


class QuotaError(Exception):
    """The owner's jobs leave no room for this one."""

    def __init__(self, used: int, needed: int) -> None:
        self.used, self.needed = used, needed


class NeverFitsError(Exception):
    """The job is too large for the store or for every worker, however idle they are."""


class Usage(NamedTuple):
    bytes: int
    jobs: Counter[str]  # by state


class ApiStore:
    def __init__(self, url: str) -> None:
        self._redis = connect_async(url)
        self.capacity = Capacity(self._redis)
        self._scripts = AsyncScripts(self._redis)
        self.run = self._scripts.run  # also for the parts of the store that build on this one

    async def fields(self, key: bytes, names: Iterable[Any]) -> list[Any]:
        """Of a hash that a script has named."""
        return await self._redis.hmget(key, list(names))

    async def close(self) -> None:
        await self._scripts.close()
        await self._redis.aclose()

    async def submit(
        self,
        job: NewJob,
        max_queued: int,
        idempotency_key: str | None = None,
        quota: int | None = None,
        waiter: str = "",
    ) -> Job:
        """Store and queue a job, or return the one that this key has made already.

        A short result is also sent to the `waiter`, a notifier's channel.
        """
        if quota and job.length > quota:  # merely sending it could fill the server
            raise QuotaError(0, job.length)
        settings = orjson.dumps(job.settings)
        once = "" if idempotency_key is None else digest(storable(idempotency_key))
        outcome, pairs = await self.write(
            "submit",
            job.length,
            *(job.id, job.owner, FORMAT_VERSION, storable(job.name or ""), job.queue, settings),
            *(job.problem_sha256, job.model, once, max_queued, job.priority),
            *(job.input, orjson.dumps(job.size), job.reserved, job.solve_memory, quota or ""),
            waiter,
        )
        if outcome == b"full":
            raise QueueFullError
        if outcome == b"quota":
            raise QuotaError(*pairs)
        if outcome == b"memory":
            raise NeverFitsError(
                f"the solve needs at least {job.solve_memory:,} bytes of memory, and no worker "
                f"allows more than {pairs[0]:,} (DIKIN_MAX_SOLVE_MEMORY)"
            )
        stored = Job.decode(pairs)
        if outcome == b"known" and not _same_request(stored, job):
            raise KeyReusedError
        return stored

    async def write(self, name: str, size: int, *arguments: Any) -> Any:
        """Tells a job that the server will never take from a server that is full or away."""
        for last_try in (False, True):
            try:
                return await self.run(name, *arguments)
            except exceptions.OutOfMemoryError:
                memory = await self.capacity.note_refusal()
                if memory is None or not memory.used <= memory.limit < size:
                    raise
                cause = f"the whole store holds {memory.limit:,} (DIKIN_MAX_STORE_MEMORY)"
                break
            except (exceptions.ConnectionError, exceptions.ResponseError):
                if size <= LEAST_BULK_LIMIT:
                    raise
                await self.capacity.probe()
                if last_try:
                    cause = "Redis refuses so much at once (proto-max-bulk-len)"
        raise NeverFitsError(f"the problem takes {size:,} bytes in the store, and {cause}")

    async def job(self, id: str, owner: str) -> Job | None:
        reply = await self.run("read", id, owner, "record")
        return reply and Job.decode(reply[0])

    async def job_with_result(
        self, id: str, owner: str, sent: list[bytes] | None = None
    ) -> tuple[Job, StoredResult | None] | None:
        """What a `Watch` was `sent` saves asking the server."""
        reply = (sent[4:], sent[:4]) if sent else await self.run("read", id, owner, "result")
        if reply is None:
            return None
        job = Job.decode(reply[0])
        if job.summary is None:
            return job, None
        return job, StoredResult(job.summary, *await unpack_all(reply[1]))

    async def job_with_trace(
        self, id: str, owner: str, after: int
    ) -> tuple[Job, list[TraceLine]] | None:
        reply = await self.run("read", id, owner, "trace", after)
        if reply is None:
            return None
        lines = zip(reply[1][1::2], await unpack_all(reply[1][::2]), strict=True)
        return Job.decode(reply[0]), [TraceLine(int(number), json) for number, json in lines]

    async def model(self, id: str, owner: str) -> bytes | None:
        reply = await self.run("read", id, owner, "model")
        return reply and reply[1]

    async def input(self, id: str, owner: str) -> bytes | None:
        """What was posted. It is empty if only the model was kept."""
        reply = await self.run("read", id, owner, "input")
        return reply and (await unpack_all([reply[1] or b""]))[0]

    async def jobs(
        self, owner: str, limit: int, before: int | None = None, selection: Selection = _EVERY_JOB
    ) -> list[Job]:
        """The owner's jobs, newest first, from the one after that with the cursor `before`."""
        before = selection.cursor if before is None else before
        jobs: list[Job] = []
        while len(jobs) < limit:
            highest = "+inf" if before is None else f"({before}"
            page, rest = await self.run(
                "list", owner, highest, limit - len(jobs), selection.encode()
            )
            jobs += map(Job.decode, page)
            if rest is None:
                break
            before = int(rest)
        return jobs

    async def bulk(
        self, action: Literal["cancel", "delete"], owner: str, selection: Selection
    ) -> int:
        """Cancel or delete these jobs, and count them. Those posted meanwhile are left alone."""
        states = set(selection.states or STATES) & set(
            OPEN_STATES if action == "cancel" else STATES
        )
        wanted, done, before = orjson.dumps(dict.fromkeys(states, True)), 0, None
        while jobs := await self.jobs(owner, _BULK_PAGE, before, selection):
            done += await self.run("bulk", action, owner, wanted, *(job.id for job in jobs))
            before = jobs[-1].cursor
        return done

    async def stop(self, id: str, owner: str, summary: bytes) -> Job | None:
        """Ask a running job to finish. A queued one finishes at once, with this summary."""
        pairs = await self.run("stop", id, owner, summary)
        return pairs and Job.decode(pairs)

    async def cancel(self, id: str, owner: str) -> Job | None:
        pairs = await self.run("cancel", id, owner)
        return pairs and Job.decode(pairs)

    async def delete(self, id: str, owner: str) -> bool:
        return bool(await self.run("delete", id, owner))

    async def owners(self) -> set[str]:
        """All that have something stored."""
        lists = self._redis.scan_iter("dikin:owner:*:jobs", 1000)
        owners: set[Any] = {key.split(b":")[2] async for key in lists}
        owners.update(await self._redis.hkeys("dikin:usage"))
        return {owner.decode() for owner in owners}

    async def usage(self, owner: str) -> Usage:
        jobs: Counter[str] = Counter()
        after = b"0"
        while True:
            states, after = await self.run("usage", owner, after)
            if not states:
                return Usage(int(await self._redis.hget("dikin:usage", owner) or 0), jobs)
            jobs.update(map(bytes.decode, states))

    async def warm_workers(self) -> int:
        [(_, count)] = await self._redis.pubsub_numsub(workers_channel(self._redis))
        # A server that is still loading its data answers the line above, but not this one.
        await self._redis.exists("dikin:leases")
        return int(count)

    async def statistics(self) -> Statistics:
        reply = await self.run("statistics", *QUEUES)
        return Statistics.decode(reply, await self.warm_workers(), await self.capacity.memory())


def _same_request(stored: Job, new: NewJob) -> bool:
    """Only settings that both have are compared, since a later release may know more of them."""
    settings = orjson.loads(orjson.dumps(new.settings))  # as stored: a tuple becomes a list
    return stored.problem_sha256 == new.problem_sha256 and all(
        settings.get(name, old) == old for name, old in stored.settings.items()
    )


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:32]
