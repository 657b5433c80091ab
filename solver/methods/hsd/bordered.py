"""The embedding's directions from the sparse system, with θ as a border of its matrix.

`embedding` derives the equation for θ. Refining it together with the rest converges even where the
matrix alone is nearly singular, and the kernels here also serve the compiled step.
"""

from typing import NamedTuple

import numpy as np

from ...kkt import reduction
from ...kkt.layout import Layout
from ...kkt.sparse import SparseSystem
from ...linalg.long_vectors import add_multiple, dot, set_multiple
from ...linalg.refinement import MAX_STEPS, Border, Symmetric, solve_refined
from ...linalg.substitution import Factors, substitute
from ...runtime.compiled import Pointer, inlined, lean_kernel, raw, vector_kernel
from ...runtime.dispatch import machine_code
from ...runtime.team import pieces_of, shared
from ...standard.point import Point, split

TRUSTED_ERROR = 0.03  # if the first solve with a factor is this good, the others go unchecked


class Bordered(NamedTuple):
    layout: Layout
    h: np.ndarray
    r_d: np.ndarray
    r_p: np.ndarray
    matrix: Symmetric
    factors: Factors
    border: Border
    weights: np.ndarray
    space: np.ndarray
    right: np.ndarray
    solution: np.ndarray


def bordered(system: SparseSystem, r_d: np.ndarray, r_p: np.ndarray) -> Bordered:
    ldl = system.ldl
    size = len(ldl.diagonal)
    row, column, response, right = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    return Bordered(
        system.layout, system.h, r_d, r_p, ldl.matrix, ldl.factors,
        Border(row, column, response, np.array([1.0])), system.weights, ldl.space,
        right, np.empty(len(right) + 1),
    )  # fmt: skip


class BorderedEmbedding:
    """Factors at a point that has been scaled, and finds the affine direction in `out`."""

    def __init__(
        self, system: SparseSystem, arrays: Bordered, point: Point, target: np.ndarray, out: Point
    ) -> None:
        self._system, self._arrays, self._point = system, arrays, point
        self._products, self._steps = point.products(), MAX_STEPS
        system.balance = balance_of(point.x, point.z, point.tau)
        system.factor()
        if system.condensed:
            system.condensed.set_residual(arrays.r_p)
        set_affine_target(system.explicit, point.s, point.z, target)
        system.search_regularization(lambda: self._solve_affine(target, out))
        system.complete(1.0, target, out)

    def direction(self, weight: float, target: np.ndarray, kappa_target: float, out: Point) -> None:
        self._solve(weight, target, kappa_target, out)
        self._system.complete(weight, target, out)

    def _solve_affine(self, target: np.ndarray, out: Point) -> None:
        system, point, (row, column, *_) = self._system, self._point, self._arrays.border
        row.fill(0.0)
        column.fill(0.0)
        work = self._condense(0.5, target, column)
        if system.condensed:
            system.condensed.reduce(1.0, np.zeros(len(target)), row[: len(point.x)])
        machine_code(set_border)(self._arrays, point.data, self._products, target, work)
        self._steps = MAX_STEPS
        refined = self._solve(1.0, target, -point.tau * point.kappa, out)
        if system.error < TRUSTED_ERROR and not refined:
            self._steps = -1

    def _solve(self, weight: float, target: np.ndarray, kappa_target: float, out: Point) -> int:
        """Returns the steps of refinement."""
        self._arrays.right.fill(0.0)
        work = self._condense(weight, target, self._arrays.right)
        self._system.error, refined = machine_code(solve_bordered)(
            self._arrays, self._point.data, self._products,
            weight, target, kappa_target, work, self._steps, out.data,
        )  # fmt: skip
        return refined

    def _condense(self, weight: float, target: np.ndarray, right: np.ndarray) -> float:
        """Add the eliminated rows' share to `right`. Returns their r_pᵀdz at dx = 0."""
        condensed, n = self._system.condensed, len(self._point.x)
        if not condensed:
            return 0.0
        condensed.reduce(weight, target, right[:n])
        return float(condensed.work(weight, target, np.zeros(n)))


@vector_kernel
def balance_of(x: np.ndarray, z: np.ndarray, tau: float) -> float:
    primal = dual = 0.0
    for j in range(len(x)):
        primal += abs(x[j])
    for i in range(len(z)):
        dual += abs(z[i])
    return (tau + primal / max(len(x), 1)) / (tau + dual / max(len(z), 1))


@lean_kernel
def set_affine_target(explicit: int, s: np.ndarray, z: np.ndarray, target: np.ndarray) -> None:
    for i in range(explicit):
        target[i] = -s[i]
    for i in range(explicit, len(s)):
        raw(target)[i] = -raw(z)[i]


@lean_kernel
def set_border(
    system: Bordered, point: np.ndarray, products: float, affine_target: np.ndarray, work: float
) -> None:
    """Add to the border's row and half its column, which hold the eliminated rows' shares."""
    layout, (row, column, response, corner), n = system.layout, system.border, len(system.r_d)
    work += reduction.reduce(layout, system.h, 0.5, system.r_d, system.r_p, affine_target, column)
    set_multiple(len(column), 2.0, raw(column), raw(column))
    add_multiple(n, 1.0, raw(system.r_d), raw(row))
    for k in range(len(layout.kept)):
        raw(row)[n + k] = -raw(system.r_p)[layout.kept[k]]
    for k in range(len(layout.bound_row)):
        ratio = raw(system.r_p)[layout.bound_row[k]] / raw(system.h)[layout.bound_row[k]]
        raw(row)[layout.bound_column[k]] -= layout.bound_value[k] * ratio
    substitute(system.factors, raw(column), raw(response))
    # This is τκ plus squares, and below it only by rounding.
    stiffness = products + 2 * work - dot(len(row), raw(row), raw(response))
    corner[0] = max(stiffness, point[-2] * point[-1])


@lean_kernel
def solve_bordered(
    system: Bordered,
    point: np.ndarray,
    products: float,
    weight: float,
    target: np.ndarray,
    kappa_target: float,
    work: float,
    steps: int,
    out: np.ndarray,
) -> tuple[float, int]:
    """Find dx, dτ, dκ, and dz but for eliminated rows, whose shares are in `right` and `work`."""
    layout, (x, s, z) = system.layout, split(point, len(system.r_d))
    work += reduction.reduce(layout, system.h, weight, system.r_d, system.r_p, target, system.right)
    explicit, constant = len(layout.node), kappa_target + weight * products - work
    constant += dot(explicit, raw(z), raw(target))
    constant += dot(len(s) - explicit, raw(s[explicit:]), raw(target[explicit:]))
    outcome = solve_refined(
        system.matrix, system.factors, system.border, system.right, constant,
        system.weights, steps, system.space, system.solution,
    )  # fmt: skip
    theta = system.solution[-1]
    dx, _, dz = split(out, len(x))
    reduction.expand(layout, system.h, weight + theta, system.r_p, target, system.solution, dx, dz)
    add_multiple(len(x), theta, raw(x), raw(dx))
    _add_to_dual(explicit, pieces_of(explicit), raw(layout.node), theta, raw(z), raw(dz))
    out[-2], out[-1] = theta * point[-2], kappa_target / point[-2] - theta * point[-1]
    return outcome


@shared
@inlined
def _add_to_dual(
    begin: int, end: int, node: Pointer, theta: float, z: Pointer, dz: Pointer
) -> None:
    for i in range(begin, end):  # on a bound, the target's −2θs has turned the sign
        dz[i] += theta * z[i] if node[i] >= 0 else -theta * z[i]
