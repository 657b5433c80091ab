"""The problem while it is being reduced, and the edits that every rule shares.

Rows are ranges of entries; one that grows moves to the end of those `used`. An entry may move to
another column, so columns are linked lists. A deleted entry stays in both with the value zero.
Records keep the model down to five arrays, which makes it cheap to pass between kernels.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from ...runtime.compiled import inlined, inner

Record = Any  # one element of a record array; assigning to a field changes the array

# Numba compiles a callee once for each integer width and each literal value that it is given.
# `wide` makes them all one type.
wide: Callable[[Any], int] = cast(Any, np.int64)

EQUALITY, INEQUALITY, CONIC, GONE = map(wide, range(4))
NONE = -1


def _record(**fields: str) -> np.dtype:
    return np.dtype([(name, code) for code in fields for name in fields[code].split()], align=True)


# `size` is that of the terms summed into `b` or `cost`; it bounds their rounding error. `key` is
# the row's hash, or zero. The flags spare a sweep the rows and columns that it has already seen.
ROW = _record(
    f8="b size",
    i8="start end count kind next_queued mark key",
    b1="queued changed searched has_singleton",
)
# A bound is a row with one entry that `lower_row` or `upper_row` names; `count` includes bounds.
# `length` counts deleted entries too. P's diagonal is `curvature`. Its other entries run from
# `start` to `end`, and `coupled` of them lie in columns that are still there. `key` is the
# hash of the entries times `scale`.
COLUMN = _record(
    f8="cost size curvature lower upper scale",
    i8="first count length lower_row upper_row start end coupled mark key",
    b1="gone kept changed tightened",
)
ENTRY = _record(f8="value", i4="row column next")
STEP = _record(f8="value", i4="action target source")
TALLY = _record(f8="offset", i8="queue steps committed removed used")


class Model(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    entries: np.ndarray
    tape: np.ndarray
    tally: np.ndarray  # one record


@inlined
def enqueue(model: Model, i: int) -> None:
    """Have a row that has changed looked at again; at once if it is short."""
    row, tally = model.rows[i], model.tally[0]
    row.changed, row.searched, row.key = True, False, 0
    if not row.queued and row.kind < CONIC and row.count <= (2 if row.kind == EQUALITY else 1):
        row.queued, row.next_queued = True, tally.queue
        tally.queue = i


@inlined
def is_bound(column: Record, i: int) -> bool:
    return column.lower_row == i or column.upper_row == i


@inlined
def bound_count(column: Record) -> int:
    return int(column.lower_row != NONE) + int(column.upper_row != NONE)


@inlined
def is_linear(column: Record) -> bool:
    """May the column be removed with no regard for P?"""
    return column.curvature == 0 and column.coupled == 0 and not column.kept


@inlined
def next_live(entries: np.ndarray, e: int) -> int:
    """The first entry from e on that is not deleted. The row must have one."""
    while entries[e].value == 0:
        e += 1
    return e


@inlined
def _forget_bound(column: Record, i: int) -> None:
    if column.lower_row == i:
        column.lower_row, column.lower = NONE, -np.inf
    if column.upper_row == i:
        column.upper_row, column.upper = NONE, np.inf


@inner
def drop_row(model: Model, i: int) -> None:
    """Its multiplier will be zero, unless steps on the tape say otherwise."""
    row = model.rows[i]
    for e in range(row.start, row.end):
        entry = model.entries[e]
        if entry.value != 0:
            column = model.columns[entry.column]
            entry.value = 0.0
            column.count -= 1
            column.changed = True
            _forget_bound(column, i)
    row.kind, row.count = GONE, 0
    model.tally[0].removed += 1


@inner
def make_equality(model: Model, i: int) -> None:
    """For an inequality that is known to be tight."""
    row = model.rows[i]
    row.kind = EQUALITY
    if row.count == 1:
        _forget_bound(model.columns[model.entries[next_live(model.entries, row.start)].column], i)
    enqueue(model, i)
