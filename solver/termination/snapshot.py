"""An iterate as a method hands it over, and the best one of many."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..presolve.pipeline import Presolved
from ..presolve.stage import Vectors
from ..standard.point import Point
from .growth import Growth
from .residuals import Info


class Snapshot(NamedTuple):
    """The method may overwrite `point` once it goes on."""

    presolved: Presolved
    point: Point
    info: Info  # of the posted problem, also if its dual is iterated on
    mu: float
    step: float
    extra: dict[str, float | str]
    effort: float = 0.0  # what the step to it counts toward a stall, if it brought no progress

    def vectors(self) -> Vectors:
        point = self.point
        return self.presolved.restore(point.x, point.s, point.z, point.tau)

    def ray(self, primal: bool) -> Vectors:
        point = self.point
        return self.presolved.restore_ray(point.x, point.s, point.z, primal)


class Best:
    """A copy of the iterate with the least error."""

    def __init__(self) -> None:
        self.error = math.inf
        self.snapshot: Snapshot | None = None
        self.growth: Callable[[], Growth] = Growth

    def offer(
        self, error: float, snapshot: Snapshot, growth: Callable[[], Growth] = Growth
    ) -> None:
        if self.snapshot is not None and not error < self.error:
            return
        if self.snapshot is not None and self.snapshot.presolved is snapshot.presolved:
            point = self.snapshot.point
            point.data[:] = snapshot.point.data
        else:
            point = snapshot.point.copy()
        self.error, self.snapshot = error, Snapshot(snapshot.presolved, point, *snapshot[2:])
        self.growth = growth
