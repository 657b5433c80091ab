"""One side's equations, in the posted units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

ROUNDING = float(np.finfo(float).eps)


@dataclass(frozen=True)
class Equations:
    """My + the `addends` = 0, for a vector y that ends with s or z."""

    M: sp.csr_array
    addends: tuple[np.ndarray, ...]
    limits: Callable[[np.ndarray], np.ndarray]  # on the residuals at y
    natural: np.ndarray  # the natural size of each sum
    unit: np.ndarray  # and of each entry of y

    def residual(self, y: np.ndarray) -> np.ndarray:
        """Rounded as the checker rounds it: each product, and then each sum from left to right."""
        M = self.M
        rows = np.arange(M.shape[0]).repeat(np.diff(M.indptr))
        total = np.bincount(rows, M.data * y[M.indices], M.shape[0]).astype(float)
        return sum(self.addends, total)

    def gross(self, y: np.ndarray) -> np.ndarray:
        """The sum of the sizes of each equation's terms."""
        return sum(map(np.abs, self.addends), abs(self.M) @ np.abs(y))

    def hold(self, y: np.ndarray, or_share: float = 0.0) -> bool:
        """Whether each residual is within its limit, or within this share of its terms."""
        limit = np.maximum(self.limits(y), or_share * self.gross(y))
        return bool((np.abs(self.residual(y)) <= limit).all())
