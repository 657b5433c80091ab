"""The stored form of a model. Later releases must read whatever this one wrote.

    "DIKM" | version: u32 | header's length: u64 | header: JSON | arrays           (version 1)
    "DIKM" | version: u32 | header's length: u64 | two sizes: u64 | deflated rest  (version 2)

All is little-endian. The header's `arrays` maps a name to [dtype, shape, offset]; offsets count
from the first multiple of 16 after the header, and are multiples of 16. Cones and kinds are held
by name, and a cone as its JSON object, so that new ones need no new version.

A small model is written as version 1. In version 2 the header and the arrays are one raw deflate
stream, and the sizes are its inflated length and that of the loaded model. An entry of `arrays` may
be [dtype, shape, offset, count]: then `count` run lengths (i64) lie there, and as many values after
them, as `compression.to_runs` gives them.
"""

import math
import struct
import zlib
from typing import Any

import numpy as np
import orjson
import scipy.sparse as sp

from ..errors import InputError
from ..models import AnyModel, Model
from ..problem import Problem
from ..program import Graph, NonlinearProgram
from ..validation.arrays import by_columns
from ..validation.cones import cone_fields, make_cone
from .compression import SMALL, deflate, from_runs, inflate, to_runs

VERSION = 2
_MAGIC = b"DIKM"
_PREFIX = struct.Struct("<4sIQ")
_SIZES = struct.Struct("<QQ")
_ALIGNMENT = 16
_READBACK = "readback."
_VECTORS = ("lower", "upper", "start")  # of a nonlinear program
_ADVICE = ("start_z", "scales")  # which it may lack


def dump_model(model: AnyModel) -> bytes:
    problem = model.problem
    arrays, own = _conic(problem) if isinstance(problem, Problem) else _nonlinear(problem)
    readback = {}
    for name, value in model.readback.items():
        if isinstance(value, np.ndarray):
            arrays[_READBACK + name] = value
        else:
            readback[name] = value
    table: dict[str, tuple[Any, ...]] = {}
    offset, size = 0, sum(array.nbytes for array in arrays.values())
    parts: list[Any] = []
    for name, array in arrays.items():
        if array.dtype.kind not in "biuf":
            raise TypeError(f"{name} is not a numeric array")
        array = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
        table[name] = (array.dtype.str, array.shape, offset)
        pieces = [array]
        if size > SMALL and (runs := to_runs(array)):
            values, lengths = runs
            table[name] += (len(values),)
            pieces = [lengths, values]
        length = sum(piece.nbytes for piece in pieces)
        padding = -length % _ALIGNMENT
        parts += (*(piece.reshape(-1).view(np.uint8) for piece in pieces), bytes(padding))
        offset += length + padding
    header = orjson.dumps(
        {
            **own,
            "sense": problem.sense,
            "name": problem.name,
            "variable_names": problem.variable_names,
            "row_names": problem.row_names,
            "settings": model.settings,
            "warnings": model.warnings,
            "kind": model.kind,
            "readback": readback,
            "arrays": table,
        }
    )
    parts = [header, bytes(-len(header) % _ALIGNMENT), *parts]
    if len(header) + size <= SMALL:
        return b"".join([_PREFIX.pack(_MAGIC, 1, len(header)), *parts])
    sizes = _SIZES.pack(sum(map(len, parts)), len(header) + size)
    return b"".join([_PREFIX.pack(_MAGIC, VERSION, len(header)), sizes, *deflate(parts)])


def loaded_size(data: bytes) -> int:
    """About the bytes that these take once loaded, if they begin with a stored model."""
    if len(data) < _PREFIX.size + _SIZES.size or _PREFIX.unpack_from(data)[:2] != (_MAGIC, 2):
        return len(data)
    return max(len(data), _SIZES.unpack_from(data, _PREFIX.size)[1])


def _conic(problem: Problem) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Its arrays, and its fields of the header."""
    arrays = {"c": problem.c, "b": problem.b}
    for name, matrix in (("A", problem.A), ("P", problem.P)):
        arrays[f"{name}.values"] = matrix.data
        arrays[f"{name}.rows"] = matrix.indices
        arrays[f"{name}.starts"] = matrix.indptr
    cones = [cone_fields(cone) for cone in problem.cones]
    return arrays, {"cones": cones, "offset": float(problem.offset)}


def _nonlinear(program: NonlinearProgram) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    arrays = {f"graph.{name}": array for name, array in program.graph._asdict().items()}
    vectors = {name: getattr(program, name) for name in (*_VECTORS, *_ADVICE)}
    return arrays | {name: each for name, each in vectors.items() if each is not None}, {}


def load_model(data: bytes) -> AnyModel:
    """The model that `dump_model` wrote, with aligned and writable arrays."""
    if len(data) < _PREFIX.size or data[:4] != _MAGIC:
        raise InputError("this is not a stored model")
    _, version, length = _PREFIX.unpack_from(data)
    if version > VERSION:
        raise InputError(f"the stored model has version {version}; this release reads {VERSION}")
    view = memoryview(data)[_PREFIX.size :]
    try:
        if version == 2:
            view = memoryview(inflate(view[_SIZES.size :], _SIZES.unpack_from(view)[0]))
        header = orjson.loads(view[:length])
        body = view[length + -length % _ALIGNMENT :]
        arrays = {name: _array(body, *entry) for name, entry in header["arrays"].items()}
        return _assemble(header, arrays)
    except (ValueError, KeyError, TypeError, struct.error, zlib.error) as error:
        raise InputError(f"the stored model cannot be read: {error}") from None


def _array(
    body: memoryview, dtype: str, shape: list[int], offset: int, runs: int = 0
) -> np.ndarray:
    if not runs:
        return np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape).copy()
    lengths = np.frombuffer(body, "<i8", runs, offset)
    values = np.frombuffer(body, f"<u{np.dtype(dtype).itemsize}", runs, offset + lengths.nbytes)
    return from_runs(values, lengths, dtype).reshape(shape)


def _assemble(header: dict[str, Any], arrays: dict[str, np.ndarray]) -> AnyModel:
    def matrix(name: str, rows: int) -> sp.csc_array:
        parts = arrays[f"{name}.values"], arrays[f"{name}.rows"], arrays[f"{name}.starts"]
        if (
            len(parts[2]) != len(arrays["c"]) + 1
            or not len(parts[0]) == len(parts[1]) == parts[2][-1]
        ):
            raise ValueError(f"the arrays of {name} do not fit together")
        return by_columns(*parts, (rows, len(arrays["c"])))

    def names(key: str) -> tuple[str, ...] | None:
        return None if header[key] is None else tuple(header[key])

    shared = {key: header[key] for key in ("sense", "name")}
    shared |= {key: names(key) for key in ("variable_names", "row_names")}
    problem: Problem | NonlinearProgram
    if header["kind"] == "nonlinear":
        graph = Graph(*(arrays[f"graph.{name}"] for name in Graph._fields))
        lower, upper, start = (arrays[name] for name in _VECTORS)
        shared |= {name: arrays.get(name) for name in _ADVICE}
        problem = NonlinearProgram(graph, lower, upper, start, **shared)
    else:
        problem = Problem(
            c=arrays["c"],
            A=matrix("A", len(arrays["b"])),
            b=arrays["b"],
            cones=tuple(make_cone(fields, "cones") for fields in header["cones"]),
            P=matrix("P", len(arrays["c"])),
            offset=header["offset"],
            **shared,
        )
    readback = header["readback"] | {
        name.removeprefix(_READBACK): array
        for name, array in arrays.items()
        if name.startswith(_READBACK)
    }
    return Model(problem, header["settings"], header["warnings"], header["kind"], readback)
