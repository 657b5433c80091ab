"""One problem with many cases: posting, watching, reading, stopping and erasing batches."""

import logging
import time
from itertools import accumulate, pairwise
from typing import Annotated, Any, TypeVar

from fastapi import APIRouter, Header, HTTPException, Path, Query, Response

from solver import InputError, LimitError
from solver.settings import RULES
from worker.logs import fields
from worker.store import (
    MAX_VALUE_BYTES,
    UNAVAILABLE,
    KeyReusedError,
    NeverFitsError,
    QueueFullError,
    QuotaError,
    new_id,
)
from worker.store.batches import Batch, BatchStore, NewBatch, Plan

from .. import openapi, quota
from ..batching import prepare_batch
from ..context import Admitted, Call
from ..errors import RETRY_SOON, documented
from ..schemas import batches as schemas
from ..views import dumps, respond
from .common import found, read_body

log = logging.getLogger(__name__)

router = APIRouter(prefix="/v1/batches", tags=["Batches"], responses=documented(401, 403, 422, 503))

T = TypeVar("T")
BatchId = Annotated[str, Path(description="The batch's id.")]
Wait = Annotated[
    float | None,
    Query(ge=0, le=60, description="Hold the request up to this many seconds, until it ends."),
]
Cursor = Annotated[str | None, Query(pattern="^[0-9]{1,18}$", description="A `next_cursor`.")]
IdempotencyKey = Annotated[
    str | None,
    Header(max_length=255, description="Posting again under the same key gives the same batch."),
]


@router.post(
    "",
    status_code=202,
    response_model=schemas.Batch,
    response_description="Accepted, and not ended yet",
    responses={
        200: {"model": schemas.Batch, "description": "Ended within `wait`"},
        **documented(404, 413, 429),
    },
    openapi_extra=openapi.batch(),
)
async def submit_batch(
    call: Admitted, wait: Wait = None, idempotency_key: IdempotencyKey = None
) -> Response:
    """Post a problem, or name a job, with the cases to solve. A bad case gets its own `error`."""
    most = call.context.config.max_queued_jobs
    new, context = await _prepare(call), call.context
    room = await quota.quota_of(context.config, context.store, context.gate.owner_count)
    try:
        batch = await _store(call).submit(new, most, idempotency_key or None, room)
    except QuotaError as error:
        raise quota.refusal(error, room or 0, call.owner) from None
    except NeverFitsError as error:
        raise HTTPException(413, str(error)) from None
    except QueueFullError:
        detail = f"you have reached the limit of {most} queued jobs (DIKIN_MAX_QUEUED_JOBS)"
        raise HTTPException(429, detail, RETRY_SOON) from None
    except KeyReusedError:
        raise InputError("Idempotency-Key: was used for another batch") from None
    log.info("accepted a batch", extra=fields(batch=batch.id, cases=batch.cases))
    if wait is not None:
        try:
            batch = await _await_end(call, batch.id, wait)
        except UNAVAILABLE:  # it is stored, so the caller must learn its id
            wait = None
    location = f"{call.request.scope.get('root_path', '')}/v1/batches/{batch.id}"
    status = 200 if wait is not None and batch.ended else 202
    return respond(_view(batch), status, {"Location": location})


async def _prepare(call: Call) -> NewBatch:
    config, store, run = call.context.config, call.context.store, call.context.offloader.run
    query = {name: value for name, value in call.request.query_params.items() if name != "wait"}
    given: dict[str, Any] = {"query": query, "max_cases": config.max_batch_cases}
    body = await read_body(call)
    about, data = await run(prepare_batch, given, body)
    if "needs" in about:
        id = about["needs"] if about["needs"].isascii() else ""
        job, model = (
            found(await store.job(id, call.owner)),
            found(await store.model(id, call.owner)),
        )
        given["job"] = {"settings": job.settings, "length": len(model)}
        about, data = await run(prepare_batch, given, model + body)
    if (about["batch"]["settings"]["time_limit"] or 0) > (longest := config.max_solve_seconds):
        raise InputError(
            f"settings.time_limit: is past the limit of {longest:g} s (DIKIN_MAX_SOLVE_SECONDS)"
        )
    if max(about["lengths"]) > MAX_VALUE_BYTES:
        raise LimitError(f"the batch is past the store's limit of {MAX_VALUE_BYTES:,} bytes")
    memory = await store.capacity.memory(max_age=1)
    if about["result_bytes"] > (room := (memory and memory.limit) or config.max_store_memory):
        raise LimitError(
            f"cases: their results would take about {about['result_bytes']:,} bytes, and the "
            f"store holds {room:,} (DIKIN_MAX_STORE_MEMORY)"
        )
    model, *chunks = (data[i:j] for i, j in pairwise([0, *accumulate(about["lengths"])]))
    return NewBatch(
        id=new_id(),
        owner=call.owner,
        plan=Plan(**about["plan"]),
        model=model,
        reserved=about["result_bytes"],
        chunks=list(zip(about["sizes"], chunks, strict=True)),
        **about["batch"],
    )


@router.get("", response_model=schemas.BatchPage)
async def list_batches(
    call: Admitted, limit: Annotated[int, Query(ge=1, le=1000)] = 50, cursor: Cursor = None
) -> Response:
    """Your batches, newest first."""
    batches = await _store(call).batches(call.owner, limit + 1, int(cursor) if cursor else None)
    next_cursor = str(batches[limit - 1].cursor) if len(batches) > limit else None
    return respond({"batches": list(map(_view, batches[:limit])), "next_cursor": next_cursor})


@router.get("/{id}", response_model=schemas.Batch, responses=documented(404))
async def get_batch(call: Admitted, id: BatchId, wait: Wait = None) -> Response:
    """The batch, with the counts of its cases."""
    return respond(_view(await _await_end(call, id, wait or 0)))


@router.get("/{id}/results", response_model=schemas.ResultPage, responses=documented(404))
async def get_results(
    call: Admitted,
    id: BatchId,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Cursor = None,
    wait: Wait = None,
) -> Response:
    """Results in the cases' order. A page ends early at 16 MB, or at a case that is not done."""
    if wait:
        await _await_end(call, id, wait)
    first = int(cursor or 0)
    page = _found(await _store(call).page(id, call.owner, first, limit))
    end = first + len(page.results)
    next_cursor = dumps(str(end) if end < page.batch.cases else None)
    return respond(b'{"results":[%b],"next_cursor":%b}' % (b",".join(page.results), next_cursor))


@router.post("/{id}/cancel", response_model=schemas.Batch, responses=documented(404))
async def cancel_batch(call: Admitted, id: BatchId) -> Response:
    """Stop the batch and keep the results so far. One that has ended stays as it is."""
    batch = _found(await _store(call).end(id, call.owner, delete=False))
    log.info("asked to cancel a batch", extra=fields(batch=id, state=batch.state))
    return respond(_view(batch))


@router.delete("/{id}", status_code=204, responses=documented(404))
async def delete_batch(call: Admitted, id: BatchId) -> Response:
    """Stop the batch, and erase it with its cases and results."""
    _found(await _store(call).end(id, call.owner, delete=True))
    log.info("deleted a batch", extra=fields(batch=id))
    return Response(status_code=204)


def _store(call: Call) -> BatchStore:
    return BatchStore(call.context.store)


def _found(value: T | None) -> T:
    if value is None:
        raise HTTPException(404, "there is no such batch; it may have been deleted or have expired")
    return value


async def _await_end(call: Call, id: str, seconds: float) -> Batch:
    deadline, notifier = time.monotonic() + seconds, call.context.notifier
    with notifier.watch(id) as watch:
        while True:
            batch = _found(await _store(call).page(id, call.owner)).batch
            left = deadline - time.monotonic()
            if batch.ended or left <= 0 or notifier.closing:
                return batch
            await watch.changed(left)


def _view(batch: Batch) -> dict[str, Any]:
    statuses = dict(batch.statuses)
    own = ("id", "state", "name", "created_at", "started_at", "finished_at", "priority")
    return {name: getattr(batch, name) for name in own} | {
        "settings": {name: value for name, value in batch.settings.items() if name in RULES},
        "cases": batch.cases,
        "done": batch.done,
        "failed": statuses.pop("error", 0),
        "statuses": statuses,
    }
