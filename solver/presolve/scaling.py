"""Choose units for rows, columns and the objective, so that the user's units do not matter.

First the logarithms of the entries of A, b, c and diag(P) are brought near 0 in the least-squares
sense (after Curtis and Reid), which undoes a rescaling of the input. An entry that is tiny beside
the largest of both its row and its column has no weight in that fit. Then Ruiz's passes bring the
largest entry of each row and column near 1. Rows of one non-polyhedral cone share a factor, and
all factors are powers of two, so no digit is lost.

The same fit tells how to balance a cone with two sides. Each side then has an exponent of its own,
and a further term ties their mean to the exponent of the cone's other rows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..cones.batch import Group
from ..linalg.sparse import Csc
from ..problem import CONE_TYPES, EXP
from ..runtime.compiled import allocating, inlined, inner, kernel, raw, vector_inner
from ..standard.form import StandardForm

_VECTOR_WEIGHT = 0.3  # of an entry of b, c or P in the fit, against one of A
# An entry's weight falls to 0 between these numbers of bits below its row and its column.
_FULL_WEIGHT, _NO_WEIGHT = 10.0, 24.0
_TIE_WEIGHT = 4.0
_FIT_STEPS = 40
_THOROUGH_ENTRIES = 20_000
_RUIZ_PASSES = 2


class Units(NamedTuple):
    """Â = diag(row)·A·diag(column), and the objective is multiplied by `objective`."""

    row: np.ndarray
    column: np.ndarray
    objective: float


class Curved(NamedTuple):
    """Every cone after the linear rows. One with α > 0, or an exponential one, has two sides."""

    dims: np.ndarray
    alphas: np.ndarray
    codes: np.ndarray  # positions in CONE_TYPES

    @classmethod
    def of(cls, groups: Sequence[Group]) -> "Curved":
        parts = [
            (dims, alphas, np.array(CONE_TYPES.index(kind)).repeat(len(dims)))
            for kind, dims, alphas, _ in groups
        ] or [(_NO_DIMS, _NO_GUESS, _NO_DIMS)]
        return (
            cls(*parts[0])
            if len(parts) == 1
            else cls(*map(np.concatenate, zip(*parts, strict=True)))
        )


class Entries(NamedTuple):
    """A number for each entry of A, b, c and diag(P)."""

    A: np.ndarray
    b: np.ndarray
    c: np.ndarray
    P: np.ndarray


class _Logs(NamedTuple):
    """The data's sizes as base-2 logarithms. Exponents are kept as columns, row sets, objective."""

    starts: np.ndarray  # of A's columns
    a_owner: np.ndarray  # for each entry of A, the position of its row among the exponents
    owner: np.ndarray  # and that for each row
    ties: np.ndarray  # for each set of curved rows, the α that ties it to the next two, or 0
    size: Entries  # _ZERO for a zero
    weight: Entries


_ZERO, _NO_GUESS, _NO_DIMS = -1e4, np.empty(0), np.empty(0, np.int64)


def equilibrate(
    form: StandardForm, groups: Sequence[Group], guess: np.ndarray = _NO_GUESS
) -> tuple[StandardForm, Units]:
    """A `guess` at the columns' exponents keeps the entries of a huge one from looking tiny."""
    dims = np.concatenate([group.dims for group in groups]) if groups else _NO_DIMS
    row, column, objective, a, p, b, c = _scale(*form.P, form.c, *form.A, form.b, dims, guess)
    scaled = StandardForm(
        Csc(form.P.starts, form.P.rows, p), c, Csc(form.A.starts, form.A.rows, a), b,
        objective * form.offset, form.zero, form.nonneg,
    )  # fmt: skip
    return scaled, Units(row, column, objective)


@kernel
def out_of_units(
    row: np.ndarray,
    column: np.ndarray,
    objective: float,
    x: np.ndarray,
    s: np.ndarray,
    z: np.ndarray,
    tau: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The way back, for (x, s, z)/τ."""
    old_x, old_s, old_z, by_tau = np.empty(len(x)), np.empty(len(s)), np.empty(len(z)), 1 / tau
    for j in range(len(x)):
        old_x[j] = x[j] * column[j] * by_tau
    for i in range(len(s)):
        old_s[i], old_z[i] = s[i] / row[i] * by_tau, z[i] * row[i] * (by_tau / objective)
    return old_x, old_s, old_z


def shortfalls(form: StandardForm, groups: Sequence[Group], fit: bool) -> Entries:
    """By how many bits each entry lies below the largest of its row and of its column.

    They are measured in the posted units, or in those of the `fit`. A zero has 0.
    """
    return Entries(*_sided_fit(form.P, form.c, form.A, form.b, Curved.of(groups), fit)[2:])


def side_exponents(form: StandardForm, curved: Curved) -> tuple[np.ndarray, np.ndarray]:
    """The fit's exponents for the rows and the columns, when the cones' sides are free."""
    rows, columns, *_ = _sided_fit(form.P, form.c, form.A, form.b, curved, True)
    return rows, columns


@inlined
def has_sides(curved: Curved, k: int) -> bool:
    return curved.alphas[k] > 0 or curved.codes[k] == EXP


@kernel
def _sided_fit(
    P: Csc, c: np.ndarray, A: Csc, b: np.ndarray, curved: Curved, fit: bool
) -> tuple[np.ndarray, ...]:
    """The exponents of the rows and of the columns, and then the shortfalls."""
    runs, ties, count = np.empty(3 * len(curved.dims), np.int64), np.zeros(3 * len(curved.dims)), 0
    for k in range(len(curved.dims)):  # the runs of rows that share an exponent
        first = 2 if curved.codes[k] == EXP else int(has_sides(curved, k))
        second, ties[count] = int(first == 1), curved.alphas[k]
        for run in (first, second, curved.dims[k] - first - second):
            if run > 0:
                runs[count] = run
                count += 1
    logs, exponents, work = _logs_of(P, c, A, b, runs[:count], ties[:count])
    if fit:
        _robust_fit(logs, exponents, work)
    _measure(logs, exponents, work[0])
    rows, out = np.empty(len(b)), logs.weight
    for i in range(len(b)):
        rows[i] = exponents[logs.owner[i]]
    return rows, exponents[: len(c)], out.A, out.b, out.c, out.P


@kernel
def _scale(
    P_starts: np.ndarray,
    P_rows: np.ndarray,
    P_values: np.ndarray,
    c: np.ndarray,
    A_starts: np.ndarray,
    A_rows: np.ndarray,
    A_values: np.ndarray,
    b: np.ndarray,
    dims: np.ndarray,
    guess: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The three units, and in them the values of A, P, b and c."""
    P, A = Csc(P_starts, P_rows, P_values), Csc(A_starts, A_rows, A_values)
    logs, exponents, work = _logs_of(P, c, A, b, dims, np.zeros(0))
    for j in range(len(guess)):
        exponents[j] = guess[j]
    _robust_fit(logs, exponents, work)
    for _ in range(_RUIZ_PASSES):
        _ruiz_pass(logs, exponents, work[0])
    _centre(logs, exponents)
    row, column, objective = np.empty(len(b)), np.empty(len(c)), _power_of_two(exponents[-1])
    new_b, new_c = np.empty(len(b)), np.empty(len(c))
    for i in range(len(b)):
        row[i] = _power_of_two(exponents[logs.owner[i]])
        new_b[i] = row[i] * b[i]
    for j in range(len(c)):
        column[j] = _power_of_two(exponents[j])
        new_c[j] = objective * column[j] * c[j]
    a, p = np.empty(len(A_rows)), np.empty(len(P_rows))
    _scale_entries(A, row, column, 1.0, a)
    _scale_entries(P, column, column, objective, p)
    return row, column, objective, a, p, new_b, new_c


@inner
def _robust_fit(logs: _Logs, exponents: np.ndarray, work: np.ndarray) -> None:
    """The posted units can make an ordinary entry look tiny, so a second fit weighs them anew."""
    for _ in range(2):
        discounted = _weigh(logs, exponents, work[0])
        _fit(logs, exponents, work[0], work[1], work[2], work[3])
        if not discounted:
            break


@inlined
def _rough_log(value: float) -> float:
    """log₂|value| within 0.05, read off the bits."""
    return np.float64(abs(value)).view(np.int64) / 2.0**52 - 1022.957 if value else _ZERO


@allocating
def _logs_of(
    P: Csc, c: np.ndarray, A: Csc, b: np.ndarray, dims: np.ndarray, ties: np.ndarray
) -> tuple[_Logs, np.ndarray, np.ndarray]:
    """Also exponents of 0, and four vectors as long."""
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
    b_logs, c_logs, p_logs = np.empty(len(b)), np.empty(n), np.empty(n)
    for i in range(len(b)):
        b_logs[i] = _rough_log(b[i])
    for j in range(n):
        c_logs[j], p_logs[j] = _rough_log(c[j]), _ZERO
        for k in range(P.starts[j], P.starts[j + 1]):
            if P.rows[k] == j:
                p_logs[j] = _rough_log(P.values[k])
    weights = Entries(np.empty(len(a_logs)), np.empty(len(b)), np.empty(n), np.empty(n))
    logs = _Logs(A.starts, a_owner, owner, ties, Entries(a_logs, b_logs, c_logs, p_logs), weights)
    count = n + linear + len(dims) + 1
    return logs, np.zeros(count), np.zeros((4, count))


@inner
def _measure(logs: _Logs, exponents: np.ndarray, all_largest: np.ndarray) -> None:
    """Write the `shortfalls` in place of the weights. b is a column, and the objective a row."""
    size, out, v, largest = logs.size, logs.weight, raw(exponents), raw(all_largest)
    last, largest_b = len(exponents) - 1, _ZERO
    for i in range(len(exponents)):
        largest[i] = _ZERO
    for i in range(len(size.b)):
        out.b[i] = size.b[i] + v[logs.owner[i]]
        largest[logs.owner[i]] = max(largest[logs.owner[i]], out.b[i])
        largest_b = max(largest_b, out.b[i])
    for j in range(len(size.c)):
        out.c[j], out.P[j] = size.c[j] + v[j] + v[last], size.P[j] + 2 * v[j] + v[last]
        top = max(out.c[j], out.P[j])
        largest[last] = max(largest[last], top)
        for k in range(logs.starts[j], logs.starts[j + 1]):
            i = raw(logs.a_owner)[k]
            raw(out.A)[k] = scaled = raw(size.A)[k] + v[i] + v[j]
            largest[i], top = max(largest[i], scaled), max(top, scaled)
        largest[j] = top
    for i in range(len(size.b)):
        out.b[i] = min(largest[logs.owner[i]], largest_b) - out.b[i] if size.b[i] > _ZERO else 0.0
    for j in range(len(size.c)):
        beside = min(largest[j], largest[last])
        out.c[j] = beside - out.c[j] if size.c[j] > _ZERO else 0.0
        out.P[j] = beside - out.P[j] if size.P[j] > _ZERO else 0.0
        for k in range(logs.starts[j], logs.starts[j + 1]):
            raw(out.A)[k] = min(largest[j], largest[raw(logs.a_owner)[k]]) - raw(out.A)[k]


@inner
def _weigh(logs: _Logs, exponents: np.ndarray, spare: np.ndarray) -> bool:
    """Set the weights. Returns whether any entry has less than its full one."""
    _measure(logs, exponents, spare)
    discounted = 0
    for kind in range(4):
        size, weight, full = logs.size[kind], logs.weight[kind], _VECTOR_WEIGHT if kind else 1.0
        for k in range(len(size)):
            excess = max(weight[k] - _FULL_WEIGHT, 0.0) / (_NO_WEIGHT - _FULL_WEIGHT)
            weight[k] = full * max(1 - excess, 0.0) if size[k] > _ZERO else 0.0
            discounted += excess > 0
    return discounted > 0


@inner
def _gradient(
    logs: _Logs, exponents: np.ndarray, own: float, data: float, ones: float, result: np.ndarray
) -> None:
    """For each exponent, its terms' weighted sum of own·their exponents + data·log + ones."""
    size, weight, v, out, last = (
        logs.size,
        logs.weight,
        raw(exponents),
        raw(result),
        len(result) - 1,
    )
    for i in range(len(result)):
        out[i] = 0.0
    objective = 0.0
    for j in range(len(size.c)):
        column, total = own * v[j] + ones, 0.0
        for k in range(logs.starts[j], logs.starts[j + 1]):
            i = raw(logs.a_owner)[k]
            miss = raw(weight.A)[k] * (column + own * v[i] + data * raw(size.A)[k])
            out[i] += miss
            total += miss
        cost = weight.c[j] * (column + own * v[last] + data * size.c[j])
        curvature = weight.P[j] * (column + own * (v[j] + v[last]) + data * size.P[j])
        out[j] = total + cost + curvature
        objective += cost + 0.5 * curvature
    for i in range(len(size.b)):
        out[logs.owner[i]] += weight.b[i] * (own * v[logs.owner[i]] + data * size.b[i] + ones)
    out[last] = objective
    for tie in range(len(logs.ties)):
        at, alpha = last - len(logs.ties) + tie, logs.ties[tie]
        if alpha > 0:
            slip = own * (alpha * v[at] + (1 - alpha) * v[at + 1] - v[at + 2])
            out[at] += _TIE_WEIGHT * alpha * (slip + ones * alpha)
            out[at + 1] += _TIE_WEIGHT * (1 - alpha) * (slip + ones * (1 - alpha))
            out[at + 2] += _TIE_WEIGHT * (ones - slip)


@vector_inner
def _fit(
    logs: _Logs,
    exponents: np.ndarray,
    residual: np.ndarray,
    inverse: np.ndarray,
    move: np.ndarray,
    image: np.ndarray,
) -> None:
    """Conjugate gradients, preconditioned by each exponent's weight of terms."""
    size, before = len(exponents), math.inf
    _gradient(logs, exponents, 0.0, 0.0, 1.0, inverse)
    _gradient(logs, exponents, -1.0, -1.0, 0.0, residual)
    for i in range(size):
        inverse[i] = 1 / inverse[i] if inverse[i] > 0 else 0.0
    # A tower of tied cones converges slowly, and multiplies what is left by its height.
    # Where steps cost next to nothing, the fit is carried to the end.
    is_thorough = logs.ties.sum() > 0 and len(logs.a_owner) < _THOROUGH_ENTRIES
    enough = 1e-6 if is_thorough else 0.01 * min(size, (size / 200) ** 2 + 1e-4)
    for _ in range(_FIT_STEPS * (4 if is_thorough else 1)):
        norm = spread = 0.0
        for i in range(size):
            norm += residual[i] ** 2 * inverse[i]
            spread += (residual[i] * inverse[i]) ** 2
        if spread <= enough:
            break
        for i in range(size):
            move[i] = residual[i] * inverse[i] + norm / before * move[i]
        _gradient(logs, move, 1.0, 0.0, 0.0, image)
        curvature, before = 0.0, norm
        for i in range(size):
            curvature += move[i] * image[i]
        if not curvature > 1e-12 * norm:
            break
        for i in range(size):
            exponents[i] += norm / curvature * move[i]
            residual[i] -= norm / curvature * image[i]


@inner
def _ruiz_pass(logs: _Logs, exponents: np.ndarray, all_largest: np.ndarray) -> None:
    v, largest = raw(exponents), raw(all_largest)
    for i in range(len(exponents)):
        largest[i] = -math.inf
    for j in range(len(logs.starts) - 1):
        top = -math.inf
        for k in range(logs.starts[j], logs.starts[j + 1]):
            i = raw(logs.a_owner)[k]
            size = raw(logs.size.A)[k] + v[i] + v[j] if raw(logs.weight.A)[k] else -math.inf
            largest[i], top = max(largest[i], size), max(top, size)
        largest[j] = top
    for i in range(len(exponents)):
        v[i] -= 0.5 * largest[i] if largest[i] > -math.inf else 0.0


@inner
def _centre(logs: _Logs, exponents: np.ndarray) -> None:
    """Leaving Â as it is, give b and the objective a weighted geometric mean of 1."""
    size, weight, total, mass = logs.size, logs.weight, 0.0, 1e-300
    for i in range(len(size.b)):
        total += weight.b[i] * (size.b[i] + exponents[logs.owner[i]])
        mass += weight.b[i]
    for i in range(len(exponents) - 1):
        exponents[i] += total / mass if i < len(size.c) else -total / mass
    total, mass = 0.0, 1e-300
    for j in range(len(size.c)):
        total += weight.c[j] * (size.c[j] + exponents[j])
        total += weight.P[j] * (size.P[j] + 2 * exponents[j])
        mass += weight.c[j] + weight.P[j]
    exponents[-1] = -total / mass


@inlined
def _power_of_two(exponent: float) -> float:
    return np.int64(np.int64(min(max(exponent, -300.0), 300.0) + 1023.5) << 52).view(np.float64)


@inner
def _scale_entries(
    matrix: Csc, row: np.ndarray, column: np.ndarray, factor: float, out: np.ndarray
) -> None:
    for j in range(len(column)):
        for k in range(matrix.starts[j], matrix.starts[j + 1]):
            raw(out)[k] = raw(matrix.values)[k] * raw(row)[raw(matrix.rows)[k]] * column[j] * factor
