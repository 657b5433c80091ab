"""Enclose an exact solution of Ax = b near a given point.

An equation with one unknown fixes it, if the quotient is a double. The others are scaled to
B = RAD. If BBᵀ ⪰ σ²I, then they have a solution y with ‖D⁻¹(y − x)‖ ≤ ‖R(b − Ax)‖/σ, for any x.
Equations that stand in the way of such a σ must follow exactly from the rest.
"""

from copy import copy
from fractions import Fraction
from functools import cache

import numpy as np
import scipy.sparse as sp

from ..exact import UNIT
from .definite import cholesky, gram, gram_rounding, least_eigenvalue
from .elimination import Row, rational_rows, spans
from .intervals import TINY, NotProved, exact_residual, residual, rows_of, touches

_FIXING_ROUNDS, _REFINEMENTS = 30, 4
# Long columns fill BBᵀ. So where there are many equations, the short ones are tried alone first.
_MANY, _SHORT, _WELL_CONDITIONED = 300, (1, 4, 40, 400), 1e-10
_WEAKEST = 24  # they must carry at least 2⁻²⁴ of each row
# Of σ². Above the doubtful level, its proof can wait until a point is to be enclosed.
_SHIFT, _CLEAR, _DOUBTFUL, _SINGULAR = 2.0**-38, 1e4, 1e-9, 5e-14
_NEARLY_DEPENDENT = "its equalities are nearly dependent, but could not be shown to be exactly so"


class Equalities:
    """`exponents` are those of D, in base two: how freely each variable may move."""

    def __init__(self, A: sp.csr_array, b: np.ndarray, exponents: np.ndarray) -> None:
        self.fixed, self.values = _fix(A, b)
        is_open = touches(A, ~self.fixed) > 0
        if (
            not is_open.all()
            and exact_residual(rows_of(A, ~is_open), b[~is_open], self.values)[1].any()
        ):
            raise NotProved("its equalities contradict one another, if only by rounding")
        self._A = rows_of(A, is_open)
        self._b, self._exponents = b[is_open], exponents
        self._moves = np.zeros(len(exponents), bool)
        if is_open.any():
            self._factor()

    def enclose(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point near x, and a radius for each entry within which a solution lies."""
        x = np.where(self.fixed, self.values, x)
        if not len(self._b):
            return x, np.zeros(len(x))
        miss, error = exact_residual(self._A, self._b, x)
        # The step is kept apart from x until the end, so that its last digits count.
        step, left = np.zeros(len(x)), miss
        for _ in range(_REFINEMENTS):
            step += self._step(left)
            left = miss - self._A @ step
        left, rounding = residual(self._A, miss, step)
        length = (np.ldexp(np.abs(left) + rounding + error, self._row_exponents) + TINY).sum()
        radius = (
            np.ldexp(2 * length / np.sqrt(self._least_eigenvalue) + TINY, self._exponents) + TINY
        )
        x = x + step
        return x, np.where(self._moves | (step != 0), radius + UNIT * np.abs(x), 0.0)

    def guess(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point near x, and about how far `enclose` would move it. This proves nothing."""
        x = np.where(self.fixed, self.values, x)
        if not len(self._b):
            return x, np.zeros(len(x))
        for _ in range(2):
            x += self._step(self._b - self._A @ x)
        # Rounding of one sign in every equation shows how far rounding can move the point.
        left, rounding = residual(self._A, self._b, x)
        moved = np.abs(self._step(np.abs(left) + rounding / (np.diff(self._A.indptr) + 4)))
        reach = np.ldexp(np.ldexp(moved, -self._exponents).max(), self._exponents)
        return x, np.where(self._moves, moved + reach / 16 + 2 * UNIT * np.abs(x), 0.0)

    def _step(self, miss: np.ndarray) -> np.ndarray:
        """The shortest, as D measures it, that makes up for this miss."""
        weights = self._solve(np.ldexp(miss, self._row_exponents))
        return np.ldexp(self._Bt @ weights, self._exponents)

    def _factor(self) -> None:
        B, rows = _scaled(self._A, ~self.fixed, self._exponents)
        lengths = np.bincount(B.indices, minlength=B.shape[1])
        limits = _SHORT if len(rows) > _MANY else ()
        for most in sorted({lengths[lengths <= limit].max(initial=0) for limit in limits}):
            short = (lengths <= most) & ~self.fixed
            if most < lengths.max() and touches(B, short).all():
                part, self._row_exponents = _scaled(self._A, short, self._exponents)
                has_leverage = (self._row_exponents - rows).max() <= _WEAKEST
                if has_leverage and self._accept(part, _WELL_CONDITIONED):
                    return
        self._row_exponents = rows
        if self._accept(B, _SINGULAR):
            return
        # The pivot of a dependent equation grows with what is added to the diagonal.
        square = gram(B)
        less, more = cholesky(square, -_SINGULAR), cholesky(square, -16 * _SINGULAR)
        if less is None or more is None or (kept := more.pivots < 4 * less.pivots).all():
            raise NotProved("its equalities are too ill-conditioned")
        if not self._accept(B[kept], _SINGULAR):
            raise NotProved(_NEARLY_DEPENDENT)
        # Rounded weights show which of the kept equations the others are made of.
        mixture = B[~kept].T @ np.random.default_rng(0).uniform(1, 2, (~kept).sum())
        weights = self._solve(self._B @ mixture)
        weights += self._solve(self._B @ (mixture - self._Bt @ weights))
        used = kept.nonzero()[0][np.abs(weights) > 1e-11 * np.abs(weights).max()]
        if not spans(self._rational(used), self._rational((~kept).nonzero()[0])):
            raise NotProved(_NEARLY_DEPENDENT)
        self._A, self._b = self._A[kept], self._b[kept]
        self._row_exponents = self._row_exponents[kept]

    def _accept(self, B: sp.csr_array, least: float) -> bool:
        """Use B if σ² seems to be above `least`."""
        if np.bincount(B.indices).max() == 1:
            diagonal = np.add.reduceat(B.data**2, B.indptr[:-1])
            self._solve = lambda right: right / diagonal
            self._bound = lambda: (diagonal - gram_rounding(B)).min() / 2
        elif not self._factor_gram(B, least):
            return False
        self._B, self._Bt = B, B.T
        self._moves[B.indices] = True
        return True

    def _factor_gram(self, B: sp.csr_array, least: float) -> bool:
        """A factor with a slight shift serves both the solves and the proof, if σ is not small."""
        square = gram(B)
        for shift, needed in ((_SHIFT, _CLEAR * _SHIFT), (0.0, least)):
            if (factor := cholesky(square, shift)) is None:
                continue
            v = np.sin(np.arange(1.0, square.shape[0] + 1) ** 2)
            for _ in range(3):
                v = factor.solve(v / np.linalg.norm(v))
            if (estimate := 1 / float(np.linalg.norm(v))) > needed:
                break
        else:
            return False

        @cache
        def bound() -> float:
            error = gram_rounding(B)
            first = factor.bound(error) if shift else 0.0
            return first if first > 0 else least_eigenvalue(square, error, estimate / 8)

        self._solve, self._bound = factor.solve, bound
        return estimate > _DOUBTFUL or bound() > 0

    @property
    def _least_eigenvalue(self) -> float:
        if not (bound := self._bound()) > 0:
            raise NotProved("its equalities are too ill-conditioned")
        return bound

    def _rational(self, chosen: np.ndarray) -> list[Row]:
        """These equations in the variables that are not fixed, with the right side as column −1."""
        rows = rational_rows(self._A[chosen])
        for row, limit in zip(rows, self._b[chosen].tolist(), strict=True):
            known = [row.pop(j) * Fraction(self.values[j]) for j in list(row) if self.fixed[j]]
            if right := Fraction(limit) - sum(known):
                row[-1] = right
        return rows


def _fix(A: sp.csr_array, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variables whose values are doubles that follow from one equation at a time."""
    fixed, values = np.zeros(A.shape[1], bool), np.zeros(A.shape[1])
    untried = np.ones(len(b), bool)
    for _ in range(_FIXING_ROUNDS):
        rows = untried & (touches(A, ~fixed) == 1)
        if not rows.any():
            break
        untried[rows], part, trial = False, rows_of(A, rows), values.copy()
        unknown = ~fixed[part.indices]
        columns = part.indices[unknown]
        trial[columns] = (b[rows] - part @ values) / part.data[unknown]
        found = columns[exact_residual(part, b[rows], trial)[1] == 0]
        fixed[found], values[found] = True, trial[found]
    return fixed, values


def _columns(A: sp.csr_array, chosen: np.ndarray) -> sp.csr_array:
    """A with zeros in the other columns."""
    kept = chosen[A.indices]
    if kept.all():
        return copy(A)
    return sp.csr_array((A.data[kept], A.indices[kept], np.r_[0, kept.cumsum()][A.indptr]), A.shape)


def _scaled(
    A: sp.csr_array, chosen: np.ndarray, exponents: np.ndarray
) -> tuple[sp.csr_array, np.ndarray]:
    """B, whose rows have lengths from ½ to 1, and the exponents of R. Only underflow rounds it."""
    B = _columns(A, chosen)
    heads, counts, shifts = B.indptr[:-1], np.diff(B.indptr), exponents[B.indices]
    rows = -np.maximum.reduceat(np.frexp(B.data)[1] + shifts, heads)
    squares = np.add.reduceat(np.ldexp(B.data, shifts + rows.repeat(counts)) ** 2, heads)
    rows -= np.frexp(np.sqrt(squares))[1]
    B.data = np.ldexp(B.data, shifts + rows.repeat(counts))
    return B, rows
