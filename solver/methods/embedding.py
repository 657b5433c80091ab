"""Newton directions for the homogeneous self-dual embedding

    Px + Aᵀz + cτ = 0,    Ax + s − bτ = 0,    κ + cᵀx + bᵀz + xᵀPx/τ = 0.

A direction is written as d + θ(u + the point), with θ = dτ/τ. Because Hz = s, the system for u
has only residuals on its right, like that for d. So both shrink as the iterates converge, and so
do their rounding errors; the usual solve for (−c, b) would not.
"""

import math

import numpy as np

from ..compiled import lean_kernel, raw, vector_kernel
from ..gauge import Gauge, Reading
from ..kkt.newton import NewtonSystem
from ..point import Point

REFINEMENT_STEPS = 12
TRUSTED_ERROR = 0.03  # if the first solve with a factor is this good, the others go unchecked
FAILED_ERROR = 30.0
_BOOSTS = (1e3, 1e6, 1e-3)
_FUTILE_SEARCHES = 2


class Directions:
    def __init__(self, system: NewtonSystem, gauge: Gauge) -> None:
        self.system, self._gauge = system, gauge
        self.half_u = self._point = Point(len(gauge.r_d), len(gauge.r_p))
        self.affine_target = np.zeros(len(gauge.r_p))
        self._products = self._stiffness = self._boost = 1.0
        self._steps, self._futile_searches = REFINEMENT_STEPS, 0

    def linearize(self, point: Point, reading: Reading, errors: tuple[float, float]) -> None:
        """Factor at a point that has been scaled and read. `errors` are those allowed."""
        system, balance = self.system, balance_of(point.x, point.z, point.tau)
        system.factor(balance, self._boost)
        system.set_residuals(self._gauge.r_d, self._gauge.r_p, *errors)
        set_affine_target(system.explicit, point.s, point.z, self.affine_target)
        self._point, self._products = point, reading.products
        self._solve_for_u()
        if not system.error < FAILED_ERROR and self._futile_searches < _FUTILE_SEARCHES:
            self._search_regularization(balance)

    def _solve_for_u(self) -> float:
        system, point = self.system, self._point
        work = 2 * system.solve(0.5, self.affine_target, REFINEMENT_STEPS, self.half_u)
        # This is τκ plus squares, and below it only by rounding.
        self._stiffness = max(self._products - work, point.tau * point.kappa)
        trusted = system.error < TRUSTED_ERROR and not system.refined
        self._steps = -1 if trusted else REFINEMENT_STEPS
        return system.error if system.error < math.inf else math.inf

    def _search_regularization(self, balance: float) -> None:
        """Too little lets rounding spoil the factor, and too much the matrix. Try both ways."""
        best, boost = min(math.inf, self.system.error), self._boost
        for change in _BOOSTS:
            self.system.refactor(balance, boost * change)
            error = self._solve_for_u()
            if error < 0.3 * best:
                best, self._boost = error, boost * change
            if error <= 1:
                return
        self._futile_searches += 1
        self.system.refactor(balance, self._boost)
        self._solve_for_u()

    def find(self, weight: float, target: np.ndarray, kappa_target: float, out: Point) -> None:
        """The direction that cuts residuals by `weight`, with κdτ + τdκ = `kappa_target`."""
        system, point = self.system, self._point
        work = system.solve(weight, target, self._steps, out)
        combine(
            len(point.x), system.explicit, point.data, self.half_u.data, target,
            work + kappa_target + weight * self._products, self._stiffness, kappa_target, out.data,
        )  # fmt: skip
        system.complete(weight, target, out)


@vector_kernel
def balance_of(x: np.ndarray, z: np.ndarray, tau: float) -> float:
    primal = dual = tau
    for j in range(len(x)):
        primal += abs(x[j]) / len(x)
    for i in range(len(z)):
        dual += abs(z[i]) / len(z)
    return primal / dual


@lean_kernel
def set_affine_target(explicit: int, s: np.ndarray, z: np.ndarray, target: np.ndarray) -> None:
    for i in range(explicit):
        target[i] = -s[i]
    for i in range(explicit, len(s)):
        raw(target)[i] = -raw(z)[i]


@vector_kernel
def combine(
    n: int,
    explicit: int,
    point: np.ndarray,
    half_u: np.ndarray,
    target: np.ndarray,
    work: float,
    stiffness: float,
    kappa_target: float,
    move: np.ndarray,
) -> None:
    m, here, u, out = len(target), raw(point), raw(half_u), raw(move)
    for i in range(explicit):
        work += here[n + m + i] * target[i]
    for i in range(explicit, m):
        work += here[n + i] * raw(target)[i]
    theta = work / stiffness
    for i in range(n):
        out[i] += theta * (2 * u[i] + here[i])
    for i in range(n + m, n + m + explicit):
        out[i] += theta * (2 * u[i] + here[i])
    move[-2], move[-1] = theta * point[-2], kappa_target / point[-2] - theta * point[-1]


@lean_kernel
def advance(
    n: int, point: np.ndarray, move: np.ndarray, primal: float, dual: float, out: np.ndarray
) -> None:
    """Step both sides. If the steps differ, the dual side is rescaled to the primal's τ."""
    split, here, d = (len(point) + n - 2) // 2, raw(point), raw(move)
    for i in range(split):
        raw(out)[i] = here[i] + primal * d[i]
    tau = point[-2] + primal * move[-2]
    ratio = tau / (point[-2] + dual * move[-2])
    for i in range(split, len(point)):
        raw(out)[i] = ratio * (here[i] + dual * d[i])
    out[-2] = tau
