"""The composition rules of Boyd and Vandenberghe, chapter 3, for many expressions at once.

An expression's domain is the points within the variables' bounds at which it has a value. Whatever
is known of its curvature holds there, and implies that the domain is convex.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_ONE = 1 + 1e-15  # 1/3 and 0.1 + 0.2 + 0.7 stand for exact numbers


class Shape(NamedTuple):
    """What is known of each expression f. The last three say something only if f ≥ 0."""

    low: np.ndarray
    high: np.ndarray
    is_constant: np.ndarray
    convex: np.ndarray
    concave: np.ndarray
    convex_root: np.ndarray  # f^(1/r) is convex for this r. 0 is for none, and ∞ for log f.
    concave_root: np.ndarray  # f^(1/r) is concave for this r. ∞ is for none.
    log_concave: np.ndarray

    def at(self, places: np.ndarray) -> "Shape":
        return Shape(*(each[places] for each in self))

    @property
    def size_is_convex(self) -> np.ndarray:
        """Whether |f| is."""
        is_signed = (self.convex & (self.low >= 0)) | (self.concave & (self.high <= 0))
        return is_signed | (self.convex & self.concave)


def unknown(count: int) -> Shape:
    no = np.zeros(count, bool)
    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    return Shape(low, high, no, no.copy(), no.copy(), np.zeros(count), high.copy(), no.copy())


def completed(f: Shape) -> Shape:
    """With all that its facts imply."""
    low, high = np.fmax(f.low, -np.inf), np.fmin(f.high, np.inf)  # NaN is no bound
    low = np.where(f.convex_root > 0, np.maximum(low, 0), low)
    is_constant = f.is_constant & (low == high) & np.isfinite(low)
    convex = f.convex | is_constant | (f.convex_root * _ONE >= 1)
    concave = f.concave | is_constant | (f.concave_root <= _ONE)
    convex_root = np.maximum(f.convex_root, convex & (low >= 0))
    concave_root = np.where(concave & (low >= 0), np.minimum(f.concave_root, 1), f.concave_root)
    convex_root[is_constant & (low >= 0)], concave_root[is_constant & (low >= 0)] = np.inf, 0
    log_concave = f.log_concave | (concave_root < np.inf)
    return Shape(low, high, is_constant, convex, concave, convex_root, concave_root, log_concave)


def either(choice: np.ndarray, first: Shape, second: Shape) -> Shape:
    return Shape(*(np.where(choice, a, b) for a, b in zip(first, second, strict=True)))


def _made(a: Shape, low: np.ndarray, high: np.ndarray, **facts: np.ndarray) -> Shape:
    """A function of `a` alone."""
    return completed(
        unknown(len(low))._replace(low=low, high=high, is_constant=a.is_constant, **facts)
    )


def _times(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _sizes(a: Shape) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest |a|."""
    return np.maximum(np.maximum(a.low, -a.high), 0), np.maximum(-a.low, a.high)


def scaled(a: Shape, weight: np.ndarray) -> Shape:
    ends, keeps = (_times(weight, a.low), _times(weight, a.high)), weight >= 0
    return _made(
        a, np.minimum(*ends), np.maximum(*ends),
        convex=np.where(keeps, a.convex, a.concave), concave=np.where(keeps, a.concave, a.convex),
        convex_root=np.where(keeps, a.convex_root, 0), log_concave=keeps & a.log_concave,
        concave_root=np.where(keeps, a.concave_root, np.inf),
    )  # fmt: skip


def negated(a: Shape) -> Shape:
    return scaled(a, np.full(len(a.low), -1.0))


def exp(a: Shape) -> Shape:
    root = np.where(a.convex, np.inf, 0)
    return _made(a, np.exp(a.low), np.exp(a.high), convex_root=root, log_concave=a.concave)


def log(a: Shape) -> Shape:
    low, high = np.log(np.maximum(a.low, 0)), np.log(a.high)
    return _made(a, low, high, convex=a.convex_root == np.inf, concave=a.concave | a.log_concave)


def absolute(a: Shape) -> Shape:
    return _made(a, *_sizes(a), convex=a.size_is_convex, convex_root=a.convex_root)


def cosh(a: Shape) -> Shape:
    least, most = _sizes(a)
    return _made(
        a, np.cosh(least), np.cosh(most), convex_root=np.where(a.size_is_convex, np.inf, 0)
    )


def sinh(a: Shape) -> Shape:
    convex, concave = a.convex & (a.low >= 0), a.concave & (a.high <= 0)
    return _made(a, np.sinh(a.low), np.sinh(a.high), convex=convex, concave=concave)


def sigmoid(function: Callable[[np.ndarray], np.ndarray], a: Shape) -> Shape:
    """A rising function that is convex below 0 and concave above."""
    convex, concave = a.convex & (a.high <= 0), a.concave & (a.low >= 0)
    return _made(a, function(a.low), function(a.high), convex=convex, concave=concave)


def power(a: Shape, p: np.ndarray) -> Shape:
    """A fractional power has no value below 0, but a whole one has, and may have a pole."""
    is_whole, is_even = p == np.floor(p), p % 2 == 0
    is_mirrored = is_whole & (a.high <= 0) & (a.low < 0)
    a = either(is_mirrored, negated(a), a)
    # Where a concave function is not negative is a convex set.
    cut = _made(a, np.maximum(a.low, 0), a.high, convex=a.convex & a.concave, concave=a.concave)
    a = either(~is_whole & (a.low < 0), cut, a)
    a = either(is_even & (p > 0) & (a.low < 0), absolute(a), a)
    ends, rises = (abs(a.low) ** p, abs(a.high) ** p), p > 0
    f = _made(
        a, np.minimum(*ends), np.maximum(*ends),
        convex_root=np.where(rises, a.convex_root * p, np.where(a.log_concave, np.inf, 0)),
        concave_root=np.where(rises, a.concave_root * p, np.inf),
        log_concave=np.where(rises, a.log_concave, a.convex_root == np.inf),
    )  # fmt: skip
    f = either(is_mirrored & ~is_even, negated(f), f)
    return either((a.low >= 0) & (a.high >= 0), f, unknown(len(p)))


def exponential(base: Shape, a: Shape) -> Shape:
    is_number = base.is_constant & (base.low > 0)
    return either(is_number, exp(scaled(a, np.log(base.low))), unknown(len(a.low)))


def product(a: Shape, b: Shape) -> Shape:
    ends = [_times(u, v) for u in (a.low, a.high) for v in (b.low, b.high)]
    # The sign of −x·y may stand on either factor.
    flips = [(each.high <= 0) & (each.low < 0) for each in (a, b)]
    u, v = either(flips[0], negated(a), a), either(flips[1], negated(b), b)
    size = unknown(len(a.low))._replace(
        convex_root=np.where(np.minimum(u.convex_root, v.convex_root) == np.inf, np.inf, 0),
        concave_root=u.concave_root + v.concave_root,  # by Hölder's inequality
        log_concave=u.log_concave & v.log_concave,
    )
    size = completed(size)
    f = either(flips[0] != flips[1], negated(size), size)
    f = completed(f._replace(low=np.min(ends, axis=0), high=np.max(ends, axis=0)))
    return either(a.is_constant, scaled(b, a.low), either(b.is_constant, scaled(a, b.low), f))


def quotient(a: Shape, b: Shape) -> Shape:
    f = product(a, power(b, np.full(len(b.low), -1.0)))
    is_over_linear = (a.convex_root >= 2) & b.concave & (b.low >= 0)
    return completed(f._replace(convex=f.convex | is_over_linear))


def maximum(a: Shape, b: Shape) -> Shape:
    f = unknown(len(a.low))._replace(
        low=np.maximum(a.low, b.low),
        high=np.maximum(a.high, b.high),
        is_constant=a.is_constant & b.is_constant,
        convex=a.convex & b.convex,
        convex_root=np.minimum(a.convex_root, b.convex_root),
    )
    return completed(f)
