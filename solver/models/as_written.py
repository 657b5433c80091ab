"""A claim, judged on the quadratics as they were written.

The checker sees the cone that a quadratic row became, and takes P for convex. Both may differ from
what was posted by a rounding, which a large x magnifies.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..fields import shown
from ..problem import NO_BOUND, NONNEG, ZERO, Problem
from ..result import Result
from ..validation.quadratic import is_convex_with
from .compensated import EPS, sums
from .model import AnyModel
from .quadratic_cone import BALL, DATA_ROUNDING, PARABOLOID, ROTATED, multipliers

_POINTS = ("optimal", "near_optimal")
_LEAST_SHARE, _NEAR_SHARE = 1e-6, 1e-4  # of a row, below which nothing matters
_OBJECTIVE_SHARE = 1e-4  # the same for the objective
_VISIBLE = 1e-2  # of the terms of a row's cone
_ROUNDING = 1e-15  # of the terms of a row as written


class _Rows(NamedTuple):
    """The quadratic constraints at a point, each in its own units."""

    excess: np.ndarray  # over its limit, as written
    change: np.ndarray  # that, less the excess that its cone sees
    harmless: np.ndarray  # a change that neither the row nor the objective feels
    is_missed: np.ndarray  # plainly, though within the rounding of its terms
    is_broken: np.ndarray


def judged(model: AnyModel, result: Result, tolerance: float) -> Result:
    """The result with the model's warnings, and without a claim that a row as written refutes."""
    problem, x, z, status = model.problem, result.x, result.z, result.status
    warnings = [*model.warnings, *result.warnings]
    if not isinstance(problem, Problem) or z is None or not _has_rows(model):
        return replace(result, warnings=warnings)
    with np.errstate(all="ignore"):
        if x is not None and status in _POINTS:
            rows = _measured(model, problem, x, z, _share(status, tolerance))
            if fault := _fault(model, rows):
                warnings.append(fault)
                return replace(result, status="stalled", reason="refuted", warnings=warnings)
            warnings += _dropped_from_rows(model, problem, x, rows)
        elif status == "infeasible":
            warnings += _dropped_from_conflict(model, problem, z)
    return replace(result, warnings=warnings)


def qualify_proof(model: AnyModel, result: Result) -> None:
    """Say so if the standard form, which a proof is about, is more than the model rearranged."""
    proof, problem = result.extra["proof"], model.problem
    if proof["method"] is None or not isinstance(problem, Problem):
        return
    proof["status_proved"] &= result.status != "stalled"  # as `judged` may have made it
    if model.kind not in ("conic", "linear") or np.any(model.readback.get("constants", 0.0)):
        result.warnings.append(
            "The proof is about the standard form to which this model was compiled, and its "
            "`objective`. Compiling may have rounded some numbers."
        )


def broken_row(
    model: AnyModel, status: str, x: np.ndarray | None, z: np.ndarray | None, tolerance: float
) -> str | None:
    """Why x, which the checker accepts, does not meet a quadratic row as it was written."""
    problem = model.problem
    if x is None or z is None or not (isinstance(problem, Problem) and _has_rows(model)):
        return None
    with np.errstate(all="ignore"):
        return _fault(model, _measured(model, problem, x, z, _share(status, tolerance)))


def _has_rows(model: AnyModel) -> bool:
    return model.kind == "linear_conic" and len(model.readback["quadratic.forms"]) > 0


def _share(status: str, tolerance: float) -> float:
    return max(100 * tolerance, _LEAST_SHARE if status == "optimal" else _NEAR_SHARE)


def _unfelt(problem: Problem, x: np.ndarray) -> float:
    """A change of the objective that is too small to matter."""
    linear, quadratic = problem.c * x, x * (problem.P @ x) / 2
    terms = abs(linear).sum() + abs(quadratic).sum()
    floor = _LEAST_SHARE * (min(terms, 1) or 1)
    return float(_OBJECTIVE_SHARE * abs(linear.sum() + quadratic.sum()) + floor)


def _measured(
    model: AnyModel, problem: Problem, x: np.ndarray, z: np.ndarray, share: float
) -> _Rows:
    forms, firsts = model.readback["quadratic.forms"], model.readback["quadratic.firsts"]
    (excess, gross), slack = _written(model, x), problem.b - problem.A @ x
    span, heads = slice(firsts[0], firsts[-1]), firsts[:-1] - firsts[0]
    s, error = slack[span], 8 * EPS * (abs(problem.b) + abs(problem.A) @ abs(x))[span]
    # The cone says that Σ sign·s·s[mate] is at most 0.
    rotated = heads[(forms == PARABOLOID) | (forms == ROTATED)]
    mate, sign = np.arange(len(s)), np.ones(len(s))
    mate[rotated], mate[rotated + 1] = rotated + 1, rotated
    sign[heads], sign[rotated + 1] = -1, -1
    terms = sign * s * s[mate]
    seen, size = np.add.reduceat(terms, heads), np.add.reduceat(abs(terms), heads)
    allowed = share * (size + np.minimum(gross, 1))
    allowed += np.add.reduceat((2 * abs(s) + error) * error[mate], heads)
    # A ball that was empty only by the rounding of its data is a point, and was warned of.
    is_point = (forms == BALL) & (problem.b[firsts[:-1]] == 0)
    allowed += np.where(is_point, DATA_ROUNDING * gross, 0)
    unfelt = _unfelt(problem, x) / abs(multipliers(forms, firsts[:-1], slack, z))
    # Far from 0, the checker's limit on a residual can be wider than the whole ball.
    is_plain = excess > allowed + _VISIBLE * size
    is_over = (is_plain & (forms == BALL)) | (np.minimum(excess, excess - seen) > allowed)
    is_broken = is_over & ~(excess <= np.minimum(_ROUNDING * gross, unfelt))
    return _Rows(excess, excess - seen, np.fmax(allowed, unfelt), is_over & is_plain, is_broken)


def _written(model: AnyModel, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each quadratic row's excess over its limit, and the sum of the sizes of its terms."""
    data, x = model.readback, np.append(x, 1.0)
    own, count = data["quadratic.constraints"], len(data["constraints"])
    index = np.concatenate((data["products.owners"], data["unlimited_rows"], own))
    q = np.concatenate(
        (data["products.values"], data["unlimited_values"], -data["quadratic.limits"])
    )
    first = np.concatenate((data["products.rows"], data["unlimited_cols"], np.full(len(own), -1)))
    second = np.pad(
        data["products.cols"], (0, len(q) - len(data["products.cols"])), constant_values=-1
    )
    gross = np.bincount(index, abs(q * x[first] * x[second]), count)
    return data["quadratic.sides"] * sums(index, count, q, x[first], x[second])[own], gross[own]


def _named(model: AnyModel, which: np.ndarray) -> tuple[int, str]:
    """The first of these quadratic rows, and a phrase for them all."""
    data, k, others = model.readback, int(which.argmax()), int(which.sum()) - 1
    name = shown(data["constraints"][data["quadratic.constraints"][k]])
    return k, f"constraint {name}" + (f" (and {others:,} more)" if others else "")


def _fault(model: AnyModel, rows: _Rows) -> str | None:
    if not rows.is_broken.any():
        return None
    k, name = _named(model, rows.is_broken)
    return (
        f"As it was written, {name} is missed by {rows.excess[k]:.3g} at this point, where its "
        "terms cancel in almost every digit. Give each linear expression that is squared a "
        "variable of its own."
    )


def _dropped_from_rows(model: AnyModel, problem: Problem, x: np.ndarray, rows: _Rows) -> list[str]:
    if rows.is_missed.any():
        k, name = _named(model, rows.is_missed)
        return [
            f"As it was written, {name} is missed by {rows.excess[k]:.3g}, which the rounding of "
            "its terms explains."
        ]
    within = _concave_part(model, problem, x)
    for room, place in ((-rows.change, "at the answer"), (within, "within the problem's limits")):
        if (matters := room > rows.harmless).any():
            k, name = _named(model, matters)
            return [
                f"What was dropped as rounding to make {name} convex changes it by up to "
                f"{room[k]:.2g} {place}. As it was written, it may allow a better point."
            ]
    return []


def _dropped_from_conflict(model: AnyModel, problem: Problem, z: np.ndarray) -> list[str]:
    """The proof ends in bᵀz = −1, so it fails if a cone can give way by 1 over its part of z."""
    forms, firsts = model.readback["quadratic.forms"], model.readback["quadratic.firsts"]
    heads, room = firsts[:-1], _concave_part(model, problem, np.zeros(len(problem.c)))
    radius = np.where(forms == BALL, abs(problem.b[heads]), 0)
    loss = np.maximum.reduceat(abs(z[: firsts[-1]]), heads) * room / (radius + np.sqrt(room))
    bowls = heads[forms == PARABOLOID]
    loss[forms == PARABOLOID] = z[bowls] * room[forms == PARABOLOID] / problem.b[bowls + 1]
    matters = loss > 0.5
    if not matters.any():
        return []
    k, name = _named(model, matters)
    return [
        f"What was dropped as rounding to make {name} convex changes it by up to {room[k]:.2g} "
        "within the problem's limits. As it was written, the problem may be feasible."
    ]


def _concave_part(model: AnyModel, problem: Problem, x: np.ndarray) -> np.ndarray:
    """The most that the negative curvature dropped from each row takes from it."""
    data, count = model.readback, len(model.readback["quadratic.forms"])
    if "concave.values" not in data:
        return np.zeros(count)
    reach = _reach(problem, x)[0][data["concave.cols"]]
    return np.bincount(data["concave.rows"], data["concave.values"] * reach**2, count)


@np.errstate(all="ignore")
def dropped_from_objective(problem: Problem, result: Result) -> list[str]:
    """A warning if the curvature of P that was taken for rounding matters to this optimum."""
    P, x = problem.P, result.x
    if not P.nnz or x is None or result.status not in _POINTS:
        return []
    roots = np.sqrt(np.maximum(problem.sign * P.diagonal(), 0))
    if np.count_nonzero(roots) == P.nnz:
        return []
    reach, is_boxed = _reach(problem, x)
    follows = ~is_boxed & (roots > 0)  # along a flat direction, as far as any other goes
    reach[follows] = (reach * roots).max() / roots[follows]
    # If P is convex with this much more on its diagonal, no point within reach gains more.
    spare = _unfelt(problem, x) / (np.count_nonzero(np.diff(P.indptr)) * reach**2)
    if is_convex_with(P, problem.sign, spare):
        return []
    return [
        "P has curvature of the wrong sign that was taken for rounding, but the variables can be "
        "large enough for it to matter. The answer may be only a stationary point. Set the "
        "eigenvalues of the wrong sign to 0, or tighten the bounds."
    ]


def _reach(problem: Problem, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How large each variable gets, and whether two bounds say so, or only its rows' limits."""
    A, n = problem.A, len(x)
    rows, cols, largest = A.indices, np.arange(n).repeat(np.diff(A.indptr)), np.zeros(A.shape[0])
    np.maximum.at(largest, rows, abs(A.data))
    sizes = np.where(problem.b[rows] < NO_BOUND, abs(problem.b[rows]) / largest[rows], np.nan)
    reach, box = np.zeros(n), np.full((2, n), np.inf)
    np.fmax.at(reach, cols, sizes)
    blocks = problem.blocks
    code = blocks.code.repeat(blocks.dim)[rows]
    is_bound = (np.bincount(rows, minlength=len(largest))[rows] == 1) & (code <= NONNEG)
    for side, sign in zip(box, (1, -1), strict=True):
        own = is_bound & ((sign * A.data > 0) | (code == ZERO))
        np.fmin.at(side, cols[own], sizes[own])
    widest = box.max(axis=0)
    return np.maximum(abs(x), np.minimum(reach, widest)), widest < np.inf
