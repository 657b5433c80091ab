"""Rotated cones that are written as second-order ones.

CVXPY writes ‖w‖² ≤ uv as ‖(u − v, 2w)‖ ≤ u + v. Once u and v differ by 1e8, those coordinates
hold no digit of the cone's margin, and so no proof. The rows (2u, v, 2w) of an `rsoc` cone do.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True, eq=False)
class Rotation:
    """A change of rows. `partners` has each cone's place of u − v, or 0 if the cone stays."""

    dims: Any  # CVXPY's
    partners: np.ndarray

    @classmethod
    def of(cls, A: Any, dims: Any) -> "Rotation":
        return cls(dims, _partners(A, dims) if dims.soc else np.zeros(0, np.int64))

    @cached_property
    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Those of u + v and of u − v."""
        (cones,) = self.partners.nonzero()
        if not len(cones):
            return cones, cones
        heads = _heads(self.dims)[cones]
        return heads, heads + self.partners[cones]

    def matrix(self, A: Any) -> Any:
        """The rotated rows. An entry is rounded only if u and v both have its variable."""
        (heads, partners), m = self.rows, A.shape[0]
        if not len(heads):
            return A
        sources, factors = np.arange(m), np.ones(m)
        sources[partners] = heads + 1
        sources[heads + 1], factors[heads + 1] = heads, 0.5
        rows = np.concatenate([np.arange(m), heads, heads + 1])
        cols = np.concatenate([sources, partners, partners])
        values = np.concatenate([factors, np.repeat([1.0, -0.5], len(heads))])
        order = cols.argsort(kind="stable")
        starts = cols[order].searchsorted(np.arange(m + 1))
        rotated = sp.csc_array((values[order], rows[order], starts), (m, m)) @ A
        rotated.sort_indices()
        return rotated

    def vector(self, b: np.ndarray) -> np.ndarray:
        (heads, partners), rotated = self.rows, np.array(b, float)
        if not len(heads):
            return rotated
        rotated[partners] = b[heads + 1]
        rotated[heads], rotated[heads + 1] = b[heads] + b[partners], (b[heads] - b[partners]) / 2
        return rotated

    def slack(self, s: np.ndarray) -> np.ndarray:
        """In CVXPY's rows, from the rotated ones."""
        return self._back(s, 0.5, 1.0)

    def dual(self, z: np.ndarray) -> np.ndarray:
        return self._back(z, 1.0, 0.5)

    def _back(self, rotated: np.ndarray, first: float, second: float) -> np.ndarray:
        (heads, partners), own = self.rows, rotated.copy()
        if not len(heads):
            return own
        u, v = first * rotated[heads], second * rotated[heads + 1]
        own[heads + 1] = rotated[partners]
        own[heads], own[partners] = u + v, u - v
        return own


def _heads(dims: Any) -> np.ndarray:
    sizes = np.array(dims.soc, np.int64)
    return dims.zero + dims.nonneg + sizes.cumsum() - sizes


def _partners(A: Any, dims: Any) -> np.ndarray:
    """In each cone, the row whose sum and difference with the first have the fewest entries.

    They must have no more than the two rows had, and a variable must cancel. In a geometric mean of
    two expressions in the same variables none need cancel, but its cone has three rows.
    """
    sizes, heads = np.array(dims.soc), _heads(dims)
    cone_of, partners = np.arange(len(sizes)).repeat(sizes), np.zeros(len(sizes), np.int64)
    places = np.arange(len(cone_of)) - (heads - heads[0])[cone_of]
    A = A if A.has_sorted_indices else A.sorted_indices()
    rows, cols = A.indices - heads[0], np.arange(A.shape[1]).repeat(np.diff(A.indptr))
    kept = (rows >= 0) & (rows < len(cone_of)) & (A.data != 0)
    rows, cols, values = rows[kept], cols[kept], np.abs(A.data[kept])
    # Down a column, the entry of a cone's first row comes before those of its other rows.
    last = np.maximum.accumulate(np.where(places[rows] == 0, np.arange(len(rows)), 0))
    is_shared = (cols[last] == cols) & (rows[last] == rows - places[rows]) & (places[rows] > 0)
    if not is_shared.any():
        return partners
    entries, shared, cancelled = (
        np.bincount(rows[which], minlength=len(cone_of))
        for which in (slice(None), is_shared, is_shared & (values[last] == values))
    )
    saved = cancelled - (entries + entries[heads - heads[0]][cone_of] - 2 * shared)
    is_mean = (shared > 0) & (places == 1) & (sizes[cone_of] == 3)
    (found,) = (is_mean | ((cancelled > 0) & (saved >= 0))).nonzero()
    found = found[np.argsort(-saved[found], kind="stable")]
    cones, best = np.unique(cone_of[found], return_index=True)
    partners[cones] = places[found[best]]
    return partners
