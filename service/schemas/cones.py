"""A cone as a pydantic model, for the OpenAPI page."""

from typing import Annotated, Any

from pydantic import Field, create_model

from solver.cones.registry import entry_of
from solver.problem import CATALOG_TYPES, CONE_TYPES

from .base import Closed, Count

_Share = Annotated[float, Field(gt=0, le=1)]


class TermSchema(Closed):
    """One term of a polynomial."""

    coefficient: float
    powers: list[Count] = Field(description="The exponent of each of the cone's rows.")


_BUILT_IN = ("dim", "order", "alpha", "p", "shape", "terms", "direction", "derivative")
_ADDED: dict[str, Any] = {
    name: (Any, None)
    for kind in CATALOG_TYPES
    for name in entry_of(kind).parameters + entry_of(kind).optional
    if name not in _BUILT_IN
}
_WithAddedFields: Any = create_model("_WithAddedFields", __base__=Closed, **_ADDED)


class ConeSchema(_WithAddedFields):
    """The set in which the next rows of s = b − Ax must lie."""

    type: str = Field(
        description=" ".join(f"`{kind}`: {entry_of(kind).summary}" for kind in CONE_TYPES),
        json_schema_extra={"enum": [*CONE_TYPES]},
    )
    dim: Count | None = Field(
        None,
        description="All rows of a `zero`, `nonneg`, `soc`, `rsoc`, `genpow`, `geometric`, `l1` "
        "or `linf`.",
    )
    order: Count | None = Field(
        None, description="The side of the matrix of a `psd`, `hermitian` or `logdet` cone."
    )
    alpha: Annotated[float, Field(gt=0, lt=1)] | list[_Share] | None = Field(
        None, description="The exponent of a `pow` cone, or those of a `genpow`, which sum to 1."
    )
    p: list[Annotated[float, Field(gt=1)]] | None = Field(None, description="Exponents of an `lp`.")
    shape: tuple[Count, Count] | None = Field(None, description="Of a `matrix_norm`'s matrix.")
    terms: list[TermSchema] | None = Field(None, description="A `hyperbolic` cone's polynomial.")
    direction: list[float] | None = Field(None, description="A point inside a `hyperbolic` cone.")
    derivative: Count | None = Field(
        None,
        description="How often a `hyperbolic` cone's polynomial is differentiated; 0 if absent.",
    )
    count: Count = Field(1, description="The number of copies.")
    dual: bool = Field(False, description="Take the dual cone.")
