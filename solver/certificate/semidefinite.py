"""Membership of the semidefinite cone, for a stack of packed matrices of one order."""

import math

import numpy as np
from scipy.linalg import eigvalsh, lapack

# NumPy batches small matrices. Larger ones go to SciPy's LAPACK, whose threads the solver uses.
_LARGEST_BATCHED = 32
# A diagonal entry this far below the largest is taken for noise in a ray that misses the cone.
_NOISE_STEP = 100.0


def shortfall(packed: np.ndarray, slack: float, floor: float) -> np.ndarray:
    """The least δ ≥ 0 with S + slack·diag(S) + δ·D ⪰ 0, for D = floor·I + |diag(S)|/1000.

    Dividing by D keeps a huge diagonal entry from drowning a small negative eigenvalue.
    """
    order = _order(packed)
    if not np.isfinite(packed).all():
        return np.full(len(packed), np.inf)
    if order > _LARGEST_BATCHED:
        return np.array([_large_shortfall(order, entries, slack, floor) for entries in packed])
    matrices = np.zeros((len(packed), order, order))
    matrices[:, np.tri(order, dtype=bool)] = packed
    _raise_diagonal(matrices, slack)
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        return -np.linalg.eigvalsh(_balanced(matrices, floor))[:, 0]
    return np.zeros(len(packed))


def blame(packed: np.ndarray) -> np.ndarray:
    """The rows and columns of the diagonal entries that are not positive, else of the smallest."""
    row, column = np.tril_indices(_order(packed))
    diagonal = packed[:, row == column]
    empty = diagonal <= 0
    forced = (empty[:, row] | empty[:, column]) & (packed != 0)
    smallest = np.where(empty, np.inf, diagonal).min(axis=1, keepdims=True)
    faint = diagonal <= _NOISE_STEP * smallest
    return np.where(forced.any(axis=1, keepdims=True), forced, faint[:, row] | faint[:, column])


def _order(packed: np.ndarray) -> int:
    return (math.isqrt(8 * packed.shape[1] + 1) - 1) // 2


def _raise_diagonal(matrices: np.ndarray, slack: float) -> np.ndarray:
    """Both the diagonal and the rest then carry the packing's factor of √2."""
    matrices.reshape(len(matrices), -1)[:, :: matrices.shape[1] + 1] *= math.sqrt(2) * (1 + slack)
    return matrices


def _large_shortfall(order: int, entries: np.ndarray, slack: float, floor: float) -> float:
    def unpacked() -> np.ndarray:
        return _raise_diagonal(lapack.dtpttr(order, entries)[0].T[None], slack)

    if lapack.dpotrf(unpacked()[0].T, lower=False, clean=False, overwrite_a=True)[1] == 0:
        return 0.0
    balanced = _balanced(unpacked(), floor)[0]
    return -eigvalsh(balanced, subset_by_index=(0, 0), overwrite_a=True, check_finite=False)[0]


def _balanced(matrices: np.ndarray, floor: float) -> np.ndarray:
    """D^-½ S D^-½ from the lower triangles of √2·S, with a unit pivot in each row of zeros."""
    index = np.arange(matrices.shape[1])
    weight = math.sqrt(2) * floor + np.abs(matrices[:, index, index]) / 1000
    factor = 1 / np.sqrt(np.maximum(weight, 1e-300))
    # An entry past the clip is far outside the cone either way.
    balanced = (matrices * factor[:, :, None] * factor[:, None, :]).clip(-1e100, 1e100)
    balanced[:, index, index] += ~(matrices.any(axis=1) | matrices.any(axis=2))
    return balanced
