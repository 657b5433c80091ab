"""What a caller may ask of a solve."""

from dataclasses import dataclass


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
