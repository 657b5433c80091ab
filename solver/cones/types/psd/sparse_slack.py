"""A block whose S has a sparse factor LDLᵀ.

A product with S⁻¹ then costs n times the entries of L rather than n³, so that the factor of Z is
the only dense one left (as in Benson, Ye and Zhang's dual scaling).
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ....linalg import lanczos, panels
from ....linalg.ldl import Ldl
from ....linalg.minimum_degree import FREE
from ....linalg.packed import ROOT_TWO
from ....linalg.panels import HEIGHT
from ....linalg.scratch import ScratchPool
from ....linalg.sparse import Csc, column_dot
from ....linalg.svec import indices_of_rows
from ....linalg.vectors import clear, set_multiple
from ....runtime.budget import Budget
from ....runtime.compiled import Pointer, inlined, lean_kernel, raw, shifted
from ....runtime.methods import compiled_methods

LEAST_ORDER = 100  # a smaller block costs less than its analysis
# The entries of L, as a share of order², beyond which BLAS is quicker. It falls once the panels
# outgrow the cache, from this order on.
_DENSEST, _DENSEST_IF_LARGE, _CACHED_ORDER = 0.2, 0.07, 500
# Threads gain from so many products with L, which outlast the spinning of BLAS's own. Moving one
# dense entry counts as several.
_SHARED_PRODUCTS, _PER_ENTRY = 1e9, 20


@compiled_methods
class _Factored(NamedTuple):
    """S and a direction V, both in the order of elimination."""

    place: np.ndarray  # of each index in that order
    lower: Csc
    upper: Csc
    pivots: np.ndarray
    move: Csc

    def apply(self, v: Pointer, out: Pointer, work: Pointer) -> None:
        """out = R⁻¹VR⁻ᵀv, where S = RRᵀ."""
        n = len(self.pivots)
        for j in range(n - 1, -1, -1):
            work[j] = v[j] / math.sqrt(self.pivots[j]) - column_dot(self.lower, j, work)
        for j in range(n):
            out[j] = column_dot(self.move, j, work) - column_dot(self.upper, j, out)
        for j in range(n):
            out[j] /= math.sqrt(self.pivots[j])


class SparseSlack:
    """For packed matrices that are zero but on the rows `used`, which include the diagonal."""

    def __init__(self, order: int, used: np.ndarray, budget: Budget) -> None:
        i, j = indices_of_rows(used)
        off = i != j
        self._diagonal, self._off, self._budget = used[~off], used[off], budget
        ends = i[off].astype(np.int32), j[off].astype(np.int32)
        values, stages = np.empty(len(self._off)), np.full(order, FREE, np.int8)
        self._ldl = ldl = Ldl(*ends, values, np.ones(order), stages, budget, math.inf)
        place = np.argsort(ldl.factors.order)
        rows, columns, addresses = ldl.below_diagonal()
        i, j = place[np.r_[i, j[off]]], place[np.r_[j, i[off]]]
        lower, self._in_lower = _pattern(order, rows, columns, addresses)
        upper, self._in_upper = _pattern(order, columns, rows, addresses)
        direction, self._in_direction = _pattern(order, i, j, np.r_[used, self._off])
        self._weights = np.where(np.isin(self._in_direction, self._diagonal), 1.0, 1 / ROOT_TWO)
        self._factored = _Factored(place, lower, upper, ldl.numbers.pivots, direction)
        self._pool = ScratchPool(lambda: panels.empty_panel(2 * order))
        is_shared = order * (self.entries + _PER_ENTRY * order) > _SHARED_PRODUCTS
        self._cuts = [*range(0, order, 2 * HEIGHT if is_shared else order), order]
        self._space = np.empty(lanczos.space_for(order))

    @property
    def entries(self) -> int:
        return len(self._in_lower)

    def factor(self, s: np.ndarray, inverse: np.ndarray) -> bool:
        """Also write the full S⁻¹. False if S is not positive definite."""
        ldl, factored = self._ldl, self._factored
        np.divide(s[self._off], ROOT_TWO, out=ldl.values)
        ldl.factor(s[self._diagonal])
        if ldl.broke_down or not np.isfinite(factored.pivots).all():
            return False
        ldl.numbers.values.take(self._in_lower, out=factored.lower.values)
        ldl.numbers.values.take(self._in_upper, out=factored.upper.values)
        self._budget.pulse()
        self._pool.run(self._cuts, partial(_invert, factored, inverse))
        return True

    def add_product(
        self, factor: float, left: np.ndarray, v: np.ndarray, out: np.ndarray, spare: np.ndarray
    ) -> None:
        """out += factor · sym(left · V · S⁻¹), for `left` full and symmetric.

        Two panels reach each entry, so with threads the earlier one adds to the end of `spare`.
        """
        self._budget.pulse()
        if is_shared := len(self._cuts) > 2:
            (spare := spare[-len(out) :]).fill(0.0)
        sums = out, spare if is_shared else out
        self._pool.run(self._cuts, partial(_add_product, self._along(v), factor, left, *sums))
        if is_shared:
            out += spare

    def longest_step(self, move: np.ndarray, step: float) -> float:
        return _longest_step(self._along(move), step, self._space)

    def _along(self, v: np.ndarray) -> _Factored:
        np.multiply(v[self._in_direction], self._weights, out=self._factored.move.values)
        return self._factored


def sparse_slack(order: int, used: np.ndarray, budget: Budget) -> SparseSlack | None:
    """None if dense products are quicker. `used` marks the packed rows that can be nonzero."""
    most = order**2 * max(_DENSEST * min(1.0, _CACHED_ORDER / order), _DENSEST_IF_LARGE)
    if order < LEAST_ORDER or np.count_nonzero(used) > 0.5 * most:
        return None
    slack = SparseSlack(order, np.flatnonzero(used), budget)
    return slack if slack.entries <= most else None


def _pattern(
    order: int, rows: np.ndarray, columns: np.ndarray, sources: np.ndarray
) -> tuple[Csc, np.ndarray]:
    """A matrix with these entries, and their `sources` in its order."""
    found = sp.csc_array((sources, (rows, columns)), shape=(order, order))
    starts, rows = found.indptr.astype(np.int32), found.indices.astype(np.int32)
    return Csc(starts, rows, np.empty(len(rows))), found.data


@inlined
def _column(factored: _Factored, panel: Pointer, j: int) -> Pointer:
    return shifted(panel, raw(factored.place)[j] * HEIGHT)


@lean_kernel
def _invert(
    factored: _Factored, inverse: np.ndarray, space: np.ndarray, begin: int, end: int
) -> None:
    n, panel = len(factored.pivots), raw(space)
    for top in range(begin, end, HEIGHT):
        count = min(HEIGHT, n - top)
        clear(n * HEIGHT, panel)
        for t in range(count):
            _column(factored, panel, top + t)[t] = 1.0
        panels.divide(panel, factored.lower, factored.upper, factored.pivots)
        for j in range(n):
            out = shifted(raw(inverse), j * n + top)
            set_multiple(count, 1.0, _column(factored, panel, j), out)


@lean_kernel
def _add_product(
    factored: _Factored,
    factor: float,
    left: np.ndarray,
    out: np.ndarray,
    above: np.ndarray,
    space: np.ndarray,
    begin: int,
    end: int,
) -> None:
    """Of the product's rows from `begin` to `end`. Entries above the diagonal go to `above`."""
    n, share = len(factored.pivots), -factor / ROOT_TWO
    given, found = raw(space), shifted(raw(space), n * HEIGHT)
    for top in range(begin, end, HEIGHT):
        count = min(HEIGHT, n - top)
        for j in range(n):
            source = shifted(raw(left), j * n + top)
            set_multiple(count, 1.0, source, _column(factored, given, j))
        panels.negated_product(given, factored.move, found)
        panels.divide(found, factored.lower, factored.upper, factored.pivots)
        for j in range(n):
            product = _column(factored, found, j)
            own = shifted(raw(above), j * (j + 1) // 2 + top)
            for t in range(min(count, j - top)):
                own[t] += share * product[t]
            if top <= j < top + count:
                own[j - top] -= factor * product[j - top]
            for i in range(max(top, j + 1), top + count):
                raw(out)[i * (i + 1) // 2 + j] += share * product[i - top]


@lean_kernel
def _longest_step(factored: _Factored, step: float, space: np.ndarray) -> float:
    return lanczos.longest_step(len(factored.pivots), factored, step, raw(space))
