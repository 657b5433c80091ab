"""Refine candidate points, and keep those that evaluation shows to attain the bound."""

from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from .atoms import candidates
from .monomials import Polynomial, joined
from .relaxation import Relaxation

_FEASIBILITY = 1e-9  # relative to a constraint's largest coefficient and to its terms
_OPTIMALITY = 1e-5
_ROUNDING = 1e-14
_ACTIVE = 1e-3
_SAME = 1e-5
_ROUGHLY_FEASIBLE = 1e-4
_NEWTON_STEPS = 12
_MOST_CANDIDATES = 500
_EFFORT = 2000  # for refining candidates that do not look feasible and optimal to begin with


class Findings(NamedTuple):
    minimizers: list[np.ndarray]
    refuted: bool  # some feasible point lies below the level


def objective_tolerance(relaxation: Relaxation, level: float) -> float:
    """Neither a large constant nor small coefficients make every point pass."""
    own, coefficients = relaxation.objective
    size = min(abs(level), abs(level - coefficients[own == 0].sum()))
    floor = min(np.abs(coefficients[own > 0]).max(initial=0.0), 1.0) or 1.0
    return float(_OPTIMALITY * (floor + size) + 4 * np.spacing(abs(level)))


def find_minimizers(relaxation: Relaxation, moments: np.ndarray, level: float) -> Findings:
    search = _Search(relaxation, level)
    for point in islice(chain.from_iterable(candidates(relaxation, moments)), _MOST_CANDIDATES):
        search.consider(point)
    found = sorted(search.found, key=lambda point: point.round(6).tolist())
    return Findings([] if search.refuted else found, search.refuted)


class _Search:
    def __init__(self, relaxation: Relaxation, level: float) -> None:
        self._relaxation, self._monomials, self._level = relaxation, relaxation.monomials, level
        self._tolerance = objective_tolerance(relaxation, level)
        self._long_shots = 1 + _EFFORT // (self._monomials.n + len(relaxation.conditions))
        self.found: list[np.ndarray] = []
        self.refuted = False

    def consider(self, start: np.ndarray) -> None:
        if not self._excess(start, _ROUGHLY_FEASIBLE) <= 100 * self._tolerance:
            self._long_shots -= 1
            if self._long_shots < 0:
                return
        points = [start]
        with suppress(np.linalg.LinAlgError):
            points.insert(0, self._refined(start))
        points = [point.clip(self._relaxation.lower, self._relaxation.upper) for point in points]
        excesses = [self._excess(point) for point in points]
        self.refuted |= min(excesses) < -self._tolerance
        passed = [
            x for x, excess in zip(points, excesses, strict=True) if excess <= self._tolerance
        ]
        if passed:
            self._keep(min(passed, key=self._demerit))

    def _demerit(self, x: np.ndarray) -> tuple[float, float]:
        """A point must not win by using up the allowance for infeasibility."""
        return self._excess(x, _ROUNDING), self._excess(x)

    def _keep(self, point: np.ndarray) -> None:
        """Two points are one unless the objective or a constraint rises between them."""
        if self.found:
            distances = np.abs(np.array(self.found) - point).max(axis=1)
            k = int(distances.argmin())
            between = (point + share * (self.found[k] - point) for share in (0.21, 0.5, 0.83))
            if distances[k] <= _SAME or all(
                self._excess(x, _ROUGHLY_FEASIBLE) <= self._tolerance for x in between
            ):
                self.found[k] = min(self.found[k], point, key=self._demerit)
                return
        self.found.append(point)

    def _slack(self, factor: Polynomial, x: np.ndarray) -> float:
        terms = self._monomials.at(x, factor.monomials) * factor.coefficients
        return float(terms.sum() / (1 + np.abs(terms).sum()))

    def _excess(self, x: np.ndarray, feasibility: float = _FEASIBILITY) -> float:
        """The objective above the level, or ∞ at a point that is not feasible."""
        for side, factor in self._relaxation.conditions:
            slack = self._slack(factor, x)
            if not (slack if side else -abs(slack)) >= -feasibility:
                return np.inf
        own, coefficients = self._relaxation.objective
        terms = self._monomials.at(x, own) * coefficients
        rounding = np.spacing(np.abs(terms[own > 0]).sum())  # far out, the sum is noise
        return float(terms.sum() - self._level) if rounding <= self._tolerance else np.inf

    def _refined(self, x: np.ndarray) -> np.ndarray:
        """Newton's method on the optimality conditions, with the nearly active limits held."""
        monomials, objective = self._monomials, self._relaxation.objective
        conditions = self._relaxation.conditions
        active = [g for side, g in conditions if not side or self._slack(g, x) < _ACTIVE]
        for _ in range(_NEWTON_STEPS):
            gradient = monomials.gradient(objective, x)
            jacobian = np.array([monomials.gradient(g, x) for g in active]).reshape(-1, len(x))
            misses = np.array([monomials.value(g, x) for g in active])
            if not all(np.isfinite(part).all() for part in (gradient, jacobian, misses)):
                break
            inverse = np.linalg.pinv(jacobian, 1e-10)
            lagrangian = joined([objective, *active], [1.0, *(-gradient @ inverse)])
            hessian = monomials.hessian(lagrangian, x)
            step = -inverse @ misses
            _, _, axes = np.linalg.svd(inverse @ jacobian)
            tangents = axes[round(np.trace(inverse @ jacobian)) :]
            curvature = np.linalg.pinv(tangents @ hessian @ tangents.T, 1e-10)
            step -= tangents.T @ curvature @ tangents @ (gradient + hessian @ step)
            x = x + step
            if np.abs(step).max() <= 1e-12 * (1 + np.abs(x).max()):
                break
        return x
