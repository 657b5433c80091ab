"""Follow a method's iterates: trace them, keep the best, and put claims before the checker."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .answer import Answer, Candidate, Seen
from .budget import Budget
from .certificate import Verdict, check, check_point
from .certificate.checker import NEAR_TOLERANCE
from .certificate.rays import Demand
from .explain.drift import Drift
from .gauge import Reading
from .point import Point
from .polish import Polisher
from .presolve.pipeline import Prepared
from .problem import Problem
from .rays import RayJudge
from .result import Iterate, Status
from .settings import Settings

# Iterates this far below the tolerance in natural units are polished without waiting for a stall.
_OVERSHOOT = 1e-4
# The checker's norms can pass a point this far above the tolerance, but its objective is in doubt.
_DOUBTFUL = 100.0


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
        self.drift = Drift(self.settings.tolerance)
        self.rays = RayJudge(problem, self.budget, self.check_ray)
        self._best = Candidate()
        # Of the iterates that only the posted units fail, the first has the most room to be moved
        # within the cones, and the last needs the least move.
        self._first, self._last = Candidate(), Candidate()
        self._polish_below = _OVERSHOOT * self.settings.tolerance
        self._polished: Answer | None = None  # one that came near

    @property
    def out_of_iterations(self) -> bool:
        return self.iteration >= self._max_iterations

    @property
    def converged_naturally(self) -> bool:
        """Whether some iterate would have earned a claim in natural units."""
        return min(self._first.miss, self._last.miss) <= 0.1 * NEAR_TOLERANCE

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
        seen = Seen(prepared, point, reading)
        if self._on_iterate is not None:
            self._on_iterate(self._iterate(seen, mu, step, extra))
        if self._best.seen and _refutes(reading, self._best.seen.reading):
            self._best.miss = math.inf
            self._first, self._last, self._polished = Candidate(), Candidate(), None
        if prepared.groups:  # a linear or quadratic program attains its optimum
            self.drift.note(prepared, point, reading)
        self._best.offer(reading.distance, seen)
        self.answer = self._consider_point(seen)
        if self.answer is None and point.kappa > point.tau:
            self.answer = self.rays.consider(seen)
        if self.answer is not None or self.out_of_iterations:
            return True
        self.budget.pulse()
        return False

    def _consider_point(self, seen: Seen) -> Answer | None:
        reading, tolerance = seen.reading, self.settings.tolerance
        if reading.distance <= tolerance:
            answer = self.measure(*seen.vectors())
            if answer.status == "optimal":
                return answer
            self.goal = min(self.goal, 0.1 * reading.distance)
        if not reading.natural <= _DOUBTFUL * tolerance:
            return None
        first = self._first.seen
        if reading.natural <= tolerance and (first is None or first.prepared is not seen.prepared):
            self._first = Candidate()
            self._first.offer(reading.natural, seen)
        else:
            self._last.offer(reading.natural, seen)
        if reading.natural < self._polish_below:
            self._polish_below = _OVERSHOOT * reading.natural
            return self._polish()
        return None

    def _polish(self) -> Answer | None:
        if self.drift.is_remote:  # its own size is to blame, not the posted units
            return None
        for candidate in (self._last, self._first):
            if (seen := candidate.untried()) is not None:
                polisher = Polisher(self.problem, self.budget)
                answer = self.measure(*polisher.point(*seen.vectors(), self.settings.tolerance))
                answer = replace(answer, chosen_digits=polisher.chose_digits)
                if answer.status == "optimal":
                    return answer
                if answer.status == "near_optimal":
                    self._polished = answer
        return None

    def accept_best(self, near: bool = True) -> bool:
        """After a stall: make the best that was seen the answer, if it earns a claim.

        Unless `near`, `near_optimal` does not count as one.
        """
        answer = self.settle("stalled")
        if answer.status != "stalled" and (near or answer.status != "near_optimal"):
            self.answer = answer
        return self.answer is not None

    def settle(self, reason: Status) -> Answer:
        """The most that can be claimed. Without a claim, the best iterate under `reason`."""
        has_time, best, tolerance = reason != "time_limit", self._best, self.settings.tolerance
        if found := self.answer or (has_time and self._first.seen and self._polish()):
            return found
        if best.seen is None:
            x, rows = np.zeros(len(self.problem.c)), np.zeros(len(self.problem.b))
            answer = self.measure(x, rows, rows.copy())
        else:
            answer = self.measure(*best.seen.vectors())
        if answer.status != "stalled" and best.miss <= max(tolerance, NEAR_TOLERANCE):
            if best.miss > _DOUBTFUL * tolerance:
                answer.status = "near_optimal"
            return answer
        if has_time and (found := self._polish() or self._polished or self.rays.last_resort()):
            return found
        return replace(answer, status=reason)

    def measure(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> Answer:
        verdict = check_point(self.problem, x, s, z, self.settings.tolerance)
        status: Status = verdict.status or "stalled"
        return Answer(status, verdict.errors, x, s, z, verdict.objective, verdict.dual_objective)

    def check_ray(self, ray: Answer, source: Seen, demand: Demand) -> Verdict:
        limit, repair = demand
        return check(
            self.problem, ray.status, ray.x, ray.s, ray.z, cancellation=limit, repair=repair
        )

    def _iterate(
        self, seen: Seen, mu: float, step: float, extra: dict[str, float | str]
    ) -> Iterate:
        reading = seen.reading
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
            iterate.x, iterate.s, iterate.z = seen.vectors()
        return iterate
