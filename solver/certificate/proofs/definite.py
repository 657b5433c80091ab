"""Bound a symmetric matrix's least eigenvalue from below.

If S − σI = LLᵀ + E, that eigenvalue is at least σ − ‖E‖∞ (Rump, "Verification of positive
definiteness"). E is measured afterwards, so nothing is assumed of how L was found.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import spilu, splu

from ..exact import UNIT
from .intervals import TINY, NotProved, magnitudes, touches

Matrix: TypeAlias = sp.csr_array | np.ndarray
_SMALL, _LARGEST_DENSE = 150, 6000
_DENSE_ROW = 200  # SuperLU's minimum degree takes quadratic time over a longer one
_SYMMETRIC, _MOST_FILL = {"SymmetricMode": True, "Equil": False}, 2e7
_LONG_COLUMN, _MOST_PRODUCTS, _MOST_ENTRIES = 60, 2e9, 4e7


def gram(B: sp.csr_array, entries: float = np.inf) -> Matrix:
    """BBᵀ, with at most this many entries. Long columns that share their rows go through BLAS."""
    m, n = B.shape
    if m <= _SMALL and m * n <= 4 * _SMALL**2:
        return (block := B.toarray()) @ block.T
    lengths = np.bincount(B.indices, minlength=n)
    products, long = lengths.astype(float) ** 2, lengths > _LONG_COLUMN
    (rows,) = touches(B, long).nonzero()
    k, width = len(rows), float(long.sum())
    fits = k <= _LARGEST_DENSE and k * width <= _MOST_ENTRIES
    is_dense = fits and k * k * (40 + width) < 40 * products[long].sum()
    work = products[~long].sum() if is_dense else products.sum()
    if work > _MOST_PRODUCTS or (not is_dense and min(work, m * m, entries) > _MOST_ENTRIES):
        raise NotProved(f"a matrix of order {m:,} is too dense to check")
    if not is_dense:
        return B @ B.T
    block, rest = B[rows][:, long].toarray(), B[:, ~long]
    if k == m:
        return (rest @ rest.T).toarray() + block @ block.T
    ends = np.r_[0, np.bincount(rows, minlength=m).cumsum()] * k
    return rest @ rest.T + sp.csr_array(((block @ block.T).ravel(), np.tile(rows, k), ends), (m, m))


class Cholesky(NamedTuple):
    """A factorization of S − σI, whose pivots are in the order of S's rows.

    `bound` gives a number that is no more than the least eigenvalue of any symmetric matrix near
    S. It takes the most by which the differences in each row add up. S is of size about 1.
    """

    pivots: np.ndarray
    solve: Callable[[np.ndarray], np.ndarray]
    bound: Callable[[np.ndarray], float]


def cholesky(S: Matrix, shift: float) -> Cholesky | None:
    """None unless rounding lets S − shift·I pass for positive definite."""
    n = S.shape[0]
    if isinstance(S, np.ndarray):
        return _dense_cholesky(S, shift)
    if n <= _SMALL or (n <= _LARGEST_DENSE and n * n < 5 * S.nnz):
        return _dense_cholesky(S.toarray(), shift)
    shifted = sp.csr_array(S - shift * sp.eye_array(n, format="csr"))
    order, ordering = np.arange(n), "MMD_AT_PLUS_A"
    if (is_long := np.diff(shifted.indptr) > _DENSE_ROW).any():
        order, ordering = _long_rows_last(shifted, is_long), "NATURAL"
        shifted = shifted[order][:, order].sorted_indices()
    try:
        if n * n <= _MOST_FILL:
            lu = splu(shifted.T, ordering, 0.0, 1, 1, _SYMMETRIC)
        else:  # this drops what does not fit, and so bounds the time and the memory
            room = max(_MOST_FILL / shifted.nnz, 2.0)
            lu = spilu(shifted.T, 0.0, room, "basic,area", ordering, 0.0, 1, 1, _SYMMETRIC)
    except RuntimeError:  # it is singular
        return None
    pivots, places = lu.U.diagonal(), order.argsort()
    if not (pivots > 0).all():
        return None

    def bound(error: np.ndarray) -> float:
        L = lu.L.tocsr()[lu.perm_c]
        L.data *= np.sqrt(pivots)[L.indices]
        gross = gram_rounding(L) + UNIT * np.abs(shifted.diagonal())
        miss = abs(shifted - gram(L, 2 * L.nnz)).sum(axis=1) + gross
        return float(_less(np.array(shift), miss + error[order]))

    return Cholesky(pivots[lu.perm_c][places], lambda right: lu.solve(right[order])[places], bound)


def _long_rows_last(S: sp.csr_array, is_long: np.ndarray) -> np.ndarray:
    """The others by minimum degree, which SuperLU gives only with a factor: so an empty one."""
    (short,) = (~is_long).nonzero()
    if len(short):
        pattern = S[short][:, short].astype(bool) + 2.0 * _DENSE_ROW * sp.eye_array(len(short))
        lu = spilu(pattern.tocsc(), 1.0, 1, None, "MMD_AT_PLUS_A", 0.0, 1, 1, _SYMMETRIC)
        short = short[lu.perm_c.argsort()]
    return np.r_[short, is_long.nonzero()[0]]


def _dense_cholesky(S: np.ndarray, shift: float) -> Cholesky | None:
    R, failed = lapack.dpotrf(S - shift * np.eye(len(S)))
    if failed:
        return None
    return Cholesky(
        R.diagonal() ** 2,
        lambda right: lapack.dpotrs(R, right)[0],
        lambda error: float(_bound(S[None], R.T[None], error, np.array([shift]))[0]),
    )


def gram_rounding(B: sp.csr_array) -> np.ndarray:
    """The most by which the rounding errors in each row of `gram(B)` add up."""
    columns = np.bincount(B.indices, np.abs(B.data), B.shape[1])
    return (np.diff(B.indptr) + 2) * UNIT * (magnitudes(B) @ columns) + TINY


def least_eigenvalue(S: Matrix, error: np.ndarray, shift: float) -> float:
    """A bound from below, which is just under `shift` if S has no eigenvalue under that."""
    factor = cholesky(S, shift)
    return -np.inf if factor is None else factor.bound(error)


def are_definite(S: np.ndarray, error: np.ndarray) -> bool:
    """Whether all in a stack of dense matrices are positive definite, with all that are near."""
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
