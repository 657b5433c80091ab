"""The survey's primal-dual method for smooth programs, completed after Wächter and Biegler (2006).

It solves barrier problems for a falling μ, each by Newton steps that a filter accepts.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

import numpy as np

from ..methods.context import Stall
from ..result import Status
from .form import Form, Point
from .newton_system import NewtonSystem
from .outcome import DIGITS
from .primal_dual import Direction, Errors, PrimalDual
from .progress import Progress
from .restoration import Restoration
from .safeguards import Safeguards
from .square import Square

_CENTRED = 10.0  # times μ: the error at which a barrier problem is solved
_MU_SHARE, _MU_POWER = 0.2, 1.5
_MOST_FIRST_MULTIPLIER = 1e3
# Restoration must get below these shares: of the violation, or of a record that has stood long.
_RESTORED, _NEW_RECORD = 0.9, 0.5
_ALL_BUT_RESTORED = 1e-2  # of the start's violation, if restoration comes first
_FREE_STEPS, _IDLE_STEPS = 3, 4
_TELLS_ZERO = 1e-6  # times the error that is allowed: the goal for an objective that seems zero
_DIVERGED, _LEAST_GOAL = 1e20, 1e-40


class LineSearch:
    def __init__(
        self,
        form: Form,
        system: NewtonSystem,
        start: Point,
        mu: float,
        leeway: float,
        product: float,
        tolerance: float,
        plain: bool,
    ) -> None:
        derivatives = form.derivatives()
        assert derivatives
        self._form, self._goal, self._digits = form, tolerance, DIGITS * tolerance
        kind = Square if plain and form.is_square else PrimalDual
        self.state = state = kind(form, system, start, derivatives, mu, leeway)
        self._safeguards, state.z = Safeguards(state), np.minimum(1, product / start.room)
        if len(state.y):
            y = state.least_squares_multipliers()
            state.y = y if abs(y).max() <= _MOST_FIRST_MULTIPLIER else state.y

    def start_from(self, y: np.ndarray, z: np.ndarray) -> None:
        """Take these multipliers, but for those that are NaN."""
        state = self.state
        state.z = np.fmax(z, state.z)
        state.y = np.where(np.isnan(y), state.y, y)

    def iterates(self, restores_first: bool = False) -> Iterator[Progress]:
        state, safeguards = self.state, self._safeguards
        if restores_first and state.errors().primal > self._goal:
            yield from self._restore(_ALL_BUT_RESTORED * state.violation(state.point))
        dual, idle, farthest = math.inf, 0, max(_DIVERGED, 1e6 * self._size())
        while True:
            errors = state.errors()
            idle, dual = (idle + 1) * (state.is_settled and errors.dual > dual / 2), errors.dual
            known = errors._replace(dual=0.0) if idle else errors  # the rest may be rounding
            is_solved = known.at(0.0) <= self._goal
            if is_solved and (goal := self._goal_for_digits(errors)) < self._goal:
                self._goal, is_solved = goal, False
            is_root = self._form.is_constant and (errors.primal <= self._goal or state.is_settled)
            yield self._progress(state, errors, "locally_optimal" if is_solved or is_root else None)
            if is_solved and not 0 < idle < _IDLE_STEPS:  # and yet the caller asks for more
                self._goal = max(
                    0.1 * min(self._goal, max(errors.at(0.0), 1e-3 * self._goal)), _LEAST_GOAL
                )
            if not self._size() < farthest:
                raise Stall("its iterates diverge")
            self._lower_mu(state, known, self._goal)
            if safeguards.stays_infeasible(errors):
                yield from self._restore(_NEW_RECORD * safeguards.least_violation)
                continue
            state.price_inequalities()
            move, slope = state.direction()
            if safeguards.needs_watchdog:
                safeguards.shortened = 0
                if (yield from self._watchdog(move, slope)):
                    continue
                move, slope = state.direction()
            if state.search(move, slope, errors) or state.search_damped(move, errors):
                safeguards.after_step()
            elif not state.reduces_error(move, errors, 0.9):
                yield from self._restore(_RESTORED * state.violation(state.point))

    def _size(self) -> float:
        return float(abs(self.state.point.v[: self._form.n] * self._form.columns).max(initial=0.0))

    def _goal_for_digits(self, errors: Errors) -> float:
        """Many bounds, or a small objective, need a smaller μ for the objective's digits."""
        form, gap = self._form, errors.gap
        constant = form.objective_scale * form.program.sign * form.program.constant
        size = abs(self.state.point.objective - constant)
        if not gap > self._digits * size or form.is_constant:
            return self._goal
        if gap < size / 4:
            goal, self._digits = 5 * self._digits * size / len(form.at), math.inf
            return goal
        return _TELLS_ZERO * self._digits

    def _lower_mu(self, state: PrimalDual, errors: Errors, goal: float) -> None:
        least, is_stuck = goal / (_CENTRED + 1), state.is_stuck
        if is_stuck and state.mu <= least:
            raise Stall("its steps have become too small to change the point")
        while state.mu > least and (is_stuck or errors.at(state.mu) <= _CENTRED * state.mu):
            state.set_mu(max(least, min(_MU_SHARE * state.mu, state.mu**_MU_POWER)))
            is_stuck, self._safeguards.shortened = False, 0

    def _watchdog(self, move: Direction, slope: float) -> Generator[Progress, None, bool]:
        """Take a few full steps on trust. Go back, and return False, if they end no better."""
        state = self.state
        point, y, z, here = state.point, state.y, state.z, state.pair(state.point)
        first_step = state.longest_step(move.dv)
        for _ in range(_FREE_STEPS):
            if not state.full_step(move):
                break
            if state.filter.accepts(here, state.pair(state.point), first_step, slope):
                return True
            yield self._progress(state, state.errors())
            try:
                move, _ = state.direction()
            except Stall:
                break
        state.return_to(point)
        state.y, state.z = y, z
        return False

    def _restore(self, target: float) -> Iterator[Progress]:
        main = self.state
        first = main.pair(main.point)
        if not abs(main.point.residual).max(initial=0.0) > 1e-2 * self._goal:
            raise Stall("no step along its direction makes progress")
        main.filter.add(first)
        main.system.forget()
        inner, goal = Restoration(main), 1e-7
        errors = inner.errors()
        while True:
            if not inner.search(*inner.direction(), errors):
                inner.is_stuck = True
            pair = main.pair(inner.point)
            if pair[0] <= target and main.filter.admits(pair):
                break
            errors, scale = inner.errors(), min(1.0, float(inner.y @ inner.point.residual))
            is_stationary = errors.at(0.0) <= goal * scale or (inner.is_stuck and inner.mu < 1e-7)
            yield self._progress(inner, errors, "locally_infeasible" if is_stationary else None)
            if pair[0] <= 1e-3 * target:  # the filter holds back a point that is all but feasible
                main.filter.clear()
                break
            goal *= 0.1 if is_stationary else 1.0
            self._lower_mu(inner, errors, max(goal * scale, 1e-25))
        main.system.forget()
        main.point, main.derivatives, main.step = inner.point, inner.derivatives, inner.step
        main.z = np.minimum(main.mu / main.point.room, _MOST_FIRST_MULTIPLIER)
        main.y, main.is_stuck, self._safeguards.shortened = np.zeros(len(main.y)), False, 0
        main.price_inequalities()

    def _progress(self, state: PrimalDual, errors: Errors, claim: Status | None = None) -> Progress:
        form, point, unit = self._form, state.point, 1 / self._form.objective_scale
        extra: dict[str, float | str] = {
            "phase": "descent" if state.weight else "restoration",
            "regularization": state.system.delta,
            "trials": state.trials,
        }
        return Progress(
            partial(form.vectors, point.v, state.y, state.z, state.weight),
            point.objective * unit,
            (point.objective + float(state.y @ point.residual) - errors.gap) * unit,
            errors.most,
            float(abs(point.residual).max(initial=0.0)),
            errors.dual, state.mu, state.step, extra, claim, not state.weight,
        )  # fmt: skip
