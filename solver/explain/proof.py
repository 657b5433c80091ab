"""The setting `prove`: find a witness, and report what the checker confirms of it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..certificate import check
from ..certificate.proofs import Proved, check_proof, statement
from ..certificate.proofs.rational import is_linear, rounded
from ..errors import LimitError
from ..problem import Problem
from ..result import Result
from ..runtime.budget import Budget, OutOfTime
from ..settings import Settings
from .crossover import load_kernels
from .enclosure import enclose
from .exact import exact_witness
from .subsolver import Subsolver

# A search may take this many seconds, or this multiple of the solve's if that is more.
_SECONDS, _SOLVES = 120.0, 100.0
# Its share of what is left of the time limit and of the memory limit. A worker that overran
# either would be killed, and the ordinary answer lost with it.
_TIME_SHARE, _MEMORY_SHARE = 0.75, 0.5
_CLAIMS = ("optimal", "near_optimal")
_Found = tuple[dict[str, Any] | None, Proved]
_Search = Callable[[Problem, Result, Subsolver], _Found]


def with_proof(problem: Problem, settings: Settings, result: Result, job: Budget) -> Result:
    """The result with `proof` and `witness`. If they refute it, a new one without explanations."""
    begun, reasons = job.elapsed, []
    for search in (_exact, _enclosure) if is_linear(problem) else (_enclosure,):
        witness, proved = _within_limits(search, problem, result, job)
        reasons.append(proved.reason)
        if witness is not None:
            break
    proved = proved._replace(reason=" ".join(filter(None, reasons)) or None)
    kind = None if witness is None else witness["kind"]
    if witness is not None and kind == "exact":
        if proved.status != result.status or _excludes(proved, result, settings.tolerance):
            result = _replaced(problem, result, witness, settings.tolerance)
    elif result.status in _CLAIMS and _excludes(proved, result, settings.tolerance):
        warning = f"The proved bounds exclude the objective, so {result.status} is withdrawn."
        warnings = [*result.warnings, warning]
        result = replace(result, status="stalled", reason="refuted", warnings=warnings, extra={})
    seconds = job.elapsed - begun
    result.extra["proof"] = statement(proved, result.status, kind) | {"seconds": seconds}
    if witness is not None:
        result.extra["witness"] = witness
    return result


def _exact(problem: Problem, result: Result, subsolver: Subsolver) -> _Found:
    load_kernels()
    witness = exact_witness(problem, result, subsolver.budget())
    proved = check_proof(problem, witness, subsolver.pulse)
    if proved.status is None:
        raise ArithmeticError(f"its check failed: {proved.reason}")
    return witness, proved


def _enclosure(problem: Problem, result: Result, subsolver: Subsolver) -> _Found:
    witness, reason = enclose(problem, result, subsolver)
    proved = check_proof(problem, witness)
    if proved.lower is None and proved.upper is None and proved.status is None:
        return None, Proved(reason=" ".join(dict.fromkeys(filter(None, (reason, proved.reason)))))
    if proved.status is None and not is_linear(problem):
        reason = reason or proved.reason or "Only a linear program's optimum is found exactly."
    return witness, proved._replace(reason=reason or proved.reason)


def _within_limits(search: _Search, problem: Problem, result: Result, job: Budget) -> _Found:
    seconds = _TIME_SHARE * (job.seconds - job.elapsed)
    share = Budget(seconds, _MEMORY_SHARE * job.memory, job.heartbeat)
    subsolver = Subsolver(share, max(_SECONDS, _SOLVES * result.solve_seconds))
    try:
        subsolver.pulse()
        return search(problem, result, subsolver)
    except OutOfTime:
        cause = "it ran out of time"
    except (LimitError, MemoryError):
        cause = "it needs more memory than is allowed"
    except OverflowError:
        cause = "its numbers are too long"
    except ArithmeticError as error:
        cause = str(error)
    what = "exact proof" if search is _exact else "enclosure"
    return None, Proved(reason=f"No {what} was found: {cause}.")


def _excludes(proved: Proved, result: Result, tolerance: float) -> bool:
    """Whether the objective is further outside the bounds than its status could explain."""
    if (value := result.objective) is None:
        return False
    nearest = value if proved.lower is None else max(value, proved.lower)
    nearest = nearest if proved.upper is None else min(nearest, proved.upper)
    slack = max(1000 * tolerance, 1e-5 if proved.status or result.status == "optimal" else 1e-3)
    return not math.isclose(nearest, value, rel_tol=slack, abs_tol=slack)


def _replaced(
    problem: Problem, result: Result, witness: dict[str, Any], tolerance: float
) -> Result:
    status, vectors = witness["status"], rounded(problem, witness)
    verdict = check(problem, status, vectors["x"], vectors["s"], vectors["z"], tolerance)
    was = result.status + ("" if result.objective is None else f" at {result.objective:.10g}")
    warning = f"The exact proof replaced the method's answer, which was {was}."
    if result.status in ("optimal", "infeasible", "unbounded"):
        warning += " That holds within the tolerance, but not for the doubles exactly as posted."
    return replace(
        result,
        status=status,
        objective=verdict.objective,
        dual_objective=verdict.dual_objective,
        objective_error=verdict.objective_error,
        x=vectors["x"],
        s=vectors["s"],
        z=vectors["z"],
        errors=verdict.errors,
        warnings=[*result.warnings, warning],
        extra={},
    )
