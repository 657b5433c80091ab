"""The OpenAPI model of the kind `entropy`."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Closed
from .named import Coefficients, ConstraintSchema, ModelFields, Variables

Reference = Annotated[float, Field(ge=0)] | str


class WeightedReferenceSchema(Closed):
    reference: Reference = Field(description="A number, or the name of a variable.")
    weight: float = 1.0


class EntropySchema(ModelFields):
    """Entropies, relative entropies and a linear objective, under linear constraints."""

    kind: Literal["entropy"]
    variables: Variables
    entropy: list[str] | dict[str, float] | None = Field(
        None, description="Names, or weights by name. Each adds −weight · x log x."
    )
    relative_entropy: dict[str, Reference | WeightedReferenceSchema] | None = Field(
        None, description="References by name. Each adds weight · x log(x / reference)."
    )
    objective: Coefficients | None = None
    constraints: dict[str, ConstraintSchema] | None = None
