"""A problem's primal, its dual and its rays, each as the points x with b − Ax in some cones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from ...problem import NONNEG, ZERO, Blocks, Cone, Problem, assemble
from ..layout import Layout
from .cones import Group, doubtful_cone, groups
from .equalities import Equalities
from .intervals import (
    Interval,
    NotProved,
    exact_residual,
    product_above,
    residual,
    rows_of,
    total_above,
    touches,
)


def minimization(problem: Problem) -> Problem:
    """With 0 ≤ 0 for each row that has no bound. Its offset is not to be used."""
    layout, sign = Layout(problem), problem.sign
    if sign > 0 and not layout.no_bound.any():
        return problem
    A = layout.binding(problem.A)
    return assemble(sign * problem.c, A, layout.b, list(problem.cones), sign * problem.P)


def separation(problem: Problem) -> Problem:
    """Its dual's points have Aᵀz = 0 and bᵀz = −1, so they prove `problem` infeasible."""
    A = sp.hstack([problem.A, sp.csc_array(problem.b[:, None])])
    c = np.r_[np.zeros(len(problem.c)), 1.0]
    return assemble(c, A, np.zeros(len(problem.b)), list(problem.cones))


def recession(problem: Problem) -> Problem:
    """Its points have −Ax ∈ K, Px = 0 and cᵀx = −1: they are the improving rays of `problem`."""
    A = sp.vstack([problem.A, problem.P[curved(problem)], sp.csc_array(problem.c[None])])
    b, added = np.r_[np.zeros(A.shape[0] - 1), -1.0], A.shape[0] - len(problem.b)
    return assemble(np.zeros(len(problem.c)), A, b, [*problem.cones, Cone("zero", added)])


def curved(problem: Problem) -> np.ndarray:
    """The variables that P involves."""
    return np.diff(problem.P.indptr).nonzero()[0]


@dataclass(frozen=True)
class Side:
    """Minimize ½xᵀPx + cᵀx over those points."""

    c: np.ndarray
    P: sp.csc_array
    A: sp.csr_array
    b: np.ndarray
    blocks: Blocks

    @classmethod
    def primal(cls, problem: Problem) -> "Side":
        return cls(problem.c, problem.P, problem.A.tocsr(), problem.b, problem.blocks)

    @classmethod
    def dual(cls, problem: Problem) -> "Side":
        """Minimize ½wᵀPw + bᵀz with z ∈ K* and Pw + Aᵀz + c = 0, over (z, w).

        The rows of z come first, so that they keep their numbers. w has the `curved` variables.
        """
        (m, n), inner = problem.A.shape, curved(problem)
        size, own = m + len(inner), np.arange(m)
        i, j = problem.A.indices, np.arange(n).repeat(np.diff(problem.A.indptr))
        k, h = problem.P.indices, m + np.arange(len(inner)).repeat(np.diff(problem.P.indptr)[inner])
        entries = np.concatenate([np.full(m, -1.0), problem.A.data, problem.P.data])
        places = np.concatenate([own, m + j, m + k]), np.concatenate([own, i, h])
        A = sp.csr_array((entries, places), (m + n, size))
        ends = np.concatenate([np.zeros(m, int), problem.P.indptr[inner], [len(k)]])
        P = sp.csc_array((problem.P.data, m + inner.searchsorted(k), ends), (size, size))
        flipped = problem.blocks._replace(dual=~problem.blocks.dual)
        blocks = Blocks(*map(np.append, flipped, (ZERO, m, n, 0.0, False, -1)))
        c, b = np.r_[problem.b, np.zeros(len(inner))], np.r_[np.zeros(m), -problem.c]
        return cls(c, P, A, b, blocks)

    @property
    def equal(self) -> np.ndarray:
        return ((self.blocks.code == ZERO) & ~self.blocks.dual).repeat(self.blocks.dim)

    @cached_property
    def nonneg(self) -> np.ndarray:
        return (self.blocks.code == NONNEG).repeat(self.blocks.dim)

    @cached_property
    def groups(self) -> list[Group]:
        return list(groups(self.blocks))

    def objective(self, x: np.ndarray) -> float:
        return float(self.c @ x + x @ (self.P @ x) / 2)

    def objective_above(self, x: np.ndarray, radius: np.ndarray, *constants: float) -> float:
        box = Interval.around(x, radius)
        terms = [product_above(box, Interval(self.c, self.c)), np.array(constants)]
        if self.P.nnz:
            slope = Interval.around(*residual(self.P.T, np.zeros(len(x)), -x, radius))
            half = np.full(len(x), 0.5)
            twice = product_above(box, slope)
            terms.append(product_above(Interval(twice, twice), Interval(half, half)))
        return total_above(np.concatenate(terms))


class Face:
    """The points of a side at which the rows `held` have no slack. Any choice of rows is sound."""

    def __init__(self, side: Side, held: np.ndarray, exponents: np.ndarray) -> None:
        self.side, self.zero = side, side.equal | held
        self.equalities = Equalities(rows_of(side.A, self.zero), side.b[self.zero], exponents)

    def enclose(self, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centre and radii of a box that holds a feasible point."""
        x, radius = self.equalities.enclose(near)
        self.check_cones(x, radius)
        return x, radius

    def check_cones(self, x: np.ndarray, radius: np.ndarray) -> None:
        A, b = self.side.A, self.side.b
        centre, error = residual(A, b, x, radius)
        centre[self.zero] = error[self.zero] = 0.0
        # A row whose variables are all known exactly may have a slack of exactly zero.
        doubt = (np.abs(centre) <= error) & (error > 0)
        if doubt.any() and (doubt := doubt & (touches(A, radius != 0) == 0)).any():
            centre[doubt], error[doubt] = exact_residual(A[doubt], b[doubt], x)
        slack = Interval.around(centre, error)
        if not (np.isfinite(slack).all() and np.isfinite(x).all() and np.isfinite(radius).all()):
            raise NotProved("the point is past the range of doubles")
        is_signed = (slack.low[self.side.nonneg] >= 0).all()
        if cone := doubtful_cone(self.side.groups, slack) if is_signed else "nonneg":
            raise NotProved(f"the point may lie outside a cone of type {cone}")


def variable_bounds(problem: Problem) -> Interval:
    """What the linear rows with one variable say of the feasible points."""
    side, n = Side.primal(problem), len(problem.c)
    single, equal = np.diff(side.A.indptr) == 1, side.equal
    (rows,) = (single & (equal | side.nonneg)).nonzero()
    columns, a = side.A.indices[side.A.indptr[rows]], side.A.data[side.A.indptr[rows]]
    low, high, limit = np.full(n, -np.inf), np.full(n, np.inf), side.b[rows] / a
    floors, ceilings = (a < 0) | equal[rows], (a > 0) | equal[rows]
    np.maximum.at(low, columns[floors], np.nextafter(limit[floors], -np.inf))
    np.minimum.at(high, columns[ceilings], np.nextafter(limit[ceilings], np.inf))
    return Interval(low, high)
