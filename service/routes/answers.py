"""Results, and what is needed to check them."""

import re

from fastapi import APIRouter, HTTPException, Response

from worker.store import Job, StoredResult

from .. import openapi, operations
from ..context import Admitted, Call
from ..errors import documented
from ..schemas import jobs as schemas
from ..schemas.problem import NonlinearSchema, ProblemSchema
from ..views import certificate_view, respond, result_json
from .common import JobId, found, read_body

router = APIRouter(prefix="/v1", tags=["Answers"], responses=documented(401, 403, 422, 503))


async def _finished(call: Call, id: str) -> tuple[Job, StoredResult]:
    job, result = found(await call.context.store.job_with_result(id, call.owner))
    if result is None:
        cause = f": {job.error}" if job.error else ""
        raise HTTPException(409, f"the job has no result, as its state is {job.state}{cause}")
    return job, result


@router.get("/jobs/{id}/result", response_model=schemas.Result, responses=documented(404, 409))
async def get_result(call: Admitted, id: JobId) -> Response:
    """The result of a finished job."""
    _, result = await _finished(call, id)
    return respond(result_json(result))


@router.get(
    "/jobs/{id}/certificate", response_model=schemas.Certificate, responses=documented(404, 409)
)
async def get_certificate(call: Admitted, id: JobId) -> Response:
    """The claim, its vectors, its measured errors and the SHA-256 of the problem."""
    return respond(certificate_view(*await _finished(call, id)))


@router.get(
    "/jobs/{id}/problem", response_model=ProblemSchema | NonlinearSchema, responses=documented(404)
)
async def get_problem(call: Admitted, id: JobId) -> Response:
    """The standard form to which `x`, `s` and `z` refer. It can be posted again.

    That of a nonlinear model has its expressions as a `graph`.
    """
    model = found(await call.context.store.model(id, call.owner))
    _, text = await call.context.offloader.run(operations.standard_form, {}, model)
    return respond(text)


_INPUT_TYPES = ("application/json", "application/gzip", "application/octet-stream")


@router.get(
    "/jobs/{id}/input",
    response_class=Response,
    responses={200: {"content": {kind: {} for kind in _INPUT_TYPES}}, **documented(404)},
)
async def get_input(call: Admitted, id: JobId) -> Response:
    """The file or JSON as it was posted. It can be posted again.

    A problem of the kind `conic`, or a job of release 0.1, comes as `/problem` gives it.
    """
    posted = found(await call.context.store.input(id, call.owner))
    if not posted:
        return await get_problem(call, id)
    json, gzip, other = _INPUT_TYPES
    is_json = re.match(rb'\s*\{\s*"', posted)
    kind = json if is_json else gzip if posted.startswith(b"\x1f\x8b") else other
    return Response(posted, media_type=kind, headers={"X-Content-Type-Options": "nosniff"})


@router.post(
    "/verify",
    response_model=schemas.Verdict,
    responses=documented(413),
    openapi_extra=openapi.verification(),
)
async def verify(call: Admitted) -> Response:
    """Check a certificate, ours or another solver's, against a problem. Nothing is stored."""
    _, verdict = await call.context.offloader.run(operations.verify, {}, await read_body(call))
    return respond(verdict)
