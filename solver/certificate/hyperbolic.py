"""Membership of a hyperbolicity cone and of its dual, with the polynomial evaluated afresh.

Its terms cancel almost wholly near the boundary, so all sums are in long decimals.
"""

from collections import defaultdict
from decimal import MAX_PREC, Context, Decimal, localcontext
from itertools import combinations
from math import prod

import numpy as np

from ..cones.types.hyperbolic import without_lines
from ..problem import Cone
from . import ellipsoid

_ROUNDING = 1e-13


def shortfall(cone: Cone, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
    if not dual:
        return ellipsoid.shortfall(cone, v, dual, slack, _Polynomial(cone))
    # The dual lies at right angles to any line that the cone holds.
    pointed, kept, M = without_lines(cone)
    part = v[:, kept]
    inside = ellipsoid.shortfall(pointed, part, dual, slack, _Polynomial(pointed))
    astray = np.abs(v - part @ M) - max(slack, _ROUNDING) * (np.abs(part) @ np.abs(M))
    return np.maximum(inside * np.abs(M).sum(axis=0).max(), astray.max(axis=1))


class _Polynomial:
    def __init__(self, cone: Cone) -> None:
        self._terms = [
            (Decimal(coefficient), [i for i, power in enumerate(powers) for _ in range(power)])
            for coefficient, powers in cone.parameter("terms")
            if coefficient
        ]
        self._direction = [Decimal(entry) for entry in cone.parameter("direction")]
        self._context = Context(prec=80 + 20 * len(self._terms[0][1]), traps=[])
        for _ in range(cone.parameter("derivative") or 0):
            self._differentiate()
        self._degree = len(self._terms[0][1])

    def _differentiate(self) -> None:
        """Along the direction, by the product rule and without rounding."""
        sums: dict[tuple[int, ...], Decimal] = defaultdict(Decimal)
        with localcontext(Context(prec=MAX_PREC)):
            for coefficient, variables in self._terms:
                for k, i in enumerate(variables):
                    sums[*variables[:k], *variables[k + 1 :]] += coefficient * self._direction[i]
        self._terms = [(total, list(variables)) for variables, total in sums.items() if total]

    def contains(self, v: np.ndarray) -> np.ndarray:
        with localcontext(self._context):
            return np.array([self._contains(_exact(point)) for point in v], dtype=bool)

    def covers(self, w: np.ndarray, y: np.ndarray) -> np.ndarray:
        with localcontext(self._context):
            pairs = zip(map(_exact, w), map(_exact, y), strict=True)
            return np.array([self._covers(*pair) for pair in pairs], dtype=bool)

    def _contains(self, v: list[Decimal]) -> bool:
        """p(v + t·direction) has no root t ≥ 0 if its coefficients share a sign (Descartes)."""
        total = [Decimal(0)] * (self._degree + 1)
        for coefficient, variables in self._terms:
            series = [coefficient]
            for i in variables:
                pairs = zip([*series, Decimal(0)], [Decimal(0), *series], strict=True)
                series = [same * v[i] + lower * self._direction[i] for same, lower in pairs]
            total = [a + b for a, b in zip(total, series, strict=True)]
        return all(coefficient * total[-1] > 0 for coefficient in total)

    def _covers(self, w: list[Decimal], y: list[Decimal]) -> bool:
        """Whether [∇²F r; rᵀ 1] ≻ 0, for F = −log p and r = y + ∇F."""
        n, p = len(w), Decimal(0)
        first, second = np.zeros(n, object), np.zeros((n, n), object)
        for coefficient, variables in self._terms:
            factors = [w[i] for i in variables]
            p += prod(factors, start=coefficient)
            for k, i in enumerate(variables):
                first[i] += prod(factors[:k] + factors[k + 1 :], start=coefficient)
            for (k, i), (m, j) in combinations(enumerate(variables), 2):
                rest = prod(factors[:k] + factors[k + 1 : m] + factors[m + 1 :], start=coefficient)
                second[i, j] += rest
                second[j, i] += rest
        matrix = np.full((n + 1, n + 1), Decimal(1))
        matrix[:n, :n] = np.outer(first / p, first / p) - second / p
        matrix[n, :n] = matrix[:n, n] = np.array(y) - first / p
        while len(matrix):
            if not matrix[0, 0] > 0:
                return False
            matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:] / matrix[0, 0])
        return True


def _exact(v: np.ndarray) -> list[Decimal]:
    return [Decimal(entry) for entry in v.tolist()]
