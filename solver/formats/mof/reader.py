"""MathOptFormat, the .mof.json files that JuMP writes."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...fields import choice, number, sequence, shown, text, vector, whole
from ...models import Model
from ...models.cone_rows import ConeConstraints
from ...models.linear_program import Entries, LinearProgram, compile_program
from ...models.statement import RELAXATION_HINT, column_of, named_items
from ...validation import Limits
from ..integers import Integers
from .sets import type_of, vector_set

_VARIABLE = ("Variable", "SingleVariable")
_SCALAR = (*_VARIABLE, "ScalarAffineFunction", "ScalarQuadraticFunction")
# The fields that hold the lower and the upper limit.
_LIMITS = {
    "LessThan": (None, "upper"),
    "GreaterThan": ("lower", None),
    "Interval": ("lower", "upper"),
    "EqualTo": ("value", "value"),
    "Parameter": ("value", "value"),
}
_DISCRETE = {"Integer": "integer", "ZeroOne": "binary"}

Terms = list[tuple[int, float]]
Products = list[tuple[int, int, float]]


def is_mof(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and "kind" not in document
        and {"version", "variables"} <= {*document}
    )


def read_mof(document: Mapping[str, Any], limits: Limits, integers: Integers) -> Model:
    major = _object(document["version"], "version").get("major")
    if major not in (0, 1):
        raise InputError(f"version.major: MathOptFormat 0 and 1 are read, but not {shown(major)}")
    reader = _Reader(integers)
    program = reader.program
    if document.get("name") not in (None, "MathOptFormat Model"):  # JuMP's word for no name
        program.name = text(document["name"], "name")
    for name, _, _ in named_items(list(sequence(document["variables"], "variables")), "variables"):
        program.add_variable(name, -math.inf)
    reader.objective(_object(document.get("objective"), "objective"))
    for k, (given, place) in enumerate(_objects(document, "constraints", "")):
        reader.constraint(given, f"c{k + 1}", place)
    program.cones, integers.count = reader.cones.data(), len(reader.discrete)
    model = compile_program(program, limits)
    return replace(model, readback=model.readback | {"constants": np.array(reader.constants)})


def _object(value: Any, place: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected an object, found {shown(value)}")
    return value


def _objects(
    given: Mapping[str, Any], field: str, place: str
) -> Iterator[tuple[Mapping[str, Any], str]]:
    place = f"{place}.{field}".lstrip(".")
    for k, item in enumerate(sequence(given.get(field), place)):
        yield _object(item, f"{place}[{k}]"), f"{place}[{k}]"


def _unsupported(kind: str, place: str) -> InputError:
    hint = "; have JuMP write a nonlinear model as an .nl file" * ("Nonlinear" in kind)
    return InputError(f"{place}: a function of type {shown(kind)} is not supported here{hint}")


class _Reader:
    def __init__(self, integers: Integers) -> None:
        self.program, self.cones, self._integers = LinearProgram(), ConeConstraints(), integers
        self.constants: list[float] = []  # of the scalar constraints
        self.discrete: set[int] = set()

    def objective(self, given: Mapping[str, Any]) -> None:
        sense = choice(given.get("sense"), "objective.sense", ("min", "max", "feasibility"))
        if sense == "feasibility":
            return
        program = self.program
        program.sense = "max" if sense == "max" else "min"
        terms, products, program.offset = self._scalar(given.get("function"), "objective.function")
        for column, value in terms:
            program.c[column] += value
        for product in products:
            program.add_product(*product)

    def constraint(self, given: Mapping[str, Any], default: str, place: str) -> None:
        program, function, at = self.program, given.get("function"), f"{place}.function"
        name = text(given.get("name") or default, f"{place}.name")
        if name in program.constraints or name in self.cones.names:  # JuMP lets names repeat
            name = f"{name} ({default})"
        while name in program.constraints or name in self.cones.names:
            name += "_"
        if (kind := type_of(function, at)).startswith("Vector"):
            entries, constants = self._vector(_object(function, at), kind, at)
            cone_set = vector_set(given.get("set"), len(constants), f"{place}.set")
            self.cones.add(name, cone_set, entries.arrays(), constants)
            return
        terms, products, constant = self._scalar(function, at)
        column = terms[0][0] if kind in _VARIABLE else None
        lower, upper = self._limits(given.get("set"), column, f"{place}.set")
        if column is not None:
            program.lower[column] = max(program.lower[column], lower)
            program.upper[column] = min(program.upper[column], upper)
            return
        row = program.add_constraint(name, lower - constant, upper - constant)
        self.constants.append(constant)
        for term in terms:
            program.A.add(row, *term)
        for product in products:
            program.add_constraint_product(row, *product)

    def _limits(self, given: Any, column: int | None, place: str) -> tuple[float, float]:
        if (kind := type_of(given, place)) in _DISCRETE and column is not None:
            if not self._integers.relax:
                raise InputError(
                    f"{place}: variable {shown([*self.program.variables][column])} is "
                    f"{_DISCRETE[kind]}, but only continuous variables are supported"
                    + RELAXATION_HINT
                )
            self.discrete.add(column)
            return (0.0, 1.0) if kind == "ZeroOne" else (-math.inf, math.inf)
        if kind not in _LIMITS:
            raise InputError(f"{place}: the set {shown(kind)} is not supported for this function")
        lower, upper = (
            number(given.get(field), f"{place}.{field}", infinite=True) if field else none
            for field, none in zip(_LIMITS[kind], (-math.inf, math.inf), strict=True)
        )
        return lower, upper

    def _column(self, name: Any, place: str) -> int:
        return column_of(text(name, place), place, self.program.variables)

    def _term(self, given: Mapping[str, Any], place: str) -> tuple[int, float]:
        column = self._column(given.get("variable"), f"{place}.variable")
        return column, number(given.get("coefficient"), f"{place}.coefficient")

    def _scalar(self, given: Any, place: str) -> tuple[Terms, Products, float]:
        if (kind := type_of(given, place)) not in _SCALAR:
            raise _unsupported(kind, place)
        if kind in _VARIABLE:
            return [(self._column(given.get("name", given.get("variable")), place), 1.0)], [], 0.0
        is_affine, products = kind == "ScalarAffineFunction", []
        field = "terms" if is_affine else "affine_terms"
        terms = [self._term(*each) for each in _objects(given, field, place)]
        for term, at in () if is_affine else _objects(given, "quadratic_terms", place):
            i, j = (self._column(term.get(k), f"{at}.{k}") for k in ("variable_1", "variable_2"))
            # An entry of Q in ½xᵀQx, which off the diagonal stands for its mirror too.
            value = number(term.get("coefficient"), f"{at}.coefficient")
            products.append((i, j, value / 2 if i == j else value))
        return terms, products, number(given.get("constant"), f"{place}.constant")

    def _vector(
        self, given: Mapping[str, Any], kind: str, place: str
    ) -> tuple[Entries, np.ndarray]:
        entries = Entries()
        if kind == "VectorOfVariables":
            for k, name in enumerate(sequence(given.get("variables"), f"{place}.variables")):
                entries.add(k, self._column(name, f"{place}.variables[{k}]"), 1.0)
            return entries, np.zeros(len(entries.values))
        if kind != "VectorAffineFunction":
            raise _unsupported(kind, place)
        constants = vector(given.get("constants"), f"{place}.constants")
        for term, at in _objects(given, "terms", place):
            if (row := whole(term.get("output_index"), f"{at}.output_index", 1)) > len(constants):
                raise InputError(f"{at}.output_index: the function has {len(constants)} entries")
            at += ".scalar_term"
            entries.add(row - 1, *self._term(_object(term.get("scalar_term"), at), at))
        return entries, constants
