"""Run work in a child process, so that a crash or a hang loses one measurement only."""

import multiprocessing
import os
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")


def isolated(work: Callable[[], Value], seconds: float) -> Value | None:
    """None if the work fails or takes too long. The child starts with the kernels loaded."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)

    def child() -> None:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        theirs.send(work())

    process = context.Process(target=child)
    process.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(seconds) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()
