"""Run a method on a nonlinear program, from its start to the checked answer."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ..certificate.local import check_local_infeasibility, check_local_optimum
from ..methods import SMOOTH_METHODS, check_fit, ignored_settings
from ..methods.context import Stall
from ..methods.smooth import with_smooth_method
from ..program import NonlinearProgram
from ..result import Iterate, Reason, Result, Status
from ..runtime.budget import Budget, OutOfTime
from ..runtime.load import within_free_cores
from ..settings import Settings
from . import starts
from .attempts import Attempts
from .form import Form
from .lent_factor import lent_factor
from .outcome import Outcome, better
from .progress import Progress
from .remarks import remarks
from .stall import StallDetector
from .watch import Watch

_RUNAWAY, _FALL = 1e6, 10.0  # times the size of the start, with the objective so much lower
_SADDLE = "its last point is stationary, but is no minimum"
_PASSED = "the local optimum that it found is worse than this feasible point"


class _OutOfIterations(Exception):
    pass


class Driver:
    """Iterations are numbered and traced throughout all attempts, and a given limit is for all."""

    def __init__(
        self,
        program: NonlinearProgram,
        settings: Settings,
        budget: Budget,
        on_iterate: Callable[[Iterate], None] | None = None,
    ) -> None:
        settings = with_smooth_method(settings)
        check_fit(program, settings)
        self._program, self._settings, self._budget = program, settings, budget
        self._on_iterate, self._iteration = on_iterate, -1
        self._warnings = ignored_settings(settings, SMOOTH_METHODS)
        self._given = starts.given_start(program, settings)
        self._start = np.nan_to_num(self._given)
        self._outcomes: list[Outcome] = []
        self._adjust_threads: Callable[[], None] = lambda: None

    def result(self) -> Result:
        status: Status
        with np.errstate(all="ignore"), within_free_cores() as self._adjust_threads:
            try:
                outcome = self._search()
                status = outcome.verdict.status or "stalled"
            except (OutOfTime, _OutOfIterations) as limit:  # never a claim
                outcome = reduce(better, self._outcomes or [self._at_start()])
                outcome = self._measured(outcome.x, outcome.z)
                status = "time_limit" if isinstance(limit, OutOfTime) else "iteration_limit"
        if status == "stalled" and outcome.reason == "limit":
            status = "iteration_limit"
        return Result(
            status=status,
            reason=_reason(status, outcome),
            objective=outcome.verdict.objective,
            dual_objective=None,
            objective_error=outcome.verdict.objective_error,
            x=outcome.x,
            s=None,
            z=outcome.z,
            iterations=max(self._iteration, 0),
            method=self._settings.method,
            errors=outcome.verdict.errors,
            solve_seconds=self._budget.elapsed,
            warnings=self._warnings + remarks(self._program, self._settings, status, outcome),
            extra={"runs_away": True} if outcome.runs_away else {},
        )

    def _search(self) -> Outcome:
        settings, form = self._settings, Form(self._program, self._budget)
        random = np.random.default_rng(settings.seed or 0)
        start = starts.first_defined(form, iter([self._start]))
        if start is None:
            subject = starts.undefined_at(form, self._start)
            start = starts.first_defined(form, starts.candidates(self._given, random))
            if start is None:
                return self._at_start(
                    f"{subject} has no value or no derivative at the start, nor at the points "
                    "that were tried near it. Give the variables a `start` or bounds"
                )
            if not np.isnan(self._given).any():
                self._warnings.append(
                    f"At the given start {subject} has no value or no derivative, so a point "
                    "near it was used."
                )
        self._start, self._first_objective = start, self._program.sign * form.tape.values()[-1]
        if settings.method == "line_search":
            return Attempts(form, settings.tolerance, random, self._follow).best(start)
        module = importlib.import_module(f".textbook.{settings.method}", __package__)
        outcome = self._follow(module.iterates(form, start, settings))
        return outcome.passed or outcome

    def _follow(self, iterates: Iterator[Progress]) -> Outcome:
        """Until the checker grants a claim, or else to the best iterate."""
        given, first = self._settings.max_iterations, self._iteration + 1
        limit = first + SMOOTH_METHODS[self._settings.method].max_iterations
        watch = Watch(self._program, self._settings, self._checked)
        reason, detector = "limit", StallDetector()
        try:
            for progress in iterates:
                self._trace(progress)
                if watch.is_done(progress):
                    break
                if self._settings.method == "line_search" and detector.has_stalled(progress):
                    raise Stall("its iterates no longer come nearer to an answer")
                if given is not None and self._iteration >= given:
                    raise _OutOfIterations
                if given is None and self._iteration >= limit:
                    break
                self._budget.pulse()
                self._adjust_threads()
        except Stall as stall:
            reason = str(stall)
        except (OutOfTime, _OutOfIterations):
            self._outcomes.append(self._end_of(watch, reason))
            raise
        self._outcomes.append(self._end_of(watch, reason))
        return self._outcomes[-1]

    def _end_of(self, watch: Watch, reason: str) -> Outcome:
        if watch.last is None:
            return self._at_start(reason)
        final = watch.claim or self._measured(*watch.last.vectors(), reason)
        is_far = abs(final.x).max() > _RUNAWAY * (1 + abs(self._start).max())
        if is_far and final.rank[0] == 1 and watch.last.objective < self._first_objective - _FALL:
            return final._replace(runs_away=True)
        if not watch.claim and watch.nearest and watch.nearest is not watch.last:
            final = better(final, self._measured(*watch.nearest.vectors(), reason))
        if lowest := watch.lower_than(final):
            passed = self._measured(*lowest.vectors(), reason if not watch.claim else _PASSED)
            if final.is_solved and passed.is_below(final):
                return final._replace(passed=passed)
            return better(final, passed)
        return final

    def _checked(self, progress: Progress) -> Outcome:
        (x, z), is_optimum = progress.vectors(), progress.claim == "locally_optimal"
        check = check_local_optimum if is_optimum else check_local_infeasibility
        analyse = partial(lent_factor, self._budget.for_a_while())
        verdict = check(self._program, x, z, self._settings.tolerance, analyse)
        if verdict.better and not is_optimum:
            verdict = replace(self._measured(x, z).verdict, status=None, better=verdict.better)
        return Outcome(x, z, verdict, "" if verdict.valid else _SADDLE)

    def _measured(self, x: np.ndarray, z: np.ndarray, reason: str = "") -> Outcome:
        """Also when the time is up."""
        analyse = partial(lent_factor, Budget())
        verdict = check_local_optimum(self._program, x, z, self._settings.tolerance, analyse)
        return Outcome(x, z, verdict, reason)

    def _at_start(self, reason: str = "") -> Outcome:
        outcome = self._measured(self._start, np.zeros(len(self._program.lower)), reason)
        return outcome._replace(verdict=replace(outcome.verdict, status=None))

    def _trace(self, progress: Progress) -> None:
        self._iteration += 1
        if self._on_iterate is None:
            return
        sign, figures = self._program.sign, progress[3:8]
        iterate = Iterate(
            self._iteration, sign * progress.objective, sign * progress.lagrangian, *figures,
            self._budget.elapsed, progress.extra,
        )  # fmt: skip
        if self._settings.record_iterates:
            iterate.x, iterate.z = progress.vectors()
        self._on_iterate(iterate)


def _reason(status: Status, outcome: Outcome) -> Reason:
    if status == "time_limit":
        return "time_limit"
    if status == "iteration_limit" or outcome.reason == "limit":
        return "iteration_limit"
    if outcome.runs_away:
        return "runs_away"
    return "no_progress" if outcome.reason or status == "stalled" else "converged"
