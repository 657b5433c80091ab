"""Tell a stall from a slow stretch, for every method."""

import math
from typing import NamedTuple

from .thresholds import LEFT_BEHIND, PATIENCE, PROGRESS


class Progress(NamedTuple):
    """What an iterate shows."""

    errors: tuple[float, ...]  # how far it is from each kind of answer
    effort: float  # what it counts toward a stall, if it cuts none of them
    has_advanced: bool = False  # in a way that the errors do not show
    patience: float | None = None  # if it does not depend on how near the errors have come


class StallDetector:
    def __init__(self) -> None:
        self._records: dict[int, float] = {}
        self._idle = 0.0

    def has_stalled(self, progress: Progress) -> bool:
        self._idle = 0.0 if progress.has_advanced else self._idle + progress.effort
        for k, error in enumerate(progress.errors):
            if error < PROGRESS * self._records.setdefault(k, math.inf):
                self._records[k], self._idle = error, 0.0
        if not self._idle or progress.patience:
            return self._idle > (progress.patience or 0.0)
        # On the way to a far optimum the iterates pass close by a ray, and leave it behind.
        kept = zip(self._records.values(), progress.errors, strict=True)
        least = min((old for old, now in kept if now <= LEFT_BEHIND * old), default=0.0)
        return self._idle > next(count for error, count in PATIENCE if least <= error)
