"""One step: Mehrotra's predictor and corrector, then Gondzio's centrality correctors.

It is written once, against `Operations`. The interpreter runs it on any cones and Newton system,
and `compiled_step` compiles it for those on which the interpreter's time would show.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numba.extending import register_jitable

from ...cones.types.nonneg.batch import pull_toward
from ...runtime.compiled import inner, lean_kernel, raw
from . import step_rules as rules
from .step_rules import StepRule, Steps

Data = np.ndarray  # of a `Point`: x, s, z, τ and κ


class Operations(Protocol):
    """They keep the target of the complementarity equations between calls."""

    def predict(self, point: Data, products: float, errors: tuple[float, float], out: Data) -> bool:
        """Factor, and find the affine direction to within these errors. False if that fails."""

    def factor_at_start(self) -> None:
        """Also finds the equalities that depend on others."""

    def least_squares(self, dual: float, primal: float, out: Data) -> None:
        """Solve for these multiples of −c and of b, with a target of zero."""

    def corrector_rhs(self, point: Data, move: Data, mu: float) -> None: ...

    def centrality_corrector(self, point: Data, move: Data, steps: Steps, mu: float) -> None: ...

    def direction(
        self, point: Data, products: float, weight: float, kappa_target: float, out: Data
    ) -> None: ...

    def longest_steps(self, point: Data, move: Data, limit: float, separate: bool) -> Steps: ...

    def refine_slack(self, point: Data, weight: float, move: Data) -> None: ...

    def scale(self, point: Data) -> float:
        """The least of the nonsymmetric cones' products over sᵀz + τκ; 0 outside the cones."""


class Plan(NamedTuple):
    """What stays the same from step to step."""

    rule: StepRule
    n: int
    degree: float
    correctors: int
    move: Data
    trial: Data


@inner
def take_step(
    operations: Operations,
    plan: Plan,
    point: Data,
    products: float,
    errors: tuple[float, float],
    out: Data,
) -> tuple[Steps, float]:
    """From a scaled point to the next in `out`, likewise. The steps are 0 if it fails; also σ."""
    rule, move, trial = plan.rule, plan.move, plan.trial
    if not operations.predict(point, products, errors, move):
        return (0.0, 0.0), 1.0
    affine = operations.longest_steps(point, move, _limit(point, move, 1.0), rule.separate)
    sigma = rules.centring(rule, affine)
    mu, weight = sigma * products / plan.degree, 1 - sigma

    operations.corrector_rhs(point, move, mu)
    kappa_target = mu - point[-2] * point[-1] - move[-2] * move[-1]
    operations.direction(point, products, weight, kappa_target, move)
    limit = _limit(point, move, rules.LONGEST_STEP)
    steps = operations.longest_steps(point, move, limit, rule.separate)

    # A blocked predictor's second-order term can mislead. Then go without, nearer the centre.
    # Where there are centrality correctors, they do better.
    if min(steps) < rules.SHORT_STEP and not plan.correctors:
        centre = max(sigma, rules.RECENTRING)
        trial[:] = 0.0
        operations.corrector_rhs(point, trial, centre * products / plan.degree)
        target = centre * products / plan.degree - point[-2] * point[-1]
        operations.direction(point, products, 1 - centre, target, trial)
        limit = _limit(point, trial, rules.LONGEST_STEP)
        longer = operations.longest_steps(point, trial, limit, rule.separate)
        if min(longer) > rules.RECENTRED_GAIN * min(steps):
            move, trial, steps, sigma, weight = trial, move, longer, centre, 1 - centre

    # Look a little further than the boundary, and pull in the products that stray there.
    for _ in range(plan.correctors):
        if not 0 < min(steps) < rules.GOOD_STEP:
            break
        primal, dual = rules.ambitious(steps)
        operations.centrality_corrector(point, move, (primal, dual), mu)
        product = (point[-2] + primal * move[-2]) * (point[-1] + dual * move[-1])
        kappa_target += pull_toward(product, mu)
        operations.direction(point, products, weight, kappa_target, trial)
        limit = _limit(point, trial, rules.LONGEST_STEP)
        longer = operations.longest_steps(point, trial, limit, rule.separate)
        gain = rules.gain(steps, longer)
        if gain > 1:
            move, trial, steps = trial, move, longer
        if not gain > rules.GOOD_GAIN:
            break

    operations.refine_slack(point, weight, move)
    primal, dual = rules.damped(rule, steps)
    for _ in range(rules.BACKTRACKS):
        _advance(plan.n, point, move, primal, dual, out)
        if out[-2] > 0 and operations.scale(out) * plan.degree > rules.NEIGHBOURHOOD:
            return (primal, dual), sigma
        primal, dual = rules.BACKTRACK * primal, rules.BACKTRACK * dual
    return (0.0, 0.0), sigma


@register_jitable
def _limit(point: Data, move: Data, limit: float) -> float:
    """The step, at most this, that τ and κ allow."""
    return rules.step_within(point[-1], move[-1], rules.step_within(point[-2], move[-2], limit))


@lean_kernel
def _advance(
    n: int, point: np.ndarray, move: np.ndarray, primal: float, dual: float, out: np.ndarray
) -> None:
    """Step both sides. If the steps differ, the dual side is rescaled to the primal's τ."""
    middle, here, d = (len(point) + n - 2) // 2, raw(point), raw(move)
    for i in range(middle):
        raw(out)[i] = here[i] + primal * d[i]
    tau = point[-2] + primal * move[-2]
    ratio = tau / (point[-2] + dual * move[-2])
    for i in range(middle, len(point)):
        raw(out)[i] = ratio * (here[i] + dual * d[i])
    out[-2] = tau
