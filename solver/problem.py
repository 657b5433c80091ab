"""The standard form: minimize ½xᵀPx + cᵀx + offset subject to Ax + s = b, s ∈ K."""

import math
import pkgutil
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import scipy.sparse as sp

# In a `nonneg` row, a right-hand side of this size or more means that there is no bound.
NO_BOUND = 1e20
# An entry below this share of the largest in its row, and of the largest in its column, is noise.
NEGLIGIBLE = 4e-12

BASIC_TYPES = ("zero", "nonneg", "soc", "rsoc", "psd", "exp", "pow")
_MODULES = pkgutil.iter_modules([str(Path(__file__).with_name("cones") / "types")])
# The catalog is every other cone. Its copies are handled by `catalog_rows`, not by their codes.
CATALOG_TYPES = tuple(module.name for module in _MODULES if module.name not in BASIC_TYPES)
# A cone's code is its position here. Stored records hold names, never codes.
CONE_TYPES = BASIC_TYPES + CATALOG_TYPES
ZERO, NONNEG, SOC, RSOC, PSD, EXP, POW = range(7)
_CODES = {name: code for code, name in enumerate(CONE_TYPES)}


@dataclass(frozen=True, slots=True)
class Cone:
    """`count` copies of one cone, or of its dual. `dim` is the number of rows of one copy."""

    type: str
    dim: int
    count: int = 1
    alpha: float | tuple[float, ...] | None = None
    dual: bool = False
    parameters: tuple[tuple[str, Any], ...] = ()  # its other JSON fields, with tuples for lists

    @classmethod
    def psd(cls, order: int, count: int = 1) -> "Cone":
        return cls("psd", order * (order + 1) // 2, count)

    @classmethod
    def hermitian(cls, order: int, count: int = 1) -> "Cone":
        return cls("hermitian", order * order, count)

    @classmethod
    def logdet(cls, order: int, count: int = 1, dual: bool = False) -> "Cone":
        return cls("logdet", 2 + order * (order + 1) // 2, count, dual=dual)

    @property
    def order(self) -> int:
        """The side of the matrix of a `psd`, `hermitian` or `logdet` cone."""
        if self.type == "hermitian":
            return math.isqrt(self.dim)
        packed = max(self.dim - 2, 0) if self.type == "logdet" else self.dim
        return (math.isqrt(8 * packed + 1) - 1) // 2

    def parameter(self, name: str) -> Any:
        """The value of one of the cone's JSON fields, or None."""
        return dict(self.parameters).get(name, getattr(self, name, None))


class Blocks(NamedTuple):
    """Every copy of every cone that has rows, in row order, as parallel arrays."""

    code: np.ndarray  # position in CONE_TYPES
    start: np.ndarray  # first row
    dim: np.ndarray
    alpha: np.ndarray  # of a `pow` block, else 0
    dual: np.ndarray
    cone: np.ndarray  # position in Problem.cones


@dataclass(frozen=True, eq=False)
class Problem:
    """A problem as it was posted. `solver.validation.make_problem` builds one from loose data.

    `A` and `P` are float64 with sorted int32 indices, no repeats and no stored zeros. `P` holds
    both triangles. With `sense` "max", `P`, `c` and `offset` are those of the function maximized.
    """

    c: np.ndarray
    A: sp.csc_array
    b: np.ndarray
    cones: tuple[Cone, ...]
    P: sp.csc_array
    offset: float = 0.0
    sense: Literal["min", "max"] = "min"
    name: str | None = None
    variable_names: tuple[str, ...] | None = None
    row_names: tuple[str, ...] | None = None

    @property
    def sign(self) -> float:
        """The factor on `P` and `c` that gives the minimization to which `z` belongs."""
        return 1.0 if self.sense == "min" else -1.0

    @cached_property
    def blocks(self) -> Blocks:
        table, alphas, end = [], [], 0
        for k, cone in enumerate(self.cones):
            count = cone.count if cone.dim else 0
            table.append((_CODES[cone.type], end, cone.dim, cone.dual, k, count))
            alphas.append(cone.alpha if cone.type == "pow" else 0.0)
            end += cone.dim * count
        columns, alpha = np.array(table, np.int64).reshape(-1, 6).T.copy(), np.array(alphas, float)
        if any(row[5] != 1 for row in table):
            columns, alpha = columns.repeat(columns[5], axis=1), alpha.repeat(columns[5])
            columns[1] = columns[2].cumsum() - columns[2]
        return Blocks(columns[0], columns[1], columns[2], alpha, columns[3] != 0, columns[4])

    @cached_property
    def catalog_rows(self) -> dict[Cone, np.ndarray]:
        """For one copy of each distinct cone of the catalog, the rows of all, a copy to a row."""
        if all(cone.type in BASIC_TYPES for cone in self.cones):
            return {}
        starts: dict[Cone, list[int]] = {}
        end = 0
        for cone in self.cones:
            start, end = end, end + cone.dim * cone.count
            if end > start and cone.type not in BASIC_TYPES:
                starts.setdefault(replace(cone, count=1), []).extend(range(start, end, cone.dim))
        return {cone: np.add.outer(heads, np.arange(cone.dim)) for cone, heads in starts.items()}


def assemble(
    c: np.ndarray, A: sp.sparray, b: np.ndarray, cones: list[Cone], P: sp.sparray | None = None
) -> Problem:
    """A minimization from parts that need no validation."""
    P = sp.csc_array((len(c), len(c))) if P is None else P
    return Problem(c, _tidy(A), b, tuple(cone for cone in cones if cone.dim), _tidy(P))


def _tidy(matrix: sp.sparray) -> sp.csc_array:
    matrix = sp.csc_array(matrix, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return matrix
