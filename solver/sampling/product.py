"""A product of cones, sampled cone by cone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..barriers import Barrier
from ..budget import Budget
from ..point import Point
from ..settings import Settings
from .derivatives import Derivatives
from .membership import oracle_of
from .oracle import Oracle
from .samplers import MOST_SAMPLES, AdaptiveSampler, UniformSampler
from .universal import Estimate


class _Run(NamedTuple):
    """Equal cones. If `of_dual`, the oracle's cone is the one that holds z."""

    rows: slice
    oracle: Oracle
    of_dual: bool

    def own(self, point: Point) -> np.ndarray:
        v = point.z if self.of_dual else point.s
        return v[self.rows].reshape(-1, len(self.oracle.interior))


class SampledProduct:
    def __init__(
        self,
        cones: Sequence[tuple[slice, Barrier]],
        start: Point,
        settings: Settings,
        budget: Budget,
    ) -> None:
        self._runs = [_Run(rows, oracle_of(cone), cone.of_dual) for rows, cone in cones]
        size, rng = settings.samples, np.random.default_rng(settings.seed or 0)
        self._samplers: list[Sequence[AdaptiveSampler | UniformSampler]] = []
        held = 0
        for run in self._runs:
            points = run.own(start)
            count, dim = points.shape
            if dim == 1:
                self._samplers.append([])
                continue
            uniform = settings.sampling == "uniform"
            held += 8 * dim * (size or min(MOST_SAMPLES, 100 * dim**3)) * (4 if uniform else count)
            budget.reserve(held, "the samples")
            self._samplers.append(
                [UniformSampler(run.oracle, size, rng, budget)] * count
                if uniform
                else [AdaptiveSampler(run.oracle, s, size, rng, budget) for s in points]
            )

    def hold(self, point: Point) -> bool:
        """Whether the barrier is defined at this point."""
        return all(run.oracle.contains(run.own(point)).all() for run in self._runs)

    def estimate(self, point: Point) -> tuple[list[Derivatives], dict[str, float | str]]:
        """The derivatives, and the figures of their samples for the trace."""
        model, estimates = [], list[Estimate]()
        for run, samplers in zip(self._runs, self._samplers, strict=True):
            own = run.own(point)
            if samplers:
                found = [sampler.at(s) for sampler, s in zip(samplers, own, strict=True)]
                gradient = np.array([each.gradient for each in found])
                root = np.array([each.root for each in found])
                estimates += found
            else:
                # A ray's slice is the single point 1/s, so there is nothing to draw.
                gradient, root = -1 / own, 1 / own[:, :, None]
            model.append(Derivatives(run.rows, gradient, root, run.of_dual))
        return model, {
            "samples": sum(each.drawn for each in estimates),
            "effective_samples": min((each.effective for each in estimates), default=0.0),
            "gradient_error": math.hypot(*(each.gradient_error for each in estimates)),
            "hessian_error": max((each.hessian_error for each in estimates), default=0.0),
        }
