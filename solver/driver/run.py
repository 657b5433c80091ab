"""The one loop over a method's iterates, conic or nonlinear: it numbers, traces and limits them."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..methods.context import Stall
from ..result import Iterate, Reason
from ..runtime.budget import Budget
from ..runtime.load import within_free_cores
from ..settings import Settings
from ..termination.stall import Progress, StallDetector

T = TypeVar("T", contravariant=True)
_ROUNDING = "rounding errors have outgrown its steps"


class Observer(Protocol[T]):
    def line(self, iterate: T, vectors: bool) -> Iterate:
        """For the trace, which fills in the number and the time."""

    def observe(self, iterate: T) -> Progress | None:
        """None if this iterate needs no successor."""


class Ending(NamedTuple):
    reason: Reason
    detail: str = ""  # completes "it stopped because"


class Run:
    """Iterations are numbered throughout all starts of a solve, and a given limit is for all."""

    def __init__(
        self,
        settings: Settings,
        budget: Budget,
        on_iterate: Callable[[Iterate], None] | None = None,
    ) -> None:
        self._settings, self._budget, self._on_iterate = settings, budget, on_iterate
        self._adjust_threads: Callable[[], None] = lambda: None
        self.iteration = -1

    def running(self, is_tiny: bool = False) -> AbstractContextManager[object]:
        """A tiny problem never wakes a second thread."""
        return np.errstate(all="ignore") if is_tiny else self._on_free_cores()

    @contextmanager
    def _on_free_cores(self) -> Iterator[None]:
        with np.errstate(all="ignore"), within_free_cores() as self._adjust_threads:
            yield

    @property
    def is_spent(self) -> bool:
        given = self._settings.max_iterations
        return given is not None and self.iteration >= given

    def follow(self, iterates: Iterator[T], observer: Observer[T], default: float) -> Ending:
        """One start. Unless a limit was given, it may take the `default` number of iterations.

        Raises `OutOfTime`, after which nothing may be claimed.
        """
        detector, given = StallDetector(), self._settings.max_iterations
        limit = self.iteration + 1 + default if given is None else given
        try:
            for iterate in self._to_observe(iterates, observer, limit):
                self._trace(iterate, observer)
                if (progress := observer.observe(iterate)) is None:
                    return Ending("converged")
                if self.iteration >= limit:
                    return Ending("iteration_limit")
                if detector.has_stalled(progress):
                    break
                self._budget.pulse()
                self._adjust_threads()
        except Stall as error:
            return Ending("no_progress", str(error))
        except FloatingPointError as error:
            return Ending("numerical_error", str(error) or _ROUNDING)
        except (ArithmeticError, np.linalg.LinAlgError):  # Python's floats raise on overflow
            return Ending("numerical_error", _ROUNDING)
        return Ending("no_progress", "its iterates no longer come nearer to any answer")

    def _to_observe(
        self, iterates: Iterator[T], observer: Observer[T], limit: float
    ) -> Iterator[T]:
        """Those that a method has passed over are only traced, unless the limit is among them."""
        for iterate in iterates:
            passed = getattr(iterate, "passed", None) or ()
            if self.iteration + len(passed) >= limit:
                yield from passed
            elif self._on_iterate is None:
                self.iteration += len(passed)
            else:
                for earlier in passed:
                    self._trace(earlier, observer)
            yield iterate

    def _trace(self, iterate: T, observer: Observer[T]) -> None:
        self.iteration += 1
        if self._on_iterate is not None:
            line = observer.line(iterate, self._settings.record_iterates)
            line.iteration, line.seconds = self.iteration, self._budget.elapsed
            self._on_iterate(line)
