"""A JSON document whose long lists of numbers follow it as raw arrays. See docs/api.md.

    "DIKA" | version: u32 | header's length: u64 | header: JSON | arrays

All is little-endian. The header is {"document": …, "arrays": [{"path", "type", "shape"}, …]}, and
the document has null at each path. Each array begins at the next multiple of 8 bytes.
"""

import math
import struct
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import orjson

from ...errors import InputError
from ...fields import choice, record, sequence, shown, whole

MEDIA_TYPE = "application/vnd.dikin.arrays"

_MAGIC, _VERSION = b"DIKA", 1
_PREFIX = struct.Struct("<4sIQ")
_TYPES = {"float64": "<f8", "float32": "<f4", "int64": "<i8", "int32": "<i4"}
_ENTRY = ("path", "type", "shape")
# The fields of a conic problem and of an answer that may be long. Their readers take arrays.
_NUMERIC = frozenset(("c", "b", "A", "P", "rows", "cols", "values", "x", "s", "z"))
_LONG = 1024  # numbers

Path = list[str | int]


def is_array_form(data: bytes) -> bool:
    return data.startswith(_MAGIC)


def read_array_form(data: bytes, parse: Callable[[bytes], Any]) -> Any:
    """The whole document. Its arrays are views of `data`."""
    if len(data) < _PREFIX.size:
        raise InputError("the array form is cut short: it ends within its first 16 bytes")
    _, version, length = _PREFIX.unpack_from(data)
    if version != _VERSION:
        raise InputError(f"the array form has version {version}; this release reads {_VERSION}")
    if (end := _PREFIX.size + length) > len(data):
        raise InputError(f"the array form is cut short: its header needs {length:,} bytes")
    parts = ("document", "arrays")
    header = record(parse(_utf8(data[_PREFIX.size : end])), "the header", parts, parts)
    for k, entry in enumerate(sequence(header["arrays"], "arrays")):
        place = f"arrays[{k}]"
        record(entry, place, _ENTRY, _ENTRY)
        dtype = np.dtype(_TYPES[choice(entry["type"], f"{place}.type", _TYPES)])
        sides = sequence(entry["shape"], f"{place}.shape")
        if len(sides) not in (1, 2):
            raise InputError(f"{place}.shape: expected [length] or [rows, columns]")
        # Rows without columns would take no bytes here, and any amount of memory later.
        shape = [whole(side, f"{place}.shape", len(sides) - 1) for side in sides]
        start = end + -end % 8
        end = start + math.prod(shape) * dtype.itemsize
        if end > len(data):
            raise InputError(
                f"{place}: is cut short: it ends at byte {end:,}, but the body has {len(data):,}"
            )
        array = np.frombuffer(data, dtype, math.prod(shape), start).reshape(shape)
        _put(array, header["document"], sequence(entry["path"], f"{place}.path"), place)
    if len(data) > end + -end % 8:
        raise InputError(f"the array form has {len(data) - end:,} bytes after its last array")
    return header["document"]


def _utf8(data: bytes) -> bytes:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        raise InputError(f"byte {_PREFIX.size + error.start}: the header is not UTF-8") from None
    return data


def _put(array: np.ndarray, document: Any, path: Any, place: str) -> None:
    parent, value, is_conic = None, document, True
    for step in path:
        if type(value) is dict and type(step) is str and step in value:
            is_conic &= value.get("kind") in (None, "conic")
        elif not (type(value) is list and type(step) is int and 0 <= step < len(value)):
            raise InputError(f"{place}.path: the document has no {shown(step)} there")
        parent, value = value, value[step]
    if parent is None or value is not None:
        raise InputError(f"{place}.path: must lead to a null in the document, not {shown(value)}")
    parent[path[-1]] = array if is_conic and path[-1] in _NUMERIC else array.tolist()


def to_array_form(text: bytes) -> bytes | None:
    """Of JSON that we wrote, if it has any long vector."""
    document = orjson.loads(text)
    entries: list[dict[str, Any]] = []
    parts: list[Any] = []
    for path, array in _take_vectors(document, []):
        entries.append({"path": path, "type": array.dtype.name, "shape": array.shape})
        parts += (array, bytes(-array.nbytes % 8))
    if not entries:
        return None
    header = orjson.dumps({"document": document, "arrays": entries})
    prefix = _PREFIX.pack(_MAGIC, _VERSION, len(header))
    return b"".join([prefix, header, bytes(-len(header) % 8), *parts])


def _take_vectors(value: Any, path: Path) -> Iterator[tuple[Path, np.ndarray]]:
    """Each leaves null behind. One that holds a null of its own stays."""
    if type(value) is list and value and type(value[0]) is dict:
        for k, item in enumerate(value):
            yield from _take_vectors(item, [*path, k])
    elif type(value) is dict:
        for key, item in value.items():
            is_long = key in _NUMERIC and type(item) is list and len(item) >= _LONG
            if is_long and (types := set(map(type, item))) in ({float}, {int}):
                value[key] = None
                yield [*path, key], np.array(item, "<f8" if float in types else "<i8")
            elif type(item) in (dict, list):
                yield from _take_vectors(item, [*path, key])
