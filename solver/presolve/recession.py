"""Rows of semidefinite blocks that cannot keep a problem from being strictly feasible.

A column that only adds to diagonal entries can raise them as far as it likes, so a block is
definite if it is so without their rows and columns. Without those, further columns may be like it.
The highest moments of a polynomial relaxation go this way, and they are most of its columns.
"""

import numpy as np

from ..linalg.svec import indices_of_rows
from ..problem import PSD, Problem

_MOST_ROUNDS = 30  # each passes over all of A


def loose_rows(problem: Problem) -> np.ndarray:
    A, blocks, m = problem.A, problem.blocks, len(problem.b)
    (rows,) = (blocks.code == PSD).repeat(blocks.dim).nonzero()
    start = blocks.start.repeat(blocks.dim)[rows]
    # The diagonal entries in each entry's row and column. Other rows have none.
    ends = np.full((2, m), m)
    ends[:, rows] = [start + k * (k + 3) // 2 for k in indices_of_rows(rows - start)]
    (i, j), column = ends[:, A.indices], np.arange(A.shape[1]).repeat(np.diff(A.indptr))
    signs, raised = np.sign(A.data) * (i == A.indices) * (i == j), np.zeros(m + 1, bool)
    for _ in range(_MOST_ROUNDS):
        left = ~(raised[i] | raised[j])
        total, count = (np.bincount(column, left * each) for each in (signs, 1.0))
        if not (found := left & (np.abs(total) == count)[column]).any():
            break
        raised[A.indices[found]] = True
    return raised[ends].any(axis=0)
