"""What a solve may end with, and the iterates that are kept in the hope of becoming that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .gauge import Reading
from .point import Point
from .presolve.pipeline import Prepared
from .presolve.stage import Vectors
from .result import Status


@dataclass
class Answer:
    status: Status
    errors: dict[str, float]
    x: np.ndarray | None = None
    s: np.ndarray | None = None
    z: np.ndarray | None = None
    objective: float | None = None
    dual_objective: float | None = None
    chosen_digits: bool = False  # a residual meets its limit only as the checker rounds it


class Seen(NamedTuple):
    """An iterate, with the way back to the posted problem."""

    prepared: Prepared
    point: Point
    reading: Reading

    def vectors(self) -> Vectors:
        point = self.point
        return self.prepared.restore(point.x, point.s, point.z, point.tau)

    def ray(self, primal: bool) -> Vectors:
        point = self.point
        return self.prepared.restore_ray(point.x, point.s, point.z, primal)


class Candidate:
    """A copy of the iterate with the least `miss`."""

    def __init__(self) -> None:
        self.miss, self._untried = math.inf, False
        self.seen: Seen | None = None

    def offer(self, miss: float, seen: Seen) -> None:
        if self.seen is not None and not miss < self.miss:
            return
        if self.seen is not None and self.seen.prepared is seen.prepared:
            point = self.seen.point
        else:
            point = Point(len(seen.point.x), len(seen.point.s))
        point.data[:] = seen.point.data
        self.miss, self.seen, self._untried = miss, Seen(seen.prepared, point, seen.reading), True

    def untried(self) -> Seen | None:
        """The iterate, if this is the first time that it is asked for."""
        untried, self._untried = self._untried, False
        return self.seen if untried else None
