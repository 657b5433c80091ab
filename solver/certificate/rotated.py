"""Read a ray in the rows of rotated cones, where it leans along one axis of a second-order cone.

In ‖(u − v, 2w)‖ ≤ u + v, a change of 1e-12 to the coefficients of u is larger than v once u is 1e12
times v. So a far solution looks like a ray there, and does not in the rows u and v.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..problem import SOC, Cone, Problem, assemble

_ALONG = 1 - 1e-6  # of the first entry


class Rotated(NamedTuple):
    """Its slack is `rows` times the posted one."""

    problem: Problem
    rows: sp.csr_array

    def multipliers(self, z: np.ndarray) -> np.ndarray:
        """The rows are orthogonal to each other."""
        return self.rows @ z / self.rows.power(2).sum(axis=1)


def rotated_along(problem: Problem, v: np.ndarray) -> Rotated | None:
    """None if no block of `v` leans so."""
    blocks, m = problem.blocks, len(v)
    if not (is_soc := (blocks.code == SOC) & (blocks.dim > 2)).any():
        return None
    block = np.arange(len(is_soc)).repeat(blocks.dim)
    head = blocks.start[block]
    (leaning,) = (is_soc[block] & (np.arange(m) > head) & (abs(v) > _ALONG * v[head])).nonzero()
    chosen, first = np.unique(block[leaning], return_index=True)
    if not len(chosen):
        return None
    heads, partners, moved = blocks.start[chosen], leaning[first], np.isin(block, chosen)
    source, factor, ones = np.arange(m), np.ones(m), np.ones(len(heads))
    source[partners] = heads + 1
    source[heads + 1], factor[heads + 1] = heads, 0.5
    where = np.r_[np.arange(m), heads, heads + 1], np.r_[source, partners, partners]
    order = np.argsort(moved * blocks.dim[block], kind="stable")
    rows = sp.csr_array((np.r_[factor, ones, -0.5 * ones], where), (m, m))[order]
    counts = np.bincount(blocks.cone, ~moved[blocks.start], len(problem.cones)).astype(int).tolist()
    cones = [replace(cone, count=k) for cone, k in zip(problem.cones, counts, strict=True) if k]
    dims, copies = np.unique(blocks.dim[chosen], return_counts=True)
    cones += [Cone("rsoc", dim, k) for dim, k in zip(dims.tolist(), copies.tolist(), strict=True)]
    turned = assemble(problem.c, rows @ problem.A, rows @ problem.b, cones, problem.P)
    return Rotated(replace(turned, sense=problem.sense), rows)
