"""The membership tests of a cone: all that `monte_carlo` is told about it."""

import math
from functools import partial

import numpy as np

from ..barriers import Barrier
from ..barriers.exponential import Exponential
from ..barriers.power import Power
from ..barriers.semidefinite import Semidefinite
from .custom_cone import CustomBarrier
from .oracle import Oracle

_FROM_DUAL_EXP = np.array([[1.0, -1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])


def oracle_of(cone: Barrier) -> Oracle:
    if isinstance(cone, CustomBarrier):
        return Oracle(cone.name, cone.interior(), cone.contains, cone.dual_contains)
    if isinstance(cone, Semidefinite):
        test = partial(_has_positive_pivots, cone.order)
        return Oracle("a cone", cone.interior(), test, test)
    # Each of these duals is a linear image of its cone.
    image = np.eye(cone.dim)
    if isinstance(cone, Exponential):
        image = _FROM_DUAL_EXP
    elif isinstance(cone, Power):
        image = np.diag([1 / cone.alpha, 1 / (1 - cone.alpha), 1.0])
    return Oracle("a cone", cone.interior(), cone.contains, lambda y: cone.contains(y @ image))


def _has_positive_pivots(order: int, v: np.ndarray) -> np.ndarray:
    """Eliminate in all the packed matrices at once: far quicker than LAPACK on each."""
    entries = {
        (i, j): v[:, i * (i + 1) // 2 + j] * (1.0 if i == j else math.sqrt(0.5))
        for i in range(order)
        for j in range(i + 1)
    }
    inside = np.ones(len(v), dtype=bool)
    for k in range(order):
        inside &= entries[k, k] > 0
        pivot = np.where(inside, entries[k, k], np.inf)
        for i in range(k + 1, order):
            factor = entries[i, k] / pivot
            for j in range(k + 1, i + 1):
                entries[i, j] -= factor * entries[j, k]
    return inside
