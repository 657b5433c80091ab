"""Split the elimination tree into *parts*, which are independent, and the *top* above them.

A part is some whole subtrees. What it owes to a row of the top goes to a *slot* of its own, past
the end of the vector, and the slots are added in a fixed order. So the threads never meet, and
their number changes no sum.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiled import kernel, lean_kernel, raw
from .graph import Tree
from .symbolic import SHORT_HEIGHT, Supernodes

_LARGEST_SUBTREE, _PART = 1 / 8, 1 / 24  # shares of all work
_MOST_FLOPS = 1e9  # in a part, so that the clock is looked at


class Parts(NamedTuple):
    """The larger ones come first."""

    start: np.ndarray  # part p has the runs from start[p] to start[p + 1]
    runs: np.ndarray  # for each, its first supernode and the one after its last
    top: np.ndarray  # its supernodes
    rows: np.ndarray  # those of `Supernodes`, with slots in place of the top's rows
    slot_rows: np.ndarray  # the row that each slot stands for
    places: np.ndarray  # of each unknown in the order of elimination


_NONE = np.empty(0, np.int64)
NO_PARTS = Parts(_NONE, _NONE.reshape(0, 2), _NONE, *np.empty((3, 0), np.int32))


class Split(NamedTuple):
    """For each supernode."""

    parent: np.ndarray  # past the end at a root
    part: np.ndarray  # −1 in the top
    short_share: float  # of the supernodes, those in the top that would else be short


def split_tree(tree: Tree, first: np.ndarray) -> Split:
    """Work counts as its share of a factorization and of a solve alike."""
    widths, count = np.diff(first), len(first) - 1
    heights = (widths + tree.below[first[1:] - 1]).astype(float)
    owner = np.r_[np.arange(count).repeat(widths), count]
    parent = owner[tree.parent[first[1:] - 1]]
    flops, reads = (widths + 10) * heights**2 + 500, (widths + 2) * heights + 25
    work = 0.5 * (flops / flops.sum() + reads / reads.sum())
    total, most = np.r_[work, 1.0], _MOST_FLOPS / flops.sum()
    _add_to_parents(parent, total)
    is_top = total > min(_LARGEST_SUBTREE, most)
    # A part ends with the subtree that fills it.
    lower = np.flatnonzero(~is_top[:-1])
    roots = np.flatnonzero(is_top[parent[lower]])
    filled = np.diff(work[lower].cumsum()[roots] // min(_PART, most), prepend=0) > 0
    number = np.searchsorted(roots[filled], np.arange(len(lower)))
    part = np.full(count, -1)
    part[lower] = np.argsort(np.argsort(-np.bincount(number, work[lower]), kind="stable"))[number]
    return Split(parent, part, np.mean(is_top[:-1] & (heights <= SHORT_HEIGHT)))


def parts_of(nodes: Supernodes, part: np.ndarray, order: np.ndarray) -> Parts:
    ends = np.flatnonzero(np.diff(part, prepend=-2, append=-2))
    by_part = np.argsort(part[ends[:-1]], kind="stable")
    runs = np.column_stack((ends[by_part], ends[by_part + 1]))
    start = np.searchsorted(part[runs[:, 0]], np.arange(part.max() + 2))
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    rows, slot_rows = _give_slots(nodes, start, runs, (part < 0).repeat(np.diff(nodes.first)))
    return Parts(start, runs, np.flatnonzero(part < 0), rows, slot_rows, places)


@lean_kernel
def _add_to_parents(parent: np.ndarray, total: np.ndarray) -> None:
    for k in range(len(parent)):
        total[parent[k]] += total[k]


@kernel
def _give_slots(
    nodes: Supernodes, start: np.ndarray, runs: np.ndarray, is_top: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    n, count = len(is_top), 0
    rows, slot_rows = nodes.rows.copy(), np.empty(len(nodes.rows), np.int32)
    slot = np.full(n, -1, np.int32)
    for p in range(len(start) - 1):
        own = count
        for r in range(start[p], start[p + 1]):
            for i in range(nodes.row_start[runs[r, 0]], nodes.row_start[runs[r, 1]]):
                row = raw(nodes.rows)[i]
                if is_top[row]:
                    if slot[row] < own:
                        slot[row], slot_rows[count] = count, row
                        count += 1
                    rows[i] = n + slot[row]
    return rows, slot_rows[:count].copy()
