"""A product of cones, sampled cone by cone."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from ....kkt.derivatives import Derivatives
from ....runtime.budget import Budget
from ....settings import Settings
from ....standard.point import Point
from .oracle import Oracle
from .samplers import MOST_SAMPLES, AdaptiveSampler, UniformSampler
from .side import Side
from .universal import Estimate


class SampledProduct:
    def __init__(
        self,
        cones: Sequence[tuple[Side, Oracle]],
        start: Point,
        settings: Settings,
        budget: Budget,
    ) -> None:
        self._cones = cones
        size, rng = settings.samples, np.random.default_rng(settings.seed or 0)
        self._samplers: list[Sequence[AdaptiveSampler | UniformSampler]] = []
        held = 0
        for side, oracle in cones:
            points = side.of(start)
            count, dim = points.shape
            if dim == 1:
                self._samplers.append([])
                continue
            uniform = settings.sampling == "uniform"
            held += 8 * dim * (size or min(MOST_SAMPLES, 100 * dim**3)) * (4 if uniform else count)
            budget.reserve(held, "the samples")
            if uniform:
                self._samplers.append([UniformSampler(oracle, size, rng, budget)] * count)
                continue
            # Copies that start alike share the search for their dual cone.
            starts, which = np.unique(points, axis=0, return_inverse=True)
            fitted = [AdaptiveSampler(oracle, s, size, rng, budget) for s in starts]
            self._samplers.append([copy(fitted[k]) for k in which.ravel()])

    def hold(self, point: Point) -> bool:
        """Whether the barrier is defined at this point, as far as there are tests to tell."""
        return all(
            oracle.contains is None or oracle.contains(side.of(point)).all()
            for side, oracle in self._cones
        )

    def estimate(self, point: Point) -> tuple[list[Derivatives], dict[str, float | str]]:
        """The derivatives, and the figures of their samples for the trace."""
        model, estimates = [], list[Estimate]()
        for (side, _), samplers in zip(self._cones, self._samplers, strict=True):
            own = side.of(point)
            if samplers:
                found = [sampler.at(s) for sampler, s in zip(samplers, own, strict=True)]
                gradient = np.array([each.gradient for each in found])
                root = np.array([each.root for each in found])
                estimates += found
            else:
                # A ray's slice is the single point 1/s, so there is nothing to draw.
                gradient, root = -1 / own, 1 / own[:, :, None]
            model.append(Derivatives(side.rows, gradient, root, side.of_dual))
        return model, {
            "samples": sum(each.drawn for each in estimates),
            "effective_samples": min((each.effective for each in estimates), default=0.0),
            "gradient_error": math.hypot(*(each.gradient_error for each in estimates)),
            "hessian_error": max((each.hessian_error for each in estimates), default=0.0),
        }
