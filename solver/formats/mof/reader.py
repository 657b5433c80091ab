"""MathOptFormat, the .mof.json files that JuMP writes."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...fields import choice, number, sequence, shown, text
from ...models import Model
from ...models.cone_rows import ConeConstraints
from ...models.linear_program import Entries, LinearProgram
from ...models.linear_rows import compile_program
from ...models.statement import RELAXATION_HINT, named_items
from ...validation import Limits
from ..integers import Integers
from .functions import VARIABLE, Functions, Scalar, as_object, objects_in, variable_in
from .sets import type_of, vector_set

# The fields that hold the lower and the upper limit.
_LIMITS = {
    "LessThan": (None, "upper"),
    "GreaterThan": ("lower", None),
    "Interval": ("lower", "upper"),
    "EqualTo": ("value", "value"),
    "Parameter": ("value", "value"),
}
_DISCRETE = {"Integer": "integer", "ZeroOne": "binary"}
_SIGNS = {"Nonnegatives": (0.0, math.inf), "Nonpositives": (-math.inf, 0.0), "Zeros": (0.0, 0.0)}


def is_mof(document: Any) -> bool:
    return (
        isinstance(document, dict)
        and "kind" not in document
        and {"version", "variables"} <= {*document}
    )


def read_mof(document: Mapping[str, Any], limits: Limits, integers: Integers) -> Model:
    major = as_object(document["version"], "version").get("major")
    if major not in (0, 1):
        raise InputError(f"version.major: MathOptFormat 0 and 1 are read, but not {shown(major)}")
    try:
        return _model(document, limits, _Reader(integers, {}))
    except InputError:
        # As a fixed variable, a parameter has a price and a batch can vary it. But p·x is convex
        # only with p as a number.
        if not (parameters := _parameters(document)):
            raise
    return _model(document, limits, _Reader(integers, parameters))


def _parameters(document: Mapping[str, Any]) -> dict[str, float]:
    found = {}
    for given, place in objects_in(document, "constraints", ""):
        function, at = given.get("function"), f"{place}.function"
        is_parameter = type_of(given.get("set"), f"{place}.set") == "Parameter"
        if is_parameter and type_of(function, at) in VARIABLE:
            value = number(given["set"].get("value"), f"{place}.set.value")
            found[text(variable_in(given["function"]), at)] = value
    return found


def _model(document: Mapping[str, Any], limits: Limits, reader: "_Reader") -> Model:
    program = reader.program
    if document.get("name") not in (None, "MathOptFormat Model"):  # JuMP's word for no name
        program.name = text(document["name"], "name")
    for name, _, _ in named_items(list(sequence(document["variables"], "variables")), "variables"):
        reader.functions.declare(name)
    reader.objective(as_object(document.get("objective"), "objective"))
    for k, (given, place) in enumerate(objects_in(document, "constraints", "")):
        reader.constraint(given, f"c{k + 1}", place)
    program.cones, reader.integers.count = reader.cones.data(), len(reader.discrete)
    model = compile_program(program, limits)
    return replace(model, readback=model.readback | {"constants": np.array(reader.constants)})


class _Reader:
    def __init__(self, integers: Integers, parameters: dict[str, float]) -> None:
        self.program, self.cones, self.integers = LinearProgram(), ConeConstraints(), integers
        self.functions = Functions(self.program, parameters)
        self.constants: list[float] = []  # of the scalar constraints
        self.discrete: set[int] = set()

    def objective(self, given: Mapping[str, Any]) -> None:
        sense = choice(given.get("sense"), "objective.sense", ("min", "max", "feasibility"))
        if sense == "feasibility":
            return
        program = self.program
        program.sense = "max" if sense == "max" else "min"
        scalar = self.functions.scalar(given.get("function"), "objective.function")
        program.offset = scalar.constant
        for column, value in scalar.terms:
            program.c[column] += value
        for product in scalar.products:
            program.add_product(*product)

    def constraint(self, given: Mapping[str, Any], default: str, place: str) -> None:
        program, function, at = self.program, given.get("function"), f"{place}.function"
        name = self._unused(text(given.get("name") or default, f"{place}.name"), default)
        if (kind := type_of(function, at)).startswith("Vector"):
            return self._vector(name, default, self.functions.vector(function, at), given, place)
        scalar = self.functions.scalar(function, at)
        column = scalar.terms[0][0] if kind in VARIABLE and scalar.terms else None
        lower, upper = self._limits(given.get("set"), column, f"{place}.set")
        if column is not None:
            program.lower[column] = max(program.lower[column], lower)
            program.upper[column] = min(program.upper[column], upper)
        elif kind not in VARIABLE or not lower <= scalar.constant <= upper:
            self._add_row(name, scalar, lower, upper)

    def _unused(self, name: str, default: str) -> str:
        if name in self.program.constraints or name in self.cones.names:  # JuMP lets names repeat
            name = f"{name} ({default})"
        while name in self.program.constraints or name in self.cones.names:
            name += "_"
        return name

    def _add_row(self, name: str, scalar: Scalar, lower: float, upper: float) -> None:
        program = self.program
        row = program.add_constraint(name, lower - scalar.constant, upper - scalar.constant)
        self.constants.append(scalar.constant)
        for term in scalar.terms:
            program.A.add(row, *term)
        for product in scalar.products:
            program.add_constraint_product(row, *product)

    def _vector(
        self, name: str, default: str, scalars: list[Scalar], given: Mapping[str, Any], place: str
    ) -> None:
        cone_set = vector_set(given.get("set"), len(scalars), f"{place}.set")
        if not any(scalar.products for scalar in scalars):
            entries = Entries()
            for row, scalar in enumerate(scalars):
                for term in scalar.terms:
                    entries.add(row, *term)
            constants = np.array([scalar.constant for scalar in scalars], float)
            return self.cones.add(name, cone_set, entries.arrays(), constants)
        if (kind := type_of(given["set"], f"{place}.set")) not in _SIGNS:
            raise InputError(
                f"{place}: a quadratic function may lie in {', '.join(_SIGNS)}, but not in "
                f"{shown(kind)}; give each quadratic entry a variable and a constraint of its own"
            )
        for k, scalar in enumerate(scalars, 1):
            self._add_row(self._unused(f"{name}[{k}]", default), scalar, *_SIGNS[kind])

    def _limits(self, given: Any, column: int | None, place: str) -> tuple[float, float]:
        if (kind := type_of(given, place)) in _DISCRETE and column is not None:
            if not self.integers.relax:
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
