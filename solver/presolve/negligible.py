"""Take the entries for zero that are negligible beside the others of their row and column.

Computed data hold 2e-16 where 0 was meant, and Gaussian tails. Left in, such an entry can become a
pivot, a bound or a whole constraint once presolve has removed its neighbours. The checker judges
the answer against the posted data, so a dropped entry that did matter only costs a retry.
"""

import math

import numpy as np

from ..linalg.sparse import Csc
from ..linalg.vectors import larger
from ..problem import NEGLIGIBLE
from ..runtime.compiled import vector_kernel
from ..standard.form import StandardForm
from .balance import side_rows
from .scaling import shortfalls
from .stage import Stage, unchanged

_POSTED_BITS = -math.log2(NEGLIGIBLE)
# An entry that only its units make small is far above this once they are undone.
_FITTED_BITS = 30.0


def drop_negligible(stage: Stage) -> Stage | None:
    """None if there is nothing to drop."""
    form, groups, _ = stage
    if not _spans_far(form.P.values, form.c, form.A.values, form.b):
        return None
    posted = shortfalls(form, groups, fit=False)
    if not len(form.P.rows) and np.concatenate(posted).max() < _POSTED_BITS:
        return None
    fitted = shortfalls(form, groups, fit=True)
    a, b, c, diagonal = (
        (before >= _POSTED_BITS) & (after >= _FITTED_BITS)
        for before, after in zip(posted, fitted, strict=True)
    )
    columns = np.arange(len(c)).repeat(np.diff(form.A.starts))
    # A variable on one side of a cone may be a power of others, which no entry is too small for.
    is_power = np.bincount(columns, side_rows(form, groups)[form.A.rows], len(c)) > 0
    a, c = a & ~is_power[columns], c & ~is_power
    p = _negligible_curvature(form, diagonal)
    if not any(mask.any() for mask in (a, b, c, p)):
        return None
    cleaned = form._replace(
        P=_without(form.P, p),
        c=np.where(c, 0.0, form.c),
        A=_without(form.A, a),
        b=np.where(b, 0.0, form.b),
    )
    return Stage(cleaned, groups, unchanged)


@vector_kernel
def _spans_far(P: np.ndarray, c: np.ndarray, A: np.ndarray, b: np.ndarray) -> bool:
    """Whether any entry is negligible beside the largest of all."""
    largest, tiny = 0.0, 0
    for values in (P, c, A, b):
        for k in range(len(values)):
            largest = larger(largest, abs(values[k]))
    for values in (P, c, A, b):
        for k in range(len(values)):
            tiny += (values[k] != 0) & (abs(values[k]) <= NEGLIGIBLE * largest)
    return tiny > 0


def _negligible_curvature(form: StandardForm, flat: np.ndarray) -> np.ndarray:
    """`flat` marks the negligible diagonal entries. One stays if a coupling needs it."""
    P, n = form.P, len(form.c)
    columns, sizes = np.arange(n).repeat(np.diff(P.starts)), np.abs(P.values)
    on_diagonal = P.rows == columns
    diagonal = np.bincount(columns[on_diagonal], sizes[on_diagonal], n)
    typical = max(diagonal.max(initial=0.0), np.abs(form.c).max(initial=0.0))
    root = np.sqrt(np.where(flat | (diagonal == 0), typical, diagonal))
    tiny = sizes <= NEGLIGIBLE * root[P.rows] * root[columns]
    coupled = np.bincount(columns[~tiny & ~on_diagonal], minlength=n) > 0
    return np.where(on_diagonal, (flat & ~coupled)[columns], tiny)


def _without(matrix: Csc, dropped: np.ndarray) -> Csc:
    before = np.r_[0, dropped.cumsum()]
    starts = (matrix.starts - before[matrix.starts]).astype(np.int32)
    return Csc(starts, matrix.rows[~dropped], matrix.values[~dropped])
