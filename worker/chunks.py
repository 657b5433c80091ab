"""Solve the cases of one chunk of a batch, and store their results as they come."""

import dataclasses
import logging
import math
import time
from functools import partial
from typing import Any

import solver
from solver.api import _answer, _compile
from solver.formats import Limits
from solver.formats.binary import dump_model, load_model
from solver.formats.json.problem import sha256_of
from solver.models import AnyModel
from solver.models.cases import varied
from solver.settings import restored_settings, stored_settings

from .cases import MAX_NAME, document_of, load_case
from .encoding import TraceBuffer, dumps, encode_result
from .logs import fields
from .queues import EXPRESS_SECONDS, queue_of
from .sizes import size_of
from .store import MAX_VALUE_BYTES, UNAVAILABLE, Claim, NewJob, new_id
from .store.api_store import LEAST_BULK_LIMIT
from .store.batches import Chunk, ChunkStore, Outcome, is_chunk, kept_job
from .store.packing import unpack
from .store.records import storable
from .task import REPORT_SECONDS, Runner, explain, grace, persist

log = logging.getLogger(__name__)

_MOST_UNSAVED_BYTES = 2**22


class _ChunkLostError(Exception):
    """It is done, cancelled or back in line, or a later attempt has it."""


class ChunkRunner(Runner):
    """Runs chunks as well as jobs."""

    def _attempt(self, claim: Claim) -> None:
        if not is_chunk(claim.attempt):
            return super()._attempt(claim)
        store = ChunkStore(self.store.run, self.config.lease_seconds)
        opened: list[Chunk | None] = []
        persist(lambda: opened.append(store.open(claim.attempt)))
        if opened[0] is None:
            return
        self.threads.share_among(claim.running_here)
        try:
            _Run(self, store, claim, opened[0]).solve_all()
        except _ChunkLostError:
            log.debug("left a chunk", extra=fields(chunk=claim.attempt.id))
        except Exception as error:
            persist(partial(self.store.fail, claim.attempt, explain(error)))
            log.exception("a chunk failed", extra=fields(chunk=claim.attempt.id))


def _failure(position: int, cause: str) -> Outcome:
    return Outcome("error", dumps({"case": position, "error": storable(cause).decode()}))


class _Run:
    def __init__(self, runner: Runner, store: ChunkStore, claim: Claim, chunk: Chunk) -> None:
        self._runner, self._store, self._attempt, self._chunk = runner, store, claim.attempt, chunk
        self._lines = unpack(claim.model).split(b"\n")[chunk.next - chunk.first :]
        self._model, self._settings = load_model(chunk.model), restored_settings(chunk.settings)
        self._document, config = document_of(self._model), runner.config
        self._limits = Limits(max_variables=config.max_variables, max_rows=config.max_rows)
        self._seconds = min(config.max_solve_seconds, self._settings.time_limit or math.inf)
        self._limited = dataclasses.replace(self._settings, time_limit=self._seconds)
        self._series = solver.Series() if chunk.plan.warm_start else None
        self._unsaved: list[Outcome] = []
        self._saved, self._unsaved_bytes = chunk.next, 0
        now = time.monotonic()
        self._due = self._turn_ends = now + REPORT_SECONDS
        self._express_ends = now + EXPRESS_SECONDS if runner.express else math.inf

    def solve_all(self) -> None:
        last = self._chunk.next + len(self._lines) - 1
        for position, line in enumerate(self._lines, self._chunk.next):
            outcome = self._outcome(position, line)  # meanwhile, earlier ones may be saved
            self._unsaved.append(outcome)
            self._unsaved_bytes += sum(map(len, outcome))
            if position == last or self._chunk.careful or self._unsaved_bytes > _MOST_UNSAVED_BYTES:
                self._deliver()
            elif time.monotonic() >= self._turn_ends:
                self._try_saving(between_cases=True)

    def _outcome(self, position: int, line: bytes) -> Outcome:
        try:
            return self._solve(position, load_case(line))
        except _ChunkLostError:
            raise
        except Exception as error:
            if not isinstance(error, solver.InputError | MemoryError):
                log.exception("a case failed", extra=fields(chunk=self._attempt.id, case=position))
            return _failure(position, explain(error))
        finally:
            self._runner.state.deadline = math.inf

    def _solve(self, position: int, case: Any) -> Outcome:
        state = self._runner.state
        model = varied(self._model, case, self._limits, self._document)
        model, settings = _compile(model, self._limited, self._limits)
        trace = TraceBuffer(self._runner.config.max_trace_size)
        state.method, state.iterations = settings.method.encode(), 0
        state.started = time.monotonic()
        state.deadline = state.started + self._seconds + grace(self._seconds)

        def on_solved(result: solver.Result) -> None:
            state.deadline = math.inf
            result.warnings += trace.warnings

        result, answer = _answer(
            model,
            settings,
            on_solved,
            on_iterate=trace.add if self._chunk.plan.keep_jobs else None,
            heartbeat=self._heartbeat,
            memory_limit=self._runner.config.max_solve_memory,
            series=self._series,
        )
        if not self._chunk.plan.keep_jobs and answer.pop("witness", None):  # it has no certificate
            del result.extra["witness"]
        stored = encode_result(result, answer)
        if sum(map(len, stored)) > MAX_VALUE_BYTES:
            raise solver.LimitError(f"The result is past the store's {MAX_VALUE_BYTES} bytes.")
        if not self._chunk.plan.keep_jobs:
            return Outcome(result.status, stored.json(b'"case":%d,' % position))
        job = self._as_job(
            model, dataclasses.replace(settings, time_limit=self._settings.time_limit)
        )
        text = stored.json(b'"case":%d,"job_id":"%b",' % (position, job.id.encode()))
        kept = kept_job(job, result.status, stored, trace.progress, trace.lines)
        return Outcome(result.status, text, kept, job.model)

    def _as_job(self, model: AnyModel, settings: solver.Settings) -> NewJob:
        return NewJob(
            id=new_id(),
            owner="",  # the chunk's
            name=model.problem.name and model.problem.name[:MAX_NAME],
            queue=queue_of(model.problem),
            settings=stored_settings(settings),
            problem_sha256=sha256_of(model.problem),
            size=size_of(model.problem),
            model=dump_model(model),
        )

    def _deliver(self) -> None:
        """Wait out an outage. A result that Redis itself refuses gives way to an error."""
        while refusal := self._runner.deliver(self._attempt, partial(self._save, True)):
            sizes = [max(map(len, outcome)) for outcome in self._unsaved]
            if max(sizes, default=0) > LEAST_BULK_LIMIT:
                k = sizes.index(max(sizes))
                cause = f"Redis refused a result of {sizes[k]:,} bytes (proto-max-bulk-len)."
                self._unsaved[k] = _failure(self._saved + k, cause)
            else:
                raise solver.LimitError(f"Redis refused the result: {refusal}")

    def _heartbeat(self) -> None:
        if time.monotonic() >= self._due:
            self._try_saving(between_cases=False)

    def _try_saving(self, between_cases: bool) -> None:
        try:
            self._save(between_cases)
        except UNAVAILABLE:  # the solves go on, and their results follow later
            self._due = self._turn_ends = time.monotonic() + 1

    def _save(self, between_cases: bool) -> None:
        may_yield = between_cases and time.monotonic() >= self._turn_ends
        standing = self._store.save(self._attempt, self._saved, self._unsaved, may_yield)
        if standing is None:
            raise _ChunkLostError
        self._saved, self._unsaved, self._unsaved_bytes = self._saved + len(self._unsaved), [], 0
        self._due = (now := time.monotonic()) + REPORT_SECONDS
        self._turn_ends = self._due if may_yield else self._turn_ends
        if standing.quick_jobs_waiting and now > self._express_ends:
            self._runner.store.hand_back(self._attempt, "long")
            raise _ChunkLostError
        self._runner.threads.share_among(standing.running_here)
