"""Sums of products in about twice the working precision, for quadratics that cancel."""

import numpy as np

from ..certificate.exact import split_product

EPS = float(np.finfo(float).eps)


def sums(index: np.ndarray, length: int, *factors: np.ndarray) -> np.ndarray:
    """The products of the factors, added up by `index` (Rump, Ogita and Oishi's extraction)."""
    high, low = factors[0], np.zeros(len(index))
    for factor in factors[1:]:
        high, lost = split_product(high, factor)
        low = low * factor + lost
    # On a grid this coarse, the leading parts add up without error.
    grid = np.ldexp(4.0, np.frexp(np.bincount(index, np.abs(high), length))[1])[index]
    leading = (high + grid) - grid
    return np.bincount(index, leading, length) + np.bincount(index, high - leading + low, length)


def product(M: np.ndarray, V: np.ndarray) -> np.ndarray:
    """MV with some six more digits, for entries of at most 2 (Ozaki's splitting)."""
    grid = 2.0 ** ((50 - len(V).bit_length()) // 2)
    M_high, V_high = np.rint(M * grid) / grid, np.rint(V * grid) / grid
    return M_high @ V_high + (M_high @ (V - V_high) + (M - M_high) @ V)
