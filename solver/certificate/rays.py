"""The errors of a ray that is offered as proof of infeasibility or unboundedness.

A small ‖Aᵀz‖ proves little: z = 1e-11 would show that x ≥ 1e11 has no solution. The terms of each
sum must really cancel. Then the ray is exact for a matrix whose entries each differ from the given
ones by a tiny fraction of themselves, however rows and columns are scaled.

An interior-point ray also carries noise, which cancels with nothing. So entries that spoil a sum
are set to zero until none is left, and what remains must be a proof by itself.
"""

import numpy as np

from ..problem import Problem
from .layout import Layout
from .products import Products, dot, norm

NO_PROOF = 1.0  # the `cancellation` of a ray of which nothing remains
_MOST_ROUNDS = 200
# Sums must cancel this much better than bᵀz does. Otherwise z = (1 + 1e-7, 1) would show that
# x ≥ 1e11 and x ≤ 1e11 conflict.
_MARGIN = 1e-4
_ROUNDING = 4e-16


def measure_infeasibility(problem: Problem, z: np.ndarray, limit: float) -> dict[str, float]:
    layout, A = Layout(problem), Products(problem.A)
    return {
        "normalization": abs(dot(layout.b, z) + 1),
        "ray_residual": norm(A.transposed_times(z)[0]),
        "dual_cone": layout.outside(z, dual=True),
        "cancellation": _dual_cancellation(layout, A, z, limit),
    }


def measure_unboundedness(
    problem: Problem, x: np.ndarray, s: np.ndarray, limit: float
) -> dict[str, float]:
    layout, A, P = Layout(problem), Products(problem.A), Products(problem.P)
    c = problem.sign * problem.c
    Ax = np.where(layout.no_bound, 0.0, A.times(x)[0])
    return {
        "normalization": abs(dot(c, x) + 1),
        "ray_residual": norm(np.concatenate((Ax + s, P.times(x)[0]))),
        "primal_cone": layout.outside(s, dual=False),
        "cancellation": _primal_cancellation(layout, A, P, c, x, s, limit),
    }


def _dual_cancellation(layout: Layout, A: Products, z: np.ndarray, limit: float) -> float:
    """The largest |Aᵀz|ⱼ / (|A|ᵀ|z|)ⱼ, once z is free of noise."""
    if not np.isfinite(z).all():
        return np.inf
    z = z.copy()
    for _ in range(_MOST_ROUNDS):
        if not (layout.b * z < 0).any():
            break
        error = _ratio(*A.transposed_times(z))
        noise = layout.misfits(z, True, limit)
        if (failing := error > limit).any():
            noise |= A.times(failing.astype(float))[1] > 0
        if not noise.any():
            needed = _needed_cancellation(layout.b, z)
            if limit <= needed:
                return norm(error)
            if needed < _ROUNDING:
                break
            limit = needed
        z[noise] = 0.0
    return NO_PROOF


def _primal_cancellation(
    layout: Layout,
    A: Products,
    P: Products,
    c: np.ndarray,
    x: np.ndarray,
    s: np.ndarray,
    limit: float,
) -> float:
    """The largest |Ax + s|ᵢ / (|A||x|)ᵢ or |Px|ⱼ / (|P||x|)ⱼ, once x is free of noise.

    The given s only suggests where to look for a point of the cone that is so near to −Ax.
    """
    if not (np.isfinite(x).all() and np.isfinite(s).all()):
        return np.inf
    x, hint = x.copy(), s.copy()
    for _ in range(_MOST_ROUNDS):
        if not (c * x < 0).any():
            break
        v, scale = A.times(-x)
        wanted = np.where(layout.pinned(True), v, hint)
        wanted = np.where(layout.nonneg, np.maximum(v, 0), wanted)
        wanted[layout.pinned(False)] = 0.0
        nearest = wanted.clip(v - limit * scale, v + limit * scale)
        misfits = layout.misfits(nearest, False, limit)
        curvature = _ratio(*P.times(x))
        curved = curvature > limit
        if not (misfits.any() or curved.any()):
            needed = _needed_cancellation(c, x)
            if limit <= needed:
                return min(limit, max(norm(_ratio(nearest - v, scale)), norm(curvature)))
            if needed < _ROUNDING:
                break
            limit = needed
            continue
        hint[misfits] = 0.0
        failing = misfits & (np.abs(v) > limit * scale)
        x[A.transposed_times(failing.astype(float))[1] + P.times(curved.astype(float))[1] > 0] = 0.0
    return NO_PROOF


def _needed_cancellation(cost: np.ndarray, ray: np.ndarray) -> float:
    return -_MARGIN * dot(cost, ray) / dot(np.abs(cost), np.abs(ray))


def _ratio(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.abs(sums) / np.where(sizes > 0, sizes, 1.0)
