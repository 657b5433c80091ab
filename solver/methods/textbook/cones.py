"""The product of a problem's cones, and the scalings that Newton's method needs on it.

Vectors here have the rows after the equalities only.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import cast

import numpy as np

from ...cones.barrier import Barrier
from ...cones.batch import Group
from ...cones.conjugate import Conjugate
from ...cones.jordan import SymmetricBarrier
from ...cones.product import barriers_of
from ...kkt.scaled import Map, ScalingMap
from ...standard.form import StandardForm


def multiple_of(scaling: ScalingMap, factor: float) -> ScalingMap:
    return ScalingMap(lambda u: factor * scaling.apply(u), lambda u: factor * scaling.transposed(u))


def diagonal_scaling(weights: np.ndarray) -> ScalingMap:
    def apply(u: np.ndarray) -> np.ndarray:
        return (u.T * weights).T

    return ScalingMap(apply, apply)


class Cones:
    """`runs` are the rows of each run of equal cones, in order, with its barrier."""

    def __init__(self, runs: Sequence[tuple[slice, Barrier]]) -> None:
        self.runs, self.size = runs, max((rows.stop for rows, _ in runs), default=0)
        self.interior = np.zeros(self.size)  # on symmetric cones, the identity e
        self.degree = 0.0
        for barrier, points in self.split(self.interior):
            points[:] = barrier.interior()
            self.degree += barrier.degree * len(points)

    def split(self, v: np.ndarray) -> Iterator[tuple[Barrier, np.ndarray]]:
        return ((barrier, v[rows].reshape(-1, barrier.dim)) for rows, barrier in self.runs)

    @property
    def symmetric(self) -> bool:
        return all(isinstance(barrier, SymmetricBarrier) for _, barrier in self.runs)

    def contains(self, s: np.ndarray) -> bool:
        inside = (barrier.contains(points).all() for barrier, points in self.split(s))
        return bool(np.isfinite(s).all()) and all(inside)

    def shift_into(self, s: np.ndarray) -> float:
        """The least power of 2 for which s + ½·shift·e is inside."""
        shift = 1.0
        while not self.contains(s + 0.5 * shift * self.interior):
            shift *= 2
            if shift > 1e150:
                raise FloatingPointError
        return shift

    def value(self, s: np.ndarray) -> float:
        return sum(float(barrier.value(points).sum()) for barrier, points in self.split(s))

    def gradient(self, s: np.ndarray) -> np.ndarray:
        return np.concatenate([barrier.gradient(v).ravel() for barrier, v in self.split(s)])

    def hessian_root(self, s: np.ndarray) -> ScalingMap:
        """A W with WᵀW = ∇²F(s)."""
        roots = [_root(barrier, points) for barrier, points in self.split(s)]
        forward, backward = zip(*roots, strict=True)
        return ScalingMap(partial(self.map, forward), partial(self.map, backward))

    def map(self, maps: Sequence[Map], u: np.ndarray) -> np.ndarray:
        """Apply one map to each run of cones, on arrays of shape (count, dim, columns)."""
        result = np.empty(u.shape)
        if u.size:
            for (rows, barrier), part in zip(self.runs, maps, strict=True):
                blocks = u[rows].reshape(-1, barrier.dim, u.size // self.size)
                result[rows] = part(blocks).reshape(-1, *u.shape[1:])
        return result


def cones_of(form: StandardForm, groups: Sequence[Group], dual: bool = False) -> Cones:
    """Those that s must lie in, or if `dual` those of z."""
    runs = []
    for rows, barrier in barriers_of(form, groups):
        if barrier.of_dual != dual and not isinstance(barrier, SymmetricBarrier):
            barrier = Conjugate(barrier)
        runs.append((slice(rows.start - form.zero, rows.stop - form.zero), barrier))
    return Cones(runs)


def _root(barrier: Barrier, points: np.ndarray) -> ScalingMap:
    if isinstance(barrier, SymmetricBarrier):
        apply = partial(barrier.spectrum(points).quadratic, -0.5)
        return ScalingMap(apply, apply)
    root = barrier.root(points)
    return ScalingMap(partial(np.matmul, root.swapaxes(1, 2)), partial(np.matmul, root))


class Element:
    """A vector over symmetric cones, with its eigenvalues."""

    def __init__(self, cones: Cones, v: np.ndarray) -> None:
        self._cones = cones
        self._spectra = [
            cast(SymmetricBarrier, barrier).spectrum(points) for barrier, points in cones.split(v)
        ]
        self.values = np.concatenate([part.values.ravel() for part in self._spectra])

    def power(self, exponent: float) -> np.ndarray:
        return np.concatenate([part.power(exponent).ravel() for part in self._spectra])

    def quadratic(self, exponent: float, u: np.ndarray) -> np.ndarray:
        """P(v^exponent) u."""
        return self._cones.map([partial(part.quadratic, exponent) for part in self._spectra], u)


def nesterov_todd(cones: Cones, s: np.ndarray, z: np.ndarray) -> tuple[ScalingMap, Element]:
    """A W with Ws = W⁻ᵀz = λ and WᵀW = ∇²F at the scaling point; and λ², the products of s and z.

    With v = P(s^½)z, these are W = P(v^¼)P(s^−½) and λ² = v.
    """
    slack = Element(cones, s)
    products = Element(cones, slack.quadratic(0.5, z))
    if not (slack.values.min() > 0 and products.values.min() > 0):
        raise FloatingPointError
    scaling = ScalingMap(
        lambda u: products.quadratic(0.25, slack.quadratic(-0.5, u)),
        lambda u: slack.quadratic(-0.5, products.quadratic(0.25, u)),
    )
    return scaling, products
