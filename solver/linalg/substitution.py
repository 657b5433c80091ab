"""Solve with the factors L and D."""

from typing import NamedTuple

import numpy as np

from ..runtime.compiled import Pointer, inlined, inner, raw, shifted, vector_inner
from ..runtime.team import shared
from .blas import LOWER, PLAIN, TRANSPOSED, UNIT, gemv, trsv
from .long_vectors import gather
from .parts import Parts
from .symbolic import Supernodes
from .vectors import add_multiple, clear, dot

_BLAS_ENTRIES = 30_000  # a smaller panel is not worth the calls
_STRIP_ENTRIES, MOST_STRIPS = 6000, 8  # threads share a panel of the top by strips of columns


class Factors(NamedTuple):
    nodes: Supernodes
    order: np.ndarray
    values: np.ndarray
    pivots: np.ndarray
    permuted: np.ndarray  # scratch, with the parts' slots
    gathered: np.ndarray  # scratch: a row as long as any panel for each part or strip
    parts: Parts


@inner
def substitute(factors: Factors, right: Pointer, out: Pointer) -> None:
    """out = (LDLᵀ)⁻¹ right, both in the matrix's own numbering."""
    if len(factors.parts.start):
        _substitute_by_parts(factors, right, out)
        return
    nodes, x, order = factors.nodes, raw(factors.permuted), raw(factors.order)
    every = range(len(nodes.first) - 1)
    for i in range(len(factors.order)):
        x[i] = right[order[i]]
    _forward(nodes, raw(nodes.rows), every, raw(factors.values), x, raw(factors.gathered))
    for i in range(len(factors.order)):
        x[i] /= raw(factors.pivots)[i]
    _backward(nodes, every, raw(factors.values), x, raw(factors.gathered))
    for i in range(len(factors.order)):
        out[order[i]] = x[i]


@inner
def _substitute_by_parts(factors: Factors, right: Pointer, out: Pointer) -> None:
    parts, first, x = factors.parts, raw(factors.nodes.first), raw(factors.permuted)
    n, count = len(factors.order), len(parts.start) - 1
    clear(len(parts.slot_rows), shifted(x, n))
    _forward_part(count, count, factors, right)
    for k in parts.top:
        for i in range(first[k], first[k + 1]):
            x[i] = right[raw(factors.order)[i]]
    for slot in range(len(parts.slot_rows)):
        x[parts.slot_rows[slot]] += x[n + slot]
    for k in parts.top:
        _forward_top(factors, k)
    for t in range(len(parts.top) - 1, -1, -1):
        _backward_top(factors, parts.top[t])
    _backward_part(count, count, factors)
    gather(factors.permuted, parts.places, out)


@shared
@inner
def _forward_part(part: int, _: int, factors: Factors, right: Pointer) -> None:
    nodes, parts, x = factors.nodes, factors.parts, raw(factors.permuted)
    local = raw(factors.gathered[part])
    for r in range(parts.start[part], parts.start[part + 1]):
        run = range(parts.runs[r, 0], parts.runs[r, 1])
        for i in range(nodes.first[run.start], nodes.first[run.stop]):
            x[i] = right[raw(factors.order)[i]]
        _forward(nodes, raw(parts.rows), run, raw(factors.values), x, local)


@shared
@inner
def _backward_part(part: int, _: int, factors: Factors) -> None:
    nodes, parts, x = factors.nodes, factors.parts, raw(factors.permuted)
    for r in range(parts.start[part], parts.start[part + 1]):
        run = range(parts.runs[r, 0], parts.runs[r, 1])
        for i in range(nodes.first[run.start], nodes.first[run.stop]):
            x[i] /= raw(factors.pivots)[i]
        _backward(nodes, run, raw(factors.values), x, raw(factors.gathered[part]))


@inlined
def _shape(factors: Factors, k: int) -> tuple[Pointer, int, int, int]:
    """A supernode's panel, its width and height, and the number of its strips."""
    nodes = factors.nodes
    width, height = nodes.first[k + 1] - nodes.first[k], nodes.row_start[k + 1] - nodes.row_start[k]
    strips = min(width * (height - width) // _STRIP_ENTRIES, width // 8, MOST_STRIPS) // 2 * 2
    return shifted(raw(factors.values), nodes.value_start[k]), width, height, strips


@inner
def _forward_top(factors: Factors, k: int) -> None:
    nodes, x, total = factors.nodes, raw(factors.permuted), raw(factors.gathered)
    panel, width, height, strips = _shape(factors, k)
    if not strips:
        _forward(nodes, raw(nodes.rows), range(k, k + 1), raw(factors.values), x, total)
        return
    own, rows = shifted(x, nodes.first[k]), shifted(raw(nodes.rows), nodes.row_start[k] + width)
    trsv((LOWER, PLAIN, UNIT, width, panel, height, own, 1))
    _forward_strip(strips, strips, strips, panel, width, height, own, factors.gathered)
    for strip in range(1, strips):
        add_multiple(height - width, 1.0, raw(factors.gathered[strip]), total)
    for i in range(height - width):
        x[rows[i]] -= total[i]


@shared
@inlined
def _forward_strip(
    strip: int,
    _: int,
    strips: int,
    panel: Pointer,
    width: int,
    height: int,
    own: Pointer,
    out: np.ndarray,
) -> None:
    begin, end = strip * width // strips, (strip + 1) * width // strips
    gemv((PLAIN, height - width, end - begin, 1.0, shifted(panel, begin * height + width), height,
          shifted(own, begin), 1, 0.0, raw(out[strip]), 1))  # fmt: skip


@inner
def _backward_top(factors: Factors, k: int) -> None:
    nodes, x, local = factors.nodes, raw(factors.permuted), raw(factors.gathered)
    panel, width, height, strips = _shape(factors, k)
    for i in range(nodes.first[k], nodes.first[k + 1]):
        x[i] /= raw(factors.pivots)[i]
    if not strips:
        _backward(nodes, range(k, k + 1), raw(factors.values), x, local)
        return
    own, rows = shifted(x, nodes.first[k]), shifted(raw(nodes.rows), nodes.row_start[k] + width)
    for i in range(height - width):
        local[i] = x[rows[i]]
    _backward_strip(width, strips, shifted(panel, width), height - width, height, local, own)
    trsv((LOWER, TRANSPOSED, UNIT, width, panel, height, own, 1))


@shared
@inlined
def _backward_strip(
    begin: int, end: int, below: Pointer, size: int, stride: int, known: Pointer, own: Pointer
) -> None:
    gemv((TRANSPOSED, size, end - begin, -1.0, shifted(below, begin * stride), stride,
          known, 1, 1.0, shifted(own, begin), 1))  # fmt: skip


@inner
def _forward(
    nodes: Supernodes, all_rows: Pointer, run: range, values: Pointer, x: Pointer, local: Pointer
) -> None:
    first, row_start = raw(nodes.first), raw(nodes.row_start)
    for k in range(run.start, run.stop):
        width, height = first[k + 1] - first[k], row_start[k + 1] - row_start[k]
        panel = shifted(values, raw(nodes.value_start)[k])
        rows = shifted(all_rows, row_start[k])
        if width == 1:
            known = x[first[k]]
            for i in range(1, height):
                x[rows[i]] -= known * panel[i]
            continue
        for i in range(height):
            local[i] = x[rows[i]]
        if width * height < _BLAS_ENTRIES:
            for j in range(0, width - 3, 4):
                _forward_four(shifted(panel, j * height + j), height, height - j, shifted(local, j))
            for j in range(width - width % 4, width):
                column = shifted(panel, j * height + j + 1)
                add_multiple(height - j - 1, -local[j], column, shifted(local, j + 1))
        else:
            trsv((LOWER, PLAIN, UNIT, width, panel, height, local, 1))
            gemv((PLAIN, height - width, width, -1.0, shifted(panel, width), height,
                  local, 1, 1.0, shifted(local, width), 1))  # fmt: skip
        for i in range(height):
            x[rows[i]] = local[i]


@inner
def _backward(nodes: Supernodes, run: range, values: Pointer, x: Pointer, local: Pointer) -> None:
    first, row_start = raw(nodes.first), raw(nodes.row_start)
    for k in range(run.stop - 1, run.start - 1, -1):
        width, height = first[k + 1] - first[k], row_start[k + 1] - row_start[k]
        panel = shifted(values, raw(nodes.value_start)[k])
        rows = shifted(raw(nodes.rows), row_start[k])
        if width == 1:
            total = x[first[k]]
            for i in range(height - 1, 0, -1):
                total -= panel[i] * x[rows[i]]
            x[first[k]] = total
            continue
        for i in range(height):
            local[i] = x[rows[i]]
        if width * height < _BLAS_ENTRIES:
            for j in range(width - 1, width - width % 4 - 1, -1):
                column = shifted(panel, j * height + j + 1)
                local[j] -= dot(height - j - 1, column, shifted(local, j + 1))
            for j in range(width - width % 4 - 4, -1, -4):
                _backward_four(
                    shifted(panel, j * height + j), height, height - j, shifted(local, j)
                )
        else:
            gemv((TRANSPOSED, height - width, width, -1.0, shifted(panel, width), height,
                  shifted(local, width), 1, 1.0, local, 1))  # fmt: skip
            trsv((LOWER, TRANSPOSED, UNIT, width, panel, height, local, 1))
        for j in range(width):
            x[rows[j]] = local[j]


@inner
def _forward_four(a: Pointer, stride: int, size: int, x: Pointer) -> None:
    """With four columns at once, from the diagonal entry `a` down."""
    b, c, d = shifted(a, stride), shifted(a, 2 * stride), shifted(a, 3 * stride)
    p = x[0]
    x[1] = q = x[1] - a[1] * p
    x[2] = r = x[2] - a[2] * p - b[2] * q
    x[3] = s = x[3] - a[3] * p - b[3] * q - c[3] * r
    for i in range(4, size):
        x[i] = x[i] - a[i] * p - b[i] * q - c[i] * r - d[i] * s


@vector_inner
def _backward_four(a: Pointer, stride: int, size: int, x: Pointer) -> None:
    b, c, d = shifted(a, stride), shifted(a, 2 * stride), shifted(a, 3 * stride)
    p = q = r = s = 0.0
    for i in range(4, size):
        p += a[i] * x[i]
        q += b[i] * x[i]
        r += c[i] * x[i]
        s += d[i] * x[i]
    x[3] -= s
    x[2] -= r + c[3] * x[3]
    x[1] -= q + b[2] * x[2] + b[3] * x[3]
    x[0] -= p + a[1] * x[1] + a[2] * x[2] + a[3] * x[3]
