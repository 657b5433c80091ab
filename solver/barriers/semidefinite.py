"""S ⪰ 0, packed as in a `psd` cone, with F = −log det S."""

import math

import numpy as np

from .base import Barrier


class Semidefinite(Barrier):
    def __init__(self, order: int) -> None:
        self.order = self.degree = order
        self._row, self._column = np.tril_indices(order)
        self._weight = np.where(self._row == self._column, 1.0, math.sqrt(2))
        self.dim = len(self._row)

    def interior(self) -> np.ndarray:
        return (self._row == self._column).astype(float)

    def contains(self, v: np.ndarray) -> np.ndarray:
        return self._eigenvalues(v)[:, 0] > 0

    def value(self, v: np.ndarray) -> np.ndarray:
        return -np.log(self._eigenvalues(v)).sum(axis=1)

    def gradient(self, v: np.ndarray) -> np.ndarray:
        return -self._inverse(v)[:, self._row, self._column] * self._weight

    def hessian(self, v: np.ndarray) -> np.ndarray:
        return self._congruence(self._inverse(v))

    def root(self, v: np.ndarray) -> np.ndarray:
        values, vectors = np.linalg.eigh(self._matrices(v))
        values = np.maximum(values, 1e-17 * values[:, -1:])
        return self._congruence(vectors / np.sqrt(values)[:, None])

    def _congruence(self, M: np.ndarray) -> np.ndarray:
        """The matrix of V ↦ MVMᵀ."""
        i, j = self._row, self._column
        top, bottom = M[:, i], M[:, j]
        products = top[:, :, i] * bottom[:, :, j] + top[:, :, j] * bottom[:, :, i]
        return products * np.outer(self._weight, self._weight / 2)

    def _matrices(self, v: np.ndarray) -> np.ndarray:
        matrices = np.empty((len(v), self.order, self.order))
        matrices[:, self._row, self._column] = v / self._weight
        matrices[:, self._column, self._row] = v / self._weight
        return matrices

    def _eigenvalues(self, v: np.ndarray) -> np.ndarray:
        finite = np.isfinite(v).all(axis=1, keepdims=True)
        return np.linalg.eigvalsh(self._matrices(np.where(finite, v, 0.0)))

    def _inverse(self, v: np.ndarray) -> np.ndarray:
        inverse = np.linalg.inv(self._matrices(v))
        return (inverse + inverse.swapaxes(1, 2)) / 2
