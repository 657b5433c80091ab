"""Notices when a solve in the user's process loads or compiles kernels."""

import sys
import threading
import time
from functools import cache

from numba.core import event

from ._own_packages import solver_module

_NOTICE = (
    "Dikin is compiling the kernels that this problem needs. That can take a few minutes, "
    "and later programs reuse them."
)


class _Spent(threading.local):
    seconds, depth, begun = 0.0, 0, 0.0


_spent = _Spent()


class _Timer(event.Listener):
    def on_start(self, _: event.Event) -> None:
        if not _spent.depth:
            _spent.begun = time.perf_counter()
        _spent.depth += 1

    def on_end(self, _: event.Event) -> None:
        _spent.depth = max(_spent.depth - 1, 0)
        if not _spent.depth:
            _spent.seconds += time.perf_counter() - _spent.begun


class _Notice(event.Listener):
    def __init__(self) -> None:
        self._kernels, self._given = solver_module("runtime.compiled").KERNELS, False

    def on_start(self, compiling: event.Event) -> None:
        if not self._given and compiling.data["dispatcher"] in self._kernels:
            self._given = True
            print(_NOTICE, file=sys.stderr, flush=True)

    def on_end(self, _: event.Event) -> None:
        """Only the start is of interest."""


@cache
def watch() -> None:
    event.register("numba:compiler_lock", _Timer())
    event.register("numba:compile", _Notice())


def loading_seconds() -> float:
    """All that this thread has spent on kernels since `watch`."""
    return _spent.seconds
