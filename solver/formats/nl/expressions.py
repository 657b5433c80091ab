"""The expressions of an AMPL .nl file, which are written with each operator first."""

import math
import sys
from collections.abc import Callable
from functools import partial, reduce

from ...fields import shown
from ...nonlinear.builder import GraphBuilder, Operand
from .tokens import Tokens

_FUNCTIONS = {
    13: "floor", 15: "abs", 37: "tanh", 38: "tan", 39: "sqrt", 40: "sinh", 41: "sin", 43: "log",
    44: "exp", 45: "cosh", 46: "cos", 47: "atanh", 49: "atan", 50: "asinh", 51: "asin",
    52: "acosh", 53: "acos",
}  # fmt: skip
_UNSUPPORTED = {
    56: "precision", 57: "round", 58: "trunc", 59: "count", 60: "numberof", 61: "numberof",
    62: "atleast", 63: "atmost", 65: "if with strings", 66: "exactly", 74: "alldiff",
}  # fmt: skip
_LISTED, _PIECEWISE = -1, 64  # the count of arguments follows; a piecewise linear term
_INFINITE = sys.float_info.max  # which compares alike, and can be stored
# The infinite constants that each operator may take: min, max and the comparisons.
_INFINITIES = {
    11: [math.inf],
    12: [-math.inf],
    **{code: [-math.inf, math.inf] for code in (22, 23, 24, 28, 29, 30)},
}
Operation = Callable[..., Operand]


def _operations(builder: GraphBuilder) -> dict[int, tuple[int, Operation]]:
    """For each of the format's codes, the count of arguments and what makes the node."""
    less, equal, choose = (partial(builder.apply, name) for name in ("less", "equal", "if"))

    def minus(a: Operand, b: Operand) -> Operand:
        return builder.sum((a, b), (1.0, -1.0))

    def total(*terms: Operand) -> Operand:
        return builder.sum(terms, (1.0,) * len(terms))

    def negation(a: Operand) -> Operand:
        return equal(a, 0.0)

    def both(a: Operand, b: Operand) -> Operand:
        return choose(a, negation(negation(b)), 0.0)

    def either(a: Operand, b: Operand) -> Operand:
        return choose(a, 1.0, negation(negation(b)))

    def ceiling(a: Operand) -> Operand:
        return builder.scaled(-1.0, builder.apply("floor", builder.scaled(-1.0, a)))

    def whole_quotient(a: Operand, b: Operand) -> Operand:
        ratio = builder.apply("quotient", a, b)
        return choose(less(ratio, 0.0), ceiling(ratio), builder.apply("floor", ratio))

    def extreme(choose: Operation, idle: float, *terms: Operand) -> Operand:
        return choose(*([term for term in terms if term != idle] or terms))

    def logistic(a: Operand) -> Operand:
        """By exp(−|a|), which cannot overflow."""
        is_negative = less(a, 0.0)
        small = builder.apply("exp", choose(is_negative, a, builder.scaled(-1.0, a)))
        return builder.quotient(choose(is_negative, small, 1.0), total(small, 1.0))

    def signed_power(a: Operand, p: Operand) -> Operand:
        sign = choose(less(a, 0.0), -1.0, 1.0)
        return builder.product(sign, builder.power(builder.product(sign, a), p))

    return {code: (1, partial(builder.apply, name)) for code, name in _FUNCTIONS.items()} | {
        0: (2, total),
        1: (2, minus),
        2: (2, builder.product),
        3: (2, builder.quotient),
        4: (2, lambda a, b: minus(a, builder.product(b, whole_quotient(a, b)))),
        5: (2, builder.power),
        6: (2, lambda a, b: builder.maximum(minus(a, b), 0.0)),
        11: (_LISTED, partial(extreme, builder.minimum, _INFINITE)),
        12: (_LISTED, partial(extreme, builder.maximum, -_INFINITE)),
        14: (1, ceiling),
        16: (1, partial(builder.scaled, -1.0)),
        20: (2, either),
        21: (2, both),
        22: (2, less),
        23: (2, lambda a, b: negation(less(b, a))),
        24: (2, equal),
        28: (2, lambda a, b: negation(less(a, b))),
        29: (2, lambda a, b: less(b, a)),
        30: (2, lambda a, b: negation(equal(a, b))),
        34: (1, negation),
        35: (3, choose),
        42: (1, partial(builder.logarithm, 10)),
        48: (2, partial(builder.apply, "atan2")),
        54: (_LISTED, total),
        55: (2, whole_quotient),
        70: (_LISTED, lambda *terms: reduce(both, terms, 1.0)),
        71: (_LISTED, lambda *terms: reduce(either, terms, 0.0)),
        72: (3, choose),
        73: (2, lambda a, b: equal(negation(a), negation(b))),
        76: (2, builder.power),
        77: (1, lambda a: builder.power(a, 2.0)),
        78: (2, builder.power),
        79: (1, logistic),
        80: (2, signed_power),
    }


class ExpressionReader:
    def __init__(self, tokens: Tokens, builder: GraphBuilder, variables: int) -> None:
        self._tokens, self._builder, self._variables = tokens, builder, variables
        self._operations = _operations(builder)
        self.defined: dict[int, Operand] = {}

    def variable(self) -> Operand:
        index = self._tokens.integer()
        if 0 <= index < self._variables:
            return index
        if index not in self.defined:
            self._tokens.fail(f"there is no variable {index}, or it is not yet defined")
        return self.defined[index]

    def finite(self) -> float:
        if not math.isfinite(value := self._tokens.real()):
            self._tokens.fail("expected a finite number")
        return value

    def expression(self) -> Operand:
        """With a stack of its own, since a sum may be nested once for each of its terms."""
        tokens = self._tokens
        pending: list[tuple[int, int, Operation, list[Operand]]] = []
        while True:
            key = tokens.key()
            if key == "o":
                code = tokens.operator()
                pending.append((code, *self._operation(code), []))
                continue
            user = pending[-1][0] if pending else -1
            value = self.variable() if key == "v" else self._constant(key, user)
            while pending:
                _, count, operation, arguments = pending[-1]
                arguments.append(value)
                if len(arguments) < count:
                    break
                value = operation(*arguments)
                pending.pop()
            else:
                return value

    def _constant(self, key: str, user: int) -> float:
        if key in ("n", "l", "s"):
            if math.isfinite(value := self._tokens.real(key)):
                return value
            if value not in _INFINITIES.get(user, ()):
                self._tokens.fail("expected a finite number")
            return math.copysign(_INFINITE, value)
        if key in ("f", "h"):
            self._tokens.fail("imported functions and strings are not supported")
        if not key:
            self._tokens.fail("the file is cut short")
        self._tokens.fail(f"expected an operator, a variable or a number, found {shown(key)}")

    def _operation(self, code: int) -> tuple[int, Operation]:
        if code == _PIECEWISE:
            return 2 * self._count(), self._piecewise
        if code not in self._operations:
            name = f" ({_UNSUPPORTED[code]})" if code in _UNSUPPORTED else ""
            self._tokens.fail(f"the operator o{code}{name} is not supported")
        count, operation = self._operations[code]
        return self._count() if count == _LISTED else count, operation

    def _count(self) -> int:
        self._tokens.record()
        if (count := self._tokens.integer()) < 1:
            self._tokens.fail(f"expected a count of 1 or more, found {count}")
        return count

    def _piecewise(self, *operands: Operand) -> Operand:
        """Slopes with the breakpoints between them, and then the argument. It is 0 at 0."""
        *numbers, x = operands
        if not all(isinstance(each, float) for each in numbers):
            self._tokens.fail("the slopes and breakpoints of a piecewise term must be numbers")
        slopes, points, builder = numbers[::2], numbers[1::2], self._builder
        rises = [slopes[k + 1] - slopes[k] for k in range(len(points))]
        hinges = [
            builder.sum([builder.maximum(x, point)], [1.0], -max(point, 0.0)) for point in points
        ]
        return builder.sum([x, *hinges], [slopes[0], *rises])
