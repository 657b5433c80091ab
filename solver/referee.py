"""Follow a method's iterates: trace them, keep the best, and put claims before the checker."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .budget import Budget
from .certificate import check, check_point
from .certificate.checker import NEAR_TOLERANCE
from .certificate.rays import RAY_TOLERANCE as PROMISED_RAY_ERROR
from .explain.drift import Drift
from .gauge import Reading
from .point import Point
from .presolve.pipeline import Prepared
from .problem import NO_BOUND, Problem
from .rays import exact_slack, grazes, projected
from .result import Iterate, Status
from .settings import Settings

# In natural units, a ray this exact rules out every solution of a size below its reciprocal.
_RAY_TOLERANCE = 1e-9
_LAST_RESORT_RAY_TOLERANCE = 1e-7
_PROJECTABLE_RAY = 1e-5


@dataclass
class Answer:
    status: Status
    errors: dict[str, float]
    x: np.ndarray | None = None
    s: np.ndarray | None = None
    z: np.ndarray | None = None
    objective: float | None = None
    dual_objective: float | None = None


@dataclass
class _Candidate:
    miss: float = math.inf
    prepared: Prepared | None = None
    point: Point | None = None
    reading: Reading | None = None

    def offer(self, miss: float, prepared: Prepared, point: Point, reading: Reading) -> None:
        if miss < self.miss or self.point is None:
            if self.point is None or self.prepared is not prepared:
                self.point = Point(len(point.x), len(point.s))
            self.miss, self.prepared, self.reading = miss, prepared, reading
            self.point.data[:] = point.data


def _refutes(new: Reading, old: Reading) -> bool:
    """Whether a more nearly feasible point shows that the old one's objective was far off."""
    low, high = sorted((new.primal_objective, new.dual_objective))
    miss = max(low - old.primal_objective, old.primal_objective - high)
    return (
        new.primal_residual < old.primal_residual
        and new.dual_residual < max(old.dual_residual, 0.1 * NEAR_TOLERANCE)
        and miss > 10 * NEAR_TOLERANCE * (1 + abs(old.primal_objective))
    )


class Referee:
    """One referee sees every attempt at a problem, so iterations are numbered throughout."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        max_iterations: int,
        budget: Budget,
        on_iterate: Callable[[Iterate], None] | None,
    ) -> None:
        self.problem, self.settings, self.budget = problem, settings, budget
        self._max_iterations, self._on_iterate = max_iterations, on_iterate
        self.iteration = -1
        self.warnings: list[str] = []
        self.answer: Answer | None = None
        self.turn_to(problem)

    def turn_to(self, problem: Problem) -> None:
        """Judge another problem from here on, within the same limits and trace."""
        self.problem, self.answer = problem, None
        # The distance to aim for. It falls when the checker wants more than the gauge foresaw.
        self.goal = self.settings.tolerance
        self._refused_rays, self.drift = 0, Drift()
        self.unprovable: Status | None = None  # had a ray that is exact but for its units
        self._best, self._farkas, self._ray = _Candidate(), _Candidate(), _Candidate()

    @property
    def out_of_iterations(self) -> bool:
        return self.iteration >= self._max_iterations

    def observe(
        self,
        prepared: Prepared,
        point: Point,
        reading: Reading,
        mu: float,
        step: float,
        extra: dict[str, float | str],
    ) -> bool:
        """Take note of the next iterate. True if the method should stop."""
        self.iteration += 1
        if prepared.dualized:
            reading = reading.mirrored()
        if self._on_iterate is not None:
            self._on_iterate(self._iterate(prepared, point, reading, mu, step, extra))
        if self._best.reading and _refutes(reading, self._best.reading):
            self._best.miss = math.inf
        if prepared.groups:  # a linear or quadratic program attains its optimum
            self.drift.note(prepared, point, reading)
        self._best.offer(reading.distance, prepared, point, reading)
        if reading.distance <= self.settings.tolerance:
            answer = self._judge_point(prepared, point)
            if answer.status == "optimal":
                self.answer = answer
            else:
                self.goal = min(self.goal, 0.1 * reading.distance)
        if point.kappa > point.tau:
            self._consider_rays(prepared, point, reading)
        if self.answer is not None or self.out_of_iterations:
            return True
        self.budget.pulse()
        return False

    def _consider_rays(self, prepared: Prepared, point: Point, reading: Reading) -> None:
        miss = reading.infeasibility
        if miss < _LAST_RESORT_RAY_TOLERANCE and not grazes(prepared, point, miss, primal=False):
            self._farkas.offer(miss, prepared, point, reading)
            if self.answer is None and miss < _RAY_TOLERANCE:
                self.answer = self._judge_infeasible(prepared, point, _RAY_TOLERANCE)
        miss = reading.unboundedness
        if miss < _PROJECTABLE_RAY and not grazes(prepared, point, miss, primal=True):
            self._ray.offer(miss, prepared, point, reading)
            if self.answer is None and miss < _RAY_TOLERANCE:
                self.answer = self._judge_unbounded(prepared, point, _RAY_TOLERANCE)

    def accept_best(self) -> bool:
        """After a stall: make the best that was seen the answer, if it earns any claim."""
        answer = self.settle("stalled")
        if answer.status != "stalled":
            self.answer = answer
        return self.answer is not None

    def settle(self, reason: Status) -> Answer:
        """The most that can be claimed. Without a claim, the best iterate under `reason`."""
        if self.answer is not None:
            return self.answer
        best = self._best
        if best.prepared is None or best.point is None:
            x, rows = np.zeros(len(self.problem.c)), np.zeros(len(self.problem.b))
            answer = self.measure(x, rows, rows.copy())
        else:
            answer = self._judge_point(best.prepared, best.point)
        tolerance = self.settings.tolerance
        if answer.status != "stalled" and best.miss <= max(tolerance, NEAR_TOLERANCE):
            # The checker's norms can pass a point whose objective is still in doubt.
            if best.miss > 100 * tolerance:
                answer.status = "near_optimal"
            return answer
        proof = self._last_resort() if reason == "stalled" else None
        if proof is not None:
            return proof
        answer.status = reason
        return answer

    def _last_resort(self) -> Answer | None:
        """The best rays that were seen, given every chance."""
        farkas, ray, proof = self._farkas, self._ray, None
        if farkas.prepared and farkas.point:
            proof = self._judge_infeasible(
                farkas.prepared, farkas.point, _LAST_RESORT_RAY_TOLERANCE
            )
        if not proof and ray.prepared and ray.point and not ray.prepared.dualized:
            exact = projected(ray.prepared.form, ray.point)
            proof = self._judge_unbounded(ray.prepared, exact, _RAY_TOLERANCE)
        if not proof and ray.prepared and ray.point and ray.miss < _LAST_RESORT_RAY_TOLERANCE:
            proof = self._judge_unbounded(ray.prepared, ray.point, _LAST_RESORT_RAY_TOLERANCE)
        return proof

    def _judge_point(self, prepared: Prepared, point: Point) -> Answer:
        return self.measure(*prepared.restore(point.x, point.s, point.z, point.tau))

    def measure(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> Answer:
        verdict = check_point(self.problem, x, s, z, self.settings.tolerance)
        status: Status = verdict.status or "stalled"
        return Answer(status, verdict.errors, x, s, z, verdict.objective, verdict.dual_objective)

    def _judge_infeasible(self, prepared: Prepared, point: Point, demand: float) -> Answer | None:
        z = prepared.restore_ray(point.x, point.s, point.z, primal=False)[2]
        b = self.problem.b
        size = -float((np.where((b >= NO_BOUND) & (z == 0), 0.0, b) * z).sum())
        if not size > 0:
            return None
        return self._judge_ray(Answer("infeasible", {}, z=z / size), demand)

    def _judge_unbounded(self, prepared: Prepared, point: Point, demand: float) -> Answer | None:
        x, s, _ = prepared.restore_ray(point.x, point.s, point.z, primal=True)
        size = -self.problem.sign * float((self.problem.c * x).sum())
        if not size > 0:
            return None
        x = x / size
        proof = self._judge_ray(Answer("unbounded", {}, x, exact_slack(self.problem, x)), demand)
        return proof or self._judge_ray(Answer("unbounded", {}, x, s / size), demand)

    def _judge_ray(self, ray: Answer, demand: float) -> Answer | None:
        # Another iteration usually removes a ray's noise for less than the checker's search.
        repair = demand > _RAY_TOLERANCE or self._refused_rays % 3 == 2
        verdict = check(
            self.problem, ray.status, ray.x, ray.s, ray.z, cancellation=demand, repair=repair
        )
        self._refused_rays += 1
        misses = {name for name, size in verdict.errors.items() if size > PROMISED_RAY_ERROR}
        if misses == {"ray_residual"}:
            self.unprovable = ray.status
        return replace(ray, errors=verdict.errors) if verdict.valid else None

    def _iterate(
        self,
        prepared: Prepared,
        point: Point,
        reading: Reading,
        mu: float,
        step: float,
        extra: dict[str, float | str],
    ) -> Iterate:
        sign, offset = self.problem.sign, self.problem.offset
        iterate = Iterate(
            self.iteration,
            sign * reading.primal_objective + offset,
            sign * reading.dual_objective + offset,
            reading.gap,
            reading.primal_residual,
            reading.dual_residual,
            mu,
            step,
            self.budget.elapsed,
            extra,
        )
        if self.settings.record_iterates:
            iterate.x, iterate.s, iterate.z = prepared.restore(point.x, point.s, point.z, point.tau)
        return iterate
