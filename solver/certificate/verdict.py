"""What the checker answers."""

import math
from dataclasses import dataclass

from ..result import Status


@dataclass(frozen=True, slots=True)
class Verdict:
    """`status` is the claim that the vectors prove, or None.

    Objectives are in the user's sense, offset included; a ray has none. An error that cannot be
    measured, because a vector is not finite, is infinite.
    """

    status: Status | None
    errors: dict[str, float]
    objective: float | None = None
    dual_objective: float | None = None
    objective_error: float | None = None  # |p − d| + |z|ᵀ|r| + |x|ᵀ|q|, an estimate

    @property
    def valid(self) -> bool:
        return self.status is not None


def without_nan(errors: dict[str, float]) -> dict[str, float]:
    return {name: float(size) if size == size else math.inf for name, size in errors.items()}
