"""A problem's rows sorted by cone, so that all the cones of one kind are measured at once."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ..problem import BASIC_TYPES, CONE_TYPES, NO_BOUND, NONNEG, ZERO, Problem
from .basic_cones import ROUNDING, outside
from .membership import BY_BARRIER, GEOMETRY, Batch
from .residuals import share_scales
from .vectors import plain

SHARES = np.array([GEOMETRY.get(name, BY_BARRIER).share for name in CONE_TYPES])
_RAGGED = np.array([name in GEOMETRY and GEOMETRY[name].ragged for name in BASIC_TYPES])


class Layout:
    """`dual` arguments choose K* instead of K. Most points need none of the masks."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._blocks = problem, problem.blocks

    def _rows_where(self, chosen: np.ndarray) -> np.ndarray:
        return chosen.repeat(self._blocks.dim)

    @cached_property
    def no_bound(self) -> np.ndarray:
        return self._rows_where(self._blocks.code == NONNEG) & (self._problem.b >= NO_BOUND)

    @cached_property
    def nonneg(self) -> np.ndarray:
        return self._rows_where(self._blocks.code == NONNEG) ^ self.no_bound

    @cached_property
    def b(self) -> np.ndarray:
        return np.where(self.no_bound, 0.0, self._problem.b)

    @cached_property
    def batches(self) -> list[Batch]:
        return _basic_batches(self._problem) + _catalog_batches(self._problem)

    @cached_property
    def _pinned(self) -> tuple[np.ndarray, np.ndarray]:
        zero, flipped = self._blocks.code == ZERO, self._blocks.dual
        return self._rows_where(zero & ~flipped), self._rows_where(zero & flipped) | self.no_bound

    def pinned(self, dual: bool) -> np.ndarray:
        """The rows in which the cone holds nothing but zero."""
        return self._pinned[dual]

    def binding(self, A: sp.csc_array) -> sp.sparray:
        """A with zeros in the rows that have no bound."""
        return sp.diags_array(1.0 * ~self.no_bound) @ A

    def cone_of_row(self) -> np.ndarray:
        """For each row, the first row of its curved cone, or else the row itself."""
        first = np.arange(len(self.b))
        for batch in self.batches:
            first[batch.rows] = batch.rows[batch.heads].repeat(batch.dim)
        return first

    def outside(self, v: np.ndarray, dual: bool) -> float:
        """How far `v` is from the cone. The figure is absolute: no large entry excuses another."""
        worst, _, is_open = outside(self._blocks, plain(self._problem.b), v := plain(v), dual, v)
        return self.outside_the_rest(v, dual, worst) if is_open else worst

    def outside_the_rest(self, v: np.ndarray, dual: bool, worst: float) -> float:
        """With the cones that the kernel has left open, after it found `worst`."""
        for batch in self.batches:
            if not batch.geometry.compiled:
                values, side = v[batch.rows], dual != batch.dual
                short = batch.geometry.shortfall(batch, values, side, ROUNDING, 1)
                worst = np.maximum(worst, short.max())
        return float(worst)

    def misfits(self, v: np.ndarray, dual: bool, slack: float) -> np.ndarray:
        """Nonzero entries to give up next, to bring `v` into the cone; none if it is inside.

        Each entry may move by `slack` times its own size, so a zero stays a zero.
        """
        found = self.pinned(dual) | (self.nonneg & (v < 0))
        for batch in self.batches:
            values, side = v[batch.rows], dual != batch.dual
            out = ~(batch.geometry.shortfall(batch, values, side, slack, 0) <= 0)
            if out.any():
                blamed = batch.geometry.blame(batch, values, side) & (values != 0)
                blameless = ~np.logical_or.reduceat(blamed, batch.heads)
                found[batch.rows] = out.repeat(batch.dim) & (blamed | blameless.repeat(batch.dim))
        return found & (v != 0)

    def on_curved_boundary(self, v: np.ndarray, dual: bool, depth: float) -> np.ndarray:
        """The nonzero entries of the blocks that a change by this share can take out of a cone."""
        found = np.zeros(len(v), bool)
        for batch in self.batches:
            short = batch.geometry.shortfall(batch, v[batch.rows], dual != batch.dual, -depth, 0)
            shallow = ~(short <= 0) | (not batch.geometry.entrywise)
            found[batch.rows] = shallow.repeat(batch.dim)
        return found & (v != 0)

    def share_scales(self, scale: np.ndarray) -> None:
        """Raise each row's scale to its share of the largest one in its block."""
        share_scales(self._blocks, SHARES, scale)


def _catalog_batches(problem: Problem) -> list[Batch]:
    batches = []
    for cone, rows in problem.catalog_rows.items():
        heads, dim = np.arange(0, rows.size, cone.dim), np.full(len(rows), cone.dim)
        geometry = GEOMETRY.get(cone.type, BY_BARRIER)
        batches.append(Batch(geometry, cone.dual, rows.ravel(), heads, dim, np.empty(0), cone))
    return batches


def _basic_batches(problem: Problem) -> list[Batch]:
    blocks = problem.blocks
    (curved,) = (blocks.code > NONNEG).nonzero()
    if not len(curved):
        return []
    if problem.catalog_rows:
        curved = curved[blocks.code[curved] < len(BASIC_TYPES)]
    code = blocks.code[curved]
    kinds = np.where(_RAGGED[code], 0, blocks.dim[curved]) * len(CONE_TYPES) + code
    kinds = 2 * kinds + blocks.dual[curved]
    batches = []
    for kind in sorted(set(kinds.tolist())):
        members = curved[kinds == kind]
        first, dim = members[0], blocks.dim[members]
        ends = dim.cumsum()
        heads = ends - dim
        rows = np.arange(ends[-1]) + (blocks.start[members] - heads).repeat(dim)
        cone, alpha = problem.cones[blocks.cone[first]], blocks.alpha[members]
        batches.append(Batch(GEOMETRY[cone.type], cone.dual, rows, heads, dim, alpha, cone))
    return batches
