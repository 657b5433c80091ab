"""Elimination in rational numbers, for what no rounded test can show: a singular matrix."""

import heapq
from collections.abc import Iterable
from fractions import Fraction

import scipy.sparse as sp

from .intervals import NotProved

Row = dict[int, Fraction]
_MOST_WORK = 400_000  # operations on short numbers, which take about a second


def rational_rows(A: sp.csr_array) -> list[Row]:
    if A.nnz > _MOST_WORK:
        raise NotProved("exact elimination would take too long")
    ends, columns, values = A.indptr.tolist(), A.indices.tolist(), A.data.tolist()
    spans = (range(ends[i], ends[i + 1]) for i in range(A.shape[0]))
    return [{columns[k]: Fraction(values[k]) for k in span if values[k]} for span in spans]


class _Work:
    spent = 0

    def subtract(self, row: Row, factor: Fraction, other: Row) -> None:
        bits = factor.numerator.bit_length() + factor.denominator.bit_length()
        self.spent += len(other) * (1 + bits // 400) ** 2
        if self.spent > _MOST_WORK:
            raise NotProved("exact elimination would take too long")
        for j, value in other.items():
            if left := row.get(j, 0) - factor * value:
                row[j] = left
            else:
                del row[j]


def spans(basis: Iterable[Row], rows: Iterable[Row]) -> bool:
    """Whether each of `rows` is a combination of those of `basis`. It uses both up."""
    work = _Work()
    echelon: dict[int, Row] = {}  # by last column

    def reduce(row: Row) -> Row:
        while row and (last := max(row)) in echelon:
            work.spent += len(row) // 100
            work.subtract(row, row[last] / echelon[last][last], echelon[last])
        return row

    for row in sorted(basis, key=len):
        if reduce(row):
            echelon[max(row)] = row
    return not any(reduce(row) for row in rows)


def is_semidefinite(S: sp.csr_array) -> bool:
    """For a symmetric matrix. The shortest row goes first, which keeps the others short."""
    rows, work = dict(enumerate(rational_rows(S))), _Work()
    queue = sorted((len(row), i) for i, row in rows.items())
    while queue:
        length, i = heapq.heappop(queue)
        if i not in rows or length != len(rows[i]):
            continue
        row = rows.pop(i)
        if row and row.get(i, 0) <= 0:
            return False
        for j in row.keys() - {i}:
            work.subtract(rows[j], row[j] / row[i], row)
            heapq.heappush(queue, (len(rows[j]), j))
    return True
