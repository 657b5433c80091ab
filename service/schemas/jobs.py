"""The API's bodies as pydantic models. They make the OpenAPI document, and tests hold the
answers to them; service.views writes the answers themselves."""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from solver.result import Reason, Status

from . import problem as schema
from .advice import Range, Repair
from .proof import CertifiedProof, Proof

State = Literal["queued", "running", "finished", "failed", "cancelled"]
Number = float | None
Vector = list[Number] | None
Errors = Annotated[dict[str, Number], Field(description="What the checker measured.")]


# Every kind of problem that the solver describes, now or later.
PROBLEM_KINDS = [
    model
    for model in vars(schema).values()
    if isinstance(model, type) and issubclass(model, BaseModel) and "kind" in model.model_fields
]


class Error(BaseModel):
    """An error, after RFC 9457."""

    type: str
    title: str
    status: int
    detail: str = Field(description="The cause, and the field or line.")


class Iterate(BaseModel):
    """One iteration. A method may add fields of its own."""

    model_config = ConfigDict(extra="allow")

    iteration: int
    primal_objective: Number
    dual_objective: Number
    gap: Number
    primal_residual: Number
    dual_residual: Number
    mu: Number
    step: Number
    seconds: float
    x: Vector = Field(None, description="x, s and z are there under `record_iterates`.")
    s: Vector = None
    z: Vector = None


class Trace(BaseModel):
    state: State
    attempt: int = Field(description="A new attempt starts the trace afresh.")
    iterates: list[Iterate]


class Result(BaseModel):
    """The checked answer. A file or a model by name is answered in its own terms too.

    A claim about a nonlinear model is local, `near_optimal` too. Its `s` and `dual_objective` are
    null, and `z` has an entry for each constraint and then for each variable.
    """

    model_config = ConfigDict(extra="allow")

    status: Status
    reason: Reason | None = Field(
        None, description="Why the run ended. Results of earlier releases have none."
    )
    objective: Number
    objective_value: Number = Field(
        None, description="Your model's own objective; `objective` is the standard form's."
    )
    dual_objective: Number
    objective_error: Number = Field(
        None, description="An estimate, in the objective's units. Earlier releases stored none."
    )
    x: Vector
    s: Vector
    z: Vector
    iterations: int
    method: str
    errors: Errors
    warnings: list[str]
    solve_seconds: float = Field(description="From the parsed problem to the checked answer.")
    variables: dict[str, Any] | None = Field(None, description="Values by name.")
    constraints: dict[str, Any] | None = Field(
        None,
        description="`activity` and `shadow_price` by name, and under `ranges` the `range` of the "
        "limit over which that price holds. At a degenerate optimum a price may be one of many.",
    )
    reduced_costs: dict[str, Any] | None = Field(None, description="The bounds' prices by name.")
    at_bound: dict[str, float] | None = Field(
        None, description="For each variable that rests on a bound, that bound."
    )
    proof: Proof | None = Field(None, description="Under the setting `prove`.")
    degenerate: bool | None = Field(
        None,
        description="Whether more limits bind than are needed to fix the point, so that a price "
        "may be one of many. Without `ranges` it is there only when it is plainly true.",
    )
    row_ranges: dict[str, Range] | list[Range] | None = Field(
        None, description="Under `ranges`, for the standard form: where each `b` keeps its `z`."
    )
    cost_ranges: dict[str, Range] | list[Range] | None = Field(
        None, description="Under `ranges`: where each cost leaves the point optimal."
    )
    bound_ranges: dict[str, Range] | None = Field(
        None, description="Under `ranges`: where each variable's bound keeps its reduced cost."
    )
    repair: Repair | None = Field(None, description="Under `repair`, if it is infeasible.")
    runs_away: bool | None = Field(
        None, description="True if a nonlinear model seems unbounded, which is not proved."
    )


class Size(BaseModel):
    """Of the standard form. A nonlinear model has no nonzeros to count."""

    variables: int
    rows: int
    nonzeros: int | None = Field(description="Of `A`.")
    quadratic_nonzeros: int | None = Field(description="Of `P`.")


class Job(BaseModel):
    id: str
    state: State
    name: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    priority: int = Field(description="Among your own jobs, a higher one starts first.")
    position: int | None = Field(description="While it is queued: 1 if it is next in its queue.")
    size: Size | None = Field(description="Jobs of release 0.1 have none.")
    stored_bytes: int | None = Field(description="What it counts against your quota.")
    stop_requested: bool = Field(description="It was asked to stop while it ran.")
    attempts: int
    settings: schema.SettingsSchema
    progress: Iterate | None = Field(description="The last iterate.")
    status: Status | None = Field(description="The result's, once there is one.")
    objective: Number
    objective_value: Number = Field(description="The result's. Jobs of earlier releases have none.")
    error: str | None = Field(description="Why the job failed.")
    result: Result | None = Field(None, description="In answer to `wait`, once it has finished.")


class JobPage(BaseModel):
    jobs: list[Job]
    next_cursor: str | None = Field(description="Pass it as `cursor` for the next page.")


class Cancelled(BaseModel):
    cancelled: int = Field(description="How many jobs were cancelled by this request.")


class Deleted(BaseModel):
    deleted: int


class Claim(BaseModel):
    """A status and the vectors that prove it. Other fields are ignored."""

    status: Status
    x: Vector = None
    s: Vector = None
    z: Vector = None
    tolerance: float | None = Field(None, gt=0, lt=1)
    objective: Number = None
    dual_objective: Number = None
    problem_sha256: str | None = Field(None, description="Of the bytes that `/problem` returns.")
    proof: CertifiedProof | None = Field(None, description="It is rechecked from its witness.")


class Certificate(Claim):
    """A claim that anybody can check, with the errors that we measured."""

    version: int
    errors: Errors


class VerifyRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    problem: reduce(or_, PROBLEM_KINDS)  # type: ignore[valid-type]
    certificate: Claim
    tolerance: float | None = Field(
        None, gt=0, lt=1, description="Overrides the certificate's own. Without either, 1e-8."
    )


class Verdict(BaseModel):
    valid: bool
    reason: str | None = Field(description="Why it is not valid.")
    status: Status = Field(description="The claim that was checked.")
    tolerance: float
    errors: Errors
    objective: Number
    dual_objective: Number
    objective_error: Number = None
    same_problem: bool | None = Field(
        description="Whether `problem_sha256`, if given, is this problem's."
    )
    proof: Proof | None = Field(None, description="What the certificate's witness proves.")


class Health(BaseModel):
    status: Literal["alive"]
    version: str


class Readiness(BaseModel):
    status: Literal["ready"]
    workers: int
