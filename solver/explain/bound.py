"""What a finished solve says of the same problem with another right-hand side.

For z ∈ K* and r = Px + Aᵀz + c, each x′ that is feasible under b′ has an objective of at least
−½xᵀPx − b′ᵀz + rᵀx′. Neither the conditions on z nor r involve b.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..certificate import check, check_point
from ..certificate.checker import NEAR_TOLERANCE
from ..problem import NO_BOUND, Problem

_DUAL_ERRORS = ("dual_residual", "column_residual", "dual_cone")


def bound_under(
    problem: Problem,
    b: np.ndarray,
    status: str,
    x: np.ndarray | None,
    z: np.ndarray | None,
    tolerance: float,
) -> dict[str, Any]:
    """An infinite entry of `b` lifts that row's limit, so the row loses its multiplier."""
    answer: dict[str, Any] = {
        "conclusion": "none",
        "side": "lower" if problem.sense == "min" else "upper",
        **dict.fromkeys(("bound", "change", "dual_residual", "error_estimate", "reason")),
    }
    if status == "unbounded":
        reason = "The ray still improves, so the changed problem is unbounded or infeasible."
        return answer | {"reason": reason}
    if status not in ("optimal", "near_optimal", "infeasible") or z is None:
        return answer | {"reason": f"The status {status} claims nothing of the duals."}
    lifted = (np.abs(b) >= NO_BOUND) & ((b != problem.b) | (z == 0))
    changed, kept = replace(problem, b=np.where(lifted, 0.0, b)), np.where(lifted, 0.0, z)
    if status == "infeasible" or x is None:
        size = -changed.b @ kept
        if size > 0 and _disproves(changed, kept / size):
            return answer | {"conclusion": "infeasible"}
        return answer | {"reason": "The proof of infeasibility does not cover this change."}
    verdict = check_point(changed, x, np.zeros(len(b)), kept, tolerance)
    limit = min(100 * tolerance, NEAR_TOLERANCE) if status == "optimal" else NEAR_TOLERANCE
    bound = verdict.dual_objective
    if lifted[z != 0].any() and max(map(verdict.errors.__getitem__, _DUAL_ERRORS)) > limit:
        return answer | {"reason": "The duals rest on a limit that the change lifts."}
    if bound is None or not np.isfinite(bound):
        return answer | {"reason": "The bound is past the range of floating-point numbers."}
    residual = np.abs(problem.sign * (problem.P @ x + problem.c) + problem.A.T @ kept)
    shift = changed.b * kept - np.where(z == 0, 0.0, problem.b) * z
    return answer | {
        "conclusion": "bound",
        "bound": bound,
        "change": -problem.sign * float(shift.sum()) + 0.0,
        "dual_residual": float(residual.max()),
        "error_estimate": float(residual @ np.abs(x)),
    }


def _disproves(problem: Problem, z: np.ndarray) -> bool:
    return check(problem, "infeasible", None, None, z).valid
