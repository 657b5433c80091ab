"""Keep what matters of a run's iterates, and have the checker judge those with a claim."""

import math
from collections.abc import Callable

from ..program import NonlinearProgram
from ..result import Iterate
from ..settings import Settings
from ..termination import stall
from ..termination import thresholds as limits
from .outcome import DIGITS, Outcome
from .progress import Progress


class Watch:
    def __init__(
        self, program: NonlinearProgram, settings: Settings, check: Callable[[Progress], Outcome]
    ) -> None:
        self._sign, self._tolerance, self._check = program.sign, settings.tolerance, check
        self._escapes = settings.method == "line_search"
        self.last: Progress | None = None
        self.nearest: Progress | None = None  # to the optimality conditions
        self._lowest: Progress | None = None  # of the feasible ones
        self.claim: Outcome | None = None  # granted, or refuted by a better point
        self._record = math.inf  # of the objective
        self._near = self._restoring = 0  # iterates in a row
        self._refusals = self._pause = self._since_claim = 0

    def line(self, iterate: Progress, vectors: bool) -> Iterate:
        objectives = self._sign * iterate.objective, self._sign * iterate.lagrangian
        line = Iterate(0, *objectives, *iterate[3:8], 0.0, iterate.extra)
        if vectors:
            line.x, line.z = iterate.vectors()
        return line

    def observe(self, iterate: Progress) -> stall.Progress | None:
        if self._is_done(iterate):
            return None
        objective, violation = iterate.objective, iterate.primal_residual
        has_fallen = violation < limits.NEARLY_FEASIBLE and (
            objective + limits.FALL * (1 + abs(objective)) < self._record
        )
        self._record = objective if has_fallen else self._record
        self._near = (self._near + 1) * (iterate.distance < limits.NEAR)
        self._restoring = (self._restoring + 1) * iterate.seeks_feasibility
        stretches = (self._near, limits.NEAR_PATIENCE), (self._restoring, limits.RESTORING_PATIENCE)
        patience = next((most for run, most in stretches if run > most), limits.DESCENT_PATIENCE)
        errors = iterate.distance, max(violation, limits.NEAR)
        # The textbook methods are meant to be slow.
        return stall.Progress(errors, float(self._escapes), has_fallen, patience)

    def _is_done(self, progress: Progress) -> bool:
        """With a claim that has all its digits or will gain no more, or else at a saddle."""
        self._remember(progress)
        self._pause, self._since_claim = self._pause - 1, self._since_claim + bool(self.claim)
        if progress.claim and self._pause < 0:
            outcome = self._check(progress)
            if outcome.verdict.status == progress.claim or (
                outcome.verdict.better and self._escapes
            ):
                self.claim = outcome
                if not (
                    outcome.lacks_digits(DIGITS * self._tolerance)
                    or outcome.verdict.rough_row is not None
                ):
                    return True
            else:  # a slow method must not spend its time on checks
                self._refusals, self._pause = self._refusals + 1, self._refusals // 4
                self.claim = None if outcome.verdict.better else self.claim
        return self._since_claim >= limits.POLISHING

    def _remember(self, progress: Progress) -> None:
        self.last, nearest, lowest = progress, self.nearest, self._lowest
        if progress.seeks_feasibility and nearest:
            return
        if nearest is None or progress.distance < nearest.distance:
            self.nearest = progress
        is_lowest = lowest is None or progress.objective < lowest.objective
        if is_lowest and progress.primal_residual <= self._tolerance:
            self._lowest = progress

    def lower_than(self, outcome: Outcome) -> Progress | None:
        """The lowest feasible iterate, if it may be a better answer."""
        verdict, lowest = outcome.verdict, self._lowest
        if lowest is None or not verdict.is_feasible or verdict.objective is None:
            return lowest
        margin = outcome.margin if outcome.is_solved else 0.0
        return lowest if lowest.objective < self._sign * verdict.objective - margin else None
