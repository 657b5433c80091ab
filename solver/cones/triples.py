"""The batch of exponential or of power cones: three rows each, and no self-scaled barrier.

F is the barrier of the dual cone. The conjugate points s̃ = −∇F(z) and z̃, with −∇F(z̃) = s, give the
primal-dual scaling of Dahl and Andersen: Hz = s, Hz̃ = s̃, and H as near μ∇²F(z) as that allows.
Within this file α = 0 stands for the exponential cone.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.compiled import inlined, inner, lean_kernel
from ..runtime.team import pieces_of, shared
from ..standard.point import Point
from .batch import Batch, Group, Pattern
from .types.exp import kernels as exponential
from .types.pow import kernels as power
from .vec3 import Vec3, cross, dot, load, plus, store, times

_TRUSTED_SHARE = 1e-2
_BELOW, _BESIDE = np.array([[1, 2, 2], [0, 0, 1]], np.int32)


class TripleScaling(NamedTuple):
    start: int
    alphas: np.ndarray
    terms: np.ndarray  # the costly part of F(z)
    products: np.ndarray  # 3/s̃ᵀz̃
    roots: np.ndarray  # three vectors for each cone, whose outer products sum to H


class Triples(Batch):
    symmetric = False

    def __init__(self, start: int, group: Group) -> None:
        super().__init__(start, group)
        count = len(group.dims)
        self.degree = 3 * count
        self.scaling = TripleScaling(
            start, group.alphas, np.empty(count), np.empty(count), np.empty(9 * count)
        )
        self._first_extra = -1

    def pattern(self, first_extra: int, careful: bool) -> Pattern:
        self._first_extra = first_extra if careful else -1
        heads = np.arange(self.rows.start, self.rows.stop, 3, dtype=np.int32)[:, None]
        rows, columns = (heads + _BELOW).ravel(), (heads + _BESIDE).ravel()
        if not careful:
            return Pattern(rows, columns)
        extras = first_extra + np.arange(len(heads))
        own = np.arange(self.rows.start, self.rows.stop)
        return Pattern(np.r_[rows, own], np.r_[columns, extras.repeat(3)], np.ones(len(heads)))

    def project(self, v: np.ndarray, out: np.ndarray) -> None:
        _project_all(self.scaling, v, out)

    def add_unit(self, v: np.ndarray, amount: float) -> None:
        _add_unit(self.scaling, v, amount)

    def scale(self, point: Point, diagonal: np.ndarray, entries: np.ndarray) -> bool:
        self.least_product = scale_all(self.scaling, point.s, point.z)
        write_entries(self.scaling, self._first_extra, diagonal, entries)
        return self.least_product > 0

    def corrector_rhs(self, point: Point, predictor: Point, mu: float, target: np.ndarray) -> None:
        corrector_rhs_all(self.scaling, point.s, point.z, predictor.s, predictor.z, mu, target)

    def complete(self, target: np.ndarray, move: Point) -> None:
        complete_all(self.scaling, target, move.z, move.s)

    def longest_steps(
        self, point: Point, move: Point, primal: float, dual: float
    ) -> tuple[float, float]:
        return (
            longest_in_all(self.scaling, False, point.s, move.s, primal),
            longest_in_all(self.scaling, True, point.z, move.z, dual),
        )


@inlined
def _costly_term(alpha: float, z: Vec3) -> float:
    return power.costly_term(alpha, z) if alpha else exponential.costly_term(z)


@inlined
def _in_dual_cone(alpha: float, z: Vec3, term: float) -> bool:
    return power.in_dual_cone(z, term) if alpha else exponential.in_dual_cone(z, term)


@inner
def _inside(alpha: float, dual: bool, v: Vec3) -> bool:
    if dual:
        return _in_dual_cone(alpha, v, _costly_term(alpha, v))
    return power.in_cone(alpha, v) if alpha else exponential.in_cone(v)


@inlined
def _conjugate_of_dual(alpha: float, z: Vec3, term: float) -> Vec3:
    return (
        power.conjugate_of_dual(alpha, z, term) if alpha else exponential.conjugate_of_dual(z, term)
    )


@inner
def _inverse_hessian(alpha: float, z: Vec3, term: float, r: Vec3) -> Vec3:
    if alpha:
        return power.inverse_hessian(alpha, z, term, r)
    return exponential.inverse_hessian(z, term, r)


@lean_kernel
def _add_unit(scaling: TripleScaling, v: np.ndarray, amount: float) -> None:
    for k in range(len(scaling.alphas)):
        row, alpha = scaling.start + 3 * k, scaling.alphas[k]
        store(v, row, plus(load(v, row), amount, power.unit(alpha) if alpha else exponential.UNIT))


@inlined
def _roots(alpha: float, s: Vec3, z: Vec3, term: float) -> tuple[Vec3, Vec3, Vec3, float]:
    """H = ssᵀ/sᵀz + δsδsᵀ/δsᵀδz + μaaᵀ/aᵀ∇²F⁻¹a, with δs = s − μs̃, δz = z − μz̃, a = z × δz.

    Also returns 3/s̃ᵀz̃, which is μ on the central path and falls as the pair leaves it.
    """
    mu = dot(s, z) / 3
    z_conjugate = (
        power.conjugate_of_primal(alpha, s) if alpha else exponential.conjugate_of_primal(s)
    )
    s_off, z_off = plus(s, -mu, _conjugate_of_dual(alpha, z, term)), plus(z, -mu, z_conjugate)
    # Near the boundary δz is nearly parallel to z. Only the rest of it keeps a normal to both.
    distance = dot(s_off, z_off)
    normal = cross(z, plus(z_off, -dot(z_off, z) / dot(z, z), z))
    gross = abs(s[0] * z[0]) + abs(s[1] * z[1]) + abs(s[2] * z[2])
    normal_size = dot(normal, _inverse_hessian(alpha, z, term, normal))
    if distance > max(1e-6 * mu, 1e-15 * gross) and normal_size > 0:
        second, product = times(1 / math.sqrt(distance), s_off), mu / (1 + distance / (3 * mu))
    else:
        # On the central path that is 0/0, and its limit is μ∇²F(z) across z.
        one, other = (-z[1] / z[0], 1.0, 0.0), (-z[2] / z[0], 0.0, 1.0)
        image = _inverse_hessian(alpha, z, term, one)
        second, product = times(math.sqrt(mu / abs(dot(one, image))), one), mu
        normal = plus(other, -dot(other, image) / dot(one, image), one)
        normal_size = abs(dot(normal, _inverse_hessian(alpha, z, term, normal)))
    third = times(math.sqrt(mu / normal_size), normal)
    return times(1 / math.sqrt(3 * mu), s), second, third, product


@lean_kernel
def scale_all(scaling: TripleScaling, s: np.ndarray, z: np.ndarray) -> float:
    """Returns the least 3/s̃ᵀz̃, or 0 if the point is not interior."""
    count, least = len(scaling.alphas), math.inf
    if _scale(count, pieces_of(64 * count), scaling, s, z):
        return 0.0
    for product in scaling.products:
        least = min(least, product)
    return least


@shared
@inner
def _scale(
    begin: int, end: int, scaling: TripleScaling, all_s: np.ndarray, all_z: np.ndarray
) -> float:
    """1 if a point is outside, and else 0."""
    for k in range(begin, end):
        row, alpha = scaling.start + 3 * k, scaling.alphas[k]
        s, z = load(all_s, row), load(all_z, row)
        term = scaling.terms[k] = _costly_term(alpha, z)
        if not (_inside(alpha, False, s) and _in_dual_cone(alpha, z, term)):
            return 1.0
        a, b, c, product = _roots(alpha, s, z, term)
        if not dot(a, a) + dot(b, b) + dot(c, c) < math.inf:
            return 1.0
        store(scaling.roots, 9 * k, a)
        store(scaling.roots, 9 * k + 3, b)
        store(scaling.roots, 9 * k + 6, c)
        scaling.products[k] = product
    return 0.0


@lean_kernel
def write_entries(
    scaling: TripleScaling, first_extra: int, diagonal: np.ndarray, entries: np.ndarray
) -> None:
    """With extra unknowns, each takes over the one huge eigenvalue of its cone, which is near s."""
    count, roots = len(scaling.alphas), scaling.roots
    for k in range(count):
        a, b, c = load(roots, 9 * k), load(roots, 9 * k + 3), load(roots, 9 * k + 6)
        if first_extra >= 0:
            mix = dot(a, a), dot(a, b), dot(a, c)
            mix = times(1 / math.sqrt(dot(mix, mix)), mix)
            huge = plus(plus(times(mix[0], a), mix[1], b), mix[2], c)
            size, across = dot(huge, huge), plus(b, -mix[1], huge)
            rest = plus(c, -mix[2], huge)
            share = min(math.sqrt((dot(across, across) + dot(rest, rest)) / size), 0.9)
            a, b, c = (
                plus(a, (share - 1) * mix[0], huge),
                plus(b, (share - 1) * mix[1], huge),
                plus(c, (share - 1) * mix[2], huge),
            )
            diagonal[first_extra + k] = -size * (1 - share * share)
            store(entries, 3 * (count + k), times(math.sqrt(size) * (1 - share * share), huge))
        x, y, t = (a[0], b[0], c[0]), (a[1], b[1], c[1]), (a[2], b[2], c[2])
        store(diagonal, scaling.start + 3 * k, (dot(x, x), dot(y, y), dot(t, t)))
        store(entries, 3 * k, (-dot(x, y), -dot(x, t), -dot(y, t)))


@lean_kernel
def corrector_rhs_all(
    scaling: TripleScaling,
    all_s: np.ndarray,
    all_z: np.ndarray,
    all_ds: np.ndarray,
    all_dz: np.ndarray,
    mu: float,
    target: np.ndarray,
) -> None:
    # Far from the central path the expansion misleads, and would push a cone further out.
    trusted = 0.0
    for product in scaling.products:
        trusted += _TRUSTED_SHARE * product / len(scaling.products)
    count = len(scaling.alphas)
    _corrector_rhs(
        count, pieces_of(64 * count), scaling, all_s, all_z, all_ds, all_dz, mu, trusted, target
    )


@shared
@inner
def _corrector_rhs(
    begin: int,
    end: int,
    scaling: TripleScaling,
    all_s: np.ndarray,
    all_z: np.ndarray,
    all_ds: np.ndarray,
    all_dz: np.ndarray,
    mu: float,
    trusted: float,
    target: np.ndarray,
) -> None:
    for k in range(begin, end):
        row, alpha, term = scaling.start + 3 * k, scaling.alphas[k], scaling.terms[k]
        z, ds, dz = load(all_z, row), load(all_ds, row), load(all_dz, row)
        if scaling.products[k] < trusted:
            bend = 0.0, 0.0, 0.0
        elif alpha:
            bend = power.third_order(alpha, z, term, dz, ds)
        else:
            bend = exponential.third_order(z, term, dz, ds)
        central = times(mu, _conjugate_of_dual(alpha, z, term))
        store(target, row, plus(plus(central, -1.0, load(all_s, row)), -1.0, bend))


@lean_kernel
def complete_all(
    scaling: TripleScaling, target: np.ndarray, dz: np.ndarray, ds: np.ndarray
) -> None:
    for k in range(len(scaling.alphas)):
        row = scaling.start + 3 * k
        move, total = load(dz, row), load(target, row)
        for j in range(3):
            root = load(scaling.roots, 9 * k + 3 * j)
            total = plus(total, -dot(root, move), root)
        store(ds, row, total)


@lean_kernel
def longest_in_all(
    scaling: TripleScaling, dual: bool, point: np.ndarray, move: np.ndarray, step: float
) -> float:
    for k in range(len(scaling.alphas)):
        row, alpha = scaling.start + 3 * k, scaling.alphas[k]
        v, d = load(point, row), load(move, row)
        outside = step
        while step > 1e-30 and not _inside(alpha, dual, plus(v, step, d)):
            outside, step = step, 0.5 * step
        while outside - step > 2e-4 * step:
            middle = 0.5 * (step + outside)
            if _inside(alpha, dual, plus(v, middle, d)):
                step = middle
            else:
                outside = middle
    return step


@lean_kernel
def _project_all(scaling: TripleScaling, point: np.ndarray, out: np.ndarray) -> None:
    for k in range(len(scaling.alphas)):
        row, alpha = scaling.start + 3 * k, scaling.alphas[k]
        v = load(point, row)
        store(out, row, power.nearest(alpha, v) if alpha else exponential.nearest(v))
