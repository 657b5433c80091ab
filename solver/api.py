"""The one way from a posted model to its answer: read, compile, solve, answer in its terms.

The names with an underscore are for the service, the worker and the command line. The API process
imports this module, so the drivers and their kernels are imported only by a solve.
"""

from collections.abc import Callable, Mapping
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from .formats import Limits, read
from .methods import check_fit
from .models import AnyModel, Model
from .models.as_written import dropped_from_objective, judged, qualify_proof
from .models.quadratic_part import fitted
from .models.repairs import with_row_weights
from .problem import Problem
from .program import NonlinearProgram
from .result import Iterate, Result
from .runtime.budget import Budget
from .settings import Settings
from .validation import make_settings
from .validation.settings import relaxation_in

if TYPE_CHECKING:
    from .driver.series import Series

_DEFAULTS = Settings()


def solve(
    problem: Problem | NonlinearProgram,
    settings: Settings = _DEFAULTS,
    *,
    on_iterate: Callable[[Iterate], None] | None = None,
    heartbeat: Callable[[], None] | None = None,
    memory_limit: int | None = None,
    series: "Series | None" = None,
    before_proof: Callable[[Result], None] | None = None,
) -> Result:
    """Solve a problem. Every status that claims something has passed the checker.

    `on_iterate` gets each iterate. `heartbeat` is called often, also within a long factorization.
    An exception from either ends the solve. A problem whose estimated need is above
    `memory_limit` bytes is refused with a `LimitError` before it is factored. In a `series`, the
    default method starts from the last optimum.

    Explanations follow the checked answer, within the same limits, and go in `Result.extra`.
    Under `prove`, `before_proof` gets the answer that stands if no proof is found.
    """
    conic, nonlinear = _drivers()
    budget = Budget.of(settings.time_limit, memory_limit, heartbeat)
    if isinstance(problem, NonlinearProgram):
        local: Result = nonlinear.Driver(problem, settings, budget, on_iterate).result()
        if settings.prove:
            from .certificate.proofs import without_proof

            local.extra["proof"] = without_proof("A nonlinear model has no proof.")
        return local
    if settings.repair:
        settings = with_row_weights(Model(problem), settings)
    driver = conic.Driver(conic.Context(problem, settings, budget), on_iterate, series=series)
    result: Result = driver.result()
    if len(problem.P.data):
        result.warnings += dropped_from_objective(problem, result)
    asked = settings.diagnose, settings.vertex, settings.prove, settings.ranges, settings.repair
    if any(asked) or result.status in ("infeasible", "unbounded"):
        from .explain.report import explain

        with np.errstate(all="ignore"):
            return explain(problem, settings, result, not driver.has_diverged, budget, before_proof)
    return result


@cache
def _drivers() -> tuple[ModuleType, ModuleType]:
    from .driver import driver as conic
    from .nonlinear import driver as nonlinear

    return conic, nonlinear


def warm_up(progress: Callable[[str], None] | None = None) -> None:
    """Compile every kernel, or load it from the cache, so that no later solve has to."""
    from .precompile import precompile

    precompile(solve, progress)


def _prepare(
    data: bytes, format: str | None, given: Mapping[str, Any], limits: Limits
) -> tuple[AnyModel, Settings]:
    """Read and compile a posted model. The `given` settings override its own."""
    model = read(data, format=format, limits=limits, relax_integrality=relaxation_in(given))
    return _compile(model, make_settings({**model.settings, **given}), limits)


def _compile(model: AnyModel, settings: Settings, limits: Limits) -> tuple[AnyModel, Settings]:
    """What will be solved, and how. Refuses a method that cannot take it."""
    model, settings = fitted(model, settings, limits)
    check_fit(model.problem, settings)
    if settings.repair_weights is not None:
        with_row_weights(model, settings)  # refuses a wrong name
    return model, settings


def _answer(
    model: AnyModel, settings: Settings, on_solved: Callable[[Result], None], **options: Any
) -> tuple[Result, dict[str, Any]]:
    """Solve a compiled model: its result, judged as it was written, and the fields of its kind.

    `options` are those of `solve`. `on_solved` is called when the time limit no longer applies,
    and may add to the result.
    """
    result = solve(model.problem, with_row_weights(model, settings), **options)
    on_solved(result)
    result = judged(model, result, settings.tolerance)
    if settings.prove:
        qualify_proof(model, result)
    return result, model.answer(result)
