"""The default method: predictor-corrector steps on the homogeneous self-dual embedding."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from ...cones.product import batches_of
from ...errors import LimitError
from ...kkt.sparse import SparseSystem
from ...kkt.spectral import SpectralSystem
from ...kkt.system import BatchSystem
from ...presolve.matrix_variable import MatrixVariable
from ...presolve.pipeline import Presolved
from ...presolve.stage import Vectors
from ...runtime.budget import Budget
from ...standard.point import Point
from ...termination.residuals import Info, Residuals
from ...termination.snapshot import Passed, Snapshot
from ..context import Stall
from . import step_rules
from .crawl import Crawl
from .recovery import Step, exacter_system, is_cramped, is_far_out, needs_more_digits, rebalanced
from .start import (
    CAREFUL_SEMIDEFINITE_SIZES,
    SEMIDEFINITE_SIZES,
    SIZES_WITHOUT_INTERIOR,
    head_start,
    lacks_dual_interior,
    unit_start,
)
from .step_rules import Steps
from .stepper import Stepper
from .stride import PassedSteps, Stride
from .warm import warm_point


class Homogeneous:
    """One run of it. A `careful` one starts from the central point and takes shorter steps.

    A `proximal` one leaves out of each step what only a huge change of z could remove.
    """

    def __init__(
        self,
        presolved: Presolved,
        tolerance: float,
        budget: Budget,
        careful: bool = False,
        proximal: bool = False,
        variable: MatrixVariable | None = None,
    ) -> None:
        self.presolved, self._tolerance, self._budget = presolved, tolerance, budget
        self._careful, self._proximal, self._variable = careful, proximal, variable
        self._batches = batches_of(presolved.form, presolved.groups, budget)
        self._semidefinite = any(group.type == "psd" for group in presolved.groups)
        self._residuals = Residuals(presolved)
        self._build()

    def _build(self) -> None:
        form, batches, careful = self.presolved.form, self._batches, self._careful
        self._system: BatchSystem
        if self._variable:
            self._system = SpectralSystem(form, batches, self._variable, self._budget)
        else:
            self._system = SparseSystem(form, batches, self._budget, careful, self._proximal)
        self._revealed = False  # whether the system has looked for dependent rows
        self._build_stepper()

    def _build_stepper(self) -> None:
        careful = self._careful
        rule = step_rules.CURVED if self.presolved.groups else step_rules.LINEAR
        rule = step_rules.CAUTIOUS if careful or self._semidefinite else rule
        self._stepper = Stepper(
            self._system, self._residuals, rule, not (careful or self._proximal)
        )

    def iterates(self) -> Iterator[Snapshot]:
        return self._iterates_from(self._start())

    def iterates_near(self, start: Vectors) -> Iterator[Snapshot]:
        system = self._system
        if isinstance(system, SparseSystem) and system.form.zero and not self._revealed:
            if not self._semidefinite:
                system.scale(unit_start(system.form, self._batches))
                system.factor_and_find_dependent_rows()
            self._revealed = True
        if (point := warm_point(system, self._residuals, start)) is None:
            raise Stall("it is too far from a solution")
        return self._iterates_from(point)

    def is_reusable(self, presolved: Presolved) -> bool:
        """Whether its Newton system is still the plain one of this problem."""
        system = self._system
        is_plain = isinstance(system, SparseSystem) and not (system.condensed or self._careful)
        return is_plain and self.presolved is presolved

    def move_to(self, presolved: Presolved, tolerance: float, budget: Budget) -> None:
        """Keep the Newton system, with its ordering and symbolic factor, for another b and c."""
        assert isinstance(self._system, SparseSystem)
        self.presolved, self._tolerance, self._budget = presolved, tolerance, budget
        self._system.reset(presolved.form, budget)
        self._residuals = Residuals(presolved)
        self._build_stepper()

    def _iterates_from(self, point: Point) -> Iterator[Snapshot]:
        info, goal = self._residuals.update(point), self._tolerance
        yield self._snapshot_at(point, info, (0.0, 0.0), 1.0, 1.0)
        crawl = Crawl() if self._semidefinite and not self._proximal else None
        is_stuck, laboured = False, 0
        # Each stride writes to the half in which its origin does not lie.
        for points in cycle(np.zeros((2, self._stepper.longest_stride, len(point.data)))):
            if info.distance <= goal:  # and yet the caller asks for more
                goal, is_stuck = 0.1 * info.distance, True
            if self._may_rebalance and (is_stuck or is_far_out(point.data)):
                point, info = self._rebalance(point, info)
            stride = self._stepper.stride(point, info, goal, self._may_rebalance, points)
            if stride and stride.quiet:
                laboured, step = 0, stride.step(stride.quiet - 1)
                yield self._snapshot(step, stride, stride.quiet - 1)
                if crawl:
                    crawl.reset()
            if stride is None or stride.quiet < len(stride.log):
                step = (
                    stride.step(stride.quiet) if stride else self._step(point, info, goal, points)
                )
                laboured = 0 if step.is_progress else laboured + step.is_laboured
                yield self._snapshot(step := self._mended(step, goal, laboured))
            point, info, is_stuck = step.new, step.after, is_cramped(step.lengths, step.after)
            if crawl and crawl.mend(point, info, step.sigma):
                self._system.scale(point)
                info = self._residuals.update(point)

    def _step(self, point: Point, info: Info, goal: float, points: np.ndarray) -> Step:
        return self._stepper.step(point, info, goal, Point(len(point.x), len(point.s), points[0]))

    def _mended(self, step: Step, goal: float, laboured: int) -> Step:
        while self._escalate(step, goal, laboured):
            self._system.scale(point := step.old)
            step = self._stepper.step(point, self._residuals.update(point), goal, step.new)
        if not step.lengths[0] > 0:
            raise FloatingPointError("no step along this direction stays inside the cones")
        return step

    def _escalate(self, step: Step, goal: float, laboured: int) -> bool:
        """Change to a Newton system that keeps more digits, if this step needed one."""
        system = self._system
        if not isinstance(system, SparseSystem):
            return False
        if not self._careful and len(system.curved_starts) > 1 and step.misses_primal(goal):
            self._careful = True
            self._build()
            return True
        if not needs_more_digits(system, step, goal, laboured):
            return False
        # A proximal step is meant to miss, and a ray in a semidefinite cone is cleaned up cheaply.
        if self._proximal or (system.condensed and step.old.kappa > step.old.tau):
            return False
        if (kind := exacter_system(system, self.presolved, step.before)) is None:
            return False
        try:
            self._system = kind(self.presolved.form, self._batches, self._budget)
        except LimitError:
            return False
        self._careful = True
        self._build_stepper()
        return True

    @property
    def _may_rebalance(self) -> bool:
        return self.presolved.bits is not None and isinstance(self._system, SparseSystem)

    def _rebalance(self, point: Point, info: Info) -> tuple[Point, Info]:
        if (found := rebalanced(self.presolved, point)) is None:
            return point, info
        if self._system.scale(found[1]):  # rounding may have put it outside a cone
            self.presolved, point = found
            self._residuals = Residuals(self.presolved)
            self._build()
        self._system.scale(point)
        return point, self._residuals.update(point)

    def _snapshot(self, step: Step, stride: Stride | None = None, passed: int = 0) -> Snapshot:
        earlier = PassedSteps(stride, passed, self._snapshot) if stride and passed else None
        return self._snapshot_at(
            step.new, step.after, step.lengths, step.sigma, step.effort, earlier
        )

    def _snapshot_at(
        self,
        point: Point,
        info: Info,
        steps: Steps,
        sigma: float,
        effort: float,
        passed: Passed | None = None,
    ) -> Snapshot:
        extra: dict[str, float | str] = {
            "sigma": sigma,
            "primal_step": steps[0],
            "dual_step": steps[1],
            "tau": point.tau,
            "kappa": point.kappa,
        }
        mu = info.products / self._stepper.degree
        info = info.mirrored() if self.presolved.dualized else info
        return Snapshot(self.presolved, point, info, mu, min(steps), extra, effort, passed)

    def _start(self) -> Point:
        form, system, sizes = self.presolved.form, self._system, (1.0, 1.0)
        if self._careful:
            least = CAREFUL_SEMIDEFINITE_SIZES if self._semidefinite else sizes
            primal, dual = head_start(self.presolved)
            sizes = max(least[0], primal), max(least[1], dual)
        elif isinstance(system, SparseSystem) and self._semidefinite:
            if lacks_dual_interior(system):  # steps of their own would cost z its lead
                sizes = SIZES_WITHOUT_INTERIOR
            else:
                sizes = SEMIDEFINITE_SIZES
                self._stepper.begin_boldly()
        elif isinstance(system, SparseSystem) and self._stepper.symmetric:
            fit = self._stepper.least_squares_start(unit_start(form, self._batches))
            if fit is not None:
                return fit
        point = unit_start(form, self._batches, *sizes)
        self._system.scale(point)
        return point
