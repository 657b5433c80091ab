"""The service's answers as Python objects."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64] | None


class Record(Mapping[str, Any]):
    """An answer. `record.x` is a field in its Python type, and `record["x"]` is its plain JSON.

    Both forms reach every field, also those that a later release of the service adds.
    """

    _SHOWN: ClassVar[tuple[str, ...]] = ()

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = fields

    def __getitem__(self, name: str) -> Any:
        value = self._fields[name]
        if isinstance(value, np.ndarray):  # a vector that was solved for in this process
            return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getattr__(self, name: str) -> Any:
        declared = name in getattr(type(self), "__annotations__", ())
        if name.startswith("_") or not (declared or name in self._fields):
            raise AttributeError(f"this {type(self).__name__} has no field {name!r}")
        given = self._fields.get(name)
        value = vars(self)[name] = None if given is None else self._typed(name, given)
        return value

    def _typed(self, name: str, value: Any) -> Any:
        return np.array(value, dtype=np.float64) if name in ("x", "s", "z") else value

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._fields})

    def __repr__(self) -> str:
        shown = (f"{name}={self.get(name)!r}" for name in self._SHOWN or self._fields)
        return f"{type(self).__name__}({', '.join(shown)})"


class Iterate(Record):
    """One iteration. It has `x`, `s` and `z` under the setting `record_iterates`."""

    _SHOWN = ("iteration", "primal_objective", "gap", "primal_residual", "dual_residual")

    iteration: int
    primal_objective: float | None
    dual_objective: float | None
    gap: float | None
    primal_residual: float | None
    dual_residual: float | None
    mu: float | None
    step: float | None
    seconds: float
    x: Vector
    s: Vector
    z: Vector


class Result(Record):
    """The checked answer. Read `status` first: `x` and `z` may be a ray, or merely the best try.

    A nonlinear model has no `s` and no `dual_objective`, and what is claimed of it is local.
    """

    _SHOWN = ("status", "objective", "iterations", "solve_seconds")

    status: str
    reason: str | None
    objective: float | None
    objective_value: float | None
    dual_objective: float | None
    objective_error: float | None
    x: Vector
    s: Vector
    z: Vector
    iterations: int
    method: str
    errors: dict[str, float | None]
    warnings: list[str]
    solve_seconds: float
    variables: dict[str, Any] | None
    constraints: dict[str, dict[str, Any]] | None
    reduced_costs: dict[str, Any] | None
    at_bound: dict[str, float] | None
    proof: dict[str, Any] | None  # under the setting `prove`
    degenerate: bool | None
    row_ranges: dict[str, list[float | None]] | list[list[float | None]] | None
    cost_ranges: dict[str, list[float | None]] | list[list[float | None]] | None
    bound_ranges: dict[str, list[float | None]] | None
    repair: dict[str, Any] | None
    error: str | None  # why a case of a batch has no `status`

    def __init__(self, fields: Mapping[str, Any], job_id: str | None = None) -> None:
        super().__init__(fields)
        self.job_id = job_id
        self._witness: dict[str, Any] | None = None  # of a proof made in this process


class Job(Record):
    """A job as it was when it was read. `Client.job` reads it again."""

    _SHOWN: ClassVar[tuple[str, ...]] = ("id", "state", "name")

    id: str
    state: str
    name: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    priority: int
    position: int | None
    size: dict[str, int | None] | None
    stored_bytes: int | None
    stop_requested: bool
    attempts: int
    settings: dict[str, Any]
    progress: Iterate | None
    status: str | None
    objective: float | None
    objective_value: float | None
    error: str | None
    result: Result | None

    @property
    def ended(self) -> bool:
        return self.state in ("finished", "failed", "cancelled")

    def _typed(self, name: str, value: Any) -> Any:
        if name in ("created_at", "started_at", "finished_at"):
            return datetime.fromisoformat(value)
        if name == "result":
            return Result(value, self.id)
        return Iterate(value) if name == "progress" else value


class Batch(Job):
    """A batch as it was when it was read. `Client.batch` reads it again."""

    _SHOWN = ("id", "state", "name", "cases", "done", "failed")

    name: str | None
    started_at: datetime | None
    finished_at: datetime | None
    cases: int
    done: int
    failed: int
    statuses: dict[str, int]


class Certificate(Record):
    """A claim, the vectors that prove it, and the digest of the problem."""

    _SHOWN = ("status", "objective", "tolerance")

    version: int
    status: str
    tolerance: float
    objective: float | None
    dual_objective: float | None
    errors: dict[str, float | None]
    problem_sha256: str
    proof: dict[str, Any] | None  # the result's, with its `witness`
    x: Vector
    s: Vector
    z: Vector


class Verdict(Record):
    """What the checker found. It is true only if the certificate is valid."""

    _SHOWN = ("valid", "status", "reason")

    valid: bool
    reason: str | None
    status: str
    tolerance: float
    errors: dict[str, float | None]
    objective: float | None
    dual_objective: float | None
    objective_error: float | None
    same_problem: bool | None
    proof: dict[str, Any] | None  # what the certificate's witness proves

    def __bool__(self) -> bool:
        return self.valid
