"""The equations that each kind of answer must meet, and the answer that meets them."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..budget import Budget
from ..certificate.layout import Layout
from ..certificate.rays import RAY_TOLERANCE
from ..cones.batch import Group
from ..presolve.canonical import csc_of
from ..presolve.form import Form
from ..presolve.scaling import equilibrate
from ..presolve.stage import Vectors
from ..problem import NONNEG, Problem
from .equations import Equations
from .last_digits import settle_last_digits
from .projection import project

_ENTRYWISE = 100.0  # the checker's allowance for a single row or column
_LAST_DIGITS = 1e-12  # of an entry; a tenth of what the checker forgives in a cone
_NEAR_ROUNDING = 1e-14
_RAY_LEVEL = 1e-13  # a ray's residuals, in natural units


class Polisher:
    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._layout = layout = Layout(problem)
        self._c, self._P = problem.sign * problem.c, sp.csr_array(problem.sign * problem.P)
        self._A = sp.csr_array(sp.diags_array(1.0 * ~layout.no_bound) @ problem.A).sorted_indices()
        self._with_slack = sp.hstack((self._A, sp.eye_array(len(problem.b))), format="csr")
        blocks = problem.blocks
        linear = blocks.code <= NONNEG
        dims = np.where(linear, 1, blocks.dim).repeat(np.where(linear, blocks.dim, 1))
        form = Form(csc_of(problem.P), self._c, csc_of(problem.A), layout.b, 0.0, 0, 0)
        row, self._x_unit, objective = equilibrate(form, [Group("", dims, np.empty(0))])[1]
        self._s_unit, self._z_unit = 1 / row, row / objective
        self._column_unit = 1 / (self._x_unit * objective)
        self.chose_digits = False  # whether a limit was below the rounding of its sum

    def point(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, tolerance: float) -> Vectors:
        layout, n = self._layout, len(x)

        def row_limits(y: np.ndarray) -> np.ndarray:
            scale = 1 + primal.gross(y)
            layout.share_scales(scale)
            return tolerance * np.minimum(1 + _largest(y[n:], layout.b), _ENTRYWISE * scale)

        def column_limits(z: np.ndarray) -> np.ndarray:
            scale = 1 + dual.gross(z)
            return tolerance * np.minimum(1 + _largest(*dual.addends), _ENTRYWISE * scale)

        unit = np.r_[self._x_unit, self._s_unit]
        primal = Equations(self._with_slack, (-layout.b,), row_limits, self._s_unit, unit)
        x, s = np.split(self._mend(primal, np.r_[x, s], z, dual=False), [n])
        addends, transposed = (self._P @ x, self._c), sp.csr_array(self._A.T)
        dual = Equations(transposed, addends, column_limits, self._column_unit, self._z_unit)
        return x, s, self._mend(dual, z, s, dual=True)

    def farkas(self, z: np.ndarray, s: np.ndarray) -> np.ndarray:
        """For a z with bᵀz = −1. `s` is the iterate's."""
        return self._mend_ray(
            self._A.T, self._layout.b, self._column_unit, self._z_unit, z, s, dual=True
        )

    def ray(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> list[np.ndarray]:
        """For an x with cᵀx = −1. `z` is the iterate's."""
        M = sp.vstack((self._with_slack, sp.hstack((self._P, sp.csr_array((len(x), len(s)))))))
        natural, unit = np.r_[self._s_unit, self._column_unit], np.r_[self._x_unit, self._s_unit]
        y = self._mend_ray(M, np.pad(self._c, (0, len(s))), natural, unit, np.r_[x, s], z, False)
        return np.split(y, [len(x)])

    def _mend_ray(
        self,
        M: sp.sparray,
        cost: np.ndarray,
        natural: np.ndarray,
        unit: np.ndarray,
        y: np.ndarray,
        partner: np.ndarray,
        dual: bool,
    ) -> np.ndarray:
        """So that My = 0 and costᵀy = −1, in natural units as well as in the posted ones."""
        size, promised = _largest(y / unit), np.full(len(natural) + 1, RAY_TOLERANCE)
        tight = np.minimum(promised, np.r_[_RAY_LEVEL * size * natural, 0.1 * RAY_TOLERANCE])
        equations = Equations(
            sp.vstack((M, sp.csr_array(cost[None])), format="csr").sorted_indices(),
            (np.r_[np.zeros(len(natural)), 1.0],),
            lambda y: tight,
            np.r_[size * natural, 1.0],
            size * unit,
        )
        y = project(equations, y, partner, self._layout, dual, self._budget)
        return self._settle(replace(equations, limits=lambda y: promised), y, dual)

    def _mend(
        self, equations: Equations, y: np.ndarray, partner: np.ndarray, dual: bool
    ) -> np.ndarray:
        if not equations.hold(y):
            y = project(equations, y, partner, self._layout, dual, self._budget)
        return self._settle(equations, y, dual)

    def _settle(self, equations: Equations, y: np.ndarray, dual: bool) -> np.ndarray:
        """Choose the last digits, if they are all that is wrong."""
        if equations.hold(y) or not equations.hold(y, _NEAR_ROUNDING):
            return y
        layout, conic = self._layout, slice(len(y) - len(self._layout.b), len(y))
        unit = equations.unit.copy()
        for batch in layout.batches:
            unit[conic][batch.rows] = 0.0
        reach = _LAST_DIGITS * (np.abs(y) + unit)
        reach[conic][layout.pinned(dual)] = 0.0
        low = y - reach
        low[conic][layout.nonneg & (low[conic] < 0)] = 0.0
        self.chose_digits = True
        return settle_last_digits(equations, y, low, y + reach, self._budget)


def _largest(*vectors: np.ndarray) -> float:
    return max(float(np.abs(vector).max(initial=0.0)) for vector in vectors)
