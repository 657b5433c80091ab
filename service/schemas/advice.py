"""What the settings `ranges` and `repair` add to a result."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

Range = Annotated[
    list[float | None],
    Field(min_length=2, max_length=2, description="The low and the high end; null is no limit."),
]


class Move(BaseModel):
    """A limit to move, with the name of its constraint or variable if it has one."""

    constraint: str | None = None
    variable: str | None = None
    row: int = Field(description="In the standard form.")
    side: Literal["lower", "upper", "equals"]
    from_: float = Field(alias="from")
    to: float
    amount: float = Field(description="`to` less `from`.")


class Repair(BaseModel):
    """The least move of linear limits that makes the problem feasible, and the best point then."""

    change: float | None = Field(description="The sum of the moves' sizes, times their weights.")
    limits: list[Move] = Field(description="The costliest comes first.")
    status: Literal["optimal", "near_optimal", "unbounded"] | None = Field(
        description="Of the problem with the new limits."
    )
    objective: float | None
    x: list[float] | None
    variables: dict[str, Any] | None = Field(None, description="That point by name.")
    reason: str | None = Field(description="Why there is no `status`.")
