"""Answers to SDPA and CBF files, whose variables and constraints are numbered, not named.

The read-back data describes `variables` and `constraints` alike:

    <what>.labels    [pattern, first number, count] for each run of scalars
    <what>.rows      each scalar's standard row, or -1 if it is free
    <what>.factors   that row's slack is this factor times the file's expression
    <what>.matrices  [name, order, first standard row] for each semidefinite one

The matrix variables follow the scalar ones in x.
"""

import math
from typing import Any

import numpy as np

from ..result import Result
from .model import Model
from .named import by_name, constraint_table, plain, point

# A larger matrix would double the size of a result that already holds it in x, s or z.
LARGEST_LISTED_ORDER = 500


def answer(model: Model, result: Result) -> dict[str, Any]:
    problem, data = model.problem, model.readback
    x, z = point(result, len(problem.c), len(problem.b))
    # The files write "expression + constant ∈ K", so that the right-hand side is −b.
    activities, prices = -(problem.A @ x), problem.sign * z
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
    fields = {
        "variables": _variables(names, data["variables.matrices"], x),
        "constraints": constraints,
        "reduced_costs": reduced_costs,
    }
    if result.status == "unbounded" and result.x is not None:
        fields["ray"] = _variables(names, data["variables.matrices"], result.x)
    return fields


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
    i, j = np.tril_indices(order)
    matrix = np.empty((order, order))
    matrix[i, j] = matrix[j, i] = values[first : first + len(i)] / np.where(i == j, 1, math.sqrt(2))
    return plain(matrix)
