"""The standard form of a linear or quadratic program with names and bounds.

The standard rows are the equalities, then the upper limits, then the lower limits. Within each
group the constraints come before the variables' bounds.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..fields import shown
from ..problem import NO_BOUND, Cone
from ..validation import Limits, make_problem
from ..validation.quadratic import mirrored
from .cone_rows import take_cone_rows
from .linear_program import Entries, LinearProgram, view
from .model import Model


def compile_program(program: LinearProgram, limits: Limits) -> Model:
    """A large program's memory is freed on the way, if the caller keeps no reference to it."""
    m, n = len(program.constraints), len(program.variables)
    if not n:
        raise InputError("the model has no variables")
    limits.check_variables(n, "the model")
    cone_rows = take_cone_rows(program) if program.products.values or program.cones else None
    # A variable's bounds are the limits of one more row, which holds that variable alone.
    names = [*program.constraints, *program.variables]
    lower, upper = view(program.row_lower + program.lower), view(program.row_upper + program.upper)
    _check_attainable(lower, upper, names, m)
    equal = lower == upper
    groups = equal, ~equal & (upper < NO_BOUND), ~equal & (lower > -NO_BOUND)
    source = np.concatenate([np.flatnonzero(group).astype(np.int32) for group in groups])
    equalities, uppers, lowers = (int(group.sum()) for group in groups)
    side = np.repeat(np.array([0, 1, -1], np.int8), [equalities, uppers, lowers])
    limits.check_rows(len(source), "the model")
    b = np.where(side < 0, -lower[source], upper[source]) + 0.0
    readback = {"constraints": names[:m], "source": source, "side": side}
    readback |= _unlimited(program.A, ~np.logical_or.reduce(groups)[:m])

    c, entries, quadratic, warnings = view(program.c), program.A, program.P, program.warnings
    about: dict[str, Any] = {key: getattr(program, key) for key in ("offset", "sense", "name")}
    del program, lower, upper
    P = mirrored(*quadratic.views(), n) if quadratic.values else None
    A = sp.csr_array((view(entries.values), entries.views()[:2]), shape=(m, n))
    del entries, quadratic
    A = _above_identity(A)
    A = A[source]
    A.data[A.indptr[equalities + uppers] :] *= -1.0
    cones = [Cone("zero", equalities), Cone("nonneg", uppers + lowers)]
    problem = make_problem(c, A, b, cones, P, warnings=warnings, variable_names=names[m:], **about)
    del c, A, b, P
    row_names = np.array(_SUFFIXES, object)[(source >= m).astype(np.int8), side]
    np.add(np.fromiter(names, object, m + n)[source], row_names, out=row_names)
    problem = replace(problem, row_names=tuple(row_names))
    model = Model(problem, warnings=warnings, kind="linear", readback=readback)
    return model if cone_rows is None else cone_rows.after(model, limits)


def _above_identity(A: sp.csr_array) -> sp.csr_array:
    m, n = A.shape
    own = np.arange(n, dtype=np.int32)
    parts = (A.data, np.ones(n)), (A.indices, own), (A.indptr, A.indptr[-1] + 1 + own)
    return sp.csr_array(tuple(map(np.concatenate, parts)), shape=(m + n, n))


def _unlimited(entries: Entries, is_unlimited: np.ndarray) -> dict[str, np.ndarray]:
    """A constraint without limits has no standard row, yet its activity is reported."""
    rows, cols, values = entries.views()
    kept = is_unlimited[rows] if is_unlimited.any() else slice(0)
    return {
        "unlimited_rows": rows[kept].astype(np.int64),
        "unlimited_cols": cols[kept].astype(np.int64),
        "unlimited_values": values[kept].copy(),
    }


# By whether the row is a variable's, then by its side: 0, 1 or -1.
_SUFFIXES = (("", " (upper)", " (lower)"), (" (fixed)", " (upper bound)", " (lower bound)"))


def _check_attainable(lower: np.ndarray, upper: np.ndarray, names: list[str], m: int) -> None:
    for faulty, what in (
        (~(lower < NO_BOUND), "a lower limit of +infinity"),
        (~(upper > -NO_BOUND), "an upper limit of -infinity"),
    ):
        if faulty.any():
            k = int(faulty.argmax())
            raise InputError(
                f"{'constraint' if k < m else 'variable'} {shown(names[k])} has {what} "
                "(a size of 1e20 or more counts as infinite)"
            )
