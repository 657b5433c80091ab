"""A sparse symmetric quasi-definite system: analysed once, factored and solved many times."""

import numpy as np

from ..errors import LimitError
from ..runtime.budget import Budget
from ..runtime.compiled import kernel
from . import numeric, symbolic
from .graph import graph_of
from .ordering import choose_order, flops_of
from .refinement import MAX_STEPS, NO_BORDER, Symmetric, runs_of, solve_refined
from .schedule import Schedule
from .substitution import Factors

_SHARED_FLOPS = 3e8  # a smaller factorization is not worth starting a thread
_MAX_ENTRIES = 2**32  # addresses within the factor have 32 bits


class Ldl:
    """The matrix has `diagonal`, and `values` at (`rows`, `columns`) and their mirror images.

    The caller writes those two arrays and calls `factor`. `signs` gives the sign of each pivot.
    If the matrix is `indefinite`, it is only that of a pivot which rounding leaves in doubt.
    """

    def __init__(
        self,
        rows: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        signs: np.ndarray,
        stages: np.ndarray,
        budget: Budget,
        shared_from: float = _SHARED_FLOPS,
        indefinite: bool = False,
    ) -> None:
        n = len(signs)
        graph = graph_of(n, rows, columns)
        tree = choose_order(graph, stages)
        self.flops = flops_of(tree)
        shared = self.flops > shared_from
        sizes = symbolic.partition(tree, shared)
        self.entries = int(sizes.value_start[-1])
        budget.reserve(sizes.bytes + 28 * len(rows) + 500 * n, "the factor")
        if self.entries >= _MAX_ENTRIES:
            raise LimitError(f"the factor would have {self.entries:,} entries; the limit is 2³²")
        budget.pulse()
        self.budget = budget
        self.exposed = _find_exposed(rows, columns, signs, tree.order)
        self.nodes, self.updates, self.addresses = symbolic.analyse(
            graph, tree, sizes, rows, columns
        )
        self.diagonal, self.values = np.zeros(n), values
        pivots, gross, permuted, gathered = np.empty((4, n))
        factor, owed = np.empty(self.entries), np.empty(len(self.nodes.rows))
        self.numbers = numeric.Numbers(
            factor, pivots, signs[tree.order], gross, np.zeros(n), owed, np.zeros(1), indefinite
        )
        self.scratch = numeric.scratch_for(self.nodes)
        self.factors = Factors(self.nodes, tree.order, factor, pivots, permuted, gathered)
        self.matrix = Symmetric(self.diagonal, *runs_of(columns), rows, values)
        self.space = np.empty((2 * MAX_STEPS + 2) * (n + 1))
        self._solution = np.empty(n + 1)
        self.schedule = Schedule(self.nodes, self.updates, self.numbers, budget) if shared else None

    def factor(self, regularized_diagonal: np.ndarray, threaded: bool = False) -> None:
        """Factor the matrix with this diagonal in place of its own.

        A large factor is shared among our own threads if `threaded`, or else within BLAS.
        """
        nodes, numbers = self.nodes, self.numbers
        order, numbers.breakdown[0] = self.factors.order, 0.0
        numeric.load(nodes, numbers, order, regularized_diagonal, self.addresses, self.values)
        self.budget.pulse()
        if self.schedule:
            self.schedule.eliminate(threaded)
        else:
            numeric.eliminate(nodes, self.updates, numbers, self.scratch, 0, len(nodes.first) - 1)

    @property
    def broke_down(self) -> bool:
        """Whether a pivot of the last factor that should be positive was lost to rounding."""
        return bool(self.numbers.breakdown[0])

    def grow_pivots(self, shares: np.ndarray) -> None:
        """From now on, add to each pivot this share of the terms that it is summed from."""
        self.numbers.relative[:] = shares[self.factors.order]

    def below_diagonal(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The entries of L, in the order of elimination, and where `numbers.values` has them."""
        first, row_start, value_start, rows = self.nodes
        heights = np.diff(row_start)
        node = np.arange(len(heights)).repeat(heights * np.diff(first))
        across, down = np.divmod(np.arange(self.entries) - value_start[node], heights[node])
        (kept,) = (down > across).nonzero()
        return rows[(row_start[node] + down)[kept]], (first[node] + across)[kept], kept

    def solve(
        self, right: np.ndarray, weights: np.ndarray, steps: int, out: np.ndarray
    ) -> tuple[float, int]:
        """`solve_refined` without a border."""
        outcome = solve_refined(
            self.matrix, self.factors, NO_BORDER, right, 0.0, weights,
            min(steps, MAX_STEPS), self.space, self._solution,
        )  # fmt: skip
        out[:] = self._solution[:-1]
        return outcome


@kernel
def _find_exposed(
    rows: np.ndarray, columns: np.ndarray, signs: np.ndarray, order: np.ndarray
) -> np.ndarray:
    """Mark the nodes that go before a neighbour of the other sign.

    Only there does a tiny pivot make later entries large. Elsewhere it is bounded by its column,
    as in Cholesky's method.
    """
    place, exposed = np.empty(len(order), np.int32), np.zeros(len(order), np.bool_)
    for k in range(len(order)):
        place[order[k]] = k
    for k in range(len(rows)):
        i, j = rows[k], columns[k]
        exposed[i if place[i] < place[j] else j] |= signs[i] != signs[j]
    return exposed
