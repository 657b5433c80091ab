"""Solve to a stated accuracy with factors of a nearby matrix.

Plain refinement crawls along directions in which the regularization outweighs the matrix. There
are usually few of them, so a minimal-residual method (GCR) removes them in a few steps.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.compiled import Pointer, inlined, inner, kernel, lean_kernel, raw, shifted
from ..runtime.team import pieces_of, shared
from .long_vectors import add_multiple, dot, set_multiple
from .substitution import Factors, substitute

MAX_STEPS = 12
_NEARBY = 1024


class Symmetric(NamedTuple):
    """A diagonal, and off-diagonal entries in runs that share a column."""

    diagonal: np.ndarray
    run_start: np.ndarray
    run_column: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    whole: bool  # each run is a whole column, for threads; else an entry is stored once


class Border(NamedTuple):
    """One more unknown θ and one more equation.

    Where the matrix alone is nearly singular but the bordered one is not, refining the two
    together converges and refining the solves with the matrix would not.
    """

    row: np.ndarray
    column: np.ndarray
    response: np.ndarray  # the factors' solution for `column`
    corner: np.ndarray  # one entry: the coefficient of θ, less rowᵀresponse


NO_BORDER = Border(np.empty(0), np.empty(0), np.empty(0), np.empty(0))


@kernel
def runs_of(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = 0
    for k in range(len(columns)):
        count += k == 0 or columns[k] != columns[k - 1]
    start, column = np.empty(count + 1, np.int32), np.empty(count, np.int32)
    count = 0
    for k in range(len(columns)):
        if k == 0 or columns[k] != columns[k - 1]:
            start[count], column[count] = k, columns[k]
            count += 1
    start[count] = len(columns)
    return start, column


def whole_columns(
    diagonal: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> tuple[Symmetric, np.ndarray]:
    """Also the entry that each of its values is to be copied from.

    Nearby columns are sorted by length, so that the processor foresees the end of each.
    """
    n = len(diagonal)
    lengths = np.bincount(rows, minlength=n) + np.bincount(columns, minlength=n)
    keys = np.zeros(n + -n % _NEARBY, np.uint8) + 255
    keys[:n] = np.minimum(lengths, 255)
    within = np.argsort(keys.reshape(-1, _NEARBY), axis=1, kind="stable")
    order = (within + np.arange(0, n, _NEARBY)[:, None]).ravel()[:n].astype(np.int32)
    start, ends = np.r_[0, lengths[order].cumsum()].astype(np.int32), np.empty(n, np.int32)
    ends[order], (others, sources) = start[:-1], np.empty((2, 2 * len(rows)), np.int32)
    _fill_columns(rows, columns, ends, others, sources)
    return Symmetric(diagonal, start, order, others, np.empty(len(others)), True), sources


@lean_kernel
def _fill_columns(
    rows: np.ndarray, columns: np.ndarray, ends: np.ndarray, others: np.ndarray, sources: np.ndarray
) -> None:
    for k in range(len(rows)):
        for i, j in ((rows[k], columns[k]), (columns[k], rows[k])):
            others[ends[j]], sources[ends[j]] = i, k
            ends[j] += 1


@inner
def _multiply(matrix: Symmetric, border: Border, x: Pointer, out: Pointer) -> None:
    start, rows, values = raw(matrix.run_start), raw(matrix.rows), raw(matrix.values)
    n, theta = len(matrix.diagonal), x[len(matrix.diagonal)]
    if matrix.whole:
        _multiply_columns(n, pieces_of(n + len(matrix.rows)), matrix, border.column, theta, x, out)
        return
    for i in range(n):
        out[i] = matrix.diagonal[i] * x[i]
    for run in range(len(matrix.run_column)):
        column = matrix.run_column[run]
        known, total = x[column], 0.0
        for k in range(start[run], start[run + 1]):
            total += values[k] * x[rows[k]]
            out[rows[k]] += values[k] * known
        out[column] += total
    add_multiple(len(border.column), -theta, raw(border.column), out)


@shared
@inner
def _multiply_columns(
    begin: int,
    end: int,
    matrix: Symmetric,
    border: np.ndarray,
    theta: float,
    x: Pointer,
    out: Pointer,
) -> None:
    start, rows, values = raw(matrix.run_start), raw(matrix.rows), raw(matrix.values)
    for run in range(begin, end):
        j = raw(matrix.run_column)[run]
        total = raw(matrix.diagonal)[j] * x[j]
        for k in range(start[run], start[run + 1]):
            total += values[k] * x[rows[k]]
        out[j] = total - theta * raw(border)[j] if len(border) else total


@shared
@inlined
def _weigh_miss(begin: int, end: int, weight: Pointer, right: Pointer, image: Pointer) -> None:
    for i in range(begin, end):
        image[i] = weight[i] * (right[i] - image[i])


@shared
@inlined
def _weigh(begin: int, end: int, weight: Pointer, image: Pointer) -> None:
    for i in range(begin, end):
        image[i] *= weight[i]


@shared
@inlined
def _unweigh(begin: int, end: int, weight: Pointer, residual: Pointer, out: Pointer) -> None:
    for i in range(begin, end):
        out[i] = residual[i] / weight[i]


@lean_kernel
def solve_refined(
    matrix: Symmetric,
    factors: Factors,
    border: Border,
    right: np.ndarray,
    constant: float,
    weights: np.ndarray,
    steps: int,
    space: np.ndarray,
    out: np.ndarray,
) -> tuple[float, int]:
    """Solve K v = right + θ·column and θ·corner = rowᵀv + constant, into `out` = (v, θ).

    The aim is a 2-norm of at most 1 for the residual times `weights`. Returns that norm and the
    steps taken. With `steps` negative the residual is not even measured.
    """
    n, x, weight = len(right), raw(out), raw(weights)
    _approximate(factors, border, raw(right), constant, x)
    if steps < 0:
        return 0.0, 0
    residual, plain, basis = space[:n], raw(space[n:]), space[2 * n :]
    _multiply(matrix, border, x, raw(residual))
    _weigh_miss(n, pieces_of(n), weight, raw(right), raw(residual))
    error, taken, slow = math.sqrt(dot(n, raw(residual), raw(residual))), 0, 0
    while error > 1.0 and taken < steps and slow <= steps // 6:
        move = shifted(raw(basis), taken * (2 * n + 1))
        image = shifted(move, n + 1)
        _unweigh(n, pieces_of(n), weight, raw(residual), plain)
        _approximate(factors, border, plain, 0.0, move)
        _multiply(matrix, border, move, image)
        _weigh(n, pieces_of(n), weight, image)
        new = minimize_residual(basis, taken, residual, out)
        if new < 0:
            break
        error, slow, taken = new, slow + 1 if new > 0.7 * error else 0, taken + 1
    return error, taken


@inner
def _approximate(
    factors: Factors, border: Border, right: Pointer, constant: float, out: Pointer
) -> None:
    """The last equation holds exactly, so refinement has only the others to meet."""
    n = len(factors.order)
    substitute(factors, right, out)
    out[n] = 0.0
    if len(border.corner):
        out[n] = (dot(n, raw(border.row), out) + constant) / border.corner[0]
        add_multiple(n, out[n], raw(border.response), out)


@lean_kernel
def minimize_residual(basis: np.ndarray, count: int, residual: np.ndarray, x: np.ndarray) -> float:
    """A step of GCR. `basis` holds moves, each before its image: `count` old ones and a new one.

    Returns the norm of the residual that is left, or −1 if the new image is lost in the old ones.
    """
    n, width = len(residual), len(x)
    move = shifted(raw(basis), count * (width + n))
    image = shifted(move, width)
    before = dot(n, image, image)
    for k in range(count):
        old = shifted(raw(basis), k * (width + n))
        add_multiple(width + n, -dot(n, shifted(old, width), image), old, move)
    after = dot(n, image, image)
    if not 1e-20 * before < after < math.inf:
        return -1.0
    set_multiple(width + n, 1.0 / math.sqrt(after), move, move)
    length = dot(n, image, raw(residual))
    add_multiple(width, length, move, raw(x))
    add_multiple(n, -length, image, raw(residual))
    return math.sqrt(dot(n, raw(residual), raw(residual)))
