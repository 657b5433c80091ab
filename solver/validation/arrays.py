"""Sparse matrices from lists, NumPy or SciPy."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..errors import InputError
from ..fields import choice, floats, record, sequence, vector, whole

_TRIPLET_FIELDS = ("shape", "rows", "cols", "values")
# A compressed matrix's starts, indices and values, as SciPy and as Julia name them.
_COMPRESSED_FIELDS = (("indptr", "indices", "data"), ("colptr", "rowval", "nzval"))
_FEW = 2000  # entries
_EMPTY = vars(sp.csc_array((0, 0)))


def by_columns(
    values: np.ndarray, rows: np.ndarray, starts: np.ndarray, shape: tuple[int, int]
) -> sp.csc_array:
    """From arrays that are known to be sound. SciPy's own checks cost more than ours together."""
    result = object.__new__(sp.csc_array)
    vars(result).update(_EMPTY, data=values, indices=rows, indptr=starts, _shape=shape)
    return result


def _indices(value: Any, place: str, size: int, base: int = 0) -> np.ndarray:
    is_short_list = type(value) is list and 0 < len(value) < _FEW and set(map(type, value)) == {int}
    if is_short_list and not base and min(value) >= 0 and max(value) < size:
        return np.array(value, np.int32)
    is_whole = isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "iu"
    if is_whole and not base and value.min(initial=0) >= 0 and value.max(initial=0) < size:
        return value
    given = vector(value, place)
    faulty = (given < base) | (given >= size + base) | (given != np.floor(given))
    if faulty.any():
        k = int(faulty.argmax())
        raise InputError(
            f"{place}[{k}]: {given[k]:.15g} is not a whole number from {base} to {size - 1 + base}"
            f" (indices start at {base})"
        )
    return given.astype(np.int32) - base


def _compressed(
    rows: np.ndarray, cols: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> sp.csc_array:
    """From entries that are already in column order."""
    starts = cols.searchsorted(np.arange(shape[1] + 1)).astype(np.int32)
    return by_columns(values, rows.astype(np.int32), starts, shape)


def from_triplets(
    rows: np.ndarray, cols: np.ndarray, values: np.ndarray, shape: tuple[int, int]
) -> sp.csc_array:
    """The canonical matrix of entries whose indices are in range. Repeats are summed."""
    if len(values) < _FEW:  # SciPy's conversion has a fixed cost that a small problem feels
        key = cols.astype(np.int64) * shape[0] + rows
        if (key[1:] > key[:-1]).all() and np.count_nonzero(values) == len(values):
            return _compressed(rows, cols, values.copy(), shape)
        order = key.argsort()
        key = key[order]
        if (key[1:] != key[:-1]).all():
            order = order[values[order] != 0]
            return _compressed(rows[order], cols[order], values[order], shape)
    places = rows.astype(np.int32, copy=False), cols.astype(np.int32, copy=False)
    result = sp.csc_array((values, places), shape=shape)
    result.sum_duplicates()
    result.eliminate_zeros()
    return result


def columns_of(matrix: sp.csc_array) -> np.ndarray:
    """The column of each stored entry."""
    return np.arange(matrix.shape[1]).repeat(matrix.indptr[1:] - matrix.indptr[:-1])


def matrix(value: Any, place: str, shape: tuple[int, int], reason: str) -> sp.csc_array:
    """A matrix of the given shape, which `reason` explains. None stands for zeros."""

    def check_shape(found: tuple[int, ...]) -> None:
        if found != shape and not (0 in found and 0 in shape):
            raise InputError(
                f"{place}: is {' × '.join(map(str, found)) or 'a number'}, but must be "
                f"{shape[0]} × {shape[1]}: {reason}"
            )

    if value is None:
        starts = np.zeros(shape[1] + 1, np.int32)
        return by_columns(np.zeros(0), np.zeros(0, np.int32), starts, shape)
    if isinstance(value, Mapping):
        names = next((names for names in _COMPRESSED_FIELDS if value.keys() & names), None)
        known = ("shape", *names, "format", "m", "n") if names else _TRIPLET_FIELDS
        fields = record(value, place, known, known[1:4])
        if fields.get("m") is not None or fields.get("n") is not None:
            check_shape(tuple(whole(fields.get(side), f"{place}.{side}") for side in "mn"))
        if fields.get("shape") is not None:
            sides = sequence(fields["shape"], f"{place}.shape")
            if len(sides) != 2:
                raise InputError(f"{place}.shape: expected two numbers, [rows, columns]")
            check_shape(tuple(whole(side, f"{place}.shape") for side in sides))
        result = (
            _from_compressed(fields, names, place, shape)
            if names
            else _from_fields(fields, place, shape)
        )
    elif sp.issparse(value):
        check_shape(value.shape)
        if value.format in ("csr", "csc") and value.shape == shape and _is_canonical(value):
            return _copy_by_columns(value)
        entries = value.tocoo()
        values = floats(entries.data, lambda k: f"{place}[{entries.row[k]}][{entries.col[k]}]")
        result = from_triplets(entries.row, entries.col, values, shape)
    else:
        found, flat = _flattened(value, place)
        check_shape(found)
        dense = floats(flat, lambda k: f"{place}[{k // shape[1]}][{k % shape[1]}]").reshape(shape)
        cols, rows = dense.T.nonzero()
        return _compressed(rows, cols, dense[rows, cols], shape)
    if not np.isfinite(result.data).all():
        raise InputError(f"{place}: repeated entries add up to more than a number can hold")
    return result


def _is_ready(values: Any) -> bool:
    """Whether these are checked numbers as they stand: a copy would only take memory."""
    is_vector = isinstance(values, np.ndarray) and values.ndim == 1
    return is_vector and values.dtype == np.float64 and bool(np.isfinite(values).all())


def _is_canonical(given: Any) -> bool:
    """SciPy does not check that the indices of a compressed matrix are in range."""
    indices, size = given.indices, given.shape[given.format == "csr"]
    fits = indices.min(initial=0) >= 0 and indices.max(initial=-1) < size
    is_whole = len(indices) == len(given.data) == given.indptr[-1]
    return fits and is_whole and _is_ready(given.data) and given.has_canonical_format


def _copy_by_columns(given: Any) -> sp.csc_array:
    own = given.tocsc()
    parts = (own.data, np.float64), (own.indices, np.int32), (own.indptr, np.int32)
    values, rows, starts = (part.astype(kind, copy=own is given) for part, kind in parts)
    result = by_columns(values, rows, starts, own.shape)
    if np.count_nonzero(values) < len(values):
        result.eliminate_zeros()
    return result


def _from_fields(fields: Mapping[str, Any], place: str, shape: tuple[int, int]) -> sp.csc_array:
    rows = _indices(fields["rows"], f"{place}.rows", shape[0])
    cols = _indices(fields["cols"], f"{place}.cols", shape[1])
    values = fields["values"]
    values = values if _is_ready(values) else vector(values, f"{place}.values")
    if not len(rows) == len(cols) == len(values):
        raise InputError(
            f"{place}: rows, cols and values must be equally long, but have "
            f"{len(rows)}, {len(cols)} and {len(values)} entries"
        )
    return from_triplets(rows, cols, values, shape)


def _from_compressed(
    fields: Mapping[str, Any], names: tuple[str, ...], place: str, shape: tuple[int, int]
) -> sp.csc_array:
    """By columns, unless `format` says by rows. Indices count from the first start, 0 or 1."""
    given = "csc" if fields.get("format") is None else fields["format"]
    by_rows = choice(given, f"{place}.format", ("csc", "csr")) == "csr"
    (size, count), what = shape[::-1] if by_rows else shape, "row" if by_rows else "column"
    starts, indices, values = (vector(fields[name], f"{place}.{name}") for name in names)
    if len(starts) != count + 1:
        raise InputError(
            f"{place}.{names[0]}: has {len(starts)} entries, but needs {count + 1}: one for each "
            f"{what}, and the end"
        )
    base, lengths = int(starts[0] == 1), np.diff(starts)
    if starts[0] != base or (lengths < 0).any() or (lengths != np.floor(lengths)).any():
        raise InputError(f"{place}.{names[0]}: expected whole numbers from 0 or 1 that never fall")
    if not starts[-1] - base == len(indices) == len(values):
        raise InputError(
            f"{place}: {names[0]} counts {starts[-1] - base:.15g} entries, but {names[1]} has "
            f"{len(indices)} and {names[2]} has {len(values)}"
        )
    minor = _indices(indices, f"{place}.{names[1]}", size, base)
    major = np.arange(count).repeat(lengths.astype(np.int64))
    rows, cols = (major, minor) if by_rows else (minor, major)
    return from_triplets(rows, cols, values, shape)


def _flattened(value: Any, place: str) -> tuple[tuple[int, ...], Any]:
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        return array.shape, array.ravel()
    rows = [sequence(row, f"{place}[{i}]") for i, row in enumerate(sequence(value, place))]
    width = len(rows[0]) if rows else 0
    for i, row in enumerate(rows):
        if len(row) != width:
            raise InputError(f"{place}[{i}]: has {len(row)} entries, but {place}[0] has {width}")
    return (len(rows), width), list(chain.from_iterable(rows))
