"""Facial reduction for semidefinite blocks with diagonal entries that are forced to be zero.

Such a block has no interior. The rows and columns of those entries are zero too, so they become
equalities, which may force further entries. Each round has an exposing vector u, with Aᵀu = 0 and
bᵀu = 0, that is positive on its diagonal entries (Borwein and Wolkowicz). Adding enough of it to z
restores z ⪰ 0 and changes nothing else.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..cones.types.psd.batch import orders_of
from ..linalg.svec import triangle, unpacked
from .canonical import csc_of
from .stage import Stage, Vectors

_LEAST_EIGENVALUE = 1e-15  # of a matrix with a unit diagonal


class _Round(NamedTuple):
    exposing: np.ndarray
    forced: np.ndarray  # for each row, whether it is a diagonal entry that this round found


def reduce_faces(stage: Stage) -> Stage | None:
    """None if no diagonal entry is found to be zero."""
    form, groups, _ = stage
    if not groups or groups[-1].type != "psd":
        return None
    m, dims = len(form.b), groups[-1].dims
    A, starts = sp.csr_array(form.A.to_scipy(m)), m - dims.sum() + dims.cumsum() - dims
    # The diagonal entries of each entry's row and column. Other rows stand for themselves.
    ends = np.tile(np.arange(m), (2, 1))
    for start, order in zip(starts, orders_of(dims), strict=True):
        index = np.array(triangle(order)[:2])
        ends[:, start : start + index.shape[1]] = start + index * (index + 3) // 2
    diagonal = (ends[0] == ends[1]) & (np.arange(m) >= starts[0])
    signed, equal = diagonal.copy(), np.arange(m) < form.zero
    signed[form.zero : form.zero + form.nonneg] = True
    rounds = []
    while (exposing := exposing_vector(A, form.b, equal, signed & ~equal)) is not None:
        forced = diagonal & ~equal & (exposing > 0)
        if not forced.any():
            break
        rounds.append(_Round(exposing, forced))
        equal = equal | forced[ends].any(axis=0)
    if not rounds:
        return None
    order = np.argsort(~equal, kind="stable")
    back, left = np.argsort(order), np.add.reduceat(~equal, starts, dtype=np.int64)
    blocks = groups[-1]._replace(dims=left[left > 0], alphas=groups[-1].alphas[left > 0])

    def restore(x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        z, inside = z[back], diagonal & ~equal
        for exposing, forced in reversed(rounds):
            spans = (slice(a, a + dim) for a, dim in zip(starts, dims, strict=True))
            z += exposing * max(
                _needed(z[own], *(v[own][diagonal[own]] for v in (inside, exposing * forced)))
                for own in spans
                if forced[own].any()
            )
            inside |= forced
        return x, s[back], z

    reduced = form._replace(
        A=csc_of(sp.csc_array(A[order])), b=form.b[order], zero=int(equal.sum())
    )
    return Stage(reduced, (*groups[:-1], blocks) if left.any() else groups[:-1], restore)


def exposing_vector(
    A: sp.csr_array, b: np.ndarray, equal: np.ndarray, signed: np.ndarray
) -> np.ndarray | None:
    """From rows with b = 0 whose terms all have one sign, but whose sum cannot have it.

    `equal` rows have s = 0 and `signed` ones s ≥ 0. One with a single entry says as much of its
    column, and is that column's pivot.
    """
    lengths, n = np.diff(A.indptr), A.shape[1]
    pivot_row, pivot = np.zeros(n, np.int64), np.full(n, np.nan)
    for kind in (signed, equal):
        rows = np.flatnonzero(kind & (b == 0) & (lengths == 1))
        columns = A.indices[A.indptr[rows]]
        pivot_row[columns], pivot[columns] = rows, A.data[A.indptr[rows]]
    # A term is −ratio times the slack of its pivot's row.
    is_zero = equal[pivot_row] & ~np.isnan(pivot)
    ratios, owner = (A.data / pivot[A.indices]), np.arange(len(b)).repeat(lengths)
    live, rising, falling = (
        np.bincount(owner, mask & ~is_zero[A.indices], len(b))
        for mask in (np.True_, ratios < 0, ratios > 0)
    )
    y = (b == 0) * (1.0 * ((rising == live) & (equal | signed)) - ((falling == live) & equal))
    if not y.any():
        return None
    sums = A.T @ y
    (used,) = sums.nonzero()
    y[pivot_row[used]] -= sums[used] / pivot[used]
    return y


def _needed(z: np.ndarray, inside: np.ndarray, added: np.ndarray) -> float:
    """Twice the multiple of diag(added) that makes Z ⪰ 0 on its indices and those `inside`."""
    Z, new = unpacked(z), added > 0
    units = 1 / np.sqrt(Z.diagonal()[inside].clip(1e-300))
    if not np.isfinite(Z).all():
        return 0.0
    values, vectors = np.linalg.eigh(Z[inside][:, inside] * units[:, None] * units)
    coupling = Z[new][:, inside] * units @ vectors / np.sqrt(values.clip(_LEAST_EIGENVALUE))
    lack = np.square(coupling).sum(axis=1) * new.sum() + np.abs(Z[new][:, new]).sum(axis=1)
    return 2 * float((lack / added[new]).max())
