"""Notice iterates that run off to infinity while their errors fall.

The checker's residuals are relative, so such iterates can pass it with a wrong objective. That
takes a slack that diverges in a curved cone: bounded ones approach a feasible point. It also takes
a problem without a strictly feasible point, since Slater's condition rules out a duality gap.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp

from ..cones.registry import interior
from ..linalg.vectors import larger
from ..presolve.pipeline import posted_units
from ..presolve.recession import loose_rows
from ..problem import NONNEG, Cone, Problem, assemble
from ..runtime.compiled import vector_kernel
from .answer import Answer
from .growth import Growth
from .snapshot import Snapshot
from .thresholds import (
    GROWTH_WINDOW,
    SETTLING_GROWTH,
    SETTLING_ITERATES,
    SETTLING_WINDOW,
    SLATER_MARGIN,
    SLATER_TOLERANCES,
    SLIDE,
)


class Divergence:
    """Follows one start."""

    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        self._path: list[tuple[float, float, float]] = []  # distance, and the sizes of s and z

    def observe(self, snapshot: Snapshot) -> Callable[[], Growth]:
        """The growth up to this iterate, to be worked out if it is ever needed."""
        presolved, point, tau = snapshot.presolved, snapshot.point, snapshot.point.tau
        if not presolved.groups:  # a linear or quadratic program attains its optimum
            return Growth
        if not self._path:
            self._first = presolved
        if snapshot.passed and presolved is self._first:
            path = snapshot.passed.path()
            self._path += [(far, z, s) for far, s, z in path] if presolved.dualized else path
        elif snapshot.passed:
            for earlier in snapshot.passed:
                self.observe(earlier)
        form, s, z = self._first.form, point.s, point.z
        if presolved is not self._first:  # new units must hide no growth
            _, s, z = self._first.carry(*presolved.unscale(point.x, s, z))
        sizes = curved_sizes(s, z, form.zero + form.nonneg, tau)
        self._path.append((snapshot.info.distance, *(sizes[::-1] if presolved.dualized else sizes)))
        return partial(self._growth_at, len(self._path), snapshot.info.primal_norm / tau)

    def _growth_at(self, count: int, residual: float) -> Growth:
        """The start is no yardstick: one step may leave it behind."""
        path = self._path[1:count] or self._path[:1]
        distance, s, z = path[-1]

        def before(fall: float) -> tuple[float, float, float]:
            window = fall * max(distance, self._tolerance)
            return path[max(next((k for k, old in enumerate(path) if old[0] <= window), 0) - 1, 0)]

        _, old_s, old_z = before(GROWTH_WINDOW)
        recent_s = min(before(SETTLING_WINDOW)[1], path[-SETTLING_ITERATES:][0][1])
        primal = s / old_s if s > SETTLING_GROWTH * recent_s else 1.0
        return Growth(primal, z / old_z, s * residual > SLIDE**2 and self._may_slide(s * residual))

    def _may_slide(self, product: float) -> bool:
        form = self._first.form
        conic = np.concatenate((form.b[: form.zero], form.b[form.zero + form.nonneg :]))
        harmless = SLIDE * np.abs(form.c if self._first.dualized else conic).max(initial=1.0)
        return bool(product > harmless**2)


def is_strictly_feasible(problem: Problem, solve: Callable[[Problem, float], Answer]) -> bool:
    """Whether some point lies inside the curved cones: maximize t with b − Ax − te ∈ K, t ≤ 1."""
    blocks, n = problem.blocks, len(problem.c)
    e = interior(problem) * (blocks.code > NONNEG).repeat(blocks.dim) / posted_units(problem).row
    A = sp.block_array([[problem.A, sp.csc_array(e[:, None])], [None, sp.eye_array(1)]])
    cones, loose = [*problem.cones, Cone("nonneg", 1)], loose_rows(problem)
    A, b = sp.diags_array(np.r_[~loose, 1.0]) @ A, np.r_[np.where(loose, e, problem.b), 1.0]
    widest = assemble(np.r_[np.zeros(n), -1.0], A, b, cones)
    for tolerance in SLATER_TOLERANCES:
        answer = solve(widest, tolerance)
        if answer.x is not None and answer.x[n] > SLATER_MARGIN * max(
            tolerance, answer.errors["row_residual"]
        ):
            return True
    return False


@vector_kernel
def curved_sizes(s: np.ndarray, z: np.ndarray, first: int, tau: float) -> tuple[float, float]:
    primal = dual = 0.0
    for i in range(first, len(s)):
        primal, dual = larger(primal, abs(s[i])), larger(dual, abs(z[i]))
    return 1 + primal / tau, 1 + dual / tau
