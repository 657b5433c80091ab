"""Narrow an improving ray down to the variables that have to move.

An interior-point ray moves every variable that can. The ray of least 1-norm leaves those still.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..certificate import check
from ..problem import Cone, Problem, assemble
from ..runtime.budget import OutOfTime
from .members import Members, largest
from .subsolver import Subsolver
from .trimming import supports


def find_sparse_ray(
    problem: Problem, x: np.ndarray, s: np.ndarray, subsolver: Subsolver
) -> dict[str, Any]:
    scales = np.maximum(largest(problem.A, 0), np.abs(problem.c))
    scales[scales == 0] = 1.0
    ray = x
    with suppress(OutOfTime):
        if (trimmed := _trimmed(problem, x, s, scales, subsolver)) is not None:
            ray = trimmed
        if np.count_nonzero(ray) > 1 and (least := _least_norm(problem, x, scales, subsolver)):
            trimmed = _trimmed(problem, *least, scales, subsolver)
            if trimmed is not None and np.count_nonzero(trimmed) < np.count_nonzero(ray):
                ray = trimmed
    names = problem.variable_names
    order = np.argsort(-np.abs(ray), kind="stable")[: np.count_nonzero(ray)]
    return {
        "runaway": [
            ({} if names is None else {"variable": names[j]}) | {"column": j, "rate": rate}
            for j, rate in zip(order.tolist(), ray[order].tolist(), strict=True)
        ]
    }


def _trimmed(
    problem: Problem, x: np.ndarray, s: np.ndarray, scales: np.ndarray, subsolver: Subsolver
) -> np.ndarray | None:
    for kept in supports(np.abs(x) * scales):
        size = -problem.sign * (problem.c @ (x * kept))
        ray = x * kept / size
        if check(problem, "unbounded", ray, s / size, None).valid:
            return ray
        subsolver.pulse()
    return None


def _least_norm(
    problem: Problem, x: np.ndarray, scales: np.ndarray, subsolver: Subsolver
) -> tuple[np.ndarray, np.ndarray] | None:
    """Minimize the weighted sum of u, with |x| ≤ u, over the rays in the variables of `x`."""
    members, moving = Members(problem), x != 0
    rows, n = members.rows(members.binding), int(moving.sum())
    size = scales @ np.abs(x)
    units = sp.diags_array(size / scales[moving])
    P = problem.P[:, moving]
    equalities = sp.vstack([problem.sign * problem.c[None, moving], P[largest(P, 1) > 0]]) @ units
    A, eye = problem.A[rows][:, moving] @ units / size, sp.eye_array(n)
    matrix = sp.block_array([[equalities, None], [eye, -eye], [-eye, -eye], [A, None]])
    b = np.zeros(matrix.shape[0])
    b[0] = -1.0
    cones = [Cone("zero", equalities.shape[0]), Cone("nonneg", 2 * n)]
    cones += members.cones(members.binding)
    # Among rays that tie, the solver would return a blend of all.
    weights = np.random.default_rng(0).uniform(1.0, 1.1, n)
    answer = subsolver.solve(assemble(np.r_[np.zeros(n), weights], matrix, b, cones), 1e-10)
    if answer is None or answer.x is None or answer.s is None or "optimal" not in answer.status:
        return None
    ray = np.zeros(len(x))
    ray[moving] = units @ answer.x[:n]
    slack = np.where(members.rows(members.no_bound), 0.0, -(problem.A @ ray))
    slack[rows] = answer.s[len(b) - A.shape[0] :] * size
    return ray, slack
