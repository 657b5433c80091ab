"""Lines of numbers, as SDPA and CBF files hold them: read at once, blamed one by one."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .text import LineError, real


class Table(NamedTuple):
    indices: np.ndarray  # a row for each field but the last
    values: np.ndarray
    lines: np.ndarray

    def refuse(self, faulty: np.ndarray, message: Callable[[int], str]) -> None:
        if faulty.any():
            k = int(faulty.argmax())
            raise LineError(int(self.lines[k]), message(k))

    def positions(self, field: int, what: str, first: int, count: int | np.ndarray) -> np.ndarray:
        """One field, which counts `count` things from `first`, as positions from 0."""
        given, counts = self.indices[field], np.broadcast_to(count, self.values.shape)
        self.refuse(
            (given < first) | (given >= first + counts) | (given != np.floor(given)),
            lambda k: (
                f"there is no {what} {given[k]:.15g}: {counts[k]} are declared, "
                f"numbered from {first}"
            ),
        )
        return given.astype(np.int64) - first

    def distinct(self, key: np.ndarray, upper: np.ndarray | None = None) -> np.ndarray:
        """Which entries to keep. A repeat is refused, unless it mirrors an equal entry."""
        order = np.argsort(key, kind="stable")
        repeats = np.flatnonzero(key[order[1:]] == key[order[:-1]])
        earlier, later = order[repeats], order[repeats + 1]
        kept = np.ones(len(key), bool)
        kept[later] = False
        mirrors = np.zeros(len(repeats), bool)
        if upper is not None:
            equal = self.values[earlier] == self.values[later]
            mirrors = equal & (upper[earlier] != upper[later]) & kept[earlier]
        if not mirrors.all():
            k = mirrors.argmin()
            raise LineError(
                int(self.lines[later[k]]),
                f"this entry is already given on line {self.lines[earlier[k]]}",
            )
        return kept


class Lines:
    """The lines of a file that are neither blank nor comments, and a position among them."""

    def __init__(self, text: str, comment: str) -> None:
        lines = [line.strip() for line in text.split("\n")]
        self.numbers = [k for k, line in enumerate(lines, 1) if line and line[0] not in comment]
        self.lines = [lines[k - 1] for k in self.numbers]
        self.position = 0
        self._comment = comment

    @property
    def left(self) -> int:
        return len(self.lines) - self.position

    @property
    def number(self) -> int:
        """Of the line that was taken last."""
        return self.numbers[self.position - 1] if self.position else 1

    def _need(self, count: int, what: str) -> None:
        if count > self.left:
            last = self.numbers[-1] if self.numbers else 1
            raise LineError(last, f"the file is cut short: it ends before {what}")

    def words(self, what: str) -> list[str]:
        self._need(1, what)
        self.position += 1
        line = self.lines[self.position - 1]
        for mark in self._comment:
            line = line.partition(mark)[0]
        return line.split()

    def table(self, count: int, fields: tuple[str, ...], what: str) -> Table:
        self._need(count, f"the last of the {count} entries of {what}")
        span = slice(self.position, self.position + count)
        rows = np.zeros((0, len(fields)))
        if count:
            with suppress(ValueError):
                rows = np.loadtxt(self.lines[span], ndmin=2, comments=None)
        if rows.shape != (count, len(fields)) or not np.isfinite(rows).all():
            rows = np.array([self._row(fields, what) for _ in range(count)])
        self.position = span.stop
        return Table(rows[:, :-1].T, rows[:, -1], np.array(self.numbers[span], np.int64))

    def _row(self, fields: tuple[str, ...], what: str) -> list[float]:
        words = self.words(what)
        if len(words) != len(fields):
            hint = "; the file is cut short" if not self.left and len(words) < len(fields) else ""
            raise LineError(
                self.number,
                f"an entry of {what} has {len(fields)} numbers ({', '.join(fields)}), "
                f"but this line has {len(words)}{hint}",
            )
        return [real(word, self.number) for word in words]


def open_end_warnings(text: str) -> list[str]:
    """Without an end mark, a cut within the last number looks like a missing line end."""
    if text[-1].isspace():
        return []
    line = text.count("\n") + 1
    return [f"line {line}: the file stops without a line end; check that it is not cut short"]


def triangle(order: int) -> int:
    return order * (order + 1) // 2


def packed(i: np.ndarray, j: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where entries of either triangle stand in a `psd` cone's rows, and their factors."""
    low, high = np.minimum(i, j), np.maximum(i, j)
    return high * (high + 1) // 2 + low, np.where(i == j, 1.0, math.sqrt(2))
