"""Keep only the block-diagonal part of a semidefinite program, where that part is closed.

Suppose that b and some columns lie within diagonal blocks, and that the other columns have no cost
and lie wholly outside them. The diagonal blocks of a semidefinite matrix are semidefinite, so
zeroing everything else keeps a solution or a ray one. Sign symmetries give such blocks, as do the
odd moments of an even polynomial. The finest ones are Permenter and Parrilo's coordinate subspace.
"""

import numpy as np
import scipy.sparse as sp

from ..cones.batch import Group
from ..cones.types.psd.batch import orders_of
from ..linalg.svec import indices_of_rows
from ..standard.form import StandardForm
from .canonical import csc_of
from .stage import Stage, Vectors

_FEWEST_COLUMNS = 100  # a smaller problem costs less than its analysis
_LEAST_SHARE = 0.1  # of the columns, that are worth dropping
_MOST_ROUNDS = 30  # each passes over all of A, and a chain of columns could need one for each


def block_diagonalize(form: StandardForm, groups: tuple[Group, ...]) -> Stage | None:
    """None if few columns would go."""
    if len(form.c) < _FEWEST_COLUMNS or not groups or groups[-1].type != "psd":
        return None
    n, m, dims = len(form.c), len(form.b), groups[-1].dims
    if (found := _closure(form, dims)) is None:
        return None
    columns, is_kept, label = found
    first = m - int(dims.sum())
    i, j = _ends(np.arange(first, m), first, dims)
    inside = np.flatnonzero(label[i] == label[j])
    owner = label[i[inside]]
    rows = np.r_[np.flatnonzero(is_kept), first + inside[owner.argsort(kind="stable")]]
    smaller = form._replace(
        P=csc_of(form.P.to_scipy(n)[columns][:, columns].sorted_indices()),
        c=form.c[columns],
        A=csc_of(form.A.to_scipy(m)[:, columns][rows].sorted_indices()),
        b=form.b[rows],
        zero=int(is_kept[: form.zero].sum()),
    )

    def restore(x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        whole = np.zeros(n), np.zeros(m), np.zeros(m)
        whole[0][columns], whole[1][rows], whole[2][rows] = x, s, z
        return whole

    sizes = np.bincount(owner)
    return Stage(smaller, (*groups[:-1], Group("psd", sizes, np.zeros(len(sizes)))), restore)


def _closure(form: StandardForm, dims: np.ndarray) -> tuple[np.ndarray, ...] | None:
    """The columns that stay, a mask of the rows before the blocks, and each index's new block.

    An equality goes too, if it has b = 0 and only such columns as go.
    """
    n, first, order = len(form.c), len(form.b) - int(dims.sum()), int(orders_of(dims).sum())
    # b counts as one more column.
    rows = np.r_[form.A.rows, np.flatnonzero(form.b)]
    column = np.arange(n + 1).repeat(np.diff(form.A.starts, append=len(rows)))
    stays = np.r_[(form.c != 0) | (np.diff(form.P.starts) > 0), True]
    most = (1 - _LEAST_SHARE) * n
    if stays.sum() > most:
        return None
    in_block = rows >= first
    (i, j), of_entry = _ends(rows[in_block], first, dims), column[in_block]
    other_rows, of_other = rows[~in_block], column[~in_block]
    is_kept, label = np.arange(first) >= form.zero, np.arange(order)
    for count in range(_MOST_ROUNDS):
        before = stays.sum()
        stays[of_entry[label[i] == label[j]]] = stays[of_other[is_kept[other_rows]]] = True
        if stays.sum() > most:
            return None
        if count and stays.sum() == before:
            return np.flatnonzero(stays[:n]), is_kept, label
        is_kept[other_rows[stays[of_other]]], used = True, stays[of_entry]
        graph = sp.coo_array((np.ones(used.sum()), (i[used], j[used])), (order, order))
        label = sp.csgraph.connected_components(graph, directed=False)[1]
    return None


def _ends(rows: np.ndarray, first: int, dims: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The indices of these entries, numbered throughout the blocks, which begin at row `first`."""
    starts, orders = first + dims.cumsum() - dims, orders_of(dims)
    block = starts.searchsorted(rows, side="right") - 1
    (i, j), offset = indices_of_rows(rows - starts[block]), (orders.cumsum() - orders)[block]
    return i + offset, j + offset
