"""Tell whether an approximate ray is near an exact one, and make it as exact as can be.

The promise ‖Ax + s‖ ≤ 1e-6 with cᵀx = −1 is absolute, so in small units of cost it asks for all
sixteen digits. The checker still decides whether what comes out is a proof.
"""

import numpy as np
import scipy.sparse as sp

from .point import Point
from .presolve.form import Form
from .presolve.pipeline import Prepared
from .problem import NO_BOUND, NONNEG, ZERO, Problem

_ROUNDING, _GRAZING = 1e-15, 1e-3
_TIGHT = 1e-4  # an inequality whose slack is below this share of its terms holds with equality


def grazes(prepared: Prepared, point: Point, miss: float, primal: bool) -> bool:
    """Whether a ray may owe its progress to sliding along a curved boundary.

    A vector of size L that misses such a boundary by ε can make progress √(Lε) where no exact ray
    makes any. So with the progress scaled to 1, L times the `miss` must be well below 1.
    """
    form = prepared.form
    improving = primal != prepared.dualized
    curved = (point.s if improving else point.z)[form.zero + form.nonneg :]
    progress = (form.c * point.x if improving else form.b * point.z).sum()
    size = float(np.abs(curved).max(initial=0.0) / abs(progress))
    return not size * max(miss, _ROUNDING * size) < _GRAZING


def projected(form: Form, point: Point) -> Point:
    """Move x so that Px = 0, the equalities and the tight inequalities hold to rounding."""
    from scipy.sparse.linalg import lsmr

    n, linear = len(form.c), form.zero + form.nonneg
    A = form.A.to_scipy(len(form.b))
    P = form.P.to_scipy(n)
    tight = np.flatnonzero(point.s[:linear] <= _TIGHT * (abs(A) @ abs(point.x))[:linear])
    equations, ray = sp.vstack((sp.csr_array(A)[tight], P), format="csr"), Point(n, len(form.b))
    ray.data[:] = point.data
    for _ in range(2 if equations.nnz else 0):
        ray.x -= lsmr(equations, equations @ ray.x, atol=1e-12, btol=1e-12, maxiter=500)[0]
    ray.s[form.zero : linear] = np.maximum(-(A @ ray.x)[form.zero : linear], 0.0)
    return ray


def exact_slack(problem: Problem, x: np.ndarray) -> np.ndarray:
    """−Ax, brought into the linear cones: the slack that leaves no residual."""
    blocks, s = problem.blocks, -(problem.A @ x)
    nonneg = (blocks.code == NONNEG).repeat(blocks.dim)
    s[((blocks.code == ZERO) & ~blocks.dual).repeat(blocks.dim)] = 0.0
    s[nonneg & ((s < 0) | (problem.b >= NO_BOUND))] = 0.0
    return s
