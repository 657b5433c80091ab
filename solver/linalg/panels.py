"""Products of a dense matrix with sparse ones, on a panel of its rows that stays in the cache.

A panel holds `HEIGHT` rows, column after column. One such column fits the vector registers.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..runtime.compiled import Pointer, inlined, inner, raw, shifted
from .sparse import Csc
from .vectors import clear, set_multiple

HEIGHT = 32
_LINE = 64  # bytes in a cache line


def empty_panel(columns: int) -> np.ndarray:
    space = np.zeros(columns * HEIGHT + _LINE // 8)
    return space[-space.ctypes.data % _LINE // 8 :][: columns * HEIGHT]


@intrinsic
def _subtract_columns(
    typing_context: Any, count: Any, columns: Any, weights: Any, panel: Any, out: Any
) -> Any:
    """out −= Σ weights[k] · column columns[k] of the panel. Numba would spill the sum."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count, columns, weights, panel, out = values
        column = ir.VectorType(ir.DoubleType(), HEIGHT)
        panel, out = (builder.bitcast(each, column.as_pointer()) for each in (panel, out))
        total, lane = cgutils.alloca_once_value(builder, builder.load(out, align=8)), ir.IntType(32)
        with cgutils.for_range(builder, count) as loop:
            index, weight = (builder.load(builder.gep(p, [loop.index])) for p in (columns, weights))
            first = builder.insert_element(column(None), weight, lane(0))
            spread = builder.shuffle_vector(first, first, ir.VectorType(lane, HEIGHT)(None))
            source = builder.load(builder.gep(panel, [index]), align=8)
            term = builder.fmul(spread, source, flags=("contract",))
            builder.store(builder.fsub(builder.load(total), term, flags=("contract",)), total)
        builder.store(builder.load(total), out, align=8)

    return types.none(types.int64, columns, weights, panel, out), build


_subtract: Callable[[int, Pointer, Pointer, Pointer, Pointer], None] = cast(Any, _subtract_columns)


@inlined
def subtract_product(panel: Pointer, matrix: Csc, j: int, out: Pointer) -> None:
    """The column `out` loses the panel times column j of the matrix."""
    first, end = raw(matrix.starts)[j], raw(matrix.starts)[j + 1]
    rows, values = shifted(raw(matrix.rows), first), shifted(raw(matrix.values), first)
    _subtract(end - first, rows, values, panel, out)


@inner
def negated_product(panel: Pointer, matrix: Csc, out: Pointer) -> None:
    for j in range(len(matrix.starts) - 1):
        clear(HEIGHT, shifted(out, j * HEIGHT))
        subtract_product(panel, matrix, j, shifted(out, j * HEIGHT))


@inner
def divide(panel: Pointer, lower: Csc, upper: Csc, pivots: np.ndarray) -> None:
    """Multiply the panel by (LDLᵀ)⁻¹. `lower` is L without its unit diagonal, and `upper` Lᵀ."""
    for j in range(len(pivots)):
        subtract_product(panel, upper, j, shifted(panel, j * HEIGHT))
    for j in range(len(pivots) - 1, -1, -1):
        own = shifted(panel, j * HEIGHT)
        set_multiple(HEIGHT, 1 / pivots[j], own, own)
        subtract_product(panel, lower, j, own)
