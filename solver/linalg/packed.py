"""Symmetric matrices in full column-major storage, and packed as a cone's rows."""

import math

from ..runtime.compiled import Pointer, inlined, inner, shifted
from .blas import LOWER, potrf, potri
from .vectors import dot

ROOT_TWO = math.sqrt(2.0)
_TILE = 32
_LOOP_ORDER = 12  # below this order plain loops beat a call to LAPACK


@inner
def mirror_lower(n: int, matrix: Pointer) -> None:
    for corner in range(0, n, _TILE):
        for i in range(corner + 1, n):
            for j in range(corner, min(corner + _TILE, i)):
                matrix[i * n + j] = matrix[j * n + i]


@inner
def transpose(n: int, matrix: Pointer, out: Pointer) -> None:
    for corner in range(0, n, _TILE // 2):
        for i in range(n):
            for j in range(corner, min(corner + _TILE // 2, n)):
                out[i * n + j] = matrix[j * n + i]


@inlined
def symmetric_entry(n: int, left: Pointer, right: Pointer, i: int, j: int) -> float:
    """Entry (i, j) of leftᵀ · right + its transpose."""
    one = dot(n, shifted(left, i * n), shifted(right, j * n))
    return one + dot(n, shifted(left, j * n), shifted(right, i * n))


@inner
def unpack(n: int, packed: Pointer, matrix: Pointer) -> None:
    for j in range(n):
        column, out = shifted(packed, j * (j + 1) // 2), shifted(matrix, j * n)
        for i in range(j):
            out[i] = column[i] * (1 / ROOT_TWO)
        out[j] = column[j]
    for corner in range(0, n, _TILE):
        for i in range(min(corner + _TILE, n)):
            for j in range(max(corner, i + 1), min(corner + _TILE, n)):
                matrix[i * n + j] = matrix[j * n + i]


@inner
def add_packed(n: int, factor: float, matrix: Pointer, packed: Pointer) -> None:
    """packed += factor · the symmetric part of `matrix`."""
    for j in range(n):
        column, out = shifted(matrix, j * n), shifted(packed, j * (j + 1) // 2)
        for i in range(j):
            out[i] += factor * (1 / ROOT_TWO) * (column[i] + matrix[i * n + j])
        out[j] += factor * column[j]


@inner
def cholesky(n: int, matrix: Pointer) -> bool:
    """Overwrite the lower triangle with its factor. False if it is not positive definite."""
    if n >= _LOOP_ORDER:
        return potrf((LOWER, n, matrix, n)) == 0 and matrix[n * n - 1] < math.inf
    for j in range(n):
        column = shifted(matrix, j * n)
        for k in range(j):
            for i in range(j, n):
                column[i] -= matrix[k * n + j] * matrix[k * n + i]
        if not 0 < column[j] < math.inf:
            return False
        by_root = 1 / math.sqrt(column[j])
        for i in range(j, n):
            column[i] *= by_root
    return True


@inner
def invert_factored(n: int, factor: Pointer, inverse: Pointer) -> None:
    """The full inverse of LLᵀ."""
    if n >= _LOOP_ORDER:
        for i in range(n * n):
            inverse[i] = factor[i]
        potri((LOWER, n, inverse, n))
        mirror_lower(n, inverse)
        return
    for j in range(n - 1, -1, -1):
        by_pivot = 1 / factor[j * n + j]
        for i in range(n - 1, j - 1, -1):
            total = by_pivot if i == j else 0.0
            for k in range(j + 1, n):
                total -= factor[j * n + k] * inverse[i * n + k]
            inverse[j * n + i] = inverse[i * n + j] = total * by_pivot
