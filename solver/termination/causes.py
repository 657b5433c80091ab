"""The warnings on an answer: what was left out, and what may have kept it from a full claim."""

import math

import numpy as np

from ..noise import noise_rows
from ..presolve.pipeline import posted_units
from ..problem import Problem
from .answer import Answer
from .monitor import Monitor
from .names import named
from .thresholds import EXTREME_UNITS, FAR, GROWTH, HUGE_Z


def noise_warning(problem: Problem) -> list[str]:
    if (noise := noise_rows(problem)) is None:
        return []
    rows = named("row", problem.row_names, noise.nonzero()[0])
    return [
        f"Left out as rounding noise: {rows}. Noise is an equality whose every coefficient is "
        "below 1e-14 of the largest in its column. If you meant it, multiply it by a large number."
    ]


def divergence_warning(monitor: Monitor, answer: Answer) -> list[str]:
    growth, found = answer.growth, None
    if answer.status == "iteration_limit" and answer.errors.get("dual_residual", 0.0) > FAR:
        return []  # early iterates grow on any problem
    if answer.status not in ("optimal", "near_optimal") and (
        monitor.has_diverged or growth.needs_slater
    ):
        found = (
            "The iterates diverge. The problem or its dual may be weakly infeasible, there "
            "may be a duality gap, or the optimum may not be attained."
        )
    elif monitor.is_ill_posed:
        found = (
            "The iterates of an earlier start diverged, and the problem has no strictly feasible "
            "point. It may have a duality gap: the least change of b can then move the optimum."
        )
    elif growth.primal > GROWTH:
        found = (
            f"The iterates diverge: s grew {growth.primal:.3g}-fold while the errors fell. The "
            "optimum may not be attained, so x may be far from any solution."
        )
    elif growth.dual > GROWTH:
        found = (
            f"The iterates diverge: z grew {growth.dual:.3g}-fold while the errors fell. The dual "
            "optimum may not be attained, so the objective may be less exact than the errors "
            "suggest."
        )
    return [f"{found} The setting `diagnose` tells which."] if found else []


def causes(monitor: Monitor, answer: Answer) -> list[str]:
    problem = monitor.problem
    row, column, objective = posted_units(problem)
    rescale, rays = _rescale(problem, row, column * objective), monitor.rays
    if rays.refused and answer.status != "near_optimal":
        what = (
            "a feasible point" if rays.refused == "infeasible" else "an optimum or its multipliers"
        )
        size = f" An entry of {what} would have to be {rays.least_size:.0e} or more."
        return [
            f"The problem looks {rays.refused}, but no ray is exact enough to prove it."
            + size * (1 < rays.least_size < math.inf)
            + rescale
        ]
    if answer.z is not None and np.abs(answer.z / row).max(initial=0.0) * objective > HUGE_Z:
        return [
            f"The multipliers reach {np.abs(answer.z).max():.0e}, so that their rounding alone "
            "fails the check. The constraints may leave no interior: then the least change of b "
            "moves the optimum far."
        ]
    return [rescale.strip()] * bool(rescale)


def _rescale(problem: Problem, row: np.ndarray, column: np.ndarray) -> str:
    """Advice that names the rows or variables in the most extreme units, if any are extreme."""
    spread = np.ptp(np.log10(np.r_[1.0, row, column]))
    if not spread > math.log10(EXTREME_UNITS):
        return ""
    sides = ("row", problem.row_names, row), ("variable", problem.variable_names, column)
    noun, names, units = max(sides, key=lambda side: np.abs(np.log10(side[2])).max(initial=0.0))
    decades = np.log10(units)
    sign = np.sign(decades[np.abs(decades).argmax()])
    order = np.argsort(-sign * decades, kind="stable")
    extreme = order[: np.sum(sign * decades >= sign * decades[order[0]] - 1)]
    return (
        f" The units of the rows and columns span {spread:.0f} orders of magnitude, which can "
        f"magnify rounding beyond the tolerance. Rescale {named(noun, names, extreme)}, whose "
        f"coefficients are the {'largest' if sign < 0 else 'smallest'}."
    )
