"""A fixed direction into each cone: the yardstick by which constraints are relaxed or tightened."""

import math

import numpy as np

from ..problem import Cone, Problem


def interior(problem: Problem, dual: bool = False) -> np.ndarray | None:
    """A point inside K, or inside K*, and zero in `zero` rows. None if some cone has none here."""
    parts = [np.zeros(0)]
    for cone in problem.cones:
        if cone.dim and cone.count:
            point = _inside(cone, dual != cone.dual)
            if point is None:
                return None
            parts.append(np.tile(point, cone.count))
    return np.concatenate(parts)


def _inside(cone: Cone, dual: bool) -> np.ndarray | None:
    point = np.zeros(cone.dim)
    match cone.type:
        case "zero":
            pass
        case "nonneg":
            point[:] = 1.0
        case "soc" | "matrix_norm":
            point[0] = 1.0
        case "rsoc" | "pow":
            point[:2] = 1.0
        case "psd":
            point[np.arange(1, cone.order + 1).cumsum() - 1] = 1.0
        case "exp":
            point[:] = -1.0, 1.0, 1.0
        case "genpow":
            point[: np.size(cone.alpha or ())] = 1.0
        case "lp":
            point[-2:] = 1.0
        case "geometric":
            point[:-1], point[-1] = 1.0, 1 / (1 + math.log(cone.dim))
        case _:
            return None
    return point
