"""Judge a problem that has custom cones: the checker measures, and the user's functions vouch."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..barriers import Barrier
from ..certificate import check, check_point
from ..point import Point
from ..presolve.pipeline import Prepared
from ..problem import Cone, Problem
from ..referee import NEAR_TOLERANCE, Answer, Referee
from ..result import Status
from .custom_cone import CustomBarrier


class Placed(NamedTuple):
    rows: slice
    cone: Cone | CustomBarrier


class CustomReferee(Referee):
    """In `problem` a second-order cone stands in for each custom one.

    Presolve leaves such rows together and scales them alike, which any cone survives.
    """

    def __init__(self, cones: Sequence[Placed], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._cones = [cone for _, cone in cones]
        self._custom = [(rows, cone) for rows, cone in cones if isinstance(cone, CustomBarrier)]
        self._witness = np.zeros(len(self.problem.b))

    def with_custom_cones(
        self, prepared: Prepared, cones: list[tuple[slice, Barrier]]
    ) -> list[tuple[slice, Barrier]]:
        """The prepared problem's cones, with the custom ones in place of their stand-ins."""
        form = prepared.form
        numbers = np.arange(len(form.b)) * prepared.units.row
        moved = prepared.restore(0 * form.c, numbers, 0 * form.b, 0.0)[1]
        custom = {round(moved[rows.start]): cone for rows, cone in self._custom}
        found: list[tuple[slice, Barrier]] = []
        for rows, barrier in cones:
            starts = [start for start in custom if rows.start <= start < rows.stop]
            cuts = sorted({rows.start, rows.stop, *starts, *(k + barrier.dim for k in starts)})
            found += [(slice(a, b), custom.get(a, barrier)) for a, b in pairwise(cuts)]
        return found

    def measure(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> Answer:
        tolerance = self.settings.tolerance
        verdict = check_point(self._leaving_free(dual=False), x, s, z, tolerance)
        of_dual = check_point(self._leaving_free(dual=True), x, s, z, tolerance).errors
        errors = dict(verdict.errors)
        errors["dual_cone"] = of_dual["dual_cone"] if self._in_duals(z, s) else math.inf
        if not self._in_cones(s):
            errors["primal_cone"] = math.inf
        status: Status = "stalled"
        if max(errors.values()) <= max(tolerance, NEAR_TOLERANCE):
            status = "optimal" if max(errors.values()) <= tolerance else "near_optimal"
        return Answer(status, errors, x, s, z, verdict.objective, verdict.dual_objective)

    def _judge_infeasible(self, prepared: Prepared, point: Point, demand: float) -> Answer | None:
        self._witness = prepared.restore(point.x, point.s, point.z, 0.0)[1]
        return super()._judge_infeasible(prepared, point, demand)

    def _judge_ray(self, ray: Answer, demand: float) -> Answer | None:
        if ray.z is not None and not self._in_duals(ray.z, self._witness):
            return None
        if ray.s is not None and not self._in_cones(ray.s):
            return None
        problem = self._leaving_free(dual=ray.status == "infeasible")
        verdict = check(problem, ray.status, ray.x, ray.s, ray.z, cancellation=demand, repair=False)
        return replace(ray, errors=verdict.errors) if verdict.valid else None

    def _leaving_free(self, dual: bool) -> Problem:
        """The problem with no demand on s in the custom rows, or with `dual` none on z."""
        cones = (
            Cone("zero", cone.dim, dual=not dual) if isinstance(cone, CustomBarrier) else cone
            for cone in self._cones
        )
        return replace(self.problem, cones=tuple(cones))

    def _in_cones(self, s: np.ndarray) -> bool:
        return all(cone.contains(s[None, rows])[0] for rows, cone in self._custom)

    def _in_duals(self, z: np.ndarray, s: np.ndarray) -> bool:
        return all(cone.proves_dual(z[rows], s[rows]) for rows, cone in self._custom)
