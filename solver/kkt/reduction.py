"""Kernels between the full Newton system and the matrix that is factored."""

import numpy as np

from ..linalg.long_vectors import add_multiple, set_multiple
from ..linalg.minimum_degree import FIRST, FREE, WAITING
from ..runtime.compiled import Pointer, inlined, lean_kernel, raw, shifted
from ..runtime.team import pieces_of, shared
from .layout import Layout


@lean_kernel
def stage_nodes(layout: Layout, p_starts: np.ndarray, zero: int, stages: np.ndarray) -> None:
    """An x with a diagonal of its own and no neighbour in P goes first: the normal equations.

    One with no diagonal waits until a neighbour's elimination has given it one, as equalities do.
    """
    for i in range(len(layout.p_diagonal), len(stages)):
        stages[i] = WAITING if i < len(layout.p_diagonal) + zero else FREE
    for j in range(len(layout.p_diagonal)):
        stages[j] = FIRST if layout.p_diagonal[j] != 0 else WAITING
    for k in range(len(layout.bound_column)):
        stages[layout.bound_column[k]] = FIRST
    for j in range(len(layout.p_diagonal)):
        if p_starts[j + 1] - p_starts[j] > (layout.p_diagonal[j] != 0):
            stages[j] = FREE


@lean_kernel
def write_diagonal(layout: Layout, h: np.ndarray, diagonal: np.ndarray) -> None:
    n, kept, out = len(layout.p_diagonal), len(layout.kept), raw(diagonal)
    for j in range(n):
        out[j] = layout.p_diagonal[j]
    for k in range(len(layout.bound_row)):
        out[layout.bound_column[k]] += layout.bound_value[k] ** 2 / raw(h)[layout.bound_row[k]]
    for k in range(kept):
        out[n + k] = -raw(h)[layout.kept[k]]
    for k in range(len(diagonal) - n - kept):
        out[n + kept + k] = -h[len(layout.node) + k]


@lean_kernel
def regularize(
    diagonal: np.ndarray,
    shift: np.ndarray,
    strength: float,
    balance: float,
    regularized: np.ndarray,
) -> None:
    for i in range(len(diagonal)):
        regularized[i] = diagonal[i] + strength * shift[i] * (
            balance if shift[i] < 0 else 1 / balance
        )


@lean_kernel
def reduce(
    layout: Layout,
    h: np.ndarray,
    weight: float,
    r_d: np.ndarray,
    r_p: np.ndarray,
    target: np.ndarray,
    right: np.ndarray,
) -> float:
    """Add to `right`. Returns the part of r_pᵀdz on the bounds that does not depend on dx."""
    n, out, kept, bounds = len(r_d), raw(right), len(layout.kept), len(layout.bound_row)
    add_multiple(n, -weight, raw(r_d), out)
    _reduce_kept(
        kept, pieces_of(kept), raw(layout.kept), weight, raw(r_p), raw(target), shifted(out, n)
    )
    return _reduce_bounds(
        bounds, pieces_of(bounds), layout, raw(h), weight, raw(r_p), raw(target), out
    )


@shared
@inlined
def _reduce_kept(
    begin: int, end: int, kept: Pointer, weight: float, r_p: Pointer, target: Pointer, out: Pointer
) -> None:
    for k in range(begin, end):
        out[k] = -weight * r_p[kept[k]] - target[kept[k]]


@shared
@inlined
def _reduce_bounds(
    begin: int,
    end: int,
    layout: Layout,
    h: Pointer,
    weight: float,
    r_p: Pointer,
    target: Pointer,
    out: Pointer,
) -> float:
    work = 0.0
    for k in range(_column_start(layout, begin), _column_start(layout, end)):
        i = layout.bound_row[k]
        pull = (weight * r_p[i] + target[i]) / h[i]
        out[layout.bound_column[k]] -= layout.bound_value[k] * pull
        work += r_p[i] * pull
    return work


@inlined
def _column_start(layout: Layout, k: int) -> int:
    """The bounds of a column lie together, and one thread must have them all."""
    columns = layout.bound_column
    while 0 < k < len(columns) and columns[k] == columns[k - 1]:
        k += 1
    return k


@lean_kernel
def expand(
    layout: Layout,
    h: np.ndarray,
    weight: float,
    r_p: np.ndarray,
    target: np.ndarray,
    solution: np.ndarray,
    dx: np.ndarray,
    dz: np.ndarray,
) -> None:
    n, kept, bounds = len(dx), len(layout.kept), len(layout.bound_row)
    set_multiple(n, 1.0, raw(solution), raw(dx))
    _expand_kept(kept, pieces_of(kept), raw(layout.kept), shifted(raw(solution), n), raw(dz))
    _expand_bounds(
        bounds, pieces_of(bounds), layout, raw(h), weight, raw(r_p), raw(target), raw(dx), raw(dz)
    )


@shared
@inlined
def _expand_kept(begin: int, end: int, kept: Pointer, solution: Pointer, dz: Pointer) -> None:
    for k in range(begin, end):
        dz[kept[k]] = solution[k]


@shared
@inlined
def _expand_bounds(
    begin: int,
    end: int,
    layout: Layout,
    h: Pointer,
    weight: float,
    r_p: Pointer,
    target: Pointer,
    dx: Pointer,
    dz: Pointer,
) -> None:
    for k in range(begin, end):
        i = layout.bound_row[k]
        moved = layout.bound_value[k] * dx[layout.bound_column[k]]
        dz[i] = (moved + (weight * r_p[i] + target[i])) / h[i]
