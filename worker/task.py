"""The solve task: claim a job, solve it, keep the store informed."""

import contextlib
import dataclasses
import logging
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import solver
from solver.api import _answer
from solver.certificate.proofs import without_proof
from solver.formats.binary import load_model
from solver.models.as_written import judged
from solver.runtime.budget import OutOfTime
from solver.settings import restored_settings

from . import fallback, machine
from .config import Config, name_the_limit
from .encoding import TraceBuffer, encode_result, packed, with_warnings
from .logs import fields
from .queues import EXPRESS_SECONDS
from .slot_state import SlotState
from .starts import with_held_start
from .store import (
    MAX_VALUE_BYTES,
    QUEUES,
    UNAVAILABLE,
    Attempt,
    Claim,
    QueueName,
    WorkerStore,
)
from .store.api_store import LEAST_BULK_LIMIT
from .threads import ThreadBudget

log = logging.getLogger(__name__)

REPORT_SECONDS = 0.1
_RETRY_SECONDS = 0.25
_MOST_REFUSALS = 3
# Until there is an iterate, killing a solve that is past its time limit loses nothing.
_GRACE_WITHOUT_ITERATE = 0.75


class _JobLostError(Exception):
    """The job was cancelled or deleted, or a later attempt has it."""


class _GiveWayError(Exception):
    """The job has had its turn in the express slot, and quick jobs are waiting."""


class _Reporter:
    """The solver's callbacks. They reach Redis at most once in `REPORT_SECONDS`."""

    def __init__(self, runner: "Runner", claim: Claim, seconds: float) -> None:
        self.trace = TraceBuffer(runner.config.max_trace_size, _compresses(claim))
        self.stopping = False
        self._runner = runner
        self._attempt = claim.attempt
        now = time.monotonic()
        self._deadline = now + seconds + grace(seconds)
        self._due = now + REPORT_SECONDS
        self._turn_ends = now + EXPRESS_SECONDS if runner.express else math.inf

    def on_iterate(self, iterate: solver.Iterate) -> None:
        self._runner.state.iterations = iterate.iteration
        self._runner.state.deadline = self._deadline
        self.trace.add(iterate)
        self._report()

    def heartbeat(self) -> None:
        """The solver looks at its clock right after this, so here is where it can be stopped."""
        self._report()
        if self.stopping:
            raise OutOfTime

    def _report(self) -> None:
        if time.monotonic() < self._due:
            return
        try:
            store = self._runner.store
            standing = store.report(self._attempt, self.trace.progress, self.trace.lines)
        except UNAVAILABLE:
            self._due = time.monotonic() + 1  # the solve goes on, and the trace follows later
            return
        if standing is None:
            raise _JobLostError
        now = time.monotonic()
        self.stopping = bool(standing.stop_requested)
        if standing.quick_jobs_waiting and now > self._turn_ends and not self.stopping:
            raise _GiveWayError
        self.trace.clear()
        self._runner.threads.share_among(standing.running_here)
        self._due = now + REPORT_SECONDS


class Runner:
    """Runs the jobs of one slot, one at a time."""

    def __init__(
        self, config: Config, state: SlotState, threads: ThreadBudget, express: bool
    ) -> None:
        self.config = config
        self.state = state
        self.threads = threads
        self.express = express
        self.queues: tuple[QueueName, ...] = ("quick",) if express else QUEUES
        self.store = WorkerStore(config.store_url, config.lease_seconds, config.worker_name)
        self._machine = machine.identity()

    def run(self) -> None:
        try:
            claim = self.store.claim(self._machine, self.queues)
        except UNAVAILABLE as error:
            log.warning("left a job for the sweep", extra=fields(cause=str(error)))
            return
        if claim is None:
            return
        self.state.begin(claim.attempt)
        try:
            self._attempt(claim)
        finally:
            self.state.end()
            fallback.drop(self.state)

    def _attempt(self, claim: Claim) -> None:
        attempt = claim.attempt
        about = partial(fields, job=attempt.id, attempt=attempt.number)
        log.debug("started", extra=about())
        try:
            result = self._solve(claim)
            log.info("finished", extra=about(status=result.status, seconds=result.solve_seconds))
        except _JobLostError:
            log.info("dropped a job that was cancelled or given to another", extra=about())
        except _GiveWayError:
            persist(partial(self.store.hand_back, attempt, "long"))
            log.info("moved a job to the long queue", extra=about())
        except Exception as error:
            expected = isinstance(error, solver.InputError | MemoryError)
            persist(partial(self.store.fail, attempt, explain(error)))
            log.error("failed", extra=about(cause=explain(error)), exc_info=not expected)

    def _solve(self, claim: Claim) -> solver.Result:
        model = load_model(claim.model)
        settings = with_held_start(restored_settings(claim.settings), model)
        seconds = self.config.max_solve_seconds
        if settings.time_limit is not None:
            seconds = min(seconds, settings.time_limit)
        reporter = _Reporter(self, claim, seconds)
        self.threads.share_among(claim.running_here)
        self.state.method = settings.method.encode()
        self.state.started = time.monotonic()
        self.state.deadline = self.state.started + seconds + _GRACE_WITHOUT_ITERATE
        trace = reporter.trace

        def on_solved(result: solver.Result) -> None:
            self.state.deadline = math.inf
            result.warnings += trace.warnings
            if reporter.stopping and result.status == "time_limit":
                result.warnings.append("The solve was stopped on request.")

        def before_proof(result: solver.Result) -> None:
            result = judged(model, result, settings.tolerance)
            proof = without_proof("The proof overran the time or the memory, and was killed.")
            stored = encode_result(result, model.answer(result) | {"proof": proof})
            stored = packed(stored) if _compresses(claim) else stored
            # The parent would wait for ever on a value that Redis refuses. It took the model.
            if max(map(len, stored)) <= max(len(claim.model), LEAST_BULK_LIMIT):
                fallback.keep(self.state, stored)

        result, answer = _answer(
            model,
            dataclasses.replace(settings, time_limit=seconds),
            on_solved,
            on_iterate=reporter.on_iterate,
            heartbeat=reporter.heartbeat,
            memory_limit=self.config.max_solve_memory,
            before_proof=before_proof,
        )
        if "witness" in answer:
            with contextlib.suppress(solver.LimitError, MemoryError):
                return self._finish(claim, result, answer, trace)
            del answer["witness"], result.extra["witness"]
            answer["proof"] = without_proof("The witness was too large to store.")
        return self._finish(claim, result, answer, trace)

    def _finish(
        self, claim: Claim, result: solver.Result, answer: dict[str, Any], trace: TraceBuffer
    ) -> solver.Result:
        stored = encode_result(result, answer)
        stored = packed(stored) if _compresses(claim) else stored
        if sum(map(len, stored)) > MAX_VALUE_BYTES:
            raise solver.LimitError(f"The result is past the store's {MAX_VALUE_BYTES} bytes.")
        finish = partial(self.store.finish, claim.attempt)
        refusal = self.deliver(claim.attempt, partial(finish, stored, trace.progress, trace.lines))
        if refusal and trace.lines:
            result.warnings.append("The store refused the last iterates, so the trace ends early.")
            stored = with_warnings(stored, result.warnings)
            refusal = self.deliver(claim.attempt, partial(finish, stored, trace.progress))
        if refusal:
            raise solver.LimitError(
                f"Redis refused the result, with a part of {max(map(len, stored)):,} bytes. "
                f"See its proto-max-bulk-len and client-query-buffer-limit. The error: {refusal}"
            )
        return result

    def deliver(self, attempt: Attempt, write: Callable[[], object]) -> Exception | None:
        """Keep a large write until Redis is back. Returns the error if it is the write's own.

        Redis hangs up on a value that is too long, which looks like an outage, except that it
        goes on taking small writes.
        """
        refusals = 0
        while True:
            try:
                write()
                return None
            except UNAVAILABLE as error:
                try:
                    self.store.renew(attempt)
                    refusals += 1
                except UNAVAILABLE:
                    refusals = 0
                if refusals == _MOST_REFUSALS:
                    return error
                time.sleep(_RETRY_SECONDS)


def _compresses(claim: Claim) -> bool:
    """The API that wrote a record of format 1 may still be the one that reads it."""
    return claim.version >= 2


def grace(time_limit: float) -> float:
    """Time for the solver to notice its limit and check its best iterate, before it is killed."""
    return min(2 + time_limit / 10, 30)


def explain(error: Exception) -> str:
    if isinstance(error, solver.LimitError):
        return name_the_limit(str(error))
    if isinstance(error, solver.InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The worker ran out of memory."
    return f"The solver failed with {type(error).__name__}: {error}"


def persist(write: Callable[[], object]) -> None:
    """Keep an outcome until Redis is back. The parent ends us if the job has moved on by then."""
    while True:
        try:
            write()
            return
        except UNAVAILABLE:
            time.sleep(_RETRY_SECONDS)
