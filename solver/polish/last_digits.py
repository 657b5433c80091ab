"""Choose the last digits of a vector so that sums whose limit is below their rounding cancel.

The result is no nearer to the exact solution. It is the one among its neighbours whose residuals,
summed in double precision from left to right, meet the limits.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..budget import Budget
from ..compiled import strict_inner, strict_kernel
from ..linalg.sparse import Csc
from ..presolve.canonical import csc_of
from .equations import ROUNDING, Equations

_NEAR = 1e-11  # a sum whose limit is below this share of its terms is easily upset
_STRETCH = 5e-13
_HOPELESS = 1e3  # a miss that not even a weaker claim allows
_PRODUCTS = 10_000_000  # between two looks at the clock
_SHORT_RUN, _LONGEST_RUN = 100, 100_000  # products for each term
_LEAST_RESTARTS = 5
_TEMPERATURES = 2 * (0.12, 0.2, 0.1, 0.3)
_FEW_HOLDERS = 12  # an entry of more sums than this is tried less often


class _Sums(NamedTuple):
    """The delicate equations."""

    terms: Csc  # a column for each equation
    holders: Csc  # a column for each entry of y
    addends: np.ndarray  # a row for each equation
    limit: np.ndarray
    rounding: np.ndarray


def settle_last_digits(
    equations: Equations, y: np.ndarray, low: np.ndarray, high: np.ndarray, budget: Budget
) -> np.ndarray:
    """Search between `low` and `high` by annealing. Returns the best vector that was met."""
    gross, limit = equations.gross(y), 0.98 * equations.limits(y)
    rounding, delicate = ROUNDING * gross, limit < _NEAR * gross
    M = sp.coo_array(equations.M)
    spare = (limit - np.abs(equations.residual(y))).clip(0) / np.diff(equations.M.indptr).clip(1)
    reach = np.full(len(y), np.inf)
    np.minimum.at(reach, M.col, np.where(delicate, np.inf, spare)[M.row] / np.abs(M.data))
    low, high = np.maximum(low, y - reach), np.minimum(high, y + reach)
    # A sum with an entry of its own, such as a slack, can wait until the others are settled.
    own = np.bincount(M.col, minlength=len(y))[M.col] == 1
    play = np.minimum(high - y, y - low)[M.col] * np.abs(M.data)
    easy = np.bincount(M.row, own & (play > 30 * rounding[M.row]), len(gross)) > 0
    for chosen in (delicate & ~easy, delicate):
        rows, addends = equations.M[chosen], np.column_stack(equations.addends)[chosen]
        terms, holders = csc_of(rows.T), csc_of(sp.csc_array(rows))
        sums = _Sums(terms, holders, addends, limit[chosen], rounding[chosen])
        y, miss = _search(sums, y, low, high, budget)
        if miss > _HOPELESS:
            break
    return y


def _search(
    sums: _Sums, y: np.ndarray, low: np.ndarray, high: np.ndarray, budget: Budget
) -> tuple[np.ndarray, float]:
    """Long runs suit many sums that share little, and many short ones a few that share all."""
    size, (best, carried, trial) = len(sums.terms.rows) + 1, np.tile(y, (3, 1))
    box, short, products = (low, high), _SHORT_RUN * size, min(_PRODUCTS, _LONGEST_RUN * size)
    least = _anneal(sums, y, box, 0.0, 0, 0, 0, carried, best, math.inf)
    for seed, heat in enumerate(_TEMPERATURES):
        if least > 1:
            budget.pulse()
            least = _anneal(sums, y, box, heat, products + short, 0, seed, carried, best, least)
        if least > 1 and (restarts := products // (short + len(y))) > _LEAST_RESTARTS:
            least = _anneal(sums, y, box, heat, short, restarts, seed, trial, best, least)
    return best, least


@strict_kernel
def _anneal(
    sums: _Sums,
    y: np.ndarray,
    box: tuple[np.ndarray, np.ndarray],
    temperature: float,
    length: int,
    restarts: int,
    seed: int,
    trial: np.ndarray,
    best: np.ndarray,
    least: float,
) -> float:
    """Go on from `trial` for `length` products, or else restart from multiples of y.

    Each multiple rounds in other ways. A vector whose worst residual over its limit is below
    `least` goes to `best`. Returns its miss.
    """
    np.random.seed(seed)
    low, high = box
    for _ in range(max(restarts, 1)):
        factor, products = 1 + _STRETCH * np.random.random(), 0
        for i in range(len(y) if restarts else 0):
            trial[i] = min(max(factor * y[i], low[i]), high[i])
        while products <= length and least > 1:
            miss = 0.0
            for j in range(len(sums.limit)):
                miss = max(miss, abs(_residual(sums, j, trial)) / sums.limit[j])
            if miss < least:
                least = miss
                for i in range(len(y)):
                    best[i] = trial[i]
            products += 1 + len(sums.terms.rows) // 4 + _sweep(sums, trial, low, high, temperature)
    return least


@strict_inner
def _sweep(
    sums: _Sums, y: np.ndarray, low: np.ndarray, high: np.ndarray, temperature: float
) -> int:
    """Let random entries of each failing sum take up its residual. Returns the products taken."""
    terms, products, draw = sums.terms, 0, np.random.random
    for j in range(len(sums.limit)):
        count = terms.starts[j + 1] - terms.starts[j]
        for _ in range(4 if count else 0):
            residual = _residual(sums, j, y)
            if abs(residual) <= sums.limit[j]:
                break
            k = terms.starts[j] + int(count * draw())
            i, move = terms.rows[k], -residual / terms.values[k]
            old, products = y[i], products + count
            if draw() < 0.5:  # rounding may undo the exact amount
                move = math.copysign(max(abs(move), ROUNDING * abs(old)), move) * (3 * draw() - 0.7)
            holders = sums.holders.starts[i + 1] - sums.holders.starts[i]
            if low[i] <= old + move <= high[i] and draw() * holders**2 < _FEW_HOLDERS**2:
                before, cost = _penalty(sums, i, y)
                y[i], products = old + move, products + 2 * cost
                if _penalty(sums, i, y)[0] > before - temperature * math.log(1 - draw()):
                    y[i] = old
    return products


@strict_inner
def _penalty(sums: _Sums, i: int, y: np.ndarray) -> tuple[float, int]:
    """Of the sums that hold entry i, and the products that this took."""
    total, products = 0.0, 0
    for k in range(sums.holders.starts[i], sums.holders.starts[i + 1]):
        j = sums.holders.rows[k]
        size = abs(_residual(sums, j, y))
        products += 4 + sums.terms.starts[j + 1] - sums.terms.starts[j]
        if size > sums.limit[j]:
            total += 1 + 0.1 * min(size / sums.rounding[j], 1e3)
    return total, products


@strict_inner
def _residual(sums: _Sums, j: int, y: np.ndarray) -> float:
    terms, total = sums.terms, 0.0
    for k in range(terms.starts[j], terms.starts[j + 1]):
        total += terms.values[k] * y[terms.rows[k]]
    for k in range(sums.addends.shape[1]):
        total += sums.addends[j, k]
    return total
