"""The header of an AMPL .nl file, and its body as tokens, whether that is text or binary."""

import math
import re
import struct
from collections.abc import Iterable
from typing import NamedTuple, NoReturn, Protocol

import numpy as np

from ...errors import InputError
from ...fields import shown
from ...models.statement import RELAXATION_HINT
from ...problem import NO_BOUND
from ..integers import Integers
from ..text import LineError, integer, real
from ..words import FEW, Block, among, blocks, reals

HEADER_LINES = 10
_LEAST_FIELDS = (3, 2, 2, 2, 2, 2, 2, 2, 5)
_NUMBERS = {"n": "d", "l": "i", "s": "h"}  # the keys of constants, with their binary forms
_LIMIT_WORDS = np.array([3, 2, 2, 1, 2, -1])  # in a record, by its kind
_NO_LIMITS = np.zeros((0, 2))
_COMMENT = re.compile("#.*")

Pairs = tuple[list[int], list[float]]


class Header(NamedTuple):
    title: str  # the first line
    counts_line: int
    last_line: int
    variables: int
    constraints: int
    objectives: int
    defined: int  # variables that stand for an expression
    entries: int  # of the Jacobian and of the objectives' gradients
    big_endian: bool


def read_header(source: Iterable[str], forms: str, integers: Integers) -> Header:
    """Refuses what we do not solve. The file must begin with one of the letters in `forms`."""
    lines, places = [], []
    for line_text in source:
        lines.append(line_text)
        if line_text.partition("#")[0].strip():
            places.append(len(lines))
        if len(places) == HEADER_LINES:
            break
    title = lines[places[0] - 1].strip() if places else ""
    if not title.lower().startswith(tuple(forms)):
        fault = f"an .nl file begins with g, or with b if it is binary, not {shown(title)}"
        raise LineError(places[0] if places else 1, fault)
    if len(places) < HEADER_LINES:
        last = len(lines) + lines[-1].endswith("\n")
        raise LineError(last, f"the file ends within its header of {HEADER_LINES} lines")
    words = {k: lines[k - 1].partition("#")[0].split() for k in places[1:]}
    rows = [[integer(word, k, "a count") for word in row] for k, row in words.items()]
    for line, row, least in zip(words, rows, _LEAST_FIELDS, strict=True):
        if len(row) < least:
            raise LineError(line, f"expected at least {least} counts, found {len(row)}")
    for line, count, what in (
        (places[1], sum(rows[0][5:6]), "logical constraints"),
        (places[2], sum(rows[1][2:3]), "complementarity constraints"),
        (places[5], rows[4][1], "imported functions"),
    ):
        if count:
            raise LineError(line, f"the model has {what} ({count:,}), which are not supported")
    integers.count = sum(rows[5])  # a binary variable's bounds stand with the others
    if integers.count and not integers.relax:
        fault = f"integer or binary variables ({integers.count:,}), which are not supported"
        raise LineError(places[6], f"the model has {fault}{RELAXATION_HINT}")
    n, m, objectives = rows[0][:3]
    defined, entries, big_endian = sum(rows[8]), sum(rows[6][:2]), rows[4][2:3] == [2]
    return Header(title, places[1], places[-1], n, m, objectives, defined, entries, big_endian)


class Tokens(Protocol):
    def key(self) -> str:
        """The character that opens the next record, or "" at the end."""

    def record(self) -> None:
        """Go on to a record that has no key."""

    def pairs(self, most: int, bound: int) -> Pairs:
        """As many of the next records as are plainly an index below `bound` and a finite number."""

    def limits(self, most: int) -> np.ndarray:
        """The lower and upper limit in as many of the next records as are plainly such."""

    def skip_numbers(self, most: int) -> int:
        """Pass over as many of the next records as are plainly a whole number, and count them."""

    def integer(self) -> int: ...

    def operator(self) -> int: ...

    def real(self, key: str = "n") -> float: ...

    def name(self) -> str: ...

    def fail(self, message: str) -> NoReturn:
        """Raise an error that names the place."""


class TextTokens:
    """A record is a line."""

    def __init__(self, data: bytes, header: Header) -> None:
        self._blocks = blocks(data, lambda text: _COMMENT.sub("", text) if "#" in text else text)
        self._last, self._number = data.count(b"\n") + 1, 0
        self._words: list[str] = []
        self._enter(Block("", 1))
        while self._number < header.last_line:
            self._line()

    def _enter(self, block: Block) -> None:
        self._lines, self._numbers, self._at = block.lines, block.numbers.tolist(), 0
        self._table, counts = _numeric(block)
        kinds = self._table[0].clip(0, 5).astype(np.int64)
        is_short = (block.stops - block.starts)[block.firsts] == 1
        self._indices = self._table[0].clip(0, 2**31).astype(np.int64).tolist()
        self._values, self._pairs_end = self._table[1].tolist(), _run_ends(counts == 2)
        self._singles_end = _run_ends(counts == 1)
        is_sound = (abs(self._table[1:]) < NO_BOUND).all(axis=0)
        self._limits_end = _run_ends((counts == _LIMIT_WORDS[kinds]) & is_short & is_sound)

    def _take_to(self, end: int) -> None:
        if end > self._at:
            self._at, self._number = end, self._numbers[end - 1]

    def limits(self, most: int) -> np.ndarray:
        start = self._at
        self._take_to(min(start + most, self._limits_end[start]))
        if self._at == start:
            return _NO_LIMITS
        kinds, first, second = self._table[:, start : self._at]
        lower = np.where(kinds % 2 == 0, first, -math.inf)
        upper = np.where(kinds == 0, second, np.where(kinds % 3 == 1, first, math.inf))
        return np.column_stack((lower, upper))

    def skip_numbers(self, most: int) -> int:
        start = self._at
        self._take_to(min(start + most, self._singles_end[start]))
        return self._at - start

    def _line(self) -> str:
        if self._at == len(self._lines):
            if (block := next(self._blocks, None)) is None:
                self._number = self._last
                return ""
            self._enter(block)
        self._number = self._numbers[self._at]
        self._at += 1
        return self._lines[self._at - 1].strip()

    def pairs(self, most: int, bound: int) -> Pairs:
        start = self._at
        end = min(start + most, self._pairs_end[start])
        indices = self._indices[start:end]
        if not indices or max(indices) >= bound:
            return [], []
        self._take_to(end)
        return indices, self._values[start:end]

    def key(self) -> str:
        line = self._line()
        self._words = line[1:].split()
        return line[:1]

    def record(self) -> None:
        self._words = self._line().split()

    def name(self) -> str:
        if not self._words:
            is_last = self._number >= self._last
            self.fail("the file is cut short" if is_last else "a number is missing")
        return self._words.pop(0)

    def integer(self) -> int:
        word = self.name()
        if word.isascii() and word.isdigit() and len(word) < 19:
            return int(word)
        return integer(word, self._number, "a whole number", None)

    operator = integer

    def real(self, key: str = "n") -> float:
        return real(self.name(), self._number, infinite=True)

    def fail(self, message: str) -> NoReturn:
        raise LineError(self._number, message)


def _numeric(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """For each line its three finite numbers, and how many it has: 0 if it is any other line."""
    table, counts = np.zeros((3, len(block))), block.counts
    counts = counts * (among(block.leads[block.firsts], "0123456789") & (counts <= 3))
    for k in range(3):
        if len(block) < FEW or (found := reals(block.run(counts > k).field(k))) is None:
            return table, 0 * counts
        table[k, counts > k] = found
    return table, counts * ((table[0] == np.floor(table[0])) & (table[0] < 2**31))


def _run_ends(holds: np.ndarray) -> list[int]:
    """From each line on, the first for which this does not hold."""
    others = np.append(np.where(holds, len(holds), np.arange(len(holds))), len(holds))
    return np.minimum.accumulate(others[::-1])[::-1].tolist()


class BinaryTokens:
    def __init__(self, data: bytes, start: int, header: Header) -> None:
        self._data, self._at, order = data, start, ">" if header.big_endian else "<"
        self._operator_key = "s" if header.title[0] in "zZ" else "l"
        self._formats = {key: struct.Struct(order + code) for key, code in _NUMBERS.items()}
        self._pair = np.dtype(f"{order}i4,{order}f8")

    def key(self) -> str:
        self._at += 1
        return self._data[self._at - 1 : self._at].decode("latin-1")

    def record(self) -> None:
        pass

    def pairs(self, most: int, bound: int) -> Pairs:
        count = min(most, (len(self._data) - self._at) // self._pair.itemsize)
        if count > 1:
            records = np.frombuffer(self._data, self._pair, count, self._at)
            indices, values = records["f0"].tolist(), records["f1"].tolist()
            if min(indices) >= 0 and max(indices) < bound and math.isfinite(sum(values)):
                self._at += records.nbytes
                return indices, values
        return [], []

    def limits(self, most: int) -> np.ndarray:
        return _NO_LIMITS  # records differ in length, so each must be read to find the next

    def skip_numbers(self, most: int) -> int:
        count = min(most, (len(self._data) - self._at) // 4)
        self._at += 4 * count
        return count

    def name(self) -> str:
        if not 0 <= (length := self.integer()) <= len(self._data) - self._at:
            self.fail("the file is cut short")
        self._at += length
        return self._data[self._at - length : self._at].decode("latin-1")

    def integer(self) -> int:
        return int(self.real("l"))

    def operator(self) -> int:
        return int(self.real(self._operator_key))

    def real(self, key: str = "n") -> float:
        format = self._formats[key]
        if self._at + format.size > len(self._data):
            self.fail("the file is cut short")
        self._at += format.size
        (value,) = format.unpack_from(self._data, self._at - format.size)
        if value != value:
            self.fail(f"expected a number, found {shown(value)}")
        return float(value)

    def fail(self, message: str) -> NoReturn:
        raise InputError(f"byte {min(self._at, len(self._data))}: {message}")
