"""Entries that a file gives twice. They are sought once all are read, which takes no table."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..models.linear_program import Entries

_LONG, _PARTS = 2**14, 16


def keys_of(major: np.ndarray, minor: np.ndarray) -> np.ndarray:
    """One number for each pair of indices from −1, in the pairs' order."""
    keys = major.astype(np.int64)
    keys <<= 32
    keys += minor
    return keys


def repeats(major: np.ndarray, minor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each entry whose pair comes again, and the next entry with that pair, in the pairs' order."""
    if not any(map(_has_repeat, _parts(major, minor))):
        return np.zeros(0, int), np.zeros(0, int)
    keys = keys_of(major, minor)
    order = keys.argsort(kind="stable")
    keys.sort()
    found = (keys[1:] == keys[:-1]).nonzero()[0]
    return order[found], order[found + 1]


def _parts(major: np.ndarray, minor: np.ndarray) -> Iterator[np.ndarray]:
    """The keys of a long list in several parts, so that they never take much memory."""
    if len(major) < _LONG:
        yield keys_of(major, minor)
        return
    share = np.add(major, minor, dtype=np.uint8, casting="unsafe")
    share %= _PARTS
    for part in range(_PARTS):
        chosen = (share == part).nonzero()[0]
        yield keys_of(major[chosen], minor[chosen])


def _has_repeat(keys: np.ndarray) -> bool:
    keys.sort()
    return bool((keys[1:] == keys[:-1]).any())


@dataclass
class LinedEntries(Entries):
    """Entries in the file's order, each with its line."""

    # A byte for each: the lines since the entry before. Longer steps are kept by their entries.
    _steps: bytearray = field(default_factory=bytearray)
    _leaps: dict[int, int] = field(default_factory=dict)
    _latest: int = 0

    def add_at(self, line: int, row: int, col: int, value: float) -> None:
        step, self._latest = line - self._latest, line
        if step > 255:
            self._leaps[len(self._steps)], step = step, 0
        self._steps.append(step)
        self.add(row, col, value)

    def extend_at(
        self, lines: np.ndarray, rows: np.ndarray, cols: np.ndarray, values: np.ndarray
    ) -> None:
        if not len(lines):
            return
        steps, self._latest = np.diff(lines, prepend=self._latest), int(lines[-1])
        leaps = (steps > 255).nonzero()[0]
        self._leaps.update(
            zip((leaps + len(self._steps)).tolist(), steps[leaps].tolist(), strict=True)
        )
        steps[leaps] = 0
        self._steps += steps.astype(np.uint8).tobytes()
        self.extend(rows, cols, values)

    def line(self, entry: int | np.integer) -> int:
        leaps = sum(step for k, step in self._leaps.items() if k <= entry)
        return leaps + int(np.frombuffer(self._steps, np.uint8)[: entry + 1].sum())

    def first_repeat(
        self, *, differing: bool = False, zeros: bool = True
    ) -> tuple[int, int] | None:
        """The first entry that repeats an earlier one, or does so with another value; and that.

        Without `zeros`, an entry of 0 neither repeats nor is repeated.
        """
        if len(self.values) < 2:
            return None
        rows, cols, values = self.views()
        earlier, later = repeats(rows, cols)
        counts = np.ones(len(values) if len(later) else 0, bool)
        if len(later) and not zeros:
            counts = values != 0
            kept = counts.nonzero()[0]
            earlier, later = (kept[each] for each in repeats(rows[kept], cols[kept]))
        if differing:
            later = later[values[earlier] != values[later]]
        if not len(later):
            return None
        k = int(later.min())
        return k, int(((rows == rows[k]) & (cols == cols[k]) & counts).argmax())

    def without_lines(self) -> Entries:
        return Entries(self.rows, self.cols, self.values)
