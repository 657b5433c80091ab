"""Choose units for rows, columns and the objective, so that the user's units do not matter.

First the logarithms of all entries of A, b, c and P are brought near 0 in the least-squares sense
(after Curtis and Reid), which undoes any rescaling of the input. Then Ruiz's passes bring the
largest entry of each row and column near 1. Rows of one non-polyhedral cone share a factor, and
all factors are powers of two, so no digit is lost.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..compiled import inlined, inner, kernel, lean_kernel, raw, vector_kernel
from ..cones.batch import Group
from ..linalg.sparse import Csc
from .form import Form

_VECTOR_WEIGHT = 0.3  # of an entry of b, c or P in the fit, against one of A
_FIT_STEPS = 40
_RUIZ_PASSES = 2


class Units(NamedTuple):
    """Â = diag(row)·A·diag(column), and the objective is multiplied by `objective`."""

    row: np.ndarray
    column: np.ndarray
    objective: float


class _Logs(NamedTuple):
    """The data's sizes as base-2 logarithms. Exponents are kept as columns, row sets, objective."""

    A: Csc  # its rows are positions among the exponents
    P: Csc
    b_owner: np.ndarray
    b: np.ndarray
    c_owner: np.ndarray
    c: np.ndarray


def equilibrate(form: Form, groups: Sequence[Group]) -> tuple[Form, Units]:
    n, linear = len(form.c), form.zero + form.nonneg
    dims = np.concatenate([group.dims for group in groups]) if groups else np.empty(0, np.int64)
    owner, a_owner, a_logs, p_logs, *vectors = _take_logs(form.P, form.c, form.A, form.b, dims)
    A, P = Csc(form.A.starts, a_owner, a_logs), Csc(form.P.starts, form.P.rows, p_logs)
    logs = _Logs(A, P, *vectors)
    exponents, *work = np.zeros((5, n + linear + len(dims) + 1))
    _fit(logs, exponents, *work)
    for _ in range(_RUIZ_PASSES):
        _ruiz_pass(logs, exponents, work[0])
    _centre(logs, exponents)
    row, column, objective, a, p, b, c = _apply(exponents, owner, form.P, form.c, form.A, form.b)
    scaled = Form(
        Csc(form.P.starts, form.P.rows, p), c, Csc(form.A.starts, form.A.rows, a), b,
        objective * form.offset, form.zero, form.nonneg,
    )  # fmt: skip
    return scaled, Units(row, column, objective)


@inlined
def _rough_log(value: float) -> float:
    """log₂|value| within 0.05, read off the bits."""
    return np.float64(abs(value)).view(np.int64) / 2.0**52 - 1022.957


@kernel
def _take_logs(
    P: Csc, c: np.ndarray, A: Csc, b: np.ndarray, dims: np.ndarray
) -> tuple[np.ndarray, ...]:
    n, row = len(c), len(b)
    for dim in dims:
        row -= dim
    owner = np.empty(len(b), np.int32)
    for i in range(row):
        owner[i] = n + i
    linear = row
    for k in range(len(dims)):
        for _ in range(dims[k]):
            owner[row] = n + linear + k
            row += 1
    a_owner, a_logs = np.empty(len(A.rows), np.int32), np.empty(len(A.rows))
    for k in range(len(A.rows)):
        a_owner[k], a_logs[k] = raw(owner)[A.rows[k]], _rough_log(A.values[k])
    p_logs = np.empty(len(P.rows))
    for k in range(len(P.rows)):
        p_logs[k] = _rough_log(P.values[k])
    b_owner, b_logs, b_count = np.empty(len(b), np.int32), np.empty(len(b)), 0
    for i in range(len(b)):
        b_owner[b_count], b_logs[b_count] = owner[i], _rough_log(b[i])
        b_count += b[i] != 0
    c_owner, c_logs, c_count = np.empty(n, np.int32), np.empty(n), 0
    for j in range(n):
        c_owner[c_count], c_logs[c_count] = j, _rough_log(c[j])
        c_count += c[j] != 0
    b_owner, b_logs = b_owner[:b_count], b_logs[:b_count]
    return owner, a_owner, a_logs, p_logs, b_owner, b_logs, c_owner[:c_count], c_logs[:c_count]


@inner
def _gradient(
    logs: _Logs, exponents: np.ndarray, data: float, ones: float, result: np.ndarray
) -> None:
    """For each exponent, the sum over its terms of (their exponents + data·log + ones)."""
    A, P, v, out, last = logs.A, logs.P, raw(exponents), raw(result), len(result) - 1
    for i in range(len(result)):
        out[i] = 0.0
    objective = 0.0
    for j in range(len(A.starts) - 1):
        own, total = v[j] + ones, 0.0
        for k in range(A.starts[j], A.starts[j + 1]):
            miss = own + v[raw(A.rows)[k]] + data * raw(A.values)[k]
            out[raw(A.rows)[k]] += miss
            total += miss
        for k in range(P.starts[j], P.starts[j + 1]):
            miss = _VECTOR_WEIGHT * (own + v[raw(P.rows)[k]] + v[last] + data * raw(P.values)[k])
            total += miss
            objective += 0.5 * miss
        out[j] = total
    for k in range(len(logs.b)):
        out[logs.b_owner[k]] += _VECTOR_WEIGHT * (v[logs.b_owner[k]] + data * logs.b[k] + ones)
    for k in range(len(logs.c)):
        miss = _VECTOR_WEIGHT * (v[logs.c_owner[k]] + v[last] + data * logs.c[k] + ones)
        out[logs.c_owner[k]] += miss
        objective += miss
    out[last] = objective


@vector_kernel
def _fit(
    logs: _Logs,
    exponents: np.ndarray,
    residual: np.ndarray,
    inverse: np.ndarray,
    move: np.ndarray,
    image: np.ndarray,
) -> None:
    """Conjugate gradients, preconditioned by each exponent's count of terms."""
    size, before = len(exponents), math.inf
    _gradient(logs, exponents, 0.0, 1.0, inverse)
    _gradient(logs, exponents, -1.0, 0.0, residual)
    for i in range(size):
        inverse[i] = 1 / inverse[i] if inverse[i] > 0 else 0.0
    for _ in range(_FIT_STEPS):
        norm = spread = 0.0
        for i in range(size):
            norm += residual[i] ** 2 * inverse[i]
            spread += (residual[i] * inverse[i]) ** 2
        # Where steps cost next to nothing, the fit is carried to the end.
        if spread <= 0.01 * min(size, (size / 200) ** 2 + 1e-4):
            break
        for i in range(size):
            move[i] = residual[i] * inverse[i] + norm / before * move[i]
        _gradient(logs, move, 0.0, 0.0, image)
        curvature, before = 0.0, norm
        for i in range(size):
            curvature += move[i] * image[i]
        if not curvature > 1e-12 * norm:
            break
        for i in range(size):
            exponents[i] += norm / curvature * move[i]
            residual[i] -= norm / curvature * image[i]


@lean_kernel
def _ruiz_pass(logs: _Logs, exponents: np.ndarray, all_largest: np.ndarray) -> None:
    A, v, largest = logs.A, raw(exponents), raw(all_largest)
    for i in range(len(exponents)):
        largest[i] = -math.inf
    for j in range(len(A.starts) - 1):
        top = -math.inf
        for k in range(A.starts[j], A.starts[j + 1]):
            i = raw(A.rows)[k]
            size = raw(A.values)[k] + v[i] + v[j]
            largest[i], top = max(largest[i], size), max(top, size)
        largest[j] = top
    for i in range(len(exponents)):
        v[i] -= 0.5 * largest[i] if largest[i] > -math.inf else 0.0


@lean_kernel
def _centre(logs: _Logs, exponents: np.ndarray) -> None:
    """Leaving Â as it is, give b and the objective a geometric mean of 1."""
    P, n, total = logs.P, len(logs.P.starts) - 1, 0.0
    for k in range(len(logs.b)):
        total += logs.b[k] + exponents[logs.b_owner[k]]
    shift = total / max(len(logs.b), 1)
    for i in range(len(exponents) - 1):
        exponents[i] += shift if i < n else -shift
    total, count = 0.0, len(logs.c)
    for k in range(len(logs.c)):
        total += logs.c[k] + exponents[logs.c_owner[k]]
    for j in range(n):
        for k in range(P.starts[j], P.starts[j + 1]):
            if P.rows[k] == j:
                total, count = total + P.values[k] + 2 * exponents[j], count + 1
    exponents[-1] = -total / max(count, 1)


@inlined
def _power_of_two(exponent: float) -> float:
    return np.int64(np.int64(min(max(exponent, -300.0), 300.0) + 1023.5) << 52).view(np.float64)


@kernel
def _apply(
    exponents: np.ndarray, owner: np.ndarray, P: Csc, c: np.ndarray, A: Csc, b: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    row, column, objective = np.empty(len(b)), np.empty(len(c)), _power_of_two(exponents[-1])
    a, p, new_b, new_c = (
        np.empty(len(A.rows)),
        np.empty(len(P.rows)),
        np.empty(len(b)),
        np.empty(len(c)),
    )
    for i in range(len(b)):
        row[i] = _power_of_two(exponents[owner[i]])
        new_b[i] = row[i] * b[i]
    for j in range(len(c)):
        column[j] = _power_of_two(exponents[j])
        new_c[j] = objective * column[j] * c[j]
    for j in range(len(c)):
        for k in range(A.starts[j], A.starts[j + 1]):
            a[k] = A.values[k] * row[A.rows[k]] * column[j]
        for k in range(P.starts[j], P.starts[j + 1]):
            p[k] = P.values[k] * column[P.rows[k]] * column[j] * objective
    return row, column, objective, a, p, new_b, new_c
