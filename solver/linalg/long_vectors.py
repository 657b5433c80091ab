"""The loops of `vectors`, shared among threads where they are long."""

import numpy as np

from ..runtime.compiled import Pointer, inlined, inner, lean_kernel, raw, shifted
from ..runtime.team import pieces_of, shared
from . import vectors


@shared
@inlined
def _dot(begin: int, end: int, x: Pointer, y: Pointer) -> float:
    return vectors.dot(end - begin, shifted(x, begin), shifted(y, begin))


@shared
@inlined
def _add_multiple(begin: int, end: int, factor: float, x: Pointer, y: Pointer) -> None:
    vectors.add_multiple(end - begin, factor, shifted(x, begin), shifted(y, begin))


@shared
@inlined
def _set_multiple(begin: int, end: int, factor: float, x: Pointer, y: Pointer) -> None:
    vectors.set_multiple(end - begin, factor, shifted(x, begin), shifted(y, begin))


@shared
@inlined
def _clear(begin: int, end: int, x: Pointer) -> None:
    vectors.clear(end - begin, shifted(x, begin))


@shared
@inlined
def _gather(begin: int, end: int, x: Pointer, places: Pointer, out: Pointer) -> None:
    for i in range(begin, end):
        out[i] = x[places[i]]


@inner
def dot(size: int, x: Pointer, y: Pointer) -> float:
    return _dot(size, pieces_of(size), x, y)


@inner
def add_multiple(size: int, factor: float, x: Pointer, y: Pointer) -> None:
    _add_multiple(size, pieces_of(size), factor, x, y)


@inner
def set_multiple(size: int, factor: float, x: Pointer, y: Pointer) -> None:
    _set_multiple(size, pieces_of(size), factor, x, y)


@inner
def clear(size: int, x: Pointer) -> None:
    _clear(size, pieces_of(size), x)


@inner
def gather(x: np.ndarray, places: np.ndarray, out: Pointer) -> None:
    _gather(len(places), pieces_of(len(places)), raw(x), raw(places), out)


@lean_kernel
def take(x: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    gather(x, places, raw(out))
