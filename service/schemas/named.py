"""What the OpenAPI models of the kinds share."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Closed
from .settings import SettingsSchema

Sense = Annotated[
    Literal["min", "max"], Field(description="Objectives are reported in this sense.")
]
Bound = float | Literal["inf", "-inf"] | None
Coefficients = Annotated[dict[str, float], Field(description="By the name of the variable.")]


class JobFields(Closed):
    name: str | None = Field(None, description="A label for the job.")
    sense: Sense = "min"
    settings: SettingsSchema | None = None


class ModelFields(JobFields):
    offset: float = Field(0.0, description="A constant added to the objective.")


class VariableSchema(Closed):
    """Bounds. A missing one means that there is none, so that a variable is free by default."""

    lower: Bound = None
    upper: Bound = None
    equals: float | None = Field(None, description="In place of `lower` and `upper`.")


class ConstraintSchema(VariableSchema):
    """lower ≤ Σ coefficient · variable ≤ upper."""

    coefficients: Coefficients


class MonomialSchema(Closed):
    """coefficient · Π variable^power."""

    coefficient: float = 1.0
    powers: dict[str, float] | None = Field(None, description="By the name of the variable.")


Variables = Annotated[
    dict[str, VariableSchema] | list[str], Field(description="Bounds by name, or names alone.")
]
Expression = Annotated[
    str | float | MonomialSchema | list[MonomialSchema],
    Field(description="Text such as `2*x^2*y + 3`, or terms that are added up."),
]


class ExpressionConstraintSchema(VariableSchema):
    """lower ≤ expression ≤ upper."""

    expression: Expression
