"""Solves a model in this process, and judges what its author would see."""

import warnings
from dataclasses import dataclass

import cvxpy as cp

from .registry import Model

RELATIVE, ABSOLUTE = 1e-5, 1e-7


@dataclass(frozen=True)
class Outcome:
    status: str  # CVXPY's, or the message of the error raised
    value: float | None
    answer: float | str

    @property
    def right(self) -> bool:
        if isinstance(self.answer, str):
            return self.status == self.answer
        limit = RELATIVE * abs(self.answer) + ABSOLUTE
        return self.status == cp.OPTIMAL and bool(abs(self.value - self.answer) <= limit)

    def __str__(self) -> str:
        if isinstance(self.answer, str) or self.status not in cp.settings.SOLUTION_PRESENT:
            return self.status
        return f"{self.status}, off by {self.value - self.answer:.1e} of {self.answer:.3g}"


def run(model: Model, using) -> Outcome:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the status says as much
        try:
            model.problem.solve(solver=using, **model.options)
        except cp.SolverError as error:
            message = str(error).split(" (job ")[0].split(". ")[0]
            return Outcome(message.removeprefix("Dikin ended with the status "), None, model.answer)
    return Outcome(model.problem.status, model.problem.value, model.answer)
