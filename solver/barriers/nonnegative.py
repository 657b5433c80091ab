"""v ≥ 0, one row a copy, with F = −log v."""

import numpy as np

from .base import Barrier


class Nonnegative(Barrier):
    dim, degree = 1, 1

    def interior(self) -> np.ndarray:
        return np.ones(1)

    def contains(self, v: np.ndarray) -> np.ndarray:
        return v[:, 0] > 0

    def value(self, v: np.ndarray) -> np.ndarray:
        return -np.log(v[:, 0])

    def gradient(self, v: np.ndarray) -> np.ndarray:
        return -1 / v

    def hessian(self, v: np.ndarray) -> np.ndarray:
        return (1 / v**2)[:, :, None]
