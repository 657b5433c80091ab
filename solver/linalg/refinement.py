"""Solve to a stated accuracy with factors of a nearby matrix.

Plain refinement crawls along directions in which the regularization outweighs the matrix. There
are usually few of them, so a minimal-residual method (GCR) removes them in a few steps.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import Pointer, inner, kernel, lean_kernel, raw, shifted
from .substitution import Factors, substitute
from .vectors import add_multiple, dot, set_multiple

MAX_STEPS = 24


class Symmetric(NamedTuple):
    """A diagonal, and off-diagonal entries in runs that share a column. Each is stored once."""

    diagonal: np.ndarray
    run_start: np.ndarray
    run_column: np.ndarray
    rows: np.ndarray
    values: np.ndarray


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


@inner
def _multiply(matrix: Symmetric, x: Pointer, out: Pointer) -> None:
    start, rows, values = raw(matrix.run_start), raw(matrix.rows), raw(matrix.values)
    for i in range(len(matrix.diagonal)):
        out[i] = matrix.diagonal[i] * x[i]
    for run in range(len(matrix.run_column)):
        column = matrix.run_column[run]
        known, total = x[column], 0.0
        for k in range(start[run], start[run + 1]):
            total += values[k] * x[rows[k]]
            out[rows[k]] += values[k] * known
        out[column] += total


@lean_kernel
def solve_refined(
    matrix: Symmetric,
    factors: Factors,
    right: np.ndarray,
    weights: np.ndarray,
    steps: int,
    space: np.ndarray,
    out: np.ndarray,
) -> tuple[float, int]:
    """Aim for ‖weights ∘ (right − matrix · out)‖₂ ≤ 1. Returns that norm and the steps taken.

    With `steps` negative the residual is not even measured. `space` holds 2·steps + 2 vectors.
    """
    n, x, weight = len(right), raw(out), raw(weights)
    substitute(factors, raw(right), x)
    if steps < 0:
        return 0.0, 0
    residual, plain = raw(space), shifted(raw(space), n)
    _multiply(matrix, x, residual)
    for i in range(n):
        residual[i] = weight[i] * (right[i] - residual[i])
    error, taken, slow = math.sqrt(dot(n, residual, residual)), 0, 0
    while error > 1.0 and taken < steps and slow <= steps // 6:
        move, image = shifted(residual, (2 * taken + 2) * n), shifted(residual, (2 * taken + 3) * n)
        for i in range(n):
            plain[i] = residual[i] / weight[i]
        substitute(factors, plain, move)
        _multiply(matrix, move, image)
        for i in range(n):
            image[i] *= weight[i]
        if not _orthonormalize(n, move, image, shifted(residual, 2 * n), taken):
            break
        length = dot(n, image, residual)
        add_multiple(n, length, move, x)
        add_multiple(n, -length, image, residual)
        before, error = error, math.sqrt(dot(n, residual, residual))
        slow = slow + 1 if error > 0.7 * before else 0
        taken += 1
    return error, taken


@inner
def _orthonormalize(n: int, move: Pointer, image: Pointer, earlier: Pointer, count: int) -> bool:
    """Make `image` orthonormal to the earlier ones, and `move` follow. False if it is lost."""
    before = dot(n, image, image)
    for k in range(count):
        old_move, old_image = shifted(earlier, 2 * k * n), shifted(earlier, (2 * k + 1) * n)
        overlap = dot(n, old_image, image)
        add_multiple(n, -overlap, old_image, image)
        add_multiple(n, -overlap, old_move, move)
    after = dot(n, image, image)
    if not 1e-20 * before < after < math.inf:
        return False
    set_multiple(n, 1.0 / math.sqrt(after), image, image)
    set_multiple(n, 1.0 / math.sqrt(after), move, move)
    return True
