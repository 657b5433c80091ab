"""The OpenAPI model of the kind `geometric`."""

from typing import Literal

from pydantic import Field

from .named import Expression, ExpressionConstraintSchema, JobFields, Variables


class GeometricSchema(JobFields):
    """Minimize a posynomial of positive variables, or maximize a single term.

    The result's `objective_value` is your objective; `objective` is its natural logarithm.
    """

    kind: Literal["geometric"]
    variables: Variables
    objective: Expression
    constraints: dict[str, ExpressionConstraintSchema] | None = Field(
        None, description="A sum of terms takes `upper` only."
    )
