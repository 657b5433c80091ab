"""Recognise a matrix variable whose entries all have the same curvature, as in min ‖X − C‖.

Each row of the one semidefinite block holds a column of its own, an *entry*. On the entries, P and
AᵀA of each large second-order cone are multiples of the identity, but for a few exceptions. All
other rows and columns are few, and make the *border*.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from ..cones.batch import Group
from ..cones.types.psd.batch import orders_of
from ..problem import PSD, RSOC, SOC, Problem
from ..standard.form import StandardForm
from .canonical import canonical, csc_of
from .pipeline import Presolved
from .reduce import reduce
from .stage import Stage, unchanged

_LEAST_DIM = 500  # a smaller block's Schur complement costs less than the interpreter does here
_LARGEST_BORDER = 6000  # it is factored in one call, which no time limit can interrupt
_INTERPRETER_FLOPS = 6e7
_CLEAR_GAIN = 0.5
_SHORT_ROW = 8
_SAME = 1e-12


class MatrixVariable(NamedTuple):
    P: sp.csr_array
    A: sp.csr_array
    order: int
    entries: np.ndarray  # the column in each row of the block
    pivots: np.ndarray  # and its coefficient
    others: np.ndarray  # the remaining columns
    large: np.ndarray  # for each second-order cone, whether its rows are eliminated
    kept: np.ndarray  # the rows in the border
    curvatures: list[sp.csr_array]  # P, then AᵀA of each large cone, on the other columns
    usual: np.ndarray  # their multiples of the identity on the block
    exceptions: np.ndarray  # the places in the block at which they are not
    excess: np.ndarray  # and by how much, one row for each of `curvatures`
    short: np.ndarray  # for each row in `kept`, whether it holds few entries
    touched: np.ndarray  # the places in the block of exceptions and of those rows' entries

    @property
    def border(self) -> int:
        return len(self.others) + len(self.kept) + len(self.exceptions) + 2 * int(self.large.sum())


def presolve_matrix_variable(problem: Problem) -> tuple[Presolved, MatrixVariable] | None:
    """The problem with its matrix variable intact, if it has one that is clearly worth using."""
    if not _is_candidate(problem):
        return None
    form, groups, restore = canonical(problem)
    if any(group.type not in ("soc", "psd") for group in groups) or len(groups[-1].dims) > 1:
        return None
    first = len(form.b) - int(groups[-1].dims[0])
    stages = [Stage(form, groups, restore)]
    # Where a row holds both Xᵢⱼ and Xⱼᵢ, presolve has to merge them before there are entries.
    intact = (_row_lengths(form)[first:] <= 1).all()
    reduction = reduce(form, keep_from=first if intact else None)
    stages.append(Stage(reduction.form, groups, reduction.restore))
    stages.append(_fill_block(reduction.form, groups))
    presolved = Presolved.of(stages, problem.sign * problem.offset)
    variable = _recognise(presolved.form, groups)
    return (presolved, variable) if variable and _is_worthwhile(variable) else None


def _is_candidate(problem: Problem) -> bool:
    if len(problem.c) < _LEAST_DIM:
        return False
    code, dim = problem.blocks.code, problem.blocks.dim
    size = dim.max(initial=0, where=code == PSD)
    if not _LEAST_DIM <= size <= len(problem.c):
        return False
    widest = dim.max(initial=0, where=(code == SOC) | (code == RSOC))
    return bool(2 * max(len(problem.P.data), widest) > size)


def _row_lengths(form: StandardForm) -> np.ndarray:
    return np.bincount(form.A.rows, minlength=len(form.b))


def _fill_block(form: StandardForm, groups: tuple[Group, ...]) -> Stage:
    """Give each constant row of the block a column, and an equality that holds it at 0."""
    n, m, first = len(form.c), len(form.b), len(form.b) - int(groups[-1].dims[0])
    empty = first + np.flatnonzero(_row_lengths(form)[first:] == 0)
    count = len(empty)
    if not count:
        return Stage(form, groups, unchanged)
    copies = sp.csc_array((np.ones(count), (empty, np.arange(count))), shape=(m, count))
    A = sp.block_array([[None, sp.eye_array(count)], [form.A.to_scipy(m), copies]], format="csc")
    A.sort_indices()
    filled = form._replace(
        P=form.P._replace(starts=np.pad(form.P.starts, (0, count), mode="edge")),
        c=np.r_[form.c, np.zeros(count)],
        A=csc_of(A),
        b=np.r_[np.zeros(count), form.b],
        zero=form.zero + count,
    )
    return Stage(filled, groups, lambda x, s, z, tau: (x[:n], s[count:], z[count:]))


def _recognise(form: StandardForm, groups: tuple[Group, ...]) -> MatrixVariable | None:
    n, m, size = len(form.c), len(form.b), int(groups[-1].dims[0])
    P, A = form.P.to_scipy(n).tocsr(), form.A.to_scipy(m).tocsr()
    block = A[m - size :]
    entries, pivots = block.indices, block.data
    if (np.diff(block.indptr) != 1).any() or np.bincount(entries).max() > 1 or not pivots.all():
        return None
    dims = groups[0].dims if len(groups) > 1 else np.empty(0, np.int64)
    large, ends = 2 * dims > size, form.zero + form.nonneg + dims.cumsum()
    cones = [A[end - dim : end] for end, dim in zip(ends[large], dims[large], strict=True)]
    # A long row would couple its columns, and make the product dense.
    if any((np.diff(rows.indptr) ** 2.0).sum() > 4 * rows.shape[0] for rows in cones):
        return None
    curvatures = [P] + [sp.csr_array(rows.T @ rows) for rows in cones]
    diagonals = np.array([matrix.diagonal()[entries] for matrix in curvatures]) / pivots**2
    if sum(matrix[entries].count_nonzero() for matrix in curvatures) > np.count_nonzero(diagonals):
        return None
    usual = np.median(diagonals, axis=1)
    if not usual.any():
        return None
    excess = diagonals - usual[:, None]
    exceptions = np.flatnonzero((abs(excess) > _SAME * usual[:, None]).any(axis=0))
    others = np.delete(np.arange(n), entries)
    kept = np.flatnonzero(np.r_[np.ones(form.zero + form.nonneg, bool), ~large.repeat(dims)])
    rows = A[kept][:, entries]
    short = np.diff(rows.indptr) <= _SHORT_ROW
    return MatrixVariable(
        P, A, int(orders_of(groups[-1].dims)[0]), entries, pivots, others, large, kept,
        [matrix[others][:, others] for matrix in curvatures], usual, exceptions,
        excess[:, exceptions], short, np.union1d(rows[short].indices, exceptions),
    )  # fmt: skip


def _is_worthwhile(variable: MatrixVariable) -> bool:
    """Compare rough counts of an iteration's flops. Presolve might remove every touched entry."""
    order, touched = float(variable.order), float(len(variable.touched))
    long_rows = float((~variable.short).sum())
    work = _INTERPRETER_FLOPS + (200 + 12 * long_rows) * order**3 + 2 * variable.border**3 / 3
    work += (touched + 100) * touched * order**2 / 2
    schur = len(variable.entries) - touched
    ordinary = schur**3 / 3 + 50 * schur**2
    return work < _CLEAR_GAIN * ordinary and variable.border <= _LARGEST_BORDER
