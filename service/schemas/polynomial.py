"""The OpenAPI model of the kind `polynomial`."""

from typing import Literal

from pydantic import Field

from .named import Expression, ExpressionConstraintSchema, ModelFields, Variables


class PolynomialSchema(ModelFields):
    """A global bound on a polynomial under polynomial constraints, with its minimizers if found.

    `status` and `objective` are the relaxation's; `conclusion` says what follows from them.
    """

    kind: Literal["polynomial"]
    variables: Variables
    objective: Expression
    constraints: dict[str, ExpressionConstraintSchema] | None = None
    order: int | None = Field(
        None, ge=1, description="Moments go up to twice this degree. By default the least possible."
    )
