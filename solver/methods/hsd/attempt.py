"""The default method: predictor-corrector steps on the homogeneous self-dual embedding."""

from collections.abc import Iterator

from ...cones.product import batches_of
from ...kkt.extended import MOST_FLOPS, ExtendedSystem
from ...kkt.orthogonal import OrthogonalSystem
from ...kkt.sparse import SparseSystem
from ...kkt.spectral import SpectralSystem
from ...kkt.system import BatchSystem
from ...presolve.matrix_variable import MatrixVariable
from ...presolve.pipeline import Presolved
from ...presolve.stage import Vectors
from ...runtime.budget import Budget
from ...standard.point import Point
from ...termination.residuals import Info, Residuals
from ...termination.snapshot import Snapshot
from ..context import Stall
from . import step_rules
from .refit import refit_dual
from .start import (
    CAREFUL_SEMIDEFINITE_SIZES,
    SEMIDEFINITE_SIZES,
    SIZES_WITHOUT_INTERIOR,
    head_start,
    lacks_dual_interior,
    least_squares_start,
    unit_start,
)
from .step_rules import Steps
from .stepper import Stepper
from .warm import warm_point


class Attempt:
    """A `careful` one starts from the central point and takes shorter steps.

    A `proximal` one leaves out of each step what only a huge change of z could remove. One on
    semidefinite blocks may be given the least `sizes` of s and z to start from.
    """

    def __init__(
        self,
        presolved: Presolved,
        tolerance: float,
        budget: Budget,
        careful: bool = False,
        proximal: bool = False,
        variable: MatrixVariable | None = None,
        sizes: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        self.presolved, self._goal, self._budget = presolved, tolerance, budget
        self._careful, self._proximal, self._variable = careful, proximal, variable
        self._sizes = sizes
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

    @property
    def is_reusable(self) -> bool:
        system = self._system
        return isinstance(system, SparseSystem) and not (system.condensed or self._careful)

    def move_to(self, presolved: Presolved, tolerance: float, budget: Budget) -> None:
        """Keep the Newton system, with its ordering and symbolic factor, for another b and c."""
        assert isinstance(self._system, SparseSystem)
        self.presolved, self._goal = presolved, tolerance
        vars(self._budget).update(vars(budget))  # the factor and the cones hold this very object
        self._system.reset(presolved.form)
        self._residuals = Residuals(presolved)
        self._build_stepper()

    def _iterates_from(self, point: Point) -> Iterator[Snapshot]:
        info = self._residuals.update(point)
        yield self._snapshot(point, info, (0.0, 0.0))
        yield from self._steps_from(point, info)

    def refitted(self, point: Point) -> Iterator[Snapshot]:
        """One of its iterates with z put back on the dual equation."""
        system = self._system
        if not (isinstance(system, SparseSystem) and system.condensed) or len(system.form.P.rows):
            return
        if (refitted := refit_dual(system, self._residuals, point)) is not None:
            yield self._snapshot(refitted, self._residuals.update(refitted), (0.0, 1.0))

    @property
    def affords_extended_precision(self) -> bool:
        system = self._system
        if not isinstance(system, SparseSystem) or system.condensed:
            return False
        return system.ldl.flops <= MOST_FLOPS

    def resumed(
        self, point: Point, kind: type[OrthogonalSystem | ExtendedSystem]
    ) -> Iterator[Snapshot]:
        """From one of its iterates, with a Newton system that keeps more digits."""
        self._system = kind(self.presolved.form, self._batches, self._budget.for_a_while())
        self._careful = True
        self._stepper = Stepper(self._system, self._residuals, step_rules.CAUTIOUS)
        if self._system.scale(point):
            yield from self._steps_from(point, self._residuals.update(point))

    def _steps_from(self, point: Point, info: Info) -> Iterator[Snapshot]:
        spare = Point(len(point.x), len(point.s))
        while True:
            if info.distance <= self._goal:  # and yet the caller asks for more
                self._goal = 0.1 * info.distance
            steps, new = self._stepper.step(point, info, self._goal, spare)
            if self._needs_care(info, new, steps):
                self._careful = True
                self._build()
                self._system.scale(point)
                steps, new = self._stepper.step(
                    point, self._residuals.update(point), self._goal, spare
                )
            point, spare, info = spare, point, new
            yield self._snapshot(point, info, steps)

    def _snapshot(self, point: Point, info: Info, steps: Steps) -> Snapshot:
        extra: dict[str, float | str] = {
            "sigma": self._stepper.sigma,
            "primal_step": steps[0],
            "dual_step": steps[1],
            "tau": point.tau,
            "kappa": point.kappa,
        }
        mu, step = info.products / self._stepper.degree, min(steps)
        laboured = self._system.error > 1 or step < 0.2 or point.tau < 1e-16 * point.kappa
        info = info.mirrored() if self.presolved.dualized else info
        return Snapshot(self.presolved, point, info, mu, step, extra, 1.0 if laboured else 0.2)

    def _start(self) -> Point:
        form, system, sizes = self.presolved.form, self._system, (1.0, 1.0)
        if self._careful:
            least = CAREFUL_SEMIDEFINITE_SIZES if self._semidefinite else sizes
            primal, dual = head_start(self.presolved)
            sizes = max(least[0], primal), max(least[1], dual)
        elif isinstance(system, SparseSystem) and self._semidefinite:
            if lacks_dual_interior(system):  # steps of their own would cost z its lead
                primal, dual = SIZES_WITHOUT_INTERIOR
            else:
                primal, dual = SEMIDEFINITE_SIZES
                self._stepper.begin_boldly()
            sizes = max(self._sizes[0], primal), max(self._sizes[1], dual)
        elif isinstance(system, SparseSystem) and self._stepper.symmetric:
            point = least_squares_start(form, self._batches, system)
            if system.scale(point):
                return point
        point = unit_start(form, self._batches, *sizes)
        self._system.scale(point)
        return point

    def _needs_care(self, before: Info, after: Info, steps: Steps) -> bool:
        """Whether rounding in a curved cone's H kept the residual from falling as promised."""
        if self._careful or len(self._system.curved_starts) == 1:
            return False
        promised = 1 - steps[0] * (1 - self._stepper.sigma)
        return (
            after.distance > self._goal
            and after.primal_error > 0.1 * self._goal
            and after.primal_norm > (2 * promised + 0.05) * before.primal_norm
        )
