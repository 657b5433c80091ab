"""What is known of a method without loading it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..problem import Problem
from ..settings import Settings

LINEAR_CONES = ("zero", "nonneg")
SYMMETRIC_CONES = (*LINEAR_CONES, "soc", "rsoc", "psd")


@dataclass(frozen=True)
class Method:
    summary: str
    cones: tuple[str, ...]
    max_iterations: int  # unless the settings give another limit
    settings: tuple[str, ...] = ()  # those that it reads, beyond the ones that all methods do
    defaults: dict[str, Any] = field(default_factory=dict)  # its values for settings left at None
    quadratic: bool = False  # whether it takes a quadratic objective
    # Raises an `InputError` that gives any further reason why it cannot take a problem.
    check: Callable[[Problem, Settings], None] | None = None
