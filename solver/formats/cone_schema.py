"""A cone as a pydantic model, for the OpenAPI page."""

from pydantic import Field

from ..validation.cones import CONE_FORMS
from .schema_base import Closed, Count


class ConeSchema(Closed):
    """The set in which the next rows of s = b − Ax must lie."""

    type: str = Field(
        description="`zero`: s = 0. `nonneg`: s ≥ 0. `soc`: ‖u‖ ≤ t on rows (t, u). "
        "`rsoc`: ‖u‖² ≤ 2tw on rows (t, w, u). `psd`: the upper triangle by columns, "
        "off-diagonals × √2. `exp`: y·exp(x/y) ≤ z. `pow`: x^α·y^(1−α) ≥ |z|.",
        json_schema_extra={"enum": [*CONE_FORMS]},
    )
    dim: Count | None = Field(None, description="Rows of a `zero`, `nonneg`, `soc` or `rsoc` cone.")
    order: Count | None = Field(None, description="The side of a `psd` cone's matrix.")
    alpha: float | None = Field(None, gt=0, lt=1, description="The exponent of a `pow` cone.")
    count: Count = Field(1, description="The number of copies.")
    dual: bool = Field(False, description="Take the dual cone.")
