"""The words of a CPLEX LP file."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..validation.fields import shown
from .text import LineError


class Token(NamedTuple):
    kind: str  # a group of _TOKEN, "section", or "eof"
    text: str  # for a section, a group of _SECTION
    line: int


_SENSE = re.compile(r"\s*(min|max)(?:imi[sz]e|imum)?(?![^\s:])", re.IGNORECASE)
# A keyword begins a line. Followed by an operator, it is a name after all.
_SECTION = re.compile(
    r"""\s*(?:
        (?P<constraints>(?:subject\s+to|such\s+that)(?![^\s:])\s*:?|s\.t\.(?!\S))
      | (?: (?P<constraints_>st\.?) | (?P<bounds>bounds?) | (?P<end>end)
          | (?P<integer>generals?|gen|integers?) | (?P<binary>binary|binaries|bin)
          | (?P<semi>semi-continuous|semis?) | (?P<sos>sos)
          | (?P<unsupported>lazy\s+constraints|user\s+cuts|general\s+constraints|pwlobj)
        ) (?!\S) (?!\s*(?:[-+*^:<>=]|free\b|constraints\b))
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_NAME = r"[^\s\d.+\-*^:<>=\[\]](?:[^\s+\-*^:<>=\[\]]|\[[^\s\[\]^*]*\])*+"
_TOKEN = re.compile(
    rf"""(?P<label>(?:{_NAME}|[\d.][\w.]{{0,254}}+))\s*:
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<close>\](?:\s*/)?) | (?P<name>{_NAME}) | (?P<implies><?->)
      | (?P<sign>[-+]) | (?P<relation>[<>]=?|=[<>=]?) | (?P<open>\[)
      | (?P<times>\*) | (?P<power>\^) | (?P<other>\S)""",
    re.VERBOSE,
)


def tokens(text: str) -> Iterator[Token]:
    started, last = False, 1
    for number, line in enumerate(text.split("\n"), 1):
        line = line.partition("\\")[0]
        if not line.strip():
            continue
        last, position = number, 0
        if not started:
            sense = _SENSE.match(line)
            if sense is None:
                raise LineError(number, f"expected Minimize or Maximize, found {shown(line)}")
            if line[sense.end() :].lstrip().startswith(":"):
                raise LineError(number, "this looks like lp_solve's format; only CPLEX LP is read")
            started, position = True, sense.end()
            yield Token("section", sense[1].lower(), number)
        elif section := _SECTION.match(line):
            position = section.end()
            yield Token("section", str(section.lastgroup).rstrip("_"), number)
        for match in _TOKEN.finditer(line, position):
            kind = str(match.lastgroup)
            yield Token(kind, match[kind], number)
    while True:
        yield Token("eof", "", last)
