"""A barrier's gradient and Hessian, exact or estimated, and the coordinates that they define."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..standard.point import Point


class Derivatives(NamedTuple):
    """F₁, and G with GGᵀ = F₂, for consecutive cones of one size.

    In local coordinates s is √μ·Gᵀs and z is G⁻¹z/√μ; `scale` stands for √μ. If the barrier is
    that of the dual cone it is taken at z, and s and z swap roles.
    """

    rows: slice
    gradient: np.ndarray  # (cones, dim)
    root: np.ndarray  # (cones, dim, dim)
    of_dual: bool = False

    def of(self, v: np.ndarray) -> np.ndarray:
        return v[self.rows].reshape(self.gradient.shape)

    def scaling(self, scale: float) -> np.ndarray:
        """The matrices whose transposes do what `primal_local` does."""
        return np.linalg.inv(self.root.mT) / scale if self.of_dual else scale * self.root

    def primal_local(self, v: np.ndarray, scale: float) -> np.ndarray:
        return _solve(self.root, v) / scale if self.of_dual else scale * times(self.root.mT, v)

    def dual_local(self, v: np.ndarray, scale: float) -> np.ndarray:
        return scale * times(self.root.mT, v) if self.of_dual else _solve(self.root, v) / scale

    def dual_from_local(self, v: np.ndarray, scale: float) -> np.ndarray:
        return _solve(self.root.mT, v) / scale if self.of_dual else scale * times(self.root, v)

    def offset(self, point: Point, mu: float, sigma: float = 1.0) -> np.ndarray:
        """G⁻¹(z/μ + σF₁), which is zero at the central point for σμ."""
        partner = self.of(point.s if self.of_dual else point.z)
        return _solve(self.root, partner / mu + sigma * self.gradient)


def proximity(model: Sequence[Derivatives], point: Point, mu: float) -> float:
    """‖z + μF′(s)‖ in the dual local norm, over μ. Below 1 it proves that z is interior."""
    squares = sum(float(np.square(part.offset(point, mu)).sum()) for part in model)
    return math.sqrt(squares + (point.tau * point.kappa / mu - 1) ** 2)


def times(matrices: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.einsum("kij,kj->ki", matrices, v)


def _solve(matrices: np.ndarray, v: np.ndarray) -> np.ndarray:
    """An explicit inverse would lose all digits near an optimum."""
    if v.shape[1] == 1:
        return v / matrices[:, 0]
    return np.linalg.solve(matrices, v[..., None])[..., 0]
