"""Mehrotra's predictor-corrector with Gondzio's correctors, on the homogeneous embedding."""

import math

import numpy as np

from ..cones.product import batches_of
from ..gauge import Gauge, Reading
from ..kkt.newton import NewtonSystem, Regularization
from ..point import Point
from ..presolve.pipeline import Prepared, prepare
from ..referee import NEAR_TOLERANCE, Referee
from .embedding import Directions, advance
from .start import least_squares_start, unit_start

Steps = tuple[float, float]  # primal, dual


def run(referee: Referee) -> None:
    try:
        _Attempt(prepare(referee.problem, referee.budget), referee).run()
    except ArithmeticError:
        pass


class _Attempt:
    def __init__(self, prepared: Prepared, referee: Referee) -> None:
        self._prepared, self._referee = prepared, referee
        form = prepared.form
        n, m = len(form.c), len(form.b)
        self._batches = batches = batches_of(form, prepared.groups)
        self._degree = 1 + sum(batch.degree for batch in batches)
        reg = Regularization(1e-16, 1e-10, 1e-12)
        self._system = NewtonSystem(form, batches, reg, referee.budget)
        self._system.ldl.rule[:] = 1e-15, 1e-12
        self._gauge = Gauge(prepared)
        self._directions = Directions(self._system, self._gauge, n, m)
        self._move, self._trial = Point(n, m), Point(n, m)
        self._target = np.zeros(m)
        self._symmetric = all(batch.symmetric for batch in batches)
        self._separate = 1 and (len(form.P.rows) == 0 or 0)
        self._correctors = 2 if self._symmetric and not self._system.condensed else 0
        self._last = 1.0
        self._refine = 8

    def run(self) -> None:
        form, system = self._prepared.form, self._system
        if self._symmetric and not system.condensed and 1:
            point = least_squares_start(form, self._batches, system)
        else:
            point = unit_start(form, self._batches, 1.0, 1.0)
        spare = Point(len(form.c), len(form.b))
        system.scale(point)
        steps, sigma, records, idle = (0.0, 0.0), 1.0, [math.inf] * 3, 0
        while True:
            reading = self._gauge.read(point)
            mu = reading.products / self._degree
            extra = {"sigma": sigma, "tau": point.tau, "kappa": point.kappa}
            if self._referee.observe(self._prepared, point, reading, mu, min(steps), extra):
                return
            idle += 1
            for k, miss in enumerate(
                (reading.distance, reading.infeasibility, reading.unboundedness)
            ):
                if miss < 0.8 * records[k]:
                    records[k], idle = miss, 0
            if idle > (10 if records[0] < NEAR_TOLERANCE else 30) or not 1e-200 < mu < math.inf:
                return
            steps, sigma = self._find_move(point, reading, mu)
            for _ in range(20):
                advance(len(form.c), point.data, self._move.data, *steps, spare.data)
                if spare.tau > 0 and system.scale(spare) and self._is_central(spare):
                    break
                steps = (0.8 * steps[0], 0.8 * steps[1])
            else:
                return
            point, spare = spare, point

    def _is_central(self, point: Point) -> bool:
        if self._symmetric:
            return True
        mu = (float((point.s * point.z).sum()) + point.tau * point.kappa) / self._degree
        return min(batch.least_product for batch in self._batches) > 1e-6 * mu

    def _allowed_errors(self, point: Point, reading: Reading) -> tuple[float, float]:
        """A solve may miss by a part of the residual that it removes, or by what is harmless."""
        goal = 0.1 * self._referee.settings.tolerance

        def allowed(norm: float, error: float) -> float:
            return max(norm * max(1e-2, goal / max(error, 1e-100)), 1e-14 * point.tau)

        return (
            allowed(reading.dual_norm, reading.dual_error),
            allowed(reading.primal_norm, reading.primal_error),
        )

    def _find_move(self, point: Point, reading: Reading, mu: float) -> tuple[Steps, float]:
        directions, target, refine = self._directions, self._target, self._refine
        directions.linearize(point, reading, self._allowed_errors(point, reading), refine)
        move, balance = self._move, point.tau * point.kappa
        directions.find(1.0, directions.affine_target, -balance, refine, move)
        steps = self._longest_steps(point, move, 1.0)
        left = math.sqrt((1 - steps[0]) * (1 - steps[1])) if 2 else 1 - min(steps)
        if 2 == 2:
            left = 1 - 0.5 * (steps[0] + steps[1])
        sigma = max(min(left ** (3 or max(1, 3 * self._last**2)), left * 1.0), 1e-6)
        for batch in self._batches:
            batch.aim(point, move, sigma * mu, target)
        kappa_target = sigma * mu - balance - move.tau * move.kappa
        weight = 1 - sigma * 1.0
        directions.find(weight, target, kappa_target, refine, move)
        steps = self._longest_steps(point, move, 1.1)
        for _ in range(self._correctors):
            if min(steps) > 0.9:
                break
            wanted = (min(1.0, 1.5 * steps[0] + 0.1), min(1.0, 1.5 * steps[1] + 0.1))
            aim = max(sigma, 0.0) * mu
            for batch in self._batches:
                batch.recentre(point, move, wanted, aim, target)
            product = (point.tau + wanted[0] * move.tau) * (point.kappa + wanted[1] * move.kappa)
            kappa_target += max(0.1 * aim - product, 0.0) - min(
                max(product - 10 * aim, 0.0), 10 * aim
            )
            directions.find(weight, target, kappa_target, refine, self._trial)
            longer = self._longest_steps(point, self._trial, 1.1)
            gain = (sum(longer) + min(longer)) / (sum(steps) + min(steps) + 1e-100)
            if not gain > 1.0:
                break
            self._move, self._trial, steps = self._trial, move, longer
            move = self._move
            if gain < 1.05:
                break
        if 1:
            self._system.mend_slack(weight, point, move)
        reach = min(min(steps), 1.0)
        self._last = reach
        fraction = 0.9 + (0.999 - 0.9) * reach
        if reach > 0.9 and 0:
            fraction = max(fraction, 1 - max(left, 0))
        return (min(1.0, fraction * steps[0]), min(1.0, fraction * steps[1])), sigma

    def _longest_steps(self, point: Point, move: Point, limit: float) -> Steps:
        if move.tau * limit < -point.tau:
            limit = -point.tau / move.tau
        primal = dual = limit
        if move.kappa * limit < -point.kappa:
            primal = dual = -point.kappa / move.kappa
        for batch in self._batches:
            primal, dual = batch.longest_steps(point, move, primal, dual)
        if self._separate:
            return primal, dual
        return min(primal, dual), min(primal, dual)
