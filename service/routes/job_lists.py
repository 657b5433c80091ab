"""Listing, cancelling and erasing many jobs."""

import logging
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response

from solver import InputError
from worker.logs import fields
from worker.store import Selection
from worker.store.records import STATES

from ..context import Admitted, Call
from ..errors import documented
from ..query_warnings import unknown_parameters
from ..schemas import jobs as schemas
from ..views import job_view, respond

log = logging.getLogger(__name__)

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=documented(401, 403, 422, 503))


async def _selection(
    state: Annotated[
        list[str] | None,
        Query(description=f"Any of {', '.join(STATES)}; repeated, or with commas."),
    ] = None,
    name: Annotated[str | None, Query(description="The job's whole name.")] = None,
    id: Annotated[list[str] | None, Query(description="Repeated, or with commas.")] = None,
) -> Selection:
    states, ids = (None if given is None else ",".join(given).split(",") for given in (state, id))
    for each in states or ():
        if each not in STATES:
            raise InputError(f"state: expected any of {', '.join(STATES)}, found {each[:40]!r}")
    return Selection(states=states, name=name, ids=ids)


Selected = Annotated[Selection, Depends(_selection)]
Everything = Annotated[bool, Query(alias="all", description="Needed if there is no other filter.")]


@router.get("", response_model=schemas.JobPage)
async def list_jobs(
    call: Admitted,
    selection: Selected,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[
        str | None, Query(pattern="^[0-9]{1,18}$", description="A page's `next_cursor`.")
    ] = None,
) -> Response:
    """Your jobs that pass all the filters, newest first."""
    before = int(cursor) if cursor else None
    jobs = await call.context.store.jobs(call.owner, limit + 1, before, selection)
    next_cursor = str(jobs[limit - 1].cursor) if len(jobs) > limit else None
    return respond({"jobs": [job_view(job) for job in jobs[:limit]], "next_cursor": next_cursor})


@router.post("/cancel", response_model=schemas.Cancelled)
async def cancel_jobs(
    call: Admitted, selection: Selected, everything: Everything = False
) -> Response:
    """Cancel your queued and running jobs that pass all the filters."""
    return respond({"cancelled": await _bulk("cancel", call, selection, everything)})


@router.delete("", response_model=schemas.Deleted)
async def delete_jobs(
    call: Admitted, selection: Selected, everything: Everything = False
) -> Response:
    """Stop and erase your jobs that pass all the filters."""
    return respond({"deleted": await _bulk("delete", call, selection, everything)})


async def _bulk(
    action: Literal["cancel", "delete"], call: Call, selection: Selection, everything: bool
) -> int:
    # A mistyped filter that was merely ignored would take more jobs than were meant.
    if unknown := unknown_parameters(call.request.scope):
        raise InputError(
            f"unknown parameter {unknown[0][:40]!r}; the filters are state, name and id"
        )
    if selection == Selection() and not everything:
        raise InputError(f"say which jobs to {action}, by state, name or id, or with all=true")
    count = await call.context.store.bulk(action, call.owner, selection)
    log.info(f"asked to {action} many", extra=fields(owner=call.owner, jobs=count))
    return count
