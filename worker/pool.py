"""A worker's parent process: it warms the kernels, starts the slots and watches over them.

It never solves, so it can renew leases and enforce limits whatever a solve is doing.
"""

import contextlib
import gc
import logging
import math
import signal
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import wait

import solver

from . import fallback, machine
from .config import Config
from .encoding import result_without_iterate
from .logs import fields
from .processes import describe_exit
from .slot import Slot
from .store import UNAVAILABLE, Attempt, StoredResult, WorkerStore
from .task import grace
from .threads import ThreadBudget

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.25


def run(config: Config) -> None:
    """Work until SIGTERM or SIGINT, then hand the running jobs back."""
    store = WorkerStore(config.store_url, config.lease_seconds, config.worker_name)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # an exception would get lost in the compiler
    thresholds = gc.get_threshold()
    gc.set_threshold(200_000)  # loading makes many objects, and few of them are garbage
    solver.warm_up(log.info)
    gc.set_threshold(*thresholds)
    gc.collect()
    gc.freeze()  # keeps the slots' collections short, and these pages shared
    Pool(config, store).run()


class Pool:
    def __init__(self, config: Config, store: WorkerStore) -> None:
        self._config = config
        self._store = store
        self._threads = ThreadBudget()
        self._slots: list[Slot] = []
        self._unwritten: list[Callable[[], object]] = []  # outcomes of killed slots' jobs
        self._cut_off = False
        self._stopping = False

    def run(self) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        try:
            # Before any slot starts, so that the interrupted jobs keep their turn.
            while not self._stopping and not self._with_store(self._reclaim):
                time.sleep(_TICK_SECONDS)
            for express in [True] + [False] * self._config.workers:
                self._slots.append(Slot(self._config, self._threads, express))
            log.info("warm", extra=fields(solves_at_once=self._config.workers))
            while not self._stopping:
                self._tick()
                starting = not self._cut_off and not any(s.state.ready for s in self._slots)
                alive = [s.process.sentinel for s in self._slots if s.process.exitcode is None]
                wait(alive, _TICK_SECONDS / 5 if starting else _TICK_SECONDS)
        finally:
            self._shut_down()

    def _stop(self, *_: object) -> None:
        self._stopping = True

    def _tick(self) -> None:
        for slot in self._slots:
            self._enforce_limits(slot)
        self._replace_the_dead()
        self._with_store(self._talk_to_store)

    def _with_store(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except UNAVAILABLE as error:
            if not self._cut_off:
                log.warning("waiting for Redis", extra=fields(cause=str(error)))
            self._cut_off = True
        else:
            self._cut_off = False
        return not self._cut_off

    def _reclaim(self) -> None:
        for id in self._store.reclaim():
            log.warning("took back a job of the worker that died here", extra=fields(job=id))

    def _talk_to_store(self) -> None:
        self._write_outcomes()
        for slot in self._slots:
            self._renew(slot)
        retention, memory = self._config.retention_days * 86_400, int(self._config.max_solve_memory)
        for id in self._store.sweep(retention, solve_memory=memory):
            log.warning("a lease ran out", extra=fields(job=id))
        if any(slot.state.ready for slot in self._slots):
            self._store.announce()
            self._show_health()

    def _show_health(self) -> None:
        if self._config.health_file is not None:
            with contextlib.suppress(OSError):  # then the health check fails, and jobs go on
                self._config.health_file.touch()

    def _write_outcomes(self) -> None:
        while self._unwritten:
            self._unwritten[0]()
            del self._unwritten[0]

    def _renew(self, slot: Slot) -> None:
        attempt = slot.state.attempt
        if attempt is None or slot.paused:
            return
        if standing := self._store.renew(attempt):
            if standing.stop_requested and attempt not in slot.stop_by:
                now = time.monotonic()
                slot.stop_by = {attempt: now + grace(now - slot.state.started)}
            return
        # The job is cancelled or has moved on. The slot gets one tick to notice by itself.
        if slot.disowned == attempt:
            self._kill(slot, attempt, None)
        slot.disowned = attempt

    def _enforce_limits(self, slot: Slot) -> None:
        attempt = slot.state.attempt
        if attempt is None:
            return
        memory = self._config.max_solve_memory
        now, deadline = time.monotonic(), slot.state.deadline
        if now > deadline:
            result = _out_of_time(slot, "The solve overran its time limit and was killed")
            self._kill(slot, attempt, partial(self._store.finish, attempt, result))
        elif deadline < math.inf and now > slot.stop_by.get(attempt, math.inf):  # still solving
            result = _out_of_time(slot, "The solve did not heed the request to stop and was killed")
            self._kill(slot, attempt, partial(self._store.finish, attempt, result))
        elif machine.resident_bytes(slot.pid) > memory:
            error = f"The solve took more than {memory} bytes of memory (DIKIN_MAX_SOLVE_MEMORY)."
            self._kill(slot, attempt, partial(self._store.fail, attempt, error))

    def _kill(self, slot: Slot, attempt: Attempt, outcome: Callable[[], object] | None) -> None:
        log.warning("killing a solve", extra=fields(job=attempt.id, attempt=attempt.number))
        last = slot.kill()
        if last == attempt and outcome is not None:
            if answer := fallback.kept(slot.state):
                outcome = partial(self._store.finish, attempt, answer)
            self._unwritten.append(outcome)
        elif last is not None:  # the slot may have gone on to an innocent job just now
            self._unwritten.append(partial(self._store.hand_back, last))
        slot.state.end()

    def _replace_the_dead(self) -> None:
        for index, slot in enumerate(self._slots):
            code = slot.process.exitcode
            if code is None or self._stopping:
                continue
            attempt = slot.state.attempt
            if attempt is not None and code == -signal.SIGTERM:
                self._unwritten.append(partial(self._store.hand_back, attempt))
            elif attempt is not None and (answer := fallback.kept(slot.state)):
                self._unwritten.append(partial(self._store.finish, attempt, answer))
            elif attempt is not None:
                cause = f"its process {describe_exit(code)}"
                log.error("a solve died", extra=fields(job=attempt.id, cause=cause))
                self._unwritten.append(partial(self._store.crashed, attempt, cause))
            slot.state.end()
            # One that cannot even start is not replaced in a tight loop.
            if slot.state.ready or time.monotonic() - slot.born > 1:
                slot.process.close()
                fallback.close(slot.state)
                self._slots[index] = Slot(self._config, self._threads, slot.express)

    def _shut_down(self) -> None:
        self._store.withdraw()
        for slot in self._slots:
            if (attempt := slot.kill()) is not None:
                log.info("handing a job back", extra=fields(job=attempt.id))
                self._unwritten.append(partial(self._store.hand_back, attempt))
        try:
            self._write_outcomes()
        except UNAVAILABLE:
            log.warning("Redis is away: running jobs return when their leases run out")


def _out_of_time(slot: Slot, why: str) -> StoredResult:
    state = slot.state
    seconds = time.monotonic() - state.started
    return result_without_iterate(state.method.decode(), state.iterations, seconds, why)
