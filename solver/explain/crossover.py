"""From a complementary pair inside the optimal faces to a basis, by Megiddo's two pushes.

The primal push moves variables to their bounds until the rest are independent. The dual push then
brings the basic variables' reduced costs to zero. Neither changes the objective.
"""

import numpy as np

from .simplex import Simplex, first_block, significant

_TOLERANCE = 1e-9  # how far a push may overstep a bound; the simplex method mends it
_EXCHANGE = 1e-4  # the least pivot for which a basic variable at its bound gives up its place


def cross_over(simplex: Simplex, reduced: np.ndarray) -> None:
    """`reduced` holds the interior point's reduced costs, in the program's own units."""
    v, lower, upper = simplex.v, simplex.lower, simplex.upper
    reduced = reduced * simplex.unit / simplex.cost_unit
    nearest = np.where(v - lower <= upper - v, lower, upper)
    pressure = np.where(nearest == lower, reduced, -reduced)
    room = np.abs(v - nearest)
    inside = room > np.maximum(pressure, 1e-12)
    v[~inside] = nearest[~inside]
    reduced[inside | ((pressure < 0) & (lower < upper))] = 0.0
    _push_primal(simplex, inside, room, np.where(lower == upper, np.inf, np.abs(reduced)))
    _push_dual(simplex, reduced, nearest)


def _push_primal(
    simplex: Simplex, inside: np.ndarray, room: np.ndarray, pressure: np.ndarray
) -> None:
    v, lower, upper, heads = simplex.v, simplex.lower, simplex.upper, simplex.basis.heads
    waiting = np.flatnonzero(inside & ~simplex.basic)
    for j in waiting[np.argsort(-room[waiting], kind="stable")].tolist():
        simplex.budget.pulse()
        column = simplex.basis.column(j)
        size = np.abs(column)
        idle = np.where(inside[heads], 0.0, size)
        if (best := idle.max()) > _EXCHANGE * max(size.max(), 1e-3):
            position = int(np.where(idle >= 0.3 * best, pressure[heads], -1.0).argmax())
            k = heads[position]
            v[k] = lower[k] if v[k] - lower[k] <= upper[k] - v[k] else upper[k]
            simplex.pivot(position, j, column)
            continue
        direction = -1.0 if v[j] - lower[j] <= upper[j] - v[j] else 1.0
        bounds = lower[heads], upper[heads]
        steps = (
            simplex.move(j, way, column, bounds, _TOLERANCE) for way in (direction, -direction)
        )
        if all(step == np.inf for step in steps):
            # The feasible set holds a whole line, so this free variable may as well be zero.
            v[heads] += v[j] * column
            v[j] = 0.0
        inside[j] = simplex.basic[j]


def _push_dual(simplex: Simplex, reduced: np.ndarray, nearest: np.ndarray) -> None:
    v, lower, upper, heads = simplex.v, simplex.lower, simplex.upper, simplex.basis.heads
    for position in np.flatnonzero(np.abs(reduced[heads]) > _TOLERANCE).tolist():
        simplex.budget.pulse()
        j = heads[position]
        change = -np.sign(reduced[j]) * (simplex.Mt @ simplex.basis.row(position))
        change[simplex.basic] = 0.0
        moving = significant(change)
        moving = moving[np.where(change[moving] < 0, (v < upper)[moving], (v > lower)[moving])]
        rate = change[moving]
        step, k = first_block(
            -np.sign(rate) * reduced[moving], np.abs(rate), _TOLERANCE, abs(reduced[j])
        )
        reduced += step * change
        reduced[j] -= step * np.sign(reduced[j])
        if k is not None:
            entering = int(moving[k])
            column = simplex.basis.column(entering)
            if position in significant(column):
                reduced[entering], v[j] = 0.0, nearest[j]
                simplex.pivot(position, entering, column)
