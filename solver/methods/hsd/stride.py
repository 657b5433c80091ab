"""Take steps in one compiled call, for as long as nothing happens that the interpreter must see.

A step is *quiet* if it comes nearer to an optimum as it promised. The monitor would only put its
iterate in place of the last one, so that one may be passed over.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...runtime.compiled import inner, lean_kernel
from ...standard.point import Point, split
from ...termination.divergence import curved_sizes
from ...termination.rays import is_ray_like
from ...termination.residuals import Info, Workspace, update_residuals
from ...termination.snapshot import Snapshot
from . import recovery
from .compiled_step import CompiledOperations
from .crawl import CRAWLING_SIGMA
from .recovery import Step
from .start import least_squares_start
from .step import Plan, take_step
from .step_rules import CAUTIOUS_FROM, allowed_errors

_INFO = len(Info._fields)
LOG_WIDTH = _INFO + 6  # then both lengths, σ, the solve's error, and the sizes of s and z
_MOST_STEPS, _MOST_NUMBERS, _MOST_FLOPS = 16, 50_000, 1e7


def longest_stride(size: int, flops: float) -> int:
    """Its points must stay in the cache, and limits are looked at only between strides."""
    return max(1, min(_MOST_STEPS, _MOST_NUMBERS // size)) if flops < _MOST_FLOPS else 1


class Stride(NamedTuple):
    """Steps in a row from `origin`. Only the last may not have been quiet."""

    origin: Point
    info: Info
    points: np.ndarray
    log: list[list[float]]
    quiet: int  # how many of them were

    def step(self, k: int) -> Step:
        n, m, row = len(self.origin.x), len(self.origin.s), self.log[k]
        old, before = self.origin, self.info
        if k:
            old, before = Point(n, m, self.points[k - 1]), Info._make(self.log[k - 1][:_INFO])
        primal, dual, sigma, error = row[_INFO : _INFO + 4]
        new, after = Point(n, m, self.points[k]), Info._make(row[:_INFO])
        return Step(old, before, new, after, (primal, dual), sigma, error)


class PassedSteps:
    """The first steps of a stride, as `Snapshot.passed`."""

    def __init__(self, stride: Stride, count: int, snapshot: Callable[[Step], Snapshot]) -> None:
        self._stride, self._count, self._snapshot = stride, count, snapshot

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Snapshot]:
        return (self._snapshot(self._stride.step(k)) for k in range(self._count))

    def path(self) -> list[tuple[float, float, float]]:
        return [(row[_DISTANCE], row[-2], row[-1]) for row in self._stride.log[: self._count]]


_DISTANCE = Info._fields.index("distance")


@lean_kernel
def advance(
    operations: CompiledOperations,
    early_plan: Plan,
    plan: Plan,
    workspace: Workspace,
    point: np.ndarray,
    before: Info,
    goal: float,
    may_rebalance: bool,
    points: np.ndarray,
    log: np.ndarray,
) -> tuple[int, int, bool]:
    """The counts of steps and of quiet ones, and whether one more failed.

    With no rows in `log` it turns the unit `point` into the start instead. One kernel does both,
    since each kernel compiles all that it calls once more.
    """
    form = workspace.form
    if not len(log):
        found = least_squares_start(operations, form, plan.degree - 1, point, points[0], plan.move)
        return 0, 0, not found
    for k in range(len(log)):
        out, errors = points[k], allowed_errors(before, goal, point[-2])
        chosen = early_plan if before.distance > CAUTIOUS_FROM else plan
        steps, sigma = take_step(operations, chosen, point, before.products, errors, out)
        if not steps[0] > 0 or operations.status[3]:
            return k, k, True
        fields, (_, s, z) = update_residuals(workspace, out), split(out, plan.n)
        after = Info(*fields)
        sizes = curved_sizes(s, z, form.zero + form.nonneg, out[-2])
        row = (*fields, *steps, sigma, operations.status[0], *sizes)
        for i in range(len(row)):
            log[k, i] = row[i]
        if not _is_quiet(before, after, steps[0], sigma, goal):
            return k + 1, k, False
        if (
            after.distance <= goal
            or is_ray_like(after, out[-2], out[-1])
            or (may_rebalance and (recovery.is_cramped(steps, after) or recovery.is_far_out(out)))
        ):
            return k + 1, k + 1, False
        point, before = out, after
    return len(log), len(log), False


@inner
def _is_quiet(before: Info, after: Info, length: float, sigma: float, goal: float) -> bool:
    return (
        after.distance < before.distance
        and after.near_distance < before.near_distance
        and sigma <= CRAWLING_SIGMA
        and recovery.is_progress(before, after)
        and not recovery.misses_primal(before, after, length, sigma, goal)
    )
