"""The kind `entropy`: entropies −x log x and relative entropies x log(x/y), in nats.

Each term is one exponential cone, since x log(x/y) ≤ t says that x·exp(−t/x) ≤ y.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..fields import number, record, shown
from ..problem import Cone
from ..result import Result
from ..validation import Limits
from .assembly import Affine, Assembly, Readout
from .assembly import linear_limits as linear_limits
from .model import Model
from .statement import Statement, by_key, coefficients, column_of, named_items, optional

FIELDS = (
    "variables",
    "entropy",
    "relative_entropy",
    "objective",
    "constraints",
    "offset",
    "sense",
    "name",
)
REQUIRED = ("variables",)

_EXP = Cone("exp", 3)
# What a constant reference has beyond this range goes into the linear objective.
_REFERENCES = 1e-6, 1e12


class _Term(NamedTuple):
    """weight · x log(x/y), where y is the column `other` or else the number `reference`."""

    column: int
    other: int | None
    reference: float
    weight: float
    label: str
    place: str


def build(fields: Mapping[str, Any], limits: Limits) -> Model:
    statement = Statement(fields, limits)
    assembly = Assembly(statement, limits, list(statement.variables))
    assembly.add_costs(statement.linear(fields.get("objective"), "objective"))
    terms = [
        *_entropies(fields.get("entropy"), statement),
        *_relative_entropies(fields.get("relative_entropy"), statement),
    ]
    for name, given, sides, place in statement.constraints(["coefficients"], ["coefficients"]):
        linear = statement.linear(given["coefficients"], f"{place}.coefficients")
        assembly.add_form(linear)
        assembly.add_range(assembly.add_constraint(name), linear, sides, place)
    assembly.add_bounds()
    for term in terms:
        _add_term(assembly, term)
    positive = {k for term in terms for k in (term.column, term.other) if k is not None}
    return assembly.model(
        "entropy", statement.offset, [], nonnegative=np.array(sorted(positive), np.int64)
    )


def _entropies(given: Any, statement: Statement) -> Iterator[_Term]:
    if isinstance(given, list):
        given = {
            name: optional(record(item, place, ["weight"]), "weight", place, 1.0)
            for name, item, place in named_items(given, "entropy")
        }
    weights = coefficients(given, "entropy", statement.variables)
    for (column, weight), name in zip(weights, by_key(given, "entropy"), strict=True):
        place = f"entropy[{shown(name)}]"
        _check_sense(statement, "max" if weight > 0 else "min", weight, place)
        yield _Term(column, None, 1.0, -weight, f"{name} (entropy)", place)


def _relative_entropies(given: Any, statement: Statement) -> Iterator[_Term]:
    for name, reference in by_key(given, "relative_entropy").items():
        column = column_of(name, "relative_entropy", statement.variables)
        place = at = f"relative_entropy[{shown(name)}]"
        weight, other = 1.0, None
        if isinstance(reference, Mapping):
            record(reference, place, ("reference", "weight"), ["reference"])
            weight = optional(reference, "weight", place, 1.0)
            reference, at = reference["reference"], f"{place}.reference"
        if isinstance(reference, str):
            other, reference = column_of(reference, at, statement.variables), 1.0
        elif number(reference, at) < 0:
            raise InputError(f"{at}: a reference cannot be negative, found {shown(reference)}")
        _check_sense(statement, "min" if weight > 0 else "max", weight, place)
        yield _Term(column, other, float(reference), weight, f"{name} (relative entropy)", place)


def _check_sense(statement: Statement, needed: str, weight: float, place: str) -> None:
    if weight and statement.sense != needed:
        raise InputError(
            f'{place}: with weight {weight:g} the model is convex only under "sense": "{needed}"; '
            "change the sense, or the weight's sign"
        )


def _add_term(assembly: Assembly, term: _Term) -> None:
    x: Affine = {term.column: 1.0}, 0.0
    row = assembly.next_row
    # The domain counts in a conflict, but it is not a bound that has a price.
    if term.reference == 0:
        assembly.mark(row, term.column, 0, 0.0)
        assembly.add_cone(Cone("zero", 1), [x], term.label, term.place)
        return
    reference = min(max(term.reference, _REFERENCES[0]), _REFERENCES[1])
    rest = math.log(reference) - math.log(term.reference)
    assembly.add_costs({term.column: term.weight * rest})
    y: Affine = ({}, reference) if term.other is None else ({term.other: 1.0}, 0.0)
    if term.weight:
        t = assembly.add_column(term.label, term.weight)
        assembly.add_cone(_EXP, [({t: -1.0}, 0.0), x, y], term.label, term.place)
    else:
        assembly.add_cone(Cone("nonneg", 2), [x, y], term.label, term.place)
    assembly.mark(assembly.next_row - 2, term.column, -1, 0.0)
    if term.other is not None:
        assembly.mark(assembly.next_row - 1, term.other, -1, 0.0)


def answer(model: Model, result: Result) -> dict[str, Any]:
    readout, columns = Readout(model, result), model.readback["nonnegative"]
    # A value of −1e-12 is within the tolerance, but has no logarithm.
    readout.x = readout.x.copy()
    readout.x[columns] = np.maximum(readout.x[columns], 0.0)
    return readout.fields(readout.form_values())
