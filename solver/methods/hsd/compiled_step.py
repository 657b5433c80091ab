"""The step's `Operations` as kernels, so that a whole step is one compiled call."""

from typing import NamedTuple

import numpy as np

from ...cones import compiled_product as cones
from ...kkt import dependent, reduction
from ...kkt.refinement import refine_slack
from ...kkt.sparse import FAILED_ERROR, SparseSystem
from ...linalg import numeric
from ...linalg.refinement import MAX_STEPS
from ...linalg.sparse import Csc
from ...linalg.substitution import substitute
from ...linalg.symbolic import Updates
from ...linalg.vectors import clear, dot, set_multiple
from ...runtime.compiled import raw
from ...runtime.methods import compiled_methods
from ...standard.point import split
from . import bordered
from .step import Data
from .step_rules import Steps


@compiled_methods
class CompiledOperations(NamedTuple):
    product: cones.Product
    system: bordered.Bordered
    updates: Updates
    numbers: numeric.Numbers
    scratch: numeric.Scratch
    addresses: np.ndarray
    repeats: bool
    shift: np.ndarray
    regularized: np.ndarray
    on_dependent: np.ndarray
    zero: int
    A: Csc
    b: np.ndarray
    c: np.ndarray
    curved_starts: np.ndarray
    target: np.ndarray
    status: np.ndarray  # the last solve's error, its steps of refinement, and the next one's limit

    def factor_balanced(self, balance: float) -> None:
        system, matrix, nodes = self.system, self.system.matrix, self.system.factors.nodes
        reduction.write_diagonal(system.layout, system.h, matrix.diagonal)
        reduction.regularize(matrix.diagonal, self.shift, 1.0, balance, self.regularized)
        entries = self.addresses, matrix.values, self.repeats
        numeric.load(nodes, self.numbers, system.factors.order, self.regularized, *entries)
        # A bare constant would compile the callee once more, for that very value.
        begin, end = int(0), len(nodes.first) - 1  # noqa: UP018, RUF046
        numeric.eliminate(nodes, self.updates, self.numbers, self.scratch, begin, end)

    def factor_at_start(self) -> None:
        order = self.system.factors.order
        dependent.suspect(len(self.c), self.zero, self.on_dependent)
        dependent.grow_pivots(self.numbers.relative, order, self.on_dependent, 1.0)
        self.factor_balanced(1.0)
        dependent.confirm(self.numbers, order, self.on_dependent)

    def least_squares(self, dual: float, primal: float, out: Data) -> None:
        system, (dx, ds, dz) = self.system, split(out, len(self.c))
        clear(len(self.target), raw(self.target))
        clear(len(system.right), raw(system.right))
        set_multiple(len(dx), -dual, raw(self.c), raw(system.right))
        clear(len(out), raw(out))
        reduction.reduce(system.layout, system.h, -primal, dx, self.b, self.target, system.right)
        substitute(system.factors, raw(system.right), raw(system.solution))
        reduction.expand(
            system.layout, system.h, -primal, self.b, self.target, system.solution, dx, dz
        )
        cones.complete(self.product, self.target, dz, ds)

    def predict(self, point: Data, products: float, errors: tuple[float, float], out: Data) -> bool:
        system, n = self.system, len(self.system.r_d)
        x, s, z = split(point, n)
        self.factor_balanced(bordered.balance_of(x, z, point[-2]))
        for i in range(len(system.weights)):
            system.weights[i] = 1 / (errors[0] if i < n else errors[1])
            system.border.row[i] = system.border.column[i] = 0.0
        bordered.set_affine_target(len(s), s, z, self.target)
        bordered.set_border(system, point, products, self.target, 0.0)
        self.status[2] = MAX_STEPS
        self.direction(point, products, 1.0, -point[-2] * point[-1], out)
        if self.status[0] < bordered.TRUSTED_ERROR and not self.status[1]:
            self.status[2] = -1
        return self.status[0] < FAILED_ERROR

    def direction(
        self, point: Data, products: float, weight: float, kappa_target: float, out: Data
    ) -> None:
        system, status = self.system, self.status
        clear(len(system.right), raw(system.right))
        status[0], status[1] = bordered.solve_bordered(
            system, point, products, weight, self.target, kappa_target, 0.0, int(status[2]), out
        )
        _, ds, dz = split(out, len(system.r_d))
        cones.complete(self.product, self.target, dz, ds)

    def corrector_rhs(self, point: Data, move: Data, mu: float) -> None:
        (_, s, z), (_, ds, dz) = (
            split(point, len(self.system.r_d)),
            split(move, len(self.system.r_d)),
        )
        cones.corrector_rhs(self.product, s, z, ds, dz, mu, self.target)

    def centrality_corrector(self, point: Data, move: Data, steps: Steps, mu: float) -> None:
        (_, s, z), (_, ds, dz) = (
            split(point, len(self.system.r_d)),
            split(move, len(self.system.r_d)),
        )
        cones.centrality_corrector(self.product, s, z, ds, dz, steps, mu, self.target)

    def longest_steps(self, point: Data, move: Data, limit: float, separate: bool) -> Steps:
        (_, s, z), (_, ds, dz) = (
            split(point, len(self.system.r_d)),
            split(move, len(self.system.r_d)),
        )
        steps = cones.longest_steps(self.product, s, z, ds, dz, limit)
        return steps if separate else (min(steps), min(steps))

    def refine_slack(self, point: Data, weight: float, move: Data) -> None:
        starts, r_p = self.curved_starts, self.system.r_p
        refine_slack(self.A, self.b, starts, weight, r_p, point, move, self.target)

    def scale(self, point: Data) -> float:
        _, s, z = split(point, len(self.system.r_d))
        products = dot(len(s), raw(s), raw(z)) + point[-2] * point[-1]
        return cones.scale(self.product, s, z) / products if products > 0 else 0.0


def compiled_operations(
    system: SparseSystem, arrays: bordered.Bordered, target: np.ndarray
) -> CompiledOperations | None:
    """None if a cone has no kernels, or the factor is large enough to be shared among threads."""
    ldl, product = system.ldl, cones.product_of(system.batches, system.entries, system.h)
    if product is None or ldl.schedule is not None:
        return None
    form = system.form
    return CompiledOperations(
        product, arrays, ldl.updates, ldl.numbers, ldl.scratch, ldl.addresses, ldl.repeats,
        system.shift, system.regularized, system.on_dependent, form.zero, form.A, form.b, form.c,
        system.curved_starts, target, np.zeros(3),
    )  # fmt: skip
