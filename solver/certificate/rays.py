"""The errors of a ray that is offered as proof of infeasibility or unboundedness.

A small ‖Aᵀz‖ proves little: z = 1e-11 would show that x ≥ 1e11 has no solution. The terms of each
sum must really cancel. Then the ray is exact for a matrix whose entries each differ from the given
ones by a tiny fraction of themselves, or are negligible and taken for zero.

An interior-point ray also carries noise, which cancels with nothing. So entries that spoil a sum
are set to zero until none is left, and what remains must be a proof by itself.
"""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from ..noise import without_noise
from ..problem import NEGLIGIBLE, Problem
from .exact import UNIT, addend, settle
from .layout import Layout
from .products import Products, dot, norm
from .repair import cleaner_rays
from .rotated import rotated_along
from .sliding import ROUNDING, needed_cancellation

RAY_TOLERANCE = 1e-6
NO_PROOF = 1.0  # the `cancellation` of a ray of which nothing remains
_MOST_ROUNDS = 200
# Half is for the sums, and half for what the cones forgive: the ray is exact within 1e-12.
CANCELLATION = 5e-13
_FLAT = 1e-15  # of the sizes of its terms: xᵀPx is then zero to rounding
_STRAYED = 1e-9  # an entry of a guess that is further outside its cone was noise


def measure_infeasibility(
    problem: Problem, z: np.ndarray, limit: float, repair: bool
) -> dict[str, float]:
    layout = Layout(problem)
    residual, gross = Products(problem.A).transposed_times(z)
    settle(residual, gross, len(z), [RAY_TOLERANCE], lambda: [(problem.A.T, z)])
    errors = {
        "normalization": _normalization(layout.b, z),
        "ray_residual": norm(residual) * (1 + UNIT),
        "dual_cone": layout.outside(z, dual=True),
    }

    if (clean := without_noise(problem)) is not problem:
        problem, layout = clean, Layout(clean)

    def cancellation(problem: Problem, layout: Layout, z: np.ndarray) -> float:
        readings = _readings(problem, layout)
        return _first_proof(_dual_cancellation(layout, Products(A), z, limit) for A, _ in readings)

    def measure(z: np.ndarray) -> float:
        size = cancellation(problem, layout, z)
        if size < NO_PROOF and (rotated := rotated_along(problem, z)):
            turned = rotated.problem
            size = max(size, cancellation(turned, Layout(turned), rotated.multipliers(z)))
        return size

    return _with_cancellation(errors, measure, z, nearby_farkas_rays(problem, z), repair)


def measure_unboundedness(
    problem: Problem, x: np.ndarray, s: np.ndarray, limit: float, repair: bool
) -> dict[str, float]:
    layout, c = Layout(problem), problem.sign * problem.c
    (Ax, gross), (Px, curvature) = Products(problem.A).times(x), Products(problem.P).times(x)
    Ax[layout.no_bound] = gross[layout.no_bound] = 0.0
    Ax += s
    gross += np.abs(s)
    settle(
        Ax, gross, len(x) + 1, [RAY_TOLERANCE], lambda: [(layout.binding(problem.A), x), addend(s)]
    )
    settle(Px, curvature, len(x), [RAY_TOLERANCE], lambda: [(problem.P, x)])
    errors = {
        "normalization": _normalization(c, x),
        "ray_residual": norm(np.concatenate((Ax, Px))) * (1 + UNIT),
        "primal_cone": layout.outside(s, dual=False),
    }

    def cancellation(problem: Problem, layout: Layout, ray: np.ndarray) -> float:
        return _first_proof(
            _primal_cancellation(layout, Products(A), Products(P), c, ray, limit)
            for A, P in _readings(problem, layout)
        )

    def measure(ray: np.ndarray) -> float:
        size, (x, s) = cancellation(problem, layout, ray), np.split(ray, [len(c)])
        if size < NO_PROOF and (rotated := rotated_along(problem, s)):
            turned = rotated.problem
            size = max(size, cancellation(turned, Layout(turned), np.r_[x, rotated.rows @ s]))
        return size

    ray = np.concatenate((x, s))
    return _with_cancellation(errors, measure, ray, nearby_improving_rays(problem, ray), repair)


def nearby_farkas_rays(problem: Problem, z: np.ndarray) -> Iterator[np.ndarray]:
    """Guesses at a cleaner ray, which may be no proof."""
    layout = Layout(problem)
    for A, _ in _readings(problem, layout):
        yield from cleaner_rays(
            A.T, layout.b, z, layout.batches, lambda y: layout.misfits(y, True, _STRAYED)
        )


def nearby_improving_rays(problem: Problem, ray: np.ndarray) -> Iterator[np.ndarray]:
    """Likewise. A `ray` is x, then s."""
    layout, (m, n) = Layout(problem), problem.A.shape

    def misfits(y: np.ndarray) -> np.ndarray:
        return np.pad(layout.misfits(y[n:], False, _STRAYED), (n, 0))

    batches = [batch._replace(rows=n + batch.rows) for batch in layout.batches]
    binding = np.pad(~layout.pinned(True), (0, n), constant_values=True)
    for A, P in _readings(problem, layout):
        M = sp.block_array([[A, sp.eye_array(m)], [P, None]], format="csr")
        yield from cleaner_rays(M[binding], np.pad(problem.c, (0, m)), ray, batches, misfits)


def _normalization(cost: np.ndarray, ray: np.ndarray) -> float:
    one = np.ones(1)
    miss, gross = one + dot(cost, ray), one + dot(np.abs(cost), np.abs(ray))
    settle(miss, gross, len(ray) + 1, [RAY_TOLERANCE], lambda: [(cost[None], ray), addend(one)])
    return norm(miss) * (1 + UNIT)


def _readings(problem: Problem, layout: Layout) -> Iterator[tuple[sp.csc_array, sp.csc_array]]:
    """A and P as posted, and then without their negligible entries, if they have any."""
    problem = without_noise(problem)
    yield problem.A, problem.P
    A, P = _without_negligible(problem.A, layout), _without_negligible(problem.P)
    if A.nnz + P.nnz < problem.A.nnz + problem.P.nnz:
        yield A, P


def _first_proof(sizes: Iterator[float]) -> float:
    return next((size for size in sizes if size < NO_PROOF), NO_PROOF)


def _without_negligible(matrix: sp.csc_array, layout: Layout | None = None) -> sp.csc_array:
    """Without the entries that are negligible beside both their row and their column."""
    sizes = np.abs(matrix.data)
    if not sizes.min(initial=np.inf) <= NEGLIGIBLE * sizes.max(initial=0.0):
        return matrix
    entries, (in_row, in_column) = matrix.tocoo(copy=True), map(np.zeros, matrix.shape)
    np.maximum.at(in_row, entries.row, sizes)
    np.maximum.at(in_column, entries.col, sizes)
    if layout is not None:
        layout.share_scales(in_row)
    entries.data[sizes <= NEGLIGIBLE * np.minimum(in_row[entries.row], in_column[entries.col])] = 0
    entries.eliminate_zeros()
    return entries.tocsc()


def _with_cancellation(
    errors: dict[str, float],
    measure: Callable[[np.ndarray], float],
    ray: np.ndarray,
    guesses: Iterator[np.ndarray],
    repair: bool,
) -> dict[str, float]:
    """Measure the ray, and if that alone fails it, rays nearby until one is a proof."""
    size = measure(ray) if np.isfinite(ray).all() else np.inf
    if repair and size == NO_PROOF and all(e <= RAY_TOLERANCE for e in errors.values()):
        size = _first_proof(map(measure, guesses))
    return errors | {"cancellation": size}


def _dual_cancellation(layout: Layout, A: Products, z: np.ndarray, limit: float) -> float:
    """The largest |Aᵀz|ⱼ / (|A|ᵀ|z|)ⱼ, once z is free of noise."""
    z = z.copy()
    for _ in range(_MOST_ROUNDS):
        if limit < ROUNDING or not (layout.b * z < 0).any():
            break
        error = _ratio(*A.transposed_times(z))
        noise = layout.misfits(z, True, limit)
        if (failing := error > limit).any():
            noise |= A.times(failing.astype(float))[1] > 0
        if not noise.any():
            needed = needed_cancellation(layout, A.matrix, z, norm(error), layout.b, z, dual=True)
            if limit <= needed:
                return norm(error)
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
        if limit < ROUNDING or not (c * x < 0).any():
            break
        v, scale = A.times(-x)
        wanted = np.where(layout.pinned(True), v, hint)
        wanted = np.where(layout.nonneg, np.maximum(v, 0), wanted)
        wanted[layout.pinned(False)] = 0.0
        nearest = wanted.clip(v - limit * scale, v + limit * scale)
        misfits = layout.misfits(nearest, False, limit)
        Px, gross = P.times(x)
        curvature = _ratio(Px, gross)
        curved = curvature > limit
        if not (misfits.any() or curved.any()):
            if dot(x, Px) > _FLAT * dot(np.abs(x), gross):
                break
            error = min(limit, max(norm(_ratio(nearest - v, scale)), norm(curvature)))
            needed = needed_cancellation(layout, A.matrix, nearest, error, c, x, dual=False)
            if limit <= needed:
                return error
            limit = needed
            continue
        hint[misfits] = 0.0
        failing = misfits & (np.abs(v) > limit * scale)
        x[A.transposed_times(failing.astype(float))[1] + P.times(curved.astype(float))[1] > 0] = 0.0
    return NO_PROOF


def _ratio(sums: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return np.abs(sums) / np.where(sizes > 0, sizes, 1.0)
