"""Semidefinite blocks without a Z of their own: the scaling is the Hessian G(V) = S⁻¹VS⁻¹.

A block whose S has a sparse factor then needs no dense factor at all.
"""

from functools import cached_property

import numpy as np

from ....linalg.packed import ROOT_TWO
from ....linalg.svec import indices_of_rows
from ....standard.point import Point
from .batch import HkmScaling, Semidefinite, longest_in_all, scale_all


class SlackOnly(Semidefinite):
    """`scale` writes S⁻¹ as the point's z. Moves have no dz, unless it is asked for."""

    forms_dz = False

    def scale(self, point: Point, diagonal: np.ndarray, entries: np.ndarray) -> bool:
        scaling = self.scaling
        if not scale_all(self._dense(), point.s, point.s) or not all(
            block.slack.factor(point.s[block.rows], block.s_inverse) for block in self._sparse
        ):
            return False
        scaling.z[:] = scaling.s_inverse
        places, weights = self._packing
        np.multiply(scaling.s_inverse[places], weights, out=point.z[self.rows])
        return True

    def complete(self, target: np.ndarray, move: Point) -> None:
        if self.forms_dz:
            super().complete(target, move)

    def longest_steps(
        self, point: Point, move: Point, primal: float, dual: float
    ) -> tuple[float, float]:
        for block in self._sparse:
            primal = block.slack.longest_step(move.s[block.rows], primal)
        return longest_in_all(self.scaling, False, point.s, move.s, primal), dual

    def _dense(self) -> HkmScaling:
        """The scaling of the blocks that have no sparse factor."""
        scaling, dense = self.scaling, np.flatnonzero(~self.scaling.is_sparse)
        names = "orders", "row_start", "square_start", "is_sparse"
        return scaling._replace(**{name: getattr(scaling, name)[dense] for name in names})

    @cached_property
    def _packing(self) -> tuple[np.ndarray, np.ndarray]:
        """For each row, its place among the full matrices and its factor."""
        scaling = self.scaling
        block = np.arange(len(scaling.orders)).repeat(np.diff(scaling.row_start))
        i, j = indices_of_rows(
            np.arange(self.rows.start, self.rows.stop) - scaling.row_start[block]
        )
        places = scaling.square_start[block] + j * scaling.orders[block] + i
        return places, np.where(i == j, 1.0, ROOT_TWO)
