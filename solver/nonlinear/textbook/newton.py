"""Newton's method for a convex f with Ax = b, from any start (tutorial, section III-B).

While Ax ≠ b the search is on the norm of the residuals (∇f + Aᵀy, Ax − b), since f may have to
rise. A step of length t leaves 1 − t of Ax − b, so the first full one ends that phase for good.

The decrement is λ = √(dxᵀ∇²f dx). If f is self-concordant, each damped step lowers it by
αβλ²/(1 + λ) or more. Once λ ≤ (1 − 2α)/4 all steps are full, and the next λ is at most 2λ².
λ²/2 estimates f − f* whatever the variables' units, so the method stops on it.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from ...methods.context import Stall
from ...settings import Settings
from ..form import Form
from ..progress import Progress
from .merit import Local, Merit, Step
from .step_search import ALPHA, shrinking_steps

_MOST_DAMPED = 200  # steps towards the equalities; if those cannot be met, none is ever full
_UNMET = "its steps do not reach the equalities. The method barrier can tell if they can be met"


def iterates(form: Form, start: np.ndarray, settings: Settings) -> Iterator[Progress]:
    merit = Merit(form)
    here, length = merit.visit(start[form.free]), 0.0
    is_feasible = not here.residual.any()
    for count in itertools.count():
        step, phase = merit.newton_step(here), "feasible" if is_feasible else "infeasible"
        progress = merit.progress(here, step, length, {"phase": phase, "decrement": step.decrement})
        fall, size = step.decrement**2 / 2, 1 + abs(here.objective)
        is_near = max(fall / size, progress.primal_residual) <= settings.tolerance
        yield progress._replace(claim="locally_optimal" if is_near else None)
        if is_feasible and progress.primal_residual <= settings.tolerance:
            if not (length := merit.search(here, step, settings.step_search)):
                raise Stall("no step along its direction lowers the objective")
            here = merit.visit(here.x + length * step.dx, step.y)
        elif count >= _MOST_DAMPED:
            raise Stall(_UNMET)
        else:
            here, length = _with_less_residual(merit, here, step)
            is_feasible |= length == 1


def _with_less_residual(merit: Merit, here: Local, step: Step) -> tuple[Local, float]:
    for length in shrinking_steps():
        merit.form.budget.pulse()
        trial = merit.at(here.x + length * step.dx, here.y + length * (step.y - here.y))
        if trial and _residual(trial) < (1 - ALPHA * length) * _residual(here):
            return trial, length
    raise Stall(_UNMET)


def _residual(here: Local) -> float:
    return math.hypot(np.linalg.norm(here.gradient), np.linalg.norm(here.residual))
