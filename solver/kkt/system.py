"""The Newton system, which every method solves in one of several ways:

    P dx + Aᵀdz = dual,    A dx + ds = primal,    complementarity, linearized = target.

How the last equation is written, ds + H dz say, is each system's own affair.
"""

from abc import abstractmethod
from typing import Protocol

import numpy as np

from ..cones.batch import Batch
from ..runtime.budget import Budget
from ..standard.form import StandardForm
from ..standard.point import Point, inner_product

_NOTHING = np.empty(0)


class KKTSystem(Protocol):
    """One that has been factored at a point."""

    def solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Point: ...

    def target_of(self, point: Point) -> np.ndarray:
        """What the last equation gives for ds = s and dz = z."""

    def gap_change(self, point: Point, move: Point, target: np.ndarray) -> float:
        """sᵀdz + zᵀds, for the move that was solved for this target."""


class BatchSystem(KKTSystem):
    """With the scalings of the cones' batches. Call `scale`, `allow` and `factor`, then `solve`.

    Complementarity reads ds + H dz on the first `explicit` rows, and dz + H⁻¹ds on the rest.
    """

    def __init__(
        self, form: StandardForm, batches: list[Batch], budget: Budget, explicit: int
    ) -> None:
        self.form, self.batches, self.budget, self.explicit = form, batches, budget, explicit
        self.h = _NOTHING  # the diagonal of H
        self.entries: list[np.ndarray] = []  # for each batch, the rest of −H
        self.curved_starts = np.array([explicit])  # of the cones whose ds is found through H
        self.allowed = 1.0, 1.0
        self.error = 0.0  # of the last solve, as a multiple of what was allowed

    def scale(self, point: Point) -> bool:
        """Compute H at a point. False if the point is not interior."""
        pairs = zip(self.batches, self.entries, strict=True)
        return all(batch.scale(point, self.h, entries) for batch, entries in pairs)

    def allow(self, dual_error: float, primal_error: float) -> None:
        """Solves will aim to miss the first two equations by no more than these."""
        self.allowed = dual_error, primal_error

    @abstractmethod
    def factor(self) -> None: ...

    def target_of(self, point: Point) -> np.ndarray:
        return 2 * np.concatenate((point.s[: self.explicit], point.z[self.explicit :]))

    def gap_change(self, point: Point, move: Point, target: np.ndarray) -> float:
        partner = np.concatenate((point.z[: self.explicit], point.s[self.explicit :]))
        return inner_product(partner, target)


class ExacterSystem(BatchSystem):
    """One that keeps more digits than the sparse system, at a higher cost."""

    def __init__(
        self, form: StandardForm, batches: list[Batch], budget: Budget, explicit: int
    ) -> None:
        super().__init__(form, batches, budget, explicit)
        self._A, self._P = form.A.to_scipy(len(form.b)), form.P.to_scipy(len(form.c))

    def solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Point:
        """One step of refinement takes out the regularization and the effect of bad scaling."""
        move = self._solve(dual, primal, target)
        misses = dual - self._P @ move.x - self._A.T @ move.z, primal - self._A @ move.x - move.s
        move.data += self._solve(*misses, np.zeros(len(target))).data
        return move

    @abstractmethod
    def _solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Point: ...
