"""The semidefinite scaling Γ(V) = sym(S⁻¹VZ) for S = [tI X; Xᵀ tI], seen from t and X.

Neither matrix is formed: with E the identity on X's long side,

    S⁻¹ = [I; −Xᵀ/t] M [I, −X/t] + E/t,    Z = [I; Kᵀ] N [I, K] + rE,

where M and N have the short side. E's share of the traces is counted once rather than once for
each column. Then Z = S⁻¹ gives the Hessian of the barrier of the `matrix_norm` cone.
"""

from typing import NamedTuple

import numpy as np

Pair = tuple[np.ndarray, np.ndarray]  # t, with two more axes of length 1, and X


def inner(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...ij->...", A, B)[..., None, None]


def trace(matrices: np.ndarray) -> np.ndarray:
    return np.linalg.trace(matrices)[..., None, None]


class Scaling(NamedTuple):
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

    def triangle(self, dt: np.ndarray, dX: np.ndarray) -> np.ndarray:
        """An upper triangular R with Γ = RᵀR, in the basis of these moves."""
        parts = [part.reshape(*part.shape[:2], -1) for part in self.halves(dt, dX)]
        return np.linalg.qr(np.concatenate(parts, axis=2).mT, mode="r")

    def times(self, dt: np.ndarray, dX: np.ndarray) -> Pair:
        t, X, r, K, M_root, N_root = self
        corner, left, right, head = self.halves(dt, dX)
        corner = M_root.mT @ corner @ N_root
        left = np.sqrt(r) * M_root.mT @ left + corner @ K
        right = N_root.mT / np.sqrt(t) @ right
        head = np.sqrt(r / t) * head + trace(corner) - inner(left, X) / t + inner(right, K)
        return head, left + right - corner.mT @ (X / t)

    def within(self, *more: np.ndarray) -> tuple["Scaling", np.ndarray]:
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
