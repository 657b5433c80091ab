"""Sensitivity ranges: how far one right-hand side, or one cost, can move with the basis optimal.

Both are ratio tests on the tableau B⁻¹N: down a column for the limit that holds its variable, and
along a row for the cost of a basic one. So one pass over the columns gives them all.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from .members import Members
from .simplex import Simplex
from .vertex import Vertex

_BLOCK = 2**17  # entries of the tableau at a time
# In the simplex method's units, in which typical entries, values and costs are near 1.
_NOISE = 1e-11  # in the tableau, as a share of the column's largest entry or of 1
_NO_ROOM = 1e-10
_WAYS = np.array([[-1.0], [1.0]])  # each array of moves has a row for falls and a row for rises


def find_ranges(vertex: Vertex) -> dict[str, Any]:
    problem, simplex, n = vertex.problem, vertex.simplex, len(vertex.x)
    moves, cost_moves = _ratio_tests(simplex)
    row_moves, degenerate = _row_moves(vertex, moves * simplex.unit)
    cost_moves = (cost_moves * simplex.cost_unit / simplex.unit)[:: int(problem.sign), :n]
    rows = problem.b + _WAYS * row_moves
    # An inequality that has no part in the basis may move as far as its left side.
    members = Members(problem)
    slack = (members.binding | members.no_bound) & ~members.equality & (row_moves[0] > 0)
    slack[vertex.basis["active_rows"]] = False
    rows[0, slack], rows[1, slack] = (problem.A @ vertex.x)[slack], np.inf
    return {
        "row_ranges": _pairs(rows),
        "cost_ranges": _pairs(problem.c + _WAYS * cost_moves),
        "degenerate": degenerate,
    }


def _pairs(ranges: np.ndarray) -> list[list[float | None]]:
    return np.where(np.isfinite(ranges), (ranges + 0.0).astype(object), np.array(None)).T.tolist()


def _ratio_tests(simplex: Simplex) -> tuple[np.ndarray, np.ndarray]:
    """How far each nonbasic variable can move before a basic one meets a bound, and how far each
    cost can before a reduced cost changes its sign."""
    v, heads = simplex.v, simplex.basis.heads
    room = _WAYS * (np.array([simplex.lower, simplex.upper]) - v)
    reduced = simplex.reduced_costs(simplex.reduced_costs(simplex.cost))
    # A reduced cost must stay at least 0 if its variable can rise, and at most 0 if it can fall.
    cost_room = np.where(room[::-1] > 0, -_WAYS * reduced, np.inf)
    room[room < _NO_ROOM * (1 + np.abs(v))] = cost_room[cost_room < _NO_ROOM] = 0.0
    moves, cost_moves = np.full(room.shape, np.inf), np.where(simplex.basic, np.inf, cost_room)
    for position, j, entry in _tableau(simplex):
        # As v[j] rises by 1, v[i] falls by `entry`; as i's cost does, so does j's reduced cost.
        i, size = heads[position], np.abs(entry)
        for way in (0, 1):
            side = np.where(entry > 0, 1 - way, way)
            np.minimum.at(moves[way], j, room[side, i] / size)
            np.minimum.at(cost_moves[way], i, cost_room[side, j] / size)
    return moves, cost_moves


def _tableau(simplex: Simplex) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """The entries of B⁻¹N in blocks: their positions in the basis, their variables and values."""
    columns, m = simplex.columns, len(simplex.basis.heads)
    Mt = sp.csr_array((columns.value, columns.at, columns.start), shape=(len(simplex.v), m))
    nonbasic, step = np.flatnonzero(~simplex.basic), max(_BLOCK // m, 16)
    for first in range(0, len(nonbasic), step):
        simplex.budget.pulse()
        some = nonbasic[first : first + step]
        block = Mt[some].toarray()
        for column in block:
            simplex.basis.solve(column)
        found = np.flatnonzero(block != 0)
        (k, position), entry = np.divmod(found, m), block.ravel()[found]
        largest = np.ones(len(some))
        np.maximum.at(largest, k, np.abs(entry))
        kept = np.abs(entry) > _NOISE * largest[k]
        yield position[kept], some[k[kept]], entry[kept]


def _row_moves(vertex: Vertex, moves: np.ndarray) -> tuple[np.ndarray, bool]:
    """How far each entry of b can move, and whether a row outside the basis binds.

    Several rows may bound one variable. The active one carries it along, until it meets another.
    """
    members, simplex = Members(vertex.problem), vertex.simplex
    owner, coefficient = vertex.bounded.owner, vertex.bounded.coefficient
    active = np.array(vertex.basis["active_rows"], int)
    others = np.setdiff1d(np.flatnonzero(members.binding), active)
    held, size = owner[others], np.abs(coefficient[others])
    room = vertex.s[others] / size
    room[room < _NO_ROOM * (1 + np.abs(simplex.v[held])) * simplex.unit[held]] = 0.0
    for way in (0, 1):
        blocks = members.equality[others] | ((coefficient[others] > 0) == way)
        np.minimum.at(moves[way], held[blocks], room[blocks])
    found = np.full((2, len(owner)), np.inf)
    found[:, others] = room * size, np.where(members.equality[others], 0.0, np.inf)
    own = moves[:, owner[active]] * np.abs(coefficient[active])
    found[:, active] = np.where(coefficient[active] > 0, own, own[::-1])
    return found, bool((room == 0).any())
