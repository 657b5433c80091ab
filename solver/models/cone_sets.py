"""Convex sets that file formats name, written with our cones."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..problem import Cone

Terms = tuple[Any, Any, Any]  # rows, columns and values, which are broadcast together


class ConeSet(NamedTuple):
    """v is in the set if M·(v, y) + shift is in the cones for some auxiliary y."""

    size: int  # of v
    auxiliaries: int
    cones: list[Cone]
    rows: np.ndarray  # this and the next two are the entries of M
    cols: np.ndarray
    values: np.ndarray
    shift: np.ndarray


def _set(size: int, auxiliaries: int, cones: list[Cone], *terms: Terms) -> ConeSet:
    parts = [np.broadcast_arrays(*map(np.atleast_1d, each)) for each in terms]
    rows, cols, values = map(np.concatenate, zip(*parts, strict=True))
    shift = np.zeros(sum(cone.dim * cone.count for cone in cones))
    return ConeSet(size, auxiliaries, cones, rows, cols, values.astype(float), shift)


def cone_itself(cone: Cone, factors: Any = 1.0) -> ConeSet:
    own = np.arange(cone.dim)
    return _set(cone.dim, 0, [cone], (own, own, factors))


def reordered(given: ConeSet, order: np.ndarray) -> ConeSet:
    """The set whose entry order[k] is entry k of the given one."""
    places = np.r_[order, given.size : given.size + given.auxiliaries]
    return given._replace(cols=places[given.cols])


def scaled(given: ConeSet, factors: np.ndarray) -> ConeSet:
    """The given set with each entry multiplied by its factor."""
    divisors = np.r_[factors, np.ones(given.auxiliaries)]
    return given._replace(values=given.values / divisors[given.cols])


def power_cone(alpha: Sequence[float], dim: int, dual: bool) -> Cone:
    if len(alpha) == 2 and dim == 3:
        return Cone("pow", 3, alpha=alpha[0], dual=dual)
    return Cone("genpow", dim, alpha=tuple(alpha), dual=dual)


def mean_cone(dim: int, dual: bool) -> Cone:
    """(x, t) with |t| at most the geometric mean of x."""
    return power_cone((1 / (dim - 1),) * (dim - 1), dim, dual)


def box(lower: np.ndarray, upper: np.ndarray) -> ConeSet:
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    signs = np.repeat([1.0, -1.0], [len(below), len(above)])
    terms = np.arange(len(signs)), np.r_[below, above], signs
    unshifted = _set(len(lower), 0, [Cone("nonneg", len(signs))], terms)
    return unshifted._replace(shift=np.r_[-lower[below], upper[above]])


def norm(size: int, p: float) -> ConeSet:
    """(t, x) with ‖x‖ₚ ≤ t."""
    n = size - 1
    k = np.arange(n)
    if p == 2 or not n:
        return cone_itself(Cone("soc", size))
    signed: list[Terms] = [(k, 1 + k, 1), (n + k, 1 + k, -1)]
    if p == math.inf:
        return _set(size, 0, [Cone("nonneg", 2 * n)], *signed, (np.arange(2 * n), 0, 1))
    if p == 1:
        sizes = (k, size + k, 1), (n + k, size + k, 1), (2 * n, 0, 1), (2 * n, size + k, -1)
        return _set(size, n, [Cone("nonneg", 2 * n + 1)], *signed, *sizes)
    cones = [Cone("pow", 3, n, alpha=1 / p), Cone("nonneg", 1)]
    powers = (3 * k, size + k, 1), (3 * k + 1, 0, 1), (3 * k + 2, 1 + k, 1)
    return _set(size, n, cones, *powers, (3 * n, 0, 1), (3 * n, size + k, -1))


def geometric_mean(size: int, dual: bool) -> ConeSet:
    """(x, t) with t at most the geometric mean of x ≥ 0. In the dual, t ≤ 0."""
    cones, k, t = [mean_cone(size, dual), Cone("nonneg", 1)], np.arange(size - 1), size - 1
    if dual:
        return _set(size, 0, cones, (k, k, 1), (t, t, 1), (size, t, -1))
    return _set(size, 1, cones, (k, k, 1), ([t, size], size, 1), (size, t, -1))


def relative_entropy(size: int) -> ConeSet:
    """(u, v, w) with Σ wᵢ log(wᵢ/vᵢ) ≤ u."""
    n = size // 2
    k, cones = np.arange(n), [Cone("exp", 3, n), Cone("nonneg", 1)]
    each = (3 * k, size + k, -1), (3 * k + 1, 1 + n + k, 1), (3 * k + 2, 1 + k, 1)
    return _set(size, n, cones, *each, (3 * n, 0, 1), (3 * n, size + k, -1))


def dual_relative_entropy(size: int) -> ConeSet:
    """(u, v, w) with each (−wᵢ − u, u, vᵢ) in the exponential cone."""
    n = size // 2
    if not n:
        return cone_itself(Cone("nonneg", 1))
    k = np.arange(n)
    each = (3 * k, 1 + n + k, -1), (3 * k, 0, -1), (3 * k + 1, 0, 1), (3 * k + 2, 1 + k, 1)
    return _set(size, 0, [Cone("exp", 3, n)], *each)


def with_matrix(cone: Cone, square: bool) -> ConeSet:
    """A `psd` or `logdet` cone, with its matrix unscaled: the upper triangle by columns, or all."""
    n = cone.order
    j, i = np.tril_indices(n)
    lead, factors = cone.dim - len(i), np.where(i == j, 1.0, math.sqrt(2))
    if not square:
        return cone_itself(cone, np.r_[np.ones(lead), factors])
    rows, upper, lower = lead + np.arange(len(i)), lead + j * n + i, lead + i * n + j
    pairs = cone.dim + np.arange(len(i) - n)
    return _set(
        lead + n * n, 0, [cone, Cone("zero", len(pairs))], (np.arange(lead), np.arange(lead), 1),
        (rows, upper, factors / 2), (rows, lower, factors / 2),
        (pairs, upper[i < j], 1), (pairs, lower[i < j], -1),
    )  # fmt: skip


def root_determinant(order: int, square: bool) -> ConeSet:
    """(t, X) with t ≤ det(X)^(1/n), which is t ≤ y with 0 ≤ y·log det(X/y)."""
    log = with_matrix(Cone.logdet(order), square)
    size, last, own = log.size - 1, len(log.shift), log.cols >= 2
    matrix = log.rows[own], log.cols[own] - 1, log.values[own]
    cones = [*log.cones, Cone("nonneg", 1)]
    return _set(size, 1, cones, matrix, ([1, last], size, 1), (last, 0, -1))


def hermitian(order: int) -> ConeSet:
    """The real parts of the upper triangle by columns, then the imaginary ones off the diagonal."""
    j, i = np.tril_indices(order)
    real = j * j + 2 * i
    factors = np.r_[np.where(i == j, 1.0, math.sqrt(2)), np.full(len(i) - order, math.sqrt(2))]
    terms = np.r_[real, real[i < j] + 1], np.arange(order * order), factors
    return _set(order * order, 0, [Cone.hermitian(order)], terms)
