"""The primal-dual iterate of a barrier problem, and one Newton step from it with a line search.

The barrier problem is to minimize φ(v) = f(v) − μ Σ log(room) subject to c(v) = 0. Its multipliers
are y, and z = μ/room for the bounds (survey, section 4).
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiled import lean_kernel
from . import bounds
from .filter import Filter, Pair
from .form import Derivatives, Form, Point
from .newton_system import NewtonSystem

_LEAST_FRACTION = 0.99  # of the way to a bound that a step may go
_DAMPING = 1e-5  # times μ: the cost that keeps a variable from fleeing its only bound
_CORRECTIONS, _CORRECTION_GAIN = 4, 0.99
_TINY = 2e-15  # a relative move that rounding hides
_SETTLED = 1e-13  # Newton's decrement over f, or each move over its variable
_FUTILE_TRIALS, _HUGE = 8, 1e3
_UNRESOLVED = 1e-10  # a relative change of φ that rounding in its terms may hide
_TYPICAL_MULTIPLIER = 100.0  # larger ones loosen the measures of the dual equations


class Errors(NamedTuple):
    primal: float
    dual: float
    # Of the products of each z and its room, in the units of the other two:
    gap: float  # the sum
    least: float
    most: float

    def at(self, mu: float) -> float:
        return max(self.primal, self.dual, self.most - mu, mu - self.least)


class Direction(NamedTuple):
    dv: np.ndarray
    dy: np.ndarray


class PrimalDual:
    """`point` must be the one that the form evaluated last."""

    weight = 1.0  # of f

    def __init__(
        self,
        form: Form,
        system: NewtonSystem,
        point: Point,
        derivatives: Derivatives,
        mu: float,
        leeway: float = 1.0,
    ) -> None:
        self.form, self.system, self.point, self.derivatives = form, system, point, derivatives
        self.mu, self.y, self.z = mu, np.zeros(len(point.residual)), np.ones(len(point.room))
        self.filter = Filter(self.violation(point), leeway)
        units = np.append(form.columns, np.ones(form.size - form.n))[form.at]
        self._damping = form.is_alone * np.clip(_DAMPING * units, _DAMPING, 1.0)
        self.step, self.trials, self.is_stuck = 0.0, 0, False
        self._paired: tuple[Point | None, float, float] = None, 0.0, 0.0
        self.is_settled = False  # the last Newton step promised no more than rounding hides

    def objective(self, point: Point) -> float:
        return point.objective

    def violation(self, point: Point) -> float:
        return float(abs(point.residual).sum())

    def gradient(self) -> np.ndarray:
        """Of the Lagrangian, without its bounds."""
        pull = self.form.transposed_times(self.derivatives.jacobian, self.y)
        return self.derivatives.gradient + pull

    def pair(self, point: Point) -> Pair:
        if point is not self._paired[0]:  # a trial point is asked for again once it is accepted
            barrier = float(self._damping @ point.room - np.log(point.room).sum())
            self._paired = point, self.violation(point), barrier
        return self._paired[1], self.objective(point) + self.mu * self._paired[2]

    def dual_residual(self) -> np.ndarray:
        return self.gradient() - self.form.on_variables(self.form.side * self.z)

    def errors(self) -> Errors:
        form, point = self.form, self.point
        return Errors(
            *_errors(
                form.at, form.side, point.room, self.z, self.y, point.residual, self.gradient()
            )
        )

    def set_mu(self, mu: float) -> None:
        self.mu, self.is_settled = mu, False
        self.filter.clear()

    def price_inequalities(self) -> None:
        """Take their y from their slacks' z. With that sign, a convex one adds no concavity."""
        if not len(self.form.inequalities):
            return
        form, self.y = self.form, self.y.copy()
        self.y[form.inequalities] = -form.on_variables(form.side * self.z)[form.n :]

    def least_squares_multipliers(self) -> np.ndarray:
        form, nothing = self.form, np.zeros(len(self.y))
        self.system.load(0.0, nothing, self.derivatives.jacobian, np.ones(form.size), 1e-8)
        self.system.factor(0.0)
        dual = form.on_variables(form.side * self.z) - self.derivatives.gradient
        return self.system.solve(dual, nothing, 1e-8)[1]

    def _load(self, dual: np.ndarray) -> np.ndarray:
        """Load the Newton system, and return its right-hand side for the variables."""
        sigma = self.form.on_variables(self.z / self.point.room)
        self.system.load(1.0, self.y, self.derivatives.jacobian, sigma)
        return dual

    def direction(self, delta: float = 0.0) -> tuple[Direction, float]:
        """Newton's, with at least this δ, and the slope of φ along it."""
        form, point = self.form, self.point
        barrier = self.mu * form.on_variables(form.side * (self._damping - 1 / point.room))
        self._dual, self._floor = self._load(-self.gradient() - barrier), 1e-4 * min(self.mu, 1e-4)
        move = Direction(*self.system.descend(self._dual, self._primal(), self._floor, delta))
        return move, float((self._objective_gradient() + barrier) @ move.dv)

    def _primal(self) -> np.ndarray:
        return -self.point.residual

    def _objective_gradient(self) -> np.ndarray:
        return self.derivatives.gradient

    def search(self, move: Direction, slope: float, errors: Errors) -> bool:
        """Backtrack until the filter accepts a point, and go there. False if it accepts none."""
        point, here, step = self.point, self.pair(self.point), self.longest_step(move.dv)
        moves, sizes = abs(move.dv), abs(point.v)
        is_small = moves.max(initial=0.0) <= _SETTLED * (1 + sizes.max(initial=0.0))
        self.is_stuck = bool(is_small and here[0] < 1e-4 and (moves <= _TINY * (1 + sizes)).all())
        self.is_settled = bool(
            (abs(slope) <= _SETTLED * abs(point.objective) and errors.primal < 1e-6)
            or (is_small and (moves <= _SETTLED * sizes).all())
        )
        is_unresolved = (
            abs(slope) < _UNRESOLVED * (self.weight + abs(here[1])) and errors.primal < 1e-6
        )
        if is_unresolved and self.reduces_error(move, errors, 0.5):
            self.is_stuck = False
            return True
        shortest, self.trials = min(step, self.filter.shortest_step(here[0], slope)), 0
        while step >= shortest:
            self.trials += 1
            if trial := self._moved(step, move):
                pair = self.pair(trial)
                is_good = self.is_stuck or self._accepts(here, trial, move, step, slope)
                if is_good and self.advance(trial, move, step):
                    self.is_stuck |= is_unresolved and self.trials > _FUTILE_TRIALS
                    return True
                may_correct = self.trials == 1 and pair[0] >= here[0] and pair[0] > 0
                if may_correct and self._correct(trial, here, step, slope):
                    return True
            step /= 2
        self.return_to(point)
        return False

    def _accepts(
        self, here: Pair, trial: Point, move: Direction, step: float, slope: float
    ) -> bool:
        return self.filter.accepts(here, self.pair(trial), step, slope)

    def search_damped(self, move: Direction, errors: Errors) -> bool:
        """If the move dwarfs the point, as where the Hessian is singular, try one of its size."""
        size = 1 + float(abs(self.point.v).max(initial=0.0))
        is_huge = abs(move.dv).max(initial=0.0) > _HUGE * size and errors.primal < 1e-6
        return is_huge and self.search(*self.direction(abs(self._dual).max() / size), errors)

    def full_step(self, move: Direction) -> bool:
        step = self.longest_step(move.dv)
        trial = self._moved(step, move)
        return trial is not None and self.advance(trial, move, step)

    def reduces_error(self, move: Direction, errors: Errors, share: float) -> bool:
        """Take the full step if it cuts the error of the optimality conditions to this share."""
        point, y, z = self.point, self.y, self.z
        if self.full_step(move) and self.errors().at(self.mu) < share * errors.at(self.mu):
            self.trials = 1
            return True
        self.return_to(point)
        self.y, self.z = y, z
        return False

    def _correct(self, trial: Point, here: Pair, first_step: float, slope: float) -> bool:
        """Second-order corrections: aim also at the violation that the constraints' bend adds."""
        residual, step, violation = self.point.residual, first_step, self.violation(trial)
        for _ in range(_CORRECTIONS):
            residual = step * residual + trial.residual
            move = Direction(*self.system.solve(self._dual, -residual, self._floor))
            step = self.longest_step(move.dv)
            if not (found := self._moved(step, move)):
                return False
            trial, pair = found, self.pair(found)
            if self.filter.accepts(here, pair, first_step, slope):
                return self.advance(trial, move, step)
            if not pair[0] < _CORRECTION_GAIN * violation:
                return False
            violation = pair[0]
        return False

    def _moved(self, step: float, move: Direction) -> Point | None:
        """Restoration's least squares want a residual, which resetting the slacks would undo."""
        return self.form.moved(self.point, step, move.dv, resets=bool(self.weight))

    def longest_step(self, dv: np.ndarray) -> float:
        form = self.form
        return bounds.longest_step(form.at, form.side, self.point.room, dv, self._fraction())

    def _fraction(self) -> float:
        return min(max(_LEAST_FRACTION, 1 - self.mu), 1 - 1e-10)

    def advance(self, trial: Point, move: Direction, step: float) -> bool:
        """Go to the point that was evaluated last, unless it has no derivatives."""
        if not (derivatives := self.form.derivatives()):
            return False
        self.z = bounds.stepped_multipliers(
            self.form.at, self.form.side, self.z, self.point.room, trial.room, move.dv,
            float(self.mu), self._fraction(),
        )  # fmt: skip
        self.y, self.step = self.y + step * move.dy, step
        self.point, self.derivatives = trial, derivatives
        return True

    def return_to(self, point: Point) -> None:
        """To one that has been visited."""
        self.form.evaluate(point.v, point.room)
        derivatives = self.form.derivatives()
        assert derivatives
        self.point, self.derivatives = point, derivatives


@lean_kernel
def _errors(
    at: np.ndarray,
    side: np.ndarray,
    room: np.ndarray,
    z: np.ndarray,
    y: np.ndarray,
    residual: np.ndarray,
    gradient: np.ndarray,
) -> tuple[float, float, float, float, float]:
    """The fields of `Errors`. It overwrites `gradient`."""
    primal = dual = gap = most = sizes = 0.0
    least = np.inf
    for k in range(len(z)):
        gradient[at[k]] -= side[k] * z[k]
        product, sizes = z[k] * room[k], sizes + z[k]
        gap, least, most = gap + product, min(least, product), max(most, product)
    for i in range(len(y)):
        primal, sizes = max(primal, abs(residual[i])), sizes + abs(y[i])
    for j in range(len(gradient)):
        dual = max(dual, abs(gradient[j])) if np.isfinite(gradient[j]) else np.inf
    unit = max(1.0, sizes / max(len(z) + len(y), 1) / _TYPICAL_MULTIPLIER)
    return primal, dual / unit, gap, least, most
