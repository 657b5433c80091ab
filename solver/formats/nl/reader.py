"""AMPL's .nl format, text and binary, as in D. M. Gay's "Writing .nl Files"."""

import io
import math
import re

import numpy as np

from ...errors import InputError
from ...fields import shown
from ...models import Model
from ...models.nonlinear import model_of
from ...nonlinear.builder import GraphBuilder, Operand
from ...problem import NO_BOUND
from ...program import NonlinearProgram
from ...validation import Limits
from ..integers import Integers
from ..tables import open_end_warnings
from .advice import Advice
from .expressions import ExpressionReader
from .tokens import HEADER_LINES, BinaryTokens, Header, TextTokens, Tokens, read_header

_BINARY_HEADER = re.compile(rb"[bBzZ][ \d][^\n]*\n(?:[ \t]*\d[^\n]*\n){%d}" % (HEADER_LINES - 1))
_NAME = re.compile(r"#\s*problem\s+(?!unknown\s*$)(\S.*)")  # Pyomo's word for no name


def is_binary_nl(data: bytes) -> bool:
    return _BINARY_HEADER.match(data) is not None


def read_binary_nl(data: bytes, limits: Limits, integers: Integers) -> Model[NonlinearProgram]:
    match = _BINARY_HEADER.match(data)
    assert match
    lines = match[0].decode("latin-1").split("\n")
    header = read_header(lines, "bz", integers)
    tokens = BinaryTokens(data, match.end(), header)
    return _Segments(header, tokens, len(data), limits).model()


def read_nl(data: bytes, limits: Limits, integers: Integers) -> Model[NonlinearProgram]:
    header = read_header(map(bytes.decode, io.BytesIO(data)), "g", integers)
    segments = _Segments(header, TextTokens(data, header), len(data), limits)
    warnings = open_end_warnings(data)
    del data  # it is freed once the last line is read
    model = segments.model()
    model.warnings.extend(warnings)
    return model


class _Segments:
    """The constraints are functions 0 to m − 1, and the objectives follow."""

    def __init__(self, header: Header, tokens: Tokens, size: int, limits: Limits) -> None:
        n, m, place = header.variables, header.constraints, f"line {header.counts_line}"
        limits.check_variables(n, place)
        limits.check_rows(m + header.objectives, place)
        if not n:
            raise InputError(f"{place}: the model has no variables")
        if n + m + header.objectives > size:  # each has a record of its own
            raise InputError(
                f"{place}: the file is too short for so many variables and constraints"
            )
        self._header, self._tokens, self._builder = header, tokens, GraphBuilder(n)
        self._reader = ExpressionReader(tokens, self._builder, n)
        self._nonlinear: dict[int, Operand] = {}
        self._linear: dict[int, Operand] = {}
        self._limits: dict[str, np.ndarray] = {} if m else {"r": np.zeros((0, 2))}
        self._start, self._entries, self._maximizes = np.full(n, np.nan), 0, False
        self._advice = Advice(header, tokens)

    def model(self) -> Model[NonlinearProgram]:
        header, builder, m = self._header, self._builder, self._header.constraints
        while key := self._tokens.key():
            self._segment(key)
        self._check_whole()
        parts = [(self._nonlinear.get(k, 0.0), self._linear.get(k, 0.0)) for k in range(m + 1)]
        graph = builder.graph([builder.sum(pair, (1.0, 1.0)) for pair in parts])
        lower, upper = np.vstack((self._limits["r"], self._limits["b"])).T
        name = _NAME.search(header.title)
        program = NonlinearProgram(
            graph, lower, upper, self._start,
            tuple(f"_svar[{k + 1}]" for k in range(header.variables)),
            tuple(f"_scon[{k + 1}]" for k in range(m)),
            "max" if self._maximizes else "min", name[1].strip() if name else None,
            self._advice.start_z(self._maximizes), self._advice.scales,
        )  # fmt: skip
        model = model_of(program)
        if header.objectives > 1:
            model.warnings.append(
                f"The file has {header.objectives} objectives; the first is used."
            )
        return model

    def _check_whole(self) -> None:
        header = self._header
        for missing, what in (
            ("b" not in self._limits, "the variables' bounds (segment b) are"),
            ("r" not in self._limits, "the constraints' limits (segment r) are"),
            (len(self._nonlinear) < header.constraints + header.objectives, "a C or O segment is"),
            (self._entries < header.entries, "some of the linear terms (segments J and G) are"),
        ):
            if missing:
                self._tokens.fail(f"the file is cut short: {what} missing")

    def _segment(self, key: str) -> None:
        tokens, header = self._tokens, self._header
        if key in "CO":
            function = self._function(key == "O", self._nonlinear)
            if key == "O" and tokens.integer() and function == header.constraints:
                self._maximizes = True
            self._nonlinear[function] = self._reader.expression()
        elif key in "JG":
            function, count = self._function(key == "G", self._linear), tokens.integer()
            self._linear[function], self._entries = self._terms(count), self._entries + count
        elif key == "V":
            index = self._index(header.variables + header.defined, "defined variable")
            if index < header.variables or index in self._reader.defined:
                tokens.fail(f"variable {index} is already defined")
            count, _ = tokens.integer(), tokens.integer()
            parts = self._terms(count), self._reader.expression()
            self._reader.defined[index] = self._builder.sum(parts, (1.0, 1.0))
        elif key in "rb":
            count = header.constraints if key == "r" else header.variables
            self._limits[key] = self._ranges(count)
        elif key == "x":
            for _ in range(tokens.integer()):
                tokens.record()
                index = self._index(header.variables, "variable")
                self._start[index] = self._reader.finite()
        elif key == "d":
            self._advice.read_duals()
        elif key == "S":
            self._advice.read_suffix()
        elif key in "kK":
            self._skip_column_counts()
        else:
            tokens.fail(f"expected the start of a segment, found {shown(key)}")

    def _skip_column_counts(self) -> None:
        tokens = self._tokens
        count = tokens.integer()
        while count > 0:
            if not (skipped := tokens.skip_numbers(count)):
                tokens.record()
                tokens.real("l")
            count -= skipped or 1

    def _index(self, count: int, what: str) -> int:
        if not 0 <= (index := self._tokens.integer()) < count:
            self._tokens.fail(f"there is no {what} {index}")
        return index

    def _function(self, is_objective: bool, known: dict[int, Operand]) -> int:
        m, what = self._header.constraints, "objective" if is_objective else "constraint"
        index = self._index(self._header.objectives if is_objective else m, what)
        if index + m * is_objective in known:
            self._tokens.fail(f"{what} {index} has this segment twice")
        return index + m * is_objective

    def _terms(self, count: int) -> Operand:
        terms: list[Operand] = []
        weights: list[float] = []
        while len(terms) < count:
            indices, values = self._tokens.pairs(count - len(terms), self._header.variables)
            terms += indices
            weights += values
            if not indices:  # an unusual record, or the first of a new block
                self._tokens.record()
                terms.append(self._reader.variable())
                weights.append(self._reader.finite())
        return self._builder.sum(terms, weights)

    def _ranges(self, count: int) -> np.ndarray:
        ranges, done = np.empty((count, 2)), 0
        while done < count:
            found = self._tokens.limits(count - done)
            ranges[done : done + (len(found) or 1)] = found if len(found) else self._range()
            done += len(found) or 1
        return ranges

    def _range(self) -> tuple[float, float]:
        tokens = self._tokens
        if (kind := tokens.key()) not in ("0", "1", "2", "3", "4"):
            faults = {"": "the file is cut short", "5": "complementarity is not supported"}
            tokens.fail(faults.get(kind, f"expected a kind of limit, 0 to 4, found {shown(kind)}"))
        lower = tokens.real() if kind in "024" else -math.inf
        upper = tokens.real() if kind in "01" else lower if kind == "4" else math.inf
        if lower >= NO_BOUND or upper <= -NO_BOUND:
            tokens.fail("no value meets an infinite limit on that side")
        return lower, upper
