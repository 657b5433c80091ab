"""Change the numbers of a model of the kind `linear` by name, whatever file it came from."""

from array import array
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..fields import number, record
from ..problem import NO_BOUND
from ..validation import Limits
from .linear import CONSTRAINT_FIELDS
from .linear_conic import linear_part
from .linear_program import Entries, LinearProgram, append, doubles
from .linear_rows import compile_program
from .model import Model
from .named import changed
from .statement import SIDES, coefficients, products, range_of

FIELDS = ("objective", "quadratic", "constraints", "variables")


def changed_model(model: Model, changes: Mapping[str, Any], limits: Limits) -> Model:
    """What is not named keeps its value."""
    program, constants = _program_of(model), model.readback.get("constants")
    variables = program.variables
    for column, value in coefficients(changes.get("objective"), "objective", variables):
        program.c[column] = value
    squares = Entries()
    for first, second, value in products(changes.get("quadratic"), "quadratic", variables):
        squares.add(min(first, second), max(first, second), value * (1 + (first == second)))
    for k, given, place in changed(changes, "variables", list(variables)):
        _set_limits(program.lower, program.upper, k, given, place, 0.0)
    entries = Entries()
    for k, given, place in changed(changes, "constraints", list(program.constraints)):
        if isinstance(given, Mapping):
            given = dict(record(given, place, CONSTRAINT_FIELDS))
            if (own := given.pop("quadratic", None)) is not None:
                _set_products(program, k, list(products(own, f"{place}.quadratic", variables)))
            row = given.pop("coefficients", None)
            for column, value in coefficients(row, f"{place}.coefficients", variables):
                entries.add(k, column, value)
        constant = 0.0 if constants is None else float(constants[k])
        _set_limits(program.row_lower, program.row_upper, k, given, place, constant)
    program.A = _overwritten(program.A, entries, len(variables))
    program.P = _overwritten(program.P, squares, len(variables))
    new = compile_program(program, limits)
    kept = {} if constants is None else {"constants": constants}
    warnings = list(dict.fromkeys(model.warnings + new.warnings))
    return replace(new, warnings=warnings, readback=new.readback | kept)


def _program_of(model: Model) -> LinearProgram:
    """The inverse of `compile_program`."""
    if model.kind == "linear_conic":
        return _with_cone_rows(_program_of(linear_part(model)), model.readback)
    problem, data = model.problem, model.readback
    source, side, m, n = data["source"], data["side"], len(data["constraints"]), len(problem.c)
    sign = np.where(side < 0, -1.0, 1.0)
    limit = sign * np.where(problem.b < NO_BOUND, problem.b, np.inf)
    lower, upper = np.full(m + n, -np.inf), np.full(m + n, np.inf)
    lower[source[side <= 0]], upper[source[side >= 0]] = limit[side <= 0], limit[side >= 0]
    owners, rows = np.unique(source, return_index=True)
    rows = rows[owners < m]
    A, P = sp.csr_array(problem.A)[rows].tocoo(), sp.triu(problem.P, 0, "coo")
    return LinearProgram(
        name=problem.name, sense=problem.sense, offset=problem.offset, c=doubles(problem.c),
        variables={name: k for k, name in enumerate(problem.variable_names or ())},
        lower=doubles(lower[m:]), upper=doubles(upper[m:]),
        constraints={name: k for k, name in enumerate(data["constraints"])},
        row_lower=doubles(lower[:m]), row_upper=doubles(upper[:m]),
        A=Entries.of(
            np.r_[owners[A.row], data["unlimited_rows"]],
            np.r_[A.col, data["unlimited_cols"]],
            np.r_[sign[rows][A.row] * A.data, data["unlimited_values"]],
        ),
        P=Entries.of(P.row, P.col, P.data),
    )  # fmt: skip


def _with_cone_rows(program: LinearProgram, data: Mapping[str, Any]) -> LinearProgram:
    program.products.extend(*(data[f"products.{part}"] for part in ("rows", "cols", "values")))
    append(program.product_owners, data["products.owners"])
    limited = (data[f"quadratic.{part}"].tolist() for part in ("constraints", "sides", "limits"))
    for k, side, limit in zip(*limited, strict=True):
        (program.row_upper if side > 0 else program.row_lower)[k] = limit
    program.cones = {key: value for key, value in data.items() if key.startswith("cones.")}
    return program


def _set_products(program: LinearProgram, k: int, terms: list[tuple[int, int, float]]) -> None:
    """A product that a case names replaces the model's own, in either order of its variables."""
    old, named = program.products, {frozenset(term[:2]) for term in terms}
    for at in np.flatnonzero(np.array(program.product_owners) == k).tolist():
        if frozenset((old.rows[at], old.cols[at])) in named:
            old.values[at] = 0.0
    for term in terms:
        program.add_constraint_product(k, *term)


def _set_limits(
    lower: array, upper: array, k: int, given: Any, place: str, constant: float
) -> None:
    if not isinstance(given, Mapping):  # the one limit that it has
        value = number(given, place, infinite=True)
        has_lower, has_upper = lower[k] > -NO_BOUND, upper[k] < NO_BOUND
        if has_lower == has_upper and lower[k] != upper[k]:
            raise InputError(
                f"{place}: has {'two limits' if has_lower else 'no limit'}, so say which one is "
                f'meant, as in {{"upper": {value:g}}}'
            )
        given = {SIDES[has_upper - has_lower]: given}
    least, most = range_of(record(given, place, SIDES.values()), place)
    both = given.get("equals") is not None
    if both or "lower" in given:
        lower[k] = least - constant
    if both or "upper" in given:
        upper[k] = most - constant


def _overwritten(old: Entries, new: Entries, width: int) -> Entries:
    if not new.values:
        return old
    (rows, cols, values), (new_rows, new_cols, new_values) = old.arrays(), new.arrays()
    kept = ~np.isin(rows * width + cols, new_rows * width + new_cols)
    entries = Entries.of(rows[kept], cols[kept], values[kept])
    entries.extend(new_rows, new_cols, new_values)
    return entries
