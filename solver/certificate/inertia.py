"""Factor a Newton system whose first n unknowns are variables, if it has n positive eigenvalues."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

Solve = Callable[[np.ndarray], np.ndarray]
Factor = Callable[[np.ndarray], Solve | None]  # with this diagonal
# From the entries above the diagonal, which are not repeated, and n.
Analyse = Callable[[sp.coo_array, int], Factor]

_DENSE_ROW = 200  # SuperLU's minimum degree takes quadratic time over a longer one


def dense_factor(K: np.ndarray, n: int) -> Factor:
    def factor(diagonal: np.ndarray) -> Solve | None:
        np.fill_diagonal(K, diagonal)
        blocks, exchanges, _ = lapack.dsytrf(K)
        # Each pivot of order 2 has one eigenvalue of each sign.
        if (blocks.diagonal()[exchanges > 0] > 0).sum() + (exchanges < 0).sum() // 2 < n:
            return None
        lu, order, singular = lapack.dgetrf(K)
        return None if singular else lambda right: lapack.dgetrs(lu, order, right)[0]

    return factor


def sparse_factor(above: sp.coo_array, n: int) -> Factor:
    """Without exchanges of rows, the pivots have the signs of the eigenvalues."""
    K = (above + above.T).tocsc()
    ordering = "COLAMD" if np.diff(K.indptr).max() > _DENSE_ROW else "MMD_AT_PLUS_A"
    options = {"SymmetricMode": True, "Equil": False}

    def factor(diagonal: np.ndarray) -> Solve | None:
        try:
            lu = splu((K + sp.diags_array(diagonal)).tocsc(), ordering, 0.0, 1, 1, options)
        except RuntimeError:  # it is singular
            return None
        return lu.solve if (lu.U.diagonal() > 0).sum() >= n else None

    return factor
