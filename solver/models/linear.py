"""The kind `linear`: an LP or QP by name. MPS and LP files are answered here too."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..result import Result
from ..validation import Limits
from ..validation.fields import check_distinct, number, record, shown, suggestion, text
from ..validation.problem import make_sense
from .linear_program import LinearProgram, compile_program
from .model import Model
from .named import by_name, constraint_table, point

FIELDS = ("variables", "objective", "quadratic", "constraints", "offset", "sense", "name")
REQUIRED = ("variables",)

_SIDES = {0: "equals", 1: "upper", -1: "lower"}
_NEGLIGIBLE_WEIGHT = 1e-8  # relative to the largest of a conflict


def build(fields: Mapping[str, Any], limits: Limits) -> Model:
    program = LinearProgram(sense=make_sense(fields.get("sense")))
    if fields.get("name") is not None:
        program.name = text(fields["name"], "name")
    if fields.get("offset") is not None:
        program.offset = number(fields["offset"], "offset")
    for name, given, place in _named(fields["variables"], "variables"):
        given = _without_integrality({} if given is None else given, name, place)
        program.add_variable(name, *_limits(record(given, place, _SIDES.values()), place))
    for column, value in _terms(fields.get("objective"), "objective", program):
        program.c[column] = value
    for name, given in _object(fields.get("quadratic"), "quadratic").items():
        first = _column(name, "quadratic", program)
        for second, value in _terms(given, f"quadratic[{shown(name)}]", program):
            program.add_product(first, second, value)
    for name, given, place in _named(fields.get("constraints"), "constraints"):
        record(given, place, ("coefficients", *_SIDES.values()), ("coefficients",))
        if not given.keys() & _SIDES.values():
            raise InputError(f"{place}: needs 'lower', 'upper' or 'equals'")
        row = program.add_constraint(name, *_limits(given, place))
        for column, value in _terms(given["coefficients"], f"{place}.coefficients", program):
            program.A.add(row, column, value)
    return compile_program(program, limits)


def _object(value: Any, place: str) -> Mapping[str, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"{place}: expected an object with names as keys, found {shown(value)}")
    return value or {}


def _named(value: Any, place: str) -> Iterator[tuple[str, Any, str]]:
    """The items of an object keyed by name, or of a list of names or of objects with a `name`."""
    if not isinstance(value, list):
        for name, item in _object(value, place).items():
            yield text(name, place), item, f"{place}[{shown(name)}]"
        return
    items = [dict(item) if isinstance(item, Mapping) else {"name": item} for item in value]
    names = [text(item.pop("name", None), f"{place}[{k}].name") for k, item in enumerate(items)]
    check_distinct(names, place)
    for k, (name, item) in enumerate(zip(names, items, strict=True)):
        yield name, item, f"{place}[{k}]"


def _without_integrality(given: Any, name: str, place: str) -> Any:
    if not isinstance(given, Mapping):
        return given
    for what in ("integer", "binary"):
        if given.get(what) or str(given.get("type")).lower() == what:
            raise InputError(
                f"{place}: variable {shown(name)} is {what}, "
                "but only continuous variables are supported"
            )
    return given


def _limits(given: Mapping[str, Any], place: str) -> tuple[float, float]:
    lower, upper, equals = given.get("lower"), given.get("upper"), given.get("equals")
    if equals is None:
        return (
            -math.inf if lower is None else number(lower, f"{place}.lower", infinite=True),
            math.inf if upper is None else number(upper, f"{place}.upper", infinite=True),
        )
    if lower is not None or upper is not None:
        raise InputError(f"{place}: has 'equals', so it cannot have 'lower' or 'upper' too")
    value = number(equals, f"{place}.equals")
    return value, value


def _column(name: str, place: str, program: LinearProgram) -> int:
    if name not in program.variables:
        hint = suggestion(name, program.variables)
        raise InputError(f"{place}: unknown variable {shown(name)}{hint}")
    return program.variables[name]


def _terms(given: Any, place: str, program: LinearProgram) -> Iterator[tuple[int, float]]:
    for name, value in _object(given, place).items():
        if type(value) is not float or not math.isfinite(value):
            value = number(value, f"{place}[{shown(name)}]")
        yield _column(name, place, program), value


def answer(model: Model, result: Result) -> dict[str, Any]:
    problem, data = model.problem, model.readback
    constraints, variables = data["constraints"], problem.variable_names or ()
    m, n = len(constraints), len(variables)
    source, direction = data["source"], np.where(data["side"] < 0, -1.0, 1.0)
    x, z = point(result, n, len(source))

    activities = np.zeros(m + n)
    np.add.at(
        activities, data["unlimited_rows"], data["unlimited_values"] * x[data["unlimited_cols"]]
    )
    activities[source] = direction * (problem.A @ x)
    # The minimum changes by −z per unit of b, and b is the limit times its direction.
    prices = -problem.sign * np.bincount(source, direction * z, m + n)
    if np.isnan(x).all():
        activities[:] = prices[:] = np.nan
    fields = {
        "variables": by_name(variables, x),
        "constraints": constraint_table(constraints, activities[:m], prices[:m]),
        "reduced_costs": by_name(variables, prices[m:]),
    }
    if result.status == "unbounded" and result.x is not None:
        fields["ray"] = by_name(variables, result.x)
    if result.status == "infeasible" and result.z is not None:
        return fields | {"conflict": _conflict(model, result.z)}
    return fields


def _conflict(model: Model, z: np.ndarray) -> list[dict[str, Any]]:
    """The limits that the proof of infeasibility combines, heaviest first."""
    data, size = model.readback, np.abs(z)
    m = len(data["constraints"])
    names = [*data["constraints"], *(model.problem.variable_names or ())]
    rows = np.argsort(-size, kind="stable")[: (size > _NEGLIGIBLE_WEIGHT * size.max()).sum()]
    return [
        {"constraint" if k < m else "variable": names[k], "side": _SIDES[side], "weight": weight}
        for k, side, weight in zip(
            data["source"][rows].tolist(),
            data["side"][rows].tolist(),
            z[rows].tolist(),
            strict=True,
        )
    ]
