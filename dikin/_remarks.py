"""What a CVXPY user is told beside the numbers: warnings, failures and conflicts."""

import sys
import warnings
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from types import FrameType
from typing import Any

import numpy as np
from cvxpy import Problem
from cvxpy.error import SolverError
from cvxpy.reductions.chain import Chain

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


class Origins:
    """Which of the user's constraints each row of the standard form comes from."""

    def __init__(self, problem: Problem, chain: Any, constraints: list[Any]) -> None:
        """`constraints` are those of the standard form."""
        ids, self._own = chain.compose_constr_id_map(), problem.constraints
        places = {ids.get(each.id, each.id): k for k, each in enumerate(self._own)}
        self.indices = [places.get(each.id) for each in constraints]
        self.starts = np.cumsum([0, *(each.size for each in constraints)]).tolist()

    def of(self, row: int, is_linear: bool = True) -> dict[str, Any]:
        """Empty for a row that CVXPY added."""
        k = bisect_right(self.starts, row) - 1
        if (index := self.indices[k]) is None:
            return {}
        own = self._own[index]
        name = getattr(own, "label", None) or str(own)[:_LONGEST_NAME]
        origin = {"constraint": name, "index": index}
        if is_linear and 1 < own.size == self.starts[k + 1] - self.starts[k]:
            entry = np.unravel_index(row - self.starts[k], own.shape, order="F")
            origin["entry"] = [int(i) for i in entry]
        return origin


def name_conflict(result: Result, constraints: list[Any], A: Any, columns: dict[int, int]) -> None:
    """Add the user's constraint or variable to each member of the conflict that has one.

    `constraints` are those of the standard form, and `columns` has each variable's first.
    """
    problem, chain, _ = being_solved()
    if problem is None or not result.get("conflict"):
        return
    origins, A = Origins(problem, chain, constraints), A.tocsr()
    parts = chain.compose_var_id_map()
    variables = [
        (columns[id], v)
        for v in problem.variables()
        for id in parts.get(v.id, [v.id])
        if id in columns
    ]
    for member in result["conflict"]:
        row = member["row"]
        if origin := origins.of(row, member["type"] in ("zero", "nonneg")):
            member |= origin
            continue
        used = A.indices[A.indptr[row] : A.indptr[row + member["rows"]]]
        names = [v.name() for at, v in variables if ((used >= at) & (used < at + v.size)).any()]
        if names:
            member["variable"] = ", ".join(dict.fromkeys(names))


def being_solved() -> tuple[Any, Any, Any]:
    """The user's problem, its chain of reductions and, once there is an answer, their inverse data.

    CVXPY hands a solver only the reduced problem. The calls that lead to it have the rest.
    """
    for frame in _library_frames():
        names = {} if frame.f_globals is globals() else frame.f_locals
        problem, chain = (names.get(name, names.get("self")) for name in ("problem", "chain"))
        if isinstance(problem, Problem) and isinstance(chain, Chain):
            return problem, chain, names.get("inverse_data")
    return None, None, None
