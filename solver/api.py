"""The public ways to solve in this process."""

from collections.abc import Callable

import numpy as np

from .driver.driver import Driver
from .driver.series import Series
from .methods.context import Context
from .nonlinear.driver import Driver as NonlinearDriver
from .problem import Problem
from .program import NonlinearProgram
from .result import Iterate, Result
from .runtime.budget import Budget
from .settings import Settings

_DEFAULTS = Settings()


def solve(
    problem: Problem | NonlinearProgram,
    settings: Settings = _DEFAULTS,
    *,
    on_iterate: Callable[[Iterate], None] | None = None,
    heartbeat: Callable[[], None] | None = None,
    memory_limit: int | None = None,
    series: Series | None = None,
) -> Result:
    """Solve a problem. Every status that claims something has passed the checker.

    `on_iterate` gets each iterate. `heartbeat` is called often, also within a long factorization.
    An exception from either ends the solve. A problem whose estimated need is above
    `memory_limit` bytes is refused with a `LimitError` before it is factored. In a `series`, the
    default method starts from the last optimum.

    Explanations follow the checked answer, within the same limits, and go in `Result.extra`.
    """
    budget = Budget.of(settings.time_limit, memory_limit, heartbeat)
    if isinstance(problem, NonlinearProgram):
        return NonlinearDriver(problem, settings, budget, on_iterate).result()
    driver = Driver(Context(problem, settings, budget), on_iterate, series=series)
    result = driver.result()
    if settings.diagnose or settings.vertex or result.status in ("infeasible", "unbounded"):
        from .explain.report import explain

        with np.errstate(all="ignore"):
            return explain(problem, settings, result, not driver.has_diverged, budget)
    return result


def warm_up(progress: Callable[[str], None] | None = None) -> None:
    """Compile every kernel, or load it from the cache, so that no later solve has to."""
    from .precompile import precompile

    precompile(solve, progress)
