"""Newton's method for a model with no objective and as many equalities as variables.

The equalities alone fix the step. The Hessian and the barrier cannot change it, but where a root
lies on a bound their multipliers grow until the system cannot be solved. So they are left out.
"""

import numpy as np

from .filter import Pair
from .form import Point
from .primal_dual import Direction, Errors, PrimalDual


class Square(PrimalDual):
    def errors(self) -> Errors:
        return super().errors()._replace(dual=0.0)

    def _load(self, dual: np.ndarray) -> np.ndarray:
        """Where the Jacobian is singular, the step is the shortest relative to the variables."""
        metric = 1 / (1 + abs(self.point.v)) ** 2
        self.system.load(0.0, 0 * self.y, self.derivatives.jacobian, metric)
        self.y = 0 * self.y
        return 0 * dual

    def _accepts(
        self, here: Pair, trial: Point, move: Direction, step: float, slope: float
    ) -> bool:
        """Or by Deuflhard's test, which the rows' scales cannot sway: the next step is shorter."""
        if super()._accepts(here, trial, move, step, slope):
            return True
        ahead = self.system.solve(self._dual, -trial.residual, self._floor)[0]
        sizes = 1 + np.maximum(abs(self.point.v), abs(trial.v))
        length = np.linalg.norm(move.dv / sizes)
        return bool(np.linalg.norm(ahead / sizes) < (1 - step / 4) * length)
