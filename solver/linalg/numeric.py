"""The numbers of a supernodal LDLᵀ, without pivoting, for a quasi-definite matrix."""

from typing import NamedTuple

import numpy as np

from ..runtime.atomic import read
from ..runtime.compiled import Pointer, inlined, inner, lean_kernel, raw, shifted
from ..runtime.team import pieces_of, shared, wait_for_zero
from . import long_vectors
from .blas import PLAIN, TRANSPOSED, gemm
from .symbolic import MAX_WIDTH, Supernodes, Updates
from .vectors import add_multiple, clear, set_multiple

BATCH_WIDTH = 64
# A pivot under the first share of its terms is rounding noise, and gets the second.
_NOISE, _NOISE_REPLACEMENT = 1e-15, 1e-12
_OPPOSITE = 1e-13  # a pivot of the other sign is believed from this share on
_LEAF_WIDTH = 4  # a panel's columns are eliminated by plain loops in groups of this many
_LOOP_PRODUCTS = 150  # an update with fewer products is not worth a call to BLAS
_BLAS_SPEEDUP = 12  # products that BLAS does in the time of one scattered product
_NONE_PENDING = np.empty(0, np.int64)


class Numbers(NamedTuple):
    """All but `values` and `owed` are in elimination order."""

    values: np.ndarray
    pivots: np.ndarray
    signs: np.ndarray  # the sign that each pivot has in exact arithmetic
    gross: np.ndarray  # the sum of the sizes of the terms of each pivot: its rounding scale
    relative: np.ndarray  # the share of `gross` that is added to each pivot
    owed: np.ndarray  # for each row of a panel, what its update will add to `gross`
    breakdown: np.ndarray  # one flag: a pivot that should be positive had to be replaced
    indefinite: bool  # whether a pivot with digits of its own may have the other sign


class Scratch(NamedTuple):
    where: np.ndarray  # a row's position in the supernode at hand
    positions: np.ndarray
    scaled: np.ndarray  # MAX_WIDTH²
    product: np.ndarray  # the largest panel
    batch: np.ndarray  # BATCH_WIDTH columns of the greatest height
    batch_pivots: np.ndarray
    pending: np.ndarray  # among threads, whether each supernode is still to be factored


@lean_kernel
def load(
    nodes: Supernodes,
    numbers: Numbers,
    order: np.ndarray,
    diagonal: np.ndarray,
    addresses: np.ndarray,
    entries: np.ndarray,
    repeats: bool,
) -> None:
    """Put the matrix where its factor will be. With `repeats`, entries may share an address."""
    values, size, count = raw(numbers.values), len(entries), len(nodes.first) - 1
    long_vectors.clear(len(numbers.values), values)
    _load_entries(size, 1 if repeats else pieces_of(size), raw(addresses), raw(entries), values)
    _load_diagonal(count, pieces_of(count), nodes, numbers, order, diagonal)


@shared
@inlined
def _load_entries(
    begin: int, end: int, addresses: Pointer, entries: Pointer, values: Pointer
) -> None:
    for k in range(begin, end):
        values[addresses[k]] += entries[k]


@shared
@inlined
def _load_diagonal(
    begin: int,
    end: int,
    nodes: Supernodes,
    numbers: Numbers,
    order: np.ndarray,
    diagonal: np.ndarray,
) -> None:
    values = raw(numbers.values)
    for k in range(begin, end):
        place, height = nodes.value_start[k], nodes.row_start[k + 1] - nodes.row_start[k]
        for column in range(nodes.first[k], nodes.first[k + 1]):
            values[place] = raw(diagonal)[raw(order)[column]]
            raw(numbers.gross)[column] = abs(values[place])
            place += height + 1


@lean_kernel
def eliminate(
    nodes: Supernodes, updates: Updates, numbers: Numbers, scratch: Scratch, begin: int, end: int
) -> None:
    """Factor the supernodes from `begin` to `end`."""
    start = raw(updates.start)
    for k in range(begin, end):
        if start[k] < start[k + 1]:
            _receive_updates(nodes, updates, numbers, scratch, k, start[k], start[k + 1])
        _finish(nodes, updates, numbers, scratch, k)


@inlined
def _finish(
    nodes: Supernodes, updates: Updates, numbers: Numbers, scratch: Scratch, k: int
) -> None:
    first, top, short_start = raw(nodes.first), raw(nodes.row_start)[k], raw(updates.short_start)
    width, height = first[k + 1] - first[k], raw(nodes.row_start)[k + 1] - top
    panel = shifted(raw(numbers.values), raw(nodes.value_start)[k])
    if height == 1 or short_start[k] < short_start[k + 1]:
        targets = shifted(raw(updates.short_targets), short_start[k])
        _eliminate_short(numbers, panel, shifted(raw(nodes.rows), top), height, targets)
    else:
        gross = shifted(raw(numbers.owed), top)
        _eliminate_panel(numbers, scratch, panel, gross, first[k], width, height)


@inlined
def _safe_pivot(numbers: Numbers, column: int, computed: float, gross: float) -> float:
    sign = raw(numbers.signs)[column]
    computed += sign * raw(numbers.relative)[column] * gross
    is_opposite = numbers.indefinite and -sign * computed > _OPPOSITE * gross
    if not (sign * computed > _NOISE * gross or is_opposite):
        computed = sign * (max(_NOISE_REPLACEMENT * gross, abs(computed)) + 1e-100)
        if sign > 0:
            raw(numbers.breakdown)[0] = 1.0
    raw(numbers.pivots)[column], raw(numbers.gross)[column] = computed, gross
    return computed


@inlined
def _eliminate_short(
    numbers: Numbers, column: Pointer, rows: Pointer, height: int, targets: Pointer
) -> None:
    values, gross, count = raw(numbers.values), raw(numbers.gross), 0
    inverse = 1.0 / _safe_pivot(numbers, rows[0], column[0], gross[rows[0]])
    for j in range(1, height):
        factor = column[j] * inverse
        gross[rows[j]] += abs(factor * column[j])
        for i in range(j, height):
            values[targets[count]] -= factor * column[i]
            count += 1
        column[j] = factor


@inner
def _eliminate_panel(
    numbers: Numbers,
    scratch: Scratch,
    panel: Pointer,
    gross: Pointer,
    first: int,
    width: int,
    height: int,
) -> None:
    """Recursive halving, unrolled: a finished group of 2ᵏ leaves updates the next such group."""
    pivots = shifted(raw(numbers.pivots), first)
    clear(height, gross)
    set_multiple(width, 1.0, shifted(raw(numbers.gross), first), gross)
    for begin in range(0, width, _LEAF_WIDTH):
        end = min(begin + _LEAF_WIDTH, width)
        for j in range(begin, end):
            column, size = shifted(panel, j * height + j), height - j
            for earlier in range(begin, j):
                other = shifted(panel, earlier * height + j)
                add_multiple(size, -other[0] * pivots[earlier], other, column)
            inverse = 1.0 / _safe_pivot(numbers, first + j, column[0], gross[j])
            for i in range(1, size):
                entry = column[i]
                column[i] = entry * inverse
                gross[j + i] += abs(entry * entry * inverse)
        if end < width:
            group = end & -end
            source = shifted(panel, (end - group) * height + end)
            _subtract_product(
                source, height, shifted(pivots, end - group), group,
                height - end, min(group, width - end),
                shifted(panel, end * height + end), height, 1.0, raw(scratch.scaled),
            )  # fmt: skip


@inner
def _subtract_product(
    source: Pointer,
    stride: int,
    pivots: Pointer,
    depth: int,
    height: int,
    span: int,
    target: Pointer,
    target_stride: int,
    keep: float,
    scaled: Pointer,
) -> None:
    """target = keep · target − L D L₁ᵀ; L is height × depth, and L₁ is its first `span` rows."""
    for j in range(depth):
        set_multiple(span, pivots[j], shifted(source, j * stride), shifted(scaled, j * span))
    gemm((PLAIN, TRANSPOSED, height, span, depth, -1.0, source, stride, scaled, span,
          keep, target, target_stride))  # fmt: skip


@inner
def _receive_updates(
    nodes: Supernodes,
    updates: Updates,
    numbers: Numbers,
    scratch: Scratch,
    k: int,
    begin: int,
    end: int,
) -> None:
    """Subtract from supernode k what earlier ones owe it, each by the cheapest means."""
    first, row_start = raw(nodes.first), raw(nodes.row_start)
    where, positions = raw(scratch.where), raw(scratch.positions)
    width, height = first[k + 1] - first[k], row_start[k + 1] - row_start[k]
    panel, batched = shifted(raw(numbers.values), raw(nodes.value_start)[k]), 0
    for i in range(height):
        where[raw(nodes.rows)[row_start[k] + i]] = i
    for u in range(begin, end):
        other, offset, span = updates.source[u], updates.offset[u], updates.span[u]
        if len(scratch.pending) and read(raw(scratch.pending), other):
            wait_for_zero(shifted(raw(scratch.pending), other))
        depth, stride = first[other + 1] - first[other], row_start[other + 1] - row_start[other]
        source = shifted(raw(numbers.values), raw(nodes.value_start)[other] + offset)
        pivots, size = shifted(raw(numbers.pivots), first[other]), stride - offset
        for i in range(size):
            positions[i] = where[raw(nodes.rows)[row_start[other] + offset + i]]
        owed = shifted(raw(numbers.owed), row_start[other] + offset)
        for j in range(span):
            raw(numbers.gross)[first[k] + positions[j]] += owed[j]
        scattered = span * (size - span // 2)
        if (
            depth <= 8
            and depth * (width * height // _BLAS_SPEEDUP + size + height // 4) < scattered
        ):
            if batched + depth > BATCH_WIDTH:
                batched = _flush(scratch, batched, panel, width, height)
            _add_to_batch(scratch, batched, source, stride, pivots, depth, size, height)
            batched += depth
        elif depth == 1 or depth * scattered < _LOOP_PRODUCTS:
            _update_by_loops(source, stride, pivots, depth, size, span, positions, panel, height)
        else:
            _update_by_blas(scratch, source, stride, pivots, depth, size, span, panel, height)
    if batched:
        _flush(scratch, batched, panel, width, height)


@inlined
def _update_by_loops(
    source: Pointer,
    stride: int,
    pivots: Pointer,
    depth: int,
    size: int,
    span: int,
    positions: Pointer,
    panel: Pointer,
    height: int,
) -> None:
    for d in range(depth):
        column = shifted(source, d * stride)
        for j in range(span):
            factor, target = column[j] * pivots[d], shifted(panel, positions[j] * height)
            for i in range(j, size):
                target[positions[i]] -= factor * column[i]


@inlined
def _update_by_blas(
    scratch: Scratch,
    source: Pointer,
    stride: int,
    pivots: Pointer,
    depth: int,
    size: int,
    span: int,
    panel: Pointer,
    height: int,
) -> None:
    positions, product, scaled = raw(scratch.positions), raw(scratch.product), raw(scratch.scaled)
    if positions[size - 1] - positions[0] == size - 1:
        corner = shifted(panel, positions[0] * (height + 1))
        _subtract_product(source, stride, pivots, depth, size, span, corner, height, 1.0, scaled)
        return
    _subtract_product(source, stride, pivots, depth, size, span, product, size, 0.0, scaled)
    for j in range(span):
        target, column = shifted(panel, positions[j] * height), shifted(product, j * size)
        for i in range(j, size):
            target[positions[i]] += column[i]


@inlined
def _add_to_batch(
    scratch: Scratch,
    batched: int,
    source: Pointer,
    stride: int,
    pivots: Pointer,
    depth: int,
    size: int,
    height: int,
) -> None:
    """Spread thin sources over the receiver's rows, so that many share one call to BLAS."""
    for d in range(depth):
        column = shifted(raw(scratch.batch), (batched + d) * height)
        clear(height, column)
        for i in range(size):
            column[raw(scratch.positions)[i]] = source[d * stride + i]
        raw(scratch.batch_pivots)[batched + d] = pivots[d]


@inlined
def _flush(scratch: Scratch, batched: int, panel: Pointer, width: int, height: int) -> int:
    _subtract_product(
        raw(scratch.batch), height, raw(scratch.batch_pivots), batched,
        height, width, panel, height, 1.0, raw(scratch.scaled),
    )  # fmt: skip
    return 0


@lean_kernel
def _tallest(row_start: np.ndarray) -> int:
    height = 0
    for k in range(1, len(row_start)):
        height = max(height, row_start[k] - row_start[k - 1])
    return height


def scratch_for(nodes: Supernodes, slots: int = 0) -> Scratch:
    n = int(nodes.first[-1]) + slots
    tallest = _tallest(nodes.row_start)
    widest = min(MAX_WIDTH, tallest)
    return Scratch(
        np.empty(n, np.int32),
        np.empty(tallest, np.int32),
        np.empty(widest * max(widest, BATCH_WIDTH)),
        np.empty(widest * tallest),
        np.empty(BATCH_WIDTH * tallest),
        np.empty(BATCH_WIDTH),
        _NONE_PENDING,
    )
