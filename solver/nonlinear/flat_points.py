"""A way down from a point at which derivatives show none, as those of x·y·z at 0."""

import numpy as np

from ..certificate.descent import Walk
from ..certificate.evaluator import Evaluation
from .form import Form

_STEP = 0.1  # of each variable's size
_IDLE, _ROUNDING = 1e-6, 1e-12  # times the Lagrangian's size: a derivative, and a change
_MOST_ALONE, _JOINT_TRIES = 32, 8


def lower_neighbour(
    form: Form, x: np.ndarray, z: np.ndarray, random: np.random.Generator, weight: float = 1.0
) -> Walk | None:
    """A point at which the Lagrangian, with this `weight` on f, is lower than its slope explains.

    Only variables on which no function pulls are moved: each alone, and then together those that
    changed nothing alone.
    """
    program, (m, _) = form.program, form.program.shape
    weights, at = np.append(z[:m], weight * program.sign), Evaluation(program.graph, x)
    counts, before = weights != 0, form.tape.evaluate(x)
    slope = form.tape.pull_back(weights).copy()
    size = 1 + abs(before[-1]) if weight else abs(z).max()
    pull = (at.gradient(abs(weights), gross=True) + abs(z[m:]))[form.free]
    idle = random.permutation(form.free[pull <= _IDLE * size])[:_MOST_ALONE]

    def tried(columns: list[int], signs: np.ndarray | float) -> tuple[np.ndarray, float]:
        """The point, and the Lagrangian's rise beyond what its slope and rounding explain."""
        form.budget.pulse()
        beside = x.copy()
        beside[columns] += _STEP * signs * (1 + abs(x[columns]))
        beside = beside.clip(program.lower[m:], program.upper[m:])
        rise = (form.tape.evaluate(beside) - before)[counts] @ weights[counts]
        return beside, rise + _ROUNDING * size + 2 * abs(slope) @ abs(beside - x)

    level = []
    for column in idle.tolist():
        sides = [tried([column], sign) for sign in (1.0, -1.0)]
        for beside, rise in sides:
            if rise < 0:
                return Walk(-rise, beside)
        if all(rise <= _IDLE * size for _, rise in sides):
            level.append(column)
    for k in range(_JOINT_TRIES if len(level) > 1 else 0):
        # Positive values come first, since most models mean those.
        beside, rise = tried(level, random.choice((1.0, -1.0), len(level)) if k else 1.0)
        if rise < 0:
            return Walk(-rise, beside)
    return None
