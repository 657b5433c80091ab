"""Compressed sparse columns as plain arrays, which kernels take without conversion."""

from typing import NamedTuple

import numpy as np

from ..compiled import Pointer, inlined, kernel, lean_kernel, raw


class Csc(NamedTuple):
    """Column j holds entries `starts[j]` to `starts[j + 1]`. Indices are int32."""

    starts: np.ndarray
    rows: np.ndarray
    values: np.ndarray


def transpose(matrix: Csc, row_count: int) -> Csc:
    """The transpose, with sorted indices."""
    return Csc(*_transpose(*matrix, row_count))


@kernel
def _transpose(
    starts: np.ndarray, rows: np.ndarray, values: np.ndarray, row_count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = starts[len(starts) - 1]
    new_starts = np.zeros(row_count + 2, np.int32)
    columns, new_values = np.empty(size, np.int32), np.empty(size)
    for k in range(size):
        new_starts[rows[k] + 2] += 1
    for i in range(row_count):
        new_starts[i + 2] += new_starts[i + 1]
    for j in range(len(starts) - 1):
        for k in range(starts[j], starts[j + 1]):
            place = new_starts[rows[k] + 1]
            new_starts[rows[k] + 1] += 1
            columns[place], new_values[place] = j, values[k]
    return new_starts[: row_count + 1], columns, new_values


@inlined
def column_dot(matrix: Csc, j: int, x: Pointer) -> float:
    """The product of column j with x."""
    starts, rows, values = raw(matrix.starts), raw(matrix.rows), raw(matrix.values)
    total = 0.0
    for k in range(starts[j], starts[j + 1]):
        total += values[k] * x[rows[k]]
    return total


@lean_kernel
def multiply_transposed(matrix: Csc, x: np.ndarray, out: np.ndarray) -> None:
    """out = matrixᵀ x."""
    for j in range(len(matrix.starts) - 1):
        out[j] = column_dot(matrix, j, raw(x))
