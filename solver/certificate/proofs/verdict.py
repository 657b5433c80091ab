"""What a witness proves about the posted doubles, with no tolerance."""

from fractions import Fraction
from typing import NamedTuple


class Proved(NamedTuple):
    """`lower` and `upper` enclose the optimal value, in the user's sense and with the offset."""

    lower: float | None = None
    upper: float | None = None
    status: str | None = None  # one that holds exactly: optimal, infeasible or unbounded
    objective: Fraction | None = None
    reason: str | None = None  # why whatever is missing is missing
