"""MathOptFormat's functions, as sums of terms in a program's variables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...errors import InputError
from ...fields import number, sequence, shown, text, vector, whole
from ...models.linear_program import LinearProgram
from ...models.statement import column_of
from .sets import type_of

VARIABLE = ("Variable", "SingleVariable")
# The lists of terms in each kind of function, with the fields that name a term's factors.
_ONE, _TWO = ("variable",), ("variable_1", "variable_2")
_AFFINE: dict[str, tuple[str, ...]] = {"terms": _ONE}
_QUADRATIC: dict[str, tuple[str, ...]] = {"affine_terms": _ONE, "quadratic_terms": _TWO}
_SCALARS = {"ScalarAffineFunction": _AFFINE, "ScalarQuadraticFunction": _QUADRATIC}
_VECTORS = {"VectorAffineFunction": _AFFINE, "VectorQuadraticFunction": _QUADRATIC}


@dataclass(slots=True)
class Scalar:
    constant: float = 0.0
    terms: list[tuple[int, float]] = field(default_factory=list)
    products: list[tuple[int, int, float]] = field(default_factory=list)


def as_object(value: Any, place: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{place}: expected an object, found {shown(value)}")
    return value


def objects_in(
    given: Mapping[str, Any], name: str, place: str
) -> Iterator[tuple[Mapping[str, Any], str]]:
    place = f"{place}.{name}".lstrip(".")
    for k, item in enumerate(sequence(given.get(name), place)):
        yield as_object(item, f"{place}[{k}]"), f"{place}[{k}]"


def variable_in(function: Mapping[str, Any]) -> Any:
    return function.get("name", function.get("variable"))


def _unsupported(kind: str, place: str) -> InputError:
    hint = "; have JuMP write a nonlinear model as an .nl file" * ("Nonlinear" in kind)
    return InputError(f"{place}: a function of type {shown(kind)} is not supported here{hint}")


class Functions:
    """A name among `parameters` stands for its number, and is no variable of the program."""

    def __init__(self, program: LinearProgram, parameters: dict[str, float]) -> None:
        self._program, self._parameters = program, parameters
        self._numbers: dict[str, float] = {}

    def declare(self, name: str) -> None:
        if name in self._parameters:
            self._numbers[name] = self._parameters[name]
        else:
            self._program.add_variable(name, -math.inf)

    def scalar(self, given: Any, place: str) -> Scalar:
        if (kind := type_of(given, place)) in VARIABLE:
            return self._variable(variable_in(given), place)
        if kind not in _SCALARS:
            raise _unsupported(kind, place)
        scalar = Scalar(number(given.get("constant"), f"{place}.constant"))
        for name, factors in _SCALARS[kind].items():
            for term, at in objects_in(given, name, place):
                self._add_term(scalar, term, factors, at)
        return scalar

    def vector(self, given: Any, place: str) -> list[Scalar]:
        if (kind := type_of(given, place)) == "VectorOfVariables":
            names = sequence(given.get("variables"), f"{place}.variables")
            return [self._variable(name, f"{place}.variables[{k}]") for k, name in enumerate(names)]
        if kind not in _VECTORS:
            raise _unsupported(kind, place)
        scalars = list(map(Scalar, vector(given.get("constants"), f"{place}.constants").tolist()))
        for name, factors in _VECTORS[kind].items():
            for term, at in objects_in(given, name, place):
                if (row := whole(term.get("output_index"), f"{at}.output_index", 1)) > len(scalars):
                    raise InputError(f"{at}.output_index: the function has {len(scalars)} entries")
                at += ".scalar_term"
                self._add_term(
                    scalars[row - 1], as_object(term.get("scalar_term"), at), factors, at
                )
        return scalars

    def _variable(self, name: Any, place: str) -> Scalar:
        if (name := text(name, place)) in self._numbers:
            return Scalar(self._numbers[name])
        return Scalar(terms=[(column_of(name, place, self._program.variables), 1.0)])

    def _add_term(
        self, scalar: Scalar, term: Mapping[str, Any], factors: tuple[str, ...], place: str
    ) -> None:
        value, columns = number(term.get("coefficient"), f"{place}.coefficient"), []
        for key in factors:
            if (name := text(term.get(key), f"{place}.{key}")) in self._numbers:
                value *= self._numbers[name]
            else:
                columns.append(column_of(name, f"{place}.{key}", self._program.variables))
        # An entry of Q in ½xᵀQx, which off the diagonal stands for its mirror too.
        if factors == _TWO and term[_TWO[0]] == term[_TWO[1]]:
            value /= 2
        if len(columns) == 2:
            scalar.products.append((columns[0], columns[1], value))
        elif columns:
            scalar.terms.append((columns[0], value))
        else:
            scalar.constant += value
        if not (math.isfinite(value) and math.isfinite(scalar.constant)):
            raise InputError(f"{place}: with its parameters, is more than a number can hold")
