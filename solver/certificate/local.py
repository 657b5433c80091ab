"""Judges a local claim about a nonlinear program."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..program import NonlinearProgram
from .descent import Terrain, Walk
from .evaluator import finite
from .inertia import Analyse, sparse_factor
from .local_point import ROUNDING, LocalPoint
from .local_rows import row_error
from .quadratic_model import QuadraticModel, irregular
from .survey import DESCENT, Survey, survey
from .vectors import vector_of
from .verdict import Verdict, without_nan

NEAR_TOLERANCE = 5e-6
INFEASIBLE_TOLERANCE = 1e-6
# Each error's limit, in times the tolerance. A violation has _FEASIBLE even near an optimum.
_FEASIBLE, _BY_COLUMN = 10.0, 100.0
_LIMITS = {"row_residual": _FEASIBLE, "column_residual": _BY_COLUMN, "descent": DESCENT}
_LAST_DIGITS = 1e-13  # of x: no gradient can be asked to vanish more closely than they let it
_ASIDE = 1e-7  # of x: a move that leaves a kink behind


@dataclass(frozen=True, slots=True)
class LocalVerdict(Verdict):
    cost: float = math.inf  # the objective of the minimization, less its constant
    is_feasible: bool = False
    is_flat: bool = False  # the curvature is zero in a direction along the active constraints
    rough_row: int | None = None  # a limit that is met to few digits of its own tiny terms
    better: Walk | None = None  # to a point beyond a saddle, which refutes the claim


def check_local_optimum(
    program: NonlinearProgram,
    x: ArrayLike | None,
    z: ArrayLike | None,
    tolerance: float = 1e-8,
    analyse: Analyse = sparse_factor,
) -> LocalVerdict:
    """The best status that a point earns: "locally_optimal", "near_optimal" or None."""
    near, found = max(tolerance, NEAR_TOLERANCE), None
    feasible = min(_FEASIBLE * tolerance, near)
    with np.errstate(all="ignore"):
        at = _point(program, x, z)
        objective = program.sign * at.objective + at.constant
        terms = 1 + float(np.max(abs(at.gradient) + abs(at.pull) + abs(at.on_bounds)))
        by_row, rough_row = row_error(at, feasible)
        errors = without_nan(
            {
                "primal_residual": at.violation,
                "dual_residual": abs(at.slope).max() / terms,
                "gap": at.work.max(initial=0.0) / (abs(objective) + terms),
                "row_residual": by_row,
            }
        )
        if not math.isfinite(objective):
            return LocalVerdict(None, errors | {"gap": math.inf})
        is_feasible = max(errors["primal_residual"], errors["row_residual"]) <= feasible
        if is_feasible and not _has_objective(at):
            found, errors["column_residual"] = Survey(), errors["dual_residual"]
        elif is_feasible and errors["gap"] <= near:
            model, residual = QuadraticModel(at, 1.0), abs(at.slope)
            if (residual > tolerance * np.minimum(terms, _BY_COLUMN * (1 + model.gross))).any():
                residual = _beyond_rounding(at, model, near * terms)
            by_column = np.max(residual / (1 + model.gross))
            errors |= without_nan(
                {"dual_residual": residual.max() / terms, "column_residual": by_column}
            )
            if max(errors.values()) <= near:
                found = survey(at, model, residual, tolerance, analyse)
                errors |= without_nan({"descent": found.descent})
    verdict = LocalVerdict(None, errors, objective, cost=at.objective, is_feasible=is_feasible)
    if found is None or found.better or max(errors.values()) > near:
        return replace(verdict, better=found and found.better)
    is_sharp = all(size <= _LIMITS.get(name, 1.0) * tolerance for name, size in errors.items())
    return replace(
        verdict, status="locally_optimal" if is_sharp else "near_optimal",
        objective_error=found.objective_error, is_flat=found.is_flat, rough_row=rough_row,
    )  # fmt: skip


def _beyond_rounding(at: LocalPoint, model: QuadraticModel, most: float) -> np.ndarray:
    """|∇L| less what the last digits of z and x explain, if that leaves at most `most`.

    Beside a kink the curvature is huge and explains nothing, so it must hold a little way off too.
    """
    residual = np.maximum(abs(at.slope) - 10 * _LAST_DIGITS * model.pulls(), 0)
    sway = model.sway(at.x)
    if not (residual - _LAST_DIGITS * sway).max() <= most:
        return residual
    beside = LocalPoint(at.program, at.x * (1 + _ASIDE * irregular(len(at.x))), at.z)
    sway = np.minimum(sway, QuadraticModel(beside, 1.0).sway(at.x))
    return np.maximum(residual - _LAST_DIGITS * sway, 0)


def _has_objective(at: LocalPoint) -> bool:
    graph = at.program.graph
    root = graph.roots[-1]
    return bool(root < len(at.x) or graph.starts[root + 1] > graph.starts[root])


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
