"""The semidefinite rows of the Newton system, eliminated by dz = t + w·G r_p + G A dx.

Only rows that A, b or the identity touch are ever needed before the direction is complete, so
sparse blocks cost no dense product until then.
"""

import numpy as np

from ..cones.types.psd.batch import Semidefinite
from ..linalg.sparse import Csc, column_dot
from ..runtime.budget import Budget
from ..runtime.compiled import kernel, lean_kernel, raw
from ..runtime.dispatch import machine_code
from ..standard.form import StandardForm
from ..standard.point import Point
from .schur import Schur


class Condensed:
    def __init__(self, form: StandardForm, batch: Semidefinite, budget: Budget) -> None:
        self.batch, self._b, start = batch, form.b, batch.rows.start
        self._A = Csc(*_rows_from(form.A, start))
        self.columns = np.flatnonzero(self._A.starts[1:] != self._A.starts[:-1])
        self.schur = Schur(self._A, batch.scaling, budget)
        self.start, self.pairs, self.assemble = start, self.schur.cliques[:2], self.schur.assemble
        self._pulled = np.zeros(len(form.b))  # G r_p
        batch.add_unit(self._pulled, 1.0)
        self._touched = (self._pulled != 0) | (form.b != 0)
        self._touched[self._A.rows], self._touched[:start] = True, False
        self._touched_rows = np.flatnonzero(self._touched)
        batch.assume_pattern(self._touched, budget)
        self._pulled_back = np.empty(len(form.c))  # AᵀG r_p
        self._r_p = self._pulled
        marks = self._touched.view(np.uint8)
        self.arrays = self._A, marks, self._touched_rows, self._pulled, self._pulled_back

    def set_residual(self, r_p: np.ndarray) -> None:
        self._r_p = r_p
        self.batch.apply_where(self._touched.view(np.uint8), r_p, self._pulled)
        self._pulled_back.fill(0.0)
        machine_code(subtract_transposed)(self._A, -1.0, self._pulled, self._pulled_back)

    def reduce(self, weight: float, target: np.ndarray, right: np.ndarray) -> None:
        right -= weight * self._pulled_back
        machine_code(subtract_transposed)(self._A, 1.0, target, right)

    def work(self, weight: float, target: np.ndarray, dx: np.ndarray) -> float:
        """r_pᵀdz over these rows."""
        rows, pulled = self._touched_rows, self._pulled
        return work_of(rows, self._r_p, weight, pulled, target, self._pulled_back, dx)

    def find_slack(self, weight: float, move: Point) -> None:
        """ds = b dτ − A dx − w·r_p, which keeps the primal equation exact."""
        rows = self._touched_rows
        machine_code(find_slack_of)(
            self._A, rows, self._b, move.tau, weight, self._r_p, move.x, move.s
        )


@kernel
def _rows_from(A: Csc, start: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    starts, count = np.zeros(len(A.starts), np.int32), 0
    rows, values = np.empty(len(A.rows), np.int32), np.empty(len(A.rows))
    for j in range(len(starts) - 1):
        for k in range(A.starts[j], A.starts[j + 1]):
            if A.rows[k] >= start:
                rows[count], values[count] = A.rows[k], A.values[k]
                count += 1
        starts[j + 1] = count
    return starts, rows[:count], values[:count]


@lean_kernel
def subtract_transposed(A: Csc, factor: float, v: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(out)):
        out[j] -= factor * column_dot(A, j, raw(v))


@lean_kernel
def work_of(
    rows: np.ndarray,
    r_p: np.ndarray,
    weight: float,
    pulled: np.ndarray,
    target: np.ndarray,
    pulled_back: np.ndarray,
    dx: np.ndarray,
) -> float:
    total = 0.0
    for i in rows:
        total += r_p[i] * (target[i] + weight * pulled[i])
    for j in range(len(dx)):
        total += pulled_back[j] * dx[j]
    return total


@lean_kernel
def find_slack_of(
    A: Csc,
    rows: np.ndarray,
    b: np.ndarray,
    dtau: float,
    weight: float,
    r_p: np.ndarray,
    dx: np.ndarray,
    ds: np.ndarray,
) -> None:
    for i in rows:
        ds[i] = b[i] * dtau - weight * r_p[i]
    for j in range(len(dx)):
        for k in range(A.starts[j], A.starts[j + 1]):
            raw(ds)[raw(A.rows)[k]] -= raw(A.values)[k] * dx[j]
