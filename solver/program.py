"""A nonlinear program: optimize f(x) with limits on the functions g(x) and on x."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

# An operator's code is its position here, and stored programs hold codes: add at the end only.
# `sum` is its node's constant plus its weighted arguments, and `fixed_power` has that constant as
# its exponent. `if` gives its second argument where the first is not 0, and else its third.
ARITIES = {
    "variable": 0, "sum": None, "fixed_power": 1,
    "exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "tan": 1, "asin": 1, "acos": 1, "atan": 1,
    "sinh": 1, "cosh": 1, "tanh": 1, "asinh": 1, "acosh": 1, "atanh": 1, "abs": 1, "floor": 1,
    "product": 2, "quotient": 2, "power": 2, "atan2": 2, "max": 2, "less": 2, "equal": 2, "if": 3,
}  # fmt: skip
OPERATORS = tuple(ARITIES)
(
    VARIABLE, SUM, FIXED_POWER,
    EXP, LOG, SQRT, SIN, COS, TAN, ASIN, ACOS, ATAN,
    SINH, COSH, TANH, ASINH, ACOSH, ATANH, ABS, FLOOR,
    PRODUCT, QUOTIENT, POWER, ATAN2, MAX, LESS, EQUAL, IF,
) = range(len(OPERATORS))  # fmt: skip
NONSMOOTH = (ABS, FLOOR, MAX, LESS, EQUAL, IF)


class Graph(NamedTuple):
    """The nodes of all expressions. The variables come first, and arguments before their users."""

    operators: np.ndarray
    starts: np.ndarray  # node k has the arguments from starts[k] to starts[k + 1]
    arguments: np.ndarray
    weights: np.ndarray  # of each argument; 1 outside a sum
    constants: np.ndarray  # of each node
    roots: np.ndarray  # the node of each constraint, and last that of the objective
    # Boundaries of runs of nodes with one operator, in which none is an argument of another.
    runs: np.ndarray


@dataclass(frozen=True, eq=False)
class NonlinearProgram:
    """Its multipliers z have an entry for each constraint and then for each variable.

    They belong to the minimization, in which ∇f + (Jᵀ I)z = 0, and are positive at upper limits.
    """

    graph: Graph
    lower: np.ndarray  # of the constraints and then of the variables; infinite where there is none
    upper: np.ndarray
    start: np.ndarray  # NaN where none was given
    variable_names: tuple[str, ...]
    row_names: tuple[str, ...]
    sense: Literal["min", "max"] = "min"
    name: str | None = None
    # Advice to the search, which no claim depends on. NaN where there is none.
    start_z: np.ndarray | None = None
    scales: np.ndarray | None = None  # factors on each constraint, each variable and the objective

    @property
    def sign(self) -> float:
        """The factor on f that gives the minimization."""
        return 1.0 if self.sense == "min" else -1.0

    @property
    def constant(self) -> float:
        """The term of f that no variable changes."""
        root = self.graph.roots[-1]
        return float(self.graph.constants[root]) if self.graph.operators[root] == SUM else 0.0

    @property
    def has_kinks(self) -> bool:
        return not set(self.graph.operators[self.graph.runs[:-1]].tolist()).isdisjoint(NONSMOOTH)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of constraints and of variables."""
        return len(self.row_names), len(self.start)
