"""What a CVXPY user is told beside the numbers: warnings, failures and conflicts."""

import sys
import warnings
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import Any

import numpy as np
from cvxpy import Problem
from cvxpy.error import SolverError

from ._records import Result
from ._text import harmless

# These tell of something that the solver has dealt with, and leave nothing to do.
_FOR_THE_RECORD = ("settings.start was given up", "The trace leaves out", "rounding noise")
_LONGEST_NAME = 200


def _library_frames() -> Iterator[FrameType]:
    """From the caller's, outwards, as far as they are ours or CVXPY's."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in ("dikin", "cvxpy"):
        yield frame
        frame = frame.f_back


def warn(texts: Iterable[str]) -> None:
    """Each is shown at the user's own line."""
    for text in texts:
        if not any(phrase in text for phrase in _FOR_THE_RECORD):
            depth = len(list(_library_frames()))
            warnings.warn(f"Dikin: {harmless(text)}", UserWarning, stacklevel=depth + 1)


def ending(result: Result) -> str:
    job = f" (job {result.job_id})" if result.job_id else ""
    return f"{result.status} after {result.iterations} iterations{job}"


def failure(result: Result) -> SolverError:
    diagnosis = result.get("diagnosis")
    said = [*result.warnings, *([f"Diagnosis: {diagnosis['summary']}"] if diagnosis else [])]
    return SolverError(
        f"Dikin ended with the status {ending(result)}. Solve with verbose=True to see them."
        + "".join(f" {harmless(text)}" for text in said)
    )


def name_conflict(result: Result, constraints: list[Any], A: Any, columns: dict[int, int]) -> None:
    """Add the user's constraint or variable to each member of the conflict that has one.

    `constraints` are those of the standard form, and `columns` has each variable's first.
    """
    problem, chain = _being_solved()
    if problem is None or not result.get("conflict"):
        return
    ids, A = chain.compose_constr_id_map(), A.tocsr()
    places = {ids.get(each.id, each.id): k for k, each in enumerate(problem.constraints)}
    starts = np.cumsum([0, *(constraint.size for constraint in constraints)])
    parts = chain.compose_var_id_map()
    variables = [
        (columns[id], v)
        for v in problem.variables()
        for id in parts.get(v.id, [v.id])
        if id in columns
    ]
    for member in result["conflict"]:
        row = member["row"]
        k = int(starts.searchsorted(row, side="right")) - 1
        if (place := places.get(constraints[k].id)) is not None:
            own = problem.constraints[place]
            name = getattr(own, "label", None) or str(own)[:_LONGEST_NAME]
            member |= {"constraint": name, "index": place}
            if member["type"] in ("zero", "nonneg") and 1 < own.size == constraints[k].size:
                entry = np.unravel_index(row - starts[k], own.shape, order="F")
                member["entry"] = [int(i) for i in entry]
            continue
        used = A.indices[A.indptr[row] : A.indptr[row + member["rows"]]]
        names = [v.name() for at, v in variables if ((used >= at) & (used < at + v.size)).any()]
        if names:
            member["variable"] = ", ".join(dict.fromkeys(names))


def _being_solved() -> tuple[Any, Any]:
    """CVXPY hands a solver only the reduced problem. The call that inverts the answer has both."""
    for frame in _library_frames():
        if frame.f_globals is not globals() and "chain" in (names := frame.f_locals):
            problem = names.get("problem", names.get("self"))
            if isinstance(problem, Problem):
                return problem, names["chain"]
    return None, None
