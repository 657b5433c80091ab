"""What the setting `prove` adds to a result and to its certificate."""

from typing import Any, Literal

from pydantic import BaseModel, Field


class Proof(BaseModel):
    """What holds for the doubles of the standard form, with no tolerance."""

    lower: float | None = Field(None, description="At most the optimal value.")
    upper: float | None = Field(None, description="At least the optimal value.")
    status_proved: bool = Field(False, description="The optimum or the ray is exact.")
    objective: str | None = Field(
        None, description='An LP\'s exact optimum, as "numerator/denominator" in lowest terms.'
    )
    reason: str | None = Field(None, description="Why whatever is null is null.")
    method: Literal["exact", "enclosure"] | None = None
    seconds: float | None = None


class CertifiedProof(Proof):
    witness: dict[str, Any] | None = Field(
        None, description="Its `kind`, its `version`, and whatever the recheck needs."
    )
