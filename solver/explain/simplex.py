"""The primal simplex method with bounds, which finishes what a crossover begins."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..problem import NEGLIGIBLE
from ..runtime.budget import Budget
from ..runtime.dispatch import machine_code
from .basis import Basis
from .lu import Lines
from .pivots import DUE, FEASIBLE, PIVOTS, UNSTABLE, Tableau, push_dual, simplex_steps

_PIVOTS_PER_VARIABLE = 20
_NUDGE, _FAR = 1e-6, 1e6  # the least reduced cost in the dual steps, and one beyond their reach


class Program(NamedTuple):
    """Minimize costᵀv with lower ≤ v ≤ upper, where v is x followed by Ax."""

    A: sp.csc_array
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Simplex:
    """A scaled program with Mv = 0 for M = [A, −I], a point v, and a basis yet to be chosen."""

    def __init__(self, program: Program, x: np.ndarray, budget: Budget) -> None:
        A, (m, n) = program.A, program.A.shape
        i, j = A.indices, np.arange(n).repeat(np.diff(A.indptr))
        row, column = _scales(i, j, A.data, m, n)
        for _ in range(30):  # an exact proof needs a scaling without underflow
            if (A.data * (factors := row[i] * column[j]) / factors == A.data).all():
                break
            row, column = (2 ** np.trunc(np.log2(each) * 0.75) for each in (row, column))
        slacks = np.arange(m)
        start = np.concatenate([A.indptr, A.indptr[-1] + 1 + slacks])
        values = np.concatenate([A.data * factors, np.full(m, -1.0)])
        self._M = sp.csc_array((values, np.concatenate([i, slacks]), start), shape=(m, n + m))
        self._Mt = self._M.T
        self.columns, self.rows = _lines(self._M), _lines(self._M.tocsr())
        self.unit = np.concatenate([column, 1 / row])
        v = np.concatenate([x, A @ x]).clip(program.lower, program.upper) / self.unit
        self.unit *= (size := _typical(v))
        self.v = v / size
        self.lower, self.upper = program.lower / self.unit, program.upper / self.unit
        self.cost_unit = _typical(program.cost * self.unit)
        self.cost = program.cost * self.unit / self.cost_unit
        self.basis, self.budget = Basis(self.columns, self.rows, budget), budget
        self.tableau = Tableau(
            self.v, self.lower, self.upper, np.empty(m), np.empty(m, np.int64),
            np.zeros(n + m), np.empty(n + m, np.int64), np.zeros(3, np.int64),
        )  # fmt: skip

    @property
    def basic(self) -> np.ndarray:
        return self.basis.place >= 0

    @property
    def pivots(self) -> int:
        return int(self.tableau.tallies[PIVOTS])

    def factor(self) -> None:
        self.budget.pulse()
        if self.basis.updates:
            self.basis.factor()
        self.tableau.tallies[UNSTABLE] = 0

    def refresh(self) -> None:
        """Compute the basic values afresh from the others."""
        self.factor()
        self.v[self.basis.heads] = 0.0
        for _ in range(2):
            self.v[self.basis.heads] -= self.basis.solve(self._M @ self.v)

    def reduced_costs(self, cost: np.ndarray) -> np.ndarray:
        return cost - self._Mt @ self.basis.solve(cost[self.basis.heads], transposed=True)

    def regain_feasibility(self, tolerance: float) -> None:
        """Dual simplex steps, which keep a nearly optimal basis so. `optimize` does what is left.

        A dual push from a reduced cost that it cannot reach is such a step.
        """
        self.refresh()
        v, basis, push = self.v, self.basis, machine_code(push_dual)
        way = np.where(self.basic, 0.0, (v < self.upper) - 1.0 * (v > self.lower))
        nudge = _NUDGE * (1 + np.random.default_rng(0).random(len(v)))  # against cycling
        reduced = way * np.maximum(way * self.reduced_costs(self.cost), nudge)
        for _ in range(len(v)):
            excess = np.maximum(self.lower - v, v - self.upper)[basis.heads]
            leaving = basis.heads[[excess.argmax()]]
            if excess.max() <= tolerance:
                return
            reduced[leaving] = far = np.where(v[leaving] > self.upper[leaving], _FAR, -_FAR)
            is_done = push(self.columns, self.rows, basis.factors, self.tableau, leaving, reduced)
            reduced[leaving] -= far
            if not is_done:
                self.refresh()
            elif basis.place[leaving] >= 0:
                return
            else:
                self.budget.pulse()
                v[basis.heads] -= basis.solve(self._M @ v)

    def optimize(self, tolerance: float) -> None:
        """Pivot to feasibility and then to optimality, or as near as rounding allows."""
        random, slack, weights = None, tolerance, np.ones(len(self.v))
        for _ in range(_PIVOTS_PER_VARIABLE * len(self.v) // 50 + 100):
            self.refresh()
            before = self.v.copy(), self.pivots
            end = machine_code(simplex_steps)(
                self.columns, self.basis.factors, self.tableau, self.cost, weights,
                slack, max(tolerance, 1e-11),
            )  # fmt: skip
            if end == DUE:
                random = random or np.random.default_rng(0)
                weights = np.where(weights > 0, random.random(len(weights)) ** 4, 0.0)
            elif self.pivots == before[1] and np.array_equal(self.v, before[0]):
                if end == FEASIBLE or slack > 1e-6:
                    return
                slack *= 10
        raise ArithmeticError("the pivots did not come to an end")


def _lines(M: sp.csc_array | sp.csr_array) -> Lines:
    return Lines(M.indptr.astype(np.int64), M.indices.astype(np.int32), M.data)


def _typical(v: np.ndarray) -> float:
    """A power of two near the size of the entries that are not noise."""
    size = np.abs(v)
    size = size[size > 1e-7 * size.max(initial=0.0)]
    return float(2 ** np.round(np.log2(np.median(size)))) if len(size) else 1.0


def _scales(
    i: np.ndarray, j: np.ndarray, entries: np.ndarray, m: int, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """Powers of two for the rows and columns that bring the entries' sizes near 1."""
    sizes, row, column = np.abs(entries), np.zeros(m), np.zeros(n)
    np.maximum.at(row, i, sizes)
    np.maximum.at(column, j, sizes)
    counts = sizes >= NEGLIGIBLE * np.minimum(row[i], column[j])  # noise would sway the means
    i, j, logs, column = i[counts], j[counts], np.log2(sizes[counts]), np.zeros(n)
    by_row, by_column = (
        -1 / np.maximum(np.bincount(index, minlength=size), 1) for index, size in ((i, m), (j, n))
    )
    for _ in range(4):
        row = np.bincount(i, logs + column[j], m) * by_row
        column = np.bincount(j, logs + row[i], n) * by_column
    return 2 ** np.round(row).clip(-500, 500), 2 ** np.round(column).clip(-500, 500)
