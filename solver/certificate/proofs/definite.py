"""Bound a symmetric matrix's least eigenvalue from below.

If S − σI = LLᵀ + E, that eigenvalue is at least σ − ‖E‖∞ (Rump, "Verification of positive
definiteness"). E is measured afterwards, so nothing is assumed of how L was found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import cho_solve
from scipy.sparse.linalg import splu

from ..exact import UNIT
from .intervals import TINY, NotProved, touches

_SMALL, _LARGEST_DENSE = 150, 6000
_DENSE_ROW = 200  # SuperLU's minimum degree takes quadratic time over a longer one
_LONG_COLUMN, _MOST_PRODUCTS, _MOST_ENTRIES = 60, 2e9, 4e7


class Cholesky(NamedTuple):
    """LLᵀ is near the matrix, with the rows of L in the matrix's own order."""

    L: Callable[[], sp.csr_array | np.ndarray]
    pivots: np.ndarray
    solve: Callable[[np.ndarray], np.ndarray]


def gram(B: sp.csr_array) -> sp.csr_array:
    """BBᵀ. Long columns that share their rows go through BLAS."""
    m, lengths = B.shape[0], np.bincount(B.indices, minlength=B.shape[1])
    products, long = lengths.astype(float) ** 2, lengths > _LONG_COLUMN
    (rows,) = touches(B, long).nonzero()
    k = len(rows)
    is_dense = k <= _LARGEST_DENSE and k * k * (40.0 + long.sum()) < 40 * products[long].sum()
    is_dense &= k * long.sum() <= _MOST_ENTRIES
    sparse_work = products[~long].sum() if is_dense else products.sum()
    if sparse_work > _MOST_PRODUCTS or products.max(initial=0) > _MOST_ENTRIES:
        raise NotProved(f"a matrix of order {m:,} is too dense to check")
    if not is_dense:
        return B @ B.T
    block, rest = B[rows][:, long].toarray(), B[:, ~long]
    ends = np.r_[0, np.bincount(rows, minlength=m).cumsum()] * k
    return rest @ rest.T + sp.csr_array(((block @ block.T).ravel(), np.tile(rows, k), ends), (m, m))


def cholesky(S: sp.csr_array, shift: float) -> Cholesky | None:
    """Of S − shift·I, if rounding lets it pass for positive definite."""
    n = S.shape[0]
    if n <= _SMALL or (n <= _LARGEST_DENSE and n * n < 20 * S.nnz):
        try:
            L = np.linalg.cholesky(S.toarray() - shift * np.eye(n))
        except np.linalg.LinAlgError:
            return None
        return Cholesky(
            lambda: L, L.diagonal() ** 2, lambda r: cho_solve((L.T, False), r, check_finite=False)
        )
    ordering = "COLAMD" if np.diff(S.indptr).max() > _DENSE_ROW else "MMD_AT_PLUS_A"
    options = {"SymmetricMode": True, "Equil": False}
    try:
        lu = splu(sp.csc_array(S - shift * sp.eye_array(n)), ordering, 0.0, options=options)
    except RuntimeError:  # it is singular
        return None
    pivots = lu.U.diagonal()
    if not (pivots > 0).all():
        return None

    def factor() -> sp.csr_array:
        return sp.csr_array(lu.L @ sp.diags_array(np.sqrt(pivots)))[lu.perm_c]

    return Cholesky(factor, pivots[lu.perm_c], lu.solve)


def least_eigenvalue(S: sp.csr_array, error: np.ndarray, shift: float) -> float:
    """A bound, under `shift`, for each symmetric matrix whose rows are within `error` of S's.

    `error` bounds the sum of a row's differences. The entries should be of size 1 at most.
    """
    if (factor := cholesky(S, shift)) is None:
        return -np.inf
    L, n = factor.L(), S.shape[0]
    if isinstance(L, np.ndarray):
        return float(_bound(S.toarray()[None], L[None], error, np.array([shift]))[0])
    sizes, shifted = abs(L), S - shift * sp.eye_array(n)
    gross = sizes @ sizes.sum(axis=0) + np.abs(shifted.diagonal())
    miss = abs(shifted - gram(L)).sum(axis=1) + (np.diff(L.indptr) + 2) * UNIT * gross
    return float(_less(np.array(shift), miss + error))


def are_definite(S: np.ndarray, error: np.ndarray) -> bool:
    """The same for a stack of dense matrices: whether all are positive definite."""
    n = S.shape[-1]
    shift = 2 * error.max(axis=-1) + 3 * (n + 2) * UNIT * np.trace(S, axis1=1, axis2=2)
    try:
        L = np.linalg.cholesky(S - shift[:, None, None] * np.eye(n))
    except np.linalg.LinAlgError:
        return False
    return bool((_bound(S, L, error, shift) > 0).all())


def _bound(S: np.ndarray, L: np.ndarray, error: np.ndarray, shift: np.ndarray) -> np.ndarray:
    n, sizes = S.shape[-1], np.abs(L)
    shifted = S - shift[:, None, None] * np.eye(n)
    gross = (sizes @ sizes.sum(axis=1)[:, :, None])[:, :, 0] + np.abs(shifted.diagonal(0, 1, 2))
    miss = np.abs(shifted - L @ L.mT).sum(axis=2) + (n + 2) * UNIT * gross
    return _less(shift, miss + error)


def _less(shift: np.ndarray, misses: np.ndarray) -> np.ndarray:
    """The factors cover the rounding of this, and of the misses: sums of positive terms."""
    return shift - 1e-6 * np.abs(shift) - 1.001 * misses.max(axis=-1) - TINY
