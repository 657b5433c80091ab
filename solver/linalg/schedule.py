"""Factor a large matrix in slices, each shared among threads.

The parts go first. The supernodes of the top then form a pipeline: each fetches what is ready
while its predecessors are still being factored. The order of all sums is fixed.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..runtime.atomic import exchange
from ..runtime.budget import Budget
from ..runtime.compiled import inlined, inner, kernel, lean_kernel, raw
from ..runtime.team import shared, team_size
from ..runtime.threads import MOST_THREADS
from . import numeric
from .numeric import Numbers, Scratch
from .parts import Parts, Split
from .symbolic import SHORT_HEIGHT, Supernodes, Updates

_SLICE_FLOPS = 8e9  # for each thread, between two looks at the clock
_LEAST_FLOPS = 2e5  # of a task in the pipeline


class _Pipeline(NamedTuple):
    start: np.ndarray  # task t has the supernodes from listed[start[t]] to listed[start[t + 1]]
    listed: np.ndarray
    # Short columns write to the top through slots, past the end of the factor's values.
    slot_start: np.ndarray  # where the slots of a supernode begin in the next
    slots: np.ndarray  # for each, its address and the one that it stands for


class _Spares(NamedTuple):
    """A row for each thread."""

    taken: np.ndarray
    scratch: Scratch


class Schedule:
    """It rewrites the addresses in `updates`, and needs room for `slots` more values."""

    def __init__(self, nodes: Supernodes, updates: Updates, split: Split, parts: Parts) -> None:
        self._nodes, self._updates, self._parts = nodes, updates, parts
        work, top = _flops_of_each(nodes, updates), parts.top
        listed = top[np.argsort(_earliest_starts(top, split.parent, work)[top], kind="stable")]
        filled = np.diff(work[listed].cumsum() // _LEAST_FLOPS, prepend=0)[:-1]
        start = np.r_[0, np.flatnonzero(filled) + 1, len(listed)]
        owner = np.where(split.part < 0, np.arange(len(work)), -1).repeat(np.diff(nodes.first))
        self._pipeline = _Pipeline(start, listed, *_give_slots(nodes, updates, parts, owner))
        self.slots = len(self._pipeline.slots)
        self._work_of_parts = np.bincount(split.part + 1, work)[1:].cumsum()
        self._work_of_tasks = np.r_[0, work[listed].cumsum()][start[1:]]
        sizes = numeric.scratch_for(nodes, len(parts.slot_rows))
        rows = (np.empty((MOST_THREADS, len(each)), each.dtype) for each in sizes[:-1])
        pending = np.zeros(len(work), np.int64)
        self._spares = _Spares(np.zeros(MOST_THREADS, np.int64), Scratch._make((*rows, pending)))

    def eliminate(self, numbers: Numbers, budget: Budget) -> None:
        nodes, updates, parts, spares = self._nodes, self._updates, self._parts, self._spares
        n = len(numbers.pivots)
        numbers.gross[n:], spares.scratch.pending[parts.top] = 0.0, 1
        for begin, end in _slices(self._work_of_parts):
            budget.pulse()
            _run_parts(begin, end, nodes._replace(rows=parts.rows), updates, numbers, spares, parts)
        np.add.at(numbers.gross, parts.slot_rows, numbers.gross[n:].copy())
        for begin, end in _slices(self._work_of_tasks):
            budget.pulse()
            _run_tasks(begin, end, nodes, updates, numbers, spares, self._pipeline)


def _slices(work_so_far: np.ndarray) -> list[tuple[int, int]]:
    cuts = np.flatnonzero(np.diff(work_so_far // (_SLICE_FLOPS * team_size()))) + 1
    return list(pairwise([0, *cuts.tolist(), len(work_so_far)]))


def _flops_of_each(nodes: Supernodes, updates: Updates) -> np.ndarray:
    """To fetch its updates and factor its panel, with an allowance for handling each entry."""
    heights, widths = np.diff(nodes.row_start), np.diff(nodes.first).astype(float)
    each = (widths[updates.source] + 8) * (heights[updates.source] - updates.offset) * updates.span
    fetching = 2 * np.diff(np.r_[0, each.cumsum()][updates.start])
    return fetching + (widths + 20) * widths * heights


@kernel
def _earliest_starts(top: np.ndarray, parent: np.ndarray, work: np.ndarray) -> np.ndarray:
    """In this order, the branches of the tree take turns."""
    starts = np.zeros(len(parent) + 1)
    for k in top:
        starts[parent[k]] = max(starts[parent[k]], starts[k] + work[k])
    return starts


@kernel
def _give_slots(
    nodes: Supernodes, updates: Updates, parts: Parts, owner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`owner` is the supernode of each column in the top, and −1 elsewhere."""
    targets, entries, count = raw(updates.short_targets), nodes.value_start[-1], 0
    latest, start = np.zeros(entries, np.uint32), np.zeros(len(nodes.first) + 1, np.int64)
    found = np.empty((len(updates.short_targets), 2), np.uint32)
    for p in range(len(parts.start) - 1):
        own = entries + count
        for r in range(parts.start[p], parts.start[p + 1]):
            for k in range(parts.runs[r, 0], parts.runs[r, 1]):
                bottom, end = nodes.row_start[k + 1], updates.short_start[k + 1]
                for size in range(1, SHORT_HEIGHT):  # upward, since the top's rows come last
                    if end == updates.short_start[k] or owner[nodes.rows[bottom - size]] < 0:
                        break
                    receiver = owner[nodes.rows[bottom - size]]
                    for t in range(end - size, end):
                        if latest[targets[t]] < own:
                            latest[targets[t]] = entries + count
                            found[count, 0], found[count, 1] = receiver, targets[t]
                            start[receiver + 2] += 1
                            count += 1
                        targets[t] = latest[targets[t]]
                    end -= size
    for k in range(len(start) - 1):
        start[k + 1] += start[k]
    slots = np.empty((count, 2), np.uint32)
    for s in range(count):
        place = start[found[s, 0] + 1]
        slots[place, 0], slots[place, 1] = entries + s, found[s, 1]
        start[found[s, 0] + 1] += 1
    return start, slots


@inlined
def _take(spares: _Spares) -> tuple[int, Scratch]:
    row, each = 0, spares.scratch
    while exchange(raw(spares.taken), row, 1):
        row = (row + 1) % MOST_THREADS
    return row, Scratch(
        each.where[row], each.positions[row], each.scaled[row], each.product[row],
        each.batch[row], each.batch_pivots[row], each.pending,
    )  # fmt: skip


@shared
@inner
def _eliminate_part(
    number: int,
    _: int,
    first: int,
    nodes: Supernodes,
    updates: Updates,
    numbers: Numbers,
    spares: _Spares,
    parts: Parts,
) -> None:
    row, scratch = _take(spares)
    for r in range(parts.start[first + number], parts.start[first + number + 1]):
        numeric.eliminate(nodes, updates, numbers, scratch, parts.runs[r, 0], parts.runs[r, 1])
    exchange(raw(spares.taken), row, 0)


@shared
@inner
def _eliminate_task(
    number: int,
    _: int,
    first: int,
    nodes: Supernodes,
    updates: Updates,
    numbers: Numbers,
    spares: _Spares,
    pipeline: _Pipeline,
) -> None:
    (row, scratch), values, slots = _take(spares), raw(numbers.values), raw(pipeline.slots)
    for t in range(pipeline.start[first + number], pipeline.start[first + number + 1]):
        k = pipeline.listed[t]
        for s in range(pipeline.slot_start[k], pipeline.slot_start[k + 1]):
            values[slots[2 * s + 1]] += values[slots[2 * s]]
        numeric.eliminate(nodes, updates, numbers, scratch, k, k + 1)
        exchange(raw(scratch.pending), k, 0)
    exchange(raw(spares.taken), row, 0)


@lean_kernel
def _run_parts(
    begin: int,
    end: int,
    nodes: Supernodes,
    updates: Updates,
    numbers: Numbers,
    spares: _Spares,
    parts: Parts,
) -> None:
    _eliminate_part(end - begin, end - begin, begin, nodes, updates, numbers, spares, parts)


@lean_kernel
def _run_tasks(
    begin: int,
    end: int,
    nodes: Supernodes,
    updates: Updates,
    numbers: Numbers,
    spares: _Spares,
    pipeline: _Pipeline,
) -> None:
    _eliminate_task(end - begin, end - begin, begin, nodes, updates, numbers, spares, pipeline)
