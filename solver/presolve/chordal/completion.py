"""Fill in a matrix that is known on a tree of cliques, so that it is positive semidefinite."""

import numpy as np
from scipy.linalg import blas, lapack

from .cliques import Clique

_ROUNDING = 1e-14


def complete(matrix: np.ndarray, cliques: list[Clique]) -> None:
    """Write the completion of largest determinant (Grone, Johnson, Sá and Wolkowicz).

    Nodes are numbered clique by clique, and both triangles are given. Overlapping cliques agree
    only up to the dual residual, so the diagonal is first raised until each is definite.
    """
    raised, diagonal = _ROUNDING * np.abs(matrix.diagonal()) + 1e-300, matrix.reshape(-1)
    for clique in cliques:
        nodes = clique.nodes
        block = matrix[nodes[:, None], nodes]
        if lapack.dpotrf(block)[1]:
            least = lapack.dsyev(block, compute_v=0)[0][0]
            raised[nodes] = np.maximum(raised[nodes], _ROUNDING * block.max() - 1.5 * least)
    diagonal[:: len(matrix) + 1] += raised
    for shared, own, _ in cliques:
        if len(shared):
            new, known = slice(own[0], own[-1] + 1), matrix[shared]
            _, weights, failed = lapack.dposv(known[:, shared], known[:, new])
            if not failed:
                rows = blas.dgemm(1.0, known[:, : own[0]].T, weights)
                rows[shared] = known[:, new]
                matrix[: own[0], new], matrix[new, : own[0]] = rows, rows.T
