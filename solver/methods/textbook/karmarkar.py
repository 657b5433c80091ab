"""Karmarkar's projective method on any cones, as in Nemirovski and Todd's survey, section 2.3.

It needs a strictly feasible start, a bounded feasible set and an optimal value of 0. The self-dual
embedding, cut by a hyperplane, has all three. Its potential ν log cᵀu + F(s) is the same at every
multiple of a point, so on the slice cᵀu = 1 it is the barrier alone. That slice is unbounded, so
the barrier's Newton decrement there is at least 1, and a damped Newton step lowers the potential
by 1 − log 2 or more.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...kkt.scaled import Move
from ...termination.snapshot import Snapshot
from .embedded_problem import EmbeddedProblem
from .run import Run

_PROVEN_FALL = 1 - math.log(2)


def iterates(run: Run) -> Iterator[Snapshot]:
    problem = EmbeddedProblem(run, normalized=False)
    normal, before, step = problem.s[problem.swap], math.inf, 0.0  # of the hyperplane
    level = float(normal @ problem.s)

    def potential(u: np.ndarray, s: np.ndarray) -> float:
        return problem.degree * math.log(problem.objective(u)) + problem.cones.value(s)

    while True:
        if not (now := potential(problem.u, problem.s)) <= before - _PROVEN_FALL:
            raise FloatingPointError
        move, before = _newton_on_slice(problem), now
        decrement = float(np.linalg.norm(move.scaled_s))
        yield problem.snapshot(step, {"potential": now, "decrement": decrement})
        step = problem.descend(move, potential)
        back = level / float(normal @ problem.s)
        problem.u, problem.s = back * problem.u, back * problem.s


def _newton_on_slice(problem: EmbeddedProblem) -> Move:
    """The barrier's Newton step, plus as much descent as keeps the cost where it is."""
    free, descent = problem.newton(math.inf), problem.newton(problem.objective(problem.u), 0.0)
    weight = -float(free.scaled_s @ descent.scaled_s) / float(descent.scaled_s @ descent.scaled_s)
    free.data += weight * descent.data
    free.scaled_s += weight * descent.scaled_s
    return free
