"""The kind `lp_norm`: linear functions plus terms weight·|aᵀx + constant|^p / p.

A term becomes u ≥ |r/ρ|^p, where r is its affine function and ρ the value of r at which the term
is one unit. A constraint of terms alone takes its own limit for the unit. Its tolerance is then a
relative one, which matters: |r|³ ≤ 1e-8 would leave r uncertain by 2e-3.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..fields import number, record, sequence, shown
from ..problem import NO_BOUND, Cone
from ..result import Result
from ..validation import Limits
from .assembly import Affine, Assembly, Readout
from .assembly import linear_limits as linear_limits
from .linear_program import Entries
from .model import Model
from .named import plain
from .statement import SIDES, Linear, Range, Statement, optional

FIELDS = ("variables", "objective", "terms", "constraints", "offset", "sense", "name")
REQUIRED = ("variables",)

_OBJECTIVE = -1  # in place of a constraint's number
_HARMLESS_VALUE, _LARGEST_UNIT = 100.0, 1e100
_LARGEST_LOG = 44.0  # of a radius: just below 1e20


class _Term(NamedTuple):
    linear: Linear
    constant: float
    p: float
    weight: float
    place: str


def build(fields: Mapping[str, Any], limits: Limits) -> Model:
    statement = Statement(fields, limits)
    program = _Program(statement, limits)
    assembly = program.assembly
    assembly.add_costs(statement.linear(fields.get("objective"), "objective"))
    terms = program.read(fields.get("terms"), "terms", _OBJECTIVE)
    _check_signs(terms, statement.sign, f'with "sense": "{statement.sense}"')
    assembly.add_costs(program.epigraphs(terms, _typical_value(terms), "objective"))
    for name, given, sides, place in statement.constraints(("coefficients", "terms")):
        program.add_constraint(name, given, sides, place)
    assembly.add_bounds()
    return assembly.model(
        "lp_norm",
        statement.offset,
        program.warnings,
        linear_parts=np.array(program.linear_parts, np.int64),
        term_indices=np.array(program.term_indices, np.int64).reshape(-1, 2),
        term_numbers=np.array(program.term_numbers).reshape(-1, 3),
        term_rows=np.array(program.term_rows, np.int64).reshape(-1, 2),
    )


def _check_signs(terms: list[_Term], sign: float, reason: str) -> None:
    for term in terms:
        if sign * term.weight < 0:
            raise InputError(
                f"{term.place}.weight: must be {'positive' if sign > 0 else 'negative'} {reason}, "
                f"or the model is not convex; it is {term.weight:g}"
            )


def _typical_value(terms: list[_Term]) -> float:
    """A unit of at least 1, from a least-squares fit: residuals of 1e3 make fourth powers 1e12.

    Each power's terms are fitted alone, so that the unit errs on the small side.
    """
    terms = [term for term in terms if term.weight]
    constants, p, weights = np.array([term[1:4] for term in terms]).reshape(-1, 3).T
    with np.errstate(all="ignore"):
        if not (np.abs(weights) * np.abs(constants) ** p > _HARMLESS_VALUE).any():
            return 1.0
        from scipy.sparse.linalg import lsqr

        columns: dict[tuple[float, int], int] = {}
        entries = Entries()
        for k, term in enumerate(terms):
            for column, value in term.linear.items():
                entries.add(k, columns.setdefault((term.p, column), len(columns)), value)
        rows, cols, values = entries.arrays()
        sizes = np.bincount(cols, np.abs(values))
        A = sp.csr_array((values / sizes[cols], (rows, cols)), (len(terms), len(columns) + 1))
        residuals = constants - A @ lsqr(A, constants, atol=1e-12, btol=1e-12, iter_lim=200)[0]
        values = np.abs(weights) * np.abs(residuals) ** p / p
        groups = np.unique(p, return_inverse=True)[1]
        value = (np.bincount(groups, values) / np.bincount(groups)).max()
    return float(value) if 1 < value < _LARGEST_UNIT else 1.0


class _Program:
    def __init__(self, statement: Statement, limits: Limits) -> None:
        self._statement = statement
        self.assembly = Assembly(statement, limits, list(statement.variables))
        self.warnings: list[str] = []
        self.linear_parts: list[int] = []  # the form of each constraint
        self.term_indices: list[tuple[int, int]] = []  # constraint and form
        self.term_numbers: list[tuple[float, float, float]] = []  # constant, p and weight
        self.term_rows: list[tuple[int, int]] = []  # a term and the row that holds its r

    def read(self, given: Any, place: str, constraint: int) -> list[_Term]:
        terms = []
        for k, item in enumerate(() if given is None else sequence(given, place)):
            at = f"{place}[{k}]"
            record(item, at, ("coefficients", "constant", "p", "weight"), ("coefficients", "p"))
            p = number(item["p"], f"{at}.p")
            if p < 1:
                raise InputError(f"{at}.p: must be at least 1 for a convex term, found {p:g}")
            linear = self._statement.linear(item["coefficients"], f"{at}.coefficients")
            numbers = optional(item, "constant", at, 0.0), p, optional(item, "weight", at, 1.0)
            terms.append(_Term(linear, *numbers, at))
            self.term_indices.append((constraint, self.assembly.add_form(linear)))
            self.term_numbers.append(numbers)
        return terms

    def add_constraint(self, name: str, given: Mapping[str, Any], sides: Range, place: str) -> None:
        if given.get("coefficients") is None and given.get("terms") is None:
            raise InputError(f"{place}: needs 'terms', 'coefficients' or both")
        assembly = self.assembly
        owner = assembly.add_constraint(name)
        linear = self._statement.linear(given.get("coefficients"), f"{place}.coefficients")
        terms = self.read(given.get("terms"), f"{place}.terms", len(self.linear_parts))
        self.linear_parts.append(assembly.add_form(linear))
        if not any(term.weight for term in terms):
            assembly.add_range(owner, linear, sides, place)
            return
        # A high power of an ordinary number gets this far.
        if vast := [limit for limit in sides if NO_BOUND <= abs(limit) < math.inf]:
            self.warnings.append(
                f"The limit {vast[0]:g} of constraint {shown(name)} counts as no limit, as any of "
                "1e20 or more does. To keep it, divide it and the weights by the same number."
            )
        for side, limit in sides.sides():
            if side == 0:
                raise InputError(f"{place}.equals: an equation with terms is not convex")
            _check_signs(terms, side, f"in a constraint with {SIDES[side]!r}")
            if not linear and limit == 0 and any(term.p > 1 for term in terms):
                self._vanish(terms, owner, side, name)
            else:
                unit = _typical_value(terms) if linear else abs(limit) or 1.0
                # The root shares a large unit between the row's size and its multiplier's.
                scale = math.sqrt(unit) if linear else unit
                total = linear | self.epigraphs(terms, unit, name)
                row = {column: value / scale for column, value in total.items()}
                assembly.add_limit(owner, side, row, limit / scale, place, scale)

    def epigraphs(self, terms: list[_Term], unit: float, name: str) -> Linear:
        """A linear function that bounds the latest terms' sum, of new columns in this unit."""
        total = {}
        for k, term in enumerate(terms):
            if not term.weight:
                continue
            log_radius = (math.log(term.p) + math.log(unit) - math.log(abs(term.weight))) / term.p
            if abs(log_radius) > _LARGEST_LOG:
                raise InputError(f"{term.place}: its weight or limit is too extreme; rescale them")
            radius, label = math.exp(log_radius), f"{name} (term {k})"
            column = self.assembly.add_column(label)
            top: Affine = {column: radius}, 0.0
            if term.p == 1:
                cone, rows = Cone("soc", 2), [top]
            elif term.p == 2:
                cone, rows = Cone("rsoc", 3), [top, ({}, radius / 2)]
            else:
                cone, rows = Cone("pow", 3, alpha=1 / term.p), [top, ({}, radius)]
            self._add_rows(terms, k, cone, rows, label)
            total[column] = math.copysign(unit, term.weight)
        return total

    def _vanish(self, terms: list[_Term], owner: int, side: int, name: str) -> None:
        """Terms that sum to 0 are each 0. As an inequality this has no interior."""
        for k, term in enumerate(terms):
            if term.weight:
                self.assembly.mark(self.assembly.next_row, owner, side, math.nan)
                self._add_rows(terms, k, Cone("zero", 1), [], f"{name} (term {k})")
        self.warnings.append(
            f"The limit of constraint {shown(name)} forces each of its terms to zero, so they are "
            "solved as equations. Such a limit has no finite shadow price in general."
        )

    def _add_rows(
        self, terms: list[_Term], k: int, cone: Cone, rows: list[Affine], label: str
    ) -> None:
        term = terms[k]
        self.assembly.add_cone(cone, [*rows, (term.linear, term.constant)], label, term.place)
        self.term_rows.append((len(self.term_numbers) - len(terms) + k, self.assembly.next_row - 1))


def answer(model: Model, result: Result) -> dict[str, Any]:
    data, readout = model.readback, Readout(model, result)
    forms = readout.form_values()
    owners, own_forms = data["term_indices"].T
    constants, p, weights = data["term_numbers"].T
    residuals = forms[own_forms] + constants
    values = np.where(weights == 0, 0 * residuals, weights * np.abs(residuals) ** p / p)
    prices = 0 * residuals
    terms, rows = data["term_rows"].T
    prices[terms] = -model.problem.sign * readout.z[rows]

    sums = np.bincount(owners - _OBJECTIVE, values, len(readout.constraints) + 1)
    fields = readout.fields(forms[data["linear_parts"]] + sums[1:])
    holders = [*fields["constraints"].values(), fields]
    for holder in holders:
        holder["terms"] = []
    for owner, *numbers in zip(owners, *map(plain, (residuals, values, prices)), strict=True):
        row = dict(zip(("residual", "value", "shadow_price"), numbers, strict=True))
        holders[owner]["terms"].append(row)
    return fields
