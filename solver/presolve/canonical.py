"""Turn a posted problem into a minimization over few kinds of cone, with rows sorted by kind.

Dual cones are linear images of plain ones. Rows that bind nothing are dropped. Rotated cones keep
their rows until they are balanced, and are the members of the `soc` group with α = ½.
"""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from ..cones.batch import Group
from ..cones.registry import entry_of
from ..linalg.sparse import Csc
from ..problem import CONE_TYPES, EXP, NO_BOUND, NONNEG, POW, PSD, RSOC, SOC, ZERO, Blocks, Problem
from ..runtime.compiled import kernel, lean_kernel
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
    partners = find_partners(blocks.code, blocks.start, blocks.dim, *A, b)
    if not recognise:
        partners.fill(0)
    groups = _groups(problem, rank, partners)
    if regular and not np.count_nonzero(partners):
        return Stage(form, groups, unchanged), None
    place, mixed, zero, nonneg, height = _place_rows(blocks, b, rank, partners)
    rows = RowMap.of(place, np.ones(height), place[blocks.start[mixed]], _corners(blocks, mixed))

    def restore(x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        x, s, z = rows.restore(x, s, z, tau)
        if height < len(b) and (free := (rank == _DROPPED).repeat(blocks.dim)).any():
            s[free] = tau * b[free] - (problem.A @ x)[free]
        return x, s, z

    return Stage(rows.apply(StandardForm(P, c, A, b, 0.0, zero, nonneg)), groups, restore), rows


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


def _groups(problem: Problem, rank: np.ndarray, partners: np.ndarray) -> tuple[Group, ...]:
    blocks, groups = problem.blocks, []
    dims, alphas, ends = _sort_blocks(blocks, rank, partners)
    for k, (start, stop) in enumerate(pairwise(ends.tolist())):
        if start == stop or (code := _ORDER[k]) in (ZERO, NONNEG):
            continue
        if code != _CATALOG:
            groups.append(Group(CONE_TYPES[code], dims[start:stop], alphas[start:stop]))
            continue
        for number in np.unique(blocks.cone[rank == k]):
            cone, copies = problem.cones[number], blocks.cone == number
            groups.append(Group(cone.type, blocks.dim[copies], blocks.alpha[copies], cone))
    return tuple(groups)


@kernel
def _sort_blocks(
    blocks: Blocks, rank: np.ndarray, partners: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Their dims and α by rank, and where each rank begins."""
    dims, alphas = np.empty(len(rank), np.int64), np.empty(len(rank))
    ends, count = np.zeros(_DROPPED + 1, np.int64), 0
    for wanted in range(_DROPPED):
        for k in range(len(rank)):
            if rank[k] == wanted:
                is_rotated = blocks.code[k] == RSOC or partners[k] > 0
                dims[count], alphas[count] = blocks.dim[k], 0.5 if is_rotated else blocks.alpha[k]
                count += 1
        ends[wanted + 1] = count
    return dims, alphas, ends


@kernel
def _place_rows(
    blocks: Blocks, b: np.ndarray, rank: np.ndarray, partners: np.ndarray
) -> tuple[np.ndarray, np.ndarray, int, int, int]:
    """Sort the rows by rank. Also the dual or newly rotated blocks, whose first two rows are mixed,
    and the counts of the zero rows, the nonneg rows and all that stay.
    """
    place, ends, height = np.full(len(b), -1), np.zeros(_DROPPED, np.int64), 0
    for wanted in range(_DROPPED):
        for k in range(len(rank)):
            for i in range(blocks.start[k], blocks.start[k] + blocks.dim[k] * (rank[k] == wanted)):
                if not (blocks.code[k] == NONNEG and b[i] >= NO_BOUND):
                    place[i] = height
                    height += 1
        ends[wanted] = height
    mixed, count = np.empty(len(rank), np.int64), 0
    for k in range(len(rank)):
        if partners[k]:
            second, partner = blocks.start[k] + 1, blocks.start[k] + partners[k]
            place[second], place[partner] = place[partner], place[second]
        mixed[count] = k
        count += partners[k] > 0 or (blocks.dual[k] and blocks.code[k] in (EXP, POW))
    return place, mixed[:count], ends[0], ends[1] - ends[0], height


def _corners(blocks: Blocks, mixed: np.ndarray) -> np.ndarray:
    corners = TO_ROTATED[None].repeat(len(mixed), axis=0)
    for code in (EXP, POW) if np.count_nonzero(blocks.dual) else ():
        from_dual, own = entry_of(CONE_TYPES[code]).row_map, blocks.code[mixed] == code
        assert from_dual is not None
        corners[own] = from_dual(blocks.alpha[mixed[own]])
    return corners
