"""Turn a posted problem into a minimization over few kinds of cone, with rows sorted by kind.

Dual cones are linear images of plain ones. Rows that bind nothing are dropped. Rotated cones keep
their rows until they are balanced, and are the members of the `soc` group with α = ½.
"""

import numpy as np
import scipy.sparse as sp

from ..cones.batch import Group
from ..cones.registry import entry_of
from ..linalg.sparse import Csc
from ..problem import CONE_TYPES, EXP, NO_BOUND, NONNEG, POW, PSD, RSOC, SOC, ZERO, Blocks, Problem
from ..runtime.compiled import lean_kernel
from ..standard.form import StandardForm
from .rotated import TO_ROTATED, find_partners
from .row_map import RowMap
from .stage import Stage, Vectors, unchanged

# The catalog's rows and the semidefinite ones come last, because the Newton system leaves them out.
_CATALOG = POW + 1  # stands for every code from here on
_ORDER = (ZERO, NONNEG, SOC, EXP, POW, _CATALOG, PSD)
_RANK = np.array(
    [_ORDER.index(SOC if code == RSOC else min(code, _CATALOG)) for code in range(len(CONE_TYPES))]
)
_DROPPED = len(_ORDER)


def csc_of(matrix: sp.csc_array, factor: float = 1.0) -> Csc:
    """Copies, so that kernels meet one type of array whatever the caller's are like."""
    return Csc(
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), factor * matrix.data
    )


def canonical(problem: Problem, recognise: bool = True) -> Stage:
    """Unless it may `recognise` rotated cones, the rows of each `soc` cone stay as they are."""
    if not problem.catalog_rows:
        return sort_rows(problem, recognise)[0]
    from .lifting import lift_cones

    lifted, unlift = lift_cones(problem)
    form, groups, unsort = sort_rows(lifted, recognise)[0]
    return Stage(form, groups, lambda x, s, z, tau: unlift(*unsort(x, s, z, tau), tau))


def sort_rows(problem: Problem, recognise: bool = True) -> tuple[Stage, RowMap | None]:
    """The stage, and its map of the rows if they do not stay as they are."""
    blocks, b, A = problem.blocks, problem.b.astype(float), csc_of(problem.A)
    rank = np.empty(len(blocks.code), np.int64)
    regular, zero, nonneg = _rank_blocks(blocks.code, blocks.dim, blocks.dual, b, _RANK, rank)
    P, c = csc_of(problem.P, problem.sign), problem.sign * problem.c
    form = StandardForm(P, c, A, b, 0.0, zero, nonneg)
    if regular and zero + nonneg == len(b):
        return Stage(form, (), unchanged), None
    partners = find_partners(blocks.code, blocks.start, blocks.dim, *A, b) * recognise
    groups = _groups(problem, rank, (blocks.code == RSOC) | (partners > 0))
    if regular and not partners.any():
        return Stage(form, groups, unchanged), None

    row_rank = rank.repeat(blocks.dim)
    free = row_rank == _DROPPED
    row_rank[(blocks.code == NONNEG).repeat(blocks.dim) & (b >= NO_BOUND)] = _DROPPED
    counts = np.bincount(row_rank, minlength=_DROPPED + 1).tolist()
    rows = _row_map(blocks, partners, row_rank, len(b) - counts[_DROPPED])

    def restore(x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        x, s, z = rows.restore(x, s, z, tau)
        if free.any():
            s[free] = tau * b[free] - (problem.A @ x)[free]
        return x, s, z

    form = rows.apply(form._replace(zero=counts[0], nonneg=counts[1]))
    return Stage(form, groups, restore), rows


@lean_kernel
def _rank_blocks(
    code: np.ndarray,
    dim: np.ndarray,
    dual: np.ndarray,
    b: np.ndarray,
    ranks: np.ndarray,
    rank: np.ndarray,
) -> tuple[bool, int, int]:
    """Fill in `rank`. Whether the rows can stay as they are, and the counts of the linear ones."""
    regular, zero, nonneg = True, 0, 0
    for k in range(len(code)):
        is_ray = dim[k] == 1 and (code[k] == SOC or code[k] == PSD)
        rank[k] = ranks[NONNEG if is_ray or (dim[k] == 2 and code[k] == RSOC) else code[k]]
        if dual[k] and code[k] == ZERO:
            rank[k] = _DROPPED
        regular &= not dual[k] and rank[k] >= rank[max(k - 1, 0)]
        zero += dim[k] * (rank[k] == ranks[ZERO])
        nonneg += dim[k] * (rank[k] == ranks[NONNEG])
    for i in range(len(b)):
        regular &= b[i] < NO_BOUND
    return regular, zero, nonneg


def _groups(problem: Problem, rank: np.ndarray, rotated: np.ndarray) -> tuple[Group, ...]:
    blocks, present = problem.blocks, np.bincount(rank, minlength=_DROPPED).tolist()
    groups, alphas = [], np.where(rotated, 0.5, blocks.alpha)
    for k, code in enumerate(_ORDER):
        if code in (ZERO, NONNEG) or not present[k]:
            continue
        if code != _CATALOG:
            own = rank == k
            groups.append(Group(CONE_TYPES[code], blocks.dim[own], alphas[own]))
            continue
        for number in np.unique(blocks.cone[rank == k]):
            cone, copies = problem.cones[number], blocks.cone == number
            groups.append(Group(cone.type, blocks.dim[copies], blocks.alpha[copies], cone))
    return tuple(groups)


def _row_map(blocks: Blocks, partners: np.ndarray, row_rank: np.ndarray, height: int) -> RowMap:
    """It sorts the rows by rank, and mixes the first two of a dual or newly rotated cone."""
    place = np.full(len(row_rank), -1)
    place[row_rank.argsort(kind="stable")[:height]] = np.arange(height)
    rotated = partners > 0
    second, partner = blocks.start[rotated] + 1, (blocks.start + partners)[rotated]
    place[second], place[partner] = place[partner], place[second]
    mixed = rotated | (blocks.dual & ((blocks.code == EXP) | (blocks.code == POW)))
    code, alpha = blocks.code[mixed], blocks.alpha[mixed]
    corners = np.zeros((len(code), 2, 2))
    for k in np.bincount(code).nonzero()[0]:
        from_dual = entry_of(CONE_TYPES[k]).row_map
        corners[code == k] = from_dual(alpha[code == k]) if from_dual else TO_ROTATED
    return RowMap.of(place, np.ones(height), place[blocks.start[mixed]], corners)
