"""SeDuMi's data in a .mat file: minimize cᵀx subject to Ax = b, x ∈ K.

The file's x holds the free, nonnegative, second-order and rotated parts, then each semidefinite
matrix in full, by columns. Ours packs those matrices as in a `psd` cone.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ...errors import InputError
from ...fields import shown, vector
from ...models import Model
from ...problem import Cone
from ...validation import Limits, make_problem
from ..tables import packed, triangle
from .mat_file import is_mat_file, load_variables

_WANTED = ("A", "At", "b", "c", "C", "K")
_PARTS = ("f", "l", "q", "r", "s")
# Fields that would change the problem: complex parts, and other programs' cones.
_UNSUPPORTED = ("xcomplex", "scomplex", "ycomplex", "z", "e", "ep", "ed", "p")


def read_sedumi(data: bytes, limits: Limits) -> Model:
    if not is_mat_file(data):
        raise InputError("the input is not a MATLAB .mat file of version 5 to 7")
    found = load_variables(data, _WANTED, limits)
    given = {name: found.get(name) for name in _WANTED}
    names = ("A" if "A" in found else "At"), "b", ("c" if "c" in found else "C")
    if any(given[name] is None for name in names):
        held = ", ".join(map(shown, list(found)[:8])) or "nothing"
        raise InputError(f"a SeDuMi file holds A or At, b, c and K, but this one holds {held}")
    A, b, c = (_numbers(given[name], name, limits) for name in names)
    b, c = _vector(b, "b"), _vector(c, "c")
    A = _oriented(sp.coo_array(A), names[0], len(b), len(c))
    parts = _parts(given["K"], len(c), limits)
    free, orders = sum(parts["f"]), parts["s"]
    scalars = len(c) - sum(order * order for order in orders)
    packing = _packing(scalars, orders)
    m, n = len(b), packing.shape[1]
    limits.check_variables(n, "c")
    cones = [Cone("zero", m), Cone("nonneg", sum(parts["l"]))]
    cones += [Cone("soc", dim) for dim in parts["q"]] + [Cone("rsoc", dim) for dim in parts["r"]]
    cones += map(Cone.psd, orders)
    rows = sp.vstack([-(A @ packing), -sp.eye_array(n - free, n, k=free)])
    problem = make_problem(
        c @ packing, rows, np.r_[0.0 - b, np.zeros(n - free)], cones, limits=limits
    )
    firsts = np.cumsum([m + scalars - free, *map(triangle, orders)]).tolist()
    readback = {
        "constraints.labels": [["c{}", 1, m]],
        "constraints.rows": np.arange(m),
        "constraints.factors": np.ones(m, np.int8),
        "constraints.matrices": [],
        "variables.labels": [["x{}", 1, scalars]],
        "variables.rows": np.r_[np.full(free, -1), m : m + scalars - free],
        "variables.factors": np.ones(scalars, np.int8),
        "variables.matrices": [[f"X{k + 1}", order, firsts[k]] for k, order in enumerate(orders)],
    }
    return Model(problem, kind="conic_file", readback=readback)


def _numbers(value: Any, name: str, limits: Limits) -> Any:
    """MATLAB stores whole numbers in the narrowest type, in either byte order."""
    if value.dtype.kind == "c":
        raise InputError(f"{name}: is complex, and only real SeDuMi data is read")
    if value.dtype.kind not in "biuf" or value.ndim != 2:
        raise InputError(f"{name}: expected a matrix of numbers")
    limits.check_rows(max(value.shape) // 2, name)  # a matrix variable is listed in full
    if not sp.issparse(value):
        return value.astype(float)
    try:
        if (np.diff(value.indptr) < 0).any():
            raise ValueError("its columns are out of order")
        own = sp.csc_array((value.data.astype(float), value.indices, value.indptr), value.shape)
        own.check_format()
    except ValueError as error:
        raise InputError(f"{name}: the sparse matrix is damaged: {error}") from None
    return own


def _vector(value: Any, name: str) -> np.ndarray:
    if min(value.shape) > 1:
        raise InputError(f"{name}: expected a vector, found {value.shape[0]} × {value.shape[1]}")
    return vector(value, name) if min(value.shape) else np.zeros(0)


def _oriented(A: sp.coo_array, name: str, m: int, n: int) -> sp.csr_array:
    """SeDuMi takes the matrix either way round. It ignores the name: a square one is `At`."""
    for each in (A.T, A):
        if each.shape == (m, n):
            return each.tocsr()
    raise InputError(f"{name}: is {A.shape[0]} × {A.shape[1]}, but b has {m} entries and c has {n}")


def _parts(K: Any, n: int, limits: Limits) -> dict[str, list[int]]:
    """The sizes in each field of K. Without K, all of x is nonnegative."""
    parts: dict[str, list[int]] = {name: [] for name in _PARTS}
    if K is None:
        return parts | {"l": [n]}
    if K.dtype.names is None or K.size != 1:
        raise InputError("K: expected a structure with fields among f, l, q, r and s")
    for name in (name for name in K.dtype.names if name in _PARTS + _UNSUPPORTED):
        sizes = _vector(_numbers(K[name].item(), f"K.{name}", limits), f"K.{name}")
        sizes = sizes[sizes != 0]
        if len(sizes) and name in _UNSUPPORTED:
            raise InputError(f"K.{name}: is not supported; only real f, l, q, r and s are read")
        least = 2 if name == "r" else 1
        if ((sizes < least) | (sizes != np.floor(sizes))).any():
            raise InputError(f"K.{name}: expected whole numbers from {least}")
        parts[name] = list(map(int, sizes.tolist()))
    total = sum(size ** (1 + (name == "s")) for name in _PARTS for size in parts[name])
    if total != n:
        raise InputError(f"K: describes {total:,} variables, but c has {n:,}")
    return parts


def _packing(scalars: int, orders: list[int]) -> sp.csr_array:
    """The file's x from ours. Only the symmetric part of a matrix of coefficients counts."""
    cols, factors, width = [np.arange(scalars)], [np.ones(scalars)], scalars
    for order in orders:
        within, factor = packed(*np.divmod(np.arange(order * order), order))
        cols.append(width + within)
        factors.append(1 / factor)
        width += triangle(order)
    values = np.concatenate(factors)
    starts = np.arange(len(values) + 1)
    return sp.csr_array((values, np.concatenate(cols), starts), (len(values), width))
