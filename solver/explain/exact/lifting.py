"""Solve a square system exactly with its floating-point factors, by Wan's numeric lifting.

Each step rounds a floating-point solution to some 40 bits, and takes their product with the matrix
from the residual without error. Continued fractions then find the denominator. The matrix and the
residual are held as limbs of 16 bits, so that a step is a few operations on arrays of int64.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from ...certificate.proofs.rational import MOST_BITS, Rows, Vector
from ...runtime.budget import Budget

_LIMB, _HALF = 16, 1 << 15
_DIGIT = 42  # the most bits that a step adds
_SPARE = 160  # bits beyond the denominator's, from which a numerator is rounded


class IllConditioned(ArithmeticError):
    """The floating-point factors give no correct digit."""


class Lifting:
    """The solution of Ku = rhs is `digits` / 2^`bits`, to within 2^`_DIGIT` in the last place."""

    def __init__(
        self,
        K: sp.csr_array,
        solve: Callable[[np.ndarray], np.ndarray],
        rhs: np.ndarray,
        budget: Budget,
    ) -> None:
        self._K, self._solve, self._rhs, self._budget = K, solve, rhs, budget
        self._size = size = len(rhs)
        self._limbs, exponent = _stacked(K)
        self._width = min(_DIGIT, 61 - _LIMB - int(np.diff(K.indptr).max()).bit_length())
        length = int(np.abs(rhs).max()).bit_length()
        largest = np.abs(solve((rhs / (1 << length)).astype(float))).max()
        # The first residual is rhs / 2^start, whose solution is below 1.
        start = length + max(math.frexp(largest)[1], 0)
        self._low = max(-((-start - exponent) // _LIMB), 0)
        self._high = self._low + self._limbs.shape[0] // size
        self.bits, count = exponent - _LIMB * self._low, self._high + 5
        self._start = -start
        budget.reserve(64 * count * size, "the exact residual")
        text = b"".join(n.to_bytes(2 * count, "little", signed=True) for n in rhs.tolist())
        self._residual = np.frombuffer(text, "<u2").reshape(size, count).T.astype(np.int64, "C")
        for k in range(count):  # to limbs of either sign, whose sum has no cancellation
            carry = (self._residual[k] + _HALF) >> _LIMB
            self._residual[k] -= carry << _LIMB
            self._residual[k + 1 : k + 2] += carry
        self._places = np.ldexp(1.0, self.bits + _LIMB * np.arange(count))
        self._steps: list[tuple[np.ndarray, int]] = []  # digits, and `bits` after them

    def _lift(self, bits: int) -> None:
        self._budget.reserve(self._size * max(bits, 0) / 2, "the exact digits")
        r, size = self._residual, self._size
        while self.bits < bits or not self._steps:
            self._budget.pulse()
            t = self._solve(self._places @ r)
            largest = np.abs(t).max()
            shift = min(self._width - math.frexp(largest)[1], _DIGIT)
            if shift < 2 or not math.isfinite(largest):
                raise IllConditioned
            digits = np.rint(t * 2.0**shift).astype(np.int64)
            r <<= shift
            r[self._low : self._high] -= (self._limbs @ digits).reshape(-1, size)
            for _ in range(3):
                carry = (r + _HALF) >> _LIMB
                r -= carry << _LIMB
                r[1:] += carry[:-1]
            self.bits += shift
            self._steps.append((digits, self.bits))

    def approximate(self, bits: int) -> Vector:
        """With this many bits after the leading ones."""
        self._lift(self._start + bits)
        digits, bits = self._joined(self._steps)
        return Vector(digits << max(-bits, 0), 1 << max(bits, 0))

    def exact(self) -> Vector:
        weights = np.random.default_rng(0).integers(1, 64, self._size)
        rows, bits = Rows(self._K, self._budget.pulse), 4 * _SPARE
        error = _DIGIT + int(weights.sum()).bit_length()
        mixed, done = 0, 0  # a mixture of the entries has nearly all of their denominators
        while bits < 3 * MOST_BITS:
            self._lift(bits)
            for k in range(done, len(self._steps)):
                digits, after = self._steps[k]
                high, low = int((digits >> 21) @ weights), int((digits & 0x1FFFFF) @ weights)
                mixed = (mixed << (after - self._steps[k - 1][1] if k else 0)) + (high << 21) + low
            done, bits = len(self._steps), self.bits * 4 // 3
            denominator = _denominator(mixed, self.bits, error, self._budget)
            if denominator and (u := self._over(denominator)):
                goal = self._rhs * (u.denominator * rows.unit)
                if all(map(int.__eq__, rows.times(u.numerators), goal)):
                    return u
        raise OverflowError

    def _over(self, denominator: int) -> Vector | None:
        """The solution, if its denominator is a small multiple of this one."""
        needed = denominator.bit_length() + 2 * _SPARE
        count = sum(bits < needed for _, bits in self._steps) + 1
        digits, bits = self._joined(self._steps[:count])
        numerators, half, k = np.zeros(self._size, object), 1 << (bits - 1), 0
        error = denominator.bit_length() + _DIGIT
        for k, entry in enumerate(digits.tolist()):
            if k % 16 == 0:
                self._budget.pulse()
            product = entry * denominator
            nearest = (product + half) >> bits
            if (product - (nearest << bits)).bit_length() > error:
                if not (factor := _denominator(product, bits, error, self._budget)):
                    return None
                numerators[:k] *= factor
                denominator, nearest = denominator * factor, (product * factor + half) >> bits
                error = denominator.bit_length() + _DIGIT
            numerators[k] = nearest
        return Vector(numerators, denominator)

    def _joined(self, steps: list[tuple[np.ndarray, int]]) -> tuple[np.ndarray, int]:
        if len(steps) == 1:
            return steps[0][0].astype(object), steps[0][1]
        if len(steps) > 8:
            self._budget.pulse()
        middle = len(steps) // 2
        (high, before), (low, after) = self._joined(steps[:middle]), self._joined(steps[middle:])
        return (high << (after - before)) + low, after


def _stacked(K: sp.csr_array) -> tuple[sp.csr_array, int]:
    """K's limbs, the lowest on top, and the exponent of the lowest one's unit."""
    size, (fractions, exponents) = K.shape[0], np.frexp(K.data)
    mantissas = np.ldexp(np.abs(fractions), 53).astype(np.int64)
    zeros = np.frexp((mantissas & -mantissas).astype(float))[1] - 1
    mantissas, exponents = mantissas >> zeros, exponents - 53 + zeros
    first, offset = np.divmod(exponents - exponents.min(), _LIMB)
    higher = (mantissas >> (_LIMB * np.arange(1, 5)[:, None] - offset).clip(max=63)) & 0xFFFF
    limbs = np.vstack([((mantissas & 0xFFFF) << offset) & 0xFFFF, higher])
    level, entry = limbs.nonzero()
    values = limbs[level, entry] * np.sign(fractions).astype(np.int64)[entry]
    level += first[entry]
    rows = level * size + np.arange(size).repeat(np.diff(K.indptr))[entry]
    shape = (level.max() + 1) * size, size
    return sp.csr_array((values, (rows, K.indices[entry])), shape), int(exponents.min())


def _denominator(value: int, bits: int, error: int, budget: Budget) -> int:
    """That of a fraction within 2^error of value / 2^bits, or 0 if none is simpler than chance.

    Euclid's algorithm, which takes its quotients from the leading bits as Lehmer's does.
    """
    a, b, p, q = 1 << bits, value & ((1 << bits) - 1), 0, 1
    while (room := b.bit_length() - q.bit_length() - error) > 0:
        drop = a.bit_length() - 512
        if room > 600 and b >> drop >> 300:
            budget.pulse()
            x, y, s, t, u, v = a >> drop, b >> drop, 1, 0, 0, 1
            while y >> 280:
                k, rest = divmod(x, y)
                if not rest >> 270:  # the next quotient needs more than the leading bits
                    break
                x, y, s, t, u, v = y, rest, u, v, s - k * u, t - k * v
            c, d = s * a + t * b, u * a + v * b
            if t and c > d >= 0:
                a, b, p, q = c, d, s * p + t * q, u * p + v * q
                continue
        k, rest = divmod(a, b)
        a, b, p, q = b, rest, q, p - k * q
    return abs(q) if 2 * q.bit_length() + error + 32 < bits else 0
