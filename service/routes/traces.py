"""A job's iterates, while it runs and afterwards."""

import contextlib
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Header, Query, Response
from fastapi.responses import StreamingResponse
from orjson import Fragment

from worker.store import UNAVAILABLE

from ..context import Admitted, Call
from ..errors import documented
from ..schemas import jobs as schemas
from ..views import dumps, job_view, respond
from .common import JobId, found

router = APIRouter(
    prefix="/v1/jobs/{id}", tags=["Traces"], responses=documented(401, 403, 404, 422, 503)
)

_LAST = 2**53  # the store's scores are exact up to here
_KEEP_ALIVE_SECONDS = 15

After = Annotated[int, Query(ge=-1, le=_LAST, description="Give the iterates after this one.")]


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/trace", response_model=schemas.Trace)
async def get_trace(call: Admitted, id: JobId, after: After = -1) -> Response:
    """The iterates so far."""
    job, lines = found(await call.context.store.job_with_trace(id, call.owner, after))
    iterates = [Fragment(line.json) for line in lines]
    return respond({"state": job.state, "attempt": job.attempts, "iterates": iterates})


_EVENT = {
    "type": "object",
    "required": ["event", "data"],
    "properties": {
        "event": {"enum": ["iterate", "end"]},
        "id": {"type": "string", "description": "An iterate's number."},
        "data": {"type": "string", "description": "The iterate or the job, as JSON."},
    },
}


@router.get(
    "/events",
    response_class=EventStream,
    responses={200: {"content": {EventStream.media_type: {"schema": _EVENT}}}},
)
async def stream_events(
    call: Admitted,
    id: JobId,
    after: After = -1,
    last_event_id: Annotated[int | None, Header(ge=-1, le=_LAST)] = None,
) -> Response:
    """Server-sent events: an `iterate` for each iteration, then `end` with the job."""
    found(await call.context.store.job(id, call.owner))
    events = _events(call, id, after if last_event_id is None else last_event_id)
    return EventStream(events, headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"})


async def _events(call: Call, id: str, after: int) -> AsyncIterator[bytes]:
    """A stream that stops without `end` is one to resume."""
    notifier, store = call.context.notifier, call.context.store
    with notifier.watch(id, progress=True) as watch, contextlib.suppress(*UNAVAILABLE):
        while not notifier.closing and (read := await store.job_with_trace(id, call.owner, after)):
            job, lines = read
            if lines:
                after = lines[-1].iteration
                yield b"".join(b"event: iterate\nid: %d\ndata: %b\n\n" % line for line in lines)
            if job.ended:
                yield b"event: end\ndata: %b\n\n" % dumps(job_view(job))
                return
            if not await watch.changed(_KEEP_ALIVE_SECONDS):
                yield b": waiting\n\n"
