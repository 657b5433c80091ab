"""From a basis that is optimal in floating point to one that is optimal exactly.

Iterative refinement, after Gleixner, Steffy and Wolter: move the origin to the basic solution,
magnify what it violates, and let the floating-point simplex method pivot. Where that gives no new
basis, one pivot is made in exact arithmetic. An infeasible basis minimizes its violations.
"""

from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...certificate.proofs.rational import Vector
from ..simplex import Simplex
from .basic_solution import BasicSolution, Matrix, noise

_REFINEMENTS = 100  # after these, only exact pivots, which are sure to end
_DEPTH = 3  # the most bounds that are dropped at once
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
    def __init__(
        self, simplex: Simplex, data: tuple[np.ndarray, ...], outer: "Refinement | None" = None
    ) -> None:
        """`data` are the lower bounds, the upper bounds and the costs."""
        self._simplex, (self._lower, self._upper, cost) = simplex, data
        self._has_lower, self._has_upper = np.isfinite(self._lower), np.isfinite(self._upper)
        limits = np.nan_to_num([self._lower, self._upper], posinf=0.0, neginf=0.0)
        numerators, self._unit = Vector.of(limits.ravel())
        self._lowest, self._highest = numerators.reshape(2, -1)
        self._cost = Vector.of(cost)
        self._matrix: Matrix = outer._matrix if outer else Matrix(simplex)
        self._depth: int = outer._depth + 1 if outer else 0
        self._basic: np.ndarray = outer._basic if outer else simplex.basic
        nearer = self._is_nearer_upper(simplex.v - self._lower, self._upper - simplex.v)
        self._at_upper: np.ndarray = outer._at_upper if outer else nearer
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
        """Whether floating-point pivots found a basis that is new."""
        if not point.side.any():
            # The last magnification keeps the ties that it settled from opening again.
            exponents = dict.fromkeys((self._magnification, 0))
            return any(self._solve(basis, point, e, _costs(reduced, gains)) for e in exponents)
        violations = np.where(point.side > 0, -point.above, point.below) * (point.side != 0)
        self._magnification = point.v.denominator.bit_length() - violations.max().bit_length()
        own = basis.reduced_costs(self._cost, False)
        if self._solve(basis, point, self._magnification, _costs(own, self._gains(own, False))):
            return True
        worst = int(violations.argmax())
        is_new = self._depth < _DEPTH and self._minimize_violation(worst, int(point.side[worst]))
        if not is_new:
            basis.factor()
        return is_new

    def _solve(self, basis: BasicSolution, point: _Point, exponent: int, cost: np.ndarray) -> bool:
        simplex, v = self._simplex, self._simplex.v
        lower, upper = simplex.lower[:], simplex.upper[:] = self._bounds(point, exponent)
        simplex.cost[:], v[:] = cost, 0.0
        with suppress(ArithmeticError):
            simplex.regain_feasibility(1e-9)
            simplex.optimize(1e-9)
            left = np.count_nonzero(np.maximum(lower - v, v - upper) > 1e-5 * (1 + np.abs(v)))
            nearer = self._is_nearer_upper(v - lower, upper - v)
            at_upper = np.where(self._basic | (v != 0), nearer, self._at_upper)
            is_nearer = left == 0 or left < np.count_nonzero(point.side)
            if is_nearer and self._take(simplex.basic, at_upper):
                return True
        basis.factor()
        return False

    def _minimize_violation(self, j: int, side: int) -> bool:
        """Drop a bound that the pivots cannot meet, and come as near to it as the others allow.

        That magnifies the variable's row, which may be all rounding, as if it were a cost.
        """
        lower, upper, cost = self._lower.copy(), self._upper.copy(), np.zeros(len(self._lower))
        (upper if side > 0 else lower)[j], cost[j] = side * np.inf, side
        relaxed = Refinement(self._simplex, (lower, upper, cost), self)
        relaxed.run()
        return self._take(relaxed._basic, relaxed._at_upper)

    def _take(self, basic: np.ndarray, at_upper: np.ndarray) -> bool:
        is_new = self._key(basic, at_upper) not in self._seen
        if is_new:
            self._basic, self._at_upper = basic, at_upper
        return is_new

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
