"""The objective's matrix: symmetric, and convex to within rounding."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from .arrays import columns_of, from_triplets
from .fields import shown

_ASYMMETRY = 1e-9
# P passes if it is positive definite once each diagonal entry has grown by these shares of
# itself and of the largest entry. The first is blind to the units of the variables.
_OWN_SHARE = 1e-9
_LARGEST_SHARE = 1e-13
# Files often round a singular P to six digits. What that can explain passes with a warning.
_ROUNDING, _MOST_ROUNDING = 5e-6, 1e-4
_DENSE_ORDER = 300


def symmetric(P: sp.csc_array) -> sp.csc_array:
    """Both triangles, from the upper one or from a matrix that is symmetric to rounding."""
    rows, cols, values = P.indices, columns_of(P), P.data
    if not (rows > cols).any():
        return mirrored(rows, cols, values, P.shape[0]) if (rows < cols).any() else P
    difference = (P - P.T).tocoo()
    if not difference.nnz:
        return P
    i, j = difference.row, difference.col
    root = np.sqrt(np.abs(P.diagonal()))
    scale = np.maximum(root[i] * root[j], np.abs(P[i, j]))
    allowed = _ASYMMETRY * scale + 1e-15 * np.abs(values).max()
    faulty = np.flatnonzero(np.abs(difference.data) > allowed)
    if len(faulty):
        a, b = sorted((int(i[faulty[0]]), int(j[faulty[0]])))
        raise InputError(
            f"P: is not symmetric: P[{a}][{b}] is {P[a, b]:.15g} but P[{b}][{a}] is "
            f"{P[b, a]:.15g}. Give the upper triangle or the whole symmetric matrix"
        )
    return mirrored(rows, cols, np.where(rows == cols, values, values / 2), P.shape[0])


def mirrored(rows: np.ndarray, cols: np.ndarray, values: np.ndarray, order: int) -> sp.csc_array:
    """The symmetric matrix in which each entry off the diagonal also stands for its mirror."""
    upper = from_triplets(np.minimum(rows, cols), np.maximum(rows, cols), values, (order, order))
    rows, cols, values = upper.indices, columns_of(upper), upper.data
    off = rows != cols
    return from_triplets(
        np.concatenate([rows, cols[off]]),
        np.concatenate([cols, rows[off]]),
        np.concatenate([values, values[off]]),
        (order, order),
    )


def check_convex(P: sp.csc_array, sense: str, names: Sequence[str] | None) -> list[str]:
    """Refuse a symmetric P that is not convex (concave for "max"), and return any warning."""
    shape, sign = ("convex", "positive") if sense == "min" else ("concave", "negative")
    fault = f"P: the quadratic objective is not {shape}, as sense {sense!r} needs"
    n, rows, cols = P.shape[0], P.indices, columns_of(P)
    values = P.data / np.abs(P.data).max() * (1 if sense == "min" else -1)
    off = rows != cols
    diagonal = np.bincount(cols[~off], values[~off], n) * (1 + _OWN_SHARE) + _LARGEST_SHARE
    if diagonal.min() <= 0:
        k = int(diagonal.argmin())
        variable = shown(names[k]) if names else k
        raise InputError(f"{fault}: the diagonal entry of variable {variable} is {P[k, k]:.6g}")
    rows, cols, values = rows[off], cols[off], values[off]
    if (np.bincount(cols, np.abs(values), n) <= diagonal).all():
        return []
    root = np.sqrt(diagonal)
    values = values / (root[rows] * root[cols])
    spread = np.bincount(cols, np.abs(values), n)
    if spread.max() <= 1 or _definite(rows, cols, values):
        return []
    root = np.sqrt(1 + np.minimum(_ROUNDING * (1 + spread), _MOST_ROUNDING))
    if not _definite(rows, cols, values / (root[rows] * root[cols])):
        raise InputError(f"{fault}: its matrix is not {sign} semidefinite")
    return [
        f"P is {sign} semidefinite only up to rounding in about its sixth digit; "
        "the optimum is global only up to that error"
    ]


def _definite(rows: np.ndarray, cols: np.ndarray, values: np.ndarray) -> bool:
    """Whether the identity plus these off-diagonal entries is positive definite."""
    if np.abs(values).max() >= 1:
        return False
    coupled, cols = np.unique(cols, return_inverse=True)
    rows, n = coupled.searchsorted(rows), len(coupled)
    if n <= _DENSE_ORDER or len(values) > 0.02 * n * n:
        dense = np.eye(n)
        dense[rows, cols] = values
        try:
            np.linalg.cholesky(dense)
        except np.linalg.LinAlgError:
            return False
        return True
    from scipy.sparse.linalg import splu  # slow to import, and seldom needed

    whole = from_triplets(rows, cols, values, (n, n)) + sp.eye_array(n, format="csc")
    try:
        factors = splu(
            whole, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
        )
    except RuntimeError:  # a zero pivot
        return False
    # With pivots from the diagonal alone, their signs are those of the eigenvalues.
    return bool((factors.perm_r == factors.perm_c).all() and (factors.U.diagonal() > 0).all())
