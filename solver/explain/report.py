"""Decide which explanations a result gets, and how much time each may take."""

import math
from collections.abc import Callable
from dataclasses import replace

from ..errors import LimitError
from ..problem import Problem
from ..result import Result
from ..runtime.budget import Budget, OutOfTime
from ..settings import Settings
from .conflict import find_conflict
from .crossover import load_kernels
from .diagnosis import diagnose
from .members import Members
from .proof import with_proof
from .ranges import find_ranges
from .ray import find_sparse_ray
from .repair import find_repair
from .subsolver import Subsolver
from .vertex import Vertex

# Each explanation may take this many seconds, or this multiple of the solve's if that is more.
_BRIEF, _THOROUGH = (1.0, 3.0), (60.0, 100.0)


def explain(
    problem: Problem,
    settings: Settings,
    result: Result,
    settled: bool,
    job: Budget,
    before_proof: Callable[[Result], None] | None = None,
) -> Result:
    """`settled` is whether the iterates showed no sign of diverging."""
    floor, multiple = _THOROUGH if settings.diagnose else _BRIEF
    seconds, warnings = max(floor, multiple * result.solve_seconds), len(result.warnings)
    result = _explained(problem, settings, result, settled, job, seconds)
    if settings.prove:  # last, so that it takes no time from the others
        if before_proof is not None:
            before_proof(result)
        later = len(result.warnings)
        proved = with_proof(problem, settings, result, job)
        if proved is not result:
            del proved.warnings[warnings:later]
            # Further solves within a tolerance would only repeat what the proof has put right.
            others = replace(settings, vertex=False, ranges=False)
            if settings.vertex or settings.ranges:
                proved.warnings.append("So there is no basis, and there are no ranges.")
            result = _explained(problem, others, proved, False, job, seconds * settings.diagnose)
    result.extra["explain_seconds"] = max(job.elapsed - result.solve_seconds, 0.0)
    return result


def _explained(
    problem: Problem, settings: Settings, result: Result, settled: bool, job: Budget, seconds: float
) -> Result:
    if result.status in ("infeasible", "unbounded"):
        load_kernels()
    if result.status == "infeasible" and result.z is not None:
        result.extra |= find_conflict(problem, result.z, Subsolver(job, seconds))
    if result.status == "unbounded" and result.x is not None and result.s is not None:
        result.extra |= find_sparse_ray(problem, result.x, result.s, Subsolver(job, seconds))
    if settings.repair and result.status == "infeasible":
        result.extra["repair"] = find_repair(problem, settings, Subsolver(job, math.inf))
    if settings.vertex or settings.ranges:
        result = _with_vertex(problem, settings, result, job, Subsolver(job, math.inf))
    if settings.diagnose:
        optimum = result.objective if settled and result.status == "optimal" else None
        result.extra["diagnosis"] = found = diagnose(problem, optimum, Subsolver(job, seconds))
        if not found["complete"]:
            result.warnings.append("The diagnosis ran out of time; the rest is undetermined.")
    return result


def _with_vertex(
    problem: Problem, settings: Settings, result: Result, job: Budget, subsolver: Subsolver
) -> Result:
    if problem.P.nnz or not Members(problem).linear.all():
        what = "a quadratic objective" if problem.P.nnz else "cones other than zero and nonneg"
        cause = f"only a linear program has one, and this problem has {what}"
    elif result.status not in ("optimal", "near_optimal"):
        cause = f"the status is {result.status}"
    else:
        assert result.x is not None and result.z is not None
        try:
            vertex = Vertex(problem, result.x, result.z, settings.tolerance, subsolver.budget())
            result = vertex.in_place_of(result)
        except OutOfTime:
            cause = "the crossover reached the time limit"
        except (LimitError, MemoryError):
            cause = "the crossover needs more memory than is allowed"
        except ArithmeticError as error:
            cause = f"the crossover failed, as {error}"
        else:
            if result.extra["basis"]["free_columns"]:
                result.warnings.append(
                    "The feasible set holds a whole line, so it has no vertex. The solution is "
                    "basic, with the variables in `basis.free_columns` held at zero."
                )
            result = replace(result, solve_seconds=job.elapsed)
            if settings.ranges:
                _add_ranges(result, vertex)
            return result
    so = ", and so no ranges" if settings.ranges else ""
    result.warnings.append(f"No vertex was found{so}: {cause}. The method's own answer is kept.")
    return result


def _add_ranges(result: Result, vertex: Vertex) -> None:
    try:
        result.extra |= find_ranges(vertex)
    except OutOfTime:
        result.warnings.append("No ranges were found: they reached the time limit.")
    except MemoryError:
        result.warnings.append("No ranges were found: they need more memory than there is.")
    if result.extra.get("degenerate"):
        result.warnings.append(
            "The optimum is degenerate, so a price may be one of many. Each holds over its range; "
            "where that ends at the limit itself, a move that way may have another price."
        )
