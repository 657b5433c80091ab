"""Split sparse semidefinite blocks along the cliques of a chordal pattern.

A matrix with such a pattern is semidefinite exactly when it is a sum of semidefinite matrices on
the cliques (Agler, Helton, McCullough and Rodman). Each entry of the data goes to one clique, and
a new column moves any amount of a shared entry between a clique and its parent. The dual matrix is
then known on the cliques alone, and is completed on the way back.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ...cones.batch import Group
from ...cones.types.psd.batch import orders_of
from ...linalg.svec import indices_of_rows
from ...standard.form import StandardForm
from ..canonical import csc_of
from ..stage import Stage, Vectors
from .cliques import Clique, block_time, cliques_of, triangle
from .completion import complete

_LEAST_ORDER = 60  # a smaller block costs less than its analysis
_DENSEST = 0.3
_CLEAR_GAIN = 0.6
# Columns that are torn between cliques couple them, and lose the digits that their low rank keeps.
_CLEAR_GAIN_IF_TORN, _FEW_TORN = 0.2, 0.05


class _Split(NamedTuple):
    """One block. Rows count from its start, before and after."""

    cliques: list[Clique]
    origin: np.ndarray  # for each new row, the old one
    twin: np.ndarray  # the same entry's row in the parent, or −1 if this row gets the data


def decompose(form: StandardForm, groups: tuple[Group, ...]) -> Stage | None:
    """The problem with smaller blocks, or None if no block would be clearly cheaper."""
    if not groups or groups[-1].type != "psd" or groups[-1].dims.max() < triangle(_LEAST_ORDER):
        return None
    m, dims = len(form.b), groups[-1].dims
    starts = m - dims[::-1].cumsum()[::-1]
    used = form.b != 0
    used[form.A.rows] = True
    counts, A = np.add.reduceat(used, starts, dtype=np.int64), form.A.to_scipy(m)
    splits = {}
    for k in np.flatnonzero((dims >= triangle(_LEAST_ORDER)) & (counts < _DENSEST * dims)):
        rows = slice(starts[k], starts[k] + dims[k])
        if split := _split(A[rows], np.flatnonzero(used[rows])):
            splits[int(k)] = split
    return _stage(form, groups, starts, splits) if splits else None


def _packed(i: np.ndarray, j: np.ndarray) -> np.ndarray:
    high = np.maximum(i, j).astype(np.int64)
    return high * (high + 1) // 2 + np.minimum(i, j)


def _split(A: sp.csc_array, used: np.ndarray) -> _Split | None:
    order, lengths = math.isqrt(2 * A.shape[0]), np.diff(A.indptr)
    column = np.arange(A.shape[1]).repeat(lengths)
    load = np.bincount(used.searchsorted(A.indices), 1 / lengths[column], len(used))
    cliques, entries = cliques_of(order, *indices_of_rows(used), load)
    owner = np.empty(order, np.int64)
    for k, clique in enumerate(cliques):
        owner[clique.own] = k
    i, j = indices_of_rows(A.indices)
    pairs = np.unique(column * len(cliques) + np.maximum(owner[i], owner[j]))
    # The products that form the Schur complement shrink with the area of the blocks.
    products = 0.3 * np.minimum(lengths, order / 2).sum() * min(A.nnz / 2, 0.075 * order**2)
    area = sum((len(clique.shared) + len(clique.own)) ** 2 for clique in cliques) / order**2
    columns, (column, holder) = int(np.count_nonzero(lengths)), np.divmod(pairs, len(cliques))
    whole = block_time(order, columns, fill=entries / order**2) + products
    torn = float(np.count_nonzero(np.bincount(column) > 1))
    apart = _time(cliques, holder, torn) + area * products
    overlaps = any(len(clique.shared) for clique in cliques)
    gain = _CLEAR_GAIN_IF_TORN if overlaps and torn > _FEW_TORN * columns else _CLEAR_GAIN
    return _lay_out(cliques, order) if apart <= gain * whole else None


def _time(cliques: list[Clique], holder: np.ndarray, torn: float) -> float:
    """`holder` names a clique once for each column that reaches it. `torn` ones reach several."""
    overlap = np.array([triangle(len(clique.shared)) for clique in cliques], float)
    parent = np.array([clique.parent for clique in cliques])
    columns = overlap + np.bincount(parent + 1, overlap, len(cliques) + 1)[1:]
    columns += np.bincount(holder, minlength=len(cliques))
    blocks = (
        block_time(len(clique.shared) + len(clique.own), columns[k], overlap[k])
        for k, clique in enumerate(cliques)
    )
    coupling = min(torn, 3 * columns.max())
    return sum(blocks) + 0.04 * overlap.sum() * coupling**2 + 0.012 * torn**3


def _lay_out(cliques: list[Clique], order: int) -> _Split:
    sizes = np.array([len(clique.shared) + len(clique.own) for clique in cliques])
    starts = np.r_[0, (sizes * (sizes + 1) // 2).cumsum()]
    i, j = indices_of_rows(np.arange(triangle(int(sizes.max()))))
    origin, twin = np.empty(starts[-1], np.int64), np.full(starts[-1], -1)
    position = np.empty(order, np.int64)
    for k, clique in enumerate(cliques):
        nodes, dim, overlap = clique.nodes, starts[k + 1] - starts[k], triangle(len(clique.shared))
        origin[starts[k] : starts[k + 1]] = _packed(nodes[i[:dim]], nodes[j[:dim]])
        if overlap:
            position[cliques[clique.parent].nodes] = np.arange(sizes[clique.parent])
            there = position[clique.shared]
            rows = starts[clique.parent] + _packed(there[i[:overlap]], there[j[:overlap]])
            twin[starts[k] : starts[k] + overlap] = rows
    return _Split(cliques, origin, twin)


def _stage(
    form: StandardForm, groups: tuple[Group, ...], starts: np.ndarray, splits: dict[int, _Split]
) -> Stage:
    n, m, ends = len(form.c), len(form.b), starts + groups[-1].dims
    whole = np.ones(len(starts), bool)
    whole[list(splits)] = False
    origins = [np.flatnonzero(np.r_[np.ones(starts[0], bool), whole.repeat(groups[-1].dims)])]
    twins, dims = [np.full(len(origins[0]), -1)], groups[-1].dims[whole].tolist()
    for k, split in splits.items():
        twins.append(np.where(split.twin < 0, -1, split.twin + sum(map(len, origins))))
        origins.append(starts[k] + split.origin)
        dims += [triangle(len(clique.shared) + len(clique.own)) for clique in split.cliques]
    origin, twin = np.concatenate(origins), np.concatenate(twins)
    owning, copies = np.flatnonzero(twin < 0), np.flatnonzero(twin >= 0)
    new_row, count = np.empty(m, np.int32), len(copies)
    new_row[origin[owning]] = owning
    A = sp.csc_array(
        (
            np.r_[form.A.values, np.tile([1.0, -1.0], count)],
            np.r_[new_row[form.A.rows], np.column_stack((twin[copies], copies)).ravel()],
            np.r_[form.A.starts, form.A.starts[-1] + 2 * np.arange(1, count + 1)],
        ),
        shape=(len(origin), n + count),
    )
    smaller = form._replace(
        P=form.P._replace(starts=np.pad(form.P.starts, (0, count), mode="edge")),
        c=np.r_[form.c, np.zeros(count)],
        A=csc_of(A.sorted_indices()),
        b=np.where(twin < 0, form.b[origin], 0.0),
    )

    def restore(x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        dual = np.zeros(m)
        dual[origin[owning]] = z[owning]
        for k, split in splits.items():
            _complete_packed(dual[starts[k] : ends[k]], split)
        return x[:n], np.bincount(origin, s, m), dual

    group = Group("psd", np.array(dims), np.zeros(len(dims)))
    return Stage(smaller, (*groups[:-1], group), restore)


def _complete_packed(z: np.ndarray, split: _Split) -> None:
    known = split.origin[split.twin < 0]
    if not z[known].any() or not np.isfinite(z[known]).all():
        return
    order = int(orders_of(np.array(len(z))))
    number = np.argsort(np.concatenate([clique.own for clique in split.cliques]))
    i, j = indices_of_rows(known)
    matrix = np.zeros((order, order))
    values = z[known] * np.where(i == j, math.sqrt(2), 1.0)  # √2 times the matrix
    matrix[number[i], number[j]] = matrix[number[j], number[i]] = values
    complete(matrix, [Clique(number[c.shared], number[c.own], c.parent) for c in split.cliques])
    matrix.reshape(-1)[:: order + 1] /= math.sqrt(2)
    z[:] = matrix[number][:, number][np.tri(order, dtype=bool)]
