"""Judges a local claim about a nonlinear program."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..program import NonlinearProgram
from .checker import vector_of, without_nan
from .descent import Terrain, Walk
from .evaluator import finite
from .inertia import Analyse, sparse_factor
from .local_point import ROUNDING, LocalPoint
from .local_rows import row_error
from .quadratic_model import QuadraticModel, irregular
from .verdict import Verdict

NEAR_TOLERANCE = 5e-6
INFEASIBLE_TOLERANCE = 1e-6
# Each error's limit, in times the tolerance. A violation has _FEASIBLE even near an optimum.
_FEASIBLE, _DESCENT = 10.0, 500.0
_LIMITS = {"row_residual": _FEASIBLE, "column_residual": 100.0, "descent": _DESCENT}
_LAST_DIGITS = 1e-13  # of x: no gradient can be asked to vanish more closely than they let it
_UNBALANCED = 1e-2
_ASIDE = 1e-7
_FAINT = 1e-2  # of the tolerance: a smaller fall beside the point does not show a saddle


@dataclass(frozen=True, slots=True)
class LocalVerdict(Verdict):
    objective_error: float | None = None  # an estimate, in the objective's units
    cost: float = math.inf  # the objective of the minimization, less its constant
    is_feasible: bool = False
    is_flat: bool = False  # the curvature is zero in a direction along the active constraints
    rough_row: int | None = None  # a limit that is met to few digits of its own tiny terms
    better: Walk | None = None  # to a point beyond a saddle, which refutes the claim


class _Survey(NamedTuple):
    """What the point's surroundings show."""

    descent: float  # what the objective can still gain, relative to its size
    objective_error: float
    is_flat: bool = False
    better: Walk | None = None


def check_local_optimum(
    program: NonlinearProgram,
    x: ArrayLike | None,
    z: ArrayLike | None,
    tolerance: float = 1e-8,
    analyse: Analyse = sparse_factor,
) -> LocalVerdict:
    """The best status that a point earns: "locally_optimal", "near_optimal" or None."""
    near, survey = max(tolerance, NEAR_TOLERANCE), None
    sharp, feasible = (
        min(times * tolerance, near) for times in (_LIMITS["column_residual"], _FEASIBLE)
    )
    with np.errstate(all="ignore"):
        at = _point(program, x, z)
        objective = program.sign * at.objective + at.constant
        gradient = at.objective_adjoints[: len(at.x)]
        slope = gradient + at.pull + at.on_bounds
        terms = float(np.max(abs(gradient) + abs(at.pull) + abs(at.on_bounds)))
        by_row, rough_row = row_error(at, feasible)
        errors = without_nan(
            {
                "primal_residual": at.violation,
                "dual_residual": abs(slope).max() / (1 + terms),
                "gap": at.work.max(initial=0.0) / (1 + abs(objective) + terms),
                "row_residual": by_row,
            }
        )
        if not math.isfinite(objective):
            return LocalVerdict(None, errors | {"gap": math.inf})
        is_feasible = max(errors["primal_residual"], errors["row_residual"]) <= feasible
        if is_feasible and not _has_objective(at) and not at.z.any():
            survey = _Survey(0.0, 0.0)
        elif is_feasible and errors["gap"] <= near:
            model = QuadraticModel(at, 1.0)
            residual, limits = (
                abs(slope),
                np.minimum(tolerance * (1 + terms), sharp * (1 + model.gross)),
            )
            if (residual > limits).any():
                residual = _beyond_rounding(at, model, residual, near * (1 + terms))
            by_column = np.max(residual / (1 + model.gross))
            errors |= without_nan(
                {"dual_residual": residual.max() / (1 + terms), "column_residual": by_column}
            )
            if max(errors.values()) <= near:
                survey = _survey(at, model, slope, residual, tolerance, analyse)
                errors |= without_nan({"descent": survey.descent})
    verdict = LocalVerdict(None, errors, objective, cost=at.objective, is_feasible=is_feasible)
    if survey is None or survey.better or max(errors.values()) > near:
        return replace(verdict, better=survey and survey.better)
    is_sharp = all(size <= _LIMITS.get(name, 1.0) * tolerance for name, size in errors.items())
    return replace(
        verdict, status="locally_optimal" if is_sharp else "near_optimal",
        objective_error=survey.objective_error, is_flat=survey.is_flat, rough_row=rough_row,
    )  # fmt: skip


def _beyond_rounding(
    at: LocalPoint, model: QuadraticModel, residual: np.ndarray, most: float
) -> np.ndarray:
    """Less what the last digits of x explain, if that leaves at most `most`.

    Beside a kink the curvature is huge and explains nothing, so it must hold a little way off too.
    """
    blur = _LAST_DIGITS * model.sway(at.x)
    if not (residual - blur).max() <= most:
        return residual
    beside = LocalPoint(at.program, at.x * (1 + _ASIDE * irregular(len(at.x))), at.z)
    return np.maximum(
        residual - np.minimum(blur, _LAST_DIGITS * QuadraticModel(beside, 1.0).sway(at.x)), 0
    )


def _has_objective(at: LocalPoint) -> bool:
    graph = at.program.graph
    root = graph.roots[-1]
    return bool(root < len(at.x) or graph.starts[root + 1] > graph.starts[root])


def _survey(
    at: LocalPoint,
    model: QuadraticModel,
    slope: np.ndarray,
    residual: np.ndarray,
    tolerance: float,
    analyse: Analyse,
) -> _Survey:
    """Newton's decrement, and then the curvature. Both are judged in the objective's units."""
    slack = float(abs(at.work).sum())
    if not _has_objective(at):
        return _Survey(0.0, 0.0)
    rounding = ROUNDING * (at.objective_terms + float(abs(at.z) @ at.terms))
    span = _span(at) if abs(at.objective) < 1 else 0.0
    size = abs(at.objective) + min(span, 1.0)
    gain, is_flat, better, allowed = 0.0, False, None, tolerance * size
    if len(model.free) and model.factor(analyse):
        terrain, step = Terrain(at, model, 1.0), model.step(slope)
        decrement, residual = -float(slope @ step), residual - model.sway(step)
        if rounding < decrement <= allowed and terrain.is_parabola(step, decrement, slack):
            gain = decrement / 2
        elif rounding < decrement:
            walk = terrain.along_newton(step, rounding + min(slack, decrement))
            gain, is_flat = walk.fall, walk.length >= 2 and decrement > 10 * slack
            better = walk if gain > _DESCENT * allowed and walk.length > 2 else None
        noise = rounding + _FAINT * allowed
        level = noise + 2 * float(abs(at.work).max())
        walk, bend = terrain.along_softest(
            noise + 2 * (slack + min(gain, allowed)), level, size + span
        )
        if walk.fall > (better.fall if better else 0.0 if bend < 0 else _DESCENT * allowed):
            better = walk
        gain, is_flat = max(gain, walk.fall), is_flat or bend == 0
    descent = max(gain, float(abs(at.work).max()) - rounding) / size
    # The decrement is blind to wrong multipliers, which large units hide from the other errors.
    unbalanced = float(np.max(residual * abs(at.x) / (size + model.gross * abs(at.x))))
    descent = max(descent, unbalanced) if unbalanced > _UNBALANCED else descent
    return _Survey(descent, gain + slack, is_flat, better)


def _span(at: LocalPoint) -> float:
    """How much large moves change the objective. Up to 1, it is the size of one that is near 0."""
    change = 0.0
    for share in (1.0, -1.0, 0.37):
        moves = share * at.units * irregular(len(at.x))
        beside = at.values_at(at.within_bounds(at.x + moves))[0]
        if (change := max(change, abs(beside - at.objective))) >= 1:
            break
    return change or 1.0


def check_local_infeasibility(
    program: NonlinearProgram,
    x: ArrayLike | None,
    z: ArrayLike | None,
    tolerance: float = 1e-8,
    analyse: Analyse = sparse_factor,
) -> LocalVerdict:
    """z must weigh the limits so that their violation is positive, and least at x."""
    better = None
    with np.errstate(all="ignore"):
        at = _point(program, x, z)
        margin = -at.work.sum() if at.work.sum() < 0 else math.nan
        model, slope = QuadraticModel(at, 0.0), at.pull + at.on_bounds
        springs = np.where(at.room < 0, abs(at.z) * at.terms / -at.room, 0.0)[: at.m]
        blur = at.evaluation.gradient(np.append(springs, 0.0), gross=True) + model.sway(at.x)
        residual = np.maximum(abs(slope) - ROUNDING * finite(blur), 0)
        errors = without_nan(
            {
                "stationarity": np.max(residual * (1 + abs(at.x))) / margin,
                "complementarity": at.work.max(initial=0.0) / margin,
            }
        )
        least = max(tolerance, INFEASIBLE_TOLERANCE)
        violation = max(at.violation, row_error(at, least)[0])
        valid = least < violation < math.inf and max(errors.values()) <= INFEASIBLE_TOLERANCE
        if valid and len(model.free) and model.factor(analyse):
            noise = INFEASIBLE_TOLERANCE * margin + ROUNDING * float(abs(at.z) @ at.terms)
            terrain = Terrain(at, model, 0.0)
            walk = terrain.along_newton(model.step(slope), noise)
            walk = walk if walk.fall else terrain.along_softest(noise, noise, margin)[0]
            if walk.fall:
                valid, errors["stationarity"], better = False, walk.fall / margin, walk
    errors |= without_nan({"violation": violation})
    return LocalVerdict("locally_infeasible" if valid else None, errors, better=better)


def _point(program: NonlinearProgram, x: ArrayLike | None, z: ArrayLike | None) -> LocalPoint:
    m, n = program.shape
    return LocalPoint(program, vector_of("x", x, n), vector_of("z", z, m + n))


def check_local(
    program: NonlinearProgram,
    status: str,
    x: ArrayLike | None,
    z: ArrayLike | None,
    tolerance: float = 1e-8,
) -> Verdict:
    """Do the vectors prove `status`? They prove nothing global."""
    if status == "locally_infeasible":
        return check_local_infeasibility(program, x, z, tolerance)
    best = check_local_optimum(program, x, z, tolerance)
    if best.status == status:
        return best
    weaker = status == "near_optimal" and best.valid
    return replace(best, status="near_optimal" if weaker else None)
