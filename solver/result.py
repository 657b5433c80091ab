"""What a solve gives back, while it runs and when it ends."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Status = Literal[
    "optimal",
    "near_optimal",
    "infeasible",
    "unbounded",
    "locally_optimal",
    "locally_infeasible",
    "iteration_limit",
    "time_limit",
    "stalled",
]
# Why a run ended, whatever it could claim by then.
Reason = Literal[
    "converged",
    "no_progress",
    "numerical_error",
    "diverged",
    "on_face",
    "runs_away",
    "refuted",
    "iteration_limit",
    "time_limit",
]


@dataclass(slots=True)
class Iterate:
    """One line of the trace. Objectives are in the user's sense, offset included."""

    iteration: int
    primal_objective: float
    dual_objective: float
    gap: float
    primal_residual: float
    dual_residual: float
    mu: float
    step: float
    seconds: float
    extra: dict[str, float | str] = field(default_factory=dict)  # what the method adds
    x: np.ndarray | None = None  # x, s and z are there under `record_iterates`
    s: np.ndarray | None = None
    z: np.ndarray | None = None


@dataclass(kw_only=True)
class Result:
    """The checked answer to a problem as it was posted.

    `infeasible` has `z` alone and `unbounded` has `x` and `s` alone; neither has objectives.
    `errors` holds what the checker measured on these very vectors.
    """

    status: Status
    reason: Reason | None = None
    objective: float | None
    dual_objective: float | None
    x: np.ndarray | None
    s: np.ndarray | None
    z: np.ndarray | None
    iterations: int
    method: str
    errors: dict[str, float]
    objective_error: float | None = None  # an estimate, in the objective's own units
    solve_seconds: float
    warnings: list[str] = field(default_factory=list)
    extra: dict[str, Any] = field(default_factory=dict)  # explanations, as further JSON fields
