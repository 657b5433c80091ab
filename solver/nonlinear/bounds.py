"""What each step does for every bound. Bound k is side[k]·(v[at[k]] − limit[k]) ≥ 0, its room."""

import numpy as np

from ..runtime.compiled import kernel, lean_kernel

_RESOLVED = 1e-13  # of a limit: a point that is nearer has too few digits to tell how near
_MOST_STRAY = 1e10  # of z from μ/room


@lean_kernel
def longest_step(
    at: np.ndarray, side: np.ndarray, room: np.ndarray, move: np.ndarray, fraction: float
) -> float:
    """At most 1, and within this fraction of each room."""
    fastest = fraction
    for k in range(len(at)):
        fastest = max(fastest, -side[k] * move[at[k]] / room[k])
    return fraction / fastest


@kernel
def moved(
    at: np.ndarray,
    side: np.ndarray,
    limit: np.ndarray,
    v: np.ndarray,
    room: np.ndarray,
    move: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The new v and its room."""
    new_v, new_room = np.empty(len(v)), np.empty(len(at))
    for j in range(len(v)):
        new_v[j] = v[j] + move[j]
    for k in range(len(at)):
        new_room[k] = side[k] * (new_v[at[k]] - limit[k])
        if new_room[k] < 0:
            new_v[at[k]] = limit[k]
        if not new_room[k] > _RESOLVED * abs(limit[k]):
            new_room[k] = room[k] + side[k] * move[at[k]]
    return new_v, new_room


@kernel
def reset_slacks(
    at: np.ndarray,
    side: np.ndarray,
    inequalities: np.ndarray,
    v: np.ndarray,
    room: np.ndarray,
    residual: np.ndarray,
) -> None:
    """A slack takes its constraint's own value, if that leaves it half of its room."""
    first, change = len(v) - len(inequalities), np.zeros(len(v))
    for i in range(len(inequalities)):
        change[first + i] = residual[inequalities[i]]
    for k in range(len(at)):
        if side[k] * change[at[k]] < -0.5 * room[k]:
            change[at[k]] = 0.0
    for k in range(len(at)):
        room[k] += side[k] * change[at[k]]
    for i in range(len(inequalities)):
        residual[inequalities[i]] -= change[first + i]
        v[first + i] += change[first + i]


@kernel
def stepped_multipliers(
    at: np.ndarray,
    side: np.ndarray,
    z: np.ndarray,
    room: np.ndarray,
    new_room: np.ndarray,
    move: np.ndarray,
    mu: float,
    fraction: float,
) -> np.ndarray:
    """After Newton's step towards z·room = μ, with a length of its own that keeps them positive."""
    new_z, fastest = np.empty(len(z)), fraction
    for k in range(len(z)):
        new_z[k] = (mu - z[k] * side[k] * move[at[k]]) / room[k] - z[k]
        fastest = max(fastest, -new_z[k] / z[k])
    for k in range(len(z)):
        centre, stepped = mu / new_room[k], z[k] + fraction / fastest * new_z[k]
        new_z[k] = min(max(stepped, centre / _MOST_STRAY), centre * _MOST_STRAY)
    return new_z
