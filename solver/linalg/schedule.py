"""Factor a large matrix in slices, each shared among threads.

Short columns go first, because they write into later ones. Then come whole subtrees, which are
independent. The supernodes above those form a pipeline: each fetches what is ready while its
predecessors are still being factored. The order of all sums is fixed, whatever the threads do.
"""

import threading
from functools import partial
from typing import NamedTuple

import numpy as np

from ..runtime.budget import Budget
from ..runtime.compiled import lean_kernel
from ..runtime.threads import share_out
from . import numeric
from .symbolic import Supernodes, Updates

_SLICE_FLOPS = 4e9  # between two looks at the clock
_SUBTREES = 24
_LOOKAHEAD = 3


class _Task(NamedTuple):
    number: int  # within its slice
    listed: np.ndarray  # its supernodes
    cuts: list[int]  # in the pipeline, the supernodes of the tasks just before it


class Schedule:
    def __init__(
        self, nodes: Supernodes, updates: Updates, numbers: numeric.Numbers, budget: Budget
    ) -> None:
        self._state, self.budget = (nodes, updates, numbers), budget
        self._spares: list[numeric.Scratch] = []
        work = _flops_of_each(nodes, updates)
        parent, total = np.full(len(work), len(work)), np.r_[work, 0.0]
        np.minimum.at(parent, updates.source, np.arange(len(work)).repeat(np.diff(updates.start)))
        _add_to_parents(parent, total)
        grain = min(total[-1] / _SUBTREES, _SLICE_FLOPS / 4)
        top, short = total > grain, np.diff(updates.short_start) > 0
        self._short = np.flatnonzero(short)
        lower, upper = np.flatnonzero(~short & ~top[:-1]), np.flatnonzero(top[:-1])
        roots = np.flatnonzero(top[parent[lower]])
        ends = roots[np.diff(work[lower].cumsum()[roots] // grain, prepend=0) > 0] + 1
        subtrees = np.split(lower, ends)
        self._slices = [
            [_Task(k, subtrees[t], []) for k, t in enumerate(part)]
            for part in _sliced(np.array([work[listed].sum() for listed in subtrees]))
        ]
        for part in (upper[part] for part in _sliced(work[upper])):
            before = [part[max(k - _LOOKAHEAD, 0) : k].tolist() for k in range(len(part))]
            self._slices.append([_Task(k, part[k : k + 1], before[k]) for k in range(len(part))])

    def eliminate(self, threaded: bool) -> None:
        """Unless `threaded`, the tasks run one by one and BLAS may use its own threads."""
        self._run(_Task(0, self._short, []), [threading.Event()])
        for tasks in self._slices:
            self.budget.pulse()
            run = partial(self._run, done=[threading.Event() for _ in tasks])
            if threaded:
                share_out(tasks, run)
            else:
                for task in tasks:
                    run(task._replace(cuts=[]))

    def _run(self, task: _Task, done: list[threading.Event]) -> None:
        """A task of the pipeline ends only after all earlier ones."""
        low, first, nodes = 0, task.number - len(task.cuts), self._state[0]
        try:
            scratch = self._spare_scratch()
            fetch = partial(numeric.eliminate_part, *self._state, scratch, task.listed)
            if task.cuts and first:
                done[first - 1].wait()
            for number, cut in enumerate(task.cuts, first):
                fetch(low, cut, False)
                done[number].wait()
                low = cut
            fetch(low, len(nodes.first), True)
            self._spares.append(scratch)
        finally:
            done[task.number].set()

    def _spare_scratch(self) -> numeric.Scratch:
        try:
            return self._spares.pop()
        except IndexError:
            return numeric.scratch_for(self._state[0])


def _flops_of_each(nodes: Supernodes, updates: Updates) -> np.ndarray:
    """To fetch its updates and factor its panel, with an allowance for handling each entry."""
    heights, widths = np.diff(nodes.row_start), np.diff(nodes.first).astype(float)
    each = (widths[updates.source] + 8) * (heights[updates.source] - updates.offset) * updates.span
    fetching = 2 * np.diff(np.r_[0, each.cumsum()][updates.start])
    return (fetching + (widths + 20) * widths * heights) * (np.diff(updates.short_start) == 0)


def _sliced(work: np.ndarray) -> list[np.ndarray]:
    return np.split(
        np.arange(len(work)), np.flatnonzero(np.diff(work.cumsum() // _SLICE_FLOPS)) + 1
    )


@lean_kernel
def _add_to_parents(parent: np.ndarray, total: np.ndarray) -> None:
    for k in range(len(parent)):
        total[parent[k]] += total[k]
