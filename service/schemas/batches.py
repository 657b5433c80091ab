"""The bodies of the batch routes, for the OpenAPI document."""

from datetime import datetime
from functools import reduce
from operator import or_
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from . import problem as schema
from .jobs import PROBLEM_KINDS, Result

_Problem: Any = reduce(or_, PROBLEM_KINDS)


class BatchRequest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    problem: _Problem | None = Field(None, description="A JSON problem of any kind.")
    job: str | None = Field(None, description="Or the id of a job, for its problem and settings.")
    cases: list[dict[str, Any]] = Field(
        min_length=1,
        description="Each replaces any of c, b, A, P and offset, or a model's numbers by name.",
    )
    settings: schema.SettingsSchema | None = Field(None, description="For each case.")
    name: str | None = None
    warm_start: bool = Field(True, description="Start a case from the answer to the one before.")
    keep_jobs: bool = Field(False, description="Also store each solved case as a finished job.")


class Batch(BaseModel):
    id: str
    state: Literal["queued", "running", "finished", "cancelled"]
    name: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    priority: int
    settings: schema.SettingsSchema
    cases: int
    done: int = Field(description="Cases that have a result or an error.")
    failed: int = Field(description="Those of them that have an error.")
    statuses: dict[str, int] = Field(description="How many results have each status.")


class BatchPage(BaseModel):
    batches: list[Batch]
    next_cursor: str | None


class CaseResult(Result):
    case: int = Field(description="Its position, from 0.")
    job_id: str | None = Field(None, description="Under `keep_jobs`.")


class CaseError(BaseModel):
    case: int
    error: str


class ResultPage(BaseModel):
    results: list[CaseResult | CaseError]
    next_cursor: str | None = Field(description="Null once the last case has been given.")
