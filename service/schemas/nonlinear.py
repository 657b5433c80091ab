"""The OpenAPI model of the kind `nonlinear`."""

from typing import Literal

from pydantic import Field

from .base import Closed, Count
from .named import Expression, ModelFields, VariableSchema


class StartedVariableSchema(VariableSchema):
    start: float | None = Field(None, description="Where the search begins. By default 0.")


class FunctionConstraintSchema(VariableSchema):
    """lower ≤ expression ≤ upper."""

    expression: Expression | None = Field(None, description="Required unless there is a `graph`.")


class GraphSchema(Closed):
    """Operations on numbered nodes. The variables are the first nodes, and these follow."""

    operators: list[str]
    starts: list[Count] = Field(description="Where each one's arguments begin, and then their end.")
    arguments: list[Count] = Field(description="Earlier nodes.")
    weights: list[float] = Field(description="Of each argument; 1 outside a `sum`.")
    constants: list[float] = Field(description="That of a `sum`, or a `fixed_power`'s exponent.")
    roots: list[Count] = Field(description="The node of each constraint, then the objective's.")


class NonlinearSchema(ModelFields):
    """A smooth program, convex or not. Its answer is local unless it is a convex QP or an LP."""

    kind: Literal["nonlinear"]
    variables: dict[str, StartedVariableSchema] | list[str]
    objective: Expression | None = Field(None, description="Text such as `exp(x) + (y - 2)^2`.")
    constraints: dict[str, FunctionConstraintSchema] | None = None
    graph: GraphSchema | None = Field(
        None, description="In place of all expressions. A job's `/problem` has this form."
    )
