"""Reduce the violation alone, where no step would do for both it and the objective.

It minimizes ‖c(v)‖²/2ρ, with a barrier and a pull toward its first point that both fade with μ.
So y = c/ρ, and Newton's system is that of the main problem with −ρ on the constraints' diagonal.
"""

import math

import numpy as np

from .form import Point
from .primal_dual import Direction, Errors, PrimalDual

_FIRST_MULTIPLIER = 1e3


class Restoration(PrimalDual):
    weight = 0.0

    def __init__(self, main: PrimalDual) -> None:
        largest = float(abs(main.point.residual).max())
        self._rho, self._anchor = largest / _FIRST_MULTIPLIER, main.point.v
        self._metric = np.minimum(1.0, 1 / abs(self._anchor)) ** 2
        self._metric[main.form.n :] = 0.0
        super().__init__(
            main.form, main.system, main.point, main.derivatives, max(main.mu, largest)
        )
        self.y, self.z = main.point.residual / self._rho, self.mu / main.point.room

    def objective(self, point: Point) -> float:
        away = point.v - self._anchor
        squares = point.residual @ point.residual / self._rho + (self._pull() * away) @ away
        return float(squares) / 2

    def violation(self, point: Point) -> float:
        return 0.0

    def gradient(self) -> np.ndarray:
        pull = self.form.transposed_times(self.derivatives.jacobian, self.y)
        return pull + self._pull() * (self.point.v - self._anchor)

    def errors(self) -> Errors:
        return super().errors()._replace(primal=0.0)

    def _load(self, dual: np.ndarray) -> np.ndarray:
        sigma = self.form.on_variables(self.z / self.point.room) + self._pull()
        self.system.load(0.0, self.y, self.derivatives.jacobian, sigma, self._rho)
        return dual

    def _primal(self) -> np.ndarray:
        return np.zeros(len(self.y))

    def _objective_gradient(self) -> np.ndarray:
        return self.gradient()

    def _pull(self) -> np.ndarray:
        return min(self.mu, math.sqrt(self.mu)) * self._metric

    def advance(self, trial: Point, move: Direction, step: float) -> bool:
        has_moved = super().advance(trial, move, step)
        self.y = self.point.residual / self._rho
        return has_moved
