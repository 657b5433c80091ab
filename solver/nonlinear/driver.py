"""Run a method on a nonlinear program, from its start to the checked answer."""

import importlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from ..certificate.convexity.recognition import is_global
from ..certificate.local import check_local_infeasibility, check_local_optimum
from ..driver.run import Ending, Run
from ..methods import SMOOTH_METHODS, check_fit, ignored_settings
from ..methods.smooth import with_smooth_method
from ..program import NonlinearProgram
from ..result import Iterate, Result, Status
from ..runtime.budget import Budget, OutOfTime
from ..settings import Settings
from . import starts
from .attempts import Attempts
from .form import Form
from .lent_factor import lent_factor
from .outcome import Outcome, better
from .progress import Progress
from .remarks import remarks
from .watch import Watch

_RUNAWAY, _FALL = 1e6, 10.0  # times the size of the start, with the objective so much lower
_SADDLE = Ending("no_progress", "its last point is stationary, but is no minimum")
_PASSED = Ending("no_progress", "the local optimum that it found is worse than this feasible point")


class _OutOfIterations(Exception):
    pass


class Driver:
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
        self._run = Run(settings, budget, on_iterate)
        self._warnings = ignored_settings(settings, SMOOTH_METHODS)
        if settings.ranges or settings.repair:
            self._warnings.append("`ranges` and `repair` do not apply to a nonlinear model.")
        self._given = starts.given_start(program, settings)
        self._start = np.nan_to_num(self._given)
        self._outcomes: list[Outcome] = []

    def result(self) -> Result:
        status: Status
        with self._run.running():
            try:
                outcome = self._search()
                status = outcome.verdict.status or "stalled"
            except (OutOfTime, _OutOfIterations) as limit:  # never a claim
                outcome = reduce(better, self._outcomes or [self._at_start(Ending("time_limit"))])
                status = "time_limit" if isinstance(limit, OutOfTime) else "iteration_limit"
                outcome = self._measured(outcome.x, outcome.z, Ending(status))
        if status == "stalled" and outcome.ending.reason == "iteration_limit":
            status = "iteration_limit"
        if status == "locally_optimal" and is_global(self._program, outcome.x):
            status = "optimal"
        return Result(
            status=status,
            reason=outcome.ending.reason,
            objective=outcome.verdict.objective,
            dual_objective=None,
            objective_error=outcome.verdict.objective_error,
            x=outcome.x,
            s=None,
            z=outcome.z,
            iterations=max(self._run.iteration, 0),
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
                detail = (
                    f"{subject} has no value or no derivative at the start, nor at the points "
                    "that were tried near it. Give the variables a `start` or bounds"
                )
                return self._at_start(Ending("no_progress", detail))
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
        watch, ending = Watch(self._program, self._settings, self._checked), Ending("time_limit")
        default = SMOOTH_METHODS[self._settings.method].max_iterations
        try:
            ending = self._run.follow(iterates, watch, default)
        finally:
            self._outcomes.append(self._end_of(watch, ending))
        if ending.reason == "iteration_limit" and self._run.is_spent:
            raise _OutOfIterations
        return self._outcomes[-1]

    def _end_of(self, watch: Watch, ending: Ending) -> Outcome:
        if watch.last is None:
            return self._at_start(ending)
        final = self._marked(watch.claim or self._measured(*watch.last.vectors(), ending))
        return final if final.runs_away else self._marked(self._best_of(watch, final, ending))

    def _marked(self, outcome: Outcome) -> Outcome:
        """As running away, if it is feasible, far out and much lower than the start."""
        is_far = abs(outcome.x).max() > _RUNAWAY * (1 + abs(self._start).max())
        fall = self._first_objective - self._program.sign * (outcome.verdict.objective or 0.0)
        if is_far and outcome.rank[0] == 1 and fall > _FALL:
            return outcome._replace(ending=outcome.ending._replace(reason="runs_away"))
        return outcome

    def _best_of(self, watch: Watch, final: Outcome, ending: Ending) -> Outcome:
        if not watch.claim and watch.nearest and watch.nearest is not watch.last:
            final = better(final, self._measured(*watch.nearest.vectors(), ending))
        if lowest := watch.lower_than(final):
            passed = self._measured(*lowest.vectors(), ending if not watch.claim else _PASSED)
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
            verdict = replace(
                self._measured(x, z, _SADDLE).verdict, status=None, better=verdict.better
            )
        return Outcome(x, z, verdict, Ending("converged") if verdict.valid else _SADDLE)

    def _measured(self, x: np.ndarray, z: np.ndarray, ending: Ending) -> Outcome:
        """Also when the time is up."""
        analyse = partial(lent_factor, Budget())
        verdict = check_local_optimum(self._program, x, z, self._settings.tolerance, analyse)
        return Outcome(x, z, verdict, ending)

    def _at_start(self, ending: Ending) -> Outcome:
        outcome = self._measured(self._start, np.zeros(len(self._program.lower)), ending)
        return outcome._replace(verdict=replace(outcome.verdict, status=None))
