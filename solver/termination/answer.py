"""What a solve may end with, as the checker has measured it."""

from dataclasses import dataclass

import numpy as np

from ..certificate import Verdict, check
from ..certificate.checker import PointChecker
from ..problem import Problem
from ..result import Status
from .growth import NO_GROWTH, Growth
from .snapshot import Snapshot


@dataclass
class Answer:
    status: Status
    errors: dict[str, float]
    x: np.ndarray | None = None
    s: np.ndarray | None = None
    z: np.ndarray | None = None
    objective: float | None = None
    dual_objective: float | None = None
    objective_error: float | None = None
    growth: Growth = NO_GROWTH

    @classmethod
    def of(cls, verdict: Verdict, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> "Answer":
        figures = verdict.objective, verdict.dual_objective, verdict.objective_error
        return cls(verdict.status or "stalled", verdict.errors, x, s, z, *figures)


class Checker:
    """Puts vectors before `solver.certificate`. A solve with custom cones has one of its own."""

    _points: PointChecker | None = None  # for the last problem

    def point(
        self, problem: Problem, x: np.ndarray, s: np.ndarray, z: np.ndarray, tolerance: float
    ) -> Answer:
        if self._points is None or self._points.problem is not problem:
            self._points = PointChecker(problem)
        return Answer.of(self._points.judge(x, s, z, tolerance), x, s, z)

    def ray(self, problem: Problem, ray: Answer, source: Snapshot, limit: float) -> Verdict:
        return check(problem, ray.status, ray.x, ray.s, ray.z, cancellation=limit, repair=False)
