"""The Newton system, for a weight w and a target t:

    P dx + Aᵀdz = −w·r_d,    A dx + ds = −w·r_p,    ds + H dz = t

(on semidefinite rows, dz + H⁻¹ds = t). It is reduced to one sparse quasi-definite matrix.
"""

from dataclasses import dataclass

import numpy as np

from ..budget import Budget
from ..compiled import lean_kernel, raw
from ..cones.batch import Batch
from ..cones.semidefinite import Semidefinite
from ..linalg.ldl import Ldl
from ..linalg.minimum_degree import FIRST, FREE, WAITING
from ..linalg.sparse import Csc
from ..point import Point
from ..presolve.form import Form
from .condensed import Condensed
from .layout import Layout, layout_of


@dataclass(frozen=True)
class Regularization:
    """What is added to the size of the diagonal before factoring. Refinement takes it out."""

    weak: float  # on every unknown
    primal: float  # on an x that may have no other diagonal
    dual: float  # on an equality that may be eliminated before its variables


class NewtonSystem:
    def __init__(
        self, form: Form, batches: list[Batch], regularization: Regularization, budget: Budget
    ) -> None:
        self._n, self._m = n, m = len(form.c), len(form.b)
        self._batches = batches
        last = batches[-1] if batches else None
        self.condensed = Condensed(form, last, budget) if isinstance(last, Semidefinite) else None
        self.explicit = last.rows.start if last and self.condensed else m
        self._layout, fixed = layout_of(form.P, form.A, form.zero, form.nonneg, self.explicit)
        patterns, extras = [], 0
        for batch in batches:
            patterns.append(batch.pattern(self.explicit + extras))
            extras += len(patterns[-1].extra_signs)
        first_extra = n + len(self._layout.kept)
        size = first_extra + extras
        node = np.concatenate((self._layout.node, np.arange(first_extra, size, dtype=np.int32)))
        rows = [fixed.rows] + [node[pattern.rows] for pattern in patterns]
        columns = [fixed.columns] + [node[pattern.columns] for pattern in patterns]
        if self.condensed:
            rows[-1], columns[-1] = self.condensed.schur.cliques[:2]
        values, end = np.empty(sum(map(len, rows))), len(fixed.values)
        values[:end], self._entries = fixed.values, []
        for part in rows[1:]:
            self._entries.append(values[end : end + len(part)])
            end += len(part)
        signs = np.concatenate([np.ones(first_extra)] + [part.extra_signs for part in patterns])
        signs[n:first_extra] = -1.0
        self._h = np.zeros(self.explicit + extras)
        self._padded, self._right, self._solution, self._weights = np.zeros((4, size))
        stages = np.full(size, FREE, np.int8)
        stages[n : n + form.zero] = WAITING if 1 else FREE
        _stage_columns(self._layout, form.P.starts, stages, WAITING if 1 else FREE)
        if self.condensed:
            stages[self.condensed.columns] = FREE
        self.ldl = Ldl(np.concatenate(rows), np.concatenate(columns), values, signs, stages, budget)
        self._stages, self._zero = stages, form.zero
        self.regularize(regularization)
        self._r_d, self._r_p = self._shift[:0], self._shift[:0]
        self.error, self.refinements = 0.0, 0
        self._form, self._miss = form, np.empty(self.explicit)
        starts = [batch.starts for batch in batches if batch.rows.start < self.explicit]
        self._curved_starts = np.concatenate([*starts, [self.explicit]]).astype(np.int64)

    def regularize(self, amounts: Regularization) -> None:
        n, kept, exposed = self._n, len(self._layout.kept), self.ldl.exposed
        self._shift = shift = np.zeros(len(exposed))
        shift[:n] = np.where(
            exposed[:n] & (self._stages[:n] != FIRST), amounts.primal, amounts.weak
        )
        shift[n : n + kept] = np.where(exposed[n : n + kept], -1e-13, -amounts.weak)
        shift[n : n + self._zero][exposed[n : n + self._zero]] = -amounts.dual

    def scale(self, point: Point) -> bool:
        """Compute H at a point. False if the point is not interior."""
        for batch, entries in zip(self._batches, self._entries, strict=True):
            if not batch.scale(point, self._h, entries):
                return False
        return True

    def factor(self, balance: float = 1.0) -> None:
        """`balance` is the size of x over that of z. The regularization follows it."""
        ldl = self.ldl
        _write_diagonal(self._layout, self._h, ldl.diagonal)
        if self.condensed:
            self.condensed.schur.assemble(ldl.diagonal, self._entries[-1])
        _pad(ldl.diagonal, self._shift, balance, self._padded)
        ldl.factor(self._padded)

    def set_residuals(
        self, r_d: np.ndarray, r_p: np.ndarray, dual_error: float, primal_error: float
    ) -> None:
        """Solves will aim to miss the first two equations by no more than these errors."""
        self._r_d, self._r_p = r_d, r_p
        self._weights[: self._n] = 1 / dual_error
        self._weights[self._n :] = 1 / primal_error
        if self.condensed:
            self.condensed.set_residual(r_p)

    def solve(self, weight: float, target: np.ndarray, steps: int, out: Point) -> float:
        """Find dx, and dz on all but semidefinite rows. Returns r_dᵀdx − r_pᵀdz.

        `steps` limits the refinement; if negative, `error` is not even measured.
        """
        layout, right = self._layout, self._right
        _reduce(layout, self._h, weight, self._r_d, self._r_p, target, right)
        if self.condensed:
            self.condensed.reduce(weight, target, right[: self._n])
        self.error, taken = self.ldl.solve(right, self._weights, steps, self._solution)
        self.refinements += taken
        work = _expand(
            layout, self._h, weight, self._r_d, self._r_p, target, self._solution, out.x, out.z
        )
        return work - self.condensed.work(weight, target, out.x) if self.condensed else work

    def complete(self, weight: float, target: np.ndarray, move: Point) -> None:
        """Fill in what `solve` left out. The move may also change τ, and with it bτ."""
        if self.condensed:
            self.condensed.find_slack(weight, move)
        for batch in self._batches:
            batch.complete(target, move)

    def mend_slack(self, weight: float, point: Point, move: Point) -> None:
        """Near a curved boundary H is huge along s, and H dz is noisy in that direction.

        So take that part of ds from the primal equation. A move along s keeps it in the cone.
        """
        if len(self._curved_starts) > 1:
            _mend_slack(
                self._form.A, self._form.b, self._curved_starts, weight, self._r_p,
                point.s, move.tau, move.x, move.s, self._miss,
            )  # fmt: skip


@lean_kernel
def _stage_columns(layout: Layout, p_starts: np.ndarray, stages: np.ndarray, WAITING: int) -> None:
    """An x with a diagonal of its own and no neighbour in P goes first: the normal equations."""
    for j in range(len(layout.p_diagonal)):
        stages[j] = FIRST if layout.p_diagonal[j] != 0 else WAITING
    for k in range(len(layout.bound_column)):
        stages[layout.bound_column[k]] = FIRST
    for j in range(len(layout.p_diagonal)):
        if p_starts[j + 1] - p_starts[j] > (layout.p_diagonal[j] != 0):
            stages[j] = FREE


@lean_kernel
def _write_diagonal(layout: Layout, h: np.ndarray, diagonal: np.ndarray) -> None:
    n, kept, out = len(layout.p_diagonal), len(layout.kept), raw(diagonal)
    for j in range(n):
        out[j] = layout.p_diagonal[j]
    for k in range(len(layout.bound_row)):
        out[layout.bound_column[k]] += layout.bound_value[k] ** 2 / raw(h)[layout.bound_row[k]]
    for k in range(kept):
        out[n + k] = -raw(h)[layout.kept[k]]
    for k in range(len(diagonal) - n - kept):
        out[n + kept + k] = -h[len(layout.node) + k]


@lean_kernel
def _pad(diagonal: np.ndarray, shift: np.ndarray, balance: float, padded: np.ndarray) -> None:
    for i in range(len(diagonal)):
        padded[i] = diagonal[i] + shift[i] * (balance if shift[i] < 0 else 1 / balance)


@lean_kernel
def _reduce(
    layout: Layout,
    h: np.ndarray,
    weight: float,
    r_d: np.ndarray,
    r_p: np.ndarray,
    target: np.ndarray,
    right: np.ndarray,
) -> None:
    n, out = len(r_d), raw(right)
    for j in range(n):
        out[j] = -weight * r_d[j]
    for k in range(len(layout.kept)):
        i = layout.kept[k]
        out[n + k] = -weight * raw(r_p)[i] - raw(target)[i]
    for k in range(len(layout.bound_row)):
        i = layout.bound_row[k]
        pull = (weight * raw(r_p)[i] + raw(target)[i]) / raw(h)[i]
        out[layout.bound_column[k]] -= layout.bound_value[k] * pull


@lean_kernel
def _expand(
    layout: Layout,
    h: np.ndarray,
    weight: float,
    r_d: np.ndarray,
    r_p: np.ndarray,
    target: np.ndarray,
    solution: np.ndarray,
    dx: np.ndarray,
    dz: np.ndarray,
) -> float:
    n, dual_work, primal_work = len(dx), 0.0, 0.0
    for j in range(n):
        dx[j] = solution[j]
        dual_work += r_d[j] * solution[j]
    for k in range(len(layout.kept)):
        i = layout.kept[k]
        raw(dz)[i] = raw(solution)[n + k]
        primal_work += raw(r_p)[i] * raw(dz)[i]
    for k in range(len(layout.bound_row)):
        i = layout.bound_row[k]
        moved = layout.bound_value[k] * raw(dx)[layout.bound_column[k]]
        raw(dz)[i] = (moved + (weight * raw(r_p)[i] + raw(target)[i])) / raw(h)[i]
        primal_work += raw(r_p)[i] * raw(dz)[i]
    return dual_work - primal_work


@lean_kernel
def _mend_slack(
    A: Csc,
    b: np.ndarray,
    starts: np.ndarray,
    weight: float,
    r_p: np.ndarray,
    s: np.ndarray,
    dtau: float,
    dx: np.ndarray,
    ds: np.ndarray,
    miss: np.ndarray,
) -> None:
    first, stop = starts[0], starts[-1]
    for i in range(first, stop):
        miss[i] = b[i] * dtau - weight * r_p[i] - ds[i]
    for j in range(len(dx)):
        k = A.starts[j + 1] - 1
        while k >= A.starts[j] and raw(A.rows)[k] >= first:
            if raw(A.rows)[k] < stop:
                raw(miss)[raw(A.rows)[k]] -= raw(A.values)[k] * dx[j]
            k -= 1
    for k in range(len(starts) - 1):
        along = size = 0.0
        for i in range(starts[k], starts[k + 1]):
            along += raw(s)[i] * raw(miss)[i]
            size += raw(s)[i] ** 2
        share = min(max(along / size, -1e-3), 1e-3)
        for i in range(starts[k], starts[k + 1]):
            raw(ds)[i] += share * raw(s)[i]
