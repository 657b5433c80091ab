"""An iterate as a method hands it over, and the best one of many."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from ..presolve.pipeline import Presolved
from ..presolve.stage import Vectors
from ..standard.point import Point
from .growth import Growth
from .residuals import Info


class Passed(Protocol):
    """Iterates that need not be looked at: none is near an answer, and the next one is better."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator["Snapshot"]: ...

    def path(self) -> list[tuple[float, float, float]]:
        """For each, its distance and its `curved_sizes`."""


class Snapshot(NamedTuple):
    """The method may overwrite `point` once it goes on."""

    presolved: Presolved
    point: Point
    info: Info  # of the posted problem, also if its dual is iterated on
    mu: float
    step: float
    extra: dict[str, float | str]
    effort: float = 0.0  # what the step to it counts toward a stall, if it brought no progress
    passed: Passed | None = None  # on the way here from the last snapshot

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
        self.error, self.snapshot = error, Snapshot(snapshot.presolved, point, *snapshot[2:7])
        self.growth = growth
