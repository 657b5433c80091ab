"""Answers to a model by name that has quadratic or cone constraints. See cone_rows.py."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..fields import shown
from ..problem import Cone
from ..result import Result
from . import linear
from .bounds import at_bound, settled
from .cone_rows import cone_matrices
from .limits import LinearLimits
from .model import Model
from .named import conflict, plain, point
from .quadratic_cone import multipliers
from .statement import SIDES, by_key

CHANGEABLE = linear.CHANGEABLE


def linear_part(model: Model) -> Model:
    problem, data = model.problem, model.readback
    m, equalities = len(data["source"]), int((data["side"] == 0).sum())
    n = len(problem.c) - (int(data["cones.ends"][-1, 2]) if "cones.ends" in data else 0)
    part = replace(
        problem, c=problem.c[:n], A=problem.A[:m, :n], b=problem.b[:m], P=problem.P[:n, :n],
        cones=(Cone("zero", equalities), Cone("nonneg", m - equalities)),
        variable_names=(problem.variable_names or ())[:n], row_names=(problem.row_names or ())[:m],
    )  # fmt: skip
    return replace(model, problem=part, kind="linear")


def answer(model: Model, result: Result) -> dict[str, Any]:
    problem, data, part = model.problem, model.readback, linear_part(model)
    m, n = part.problem.A.shape
    entries = _with_signs(model, conflict(problem, result)) if result.status == "infeasible" else []
    extra: dict[str, Any] = {"conflict": [entry for entry in entries if entry["row"] < m]}
    if "runaway" in result.extra:
        extra["runaway"] = [entry for entry in result.extra["runaway"] if entry["column"] < n]
    vectors: dict[str, Any] = {
        name: None if (values := getattr(result, name)) is None else values[:size]
        for name, size in (("x", n), ("s", m), ("z", m))
    }
    fields = linear.answer(part, replace(result, extra=extra, **vectors))
    x, z = point(result, len(problem.c), len(problem.b))
    own_rows = np.flatnonzero(part.readback["source"] >= len(part.readback["constraints"]))
    x, resting = settled(problem, result, x, own_rows)  # the cones' rows have a say too
    fields |= at_bound(part.problem.variable_names or (), resting)
    _add_quadratic(model, x, z, fields["constraints"])
    if "cones.names" in data:
        fields["constraints"] |= _cone_table(model, x[:n], z)
    if "conflict" in fields:
        fields["conflict"] = _named_conflict(model, entries, fields["conflict"])
    return fields


def linear_limits(model: Model) -> LinearLimits:
    """Without the bounds that make a quadratic constraint a cone."""
    limits, data = linear.linear_limits(linear_part(model)), model.readback
    heads = limits.constraints + data["quadratic.heads"][:, 1]
    gives_sign = (limits.side == 0) | (model.problem.b[limits.row] <= 0)
    return limits.only(~(np.isin(limits.owner, heads) & gives_sign))


def _add_quadratic(model: Model, x: np.ndarray, z: np.ndarray, table: dict[str, Any]) -> None:
    problem, data = model.problem, model.readback
    names, owners = data["constraints"], data["products.owners"]
    terms = data["products.values"] * x[data["products.rows"]] * x[data["products.cols"]]
    sums = np.bincount(owners, terms, len(names))
    for k in np.unique(owners).tolist():
        if (row := table[names[k]])["activity"] is not None:
            row["activity"] = plain(np.array([row["activity"] + sums[k]]))[0]
    slack, firsts = problem.b - problem.A @ x, data["quadratic.firsts"][:-1]
    rates = multipliers(data["quadratic.forms"], firsts, slack, z)
    prices = plain(-problem.sign * data["quadratic.sides"] * rates)
    for k, price in zip(data["quadratic.constraints"].tolist(), prices, strict=True):
        table[names[k]]["shadow_price"] = price


def _cone_table(model: Model, x: np.ndarray, z: np.ndarray) -> dict[str, Any]:
    data, known = model.readback, not np.isnan(x).all()
    (E, T, _), ends = cone_matrices(data, len(x)), data["cones.ends"][:, 0].tolist()
    activities = plain(E @ x + data["cones.e"])
    prices = plain(model.problem.sign * (T.T @ z[data["quadratic.firsts"][-1] :]))
    return {
        name: {
            "activity": activities[span] if known else None,
            "shadow_price": prices[span] if known else None,
        }
        for name, span in zip(data["cones.names"], map(slice, ends, ends[1:]), strict=False)
    }


def _with_signs(model: Model, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A quadratic is a cone only with the bounds that give its heads a sign, so they take part."""
    data, taken = model.readback, [entry["row"] for entry in entries]
    positions, heads = data["quadratic.heads"].T
    heads = heads[np.isin(data["quadratic.firsts"][positions], taken)]
    rows = np.flatnonzero(np.isin(data["source"], len(data["constraints"]) + heads))
    rows = rows[(data["side"][rows] == 0) | (model.problem.b[rows] <= 0)]
    return entries + [{"row": row, "weight": 0.0} for row in np.setdiff1d(rows, taken).tolist()]


def _named_conflict(
    model: Model, entries: list[dict[str, Any]], of_linear: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """One entry for each quadratic or cone constraint, however many members it has."""
    data, names = model.readback, model.problem.row_names or ()
    constants = np.zeros(len(data["constraints"])) + data.get("constants", 0.0)
    limits = data["quadratic.limits"] + constants[data["quadratic.constraints"]]
    columns = (
        each.tolist() for each in (data["quadratic.firsts"], data["quadratic.sides"], limits)
    )
    stated = {
        row: {"side": SIDES[side], "limit": v} for row, side, v in zip(*columns, strict=False)
    }
    by_row = {entry["row"]: entry for entry in of_linear}
    named: dict[int | str, dict[str, Any]] = {}
    for entry in entries:
        if (row := entry["row"]) in by_row:
            named[row] = by_row[row]
        else:
            own = {"constraint": names[row], **stated.get(row, {"side": "cone"}), "row": row}
            named.setdefault(names[row], own | {"weight": entry["weight"]})
    return list(named.values())


def change_limits(model: Model, changes: Mapping[str, Any], b: np.ndarray, z: np.ndarray) -> None:
    """Only linear limits, since the others shape the cones."""
    data, variables = model.readback, model.problem.variable_names or ()
    quadratic = {data["constraints"][k] for k in data["products.owners"].tolist()}
    for field, fixed, reason in (
        ("constraints", quadratic | {*data.get("cones.names", ())}, "is not a linear constraint"),
        (
            "variables",
            {variables[k] for k in data["quadratic.heads"][:, 1].tolist()},
            "has bounds that make a quadratic constraint a cone",
        ),
    ):
        if taken := fixed.intersection(by_key(changes.get(field), field)):
            raise InputError(
                f"{field}[{shown(min(taken))}]: {reason}, so the duals give no bound for this "
                "change; solve the changed model"
            )
    m = len(data["source"])
    linear.change_limits(linear_part(model), changes, b[:m], z[:m])
