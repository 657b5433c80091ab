"""‖u‖ ≤ t, with F = −log(t² − ‖u‖²)."""

import math

import numpy as np

from ...barrier import outer
from ...entry import Entry, sized
from ...jordan import Spectrum, SymmetricBarrier

_ROOT_TWO = math.sqrt(2)


class SecondOrder(SymmetricBarrier):
    degree = 2

    def __init__(self, dim: int) -> None:
        self.dim = dim
        self._signs = np.r_[1.0, -np.ones(dim - 1)]

    def interior(self) -> np.ndarray:
        return np.r_[_ROOT_TWO, np.zeros(self.dim - 1)]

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
        return _ROOT_TWO / length[:, :, None] * boost

    def spectrum(self, v: np.ndarray) -> Spectrum:
        return Spins(v)


class Spins(Spectrum):
    """(t, u) has the eigenvalues (t ± ‖u‖)/√2, along the unit vectors (1, ±u/‖u‖)/√2."""

    def __init__(self, v: np.ndarray) -> None:
        length = np.linalg.norm(v[:, 1:], axis=1, keepdims=True)
        self.values = (v[:, :1] + length * (1, -1)) / _ROOT_TWO
        self._frame = np.zeros((*v.shape, 2))
        self._frame[:, 0] = 1 / _ROOT_TWO
        axis = v[:, 1:] / np.where(length > 0, length, 1.0) / _ROOT_TWO
        self._frame[:, 1:, 0], self._frame[:, 1:, 1] = axis, -axis

    def power(self, exponent: float) -> np.ndarray:
        return (self._frame * self.values[:, None] ** exponent).sum(axis=2)

    def quadratic(self, exponent: float, u: np.ndarray) -> np.ndarray:
        powers = self.values[:, :, None] ** exponent
        across = powers.prod(axis=1, keepdims=True)
        along = self._frame.swapaxes(1, 2) @ u
        return across * u + self._frame @ ((powers**2 - across) * along)


def _margin(v: np.ndarray) -> np.ndarray:
    length = np.linalg.norm(v[:, 1:], axis=1)
    return (v[:, 0] - length) * (v[:, 0] + length)


ENTRY = Entry(
    "‖u‖ ≤ t on rows (t, u).",
    ("dim",),
    sized,
    self_dual=True,
    interior=lambda cone, dual: np.eye(1, cone.dim)[0],
    barrier=lambda cone: SecondOrder(cone.dim),
    batch=f"{__name__}.batch:SecondOrder",
)
