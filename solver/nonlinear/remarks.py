"""What the user should know about an answer to a nonlinear program, beyond its status."""

import math

from ..fields import shown
from ..program import NonlinearProgram
from ..result import Status
from ..settings import Settings
from ..termination.thresholds import FEW_DIGITS
from .outcome import DIGITS, Outcome

_PLATEAU = (
    "The objective has no curvature in some direction along the active constraints, so this may be "
    "a plateau. Other points may be as good, and another `start` may find a better one."
)


def remarks(
    program: NonlinearProgram, settings: Settings, status: Status, outcome: Outcome
) -> list[str]:
    if status in ("optimal", "locally_optimal", "near_optimal"):
        near = ["The point is near a local optimum. A better one may lie elsewhere."]
        flat = [_PLATEAU] * (outcome.verdict.is_flat and status != "optimal")
        return near * (status == "near_optimal") + flat + _doubts(program, settings, outcome)
    if status == "locally_infeasible":
        return [
            "No small move lessens the violation here. A feasible point may still lie "
            "elsewhere, and another `start` may find it."
        ]
    found = []
    if status == "stalled" and outcome.ending.detail:
        found.append(f"{settings.method} stopped because {outcome.ending.detail}.")
    if outcome.runs_away:
        name = program.variable_names[int(abs(outcome.x).argmax())]
        found.append(
            f"The objective kept improving as {name!r} grew to {abs(outcome.x).max():.0e}, "
            "so the model may be unbounded."
        )
    elif program.has_kinks:
        found.append(
            "The model has abs, min, max or a condition, and no claim is possible at a kink. "
            "In place of a term |u| to be minimized, use a new variable t with −t ≤ u ≤ t."
        )
    return found


def _doubts(program: NonlinearProgram, settings: Settings, outcome: Outcome) -> list[str]:
    verdict, found = outcome.verdict, []
    if verdict.objective_error and outcome.lacks_digits(
        max(FEW_DIGITS, DIGITS * settings.tolerance)
    ):
        digits = math.floor(math.log10(abs(verdict.cost) / verdict.objective_error))
        found.append(
            f"The objective is known to within {verdict.objective_error:.1e}, which is about "
            f"{digits} digit{'s' * (digits != 1)} of the part that depends on the variables."
        )
    if verdict.rough_row is not None:
        name = shown((*program.row_names, *program.variable_names)[verdict.rough_row])
        found.append(
            f"The terms of {name} are tiny beside the model's other variables, and it holds to "
            "fewer than 4 of their digits. If it matters, state it in smaller units."
        )
    return found
