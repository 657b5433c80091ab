"""Stacks of symmetric matrices, and their packed form in a cone's rows."""

import math
from functools import lru_cache

import numpy as np


@lru_cache(maxsize=16)
def triangle(order: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """For each packed entry its row, its column and its factor; and each entry's packed place."""
    (i, j), place = np.tril_indices(order), np.empty((order, order), np.intp)
    place[i, j] = place[j, i] = np.arange(len(i))
    return i, j, np.where(i == j, 1.0, math.sqrt(2)), place


def indices_of_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices (i, j), i ≤ j, of rows of a packed matrix."""
    j = ((np.sqrt(8.0 * rows + 1) - 1) / 2).astype(np.int64)
    return rows - j * (j + 1) // 2, j


def unpacked(rows: np.ndarray) -> np.ndarray:
    *_, weights, place = triangle(math.isqrt(2 * rows.shape[-1]))
    return (rows / weights).take(place, axis=-1)


def packed(matrices: np.ndarray) -> np.ndarray:
    """Of the symmetric parts: one triangle alone would spread the rounding of large eigenspaces."""
    i, j, weights, _ = triangle(matrices.shape[-1])
    return (matrices + matrices.mT)[..., i, j] * (weights / 2)
