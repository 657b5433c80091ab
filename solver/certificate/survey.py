"""What the objective can still gain beside a point that meets the first-order conditions."""

from typing import NamedTuple

import numpy as np

from .descent import Terrain, Walk
from .inertia import Analyse
from .local_point import ROUNDING, LocalPoint
from .quadratic_model import QuadraticModel, irregular

DESCENT = 500.0  # times the tolerance: the relative gain that a local optimum may leave
_FAINT = 1e-2  # and one that is too small to show a saddle
_DOUBT = 1e-2  # the share of a variable's slopes, or of the objective, that may be in doubt


class Survey(NamedTuple):
    descent: float = 0.0  # the gain, relative to the objective's size
    objective_error: float = 0.0
    is_flat: bool = False
    better: Walk | None = None


def survey(
    at: LocalPoint, model: QuadraticModel, residual: np.ndarray, tolerance: float, analyse: Analyse
) -> Survey:
    """By Newton's decrement, and then by the curvature. `residual` is ∇L beyond its rounding."""
    slack, loosest = float(abs(at.work).sum()), float(abs(at.work).max())
    rounding = ROUNDING * (at.objective_terms + float(abs(at.z) @ at.terms))
    span = _span(at) if abs(at.objective) < 1 else 0.0
    size = abs(at.objective) + min(span, 1.0)
    gain, is_flat, better, allowed = 0.0, False, None, tolerance * size
    if len(model.free) and model.factor(analyse):
        terrain, step = Terrain(at, model, 1.0), model.step(at.slope)
        decrement, residual = -float(at.slope @ step), residual - model.sway(step)
        if rounding < decrement <= allowed and terrain.is_parabola(step, decrement, slack):
            gain = decrement / 2
        elif rounding < decrement:
            walk = terrain.along_newton(step, rounding + min(slack, decrement))
            gain, is_flat = walk.fall, walk.length >= 2 and decrement > 10 * slack
            better = walk if gain > DESCENT * allowed and walk.length > 2 else None
        faint = rounding + _FAINT * allowed
        noise = faint + 2 * (slack + min(gain, allowed))
        walk, bend = terrain.along_softest(noise, faint + 2 * loosest, size + span)
        # Negative curvature refutes the claim with any fall, and a plateau only with a large one.
        if walk.fall > (better.fall if better else 0.0 if bend < 0 else DESCENT * allowed):
            better = walk
        gain, is_flat = max(gain, walk.fall), is_flat or bend == 0
    descent = max(gain, loosest - rounding) / size
    # The decrement is blind to wrong multipliers, which large units hide from the other errors.
    unbalanced = float(np.max(residual * abs(at.x) / (size + model.gross * abs(at.x))))
    # Nor does anything show where the objective is all rounding, as sin(x) is at 1e30.
    doubt = max(unbalanced, ROUNDING * at.objective_terms / size)
    descent = max(descent, doubt) if doubt > _DOUBT else descent
    return Survey(descent, gain + slack, is_flat, better)


def _span(at: LocalPoint) -> float:
    """How much large moves change the objective. Up to 1, it is the size of one that is near 0."""
    change = 0.0
    for share in (1.0, -1.0, 0.37):
        moves = share * at.units * irregular(len(at.x))
        beside = at.values_at(at.within_bounds(at.x + moves))[0]
        if (change := max(change, abs(beside - at.objective))) >= 1:
            break
    return change or 1.0
