"""Solve the dual instead, where that has the smaller Schur complement.

Modelling tools write a matrix variable as one column for each entry, and rows that copy those
columns into a semidefinite cone. Such a row i *defines* its column j: the dual equation of j gives
zᵢ = −(cⱼ + Σₖ aₖⱼzₖ)/aᵢⱼ. What is left of the dual has one variable for each other row.
"""

import numpy as np
import scipy.sparse as sp

from ..cones.batch import Group
from ..cones.semidefinite import orders_of
from .canonical import csc_of
from .form import Form
from .stage import Stage, Vectors

_SELF_DUAL = ("soc", "psd")
_CLEAR_GAIN = 0.5


def dualize(form: Form, groups: tuple[Group, ...]) -> Stage | None:
    """The dual as a minimization, or None if it would not be clearly cheaper."""
    if not groups or groups[-1].type != "psd" or len(form.P.rows):
        return None
    n, m, dims = len(form.c), len(form.b), groups[-1].dims
    if 2 * n < dims.max() or any(group.type not in _SELF_DUAL for group in groups):
        return None
    A = form.A.to_scipy(m)
    by_row = sp.csr_array(A)
    single = np.flatnonzero(np.diff(by_row.indptr) == 1)[::-1]  # semidefinite rows have first pick
    single = single[single >= form.zero]
    defined, first = np.unique(by_row.indices[by_row.indptr[single]], return_index=True)
    defining = single[first]
    pivots = by_row.data[by_row.indptr[defining]]
    others, free = np.delete(np.arange(m), defining), np.delete(np.arange(n), defined)

    # z = constant − slope · y, where y is z on the other rows.
    columns = sp.csr_array(by_row[others].T)
    slope = sp.vstack((sp.diags_array(1 / pivots) @ columns[defined], -sp.eye_array(len(others))))
    slope = sp.csr_array(slope)[np.argsort(np.r_[defining, others])]
    constant = np.zeros(m)
    constant[defining] = -form.c[defined] / pivots
    dual_A = sp.csc_array(sp.vstack((columns[free], slope[form.zero :])))
    if _schur_work(dual_A, dims) > _CLEAR_GAIN * _schur_work(A, dims):
        return None
    dual_A.sort_indices()
    dual = Form(
        csc_of(sp.csc_array((len(others), len(others)))),
        -(slope.T @ form.b),
        csc_of(dual_A),
        np.r_[-form.c[free], constant[form.zero :]],
        float((form.b * constant).sum()) - form.offset,
        len(free),
        form.nonneg,
    )

    def restore(y: np.ndarray, slack: np.ndarray, multiplier: np.ndarray, tau: float) -> Vectors:
        s = np.r_[np.zeros(form.zero), multiplier[len(free) :]]
        x = np.empty(n)
        x[free], x[defined] = -multiplier[: len(free)], (tau * form.b - s)[defining] / pivots
        return x, s, np.r_[y[: form.zero], slack[len(free) :]]

    return Stage(dual, groups, restore)


def _schur_work(A: sp.csc_array, dims: np.ndarray) -> float:
    """A rough count of an iteration's flops, for blocks of these sizes in the last rows."""
    entries = sp.coo_array(A)
    ends = A.shape[0] - dims.sum() + np.r_[0, dims.cumsum()]
    block = np.searchsorted(ends, entries.row, side="right") - 1
    members = np.unique((block * A.shape[1] + entries.col)[block >= 0])
    sizes = np.bincount(members // max(A.shape[1], 1), minlength=len(dims)).astype(float)
    all_columns = float(len(np.unique(members % max(A.shape[1], 1))))
    factoring = min((sizes**3).sum(), all_columns**3) / 3
    return factoring + 50 * (sizes**2).sum() + 20 * (orders_of(dims).astype(float) ** 3).sum()
