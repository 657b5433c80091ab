"""What an attempt came to, and which of two is the better answer."""

from typing import NamedTuple

import numpy as np

from ..certificate.local import LocalVerdict
from ..driver.run import Ending

DIGITS = 100.0  # times the tolerance: the relative error of the objective that a run aims for
_DISTINCT = 1e-4  # objectives that differ by less, relative to their size, may be one optimum's
_FEASIBLE = 1e-14  # a larger violation may have bought the lower objective


class Outcome(NamedTuple):
    x: np.ndarray
    z: np.ndarray
    verdict: LocalVerdict
    ending: Ending
    passed: "Outcome | None" = None  # a feasible iterate that was lower than this end

    @property
    def runs_away(self) -> bool:
        """Whether the objective kept falling as feasible points grew without bound."""
        return self.ending.reason == "runs_away"

    @property
    def is_solved(self) -> bool:
        return self.verdict.status in ("locally_optimal", "near_optimal")

    @property
    def rank(self) -> tuple[int, float]:
        """The lower, the better. A feasible point outranks a proof of local infeasibility."""
        verdict, errors = self.verdict, self.verdict.errors
        if verdict.status == "locally_infeasible":
            return 2, errors["violation"]
        if not verdict.is_feasible:
            return 3, errors["primal_residual"]
        return (0 if self.is_solved else 1), max(errors.values())

    def is_below(self, other: "Outcome") -> bool:
        """Whether both are feasible, and this one's objective is plainly the better."""
        mine, theirs = self.verdict, other.verdict
        is_lower = (
            mine.is_feasible and theirs.is_feasible and mine.cost < theirs.cost - other.margin
        )
        return is_lower and self.is_as_feasible_as(other)

    def is_as_feasible_as(self, other: "Outcome") -> bool:
        mine, theirs = (each.verdict.errors["primal_residual"] for each in (self, other))
        return mine <= max(_FEASIBLE, theirs)

    @property
    def margin(self) -> float:
        return _DISTINCT * abs(self.verdict.cost) + 4 * (self.verdict.objective_error or 0.0)

    def lacks_digits(self, share: float) -> bool:
        """Whether the objective's error is above this share of it, unless that may be zero."""
        error, size = self.verdict.objective_error or 0.0, abs(self.verdict.cost)
        return share * size < error < size / 4


def better(first: Outcome, second: Outcome) -> Outcome:
    """A lower feasible point is never given up, not even for a claim."""
    if first.is_below(second) or second.is_below(first):
        return first if first.is_below(second) else second
    if first.rank[0] == second.rank[0] == 1:
        lower, higher = sorted((first, second), key=lambda each: each.verdict.cost)
        return (
            lower
            if lower.is_as_feasible_as(higher)
            else min(first, second, key=lambda each: each.rank)
        )
    return min(first, second, key=lambda each: each.rank)
