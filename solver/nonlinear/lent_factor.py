"""Our LDLᵀ, for the checker's quadratic model. Unlike its own, it keeps to the job's budget.

The factor only proposes directions, which the checker then tries with its own evaluator.
"""

import numpy as np
import scipy.sparse as sp

from ..certificate.inertia import Factor, Solve
from ..linalg.ldl import Ldl
from ..linalg.minimum_degree import FREE
from ..runtime.budget import Budget


def lent_factor(budget: Budget, above: sp.coo_array, n: int) -> Factor:
    size = above.shape[0]
    rows, columns = above.row.astype(np.int32), above.col.astype(np.int32)
    signs, stages = np.repeat([1.0, -1.0], [n, size - n]), np.full(size, FREE, np.int8)
    ldl, weights = (
        Ldl(rows, columns, above.data, signs, stages, budget, indefinite=True, threaded=True),
        np.ones(size),
    )

    def solve(right: np.ndarray) -> np.ndarray:
        solution = np.empty(size)
        ldl.solve(right, weights, -1, solution)
        return solution

    def factor(diagonal: np.ndarray) -> Solve | None:
        ldl.factor(diagonal)
        return solve if np.count_nonzero(ldl.numbers.pivots > 0) >= n else None

    return factor
