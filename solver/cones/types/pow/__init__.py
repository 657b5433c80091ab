"""m = x^α y^β ≥ |z| with β = 1 − α, and F = −log(m − z) − log(m + z) − β log x − α log y."""

import numpy as np

from ....errors import InputError
from ....fields import number
from ....problem import Cone
from ...barrier import Barrier, root_of_sum
from ...entry import Entry, Fields


class Power(Barrier):
    dim, degree = 3, 3

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha
        self._exponents = np.array([alpha, 1 - alpha, 0.0])
        self._weights = np.array([1 - alpha, alpha, 0.0])

    def interior(self) -> np.ndarray:
        return np.sqrt([1 + self.alpha, 2 - self.alpha, 0.0])

    def contains(self, v: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (v[:, 0] > 0) & (v[:, 1] > 0) & (self._mean(v) > np.abs(v[:, 2]))

    def dual_contains(self, v: np.ndarray) -> np.ndarray:
        return self.contains(v / (self.alpha, 1 - self.alpha, 1.0))

    def value(self, v: np.ndarray) -> np.ndarray:
        mean, z = self._mean(v), v[:, 2]
        return -np.log(mean - z) - np.log(mean + z) - np.log(v[:, :2]) @ self._weights[:2]

    def gradient(self, v: np.ndarray) -> np.ndarray:
        low, high = self._slopes(v)
        return -low - high - self._weights * _reciprocals(v)

    def hessian(self, v: np.ndarray) -> np.ndarray:
        terms = self._terms(v)
        return terms.mT @ terms

    def root(self, v: np.ndarray) -> np.ndarray:
        return root_of_sum(self._terms(v))

    def _terms(self, v: np.ndarray) -> np.ndarray:
        """Vectors whose outer products sum to ∇²F."""
        (low, high), reciprocals = self._slopes(v), _reciprocals(v)
        mean, z = self._mean(v), v[:, 2]
        size = 2 * self.alpha * (1 - self.alpha) * mean / (mean - z) * mean / (mean + z)
        bend = reciprocals * (1, -1, 0) * np.sqrt(size)[:, None]
        own = np.sqrt(self._weights) * reciprocals
        return np.stack((low, high, bend, own * (1, 0, 0), own * (0, 1, 0)), axis=1)

    def _mean(self, v: np.ndarray) -> np.ndarray:
        return v[:, 0] ** self.alpha * v[:, 1] ** (1 - self.alpha)

    def _slopes(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradients of log(m − z) and log(m + z)."""
        mean, z = self._mean(v)[:, None], v[:, 2:]
        slope, last = mean * self._exponents * _reciprocals(v), np.array([0.0, 0.0, 1.0])
        return (slope - last) / (mean - z), (slope + last) / (mean + z)


def _reciprocals(v: np.ndarray) -> np.ndarray:
    return np.column_stack((1 / v[:, :2], np.zeros(len(v))))


def _build(kind: str, fields: Fields, place: str) -> Cone:
    alpha = number(fields["alpha"], f"{place}.alpha")
    if not 0 < alpha < 1:
        raise InputError(f"{place}.alpha: must lie strictly between 0 and 1, found {alpha}")
    return Cone(kind, 3, alpha=alpha)


ENTRY = Entry(
    "x^α·y^(1−α) ≥ |z|.",
    ("alpha",),
    _build,
    rows=3,
    interior=lambda cone, dual: np.array([1.0, 1.0, 0.0]),
    barrier=lambda cone: Power(cone.parameter("alpha")),
    batch="solver.cones.triples:Triples",
    row_map=lambda alpha: np.eye(2) / np.column_stack((alpha, 1 - alpha))[:, None],
)
