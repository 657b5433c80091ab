"""Run a method on a conic problem, from the posted data to the checked answer."""

import importlib
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..certificate.checker import NEAR_TOLERANCE
from ..errors import LimitError
from ..methods import METHODS, SAMPLED_METHODS, check_fit, ignored_settings
from ..methods.context import Context
from ..noise import without_noise
from ..presolve.forced_zeros import on_forced_face
from ..problem import Problem
from ..result import Iterate, Result
from ..runtime.budget import Budget, OutOfTime
from ..runtime.footprint import vector_bytes
from ..settings import Settings
from ..termination.answer import Answer, Checker
from ..termination.causes import causes, divergence_warning, noise_warning
from ..termination.monitor import Monitor
from ..termination.near_miss import is_conclusive, least_move, without_conflict
from ..termination.snapshot import Snapshot
from . import starts
from .closing import closing_seconds
from .run import Ending, Run
from .series import Series, is_settled
from .starts import Search, Start

_NO_MULTIPLIERS = (
    "The constraints force an argument of a power or geometric mean to zero, where its slope is "
    "infinite, so no z can prove an optimum. x is optimal for the same problem with that term held "
    "at zero, to the error `on_face`. Take the term out of the model to get a certificate."
)
_TINY = 500  # rows, columns and entries
_SOLVED = ("optimal", "near_optimal")
_UNSETTLED = ("near_optimal", "stalled", "iteration_limit")


class Found(NamedTuple):
    """What a search came to."""

    answer: Answer
    ending: Ending
    monitor: Monitor


def solve_aside(
    problem: Problem, settings: Settings, budget: Budget, screen: bool = True
) -> Answer:
    """A solve on behalf of another. `unbounded` here means only that there is a ray."""
    return Driver(Context(problem, settings, budget), screen=screen).search(problem).answer


class Driver:
    def __init__(
        self,
        context: Context,
        on_iterate: Callable[[Iterate], None] | None = None,
        checker: Checker | None = None,
        screen: bool = True,
        series: Series | None = None,
    ) -> None:
        problem, settings = context.problem, context.settings
        check_fit(problem, settings)
        size, entries = len(problem.b) + len(problem.c), len(problem.A.data) + len(problem.P.data)
        context.budget.reserve(vector_bytes(size, entries), "the problem's vectors")
        self._context, self._run = context, Run(settings, context.budget, on_iterate)
        self._checker, self._screen, self._series = checker or Checker(), screen, series
        self._clean = without_noise(problem)
        self._method, self.has_diverged = str(settings.method), False
        self._is_tiny = size + entries < _TINY

    def result(self) -> Result:
        context = self._context
        context.budget.seconds -= closing_seconds(context.problem, context.budget.seconds)
        context.warnings += ignored_settings(context.settings)
        if self._clean is not context.problem:
            context.warnings += noise_warning(context.problem)
        with self._run.running(self._is_tiny):
            found = self._settled(self._from_start() or self.search(context.problem))
            self._warn_of(found)
        answer, reason = found.answer, found.ending.reason
        is_lost = answer.status == "stalled" and answer.growth.diverges
        result = Result(
            status=answer.status,
            reason="diverged" if is_lost else reason,
            objective=answer.objective,
            dual_objective=answer.dual_objective,
            x=answer.x,
            s=answer.s,
            z=answer.z,
            iterations=max(self._run.iteration, 0),
            method=self._method,
            errors=answer.errors,
            objective_error=answer.objective_error,
            solve_seconds=context.budget.elapsed,
            warnings=context.warnings,
        )
        if self._series:
            self._series._note(result)
        return result

    def search(self, problem: Problem, given: Iterable[Start] | None = None) -> Found:
        """Follow each start that applies, until one proves an answer."""
        settings, aside = self._context.settings, self._solve_aside if self._screen else None
        context, is_own = self._context, problem is self._context.problem
        clean = self._clean if is_own else without_noise(problem)
        monitor = Monitor(problem, clean, settings.tolerance, self._checker, aside)
        search = Search(
            context if clean is context.problem else replace(context, problem=clean), monitor
        )
        answer, ending = None, Ending("iteration_limit")
        try:
            for start in given or _starts_of(settings.method):
                if self._run.is_spent:
                    break
                try:
                    if not start.applies(search):
                        continue
                    ending = self._follow(start, search)
                except LimitError:
                    if answer is None or start not in starts.FRESH_STARTS.values():
                        raise
                    continue  # a fresh start that does not fit must not cost the answer so far
                answer = monitor.conclude()
                if answer.status not in _UNSETTLED or ending.reason == "iteration_limit":
                    break
        except OutOfTime:  # never a claim: that would depend on the machine's speed
            answer, ending = (
                replace(monitor.best_so_far(), status="time_limit"),
                Ending("time_limit"),
            )
        answer = answer or monitor.best_so_far()
        if answer.status == "stalled" and ending.reason == "iteration_limit":
            answer = replace(answer, status="iteration_limit")
        return Found(answer, ending, monitor)

    def _follow(self, start: Start, search: Search) -> Ending:
        method, before = search.context.settings.method, self._run.iteration
        # A trial of another method ends by a rule of its own.
        limit = METHODS[method].max_iterations if start.method == method else math.inf
        search.monitor.begin()
        try:
            return self._run.follow(start.iterates(search), search.monitor, limit)
        finally:
            self._method = start.method if self._run.iteration > before else self._method

    def _from_start(self) -> Found | None:
        """The optimum, if a start leads straight to it. Any other claim is left to a cold start."""
        if not (self._series or self._context.settings.start):
            return None
        context, series = self._context, self._series or Series()
        if context.settings.method != "hsd" or (start := series._start(context)) is None:
            return None
        why = "it needs more memory"
        with suppress(LimitError):  # a cold start has reductions, and may need less
            found = self.search(context.problem, [Start(lambda own: series._iterates(own, start))])
            answer, ending, monitor = found
            if answer.status == "optimal" and is_settled(
                monitor, answer, context.settings.tolerance
            ):
                series._failures = 0
                return found
            if ending.reason == "time_limit":
                return found
            if self._run.is_spent:
                unproved = replace(monitor.best_so_far(), status="iteration_limit")
                return Found(unproved, Ending("iteration_limit"), monitor)
            why = (
                ending.detail
                if self._run.iteration < 0
                else "it did not lead straight to an optimum"
            )
        if start is not series._last:
            context.warn(f"settings.start was given up for a cold start: {why}.")
        series._give_up()
        return None

    def _settled(self, found: Found) -> Found:
        """With the further solves that its claim, or the lack of one, calls for."""
        problem, status = self._context.problem, found.answer.status
        if status == "infeasible":
            return self._unless_near_miss(found)
        if status == "unbounded" or (
            status == "stalled" and found.monitor.rays.refused == "unbounded"
        ):
            # A ray proves nothing unless some point is feasible.
            flat = replace(problem, c=np.zeros(len(problem.c)), P=sp.csc_array(problem.P.shape))
            feasible = self.search(flat)
            if feasible.answer.status == "infeasible":
                return feasible
            if status == "unbounded":
                return found if feasible.answer.status in _SOLVED else self._undecided(feasible)
        return (self._on_forced_face(found) if status in _UNSETTLED else None) or found

    def _unless_near_miss(self, proof: Found) -> Found:
        context, z = self._context, proof.answer.z
        problem, tolerance = context.problem, context.settings.tolerance
        assert z is not None
        if is_conclusive(problem, z, tolerance):
            return proof
        miss, is_default = least_move(problem, z), context.settings.method == "hsd"
        for start in starts.near_miss(without_conflict(self._clean, z)) if is_default else ():
            found = self.search(problem, [start])
            if found.ending.reason == "time_limit":
                return found
            point = found.monitor.point
            if not (point and point.status == "optimal"):
                continue
            if is_conclusive(problem, z, tolerance, point.x):
                break
            context.warn(
                "The constraints conflict, but by no more than the rounding of their numbers: as "
                f"if {miss.row} were off by {miss.amount:.3g}. The answer shares out that miss."
            )
            return found._replace(answer=point)
        context.warn(
            f"The conflict is small: the proof fails if {miss.row} moves by {miss.amount:.3g}."
        )
        return proof

    def _on_forced_face(self, found: Found) -> Found | None:
        """The true optimum where it has no multipliers, though it may then earn no claim."""
        problem, settings, answer = self._context.problem, self._context.settings, found.answer
        if settings.method != "hsd" or self._run.is_spent:
            return None
        try:
            if (face := on_forced_face(self._clean)) is None:
                return None
            own, ending, _ = self.search(face.problem)
        except LimitError:
            return None
        if own.status == "time_limit":
            return Found(replace(answer, status="time_limit"), ending, found.monitor)
        if own.status != "optimal":
            return None
        assert own.x is not None and own.objective is not None and answer.objective is not None
        s, z = face.backward @ own.s, face.forward.T @ own.z
        posted = self._checker.point(problem, own.x, s, z, settings.tolerance)
        if posted.status == "optimal":
            return Found(posted, ending, found.monitor)
        miss = abs(answer.objective - own.objective) / (1 + abs(own.objective - problem.offset))
        if answer.status == "near_optimal" and miss <= NEAR_TOLERANCE:
            return None
        errors = posted.errors | {"on_face": max(own.errors.values())}
        posted = replace(
            posted, status="stalled", errors=errors, objective_error=own.objective_error
        )
        return Found(posted, Ending("on_face"), found.monitor)

    def _undecided(self, found: Found) -> Found:
        self._context.warn(
            "There is an improving ray, so the problem is unbounded or infeasible; "
            "the search for a feasible point ended without an answer."
        )
        flat, problem = found.answer, self._context.problem
        assert flat.x is not None and flat.s is not None and flat.z is not None
        answer = self._checker.point(
            problem, flat.x, flat.s, flat.z, self._context.settings.tolerance
        )
        return found._replace(answer=replace(answer, status=flat.status))

    def _warn_of(self, found: Found) -> None:
        context, (answer, ending, monitor) = self._context, found
        if answer.objective is None or ending.reason == "time_limit":
            return  # early iterates may well grow
        if answer.status == "stalled" and (method := context.settings.method) != "hsd":
            context.warn(
                f"{method} stopped because {ending.detail or 'it diverged'}. {context.advice}"
            )
        divergence = divergence_warning(monitor, answer)
        self.has_diverged = bool(divergence)
        if ending.reason == "on_face":
            context.warn(_NO_MULTIPLIERS)
        elif answer.status in _UNSETTLED:
            context.warnings += causes(monitor, answer)
        context.warnings += divergence
        if answer.status in _SOLVED:
            context.warnings += monitor.digits.warnings(answer)
        if answer.status == "stalled" and not context.warnings:
            context.warn("No start came near an answer. The setting `diagnose` may tell why.")

    def _solve_aside(self, problem: Problem, tolerance: float) -> Answer:
        settings, budget = Settings(tolerance=tolerance), self._context.budget
        try:
            answer = solve_aside(problem, settings, budget, screen=False)
        except LimitError:  # the solve itself did fit
            return Answer("stalled", {})
        if answer.status == "time_limit":
            raise OutOfTime
        return answer


def _starts_of(method: str) -> list[Start]:
    def iterates(search: Search) -> Iterator[Snapshot]:
        if method == "admm":
            yield from starts.admm(search)
        elif method in SAMPLED_METHODS:
            module = importlib.import_module(f"..methods.textbook.inexact.{method}", __package__)
            yield from module.iterates(search.context)
        else:
            from ..methods.textbook.run import run_method

            yield from run_method(search.context, method)

    if method == "hsd":
        return [*starts.FIRST_STARTS, *starts.FRESH_STARTS.values()]
    return [Start(iterates, method=method)]
