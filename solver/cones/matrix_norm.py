"""The batch of `matrix_norm` cones, at a cost linear in the matrix's long side.

The cone is S = [tI X; Xᵀ tI] ⪰ 0, and its dual holds the (tr Z, 2Z₁₂) for Z ⪰ 0. Each iteration
takes the most central such Z, and uses the semidefinite scaling Γ(V) = sym(S⁻¹VZ) of that pair.
Neither is formed: with E the identity on the long side,

    S⁻¹ = [I; −Xᵀ/t] M [I, −X/t] + E/t,    Z = [I; Kᵀ] N [I, K] + rE,

where M and N have the short side. E's share of the traces is counted once rather than once for
each column, which lowers the degree to that of the cone's own barrier.
"""

from typing import NamedTuple

import numpy as np

from ..barriers.matrix_norm import MatrixNorm as Shape
from ..barriers.matrix_norm import trace
from ..budget import Budget
from ..point import Point
from .batch import Group
from .eliminated import Eliminated

Pair = tuple[np.ndarray, np.ndarray]  # t and X, as `Shape.split` gives them


def _inner(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...ij->...", A, B)[..., None, None]


class _Scaling(NamedTuple):
    """Each has the axes (copies, 1, rows, columns), so that it acts on stacks of moves."""

    t: np.ndarray
    X: np.ndarray
    r: np.ndarray
    K: np.ndarray
    M_root: np.ndarray  # M = M_rootᵀ M_root
    N_root: np.ndarray

    def halves(self, dt: np.ndarray, dX: np.ndarray) -> tuple[np.ndarray, ...]:
        """R times a move, in four parts, where Γ = RᵀR."""
        t, X, r, K, M_root, N_root = self
        left, right = dX - dt / t * X, dX + dt * K
        corner = left @ K.mT - X / t @ dX.mT + dt * np.eye(X.shape[-2])
        return (
            M_root @ corner @ N_root.mT,
            np.sqrt(r) * M_root @ left,
            N_root / np.sqrt(t) @ right,
            np.sqrt(r / t) * dt,
        )

    def times(self, dt: np.ndarray, dX: np.ndarray) -> Pair:
        t, X, r, K, M_root, N_root = self
        corner, left, right, head = self.halves(dt, dX)
        corner = M_root.mT @ corner @ N_root
        left = np.sqrt(r) * M_root.mT @ left + corner @ K
        right = N_root.mT / np.sqrt(t) @ right
        head = np.sqrt(r / t) * head + trace(corner) - _inner(left, X) / t + _inner(right, K)
        return head, left + right - corner.mT @ (X / t)

    def within(self, *more: np.ndarray) -> tuple["_Scaling", np.ndarray]:
        """The same on a basis of the rows of X, K and `more`; and that basis, as columns."""
        basis = np.linalg.qr(np.concatenate((self.X, self.K, *more), axis=-2).mT)[0]
        return self._replace(X=self.X @ basis, K=self.K @ basis), basis

    def pull(self, mu: float, dt: np.ndarray, dX: np.ndarray) -> Pair:
        """μS⁻¹ − S⁻¹ dS dZ, for the predictor's dS and its dZ = −Z − Γ(dS)."""
        (t, X, r, K, M_root, N_root), basis = self.within(dX)
        p, q = X.shape[-2:]
        top, E = np.broadcast_to(np.eye(p), M_root.shape), np.diag(np.arange(p + q) >= p)
        B, C = M_root @ np.concatenate((top, -X / t), -1), N_root @ np.concatenate((top, K), -1)
        inverse, Z, dS = B.mT @ B + E / t, C.mT @ C + r * E, dt * np.eye(p + q)
        dS[..., :p, p:] = dX @ basis
        dS[..., p:, :p] = dS[..., :p, p:].mT
        relative = inverse @ dS
        moved = relative @ Z
        total = mu * inverse + moved + relative @ (moved + moved.mT) / 2
        head = trace(total) - (q - 1) * (mu + r * dt * (1 + dt / t)) / t
        return head, (total[..., :p, p:] + total[..., p:, :p].mT) @ basis.mT


class _Inverse:
    """Γ⁻¹, for the dual cone. Off the rows of X and K, Γ only multiplies by rM + N/t."""

    def __init__(self, scaling: _Scaling) -> None:
        small, self._basis = scaling.within()
        self._shape = Shape(*small.X.shape[-2:])
        parts = small.halves(*self._shape.split(np.eye(self._shape.dim)))
        R = np.concatenate([part.reshape(*part.shape[:2], -1) for part in parts], axis=2)
        self._inside = np.linalg.inv(np.linalg.qr(R.mT, mode="r"))
        both = np.sqrt(scaling.r) * scaling.M_root, scaling.N_root / np.sqrt(scaling.t)
        self._outside = np.linalg.inv(np.linalg.qr(np.concatenate(both, axis=-2), mode="r"))

    def times(self, dt: np.ndarray, dX: np.ndarray) -> Pair:
        basis, part = self._basis, dX @ self._basis
        head, body = self._shape.split(self._shape.join(dt, part) @ self._inside @ self._inside.mT)
        if basis.shape[-1] == basis.shape[-2]:
            return head, body @ basis.mT
        rest = self._outside @ (self._outside.mT @ (dX - part @ basis.mT))
        return head, rest + (body - rest @ basis) @ basis.mT


class MatrixNorm(Eliminated):
    def __init__(self, start: int, group: Group, budget: Budget) -> None:
        super().__init__(start, group, budget)
        self._shape = shape = Shape(*self.cone.parameter("shape"))
        count, p, q = len(group.dims), shape.short, shape.long
        size = 2 * p * min(q, 2 * p) if self.cone.dual else 4 * p
        budget.reserve(80 * count * (size**2 + 2 * p * q), f"the matrix norms from row {start}")
        self.degree, self.unit = count * shape.degree, shape.interior()

    def _sides(self, point: Point) -> tuple[Pair, Pair]:
        """The side that bounds the largest singular value, and the one that bounds their sum."""
        s, z = (self._shape.split(self.copies(v)[:, None]) for v in (point.s, point.z))
        return (z, s) if self.cone.dual else (s, z)

    def scale(self, point: Point, diagonal: np.ndarray, entries: np.ndarray) -> bool:
        if not np.isfinite(point.s[self.rows].sum() + point.z[self.rows].sum()):
            return False
        (t, X), (bound, Y) = self._sides(point)
        U, x, _ = np.linalg.svd(X, full_matrices=False)
        W, y, directions = np.linalg.svd(Y, full_matrices=False)
        x, y = x[..., None], y[..., None]
        margin = bound - y.sum(axis=-2, keepdims=True)
        if not ((x < t).all() and (margin > 0).all()):
            return False
        r = _spread(y, margin)
        n = (r + np.hypot(r, y)) / 2
        M_root, K = U.mT * np.sqrt(t / ((t - x) * (t + x))), W @ (y / (2 * n) * directions)
        self._scaling = _Scaling(t.copy(), X.copy(), r, K, M_root, W.mT * np.sqrt(n))
        self._G = _Inverse(self._scaling) if self.cone.dual else self._scaling
        return True

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        return self._shape.join(*self._G.times(*self._shape.split(vectors)))

    def aim(self, point: Point, predictor: Point, mu: float, target: np.ndarray) -> None:
        pull = self._shape.join(*self._scaling.pull(mu, *self._sides(predictor)[0]))[:, 0]
        pull = self.apply_one(pull) if self.cone.dual else pull
        self.copies(target)[:] = pull - self.copies(point.z)

    def longest_steps(
        self, point: Point, move: Point, primal: float, dual: float
    ) -> tuple[float, float]:
        if not np.isfinite(move.s[self.rows].sum() + move.z[self.rows].sum()):
            return 0.0, 0.0
        s, z, ds, dz = (
            self._shape.split(self.copies(v)) for v in (point.s, point.z, move.s, move.z)
        )
        return _longest(s, ds, primal, self.cone.dual), _longest(z, dz, dual, not self.cone.dual)


def _spread(y: np.ndarray, margin: np.ndarray) -> np.ndarray:
    """The r with r + Σ (√(r² + y²) − y) = margin. Newton's steps fall toward it from above."""
    r = margin
    for _ in range(50):
        length = np.hypot(r, y)
        miss = r + (r * r / (length + y)).sum(axis=-2, keepdims=True) - margin
        r = r - miss / (1 + (r / length).sum(axis=-2, keepdims=True))
        if (miss <= 1e-10 * margin).all():
            break
    return r


def _longest(point: Pair, move: Pair, step: float, summed: bool) -> float:
    """The norm is convex along the move, so its tangents close in on the boundary from outside."""
    (t, X), (dt, dX) = point, move
    p, counted = X.shape[-2], X.shape[-2] if summed else 1
    if X.shape[-1] > 2 * p:
        small = np.linalg.qr(np.concatenate((X, dX), axis=-2).mT, mode="r").mT
        X, dX = small[:, :p], small[:, p:]
    for _ in range(30):
        U, _, directions = np.linalg.svd(X + step * dX, full_matrices=False)
        normal = U[..., :counted] @ directions[:, :counted]
        rate = float(((_inner(normal, dX) - dt) / (t - _inner(normal, X))).max())
        if not rate * step > 1 + 1e-5:
            break
        step = 1 / rate
    return step
