"""Tell a stall from a slow descent, in which the errors may rise and fall for long."""

import math

from .progress import Progress

_PROGRESS = 0.9  # the share of its record that an error must get below
_FALL = 1e-8  # or by which, relative to its size, the objective must beat its own
_NEARLY_FEASIBLE = 1e-2  # only then does the objective count
_NEAR, _NEAR_PATIENCE, _PATIENCE = 1e-6, 15, 300
_RESTORING_PATIENCE = 50  # restoration crawls in bad units, which the next attempt mends


class StallDetector:
    def __init__(self) -> None:
        self._distance = self._violation = self._objective = math.inf
        self._idle = self._idle_near = self._restoring = 0

    def has_stalled(self, progress: Progress) -> bool:
        self._idle += 1
        self._idle_near = self._idle_near + 1 if progress.distance < _NEAR else 0
        fallen = progress.objective + _FALL * (1 + abs(progress.objective)) < self._objective
        if progress.distance < _PROGRESS * self._distance:
            self._distance, self._idle = progress.distance, 0
        if _NEAR < progress.primal_residual < _PROGRESS * self._violation:
            self._violation, self._idle = progress.primal_residual, 0
        if fallen and progress.primal_residual < _NEARLY_FEASIBLE:
            self._objective, self._idle = progress.objective, 0
        self._restoring = (self._restoring + 1) * progress.seeks_feasibility
        if min(self._restoring, self._idle) > _RESTORING_PATIENCE:
            return True
        return min(self._idle, self._idle_near) > _NEAR_PATIENCE or self._idle > _PATIENCE
