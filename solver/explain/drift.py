"""Notice iterates that run off to infinity while their errors fall.

The checker's residuals are relative, so such iterates can pass it although there is no optimal
pair. A well-posed problem's iterates settle, however large they are.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..compiled import vector_kernel
from ..linalg.vectors import larger

if TYPE_CHECKING:
    from ..gauge import Reading
    from ..point import Point
    from ..presolve.pipeline import Prepared

# Sizes are compared across this fall of the distance, and have settled within this factor.
_WINDOW, _SETTLED = 1e3, 1.15
_NEAR = 0.1
_LARGE = 1e3
# Past this, ‖x‖‖z‖ over the objective's size leaves rounding alone to decide the gap.
_UNRESOLVED = 1e12
_BEYOND_DOUBLE = 1e16  # and past this, even if they seem to have settled
_LONG_LEAD, _REMOTE, _RUNAWAY = 1e4, 1e5, 1e6
_WANDERING = 10  # iterations

_ADVICE = "The setting `diagnose` tells which."


class _Sizes(NamedTuple):
    distance: float
    x: float
    z: float
    objective: float


class Drift:
    """The sizes of x and z, in scaled units, along each attempt at one problem."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._paths: list[list[_Sizes]] = []
        self._attempt: object = None
        self._lead = 1.0  # the size of s at the first start
        self.withdrawn = False  # whether a claim was given up on this evidence

    def note(self, prepared: "Prepared", point: "Point", reading: "Reading") -> None:
        if self._attempt is None:
            self._lead = _sizes(point.s, point.z, point.tau)[0]
        if prepared is not self._attempt:
            self._attempt = prepared
            self._paths.append([])
        path, tau, distance = self._paths[-1], point.tau, min(reading.distance, reading.natural)
        # The first iterates of an ordinary solve are of no interest.
        if distance <= _NEAR or not path or tau < 1e-3:
            x, z = _sizes(point.x, point.z, tau)
            if prepared.dualized:
                x, z = z, x
            cost = abs(reading.primal_objective) * prepared.units.objective
            path.append(_Sizes(distance, x, z, cost))

    def _approach(self) -> list[_Sizes]:
        """The way to the best iterate. The start is no yardstick: one step may leave it behind."""
        if not self._paths:
            return [_Sizes(0.0, 1.0, 1.0, 0.0)]
        path = min(self._paths, key=lambda path: min(path).distance)
        return path[1 : path.index(min(path)) + 1] or path[:1]

    @property
    def discredits(self) -> bool:
        """Whether both sides ran so far that a small gap between them means nothing."""
        best, *growths = _ending(self._approach())
        limit = _UNRESOLVED if any(map(_moved, growths)) else _BEYOND_DOUBLE
        return min(best.x, best.z) > _LARGE and best.x * best.z > limit * (1 + best.objective)

    @property
    def is_suspect(self) -> bool:
        """Whether a troubled solve ended far out, or x ran off.

        Posted units may ask for more iterations, so look also where it would have ended without.
        """
        path = self._approach()
        if (len(self._paths) > 1 or path[-1].distance > self._tolerance) and self.is_remote:
            return True
        # From a start that far out, x need not grow to get there.
        if self._lead > _LONG_LEAD and _reach(path[-1]) > self._lead / 3:
            return True
        end = next((k for k, s in enumerate(path, 1) if s.distance <= self._tolerance), len(path))
        return _runs_off(path) or (end < len(path) and _runs_off(path[:end]))

    @property
    def is_remote(self) -> bool:
        """Whether the best iterate is far out. After a head start, no growth shows that."""
        return _reach(self._approach()[-1]) > _REMOTE

    def warning(self, claimed: bool) -> str | None:
        """`claimed` is whether the best iterate is offered as optimal."""
        _, x_growth, z_growth = _ending(self._approach())
        if not claimed:
            peaks = (max(s.x / path[0].x, s.z / path[0].z) for path in self._paths for s in path)
            if self.withdrawn or max(x_growth, z_growth) > 3 or max(peaks, default=0) > _RUNAWAY:
                return (
                    "The iterates diverge. The problem or its dual may be weakly infeasible, there "
                    f"may be a duality gap, or the optimum may not be attained. {_ADVICE}"
                )
            return None
        if x_growth > _SETTLED:
            return (
                f"The iterates diverge: x grew {x_growth:.3g}-fold while the errors fell. The "
                "optimum may not be attained, or the constraints may hold only in the limit, so "
                f"x may be far from any solution. {_ADVICE}"
            )
        if z_growth > _SETTLED:
            return (
                f"The iterates diverge: z grew {z_growth:.3g}-fold while the errors fell. The dual "
                "optimum may not be attained, or there may be a duality gap, so the objective may "
                f"be less exact than the errors suggest. {_ADVICE}"
            )
        return None


def _ending(path: list[_Sizes]) -> tuple[_Sizes, float, float]:
    """The last iterate, and the factors by which x and z grew on the last stretch to it."""
    best = path[-1]
    entry = next((k for k, s in enumerate(path) if s.distance <= _WINDOW * best.distance), 0)
    earlier = path[max(entry - 1, 0)]
    return best, best.x / earlier.x, best.z / earlier.z


def _runs_off(path: list[_Sizes]) -> bool:
    """Whether x grew while z moved too, as when the constraints are only ever approached."""
    best, x_growth, z_growth = _ending(path)
    if x_growth > _SETTLED:
        return _moved(z_growth)
    # Errors that wander and then drop at once have cancelled by chance.
    return (
        len(path) > _WANDERING
        and min(s.distance for s in path[:-1]) > _WINDOW * best.distance
        and best.x > _LARGE * min(s.x for s in path)
    )


def _reach(sizes: _Sizes) -> float:
    """How far out an iterate is, as far as its objective does not account for that."""
    return min(max(sizes.x, sizes.z), sizes.x * sizes.z / (1 + sizes.objective))


def _moved(growth: float) -> bool:
    return not 1 / _SETTLED <= growth <= _SETTLED


@vector_kernel
def _sizes(x: np.ndarray, z: np.ndarray, tau: float) -> tuple[float, float]:
    primal = dual = 0.0
    for j in range(len(x)):
        primal = larger(primal, abs(x[j]))
    for i in range(len(z)):
        dual = larger(dual, abs(z[i]))
    return 1 + primal / tau, 1 + dual / tau
