"""σ_max(X) ≤ t, with F = −Σ log(t − σᵢ²/t) − log t over the singular values."""

import math

import numpy as np

from .base import Barrier


class MatrixNorm(Barrier):
    """The matrices that it hands out lie on their long side: `short` rows, `long` columns."""

    def __init__(self, rows: int, columns: int) -> None:
        self.short, self.long = sorted((rows, columns))
        self._turned = rows < columns
        self.dim, self.degree = 1 + rows * columns, 1 + self.short

    def split(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """t, with two more axes of length 1, and X. Any number of axes may lead."""
        sides = (self.long, self.short) if self._turned else (self.short, self.long)
        X = v[..., 1:].reshape(*v.shape[:-1], *sides)
        return v[..., :1, None], X.mT if self._turned else X

    def join(self, t: np.ndarray, X: np.ndarray) -> np.ndarray:
        v = np.empty((*X.shape[:-2], self.dim))
        head, body = self.split(v)
        head[...], body[...] = t, X
        return v

    def interior(self) -> np.ndarray:
        return np.r_[math.sqrt(self.degree), np.zeros(self.dim - 1)]

    def contains(self, v: np.ndarray) -> np.ndarray:
        t, X = self.split(np.where(np.isfinite(v).all(axis=1, keepdims=True), v, 0.0))
        return np.linalg.svdvals(X)[:, 0] < t[:, 0, 0]

    def value(self, v: np.ndarray) -> np.ndarray:
        t, sigma = v[:, :1], np.linalg.svdvals(self.split(v)[1])
        return -np.log((t - sigma) * (1 + sigma / t)).sum(axis=1) - np.log(t[:, 0])

    def gradient(self, v: np.ndarray) -> np.ndarray:
        t, X, W = self._parts(v)
        return self.join((self.short - 1) / t - 2 * t * trace(W), 2 * W @ X)

    def hessian(self, v: np.ndarray) -> np.ndarray:
        t, X, W = (part[:, None] for part in self._parts(v))
        dt, dX = self.split(np.eye(self.dim))
        dW = W @ (dX @ X.mT + X @ dX.mT) @ W - 2 * t * dt * (W @ W)
        head = (1 - self.short) * dt / t**2 - 2 * dt * trace(W) - 2 * t * trace(dW)
        return self.join(head, 2 * (dW @ X + W @ dX))

    def _parts(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """t, X and (t²I − XXᵀ)⁻¹."""
        t, X = self.split(v)
        U, sigma, _ = np.linalg.svd(X, full_matrices=False)
        return t, X, U / ((t - sigma[:, None]) * (t + sigma[:, None])) @ U.mT


def trace(matrices: np.ndarray) -> np.ndarray:
    return np.linalg.trace(matrices)[..., None, None]
