"""Intervals that hold the exact result.

All that is assumed is IEEE 754's +, −, ×, / and √. A sum of k products, in any order and fused or
not, is then off by less than k·UNIT times the sum of their sizes, and by TINY for underflow.
Overflow leaves an infinity or a NaN, and each test is written so that a NaN fails it.
"""

import math
from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..exact import UNIT, split_product

TINY = 2.0**-1000
_SPLITS_EXACTLY = 2.0**-960  # both parts of a larger product are doubles
_LARGEST_TERM = 2.0**990  # no partial sum of smaller ones overflows
_LOG_2 = 0.6931471805599453
_LOG_TERMS = 13


class NotProved(Exception):
    """Says, as a clause, what could not be shown."""


class Interval(NamedTuple):
    low: np.ndarray
    high: np.ndarray

    @classmethod
    def around(cls, centre: np.ndarray, radius: np.ndarray) -> "Interval":
        return cls(-sum_above(-centre, radius), sum_above(centre, radius))

    @property
    def size(self) -> np.ndarray:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    def at(self, index: np.ndarray) -> "Interval":
        return Interval(self.low[index], self.high[index])


def above(rounded: np.ndarray) -> np.ndarray:
    """A bound on the exact result of the one operation that gave this."""
    return np.nextafter(rounded, np.inf)


def below(rounded: np.ndarray) -> np.ndarray:
    return np.nextafter(rounded, -np.inf)


def sum_above(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    total = u + v
    return np.where((u == 0) | (v == 0) | (total == 0), total, above(total))


def product_above(u: Interval, v: Interval) -> np.ndarray:
    a, b = np.array(u)[:, None], np.array(v)
    return np.where((a == 0) | (b == 0), a * b, above(a * b)).max(axis=(0, 1))


def total_above(terms: np.ndarray) -> float:
    if not (np.abs(terms) < _LARGEST_TERM).all():
        raise NotProved("the objective is past the range of doubles")
    parts = terms.tolist()
    total = math.fsum(parts)
    return total if math.fsum([*parts, -total]) <= 0 else math.nextafter(total, math.inf)


def residual(
    A: sp.csr_array, b: np.ndarray, x: np.ndarray, radius: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The centre and radius of b − Ay, over all y within `radius` of x."""
    spread = np.zeros(len(x)) if radius is None else radius
    count, sizes = A.indptr[1:] - A.indptr[:-1] + 4, magnitudes(A)
    error = count * UNIT * (sizes @ np.abs(x) + np.abs(b)) + 2 * (sizes @ spread) + TINY
    return b - A @ x, np.where(touches(A, (x != 0) | (spread != 0)), error, 0.0)


def exact_residual(A: sp.csr_array, b: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """b − Ax rounded once, and a radius, which is zero if that is exactly zero."""
    factors = x[A.indices]
    product, lost = split_product(A.data, factors)
    if not ((np.abs(product) < _LARGEST_TERM).all() and (np.abs(b) < _LARGEST_TERM).all()):
        raise NotProved("a row's terms are past the range of doubles")
    parts = np.insert(-np.column_stack((product, lost)).ravel(), 2 * A.indptr[:-1], b).tolist()
    ends = 2 * A.indptr.astype(np.int64) + np.arange(len(b) + 1)
    centre = np.array([math.fsum(parts[i:j]) for i, j in pairwise(ends.tolist())])
    underflows = _row_counts(A, (np.abs(product) < _SPLITS_EXACTLY) & (factors != 0))
    inexact = (centre != 0) | (underflows > 0)
    return centre, np.where(inexact, UNIT * np.abs(centre) + TINY, 0.0)


def magnitudes(A: sp.csr_array) -> sp.csr_array:
    """abs(A), without SciPy's checks, which take longer than a small product."""
    sizes = copy(A)
    sizes.data = np.abs(A.data)
    return sizes


def rows_of(A: sp.csr_array, chosen: np.ndarray) -> sp.csr_array:
    """A[chosen] for a mask, at half of SciPy's overhead."""
    if chosen.all():
        return A
    counts = A.indptr[1:] - A.indptr[:-1]
    kept, ends = chosen.repeat(counts), np.zeros(chosen.sum() + 1, A.indptr.dtype)
    counts[chosen].cumsum(out=ends[1:])
    return sp.csr_array((A.data[kept], A.indices[kept], ends), (len(ends) - 1, A.shape[1]))


def touches(A: sp.csr_array, columns: np.ndarray) -> np.ndarray:
    """How many entries each row has in these columns."""
    return _row_counts(A, columns[A.indices])


def _row_counts(A: sp.csr_array, entries: np.ndarray) -> np.ndarray:
    before = entries.nonzero()[0].searchsorted(A.indptr)
    return before[1:] - before[:-1]


def log_below(v: np.ndarray) -> np.ndarray:
    """At most log v, or NaN if v is not positive and finite.

    With v = m·2ᵉ and t = (m − 1)/(m + 1), log v = e log 2 + 2(t + t³/3 + …). Here |t| < 0.18, so
    the terms left out are below 1e-20 of the sum. Those kept have one sign, and under 50 roundings.
    """
    m, e = np.frexp(np.where((v > 0) & (v < np.inf), v, np.nan))
    m, e = np.where(m < 0.7, 2 * m, m), e - (m < 0.7)
    t, series = (m - 1) / (m + 1), np.zeros_like(m)
    square = t * t
    for k in reversed(range(_LOG_TERMS)):
        series = series * square + 1 / (2 * k + 1)
    whole, part = e * _LOG_2, 2 * t * series
    return whole + part - 32 * UNIT * (np.abs(whole) + np.abs(part))
