"""One quadratic constraint, xᵀQx + aᵀx ≤ limit, as a second-order or rotated cone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, LimitError
from ..problem import Cone
from .compensated import EPS, sums
from .square_root import Squares, gradient, squares_of

# Stored models hold these. With v = Fx + g, the cone's rows are:
BALL = 0  # a radius, v
PARABOLOID = 1  # (limit − aᵀx)/σ, σ/2, v
SECOND_ORDER = 2  # a variable, v
ROTATED = 3  # two variables, v

# Of the terms of a square that was multiplied out, what its constant and its slopes may be off by.
DATA_ROUNDING, _SLOPE_ROUNDING = 2 * EPS, 1e-12
_CONE_ROUNDING = 1e-14  # the same for a double cone's constant, which would else be refused
# Completing a square adds ‖g‖² to the limit, which would be lost beside a far larger number.
_LARGEST_COMPLETION = 100


class QuadraticCone(NamedTuple):
    """Gx + h is in the cone, where G has these entries."""

    form: int
    rows: np.ndarray
    cols: np.ndarray
    values: np.ndarray
    h: np.ndarray
    heads: np.ndarray  # the variables whose signs choose one half of a double cone
    is_rounded: bool
    concavity: np.ndarray
    miss: float = 0.0  # by which a ball that is taken for a point was empty

    @property
    def cone(self) -> Cone:
        return Cone("soc" if self.form in (BALL, SECOND_ORDER) else "rsoc", len(self.h))


class NonconvexError(InputError):
    """`unsigned` is a variable whose sign would make the constraint a cone."""

    unsigned: int | None = None


def quadratic_cone(
    i: np.ndarray, j: np.ndarray, q: np.ndarray, a: np.ndarray, limit: float, signs: np.ndarray
) -> QuadraticCone:
    """Q is Σ q·x[i]·x[j] without repeats. `signs` is ±1 for a variable that keeps that sign."""
    is_head = _negative_terms(i, j, q, len(a))
    convex = i[~is_head], j[~is_head], q[~is_head]
    try:
        squares = squares_of(*convex, a)
    except LimitError:
        raise
    except InputError:
        raise NonconvexError from None
    if not is_head.any() and squares.g @ squares.g > _LARGEST_COMPLETION * abs(limit):
        squares = squares._replace(g=np.zeros(len(squares.g)))
    numbers, gross = (q, a, [limit]), 0.0
    if squares.g.any():
        a, limit, gross = _completed(*convex, a, limit, squares.centre)
    if is_head.any():
        if limit > 0 and _is_rounding(limit, _CONE_ROUNDING * gross, numbers):
            limit = 0.0
        if is_head.sum() > 1 or a.any() or limit > 0:
            raise NonconvexError
        k = is_head.argmax()
        return _double_cone_half(squares, np.unique([i[k], j[k]]), q[k], limit, signs)
    cols = a.nonzero()[0]
    if not len(cols):  # a negative radius leaves no point, as a negative limit does
        miss = -limit if limit < 0 and _is_rounding(-limit, DATA_ROUNDING * gross, numbers) else 0.0
        radius = math.copysign(abs(limit + miss) ** 0.5, limit + miss)
        return _cone(BALL, squares, [radius], cols, cols, a[cols])._replace(miss=miss)
    sigma = max(1.0, abs(limit) ** 0.5)
    return _cone(PARABOLOID, squares, [limit / sigma, sigma / 2], 0 * cols, cols, -a[cols] / sigma)


def _negative_terms(i: np.ndarray, j: np.ndarray, q: np.ndarray, n: int) -> np.ndarray:
    """A negative square, or a product, of variables that are in no other term."""
    uses = np.bincount(i, minlength=n) + np.bincount(j[i != j], minlength=n)
    return (uses[i] == 1) & (uses[j] == 1) & ((i != j) | (q < 0))


def _completed(
    i: np.ndarray, j: np.ndarray, q: np.ndarray, a: np.ndarray, limit: float, x: np.ndarray
) -> tuple[np.ndarray, float, float]:
    """The linear terms and the limit that are left beside the squares about x, and what cancelled.

    They come from the quadratic as written, since the squares' own digits cancel far from 0.
    """
    rest, n = gradient(i, j, q, a, x), len(a)
    slopes = np.bincount(i, abs(q * x[j]), n) + np.bincount(j, abs(q * x[i]), n)
    rest[abs(rest) <= _SLOPE_ROUNDING * slopes] = 0
    coefficients = np.concatenate((-q, -a, rest, [limit]))
    first, second = np.concatenate((x[i], x, x, [1.0])), np.append(x[j], np.ones(2 * n + 1))
    left = float(sums(np.zeros(len(first), np.int64), 1, coefficients, first, second)[0])
    gross = float(slopes @ abs(x))
    # No double need be the exact centre.
    return rest, left if abs(left) > 16 * len(q) * EPS**2 * gross else 0.0, gross


def _is_rounding(miss: float, rounding: float, numbers: tuple[ArrayLike, ...]) -> bool:
    """Whole numbers were not rounded, unless they are too long for a double."""
    if miss > rounding:
        return False
    sizes = abs(np.concatenate(numbers))
    return bool(((sizes != np.floor(sizes)) | (sizes > 2**53)).any())


def _double_cone_half(
    squares: Squares, heads: np.ndarray, coefficient: float, limit: float, signs: np.ndarray
) -> QuadraticCone:
    is_square, own = len(heads) == 1, signs[heads]
    if not own.all() or (not is_square and coefficient * own.prod() > 0):
        error = NonconvexError()
        error.unsigned = int(heads[abs(own).argmin()]) if coefficient < 0 and 0 in own else None
        raise error
    if limit:
        squares = squares._replace(g=np.append(squares.g, math.sqrt(-limit)))
    form, count = SECOND_ORDER if is_square else ROTATED, len(heads)
    values = own * math.sqrt(abs(coefficient) / count)
    return _cone(form, squares, [0.0] * count, np.arange(count), heads, values)


def _cone(
    form: int,
    squares: Squares,
    constants: list[float],
    rows: np.ndarray,
    cols: np.ndarray,
    values: np.ndarray,
) -> QuadraticCone:
    """The leading rows have these constants and entries."""
    return QuadraticCone(
        form,
        np.concatenate((rows, squares.rows + len(constants))),
        np.concatenate((cols, squares.cols)),
        np.concatenate((values, squares.values)),
        np.concatenate((constants, squares.g)),
        cols if form in (SECOND_ORDER, ROTATED) else cols[:0],
        squares.is_rounded,
        squares.concavity,
    )


def multipliers(forms: np.ndarray, firsts: np.ndarray, s: np.ndarray, z: np.ndarray) -> np.ndarray:
    """Each constraint's λ ≥ 0, from the cone that begins at its row in `firsts`.

    At an optimum z is λ times the gradient of s₀² − ‖v‖², or of 2s₀s₁ − ‖v‖².
    """
    seconds = np.minimum(firsts + 1, len(s) - 1)
    dual = z[firsts] + np.where(forms == ROTATED, z[seconds], 0)
    slack = np.where(forms == PARABOLOID, 0, s[firsts])
    slack = slack + np.where((forms == PARABOLOID) | (forms == ROTATED), s[seconds], 0)
    return np.where(slack > 0, dual / (2 * slack), np.nan)
