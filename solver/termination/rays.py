"""Infeasibility detection: watch the iterates for a ray, and put it before the checker."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from numba.extending import register_jitable

from ..certificate.layout import Layout
from ..certificate.rays import CANCELLATION, nearby_farkas_rays, nearby_improving_rays
from ..problem import Problem
from ..result import Status
from .answer import Answer, Checker
from .residuals import Info
from .snapshot import Best, Snapshot
from .thresholds import (
    EXACT_RAY,
    RAY_RESIDUAL,
    REPAIR_EVERY,
    STALLED_RAY_RESIDUAL,
    THIN_RAY_RESIDUAL,
)


@register_jitable
def is_ray_like(info: Info, tau: float, kappa: float) -> bool:
    """Whether the detector has any use for this iterate."""
    limit = THIN_RAY_RESIDUAL if tau < RAY_RESIDUAL * kappa else STALLED_RAY_RESIDUAL
    return kappa > tau and (info.infeasibility < limit or info.unboundedness < limit)


class RayDetector:
    def __init__(self, problem: Problem, checker: Checker) -> None:
        self._problem, self._checker, self._refusals = problem, checker, 0
        self._best: dict[Status, Best] = {"infeasible": Best(), "unbounded": Best()}
        self.refused: Status | None = None  # looked so in the scaled units, but not to the checker
        self.least_size = 0.0  # that those rays leave for the largest entry of a solution

    def observe(self, snapshot: Snapshot) -> Answer | None:
        has_settled = snapshot.point.tau < RAY_RESIDUAL * snapshot.point.kappa
        for (status, best), error in zip(self._best.items(), snapshot.info.errors[1:], strict=True):
            if error < STALLED_RAY_RESIDUAL:
                best.offer(error, snapshot)
            if error < (THIN_RAY_RESIDUAL if has_settled else RAY_RESIDUAL):
                self._refusals += 1
                if proof := self._prove(
                    status, snapshot, EXACT_RAY, self._refusals % REPAIR_EVERY == 0
                ):
                    return proof
        return None

    def after_stall(self) -> Answer | None:
        """The best rays since the last call."""
        candidates, self._best = self._best, {status: Best() for status in self._best}
        for status, best in candidates.items():
            if best.snapshot and (
                proof := self._prove(status, best.snapshot, CANCELLATION, repair=True)
            ):
                return proof
        return None

    def _prove(
        self, status: Status, snapshot: Snapshot, limit: float, repair: bool
    ) -> Answer | None:
        make = _farkas_rays if status == "infeasible" else _improving_rays
        for ray in make(self._problem, snapshot, repair):
            verdict = self._checker.ray(self._problem, ray, snapshot, limit)
            if verdict.valid:
                return replace(ray, errors=verdict.errors)
            if max(size for name, size in verdict.errors.items() if "cone" in name) <= RAY_RESIDUAL:
                self.least_size = max(self.least_size, 1 / _total_residual(self._problem, ray))
        self.refused = status
        return None


def _total_residual(problem: Problem, ray: Answer) -> float:
    """Its 1-norm. A solution's product with the residual would have to make up for the progress."""
    if ray.z is not None:
        return float(np.abs(problem.A.T @ ray.z).sum()) or math.inf
    rows = (problem.A @ ray.x + ray.s)[~Layout(problem).no_bound]
    return float(np.abs(rows).sum() + np.abs(problem.P @ ray.x).sum()) or math.inf


def _farkas_rays(problem: Problem, snapshot: Snapshot, repair: bool) -> Iterator[Answer]:
    first, b = snapshot.ray(primal=False)[2], Layout(problem).b
    for z in chain([first], nearby_farkas_rays(problem, first) if repair else []):
        if (size := -float((b * z).sum())) > 0:
            yield Answer("infeasible", {}, z=z / size)


def _improving_rays(problem: Problem, snapshot: Snapshot, repair: bool) -> Iterator[Answer]:
    """Each with −Ax, brought into the linear cones, as its slack, and then with its own."""
    first, layout = np.concatenate(snapshot.ray(primal=True)[:2]), Layout(problem)
    for ray in chain([first], nearby_improving_rays(problem, first) if repair else []):
        if (size := -problem.sign * float((problem.c * ray[: len(problem.c)]).sum())) > 0:
            x, s = np.split(ray / size, [len(problem.c)])
            exact = -(problem.A @ x)
            exact[layout.pinned(False) | layout.no_bound | (layout.nonneg & (exact < 0))] = 0.0
            yield from (Answer("unbounded", {}, x, slack) for slack in (exact, s))
