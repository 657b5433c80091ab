"""How far a linear model's prices can be trusted: their ranges, and whether they are unique."""

from typing import Any

import numpy as np

from ..problem import Problem
from ..result import Result
from .limits import LinearLimits
from .named import plain

_CLEARLY = 1e4  # a limit binds if its price is this many times its slack, each at its own scale


def with_ranges(fields: dict[str, Any], limits: LinearLimits, result: Result) -> dict[str, Any]:
    """Of two limits, the range is that of the one in the basis, or else of the nearer."""
    assert result.s is not None
    ranges = np.array(result.extra["row_ranges"], float).reshape(-1, 2)[limits.row]
    ranges /= limits.rate[:, None]
    ranges[limits.rate < 0] = ranges[limits.rate < 0, ::-1]
    distance = result.s[limits.row] / np.abs(limits.rate)
    distance[np.isin(limits.row, result.extra["basis"]["active_rows"])] = -1.0
    order = np.argsort(distance, kind="stable")
    owners, first = np.unique(limits.owner[order], return_index=True)
    by_owner = np.full((len(limits.names), 2), np.nan)
    by_owner[owners] = (ranges + limits.shift[:, None])[order[first]]
    pairs, m = plain(by_owner), limits.constraints
    for name, pair in zip(limits.names[:m], pairs, strict=False):
        fields["constraints"][name]["range"] = pair
    return fields | {
        "row_ranges": None,
        "cost_ranges": dict(zip(limits.names[m:], result.extra["cost_ranges"], strict=True)),
        "bound_ranges": dict(zip(limits.names[m:], pairs[m:], strict=True)),
    }


def is_degenerate(problem: Problem, result: Result) -> bool:
    """Whether more limits plainly bind than there are variables. False proves nothing."""
    A, (m, n), x, s, z = problem.A, problem.A.shape, result.x, result.s, result.z
    if result.status != "optimal" or m <= n or x is None or s is None or z is None:
        return False
    if np.count_nonzero(s <= np.abs(z)) <= n:
        return False
    # A price of mere noise is far below the other terms of its columns, whatever the units.
    column, size = np.arange(n).repeat(np.diff(A.indptr)), np.abs(A.data)
    terms, norms = size * np.abs(z)[A.indices], np.bincount(A.indices, size, m)
    sums = np.abs(problem.c) + np.bincount(column, terms, n)
    counts = np.bincount(A.indices, terms * _CLEARLY > sums[column], m) > 0
    presses = _CLEARLY * s * np.abs(problem.c).max() < z * norms**2 * np.abs(x).max()
    return bool(np.count_nonzero((s == 0) | (counts & presses & problem.c.any())) > n)
