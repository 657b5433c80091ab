"""Ben-Tal and Nemirovski's linear approximation of second-order cones, solved by hsd.

A tower of variables splits ‖y‖ ≤ t into cones of dimension 3. In each, k turns and reflections
fold (y₁, y₂) to within the angle π/2ᵏ⁺¹ of an axis, along which its length is read off. The
polyhedron holds the cone and lies within ‖y‖ ≤ (1 + ε)t, with k proportional to log(1/ε).

So its multipliers lie in the cone, and its slack is brought in by raising t to ‖y‖. Every iterate
is measured on the cones themselves. If the linear program ends short of the tolerance, ε is cut.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...presolve.pipeline import presolve
from ...problem import Cone, Problem, assemble
from ...termination.snapshot import Snapshot
from ...termination.stall import Progress, StallDetector
from ..context import Stall
from ..hsd.homogeneous import Homogeneous
from .run import Extra, Run

_CUT, _ROUNDS = 1e-2, 3  # from the tolerance to the first ε, and from each ε to the next
_LEAST_EPSILON = 1e-15
_BYTES_PER_ENTRY = 60


class Approximation(NamedTuple):
    program: Problem  # its first variables are x
    rows: sp.csr_array  # how its rows depend on the slack of the cones
    levels: int  # k
    epsilon: float


def iterates(run: Run) -> Iterator[Snapshot]:
    epsilon = run.settings.tolerance
    for round_ in range(_ROUNDS):
        epsilon = max(_CUT * epsilon, _LEAST_EPSILON)
        with suppress(FloatingPointError):
            yield from _solve(run, approximate(run, epsilon), careful=round_ > 0)
    raise Stall("no linear approximation came within the tolerance of the cones")


def _solve(run: Run, approximation: Approximation, careful: bool) -> Iterator[Snapshot]:
    program, rows, levels, epsilon = approximation
    form, n, detector = run.form, len(run.form.c), StallDetector()
    presolved, linear = presolve(program, run.budget, reductions=False), form.zero + form.nonneg
    size = {"levels": levels, "lp_rows": len(program.b), "lp_variables": len(program.c)}
    strides = Homogeneous(presolved, epsilon, run.budget, careful).iterates()
    for own in (each for last in strides for each in (*(last.passed or ()), last)):
        point = own.point
        x, slack, z = presolved.restore(point.x, point.s, point.z, 1.0)
        s, z = point.tau * form.b - run.A @ x[:n], z @ rows
        s[form.zero : linear] = slack[form.zero : linear]
        vectors = x[:n], _into_cones(run, s)[form.zero :], _into_cones(run, z)
        extra: Extra = {**size, "epsilon": epsilon, "tau": point.tau, "kappa": point.kappa}
        yield run.snapshot(vectors, own.mu, own.step, extra, point.tau, point.kappa)
        errors = own.info.errors
        if min(errors) < 1e-4 * epsilon or detector.has_stalled(Progress(errors, own.effort)):
            return


def approximate(run: Run, epsilon: float) -> Approximation:
    """With the fewest levels that are sure to reach `epsilon`."""
    form, dims = run.form, _dims(run)
    (m, n), linear = run.A.shape, form.zero + form.nonneg
    triples = _tower(dims, linear, m)
    height = math.ceil(math.log2(dims.max(initial=3) - 1))
    levels = 2
    while (reached := math.expm1(height * _log_error(levels))) > epsilon:
        levels += 1
    run.budget.reserve(
        _BYTES_PER_ENTRY * triples.shape[0] // 3 * (levels + 3) ** 2, "the polyhedra"
    )
    each, folds = sp.eye_array(triples.shape[0] // 3), _folds(levels)
    matrix = sp.block_array(
        [
            [sp.eye_array(linear, triples.shape[1]), None],
            [sp.kron(each, folds[:, :3]) @ triples, sp.kron(each, folds[:, 3:])],
        ],
        format="csr",
    )
    rows = matrix[:, :m]
    A = sp.hstack((rows @ run.A, -matrix[:, m:]))
    cones = [Cone("zero", form.zero), Cone("nonneg", A.shape[0] - form.zero)]
    program = assemble(np.r_[form.c, np.zeros(A.shape[1] - n)], A, rows @ form.b, cones)
    return Approximation(program, rows, levels, reached)


def _log_error(levels: int) -> float:
    """−log cos(π/2ᵏ⁺¹), without its cancellation."""
    return -math.log1p(-2 * math.sin(math.pi / 2 ** (levels + 2)) ** 2)


def _folds(levels: int) -> sp.csr_array:
    """The combinations of t, y₁, y₂, ξ₀, η₀, …, ηₖ that are at least 0 if ‖(y₁, y₂)‖ ≤ t.

    The later ξ are written out. As variables, their chains of equalities cost hsd its accuracy.
    """
    t, y1, y2, xi, eta, *later = np.eye(5 + levels)
    rows = [xi - y1, xi + y1, eta - y2, eta + y2]
    for j, reflected in enumerate(later):
        cos, sin = math.cos(math.pi / 2 ** (j + 2)), math.sin(math.pi / 2 ** (j + 2))
        xi, across, eta = cos * xi + sin * eta, cos * eta - sin * xi, reflected
        rows += [eta - across, eta + across]
    rows += [t - xi, math.tan(math.pi / 2 ** (levels + 1)) * xi - eta]
    return sp.csr_array(np.array(rows))


def _tower(dims: np.ndarray, first: int, m: int) -> sp.csr_array:
    """(t, y₁, y₂) of each small cone, from the m slacks and then the tower's variables.

    A cone's tower is a heap: node 1 is t, node i bounds the nodes 2i and 2i + 1, and the last
    nodes are y. A lone y is paired with 0.
    """
    counts = np.maximum(dims - 2, 1)
    cone = np.arange(len(dims)).repeat(counts)[:, None]
    parent = 1 + np.arange(len(cone))[:, None] - (counts.cumsum() - counts)[cone]
    node, head = parent * [1, 2, 2] + [0, 0, 1], (first + dims.cumsum() - dims)[cone]
    inner = m + ((counts - 1).cumsum() - (counts - 1))[cone] + node - 2
    leaf = node - counts[cone]
    column = np.where(node == 1, head, np.where(leaf > 0, head + leaf, inner)).ravel()
    (row,) = (leaf < dims[cone]).ravel().nonzero()
    shape = len(column), m + len(cone) - len(dims)
    return sp.csr_array((np.ones(len(row)), (row, column[row])), shape=shape)


def _dims(run: Run) -> np.ndarray:
    """Of the second-order cones. Rotated ones have been turned into such."""
    return run.groups[0].dims if run.groups else np.empty(0, int)


def _into_cones(run: Run, v: np.ndarray) -> np.ndarray:
    """Raise each t that is below ‖y‖."""
    if run.groups:
        dims = _dims(run)
        heads, squares = len(v) - dims[::-1].cumsum()[::-1], v * v
        squares[heads] = 0.0
        v[heads] = np.maximum(v[heads], np.sqrt(np.add.reduceat(squares, heads)))
    return v
