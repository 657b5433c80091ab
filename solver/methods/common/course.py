"""One run of a method: its prepared problem, its line to the referee, and how it ends."""

import math
from collections.abc import Callable

import numpy as np

from ...gauge import Gauge, Reading
from ...point import Point
from ...presolve.pipeline import prepare
from ...referee import Referee
from ..given_start import matrix_of, warn
from .cones import diagonal_scaling
from .system import Move, system_for

Extra = dict[str, float | str]
_ROUNDING = "rounding errors have outgrown its steps"


class Stall(Exception):
    """The method cannot go on. The message says why."""


class _Finished(Exception):
    """The referee has an answer, or has run out of iterations."""


class Course:
    """The problem is scaled but not presolved, so that ν and the central path are the user's."""

    def __init__(self, referee: Referee) -> None:
        self.referee, self.settings, self.budget = referee, referee.settings, referee.budget
        self.prepared = prepare(referee.problem, referee.budget, reductions=False)
        self.form, self.groups = self.prepared.form, self.prepared.groups
        self.A = matrix_of(self.form)
        self.system = system_for(self.form, self.groups, self.budget)
        self.unit = 1 / self.prepared.units.objective  # the objective's, in the user's terms
        self.doubt = ""  # what may explain a later stall
        self._gauge = Gauge(self.prepared, referee.problem.sign * referee.problem.offset)
        self._point = Point(len(self.form.c), len(self.form.b))

    def report(
        self,
        vectors: tuple[np.ndarray, np.ndarray, np.ndarray],
        mu: float,
        step: float,
        extra: Extra,
        tau: float = 1.0,
        kappa: float = 2.0,  # the referee looks for rays where κ > τ
    ) -> Reading:
        """Trace x, s (without the equalities' rows) and z. Does not return if that ends the run."""
        reading = self._read(*vectors, tau, kappa)
        if not math.isfinite(reading.distance):
            raise FloatingPointError
        if self.referee.observe(self.prepared, self._point, reading, mu, step, extra):
            raise _Finished
        return reading

    def accuracy(self, objective: float) -> float:
        """The duality gap that the tolerance allows, at this scaled objective."""
        return self.settings.tolerance * (min(1.0, 1 / self.unit) + abs(objective))

    def least_squares(self, r_d: np.ndarray, r_p: np.ndarray) -> Move:
        """The shortest s and z, equalities apart, with Aᵀz = r_d and Ax + s = r_p."""
        ones = np.ones(len(self.form.b) - self.form.zero)
        self.system.factor(diagonal_scaling(ones))
        no_d, no_p = np.zeros(len(r_d)), np.zeros(len(r_p))
        primal, dual = (
            self.system.solve(no_d, r_p, 0 * ones),
            self.system.solve(r_d, no_p, 0 * ones),
        )
        return primal._replace(z=dual.z)

    def settle_linear_algebra(self) -> None:
        """End at once if equalities contradict each other, or if no cone stands in the way."""
        b, c, zero = self.form.b, self.form.c, self.form.zero
        x, s, z, *_ = self.least_squares(-c, b)
        if not len(s) and self._read(x, s, z, 1.0, 2.0).distance <= self.settings.tolerance:
            self.report((x, s, z), 0.0, 0.0, {"phase": "equalities"})
        line, y = self.system.null_vectors(b, c)
        y = np.r_[_ray_against(y, b[:zero]), 0 * s]
        for ray in ((0 * x, 0 * s, y), (_ray_against(line, c), 0 * s, 0 * z)):
            reading = self._read(*ray, 1.0, 2.0)
            if min(reading.infeasibility, reading.unboundedness) < 1e-9:
                self.report(ray, 0.0, 0.0, {"phase": "equalities"})
        if not len(s):
            self.report((x, s, z), 0.0, 0.0, {"phase": "equalities"})
            raise Stall("the equalities are too ill-conditioned")

    def _read(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, *tau_kappa: float) -> Reading:
        point = self._point
        point.x[:], point.s[self.form.zero :], point.z[:], point.data[-2:] = x, s, z, tau_kappa
        return self._gauge.read(point)


def _ray_against(v: np.ndarray, data: np.ndarray) -> np.ndarray:
    """A long multiple of v on which `data` is negative, or 0 if only rounding makes it so."""
    product, size = v @ data, np.linalg.norm(v) * np.linalg.norm(data)
    return -1e15 / product * v if abs(product) > 1e-11 * size else np.zeros(len(v))


def conduct(referee: Referee, method: Callable[[Course], None]) -> None:
    """Run a method, which iterates until a report ends the run or it stalls."""
    course = Course(referee)
    try:
        course.settle_linear_algebra()
        method(course)
    except _Finished:
        return
    except (Stall, ArithmeticError, np.linalg.LinAlgError) as error:
        if not referee.accept_best():
            reason = str(error) if isinstance(error, Stall) else _ROUNDING
            warn(
                referee,
                f"{referee.settings.method} stopped because {reason}. {course.doubt}"
                "The method hsd is built for such problems.",
            )
