"""The curvature of sums of products of affine functions, such as x² − xy + y²."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

_MOST_PRODUCTS = 1e8
_FORGIVEN, _MARGIN = 1e-15, 1e-13  # of the sizes in a row of the matrix


def definite_signs(
    owners: np.ndarray, weights: np.ndarray, U: sp.csr_array, V: sp.csr_array, count: int
) -> np.ndarray:
    """For each of `count` forms Σ weight·(u·x)(v·x): 1 or −1 if it is semidefinite so, else 0.

    `owners` has the form of each term. A form that is written out entry by entry may be singular,
    to the rounding of its entries. Any other must be definite by a margin, since multiplying out
    10¹⁶(x − y)² − x² would lose the part that is concave.
    """
    lengths = np.diff(U.indptr), np.diff(V.indptr)
    if lengths[0].astype(float) @ lengths[1] > _MOST_PRODUCTS:
        return np.zeros(count)
    is_factored = np.bincount(owners, np.minimum(*lengths) > 1, count) > 0
    # Each form gets its own copy of its variables, and so a block of one matrix.
    width = U.shape[1]
    keys = [owners.repeat(k) * width + M.indices for k, M in zip(lengths, (U, V), strict=True)]
    copies, places = np.unique(np.concatenate(keys), return_inverse=True)
    U, V = (
        sp.csr_array((M.data, columns, M.indptr), (len(owners), len(copies)))
        for M, columns in zip((U, V), np.split(places, [len(keys[0])]), strict=True)
    )
    half, gross = (
        U.T @ sp.diags_array(weights) @ V,
        abs(U).T @ sp.diags_array(abs(weights)) @ abs(V),
    )
    H, gross, blocks = half + half.T, gross + gross.T, copies // width
    signs = np.where(np.bincount(blocks, H.diagonal(), count) < 0, -1.0, 1.0)
    diagonal, sizes = signs[blocks] * H.diagonal(), gross.sum(axis=1)
    signs[blocks[~((diagonal > 0) & np.isfinite(sizes)) & (sizes != 0)]] = 0
    if not len(kept := np.flatnonzero((signs[blocks] != 0) & (sizes != 0))):
        return signs
    blocks, unit = blocks[kept], sp.diags_array(diagonal[kept] ** -0.5)
    H, gross = (unit @ sp.csr_array(M)[kept][:, kept] @ unit for M in (H, gross))
    shift = np.where(
        is_factored[blocks], -_MARGIN * gross.sum(axis=1), _FORGIVEN * abs(H).sum(axis=1)
    )
    shifted = sp.diags_array(signs[blocks]) @ H + sp.diags_array(shift)
    signs[blocks[~_has_positive_pivot(sp.csc_array(shifted))]] = 0
    return signs


def _has_positive_pivot(matrix: sp.csc_array) -> np.ndarray:
    """For each row, in an elimination that stays on the diagonal."""
    try:
        factor = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # singular
        return np.zeros(matrix.shape[0], bool)
    return (factor.perm_r == factor.perm_c) & (factor.U.diagonal()[factor.perm_c] > 0)
