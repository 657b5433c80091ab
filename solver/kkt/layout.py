"""Which unknowns the Newton matrix has, and its entries that never change.

The unknowns are x, then z for the *kept* rows, then the cones' extras. A *bound*, an inequality
with a single entry, is folded into the diagonal instead. Semidefinite rows come last in the
problem, and enter through their Schur complement.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..cones.batch import Pattern
from ..linalg.sparse import Csc
from ..runtime.compiled import allocating, kernel
from ..standard.form import StandardForm


class Layout(NamedTuple):
    node: np.ndarray  # of each row before the semidefinite ones, its unknown; −1 for a bound
    kept: np.ndarray
    bound_row: np.ndarray
    bound_column: np.ndarray
    bound_value: np.ndarray
    p_diagonal: np.ndarray


class Entries(NamedTuple):
    """Those of P and A come first, then the cones', then the pairs'. Only the first have values."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    signs: np.ndarray  # of the unknowns' pivots


def layout_of(
    form: StandardForm, explicit: int, patterns: Sequence[Pattern], pairs: Sequence[np.ndarray]
) -> tuple[Layout, Entries]:
    """`explicit` counts the rows that are not condensed. `pairs` are entries between columns."""
    filled = [pattern for pattern in patterns if len(pattern.rows)] or [Pattern()]
    rows, columns, signs = (
        map(np.concatenate, zip(*filled, strict=True)) if filled[1:] else filled[0]
    )
    rows, columns, first, second = (np.asarray(v, np.int32) for v in (rows, columns, *pairs))
    found = _collect(
        *form.P, *form.A, form.zero, form.nonneg, explicit, rows, columns, signs, first, second
    )
    return Layout(*found[:6]), Entries(*found[6:])


@allocating
def _number_rows(
    A: Csc, zero: int, linear: int, explicit: int
) -> tuple[np.ndarray, np.ndarray, int]:
    node, kept, count = np.zeros(explicit, np.int32), np.empty(explicit, np.int32), 0
    for k in range(len(A.rows)):
        if A.rows[k] < linear:
            node[A.rows[k]] += 1
    for i in range(explicit):
        if zero <= i < linear and node[i] == 1:
            node[i] = -1
        else:
            node[i], kept[count] = len(A.starts) - 1 + count, i
            count += 1
    return node, kept[:count], explicit - count


@kernel
def _collect(
    P_starts: np.ndarray,
    P_rows: np.ndarray,
    P_values: np.ndarray,
    A_starts: np.ndarray,
    A_rows: np.ndarray,
    A_values: np.ndarray,
    zero: int,
    nonneg: int,
    explicit: int,
    cone_rows: np.ndarray,
    cone_columns: np.ndarray,
    extra_signs: np.ndarray,
    pair_rows: np.ndarray,
    pair_columns: np.ndarray,
) -> tuple[np.ndarray, ...]:
    P, A = Csc(P_starts, P_rows, P_values), Csc(A_starts, A_rows, A_values)
    node, kept, bounds = _number_rows(A, zero, zero + nonneg, explicit)
    n, size = len(A.starts) - 1, len(P.rows) // 2 + len(cone_rows) + len(pair_rows) - bounds
    for i in A.rows:
        size += i < explicit
    bound_row, bound_column = np.empty(bounds, np.int32), np.empty(bounds, np.int32)
    bound_value, p_diagonal = np.empty(bounds), np.zeros(n)
    rows, columns, values = np.empty(size, np.int32), np.empty(size, np.int32), np.empty(size)
    bounds = size = 0
    for j in range(n):
        for k in range(P.starts[j], P.starts[j + 1]):
            if P.rows[k] == j:
                p_diagonal[j] = P.values[k]
            elif P.rows[k] > j:
                rows[size], columns[size], values[size] = P.rows[k], j, P.values[k]
                size += 1
        for k in range(A.starts[j], A.starts[j + 1]):
            i = A.rows[k]
            if i >= len(node):
                break
            if node[i] < 0:
                bound_row[bounds], bound_column[bounds], bound_value[bounds] = i, j, A.values[k]
                bounds += 1
            else:
                rows[size], columns[size], values[size] = node[i], j, A.values[k]
                size += 1
    signs = np.ones(n + len(kept) + len(extra_signs))
    for k in range(len(signs) - n):
        signs[n + k] = -1.0 if k < len(kept) else extra_signs[k - len(kept)]
    extras = n + len(kept) - explicit  # from an extra's number to its unknown
    for k in range(len(cone_rows)):
        i, j = cone_rows[k], cone_columns[k]
        rows[size] = node[i] if i < explicit else i + extras
        columns[size] = node[j] if j < explicit else j + extras
        size += 1
    for k in range(len(pair_rows)):
        rows[size], columns[size] = pair_rows[k], pair_columns[k]
        size += 1
    layout = node, kept, bound_row, bound_column, bound_value, p_diagonal
    return (*layout, rows[:size], columns[:size], values[:size], signs)
