"""Recognise rotated cones that were posted as second-order ones.

Modelling layers write ‖w‖² ≤ uv as ‖(u − v, 2w)‖ ≤ u + v. Only in the rows u and v can the two
sides be given units of their own.
"""

import numpy as np

from ..problem import SOC
from ..runtime.compiled import kernel

# Takes the rows u + v and u − v to those of an `rsoc` cone, without a rounded factor.
TO_ROTATED = np.array([[1.0, 1.0], [0.5, -0.5]])
_NEARLY = 0.999


@kernel
def find_partners(
    code: np.ndarray,
    start: np.ndarray,
    dim: np.ndarray,
    A_starts: np.ndarray,
    A_rows: np.ndarray,
    A_values: np.ndarray,
    b: np.ndarray,
) -> np.ndarray:
    """For each block, the place of the row u − v in it, or 0.

    That row has the same columns as the first, and one of them cancels in their sum or difference.
    If both are constants, these nearly cancel.
    """
    head, partners = np.full(len(b), -1), np.zeros(len(code), np.int64)
    for k in range(len(code)):
        if code[k] == SOC and dim[k] > 2:
            head[start[k] : start[k] + dim[k]] = start[k]
    length, shared = np.zeros(len(b), np.int64), np.zeros(len(b), np.int64)
    cancels = np.zeros(len(b), np.bool_)
    for j in range(len(A_starts) - 1):
        last, size = -1, 0.0
        for k in range(A_starts[j], A_starts[j + 1]):
            i = A_rows[k]
            if head[i] == i:
                last, size = i, abs(A_values[k])
            length[i] += 1
            if head[i] == last:
                shared[i] += 1
                cancels[i] |= abs(A_values[k]) == size
    for k in range(len(code)):
        first = start[k]
        if head[first] < 0:
            continue
        for i in range(first + dim[k] - 1, first, -1):
            is_alike = length[i] == shared[i] == length[first]
            if is_alike and (cancels[i] if length[i] else abs(b[i]) > _NEARLY * abs(b[first])):
                partners[k] = i - first
    return partners
