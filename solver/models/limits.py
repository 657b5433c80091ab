"""A model's linear limits, and the standard rows that state them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..explain.members import Members
from ..problem import Problem


class LinearLimits(NamedTuple):
    """The arrays have an entry for each limit."""

    names: Sequence[str]  # of the constraints and then of the variables, if the model has any
    constraints: int
    row: np.ndarray
    owner: np.ndarray  # its position in `names`
    side: np.ndarray  # −1 for a lower limit, 1 for an upper one, 0 for an equality
    rate: np.ndarray  # the limit is the row's b over this, plus `shift`
    shift: np.ndarray

    def only(self, kept: np.ndarray) -> "LinearLimits":
        return LinearLimits(self.names, self.constraints, *(part[kept] for part in self[2:]))


def standard_limits(problem: Problem) -> LinearLimits:
    """Each linear row is a constraint of its own."""
    members = Members(problem)
    linear = members.linear & members.binding
    row, side = members.start[linear], np.where(members.equality[linear], 0, 1)
    names, rate = problem.row_names or (), np.ones(len(row))
    return LinearLimits(names, len(problem.b), row, row, side, rate, np.zeros(len(row)))
