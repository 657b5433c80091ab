"""The step's `Operations` as kernels, so that a whole step is one compiled call."""

from typing import NamedTuple

import numpy as np

from ...cones import compiled_product as cones
from ...cones.types.psd import batch as psd
from ...kkt import dependent, reduction
from ...kkt.condensed import Condensed, find_slack_of
from ...kkt.refinement import dual_miss, refine_slack
from ...kkt.sparse import FAILED_ERROR, SparseSystem
from ...linalg import numeric
from ...linalg.refinement import MAX_STEPS
from ...linalg.substitution import substitute
from ...linalg.symbolic import Updates
from ...linalg.vectors import clear, dot, set_multiple
from ...runtime.compiled import raw
from ...runtime.methods import compiled_methods
from ...standard.form import StandardForm
from ...standard.point import split
from . import bordered, compiled_blocks
from .step import Data
from .step_rules import Steps


@compiled_methods
class CompiledOperations(NamedTuple):
    product: cones.Product
    blocks: compiled_blocks.Blocks
    system: bordered.Bordered
    updates: Updates
    numbers: numeric.Numbers
    scratch: numeric.Scratch
    addresses: np.ndarray
    repeats: bool
    shift: np.ndarray
    regularized: np.ndarray
    on_dependent: np.ndarray
    form: StandardForm
    curved_starts: np.ndarray
    target: np.ndarray
    # The last solve's error, its steps of refinement, the next one's limit, and whether a dz of the
    # semidefinite blocks has needed refining, which is left to the interpreter.
    status: np.ndarray

    def factor_balanced(self, balance: float) -> None:
        system, matrix, nodes = self.system, self.system.matrix, self.system.factors.nodes
        reduction.write_diagonal(system.layout, system.h, matrix.diagonal)
        compiled_blocks.assemble(self.blocks)
        reduction.regularize(matrix.diagonal, self.shift, 1.0, balance, self.regularized)
        entries = self.addresses, matrix.values, self.repeats
        numeric.load(nodes, self.numbers, system.factors.order, self.regularized, *entries)
        # A bare constant would compile the callee once more, for that very value.
        begin, end = int(0), len(nodes.first) - 1  # noqa: UP018, RUF046
        numeric.eliminate(nodes, self.updates, self.numbers, self.scratch, begin, end)

    def factor_at_start(self) -> None:
        order = self.system.factors.order
        dependent.suspect(len(self.form.c), self.form.zero, self.on_dependent)
        dependent.grow_pivots(self.numbers.relative, order, self.on_dependent, 1.0)
        self.factor_balanced(1.0)
        dependent.confirm(self.numbers, order, self.on_dependent)

    def least_squares(self, dual: float, primal: float, out: Data) -> None:
        system, (dx, ds, dz) = self.system, split(out, len(self.form.c))
        clear(len(self.target), raw(self.target))
        clear(len(system.right), raw(system.right))
        set_multiple(len(dx), -dual, raw(self.form.c), raw(system.right))
        clear(len(out), raw(out))
        reduction.reduce(
            system.layout, system.h, -primal, dx, self.form.b, self.target, system.right
        )
        substitute(system.factors, raw(system.right), raw(system.solution))
        reduction.expand(
            system.layout, system.h, -primal, self.form.b, self.target, system.solution, dx, dz
        )
        cones.complete(self.product, self.target, dz, ds)

    def predict(self, point: Data, products: float, errors: tuple[float, float], out: Data) -> bool:
        system, n = self.system, len(self.system.r_d)
        x, s, z = split(point, n)
        self.numbers.breakdown[0] = 0.0
        self.factor_balanced(bordered.balance_of(x, z, point[-2]))
        for i in range(len(system.weights)):
            system.weights[i] = 1 / (errors[0] if i < n else errors[1])
            system.border.row[i] = system.border.column[i] = 0.0
        blocks, r_p, (row, column, _, _) = self.blocks, system.r_p, system.border
        compiled_blocks.set_residual(blocks, r_p)
        bordered.set_affine_target(len(system.layout.node), s, z, self.target)
        work = compiled_blocks.condense(blocks, r_p, 0.5, self.target, column)
        set_multiple(len(blocks.pulled_back), -1.0, raw(blocks.pulled_back), raw(row))
        bordered.set_border(system, point, products, self.target, work)
        self.status[2] = MAX_STEPS
        self.solve_unrefined(point, products, 1.0, -point[-2] * point[-1], out)
        if self.status[0] < bordered.TRUSTED_ERROR and not self.status[1]:
            self.status[2] = -1
        has_broken_down = len(blocks.pulled) > 0 and self.numbers.breakdown[0] > 0
        return self.status[0] < FAILED_ERROR and not has_broken_down

    def solve_unrefined(
        self, point: Data, products: float, weight: float, kappa_target: float, out: Data
    ) -> None:
        system, status, blocks, target = self.system, self.status, self.blocks, self.target
        clear(len(system.right), raw(system.right))
        work = compiled_blocks.condense(blocks, system.r_p, weight, target, system.right)
        status[0], status[1] = bordered.solve_bordered(
            system, point, products, weight, target, kappa_target, work, int(status[2]), out
        )
        dx, ds, dz = split(out, len(system.r_d))
        rows, dx = blocks.touched_rows, dx[: len(blocks.pulled_back)]
        find_slack_of(blocks.A, rows, self.form.b, out[-2], weight, system.r_p, dx, ds)
        cones.complete(self.product, target, dz, ds)
        psd.complete_all(blocks.scaling, target, ds, dz)

    def direction(
        self, point: Data, products: float, weight: float, kappa_target: float, out: Data
    ) -> None:
        self.solve_unrefined(point, products, weight, kappa_target, out)
        system, form, n = self.system, self.form, len(self.blocks.pulled_back)
        if n:
            miss = system.right[:n]
            set_multiple(n, -weight, raw(system.r_d), raw(miss))
            self.status[0] = system.weights[0] * dual_miss(form.P, form.A, form.c, miss, out, miss)
            self.status[3] += self.status[0] > 1

    def corrector_rhs(self, point: Data, move: Data, mu: float) -> None:
        (_, s, z), (_, ds, dz) = (
            split(point, len(self.system.r_d)),
            split(move, len(self.system.r_d)),
        )
        cones.corrector_rhs(self.product, s, z, ds, dz, mu, self.target)
        psd.corrector_rhs_all(self.blocks.scaling, z, ds, dz, mu, self.target)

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
        primal, dual = steps if separate else (min(steps), min(steps))
        for is_dual in (False, True):
            if is_dual:
                dual = psd.longest_in_all(self.blocks.scaling, is_dual, z, dz, dual)
            else:
                primal = psd.longest_in_all(self.blocks.scaling, is_dual, s, ds, primal)
        return (primal, dual) if separate else (min(primal, dual), min(primal, dual))

    def refine_slack(self, point: Data, weight: float, move: Data) -> None:
        starts, r_p = self.curved_starts, self.system.r_p
        refine_slack(self.form.A, self.form.b, starts, weight, r_p, point, move, self.target)

    def scale(self, point: Data) -> float:
        _, s, z = split(point, len(self.system.r_d))
        products = dot(len(s), raw(s), raw(z)) + point[-2] * point[-1]
        least = cones.scale(self.product, s, z) / products if products > 0 else 0.0
        return least if least > 0 and psd.scale_all(self.blocks.scaling, s, z) else 0.0


def compiled_operations(
    system: SparseSystem, form: StandardForm, arrays: bordered.Bordered, target: np.ndarray
) -> CompiledOperations | None:
    """None if a cone has no kernels, or the factor or a semidefinite block is large."""
    ldl, batches, entries = system.ldl, system.batches, system.entries
    blocks: compiled_blocks.Blocks | None = compiled_blocks.NO_BLOCKS
    if isinstance(system.condensed, Condensed):
        blocks = compiled_blocks.blocks_of(system.condensed, ldl.diagonal, entries[-1])
        batches, entries = batches[:-1], entries[:-1]
    product = cones.product_of(batches, entries, system.h)
    if product is None or blocks is None or ldl.schedule is not None:
        return None
    return CompiledOperations(
        product, blocks, arrays, ldl.updates, ldl.numbers, ldl.scratch, ldl.addresses, ldl.repeats,
        system.shift, system.regularized, system.on_dependent, form, system.curved_starts, target,
        np.zeros(4),
    )  # fmt: skip
