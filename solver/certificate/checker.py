"""Judges a claim: takes the vectors in, has them measured and holds the errors to their limits."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..noise import without_noise
from ..problem import Problem
from ..result import Status
from .point import Data, Limits, Measured, measure_point
from .rays import CANCELLATION, RAY_TOLERANCE, measure_infeasibility, measure_unboundedness
from .vectors import vector_of
from .verdict import Verdict, without_nan

NEAR_TOLERANCE = 1e-5
_ENTRYWISE = ("row_residual", "column_residual")


def check(
    problem: Problem,
    status: str,
    x: ArrayLike | None,
    s: ArrayLike | None,
    z: ArrayLike | None,
    tolerance: float = 1e-8,
    *,
    cancellation: float = CANCELLATION,
    repair: bool = True,
) -> Verdict:
    """Do the vectors prove `status`? Those that the status does not need are ignored.

    `tolerance` applies to points. A smaller `cancellation` asks more of a ray. `repair` lets the
    checker search beside a noisy ray for a clean one, which can take 2,400 sparse products.
    """
    if status not in get_args(Status):
        raise InputError(f"status: {status!r} is not one of {', '.join(get_args(Status))}")
    rows, columns = problem.A.shape
    limit = min(cancellation, CANCELLATION)
    if status == "infeasible":
        z = vector_of("z", z, rows)
        with np.errstate(all="ignore"):
            return _judge_ray("infeasible", measure_infeasibility(problem, z, limit, repair))
    if status == "unbounded":
        x, s = vector_of("x", x, columns), vector_of("s", s, rows)
        with np.errstate(all="ignore"):
            return _judge_ray("unbounded", measure_unboundedness(problem, x, s, limit, repair))
    best = check_point(problem, x, s, z, tolerance)
    if best.status == status:
        return best
    weaker = status == "near_optimal" and best.valid
    return replace(best, status="near_optimal" if weaker else None)


def check_point(
    problem: Problem,
    x: ArrayLike | None,
    s: ArrayLike | None,
    z: ArrayLike | None,
    tolerance: float = 1e-8,
) -> Verdict:
    """The best status that a point earns: "optimal", "near_optimal" or None."""
    return PointChecker(problem).check(x, s, z, tolerance)


class PointChecker:
    """For many points of one problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self._posted, clean = problem, Data(problem), without_noise(problem)
        self._clean = None if clean is problem else Data(clean)

    def check(
        self, x: ArrayLike | None, s: ArrayLike | None, z: ArrayLike | None, tolerance: float
    ) -> Verdict:
        if not 0 < tolerance < math.inf:
            raise InputError(f"tolerance: must be a positive number, not {tolerance!r}")
        rows, columns = len(self.problem.b), len(self.problem.c)
        x, s, z = vector_of("x", x, columns), vector_of("s", s, rows), vector_of("z", z, rows)
        with np.errstate(all="ignore"):
            return self.judge(x, s, z, tolerance)

    def judge(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, tolerance: float) -> Verdict:
        """For `plain` vectors of the right lengths, where NumPy's warnings are off already."""
        near = max(tolerance, NEAR_TOLERANCE)
        limits = Limits(tolerance, min(100 * tolerance, near)), Limits(near, near)
        errors, *figures = self._measure(x, s, z, limits)
        if _is_within(errors, limits[0]):
            return Verdict("optimal", errors, *figures)
        could_pass = max(errors[name] for name in (*_ENTRYWISE, "gap")) <= near
        if could_pass and not _is_within(errors, limits[1]):
            # The weaker limit on the objective may forgive more rounding.
            errors, *figures = self._measure(x, s, z, limits[1:])
        return Verdict("near_optimal" if _is_within(errors, limits[1]) else None, errors, *figures)

    def _measure(
        self, x: np.ndarray, s: np.ndarray, z: np.ndarray, limits: tuple[Limits, ...]
    ) -> Measured:
        """A row of noise must be met within the whole's limit, but the proof may not rest on it."""
        posted, *figures = measure_point(self._posted, x, s, z, limits)
        errors = without_nan(posted)
        if self._clean:
            for name, size in without_nan(measure_point(self._clean, x, s, z, limits)[0]).items():
                errors[name] = size if name in _ENTRYWISE else max(errors[name], size)
        return Measured(errors, *figures)


def _is_within(errors: dict[str, float], limits: Limits) -> bool:
    for name, size in errors.items():
        if size > (limits.entrywise if name in _ENTRYWISE else limits.overall):
            return False
    return True


def _judge_ray(status: Status, errors: dict[str, float]) -> Verdict:
    errors = without_nan(errors)
    return Verdict(status if max(errors.values()) <= RAY_TOLERANCE else None, errors)
