"""Path-following with the universal barrier, whose derivatives are estimated by sampling.

A cone is known only by membership tests for it and for its dual, and by one interior point. The
barrier of a product is the sum of its cones' barriers, so each cone has a sample of its own.

The Newton step is that of `inexact_short_step`. A sample is dear, so the steps are longer than
the theory's: σ is the least for which no cone moves more than half way to its Dikin ellipsoid.
Then z is interior too, but for a bad sample, and the next full step mends that. Only s is held
inside by its membership test; holding z would jam the steps against the dual cone's boundary.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ....kkt.derivatives import Derivatives, proximity, times
from ....settings import Settings
from ....standard.point import Point
from ....termination.snapshot import Snapshot
from ...context import Context, Stall
from .membership import membership_of
from .path import Path
from .product import SampledProduct

_LONGEST_MOVE = 0.5  # of any one cone, in its local norm
_LEAST_CUT, _MOST_CUT = 0.1, 0.4  # 1 − σ lies between the first over √ν and the second
_START_WIDTH = 0.5


def iterates(context: Context) -> Iterator[Snapshot]:
    path = Path(context)
    if any(cone.dim > 1 for _, cone in path.cones):  # a ray draws no samples
        context.advice = f"{_advice(context.settings)}, or on built-in cones the method hsd."
    point = path.point
    known = [membership_of(rows, cone, context.budget) for rows, cone in path.cones]
    path.place([side for side, _ in known])
    cones = SampledProduct(known, point, context.settings, context.budget)
    model, figures = cones.estimate(point)
    # The universal barrier's ν is the dimension.
    path.centre(model, sum(part.gradient.size for part in model), _START_WIDTH)
    least = _LEAST_CUT / math.sqrt(path.degree)
    cut = step = 0.0
    while True:
        figures |= {"proximity": proximity(model, point, path.mu), "sigma": 1 - cut}
        yield path.snapshot(step, cut * step + least, figures)
        # The Newton step is affine in σ, so two of them give all the others.
        move, affine = path.directions(model, 1.0, 0.0)
        centring, descent = move.data.copy(), affine.data - move.data
        for cut in np.geomspace(_MOST_CUT, least, 12).tolist():
            move.data[:] = centring + cut * descent
            length = _longest_local_move(model, point, move)
            if length <= _LONGEST_MOVE:
                break
        step = _advance(point, move, _LONGEST_MOVE / max(length, _LONGEST_MOVE), cones)
        model, figures = cones.estimate(point)


def _advice(settings: Settings) -> str:
    if settings.sampling == "uniform":
        return 'A fixed sample gives few digits; try sampling "adaptive"'
    return "Try another seed" if settings.samples is None else "Raise samples or leave it unset"


def _longest_local_move(model: Sequence[Derivatives], point: Point, move: Point) -> float:
    lengths = [abs(move.tau) / point.tau]
    for part in model:
        local = times(part.root.mT, part.of(move.z if part.of_dual else move.s))
        lengths.append(float(np.linalg.norm(local, axis=1).max()))
    return max(lengths)


def _advance(point: Point, move: Point, step: float, cones: SampledProduct) -> float:
    trial = Point(len(point.x), len(point.s))
    for _ in range(30):
        trial.data[:] = point.data + step * move.data
        if trial.products() > 0 and cones.hold(trial):
            point.data[:] = trial.data
            return step
        step *= 0.7
    raise Stall("no step along the estimated direction stays inside the cones")
