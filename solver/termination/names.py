"""Rows and variables as a warning names them."""

from collections.abc import Sequence

import numpy as np

_MOST_NAMED = 3


def named(noun: str, names: Sequence[str] | None, chosen: np.ndarray | Sequence[int]) -> str:
    """As in "rows 'a', 'b', 'c' and 2 more". Without names, by their numbers from 0."""
    shown = [str(k) if names is None else repr(names[k]) for k in chosen[:_MOST_NAMED]]
    if len(chosen) > _MOST_NAMED:
        shown.append(f"{len(chosen) - _MOST_NAMED:,} more")
    if len(shown) == 1:
        return f"{noun} {shown[0]}"
    return f"{noun}s {', '.join(shown[:-1])} and {shown[-1]}"
