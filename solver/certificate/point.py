"""The errors of a point that is offered as optimal."""

import math

import numpy as np

from ..problem import Problem
from .layout import Layout
from .products import Products, dot, norm


def measure_point(
    problem: Problem, x: np.ndarray, s: np.ndarray, z: np.ndarray
) -> tuple[dict[str, float], float, float]:
    """The errors, then the primal and dual objectives in the user's sense."""
    layout, A = Layout(problem), Products(problem.A)
    b, c = layout.b, problem.sign * problem.c

    Ax, row_scale = A.times(x)
    Ax[layout.no_bound] = 0.0
    primal = np.abs(Ax + s - b)
    row_scale += 1 + np.abs(b) + np.abs(s)
    layout.share_scales(row_scale)

    Atz, column_scale = A.transposed_times(z)
    column_scale += 1 + np.abs(c)
    if len(problem.P.data):
        Px, curvature_scale = Products(problem.P).times(problem.sign * x)
        column_scale += curvature_scale
        dual, dual_size = Px + Atz + c, norm(np.concatenate((Px, Atz, c)))
        quadratic = dot(x, Px) / 2
    else:
        dual, dual_size, quadratic = Atz + c, norm(np.concatenate((Atz, c))), 0.0

    p, d = quadratic + dot(c, x), -quadratic - dot(b, z)
    objective_scale = 1 + min(abs(p), abs(d))
    errors = {
        "primal_residual": norm(primal) / (1 + norm(np.concatenate((Ax, s, b)))),
        "dual_residual": norm(dual) / (1 + dual_size),
        "gap": abs(p - d) / objective_scale,
        "row_residual": norm(primal / row_scale),
        "column_residual": norm(dual / column_scale),
        "primal_cone": _cone_error(layout, s, z, objective_scale, dual=False),
        "dual_cone": _cone_error(layout, z, s, objective_scale, dual=True),
    }
    return errors, problem.sign * p + problem.offset, problem.sign * d + problem.offset


def _cone_error(
    layout: Layout, v: np.ndarray, partner: np.ndarray, objective_scale: float, dual: bool
) -> float:
    error = layout.outside(v, dual)
    if 0 < error < math.inf:
        # A multiplier of −1e-9 against a slack of 1e12 would hide a gap of 1000.
        wrong = layout.pinned(dual) | (layout.nonneg & (v < 0))
        error = max(error, dot(np.abs(v[wrong]), np.abs(partner[wrong])) / objective_scale)
    return error
