"""One sweep over the rows: redundant rows, forcing rows, and columns that have no other row."""

import numpy as np

from ...runtime.compiled import inlined, inner
from .activity import excess, force
from .model import (
    CONIC,
    INEQUALITY,
    NONE,
    Model,
    bound_count,
    drop_row,
    enqueue,
    is_linear,
    next_live,
    wide,
)
from .rounding import add, swamps
from .tape import TAU, Z_ADD, Z_ADD_X, commit, has_room, write, write_clip, write_row_solution

_NO_COLUMN = wide(NONE)
# Each try reads the whole row, so a row of boxed singletons gets only a few.
_MOST_TRIES = 3


@inner
def reduce_long_rows(model: Model) -> None:
    for i in range(len(model.rows)):
        row = model.rows[i]
        if row.kind >= CONIC or row.count < 2 or row.queued:
            continue
        if row.changed:
            row.changed = False
            _use_activity(model, i)
        if row.has_singleton and row.kind < CONIC:
            row.has_singleton = _find_singleton(model, i)


@inlined
def _use_activity(model: Model, i: int) -> None:
    for side in range(2):
        sign = 1.0 - 2 * side
        most, tolerance = excess(model, i, sign, _NO_COLUMN, 0.0)
        if model.rows[i].kind == INEQUALITY and sign > 0:
            if most <= tolerance:
                drop_row(model, i)
                return
        elif abs(most) <= tolerance:
            force(model, i, sign)
            return


@inlined
def _find_singleton(model: Model, i: int) -> bool:
    row, tries = model.rows[i], 0
    for e in range(row.start, row.end):
        entry = model.entries[e]
        column = model.columns[entry.column]
        if entry.value == 0 or column.count != 1 + bound_count(column) or not is_linear(column):
            continue
        # An inequality is tight only if the cost pushes the column against it.
        if row.kind == INEQUALITY and column.cost * entry.value >= 0:
            continue
        if tries >= _MOST_TRIES and (bound_count(column) == 2 or tries >= 2 * _MOST_TRIES):
            continue
        tries += 1
        if _remove_singleton(model, i, wide(entry.column), entry.value):
            return True
    return False


@inner
def _remove_singleton(model: Model, i: int, j: int, pivot: float) -> bool:
    """Solve row i for column j. The row goes too, unless it must stand in for one of j's bounds."""
    row, column = model.rows[i], model.columns[j]
    needed, side = NONE, 0.0  # the bound that the row does not imply, and the row's sense then
    for upper in range(2):
        bound_row = column.upper_row if upper else column.lower_row
        if bound_row == NONE:
            continue
        sign = -np.sign(pivot) if upper else np.sign(pivot)
        most, tolerance = excess(model, i, sign, j, column.upper if upper else column.lower)
        if most > tolerance:
            if needed != NONE or (row.kind == INEQUALITY and sign < 0):
                return False
            needed, side = bound_row, sign
    bound = column.upper if needed == column.upper_row else column.lower
    if needed != NONE and swamps(pivot * bound, row.b):
        return False
    if not (has_room(model, row.count + 6) and move_cost(model, i, j, pivot)):
        return False

    write_row_solution(model, i, j, pivot, j)
    write_clip(model, j)  # any residual stays in row i, where the iteration saw it
    if needed != NONE:
        value = model.entries[next_live(model.entries, model.rows[needed].start)].value
        write(model, Z_ADD, needed, i, abs(pivot / value))
        write(model, Z_ADD, i, i, side - 1)
        shift_size = model.rows[needed].size * abs(pivot / value)
        row.b, row.size = add(row.b, row.size, -pivot * bound, shift_size)
    write(model, Z_ADD_X, i, TAU, -column.cost / pivot)
    commit(model)

    for bound_row in (column.lower_row, column.upper_row):
        if bound_row != NONE:
            drop_row(model, bound_row)
    column.gone = True
    if needed == NONE:
        drop_row(model, i)
    else:
        _make_inequality(model, i, j, side)
    return True


@inlined
def move_cost(model: Model, i: int, j: int, pivot: float) -> bool:
    """Subtract from the objective the multiple of row i that cancels column j's cost, if safe."""
    row, price = model.rows[i], model.columns[j].cost / pivot
    if price == 0:
        return True
    for e in range(row.start, row.end):
        entry = model.entries[e]
        if swamps(price * entry.value, model.columns[entry.column].cost):
            return False
    size = model.columns[j].size / abs(pivot)
    for e in range(row.start, row.end):
        value, other = model.entries[e].value, model.columns[model.entries[e].column]
        if value != 0 and model.entries[e].column != j:
            other.cost, other.size = add(other.cost, other.size, -price * value, size * abs(value))
    model.tally[0].offset += price * row.b
    return True


@inlined
def _make_inequality(model: Model, i: int, j: int, side: float) -> None:
    row = model.rows[i]
    for e in range(row.start, row.end):
        entry = model.entries[e]
        entry.value *= 0.0 if entry.column == j else side
        model.columns[entry.column].changed = True
    row.kind = INEQUALITY
    row.b *= side
    row.count -= 1
    enqueue(model, i)
