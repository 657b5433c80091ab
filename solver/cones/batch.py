"""The one interface behind which all cones of a kind act together."""

import math
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..runtime.compiled import kernel
from ..standard.point import Point

if TYPE_CHECKING:
    from ..problem import Cone
    from ..runtime.budget import Budget

_NO_INDICES, _NO_NUMBERS = np.empty(0, np.int32), np.empty(0)


class Group(NamedTuple):
    """All cones of one type, or all copies of a cone of the catalog. They own consecutive rows."""

    type: str
    dims: np.ndarray
    alphas: np.ndarray
    cone: "Cone | None" = None  # if it is of the catalog


class Pattern(NamedTuple):
    """Where a batch's scaling H has entries off the diagonal.

    Indices are rows of the problem. A batch may add unknowns to keep H sparse; they are numbered
    from the `first_extra` that it was given, and `extra_signs` has the signs of their pivots.
    """

    rows: np.ndarray = _NO_INDICES
    columns: np.ndarray = _NO_INDICES
    extra_signs: np.ndarray = _NO_NUMBERS


@kernel
def _edges(start: int, dims: np.ndarray) -> np.ndarray:
    edges = np.full(len(dims) + 1, start)
    for k in range(len(dims)):
        edges[k + 1] = edges[k] + dims[k]
    return edges


class Batch(ABC):
    """Linearized complementarity reads ds + H dz = target, with H ≻ 0 and Hz = s.

    Every vector passed is as long as the problem has rows; a batch touches `rows` alone.
    """

    symmetric = True
    degree: float
    least_product = math.inf  # after `scale`: what is μ on the central path, at its lowest

    def __init__(self, start: int, group: Group) -> None:
        self.edges = _edges(start, group.dims)  # the first row of each cone, and the end
        self.rows = slice(start, self.edges.item(-1))
        self.starts = self.edges[:-1]  # of cones with a curved boundary

    @classmethod
    def create(cls, start: int, group: Group, budget: "Budget") -> "Batch":
        """A batch that needs much memory or time overrides this, to heed the budget."""
        return cls(start, group)

    def pattern(self, first_extra: int, careful: bool) -> Pattern:
        """If `careful`, spend extra unknowns so that rounding in H's entries spoils less."""
        return Pattern()

    def project(self, v: np.ndarray, out: np.ndarray) -> None:
        """The nearest point of the cones. Only operator splitting needs it."""
        raise NotImplementedError

    @abstractmethod
    def add_unit(self, v: np.ndarray, amount: float) -> None:
        """Add a multiple of the point e at which −∇F(e) = e."""

    @abstractmethod
    def scale(self, point: Point, diagonal: np.ndarray, entries: np.ndarray) -> bool:
        """Write H's diagonal, and −H at `pattern`. False if the point is not interior."""

    @abstractmethod
    def corrector_rhs(self, point: Point, predictor: Point, mu: float, target: np.ndarray) -> None:
        """The target that leads to the central point at `mu`, corrected for curvature."""

    def centrality_corrector(
        self, point: Point, move: Point, steps: tuple[float, float], mu: float, target: np.ndarray
    ) -> None:
        """Add to the target what brings the outliers after these steps back near `mu`."""
        return

    @abstractmethod
    def complete(self, target: np.ndarray, move: Point) -> None:
        """Set ds = target − H dz."""

    @abstractmethod
    def longest_steps(
        self, point: Point, move: Point, primal: float, dual: float
    ) -> tuple[float, float]:
        """The steps, at most those given, at which s and z reach the boundary."""
