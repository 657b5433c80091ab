"""The structure of L, worked out once for all factorizations of a pattern.

Columns with the same rows form a *supernode*, stored as one dense column-major panel that starts
with its diagonal block. A *short* column stands alone, and is applied to later columns through a
list of addresses; every other supernode is fetched by those that it updates.
"""

from typing import NamedTuple

import numpy as np

from ..runtime.compiled import allocating, inlined, inner, kernel, raw, shifted
from ..runtime.dispatch import machine_code
from .graph import Graph, Tree

SHORT_HEIGHT = 20
MAX_WIDTH, _NARROW = 192, 48


class Supernodes(NamedTuple):
    first: np.ndarray  # supernode k has the columns from first[k] to first[k + 1]
    row_start: np.ndarray  # where its rows begin in `rows`
    value_start: np.ndarray  # where its panel begins among the values
    rows: np.ndarray


class Updates(NamedTuple):
    start: np.ndarray  # supernode k receives the updates from start[k] to start[k + 1]
    source: np.ndarray
    offset: np.ndarray  # the first of the source's rows that is a column of the receiver
    span: np.ndarray  # how many of them are
    short_start: np.ndarray  # where a short column's addresses begin
    short_targets: np.ndarray


class Sizes(NamedTuple):
    """What is known before anything large is allocated."""

    first: np.ndarray
    row_start: np.ndarray
    value_start: np.ndarray
    short_start: np.ndarray

    @property
    def bytes(self) -> int:
        return (
            8 * self.value_start.item(-1)
            + 24 * self.row_start.item(-1)
            + 4 * self.short_start.item(-1)
        )


def partition(tree: Tree, first: np.ndarray, parts: np.ndarray) -> Sizes:
    """If the supernodes have `parts`, one that is in none is never short."""
    return Sizes(*_offsets(first, tree, parts))


@inlined
def _worth_merging(width: int, height: int, entries: int) -> bool:
    """Whether a panel of this shape, with so many true entries, holds few enough zeros."""
    stored = width * height - width * (width - 1) // 2
    share = 0.3 if width <= 8 else 0.15 if width <= 32 else 0.05
    return height > SHORT_HEIGHT and stored - entries <= share * stored


@kernel
def boundaries(parent: np.ndarray, below: np.ndarray, slices: int) -> np.ndarray:
    """The first column of each supernode. A dense front is cut into so many, within limits."""
    n = len(parent)
    first = np.empty(n + 1, np.int32)
    count = start = 0
    while start < n:
        end, entries = start, 0
        while end < n and (end == start or parent[end - 1] == end):
            stop, more = end + 1, below[end] + 1
            while stop < n and parent[stop - 1] == stop and below[stop - 1] == below[stop] + 1:
                more += below[stop] + 1
                stop += 1
            height = stop - start + below[stop - 1]
            if end > start and (
                below[start] < SHORT_HEIGHT
                or not _worth_merging(stop - start, height, entries + more)
            ):
                break
            end, entries = stop, entries + more
        width = end - start
        widest = min(max((below[start] + 1) // slices, _NARROW), MAX_WIDTH)
        pieces = width if below[start] < SHORT_HEIGHT else (width - 1) // widest + 1
        for piece in range(pieces):
            first[count] = start + piece * width // pieces
            count += 1
        start = end
    first[count] = n
    return first[: count + 1]


@kernel
def _offsets(
    first: np.ndarray, tree: Tree, parts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    size = len(first)
    row_start, value_start = np.zeros(size, np.int64), np.zeros(size, np.int64)
    short_start = np.zeros(size, np.int64)
    for k in range(size - 1):
        width = first[k + 1] - first[k]
        height = width + tree.below[first[k + 1] - 1]
        row_start[k + 1] = row_start[k] + height
        value_start[k + 1] = value_start[k] + height * width
        short = width == 1 and height <= SHORT_HEIGHT and not (len(parts) and parts[k] < 0)
        short_start[k + 1] = short_start[k] + short * height * (height - 1) // 2
    return first, row_start, value_start, short_start


def analyse(
    graph: Graph, tree: Tree, sizes: Sizes, rows: np.ndarray, columns: np.ndarray
) -> tuple[Supernodes, Updates, np.ndarray]:
    """The supernodes, their updates, and the address in L of each entry (rows, columns)."""
    listed = np.empty(sizes.row_start.item(-1), np.int32)
    nodes = Supernodes(sizes.first, sizes.row_start, sizes.value_start, listed)
    start, source, offset, span, short_targets, addresses = machine_code(_locate)(
        graph, tree, nodes, sizes.short_start, rows, columns
    )
    return nodes, Updates(start, source, offset, span, sizes.short_start, short_targets), addresses


@kernel
def _locate(
    graph: Graph,
    tree: Tree,
    nodes: Supernodes,
    short_start: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Fill in the nodes' rows. Returns the updates that are fetched, and both kinds of address."""
    n = len(tree.order)
    place, owner, spare = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n, np.int32)
    _list_rows(graph, tree, nodes, place, owner, spare, np.empty(len(nodes.first) - 1, np.int64))
    short_targets, addresses = np.empty(short_start[-1], np.uint32), np.empty(len(rows), np.uint32)
    _address_short_columns(nodes, short_start, owner, spare, short_targets)
    _address_entries(nodes, place, owner, rows, columns, addresses)
    return (*_list_updates(nodes, short_start, owner), short_targets, addresses)


@inner
def _list_rows(
    graph: Graph,
    tree: Tree,
    nodes: Supernodes,
    places: np.ndarray,
    owners: np.ndarray,
    marks: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Append each row to the supernodes on its tree paths, which leaves every list sorted."""
    place, owner, seen, end = raw(places), raw(owners), raw(marks), raw(ends)
    first, rows, parent = raw(nodes.first), raw(nodes.rows), raw(tree.parent)
    starts, neighbours = raw(graph.starts), raw(graph.neighbours)
    for k in range(len(ends)):
        end[k] = nodes.row_start[k]
        for column in range(first[k], first[k + 1]):
            owner[column], place[tree.order[column]] = k, column
            rows[end[k]] = column
            end[k] += 1
    for row in range(len(places)):
        seen[owner[row]] = row
        for j in range(starts[tree.order[row]], starts[tree.order[row] + 1]):
            k = owner[min(place[neighbours[j]], row)]
            while seen[k] != row:
                seen[k] = row
                rows[end[k]] = row
                end[k] += 1
                k = owner[parent[first[k + 1] - 1]]


@inlined
def _position(nodes: Supernodes, k: int, row: int) -> int:
    """Among the rows of supernode k."""
    rows, first = raw(nodes.rows), raw(nodes.first)[k]
    top = low = raw(nodes.row_start)[k]
    left = raw(nodes.row_start)[k + 1] - top
    if row - first < left and rows[top + row - first] == row:
        return row - first
    while left > 1:
        half = left >> 1
        low += half * (rows[low + half] <= row)
        left -= half
    return low - top


@inlined
def _column_start(nodes: Supernodes, k: int, column: int) -> int:
    """Where this column of supernode k is stored."""
    height = raw(nodes.row_start)[k + 1] - raw(nodes.row_start)[k]
    return raw(nodes.value_start)[k] + (column - raw(nodes.first)[k]) * height


@inner
def _address_short_columns(
    nodes: Supernodes,
    short_start: np.ndarray,
    owners: np.ndarray,
    spare: np.ndarray,
    out: np.ndarray,
) -> None:
    """Parents go first: once a column reaches a short one, that has all the other addresses."""
    row_start, targets, position = raw(nodes.row_start), raw(out), raw(spare)
    for k in range(len(nodes.first) - 2, -1, -1):
        count, receiver, theirs = short_start[k], -1, -1
        if count == short_start[k + 1]:
            continue
        rows, height = shifted(raw(nodes.rows), row_start[k]), row_start[k + 1] - row_start[k]
        for j in range(1, height):
            if theirs < 0 and raw(owners)[rows[j]] != receiver:
                receiver = raw(owners)[rows[j]]
                for i in range(j, height):
                    position[i] = _position(nodes, receiver, rows[i])
            if theirs < 0:
                start = _column_start(nodes, receiver, rows[j])
                for i in range(j, height):
                    targets[count + i - j] = start + position[i]
                if short_start[receiver] < short_start[receiver + 1]:
                    theirs = short_start[receiver]
            else:
                tall, own = row_start[receiver + 1] - row_start[receiver], position[j]
                start = theirs + (own - 1) * tall - own * (own + 1) // 2
                for i in range(j, height):
                    targets[count + i - j] = targets[start + position[i]]
            count += height - j


@inner
def _address_entries(
    nodes: Supernodes,
    places: np.ndarray,
    owners: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    place = raw(places)
    for k in range(len(rows)):
        i, j = place[rows[k]], place[columns[k]]
        owner = raw(owners)[min(i, j)]
        out[k] = _column_start(nodes, owner, min(i, j)) + _position(nodes, owner, max(i, j))


@allocating
def _list_updates(
    nodes: Supernodes, short_start: np.ndarray, owners: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    count, rows, owner = len(nodes.first) - 1, raw(nodes.rows), raw(owners)
    start = np.zeros(count + 2, np.int64)
    source = offset = span = np.empty(0, np.int32)
    for filling in range(2):
        for k in range(count):
            top, end = nodes.row_start[k], nodes.row_start[k + 1]
            j = top + nodes.first[k + 1] - nodes.first[k]
            if short_start[k] < short_start[k + 1]:
                continue
            while j < end:
                receiver, begin = owner[rows[j]], j
                while j < end and owner[rows[j]] == receiver:
                    j += 1
                if filling:
                    slot = start[receiver + 1]
                    source[slot], offset[slot], span[slot] = k, begin - top, j - begin
                start[receiver + 2 - filling] += 1
        if not filling:
            for k in range(count):
                start[k + 2] += start[k + 1]
            source, offset = np.empty(start[-1], np.int32), np.empty(start[-1], np.int32)
            span = np.empty(start[-1], np.int32)
    return start[: count + 1], source, offset, span
