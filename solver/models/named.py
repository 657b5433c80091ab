"""Pieces of an answer by name."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..result import Result


def plain(values: np.ndarray) -> Any:
    """Nested lists, with None for what is not finite and no negative zero."""
    values, missing = values + 0.0, ~np.isfinite(values)
    if missing.any():
        values = values.astype(object)
        values[missing] = None
    return values.tolist()


def by_name(names: Sequence[str], values: np.ndarray) -> dict[str, Any]:
    return dict(zip(names, plain(values), strict=True))


def point(result: Result, n: int, m: int) -> tuple[np.ndarray, np.ndarray]:
    """x and z, or NaNs where the result has none or holds a ray in their place."""
    ray = result.status in ("infeasible", "unbounded")
    return (
        np.full(n, np.nan) if ray or result.x is None else result.x,
        np.full(m, np.nan) if ray or result.z is None else result.z,
    )


def constraint_table(
    names: Sequence[str], activities: np.ndarray, prices: np.ndarray
) -> dict[str, Any]:
    return {
        name: {"activity": activity, "shadow_price": price}
        for name, activity, price in zip(names, plain(activities), plain(prices), strict=True)
    }
