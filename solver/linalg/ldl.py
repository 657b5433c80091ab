"""A sparse symmetric quasi-definite system: analysed once, factored and solved many times."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from ..errors import LimitError
from ..runtime.budget import Budget
from ..runtime.compiled import kernel
from ..runtime.dispatch import machine_code
from ..runtime.team import team
from . import numeric, symbolic
from .graph import Tree, graph_of
from .long_vectors import take
from .ordering import choose_order, flops_of
from .parts import NO_PARTS, Split, parts_of, split_tree
from .refinement import MAX_STEPS, NO_BORDER, Symmetric, runs_of, solve_refined, whole_columns
from .schedule import Schedule
from .substitution import MOST_STRIPS, Factors

_SCHEDULED_FLOPS = 3e8  # a larger factorization goes in slices
# Threads pay from a tenth of that, where a column counts as this many flops.
_FLOPS_OF_A_COLUMN = 1000
_SLICES = 12  # of a front, to keep a pipeline full
_MOST_SHORT_ON_TOP = 0.02  # a tree with more is a thin chain, which one thread does best
_MAX_ENTRIES = 2**32  # addresses within the factor have 32 bits


class Ldl:
    """The matrix has `diagonal`, and `values` at (`rows`, `columns`) and their mirror images.

    The caller writes those two arrays and calls `factor`. `signs` gives the sign of each pivot.
    If the matrix is `indefinite`, it is only that of a pivot which rounding leaves in doubt.
    A large one is shared among our own threads if `threaded`, or else within BLAS.
    """

    def __init__(
        self,
        rows: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        signs: np.ndarray,
        stages: np.ndarray,
        budget: Budget,
        scheduled_from: float = _SCHEDULED_FLOPS,
        indefinite: bool = False,
        threaded: bool = False,
    ) -> None:
        n = len(signs)
        graph = graph_of(n, rows, columns)
        tree = choose_order(graph, stages)
        self.flops = flops_of(tree)
        first, split = _supernodes(tree, self.flops, scheduled_from, threaded)
        sizes = symbolic.partition(tree, first, split.part if split else NO_PARTS.top)
        self.entries = int(sizes.value_start[-1])
        size = sizes.bytes + 28 * len(rows) + 500 * n
        budget.reserve(size, "the factor")
        if self.entries + sizes.short_start.item(-1) >= _MAX_ENTRIES:
            raise LimitError(f"the factor would have {self.entries:,} entries; the limit is 2³²")
        budget.pulse()
        self.budget = budget
        self.exposed = _find_exposed(rows, columns, signs, tree.order)
        self.nodes, self.updates, self.addresses = symbolic.analyse(
            graph, tree, sizes, rows, columns
        )
        self.repeats = len(graph.neighbours) < 2 * len(rows)
        self.diagonal, self.values = np.zeros(n), values
        self.schedule, self._sources, parts, slots = None, None, NO_PARTS, 0
        self.team: Callable[[], AbstractContextManager[None]] = nullcontext
        if split:
            parts = parts_of(self.nodes, split.part, tree.order)
            self.schedule = Schedule(self.nodes, self.updates, split, parts)
            slots = self.schedule.slots
            size += 16 * slots + 4 * len(parts.rows) + 32 * len(rows) * threaded
            budget.reserve(size, "the factor")
        pivots, (gross, permuted) = np.empty(n), np.empty((2, n + len(parts.slot_rows)))
        factor, owed = np.empty(self.entries + slots), np.empty(len(self.nodes.rows))
        self.numbers = numeric.Numbers(
            factor, pivots, signs[tree.order], gross, np.zeros(n), owed, np.zeros(1), indefinite
        )
        self.scratch = numeric.scratch_for(self.nodes)
        if split and threaded:
            self.matrix, self._sources = whole_columns(self.diagonal, rows, columns)
            self.team, count = team, max(len(parts.start), MOST_STRIPS)
            gathered = np.empty((count, len(self.scratch.positions) + 16))  # no line is shared
        else:
            self.matrix = Symmetric(self.diagonal, *runs_of(columns), rows, values, False)
            parts, gathered = NO_PARTS, np.empty((1, n))
        self.factors = Factors(self.nodes, tree.order, factor, pivots, permuted, gathered, parts)
        self.space = np.empty((2 * MAX_STEPS + 2) * (n + 1))
        self._solution = np.empty(n + 1)

    def factor(self, regularized_diagonal: np.ndarray) -> None:
        """Factor the matrix with this diagonal in place of its own."""
        nodes, updates, numbers = self.nodes, self.updates, self.numbers
        order, numbers.breakdown[0] = self.factors.order, 0.0
        with self.team():
            machine_code(numeric.load)(
                nodes,
                numbers,
                order,
                regularized_diagonal,
                self.addresses,
                self.values,
                self.repeats,
            )
            self.budget.pulse()
            if self._sources is not None:
                take(self.values, self._sources, self.matrix.values)
            if self.schedule:
                self.schedule.eliminate(numbers, self.budget)
            else:
                machine_code(numeric.eliminate)(
                    nodes, updates, numbers, self.scratch, 0, len(nodes.first) - 1
                )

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
        with self.team():
            outcome = solve_refined(
                self.matrix, self.factors, NO_BORDER, right, 0.0, weights,
                min(steps, MAX_STEPS), self.space, self._solution,
            )  # fmt: skip
        out[:] = self._solution[:-1]
        return outcome


def _supernodes(
    tree: Tree, flops: float, scheduled_from: float, threaded: bool
) -> tuple[np.ndarray, Split | None]:
    """The first column of each, and for a large factor their parts."""
    is_shared = threaded and 10 * (flops + _FLOPS_OF_A_COLUMN * len(tree.order)) > scheduled_from
    first = symbolic.boundaries(tree.parent, tree.below, _SLICES if is_shared else 1)
    if is_shared or flops > scheduled_from:
        split = split_tree(tree, first)
        if split.short_share < _MOST_SHORT_ON_TOP or flops > scheduled_from:
            return first, split
    return first, None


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
