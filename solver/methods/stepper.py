"""One step: Mehrotra's predictor and corrector, then Gondzio's centrality correctors."""

from dataclasses import dataclass

import numpy as np

from ..gauge import Reading
from ..kkt.mending import mend_dual, mend_slack
from ..linalg.ldl import Ldl
from ..point import Point
from .embedding import Directions

Steps = tuple[float, float]  # primal, dual

_LONGEST = 1.1  # no step is over 1, so nothing beyond this needs to be known
_GOOD_STEP = 0.9
_ERROR_SHARE = 1e-2


@dataclass(frozen=True)
class Pace:
    """How boldly to step. Curved cones lose digits unless the iterates stay well centred."""

    fractions: tuple[float, float]  # of the way to the boundary, for a short and for a full step
    centring_power: float  # σ is this power of the part of the predictor's step that is blocked
    centring_cap: float  # and at most this share of that part
    separate: bool  # whether the primal and the dual take steps of their own


class Stepper:
    def __init__(self, directions: Directions, pace: Pace) -> None:
        self.directions, self._pace = directions, pace
        self._system = system = directions.system
        n, m = len(system.form.c), len(system.form.b)
        self.move, self._trial, self._target = Point(n, m), Point(n, m), np.zeros(m)
        recentres = not system.condensed and all(batch.symmetric for batch in system.batches)
        self._correctors = _correctors_worth(system.ldl) if recentres else 0
        self._separate = pace.separate and len(system.form.P.rows) == 0
        self.sigma = 1.0

    def find_move(self, point: Point, reading: Reading, mu: float, goal: float) -> Steps:
        """Set `move`, and return how far to go along it."""
        directions, move, target = self.directions, self.move, self._target
        product = point.tau * point.kappa
        directions.linearize(point, reading, _allowed_errors(point, reading, goal))
        directions.find(1.0, directions.affine_target, -product, move)
        left = 1 - 0.5 * sum(self._longest_steps(point, move, 1.0))
        self.sigma = sigma = max(
            min(left**self._pace.centring_power, self._pace.centring_cap * left), 1e-6
        )
        for batch in self._system.batches:
            batch.aim(point, move, sigma * mu, target)
        kappa_target = sigma * mu - product - move.tau * move.kappa
        directions.find(1 - sigma, target, kappa_target, move)
        if self._system.condensed:
            mend_dual(self._system, 1 - sigma, move)
        steps = self._longest_steps(point, move, _LONGEST)
        if self._correctors:
            steps = self._recentre(point, steps, sigma * mu, kappa_target)
        mend_slack(self._system, 1 - sigma, point, self.move)
        short, full = self._pace.fractions
        fraction = short + (full - short) * min(*steps, 1.0)
        return min(1.0, fraction * steps[0]), min(1.0, fraction * steps[1])

    def _recentre(self, point: Point, steps: Steps, mu: float, kappa_target: float) -> Steps:
        """Look a little further than the boundary, and pull in the products that stray there."""
        for _ in range(self._correctors):
            if not 0 < min(steps) < _GOOD_STEP:
                break
            move, trial = self.move, self._trial
            primal, dual = min(1.0, 1.5 * steps[0] + 0.1), min(1.0, 1.5 * steps[1] + 0.1)
            for batch in self._system.batches:
                batch.recentre(point, move, (primal, dual), mu, self._target)
            product = (point.tau + primal * move.tau) * (point.kappa + dual * move.kappa)
            kappa_target += max(0.1 * mu - product, 0.0) - min(max(product - 10 * mu, 0.0), 10 * mu)
            self.directions.find(1 - self.sigma, self._target, kappa_target, trial)
            longer = self._longest_steps(point, trial, _LONGEST)
            gain = (sum(longer) + min(longer)) / (sum(steps) + min(steps))
            if gain > 1:
                self.move, self._trial, steps = trial, move, longer
            if not gain > 1.05:
                break
        return steps

    def _longest_steps(self, point: Point, move: Point, limit: float) -> Steps:
        for value, change in zip(point.data[-2:].tolist(), move.data[-2:].tolist(), strict=True):
            if change * limit < -value:
                limit = -value / change
        primal = dual = limit
        for batch in self._system.batches:
            primal, dual = batch.longest_steps(point, move, primal, dual)
            if not self._separate:
                primal = dual = min(primal, dual)
        return primal, dual


def _correctors_worth(ldl: Ldl) -> int:
    """More of them where a factorization costs many solves. Costs are in nanoseconds."""
    factoring = ldl.flops / 15 + 4 * ldl.entries
    solving = 1.3 * ldl.entries + 25 * len(ldl.diagonal) + 25_000
    return 1 + sum(factoring > ratio * solving for ratio in (2, 6, 15))


def _allowed_errors(point: Point, reading: Reading, goal: float) -> tuple[float, float]:
    """A solve may miss by a small share of the residual that it removes, or by what is harmless."""
    floor = 1e-14 * point.tau
    ahead = min(reading.distance, reading.infeasibility, reading.unboundedness, 1.0)
    goal = max(goal, _ERROR_SHARE * ahead)
    dual = max(_ERROR_SHARE, 0.1 * goal / (reading.dual_error + 1e-100))
    primal = max(_ERROR_SHARE, 0.1 * goal / (reading.primal_error + 1e-100))
    return max(dual * reading.dual_norm, floor), max(primal * reading.primal_norm, floor)
