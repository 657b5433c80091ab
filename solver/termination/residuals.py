"""How far a point of the homogeneous embedding is from each kind of answer.

These figures steer a method and fill its trace. Only the checker grants a status.
"""

import math
from typing import NamedTuple

import numpy as np

from ..linalg.sparse import Csc
from ..linalg.vectors import larger
from ..presolve.pipeline import Presolved
from ..runtime.compiled import inner, lean_kernel, raw, vector_inner
from ..runtime.dispatch import machine_code
from ..standard.form import StandardForm
from ..standard.point import Point, split
from .thresholds import OBJECTIVE_ALLOWANCE, OFFSET_SHARE, ROW_ALLOWANCE, SUM_ROUNDING


class Info(NamedTuple):
    products: float  # sᵀz + τκ
    primal_objective: float  # of the minimization, in the user's units, without their offset
    dual_objective: float
    gap: float  # this and the two residuals are relative, as the statuses define them
    primal_residual: float
    dual_residual: float
    primal_error: float  # the residual, or worse: row by row, or by its effect on the objective
    dual_error: float
    distance: float  # to be compared with the tolerance: the worst of all errors
    infeasibility: float  # how far z is from proving it
    unboundedness: float
    primal_norm: float  # ‖r_p‖₂
    dual_norm: float
    near_distance: float  # `distance` without its allowances, for which `near_optimal` has no room
    complementarity: float  # sᵀz, beside the objective

    @property
    def errors(self) -> tuple[float, float, float]:
        """How far it is from each kind of answer."""
        return self.distance, self.infeasibility, self.unboundedness

    def mirrored(self) -> "Info":
        """What the same point shows of the dual problem."""
        return Info(
            self.products, -self.dual_objective, -self.primal_objective, self.gap,
            self.dual_residual, self.primal_residual, self.dual_error, self.primal_error,
            self.distance, self.unboundedness, self.infeasibility,
            self.dual_norm, self.primal_norm, self.near_distance, self.complementarity,
        )  # fmt: skip


class Workspace(NamedTuple):
    form: StandardForm
    user_offset: float
    objective_unit: float
    row_unit: np.ndarray
    column_unit: np.ndarray
    r_p: np.ndarray
    r_d: np.ndarray
    primal_gross: np.ndarray
    dual_gross: np.ndarray
    Px: np.ndarray
    floor: float  # an objective below this is measured against it


class Residuals:
    """Holds r_p = Ax + s − bτ and r_d = Px + Aᵀz + cτ of the point read last."""

    def __init__(self, presolved: Presolved) -> None:
        form, (row, column, objective) = presolved.form, presolved.units
        n, m = len(form.c), len(form.b)
        self.r_d, dual_gross, Px = np.empty(n), np.empty(n), np.empty(n)
        self.r_p, primal_gross = np.empty(m), np.empty(m)
        self.workspace = Workspace(
            form._replace(offset=float(form.offset)), float(presolved.offset), 1 / objective,
            1 / row, 1 / (column * objective), self.r_p, self.r_d, primal_gross, dual_gross, Px,
            min(presolved.objective_unit, 1.0),
        )  # fmt: skip

    def update(self, point: Point) -> Info:
        return Info._make(machine_code(update_residuals)(self.workspace, point.data))


@lean_kernel
def update_residuals(workspace: Workspace, point: np.ndarray) -> tuple[float, ...]:
    """The fields of a `Info`."""
    form, unit, tau = workspace.form, workspace.objective_unit, point[-2]
    x, s, z = split(point, len(form.c))
    _multiply(
        form.P,
        form.A,
        x,
        z,
        workspace.Px,
        workspace.r_d,
        workspace.dual_gross,
        workspace.r_p,
        workspace.primal_gross,
    )
    primal, primal_rows, primal_norm, ray_miss, bz, z_rp, sz = _summarize(
        workspace.r_p, s, form.b, -tau, workspace.primal_gross, workspace.row_unit, z
    )
    dual, dual_rows, dual_norm, _, cx, x_rd, xPx = _summarize(
        workspace.r_d, workspace.Px, form.c, tau, workspace.dual_gross, workspace.column_unit, x
    )
    farkas_miss, curvature = _ray_misses(workspace.r_d, workspace.Px, form.c, tau)
    by_square = unit / tau / tau
    p = (0.5 * xPx + cx * tau) * by_square + form.offset * unit
    d = (-0.5 * xPx - bz * tau) * by_square + form.offset * unit
    size = min(abs(p), abs(d))
    gap = abs(p - d) / (1 + size)
    # An objective in tiny units must be as exact as it would be in natural ones, and one that its
    # offset nearly cancels must be exact in what is left.
    size = workspace.floor + min(size, abs(p + workspace.user_offset) + OFFSET_SHARE * size)
    weight = by_square / (OBJECTIVE_ALLOWANCE * size)
    primal_error = max(primal, primal_rows / ROW_ALLOWANCE, abs(z_rp) * weight)
    dual_error = max(dual, dual_rows / ROW_ALLOWANCE, abs(x_rd) * weight)
    distance = max(gap, sz * weight, primal_error, dual_error)
    if not abs(primal_norm + dual_norm + sz + gap) < math.inf:
        distance = math.inf
    on_objective = max(abs(z_rp), abs(x_rd), sz) * by_square / size
    return (
        sz + tau * point[-1], p, d, gap, primal, dual, primal_error, dual_error, distance,
        farkas_miss / -bz if bz < 0 else math.inf,
        max(ray_miss, curvature) / -cx if cx < 0 else math.inf,
        primal_norm, dual_norm, max(distance, primal_rows, dual_rows, on_objective),
        sz * by_square / size,
    )  # fmt: skip


@inner
def _multiply(
    P: Csc,
    A: Csc,
    x: np.ndarray,
    z: np.ndarray,
    Px: np.ndarray,
    Atz: np.ndarray,
    dual_gross: np.ndarray,
    Ax: np.ndarray,
    primal_gross: np.ndarray,
) -> None:
    """The three products, and the sums of the sizes of their terms."""
    for i in range(len(z)):
        Ax[i] = primal_gross[i] = 0.0
    for j in range(len(x)):
        own, total, gross = x[j], 0.0, 0.0
        for k in range(A.starts[j], A.starts[j + 1]):
            i, value = raw(A.rows)[k], raw(A.values)[k]
            total += value * raw(z)[i]
            gross += abs(value * raw(z)[i])
            raw(Ax)[i] += value * own
            raw(primal_gross)[i] += abs(value * own)
        Atz[j], total = total, 0.0
        for k in range(P.starts[j], P.starts[j + 1]):
            term = raw(P.values)[k] * raw(x)[raw(P.rows)[k]]
            total += term
            gross += abs(term)
        Px[j], dual_gross[j] = total, gross


@vector_inner
def _summarize(
    residual: np.ndarray,
    addend: np.ndarray,
    data: np.ndarray,
    signed_tau: float,
    gross: np.ndarray,
    unit: np.ndarray,
    partner: np.ndarray,
) -> tuple[float, ...]:
    """Complete `residual`, which holds a product, by adding `addend` and `signed_tau` · `data`.

    Returns its relative size in the user's units, its worst relative entry in scaled
    ones, its 2-norm, its largest entry without `data`, and the products of `partner` with data,
    residual and addend.
    """
    tau = abs(signed_tau)
    top = scale = worst = squares = ray = on_data = on_residual = on_addend = 0.0
    for i in range(len(residual)):
        product, given = residual[i], signed_tau * data[i]
        residual[i] = value = product + addend[i] + given
        scale = larger(scale, larger(larger(abs(product), abs(addend[i])), abs(given)) * unit[i])
        terms = gross[i] + abs(addend[i]) + abs(given)
        top = larger(top, abs(value) * unit[i] * (abs(value) > SUM_ROUNDING * terms))
        worst = larger(worst, abs(value) / (tau + terms))
        ray = larger(ray, abs(product + addend[i]))
        squares += value * value
        on_data += partner[i] * data[i]
        on_residual += partner[i] * value
        on_addend += partner[i] * addend[i]
    relative = top / (tau + scale)
    return relative, worst, math.sqrt(squares), ray, on_data, on_residual, on_addend


@vector_inner
def _ray_misses(r_d: np.ndarray, Px: np.ndarray, c: np.ndarray, tau: float) -> tuple[float, float]:
    """‖Aᵀz‖ and ‖Px‖."""
    farkas = curvature = 0.0
    for j in range(len(c)):
        farkas = larger(farkas, abs(r_d[j] - Px[j] - tau * c[j]))
        curvature = larger(curvature, abs(Px[j]))
    return farkas, curvature
