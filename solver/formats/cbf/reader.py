"""The Conic Benchmark Format, in standard form.

The file's scalar variables come first in x, then each matrix variable, packed as in a `psd` cone.
Scalar rows are grouped by type of cone; the matrix constraints and matrix variables follow.
"""

from functools import cache, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from ...errors import InputError
from ...models import Model
from ...problem import CONE_TYPES, Cone
from ...validation import Limits, make_problem
from ...validation.arrays import from_triplets
from ..integers import Integers
from ..tables import Places, Table, open_end_warnings, packed, triangle
from .sections import REWRITTEN, TABLES, Domain, Sections, read_sections

_RANK = {name: rank for rank, name in enumerate(CONE_TYPES)}

Triplets = tuple[np.ndarray, ...]


def read_cbf(data: bytes, limits: Limits, integers: Integers) -> Model:
    sections = read_sections(data, limits, integers)
    warnings = open_end_warnings(data) + _missing_constants(sections)
    del data
    domains, orders = sections.domains, sections.orders
    m, n = (sum(cone.dim for _, cone in domains[key]) for key in ("CON", "VAR"))
    con_size, var_size = (sum(map(triangle, orders[key])) for key in ("PSDCON", "PSDVAR"))
    bounded = sum(cone.dim for _, cone in domains["CON"] + domains["VAR"] if cone.type != "free")
    height, width = bounded + con_size + var_size, n + var_size
    limits.check_variables(width, "VAR and PSDVAR")
    limits.check_rows(height, "the cones")
    if not width:
        raise InputError("VAR: the file declares no variables")

    # Every expression of the file has a number: constraints, variables, then matrix entries.
    cones, row_of, factor = _arrange(domains["CON"] + domains["VAR"], m + n)
    cones += [Cone.psd(order) for order in orders["PSDCON"] + orders["PSDVAR"]]
    row_of = np.r_[row_of, bounded:height].astype(np.int32)
    factor = np.r_[factor, np.ones(con_size + var_size, np.int8)]
    own = np.r_[m : m + n, m + n + con_size : len(row_of)]
    c, b = np.zeros(width), np.zeros(height)
    parts = [_in_rows((own, np.arange(width, dtype=np.int32), np.ones(width)), row_of, factor)]
    for key, table in sections.tables.items():
        parts.append(table.placed(partial(_locate, TABLES[key], sections, m, n)))
        if key.startswith("OBJ"):
            _, cols, values = parts.pop()
            c[cols] = values
        elif any(what.endswith("variable") for what in TABLES[key]):
            parts.append(_in_rows(parts.pop(), row_of, factor))
        else:
            rows, _, values = _in_rows(parts.pop(), row_of, factor)
            b[rows] = values
    A = _negated_matrix(parts, (height, width))
    if added := _rewritten(domains["CON"] + domains["VAR"], row_of, A.shape, cones, limits):
        A = sp.block_array([[A, added[0]], [None, added[1]]], format="csc")
        b, c = np.pad(b, (0, A.shape[0] - height)), np.pad(c, (0, A.shape[1] - width))
    problem = make_problem(c, A, b + 0.0, cones, offset=sections.offset, sense=sections.sense)
    readback = {
        **({"auxiliaries": len(c) - width} if added else {}),
        **_readback("constraints", "c", row_of[:m], factor[:m], orders["PSDCON"], bounded),
        **_readback(
            "variables", "x", row_of[m:][:n], factor[m:][:n], orders["PSDVAR"], bounded + con_size
        ),
    }
    return Model(problem, warnings=warnings, kind="conic_file", readback=readback)


def _rewritten(
    domains: list[Domain],
    row_of: np.ndarray,
    shape: tuple[int, int],
    cones: list[Cone],
    limits: Limits,
) -> tuple[sp.csc_array, sp.csc_array] | None:
    """The auxiliary variables' columns, in the rows so far and in new ones for further `cones`."""
    if REWRITTEN.keys().isdisjoint(name for name, _ in domains):
        return None
    ties: list[Triplets] = []
    entries: list[Triplets] = []
    sets = cache(lambda name, dim: REWRITTEN[name](dim))
    first = height = width = 0
    for name, cone in domains:
        if name in REWRITTEN:
            own, dim = sets(name, cone.dim), cone.dim
            ties.append((row_of[first : first + dim], width + np.arange(dim), -np.ones(dim)))
            entries.append((height + own.rows, width + own.cols, own.values))
            height, width = height + len(own.shift), width + dim + own.auxiliaries
            limits.check_rows(shape[0] + height, "the cones")
            limits.check_variables(shape[1] + width, "the cones")
            cones += own.cones
        first += cone.dim
    return _negated_matrix(ties, (shape[0], width)), _negated_matrix(entries, (height, width))


def _missing_constants(sections: Sections) -> list[str]:
    """A file that ends right after a table of coefficients is valid, but may have lost its tail."""
    last = [*sections.tables][-1]
    constants = {"FCOORD": "BCOORD", "ACOORD": "BCOORD", "HCOORD": "DCOORD"}.get(last)
    if constants is None or constants in sections.tables:
        return []
    return [f"the file has no {constants} after its {last}; check that it is not cut short"]


def _arrange(domains: list[Domain], size: int) -> tuple[list[Cone], np.ndarray, np.ndarray]:
    """Our cones, and each scalar's standard row (-1 if it is free) and sign there."""
    dims = np.array([cone.dim for _, cone in domains], np.int64)
    ranks = np.array([_RANK.get(cone.type, -1) for _, cone in domains], np.int64)
    order = np.argsort(ranks, kind="stable")[(ranks < 0).sum() :]
    starts = np.zeros(len(domains), np.int64)
    starts[order] = dims[order].cumsum() - dims[order]
    firsts = dims.cumsum() - dims
    owner = np.arange(len(domains)).repeat(dims)
    within = np.arange(size) - firsts[owner]
    within = np.where(ranks[owner] == _RANK["exp"], 2 - within, within)
    for k in np.flatnonzero(ranks == _RANK["psd"]):  # the file lists the lower triangle by columns
        within[firsts[k] : firsts[k] + dims[k]] = packed(*np.triu_indices(domains[k][1].order))[0]
    signs = np.array([-1 if name == "L-" else 1 for name, _ in domains], np.int8)
    rows = np.where(ranks[owner] < 0, -1, starts[owner] + within)
    return [domains[k][1] for k in order.tolist()], rows, signs[owner]


def _in_rows(entries: Triplets, row_of: np.ndarray, factor: np.ndarray) -> Triplets:
    """From expressions to standard rows. The entries of a free one are dropped."""
    expressions, cols, values = entries
    values *= factor[expressions]
    rows = row_of[expressions]
    kept = rows >= 0 if rows.min(initial=0) < 0 else slice(None)
    return rows[kept], cols[kept], values[kept]


def _negated_matrix(parts: list[Triplets], shape: tuple[int, int]) -> sp.csc_array:
    """The parts are taken out of their list, so that each is freed as soon as it is copied."""
    columns = list(zip(*parts, strict=True))
    parts.clear()
    rows, cols, values = (np.concatenate(columns.pop(0)) for _ in range(3))
    return from_triplets(rows, cols, np.negative(values, out=values), shape)


def _locate(fields: tuple[str, ...], sections: Sections, m: int, n: int, table: Table) -> Places:
    """Each entry's expression (-1: the objective) and column (-1: the constant)."""
    expressions = cols = np.full(len(table.values), -1)
    upper: np.ndarray | bool = False
    for position, what in enumerate(fields):
        if what == "constraint":
            expressions = table.positions(position, what, 0, m)
        elif what == "variable":
            cols = table.positions(position, what, 0, n)
        elif what.startswith("matrix"):
            of_variable = what == "matrix variable"
            orders = np.array(sections.orders["PSDVAR" if of_variable else "PSDCON"], np.int64)
            which = table.positions(position, what, 0, len(orders))
            i = table.positions(fields.index("row"), "row", 0, orders[which])
            j = table.positions(fields.index("column"), "column", 0, orders[which])
            within, factor = packed(i, j)
            sizes = orders * (orders + 1) // 2
            entry = (sizes.cumsum() - sizes)[which] + within
            table.values *= factor
            upper = i < j
            if of_variable:
                cols = n + entry
            else:
                expressions = m + n + entry
    return expressions, cols, upper


def _readback(
    what: str, letter: str, rows: np.ndarray, factors: np.ndarray, orders: list[int], first: int
) -> dict[str, Any]:
    matrices = []
    for k, order in enumerate(orders):
        matrices.append([f"{letter.upper()}{k}", order, first])
        first += triangle(order)
    return {
        f"{what}.labels": [[letter + "{}", 0, len(rows)]],
        f"{what}.rows": rows,
        f"{what}.factors": factors,
        f"{what}.matrices": matrices,
    }
