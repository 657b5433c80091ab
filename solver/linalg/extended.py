"""LDLᵀ in double-double arithmetic (Dekker, 1971), on the pattern of an `Ldl`.

Its 32 digits do the work of pivoting: a regularization too small to matter leaves enough of them.
A number is the sum of a high and a low double, and an array of them has these as its two rows.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..runtime.budget import Budget
from ..runtime.compiled import Pointer, inlined, inner, lean_kernel, raw, shifted, strict
from ..runtime.team import shared
from .ldl import Ldl
from .parts import Parts
from .symbolic import Supernodes

Number = tuple[float, float]
Numbers = tuple[Pointer, Pointer]

_SLICE_PRODUCTS = 1e8  # between two looks at the clock
_STRIP_PRODUCTS, _MOST_STRIPS = 8000, 8  # threads share a panel's updates by strips of columns


class ExtendedFactor:
    """Each panel holds L below the diagonal, and D on it."""

    def __init__(self, ldl: Ldl, budget: Budget) -> None:
        budget.reserve(16 * ldl.entries, "the factor in extended precision")
        self._ldl, self._budget, nodes = ldl, budget, ldl.nodes
        widths, heights = np.diff(nodes.first), np.diff(nodes.row_start).astype(np.int64)
        self._owner = np.arange(len(widths)).repeat(widths)
        within = np.arange(len(self._owner)) - nodes.first[self._owner]
        self._pivots = nodes.value_start[self._owner] + within * (heights[self._owner] + 1)
        self._values, self._work = (
            np.empty((2, ldl.entries)),
            np.empty((2, len(ldl.factors.permuted))),
        )
        self._strips = np.empty((_MOST_STRIPS, 2, heights.max(initial=0) + 16))
        self._positions = np.empty(self._strips[:, 0].shape, np.int64)
        slices = (widths * heights**2).cumsum() // _SLICE_PRODUCTS
        self._ends = [*np.flatnonzero(np.diff(slices)).tolist(), len(widths)]

    def factor(self, shifts: np.ndarray) -> None:
        """Of the matrix with these added to its diagonal."""
        ldl, (high, low) = self._ldl, self._values
        high[:], low[:] = np.bincount(ldl.addresses, ldl.values, len(high)), 0.0
        high[self._pivots] = ldl.diagonal[ldl.factors.order]
        low[self._pivots] = shifts[ldl.factors.order]
        begin = 0
        for end in self._ends:
            self._budget.pulse()
            with ldl.team():
                _eliminate(
                    ldl.nodes, self._owner, self._values, self._strips, self._positions, begin, end
                )
            begin = end

    def solve(self, right: np.ndarray, out: np.ndarray) -> None:
        order, x = self._ldl.factors.order, self._work
        x.fill(0.0)
        x[0, : len(order)] = right[order]
        with self._ldl.team():
            _substitute(self._ldl.nodes, self._ldl.factors.parts, self._values, x)
        out[order] = (x[0] + x[1])[: len(order)]


@intrinsic
def _fused(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fma(*values)

    return types.float64(*[types.float64] * 3), build


_fma: Callable[[float, float, float], float] = cast(Any, _fused)  # ab + c, rounded once


@strict
def _sum(a: float, b: float) -> Number:
    high = a + b
    part = high - a
    return high, (a - (high - part)) + (b - part)


@strict
def _less_product(c: Number, a: Number, b: Number) -> Number:
    """c − ab."""
    product = a[0] * b[0]
    rest = _fma(a[0], b[1], _fma(a[1], b[0], _fma(a[0], b[0], -product)))
    high, low = _sum(c[0], -product)
    return _sum(high, low + (c[1] - rest))


@strict
def _quotient(a: Number, b: Number) -> Number:
    first = a[0] / b[0]
    return _sum(first, _less_product(a, (first, 0.0), b)[0] / b[0])


@inlined
def _at(array: np.ndarray, k: int) -> Numbers:
    return shifted(raw(array), k), shifted(raw(array), array.shape[1] + k)


@inlined
def _get(numbers: Numbers, k: int) -> Number:
    return numbers[0][k], numbers[1][k]


@inlined
def _set(numbers: Numbers, k: int, value: Number) -> None:
    numbers[0][k], numbers[1][k] = value


@inner
def _subtract_multiple(size: int, factor: Number, x: Numbers, y: Numbers) -> None:
    for i in range(size):
        _set(y, i, _less_product(_get(y, i), factor, _get(x, i)))


@lean_kernel
def _eliminate(
    nodes: Supernodes,
    owner: np.ndarray,
    values: np.ndarray,
    work: np.ndarray,
    positions: np.ndarray,
    begin: int,
    end: int,
) -> None:
    """Row by row of a panel, its finished columns update the column of that row."""
    for k in range(begin, end):
        width, height = nodes.first[k + 1] - nodes.first[k], _height(nodes, k)
        strips = min(width * (height - width) ** 2 // _STRIP_PRODUCTS, _MOST_STRIPS)
        own = range(0, height if strips < 2 else width)
        _update(nodes, owner, values, _at(work[0], 0), raw(positions), k, own)
        if strips >= 2:
            _update_strip(strips, strips, strips, nodes, owner, values, work, positions, k)


@shared
@inner
def _update_strip(
    strip: int,
    _: int,
    strips: int,
    nodes: Supernodes,
    owner: np.ndarray,
    values: np.ndarray,
    work: np.ndarray,
    positions: np.ndarray,
    k: int,
) -> None:
    """The strips of a triangle have equal areas."""
    height = _height(nodes, k)
    below = height - (nodes.first[k + 1] - nodes.first[k])
    begin = height - int(below * math.sqrt((strips - strip) / strips))
    end = height - int(below * math.sqrt((strips - strip - 1) / strips))
    _update(nodes, owner, values, _at(work[strip], 0), raw(positions[strip]), k, range(begin, end))


@inner
def _update(
    nodes: Supernodes,
    owner: np.ndarray,
    values: np.ndarray,
    total: Numbers,
    positions: Pointer,
    k: int,
    rows: range,
) -> None:
    top, corner, receiver = nodes.row_start[k], nodes.value_start[k], -1
    width, height, everything = (
        nodes.first[k + 1] - nodes.first[k],
        _height(nodes, k),
        _at(values, 0),
    )
    for j in range(rows.start, rows.stop):
        column, size = nodes.rows[top + j], height - j
        if owner[column] != receiver:
            receiver = owner[column]
            _locate(nodes, top + j, size, receiver, shifted(positions, j))
        reach = nodes.row_start[receiver + 1] - nodes.row_start[receiver]
        target = nodes.value_start[receiver] + (column - nodes.first[receiver]) * reach
        for i in range(size):
            _set(total, i, _get(everything, target + positions[j + i]))
        for d in range(min(j, width)):
            source = _at(values, corner + d * height + j)
            high, low = _less_product((0.0, 0.0), _get(source, 0), _get(source, d - j))
            _subtract_multiple(size, (-high, -low), source, total)
        if j < width:
            pivot = _sum(*_get(total, 0))
            _set(total, 0, pivot)
            for i in range(1, size):
                _set(total, i, _quotient(_get(total, i), pivot))
        for i in range(size):
            _set(everything, target + positions[j + i], _get(total, i))


@inlined
def _locate(nodes: Supernodes, first: int, size: int, receiver: int, positions: Pointer) -> None:
    """Where these rows of a panel stand among those of the receiver. Both are sorted."""
    rows, place = shifted(raw(nodes.rows), nodes.row_start[receiver]), 0
    for i in range(size):
        while rows[place] != nodes.rows[first + i]:
            place += 1
        positions[i] = place


@lean_kernel
def _substitute(nodes: Supernodes, parts: Parts, values: np.ndarray, vector: np.ndarray) -> None:
    x, count, n = _at(vector, 0), len(parts.start) - 1, nodes.first[-1]
    if count < 0:
        _forward(nodes, raw(nodes.rows), range(len(nodes.first) - 1), values, x)
        _backward(nodes, range(len(nodes.first) - 1), values, x)
        return
    _sweep_part(count, count, True, nodes, parts, values, x)
    for slot, row in enumerate(parts.slot_rows):
        _set(x, row, _less_product(_get(x, row), (-1.0, 0.0), _get(x, n + slot)))
    for k in parts.top:
        _forward(nodes, raw(nodes.rows), range(k, k + 1), values, x)
    for k in parts.top[::-1]:
        _backward(nodes, range(k, k + 1), values, x)
    _sweep_part(count, count, False, nodes, parts, values, x)


@shared
@inner
def _sweep_part(
    part: int,
    _: int,
    forward: bool,
    nodes: Supernodes,
    parts: Parts,
    values: np.ndarray,
    x: Numbers,
) -> None:
    for r in range(parts.start[part], parts.start[part + 1]):
        run = range(parts.runs[r, 0], parts.runs[r, 1])
        if forward:
            _forward(nodes, raw(parts.rows), run, values, x)
        else:
            _backward(nodes, run, values, x)


@inner
def _forward(
    nodes: Supernodes, all_rows: Pointer, run: range, values: np.ndarray, x: Numbers
) -> None:
    for k in range(run.start, run.stop):
        rows, height = shifted(all_rows, nodes.row_start[k]), _height(nodes, k)
        for j in range(nodes.first[k + 1] - nodes.first[k]):
            column, known = _at(values, nodes.value_start[k] + j * height), _get(x, rows[j])
            for i in range(j + 1, height):
                _set(x, rows[i], _less_product(_get(x, rows[i]), known, _get(column, i)))
            _set(x, rows[j], _quotient(known, _get(column, j)))


@inner
def _backward(nodes: Supernodes, run: range, values: np.ndarray, x: Numbers) -> None:
    for k in range(run.stop - 1, run.start - 1, -1):
        rows, height = shifted(raw(nodes.rows), nodes.row_start[k]), _height(nodes, k)
        for j in range(nodes.first[k + 1] - nodes.first[k] - 1, -1, -1):
            column, total = _at(values, nodes.value_start[k] + j * height), _get(x, rows[j])
            for i in range(j + 1, height):
                total = _less_product(total, _get(x, rows[i]), _get(column, i))
            _set(x, rows[j], total)


@inlined
def _height(nodes: Supernodes, k: int) -> int:
    return nodes.row_start[k + 1] - nodes.row_start[k]
