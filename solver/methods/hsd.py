"""The default method: predictor-corrector steps on the homogeneous self-dual embedding.

A quick attempt comes first. If it stalls with nothing to claim, a careful one starts afresh,
without presolve's reductions and with shorter steps.
"""

import math
from contextlib import suppress

from ..answer import Candidate, Seen
from ..certificate.checker import NEAR_TOLERANCE
from ..cones.product import batches_of
from ..gauge import Gauge, Reading
from ..kkt.newton import NewtonSystem
from ..kkt.spectral import SpectralSystem
from ..point import Point
from ..presolve.matrix_variable import MatrixVariable, prepare_matrix_variable
from ..presolve.pipeline import Prepared, prepare
from ..problem import PSD
from ..referee import Referee
from . import pace
from .compiled_step import CompiledStepper
from .embedding import Directions
from .pace import Steps
from .refit import refit_dual
from .spectral_directions import SpectralDirections
from .start import head_start, least_squares_start, semidefinite_sizes, unit_start
from .stepper import Stepper

_AFFORDABLE_SCHUR = 2000  # up to this order, a careful attempt ignores a matrix variable
_AFFORDABLE_ORDER = 1000  # and below this one it leaves a sparse semidefinite block whole
_CHEAP_ORDER = 400  # a whole block keeps more digits, and below this one they are worth a retry
_REFIT_FROM = 1e-6


def run(referee: Referee) -> None:
    was_split = attempt(referee, careful=False)
    if was_split and _largest_order(referee) < _CHEAP_ORDER and not _is_over(referee, near=False):
        attempt(referee, careful=False, may_split=False)
    if not _is_over(referee, near=True):
        attempt(referee, careful=True, may_split=_largest_order(referee) >= _AFFORDABLE_ORDER)


def _is_over(referee: Referee, near: bool) -> bool:
    return referee.out_of_iterations or referee.accept_best(near)


def _largest_order(referee: Referee) -> int:
    blocks = referee.problem.blocks
    return math.isqrt(2 * int(blocks.dim.max(initial=0, where=blocks.code == PSD)))


def attempt(referee: Referee, careful: bool, may_split: bool = True) -> bool:
    """Returns whether it split a semidefinite block."""
    with suppress(ArithmeticError):
        found = prepare_matrix_variable(referee.problem)
        if found and not (careful and len(found[1].entries) <= _AFFORDABLE_SCHUR):
            _SpectralAttempt(*found, referee, careful).run()
            return False
        problem, budget = referee.problem, referee.budget
        prepared = prepare(
            problem, budget, reductions=not careful, may_dualize=True, may_split=may_split
        )
        _Attempt(prepared, referee, careful).run()
        return prepared.split
    return False


class _Attempt:
    def __init__(self, prepared: Prepared, referee: Referee, careful: bool) -> None:
        self._prepared, self._referee, self._careful = prepared, referee, careful
        self._batches = batches_of(prepared.form, prepared.groups, referee.budget)
        self._semidefinite = any(group.type == "psd" for group in prepared.groups)
        offset = referee.problem.sign * referee.problem.offset
        self._gauge = Gauge(prepared, -offset if prepared.dualized else offset)
        self._closest = Candidate()
        self._build()

    def _build(self) -> None:
        prepared, budget = self._prepared, self._referee.budget
        self._system = NewtonSystem(prepared.form, self._batches, budget, self._careful)
        chosen = pace.CURVED if prepared.groups else pace.LINEAR
        if self._careful or self._semidefinite:
            chosen = pace.CAUTIOUS
        kind = Stepper if self._careful else CompiledStepper
        self._stepper = kind(
            self._system, self._gauge, chosen, Directions(self._system, self._gauge)
        )

    def run(self) -> None:
        # Python's floats raise where the kernels' would overflow; either way it is a stall.
        with suppress(ArithmeticError):
            self._iterate()
        referee, seen = self._referee, self._closest.seen
        if seen is None or referee.answer is not None or referee.out_of_iterations:
            return
        if (point := refit_dual(self._system, self._gauge, seen.point)) is not None:
            self._report(point, self._gauge.read(point), (0.0, 1.0))

    def _report(self, point: Point, reading: Reading, steps: Steps) -> bool:
        extra: dict[str, float | str] = {
            "sigma": self._stepper.sigma,
            "primal_step": steps[0],
            "dual_step": steps[1],
            "tau": point.tau,
            "kappa": point.kappa,
        }
        mu = reading.products / self._stepper.degree
        return self._referee.observe(self._prepared, point, reading, mu, min(steps), extra)

    def _iterate(self) -> None:
        point, referee = self._start(), self._referee
        spare, watch = Point(len(point.x), len(point.s)), _Watch()
        reading, steps = self._gauge.read(point), (0.0, 0.0)
        may_refit = self._system.condensed is not None and not len(self._prepared.form.P.rows)
        while not self._report(point, reading, steps):
            if may_refit and reading.natural < _REFIT_FROM:
                self._closest.offer(reading.natural, Seen(self._prepared, point, reading))
            mu = reading.products / self._stepper.degree
            if watch.has_stalled(reading, mu, laboured=self._system.error > 1 or min(steps) < 0.2):
                return
            steps, new = self._stepper.step(point, reading, referee.goal, spare)
            if self._needs_care(reading, new, steps):
                self._careful = True
                self._build()
                self._system.scale(point)
                steps, new = self._stepper.step(point, self._gauge.read(point), referee.goal, spare)
            point, spare, reading = spare, point, new

    def _start(self) -> Point:
        form = self._prepared.form
        if self._stepper.symmetric and not (self._semidefinite or self._careful):
            point = least_squares_start(form, self._batches, self._system)
            if self._system.scale(point):
                return point
        sizes = (
            semidefinite_sizes(self._system, self._careful) if self._semidefinite else (1.0, 1.0)
        )
        if self._careful:
            primal, dual = head_start(self._prepared)
            sizes = max(sizes[0], primal), max(sizes[1], dual)
        point = unit_start(form, self._batches, *sizes)
        self._system.scale(point)
        return point

    def _needs_care(self, before: Reading, after: Reading, steps: Steps) -> bool:
        """Whether rounding in a curved cone's H kept the residual from falling as promised."""
        if self._careful or len(self._system.curved_starts) == 1:
            return False
        promised = 1 - steps[0] * (1 - self._stepper.sigma)
        return (
            after.distance > self._referee.goal
            and after.primal_error > 0.1 * self._referee.goal
            and after.primal_norm > (2 * promised + 0.05) * before.primal_norm
        )


class _SpectralAttempt(_Attempt):
    """For a matrix variable. The careful attempt differs only in its start."""

    def __init__(
        self, prepared: Prepared, variable: MatrixVariable, referee: Referee, careful: bool
    ) -> None:
        self._variable = variable
        super().__init__(prepared, referee, careful)

    def _build(self) -> None:
        system = SpectralSystem(
            self._prepared.form, self._batches, self._variable, self._referee.budget
        )
        self._system = system  # type: ignore[assignment]
        directions = SpectralDirections(system, self._gauge)
        self._stepper = Stepper(self._system, self._gauge, pace.CAUTIOUS, directions)

    def _start(self) -> Point:
        if self._careful:
            return super()._start()
        point = unit_start(self._prepared.form, self._batches)
        self._system.scale(point)
        return point


class _Watch:
    """Tells a stall from a slow stretch.

    The errors may rise for many iterations while τ finds its level. That is progress as long as
    the steps are long and accurate, so only laboured iterations count in full.
    """

    def __init__(self) -> None:
        self._records, self._idle = [math.inf] * 3, 0.0

    def has_stalled(self, reading: Reading, mu: float, laboured: bool) -> bool:
        self._idle += 1.0 if laboured else 0.2
        for k, miss in enumerate((reading.distance, reading.infeasibility, reading.unboundedness)):
            if miss < 0.8 * self._records[k]:
                self._records[k], self._idle = miss, 0.0
        best = self._records[0]
        patience = 2.5 if best < 0.1 * NEAR_TOLERANCE else 6 if best < NEAR_TOLERANCE else 12
        return self._idle > patience or not 1e-150 < mu < 1e150
