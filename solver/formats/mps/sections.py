"""What the lines of each MPS section mean."""

import math
from array import array
from collections.abc import Callable, Iterator
from functools import partial
from itertools import compress

import numpy as np

from ...fields import shown, suggestion
from ...models.linear_program import LinearProgram, doubles, view
from ...problem import NO_BOUND
from ...validation.arrays import from_triplets
from ...validation.quadratic import AsymmetryError, symmetric
from ..integers import Integers
from ..repeats import LinedEntries, keys_of
from ..text import LineError, real
from ..words import Names
from .cones import ConeSections, QuadraticRow

OBJECTIVE, DROPPED = -1, -2
_DISCRETE = {"BV": "binary", "LI": "integer", "UI": "integer"}
_DISCRETE |= {"SC": "semi-continuous", "SI": "semi-integer"}
ROW_TYPES = ("E", "L", "G")
VALUED = ("UP", "LO", "FX")
BOUNDS = (*VALUED, "FR", "MI", "PL")
_SENSES = ("MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE")


def _column_of(variables: dict[str, int], name: str, line: int) -> int:
    if name not in variables:
        hint = suggestion(name, variables)
        raise LineError(line, f"the variable {shown(name)} is not in COLUMNS{hint}")
    return variables[name]


class MpsSections:
    """Each method takes the fields and the number of one line."""

    def __init__(self, integers: Integers, is_quadratic: Callable[[], bool]) -> None:
        self.program, self._integers = LinearProgram(), integers
        # Pyomo leaves a variable out of COLUMNS if it has only quadratic terms.
        self._is_quadratic = is_quadratic
        self._first_in_bounds: dict[str, int] = {}
        self.rows: dict[str, int] = {}
        self.row_names, self.variable_names = Names(self.rows), Names(self.program.variables)
        self.objective: str | None = None
        self.sense_comment: int | None = None
        self._objective_line = 0
        self._sense_given = False
        self.types = bytearray()  # of each constraint, as a position in ROW_TYPES
        self.within_markers, self.latest_column = False, ""
        self.marked: set[int] = set()  # integer variables between markers
        self._discrete: set[int] = set()  # those that a bound makes integer
        self.latest_sets: dict[str, str] = {}
        self.sets: dict[str, str] = {}
        self._ignored_sets: set[tuple[str, str]] = set()
        self._warnings: list[tuple[int, str]] = []
        self.costs, self.coefficients = LinedEntries(), LinedEntries()
        self._vectors = {"RHS": doubles(), "RANGES": doubles()}
        self.bounds = LinedEntries()  # a row is a position in BOUNDS
        self.triangle, self.matrix = LinedEntries(), LinedEntries()
        self.quadratic_row: QuadraticRow | None = None  # the one that is being read
        self._quadratic_rows: dict[str, QuadraticRow] = {}
        self.cones = ConeSections(partial(_column_of, self.program.variables))

    def is_starred_data(self, words: list[str], section: str) -> bool:
        """Whether an indented line that begins with * holds a name, and not a comment."""
        if section in ("COLUMNS", "RHS", "RANGES"):
            return len(words) in (2, 3, 4, 5) and words[0] != "*" and words[-2] in self.rows
        return words[0] in self.program.variables

    def without_remark(self, words: list[str]) -> list[str]:
        """A field that begins with $ starts a remark, unless it is a name."""
        for k, word in enumerate(words[2:], 2):
            if word[0] == "$" and word not in self.rows and word not in self.program.variables:
                return words[:k]
        return words

    def outside(self, words: list[str], line: int) -> None:
        raise LineError(line, f"expected a section such as ROWS, found {shown(' '.join(words))}")

    def sense(self, words: list[str], line: int) -> None:
        word = " ".join(words).upper()
        if word not in _SENSES:
            raise LineError(line, f"OBJSENSE is MIN or MAX, but this is {shown(word)}")
        if self._sense_given and not word.startswith(self.program.sense.upper()):
            raise LineError(line, "OBJSENSE is given as both MIN and MAX")
        self.program.sense = "min" if word.startswith("MIN") else "max"
        self._sense_given = True

    def objective_name(self, words: list[str], line: int) -> None:
        if self.rows:
            raise LineError(line, "OBJNAME must come before ROWS")
        self.objective, self._objective_line = " ".join(words), line

    def row(self, words: list[str], line: int) -> None:
        if len(words) != 2 or words[0].upper() not in ("N", "E", "L", "G"):
            found = shown(" ".join(words))
            raise LineError(line, f"a row is a type (N, E, L or G) and a name, but this is {found}")
        kind, name = words[0].upper(), words[1]
        if name in self.rows:
            raise LineError(line, f"the row {shown(name)} is declared twice")
        if kind != "N":
            self.rows[name] = len(self.types)
            self.types.append(ROW_TYPES.index(kind))
        elif self.objective in (None, name):
            self.objective, self.rows[name] = name, OBJECTIVE
        else:
            self.rows[name] = DROPPED

    def _pairs(self, words: list[str], line: int, infinite: bool) -> Iterator[tuple[int, float]]:
        for k in range(len(words) % 2, len(words), 2):
            row = self.rows.get(words[k])
            if row is None:
                hint = suggestion(words[k], self.rows)
                raise LineError(line, f"the row {shown(words[k])} is not in ROWS{hint}")
            value = real(words[k + 1], line, infinite=infinite)
            if row != DROPPED:
                yield row, value

    def _variable(self, name: str, line: int) -> int:
        return _column_of(self.program.variables, name, line)

    def column(self, words: list[str], line: int) -> None:
        if len(words) not in (3, 5):
            raise LineError(
                line,
                "expected a variable and one or two pairs of a row and a value, "
                f"found {shown(' '.join(words))}",
            )
        if words[1].strip("'\"").upper() == "MARKER" and words[1] not in self.rows:
            marker = words[2].strip("'\"").upper()
            if marker not in ("INTORG", "INTEND"):
                raise LineError(line, f"the marker {shown(marker)} is not supported")
            self.within_markers = marker == "INTORG"
            return
        self.latest_column = words[0]
        column = self.program.variables.get(words[0])
        if column is None:
            column = self.program.add_variable(words[0])
        if self.within_markers:
            self._integers.admit(line, words[0])
            self.marked.add(column)
        for row, value in self._pairs(words, line, infinite=False):
            (self.costs if row == OBJECTIVE else self.coefficients).add_at(line, row, column, value)

    def _in_first_set(self, section: str, name: str, line: int) -> bool:
        """A file may hold alternative sets, of which the first counts. A blank name repeats."""
        name = self.latest_sets[section] = name or self.latest_sets.get(section, "")
        if not name or self.sets.setdefault(section, name) == name:
            return True
        if (section, name) not in self._ignored_sets and len(self._ignored_sets) < 10:
            self._ignored_sets.add((section, name))
            used = f"only the first, {shown(self.sets[section])}, is used"
            self._warnings.append((line, f"the {section} set {shown(name)} is ignored; {used}"))
        return False

    def vector(self, section: str) -> array:
        """The value of the objective and then of each constraint, or NaN."""
        given = self._vectors[section]
        if missing := len(self.types) + 1 - len(given):
            given += array("d", [math.nan]) * missing
        return given

    def _vector(self, section: str, words: list[str], line: int) -> None:
        if not 2 <= len(words) <= 5:
            raise LineError(line, f"a line of {section} has one or two pairs of a row and a value")
        pairs = list(self._pairs(words, line, infinite=True))
        if self._in_first_set(section, words[0] if len(words) % 2 else "", line):
            given = self.vector(section)
            for row, value in pairs:
                if math.isnan(given[row + 1]):
                    given[row + 1] = value
                elif given[row + 1] != value:
                    raise LineError(line, f"this row already has another value in {section}")
                if row == OBJECTIVE and math.isinf(value):
                    raise LineError(line, "the objective's constant must be finite")

    def right_hand_side(self, words: list[str], line: int) -> None:
        self._vector("RHS", words, line)

    def range(self, words: list[str], line: int) -> None:
        self._vector("RANGES", words, line)

    def bound(self, words: list[str], line: int) -> None:
        program, kind, rest = self.program, words[0].upper(), words[1:]
        if kind not in BOUNDS and kind not in _DISCRETE:
            raise LineError(line, f"unknown bound {shown(words[0])}{suggestion(kind, BOUNDS)}")
        valued = kind in VALUED
        if not (2 if valued else 1) <= len(rest) <= 3:
            raise LineError(line, "a bound is a type, a set's name, a variable and a value")
        if len(rest) == 2:  # a set and a variable, or a variable and a value
            if valued and rest[0] not in program.variables and rest[1] in program.variables:
                raise LineError(line, f"the {kind} bound of {shown(rest[1])} has no value")
            takes_value = valued or kind in ("LI", "UI", "SC", "SI")
            has_set = rest[0] not in program.variables or (
                not takes_value and rest[1] in program.variables
            )
            has_set = has_set and not valued
        else:
            has_set = len(rest) == 3
        name = rest[1] if has_set else rest[0]
        if name not in program.variables and self._is_quadratic():
            program.add_variable(name)
            self._first_in_bounds[name] = line
        column = self._variable(name, line)
        if kind in _DISCRETE:
            self._integers.admit(line, name, _DISCRETE[kind])
            self._discrete.add(column)
        if kind in ("LI", "UI"):
            if len(rest) < 2 + has_set:
                raise LineError(line, f"the {kind} bound of {shown(name)} has no value")
            kind = "LO" if kind == "LI" else "UP"
        value = real(rest[-1], line, infinite=True) if kind in VALUED else math.inf
        if self._in_first_set("BOUNDS", rest[0] if has_set else "", line):
            for each, limit in (("LO", 0.0), ("UP", 1.0)) if kind == "BV" else ((kind, value),):
                self.bounds.add_at(line, BOUNDS.index(each), column, limit)

    def _quadratic(self, words: list[str], line: int, whole: bool) -> None:
        if len(words) not in (3, 5):
            raise LineError(line, "a quadratic entry is two variables and a value")
        if (entries := self.quadratic_entries(whole)) is None:
            raise LineError(line, "the file has both QUADOBJ and QMATRIX")
        i = self._variable(words[0], line)
        for name, word in zip(words[1::2], words[2::2], strict=True):
            j = self._variable(name, line)
            row, col = (i, j) if whole or i < j else (j, i)
            entries.add_at(line, row, col, real(word, line))

    def quadratic_entries(self, whole: bool) -> LinedEntries | None:
        """Those of the open section. None if the objective's were given in the other way."""
        if self.quadratic_row:
            return self.quadratic_row.entries
        own, other = (self.matrix, self.triangle) if whole else (self.triangle, self.matrix)
        return None if other.values else own

    def open_quadratic_row(self, name: str, whole: bool, line: int) -> None:
        if name not in self.rows:
            hint = suggestion(name, self.rows)
            raise LineError(line, f"the row {shown(name)} is not in ROWS{hint}")
        if self.rows[name] == OBJECTIVE:
            raise LineError(line, "QCMATRIX is for constraints; the objective's matrix is QMATRIX")
        if name in self._quadratic_rows:
            raise LineError(line, f"the row {shown(name)} already has a quadratic part")
        self.quadratic_row = self._quadratic_rows[name] = QuadraticRow(whole)

    def quadratic_row_entry(self, words: list[str], line: int) -> None:
        self._quadratic(words, line, bool(self.quadratic_row and self.quadratic_row.is_whole))

    def triangle_entry(self, words: list[str], line: int) -> None:
        self._quadratic(words, line, whole=False)

    def matrix_entry(self, words: list[str], line: int) -> None:
        self._quadratic(words, line, whole=True)

    def _name(self, column: int) -> str:
        return shown([*self.program.variables][column])

    def first_repeat(self) -> LineError | None:
        """Among the lines so far. It comes before any fault that stopped the reading."""
        taken = "{name} already has a value in this row, on line {line}"
        given = "this entry is already on line {line}"
        faults = []
        for entries, message in (
            (self.costs, taken),
            (self.coefficients, taken),
            (self.triangle, given + "; QUADOBJ lists one triangle, and QMATRIX both"),
            (self.matrix, given),
        ):
            # SCIP lists a variable in a quadratic row once more, with a 0.
            if repeat := entries.first_repeat(zeros=message != taken):
                later, first = repeat
                about = {"name": self._name(entries.cols[later]), "line": entries.line(first)}
                faults.append(LineError(entries.line(later), message.format(**about)))
        return min(faults, key=lambda fault: fault.line, default=None)

    def finish(self) -> LinearProgram:
        program = self.program
        if self.objective is not None and self.rows.get(self.objective) != OBJECTIVE:
            raise LineError(self._objective_line, f"{shown(self.objective)} is not an N row")
        self._note_repeated_bound()
        program.warnings += (f"line {line}: {text}" for line, text in sorted(self._warnings))
        if self.sense_comment and not self._sense_given:
            program.sense = "max"
            program.warnings.append(
                f"line {self.sense_comment}: the objective is maximized, as this comment says"
            )
        is_free = np.fromiter(self.rows.values(), np.int32) < 0
        for name in [*compress(self.rows, is_free.tolist())]:
            del self.rows[name]
        program.constraints = self.rows
        np.add.at(view(program.c), view(self.costs.cols), view(self.costs.values))
        program.A, program.P = self.coefficients.without_lines(), self.triangle.without_lines()
        self._set_row_limits()
        self._set_bounds()
        if self.matrix.values:
            self._add_whole_matrix()
        for name, quadratic in self._quadratic_rows.items():
            if name in program.constraints:
                quadratic.add_to(program, program.constraints[name])
        self.cones.add_to(program)
        self._check_first_in_bounds()
        self._relax()
        return program

    def _check_first_in_bounds(self) -> None:
        if not self._first_in_bounds:
            return
        program = self.program
        used = {*program.P.rows, *program.P.cols, *program.products.rows, *program.products.cols}
        for name, line in self._first_in_bounds.items():
            if program.variables[name] not in used:
                del program.variables[name]
                self._variable(name, line)

    def _relax(self) -> None:
        self._integers.count = len(self.marked | self._discrete)
        if self.marked and (binary := sorted(self.marked.difference(self.bounds.cols))):
            view(self.program.upper)[binary] = 1.0
            others = f" (and so for {len(binary) - 1} more)" if len(binary) > 1 else ""
            self.program.warnings.append(
                f"{self._name(binary[0])} is integer and has no bounds, so it lies in [0, 1]"
                f"{others}, as in CPLEX; a PL bound lifts that"
            )

    def _set_row_limits(self) -> None:
        is_equal, at_most, _ = (np.frombuffer(self.types, np.uint8) == k for k in range(3))
        sides, span = view(self.vector("RHS")), view(self.vector("RANGES"))[1:]
        sides[np.isnan(sides)] = 0.0
        self.program.offset, value = 0.0 - float(sides[0]), sides[1:]
        if self.program.offset:
            self.program.warnings.append(
                f"the objective row has a right-hand side of {sides[0]:.15g}, so "
                f"{-sides[0]:.15g} is added to the objective, as in CPLEX; GLPK adds "
                f"{sides[0]:.15g} instead"
            )
        is_plain, downward = np.isnan(span), at_most | (is_equal & (span < 0))
        width = np.where(abs(span) < NO_BOUND, abs(span), math.inf)
        with np.errstate(invalid="ignore"):  # ∞ − ∞ is refused later, as a limit out of reach
            below = np.where(is_plain, -math.inf, value - width)
            above = np.where(is_plain, np.where(is_equal, value, math.inf), value + width)
        self.program.row_lower = doubles(np.where(downward, below, value))
        self.program.row_upper = doubles(np.where(downward, value, above))

    def _note_repeated_bound(self) -> None:
        """Readers disagree on which counts."""
        bounds = self.bounds
        if repeat := bounds.first_repeat(differing=True):
            later, first = repeat
            text = (
                f"{self._name(bounds.cols[later])} has another {BOUNDS[bounds.rows[later]]} bound"
                f" on line {bounds.line(first)}; where a bound is repeated, the last one counts"
            )
            self._warnings.append((bounds.line(later), text))

    def _set_bounds(self) -> None:
        kinds, cols, values = self.bounds.views()
        lower, upper = view(self.program.lower), view(self.program.upper)
        below = np.array([kind in ("LO", "FX", "FR", "MI") for kind in BOUNDS])[kinds]
        above = np.array([kind in ("UP", "FX", "FR", "PL") for kind in BOUNDS])[kinds]
        lower[cols[below]] = np.where(kinds < len(VALUED), values, -math.inf)[below]
        upper[cols[above]] = values[above]
        freed = upper < 0
        freed[cols[below]] = False
        if count := int(freed.sum()):
            lower[freed] = -math.inf
            first = cols[freed[cols].argmax()]
            line = self.bounds.line(np.flatnonzero(cols == first)[-1])
            others = f" (and so for {count - 1} more)" if count > 1 else ""
            self.program.warnings.append(
                f"line {line}: {self._name(first)} has a "
                f"negative upper bound and no lower one, so it is not bounded below{others}"
            )

    def _add_whole_matrix(self) -> None:
        fault = (
            "QMATRIX lists both triangles, but this entry has no equal mirror; QUADOBJ lists one"
        )
        (rows, cols, values), line_of = self.matrix.views(), self.matrix.line
        keys, mirrors = keys_of(rows, cols), keys_of(cols, rows)
        keys.sort()
        alone = (keys.take(keys.searchsorted(mirrors), mode="clip") != mirrors) & (values != 0)
        if alone.any():
            raise LineError(line_of(alone.argmax()), fault)
        del keys, mirrors
        whole = from_triplets(rows, cols, values, (len(self.program.variables),) * 2)
        try:
            P = symmetric(whole, self.program.warnings).tocoo()
        except AsymmetryError as error:
            i, j = error.entry
            raise LineError(line_of(((rows == i) & (cols == j)).argmax()), fault) from None
        upper = P.row <= P.col
        self.program.P.extend(P.row[upper], P.col[upper], P.data[upper])
