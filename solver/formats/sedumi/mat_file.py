"""MATLAB's .mat files of versions 5 to 7.

SciPy reads them, but trusts the sizes and types that they declare. So it gets only the wanted
variables, inflated within the limit and checked against the bytes that are there.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Collection, Iterator
from typing import Any

from ...errors import InputError, LimitError
from ...validation import Limits

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {*range(1, 8), 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _TEXT, _SPARSE = 1, 2, 4, 5
_COMPLEX = 0x800
_DEEPEST = 4

Element = tuple[int, memoryview]  # its type and its content


def is_mat_file(data: bytes) -> bool:
    return data[124:_HEADER] in (b"\x00\x01IM", b"\x01\x00MI") and b"\x00" not in data[:4]


def load_variables(data: bytes, wanted: Collection[str], limits: Limits) -> dict[str, Any]:
    """Every variable's name, with its value if it is wanted."""
    from scipy.io import loadmat  # slow to import

    order, names, kept = "<" if data[126:127] == b"I" else ">", [], [data[:_HEADER]]
    try:
        for content in _variables(memoryview(data)[_HEADER:], order, limits.max_bytes):
            parts = _elements(content, order)
            names.append(bytes([next(parts) for _ in range(3)][2][1]).decode("latin-1"))
            if names[-1] in wanted:
                _check(content, order, _DEEPEST)
                kept += struct.pack(order + "II", _MATRIX, len(content)), bytes(content)
        with warnings.catch_warnings(action="ignore"):
            values = loadmat(io.BytesIO(b"".join(kept)), spmatrix=False)
    except InputError:
        raise
    except Exception as error:  # SciPy has no one class for a damaged file
        raise InputError(f"the .mat file is damaged or cut short: {error}") from None
    return {name: values.get(name) for name in names}


def _variables(body: memoryview, order: str, limit: int) -> Iterator[memoryview]:
    room = limit
    for kind, content in _elements(body, order):
        if kind == _COMPRESSED:
            stream = zlib.decompressobj()
            inflated = stream.decompress(content, room + 1)
            if (room := room - len(inflated)) < 0:
                raise LimitError(f"the input unpacks to more than the limit of {limit:,} bytes")
            kind, content = next(_elements(memoryview(inflated), order))
        if kind != _MATRIX:
            raise ValueError("a variable is not an array")
        yield content


def _elements(body: memoryview, order: str) -> Iterator[Element]:
    at = 0
    while at < len(body):
        kind, size = struct.unpack_from(order + "II", body, at)
        if kind >> 16:  # a small element shares its 8 bytes with its tag
            kind, size, start, end = kind & 0xFFFF, kind >> 16, at + 4, at + 8
        else:
            start, end = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(len(body), end):
            raise ValueError("an element runs past its end")
        yield kind, body[start : start + size]
        at = end


def _check(content: memoryview, order: str, depth: int) -> None:
    """An array has just the parts that its class and its shape call for."""
    if not content:
        return
    (_, flags), (_, sides), _, *parts = elements = list(_elements(content, order))
    bits, shape = struct.unpack(order + "II", flags)[0], struct.iter_unpack(order + "I", sides)
    kind, count = bits & 0xFF, math.prod(side for (side,) in list(shape)[:32])
    leading, arrays = (3 if kind == _SPARSE else 1) + bool(bits & _COMPLEX), 0
    if kind == _CELL:
        leading, arrays = 0, count
    elif kind == _STRUCT:
        leading, arrays = (
            2,
            count * (len(parts[1][1]) // struct.unpack(order + "I", parts[0][1])[0]),
        )
    elif not _TEXT <= kind <= 15:
        raise InputError("the .mat file holds an object where numbers are expected")
    fits = kind == _SPARSE or count <= len(content)
    is_data = all(each in _DATA_TYPES for each, _ in elements[: 3 + leading])
    if not (fits and is_data and depth and len(sides) >= 8 and len(parts) == leading + arrays):
        raise ValueError("an array is not as its header declares")
    for each, part in parts[leading:]:
        if each != _MATRIX:
            raise ValueError("a field is not an array")
        _check(part, order, depth - 1)
