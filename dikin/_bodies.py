"""Request bodies from NumPy and SciPy data, and from files."""

import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
import orjson

from ._array_form import LONG, ArrayBody, take_arrays
from ._errors import InputError
from ._records import Job, Result

File = str | os.PathLike[str] | bytes | IO[bytes] | IO[str]
Problem = Mapping[str, Any] | File

_VECTOR_FIELDS = ("b", "c", "x", "s", "z")
_NUMBER_TYPES = {int, float}


def submission(
    problem: Problem, settings: Mapping[str, Any], name: str | None, format: str | None
) -> dict[str, Any]:
    """The arguments with which httpx posts a job."""
    settings = {key: value for key, value in settings.items() if value is not None}
    labels = {"name": name, "format": format, "priority": settings.pop("priority", None)}
    if (start := start_of(settings.pop("start", None))) is not None:
        (labels if isinstance(start, str) and start.isalnum() else settings)["start"] = start
    params = {key: _encodable(str(value)) for key, value in labels.items() if value is not None}
    if isinstance(problem, Mapping):
        own = problem.get("settings")
        if settings and isinstance(own, Mapping | None):
            problem = {**problem, "settings": {**(own or {}), **settings}}
        return {"params": params, "content": content_of(problem)}
    # In a form, the file's name labels the job, and a setting may be longer than a URL.
    fields = {key: _field(value) for key, value in settings.items()}
    return {"params": params, "data": fields, "files": {"file": read_file(problem)}}


def start_of(given: Any) -> Any:
    """A job or its result is named by the job's id, and a case of a batch by its vectors."""
    if isinstance(given, Result):
        return given.job_id or {name: given.get(name) for name in "xsz"}
    return given.id if isinstance(given, Job) else given


def read_file(file: File) -> tuple[str, bytes]:
    """A file's name and its content."""
    if isinstance(file, bytes | bytearray | memoryview):
        return "problem", bytes(file)
    if isinstance(file, str) and ("\n" in file or file.startswith('{"')):
        raise InputError("a str is taken for a path; pass a file's content as bytes")
    if isinstance(file, str | os.PathLike):
        return _encodable(Path(file).name), Path(file).read_bytes()
    if not hasattr(file, "read"):
        raise TypeError(f"expected a dict, a path, bytes or a file, found {type(file).__name__}")
    name, content = getattr(file, "name", None), file.read()
    name = _encodable(Path(name).name) if isinstance(name, str) else ""
    return name or "problem", content.encode() if isinstance(content, str) else content


def _encodable(text: str) -> str:
    """A file's name need not be valid Unicode."""
    return text.encode(errors="replace").decode()


def _field(value: Any) -> str:
    return value if isinstance(value, str) else dumps(value).decode()


def content_of(document: Any) -> bytes | ArrayBody:
    """JSON, or the array form if the document has a long array."""
    ready = _ready(document, "")
    arrays = list(take_arrays(ready, []))
    return ArrayBody(ready, arrays, _write) if arrays else _write(ready)


def dumps(document: Any) -> bytes:
    return _write(_ready(document, ""))


def _write(ready: Any) -> bytes:
    try:
        options = orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_NON_STR_KEYS
        return orjson.dumps(ready, option=options)
    except orjson.JSONEncodeError as error:
        raise InputError(f"the input cannot be written as JSON: {error}") from None


def _ready(value: Any, place: str) -> Any:
    """What orjson writes faithfully. Left alone, it turns NaN and infinity into null."""
    if value is None or isinstance(value, str | int | orjson.Fragment):
        return value
    if type(value) is np.ndarray:
        return _array(value, place)
    if isinstance(value, float):
        if math.isnan(value):
            raise InputError(f"{place or 'a setting'}: NaN is not a number")
        return float(value) if math.isfinite(value) else "inf" if value > 0 else "-inf"
    if isinstance(value, dict | Mapping):
        prefix = f"{place}." if place else ""
        return {_key(key): _ready(item, f"{prefix}{key}") for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        if set(map(type, value)) <= _NUMBER_TYPES and abs(sum(value)) < math.inf:
            return list(value)
        return [_ready(item, f"{place}[{k}]") for k, item in enumerate(value)]
    if hasattr(value, "tocoo"):
        if value.ndim == 1 or place.rpartition(".")[2] in _VECTOR_FIELDS:
            return _array(value.toarray(), place)
        return _ready(_triplets(value), place)
    if hasattr(value, "__array__"):
        return _array(value, place)
    if hasattr(value, "__float__"):
        return _ready(float(value), place)
    raise InputError(f"{place or 'a setting'}: a {type(value).__name__} cannot be sent")


def _triplets(matrix: Any) -> dict[str, Any]:
    """Those of a compressed matrix are read off, since SciPy's conversion has a high fixed cost."""
    if (form := getattr(matrix, "format", "")) in ("csr", "csc"):
        starts, values = matrix.indptr, matrix.data
        major = np.arange(len(starts) - 1, dtype=starts.dtype).repeat(starts[1:] - starts[:-1])
        rows, cols = (major, matrix.indices) if form == "csr" else (matrix.indices, major)
    else:
        entries = matrix.tocoo()
        rows, cols, values = entries.row, entries.col, entries.data
    return {"shape": matrix.shape, "rows": rows, "cols": cols, "values": values}


def _key(key: Any) -> Any:
    return key.item() if isinstance(key, np.generic) else key


def _array(value: Any, place: str) -> Any:
    if type(value) is not np.ndarray and np.ma.is_masked(value):
        raise InputError(f"{place}: has masked entries")
    array = np.asarray(value)
    if (kind := array.dtype.kind) not in "biufOUT":
        raise InputError(f"{place}: expected real numbers, found {array.dtype}")
    if kind == "f":
        array = array.astype(np.float64, copy=False)
    if array.ndim and (kind in "biu" or (kind == "f" and np.isfinite(array).all())):
        return np.ascontiguousarray(array, _narrowest(array))
    return _ready(array.tolist(), place)


def _narrowest(array: np.ndarray) -> type:
    kind, size = array.dtype.kind, array.itemsize
    if kind == "f" or (kind == "u" and size == 8):
        return np.float64
    if size < 4 or (kind == "i" and size == 4):
        return np.int32
    # SciPy's indices may be twice as wide as they need be, which counts only in a long array.
    fits = array.size >= LONG and array.min() >= -(2**31) and array.max() < 2**31
    return np.int32 if fits else np.int64
