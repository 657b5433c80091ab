"""The JSON problem as pydantic models, for the OpenAPI page.

`solver.formats.read` does the checking itself: it must not make an object of every number.
"""

from typing import Annotated, Literal

from pydantic import Field

from .cone_schema import ConeSchema
from .schema_base import Closed, Count
from .settings_schema import SettingsSchema

Sense = Annotated[
    Literal["min", "max"], Field(description="Objectives are reported in this sense.")
]
Bound = float | Literal["inf", "-inf"] | None


class SparseMatrixSchema(Closed):
    """A matrix by its entries. Indices start at 0, and repeated entries are summed."""

    shape: tuple[Count, Count] | None = Field(None, description="[rows, columns]")
    rows: list[Count]
    cols: list[Count]
    values: list[float]


class _ModelSchema(Closed):
    name: str | None = Field(None, description="A label for the job.")
    sense: Sense = "min"
    offset: float = Field(0.0, description="A constant added to the objective.")
    settings: SettingsSchema | None = None


class ProblemSchema(_ModelSchema):
    """Minimize ½xᵀPx + cᵀx + offset subject to Ax + s = b, with s in the product of the cones."""

    kind: Literal["conic"] = "conic"
    c: list[float] = Field(min_length=1, description="The linear objective.")
    P: list[list[float]] | SparseMatrixSchema | None = Field(
        None, description="The quadratic objective: its upper triangle, or all of it. Convex."
    )
    A: list[list[float]] | SparseMatrixSchema | None = Field(
        None, description="The constraint matrix: a list of rows, or its entries."
    )
    b: list[float | Literal["inf"]] | None = Field(
        None, description='In a `nonneg` row, "inf" or 1e20 and above means no bound.'
    )
    cones: list[ConeSchema] | None = Field(None, description="In row order, of any mix of types.")
    variable_names: list[str] | None = Field(
        None, description="A distinct name for each entry of c."
    )
    row_names: list[str] | None = Field(None, description="A name for each entry of b.")


class VariableSchema(Closed):
    """Bounds. A missing one means that there is none, so that a variable is free by default."""

    lower: Bound = None
    upper: Bound = None
    equals: float | None = Field(None, description="In place of `lower` and `upper`.")


class ConstraintSchema(VariableSchema):
    """lower ≤ Σ coefficient · variable ≤ upper."""

    coefficients: dict[str, float] = Field(description="By the name of the variable.")


class LinearSchema(_ModelSchema):
    """A linear or quadratic program by name, answered by name."""

    kind: Literal["linear"]
    variables: dict[str, VariableSchema]
    objective: dict[str, float] | None = Field(None, description="Coefficients by variable.")
    quadratic: dict[str, dict[str, float]] | None = Field(
        None, description='{"x": {"x": 2, "y": 3}} adds 2x² + 3xy to the objective.'
    )
    constraints: dict[str, ConstraintSchema] | None = None
