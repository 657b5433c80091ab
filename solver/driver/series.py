"""The default method's run from a given start, and what one solve leaves for the next."""

from collections.abc import Iterator

import numpy as np

from ..methods.context import Context, Stall
from ..methods.hsd.homogeneous import Homogeneous
from ..presolve.light import LightPresolve
from ..presolve.stage import Vectors
from ..problem import NO_BOUND
from ..result import Result
from ..runtime.budget import OutOfTime
from ..termination.answer import Answer
from ..termination.monitor import Monitor
from ..termination.snapshot import Snapshot
from ..termination.thresholds import CLEAR_OF_ERRORS, WARM_ITERATIONS, WARM_PATIENCE
from . import choice
from .starts import Search

_LONGEST_PAUSE = 15  # solves
_POSITIVE_ENTRIES = {"exp": slice(2, 3), "pow": slice(0, 2)}


class Series:
    """Give one to each `solve` of a run of nearby problems, and each starts from the last optimum.

    Problems that hold the very same `A` and `P`, as `dataclasses.replace` makes them, also share
    the scaling, the ordering and the symbolic factor. It serves one solve at a time.
    """

    def __init__(self) -> None:
        self._last: Vectors | None = None
        self._kept: tuple[LightPresolve, Homogeneous] | None = None
        self._failures = self._pause = 0

    def _give_up(self) -> None:
        """Where starts keep failing, ever fewer are tried."""
        self._kept, self._pause = None, min(2**self._failures - 1, _LONGEST_PAUSE)
        self._failures += 1

    def _note(self, result: Result) -> None:
        if result.status == "optimal":
            assert result.x is not None and result.s is not None and result.z is not None
            self._last = result.x.copy(), result.s.copy(), result.z.copy()

    def _start(self, context: Context) -> Vectors | None:
        problem, given = context.problem, context.settings.start
        m, n = problem.A.shape
        if self._pause:
            self._pause -= 1
            return None
        if self._last is not None and (len(self._last[0]), len(self._last[1])) == (n, m):
            return self._last
        if not given:
            return None
        x, z = np.array(given.get("x", np.zeros(n))), np.array(given.get("z", np.zeros(m)))
        slack = np.where(problem.b < NO_BOUND, problem.b - problem.A @ x, 0.0)
        return x, np.array(given.get("s", slack)), z

    def _iterates(self, search: Search, start: Vectors) -> Iterator[Snapshot]:
        """Raises `Stall` with the reason why the start is of no use."""
        context, kept, self._kept = search.context, self._kept, None
        tolerance, budget = context.settings.tolerance, context.budget.for_a_while()
        if kept and kept[0].move_to(context.problem):
            light, method = kept
            method.move_to(light.presolved, tolerance, budget)
        else:
            kept = None  # frees the last factor before the next is made
            if _is_rewritten(search):
                raise Stall("the problem is solved in other variables than its own")
            light = LightPresolve(context.problem)
            method = Homogeneous(light.presolved, tolerance, budget)
        record, idle, count = np.inf, 0, -1
        for snapshot in method.iterates_near(light.carry(*start)):
            count += 1 + len(snapshot.passed or ())
            self._kept = (light, method) if method.is_reusable(light.presolved) else None
            yield snapshot
            distance = snapshot.info.distance
            record, idle = (distance, 0) if distance < record / 2 else (record, idle + 1)
            if idle >= WARM_PATIENCE or count >= WARM_ITERATIONS:
                return


def is_settled(monitor: Monitor, answer: Answer, tolerance: float) -> bool:
    """Whether the optimum that a start led to has its digits and no sign of being ill-posed.

    Along an exponential or power cone, iterates diverge so slowly that a start can be there
    already. An entry that should be positive is then no larger than the errors.
    """
    snapshot = monitor.best.snapshot
    if snapshot is None or answer.growth.diverges or monitor.digits.warnings(answer):
        return False
    form, point = snapshot.presolved.form, snapshot.point
    end, least = form.zero + form.nonneg, np.inf
    for group in snapshot.presolved.groups:
        start, end = end, end + int(group.dims.sum())
        if group.type in _POSITIVE_ENTRIES:
            triples = point.s[start:end].reshape(-1, 3)
            least = min(least, triples[:, _POSITIVE_ENTRIES[group.type]].min() / point.tau)
    try:
        return bool(least > CLEAR_OF_ERRORS * tolerance) or monitor.has_interior
    except OutOfTime:  # which the cold start then reports
        return False


def _is_rewritten(search: Search) -> bool:
    """Whether a cold start has a cheaper form of the problem, to which no start can be carried."""
    if search.context.problem.catalog_rows:
        return True
    if not any(cone.type == "psd" for cone in search.context.problem.cones):
        return False
    presolved, variable = search.first
    return (
        presolved.split
        or variable is not None
        or any(group.cone for group in presolved.groups)
        or search.admm_steps >= choice.FEWEST_STEPS
    )
