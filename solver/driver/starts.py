"""How the default method begins, and its fresh starts after a stall.

A start recovers from most trouble by itself. A fresh one differs from the first in choices that
cannot be changed on the way. `python -m benchmarks.starts` measures what each of them gains.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

from ..errors import LimitError
from ..methods import METHODS
from ..methods.admm.splitting import Splitting
from ..methods.context import Context
from ..methods.hsd.homogeneous import Homogeneous
from ..methods.hsd.immediate import conflict_iterates, empty_iterates
from ..presolve.canonical import canonical
from ..presolve.facial import reduce_faces
from ..presolve.matrix_variable import MatrixVariable, presolve_matrix_variable
from ..presolve.pipeline import Presolved, presolve
from ..problem import Problem
from ..settings import leaves_choice
from ..termination.monitor import Monitor
from ..termination.snapshot import Snapshot
from ..termination.thresholds import GROWTH, RETRIED_SEMIDEFINITE, RETRIED_SIZE
from . import choice

_AFFORDABLE_SCHUR = 2000  # up to this order, a careful start ignores a matrix variable
_AFFORDABLE_ORDER = 1000  # and below this one it leaves a sparse semidefinite block whole


@dataclass
class Search:
    """One problem, and what its starts share."""

    context: Context
    monitor: Monitor

    def iterates(self, presolved: Presolved, **options: Any) -> Iterator[Snapshot]:
        tolerance, budget = self.context.settings.tolerance, self.context.budget.for_a_while()
        return Homogeneous(presolved, tolerance, budget, **options).iterates()

    def presolve(self, **options: bool) -> Presolved:
        return presolve(self.context.problem, self.context.budget, may_dualize=True, **options)

    @cached_property
    def first(self) -> tuple[Presolved, MatrixVariable | None]:
        """What the first interior-point start iterates on."""
        found = presolve_matrix_variable(self.context.problem)
        return found or (self.presolve(may_split=True), None)

    @property
    def spare_iterations(self) -> int | None:
        """Under a given limit, hsd still keeps as many as it has by default."""
        limit = self.context.settings.max_iterations
        return None if limit is None else max(0, limit - METHODS["hsd"].max_iterations)

    @cached_property
    def admm_steps(self) -> float:
        """How many it may take, in place of an interior-point solve."""
        problem, settings = self.context.problem, self.context.settings
        if not (leaves_choice(settings) and choice.may_gain(problem)) or self.spare_iterations == 0:
            return 0.0
        presolved, variable = self.first
        return choice.BESIDE_SPECTRAL if variable else choice.affordable_steps(problem, presolved)

    @property
    def largest_order(self) -> int:
        return int(choice.block_orders(self.context.problem).max(initial=0))


class Start(NamedTuple):
    iterates: Callable[[Search], Iterator[Snapshot]]
    applies: Callable[[Search], bool] = lambda search: True
    method: str = "hsd"


def admm(search: Search) -> Iterator[Snapshot]:
    problem, budget = search.context.problem, search.context.budget
    return Splitting(presolve(problem, budget), budget.for_a_while()).iterates()


def _admm_first(search: Search) -> Iterator[Snapshot]:
    steps, tolerance = search.admm_steps, search.context.settings.tolerance
    with suppress(LimitError):  # the interior-point method may need less memory
        trial = choice.while_promising(admm(search), steps, tolerance)
        yield from islice(trial, search.spare_iterations)


def _default(search: Search) -> Iterator[Snapshot]:
    presolved, variable = search.first
    if not (len(presolved.form.b) or len(presolved.form.c)):
        return empty_iterates(presolved)
    return search.iterates(presolved, variable=variable)


def _has_a_face(search: Search) -> bool:
    return search.largest_order > 0 and reduce_faces(canonical(search.context.problem)) is not None


def _is_worth_a_fresh_start(search: Search) -> bool:
    problem, point = search.context.problem, search.monitor.point
    if search.monitor.is_ill_posed:  # it would diverge too, but might hide that
        return False
    if point is None or point.status != "near_optimal":
        return True
    size = problem.A.nnz + problem.P.nnz + len(problem.b)
    if search.largest_order:  # an optimum that is not attained keeps its last digits from any start
        return size <= RETRIED_SEMIDEFINITE and point.growth.primal <= GROWTH
    return size <= RETRIED_SIZE


def _careful(search: Search) -> Iterator[Snapshot]:
    found = presolve_matrix_variable(search.context.problem)
    if found and len(found[1].entries) > _AFFORDABLE_SCHUR:
        return search.iterates(found[0], variable=found[1], careful=True)
    may_split = search.largest_order >= _AFFORDABLE_ORDER
    return search.iterates(search.presolve(reductions=False, may_split=may_split), careful=True)


def _may_miss_feasibility(search: Search) -> bool:
    """Semidefinite programs that came near have not gained by proximal steps."""
    point = search.monitor.point
    came_near = search.largest_order and point and point.status == "near_optimal"
    return _is_worth_a_fresh_start(search) and not came_near


def _proximal(search: Search) -> Iterator[Snapshot]:
    return search.iterates(search.presolve(reductions=False, may_split=True), proximal=True)


FIRST_STARTS = (
    Start(_admm_first, lambda search: search.admm_steps >= choice.FEWEST_STEPS, "admm"),
    Start(
        lambda search: conflict_iterates(search.first[0]),
        lambda search: search.first[0].farkas is not None,
    ),
    Start(_default),
)
FRESH_STARTS = {
    "face": Start(lambda search: search.iterates(search.presolve(faces=True)), _has_a_face),
    "careful": Start(_careful, _is_worth_a_fresh_start),
    "proximal": Start(_proximal, _may_miss_feasibility),
}


def near_miss(moved: Problem) -> tuple[Start, Start]:
    """For data that miss feasibility by their rounding. Proximal steps cannot share out a miss
    between two bounds, so the problem is then `moved` until it is feasible.
    """

    def iterates(search: Search) -> Iterator[Snapshot]:
        return _default(Search(replace(search.context, problem=moved), search.monitor))

    return Start(_proximal), Start(iterates)
