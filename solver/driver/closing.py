"""Time to keep back from a limit, where it takes seconds to stop and to check a point."""

import numpy as np

from ..problem import Problem
from .choice import block_orders

# A factor of Z may be under way, and the checker factors both S and Z.
_FLOPS_PER_SECOND, _ROWS_PER_SECOND = 5e10, 4e6
_OVERRUN = 0.5  # seconds that nobody minds
_MOST_SHARE = 0.5  # of the limit


def closing_seconds(problem: Problem, limit: float) -> float:
    if len(problem.b) < _ROWS_PER_SECOND / 10:
        return 0.0
    flops = float(np.sum(block_orders(problem) ** 3))
    needed = flops / _FLOPS_PER_SECOND + len(problem.b) / _ROWS_PER_SECOND
    return min(max(needed - _OVERRUN, 0.0), _MOST_SHARE * limit)
