"""The Newton system for estimates F₁ and F₂ = GGᵀ of the barrier's gradient and Hessian at s:

    dz + μF₂ds = −z − σμF₁,    dκ + μdτ/τ² = −κ + σμ/τ.

This is step (4.2.1) of Schurr's dissertation on an inexact interior-point algorithm. Nothing here
knows the dual cone. Targets are in local coordinates, in which the first reads ds + dz = target.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..linalg.ldl import Ldl
from ..linalg.minimum_degree import FIRST, FREE, WAITING
from ..runtime.budget import Budget
from ..standard.form import StandardForm
from ..standard.point import Point
from .derivatives import Derivatives
from .system import KKTSystem

_REFINEMENT_STEPS = 12
_LOCAL_ERROR = 1e-6  # allowed in a cone's rows, in the local norm
_RESIDUAL_ERROR = 1e-5  # allowed in the other equations, as a share of μ
_DENSE_ROW = 300
# Regularization, which refinement takes out again.
_ON_COLUMN, _ON_EXPOSED_COLUMN, _ON_EQUALITY = 1e-16, 1e-10, 1e-12


class LocalSystem(KKTSystem):
    """Solves with [P Ãᵀ; Ã −I], where Ã = √μ·GᵀA; the equalities keep A and a zero diagonal."""

    def __init__(self, form: StandardForm, model: Sequence[Derivatives], budget: Budget) -> None:
        n, m = len(form.c), len(form.b)
        self._n, self._zero = n, form.zero
        self._A = sp.csc_array(form.A[::-1], shape=(m, n)).tocsr()
        P = sp.csc_array(form.P[::-1], shape=(n, n))
        below = sp.tril(P, -1).tocoo()
        rows, columns, self._scaled_entries = _scaling_map(self._A, form.zero, model, budget)
        signs, stages = np.r_[np.ones(n), -np.ones(m)], np.full(n + m, FREE, np.int8)
        # A cone's row after one of its columns would meet the growth from a pivot that is nearly 0.
        stages[n:][np.bincount(rows, minlength=m) <= _DENSE_ROW] = FIRST
        stages[n : n + form.zero] = WAITING
        self._ldl = Ldl(
            np.r_[n + rows, below.row].astype(np.int32),
            np.r_[columns, below.col].astype(np.int32),
            np.r_[np.zeros(len(rows)), below.data],
            signs,
            stages,
            budget,
        )
        self._ldl.diagonal[:n], self._ldl.diagonal[n + form.zero :] = P.diagonal(), -1.0
        self._regularized = self._ldl.diagonal.copy()
        self._regularized[:n] += np.where(self._ldl.exposed[:n], _ON_EXPOSED_COLUMN, _ON_COLUMN)
        self._regularized[n : n + form.zero] = -_ON_EQUALITY

    def factor(self, model: Sequence[Derivatives], mu: float) -> None:
        self._model, self._scale = model, math.sqrt(mu)
        roots = [part.scaling(self._scale).ravel() for part in model]
        entries = self._scaled_entries @ np.concatenate([[1.0], *roots])
        self._ldl.values[: len(entries)] = entries
        self._ldl.factor(self._regularized)
        self._weights = np.full(len(self._regularized), 1 / (_LOCAL_ERROR * self._scale))
        self._weights[: self._n + self._zero] = 1 / (_RESIDUAL_ERROR * mu + 1e-15)

    def central_target(self, point: Point, mu: float, sigma: float) -> np.ndarray:
        target = np.zeros(len(point.s))
        for part in self._model:
            part.of(target)[:] = -self._scale * part.offset(point, mu, sigma)
        return target

    def solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Point:
        move, solution = Point(self._n, len(primal)), np.empty(len(self._weights))
        right = np.r_[dual, self._local(primal, dual=False) - target]
        self._ldl.solve(right, self._weights, _REFINEMENT_STEPS, solution)
        move.x[:], move.z[:] = np.split(solution, [self._n])
        move.s[self._zero :] = (primal - self._A @ move.x)[self._zero :]
        for part in self._model:
            part.of(move.z)[:] = part.dual_from_local(part.of(move.z), self._scale)
        return move

    def target_of(self, point: Point) -> np.ndarray:
        both = self._local(point.s, dual=False) + self._local(point.z, dual=True)
        both[: self._zero] = 0.0
        return both

    def gap_change(self, point: Point, move: Point, target: np.ndarray) -> float:
        return float(point.s @ move.z + point.z @ move.s)

    def _local(self, v: np.ndarray, dual: bool) -> np.ndarray:
        local = v.copy()
        for part in self._model:
            to_local = part.dual_local if dual else part.primal_local
            part.of(local)[:] = to_local(part.of(v), self._scale)
        return local


def _scaling_map(
    A: sp.csr_array, zero: int, model: Sequence[Derivatives], budget: Budget
) -> tuple[np.ndarray, np.ndarray, sp.csr_array]:
    """Ã's rows and columns, and the matrix that gives its values from 1 and the roots' entries."""
    work = sum(A[part.rows].nnz * part.root.shape[1] for part in model)
    budget.reserve(100 * work, "the scaled constraints")
    top = A[:zero].tocoo()
    pieces, first = [(top.row, top.col, np.zeros(top.nnz, int), top.data)], 1
    for part in model:
        block, dim = A[part.rows].tocoo(), part.root.shape[1]
        row, j = block.row.astype(int).repeat(dim), np.tile(np.arange(dim), block.nnz)
        scaled_row = part.rows.start + row - row % dim + j
        pieces.append(
            (scaled_row, block.col.repeat(dim), first + row * dim + j, block.data.repeat(dim))
        )
        first += part.root.size
    rows, columns, sources, values = map(np.concatenate, zip(*pieces, strict=True))
    height = max(A.shape[0], 1)
    places, entry = np.unique(columns.astype(int) * height + rows, return_inverse=True)
    matrix = sp.csr_array((values, (entry, sources)), shape=(len(places), first))
    return places % height, places // height, matrix
