"""A problem as JSON, in and out."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import orjson
import scipy.sparse as sp

from ...errors import InputError
from ...fields import choice, record, shown
from ...models import KINDS, AnyModel, kind_module
from ...models.graph_document import document_of
from ...problem import Problem
from ...program import NonlinearProgram
from ...settings import RULES
from ...validation.arrays import columns_of
from ...validation.cones import cone_fields
from ...validation.limits import DEFAULT_LIMITS, Limits
from ...validation.settings import given_settings
from ..integers import Integers
from ..mof.reader import is_mof, read_mof
from .text import parse_json

_PIECE = 2**16  # numbers


def read_json(data: bytes, limits: Limits, integers: Integers) -> AnyModel:
    document = parse_json(data, limits)
    del data
    return from_document(document, limits, integers)


def from_document(
    document: Any, limits: Limits = DEFAULT_LIMITS, integers: Integers | None = None
) -> AnyModel:
    """The model of a parsed JSON problem of any kind. Without `integers`, none is relaxed."""
    if not isinstance(document, dict):
        raise InputError(f"a JSON problem is an object, but this is {shown(document)}")
    integers, given = integers or Integers(False), document.get("kind")
    if is_mof(document):
        return read_mof(document, limits, integers)
    kind = kind_module("conic" if given is None else choice(given, "kind", KINDS))
    if given is None and "variables" in document:
        raise InputError("""unknown field 'variables'; a model by name needs "kind": "linear\"""")
    for name in RULES:
        if name in document:
            raise InputError(f"unknown field {name!r}; it belongs inside 'settings'")
    record(document, "", (*kind.FIELDS, "kind", "settings"), kind.REQUIRED)
    settings = given_settings(document.get("settings"))
    if integers.relax is None:
        integers.relax = settings.get("relax_integrality")
    document = integers.relaxed(document)
    model = kind.build({key: document[key] for key in kind.FIELDS if key in document}, limits)
    return replace(model, settings=settings) if settings else model


def to_json(problem: Problem | NonlinearProgram) -> bytes:
    """The standard form. Equal problems give equal bytes, and reading them gives the problem."""
    return _dumps(_document(problem))


def sha256_of(problem: Problem | NonlinearProgram) -> str:
    """Of `to_json`, whose text is twice the problem's size and so is never held whole."""
    digest = hashlib.sha256()
    for piece in _pieces(_document(problem)):
        digest.update(piece)
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[bytes]:
    if _is_long(value) and type(value) is dict:
        for k, (key, item) in enumerate(value.items()):
            yield (b"," if k else b"{") + _dumps(key) + b":"
            yield from _pieces(item)
        yield b"}"
    elif _is_long(value):
        for start in range(0, len(value), _PIECE):
            yield (b"," if start else b"[") + _dumps(value[start : start + _PIECE])[1:-1]
        yield b"]"
    else:
        yield _dumps(value)


def _is_long(value: Any) -> bool:
    if type(value) is dict:
        return any(map(_is_long, value.values()))
    return isinstance(value, np.ndarray) and len(value) > _PIECE


def _dumps(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _document(problem: Problem | NonlinearProgram) -> dict[str, Any]:
    document = _conic(problem) if isinstance(problem, Problem) else document_of(problem)
    return {key: value for key, value in document.items() if value is not None}


def _conic(problem: Problem) -> dict[str, Any]:
    return {
        "name": problem.name,
        "sense": problem.sense,
        "c": np.ascontiguousarray(problem.c),
        "offset": float(problem.offset),
        "P": _triplets(problem.P, upper=True) if problem.P.nnz else None,
        "A": _triplets(problem.A),
        "b": np.ascontiguousarray(problem.b),
        "cones": [cone_fields(cone) for cone in problem.cones],
        "variable_names": problem.variable_names,
        "row_names": problem.row_names,
    }


def _triplets(matrix: sp.csc_array, *, upper: bool = False) -> dict[str, Any]:
    rows, cols = matrix.indices, columns_of(matrix)
    kept = rows <= cols if upper else slice(None)
    shape = [int(side) for side in matrix.shape]
    return {"shape": shape, "rows": rows[kept], "cols": cols[kept], "values": matrix.data[kept]}
