"""A slot: a child process with a Celery worker that solves one job at a time.

It takes a message only when it is idle, so no job waits behind a long one while another slot is
free. It can be killed at any moment without harm to the others.
"""

import multiprocessing
import os
import signal
import sys
import threading
import time
from typing import Any

from celery.app.trace import setup_worker_optimizations
from celery.worker import WorkController

import solver

from . import fallback, logs
from .celery_app import PromptConsumer, make_app
from .chunks import ChunkRunner
from .config import Config
from .processes import be_expendable, end_with_parent
from .slot_state import SlotState
from .store import Attempt
from .threads import ThreadBudget


def _forks() -> bool:
    """A fork shares the parent's kernels, but on macOS it is unsafe once Accelerate has run."""
    return sys.platform != "darwin"


class Slot:
    """The parent's handle. An express slot takes quick jobs only."""

    def __init__(self, config: Config, threads: ThreadBudget, express: bool) -> None:
        self.express = express
        self.state = SlotState.shared() if _forks() else SlotState.shared_by_file()
        if _forks():
            fallback.open_for(self.state)
        self.born = time.monotonic()
        self.disowned: Attempt | None = None  # what it was running when its lease was refused
        self.stop_by: dict[Attempt, float] = {}  # for an attempt that was asked to stop
        context: Any = multiprocessing.get_context("fork" if _forks() else "spawn")
        inherited = threads if _forks() else None
        self.process = context.Process(target=_serve, args=(config, self.state, inherited, express))
        self.process.start()
        self.pid = self.process.pid or 0

    def kill(self) -> Attempt | None:
        """Returns the attempt that was running at the very end."""
        self.process.kill()
        self.process.join()
        return self.state.attempt

    @property
    def paused(self) -> bool:
        if not hasattr(os, "waitid"):
            return False
        try:
            return os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
        except ChildProcessError:
            return False


def _serve(config: Config, state: SlotState, threads: ThreadBudget | None, express: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    end_with_parent(signal.SIGKILL)
    threading.Thread(target=_exit_with_parent, daemon=True).start()  # for other systems
    be_expendable()
    solver.warm_up(None)  # touches the inherited code, which would cost the first jobs 10 ms each
    if threads is None:  # a new interpreter, which has just loaded the kernels from their cache
        logs.configure("worker", config)
        threads = ThreadBudget()

    def ready(_consumer: Any) -> None:
        state.ready = True

    runner = ChunkRunner(config, state, threads, express)
    app = make_app(config.store_url, runner.queues, runner.run)
    setup_worker_optimizations(app)
    WorkController(
        app=app,
        pool_cls="solo",
        consumer_cls=PromptConsumer,
        concurrency=1,
        ready_callback=ready,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    ).start()


def _exit_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
