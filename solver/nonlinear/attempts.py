"""The attempts that `line_search` makes, until the checker grants a local optimum."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..certificate.descent import Walk
from .flat_points import lower_neighbour
from .form import Form
from .line_search import LineSearch
from .newton_system import NewtonSystem
from .outcome import Outcome, better
from .progress import Progress
from .starts import PUSH, around, first_defined

_ESCAPES = 6  # from saddle points, one after another
_HELD = 1e-2  # of what an escape gained: a stronger barrier would push the search back


class Choices(NamedTuple):
    spread: float = 0.0  # of the start around the first one
    resumes: bool = False  # or around the best point so far, whose gradients then set the scales
    push: float = PUSH
    mu: float = 0.1
    scaled: bool = True
    leeway: float = 100.0  # how far the violation may grow beyond that of the start
    product: float = 10.0  # of a bound's room and its first multiplier, at most
    restores_first: bool = False  # the objective has no say until the violation is small
    plain: bool = True  # whether a square system gets plain Newton steps
    gain: float = 0.0  # if the start is so much lower than a stationary point, which it must leave
    advised: bool = False  # whether the model's own scales and multipliers are used


_WARM = Choices(push=1e-6, mu=1e-6, product=1e-6, advised=True)
# Each differs from the first in the choices that can have failed it.
_RETRIES = (
    Choices(spread=1e-3, resumes=True),
    Choices(spread=1e-3, push=0.1, mu=10.0, scaled=False, plain=False),
    Choices(spread=0.1, mu=1e-3, leeway=1.1, plain=False),
    Choices(spread=1.0, leeway=3.0),
)


class Attempts:
    """`follow` runs one to its end."""

    def __init__(
        self,
        form: Form,
        tolerance: float,
        random: np.random.Generator,
        follow: Callable[[Iterator[Progress]], Outcome],
    ) -> None:
        self._form, self._tolerance, self._random, self._follow = form, tolerance, random, follow
        self._system = NewtonSystem(form)

    def best(self, start: np.ndarray) -> Outcome:
        program = self._form.program
        is_advised = program.scales is not None or program.start_z is not None
        first = Choices(advised=is_advised) if program.start_z is None else _WARM
        best = self._run(start, first)
        for choices in (Choices(),) * is_advised + _RETRIES:  # the advice may have been bad
            if best.is_solved or best.runs_away:
                break
            if choices.resumes and best.rank[0] > 1 and (best.verdict.valid or best.verdict.better):
                # The objective may have drawn the search to where a constraint is flat.
                beside = lower_neighbour(self._form, best.x, best.z, self._random, weight=0.0)
                choices = Choices(restores_first=True, plain=False)
                nearby: Iterator[np.ndarray] = iter([beside.x, start] if beside else [start])
            else:
                nearby = around(best.x if choices.resumes else start, choices.spread, self._random)
            if (x := first_defined(self._form, nearby)) is None:
                continue
            best = better(best, self._run(x, choices))
        return best

    def _run(self, x: np.ndarray, choices: Choices) -> Outcome:
        """It goes on from any better point that is known, for as long as that gains."""
        outcome = self._descend(x, choices)
        for _ in range(_ESCAPES):
            beside = self._escape(outcome)
            if beside is None or first_defined(self._form, iter([beside.x])) is None:
                break
            escaping = (
                choices._replace(restores_first=True)
                if outcome.rank[0] > 1
                else Choices(push=1e-4, scaled=choices.scaled, gain=beside.fall)
            )
            found = self._descend(beside.x, escaping)
            if outcome.verdict.is_feasible and not (
                found.verdict.is_feasible
                and found.verdict.cost < outcome.verdict.cost - beside.fall / 2
            ):
                break
            outcome = found
        return better(outcome, outcome.passed) if outcome.passed else outcome

    def _escape(self, outcome: Outcome) -> Walk | None:
        verdict, form = outcome.verdict, self._form
        if passed := outcome.passed:
            return Walk(verdict.cost - passed.verdict.cost, passed.x)
        if outcome.is_solved and (verdict.is_flat or form.program.has_kinks):
            return lower_neighbour(form, outcome.x, outcome.z, self._random)
        return verdict.better

    def _descend(self, x: np.ndarray, choices: Choices) -> Outcome:
        form = self._form
        self._system.forget()
        units = form.units_at(x, choices.gain > 0 or choices.resumes)
        form.set_columns(form.advised(units) if choices.advised else units)
        scales = form.advised_scales(*form.scales_at(x)) if choices.advised else form.scales_at(x)
        form.set_scales(*(scales if choices.scaled else (1.0, np.ones(len(form.rows)))))
        for push in (choices.push, PUSH):  # with the last one the functions are known to exist
            if (point := form.inside(x, push)) and form.derivatives():
                break
        assert point
        mu, product, goal = choices.mu, choices.product, self._tolerance
        if choices.gain:
            mu = min(1e-4, max(_HELD * choices.gain * form.objective_scale, 1e-20))
            product, goal = 100 * mu, min(goal, mu)
        method = LineSearch(
            form, self._system, point, mu, choices.leeway, product, goal, choices.plain
        )
        if choices.advised and form.program.start_z is not None:
            method.start_from(*form.multipliers(form.program.start_z))
        return self._follow(method.iterates(choices.restores_first))
