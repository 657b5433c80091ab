"""A standard form that is put together cone by cone, and the user's limits read back from it.

The first columns are the user's variables. A limit's owner is a variable's number, or the number
of variables plus a constraint's.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..problem import NO_BOUND, Cone
from ..result import Result
from ..validation import Limits, make_problem
from .bounds import at_bound, settled
from .limits import LinearLimits
from .linear_program import Entries
from .model import Model
from .named import by_name, constraint_table, point, ray
from .statement import SIDES, Linear, Range, Statement

Affine = tuple[Linear, float]

_SINGLE_ROWS = Cone("zero", 1), Cone("nonneg", 1)
_NEGLIGIBLE_WEIGHT = 1e-8  # relative to the largest of a conflict


class Assembly:
    def __init__(self, statement: Statement, limits: Limits, column_names: Sequence[str]) -> None:
        self._statement, self._limits = statement, limits
        self._columns = dict.fromkeys(column_names)
        self._owners = list(statement.variables)
        self._A, self._forms = Entries(), Entries()
        self._b: list[float] = []
        self._cones: list[Cone] = []
        self._row_names: list[str] = []
        self._marks: list[tuple[int, int, int, float]] = []
        self.c = [0.0] * len(column_names)
        self.form_count = 0

    @property
    def next_row(self) -> int:
        return len(self._b)

    def add_column(self, name: str, cost: float = 0.0) -> int:
        self._limits.check_variables(len(self.c) + 1, "the standard form")
        if name in self._columns:
            name = f"{name} #{len(self.c)}"
            return self.add_column(name, cost)
        self._columns[name] = None
        self.c.append(cost)
        return len(self.c) - 1

    def add_costs(self, costs: Linear) -> None:
        for column, cost in costs.items():
            self.c[column] += cost

    def add_form(self, linear: Linear) -> int:
        """Keep a linear function of the user's variables, for `form_values`."""
        for column, value in linear.items():
            self._forms.add(self.form_count, column, value)
        self.form_count += 1
        return self.form_count - 1

    def add_constraint(self, name: str) -> int:
        self._owners.append(name)
        return len(self._owners) - 1

    def add_cone(self, cone: Cone, rows: Sequence[Affine], name: str, place: str) -> None:
        """Ask that the values of these affine functions lie in the cone."""
        self._limits.check_rows(len(self._b) + len(rows), "the standard form")
        for linear, constant in rows:
            if not (abs(constant) < NO_BOUND and all(map(math.isfinite, linear.values()))):
                raise InputError(f"{place}: its numbers are too large or too small; rescale them")
            for column, value in linear.items():
                self._A.add(len(self._b), column, -value)
            self._b.append(constant + 0.0)
            self._row_names.append(name)
        self._cones.append(cone)

    def add_limit(
        self, owner: int, side: int, linear: Linear, limit: float, place: str, unit: float = 1.0
    ) -> None:
        """One side of `linear`. `limit` rises by 1 when the user's limit rises by `unit`."""
        direction = -1.0 if side < 0 else 1.0
        self.mark(self.next_row, owner, side, direction / unit)
        bound = " bound" if owner < len(self._statement.variables) else ""
        name = self._owners[owner] + (f" ({SIDES[side]}{bound})" if side else "")
        row = {column: -direction * value for column, value in linear.items()}, direction * limit
        self.add_cone(_SINGLE_ROWS[abs(side)], [row], name, place)

    def add_range(self, owner: int, linear: Linear, limits: Range, place: str) -> None:
        for side, limit in limits.sides():
            self.add_limit(owner, side, linear, limit, place)

    def add_bounds(self) -> None:
        for column, bounds in enumerate(self._statement.bounds):
            self.add_range(column, {column: 1.0}, bounds, self._statement.places[column])

    def mark(self, row: int, owner: int, side: int, rate: float) -> None:
        """The row stands for a limit, and its b rises at this rate with that limit."""
        self._marks.append((row, owner, side, rate))

    def model(self, kind: str, offset: float, warnings: list[str], **readback: Any) -> Model:
        statement = self._statement
        if not np.isfinite(self.c).all():
            raise InputError("objective: its numbers are too large; rescale them")
        rows, cols, values = self._A.arrays()
        problem = make_problem(
            np.array(self.c),
            sp.coo_array((values, (rows, cols)), shape=(len(self._b), len(self.c))),
            np.array(self._b),
            self._cones,
            offset=offset,
            sense=statement.sense,
            name=statement.name,
            variable_names=list(self._columns),
            row_names=self._row_names,
        )
        marks, n = np.array(self._marks).reshape(-1, 4), len(statement.variables)
        readback |= dict(
            zip(("form_rows", "form_cols", "form_values"), self._forms.arrays(), strict=True),
            form_count=self.form_count,
            variables=self._owners[:n],
            constraints=self._owners[n:],
            marks=marks[:, :3].astype(np.int64),
            rates=marks[:, 3].copy(),
            ranges=np.array(statement.ranges),
        )
        return Model(problem, warnings=warnings, kind=kind, readback=readback)


class Readout:
    """A result seen through an assembled model. What does not exist is NaN."""

    def __init__(self, model: Model, result: Result) -> None:
        problem, data = model.problem, model.readback
        self._data, self._result = data, result
        self.variables, self.constraints = data["variables"], data["constraints"]
        n = len(self.variables)
        x, self.z = point(result, len(problem.c), len(problem.b))
        self._missing = np.nan if np.isnan(x).all() else 0.0
        rows, owners, _ = data["marks"].T
        x, resting = settled(problem, result, x, rows[owners < n])
        self.x, self.resting = x[:n], resting[:n]
        # The minimum changes by −z per unit of b.
        changes = -problem.sign * data["rates"] * self.z[rows]
        prices = np.bincount(owners, changes, n + len(self.constraints)) + self._missing
        self.bound_prices, self.prices = prices[:n], prices[n:]

    def form_values(self) -> np.ndarray:
        data = self._data
        products = data["form_values"] * self.x[data["form_cols"]]
        return np.bincount(data["form_rows"], products, data["form_count"]) + self._missing

    def fields(self, activities: np.ndarray) -> dict[str, Any]:
        """The fields that a linear model's answer has too."""
        result = self._result
        fields: dict[str, Any] = {
            "variables": by_name(self.variables, self.x),
            "constraints": constraint_table(self.constraints, activities, self.prices),
            "reduced_costs": by_name(self.variables, self.bound_prices),
            **at_bound(self.variables, self.resting),
        }
        if result.status == "unbounded" and result.x is not None:
            fields["ray"] = by_name(
                self.variables, ray(result, len(result.x))[: len(self.variables)]
            )
        if "runaway" in result.extra:
            fields["runaway"] = [
                item | {"variable": self.variables[item["column"]]}
                for item in result.extra["runaway"]
                if item["column"] < len(self.variables)
            ]
        if result.status == "infeasible" and result.z is not None:
            rows, owners, sides = self._data["marks"].T
            weights, is_domain = conflict_weights(result)[rows], self._data["rates"] == 0
            fields["conflict"] = conflict(self._data, owners, sides, weights, is_domain)
        return fields


def linear_limits(model: Model) -> LinearLimits:
    """For a kind whose marked rows are linear in its limits. A function's domain is no limit."""
    data = model.readback
    (row, owner, side), n, m = data["marks"].T, len(data["variables"]), len(data["constraints"])
    names, rate = [*data["constraints"], *data["variables"]], data["rates"]
    owner = np.where(owner < n, m + owner, owner - n)
    return LinearLimits(names, m, row, owner, side, rate, np.zeros(len(row))).only(np.abs(rate) > 0)


def owner_of(data: dict[str, Any], owner: int) -> dict[str, Any]:
    n = len(data["variables"])
    if owner < n:
        return {"variable": data["variables"][owner]}
    return {"constraint": data["constraints"][owner - n]}


def conflict_weights(result: Result) -> np.ndarray:
    """By standard row: those of the small conflict that the solve found, or else the proof's."""
    assert result.z is not None
    if "conflict" not in result.extra:
        return result.z
    weights = np.zeros(len(result.z))
    for item in result.extra["conflict"]:
        weights[item["row"] : item["row"] + item["rows"]] = item["weight"]
    return weights


def conflict(
    data: dict[str, Any],
    owners: np.ndarray,
    sides: np.ndarray,
    weights: np.ndarray,
    is_domain: np.ndarray | None = None,
) -> list[dict[str, Any]]:
    """The limits that a proof of infeasibility combines, heaviest first and each once.

    The edge of a function's domain is at 0, whatever the variable's own bounds.
    """
    size = np.abs(weights)
    kept = (size > _NEGLIGIBLE_WEIGHT * size.max(initial=0.0)).sum()
    heaviest: dict[tuple[int, int], int] = {}
    for k in np.argsort(-size, kind="stable")[:kept]:
        heaviest.setdefault((int(owners[k]), int(sides[k])), k)
    entries = []
    for (owner, side), k in heaviest.items():
        entry = owner_of(data, owner) | {"side": SIDES[side]}
        if is_domain is not None and is_domain[k]:
            entry["limit"] = 0.0
        elif "ranges" in data:  # a model that an earlier release stored has none
            entry["limit"] = float(data["ranges"][owner, int(side >= 0)])
        entries.append(entry | {"weight": float(weights[k])})
    return entries
