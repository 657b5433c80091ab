"""One run of a textbook method: its scaled problem, its Newton system and its iterates."""

import importlib
import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...kkt.scaled import System, system_for
from ...presolve.pipeline import presolve
from ...presolve.stage import Vectors
from ...standard.point import Point
from ...termination.residuals import Info, Residuals
from ...termination.snapshot import Snapshot
from ..context import Context, Stall
from ..given_start import matrix_of
from .cones import diagonal_scaling

Extra = dict[str, float | str]


class Run:
    """The problem is scaled but not presolved, so that ν and the central path are the user's."""

    def __init__(self, context: Context) -> None:
        self.context, self.settings, self.budget = context, context.settings, context.budget
        self.presolved = presolve(context.problem, context.budget, reductions=False)
        self.form, self.groups = self.presolved.form, self.presolved.groups
        self.A = matrix_of(self.form)
        self.unit = 1 / self.presolved.units.objective  # the objective's, in the user's terms
        self.residuals = Residuals(self.presolved)
        self.point = Point(len(self.form.c), len(self.form.b))

    @cached_property
    def system(self) -> System:
        return system_for(self.form, self.groups, self.budget)

    def snapshot(
        self,
        vectors: tuple[np.ndarray, np.ndarray, np.ndarray],
        mu: float,
        step: float,
        extra: Extra,
        tau: float = 1.0,
        kappa: float = 2.0,  # rays are looked for where κ > τ
    ) -> Snapshot:
        """Of x, s (without the equalities' rows) and z."""
        info = self._read(*vectors, tau, kappa)
        if not math.isfinite(info.distance):
            raise FloatingPointError
        return Snapshot(self.presolved, self.point, info, mu, step, extra)

    def suspect(self, cause: str) -> None:
        """Note what may explain a later stall."""
        self.context.advice = f"{cause} {self.context.advice}"

    def accuracy(self, objective: float) -> float:
        """The duality gap that the tolerance allows, at this scaled objective."""
        return self.settings.tolerance * (min(1.0, 1 / self.unit) + abs(objective))

    def least_squares(self, r_d: np.ndarray, r_p: np.ndarray) -> Vectors:
        """The shortest s and z, equalities apart, with Px + Aᵀz = r_d and Ax + s = r_p."""
        ones = np.ones(len(self.form.b) - self.form.zero)
        self.system.factor(diagonal_scaling(ones))
        no_d, no_p = np.zeros(len(r_d)), np.zeros(len(r_p))
        primal, dual = (
            self.system.solve(no_d, r_p, 0 * ones),
            self.system.solve(r_d, no_p, 0 * ones),
        )
        if len(self.form.P.rows):  # which couples the two
            return primal.x + dual.x, primal.slack + dual.slack, primal.z + dual.z
        return primal.x, primal.slack, dual.z

    def settle_linear_algebra(self) -> Iterator[Snapshot]:
        """End at once if equalities contradict each other, or if no cone stands in the way."""
        b, c, zero = self.form.b, self.form.c, self.form.zero
        x, s, z = self.least_squares(-c, b)
        if not len(s) and self._read(x, s, z, 1.0, 2.0).distance <= self.settings.tolerance:
            yield self.snapshot((x, s, z), 0.0, 0.0, {"phase": "equalities"})
        line, y = self.system.null_vectors(b, c)
        y = np.r_[_ray_against(y, b[:zero]), 0 * s]
        for ray in ((0 * x, 0 * s, y), (_ray_against(line, c), 0 * s, 0 * z)):
            info = self._read(*ray, 1.0, 2.0)
            if min(info.infeasibility, info.unboundedness) < 1e-9:
                yield self.snapshot(ray, 0.0, 0.0, {"phase": "equalities"})
        if not len(s):
            yield self.snapshot((x, s, z), 0.0, 0.0, {"phase": "equalities"})
            raise Stall("the equalities are too ill-conditioned")

    def _read(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, *tau_kappa: float) -> Info:
        point = self.point
        point.x[:], point.s[self.form.zero :], point.z[:], point.data[-2:] = x, s, z, tau_kappa
        return self.residuals.update(point)


def _ray_against(v: np.ndarray, data: np.ndarray) -> np.ndarray:
    """A long multiple of v on which `data` is negative, or 0 if only rounding makes it so."""
    product, size = v @ data, np.linalg.norm(v) * np.linalg.norm(data)
    return -1e15 / product * v if abs(product) > 1e-11 * size else np.zeros(len(v))


def run_method(context: Context, name: str) -> Iterator[Snapshot]:
    run = Run(context)
    if name not in ("polyhedral", "dual_barrier"):  # which have linear algebra of their own
        yield from run.settle_linear_algebra()
    yield from importlib.import_module(f"{__package__}.{name}").iterates(run)
