"""The OpenAPI model of the kind `lp_norm`."""

from typing import Literal

from pydantic import Field

from .base import Closed
from .named import Coefficients, ModelFields, Variables, VariableSchema


class PowerTermSchema(Closed):
    """weight · |Σ coefficient · variable + constant|^p / p."""

    coefficients: Coefficients
    constant: float = 0.0
    p: float = Field(ge=1)
    weight: float = Field(1.0, description='Negative under `"max"`, or with a `lower` limit.')


class PowerConstraintSchema(VariableSchema):
    """Σ terms + Σ coefficient · variable ≤ upper. Without terms, any linear constraint."""

    terms: list[PowerTermSchema] | None = None
    coefficients: Coefficients | None = None


class LpNormSchema(ModelFields):
    """Linear functions plus powers of absolute values, with an exponent for each term."""

    kind: Literal["lp_norm"]
    variables: Variables
    objective: Coefficients | None = None
    terms: list[PowerTermSchema] | None = Field(None, description="Added to the objective.")
    constraints: dict[str, PowerConstraintSchema] | None = None
