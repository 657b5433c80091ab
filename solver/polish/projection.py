"""Bring each residual within its own limit, by the least move that stays in the cones."""

import numpy as np
import scipy.sparse as sp

from ..budget import Budget
from ..certificate.layout import ROUNDING as FORGIVEN
from ..certificate.layout import Layout
from ..errors import LimitError
from ..linalg.ldl import Ldl
from ..linalg.minimum_degree import FIRST, FREE
from ..linalg.refinement import MAX_STEPS
from .equations import ROUNDING, Equations

_ROUNDS, _PATIENCE = 40, 6
_ROOM = 1e-7  # how far an entry should move, in natural units
_NOISE = 1e-6  # an entry below this may become zero
_LEVEL = 1e-10  # no residual needs to be above this share of its natural size
_REGULARIZATION = 1e-13


def project(
    equations: Equations,
    y: np.ndarray,
    partner: np.ndarray,
    layout: Layout,
    dual: bool,
    budget: Budget,
) -> np.ndarray:
    """The best of a few rounds. `partner` is the other one of s and z.

    A partner is normal to its cone's boundary, so a move that keeps their product stays inside.
    """
    conic = slice(len(y) - len(partner), len(y))
    block = _curved_blocks(layout)
    M, normals = equations.M, _normals(block, partner, len(y))
    try:
        squares = _LeastSquares(sp.vstack((M, normals), format="csr"), budget)
    except LimitError:  # the solve itself did fit
        return y
    confined = np.zeros(len(y), bool)
    confined[conic] = layout.nonneg | (block >= 0)
    cap = _ROOM * (equations.unit + np.abs(y))
    cap[conic][layout.pinned(dual)] = 0.0
    best, least, idle = y, np.inf, 0
    for _ in range(_ROUNDS):
        residual, gross = equations.residual(y), equations.gross(y)
        limit = np.maximum(0.5 * equations.limits(y), ROUNDING * gross)
        miss = (np.abs(residual) / limit).max(initial=0.0)
        idle = 0 if miss < 0.7 * least else idle + 1
        if miss < least:
            best, least = y, miss
        if not miss > 1 or idle > _PATIENCE:
            break
        allowed = np.minimum(0.1 * limit, _LEVEL * (equations.natural + gross))
        margins = 0.1 * (np.abs(normals @ y) + FORGIVEN * (abs(normals) @ np.abs(y)))
        residual[np.abs(residual) <= 0.5 * ROUNDING * gross] = 0.0
        room = np.where(confined, np.minimum(cap, 0.3 * np.abs(y)), cap)
        moved = y + squares.solve(
            np.r_[residual, np.zeros(len(margins))], np.r_[allowed, margins], room
        )
        noise = np.abs(y[conic]) <= _NOISE * equations.unit[conic]
        held = _keep_inside(moved[conic], y[conic], noise, block, layout, dual)
        cap[conic][held] = 0.01 * room[conic][held]
        y = moved
    return best


def _curved_blocks(layout: Layout) -> np.ndarray:
    """For each row, the number of its curved cone, or −1."""
    block, count = np.full(len(layout.b), -1), 0
    for batch in layout.batches:
        block[batch.rows] = count + np.arange(len(batch.dim)).repeat(batch.dim)
        count += len(batch.dim)
    return block


def _normals(block: np.ndarray, partner: np.ndarray, width: int) -> sp.csr_array:
    rows = np.flatnonzero(block >= 0)
    entries = partner[rows], (block[rows], rows + width - len(partner))
    return sp.csr_array(entries, shape=(block.max(initial=-1) + 1, width))


def _keep_inside(
    new: np.ndarray,
    old: np.ndarray,
    noise: np.ndarray,
    block: np.ndarray,
    layout: Layout,
    dual: bool,
) -> np.ndarray:
    """Drop the noise that left its cone, and put back the blocks that this does not mend."""
    new[layout.nonneg & (new < 0)] = 0.0
    for _ in range(3):
        misfits = layout.misfits(new, dual, 0.1 * FORGIVEN)
        if not (misfits & noise).any():
            break
        new[misfits & noise] = 0.0
    held = (block >= 0) & np.isin(block, block[layout.misfits(new, dual, 0.1 * FORGIVEN)])
    new[held] = old[held]
    return held


class _LeastSquares:
    """Minimizes ‖d / room‖² + ‖(Md + r) / allowed‖², for any weights."""

    def __init__(self, M: sp.csr_array, budget: Budget) -> None:
        self._entries, (m, n) = sp.coo_array(M), M.shape
        rows, columns = self._entries.row + n, self._entries.col
        signs = np.repeat([1.0, -1.0], (n, m))
        stages = np.repeat([FIRST, FREE], (n, m)).astype(np.int8)
        self._ldl = Ldl(
            rows.astype(np.int32), columns.astype(np.int32), np.zeros(M.nnz), signs, stages, budget
        )

    def solve(self, r: np.ndarray, allowed: np.ndarray, room: np.ndarray) -> np.ndarray:
        entries, ldl, n = self._entries, self._ldl, len(room)
        values = entries.data * room[entries.col]
        size = np.sqrt(np.bincount(entries.row, values**2, len(r)) + allowed**2) + 1e-150
        ldl.values[:] = values / size[entries.row]
        softness = np.where(size > 1e-150, allowed / size, 1.0)
        ldl.diagonal[:n], ldl.diagonal[n:] = 1.0, -(softness**2)
        ldl.factor(ldl.diagonal - np.r_[np.zeros(n), np.full(len(r), _REGULARIZATION)])
        weights, solution = np.r_[np.ones(n), 1 / np.maximum(softness, 1e-12)], np.empty(n + len(r))
        ldl.solve(np.r_[np.zeros(n), -r / size], weights, MAX_STEPS, solution)
        return np.nan_to_num(room * solution[:n])
