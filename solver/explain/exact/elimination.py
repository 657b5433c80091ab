"""Sparse Gaussian elimination in fractions, for a basis that is singular in floating point."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from ...certificate.proofs.rational import MOST_BITS, Vector
from ...runtime.budget import Budget

_RHS = -1  # its column


def eliminate(K: sp.csr_array, rhs: np.ndarray, budget: Budget) -> Vector:
    """The solution of Ku = rhs. Raises `ZeroDivisionError` if K is singular."""
    columns, values = K.indices.tolist(), list(map(Fraction, K.data.tolist()))
    rows = {
        i: dict(zip(columns[a:b], values[a:b], strict=True)) | {_RHS: Fraction(rhs[i])}
        for i, (a, b) in enumerate(pairwise(K.indptr.tolist()))
    }
    holders: dict[int, set[int]] = {j: set() for j in range(len(rhs))}
    for i, row in rows.items():
        for j in row.keys() - {_RHS}:
            holders[j].add(i)
    pivots, entries, longest = [], K.nnz, 0
    while rows:
        j = min(holders, key=lambda j: len(holders[j]))
        if not holders[j]:
            raise ZeroDivisionError("the basis is singular")
        i = min(holders[j], key=lambda i: len(rows[i]))
        others, row = holders.pop(j) - {i}, rows.pop(i)
        pivot = row.pop(j)
        pivots.append((j, pivot, row))
        longest = max(longest, pivot.numerator.bit_length(), pivot.denominator.bit_length())
        entries += len(others) * len(row)
        budget.reserve(min(entries, len(rhs) ** 2) * (300 + longest / 4), "the exact factors")
        for other in others:
            factor = rows[other].pop(j) / pivot
            for k, value in row.items():
                budget.pulse()
                rows[other][k] = rows[other].get(k, 0) - factor * value
                if k != _RHS and rows[other][k]:
                    holders[k].add(other)
                elif k != _RHS:
                    del rows[other][k]
                    holders[k].discard(other)
        for k in row.keys() - {_RHS}:
            holders[k].remove(i)
    u, denominator = {_RHS: Fraction(-1)}, 1
    for j, pivot, row in reversed(pivots):
        budget.pulse()
        u[j] = -sum(value * u[k] for k, value in row.items()) / pivot
        denominator = math.lcm(denominator, u[j].denominator)
        if denominator.bit_length() > MOST_BITS:
            raise OverflowError
        budget.reserve(len(rhs) * denominator.bit_length() / 2, "the exact digits")
    numerators = [u[j].numerator * (denominator // u[j].denominator) for j in range(len(rhs))]
    return Vector(np.array(numerators, object), denominator)
