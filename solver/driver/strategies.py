"""The attempts that the default method makes, in order, until the checker grants a status.

Each differs from the first in the choices that can have failed it.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..errors import LimitError
from ..kkt.extended import ExtendedSystem
from ..kkt.orthogonal import OrthogonalSystem, is_affordable
from ..methods import METHODS
from ..methods.admm.splitting import Splitting
from ..methods.context import Context
from ..methods.hsd.attempt import Attempt
from ..methods.hsd.conflict import conflict_iterates
from ..presolve.automorphism import balanced
from ..presolve.canonical import canonical
from ..presolve.facial import reduce_faces
from ..presolve.matrix_variable import MatrixVariable, presolve_matrix_variable
from ..presolve.pipeline import Presolved, presolve
from ..problem import NO_BOUND, Cone, assemble
from ..runtime.budget import Budget
from ..settings import leaves_choice
from ..termination.answer import Answer
from ..termination.snapshot import Best, Snapshot
from . import choice

_RESUMED_FROM = 1e-3  # an attempt that got no nearer failed of more than rounding at the end
_EXTENDED_FROM = 0.1  # but an unpivoted factor can fail that early
# Up to so many rows and entries, `near_optimal` is retried: without and with semidefinite blocks.
_RETRIED_SIZE, _RETRIED_SEMIDEFINITE = 1_000_000, 10_000
_AFFORDABLE_SCHUR = 2000  # up to this order, a careful attempt ignores a matrix variable
_AFFORDABLE_ORDER = 1000  # and below this one it leaves a sparse semidefinite block whole
_BEYOND = 100.0  # times the largest entry of an earlier attempt
_CHEAP_ORDER = 400  # a whole block keeps more digits, and below this one they are worth a retry


@dataclass
class History:
    """What the attempts at one problem have come to."""

    context: Context
    answer: Answer | None = None  # the best so far, which is no final one
    attempt: Attempt | None = None  # the last
    best: Best = field(default_factory=Best)  # among its iterates that came near
    sound: Best = field(default_factory=Best)  # and among those after a long and accurate step
    tried: set["Strategy"] = field(default_factory=set)  # since it began
    has_iterated: bool = False  # by an interior-point attempt

    def note(self, snapshot: Snapshot) -> None:
        self.has_iterated |= self.attempt is not None
        if self.attempt and (error := min(snapshot.errors)) < _EXTENDED_FROM:
            if error < _RESUMED_FROM:
                self.best.offer(error, snapshot)
            if snapshot.effort < 1:
                self.sound.offer(error, snapshot)

    def begin(self, presolved: Presolved, **options: Any) -> Iterator[Snapshot]:
        tolerance, budget = self.context.settings.tolerance, self.context.budget
        self.attempt = None  # frees the last factor before the next is made
        self.best, self.sound, self.tried = Best(), Best(), set()
        self.attempt = Attempt(presolved, tolerance, budget, **options)
        return self.attempt.iterates()

    def presolve(self, **options: bool) -> Presolved:
        return presolve(self.context.problem, self.context.budget, may_dualize=True, **options)

    @cached_property
    def first(self) -> tuple[Presolved, MatrixVariable | None]:
        """What the first interior-point attempt iterates on."""
        return presolve_matrix_variable(self.context.problem) or (
            self.presolve(may_split=True),
            None,
        )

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


class Strategy(NamedTuple):
    applies: Callable[[History], bool]
    iterates: Callable[[History], Iterator[Snapshot]]
    if_ill_posed: bool = False  # others would diverge too, but might hide it
    method: str = "hsd"


def admm(history: History) -> Iterator[Snapshot]:
    problem, budget = history.context.problem, history.context.budget
    own = Budget(budget.seconds, budget.memory, budget.heartbeat, budget.started)  # freed after
    return Splitting(presolve(problem, budget), own).iterates()


def _admm_first(history: History) -> Iterator[Snapshot]:
    steps, tolerance = history.admm_steps, history.context.settings.tolerance
    with suppress(LimitError):  # the interior-point method may need less memory
        trial = choice.while_promising(admm(history), steps, tolerance)
        yield from islice(trial, history.spare_iterations)


def _conflict(history: History) -> Iterator[Snapshot]:
    return conflict_iterates(history.context, history.first[0])


def _quick(history: History) -> Iterator[Snapshot]:
    return history.begin(history.first[0], variable=history.first[1])


def _came_near(history: History) -> bool:
    return history.best.snapshot is not None


def _refit(history: History) -> Iterator[Snapshot]:
    assert history.attempt and history.best.snapshot
    return history.attempt.refitted(history.best.snapshot.point)


def _affords_orthogonal(history: History) -> bool:
    sound = history.sound.snapshot
    if sound is None or history.sound.error >= _RESUMED_FROM:
        return False
    return is_affordable(sound.presolved.form, sound.presolved.groups)


def _orthogonal(history: History) -> Iterator[Snapshot]:
    assert history.attempt and history.sound.snapshot
    return history.attempt.resumed(history.sound.snapshot.point.copy(), OrthogonalSystem)


def _affords_extended(history: History) -> bool:
    attempt = history.attempt
    return bool(history.sound.snapshot and attempt and attempt.affords_extended_precision)


def _extended(history: History) -> Iterator[Snapshot]:
    assert history.attempt and history.sound.snapshot
    return history.attempt.resumed(history.sound.snapshot.point.copy(), ExtendedSystem)


def _looks_unbounded(history: History) -> bool:
    best = history.best.snapshot
    return best is not None and best.info.unboundedness < _RESUMED_FROM


def _recession(history: History) -> Iterator[Snapshot]:
    """Seek the ray alone. Its conditions Px = 0 and −Ax ∈ K are then there for presolve to use."""
    problem, budget = history.context.problem, history.context.budget
    (m, n), b = problem.A.shape, np.where(problem.b < NO_BOUND, 0.0, problem.b)
    A, cones = sp.vstack((problem.A, problem.P)), [*problem.cones, Cone("zero", n)]
    cone = assemble(problem.sign * problem.c, A, np.r_[b, np.zeros(n)], cones)
    presolved = presolve(cone, budget, faces=True, may_dualize=True)
    restores = (lambda x, s, z, tau: (x, s[:m], z[:m]), *presolved.restores)
    for snapshot in history.begin(replace(presolved, restores=restores)):
        yield snapshot._replace(info=snapshot.info._replace(distance=math.inf))


def _has_a_face(history: History) -> bool:
    return (
        history.largest_order > 0 and reduce_faces(canonical(history.context.problem)) is not None
    )


def _on_the_face(history: History) -> Iterator[Snapshot]:
    return history.begin(history.presolve(faces=True))


def _rebalanced(history: History) -> Iterator[Snapshot]:
    problem, answer = history.context.problem, history.answer
    assert answer and answer.x is not None and answer.s is not None
    if found := balanced(problem, answer.x, answer.s):
        presolved = presolve(found[0], history.context.budget, may_dualize=True, may_split=True)
        yield from history.begin(replace(presolved, restores=(found[1], *presolved.restores)))


def _was_split(history: History) -> bool:
    split = history.attempt is not None and history.attempt.presolved.split
    return split and history.largest_order < _CHEAP_ORDER


def _whole(history: History) -> Iterator[Snapshot]:
    """And from beyond the solution, if that is known: the residuals then vanish before μ does."""
    if (near := history.best.snapshot) is None:
        return history.begin(history.presolve())
    s, z = (_BEYOND * np.abs(v).max() / near.point.tau for v in (near.point.s, near.point.z))
    return history.begin(history.presolve(), sizes=(s, z))


def _is_worth_a_new_start(history: History) -> bool:
    problem = history.context.problem
    is_near = history.answer is not None and history.answer.status == "near_optimal"
    size = problem.A.nnz + problem.P.nnz + len(problem.b)
    return not is_near or size <= (
        _RETRIED_SEMIDEFINITE if history.largest_order else _RETRIED_SIZE
    )


def _careful(history: History) -> Iterator[Snapshot]:
    found = presolve_matrix_variable(history.context.problem)
    if found and len(found[1].entries) > _AFFORDABLE_SCHUR:
        return history.begin(found[0], variable=found[1], careful=True)
    may_split = history.largest_order >= _AFFORDABLE_ORDER
    return history.begin(history.presolve(reductions=False, may_split=may_split), careful=True)


def _proximal(history: History) -> Iterator[Snapshot]:
    presolved = history.presolve(reductions=False, may_split=True)
    return history.begin(presolved, proximal=True)


_END_GAME = (
    Strategy(_came_near, _refit),
    Strategy(_affords_orthogonal, _orthogonal),
    Strategy(_affords_extended, _extended),
)
STRATEGIES = (
    Strategy(lambda history: history.admm_steps >= choice.FEWEST_STEPS, _admm_first, method="admm"),
    Strategy(lambda history: history.first[0].farkas is not None, _conflict),
    Strategy(lambda history: True, _quick),
    *_END_GAME,
    Strategy(_looks_unbounded, _recession),
    Strategy(_has_a_face, _on_the_face, if_ill_posed=True),
    Strategy(_is_worth_a_new_start, _rebalanced),
    Strategy(_was_split, _whole),
    Strategy(_is_worth_a_new_start, _careful),
    *_END_GAME,
    Strategy(_is_worth_a_new_start, _proximal),
)
# For data that miss feasibility only by their own rounding.
NEARLY_FEASIBLE = (Strategy(lambda history: True, _proximal),)
