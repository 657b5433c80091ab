"""The vectors of a claim, as the checker takes them in."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError


def plain(array: np.ndarray, dtype: type = np.float64) -> np.ndarray:
    """As kernels take it: contiguous, writeable and of this type. Mostly the very same."""
    return array if array.dtype == dtype and array.flags.carray else np.array(array, dtype)


def vector_of(name: str, values: ArrayLike | None, length: int) -> np.ndarray:
    if values is None:
        raise InputError(f"{name}: missing; this status needs {length} numbers here")
    try:
        vector = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: must be a list of {length} numbers") from None
    if vector.ndim != 1:
        raise InputError(f"{name}: must be a flat list of {length} numbers")
    if len(vector) != length:
        raise InputError(f"{name}: has {len(vector)} entries, but the problem needs {length}")
    return plain(vector)
