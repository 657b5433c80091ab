"""What the homogeneous method does about a troubled step, without leaving its point.

As in Clarabel and Hypatia, the step is taken again by other means, and the run goes on.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from ...kkt.extended import MOST_FLOPS, ExtendedSystem
from ...kkt.orthogonal import OrthogonalSystem, is_affordable
from ...kkt.sparse import SparseSystem
from ...linalg.vectors import larger
from ...presolve.balance import drift
from ...presolve.pipeline import Presolved
from ...runtime.compiled import vector_kernel
from ...standard.point import Point
from ...termination import thresholds as limits
from ...termination.residuals import Info
from .step_rules import Steps

_IDLE_STEP = 0.15  # the share of the residuals that it sets out to remove


class Step(NamedTuple):
    """From one point to the next. The lengths are 0 if it failed."""

    old: Point
    before: Info
    new: Point
    after: Info
    lengths: Steps
    sigma: float
    solve_error: float  # as a multiple of what was allowed

    @property
    def is_progress(self) -> bool:
        return is_progress(self.before, self.after)

    def misses_primal(self, goal: float) -> bool:
        length = self.lengths[0]
        return misses_primal(self.before, self.after, length, self.sigma, goal) or not length > 0

    def misses_dual(self, goal: float) -> bool:
        (primal, dual), old, new, after = self.lengths, self.old.tau, self.new.tau, self.after
        # The dual side was rescaled to the primal's τ.
        ratio = new / (old + dual / primal * (new - old)) if primal > 0 else 1.0
        matters = _matters(after.dual_error, after, goal)
        is_above = _is_above(ratio * self.before.dual_norm, after.dual_norm, dual, self.sigma)
        return is_above and matters

    def misses(self, goal: float) -> bool:
        return self.misses_primal(goal) or self.misses_dual(goal)

    @property
    def is_laboured(self) -> bool:
        length = min(self.lengths)
        # Near the end, a step that does little but centre has had its predictor spoilt by rounding.
        is_idle = self.before.distance < limits.NEAR and length * (1 - self.sigma) < _IDLE_STEP
        return self.solve_error > 1 or length < limits.LABOURED_STEP or is_idle

    @property
    def effort(self) -> float:
        """What it counts toward a stall, if it brought no progress."""
        (old_tau, old_kappa), (tau, kappa) = (
            self.old.data[-2:].tolist(),
            self.new.data[-2:].tolist(),
        )
        is_spent = tau < limits.LEAST_TAU * kappa
        tau, kappa = tau / old_tau, kappa / old_kappa
        if tau < 0.5 * kappa and kappa > 0.5 and not is_spent:
            return 0.0  # on the way to a ray
        if max(tau, kappa) < 0.5:  # τ and κ collapse together, which leads to no answer
            return limits.COLLAPSE_EFFORT
        return 1.0 if self.is_laboured or is_spent else limits.EASY_EFFORT


@register_jitable
def is_progress(before: Info, after: Info) -> bool:
    """Toward the kind of answer that was nearest."""
    old, new = before.distance, after.distance
    if before.infeasibility < old:
        old, new = before.infeasibility, after.infeasibility
    if before.unboundedness < old:
        old, new = before.unboundedness, after.unboundedness
    return new < limits.PROGRESS * old


@register_jitable
def misses_primal(before: Info, after: Info, length: float, sigma: float, goal: float) -> bool:
    """Whether rounding kept the primal residual from falling as promised."""
    is_above = _is_above(before.primal_norm, after.primal_norm, length, sigma)
    return is_above and _matters(after.primal_error, after, goal)


@register_jitable
def _is_above(old: float, new: float, length: float, sigma: float) -> bool:
    return new > (2 * (1 - length * (1 - sigma)) + limits.RESIDUAL_SLACK) * old


@register_jitable
def _matters(error: float, after: Info, goal: float) -> bool:
    return error > 0.1 * goal and after.distance > goal


@register_jitable
def is_cramped(lengths: Steps, after: Info) -> bool:
    return min(lengths) < limits.CRAMPED_STEP and after.distance < limits.CRAMPED_FROM


def needs_more_digits(system: SparseSystem, step: Step, goal: float, laboured: int) -> bool:
    """`laboured` counts such steps since the last progress."""
    if step.is_progress:
        return False
    if system.condensed or system.ldl.entries <= limits.CHEAP_ENTRIES:
        return laboured >= limits.LABOURED_STEPS or step.misses(goal)
    # An extended factor costs tens of plain ones, so this waits until a stall is at hand.
    is_near = step.before.distance < limits.NEAR
    enough = limits.LABOURED_STEPS if is_near else limits.DEAR_LABOURED_STEPS
    if step.before.distance < min(limits.FAR, step.after.distance / limits.LEFT_BEHIND):
        enough = 0  # unless this one step has thrown the digits away
    is_inexact = is_near or step.solve_error > 1 or step.misses(goal)
    return (is_inexact and laboured >= enough) or not step.lengths[0] > 0


def exacter_system(
    system: SparseSystem, presolved: Presolved, info: Info
) -> type[OrthogonalSystem | ExtendedSystem] | None:
    """One that keeps more digits, if it is affordable and a point so near could gain by it."""
    if system.condensed:
        is_near = min(info.errors) < limits.ORTHOGONAL_FROM
        return (
            OrthogonalSystem
            if is_near and is_affordable(presolved.form, presolved.groups)
            else None
        )
    is_near = min(info.errors) < limits.EXTENDED_FROM
    return ExtendedSystem if is_near and system.ldl.flops <= MOST_FLOPS else None


def rebalanced(old: Presolved, point: Point) -> tuple[Presolved, Point] | None:
    """The same point in units that balance its cones. None if it has not drifted far from these."""
    if not drift(old.form, old.groups, point, limits.DRIFT_BITS).any():
        return None
    new, moved = (
        old.rebalanced(drift(old.form, old.groups, point, 2.0), point.x / point.tau),
        point.copy(),
    )
    moved.x[:], moved.s[:], moved.z[:] = new.carry(*old.unscale(point.x, point.s, point.z))
    moved.data[-1] *= new.units.objective / old.units.objective
    return new, moved


@vector_kernel
def is_far_out(point: np.ndarray) -> bool:
    largest = 0.0
    for i in range(len(point) - 2):
        largest = larger(largest, abs(point[i]))
    return largest > limits.FAR_OUT * point[-2]
