"""What a method needs to know of a cone: a logarithmically homogeneous barrier F."""

from abc import ABC, abstractmethod

import numpy as np


class Barrier(ABC):
    """Each method takes any number of points, as an array of shape (count, dim).

    All but `contains` are defined inside the cone only. If `of_dual` is set, everything here
    describes the dual of the cone that the rows must lie in.
    """

    dim: int
    degree: float  # ν of one copy: F(tv) = F(v) − ν log t
    of_dual = False

    @abstractmethod
    def interior(self) -> np.ndarray:
        """One point well inside, of shape (dim,)."""

    @abstractmethod
    def contains(self, v: np.ndarray) -> np.ndarray:
        """Whether each point is strictly inside."""

    @abstractmethod
    def value(self, v: np.ndarray) -> np.ndarray:
        """Shape (count,)."""

    @abstractmethod
    def gradient(self, v: np.ndarray) -> np.ndarray:
        """Shape (count, dim)."""

    @abstractmethod
    def hessian(self, v: np.ndarray) -> np.ndarray:
        """Shape (count, dim, dim)."""

    def root(self, v: np.ndarray) -> np.ndarray:
        """An L with LLᵀ = ∇²F. One that avoids forming ∇²F stays exact nearer the boundary."""
        hessian = self.hessian(v)
        try:
            return np.linalg.cholesky(hessian)
        except np.linalg.LinAlgError:
            return np.linalg.cholesky(hessian * (1 + 1e-15 * self.dim * np.eye(self.dim)))


def outer(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    return u[:, :, None] * v[:, None, :]


def diagonal(v: np.ndarray) -> np.ndarray:
    return v[:, :, None] * np.eye(v.shape[1])
