"""What a caller may ask of a solve."""

from dataclasses import dataclass
from typing import Any

MAX_SAMPLES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str = "hsd"
    tolerance: float = 1e-8
    max_iterations: int | None = None  # None takes the method's own limit
    time_limit: float | None = None  # seconds
    record_iterates: bool = False
    seed: int | None = None
    diagnose: bool = False
    vertex: bool = False
    # Only some methods read the rest. None takes the method's own default.
    start: dict[str, Any] | None = None  # any of "x", "s" and "z", of the problem as posted
    growth_factor: float | None = None
    affine_step: str = "long"
    step_fraction: float | None = None
    gradient_error: float | None = None
    hessian_error: float | None = None
    samples: int | None = None
    sampling: str = "adaptive"
