"""Run compiled work on several threads: as many as BLAS may use, and in its place.

So whatever limits BLAS, such as a worker that shares the cores among solves, limits this too.
BLAS's own threads spin for a while after each call, so a team gains only while they stay asleep.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

Task = TypeVar("Task")

_MOST_THREADS = 8
_turn = threading.Lock()  # BLAS's limit belongs to the whole process


def share_out(tasks: Sequence[Task], work: Callable[[Task], None]) -> None:
    """Tasks are started in order, and none is dropped, so one may wait for earlier ones."""
    with _blas_threads() as size:
        if size == 1 or len(tasks) == 1:
            for task in tasks:
                work(task)
            return
        # This thread only waits, so that a signal cannot interrupt a task that others wait for.
        with ThreadPoolExecutor(min(size, _MOST_THREADS)) as pool:
            started = [pool.submit(work, task) for task in tasks]
    for future in started:
        future.result()


@contextmanager
def _blas_threads() -> Iterator[int]:
    """Borrow them, unless another solve in this process has."""
    if not _turn.acquire(blocking=False):
        yield 1
        return
    limits: list[tuple[Any, int]] = []
    try:
        limits = [(library, library.num_threads) for library in _libraries()]
        for library, _ in limits:
            library.set_num_threads(1)
        yield min((limit for _, limit in limits), default=1)
    finally:
        for library, limit in limits:
            library.set_num_threads(limit)
        _turn.release()


@cache
def _libraries() -> list[Any]:
    """A BLAS that was built without threads has no say."""
    from threadpoolctl import ThreadpoolController

    found = ThreadpoolController().select(user_api="blas").lib_controllers
    return [each for each in found if getattr(each, "threading_layer", None) != "disabled"]
