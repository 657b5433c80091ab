"""Runs the rules until they stop paying, and maps an answer back."""

from typing import NamedTuple

import numpy as np

from ...linalg.sparse import Csc
from ...runtime.compiled import kernel
from ...standard.form import StandardForm
from .aggregation import aggregate_rows
from .dominated import reduce_dominated_columns
from .duplicates import reduce_duplicate_rows
from .long_rows import reduce_long_rows
from .model import COLUMN, ENTRY, ROW, STEP, TALLY, Model
from .propagation import farkas_ray
from .short_rows import reduce_short_rows
from .split_columns import merge_split_columns
from .tape import TAU, play
from .transfer import load_columns, load_rows, unload

_MOST_ROUNDS = 12
_SPARE = 3  # times the entries of A, for rows that grow
# Another round follows one that removed at least this share of the rows.
_WORTHWHILE = 0.005
_WORTH_HASHING = 0.05


class _Inverse(NamedTuple):
    original: StandardForm
    rows: np.ndarray  # the original number of each row that is left
    columns: np.ndarray
    tape: np.ndarray


class Reduction(NamedTuple):
    form: StandardForm
    inverse: _Inverse | None = None
    farkas: np.ndarray | None = None  # a ray for `form`, if its bounds were found to conflict

    def restore(
        self, x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The original form's vectors. `tau` is 1 for a point, and 0 for a ray of either kind."""
        if self.inverse is None:
            return x, s, z
        form, rows, columns, tape = self.inverse
        first = self.form.zero + self.form.nonneg
        return _restore(
            *form.A, form.b, form.zero, form.nonneg, rows, columns, tape, x, s[first:], z, tau
        )


def reduce(form: StandardForm, keep_from: int | None = None) -> Reduction:
    """Shrink the linear part of a form. If nothing can go, the very same form comes back.

    Conic rows all stay, in order, but columns may be substituted in them. A column that has an
    entry in row `keep_from` or later is never removed, so that those rows keep their shape.
    """
    if form.zero + form.nonneg == 0:
        return Reduction(form)
    keep_from = len(form.b) if keep_from is None else keep_from
    rows, columns, entries, tape, offset, changed = _simplify(
        *form.P, form.c, *form.A, form.b, form.zero, form.nonneg, keep_from
    )
    ray = farkas_ray(rows, columns, entries)
    if not changed and not len(ray):
        return Reduction(form)
    kept_rows, kept_columns, P, c, A, b, zero, nonneg = unload(rows, columns, entries)
    reduced = StandardForm(Csc(*P), c, Csc(*A), b, form.offset + offset, zero, nonneg)
    inverse = _Inverse(form, kept_rows, kept_columns, tape)
    return Reduction(reduced, inverse, ray[kept_rows] if len(ray) else None)


@kernel
def _simplify(
    P_starts: np.ndarray,
    P_rows: np.ndarray,
    P_values: np.ndarray,
    c: np.ndarray,
    A_starts: np.ndarray,
    A_rows: np.ndarray,
    A_values: np.ndarray,
    b: np.ndarray,
    zero: int,
    nonneg: int,
    keep_from: int,
) -> tuple:
    P, A = Csc(P_starts, P_rows, P_values), Csc(A_starts, A_rows, A_values)
    size, slots = len(A_rows) + len(P_rows), 16
    while slots < 2 * max(zero + nonneg, len(c)):
        slots *= 2
    aggregating = zero + nonneg == len(b)  # beside cones it costs as many iterations as it saves
    table = np.empty(slots, np.int64)
    model = Model(
        np.empty(len(b), ROW),
        np.empty(len(c), COLUMN),
        np.empty(size + _SPARE * len(A_rows) * aggregating, ENTRY),
        np.empty(4 * size + 6 * len(c) + 16, STEP),  # a rule that finds it full does nothing
        np.empty(1, TALLY),
    )
    load_rows(model, A, b, zero, nonneg)
    load_columns(model, P, c, A, keep_from)
    tally = model.tally[0]
    hashed_at = 0
    for round_number in range(_MOST_ROUNDS):
        reduce_short_rows(model)
        before = tally.removed
        if round_number == 0:  # while both halves of a split column are still there
            merge_split_columns(model, table)
        if round_number == 0 or tally.removed - hashed_at > _WORTH_HASHING * (zero + nonneg):
            reduce_duplicate_rows(model, table)
            hashed_at = tally.removed
        reduce_dominated_columns(model, round_number > 0)
        reduce_short_rows(model)
        reduce_long_rows(model)
        reduce_short_rows(model)
        # It comes last, since the longer rows that it leaves can hide the simpler reductions.
        if aggregating and tally.removed - before <= _WORTHWHILE * (zero + nonneg):
            aggregate_rows(model)
            reduce_short_rows(model)
        if tally.removed - before <= _WORTHWHILE * (zero + nonneg):
            break
    tape = model.tape[: tally.steps]
    return (
        model.rows,
        model.columns,
        model.entries[: tally.used],
        tape,
        tally.offset,
        tally.removed > 0,
    )


@kernel
def _restore(
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    b: np.ndarray,
    zero: int,
    nonneg: int,
    kept_rows: np.ndarray,
    kept_columns: np.ndarray,
    tape: np.ndarray,
    kept_x: np.ndarray,
    curved_s: np.ndarray,
    kept_z: np.ndarray,
    tau: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The inequalities get the slacks that fit x best, without rounding error below zero."""
    n, linear = len(starts) - 1, zero + nonneg
    x, s, z = np.zeros(n + 2), np.zeros(len(b)), np.zeros(len(b))
    x[TAU] = tau
    for k in range(len(kept_columns)):
        x[kept_columns[k]] = kept_x[k]
    for k in range(len(kept_rows)):
        z[kept_rows[k]] = kept_z[k]
    for k in range(len(curved_s)):
        s[linear + k] = curved_s[k]
    play(tape, x, z)
    for j in range(n):
        for k in range(starts[j], starts[j + 1]):
            if zero <= rows[k] < linear:
                s[rows[k]] -= values[k] * x[j]
    for i in range(zero, linear):
        s[i], z[i] = max(s[i] + tau * b[i], 0.0), max(z[i], 0.0)
    return x[:n], s, z
