"""Invertible maps of the rows that move, scale or drop them, and mix pairs of neighbours."""

from typing import NamedTuple

import numpy as np

from ..linalg.sparse import Csc, column_dot
from ..runtime.compiled import kernel, raw
from ..standard.form import StandardForm
from .stage import Vectors


class RowMap(NamedTuple):
    """The new slack is F·s, and so the new multipliers are F⁻ᵀz."""

    F: Csc
    inverse_transpose: Csc
    height: int

    @classmethod
    def of(
        cls, place: np.ndarray, factors: np.ndarray, heads: np.ndarray, corners: np.ndarray
    ) -> "RowMap":
        """Row i goes to `place[i]`, or nowhere if that is −1.

        There, each of `heads` and the row after it are multiplied by a 2×2 matrix of `corners`.
        The other rows are multiplied by their `factors`, of which there is one for each new row.
        """
        starts, rows, values, inverse = _entries(place, factors, heads, corners.ravel())
        return cls(Csc(starts, rows, values), Csc(starts, rows, inverse), len(factors))

    def times(self, v: np.ndarray) -> np.ndarray:
        return _times(*self.F, self.height, v)

    def apply(self, form: StandardForm) -> StandardForm:
        return form._replace(A=Csc(*_product(*self.F, self.height, *form.A)), b=self.times(form.b))

    def carry(self, x: np.ndarray, s: np.ndarray, z: np.ndarray) -> Vectors:
        return x, self.times(s), _times(*self.inverse_transpose, self.height, z)

    def restore(self, x: np.ndarray, s: np.ndarray, z: np.ndarray, tau: float) -> Vectors:
        return x, _transposed_times(*self.inverse_transpose, s), _transposed_times(*self.F, z)


@kernel
def _entries(
    place: np.ndarray, factors: np.ndarray, heads: np.ndarray, corners: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    pair = np.full(len(factors), -1)
    for k in range(len(heads)):
        pair[heads[k]] = pair[heads[k] + 1] = k
    size, count = len(factors) + 2 * len(heads), 0
    starts, rows = np.zeros(len(place) + 1, np.int32), np.empty(size, np.int32)
    values, inverse = np.empty(size), np.empty(size)
    for i in range(len(place)):
        row = place[i]
        if row >= 0 and pair[row] < 0:
            rows[count], values[count], inverse[count] = row, factors[row], 1 / factors[row]
            count += 1
        elif row >= 0:
            head, at = heads[pair[row]], 4 * pair[row]
            determinant = corners[at] * corners[at + 3] - corners[at + 1] * corners[at + 2]
            for k in range(2):
                entry, sign = 2 * k + row - head, 1 if k == row - head else -1
                rows[count], values[count] = head + k, corners[at + entry]
                inverse[count] = sign * corners[at + 3 - entry] / determinant
                count += 1
        starts[i + 1] = count
    return starts, rows, values, inverse


@kernel
def _times(
    starts: np.ndarray, rows: np.ndarray, values: np.ndarray, height: int, v: np.ndarray
) -> np.ndarray:
    out = np.zeros(height)
    for i in range(len(v)):
        for k in range(starts[i], starts[i + 1]):
            out[rows[k]] += values[k] * v[i]
    return out


@kernel
def _transposed_times(
    starts: np.ndarray, rows: np.ndarray, values: np.ndarray, v: np.ndarray
) -> np.ndarray:
    out, matrix = np.empty(len(starts) - 1), Csc(starts, rows, values)
    for i in range(len(out)):
        out[i] = column_dot(matrix, i, raw(v))
    return out


@kernel
def _product(
    F_starts: np.ndarray,
    F_rows: np.ndarray,
    F_values: np.ndarray,
    height: int,
    A_starts: np.ndarray,
    A_rows: np.ndarray,
    A_values: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """FA, without zeros. Its terms are sorted by row and then by column, by counting."""
    n, ends = len(A_starts) - 1, np.zeros(height + 1, np.int64)
    for i in A_rows:
        for k in range(F_starts[i], F_starts[i + 1]):
            ends[F_rows[k] + 1] += 1
    for i in range(height):
        ends[i + 1] += ends[i]
    firsts, columns, sums = ends.copy(), np.empty(ends[-1], np.int32), np.empty(ends[-1])
    for j in range(n):
        for p in range(A_starts[j], A_starts[j + 1]):
            for k in range(F_starts[A_rows[p]], F_starts[A_rows[p] + 1]):
                i = F_rows[k]
                if ends[i] == firsts[i] or columns[ends[i] - 1] != j:
                    columns[ends[i]], sums[ends[i]] = j, 0.0
                    ends[i] += 1
                sums[ends[i] - 1] += F_values[k] * A_values[p]
    starts = np.zeros(n + 2, np.int32)
    for i in range(height):
        for k in range(firsts[i], ends[i]):
            starts[columns[k] + 2] += sums[k] != 0
    for j in range(n):
        starts[j + 2] += starts[j + 1]
    rows, values = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    for i in range(height):
        for k in range(firsts[i], ends[i]):
            if sums[k] != 0:
                at = starts[columns[k] + 1]
                rows[at], values[at], starts[columns[k] + 1] = i, sums[k], at + 1
    return starts[:-1], rows, values
