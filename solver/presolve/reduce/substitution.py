"""Removes a column through an equality with one or two entries: xⱼ = α + β·xₖ."""

import numpy as np

from ...runtime.compiled import inlined, inner
from .model import INEQUALITY, NONE, Model, drop_row, enqueue, next_live, wide
from .rounding import CANCELLATION, NO_ROOM, ROUNDING, add, swamps
from .tape import TAU, Z_ADD, Z_ADD_X, commit, has_room, write, write_row_solution

_LARGEST_BETA = 1e3
# No substitution may cost much more than the entries that it moves.
_FREE_WORK = 200


@inner
def use_short_equality(model: Model, i: int) -> None:
    row, entries, columns = model.rows[i], model.entries, model.columns
    e = next_live(entries, row.start)
    j, a = wide(entries[e].column), entries[e].value
    k, other = j, 0.0  # a fixed column is the case β = 0
    if row.count == 2:
        e = next_live(entries, e + 1)
        k, other = wide(entries[e].column), entries[e].value
        if columns[k].count < columns[j].count:
            j, a, k, other = k, other, j, a
    for _ in range(row.count):
        if _is_safe(model, i, j, k, row.b / a, -other / a):
            write_inverse(model, i, j, a)
            drop_row(model, i)
            alpha, size, beta = row.b / a, row.size / abs(a), -other / a
            _substitute_in_objective(model, j, k, alpha, size, beta)
            _substitute_in_rows(model, j, k, alpha, size, beta)
            return
        j, a, k, other = k, other, j, a


@inner
def _is_safe(model: Model, i: int, j: int, k: int, alpha: float, beta: float) -> bool:
    """Also marks each row of column j with its entry in column k, if β ≠ 0."""
    column, partner = model.columns[j], model.columns[k]
    if column.kept or not has_room(model, column.count + column.end - column.start + 4):
        return False
    if not abs(alpha) < np.inf:
        return False
    if beta != 0 and (
        column.coupled > 0
        or abs(beta) > _LARGEST_BETA
        or column.length > _FREE_WORK + partner.length
        or swamps(beta * (column.cost + column.curvature * alpha), partner.cost)
        or swamps(beta * beta * column.curvature, partner.curvature)
        or not _mark_partners(model, j, k)
    ):
        return False
    e = column.first
    while e != NONE:
        entry = model.entries[e]
        e = entry.next
        if entry.value == 0 or entry.row == i:
            continue
        row = model.rows[entry.row]
        if swamps(entry.value * alpha, row.b):
            return False
        if beta != 0 and row.mark != NONE:
            present, shift = model.entries[row.mark].value, beta * entry.value
            if swamps(shift, present) or (
                ROUNDING < abs((present + shift) / present) < CANCELLATION
            ):
                return False
    return True


@inlined
def _mark_partners(model: Model, j: int, k: int) -> bool:
    """Search along the rows or down column k, whichever is shorter; False if both are long."""
    rows, entries = model.rows, model.entries
    along_rows = 0
    e = model.columns[j].first
    while e != NONE:
        if entries[e].value != 0:
            row = rows[entries[e].row]
            row.mark = NONE
            along_rows += row.end - row.start
        e = entries[e].next
    down_column = model.columns[k].length
    if min(along_rows, down_column) > _FREE_WORK + 8 * model.columns[j].count:
        return False
    by_column = down_column <= along_rows
    e = model.columns[k if by_column else j].first
    while e != NONE:
        if entries[e].value != 0:
            row = rows[entries[e].row]
            if by_column:
                row.mark = e
            else:
                for f in range(row.start, row.end):
                    if entries[f].column == k and entries[f].value != 0:
                        row.mark = f
        e = entries[e].next
    return True


@inner
def write_inverse(model: Model, i: int, j: int, pivot: float) -> None:
    """Row i gives xⱼ, and column j's dual equation gives zᵢ."""
    column = model.columns[j]
    write_row_solution(model, i, j, pivot, j)
    write(model, Z_ADD_X, i, TAU, -column.cost / pivot)
    if column.curvature != 0:
        write(model, Z_ADD_X, i, j, -column.curvature / pivot)
    for e in range(column.start, column.end):
        entry = model.entries[e]
        if not model.columns[entry.column].gone:
            write(model, Z_ADD_X, i, wide(entry.column), -entry.value / pivot)
    e = column.first
    while e != NONE:
        entry = model.entries[e]
        if entry.value != 0 and entry.row != i:
            write(model, Z_ADD, i, wide(entry.row), -entry.value / pivot)
        e = entry.next
    commit(model)


@inlined
def _substitute_in_objective(
    model: Model, j: int, k: int, alpha: float, size: float, beta: float
) -> None:
    column, partner = model.columns[j], model.columns[k]
    model.tally[0].offset += alpha * (column.cost + column.curvature * alpha / 2)
    if beta != 0:
        slope = column.cost + column.curvature * alpha
        slope_size = column.size + column.curvature * size
        partner.cost, partner.size = add(
            partner.cost, partner.size, beta * slope, abs(beta) * slope_size
        )
        partner.curvature += beta * beta * column.curvature
    for e in range(column.start, column.end):
        value, other = model.entries[e].value, model.columns[model.entries[e].column]
        other.cost, other.size = add(other.cost, other.size, value * alpha, abs(value) * size)
        other.coupled -= 1
    column.gone = True


@inlined
def _substitute_in_rows(
    model: Model, j: int, k: int, alpha: float, size: float, beta: float
) -> None:
    partner = model.columns[k]
    following = model.columns[j].first
    while following != NONE:
        e, entry = following, model.entries[following]
        following = entry.next
        value, row = entry.value, model.rows[entry.row]
        if value == 0:
            continue
        room = row.b - value * alpha
        row.b, row.size = add(row.b, row.size, -value * alpha, abs(value) * size)
        if row.kind == INEQUALITY and room > NO_ROOM:
            row.b = room
        if beta * value != 0 and row.mark == NONE:
            entry.value, entry.column, entry.next = beta * value, k, partner.first
            partner.first = e
            partner.count += 1
            partner.length += 1
        else:
            entry.value = 0.0
            row.count -= 1
            if beta * value != 0:
                present = model.entries[row.mark]
                total = present.value + beta * value
                if abs(total) <= 2 * ROUNDING * abs(present.value):
                    total = 0.0
                    row.count -= 1
                    partner.count -= 1
                present.value = total
        enqueue(model, wide(entry.row))
