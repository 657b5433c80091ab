"""Facial reduction for cones that bound a mean: ‖u‖ ≤ ∏ fᵢ^αᵢ, with a factor f that must be zero.

Then u is zero too, and the cone is only linear constraints. Modelling layers write powers and
geometric means as towers of such cones, so one zero can force many.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..problem import NO_BOUND, NONNEG, POW, RSOC, SOC, ZERO, Cone, Problem, assemble
from .facial import exposing_vector
from .reduce.rounding import NO_ROOM

_MOST_ROUNDS = 40  # each reads all entries, and climbs one storey of a tower
_ROUNDING = 4e-16  # of the terms of a constant


class Face(NamedTuple):
    """A problem with the same x, whose slack is `forward` times the posted one."""

    problem: Problem
    forward: sp.csr_array
    backward: sp.csr_array


def on_forced_face(problem: Problem) -> Face | None:
    """None if no factor is found to be zero."""
    blocks, m = problem.blocks, len(problem.b)
    block = np.arange(len(blocks.dim)).repeat(blocks.dim)
    factor, turn, turn_back = _factors(problem, block)
    if not factor.any():
        return None
    A, b = sp.csr_array(turn @ problem.A), turn @ problem.b
    A.eliminate_zeros()
    equal = ((blocks.code == ZERO) & ~blocks.dual)[block]
    signed = factor | ((blocks.code == NONNEG)[block] & (b < NO_BOUND))
    fixed, collapsed = _fixed_values(A, b, equal), np.zeros(m, bool)
    shifted, terms = b - A @ fixed, abs(turn) @ (np.abs(problem.b) + abs(problem.A) @ np.abs(fixed))
    shifted[(np.abs(shifted) <= _ROUNDING * terms) & (shifted <= NO_ROOM)] = 0.0
    for _ in range(_MOST_ROUNDS):
        exposing = exposing_vector(A, shifted, equal, signed & ~equal)
        if exposing is None or not (forced := signed & ~equal & (exposing > 0)).any():
            break
        collapsed |= np.isin(block, block[forced & factor])
        equal |= forced | (collapsed & ~factor)
    if not collapsed.any():
        return None
    order = np.argsort(np.where(collapsed, ~equal, 2), kind="stable")
    counts = np.bincount(blocks.cone, ~collapsed[blocks.start], len(problem.cones)).astype(int)
    cones = [
        Cone("zero", int(np.sum(collapsed & equal))),
        Cone("nonneg", int(np.sum(collapsed & ~equal))),
        *(replace(cone, count=int(k)) for cone, k in zip(problem.cones, counts, strict=True) if k),
    ]
    kept, turned = sp.diags_array(1.0 * ~collapsed), sp.diags_array(1.0 * collapsed)
    forward, backward = (kept + turned @ turn)[order], (kept + turned @ turn_back)[:, order]
    face = assemble(problem.c, forward @ problem.A, forward @ problem.b, cones, problem.P)
    return Face(replace(face, offset=problem.offset, sense=problem.sense), forward, backward)


def _factors(problem: Problem, block: np.ndarray) -> tuple[np.ndarray, sp.csr_array, sp.csr_array]:
    """Which rows are factors after a map of the rows; that map; and its inverse.

    A second-order cone has the factors t + v and t − v, for an entry v with the same columns as t.
    """
    blocks, m, A = problem.blocks, len(block), problem.A
    widths = np.array(
        [len(c.parameter("alpha")) if c.type == "genpow" else 0 for c in problem.cones]
    )
    leading = np.where(np.isin(blocks.code, (RSOC, POW)), 2, widths[blocks.cone])
    head = blocks.start[block]
    factor = np.arange(m) - head < leading[block]
    keys = np.random.default_rng(0).random(A.shape[1]).repeat(np.diff(A.indptr))
    pattern = np.bincount(A.indices, keys, m)
    alike = (blocks.code == SOC)[block] & (pattern == pattern[head]) & (np.arange(m) > head)
    heads, first = np.unique(head[alike], return_index=True)
    partners = np.flatnonzero(alike)[first]
    factor[heads] = factor[partners] = True
    diagonal, share = np.ones((2, m))
    diagonal[partners], share[heads], share[partners] = -1.0, 0.5, 0.5
    across = sp.csr_array((np.ones(len(heads)), (heads, partners)), shape=(m, m))
    turn = sp.csr_array(sp.diags_array(diagonal) + across + across.T)
    return factor, turn, sp.csr_array(sp.diags_array(share) @ turn)


def _fixed_values(A: sp.csr_array, b: np.ndarray, equal: np.ndarray) -> np.ndarray:
    """Of the columns that an equality sets, and zero for the others."""
    (rows,), x = (equal & (np.diff(A.indptr) == 1)).nonzero(), np.zeros(A.shape[1])
    x[A.indices[A.indptr[rows]]] = b[rows] / A.data[A.indptr[rows]]
    return x
