"""Follow the iterates of all starts on one problem, and say what can be claimed."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..certificate.checker import NEAR_TOLERANCE
from ..problem import Problem
from ..result import Iterate
from .answer import Answer, Checker
from .bounds import Bounds
from .digits import Digits
from .divergence import Divergence, is_strictly_feasible
from .growth import Growth
from .rays import RayDetector, is_ray_like
from .snapshot import Best, Snapshot
from .stall import Progress
from .thresholds import FAR, GAP_SHARE, GROWTH, MU_RANGE, PROGRESS, STALL_ALLOWANCE


class Monitor:
    """`clean` is the problem without its rows of noise.

    `solve_aside` solves another problem to a tolerance, outside the trace.
    """

    def __init__(
        self,
        problem: Problem,
        clean: Problem,
        tolerance: float,
        checker: Checker,
        solve_aside: Callable[[Problem, float], Answer] | None,
    ) -> None:
        self.problem, self._clean, self._tolerance = problem, clean, tolerance
        self._checker, self._solve_aside = checker, solve_aside
        self._bounds, self.rays = Bounds(clean), RayDetector(problem, checker)
        self.digits = Digits(problem, tolerance, self._bounds.fixed)
        self.point: Answer | None = None  # the best of all starts
        self.is_ill_posed = False  # the iterates diverged, and there is no interior
        self.has_diverged = False  # in a start that ended without an optimum
        self.begin()

    def begin(self) -> None:
        """Errors in the units of one start say nothing of another's."""
        self.best, self._nearest = Best(), Best()  # by `distance`, and by `near_distance`
        self._divergence = Divergence(self._tolerance)
        self._last_growth: Callable[[], Growth] = Growth
        self._answer: Answer | None = None  # a ray, or an optimum that may still lack digits
        self.lacking, self._least_gap = math.inf, math.inf

    def line(self, iterate: Snapshot, vectors: bool) -> Iterate:
        info, sign, offset = iterate.info, self.problem.sign, self.problem.offset
        return Iterate(
            0, sign * info.primal_objective + offset, sign * info.dual_objective + offset,
            info.gap, info.primal_residual, info.dual_residual, iterate.mu, iterate.step, 0.0,
            iterate.extra, *(iterate.vectors() if vectors else ()),
        )  # fmt: skip

    def observe(self, iterate: Snapshot) -> Progress | None:
        info, point = iterate.info, iterate.point
        self._last_growth = growth = self._divergence.observe(iterate)
        self.best.offer(info.distance, iterate, growth)
        if info.near_distance <= max(self._tolerance, NEAR_TOLERANCE):
            self._nearest.offer(info.near_distance, iterate, growth)
        refused_at = math.inf if self._answer else None
        if info.distance <= self._tolerance:
            answer = self._measure(iterate)
            answer.growth, refused_at = growth(), max(answer.errors.values())
            if answer.status == "optimal" and self._is_trusted(answer):
                refused_at = lacking = self.digits.lacking(answer, iterate)
                if lacking < self.lacking:
                    self._answer, self.lacking = answer, lacking
                # Toward an optimum of zero that is not attained, more steps only go further out.
                if not lacking or (answer.growth.needs_slater and self.digits.is_zero(answer)):
                    return None
            elif answer.status == "optimal" and answer.growth.primal > GROWTH:
                return None  # and here they would only hide that
        if is_ray_like(info, point.tau, point.kappa) and (ray := self.rays.observe(iterate)):
            self._answer = ray
            return None
        if not (iterate.mu == 0 or 1 / MU_RANGE < iterate.mu < MU_RANGE):
            raise FloatingPointError
        if refused_at is not None:  # then only the error that the checker found counts
            return Progress(
                (math.inf, *iterate.info.errors[1:], refused_at), math.ceil(iterate.effort)
            )
        return Progress((*iterate.info.errors, math.inf), iterate.effort, self._closes_gap(iterate))

    def conclude(self) -> Answer:
        """After a start: the most that can be claimed, or else the best point so far."""
        if self._answer and self._answer.status != "optimal":
            return self._answer
        point = self._answer or self._best_point()
        if self._answer and self.lacking and (ray := self.rays.after_stall()):
            return ray
        if self.rays.refused == "infeasible" and self.digits.miss(point):
            point = replace(point, status="stalled")
        if self.point is None or _rank(point) < _rank(self.point):
            self.point = point
        elif point.growth.primal > GROWTH and self.is_ill_posed:  # an earlier start hid that
            self.point = replace(self.point, status="stalled", growth=point.growth)
        if point.status != "optimal":
            self.has_diverged |= point.growth.diverges or self._last_growth().diverges
            return self.rays.after_stall() or self.point
        self.is_ill_posed |= self.has_diverged and not self.has_interior
        return point

    def best_so_far(self) -> Answer:
        """With no further solve, and so with no claim."""
        points = (self._measure(self.best.snapshot), self._answer, self.point)
        found = (point for point in points if point and point.objective is not None)
        return min((replace(point, status="stalled") for point in found), key=_rank)

    def _closes_gap(self, iterate: Snapshot) -> bool:
        """Far from any answer the relative errors can stand still while the gap steadily closes."""
        tau, least = iterate.point.tau, min(iterate.info.errors)
        gap = iterate.info.products / tau / tau / iterate.presolved.units.objective
        if not gap < PROGRESS * self._least_gap:
            return False
        self._least_gap = gap
        return (
            min(least, self.best.error) > FAR and iterate.info.complementarity > GAP_SHARE * least
        )

    def _best_point(self) -> Answer:
        answer = self._measure(self.best.snapshot)
        answer.growth = self.best.growth()
        is_exact = self.best.error <= STALL_ALLOWANCE * self._tolerance
        if not (answer.status == "optimal" and is_exact):
            answer.status = "stalled"
            if self._nearest.snapshot:
                near = self._measure(self._nearest.snapshot)
                near.growth = self._nearest.growth()
                answer = (
                    answer if near.status == "stalled" else replace(near, status="near_optimal")
                )
        if answer.status != "stalled" and not self._is_trusted(answer):
            answer.status = "stalled"
        return answer

    def _measure(self, snapshot: Snapshot | None) -> Answer:
        n, m = len(self.problem.c), len(self.problem.b)
        x, s, z = snapshot.vectors() if snapshot else map(np.zeros, (n, m, m))
        return self._checker.point(self.problem, *self._bounds.settle(x, s), z, self._tolerance)

    def _is_trusted(self, answer: Answer) -> bool:
        if not answer.growth.needs_slater or self.has_interior:
            return True
        self.is_ill_posed |= answer.growth.primal > GROWTH
        return False

    @cached_property
    def has_interior(self) -> bool:
        return self._solve_aside is None or is_strictly_feasible(self._clean, self._solve_aside)


def _rank(point: Answer) -> tuple[int, float]:
    """The claim, and then the worst of the errors as posted, that of the objective among them."""
    assert point.objective is not None and point.objective_error is not None
    worst = max(point.objective_error / (1 + abs(point.objective)), *point.errors.values())
    order = ("optimal", "near_optimal", "stalled").index(point.status)
    return order, worst if worst < math.inf else math.inf
