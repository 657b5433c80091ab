"""Run a method on a problem, from the posted data to the checked answer."""

import importlib
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ..certificate.checker import NEAR_TOLERANCE
from ..certificate.rays import rules_out_tolerance
from ..errors import LimitError
from ..methods import METHODS, SAMPLED_METHODS, check_fit, ignored_settings
from ..methods.context import Context, Stall
from ..presolve.forced_zeros import on_forced_face
from ..presolve.pipeline import posted_units
from ..problem import Problem
from ..result import Iterate, Result
from ..runtime.budget import Budget, OutOfTime
from ..runtime.footprint import vector_bytes
from ..runtime.load import within_free_cores
from ..settings import Settings
from ..termination.answer import Answer, Checker
from ..termination.monitor import Monitor
from ..termination.snapshot import Snapshot
from ..termination.stall import StallDetector
from ..termination.thresholds import EXTREME_UNITS, HUGE_Z
from .series import Series, is_settled
from .strategies import NEARLY_FEASIBLE, STRATEGIES, History, Strategy, admm

_ROUNDING = "rounding errors have outgrown its steps"
_NO_MULTIPLIERS = (
    "The constraints force an argument of a power or geometric mean to zero, where its slope is "
    "infinite, so no z can prove an optimum. x is optimal for the same problem with that term held "
    "at zero, to the error `on_face`. Take the term out of the model to get a certificate."
)
_SOLVED = ("optimal", "near_optimal")
_UNSETTLED = ("near_optimal", "stalled", "iteration_limit")
_PROVEN = ("optimal", "infeasible", "unbounded")


def solve_aside(
    problem: Problem, settings: Settings, budget: Budget, screen: bool = True
) -> Answer:
    """A solve on behalf of another. `unbounded` here means only that there is a ray."""
    return Driver(Context(problem, settings, budget), screen=screen).search(problem, STRATEGIES)


class Driver:
    """Iterations are numbered and traced throughout all attempts, and a given limit is for all."""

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
        self._context, self._on_iterate = context, on_iterate
        self._checker, self._screen = checker or Checker(), screen
        self._series, self._reason = series, ""  # why the last attempt ended
        limit = settings.max_iterations
        self._limit = METHODS[settings.method].max_iterations if limit is None else limit
        self._iteration, self._method = -1, settings.method[:]
        self._adjust_threads: Callable[[], None] = lambda: None
        self.divergence: str | None = None  # the warning of it

    def result(self) -> Result:
        context = self._context
        context.warnings += ignored_settings(context.settings)
        with np.errstate(all="ignore"), within_free_cores() as self._adjust_threads:
            answer = self._answer()
        result = Result(
            status=answer.status,
            objective=answer.objective,
            dual_objective=answer.dual_objective,
            x=answer.x,
            s=answer.s,
            z=answer.z,
            iterations=max(self._iteration, 0),
            method=self._method,
            errors=answer.errors,
            solve_seconds=context.budget.elapsed,
            warnings=context.warnings,
        )
        if self._series:
            self._series._note(result)
        return result

    def _answer(self) -> Answer:
        problem, settings = self._context.problem, self._context.settings
        strategies = STRATEGIES if settings.method == "hsd" else (_only(settings.method),)
        answer = self._from_start() or self.search(problem, strategies)
        monitor = self._monitor
        if answer.status == "infeasible":
            return self._unless_nearly_feasible(answer)
        has_ray = answer.status == "unbounded"
        if has_ray or (answer.status == "stalled" and monitor.rays.refused == "unbounded"):
            # A ray proves nothing unless some point is feasible.
            flat = replace(problem, c=np.zeros(len(problem.c)), P=sp.csc_array(problem.P.shape))
            found = self.search(flat, strategies)
            if found.status == "infeasible":
                return found
            if has_ray:
                return answer if found.status in _SOLVED else self._undecided(found)
        if answer.status in _UNSETTLED:
            answer = self._on_forced_face(answer) or answer
        if answer.status != "time_limit":  # early iterates may well grow
            self.divergence = monitor.divergence_warning(claimed=answer.status in _SOLVED)
        if answer.status in _UNSETTLED and "on_face" not in answer.errors:
            self._context.warnings += _causes(problem, monitor, answer)
        self._context.warnings += [self.divergence] if self.divergence else []
        if answer.status == "stalled" and not self._context.warnings:
            self._context.warn(
                "No attempt came near an answer. The setting `diagnose` may tell why."
            )
        return answer

    def _from_start(self) -> Answer | None:
        """The optimum, if a start leads straight to it. Any other claim is left to a cold start."""
        context, series = self._context, self._series or Series()
        if context.settings.method != "hsd" or (start := series._start(context)) is None:
            return None
        given = start is not series._last
        warm = Strategy(lambda history: True, lambda history: series._iterates(history, start))
        self._reason = "it needs more memory"
        with suppress(LimitError):  # a cold start has reductions, and may need less
            answer = self.search(context.problem, (warm,))
            if answer.status == "optimal" and is_settled(self._monitor, context.settings.tolerance):
                series._failures = 0
                return answer
            if answer.status == "time_limit":
                return answer
            if self._iteration >= self._limit:
                return self._monitor.without_claim("iteration_limit")
        series._give_up()
        if given:
            reason = (
                self._reason if self._iteration < 0 else "it did not lead straight to an optimum"
            )
            context.warn(f"settings.start was given up for a cold start: {reason}.")
        return None

    def _unless_nearly_feasible(self, proof: Answer) -> Answer:
        problem, tolerance = self._context.problem, self._context.settings.tolerance
        assert proof.z is not None
        if rules_out_tolerance(problem, proof.z, tolerance):
            return proof
        if self._context.settings.method == "hsd":
            found = self.search(problem, NEARLY_FEASIBLE)
            if found.status in ("optimal", "time_limit"):
                return found
        self._context.warn("The constraints may conflict by less than the tolerance.")
        return proof

    def _on_forced_face(self, answer: Answer) -> Answer | None:
        """The true optimum where it has no multipliers, though it may then earn no claim."""
        problem, settings = self._context.problem, self._context.settings
        if settings.max_iterations is None:
            self._limit = self._iteration + 1
        if settings.method != "hsd" or self._iteration >= self._limit:
            return None
        try:
            if (face := on_forced_face(problem)) is None:
                return None
            found = self.search(face.problem, STRATEGIES)
        except LimitError:
            return None
        if found.status == "time_limit":
            return replace(answer, status="time_limit")
        if found.status != "optimal":
            return None
        assert found.x is not None
        s, z = face.backward @ found.s, face.forward.T @ found.z
        posted = self._checker.point(problem, found.x, s, z, settings.tolerance)
        if posted.status == "optimal":
            return posted
        if answer.status == "near_optimal":
            assert answer.objective is not None and found.objective is not None
            size = 1 + abs(found.objective - problem.offset)
            if abs(answer.objective - found.objective) <= NEAR_TOLERANCE * size:
                return None
        self._context.warn(_NO_MULTIPLIERS)
        errors = posted.errors | {"on_face": max(found.errors.values())}
        return replace(posted, status="stalled", errors=errors)

    def _undecided(self, found: Answer) -> Answer:
        self._context.warn(
            "There is an improving ray, so the problem is unbounded or infeasible; "
            "the search for a feasible point ended without an answer."
        )
        assert found.x is not None and found.s is not None and found.z is not None
        problem, tolerance = self._context.problem, self._context.settings.tolerance
        answer = self._checker.point(problem, found.x, found.s, found.z, tolerance)
        return replace(answer, status=found.status)

    def search(self, problem: Problem, strategies: Iterable[Strategy]) -> Answer:
        """Try each strategy that applies, until one proves an answer."""
        context = replace(self._context, problem=problem)
        aside = self._solve_aside if self._screen else None
        self._monitor = monitor = Monitor(problem, context.settings.tolerance, self._checker, aside)
        history, answer = History(context), None
        try:
            for strategy in strategies:
                if self._iteration >= self._limit:
                    break
                if strategy in history.tried or (
                    monitor.is_ill_posed and not strategy.if_ill_posed
                ):
                    continue
                if strategy.applies(history):
                    history.tried.add(strategy)
                    try:
                        answer, self._reason = self._follow(strategy, history)
                    except LimitError:
                        if answer is None or not history.has_iterated:
                            raise
                        continue  # a retry that does not fit must not cost the answer so far
                    history.answer = answer
                    if answer.status in _PROVEN:
                        return answer
        except OutOfTime:  # never a claim: that would depend on the machine's speed
            return monitor.without_claim("time_limit")
        if answer is not None and answer.status == "near_optimal":
            return answer
        if answer is None or self._iteration >= self._limit:
            return monitor.without_claim("iteration_limit")
        if (method := context.settings.method) != "hsd":
            context.warn(f"{method} stopped because {self._reason}. {context.advice}")
        return answer

    def _follow(self, strategy: Strategy, history: History) -> tuple[Answer, str]:
        """The answer after one attempt, and why that ended."""
        settings = self._context.settings
        detector, reason = StallDetector(), "its iterates no longer come nearer to any answer"
        if settings.max_iterations is None:  # each attempt has the default to itself
            self._limit = self._iteration + 1 + METHODS[settings.method].max_iterations
        try:
            for snapshot in strategy.iterates(history):
                self._trace(snapshot)
                self._method = strategy.method
                if strategy.method != settings.method and settings.max_iterations is None:
                    self._limit += 1  # a trial ends by a rule of its own
                if answer := self._monitor.observe(snapshot):
                    return answer, ""
                history.note(snapshot)
                stalled = detector.has_stalled(snapshot, self._monitor.refused_at)
                if stalled or self._iteration >= self._limit:
                    break
                self._context.budget.pulse()
                self._adjust_threads()
        except (Stall, FloatingPointError) as error:
            reason = str(error) or _ROUNDING
        except (ArithmeticError, np.linalg.LinAlgError):  # Python's floats raise on overflow
            reason = _ROUNDING
        return self._monitor.after_stall(), reason

    def _trace(self, snapshot: Snapshot) -> None:
        self._iteration += 1
        if self._on_iterate is None:
            return
        info, problem = snapshot.info, self._monitor.problem
        iterate = Iterate(
            self._iteration,
            problem.sign * info.primal_objective + problem.offset,
            problem.sign * info.dual_objective + problem.offset,
            info.gap,
            info.primal_residual,
            info.dual_residual,
            snapshot.mu,
            snapshot.step,
            self._context.budget.elapsed,
            snapshot.extra,
        )
        if self._context.settings.record_iterates:
            iterate.x, iterate.s, iterate.z = snapshot.vectors()
        self._on_iterate(iterate)

    def _solve_aside(self, problem: Problem, tolerance: float) -> Answer:
        settings, budget = Settings(tolerance=tolerance), self._context.budget
        try:
            answer = solve_aside(problem, settings, budget, screen=False)
        except LimitError:  # the solve itself did fit
            return Answer("stalled", {})
        if answer.status == "time_limit":
            raise OutOfTime
        return answer


def _only(method: str) -> Strategy:
    """For a method other than the default."""

    def iterates(history: History) -> Iterator[Snapshot]:
        if method == "admm":
            return admm(history)
        if method in SAMPLED_METHODS:
            module = importlib.import_module(f"..methods.inexact.{method}", __package__)
            return module.iterates(history.context)
        from ..methods.textbook.run import run_method

        return run_method(history.context, method)

    return Strategy(lambda history: True, iterates, method=method)


def _causes(problem: Problem, monitor: Monitor, answer: Answer) -> list[str]:
    """What may have kept a solve from a claim."""
    row, column, objective = posted_units(problem)
    if monitor.rays.refused:
        return [
            f"The problem looks {monitor.rays.refused}, but no ray passed the checker. It may lie "
            "on the edge of having a solution, or its units may magnify rounding; if so, rescale "
            "the objective or the largest rows."
        ]
    if answer.z is not None and np.abs(answer.z / row).max(initial=0.0) * objective > HUGE_Z:
        return [
            f"The multipliers reach {np.abs(answer.z).max():.0e}, so that their rounding alone "
            "fails the check. The constraints may leave no interior: then the least change of b "
            "moves the optimum far."
        ]
    spread = np.ptp(np.log10(np.r_[1.0, row, column * objective]))
    return [
        f"The units of the rows and columns span {spread:.0f} orders of magnitude, which can "
        "magnify rounding beyond the tolerance. Rescale the largest rows or columns."
    ] * bool(spread > math.log10(EXTREME_UNITS))
