"""Anderson's acceleration of a fixed-point iteration v ← F(v), of type II (Walker and Ni)."""

import numpy as np
from scipy.linalg import blas, lapack

MEMORY = 10
_RIDGE = 1e-10  # of the trace, since the last residuals are nearly dependent


class Anderson:
    def __init__(self, size: int) -> None:
        self._images, self._residuals = np.empty((2, MEMORY, size))  # differences of each
        self._gram = np.zeros((MEMORY, MEMORY))
        self.forget()

    def forget(self) -> None:
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        self._count = 0

    def extrapolate(self, image: np.ndarray, residual: np.ndarray) -> np.ndarray | None:
        """The mix of the last images whose residuals mix to the least norm, if there is one."""
        last, self._last = self._last, (image, residual)
        if last is None or not len(image):
            return None
        new, self._count = self._count % MEMORY, self._count + 1
        np.subtract(image, last[0], out=self._images[new])
        np.subtract(residual, last[1], out=self._residuals[new])
        count = min(self._count, MEMORY)
        residuals, gram = self._residuals[:count].T, self._gram[:count, :count]
        gram[new] = gram[:, new] = blas.dgemv(1.0, residuals, residuals[:, new], trans=1)
        _, mix, failed = lapack.dposv(
            gram + _RIDGE * gram.trace() * np.eye(count),
            blas.dgemv(1.0, residuals, residual, trans=1),
        )
        return None if failed else blas.dgemv(-1.0, self._images[:count].T, mix, 1.0, image)
