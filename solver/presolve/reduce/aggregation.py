"""Removes a column through a long equality that implies its bounds, if no entry is gained.

The equality is added to the column's other rows. In a network this merges a node into the one that
all its flow must reach.
"""

import numpy as np

from ...runtime.compiled import inlined, inner
from .activity import excess
from .long_rows import move_cost
from .model import (
    EQUALITY,
    INEQUALITY,
    NONE,
    Model,
    Record,
    bound_count,
    drop_row,
    enqueue,
    is_bound,
    is_linear,
    wide,
)
from .rounding import CANCELLATION, ROUNDING, add, swamps
from .substitution import write_inverse
from .tape import has_room

_LONGEST, _MOST_TRIES = 200, 3  # of a row that is copied; in one row
# No sum of rows may spread its entries further than this: along a recurrence that would compound.
_SPREAD = 1e3
_LEAST_PIVOT = 0.05  # of the largest entry in its row


@inner
def aggregate_rows(model: Model) -> None:
    """For a model without conic rows."""
    for i in range(len(model.rows)):
        row = model.rows[i]
        if row.kind != EQUALITY or row.searched or row.queued or not 2 < row.count <= _LONGEST:
            continue
        row.searched, tries, above, below = True, 0, 0, 0
        for e in range(row.start, row.end):
            if model.entries[e].value != 0:
                up, down = _is_unlimited(model, model.entries[e])
                above, below = above + up, below + down
        for e in range(row.start, row.end):
            entry = model.entries[e]
            column = model.columns[entry.column]
            others = column.count - bound_count(column) - 1
            if entry.value == 0 or others < 1 or (others - 1) * (row.count - 2) > 2:
                continue
            # To imply a term's limit on one side, all others must be limited on the other.
            up, down = _is_unlimited(model, entry)
            in_doubt = int(not down and above > up) + int(not up and below > down)
            if in_doubt > (bound_count(column) == 2) or not is_linear(column):
                continue
            tries += 1
            if _aggregate(model, i, wide(entry.column), entry.value) or tries == _MOST_TRIES:
                break


@inlined
def _is_unlimited(model: Model, entry: Record) -> tuple[bool, bool]:
    """Whether its term can rise without end, and fall."""
    column = model.columns[entry.column]
    rises, falls = column.upper_row == NONE, column.lower_row == NONE
    return (rises, falls) if entry.value > 0 else (falls, rises)


@inner
def _aggregate(model: Model, i: int, j: int, pivot: float) -> bool:
    row, column, entries = model.rows[i], model.columns[j], model.entries
    if abs(pivot) < _LEAST_PIVOT * _extremes(model, i)[1]:
        return False
    if not (_is_implied(model, j, -1.0) and _is_implied(model, j, 1.0)):
        return False
    needed, e = 0, wide(column.first)
    while e != NONE:
        k = wide(entries[e].row)
        if entries[e].value != 0 and k != i and not is_bound(column, k):
            if not _may_add(model, i, k, j, -entries[e].value / pivot):
                return False
            needed += row.count + model.rows[k].count
        e = wide(entries[e].next)
    has_space = model.tally[0].used + needed <= len(entries)
    if not (has_space and has_room(model, row.count + column.count + 2)):
        return False
    if not move_cost(model, i, j, pivot):
        return False

    for bound_row in (column.lower_row, column.upper_row):
        if bound_row != NONE:
            drop_row(model, bound_row)
    write_inverse(model, i, j, pivot)
    e = wide(column.first)
    while e != NONE:
        if entries[e].value != 0 and entries[e].row != i:
            _add_row(model, i, wide(entries[e].row), j, -entries[e].value / pivot)
        e = wide(entries[e].next)
    drop_row(model, i)
    column.gone = True
    return True


@inner
def _is_implied(model: Model, j: int, side: float) -> bool:
    """Whether one row implies the column's upper bound (1) or its lower one (−1), if it has it."""
    column = model.columns[j]
    bound, e = column.upper if side > 0 else column.lower, wide(column.first)
    if not abs(bound) < np.inf:
        return True
    while e != NONE:
        k, value = wide(model.entries[e].row), model.entries[e].value
        e, row, sign = wide(model.entries[e].next), model.rows[k], -side * np.sign(value)
        if value == 0 or not 1 < row.count <= _LONGEST:
            continue
        if row.kind == EQUALITY or (row.kind == INEQUALITY and sign < 0):
            most, tolerance = excess(model, k, sign, j, bound)
            if most <= tolerance:
                return True
    return False


@inlined
def _mark_entries(model: Model, k: int) -> None:
    for e in range(model.rows[k].start, model.rows[k].end):
        if model.entries[e].value != 0:
            model.columns[model.entries[e].column].mark = e


@inlined
def _marked(model: Model, k: int, j: int) -> int:
    """The entry of column j in row k, whose entries were marked last, or NONE."""
    e, row = model.columns[j].mark, model.rows[k]
    is_own = row.start <= e < row.end and model.entries[e].column == j
    return e if is_own and model.entries[e].value != 0 else wide(NONE)


@inner
def _may_add(model: Model, i: int, k: int, j: int, multiple: float) -> bool:
    row, target = model.rows[i], model.rows[k]
    if target.queued or target.count > _LONGEST:
        return False
    if swamps(multiple * row.b, target.b):
        return False
    _mark_entries(model, k)
    least, most = _extremes(model, k)
    low, high = _extremes(model, i)
    spread = max(most, abs(multiple) * high) / min(least, abs(multiple) * low)
    if spread > max(_SPREAD, most / least):
        return False
    for e in range(row.start, row.end):
        entry = model.entries[e]
        own = _marked(model, k, wide(entry.column))
        if entry.value != 0 and own != NONE:
            left = abs(1 + multiple * entry.value / model.entries[own].value)
            if 2 * ROUNDING < left < CANCELLATION:
                return False
    return True


@inlined
def _extremes(model: Model, i: int) -> tuple[float, float]:
    """Of the sizes of a row's entries."""
    least, most = np.inf, 0.0
    for e in range(model.rows[i].start, model.rows[i].end):
        size = abs(model.entries[e].value)
        most = max(most, size)
        if 0 < size < least:
            least = size
    return least, most


@inner
def _add_row(model: Model, i: int, k: int, j: int, multiple: float) -> None:
    """Row k moves to the spare entries, where it can grow. It loses column j."""
    row, target, entries, tally = model.rows[i], model.rows[k], model.entries, model.tally[0]
    first, end = target.start, target.end
    target.start, target.end, target.count = tally.used, tally.used, 0
    for e in range(first, end):
        value = entries[e].value
        if value != 0:
            entries[e].value = 0.0
            model.columns[entries[e].column].count -= 1
            if entries[e].column != j:
                _append(model, k, wide(entries[e].column), value)
    for e in range(row.start, row.end):
        if entries[e].value == 0 or entries[e].column == j:
            continue
        other, shift = wide(entries[e].column), multiple * entries[e].value
        own = _marked(model, k, other)
        if own == NONE:
            _append(model, k, other, shift)
        elif abs(entries[own].value + shift) > 2 * ROUNDING * abs(shift):
            entries[own].value += shift
        else:
            entries[own].value = 0.0
            target.count -= 1
            model.columns[other].count -= 1
    target.b, target.size = add(target.b, target.size, multiple * row.b, abs(multiple) * row.size)
    tally.used = target.end
    enqueue(model, k)


@inlined
def _append(model: Model, k: int, j: int, value: float) -> None:
    row, column = model.rows[k], model.columns[j]
    entry = model.entries[row.end]
    entry.value, entry.row, entry.column, entry.next = value, k, j, column.first
    column.first = column.mark = row.end
    column.count += 1
    column.length += 1
    row.end += 1
    row.count += 1
