"""The errors of a ray that is offered as proof of infeasibility or unboundedness.

A small ‖Aᵀz‖ proves little: z = 1e-11 would show that x ≥ 1e11 has no solution. The terms of each
sum must really cancel. Then the ray is exact for a matrix whose entries each differ from the given
ones by a tiny fraction of themselves, however rows and columns are scaled.

An interior-point ray also carries noise, which cancels with nothing. So entries that spoil a sum
are set to zero until none is left, and what remains must be a proof by itself.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..problem import Problem
from .layout import Layout
from .products import Products, dot, norm
from .repair import cleaner_rays

RAY_TOLERANCE = 1e-6
NO_PROOF = 1.0  # the `cancellation` of a ray of which nothing remains
_MOST_ROUNDS = 200
# Sums must cancel this much better than bᵀz does. Otherwise z = (1 + 1e-7, 1) would show that
# x ≥ 1e11 and x ≤ 1e11 conflict.
_MARGIN = 1e-3
_ROUNDING = 4e-16
# A search would find the loopholes in a loose limit, so a repaired ray must meet a tighter one.
_REPAIRED = 1e-9


class Demand(NamedTuple):
    cancellation: float
    repair: bool


def measure_infeasibility(problem: Problem, z: np.ndarray, demand: Demand) -> dict[str, float]:
    layout, A = Layout(problem), Products(problem.A)
    errors = {
        "normalization": abs(dot(layout.b, z) + 1),
        "ray_residual": norm(A.transposed_times(z)[0]),
        "dual_cone": layout.outside(z, dual=True),
    }

    def guesses() -> Iterator[np.ndarray]:
        return cleaner_rays(problem.A.T, z, lambda y: layout.misfits(y, True, _REPAIRED))

    return _with_cancellation(errors, partial(_dual_cancellation, layout, A), z, guesses, demand)


def measure_unboundedness(
    problem: Problem, x: np.ndarray, s: np.ndarray, demand: Demand
) -> dict[str, float]:
    layout, A, P = Layout(problem), Products(problem.A), Products(problem.P)
    c, ray = problem.sign * problem.c, np.concatenate((x, s))
    Ax = np.where(layout.no_bound, 0.0, A.times(x)[0])
    errors = {
        "normalization": abs(dot(c, x) + 1),
        "ray_residual": norm(np.concatenate((Ax + s, P.times(x)[0]))),
        "primal_cone": layout.outside(s, dual=False),
    }

    def misfits(y: np.ndarray) -> np.ndarray:
        return np.pad(layout.misfits(y[len(x) :], False, _REPAIRED), (len(x), 0))

    def guesses() -> Iterator[np.ndarray]:
        M = sp.block_array([[problem.A, sp.eye_array(len(s))], [problem.P, None]], format="csr")
        binding = np.pad(~layout.pinned(True), (0, len(x)), constant_values=True)
        return cleaner_rays(M[binding], ray, misfits)

    measure = partial(_primal_cancellation, layout, A, P, c)
    return _with_cancellation(errors, measure, ray, guesses, demand)


def _with_cancellation(
    errors: dict[str, float],
    measure: Callable[[np.ndarray, float], float],
    ray: np.ndarray,
    guesses: Callable[[], Iterator[np.ndarray]],
    demand: Demand,
) -> dict[str, float]:
    """Measure the ray, and if that alone fails it, rays nearby until one is a proof."""
    limit = demand.cancellation
    size = measure(ray, limit) if np.isfinite(ray).all() else np.inf
    if demand.repair and size == NO_PROOF and all(e <= RAY_TOLERANCE for e in errors.values()):
        sizes = (measure(guess, min(limit, _REPAIRED)) for guess in chain([ray], guesses()))
        size = next((size for size in sizes if size < NO_PROOF), NO_PROOF)
    return errors | {"cancellation": size}


def _dual_cancellation(layout: Layout, A: Products, z: np.ndarray, limit: float) -> float:
    """The largest |Aᵀz|ⱼ / (|A|ᵀ|z|)ⱼ, once z is free of noise."""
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
    layout: Layout, A: Products, P: Products, c: np.ndarray, ray: np.ndarray, limit: float
) -> float:
    """The largest |Ax + s|ᵢ / (|A||x|)ᵢ or |Px|ⱼ / (|P||x|)ⱼ, once x is free of noise.

    `ray` is x, then s, which only suggests where to look for a point of the cone near −Ax.
    """
    x, hint = np.split(ray.copy(), [len(c)])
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
