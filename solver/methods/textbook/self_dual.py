"""A point of the self-dual embedding, for the primal-dual methods that follow its central path.

Each step cuts the residuals by as much as μ, so the point is feasible for the embedding of Ye, Todd
and Mizuno that was built on the start. In the limit, τ > 0 gives a solution and κ > 0 a ray.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kkt.scaled import DenseSystem, Map
from ...kkt.system import KKTSystem
from ...standard.point import Point
from ...termination.snapshot import Snapshot
from ..context import Stall
from ..embedding import Embedding
from ..given_start import given_start
from .cones import Cones, Element, cones_of, nesterov_todd
from .directions import CoupledSystem, coupling
from .run import Extra, Run

_LEAST_MU = 1e-26  # as a share of the first
_LEAST_SLOPE = 0.1  # as a share of that along the Nesterov-Todd direction


class Direction(NamedTuple):
    move: Point
    scaled: tuple[np.ndarray, np.ndarray]  # W ds and W⁻ᵀdz
    mu: float  # the mean product after a full step


def interior_start(run: Run) -> tuple[np.ndarray, ...] | None:
    """The user's x, s and z, inside the cones. A missing one of s and z is central to the other."""
    form, (x, s, z) = run.form, given_start(run.context, run.presolved)
    if x is None and s is None and z is None:
        return None
    primal, dual = (cones_of(form, run.groups, side) for side in (False, True))

    def inside(cones: Cones, v: np.ndarray) -> np.ndarray:
        v = v[form.zero :]
        if cones.contains(v - 1e-15 * np.abs(v).max() * cones.interior):
            return v
        run.context.warn("settings.start is not strictly inside the cones, and was moved in.")
        return v + cones.shift_into(v) * cones.interior

    if x is not None and s is None:
        s = form.b - run.A @ x
    if x is None and s is not None:
        x = run.least_squares(np.zeros(len(form.c)), form.b - s)[0]
    y = np.zeros(form.zero) if z is None else z[: form.zero]
    z = None if z is None else inside(dual, z)
    if s is None:
        assert z is not None
        s = -dual.gradient(z)
    else:
        s = inside(primal, s)
    z = -primal.gradient(s) if z is None else z
    return np.zeros(len(form.c)) if x is None else x, s, np.r_[y, z]


class SelfDualPath:
    """Without a start it begins at the centre s = z = e, where μ = 1."""

    def __init__(self, run: Run) -> None:
        self._run, self._zero, self._cones = run, run.form.zero, cones_of(run.form, run.groups)
        self.degree, unit = self._cones.degree + 1, self._cones.interior
        centre = np.zeros(len(run.form.c)), unit, np.r_[np.zeros(self._zero), unit]
        self._point = point = Point(len(run.form.c), len(run.form.b))
        point.x[:], point.s[self._zero :], point.z[:] = interior_start(run) or centre
        point.data[-2:] = 1.0, point.products() / self._cones.degree
        self.step = 0.0
        self._scale()
        self._first_mu = self.mu

    def _scale(self) -> None:
        point, rows = self._point, slice(self._zero, None)
        self._scaling, self._squares = nesterov_todd(self._cones, point.s[rows], point.z[rows])
        self.products = np.append(self._squares.values, point.tau * point.kappa)
        self.mu = float(self.products.mean())
        if not (point.tau > 0 and point.kappa > 0):
            raise FloatingPointError

    def snapshot(self, mu: float, extra: Extra) -> Snapshot:
        if self.mu < _LEAST_MU * self._first_mu:
            raise Stall("the embedding's gap has closed without a solution or a ray")
        point = self._point
        extra = {**extra, "degree": self.degree, "tau": point.tau, "kappa": point.kappa}
        vectors = point.x, point.s[self._zero :], point.z
        return self._run.snapshot(vectors, mu, self.step, extra, point.tau, point.kappa)

    def newton(self, mu: float, direction: str = "nt") -> Direction:
        """To the centre at `mu`. A direction other than Nesterov and Todd's needs a `psd` block."""
        system, point, residuals = self._run.system, self._point, self._run.residuals
        residuals.update(point)
        sizes = (point.tau + np.abs(v).mean() for v in (point.s[self._zero :], point.z))
        system.factor(self._scaling, *sizes)
        target = self._target(mu)
        coupled: KKTSystem = system
        M: Map = np.asarray
        if direction != "nt":
            assert isinstance(system, DenseSystem)
            M = coupling(direction, self._cones, point.s[self._zero :], self._squares.power(1.0))
            coupled = CoupledSystem(system, M)
        embedding = Embedding(coupled, point, residuals.r_d, residuals.r_p)
        move = embedding.direction(1 - mu / self.mu, target, mu - point.tau * point.kappa)
        scaled_s = self._scaling.apply(move.s[self._zero :])
        return Direction(move, (scaled_s, target - M(scaled_s)), mu)

    def take(self, direction: Direction, step: float) -> None:
        self._point.data += step * direction.move.data
        self.step = step
        self._scale()

    def best_step(self, direction: Direction, slope: Callable[[float], float]) -> float:
        """The step that minimizes f(mean product) − Σ log(products), where f′ is `slope`."""
        sides = (
            Element(self._cones, self._squares.quadratic(-0.25, d)).values for d in direction.scaled
        )
        rates = np.concatenate((*sides, direction.move.data[-2:] / self._point.data[-2:]))
        change = direction.mu - self.mu
        low, high = 0.0, 1 / max(-rates.min(), 1e-6)
        for _ in range(40):
            step = 0.5 * (low + high)
            if change * slope(self.mu + step * change) < (rates / (1 + step * rates)).sum():
                low = step
            else:
                high = step
            if high - low < 1e-4 * low:
                break
        if not low > 0:
            raise FloatingPointError
        return float(low)

    def damped_step(self, mu: float, direction: str = "nt") -> str:
        """A Newton step, as far as lowers the primal-dual barrier Σ (products/μ − log products).

        Returns the direction taken. Far from the central path AHO's need not lower the barrier,
        and Nesterov and Todd's then takes its place.
        """
        move = self.newton(mu, direction)
        if direction == "aho":
            target = self._target(mu)
            if not target @ sum(move.scaled) >= _LEAST_SLOPE * (target @ target):
                return self.damped_step(mu)
        self.take(move, self.best_step(move, lambda _: self.degree / mu))
        return direction

    def _target(self, mu: float) -> np.ndarray:
        """−μ times the barrier's gradient, in the scaled s and in the scaled z alike."""
        return mu * self._squares.power(-0.5) - self._squares.power(0.5)
