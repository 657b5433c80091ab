"""Wakes the requests that wait on a job, from one subscription per process."""

import asyncio
import contextlib
import time
from collections.abc import Iterator
from itertools import accumulate, pairwise

from .connection import CHANGES_CHANNEL, UNAVAILABLE, connect_async
from .failover import failovers
from .records import new_id

_QUIET_SECONDS = 10
_RECONNECT_SECONDS = 0.25


class Watch:
    """Remembers a change that comes between reading a job and waiting on it."""

    def __init__(self, progress: bool) -> None:
        self.wants_progress = progress
        self.event = asyncio.Event()
        self.sent: list[bytes] | None = None  # the finished job, as lua/finish.lua sends it

    async def changed(self, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self.event.wait()
        woken = self.event.is_set()
        self.event.clear()
        return woken


class Notifier:
    def __init__(self, url: str) -> None:
        self._redis = connect_async(url)
        self._watches: dict[str, set[Watch]] = {}
        self.closing = False
        self.channel = f"dikin:results:{new_id()}"  # for the jobs that this process waits for

    @contextlib.contextmanager
    def watch(self, id: str, *, progress: bool = False) -> Iterator[Watch]:
        """Be told when the job ends and, if asked, when its trace grows."""
        watch = Watch(progress)
        self._watches.setdefault(id, set()).add(watch)
        try:
            yield watch
        finally:
            self._watches[id].discard(watch)
            if not self._watches[id]:
                del self._watches[id]

    def release_waiters(self) -> None:
        """Let held requests answer now, because the process is about to stop."""
        self.closing = True
        self._wake_all()

    async def run(self) -> None:
        try:
            while True:
                with contextlib.suppress(*UNAVAILABLE, OSError):
                    await self._listen()
                await asyncio.sleep(_RECONNECT_SECONDS)
        finally:
            await self._redis.aclose()

    async def _listen(self) -> None:
        async with self._redis.pubsub() as subscription:
            await subscription.subscribe(self.channel, CHANGES_CHANNEL)
            answered, seen = True, failovers()
            quiet_since = time.monotonic()
            while seen == failovers():
                message = await subscription.get_message(timeout=_RECONNECT_SECONDS)
                if message is None and time.monotonic() - quiet_since < _QUIET_SECONDS:
                    continue
                quiet_since = time.monotonic()
                if message is None:
                    if not answered:
                        return
                    await subscription.ping()
                elif message["type"] == "subscribe" and message["data"] == 2:
                    self._wake_all()  # whatever was published while we were away is lost
                elif message["type"] == "message" and message["channel"] == self.channel.encode():
                    self._hand_over(message["data"])
                elif message["type"] == "message":
                    self._wake(message["data"].decode(errors="replace"))
                answered = message is not None

    def _hand_over(self, message: bytes) -> None:
        """The news that the job has ended follows, and wakes its watches."""
        head, _, body = message.partition(b"\n")
        id, *lengths = head.decode().split()
        for watch in self._watches.get(id, ()):
            ends = accumulate(map(int, lengths), initial=0)
            watch.sent = [body[start:end] for start, end in pairwise(ends)]

    def _wake(self, message: str) -> None:
        change, _, id = message.partition(" ")
        for watch in self._watches.get(id, ()):
            if change == "ended" or watch.wants_progress:
                watch.event.set()

    def _wake_all(self) -> None:
        for watches in self._watches.values():
            for watch in watches:
                watch.event.set()
