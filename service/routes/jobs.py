"""Posting, watching, stopping and erasing one job."""

import logging
import re
import time
from collections.abc import Callable, Coroutine
from typing import Annotated, Any

from fastapi import APIRouter, Header, HTTPException, Query, Request, Response
from fastapi.routing import APIRoute

from solver import InputError, LimitError
from worker.encoding import result_without_iterate
from worker.logs import fields
from worker.store import (
    MAX_VALUE_BYTES,
    UNAVAILABLE,
    Job,
    KeyReusedError,
    NeverFitsError,
    NewJob,
    QueueFullError,
    QuotaError,
    StoredResult,
    Watch,
    new_id,
)

from .. import openapi, operations, quota
from ..context import Admitted, Call, admit
from ..errors import RETRY_SOON, documented, no_such_job
from ..schemas import jobs as schemas
from ..views import job_view, respond
from .common import JobId, found, named_start, read_body

log = logging.getLogger(__name__)

_PREFIX = "/v1/jobs"
_LONGEST_WAIT, _LONGEST_KEY = 60, 255
_DECIMAL = re.compile(r"[0-9]+(\.[0-9]+)?")


class _Route(APIRoute):
    """Resolving a post's parameters takes as long as reading a small problem.

    So plain ones are read here, and FastAPI sees to any others, and to their errors.
    """

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        general = super().get_route_handler()

        async def post(request: Request) -> Response:
            wait, key = request.query_params.get("wait"), request.headers.get("idempotency-key")
            is_plain = wait is None or (_DECIMAL.fullmatch(wait) and float(wait) <= _LONGEST_WAIT)
            if not is_plain or len(key or "") > _LONGEST_KEY:
                return await general(request)
            return await submit_job(await admit(request), float(wait) if wait else None, key)

        return post if self.path == _PREFIX else general


router = APIRouter(
    prefix=_PREFIX, tags=["Jobs"], responses=documented(401, 403, 422, 503), route_class=_Route
)

Wait = Annotated[
    float | None,
    Query(
        ge=0,
        le=_LONGEST_WAIT,
        description="Hold the request up to this many seconds, until the job ends.",
    ),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        max_length=_LONGEST_KEY, description="Posting again under the same key gives the same job."
    ),
]


@router.post(
    "",
    status_code=202,
    response_model=schemas.Job,
    response_description="Accepted, and not ended yet",
    responses={
        200: {"model": schemas.Job, "description": "Ended within `wait`"},
        **documented(404, 409, 413, 429),
    },
    openapi_extra=openapi.submission(),
)
async def submit_job(
    call: Admitted, wait: Wait = None, idempotency_key: IdempotencyKey = None
) -> Response:
    """Post a JSON problem, or an MPS, LP, SDPA, CBF, SeDuMi, MathOptFormat or AMPL .nl file.

    It may be packed with gzip, bzip2, xz or zip. The format is detected whatever the content type.
    Settings in the query override the body's.
    """
    new = await _prepare(call)
    notifier, result = call.context.notifier, None
    with notifier.watch(new.id) as watch:
        job = await _store(call, new, idempotency_key or None, notifier.channel if wait else "")
        log.info("accepted" if job.id == new.id else "posted again", extra=fields(job=job.id))
        if wait is not None and job.id == new.id:
            job, result = await _await_new(call, job, watch, wait)
        elif wait is not None:
            job, result = await _await_end(call, job.id, wait)
    location = f"{call.request.scope.get('root_path', '')}/v1/jobs/{job.id}"
    status = 200 if wait is not None and job.ended else 202
    return respond(job_view(job, result), status, {"Location": location})


async def _prepare(call: Call) -> NewJob:
    query = {name: value for name, value in call.request.query_params.items() if name != "wait"}
    given = {"query": query, "content_type": call.request.headers.get("content-type", "")}
    given |= await named_start(call, query)
    job, data = await call.context.offloader.run(operations.prepare, given, await read_body(call))
    longest = call.context.config.max_solve_seconds
    if (job["settings"]["time_limit"] or 0) > longest:
        raise InputError(
            f"settings.time_limit: is past the limit of {longest:g} s (DIKIN_MAX_SOLVE_SECONDS)"
        )
    end = len(data) - job.pop("input_bytes")
    model, posted = data[:end], data[end:]
    if len(data) > MAX_VALUE_BYTES:
        raise LimitError(f"the problem is past the store's limit of {MAX_VALUE_BYTES:,} bytes")
    return NewJob(id=new_id(), owner=call.owner, model=model, input=posted, **job)


async def _store(call: Call, new: NewJob, idempotency_key: str | None, waiter: str) -> Job:
    context, most = call.context, call.context.config.max_queued_jobs
    room = await quota.quota_of(context.config, context.store, context.gate.owner_count)
    try:
        return await context.store.submit(new, most, idempotency_key, room, waiter)
    except QuotaError as error:
        raise quota.refusal(error, room or 0, call.owner) from None
    except NeverFitsError as error:
        log.warning("refused a job that can never fit", extra=fields(cause=str(error)))
        raise HTTPException(413, str(error)) from None
    except QueueFullError:
        detail = f"you have reached the limit of {most} queued jobs (DIKIN_MAX_QUEUED_JOBS)"
        raise HTTPException(429, detail, RETRY_SOON) from None
    except KeyReusedError:
        raise InputError(
            "Idempotency-Key: was used for another problem, or with other settings"
        ) from None


async def _await_new(
    call: Call, job: Job, watch: Watch, seconds: float
) -> tuple[Job, StoredResult | None]:
    """The job is stored, so the caller must learn its id even if Redis goes away now."""
    deadline = time.monotonic() + seconds
    try:
        await watch.changed(seconds)
        return await _follow(call, job.id, watch, deadline)
    except UNAVAILABLE:
        return job, None


async def _await_end(call: Call, id: str, seconds: float) -> tuple[Job, StoredResult | None]:
    with call.context.notifier.watch(id) as watch:
        return await _follow(call, id, watch, time.monotonic() + seconds)


async def _follow(
    call: Call, id: str, watch: Watch, deadline: float
) -> tuple[Job, StoredResult | None]:
    while True:
        job, result = found(await call.context.store.job_with_result(id, call.owner, watch.sent))
        left = deadline - time.monotonic()
        if job.ended or left <= 0 or call.context.notifier.closing:
            return job, result
        await watch.changed(left)


@router.get("/{id}", response_model=schemas.Job, responses=documented(404))
async def get_job(call: Admitted, id: JobId, wait: Wait = None) -> Response:
    """The job. With `wait`, a finished job comes with its result."""
    if wait is None:
        return respond(job_view(found(await call.context.store.job(id, call.owner))))
    return respond(job_view(*await _await_end(call, id, wait)))


@router.post("/{id}/stop", response_model=schemas.Job, responses=documented(404))
async def stop_job(call: Admitted, id: JobId, wait: Wait = None) -> Response:
    """Finish now with the best iterate, as at a time limit. A queued job finishes without one.

    A running job takes a moment to do so, which `wait` waits for.
    """
    store = call.context.store
    method = found(await store.job(id, call.owner)).settings["method"]
    unstarted = result_without_iterate(method, 0, 0.0, "The job was stopped while it was queued")
    job = found(await store.stop(id, call.owner, unstarted.summary))
    log.info("asked to stop", extra=fields(job=id, state=job.state))
    return respond(job_view(job) if wait is None else job_view(*await _await_end(call, id, wait)))


@router.post("/{id}/cancel", response_model=schemas.Job, responses=documented(404))
async def cancel_job(call: Admitted, id: JobId) -> Response:
    """End the job without a result, and keep its trace. A job that has ended stays as it is."""
    job = found(await call.context.store.cancel(id, call.owner))
    log.info("asked to cancel", extra=fields(job=id, state=job.state))
    return respond(job_view(job))


@router.delete("/{id}", status_code=204, responses=documented(404))
async def delete_job(call: Admitted, id: JobId) -> Response:
    """Stop the job, and erase it with its problem, trace and result."""
    if not await call.context.store.delete(id, call.owner):
        raise no_such_job()
    log.info("deleted", extra=fields(job=id))
    return Response(status_code=204)
