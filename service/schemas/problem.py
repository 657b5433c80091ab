"""The JSON problem as pydantic models, for the OpenAPI page.

`solver.formats.read` does the checking itself: it must not make an object of every number.
"""

from typing import Literal

from pydantic import Field

from .base import Closed, Count
from .cones import ConeSchema
from .entropy import EntropySchema
from .geometric import GeometricSchema
from .lp_norm import LpNormSchema
from .named import ConstraintSchema, ModelFields, VariableSchema
from .nonlinear import NonlinearSchema
from .polynomial import PolynomialSchema
from .settings import SettingsSchema

# The service offers every model here that has a `kind`.
__all__ = [
    "EntropySchema",
    "GeometricSchema",
    "LinearSchema",
    "LpNormSchema",
    "NonlinearSchema",
    "PolynomialSchema",
    "ProblemSchema",
    "SettingsSchema",
]


class SparseMatrixSchema(Closed):
    """A matrix by its entries. Indices start at 0, and repeated entries are summed."""

    shape: tuple[Count, Count] | None = Field(None, description="[rows, columns]")
    rows: list[Count]
    cols: list[Count]
    values: list[float]


class CompressedMatrixSchema(Closed):
    """A matrix by compressed columns, with SciPy's names."""

    shape: tuple[Count, Count] | None = Field(None, description="[rows, columns]")
    format: Literal["csc", "csr"] = Field("csc", description="csr is by compressed rows.")
    indptr: list[Count] = Field(description="Where each column starts, and the end.")
    indices: list[Count] = Field(description="From 0, or from 1 if `indptr` begins with 1.")
    data: list[float]


class JuliaMatrixSchema(Closed):
    """A matrix by compressed columns, with the names of Julia and Clarabel."""

    m: Count | None = None
    n: Count | None = None
    colptr: list[Count] = Field(description="Where each column starts, and the end.")
    rowval: list[Count] = Field(description="From 0, or from 1 if `colptr` begins with 1.")
    nzval: list[float]


Matrix = list[list[float]] | SparseMatrixSchema | CompressedMatrixSchema | JuliaMatrixSchema


class QuadraticConstraintSchema(VariableSchema):
    """A constraint with products of variables. It has one limit, and is convex or states a cone."""

    coefficients: dict[str, float] | None = Field(None, description="The linear terms.")
    quadratic: dict[str, dict[str, float]] = Field(description="As in the objective.")


class ProblemSchema(ModelFields):
    """Minimize ½xᵀPx + cᵀx + offset subject to Ax + s = b, with s in the product of the cones."""

    kind: Literal["conic"] = "conic"
    c: list[float] = Field(min_length=1, description="The linear objective.")
    P: Matrix | None = Field(
        None, description="The quadratic objective: its upper triangle, or all of it. Convex."
    )
    A: Matrix | None = Field(
        None, description="The constraint matrix: a list of rows, its entries, or compressed."
    )
    b: list[float | Literal["inf"]] | None = Field(
        None, description='In a `nonneg` row, "inf" or 1e20 and above means no bound.'
    )
    cones: list[ConeSchema] | None = Field(None, description="In row order, of any mix of types.")
    variable_names: list[str] | None = Field(
        None, description="A distinct name for each entry of c."
    )
    row_names: list[str] | None = Field(None, description="A name for each entry of b.")


class LinearSchema(ModelFields):
    """A linear or quadratic program by name, answered by name."""

    kind: Literal["linear"]
    variables: dict[str, VariableSchema]
    objective: dict[str, float] | None = Field(None, description="Coefficients by variable.")
    quadratic: dict[str, dict[str, float]] | None = Field(
        None, description='{"x": {"x": 2, "y": 3}} adds 2x² + 3xy to the objective.'
    )
    constraints: dict[str, ConstraintSchema | QuadraticConstraintSchema] | None = None
