"""The Newton system of the textbook methods, for a scaling W:

    P dx + Aᵀdz = dual,    A dx + ds = primal,    W ds + W⁻ᵀdz = target.

A large problem with linear cones goes to the sparse LDLᵀ. Any other is solved by dense orthogonal
factors of WA, whose condition is the square root of that of the normal equations: the proximities
that the theory bounds can then still be measured at the last iterate.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..certificate.products import norm
from ..cones.batch import Group
from ..cones.product import batches_of
from ..linalg.refinement import MAX_STEPS
from ..runtime.budget import Budget
from ..standard.form import StandardForm
from ..standard.point import Point
from .sparse import SparseSystem
from .system import KKTSystem

_DENSE_WORK = 5e6  # rows × free directions², up to which a linear program is solved densely
_DENSE_ENTRIES = 1e5
_RANK_TOLERANCE = 1e-12
_SOLVE_TOLERANCE = 1e-14


Map = Callable[[np.ndarray], np.ndarray]


class ScalingMap(NamedTuple):
    """A map W that acts on each cone alone. It takes a vector, or a matrix by columns."""

    apply: Map
    transposed: Map


class Move(Point):
    """`slack` and `scaled_s`, which is W ds, have only the rows after the equalities."""

    def __init__(
        self, x: np.ndarray, slack: np.ndarray, z: np.ndarray, scaled_s: np.ndarray
    ) -> None:
        super().__init__(len(x), len(z))
        self.slack, self.scaled_s = self.s[len(z) - len(slack) :], scaled_s
        self.x[:], self.slack[:], self.z[:] = x, slack, z


class _Scaled(KKTSystem):
    """The embedding needs a primal-dual W, with Ws = W⁻ᵀz."""

    _scaling: ScalingMap
    _zero: int

    def target_of(self, point: Point) -> np.ndarray:
        return 2 * self._scaling.apply(point.s[self._zero :])

    def gap_change(self, point: Point, move: Point, target: np.ndarray) -> float:
        return float(self.target_of(point) @ target) / 2


class DenseSystem(_Scaled):
    """dx = E⁺r + N du, where E holds the equalities and N spans the directions that matter.

    N leaves out those that change no row, and E⁺ is blind to dependent equalities. With
    P = RᵀR, the rows of R count as further inequalities, on which W is I and all data are 0.
    """

    def __init__(self, form: StandardForm, budget: Budget) -> None:
        m, n = len(form.b), len(form.c)
        budget.reserve(8 * (10 * m * n + 3 * n * n), "dense factors")
        A, self._inequalities = np.r_[form.A.to_scipy(m).toarray(), _root_of(form)], m - form.zero
        self._zero, self._nonneg, self._budget = form.zero, form.nonneg, budget
        self._E, self._G = A[: form.zero], A[form.zero :]
        left, sizes, right = np.linalg.svd(self._E, full_matrices=form.zero < n)
        rank = _rank(sizes, A)
        self._range = left[:, :rank]
        self._inverse = right[:rank].T / sizes[:rank] @ self._range.T
        self._N = right[rank:].T if rank else np.eye(n)
        budget.pulse()
        _, sizes, seen = np.linalg.svd(self._G @ self._N, full_matrices=False)
        if _rank(sizes, A) < self._N.shape[1]:
            self._N = self._N @ seen[: _rank(sizes, A)].T
        self._row_space, self._GN = np.c_[right[:rank].T, self._N], self._G @ self._N

    def factor(self, scaling: ScalingMap, primal_size: float = 1.0, dual_size: float = 1.0) -> None:
        self._budget.pulse()
        self._scaling, scaled = scaling, self._on_cones(scaling.apply, self._GN)
        if not np.isfinite(scaled).all():
            raise FloatingPointError
        # With the largest rows first and pivoted columns, each row's error is relative to itself.
        order = np.argsort(-np.abs(scaled).max(axis=1, initial=0))
        Q, self._R, self._pivots = scipy.linalg.qr(
            scaled[order], mode="economic", pivoting=True, check_finite=False
        )
        self._Q = Q[np.argsort(order)]
        self._weights = scaling.apply(np.ones(self._inequalities))[: self._nonneg]

    def solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Move:
        rows, on_root = self._inequalities, np.zeros(len(self._G) - self._inequalities)
        primal, target = np.concatenate((primal, on_root)), np.concatenate((target, on_root))
        dx = self._inverse @ primal[: self._zero]
        ds = primal[self._zero :] - self._G @ dx
        known = target - self._on_cones(self._scaling.apply, ds)
        along = self._divide((dual @ self._N)[self._pivots], "T") - known @ self._Q
        du = np.empty(len(along))
        du[self._pivots] = self._divide(along, "N")
        scaled_z = known + self._Q @ along
        ds -= self._GN @ du
        ds[: self._nonneg] = (target - scaled_z)[: self._nonneg] / self._weights
        dz = self._on_cones(self._scaling.transposed, scaled_z)
        dz = np.concatenate(((dual - dz @ self._G) @ self._inverse, dz[:rows]))
        return Move(dx + self._N @ du, ds[:rows], dz, (target - scaled_z)[:rows])

    @property
    def scaled_moves(self) -> np.ndarray:
        """If P = 0, an orthonormal basis of the W ds for which some dx has A dx + ds = 0."""
        return self._Q

    def _on_cones(self, apply: Map, u: np.ndarray) -> np.ndarray:
        return np.concatenate((apply(u[: self._inequalities]), u[self._inequalities :]))

    def null_vectors(self, b: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The parts of c and b in {x: Ax = Px = 0} and in {z on the equalities: Aᵀz = 0}."""
        x, y = c, b[: self._zero]
        for _ in range(2):
            x, y = x - self._row_space @ (x @ self._row_space), y - self._range @ (y @ self._range)
        return x, y

    def _divide(self, v: np.ndarray, transposed: str) -> np.ndarray:
        return scipy.linalg.solve_triangular(self._R, v, transposed, check_finite=False)


def _root_of(form: StandardForm) -> np.ndarray:
    """An R of full row rank with RᵀR = P."""
    n = len(form.c)
    if not len(form.P.rows):
        return np.empty((0, n))
    values, axes = np.linalg.eigh(form.P.to_scipy(n).toarray())
    kept = values > n * np.finfo(float).eps * values[-1]
    return (axes[:, kept] * np.sqrt(values[kept])).T


def _rank(singular_values: np.ndarray, A: np.ndarray) -> int:
    return int((singular_values > _RANK_TOLERANCE * np.abs(A).max(initial=0)).sum())


class LinearSystem(_Scaled):
    """For linear cones, where W is diagonal."""

    def __init__(self, form: StandardForm, budget: Budget) -> None:
        self._zero, self._size = form.zero, (len(form.c), len(form.b))
        self._newton = SparseSystem(form, batches_of(form, (), budget), budget)

    def factor(self, scaling: ScalingMap, primal_size: float = 1.0, dual_size: float = 1.0) -> None:
        """The sizes are those of the iterate, and set the level of its rounding errors."""
        self._weights = scaling.apply(np.ones(self._size[1] - self._zero))
        point = Point(*self._size)
        point.s[self._zero :], point.z[self._zero :] = 1 / self._weights, self._weights
        if not self._newton.scale(point):
            raise FloatingPointError
        self._scaling, self._sizes = scaling, (primal_size, dual_size)
        self._newton.balance = primal_size / dual_size
        self._newton.factor()

    def solve(
        self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray, steps: int = MAX_STEPS
    ) -> Move:
        w, newton = self._weights, self._newton
        moves: list[Point] = []
        whole = np.r_[np.zeros(self._zero), target / w]
        # Refining past the rounding in dual and primal would blow up along any null vector of A.
        sizes = max(self._sizes[1], norm(dual)), max(self._sizes[0], norm(primal))
        newton.allow(_SOLVE_TOLERANCE * sizes[0], _SOLVE_TOLERANCE * sizes[1])
        newton.search_regularization(lambda: moves.append(newton.solve(dual, primal, whole, steps)))
        scaled_s = target - moves[-1].z[self._zero :] / w
        return Move(moves[-1].x, scaled_s / w, moves[-1].z, scaled_s)

    def null_vectors(self, b: np.ndarray, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Inverse iteration: the regularized factor magnifies null vectors, if there are any."""
        x, y, target = c, b[: self._zero], np.zeros(len(self._weights))
        for _ in range(3):
            x = self.solve(x / (norm(x) or 1), np.zeros(len(b)), target, -1).x
            primal = np.r_[y / (norm(y) or 1), target]
            y = -self.solve(np.zeros(len(c)), primal, target, -1).z[: self._zero]
        return x, y


System = DenseSystem | LinearSystem


def system_for(form: StandardForm, groups: Sequence[Group], budget: Budget) -> System:
    m, n = len(form.b), len(form.c)
    work = (m - form.zero) * max(n - form.zero, 0) ** 2
    if groups or (work <= _DENSE_WORK and max(m, n) * n <= _DENSE_ENTRIES):
        return DenseSystem(form, budget)
    return LinearSystem(form, budget)
