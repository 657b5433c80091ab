"""Take the rounding errors of the cones' scalings out of a complete direction."""

import math

import numpy as np

from ..compiled import lean_kernel, raw
from ..linalg.sparse import Csc, column_dot
from ..point import Point
from .newton import NewtonSystem

_DUAL_STEPS = 3


def mend_dual(system: NewtonSystem, weight: float, move: Point) -> None:
    """Rounding in a semidefinite dz shows only once it is complete: refine against it."""
    form = system.form
    miss, image = np.empty((2, len(form.c)))
    _dual_image(form.P, form.A, move.x, move.z, miss)
    miss = -weight * system.r_d - form.c * move.tau - miss
    system.error = math.sqrt((miss * miss).sum()) / system.dual_error
    for _ in range(_DUAL_STEPS):
        if system.error <= 1:
            return
        fix = system.solve_dual(miss)
        _dual_image(form.P, form.A, fix.x, fix.z, image)
        length = (miss * image).sum() / (image * image).sum()
        miss -= length * image
        error = math.sqrt((miss * miss).sum()) / system.dual_error
        if not error < 0.9 * system.error:
            return
        move.data += length * fix.data
        system.error = error


def mend_slack(system: NewtonSystem, weight: float, point: Point, move: Point) -> None:
    """Near a curved boundary H is huge along s, and H dz is noisy in that direction.

    So take that part of ds from the primal equation. A move along s keeps it in the cone.
    """
    form, starts = system.form, system.curved_starts
    if len(starts) > 1:
        miss = np.empty(system.explicit)
        mend_along_slack(
            form.A, form.b, starts, weight, system.r_p, point.s, move.tau, move.x, move.s, miss
        )


@lean_kernel
def _dual_image(P: Csc, A: Csc, dx: np.ndarray, dz: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(dx)):
        out[j] = column_dot(P, j, raw(dx)) + column_dot(A, j, raw(dz))


@lean_kernel
def mend_along_slack(
    A: Csc,
    b: np.ndarray,
    starts: np.ndarray,
    weight: float,
    r_p: np.ndarray,
    s: np.ndarray,
    dtau: float,
    dx: np.ndarray,
    ds: np.ndarray,
    miss: np.ndarray,
) -> None:
    first, stop = starts[0], starts[-1]
    for i in range(first, stop):
        miss[i] = b[i] * dtau - weight * r_p[i] - ds[i]
    for j in range(len(dx)):
        k = A.starts[j + 1] - 1
        while k >= A.starts[j] and raw(A.rows)[k] >= first:
            if raw(A.rows)[k] < stop:
                raw(miss)[raw(A.rows)[k]] -= raw(A.values)[k] * dx[j]
            k -= 1
    for k in range(len(starts) - 1):
        along = size = 0.0
        for i in range(starts[k], starts[k + 1]):
            along += raw(s)[i] * raw(miss)[i]
            size += raw(s)[i] ** 2
        share = min(max(along / size, -1e-3), 1e-3)
        for i in range(starts[k], starts[k + 1]):
            raw(ds)[i] += share * raw(s)[i]
