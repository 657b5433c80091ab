"""y·exp(x/y) ≤ z, with F = −log ψ − log y − log z and ψ = y log(z/y) − x."""

import numpy as np

from ....problem import Cone
from ...barrier import Barrier, root_of_sum
from ...entry import Entry

_FROM_DUAL = np.array([[1.0, -1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])


class Exponential(Barrier):
    dim, degree = 3, 3

    def interior(self) -> np.ndarray:
        return np.array([-0.8278383990656786, 0.8051020015847954, 1.290927709856958])

    def contains(self, v: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (v[:, 1] > 0) & (v[:, 2] > 0) & (_margin(v) > 0)

    def dual_contains(self, v: np.ndarray) -> np.ndarray:
        return self.contains(v @ _FROM_DUAL)

    def value(self, v: np.ndarray) -> np.ndarray:
        return -np.log(_margin(v)) - np.log(v[:, 1:]).sum(axis=1)

    def gradient(self, v: np.ndarray) -> np.ndarray:
        return -_slope(v) - _reciprocals(v)

    def hessian(self, v: np.ndarray) -> np.ndarray:
        terms = _terms(v)
        return terms.mT @ terms

    def root(self, v: np.ndarray) -> np.ndarray:
        return root_of_sum(_terms(v))


def _terms(v: np.ndarray) -> np.ndarray:
    """Vectors whose outer products sum to ∇²F."""
    reciprocals = _reciprocals(v)
    bend = reciprocals * (0, 1, -1) * np.sqrt(v[:, 1] / _margin(v))[:, None]
    return np.stack((_slope(v), bend, reciprocals * (0, 1, 0), reciprocals * (0, 0, 1)), axis=1)


def _margin(v: np.ndarray) -> np.ndarray:
    x, y, z = v.T
    return y * np.log(z / y) - x


def _slope(v: np.ndarray) -> np.ndarray:
    """∇ψ/ψ."""
    _, y, z = v.T
    return np.column_stack((-np.ones(len(v)), np.log(z / y) - 1, y / z)) / _margin(v)[:, None]


def _reciprocals(v: np.ndarray) -> np.ndarray:
    return np.column_stack((np.zeros(len(v)), 1 / v[:, 1:]))


ENTRY = Entry(
    "y·exp(x/y) ≤ z.",
    (),
    lambda kind, fields, place: Cone(kind, 3),
    rows=3,
    interior=lambda cone, dual: np.array([-1.0, 1.0, 1.0]),
    barrier=lambda cone: Exponential(),
    batch="solver.cones.triples:Triples",
    row_map=lambda alpha: _FROM_DUAL[:2, :2],
)
