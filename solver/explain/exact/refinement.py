"""From a basis that is optimal in floating point to one that is optimal exactly.

Iterative refinement, after Gleixner, Steffy and Wolter: move the origin to the basic solution,
magnify what it violates, and let the floating-point simplex method pivot. Where that gives no new
basis, one pivot is made in exact arithmetic. An infeasible basis minimizes its violations.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...certificate.proofs.rational import Vector
from ..simplex import Simplex
from .basic_solution import BasicSolution, Matrix, noise

_REFINEMENTS = 100  # after these, only exact pivots, which are sure to end
_FAR, _DEAR = (
    1e9,
    1e4,
)  # a magnified bound beyond the first is dropped, and a cost cut to the second


class Ending(NamedTuple):
    """In the scaled program's terms. If it is infeasible, `reduced` belongs to no cost at all."""

    status: str
    v: Vector
    reduced: Vector
    ray: Vector | None = None


class _Point(NamedTuple):
    v: Vector
    below: np.ndarray  # lower − v and upper − v, as numerators over v's denominator
    above: np.ndarray
    side: np.ndarray  # 1 above the upper bound, −1 below the lower one, and else 0


class Refinement:
    def __init__(self, simplex: Simplex) -> None:
        self._simplex, self._matrix = simplex, Matrix(simplex)
        self._lower, self._upper = simplex.lower.copy(), simplex.upper.copy()
        self._has_lower, self._has_upper = np.isfinite(self._lower), np.isfinite(self._upper)
        limits = np.nan_to_num([self._lower, self._upper], posinf=0.0, neginf=0.0)
        numerators, self._unit = Vector.of(limits.ravel())
        self._lowest, self._highest = numerators.reshape(2, -1)
        self._cost, self._basic = Vector.of(simplex.cost), simplex.basic
        self._at_upper = self._is_nearer_upper(simplex.v - self._lower, self._upper - simplex.v)
        self._seen: set[int] = set()
        self._magnification = 0  # of the bounds, as an exponent of 2
        self._random = np.random.default_rng(0)

    def _is_nearer_upper(self, from_lower: np.ndarray, to_upper: np.ndarray) -> np.ndarray:
        return self._has_upper & (~self._has_lower | (np.abs(to_upper) < np.abs(from_lower)))

    def _key(self, basic: np.ndarray, at_upper: np.ndarray) -> int:
        at_upper = at_upper & ~basic & (self._lower < self._upper)
        return hash((basic.tobytes(), at_upper.tobytes()))

    def run(self) -> Ending:
        while True:
            key = self._key(self._basic, self._at_upper)
            is_repeated = key in self._seen
            self._seen.add(key)
            basis = BasicSolution(self._simplex, self._matrix, self._basic)
            may_refine = basis.is_factored and len(self._seen) < _REFINEMENTS and not is_repeated
            for exactly in (False, True) if may_refine else (True,):
                point = self._point(basis, exactly)
                cost = Vector(point.side.astype(object), 1) if point.side.any() else self._cost
                reduced = basis.reduced_costs(cost, exactly)
                gains = self._gains(reduced, exactly)
                if not gains.any():
                    if exactly:
                        return _ending(point, reduced)
                elif may_refine and self._refine(basis, point, reduced, gains):
                    break
                elif exactly and (ray := self._pivot(basis, point, reduced, gains, is_repeated)):
                    return Ending("unbounded", point.v, reduced, ray)
                else:
                    may_refine = False

    def _point(self, basis: BasicSolution, exactly: bool) -> _Point:
        fixed = Vector(np.where(self._at_upper, self._highest, self._lowest), self._unit)
        v = basis.values(fixed, exactly)
        factor, least = v.denominator // self._unit, noise(v, exactly)
        below = self._lowest * factor - v.numerators
        above = self._highest * factor - v.numerators
        side = (self._has_upper & (above < -least)).astype(int) - (
            self._has_lower & (below > least)
        )
        return _Point(v, below, above, side * self._basic)

    def _gains(self, reduced: Vector, exactly: bool) -> np.ndarray:
        """How fast the cost falls as each nonbasic variable leaves its place, or 0."""
        d, least = reduced.numerators, noise(reduced, exactly)
        rises = (d < -least) & ~self._at_upper
        falls = (d > least) & (self._at_upper | ~self._has_lower)
        return np.where((rises | falls) & (self._lower < self._upper), np.abs(d), 0)

    def _refine(
        self, basis: BasicSolution, point: _Point, reduced: Vector, gains: np.ndarray
    ) -> bool:
        """Whether the floating-point pivots found a basis that is new."""
        simplex = self._simplex
        for lower, upper, cost, is_swapped in self._magnified(basis, point, reduced, gains):
            simplex.lower[:], simplex.upper[:], simplex.cost[:], simplex.v[:] = (
                lower,
                upper,
                cost,
                0,
            )
            try:
                simplex.regain_feasibility(1e-9)
                simplex.optimize(1e-9)
            except ArithmeticError:
                pass
            else:
                basic, v = simplex.basic, simplex.v
                moved = self._basic | (v != 0)
                # Where a violation is the cost, the one bound left is the other one's value.
                nearer = (np.abs(upper - v) < np.abs(v - lower)) ^ is_swapped
                nearer = self._has_upper & (nearer | ~self._has_lower)
                at_upper = np.where(moved, nearer, self._at_upper)
                if self._key(basic, at_upper) not in self._seen:
                    self._basic, self._at_upper = basic, at_upper
                    return True
            basis.factor()
        return False

    def _magnified(
        self, basis: BasicSolution, point: _Point, reduced: Vector, gains: np.ndarray
    ) -> Iterator[tuple[np.ndarray, ...]]:
        """Bounds and costs around the basic solution, and whose bounds have changed sides."""
        side, cost = point.side, _costs(reduced, gains)
        if not side.any():
            # The last magnification keeps the ties that it settled from opening again.
            for exponent in dict.fromkeys((self._magnification, 0)):
                yield *self._bounds(point, exponent), cost, side != 0
            return
        worst = max(np.where(side > 0, -point.above, point.below)[side != 0])
        self._magnification = point.v.denominator.bit_length() - worst.bit_length()
        lower, upper = self._bounds(point, self._magnification)
        own = basis.reduced_costs(self._cost, False)
        yield lower, upper, _costs(own, self._gains(own, False)), np.zeros(len(side), bool)
        for exponent in dict.fromkeys((self._magnification, 0)):
            lower, upper = self._bounds(point, exponent)
            yield (
                np.where(side > 0, upper, np.where(side < 0, -np.inf, lower)),
                np.where(side < 0, lower, np.where(side > 0, np.inf, upper)),
                cost,
                side != 0,
            )

    def _bounds(self, point: _Point, exponent: int) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = (
            _doubles(gaps, point.v.denominator, exponent) for gaps in (point.below, point.above)
        )
        far = _FAR if exponent > 0 else 1e100
        return (
            np.where(self._has_lower & (lower > -far), lower, -np.inf),
            np.where(self._has_upper & (upper < far), upper, np.inf),
        )

    def _pivot(
        self, basis: BasicSolution, point: _Point, reduced: Vector, gains: np.ndarray, draw: bool
    ) -> Vector | None:
        """One exact step of the primal simplex method, or the ray if nothing stops it.

        In a cycle, the choices are drawn at random.
        """
        entering = self._random.choice(np.flatnonzero(gains)) if draw else gains.argmax()
        move = np.zeros(len(gains), object)
        move[entering] = 1 if reduced.numerators[entering] < 0 else -1
        ray = basis.values(Vector(move, 1), True)
        stops = []
        for j in np.flatnonzero(ray.numerators):
            rate, side = ray.numerators[j], point.side[j]
            to_upper = side > 0 or (side == 0 and rate > 0)
            is_leaving = side != 0 and (side > 0) == (rate > 0)
            if not is_leaving and (self._has_upper if to_upper else self._has_lower)[j]:
                self._simplex.budget.pulse()
                step = Fraction((point.above if to_upper else point.below)[j], rate)
                stops.append((step, self._random.random() if draw else -abs(rate), j, to_upper))
        if not stops:
            return ray
        *_, leaving, to_upper = min(stops)
        self._basic, self._at_upper = self._basic.copy(), self._at_upper.copy()
        self._basic[entering] = True
        self._basic[leaving], self._at_upper[leaving] = False, to_upper
        return None


def _ending(point: _Point, reduced: Vector) -> Ending:
    if not point.side.any():
        return Ending("optimal", point.v, reduced)
    prices = reduced.numerators - point.side.astype(object) * reduced.denominator
    return Ending("infeasible", point.v, Vector(prices, reduced.denominator))


def _costs(reduced: Vector, gains: np.ndarray) -> np.ndarray:
    return _doubles(reduced.numerators, gains.max() or reduced.denominator, 0).clip(-_DEAR, _DEAR)


def _doubles(numerators: np.ndarray, denominator: int, exponent: int) -> np.ndarray:
    """The fractions times 2^exponent, cut off short of overflow."""
    numerators, denominator = numerators << max(exponent, 0), denominator << max(-exponent, 0)
    most = denominator << 900
    return (numerators.clip(-most, most) / denominator).astype(float)
