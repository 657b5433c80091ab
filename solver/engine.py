"""Run a method on a problem, from the posted data to the checked answer."""

import importlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from .answer import Answer
from .budget import Budget, OutOfTime
from .explain.effort import Effort
from .methods import METHODS, check_fit, ignored_settings
from .problem import Problem
from .referee import Referee
from .result import Iterate, Result
from .settings import Settings

_DEFAULTS = Settings()
_BYTES_PER_ROW = 200  # some 25 vectors
_BYTES_PER_ENTRY = 60
_SOLVED = ("optimal", "near_optimal")
_NO_CLAIM = ("stalled", "iteration_limit")
_CHECK_SECONDS = 1.0
_CHOSEN_DIGITS = (
    "In the posted units, the limit on a residual is below the rounding of its own sum. The "
    "answer meets it when the terms are added in double precision in the order of their indices; "
    "another order may leave about 1e-16 of the terms."
)
_SPOILED_BY_UNITS = (
    "The iteration converged with the rows and columns balanced, but the posted units magnify a "
    "residual beyond its limit. Rescale the largest rows or columns."
)


def solve(
    problem: Problem,
    settings: Settings = _DEFAULTS,
    *,
    on_iterate: Callable[[Iterate], None] | None = None,
    heartbeat: Callable[[], None] | None = None,
    memory_limit: int | None = None,
) -> Result:
    """Solve a problem. Every status that claims something has passed the checker.

    `on_iterate` gets each iterate. `heartbeat` is called often, also within a long factorization.
    An exception from either ends the solve. A problem whose estimated need is above
    `memory_limit` bytes is refused with a `LimitError` before it is factored.

    Explanations follow the checked answer, within the same limits, and go in `Result.extra`.
    """
    return solve_with(Referee, problem, settings, on_iterate, heartbeat, memory_limit)


def solve_with(
    make_referee: Callable[..., Referee],
    problem: Problem,
    settings: Settings,
    on_iterate: Callable[[Iterate], None] | None,
    heartbeat: Callable[[], None] | None = None,
    memory_limit: int | None = None,
) -> Result:
    check_fit(problem, settings)
    seconds = math.inf if settings.time_limit is None else settings.time_limit
    budget = Budget(seconds, memory_limit or math.inf, heartbeat)
    referee = _referee(make_referee, problem, settings, budget, on_iterate)
    referee.warnings += ignored_settings(settings)
    with np.errstate(all="ignore"):
        answer = _screened(referee, _run(referee))
        if answer.status == "unbounded":
            answer = _confirm_feasible(referee, answer)
        elif answer.status in _NO_CLAIM and referee.rays.unprovable:
            answer = _after_unprovable_ray(referee, answer)
    referee.warnings += [_CHOSEN_DIGITS] * answer.chosen_digits
    divergence = None
    if answer.status not in ("infeasible", "unbounded"):
        divergence = referee.drift.warning(claimed=answer.status in _SOLVED)
        if divergence:
            referee.warnings.append(divergence)
        elif answer.status in _NO_CLAIM and referee.converged_naturally:
            referee.warnings.append(_SPOILED_BY_UNITS)
    result = Result(
        status=answer.status,
        objective=answer.objective,
        dual_objective=answer.dual_objective,
        x=answer.x,
        s=answer.s,
        z=answer.z,
        iterations=max(referee.iteration, 0),
        method=settings.method,
        errors=answer.errors,
        solve_seconds=budget.elapsed,
        warnings=referee.warnings,
    )
    requested = settings.diagnose or settings.vertex
    if not _is_explainable(referee):
        result.warnings += ["`diagnose` and `vertex` do not apply to custom cones."] * requested
    elif requested or result.status in ("infeasible", "unbounded"):
        from .explain.report import explain

        with np.errstate(all="ignore"):
            return explain(problem, settings, result, divergence is None, budget, _solve_aside)
    return result


def _referee(
    make_referee: Callable[..., Referee],
    problem: Problem,
    settings: Settings,
    budget: Budget,
    on_iterate: Callable[[Iterate], None] | None,
) -> Referee:
    size = len(problem.b) + len(problem.c)
    entries = len(problem.A.data) + len(problem.P.data)
    budget.reserve(_BYTES_PER_ROW * size + _BYTES_PER_ENTRY * entries, "the problem's vectors")
    limit = settings.max_iterations
    if limit is None:
        limit = METHODS[settings.method].max_iterations
    return make_referee(problem, settings, limit, budget, on_iterate)


def _is_explainable(referee: Referee) -> bool:
    """Another kind of referee judges by cones for which its problem has only stand-ins."""
    return type(referee) is Referee


def _solve_aside(problem: Problem, settings: Settings, budget: Budget) -> Answer:
    """A solve on behalf of an explanation."""
    referee = _referee(Referee, problem, settings, budget, None)
    answer = _run(referee)
    if answer.status in _SOLVED and referee.drift.discredits:
        answer.status = "stalled"
    return answer


def _screened(referee: Referee, answer: Answer) -> Answer:
    """Withdraw a claim of optimality that was won by running off to infinity."""
    if answer.status not in _SOLVED:
        return answer
    drift = referee.drift
    refuted = drift.discredits
    suspect = not refuted and drift.is_suspect and _is_explainable(referee)
    if suspect and answer.objective is not None:
        from .explain.diagnosis import casts_doubt

        budget = referee.budget
        effort = Effort(budget, max(_CHECK_SECONDS, 3 * budget.elapsed), _solve_aside)
        refuted = casts_doubt(referee.problem, answer.objective, effort)
    drift.withdrawn = refuted
    return replace(answer, status="stalled") if refuted else answer


def _run(referee: Referee) -> Answer:
    method = importlib.import_module(f"{__package__}.methods.{referee.settings.method}")
    try:
        if not referee.out_of_iterations:
            method.run(referee)
        return referee.settle("iteration_limit" if referee.out_of_iterations else "stalled")
    except OutOfTime:
        return referee.settle("time_limit")


def _seek_feasible_point(referee: Referee) -> Answer:
    problem = referee.problem
    referee.turn_to(replace(problem, c=np.zeros(len(problem.c)), P=sp.csc_array(problem.P.shape)))
    return _screened(referee, _run(referee))


def _after_unprovable_ray(referee: Referee, best: Answer) -> Answer:
    """An improving ray that the posted units spoil may still hide that no point is feasible."""
    looks, problem = referee.rays.unprovable, referee.problem
    if looks == "unbounded":
        found = _seek_feasible_point(referee)
        referee.turn_to(problem)
        if found.status == "infeasible":
            return found
    referee.warnings.append(
        f"The problem looks {looks}, but in its units rounding alone keeps the ray from the "
        "promised residual of 1e-6. Rescale the objective or the largest rows."
    )
    return best


def _confirm_feasible(referee: Referee, ray: Answer) -> Answer:
    """A ray proves nothing unless some point is feasible, so solve without the objective."""
    problem = referee.problem
    found = _seek_feasible_point(referee)
    if found.status in _SOLVED:
        return ray
    if found.status == "infeasible":
        return found
    referee.warnings.append(
        "There is an improving ray, so the problem is unbounded or infeasible; "
        "the search for a feasible point ended without an answer."
    )
    referee.turn_to(problem)
    assert found.x is not None and found.s is not None and found.z is not None
    return replace(referee.measure(found.x, found.s, found.z), status=found.status)


def warm_up(progress: Callable[[str], None] | None = None) -> None:
    """Compile every kernel, or load it from the cache, so that no later solve has to."""
    from .warming import warm_up_with

    warm_up_with(solve, progress)
