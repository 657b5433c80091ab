"""Two ways to sample one cone's dual. Each gives an `Estimate` at any interior point."""

from collections.abc import Iterator

import numpy as np

from ....errors import InputError
from ....runtime.budget import Budget
from .oracle import Oracle, chords, rounding_frame
from .universal import Estimate, Sample, estimate

MOST_SAMPLES = 200_000  # unless the user asks for more; also the size of a uniform sample
_BATCH = 10_000  # points put to a membership test at once
_FREEDOM = 12.0  # of the Student-t proposal; its tails cover the corners of the slice
_WIDTH = 0.95
_AIMED_ERROR = 0.1  # of the gradient, when the sample's size is ours to choose
_LEAST_SAMPLES = 300
_FIRST_HITS = 10  # for each dimension
_MOST_BLIND_DRAWS = 5_000_000
_MOST_FITS = 30


class UniformSampler:
    """Schurr's sample: points of the unit sphere, drawn once and kept."""

    def __init__(
        self, oracle: Oracle, size: int | None, rng: np.random.Generator, budget: Budget
    ) -> None:
        dim, size = len(oracle.interior), size or MOST_SAMPLES
        points = _on_sphere(oracle, np.eye(dim), size, rng, budget)
        self._sample = Sample(np.eye(dim), points, np.ones(points.shape[1]), size)

    def at(self, s: np.ndarray) -> Estimate:
        return estimate(self._sample, s)


class AdaptiveSampler:
    """Importance sampling of the slice, from a Student-t proposal fitted to the last sample.

    Each point asked for must be near the one before, as the steps of a path are.
    """

    def __init__(
        self,
        oracle: Oracle,
        s: np.ndarray,
        size: int | None,
        rng: np.random.Generator,
        budget: Budget,
    ) -> None:
        self._oracle, self._rng, self._budget = oracle, rng, budget
        self._fixed, self._size = size is not None, size or 30 * len(s) ** 3
        self._sample = self._first_sample(s)
        for _ in range(_MOST_FITS):
            before = estimate(self._sample, s).basis
            change = np.linalg.solve(before, self.at(s).basis)[1:]
            if np.linalg.norm(change, 2) < 1.3:
                break

    def at(self, s: np.ndarray) -> Estimate:
        self._sample = self._draw(estimate(self._sample, s).basis)
        found = estimate(self._sample, s)
        if not self._fixed:
            # Half of the correction, since the error is itself an estimate.
            size = self._size * found.gradient_error / _AIMED_ERROR
            self._size = int(np.clip(size, _LEAST_SAMPLES, MOST_SAMPLES))
        return found

    def _draw(self, basis: np.ndarray) -> Sample:
        dim, kept = len(basis), []
        for count in _batches(self._size, self._budget):
            points = np.ones((dim, count))
            self._rng.standard_normal(out=points[1:])
            points[1:] *= _WIDTH * np.sqrt(_FREEDOM / self._rng.chisquare(_FREEDOM, count))
            kept.append(points.compress(self._oracle.dual_contains((basis @ points).T), axis=1))
        points = np.concatenate(kept, axis=1)
        radii = np.einsum("ik,ik->k", points[1:], points[1:]) / _WIDTH**2
        weights = (1 + radii / _FREEDOM) ** ((_FREEDOM + dim - 1) / 2)
        return Sample(basis, points, weights, self._size)

    def _first_sample(self, s: np.ndarray) -> Sample:
        """Nothing is known of the dual cone yet, so draw from a sphere that the cone rounds."""
        oracle, dim = self._oracle, len(s)
        if oracle.contains is not None:
            frame = rounding_frame(oracle.contains, s, self._rng)
            basis = np.linalg.inv(frame).T
        else:
            assert oracle.dual_interior is not None
            basis = rounding_frame(oracle.dual_contains, oracle.dual_interior, self._rng)
        points, drawn = np.empty((dim, 0)), 0
        while points.shape[1] < _FIRST_HITS * dim:
            if drawn > _MOST_BLIND_DRAWS:
                raise FloatingPointError(f"hardly any point passes the dual test of {oracle.name}")
            count = min(_BATCH, max(drawn, 500))
            points = np.hstack((points, _on_sphere(oracle, basis, count, self._rng, self._budget)))
            drawn += count
        if oracle.contains is not None:
            directions = self._rng.standard_normal((50 * dim, dim)) @ frame.T
            ends = 0.99 * chords(oracle.contains, s, directions)
            if (np.vstack((s + ends, s - ends)) @ basis @ points).min() < 0:
                raise InputError(
                    f"{oracle.name}: the two tests are not those of a cone and its dual; "
                    "they accept two points whose product is negative"
                )
        # So few points cannot bear their true weights, and the fits that follow need none.
        return Sample(basis, points, ((s @ basis) @ points) ** dim, drawn)


def _on_sphere(
    oracle: Oracle, basis: np.ndarray, size: int, rng: np.random.Generator, budget: Budget
) -> np.ndarray:
    """Those of `size` unit vectors that `basis` maps into the dual cone, one a column."""
    kept = []
    for count in _batches(size, budget):
        points = rng.standard_normal((len(basis), count))
        kept.append(points.compress(oracle.dual_contains((basis @ points).T), axis=1))
    points = np.concatenate(kept, axis=1)
    return points / np.linalg.norm(points, axis=0)


def _batches(size: int, budget: Budget) -> Iterator[int]:
    for done in range(0, size, _BATCH):
        budget.pulse()
        yield min(_BATCH, size - done)
