"""The heuristics of a step. They are plain functions that kernels can call too."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numba.extending import register_jitable

if TYPE_CHECKING:
    from ...termination.residuals import Info

LONGEST_STEP = 1.1  # no step is over 1, so nothing beyond this needs to be known
GOOD_STEP = 0.9  # needs no centrality corrector
SHORT_STEP = 0.2  # is tried again without the second-order term,
RECENTRING, RECENTRED_GAIN = 0.5, 2.0  # with at least this σ, and must then be so much longer
GOOD_GAIN = 1.05  # a corrector that gains less is the last
NEIGHBOURHOOD = 1e-4  # no exp or pow cone's product may fall below this share of μ
BACKTRACKS, BACKTRACK = 20, 0.8
_ERROR_SHARE = 1e-2

Steps = tuple[float, float]  # primal, dual


class StepRule(NamedTuple):
    """How boldly to step. Curved cones lose digits unless the iterates stay well centred."""

    short_fraction: float  # of the way to the boundary, when that is near
    full_fraction: float  # when it is a full step away
    centring_power: float  # σ is this power of the part of the predictor's step that is blocked
    centring_cap: float  # and at most this share of that part
    separate: bool  # whether the primal and the dual take steps of their own


LINEAR = StepRule(0.9, 0.9995, 3.0, 0.2, separate=True)
CURVED = StepRule(0.9, 0.99, 3.0, 0.2, separate=True)
CAUTIOUS = StepRule(0.8, 0.98, 2.0, 1.0, separate=False)
# Semidefinite blocks take the cautious rule from this distance on, and these before.
CAUTIOUS_FROM = 1e-2
SEMIDEFINITE = CAUTIOUS._replace(separate=True)
CORRECTED = StepRule(0.8, 0.98, 3.0, 0.3, separate=True)  # if correctors keep it centred


@register_jitable
def centring(rule: StepRule, steps: Steps) -> float:
    blocked = 1 - 0.5 * (steps[0] + steps[1])
    return max(min(blocked**rule.centring_power, rule.centring_cap * blocked), 1e-6)


@register_jitable
def damped(rule: StepRule, steps: Steps) -> Steps:
    reach = min(steps[0], steps[1], 1.0)
    fraction = rule.short_fraction + (rule.full_fraction - rule.short_fraction) * reach
    return min(1.0, fraction * steps[0]), min(1.0, fraction * steps[1])


@register_jitable
def ambitious(steps: Steps) -> Steps:
    """The steps that a centrality corrector tries to make possible."""
    return min(1.0, 1.5 * steps[0] + 0.1), min(1.0, 1.5 * steps[1] + 0.1)


@register_jitable
def gain(old: Steps, new: Steps) -> float:
    return (new[0] + new[1] + min(new)) / (old[0] + old[1] + min(old))


@register_jitable
def allowed_errors(info: "Info", goal: float, tau: float) -> tuple[float, float]:
    """In the dual equation and in the primal one."""
    ahead = min(info.distance, info.infeasibility, info.unboundedness)
    return (
        _allowed_error(info.dual_norm, info.dual_error, ahead, goal, tau),
        _allowed_error(info.primal_norm, info.primal_error, ahead, goal, tau),
    )


@register_jitable
def _allowed_error(norm: float, error: float, ahead: float, goal: float, tau: float) -> float:
    """How far a solve may miss a residual of this `norm`, whose `error` is to reach `goal`.

    It may miss by a small share of the residual, or by what is harmless while the largest of all
    errors is still `ahead`.
    """
    harmless = 0.1 * max(goal, _ERROR_SHARE * min(ahead, 1.0))
    return max(norm * max(_ERROR_SHARE, harmless / (error + 1e-100)), 1e-14 * tau)


@register_jitable
def step_within(value: float, change: float, limit: float) -> float:
    return -value / change if change * limit < -value else limit


def correctors_worth(flops: float, entries: int, order: int) -> int:
    """More of them where a factorization costs many solves. Costs are in nanoseconds."""
    factoring, solving = flops / 15 + 4 * entries, 1.3 * entries + 25 * order + 25_000
    return 1 + sum(factoring > ratio * solving for ratio in (2, 6, 15))


def semidefinite_correctors_worth(flops: float, entries: int, orders: np.ndarray) -> int:
    """Each takes the blocks' eigenvectors, so only a large Schur complement repays one."""
    factoring = flops / 50 + 28 * entries
    solving = float(np.sum(0.6 * orders**3 + 250 * orders**2 + 5000)) + 3 * entries + 1e5
    return sum(factoring > ratio * solving for ratio in (3, 5, 8))
