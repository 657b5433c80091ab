"""The least move of linear limits that makes a problem feasible, and the best point after it.

The elastic problem (Chinneck) lets each limit give way, and minimizes the weighted sum of the
moves. Among the moves of that sum, a second solve finds those that allow the best objective. The
problem is then solved with its new limits, so that the checker has seen the repair work.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ..errors import LimitError
from ..problem import Cone, Problem, assemble
from ..runtime.budget import OutOfTime
from ..settings import Settings
from ..termination.answer import Answer
from .members import Members
from .subsolver import Subsolver
from .vertex import Vertex

_SOLVED = ("optimal", "near_optimal")
_TOLERANCE = 1e-9
_TIE = 1e-3  # a limit whose price is this near its weight may move in a least repair
_NOISE, _VERTEX_NOISE = 1e-6, 1e-12  # shares of the whole change
# The least move leaves no interior. These shares are added to it in turn, until a solve succeeds.
_MARGINS = (0.0, 1e-7, 1e-5, 1e-3)


class _NoRepair(Exception):
    """Its text is the reason."""


class _Elastic(NamedTuple):
    """The ways in which limits can give: way k moves b[row[k]] by sign[k], at weight[k] a unit."""

    row: np.ndarray
    sign: np.ndarray
    weight: np.ndarray

    def problem(self, posted: Problem, most: float | None = None) -> Problem:
        """Minimize the change, or else the posted objective with a change of at `most` this."""
        (m, n), k = posted.A.shape, len(self.row)
        give = sp.csc_array((-self.sign, (self.row, np.arange(k))), shape=(m, k))
        blocks, b = [[posted.A, give], [None, -sp.eye_array(k)]], np.r_[posted.b, np.zeros(k)]
        if most is None:
            c, P = np.r_[np.zeros(n), self.weight], None
        else:
            blocks, b = [*blocks, [None, sp.csc_array(self.weight[None])]], np.r_[b, most]
            c = np.r_[posted.sign * posted.c, np.zeros(k)]
            P = sp.block_diag([posted.sign * posted.P, sp.csc_array((k, k))])
        return assemble(
            c, sp.block_array(blocks), b, [*posted.cones, Cone("nonneg", len(b) - m)], P
        )


def find_repair(problem: Problem, settings: Settings, subsolver: Subsolver) -> dict[str, Any]:
    """The settings' weights must be a list by row. Without one, each linear row has weight 1."""
    search = _Search(problem, settings, subsolver)
    try:
        search.run()
    except _NoRepair as error:
        search.found["reason"] = str(error)
    except OutOfTime:
        search.found["reason"] = "the search reached the time limit"
    except (LimitError, MemoryError):
        search.found["reason"] = "the search needs more memory than is allowed"
    return search.found


class _Search:
    def __init__(self, problem: Problem, settings: Settings, subsolver: Subsolver) -> None:
        self._problem, self._subsolver, self._tolerance = problem, subsolver, settings.tolerance
        members, given = Members(problem), settings.repair_weights or [1.0] * len(problem.b)
        self._weights = np.array([np.inf if weight == "fixed" else weight for weight in given])
        self._equality, self._is_linear = members.rows(members.equality), members.linear.all()
        movable = members.rows(members.linear & members.binding) & (self._weights < np.inf)
        up, down = np.flatnonzero(movable), np.flatnonzero(movable & self._equality)
        row, sign = np.r_[up, down], np.repeat([1.0, -1.0], [len(up), len(down)])
        self._ways = _Elastic(row, sign, self._weights[row])
        self.found: dict[str, Any] = dict.fromkeys(("change", "status", "objective", "x", "reason"))
        self.found["limits"] = []

    def run(self) -> None:
        if not len(self._ways.row):
            raise _NoRepair("the problem has no linear limit that may move")
        least = self._least(self._problem)
        if not least.any():
            raise _NoRepair("the conflict is too small to measure within the tolerance")
        self._describe(least)
        for margin in _MARGINS[0 if self._is_linear else 1 :]:
            moves = least * (1 + margin)
            moved = replace(self._problem, b=self._problem.b + moves)
            answer = self._solve(moved, self._tolerance)
            if answer.status in (*_SOLVED, "unbounded"):
                self._describe(moves)
                self.found["status"] = answer.status
                if answer.status in _SOLVED and answer.x is not None:
                    self.found |= {"objective": answer.objective, "x": answer.x.tolist()}
                return
            if answer.status == "infeasible":  # a conflict that was noise beside a larger one
                least = moves + self._least(moved)
        raise _NoRepair("the problem could not be solved with these limits; move them further")

    def _least(self, problem: Problem) -> np.ndarray:
        """The move of each entry of b."""
        ways, (m, n) = self._ways, problem.A.shape
        ways = ways._replace(weight=ways.weight / ways.weight.min())
        elastic = ways.problem(problem)
        answer = self._solve(elastic)
        if answer.status == "infeasible":
            raise _NoRepair(
                "moving linear limits cannot help, since the constraints that may not move "
                "conflict among themselves"
            )
        if answer.status not in _SOLVED or answer.z is None:
            raise _NoRepair(f"the search for the least move ended with the status {answer.status}")
        x, noise = self._point(elastic, answer)
        change, is_tied = ways.weight @ x[n:], answer.z[m:] < _TIE * ways.weight
        kept = is_tied | (ways.weight * x[n:] > max(noise * change, answer.objective_error or 0.0))
        ways, amounts = _Elastic(*(part[kept] for part in ways)), x[n:][kept]
        if len(amounts) > 1 and (problem.c.any() or problem.P.nnz):
            choice = ways.problem(problem, change * (1 + (noise == _NOISE) * _MARGINS[1]))
            if (answer := self._solve(choice)).status in _SOLVED:
                x, noise = self._point(choice, answer)
                amounts = x[n:]
        amounts = np.where(ways.weight * amounts > noise * change, amounts, 0.0)
        return np.bincount(ways.row, ways.sign * amounts, m)

    def _solve(self, problem: Problem, tolerance: float = _TOLERANCE) -> Answer:
        if (answer := self._subsolver.solve(problem, tolerance)) is None:
            raise MemoryError
        return answer

    def _point(self, problem: Problem, answer: Answer) -> tuple[np.ndarray, float]:
        """With its noise. An interior point shares a move among equals, and a vertex does not."""
        assert answer.x is not None and answer.z is not None
        if self._is_linear and not problem.P.nnz:
            with suppress(ArithmeticError, LimitError):
                vertex = Vertex(problem, answer.x, answer.z, _TOLERANCE, self._subsolver.budget())
                if vertex.verdict.status in ("optimal", answer.status):
                    return vertex.x, _VERTEX_NOISE
        return answer.x, _NOISE

    def _describe(self, moves: np.ndarray) -> None:
        """The costliest move comes first."""
        rows, b = np.flatnonzero(moves), self._problem.b
        costs = self._weights[rows] * np.abs(moves[rows])
        self.found["change"] = float(costs.sum())
        self.found["limits"] = [
            {"row": row, "side": "equals" if self._equality[row] else "upper"}
            | {"from": float(b[row]), "to": float(b[row] + moves[row]), "amount": float(moves[row])}
            for row in rows[np.argsort(-costs, kind="stable")].tolist()
        ]
