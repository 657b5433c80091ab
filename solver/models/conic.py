"""The standard form itself."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..fields import number
from ..result import Result
from ..validation import Limits, make_problem
from .bounds import at_bound, settled
from .limits import LinearLimits, standard_limits
from .model import Model
from .named import by_name, changed, point

FIELDS = ("c", "A", "b", "cones", "P", "offset", "sense", "name", "variable_names", "row_names")
REQUIRED = ("c",)
CHANGEABLE = ("constraints",)


def build(fields: Mapping[str, Any], limits: Limits) -> Model:
    warnings: list[str] = []
    return Model(make_problem(**fields, limits=limits, warnings=warnings), warnings=warnings)


def answer(model: Model, result: Result) -> dict[str, Any]:
    problem = model.problem
    ranges = {
        field: dict(zip(names, result.extra[field], strict=True))
        for field, names in (
            ("row_ranges", problem.row_names), ("cost_ranges", problem.variable_names),
        )
        if field in result.extra and names and len(set(names)) == len(names)
    }  # fmt: skip
    if problem.variable_names is None:
        return ranges
    x, _ = point(result, len(problem.c), 0)
    x, resting = settled(problem, result, x, slice(None))
    names = problem.variable_names
    return {"variables": by_name(names, x), **at_bound(names, resting), **ranges}


def linear_limits(model: Model) -> LinearLimits:
    return standard_limits(model.problem)


def change_limits(model: Model, changes: Mapping[str, Any], b: np.ndarray, z: np.ndarray) -> None:
    for row, value, place in changed(changes, "constraints", model.problem.row_names or ()):
        b[row] = number(value, place, infinite=True)
