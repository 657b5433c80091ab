"""The CPLEX LP format, for linear and convex quadratic programs."""

import math
import re
from collections.abc import Callable
from functools import partial

import numpy as np

from ...fields import shown
from ...models import Model
from ...models.linear_program import Entries, LinearProgram, append, view
from ...models.linear_rows import compile_program
from ...validation import Limits
from ..integers import Integers
from ..text import LineError, real
from ..words import Names, are_new, coded
from .mistakes import TYPED_TERMS, Slips
from .runs import BOUNDS, CONSTRAINTS, PRODUCTS, TERMS, Stretch
from .tokens import LABEL_WORD, NAME_WORD, Token, Tokens

_DISCRETE = {"integer": "integer", "binary": "binary", "semi": "semi-continuous"}
_INFINITY = ("inf", "infinity")
_REVERSED = {"<": ">", ">": "<", "=": "="}
# New names that need a closer look.
_DOUBTFUL = re.compile(r"inf|infinity|nan|\([^)]*|.*;", re.IGNORECASE)


def read_lp(data: bytes, limits: Limits, integers: Integers) -> Model:
    handed = [_Parser(data, integers)]
    del data  # it is freed once the last line is read
    return compile_program(handed.pop().parse(), limits)


class _Parser:
    def __init__(self, data: bytes, integers: Integers) -> None:
        self.program, self._integers = LinearProgram(), integers
        self._discrete: dict[str, set[int]] = {section: set() for section in _DISCRETE}
        self._names = Names(self.program.variables)
        self._tokens = Tokens(data)
        self._next = next(self._tokens)
        self._line = 1  # of the token taken last
        self._labels: list[str | None] = []
        self._label_lines: dict[str, int] = {}
        self._slips = Slips(self.program)

    def parse(self) -> LinearProgram:
        self.program.sense = "max" if self._take("section", "Minimize").text == "max" else "min"
        self._accept("label")
        terms, self.program.offset = self._expression(objective=True)
        np.add.at(view(self.program.c), view(terms.cols), view(terms.values))
        self._slips.in_objective = terms.cols[:TYPED_TERMS]
        del terms
        while (section := self._take("section", "a sign or a section").text) != "end":
            if section == "unsupported":
                raise LineError(self._line, "this section is not supported")
            while self._next.kind not in ("section", "eof"):
                self._statement(section)
        if self._next.kind != "eof":
            raise LineError(self._next.line, "there is more after End")
        self._name_constraints()
        self._slips.warn()
        self._relax()
        return self.program

    def _statement(self, section: str) -> None:
        if section == "constraints":
            if not self._run(CONSTRAINTS, self._constraint_run):
                self._constraint()
        elif section == "bounds":
            if not self._run(BOUNDS, self._bound_run, infinite=True):
                self._bound()
        elif section in _DISCRETE:
            self._integers.admit(self._next.line, self._next.text, _DISCRETE[section])
            self._discrete[section].add(self._variable())
        else:
            raise LineError(self._next.line, "special ordered sets are not supported")

    def _run(
        self, pattern: re.Pattern[bytes], take: Callable[[Stretch], bool], infinite: bool = False
    ) -> bool:
        """Whether a run begins at the next token, and was taken."""
        line = self._tokens.take_run(self._next, pattern, take, infinite)
        if line is not None:
            self._line, self._next = line, next(self._tokens)
        return line is not None

    def _accept(self, kind: str) -> Token | None:
        if self._next.kind != kind:
            return None
        token, self._next = self._next, next(self._tokens)
        self._line = token.line
        return token

    def _take(self, kind: str, what: str) -> Token:
        token = self._accept(kind)
        if token is None:
            raise self._unexpected(what)
        return token

    def _unexpected(self, what: str) -> LineError:
        kind, text, line, _ = self._next
        if kind == "eof":
            return LineError(line, "the file is cut short: it has no End line")
        if kind == "implies":
            return LineError(line, "indicator constraints are not supported")
        found = "a new section" if kind == "section" else shown(text)
        return LineError(line, f"expected {what}, found {found}")

    def _sign(self) -> float:
        sign = 1.0
        while token := self._accept("sign"):
            sign = -sign if token.text == "-" else sign
        return sign

    def _number(self, infinite: bool = False) -> float | None:
        if infinite and self._next.text.lower() in _INFINITY and self._accept("name"):
            return math.inf
        token = self._accept("number")
        if token and self._next.kind == "name" and self._next.text[0] == ",":
            raise LineError(token.line, "a number has a comma; the decimal mark is a point")
        return None if token is None else real(token.text, token.line, infinite=infinite)

    def _limit(self) -> float:
        sign, value = self._sign(), self._number(infinite=True)
        if value is None:
            raise self._unexpected("a number (variables belong on the left side)")
        return sign * value

    def _relation(self) -> str:
        text = self._take("relation", "a sign, <=, >= or =").text
        return "<" if "<" in text else ">" if ">" in text else "="

    def _variable(self) -> int:
        name = self._take("name", "a variable").text
        if name.lower() in (*_INFINITY, "nan") or name[0] == "/":
            raise LineError(self._line, f"{shown(name)} cannot be a coefficient or a variable")
        column = self.program.variables.get(name)
        if column is not None:
            return column
        if name[0] == "(" and ")" not in name:
            raise LineError(self._line, "the LP format has no parentheses; multiply them out")
        if name[-1] == ";":
            raise LineError(self._line, "lines do not end with ';' in the CPLEX LP format")
        self._slips.first_lines.append(self._line)
        return self.program.add_variable(name)

    def _variables(self, stretch: Stretch, places: np.ndarray) -> np.ndarray | None:
        """The columns of a run's variables. Nothing may decline the run after this."""
        names = stretch.words[places]
        cols = self._names.find(names, -1)
        unknown = (cols < 0).nonzero()[0]
        new = list(dict.fromkeys(names[unknown].tolist()))
        if not all(map(NAME_WORD.fullmatch, new)) or any(map(_DOUBTFUL.fullmatch, new)):
            return None
        self.program.add_variables(new)
        cols[unknown] = coded(names[unknown].tolist(), self.program.variables, -1)
        firsts = unknown[np.unique(cols[unknown], return_index=True)[1]]
        append(self._slips.first_lines, stretch.lines[places[firsts]])
        return cols

    def _expression(self, objective: bool = False) -> tuple[Entries, float]:
        """A sum of terms, and as entries of the next row, and its constant."""
        terms, row = Entries(), len(self._labels)
        constant = 0.0
        more = self._next.kind not in ("section", "relation")
        while more:
            sign = self._sign()
            if self._accept("open"):
                self._quadratic(sign, objective)
            else:
                value = self._number(infinite=not objective and not terms.values)
                if value is not None and not self._accept("times") and self._next.kind != "name":
                    constant += sign * value
                elif value == math.inf:
                    raise LineError(self._line, "a coefficient must be finite")
                else:
                    terms.add(row, self._variable(), sign if value is None else sign * value)
            if self._next.kind == "sign":
                self._run(TERMS, partial(self._term_run, terms))
            more = self._next.kind == "sign"
        return terms, constant

    def _term_run(self, terms: Entries, stretch: Stretch) -> bool:
        places = stretch.places("v")
        if (cols := self._variables(stretch, places)) is None:
            return False
        terms.extend(np.full(len(cols), len(self._labels)), cols, stretch.coefficients(places))
        return True

    def _product_run(self, products: Entries, stretch: Stretch) -> bool:
        places = stretch.places("v")
        if (cols := self._variables(stretch, places)) is None:
            return False
        firsts = (stretch.letters[places - 1] != ord("t")).nonzero()[0]
        seconds = firsts + (stretch.letters[places[firsts] + 1] == ord("t"))
        products.extend(cols[firsts], cols[seconds], stretch.coefficients(places[firsts]))
        return True

    def _quadratic(self, outer_sign: float, objective: bool) -> None:
        products = Entries()
        while not (close := self._accept("close")):
            if products.values and self._next.kind != "sign":
                raise self._unexpected("a sign or ]")
            if self._run(PRODUCTS, partial(self._product_run, products)):
                continue
            sign, value = self._sign(), self._number()
            first = second = self._variable()
            if self._accept("times"):
                second = self._variable()
            elif self._take("power", "^ 2 or * and a variable") and self._number() != 2:
                raise LineError(self._line, "the only power is ^ 2")
            products.add(first, second, sign if value is None else sign * value)
        divided = close.text.endswith("/")
        if not divided and self._next.kind == "name" and self._next.text in ("/", "/2"):
            divided = True  # on the next line
            if self._take("name", "/").text == "/" and self._number() != 2:
                raise LineError(self._line, "expected / 2")
        elif divided and self._number() != 2:
            raise LineError(self._line, "expected / 2")
        if objective and not divided:  # readers disagree on whether the halving is then implied
            raise LineError(close.line, "the objective's quadratic part must end with ] / 2")
        rows, cols, values = products.views()
        values = outer_sign * values / (2 if divided else 1)
        if objective:
            self.program.P.extend(rows, cols, values * np.where(rows == cols, 2, 1))
        else:
            self.program.add_constraint_products(len(self._labels), rows, cols, values)

    def _constraint(self) -> None:
        label = self._accept("label")
        if label and self._label_lines.get(label.text):
            first = self._label_lines[label.text]
            raise LineError(label.line, f"the name {shown(label.text)} is taken on line {first}")
        if label:
            self._label_lines[label.text] = label.line
        known = len(self.program.product_owners)
        terms, constant = self._expression()
        relation = self._relation()
        if terms.values or len(self.program.product_owners) > known:
            limits = [(relation, self._limit())]
        else:  # a limit comes first, as in 1 <= x + y <= 3, or the left side is empty
            limits = [(_REVERSED[relation], constant)]
            if self._next.kind in ("section", "relation"):
                raise self._unexpected("a number or a variable")
            terms, constant = self._expression()
            if self._next.kind == "relation":
                limits.append((self._relation(), self._limit()))
                if limits[1][0] != relation or relation == "=":
                    raise LineError(self._line, "a range needs two <= or two >=")
        if self._next.line == self._line and self._next.kind not in ("label", "eof"):
            raise self._unexpected("the end of the constraint (variables belong on the left side)")
        lower = max((v - constant for r, v in limits if r != "<"), default=-math.inf)
        upper = min((v - constant for r, v in limits if r != ">"), default=math.inf)
        self._labels.append(label.text if label else None)
        self.program.row_lower.append(lower)
        self.program.row_upper.append(upper)
        self.program.A.rows += terms.rows
        self.program.A.cols += terms.cols
        self.program.A.values += terms.values

    def _constraint_run(self, stretch: Stretch) -> bool:
        places, relations, labelled = map(stretch.places, "vrl")
        words = stretch.words[labelled].tolist()
        names = "\n".join([*words, ""]).split(":\n")[:-1]
        if not all(map(LABEL_WORD.fullmatch, words)) or not are_new(names, self._label_lines):
            return False
        if (cols := self._variables(stretch, places)) is None:
            return False
        rows = len(self._labels) + relations.searchsorted(places)
        self.program.A.extend(rows, cols, stretch.coefficients(places))
        limits, directions = stretch.limits(relations), stretch.directions(relations)
        append(self.program.row_lower, np.where(directions < 0, -math.inf, limits))
        append(self.program.row_upper, np.where(directions > 0, math.inf, limits))
        labels = np.full(len(relations), None)
        labels[relations.searchsorted(labelled)] = np.fromiter(names, object)
        self._labels += labels.tolist()
        self._label_lines.update(zip(names, stretch.lines[labelled].tolist(), strict=True))
        return True

    def _bound(self) -> None:
        limits = []
        if self._next.kind != "name" or self._next.text.lower() in _INFINITY:
            value = self._limit()
            limits.append((_REVERSED[self._relation()], value))
        known = len(self.program.variables)
        column = self._variable()
        if column == known:
            self._slips.first_in_bounds.append(column)
        if not limits and self._next.text.lower() == "free" and self._accept("name"):
            limits = [(">", -math.inf), ("<", math.inf)]
        elif not limits or self._next.kind == "relation":
            limits.append((self._relation(), self._limit()))
        if len(limits) == 2 and {relation for relation, _ in limits} != {"<", ">"}:
            raise LineError(self._line, "a pair of bounds needs two <= or two >=")
        for relation, value in limits:
            if relation != "<":
                self.program.lower[column] = value
                self._slips.lower_given.append(column)
            if relation != ">":
                self.program.upper[column] = value

    def _bound_run(self, stretch: Stretch) -> bool:
        places, known = stretch.places("v"), len(self.program.variables)
        bounds = stretch.bounds(places)
        if bounds is None or (cols := self._variables(stretch, places)) is None:
            return False
        self._slips.first_in_bounds += range(known, len(self.program.variables))
        for own, given in zip((self.program.lower, self.program.upper), bounds, strict=True):
            view(own)[cols[~np.isnan(given)]] = given[~np.isnan(given)]
        append(self._slips.lower_given, cols[~np.isnan(bounds[0])])
        return True

    def _name_constraints(self) -> None:
        for row, label in enumerate(self._labels):
            name = label or f"c{row + 1}"
            while label is None and name in self._label_lines:
                name += "_"
            self.program.constraints[name] = row

    def _relax(self) -> None:
        binary = list(self._discrete["binary"])
        lower, upper = view(self.program.lower), view(self.program.upper)
        lower[binary], upper[binary] = lower[binary].clip(min=0), upper[binary].clip(max=1)
        self._integers.count = len(self._discrete["integer"].union(binary))
