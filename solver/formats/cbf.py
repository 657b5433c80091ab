"""The Conic Benchmark Format, in standard form.

The file's scalar variables come first in x, then each matrix variable, packed as in a `psd` cone.
Scalar rows are grouped by type of cone; the matrix constraints and matrix variables follow.
"""

from typing import Any

import numpy as np

from ..errors import InputError
from ..models import Model
from ..problem import CONE_TYPES, Cone
from ..validation import Limits, make_problem
from ..validation.arrays import from_triplets
from .cbf_sections import TABLES, Domain, Sections, read_sections
from .tables import Table, open_end_warnings, packed, triangle

_RANK = {name: rank for rank, name in enumerate(CONE_TYPES)}


def read_cbf(text: str, limits: Limits) -> Model:
    sections = read_sections(text, limits)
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
    own = np.r_[m : m + n, m + n + con_size : len(row_of)].astype(np.int64)
    parts = [(own, np.arange(width), np.ones(width))]
    parts += [_entries(key, table, sections, m, n) for key, table in sections.tables.items()]
    expressions, cols, values = (np.concatenate(column) for column in zip(*parts, strict=True))

    c, b = np.zeros(width), np.zeros(height)
    objective = expressions < 0
    c[cols[objective]] = values[objective]
    kept = ~objective
    kept[kept] = row_of[expressions[kept]] >= 0
    expressions, cols = expressions[kept], cols[kept]
    rows, values, constant = row_of[expressions], values[kept] * factor[expressions], cols < 0
    b[rows[constant]] = values[constant]
    A = from_triplets(rows[~constant], cols[~constant], -values[~constant], (height, width))
    problem = make_problem(c, A, b + 0.0, cones, offset=sections.offset, sense=sections.sense)
    readback = {
        **_readback("constraints", "c", row_of[:m], factor[:m], orders["PSDCON"], bounded),
        **_readback(
            "variables", "x", row_of[m:][:n], factor[m:][:n], orders["PSDVAR"], bounded + con_size
        ),
    }
    warnings = open_end_warnings(text) + _missing_constants(sections)
    return Model(problem, warnings=warnings, kind="conic_file", readback=readback)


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


def _entries(
    keyword: str, table: Table, sections: Sections, m: int, n: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each entry's expression (-1: the objective), column (-1: the constant) and value."""
    fields = TABLES[keyword]
    expressions = cols = np.full(len(table.values), -1)
    values, upper = table.values, None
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
            values, upper = values * factor, i < j
            if of_variable:
                cols = n + entry
            else:
                expressions = m + n + entry
    kept = table.distinct((expressions + 1) * (cols.max(initial=0) + 2) + cols + 1, upper)
    return expressions[kept], cols[kept], values[kept]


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
