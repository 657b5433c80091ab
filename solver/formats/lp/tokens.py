"""The words of a CPLEX LP file."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...fields import shown
from ..text import LineError
from ..words import FEW, Block, blocks
from .runs import Stretch, letters_of


class Token(NamedTuple):
    kind: str  # a group of _TOKEN, "section", or "eof"
    text: str  # for a section, a group of _SECTION
    line: int
    start: int = -1  # in the text of its block


_SENSE = re.compile(r"\s*(min|max)(?:imi[sz]e|imum)?(?![^\s:])", re.IGNORECASE)
# A keyword begins a line. Followed by an operator, it is a name after all.
_SECTION = re.compile(
    r"""\s*(?:
        (?P<constraints>(?:subj(?:ect|\.)?\s+to|such\s+that)(?![^\s:])\s*:?|s\.t\.(?!\S)
          | lazy\s+constraints(?![^\s:])\s*(?::|[123]\s*$)?)
      | (?: (?P<constraints_>st\.?|subjectto|suchthat) | (?P<bounds>bounds?) | (?P<end>end)
          | (?P<integer>generals?|gen|integers?) | (?P<binary>binary|binaries|bin)
          | (?P<semi>semi-continuous|semis?) | (?P<sos>sos)
          | (?P<unsupported>user\s+cuts|general\s+constraints|pwlobj)
        ) (?!\S) (?!\s*(?:[-+*^:<>=]|free\b|constraints\b))
    )""",
    re.IGNORECASE | re.VERBOSE,
)
# With a colon these are names of constraints, unless they stand alone.
_HEADING = re.compile(r"\s*(?:(st\.?|s\.t\.|subjectto|suchthat)|bounds?)\s*:\s*$", re.IGNORECASE)
_TYPESET = {"−": "-", "–": "-", "≤": "<=", "≥": ">="}
# A period may begin a name, unless a digit follows it.
_NAME = r"\.*+[^\s\d.+\-*^:<>=\[\]](?:[^\s+\-*^:<>=\[\]]|\[[^\s\[\]^*]*\])*+"
_TOKEN = re.compile(
    rf"""(?P<typeset>[−–≤≥]) | (?P<label>(?:{_NAME}|[\d.][\w.]{{0,254}}+))\s*::?
      | (?P<fortran>[0-9.]++[dD][-+][0-9]++(?!\S))
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<close>\](?:\s*/)?) | (?P<name>{_NAME}) | (?P<implies><?->)
      | (?P<sign>[-+]) | (?P<relation>[<>]=?|=[<>=]?) | (?P<open>\[)
      | (?P<times>\*) | (?P<power>\^) | (?P<other>\S)""",
    re.VERBOSE,
)
_COMMENT = re.compile(r"\\.*")
# Whole words that are one token each.
LABEL_WORD = re.compile(rf"(?![−–≤≥])(?:{_NAME}|[\d.][\w.]{{0,254}}+):")
NAME_WORD = re.compile(rf"(?![−–≤≥]){_NAME}")


class Tokens:
    """One token at a time, or a run of them at once."""

    _letters: bytes  # of the block's words, once a run is sought
    _declined: int  # where the run ends that was last declined

    def __init__(self, data: bytes) -> None:
        self._blocks = blocks(data, lambda text: _COMMENT.sub("", text) if "\\" in text else text)
        self._started, self._in_objective, self._last = False, True, 1
        self._enter(Block("", 1))
        self._stream = self._from(0)

    def __next__(self) -> Token:
        return next(self._stream)

    def take_run(
        self,
        first: Token,
        pattern: re.Pattern[bytes],
        take: Callable[[Stretch], bool],
        infinite: bool,
    ) -> int | None:
        """Offer `take` the run that begins with the latest token. If it is taken, its last line."""
        block = self._block
        if first.start < self._declined or len(block.starts) < 16 * FEW:
            return None
        word = int(block.starts.searchsorted(first.start))
        if word == len(block.starts) or block.starts[word] != first.start:
            return None
        self._letters = self._letters or letters_of(block, self._opens_section)
        match = pattern.match(self._letters, word)
        if match is None or match.end() - word < 3 * FEW:
            return None
        stretch = Stretch.of(block, self._letters, slice(*match.span()), infinite)
        stop = int(block.stops[match.end() - 1])
        if stretch is None or not take(stretch):
            self._declined = stop
            return None
        self._stream = self._from(int(block.line_of(match.end() - 1)), stop)
        return int(stretch.lines[-1])

    def _enter(self, block: Block) -> None:
        self._block, self._letters, self._declined = block, b"", 0
        self._starts, self._ends = block.offsets.tolist(), block.ends.tolist()

    def _opens_section(self, line: int) -> bool:
        span = self._block.text, self._starts[line], self._ends[line]
        return bool(_SECTION.match(*span) or _HEADING.match(*span))

    def _from(self, line: int, position: int | None = None) -> Iterator[Token]:
        while True:
            for k in range(line, len(self._block)):
                number = self._last = self._block.numbers.item(k)
                if position is None:
                    section, length = self._section(self._starts[k], self._ends[k], number)
                    position = self._starts[k] + length
                    if section:
                        yield Token("section", section, number)
                for match in _TOKEN.finditer(self._block.text, position, self._ends[k]):
                    yield _token(match, number)
                position = None
            if (block := next(self._blocks, None)) is None:
                break
            self._enter(block)
            line = 0
        while True:
            yield Token("eof", "", self._last)

    def _section(self, start: int, end: int, number: int) -> tuple[str | None, int]:
        """The section that a line opens, and the length of its keyword."""
        line = self._block.text[start:end]
        if not self._started:
            sense = _SENSE.match(line)
            if sense is None:
                raise LineError(number, f"expected Minimize or Maximize, found {shown(line)}")
            rest = line[sense.end() :].strip()
            if rest.startswith(":") and rest != ":":
                raise LineError(number, "this looks like lp_solve's format; only CPLEX LP is read")
            self._started = True
            return sense[1].lower(), len(line) if rest == ":" else sense.end()
        if (heading := _HEADING.match(line)) and (self._in_objective or not heading[1]):
            if not heading[1]:
                raise LineError(
                    number,
                    f"{shown(line.strip())} could be a section or a name; drop the colon, "
                    "or put the constraint on the same line",
                )
            self._in_objective = False
            return "constraints", len(line)
        if section := _SECTION.match(line):
            self._in_objective = False
            return str(section.lastgroup).rstrip("_"), section.end()
        return None, 0


def _token(match: re.Match[str], line: int) -> Token:
    kind = str(match.lastgroup)
    if kind == "fortran":
        raise LineError(
            line,
            f"{shown(match[0])} could be a number or a sum; write an exponent with E, "
            "or put a space before the sign",
        )
    if kind == "typeset":
        plain = _TYPESET[match[0]]
        return Token("sign" if plain == "-" else "relation", plain, line)
    return Token(kind, match[kind], line, match.start())
