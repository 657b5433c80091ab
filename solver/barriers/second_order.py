"""‖u‖ ≤ t, with F = −log(t² − ‖u‖²)."""

import math

import numpy as np

from .base import Barrier, outer


class SecondOrder(Barrier):
    degree = 2

    def __init__(self, dim: int) -> None:
        self.dim = dim
        self._signs = np.r_[1.0, -np.ones(dim - 1)]

    def interior(self) -> np.ndarray:
        return np.r_[math.sqrt(2), np.zeros(self.dim - 1)]

    def contains(self, v: np.ndarray) -> np.ndarray:
        return v[:, 0] > np.linalg.norm(v[:, 1:], axis=1)

    def value(self, v: np.ndarray) -> np.ndarray:
        return -np.log(_margin(v))

    def gradient(self, v: np.ndarray) -> np.ndarray:
        return -2 * self._signs * v / _margin(v)[:, None]

    def hessian(self, v: np.ndarray) -> np.ndarray:
        gradient = self.gradient(v)
        return outer(gradient, gradient) - 2 * np.diag(self._signs) / _margin(v)[:, None, None]

    def root(self, v: np.ndarray) -> np.ndarray:
        """A multiple of the Lorentz boost that takes v onto the axis."""
        length = np.sqrt(_margin(v))[:, None]
        normal = self._signs * v / length
        normal[:, 0] += 1
        boost = outer(normal, normal / normal[:, :1]) - np.diag(self._signs)
        return math.sqrt(2) / length[:, :, None] * boost


def _margin(v: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(v[:, 1:], axis=1)
    return (v[:, 0] - length) * (v[:, 0] + length)
