"""Take the rounding errors of the cones' scalings out of a complete direction."""

import math

import numpy as np

from ..linalg.refinement import minimize_residual
from ..linalg.sparse import Csc, column_dot
from ..runtime.compiled import lean_kernel, raw
from ..runtime.dispatch import machine_code
from ..standard.point import Point, inner_product, split
from .sparse import SparseSystem

_DUAL_STEPS = 60
_STRETCH, _LEAST_GAIN = 6, 0.8  # so many steps must cut the error to this share
_KEPT_NUMBERS = 8_000_000  # in earlier steps


def refine_dual(system: SparseSystem, dual: np.ndarray, move: Point) -> None:
    """Rounding in a semidefinite dz shows only once it is complete: refine against it.

    Near the end the Schur complement's small eigenvalues drown in its rounding, but products with
    A and G still see them. So a minimal-residual method (GCR) on those products recovers them.
    """
    form, miss, width = system.form, np.empty(len(move.x)), len(move.data)
    size = machine_code(dual_miss)(form.P, form.A, form.c, dual, move.data, miss)
    system.error, errors = size / system.allowed[0], [size / system.allowed[0]]
    if not system.error > 1:
        return
    basis = np.empty((min(2 + _KEPT_NUMBERS // width, _DUAL_STEPS), width + len(miss)))
    while errors[-1] > 1 and len(errors) <= _DUAL_STEPS:
        count, nothing = (len(errors) - 1) % len(basis), np.zeros(len(move.z))
        fix = system.solve(miss, nothing, nothing, -1)
        basis[count, :width] = fix.data
        dual_miss(form.P, form.A, form.c, np.zeros(len(miss)), fix.data, basis[count, width:])
        basis[count, width:] *= -1
        if (norm := minimize_residual(basis.ravel(), count, miss, move.data)) < 0:
            break
        errors.append(norm / system.allowed[0])
        if len(errors) > _STRETCH and errors[-1] > _LEAST_GAIN * errors[-_STRETCH - 1]:
            break
        system.budget.pulse()
    system.error = errors[-1]


@lean_kernel
def dual_miss(
    P: Csc, A: Csc, c: np.ndarray, dual: np.ndarray, move: np.ndarray, miss: np.ndarray
) -> float:
    """Also returns its 2-norm."""
    dx, _, dz = split(move, len(c))
    for j in range(len(c)):
        image = column_dot(P, j, raw(dx)) + column_dot(A, j, raw(dz))
        miss[j] = dual[j] - c[j] * move[-2] - image
    return math.sqrt(inner_product(miss, miss))


@lean_kernel
def refine_slack(
    A: Csc,
    b: np.ndarray,
    starts: np.ndarray,
    weight: float,
    r_p: np.ndarray,
    point: np.ndarray,
    move: np.ndarray,
    miss: np.ndarray,
) -> None:
    """Near a curved boundary H is huge along s, and H dz is noisy in that direction.

    So take that part of ds from the primal equation. A move along s keeps it in the cone.
    """
    if len(starts) == 1:
        return
    (_, s, _), (dx, ds, _) = split(point, len(A.starts) - 1), split(move, len(A.starts) - 1)
    first, stop, dtau = starts[0], starts[-1], move[-2]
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
