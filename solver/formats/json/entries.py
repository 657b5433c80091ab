"""Read the long lists of a sparse matrix straight into arrays.

Parsed whole, they would be millions of Python objects. Parsed a piece at a time, they take half
the time and a fraction of the memory. Whatever is unusual is left to the ordinary parser.
"""

import re
import secrets
import struct
from typing import Any

import numpy as np
import orjson

LONG = 2**16  # bytes; also the length of a piece

_FIELDS = frozenset(("rows", "cols", "values"))
_OPENING = re.compile(rb'"(?:rows|cols|(values))"\s*+:\s*+\[')


def cut_out(text: bytes) -> tuple[bytes, dict[str, np.ndarray]]:
    """The text with a ticket in place of each such list's numbers, and the tickets' arrays."""
    parts: list[bytes] = []
    arrays, kept, searched = {}, 0, 0
    while opening := _OPENING.search(text, searched):
        start = opening.end()
        searched = end = text.find(b"]", start)
        if end < 0:
            break
        if end - start < LONG:
            continue
        for code in "d" if opening[1] else "id":  # indices take half the room as integers
            if (numbers := _numbers(text, start, end, code)) is not None:
                ticket = secrets.token_hex(16)
                arrays[ticket] = numbers
                parts += (text[kept:start], f'"{ticket}"'.encode())
                kept = end
                break
    return b"".join([*parts, text[kept:]]), arrays


def _numbers(text: bytes, start: int, end: int, code: str) -> np.ndarray | None:
    packed = bytearray()
    while start <= end:
        comma = text.find(b",", start + LONG, end)
        stop = end if comma < 0 else comma
        piece = text[start:stop]
        if b"t" in piece or b"f" in piece:  # true and false would pass for numbers
            return None
        try:
            items = orjson.loads(b"[%b]" % piece)
            packed += struct.Struct(f"{len(items)}{code}").pack(*items)
        except (orjson.JSONDecodeError, struct.error):
            return None
        if not items:  # a comma too many
            return None
        start = stop + 1
    return np.frombuffer(packed, code)


def put_back(value: Any, arrays: dict[str, np.ndarray]) -> None:
    """Move arrays to their places in the parsed text. Those of no matrix stay in `arrays`."""
    if type(value) is dict and value.keys() >= _FIELDS:
        for name in _FIELDS:
            match value[name]:
                case [str(ticket)] if ticket in arrays:
                    value[name] = arrays.pop(ticket)
    elif type(value) is dict or (type(value) is list and value and type(value[0]) is dict):
        for item in value.values() if type(value) is dict else value:
            put_back(item, arrays)
