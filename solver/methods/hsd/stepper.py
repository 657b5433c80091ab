"""Run the step: compiled while that is possible and untroubled, and else in the interpreter."""

import math

import numpy as np

from ...cones.types.psd.batch import Semidefinite
from ...kkt.refinement import refine_dual, refine_slack
from ...kkt.sparse import SparseSystem
from ...kkt.system import BatchSystem
from ...standard.point import Point
from ...termination.residuals import Info, Residuals
from ..embedding import Embedding
from . import step_rules as rules
from .bordered import BorderedEmbedding, bordered
from .compiled_step import compiled_operations, run_compiled
from .step import Data, Operations, Plan, take_step
from .step_rules import StepRule, Steps

_interpreted_step = vars(take_step)["py_func"]


class Stepper:
    def __init__(
        self, system: BatchSystem, residuals: Residuals, rule: StepRule, may_compile: bool = False
    ) -> None:
        self.system, self._residuals, self.sigma = system, residuals, 1.0
        n, m = len(system.form.c), len(system.form.b)
        self.degree = 1.0 + sum(batch.degree for batch in system.batches)
        self.symmetric = all(batch.symmetric for batch in system.batches)
        self._operations: Operations
        self._compiled, correctors = None, 0
        if isinstance(system, SparseSystem):
            self._operations = sparse = _Sparse(system, residuals)
            if may_compile:
                self._compiled = compiled_operations(system, sparse.arrays, sparse.target)
            if self.symmetric and not system.condensed:
                correctors = rules.correctors_worth(
                    system.ldl.flops, system.ldl.entries, len(system.ldl.diagonal)
                )
            elif self.symmetric and isinstance(blocks := system.batches[-1], Semidefinite):
                correctors = rules.semidefinite_correctors_worth(
                    system.ldl.flops, system.ldl.entries, blocks.scaling.orders
                )
        else:
            self._operations = _Interpreted(system, residuals)
        size = n + 2 * m + 2
        self._plan = Plan(rule, n, self.degree, correctors, np.zeros(size), np.zeros(size))
        self._early_plan = self._plan = self._plan_with(rule)

    def begin_boldly(self) -> None:
        """Keep a cautious rule for the end, where semidefinite blocks need it."""
        bold = rules.CORRECTED if self._plan.correctors > 1 else rules.SEMIDEFINITE
        self._early_plan = self._plan_with(bold)

    def _plan_with(self, rule: StepRule) -> Plan:
        quadratic = len(self.system.form.P.rows) > 0
        return self._plan._replace(rule=rule._replace(separate=False) if quadratic else rule)

    def step(self, point: Point, info: Info, goal: float, out: Point) -> tuple[Steps, Info]:
        """From the point that was scaled and measured last, to the next in `out`, likewise."""
        ahead, tau = min(info.distance, info.infeasibility, info.unboundedness), point.tau
        errors = (
            rules.allowed_error(info.dual_norm, info.dual_error, ahead, goal, tau),
            rules.allowed_error(info.primal_norm, info.primal_error, ahead, goal, tau),
        )
        plan = self._early_plan if info.distance > rules.CAUTIOUS_FROM else self._plan
        arguments = plan, point.data, info.products, errors, out.data
        if self._compiled is not None:
            steps, self.sigma = run_compiled(self._compiled, *arguments)
            self.system.error = self._compiled.status.item(0)
            if steps[0] > 0:
                return steps, self._residuals.update(out)
            self._compiled = None
            self.system.scale(point)
        steps, self.sigma = _interpreted_step(self._operations, *arguments)
        if not steps[0] > 0:
            return (0.0, 0.0), info
        return (float(steps[0]), float(steps[1])), self._residuals.update(out)


class _Interpreted(Operations):
    def __init__(self, system: BatchSystem, residuals: Residuals) -> None:
        self._system, self._residuals = system, residuals
        self.target = np.zeros(len(system.form.b))

    def _view(self, data: Data) -> Point:
        return Point(len(self._system.form.c), len(self.target), data)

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
        for batch in self._system.batches:
            batch.corrector_rhs(self._view(point), self._view(move), mu, self.target)

    def centrality_corrector(self, point: Data, move: Data, steps: Steps, mu: float) -> None:
        for batch in self._system.batches:
            batch.centrality_corrector(self._view(point), self._view(move), steps, mu, self.target)

    def longest_steps(self, point: Data, move: Data, limit: float, separate: bool) -> Steps:
        self._system.budget.pulse()
        primal = dual = limit
        for batch in self._system.batches:
            primal, dual = batch.longest_steps(self._view(point), self._view(move), primal, dual)
            if not separate:
                primal = dual = min(primal, dual)
        return primal, dual

    def refine_slack(self, point: Data, weight: float, move: Data) -> None:
        form, starts, r_p = self._system.form, self._system.curved_starts, self._residuals.r_p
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
