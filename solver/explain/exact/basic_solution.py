"""The values and reduced costs of one basis: exactly, or to many more digits than a double's."""

from contextlib import suppress
from functools import partial

import numpy as np
import scipy.sparse as sp

from ...certificate.proofs.rational import Rows, Vector
from ..simplex import Simplex
from .elimination import eliminate
from .lifting import IllConditioned, Lifting

_BITS, _NOISE = 280, 170  # an approximation's bits, and the place from which they are not trusted
_COPIES = 10  # of a solution, with its distances to the bounds, its text and the stored result


class Matrix:
    """The A of a simplex method's M = [A, −I], for exact products."""

    def __init__(self, simplex: Simplex) -> None:
        start, at, value = simplex.rows
        m, size = len(start) - 1, len(simplex.v)
        simplex.budget.reserve(300 * len(at), "the exact matrix")
        self.A = sp.csr_array((value, at, start), (m, size))[:, : size - m]
        self.rows = Rows(self.A, simplex.budget.pulse)
        self.columns = Rows(self.A.T, simplex.budget.pulse)


class BasicSolution:
    """Only the rows without a basic slack, and the basic columns of A, need solving."""

    def __init__(self, simplex: Simplex, matrix: Matrix, basic: np.ndarray) -> None:
        self._simplex, self._matrix, self._basic = simplex, matrix, basic
        self._n = n = matrix.A.shape[1]
        self._rows, self._columns = np.flatnonzero(~basic[n:]), np.flatnonzero(basic[:n])
        self._K = matrix.A[self._rows][:, self._columns]
        self.is_factored = self.factor()

    def factor(self) -> bool:
        """Make this the floating-point basis too, unless it is singular there."""
        self._simplex.basis.heads[:] = np.flatnonzero(self._basic)
        try:
            self._simplex.basis.factor()
        except ArithmeticError:
            return False
        return True

    def values(self, fixed: Vector, exactly: bool) -> Vector:
        """The v with Mv = 0 whose nonbasic entries are those of `fixed`."""
        n, rows = self._n, self._matrix.rows
        v = np.where(self._basic, 0, fixed.numerators)
        rhs = (v[n:] * rows.unit - _times(rows, v[:n]))[self._rows]
        u = self._solve(rhs, False, exactly)
        self._reserve(fixed.denominator * u.denominator * rows.unit**2)
        x = v[:n] * (u.denominator * rows.unit)
        x[self._columns] = u.numerators
        unit = u.denominator * rows.unit**2
        v = np.where(self._basic, np.concatenate([x * rows.unit, _times(rows, x)]), v * unit)
        return Vector(v, fixed.denominator * unit)

    def reduced_costs(self, cost: Vector, exactly: bool) -> Vector:
        n, columns, c = self._n, self._matrix.columns, cost.numerators
        y = np.where(self._basic[n:], -c[n:], 0)
        rhs = (c[:n] * columns.unit - _times(columns, y))[self._columns]
        u = self._solve(rhs, True, exactly)
        self._reserve(cost.denominator * u.denominator * columns.unit**2)
        y *= u.denominator * columns.unit
        y[self._rows] = u.numerators
        unit = u.denominator * columns.unit**2
        d = c * unit + np.concatenate([-_times(columns, y), y * columns.unit])
        return Vector(np.where(self._basic, 0, d), cost.denominator * unit)

    def _reserve(self, denominator: int) -> None:
        size = _COPIES * len(self._basic) * (denominator.bit_length() / 8 + 40)
        self._simplex.budget.reserve(size, "the exact solution")

    def _solve(self, rhs: np.ndarray, transposed: bool, exactly: bool) -> Vector:
        if not rhs.any():
            return Vector(rhs, 1)
        K, budget = self._K.T.tocsr() if transposed else self._K, self._simplex.budget
        if self.is_factored:
            with suppress(IllConditioned):
                lifting = Lifting(K, partial(self._solve_rounded, transposed), rhs, budget)
                return lifting.exact() if exactly else lifting.approximate(_BITS)
        return eliminate(K, rhs, budget)

    def _solve_rounded(self, transposed: bool, rhs: np.ndarray) -> np.ndarray:
        basis = self._simplex.basis
        v, places = np.zeros(len(basis.heads)), basis.place[self._columns]
        v[places if transposed else self._rows] = rhs
        return basis.solve(v, transposed)[self._rows if transposed else places]


def noise(v: Vector, exactly: bool) -> int:
    """The size up to which a numerator may stand for 0."""
    return 0 if exactly else np.abs(v.numerators).max(initial=v.denominator) >> _NOISE


def _times(rows: Rows, v: np.ndarray) -> np.ndarray:
    return np.array(list(rows.times(v)), object)
