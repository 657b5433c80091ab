"""Look for a better point beside a stationary one, where its quadratic model suggests one.

Such a point refutes a local claim in any units. It counts only if the way to it leads downhill
throughout and stays on the constraints, so rounding in the model cannot refute a true claim.
"""

import math
from typing import NamedTuple

import numpy as np

from .local_point import ROUNDING, LocalPoint
from .quadratic_model import QuadraticModel

_FIRST, _GROWTH = 1e-2, 4.0  # of the steps of a walk, in the variables' units
_PLATEAU = 0.1  # a curvature that a move of this size would not show is none
_FIRM = 1e-2  # one above this share of the height's size is no inflection's
_FARTHEST, _HALVINGS = 1e12, 10
_PLAIN, _CLIFF = 1e6, 1e4  # falls, in times the noise: in all, and in one step
_CORRECTIONS, _ON_TRACK = 8, 1e-10


class Walk(NamedTuple):
    fall: float
    x: np.ndarray  # the lowest point
    length: float = 0.0  # of the last step before a rise
    bend: float = math.nan  # the curvature that the first rise or fall shows


class Terrain:
    """The height is the objective, or with no `weight` on that, the weighted squared violation."""

    def __init__(self, at: LocalPoint, model: QuadraticModel, weight: float) -> None:
        self._at, self._model, self._weight = at, model, weight
        self._is_equal = at.program.lower == at.program.upper
        self._is_spring = (at.room < 0) & (at.z != 0) & (not weight)

    def is_parabola(self, step: np.ndarray, decrement: float, noise: float) -> bool:
        """Whether twice Newton's step leads back up, as it does not towards an inflection."""
        return self._visit(2 * step)[1] > -decrement / 4 - noise

    def along_newton(self, step: np.ndarray, noise: float) -> Walk:
        if not 0 < (reach := self._reach(step)) < math.inf:
            return Walk(0.0, self._at.x)
        first = min(0.5, _FIRST / reach) if self._weight else 0.5
        return self._walk(step, first, _FARTHEST, noise)

    def along_softest(self, noise: float, level: float, size: float) -> tuple[Walk, float]:
        """The better of the two ways, and the curvature, which is 0 if it is within `level`."""
        direction = self._model.softest()
        bend = self._model.curvature(direction)
        shows = math.sqrt(2 * noise / abs(bend)) if bend else math.inf  # at a step of this length
        if not direction.any() or bend > _FIRM * size:
            return Walk(0.0, self._at.x), math.inf
        first = min(_FIRST, shows if bend > 0 else 10 * shows)
        # A level walk goes as far as the model gives a reason to: by its bounds or its curvature.
        moves, widths = (
            abs(direction),
            (self._at.program.upper - self._at.program.lower)[self._at.m :],
        )
        across = np.min(widths / moves, where=moves > 0, initial=math.inf)
        is_rounding = abs(bend) <= ROUNDING * self._model.gross @ moves
        last = max(1.0, across if across < math.inf else 0.0, 0.0 if is_rounding else 100 * shows)
        last = min(last, _FARTHEST) if self._weight else _FARTHEST
        direction *= math.copysign(1.0, direction.sum())  # most models mean positive values
        walks = ahead, back = [self._walk(d, first, last, noise) for d in (direction, -direction)]
        is_flat = abs(bend) * _PLATEAU**2 / 2 <= level and any(
            w.length or w.bend < math.inf for w in walks
        )
        is_flat = (is_flat or is_rounding) and not any(
            bend and 0.5 < w.bend / bend < 2 for w in walks
        )
        return back if back.fall > 2 * ahead.fall else ahead, 0.0 if is_flat else bend or math.inf

    def _reach(self, move: np.ndarray) -> float:
        return float(abs(move[self._model.free] / self._at.units[self._model.free]).max())

    def _walk(self, direction: np.ndarray, length: float, last: float, noise: float) -> Walk:
        """With growing steps, until the height rises beyond `noise`, or has plainly fallen."""
        best, before = Walk(0.0, self._at.x), self._at.x
        while length <= last:
            x, height = self._visit(length * direction)
            bend = 2 * height / length**2 if math.isnan(best.bend) else best.bend
            if not height <= noise - best.fall or (best.length and np.array_equal(x, before)):
                return best._replace(bend=bend)
            if -height > best.fall + noise:
                if best.length and not best.fall and -height > _CLIFF * noise:
                    return self._edge(direction, best.length, Walk(-height, x, length))
                best, last = Walk(-height, x, bend=bend), _FARTHEST
            best, before, length = best._replace(length=length), x, _GROWTH * length
            if best.fall > _PLAIN * noise and self._reach(x - self._at.x) > _PLATEAU:
                break
        return best

    def _edge(self, direction: np.ndarray, level: float, below: Walk) -> Walk:
        """Halfway down the cliff that ends a plateau. A method may be lost at its foot as well."""
        half = below.fall / 2
        for _ in range(_HALVINGS):
            x, height = self._visit((middle := (level + below.length) / 2) * direction)
            level, below = (level, Walk(-height, x, middle)) if -height > half else (middle, below)
        return below

    def _visit(self, move: np.ndarray) -> tuple[np.ndarray, float]:
        """The point, put back on the constraints, and its height above the first one."""
        at, model, rows = self._at, self._model, self._model.rows
        aim = at.values[rows] + np.where(self._is_equal[rows], 0.0, model.J @ move[model.free])
        allowed = 2 * at.excess + _ON_TRACK * at.terms
        rounding = 10 * ROUNDING * (model.slopes @ abs(move[model.free]))  # that the move adds
        allowed[rows] += rounding
        x, before, height = at.within_bounds(at.x + move), math.inf, math.inf
        for _ in range(_CORRECTIONS):
            objective, values = at.values_at(x)
            if not np.isfinite(values).all():
                break
            excess = at.excess_of(values)
            allowed = allowed + _ON_TRACK * excess * (before == math.inf)
            miss = np.where(self._is_spring | (excess <= allowed), 0.0, excess / allowed).max()
            if miss == 0:
                height = self._height(objective, values, excess) + float(abs(at.z[rows]) @ rounding)
                break
            if not miss < before / 2:
                break
            x, before = at.within_bounds(x + model.correction(values[rows] - aim)), miss
        return x, height if math.isfinite(height) else math.inf

    def _height(self, objective: float, values: np.ndarray, excess: np.ndarray) -> float:
        """What is left of a violation is charged at its price."""
        at, springs, change = self._at, self._is_spring, values - self._at.values
        charges = np.where(self._is_equal, at.z * change, abs(at.z) * (excess - at.excess))
        if self._weight:
            return objective - at.objective + float(charges[at.z != 0].sum())
        stretch = np.maximum(1 - (np.sign(at.z) * change / at.room)[springs], 0)
        charges[springs] = -at.work[springs] * (stretch**2 - 1) / 2
        return float(charges[at.z != 0].sum())
