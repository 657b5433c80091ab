"""MPS and QPS files, free or fixed: cut into sections and fields."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from ...fields import shown, suggestion
from ...models import Model
from ...models.linear_program import LinearProgram
from ...models.linear_rows import compile_program
from ...validation import Limits
from ..integers import Integers
from ..text import LineError
from ..words import FEW, Block, among, blocks, coded, last_line
from .runs import RUN_TAKERS
from .sections import MpsSections

_SECTIONS = (
    *("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"),
    *("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "CSECTION", "LAZYCONS", "ENDATA"),
)
_UNSUPPORTED = {
    "SOS": "special ordered sets",
    "SETS": "special ordered sets",
    "INDICATORS": "indicator constraints",
    "GENCONS": "general constraints",
    "PWLOBJ": "piecewise-linear objectives",
    "USERCUTS": "user cuts",
}
_HEADERS = {*_SECTIONS, *_UNSUPPORTED, "OBJSENS"}
_NAMED = {"QSECTION", "QCMATRIX", "CSECTION"}
_WITH_ARGUMENT = {"OBJSENSE", "OBJSENS", "OBJNAME", *_NAMED}
_QUADRATIC = re.compile(rb"QCMATRIX|QUADOBJ")
_ONE_WORD_LINES = ("OBJSENSE", "OBJSENS", "OBJNAME", "CSECTION")
_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))
_FIXED_GAPS = (0, 3, 12, 13, 22, 23, 36, 37, 38, 47, 48)
_SENSE_COMMENT = re.compile(r"\s*\*SENSE:\s*MAX", re.IGNORECASE)  # as PuLP writes it

LineTaker = Callable[[list[str], int], None]


def read_mps(data: bytes, limits: Limits, integers: Integers) -> Model:
    handed = [_free_or_fixed(data, integers)]
    del data  # neither the text nor the program is held while the problem is built
    return compile_program(handed.pop(), limits)


def _free_or_fixed(data: bytes, integers: Integers) -> LinearProgram:
    """Names with spaces need the fixed columns. The reading that got further knows the fault."""
    faults = []
    for fixed in (False, True):
        try:
            return _Reader(data, fixed, integers).program()
        except LineError as error:
            faults.append(
                LineError(*error.args)
            )  # without the frames, which hold all that was read
    raise max(faults, key=lambda fault: fault.line)


def _fixed_fields(line: str, words: list[str], number: int) -> list[str]:
    line = line.expandtabs().rstrip()
    if len(words) > 2 and words[-2].upper() == "'MARKER'":
        return words[-3:]
    for start in (14, 39):
        if line[start : start + 1] == "$":
            line = line[:start]
    # Columns 73 to 80 were for a card's number.
    if line[61:72].strip() or any(line[k : k + 1].strip() for k in _FIXED_GAPS):
        raise LineError(number, "a field stands outside the columns of the fixed MPS format")
    return [field for start, end in _FIXED_FIELDS if (field := line[start:end].strip())]


def _join_fixed_fields(block: Block) -> np.ndarray:
    """Make one word of each field. Returns the lines on which a word lies in no field."""
    offsets = block.offsets.repeat(block.counts)
    field_at = np.full(_FIXED_FIELDS[-1][1] + 1, -1)
    for k, (start, end) in enumerate(_FIXED_FIELDS):
        field_at[start:end] = k
    first, last = (
        field_at.take(at - offsets, mode="clip") for at in (block.starts, block.stops - 1)
    )
    astray = block.line_of(np.flatnonzero((first < 0) | (first != last) | among(block.leads, "$")))
    tabbed = block.ends.searchsorted(np.flatnonzero(block.codes == ord("\t")))
    block.join(np.r_[False, (first[1:] == first[:-1]) & (offsets[1:] == offsets[:-1])])
    return np.r_[astray, tabbed[tabbed < len(block)]]


def _groups(block: Block, fixed: bool) -> Iterator[tuple[list[int] | np.ndarray, bool]]:
    """The lines in order, and whether they are a run of plain data. Plain comments are left out."""
    if len(block) < 4 * FEW:
        yield list(range(len(block))), False
        return
    heads, indented = block.leads[block.firsts], block.starts[block.firsts] > block.offsets
    is_comment = (heads == ord("*")) & ~indented & ~among(block.codes[block.offsets + 1], "sS")
    odd = (block.counts == 1) | among(heads, "*#")
    flush = np.flatnonzero(~indented & ~odd)
    keywords = map(str.upper, block.words[block.firsts[flush]].tolist())
    odd[flush] = coded(keywords, dict.fromkeys(_HEADERS, 1), 0)
    marked = np.flatnonzero(among(block.leads, "$'"))  # remarks and markers
    owners = block.line_of(marked)
    odd[owners[marked - block.firsts[owners] >= 2]] = True
    odd |= among(heads, "Nn") & (block.stops - block.starts == 1)[block.firsts]  # free rows
    if fixed:
        odd[_join_fixed_fields(block)] = True
        odd |= block.counts == 1
    lines = np.flatnonzero(~is_comment)
    odd = odd[lines]
    cuts = [0, *(np.flatnonzero(odd[1:] != odd[:-1]) + 1).tolist(), len(lines)]
    for start, end in pairwise(cuts):
        yield lines[start:end], end - start >= FEW and not odd[start]


class _Reader:
    def __init__(self, data: bytes, fixed: bool, integers: Integers) -> None:
        self._data, self._fixed, self._last = data, fixed, last_line(data) or 1
        self._sections = MpsSections(integers, cache(lambda: bool(_QUADRATIC.search(data))))
        self._section, self._end = "", 0  # the line of ENDATA

    def program(self) -> LinearProgram:
        fault = None
        try:
            self._read()
        except LineError as error:
            fault = LineError(*error.args)
        repeat = self._sections.first_repeat()
        if repeat and repeat.line < self._last:
            raise repeat
        if fault:
            raise fault
        if not self._end:
            raise LineError(self._last, "the file is cut short: it has no ENDATA line")
        return self._sections.finish()

    def _read(self) -> None:
        take: LineTaker = self._sections.outside
        for block in blocks(self._data):
            for lines, is_run in _groups(block, self._fixed):
                take_run = RUN_TAKERS.get(self._section) if is_run else None
                if take_run and take_run(self._sections, block.run(lines)):
                    continue
                spans = (
                    each[lines].tolist() for each in (block.offsets, block.ends, block.numbers)
                )
                for start, end, number in zip(*spans, strict=True):
                    take = self._line(block.text[start:end], number, take)

    def _line(self, line: str, number: int, take: LineTaker) -> LineTaker:
        """Returns what takes in the next line. A fault in the last one is put down to a cut."""
        sections, section, words = self._sections, self._section, line.split()
        if self._end:
            _refuse_sequel(words, line, number, self._end)
            return take
        if words[0][0] == "*" and (line[0] == "*" or not sections.is_starred_data(words, section)):
            if not section and _SENSE_COMMENT.match(line):
                sections.sense_comment = number
            return take
        if line[0] == "#" and (words[0] == "#" or not sections.rows):
            return take
        keyword, is_flush = words[0].upper(), not line[0].isspace()
        if is_flush or len(words) == 1 or section in ("", "NAME") or keyword in _NAMED:
            is_member = section == "CSECTION" and words[0] in sections.program.variables
            if _is_header(keyword, words, sections) and (is_flush or not is_member):
                self._section, self._end = keyword, number if keyword == "ENDATA" else 0
                return take if self._end else _open(keyword, line, number, sections)
            if len(words) == 1 and section not in _ONE_WORD_LINES:
                if number == self._last:
                    return take
                hint = suggestion(keyword, _SECTIONS)
                raise LineError(number, f"unknown section {shown(words[0])}{hint}")
        if self._fixed and not section.startswith("OBJ"):
            words = _fixed_fields(line, words, number) or words
            if section == "COLUMNS" and len(words) in (2, 4) and line.expandtabs()[:12].isspace():
                words = [sections.latest_column, *words] if sections.latest_column else words
        elif "$" in line:
            words = sections.without_remark(words)
        try:
            take(words, number)
        except LineError:
            if number < self._last:
                raise
        return take


def _is_header(keyword: str, words: list[str], sections: MpsSections) -> bool:
    """Data lines may begin in the first column too, and with a name that is also a keyword."""
    if keyword not in _HEADERS:
        return False
    if keyword == "NAME":
        return not sections.rows
    if keyword == "CSECTION":
        return words[0] not in sections.program.variables
    if keyword in ("QCMATRIX", "QSECTION") and " ".join(words[1:]) in sections.rows:
        return True
    return len(words) == 1 or (len(words) == 2 and keyword in _WITH_ARGUMENT)


def _open(keyword: str, line: str, number: int, sections: MpsSections) -> LineTaker:
    """Take in a section's header, and return what takes in its lines."""
    argument = line.strip()[len(keyword) :].strip()
    if keyword == "QCMATRIX" or (
        keyword == "QSECTION" and argument not in ("", sections.objective)
    ):
        sections.open_quadratic_row(argument, keyword == "QCMATRIX", number)
        return sections.quadratic_row_entry
    if keyword in ("QUADOBJ", "QSECTION", "QMATRIX"):
        sections.quadratic_row = None
    if keyword == "CSECTION":
        sections.cones.open(argument.split(), number)
        return sections.cones.member
    if keyword in _UNSUPPORTED:
        raise LineError(number, f"{keyword}: {_UNSUPPORTED[keyword]} are not supported")
    if keyword == "NAME":
        sections.program.name = argument or None
        return sections.outside
    take = {
        "OBJSENSE": sections.sense,
        "OBJSENS": sections.sense,
        "OBJNAME": sections.objective_name,
        "ROWS": sections.row,
        "LAZYCONS": sections.row,
        "COLUMNS": sections.column,
        "RHS": sections.right_hand_side,
        "RANGES": sections.range,
        "BOUNDS": sections.bound,
        "QUADOBJ": sections.triangle_entry,
        "QSECTION": sections.triangle_entry,
        "QMATRIX": sections.matrix_entry,
    }[keyword]
    if argument and keyword.startswith("OBJ"):
        take(argument.split(), number)
    return take


def _refuse_sequel(words: list[str], line: str, number: int, end: int) -> None:
    """Some writers put the quadratic part after a first ENDATA; it must not be lost in silence."""
    if words[0].upper() in _HEADERS - {"ENDATA"} and (len(words) == 1 or not line[0].isspace()):
        raise LineError(number, f"{words[0]} stands after the ENDATA of line {end}")
