"""The primal-dual short-step method on symmetric cones, in the self-dual embedding.

Each iteration takes one full Nesterov-Todd step towards the centre at σμ, with σ = 1 − 0.4/√ν.
The gap then is exactly νσμ, and the proximity ‖sz/μ − e‖ stays below 0.4.
"""

import math

import numpy as np

from ..referee import Referee
from .common.course import Course, conduct
from .common.self_dual import Embedding

_RADIUS = 0.4
_MAX_CENTRING_STEPS = 200


def run(referee: Referee) -> None:
    conduct(referee, _iterate)


def _proximity(point: Embedding) -> float:
    return float(np.linalg.norm(point.products / point.mu - 1))


def _iterate(course: Course) -> None:
    point = Embedding(course)
    sigma = 1 - _RADIUS / math.sqrt(point.degree)
    for _ in range(_MAX_CENTRING_STEPS):  # only a user's start can be off centre
        if _proximity(point) <= _RADIUS:
            break
        point.report(point.mu, {"phase": "centring", "proximity": _proximity(point)})
        point.damped_step(point.mu)
    while (proximity := _proximity(point)) <= _RADIUS:
        extra = {"sigma": sigma, "proximity": proximity, "proximity_bound": _RADIUS}
        point.report(point.mu, {"phase": "path", **extra})
        point.take(point.newton(sigma * point.mu), 1.0)
    raise FloatingPointError
