"""The time and the memory that one solve may use."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from ..errors import LimitError


class OutOfTime(Exception):
    """Unwinds a method to the place that reports its best iterate."""


@dataclass
class Budget:
    seconds: float = math.inf
    memory: float = math.inf  # bytes
    heartbeat: Callable[[], None] | None = None
    started: float = field(default_factory=time.perf_counter)
    _reserved: dict[str, float] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        seconds: float | None,
        memory: int | None = None,
        heartbeat: Callable[[], None] | None = None,
    ) -> "Budget":
        """None stands for no limit."""
        return cls(math.inf if seconds is None else seconds, memory or math.inf, heartbeat)

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def pulse(self) -> None:
        """Call between slices of long work."""
        if self.heartbeat is not None:
            self.heartbeat()
        if self.elapsed > self.seconds:
            raise OutOfTime

    def reserve(self, size: float, purpose: str) -> None:
        """Count these bytes, in place of any earlier ones for this purpose, before using them."""
        total = sum((self._reserved | {purpose: size}).values())
        if total > self.memory:
            raise LimitError(
                f"the solve needs about {total / 2**20:,.0f} MB, {size / 2**20:,.0f} MB of it for "
                f"{purpose}; the memory limit is {self.memory / 2**20:,.0f} MB"
            )
        self._reserved[purpose] = size

    def for_a_while(self) -> "Budget":
        """The same limits, for memory that is freed before the next attempt."""
        return Budget(self.seconds, self.memory, self.heartbeat, self.started, dict(self._reserved))
