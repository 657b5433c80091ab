"""The membership tests of a cone: all that `monte_carlo` is told about it."""

import numpy as np

from ....cones.barrier import Barrier
from ....cones.conjugate import conjugate_point
from ....runtime.budget import Budget
from .oracle import Oracle, Test
from .side import Side

_SLOW_BATCH = 100


def membership_of(rows: slice, cone: Barrier, budget: Budget) -> tuple[Side, Oracle]:
    if oracle := oracle_of(cone):
        return Side(rows, oracle.interior, cone.contains, cone.of_dual), oracle
    # The dual of this cone has no test. So take the dual's universal barrier, on the other side:
    # its samples come from the cone itself. The cone's barrier only finds and vets the start.
    inside = cone.interior()[None]
    interior = -cone.gradient(inside)[0]

    def is_proven(y: np.ndarray) -> np.ndarray:
        return np.isfinite(conjugate_point(cone, y, inside.repeat(len(y), axis=0))[:, 0])

    def contains(v: np.ndarray) -> np.ndarray:
        found = []
        for first in range(0, len(v), _SLOW_BATCH):
            budget.pulse()
            found.append(cone.contains(v[first : first + _SLOW_BATCH]))
        return np.concatenate(found)

    oracle = Oracle("a cone", interior, None, contains, inside[0])
    return Side(rows, interior, is_proven, not cone.of_dual), oracle


def oracle_of(cone: Barrier) -> Oracle | None:
    """None if the dual has no test."""
    dual: Test | None = getattr(cone, "dual_contains", None)
    if dual is None:
        return None
    return Oracle(getattr(cone, "name", "a cone"), cone.interior(), cone.contains, dual)
