"""A linear or quadratic program with names and bounds, as a reader collects it."""

from array import array
from dataclasses import dataclass, field
from itertools import filterfalse
from typing import Any, Literal

import numpy as np


def append(target: array, values: np.ndarray) -> None:
    target.frombytes(values.astype(target.typecode, copy=False).tobytes())


def view(values: array) -> np.ndarray:
    """In the same memory, which cannot grow while the view lives."""
    return np.frombuffer(values, values.typecode)


def doubles(values: np.ndarray | None = None) -> array:
    return array("d", b"" if values is None else values.astype(np.float64).tobytes())


@dataclass
class Entries:
    """A sparse matrix that is being collected. Repeats are summed."""

    rows: array = field(default_factory=lambda: array("i"))
    cols: array = field(default_factory=lambda: array("i"))
    values: array = field(default_factory=doubles)

    @staticmethod
    def of(rows: np.ndarray, cols: np.ndarray, values: np.ndarray) -> "Entries":
        entries = Entries()
        entries.extend(rows, cols, values)
        return entries

    def add(self, row: int, col: int, value: float) -> None:
        self.rows.append(row)
        self.cols.append(col)
        self.values.append(value)

    def extend(self, rows: np.ndarray, cols: np.ndarray, values: np.ndarray) -> None:
        append(self.rows, rows)
        append(self.cols, cols)
        append(self.values, values)

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Copies, with indices wide enough to multiply."""
        return np.array(self.rows, np.int64), np.array(self.cols, np.int64), np.array(self.values)

    def views(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return view(self.rows), view(self.cols), view(self.values)


@dataclass
class LinearProgram:
    """Optimize ½xᵀPx + cᵀx + offset with row_lower ≤ Ax ≤ row_upper and lower ≤ x ≤ upper."""

    name: str | None = None
    sense: Literal["min", "max"] = "min"
    offset: float = 0.0
    variables: dict[str, int] = field(default_factory=dict)
    c: array = field(default_factory=doubles)
    lower: array = field(default_factory=doubles)
    upper: array = field(default_factory=doubles)
    constraints: dict[str, int] = field(default_factory=dict)
    row_lower: array = field(default_factory=doubles)
    row_upper: array = field(default_factory=doubles)
    A: Entries = field(default_factory=Entries)
    P: Entries = field(default_factory=Entries)  # an entry off the diagonal stands for both
    # The constraints' quadratic terms as written, with no factor ½, and the constraint of each.
    products: Entries = field(default_factory=Entries)
    product_owners: array = field(default_factory=lambda: array("i"))
    cones: dict[str, Any] = field(default_factory=dict)  # from `ConeConstraints.data`
    warnings: list[str] = field(default_factory=list)

    def add_variable(self, name: str, lower: float = 0.0, upper: float = np.inf) -> int:
        index = self.variables[name] = len(self.c)
        self.c.append(0.0)
        self.lower.append(lower)
        self.upper.append(upper)
        return index

    def new_among(self, names: list[str]) -> list[str]:
        """Those that are not yet variables, each once."""
        return list(dict.fromkeys(filterfalse(self.variables.__contains__, names)))

    def add_variables(self, names: list[str]) -> None:
        known = len(self.c)
        self.variables.update(zip(names, range(known, known + len(names)), strict=True))
        for values, default in ((self.c, 0.0), (self.lower, 0.0), (self.upper, np.inf)):
            values.extend(array("d", [default]) * len(names))

    def columns_of(self, names: list[str]) -> np.ndarray:
        """Those that are new become variables."""
        self.add_variables(self.new_among(names))
        return np.fromiter(map(self.variables.__getitem__, names), np.int32, len(names))

    def add_constraint(self, name: str, lower: float, upper: float) -> int:
        index = self.constraints[name] = len(self.row_lower)
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        return index

    def add_product(self, first: int, second: int, coefficient: float) -> None:
        """Add coefficient · x[first] · x[second] to the objective."""
        self.P.add(first, second, 2 * coefficient if first == second else coefficient)

    def add_constraint_product(self, row: int, first: int, second: int, coefficient: float) -> None:
        self.products.add(first, second, coefficient)
        self.product_owners.append(row)

    def add_constraint_products(self, row: int, *entries: np.ndarray) -> None:
        self.products.extend(*entries)
        self.product_owners.extend(array("i", [row]) * len(entries[0]))
