"""The kind `linear`: an LP, QP or QCQP by name. MPS and LP files are answered here too."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..fields import number, record, text
from ..problem import NO_BOUND
from ..result import Result
from ..validation import Limits
from ..validation.problem import make_sense
from .bounds import at_bound, settled
from .limits import LinearLimits
from .linear_program import LinearProgram
from .linear_rows import compile_program
from .model import Model
from .named import by_name, changed, conflict, constraint_table, point, ray
from .prices import is_degenerate, with_ranges
from .statement import (
    SIDES,
    coefficients,
    named_items,
    products,
    range_of,
    without_integrality,
)

FIELDS = ("variables", "objective", "quadratic", "constraints", "offset", "sense", "name")
REQUIRED = ("variables",)
CONSTRAINT_FIELDS = ("coefficients", "quadratic", *SIDES.values())
CHANGEABLE = ("constraints", "variables")


def build(fields: Mapping[str, Any], limits: Limits) -> Model:
    program = LinearProgram(sense=make_sense(fields.get("sense")))
    if fields.get("name") is not None:
        program.name = text(fields["name"], "name")
    if fields.get("offset") is not None:
        program.offset = number(fields["offset"], "offset")
    for name, given, place in named_items(fields["variables"], "variables"):
        given = without_integrality({} if given is None else given, name, place)
        program.add_variable(name, *range_of(record(given, place, SIDES.values()), place))
    for column, value in coefficients(fields.get("objective"), "objective", program.variables):
        program.c[column] = value
    for product in products(fields.get("quadratic"), "quadratic", program.variables):
        program.add_product(*product)
    for name, given, place in named_items(fields.get("constraints"), "constraints"):
        is_quadratic = isinstance(given, Mapping) and given.get("quadratic") is not None
        record(given, place, CONSTRAINT_FIELDS, () if is_quadratic else ("coefficients",))
        if not given.keys() & SIDES.values():
            raise InputError(f"{place}: needs 'lower', 'upper' or 'equals'")
        row = program.add_constraint(name, *range_of(given, place))
        for column, value in coefficients(
            given.get("coefficients"), f"{place}.coefficients", program.variables
        ):
            program.A.add(row, column, value)
        if is_quadratic:
            for product in products(given["quadratic"], f"{place}.quadratic", program.variables):
                program.add_constraint_product(row, *product)
    return compile_program(program, limits)


def answer(model: Model, result: Result) -> dict[str, Any]:
    problem, data = model.problem, model.readback
    constraints, variables = data["constraints"], problem.variable_names or ()
    m, n = len(constraints), len(variables)
    source, direction = data["source"], np.where(data["side"] < 0, -1.0, 1.0)
    x, z = point(result, n, len(source))
    x, resting = settled(problem, result, x, np.flatnonzero(source >= m))

    activities = np.zeros(m + n)
    np.add.at(
        activities, data["unlimited_rows"], data["unlimited_values"] * x[data["unlimited_cols"]]
    )
    activities[source] = direction * (problem.A @ x)
    activities[:m] += data.get("constants", 0.0)
    # The minimum changes by −z per unit of b, and b is the limit times its direction.
    prices = -problem.sign * np.bincount(source, direction * z, m + n)
    if np.isnan(x).all():
        activities[:] = prices[:] = np.nan
    fields: dict[str, Any] = {
        "variables": by_name(variables, x),
        "constraints": constraint_table(constraints, activities[:m], prices[:m]),
        "reduced_costs": by_name(variables, prices[m:]),
        **at_bound(variables, resting),
    }
    if result.status == "unbounded" and result.x is not None:
        fields["ray"] = by_name(variables, ray(result, n))
    if result.status == "infeasible" and result.z is not None:
        entries = conflict(problem, result)
        rows = [entry["row"] for entry in entries]
        values = (direction[rows] * problem.b[rows] + linear_limits(model).shift[rows]).tolist()
        limits = zip(_limits_of(model, rows), values, entries, strict=True)
        fields["conflict"] = [
            {what: name, "side": side, "limit": value} | {k: entry[k] for k in ("row", "weight")}
            for (what, name, side), value, entry in limits
        ]
    if "basis" in result.extra:
        fields["basis"] = result.extra["basis"] | _basis(model, result.extra["basis"])
    if "row_ranges" in result.extra:
        return with_ranges(fields, linear_limits(model), result)
    return fields | {"degenerate": True} if is_degenerate(problem, result) else fields


def linear_limits(model: Model) -> LinearLimits:
    data, variables = model.readback, model.problem.variable_names or ()
    source, side, m = data["source"], data["side"], len(data["constraints"])
    rate = np.where(side < 0, -1.0, 1.0)
    constants = np.append(np.zeros(m) + data.get("constants", 0.0), np.zeros(len(variables)))
    names = [*data["constraints"], *variables]
    return LinearLimits(names, m, np.arange(len(source)), source, side, rate, constants[source])


def _limits_of(model: Model, rows: list[int]) -> list[tuple[str, str, str]]:
    """For each standard row: "constraint" or "variable", its name, and the side of its limit."""
    data = model.readback
    m = len(data["constraints"])
    names = [*data["constraints"], *(model.problem.variable_names or ())]
    return [
        ("constraint" if k < m else "variable", names[k], SIDES[side])
        for k, side in zip(data["source"][rows].tolist(), data["side"][rows].tolist(), strict=True)
    ]


def _basis(model: Model, basis: dict[str, Any]) -> dict[str, Any]:
    variables = model.problem.variable_names or ()
    states = {
        "variable": dict.fromkeys(variables, "basic"),
        "constraint": dict.fromkeys(model.readback["constraints"], "basic"),
    }
    for what, name, side in _limits_of(model, basis["active_rows"]):
        states[what][name] = side
    for column in basis["free_columns"]:
        states["variable"][variables[column]] = "free"
    return {f"{what}s": named for what, named in states.items()}


def change_limits(model: Model, changes: Mapping[str, Any], b: np.ndarray, z: np.ndarray) -> None:
    """Write new limits, given by name, into `b`. A limit that the model lacked has no price."""
    data, first = model.readback, 0
    rows: dict[int, dict[int, int]] = {}
    for row, (k, side) in enumerate(
        zip(data["source"].tolist(), data["side"].tolist(), strict=True)
    ):
        rows.setdefault(k, {})[side] = row
    for field, names in (
        ("constraints", data["constraints"]),
        ("variables", model.problem.variable_names or ()),
    ):
        for k, given, place in changed(changes, field, names):
            sides = rows.get(first + k, {})
            is_shifted = field == "constraints" and "constants" in data
            for side, stated in _new_limits(given, sides, place).items():
                limit = stated - data["constants"][k] if is_shifted else stated
                if side in sides:
                    b[sides[side]] = -limit if side < 0 else limit
                # An equality that becomes a range is priced at the side on which it pressed.
                elif 0 in sides and side * z[sides[0]] > 0:
                    b[sides[0]] = limit
        first += len(names)


def _new_limits(given: Any, sides: Mapping[int, int], place: str) -> dict[int, float]:
    if not isinstance(given, Mapping):
        value = number(given, place, infinite=0 not in sides)
        if len(sides) != 1:
            raise InputError(
                f"{place}: has {'two limits' if sides else 'no limit'}, so say which one is "
                f'meant, as in {{"upper": {value:g}}}'
            )
        given = {SIDES[next(iter(sides))]: given}
    lower, upper = range_of(record(given, place, SIDES.values()), place)
    if lower >= NO_BOUND or upper <= -NO_BOUND:
        raise InputError(f"{place}: no value meets an infinite limit on that side")
    both = given.get("equals") is not None
    return {
        side: limit for side, limit in ((1, upper), (-1, lower)) if both or SIDES[side] in given
    }
