"""SDPA sparse: minimize cᵀx subject to Σ xᵢFᵢ − F₀ ⪰ 0, with block-diagonal Fᵢ."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.sparse as sp

from ..models import Model
from ..problem import Cone
from ..validation import Limits, make_problem
from ..validation.arrays import from_triplets
from .integers import Integers
from .tables import Lines, Places, Table, open_end_warnings, packed
from .text import LineError, integer, not_continuous, real
from .words import texts

T = TypeVar("T")

_PUNCTUATION = str.maketrans("{}(),", "     ")
# Remarks that may begin with a number: `= 2 blocks`, `(2 blocks)`.
_REMARK = re.compile(r"=.*|\((?<=[ \t]\()\d+ [A-Za-z]{4}.*")
_FIELDS = ("matrix", "block", "row", "column", "value")
# Mixed-integer solvers extend the format with sections that look like comments.
# SCIP-SDP writes `*INTEGER` or `*RANK1`, then `*k` for each variable or block. Others vary that.
_COMMENT = re.compile(r"^[^\S\n]*+\*[* \t]*+(.*)", re.MULTILINE)
_SECTION = re.compile(
    r"(?:(?P<integer>INTEGERS?|BINARY|BINARIES)|RANK[-_ ]?(?:1|ONE))"
    r"(?:[-_ ](?:VARIABLES?|VARS?|BLOCKS?|SECTION))?[*:=\s]*+(?=$|[(#]|x?\d)",
    re.IGNORECASE,
)
_MEMBER = re.compile(r"x?(\d++)(?![.-]\d)")


def read_sdpa(data: bytes, limits: Limits, integers: Integers) -> Model:
    _read_extensions(data, integers)
    lines = Lines(data, '"*#', _without_punctuation)
    warnings = open_end_warnings(data)
    del data  # it is freed once the last line is read

    def count(what: str) -> int:
        return _header(lines, 1, what, lambda word, line: integer(word, line, what, 1))[0]

    n = count("the number of variables")
    limits.check_variables(n, f"line {lines.number}")
    sizes = _header(lines, count("the number of blocks"), "the block sizes", _block_size)
    cones = [Cone("nonneg", -size) if size < 0 else Cone.psd(size) for size in sizes]
    m = sum(cone.dim for cone in cones)
    limits.check_rows(m, f"line {lines.number}")
    c = _header(lines, n, "the objective", real)
    starts = np.cumsum([0] + [cone.dim for cone in cones])
    columns, last = _entries(lines, n, np.array(sizes), starts)
    warnings += _empty_end(last, c, lines.number)
    A, b = _split(columns)
    del columns
    problem = make_problem(np.array(c), A, b, cones)
    readback = _readback(n, sizes, starts.tolist())
    return Model(problem, warnings=warnings, kind="conic_file", readback=readback)


def _without_punctuation(text: str) -> str:
    return (_REMARK.sub("", text) if "=" in text or "(" in text else text).translate(_PUNCTUATION)


def _read_extensions(data: bytes, integers: Integers) -> None:
    """A section that lists nothing is harmless."""
    section, first, listed = None, 1, set()
    for text in texts(data):
        for comment in _COMMENT.finditer(text) if "*" in text else ():
            words = comment[1]
            if heading := _SECTION.match(words):
                section, words = heading, words[heading.end() :]
            if section and (member := _MEMBER.match(words)):
                line = first + text.count("\n", 0, comment.start())
                if not section["integer"]:
                    raise LineError(line, "a rank-one constraint is not convex")
                if (
                    section["integer"].upper().startswith("B")
                ):  # the format defines no bounds for it
                    raise not_continuous(line, f"x{member[1]}")
                integers.admit(line, f"x{member[1]}")
                listed.add(member[1])
        first += text.count("\n")
    integers.count = len(listed)


def _block_size(word: str, line: int) -> int:
    return integer(word, line, "a block size", None)


def _header(lines: Lines, count: int, what: str, parse: Callable[[str, int], T]) -> list[T]:
    """Numbers that may run over several lines, and be followed by a remark."""
    numbers: list[T] = []
    while len(numbers) < count:
        words, wanted = lines.words(what), count - len(numbers)
        numbers += [parse(word, lines.number) for word in words[:wanted]]
        if len(words) > wanted and re.match(r"[-+]?\.?\d", words[wanted]):
            raise LineError(lines.number, f"expected {count} number(s) for {what}, but found more")
    return numbers


def _entries(
    lines: Lines, n: int, sizes: np.ndarray, starts: np.ndarray
) -> tuple[sp.csc_array, int]:
    """Each matrix as a column of the standard form, from F₀ on; and the last that has entries."""
    orders = np.abs(sizes)

    def locate(table: Table) -> Places:
        matrix = table.positions(0, "matrix", 0, n + 1)
        block = table.positions(1, "block", 1, len(sizes))
        i = table.positions(2, "row", 1, orders[block])
        j = table.positions(3, "column", 1, orders[block])
        diagonal = sizes[block] < 0
        table.refuse(
            diagonal & (i != j),
            lambda k: f"block {block[k] + 1} is diagonal, but this entry is not",
        )
        position, factor = packed(i, j)
        table.values *= -factor
        return matrix, starts[block] + np.where(diagonal, i, position), i < j

    matrices, rows, values = lines.table(None, _FIELDS, "the sparse SDPA format").placed(locate)
    columns = from_triplets(rows, matrices, values, (int(starts[-1]), n + 1))
    return columns, int(matrices.max(initial=0))


def _empty_end(last: int, c: list[float], line: int) -> list[str]:
    """The format has no end mark, and JuMP writes nothing for a variable that it does not use."""
    if last == len(c):
        return []
    if not last or any(c[last:]):
        raise LineError(line, f"the file is cut short: matrix {len(c)} has no entries")
    return [
        f"line {line}: no matrix after number {last} has entries, so the later variables are "
        "unused; check that the file is not cut short"
    ]


def _split(columns: sp.csc_array) -> tuple[sp.csc_array, np.ndarray]:
    """A and b."""
    (m, width), k = columns.shape, columns.indptr[1]
    b = np.zeros(m)
    b[columns.indices[:k]] = columns.data[:k]
    parts = columns.data[k:], columns.indices[k:], columns.indptr[1:] - k
    return sp.csc_array(parts, shape=(m, width - 1)), b


def _readback(n: int, sizes: list[int], starts: list[int]) -> dict[str, Any]:
    blocks = [(f"block{k + 1}", size, starts[k]) for k, size in enumerate(sizes)]
    diagonal = [np.arange(start, start - size) for _, size, start in blocks if size < 0]
    rows = np.concatenate([np.zeros(0, int), *diagonal]).astype(np.int32)
    return {
        "variables.labels": [["x{}", 1, n]],
        "variables.rows": np.full(n, -1, np.int32),
        "variables.factors": np.ones(n, np.int8),
        "variables.matrices": [],
        "constraints.labels": [[name + "[{}]", 1, -size] for name, size, _ in blocks if size < 0],
        "constraints.rows": rows,
        "constraints.factors": np.ones(len(rows), np.int8),
        "constraints.matrices": [list(block) for block in blocks if block[1] > 0],
    }
