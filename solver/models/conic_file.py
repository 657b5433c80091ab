"""Answers to SDPA, CBF and SeDuMi files, whose variables and constraints are numbered, not named.

The read-back data describes `variables` and `constraints` alike:

    <what>.labels    [pattern, first number, count] for each run of scalars
    <what>.rows      each scalar's standard row, or -1 if it is free
    <what>.factors   that row's slack is this factor times the file's expression
    <what>.matrices  [name, order, first standard row] for each semidefinite one

The matrix variables follow the scalar ones in x. If there are `auxiliaries`, so many come last,
and their own rows belong to no constraint of the file.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..fields import number
from ..linalg.svec import unpacked
from ..result import Result
from .bounds import at_bound, settled
from .limits import LinearLimits, standard_limits
from .model import Model
from .named import by_name, changed, conflict, constraint_table, plain, point, ray
from .prices import with_ranges

# A larger matrix would double the size of a result that already holds it in x, s or z.
LARGEST_LISTED_ORDER = 500
CHANGEABLE = ("constraints",)


def answer(model: Model, result: Result) -> dict[str, Any]:
    problem, data = model.problem, model.readback
    x, z = point(result, len(problem.c), len(problem.b))
    own_rows = data["variables.rows"]
    x, resting = settled(problem, result, x, own_rows[own_rows >= 0])
    # The files write "expression + constant ∈ K", so that the right-hand side is −b.
    own = len(x) - data.get("auxiliaries", 0)
    activities, prices = -(problem.A @ np.r_[x[:own], np.zeros(len(x) - own)]), problem.sign * z
    known = not np.isnan(x).all()

    def scalars(what: str, values: np.ndarray, if_free: float) -> np.ndarray:
        padded = np.append(values, if_free) if known else np.full(len(values) + 1, np.nan)
        return padded[data[f"{what}.rows"]] * data[f"{what}.factors"]

    def square(values: np.ndarray, order: int, first: int) -> Any:
        return _matrix(values, order, first) if known else None

    constraints = constraint_table(
        _labels(data["constraints.labels"]),
        scalars("constraints", activities, np.nan),
        scalars("constraints", prices, 0.0),
    )
    for name, order, row in data["constraints.matrices"]:
        constraints[name] = {
            "activity": square(activities, order, row),
            "shadow_price": square(prices, order, row),
        }
    names = _labels(data["variables.labels"])
    reduced_costs = by_name(names, scalars("variables", prices, 0.0))
    for name, order, row in data["variables.matrices"]:
        reduced_costs[name] = square(prices, order, row)
    fields: dict[str, Any] = {
        "variables": _variables(names, data["variables.matrices"], x),
        "constraints": constraints,
        "reduced_costs": reduced_costs,
        **at_bound(names, resting),
    }
    if result.status == "unbounded" and result.x is not None:
        fields["ray"] = _variables(names, data["variables.matrices"], ray(result, len(x)))
    if "runaway" in result.extra:
        owners = _column_owners(names, data["variables.matrices"])
        listed = (entry for entry in result.extra["runaway"] if entry["column"] < own)
        fields["runaway"] = [{"variable": owners[entry["column"]]} | entry for entry in listed]
    if result.status == "infeasible":
        tied = set(
            problem.A.indices[problem.A.indptr[own] :].tolist()
        )  # to auxiliaries, not limits
        entries = [
            {
                key: value
                for key, value in entry.items()
                if key != "limit" or entry["row"] not in tied
            }
            for entry in conflict(problem, result)
        ]
        fields["conflict"] = _named_conflict(data, entries)
    if "basis" in result.extra and own == len(x):
        fields["basis"] = result.extra["basis"] | _basis(data, result.extra["basis"])
    if "row_ranges" in result.extra and len(names) == len(x):
        return with_ranges(fields, linear_limits(model), result)
    return fields


def linear_limits(model: Model) -> LinearLimits:
    """A scalar's limit is the negative of its constant."""
    problem, data, parts = model.problem, model.readback, ("constraints", "variables")
    rows, factors = (
        np.concatenate([data[f"{what}.{key}"] for what in parts]) for key in ("rows", "factors")
    )
    standard, A = standard_limits(problem), problem.A
    tied = A.indices[A.indptr[len(problem.c) - data.get("auxiliaries", 0)] :]
    owner = np.flatnonzero(np.isin(rows, np.setdiff1d(standard.row, tied)))
    row, rate = rows[owner].astype(int), -factors[owner].astype(float)
    side = np.sign(rate).astype(int) * standard.side[standard.row.searchsorted(row)]
    names = [name for what in parts for name in _labels(data[f"{what}.labels"])]
    count = len(data["constraints.rows"])
    return LinearLimits(names, count, row, owner, side, rate, np.zeros(len(row)))


def change_limits(model: Model, changes: Mapping[str, Any], b: np.ndarray, z: np.ndarray) -> None:
    """A scalar constraint's new right-hand side is the negative of its constant."""
    data = model.readback
    for k, value, place in changed(changes, "constraints", _labels(data["constraints.labels"])):
        limit, row = number(value, place), data["constraints.rows"][k]
        if row >= 0:
            b[row] = -limit * data["constraints.factors"][k]


def _column_owners(names: list[str], matrices: list[Any]) -> list[str]:
    return names + [name for name, order, _ in matrices for _ in range(order * (order + 1) // 2)]


def _row_owners(data: dict[str, Any]) -> dict[int, tuple[str, str]]:
    """By standard row: "constraint" or "variable", and its name. A matrix has its first row."""
    owners: dict[int, tuple[str, str]] = {}
    for what in ("constraint", "variable"):
        labels = zip(data[f"{what}s.rows"].tolist(), _labels(data[f"{what}s.labels"]), strict=True)
        owners |= {row: (what, name) for row, name in labels}
        owners |= {row: (what, name) for name, _, row in data[f"{what}s.matrices"]}
    return owners


def _named_conflict(data: dict[str, Any], entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A cone over several scalars is named by the first and the last of them."""
    owners, named = _row_owners(data), []
    factors = {
        row: factor
        for what in ("constraints", "variables")
        for row, factor in zip(data[f"{what}.rows"].tolist(), data[f"{what}.factors"], strict=True)
    }
    for entry in entries:
        rows = range(entry["row"], entry["row"] + (1 if entry["type"] == "psd" else entry["rows"]))
        members = [owners[row] for row in rows if row in owners]
        if not members:
            continue
        names = sorted((name for _, name in members), key=lambda name: (len(name), name))
        name = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
        named.append({members[0][0]: name} | entry)
        if "limit" in entry:
            factor = float(factors[entry["row"]])
            side = "equals" if entry["type"] == "zero" else "lower" if factor > 0 else "upper"
            named[-1] |= {"side": side, "limit": -entry["limit"] / factor + 0.0}
    return named


def _basis(data: dict[str, Any], basis: dict[str, Any]) -> dict[str, Any]:
    """Each scalar has one limit at most, so one that binds is just `active`."""
    owners = _row_owners(data)
    states = {
        what: dict.fromkeys(_labels(data[f"{what}s.labels"]), "basic")
        for what in ("variable", "constraint")
    }
    variables = list(states["variable"])
    for what, name in map(owners.__getitem__, basis["active_rows"]):
        states[what][name] = "active"
    states["variable"] |= {variables[column]: "free" for column in basis["free_columns"]}
    return {f"{what}s": named for what, named in states.items()}


def _labels(runs: list[Any]) -> list[str]:
    return [pattern.format(first + k) for pattern, first, count in runs for k in range(count)]


def _variables(names: list[str], matrices: list[Any], x: np.ndarray) -> dict[str, Any]:
    column = len(names)
    values, known = by_name(names, x[:column]), not np.isnan(x).all()
    for name, order, _ in matrices:
        values[name] = _matrix(x, order, column) if known else None
        column += order * (order + 1) // 2
    return values


def _matrix(values: np.ndarray, order: int, first: int) -> Any:
    if order > LARGEST_LISTED_ORDER:
        return None
    return plain(unpacked(values[first : first + order * (order + 1) // 2]))
