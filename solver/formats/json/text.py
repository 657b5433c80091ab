"""Parse JSON: quickly when it is strict, and with Python's `Infinity` when it is not."""

import json
import re
from contextlib import suppress
from typing import Any

import numpy as np
import orjson

from ...errors import InputError, LimitError
from ...fields import shown
from ...validation.limits import DEFAULT_LIMITS, Limits
from ..archives import unpack
from ..text import plain_text
from . import entries
from .array_form import is_array_form, read_array_form

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}":'))
_STRING = re.compile(rb'"[^"]*"')
_DEPTH_CHANGE = np.zeros(256, np.int8)
_DEPTH_CHANGE[list(b"[{")], _DEPTH_CHANGE[list(b"]}")] = 1, -1


def load_json(data: bytes, limits: Limits = DEFAULT_LIMITS) -> Any:
    """Any JSON body, with the unpacking, decoding and limits that a problem gets."""
    data = unpack(data, limits)
    if is_array_form(data):
        return read_array_form(data, lambda header: parse_json(header, limits))
    return parse_json(plain_text(data), limits)


def parse_json(text: bytes, limits: Limits) -> Any:
    """The long `rows`, `cols` and `values` of a sparse matrix may come as arrays."""
    if len(text) >= entries.LONG:
        rest, arrays = entries.cut_out(text)
        if arrays:
            with suppress(InputError):  # the fault's line and column are those of the whole text
                document = _parse(rest, limits)
                entries.put_back(document, arrays)
                if not arrays:
                    return document
    return _parse(text, limits)


def _parse(data: bytes, limits: Limits) -> Any:
    structure = _structure(data)
    depth = _check_depth(structure, limits)
    try:
        document = orjson.loads(data)
        # orjson keeps the last of two equal keys in silence; then it has fewer keys than colons.
        if _count_keys(document) == structure.count(b":"):
            return document
    except orjson.JSONDecodeError:
        pass
    text = data.decode()
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        unclosed = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        hint = "; it seems to be cut short" if depth > 0 or unclosed else ""
        raise InputError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}){hint}"
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("the JSON holds too long a number, or is nested too deeply") from None


def _structure(data: bytes) -> bytes:
    """The brackets and colons that stand outside strings."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    return _STRING.sub(b"", data.translate(None, _NOT_STRUCTURE).replace(b'""', b""))


def _check_depth(structure: bytes, limits: Limits) -> int:
    """Refuse deep nesting, and return the number of brackets left open."""
    if (opened := structure.count(b"[") + structure.count(b"{")) <= limits.max_depth:
        return opened - structure.count(b"]") - structure.count(b"}")
    depth, step = 0, 2**20
    for start in range(0, len(structure), step):
        depths = _DEPTH_CHANGE[np.frombuffer(structure[start : start + step], np.uint8)].cumsum()
        if depth + depths.max() > limits.max_depth:
            raise LimitError(f"the JSON is nested deeper than the limit of {limits.max_depth}")
        depth += int(depths[-1])
    return depth


def _count_keys(value: Any) -> int:
    """Never too many. A list that does not begin with an object is taken to hold none."""
    if type(value) is dict:
        return len(value) + sum(_count_keys(v) for v in value.values() if type(v) in (dict, list))
    if type(value) is list and value and type(value[0]) is dict:
        return sum(map(_count_keys, value))
    return 0


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise InputError(f"the field {shown(key)} is given twice in one object")
        fields[key] = value
    return fields
