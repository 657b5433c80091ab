"""‖u‖∞ ≤ t, as the inequalities ±uᵢ ≤ t.

The dual is ‖u‖₁ ≤ t, as ±uᵢ ≤ wᵢ and Σ wᵢ ≤ t with new variables w.
"""

import numpy as np

from ...problem import Cone
from ..entry import Entry, sized
from ..lift import Lift, pushing


def _contains(cone: Cone, v: np.ndarray, dual: bool) -> np.ndarray:
    sizes = np.abs(v[:, 1:])
    return (sizes.sum(axis=1) if dual else sizes.max(axis=1, initial=0)) <= v[:, 0]


def _interior(cone: Cone, dual: bool) -> np.ndarray:
    return np.eye(1, cone.dim)[0]


def inequalities(cone: Cone) -> Lift:
    lift, n = Lift(cone.dim, pushing(cone, _contains, _interior)), cone.dim - 1
    if not n:
        lift.require([Cone("nonneg", 1)], [0])
        return lift
    bounds = lift.variables(n) if cone.dual else lift.repeated(0, n)
    pairs = np.c_[bounds, 1 + np.arange(n)].repeat(2, axis=0)
    signs = np.tile([[1, 1], [1, -1]], (n, 1))
    lift.require_sums([Cone("nonneg", 2 * n)], np.arange(2 * n)[:, None], pairs, signs)
    if cone.dual:
        lift.require_sums([Cone("nonneg", 1)], 0, np.r_[0, bounds], np.r_[1, -np.ones(n)])
    return lift


ENTRY = Entry(
    "max |uᵢ| ≤ t on rows (t, u).", ("dim",), sized, lift=inequalities, interior=_interior
)
