"""Run compiled work on several threads: as many as BLAS may use, and in its place.

So whatever limits BLAS, such as a worker that shares the cores among solves, limits this too.
BLAS's own threads spin for a while after each call, so these gain only while they stay asleep.
"""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, TypeVar

Task = TypeVar("Task")

MOST_THREADS = 8
_turn = threading.Lock()  # BLAS's limit belongs to the whole process


class _Delegated(threading.local):
    seconds = 0.0


_delegated = _Delegated()


def share_out(tasks: Sequence[Task], work: Callable[[Task], None]) -> None:
    """Tasks are started in order, and none is dropped, so one may wait for earlier ones."""
    waiting = deque(tasks)
    with borrowed_threads() as size:
        if (size := min(size, len(tasks))) > 1:
            _delegate(waiting, work, size)
        for task in waiting:  # all of them, if no thread was started
            work(task)


def own_time() -> float:
    """The processor time of this thread, with its share of the time of those that it started."""
    return time.thread_time() + _delegated.seconds


def _delegate(waiting: deque[Task], work: Callable[[Task], None], size: int) -> None:
    """This thread only waits, so that a signal cannot interrupt a task that others wait for."""
    failures: list[Exception] = []
    seconds: list[float] = []

    def serve() -> None:
        begun = time.thread_time()
        with suppress(IndexError):
            while True:
                task = waiting.popleft()
                try:
                    work(task)
                except Exception as error:
                    failures.append(error)
        seconds.append(time.thread_time() - begun)

    started = []
    try:
        with suppress(RuntimeError):  # the system has no more threads, or Python is exiting
            for _ in range(size):
                (thread := threading.Thread(target=serve)).start()
                started.append(thread)
    finally:
        for thread in started:
            thread.join()
    _delegated.seconds += sum(seconds) / size
    if failures:
        raise failures[0]


@contextmanager
def borrowed_threads() -> Iterator[int]:
    """Borrow BLAS's, unless another solve in this process has."""
    if not _turn.acquire(blocking=False):
        yield 1
        return
    limits: list[tuple[Any, int]] = []
    try:
        limits = [(library, library.num_threads) for library in known_libraries()]
        for library, _ in limits:
            library.set_num_threads(1)
        yield min(MOST_THREADS, min((limit for _, limit in limits), default=1))
    finally:
        for library, limit in limits:
            library.set_num_threads(limit)
        _turn.release()


def blas_libraries() -> list[Any]:
    """The loaded ones that have threads to limit. Finding them takes milliseconds."""
    from threadpoolctl import ThreadpoolController

    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [each for each in found if getattr(each, "threading_layer", None) != "disabled"]


known_libraries = cache(blas_libraries)
