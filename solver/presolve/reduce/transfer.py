"""Copies a form into a model, and what is left of the model back out."""

import numpy as np

from ...linalg.sparse import Csc
from ...runtime.compiled import inlined, inner, kernel
from .model import CONIC, EQUALITY, GONE, INEQUALITY, NONE, Model, enqueue


@inner
def load_rows(model: Model, A: Csc, b: np.ndarray, zero: int, nonneg: int) -> None:
    """Each row's range starts out empty; `load_columns` fills it."""
    tally = model.tally[0]
    tally.offset, tally.queue, tally.steps, tally.committed, tally.removed = 0.0, NONE, 0, 0, 0
    for i in range(len(b)):
        row = model.rows[i]
        row.b, row.size, row.count, row.mark, row.queued = b[i], abs(b[i]), 0, NONE, False
        row.has_singleton = False
        row.kind = EQUALITY if i < zero else INEQUALITY if i < zero + nonneg else CONIC
    for k in range(len(A.rows)):
        model.rows[A.rows[k]].count += A.values[k] != 0
    start = 0
    for i in range(len(b)):
        row = model.rows[i]
        row.start = row.end = start
        start += row.count
        enqueue(model, i)  # the last comes out first, so bounds precede equalities


@inner
def load_columns(model: Model, P: Csc, c: np.ndarray, A: Csc, keep_from: int) -> None:
    spare = len(A.rows)
    for j in range(len(c)):
        column = model.columns[j]
        column.cost, column.size, column.curvature = c[j], abs(c[j]), 0.0
        column.lower, column.upper = -np.inf, np.inf
        column.lower_row = column.upper_row = column.mark = NONE
        column.gone, column.kept, column.changed = False, False, True
        column.tightened = False
        first, count = NONE, 0
        for k in range(A.starts[j], A.starts[j + 1]):
            if A.values[k] != 0:
                row = model.rows[A.rows[k]]
                entry = model.entries[row.end]
                entry.value, entry.row, entry.column, entry.next = A.values[k], A.rows[k], j, first
                first = row.end
                row.end += 1
                count += 1
                column.kept = A.rows[k] >= keep_from
        column.first, column.count, column.length, column.start = first, count, count, spare
        for k in range(P.starts[j], P.starts[j + 1]):
            if P.rows[k] == j:
                column.curvature = P.values[k]
            elif P.values[k] != 0:
                model.entries[spare].value, model.entries[spare].column = P.values[k], P.rows[k]
                spare += 1
        column.end, column.coupled = spare, spare - column.start
    model.tally[0].used = spare


@kernel
def unload(rows: np.ndarray, columns: np.ndarray, entries: np.ndarray) -> tuple:
    """The numbers of the rows and columns left, then P, c, A, b and the two counts of rows."""
    kept_columns, c = np.empty(len(columns), np.int32), np.empty(len(columns))
    n = in_A = in_P = 0
    for j in range(len(columns)):
        column = columns[j]
        if not column.gone:
            kept_columns[n], c[n], column.mark = j, column.cost, n
            n += 1
            in_A += column.count
            in_P += column.coupled + (column.curvature != 0)
    P = Csc(np.empty(n + 1, np.int32), np.empty(in_P, np.int32), np.empty(in_P))
    A = Csc(np.empty(n + 1, np.int32), np.empty(in_A, np.int32), np.empty(in_A))
    kept_rows, b = np.empty(len(rows), np.int32), np.empty(len(rows))
    m, zero, nonneg = _order_rows(rows, kept_rows, b)
    _fill_objective(columns, entries, P)
    _fill_constraints(rows, columns, entries, kept_rows[:m], A)
    plain_P, plain_A = (
        (P.starts, P.rows, P.values),
        (A.starts, A.rows, A.values),
    )  # quicker to return
    return kept_rows[:m], kept_columns[:n], plain_P, c[:n], plain_A, b[:m], zero, nonneg


@inlined
def _order_rows(rows: np.ndarray, kept: np.ndarray, b: np.ndarray) -> tuple[int, int, int]:
    m = zero = linear = 0
    for kind in range(GONE):
        zero, linear = linear, m
        for i in range(len(rows)):
            if rows[i].kind == kind:
                kept[m], b[m] = i, rows[i].b
                m += 1
    return m, zero, linear - zero


@inlined
def _fill_objective(columns: np.ndarray, entries: np.ndarray, P: Csc) -> None:
    place = P.starts[0] = 0
    for j in range(len(columns)):
        column = columns[j]
        if column.gone:
            continue
        diagonal_due = column.curvature != 0
        for e in range(column.start, column.end + 1):
            if diagonal_due and (e == column.end or entries[e].column > j):
                P.rows[place], P.values[place] = column.mark, column.curvature
                place += 1
                diagonal_due = False
            if e < column.end and not columns[entries[e].column].gone:
                P.rows[place], P.values[place] = columns[entries[e].column].mark, entries[e].value
                place += 1
        P.starts[column.mark + 1] = place


@inlined
def _fill_constraints(
    rows: np.ndarray, columns: np.ndarray, entries: np.ndarray, kept_rows: np.ndarray, A: Csc
) -> None:
    """Uses each column's `first` as the place for its next entry."""
    place = A.starts[0] = 0
    for j in range(len(columns)):
        column = columns[j]
        if not column.gone:
            column.first = place
            place += column.count
            A.starts[column.mark + 1] = place
    for i in range(len(kept_rows)):
        row = rows[kept_rows[i]]
        for e in range(row.start, row.end):
            if entries[e].value != 0:
                column = columns[entries[e].column]
                A.rows[column.first], A.values[column.first] = i, entries[e].value
                column.first += 1
