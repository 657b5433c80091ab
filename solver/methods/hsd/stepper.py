"""Run the step: compiled while that is possible and untroubled, and else in the interpreter."""

import math
from contextlib import nullcontext
from typing import Any

import numpy as np

from ...cones.types.psd.batch import Semidefinite
from ...kkt.refinement import refine_dual, refine_slack
from ...kkt.sparse import SparseSystem
from ...kkt.system import BatchSystem
from ...runtime.dispatch import machine_code
from ...standard.point import Point
from ...termination.residuals import Info, Residuals
from ..embedding import Embedding
from . import step_rules as rules
from .bordered import BorderedEmbedding, bordered
from .compiled_step import compiled_operations
from .recovery import Step
from .start import least_squares_start
from .step import Data, Operations, Plan, take_step
from .step_rules import StepRule, Steps
from .stride import LOG_WIDTH, Stride, advance, longest_stride

_interpreted_step = vars(take_step)["py_func"]
_interpreted_start = vars(least_squares_start)["py_func"]
_NO_INFO, _NO_LOG = Info._make([0.0] * len(Info._fields)), np.empty((0, LOG_WIDTH))


class Stepper:
    def __init__(
        self, system: BatchSystem, residuals: Residuals, rule: StepRule, may_compile: bool = False
    ) -> None:
        self.system, self._residuals = system, residuals
        n, m = len(system.form.c), len(system.form.b)
        self.degree = 1.0 + sum(batch.degree for batch in system.batches)
        self.symmetric = all(batch.symmetric for batch in system.batches)
        self._operations: Operations
        self._compiled, self.longest_stride, correctors, size = None, 1, 0, n + 2 * m + 2
        if isinstance(system, SparseSystem):
            self._operations = sparse = _Sparse(system, residuals)
            if self.symmetric and not system.condensed:
                correctors = rules.correctors_worth(
                    system.ldl.flops, system.ldl.entries, len(system.ldl.diagonal)
                )
            elif self.symmetric and isinstance(blocks := system.batches[-1], Semidefinite):
                correctors = rules.semidefinite_correctors_worth(
                    system.ldl.flops, system.ldl.entries, blocks.scaling.orders
                )
            if may_compile and not (system.condensed and correctors):
                form = residuals.workspace.form
                self._compiled = compiled_operations(system, form, sparse.arrays, sparse.target)
            if self._compiled is not None:
                self.longest_stride = longest_stride(size, system.ldl.flops)
        else:
            self._operations = _Interpreted(system, residuals)
        if len(system.form.P.rows):
            rule = StepRule(*rule[:-1], separate=False)
        self._plan = Plan(rule, n, self.degree, correctors, np.zeros(size), np.zeros(size))
        self._early_plan = self._plan

    def begin_boldly(self) -> None:
        """Keep a cautious rule for the end, where semidefinite blocks need it."""
        bold = rules.CORRECTED if self._plan.correctors > 1 else rules.SEMIDEFINITE
        separate = bold.separate and not len(self.system.form.P.rows)
        self._early_plan = self._plan._replace(rule=bold._replace(separate=separate))

    def least_squares_start(self, unit: Point) -> Point | None:
        """For symmetric cones and the sparse system. It has been scaled."""
        fit, plan = Point(len(unit.x), len(unit.s)), self._plan
        if self._compiled is not None:
            found = not self._advance(unit, _NO_INFO, 0.0, False, fit.data[None], _NO_LOG)[2]
        else:
            arguments = self.system.form, self.degree - 1, unit.data, fit.data, plan.move
            found = _interpreted_start(self._operations, *arguments)
        return fit if found else None

    def stride(
        self, point: Point, info: Info, goal: float, may_rebalance: bool, points: np.ndarray
    ) -> Stride | None:
        """From the point that was scaled and measured last, to those in `points`, likewise.

        None if the step has to be taken in the interpreter.
        """
        if self._compiled is None:
            return None
        log = np.empty((len(points), LOG_WIDTH))
        count, quiet, has_failed = self._advance(point, info, goal, may_rebalance, points, log)
        self.system.error = self._compiled.status.item(0)
        stride = Stride(point, info, points, log[:count].tolist(), quiet) if count else None
        if has_failed:
            self._compiled = None
            self.system.scale(stride.step(count - 1).new if stride else point)
        return stride

    def _advance(self, point: Point, *rest: Any) -> tuple[int, int, bool]:
        plans, workspace = (self._early_plan, self._plan), self._residuals.workspace
        return machine_code(advance)(self._compiled, *plans, workspace, point.data, *rest)

    def step(self, point: Point, info: Info, goal: float, out: Point) -> Step:
        """As `stride`, but one step in the interpreter."""
        errors = rules.allowed_errors(info, goal, point.tau)
        plan = self._early_plan if info.distance > rules.CAUTIOUS_FROM else self._plan
        with self.system.ldl.team() if isinstance(self.system, SparseSystem) else nullcontext():
            (primal, dual), sigma = _interpreted_step(
                self._operations, plan, point.data, info.products, errors, out.data
            )
        lengths = (float(primal), float(dual)) if primal > 0 else (0.0, 0.0)
        after = self._residuals.update(out) if primal > 0 else info
        return Step(point, info, out, after, lengths, sigma, self.system.error)


class _Interpreted(Operations):
    def __init__(self, system: BatchSystem, residuals: Residuals) -> None:
        self._system, self._residuals = system, residuals
        self.target, self._columns = np.zeros(len(system.form.b)), len(system.form.c)

    def _view(self, data: Data) -> Point:
        return Point(self._columns, len(self.target), data)

    def factor_at_start(self) -> None:
        assert isinstance(self._system, SparseSystem)
        self._system.factor_and_find_dependent_rows()

    def least_squares(self, dual: float, primal: float, out: Data) -> None:
        system = self._system
        assert isinstance(system, SparseSystem)
        form, nothing = system.form, np.zeros(len(self.target))
        out[:] = system.solve(-dual * form.c, primal * form.b, nothing, -1).data

    def predict(self, point: Data, products: float, errors: tuple[float, float], out: Data) -> bool:
        system, here = self._system, self._view(point)
        system.allow(*errors)
        system.factor()
        self._embedding = Embedding(system, here, self._residuals.r_d, self._residuals.r_p)
        self.target[:] = -0.5 * system.target_of(here)
        self.direction(point, products, 1.0, -here.tau * here.kappa, out)
        return True

    def direction(
        self, point: Data, products: float, weight: float, kappa_target: float, out: Data
    ) -> None:
        out[:] = self._embedding.direction(weight, self.target, kappa_target).data

    def corrector_rhs(self, point: Data, move: Data, mu: float) -> None:
        self._system.budget.pulse()
        here, direction = self._view(point), self._view(move)
        for batch in self._system.batches:
            batch.corrector_rhs(here, direction, mu, self.target)

    def centrality_corrector(self, point: Data, move: Data, steps: Steps, mu: float) -> None:
        for batch in self._system.batches:
            batch.centrality_corrector(self._view(point), self._view(move), steps, mu, self.target)

    def longest_steps(self, point: Data, move: Data, limit: float, separate: bool) -> Steps:
        self._system.budget.pulse()
        here, direction, primal, dual = self._view(point), self._view(move), limit, limit
        for batch in self._system.batches:
            primal, dual = batch.longest_steps(here, direction, primal, dual)
            if not separate:
                primal = dual = min(primal, dual)
        return primal, dual

    def refine_slack(self, point: Data, weight: float, move: Data) -> None:
        form, starts, r_p = self._system.form, self._system.curved_starts, self._residuals.r_p
        if len(starts) > 1:
            refine_slack(form.A, form.b, starts, weight, r_p, point, move, self.target)

    def scale(self, point: Data) -> float:
        self._system.budget.pulse()
        here, batches = self._view(point), self._system.batches
        if not (self._system.scale(here) and (products := here.products()) > 0):
            return 0.0
        return min((batch.least_product for batch in batches), default=math.inf) / products


class _Sparse(_Interpreted):
    def __init__(self, system: SparseSystem, residuals: Residuals) -> None:
        super().__init__(system, residuals)
        self._sparse, self.arrays = system, bordered(system, residuals.r_d, residuals.r_p)

    def predict(self, point: Data, products: float, errors: tuple[float, float], out: Data) -> bool:
        self._sparse.allow(*errors)
        here, move = self._view(point), self._view(out)
        self._bordered = BorderedEmbedding(self._sparse, self.arrays, here, self.target, move)
        return True

    def direction(
        self, point: Data, products: float, weight: float, kappa_target: float, out: Data
    ) -> None:
        self._bordered.direction(weight, self.target, kappa_target, self._view(out))
        if self._sparse.condensed:
            refine_dual(self._sparse, -weight * self._residuals.r_d, self._view(out))
