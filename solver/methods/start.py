"""Where the homogeneous method starts. Any interior point is valid; a good one saves iterations."""

import numpy as np

from ..cones.batch import Batch
from ..kkt.newton import NewtonSystem
from ..point import Point
from ..presolve.form import Form


def unit_start(form: Form, batches: list[Batch], primal: float = 1.0, dual: float = 1.0) -> Point:
    """The point on the central path at which x = 0."""
    point = Point(len(form.c), len(form.b))
    for batch in batches:
        batch.add_unit(point.s, primal)
        batch.add_unit(point.z, dual)
    point.data[-2:] = 1.0, primal * dual
    return point


def least_squares_start(form: Form, batches: list[Batch], system: NewtonSystem) -> Point:
    """Mehrotra's start: the least s and z that meet the equations, shifted into the cones."""
    n, m = len(form.c), len(form.b)
    point, move, nothing = unit_start(form, batches), Point(n, m), np.zeros(max(n, m))
    unit, linear = point.s.copy(), slice(form.zero, form.zero + form.nonneg)
    # A very loose inequality must not pull x toward its far side.
    looseness = np.maximum(form.b[linear] / 1e3, 1.0)
    point.s[linear], point.z[linear] = looseness, 1 / looseness
    system.scale(point)
    system.factor()
    quadratic = len(form.P.rows) > 0 and 1
    system.set_residuals(form.c if quadratic else nothing[:n], -form.b, 1.0, 1.0)
    system.solve(1.0, nothing[:m], -1, move)
    system.complete(1.0, nothing[:m], move)
    point.x[:], point.s[:] = move.x, move.s
    if not quadratic:
        system.set_residuals(form.c, nothing[:m], 1.0, 1.0)
        system.solve(1.0, nothing[:m], -1, move)
    point.z[:] = move.z
    degree = sum(batch.degree for batch in batches)
    if not degree:
        return point
    point.s[linear] /= looseness
    point.z[linear] *= looseness
    for v in (point.s, point.z):
        least = min(batch.least_eigenvalue(v) for batch in batches)
        v += unit * max(-1.5 * least, 1e-2)
    products = 0.5 * _dot(point.s, point.z)
    s_shift, z_shift = products / _dot(unit, point.z), products / _dot(unit, point.s)
    point.s += 1.0 * s_shift * unit
    point.z += 1.0 * z_shift * unit
    point.s[linear] *= looseness
    point.z[linear] /= looseness
    point.data[-1] = _dot(point.s, point.z) / degree * 1.0
    return point if np.isfinite(point.data.sum()) else unit_start(form, batches)


def _dot(a: np.ndarray, b: np.ndarray) -> float:
    """Not by NumPy's BLAS, whose threads would compete with those of SciPy's."""
    return float((a * b).sum())
