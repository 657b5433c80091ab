"""Judge a problem that has custom cones: the checker measures, and the user's functions vouch."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..certificate import Verdict, check_point
from ..certificate.checker import NEAR_TOLERANCE
from ..cones.barrier import Barrier
from ..cones.product import barriers_of
from ..methods.textbook.inexact.custom_cone import CustomBarrier
from ..presolve.pipeline import Presolved
from ..problem import Cone, Problem
from ..result import Status
from ..termination.answer import Answer, Checker
from ..termination.snapshot import Snapshot


class Placed(NamedTuple):
    rows: slice
    cone: Cone | CustomBarrier


class CustomChecker(Checker):
    """In `problem` a second-order cone stands in for each custom one.

    Presolve leaves such rows together and scales them alike, which any cone survives.
    """

    def __init__(self, cones: Sequence[Placed]) -> None:
        self._cones = [cone for _, cone in cones]
        self._custom = [(rows, cone) for rows, cone in cones if isinstance(cone, CustomBarrier)]

    def barriers(self, presolved: Presolved) -> list[tuple[slice, Barrier]]:
        """The prepared problem's cones, with the custom ones in place of their stand-ins."""
        form = presolved.form
        numbers = np.arange(len(form.b)) * presolved.units.row  # custom rows are not balanced
        moved = presolved.restore(0 * form.c, numbers, 0 * form.b, 0.0)[1]
        custom = {round(moved[rows.start]): cone for rows, cone in self._custom}
        found: list[tuple[slice, Barrier]] = []
        for rows, barrier in barriers_of(form, presolved.groups):
            starts = [start for start in custom if rows.start <= start < rows.stop]
            cuts = sorted({rows.start, rows.stop, *starts, *(k + barrier.dim for k in starts)})
            found += [(slice(a, b), custom.get(a, barrier)) for a, b in pairwise(cuts)]
        return found

    def point(
        self, problem: Problem, x: np.ndarray, s: np.ndarray, z: np.ndarray, tolerance: float
    ) -> Answer:
        verdict = check_point(self._leaving_free(problem, dual=False), x, s, z, tolerance)
        of_dual = check_point(self._leaving_free(problem, dual=True), x, s, z, tolerance).errors
        errors = dict(verdict.errors)
        errors["dual_cone"] = of_dual["dual_cone"] if self._in_duals(z, s) else math.inf
        if not self._in_cones(s):
            errors["primal_cone"] = math.inf
        status: Status = "stalled"
        if max(errors.values()) <= max(tolerance, NEAR_TOLERANCE):
            status = "optimal" if max(errors.values()) <= tolerance else "near_optimal"
        return Answer.of(replace(verdict, status=status, errors=errors), x, s, z)

    def ray(self, problem: Problem, ray: Answer, source: Snapshot, limit: float) -> Verdict:
        if ray.z is not None and not self._in_duals(ray.z, source.ray(primal=True)[1]):
            return Verdict(None, {"dual_cone": math.inf})
        if ray.s is not None and not self._in_cones(ray.s):
            return Verdict(None, {"primal_cone": math.inf})
        free = self._leaving_free(problem, dual=ray.status == "infeasible")
        return super().ray(free, ray, source, limit)

    def _leaving_free(self, problem: Problem, dual: bool) -> Problem:
        """The problem with no demand on s in the custom rows, or with `dual` none on z."""
        cones = (
            Cone("zero", cone.dim, dual=not dual) if isinstance(cone, CustomBarrier) else cone
            for cone in self._cones
        )
        return replace(problem, cones=tuple(cones))

    def _in_cones(self, s: np.ndarray) -> bool:
        return all(cone.contains(s[None, rows])[0] for rows, cone in self._custom)

    def _in_duals(self, z: np.ndarray, s: np.ndarray) -> bool:
        return all(cone.proves_dual(z[rows], s[rows]) for rows, cone in self._custom)
