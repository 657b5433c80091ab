"""A presolve through which a point can also be carried forward, and which outlasts b and c.

It has no reductions: they depend on b and c, and merge rows whose multipliers a start holds apart.
"""

from dataclasses import replace

import numpy as np

from ..problem import NO_BOUND, Problem
from .canonical import sort_rows
from .dualize import dual_point, dualize
from .negligible import drop_negligible
from .pipeline import Presolved
from .stage import Vectors

# Units chosen for one b and c do not suit others whose sizes differ by more than this factor.
_DRIFT = 16.0


class LightPresolve:
    """For a problem without cones of the catalog."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        stage, self._rows = sort_rows(problem)
        self._primal = form = (drop_negligible(stage) or stage).form
        dual = dualize(form, stage.groups)
        stages = [stage._replace(form=form), *([dual] if dual else [])]
        offset = (-1 if dual else 1) * problem.sign * problem.offset
        self.presolved = Presolved.of(stages, offset, dualized=bool(dual))
        self._sizes = _sizes(self.presolved.form.b, self.presolved.form.c)

    def move_to(self, problem: Problem) -> bool:
        """Take over a problem's b, c and offset, if nothing else differs and the units fit."""
        old, presolved = self._problem, self.presolved
        if (
            problem.A is not old.A
            or problem.P is not old.P
            or (problem.cones, problem.sense) != (old.cones, old.sense)
            or presolved.dualized
            or any(cone.dual for cone in problem.cones)  # a free row's slack is restored from b
            or (problem.b is not old.b and ((problem.b < NO_BOUND) != (old.b < NO_BOUND)).any())
        ):
            return False
        row, column, objective = presolved.units
        b, c = self._rows.times(problem.b) if self._rows else problem.b, problem.sign * problem.c
        balanced = presolved.balance.times(b) if presolved.balance else b
        form = presolved.form._replace(b=row * balanced, c=objective * column * c)
        sizes = _sizes(form.b, form.c)
        if ((sizes > _DRIFT * self._sizes) | (_DRIFT * sizes < self._sizes)).any():
            return False
        unscaled, offset = presolved.unscaled._replace(b=b, c=c), problem.sign * problem.offset
        self._problem = problem
        self.presolved = replace(presolved, form=form, unscaled=unscaled, offset=offset)
        return True

    def carry(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> Vectors:
        """A point of the posted problem, in the terms of `presolved`."""
        if self._rows:
            x, s, z = self._rows.carry(x, s, z)
        if self.presolved.dualized:
            x, s, z = dual_point(self._primal, x, s, z)
        return self.presolved.carry(x, s, z)


def _sizes(b: np.ndarray, c: np.ndarray) -> np.ndarray:
    """The largest and the median of the nonzero entries of each."""
    entries = (np.sort(np.abs(v[v != 0])) for v in (b, c))
    return np.array([(v[-1], v[len(v) // 2]) if len(v) else (0.0, 0.0) for v in entries])
