"""A greedy fill-reducing order, on the quotient graph of Amestoy, Davis and Duff.

An eliminated node becomes an *element*, which stands for the clique of its neighbours. Nodes with
the same neighbours merge. The next pivot is the one of least approximate fill.
"""

import math
from typing import NamedTuple

import numpy as np

from ..runtime.atomic import read
from ..runtime.compiled import inlined, inner, kernel, raw

# A node's stage. FIRST nodes must not be neighbours. A WAITING node is taken only after one of its
# neighbours, unless nothing else is left.
FREE, WAITING, FIRST, LAST = range(4)
_NONE = -1
_ABSORBED = 0  # the mark of an element that another one covers
_EXACT_DEGREE_WORK = 2000
NO_LIMIT = np.array([np.iinfo(np.int64).max])


class _Graph(NamedTuple):
    pool: np.ndarray  # all lists: a node's elements and then its neighbours, an element's nodes
    mark: np.ndarray
    start: np.ndarray
    length: np.ndarray
    elements: np.ndarray  # how many entries of a node's list are elements
    weight: np.ndarray  # merged nodes; 0 once gone, negative while in the pivot's element
    degree: np.ndarray  # of a node, a bound on its neighbours' weight; of an element, its weight
    late: np.ndarray  # a lower bound on its neighbours of stage LAST, which are not in the lists
    bucket: np.ndarray  # where a node is filed: by score, or by hash while in the pivot's element
    head: np.ndarray
    hash_head: np.ndarray
    after: np.ndarray
    before: np.ndarray
    follower: np.ndarray  # the chain of nodes that are eliminated along with this one
    last_follower: np.ndarray


def minimum_degree(
    starts: np.ndarray, neighbours: np.ndarray, stage: np.ndarray, most: np.ndarray = NO_LIMIT
) -> tuple[np.ndarray, float]:
    """An elimination order for a graph without loops or repeats, and an estimate of its flops.

    Once they pass `most[0]`, which another thread may lower, they are infinite and the order void.
    """
    return _minimum_degree(starts, neighbours, stage, most)


@kernel
def _minimum_degree(
    starts: np.ndarray, neighbours: np.ndarray, stage: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, float]:
    n = len(stage)
    pool = np.empty(3 * len(neighbours) + 2 * n + 2, np.int32)
    v, order = np.full((13, n + 1), _NONE, np.int32), np.empty(n, np.int32)
    graph = _Graph(
        pool, np.ones(n, np.int64),
        v[0], v[1], v[2], v[3], v[4], v[5], v[6], v[7], v[8], v[9], v[10], v[11], v[12],
    )  # fmt: skip
    return order, _eliminate_all(graph, starts, neighbours, stage, most, order)


@inner
def _eliminate_all(
    graph: _Graph,
    starts: np.ndarray,
    neighbours: np.ndarray,
    stage: np.ndarray,
    most: np.ndarray,
    order: np.ndarray,
) -> float:
    n = len(stage)
    used = _load(graph, starts, neighbours, stage)
    done, end, flops = 0, n, 0.0
    for node in range(n - 1, -1, -1):
        if stage[node] == LAST:
            end -= 1
            order[end] = node
    for node in range(n):
        if stage[node] == FIRST:
            order[done] = node
            done += 1
            flops += float(starts[node + 1] - starts[node]) ** 2
    stamp = _file_all(graph, stage, end - done)
    capacity, lowest = len(graph.pool) - len(neighbours), 0
    while done < end:
        if flops > read(raw(most), 0):
            return math.inf
        while graph.head[lowest] == _NONE:
            lowest += 1
        pivot = graph.head[lowest]
        _unfile(graph, pivot)
        if used + end - done > capacity:
            used = _compact(graph, capacity)
        _form_element(graph, pivot, used)
        _measure_outside(graph, pivot, stamp)
        _prune_lists(graph, pivot, stamp)
        stamp = _merge_twins(graph, pivot, stamp + n + 1)
        node, first = pivot, done
        while node != _NONE:
            order[done] = node
            done += 1
            node = graph.follower[node]
        lowest = min(lowest, _refile(graph, pivot, end - done))
        used += graph.length[pivot]
        below = float(graph.degree[pivot] + graph.late[pivot])
        flops += ((below + done - first) ** 3 - below**3) / 3
    return flops + float(n - end) ** 3 / 3


@inner
def _load(graph: _Graph, starts: np.ndarray, neighbours: np.ndarray, stage: np.ndarray) -> int:
    """Copy the graph in, with FIRST nodes as elements and without LAST nodes."""
    pool, stages, others, used = raw(graph.pool), raw(stage), raw(neighbours), 0
    for node in range(len(stage)):
        graph.start[node], graph.last_follower[node] = used, node
        graph.weight[node] = stages[node] <= WAITING
        if stages[node] != LAST:
            for k in range(starts[node], starts[node + 1]):
                pool[used] = others[k]
                used += stages[others[k]] == FIRST
            graph.elements[node] = used - graph.start[node]
            for k in range(starts[node], starts[node + 1]):
                pool[used] = others[k]
                used += stages[others[k]] <= WAITING
        graph.length[node] = graph.degree[node] = used - graph.start[node]
        graph.late[node] = 0
        for k in range(starts[node], starts[node + 1]):
            graph.late[node] += stages[others[k]] == LAST
    return used


@inner
def _file_all(graph: _Graph, stage: np.ndarray, remaining: int) -> int:
    """File every free node under its degree. Returns a stamp above all marks."""
    pool, mark, start, length = raw(graph.pool), raw(graph.mark), graph.start, graph.length
    stamp = 2
    for node in range(len(stage)):
        if stage[node] > WAITING:
            continue
        first, count = start[node], graph.elements[node]
        degree = 0
        for k in range(first, first + count):
            degree += length[pool[k]] - 1
            graph.late[node] = max(graph.late[node], graph.late[pool[k]])
        if count > 1 and degree < _EXACT_DEGREE_WORK:
            mark[node], degree = stamp, 0
            for k in range(first, first + count):
                for j in range(start[pool[k]], start[pool[k]] + length[pool[k]]):
                    degree += mark[pool[j]] != stamp
                    mark[pool[j]] = stamp
            stamp += 1
        graph.degree[node] = min(degree + length[node] - count, remaining - 1)
        waits = stage[node] == WAITING and count == 0
        _file(graph, node, len(stage) if waits else graph.degree[node] + graph.late[node])
    return stamp


@inlined
def _file(graph: _Graph, node: int, score: int) -> None:
    head, after, before = raw(graph.head), raw(graph.after), raw(graph.before)
    after[node], before[node] = head[score], _NONE
    if head[score] != _NONE:
        before[head[score]] = node
    head[score] = node
    raw(graph.bucket)[node] = score


@inlined
def _unfile(graph: _Graph, node: int) -> None:
    after, before = raw(graph.after), raw(graph.before)
    if after[node] != _NONE:
        before[after[node]] = before[node]
    if before[node] != _NONE:
        after[before[node]] = after[node]
    else:
        raw(graph.head)[raw(graph.bucket)[node]] = after[node]


@inlined
def _follow(graph: _Graph, leader: int, node: int) -> None:
    """Have `node` eliminated along with `leader`."""
    last = raw(graph.last_follower)
    raw(graph.follower)[last[leader]] = node
    last[leader] = last[node]
    raw(graph.weight)[node] = raw(graph.length)[node] = 0


@inner
def _compact(graph: _Graph, capacity: int) -> int:
    """Close the gaps that dead lists left, by way of the pool's spare end."""
    pool, used = raw(graph.pool), 0
    for node in range(len(graph.mark)):
        first = graph.start[node]
        graph.start[node] = used
        if graph.mark[node] != _ABSORBED:
            for k in range(first, first + graph.length[node]):
                pool[capacity + used] = pool[k]
                used += 1
    for k in range(used):
        pool[k] = pool[capacity + k]
    return used


@inlined
def _form_element(graph: _Graph, pivot: int, used: int) -> None:
    """Turn the pivot into an element: all nodes that it reaches. Its own elements are absorbed."""
    pool, weight = raw(graph.pool), raw(graph.weight)
    start, length = raw(graph.start), raw(graph.length)
    own, count = start[pivot], raw(graph.elements)[pivot]
    weight[pivot], end, total = 0, used, 0
    for k in range(count + 1):
        if k < count:
            element = pool[own + k]
            first, stop = start[element], start[element] + length[element]
            raw(graph.mark)[element] = _ABSORBED
        else:
            first, stop = own + count, own + length[pivot]
        for j in range(first, stop):
            node = pool[j]
            if weight[node] > 0:
                total += weight[node]
                weight[node] = -weight[node]
                pool[end] = node
                end += 1
                _unfile(graph, node)
    start[pivot], length[pivot] = used, end - used
    raw(graph.degree)[pivot] = total


@inlined
def _measure_outside(graph: _Graph, pivot: int, stamp: int) -> None:
    """Mark each touched element with stamp + the weight of its nodes outside the new element."""
    pool, mark, start = raw(graph.pool), raw(graph.mark), raw(graph.start)
    for k in range(start[pivot], start[pivot] + raw(graph.length)[pivot]):
        node = pool[k]
        minus_weight = raw(graph.weight)[node]
        for j in range(start[node], start[node] + raw(graph.elements)[node]):
            element = pool[j]
            seen = mark[element]
            left = seen if seen >= stamp else stamp + raw(graph.degree)[element]
            mark[element] = left + minus_weight if seen != _ABSORBED else _ABSORBED


@inlined
def _prune_lists(graph: _Graph, pivot: int, stamp: int) -> None:
    """Drop what the new element covers from its nodes' lists, and hash what is left."""
    pool, mark, start = raw(graph.pool), raw(graph.mark), raw(graph.start)
    weight, degree, length = raw(graph.weight), raw(graph.degree), raw(graph.length)
    for k in range(start[pivot], start[pivot] + length[pivot]):
        node = pool[k]
        first = end = start[node]
        split, outside, digest = first + raw(graph.elements)[node], 0, 0
        for j in range(first, split):
            element = pool[j]
            if mark[element] > stamp:
                outside += mark[element] - stamp
                pool[end] = element
                end += 1
                digest += element
            else:
                mark[element] = _ABSORBED
        new_split = end
        for j in range(split, first + length[node]):
            other = pool[j]
            alive = weight[other] > 0
            pool[end] = other
            end += alive
            outside += alive * weight[other]
            digest += alive * other
        if end == first and raw(graph.late)[node] <= raw(graph.late)[pivot]:
            degree[pivot] += weight[node]
            _follow(graph, pivot, node)
            continue
        degree[node] = min(degree[node], outside)
        pool[end] = pool[new_split]
        pool[new_split] = pivot
        raw(graph.elements)[node], length[node] = new_split - first + 1, end - first + 1
        slot = ((digest * 2654435761 & 0xFFFFFFFF) * len(graph.mark)) >> 32
        raw(graph.bucket)[node], raw(graph.after)[node] = slot, raw(graph.hash_head)[slot]
        raw(graph.hash_head)[slot] = node


@inlined
def _merge_twins(graph: _Graph, pivot: int, stamp: int) -> int:
    """Merge the new element's nodes that have equal lists. Returns a stamp above all marks."""
    pool, mark, start = raw(graph.pool), raw(graph.mark), raw(graph.start)
    weight, length, after = raw(graph.weight), raw(graph.length), raw(graph.after)
    late = raw(graph.late)
    for k in range(start[pivot], start[pivot] + length[pivot]):
        if weight[pool[k]] == 0:
            continue
        slot = raw(graph.bucket)[pool[k]]
        node = raw(graph.hash_head)[slot]
        raw(graph.hash_head)[slot] = _NONE
        while node != _NONE and after[node] != _NONE:
            for j in range(start[node], start[node] + length[node]):
                mark[pool[j]] = stamp
            previous, other = node, after[node]
            while other != _NONE:
                j, stop = start[other], start[other] + length[other]
                while j < stop and mark[pool[j]] == stamp:
                    j += 1
                alike = length[other] == length[node] and late[other] == late[node]
                if j == stop and alike:
                    weight[node] += weight[other]
                    _follow(graph, node, other)
                    after[previous] = after[other]
                else:
                    previous = other
                other = after[other]
            stamp += 1
            node = after[node]
    return stamp


@inlined
def _refile(graph: _Graph, pivot: int, remaining: int) -> int:
    """File the new element's nodes again, and return their lowest score.

    A node with d neighbours, c of them in the new clique, fills about (d² − c²)/2 entries. Its
    score is the root of twice that, for each node merged into it.
    """
    pool, weight, degree = raw(graph.pool), raw(graph.weight), raw(graph.degree)
    first = end = raw(graph.start)[pivot]
    late, lowest = raw(graph.late), len(graph.mark)
    for k in range(first, first + raw(graph.length)[pivot]):
        node = pool[k]
        own = -weight[node]
        if own > 0:
            weight[node] = own
            inside = degree[pivot] - own
            degree[node] = total = min(degree[node] + inside, remaining - own)
            late[node] = max(late[node], late[pivot])
            total, inside = total + late[node], inside + late[pivot]
            score = int(math.sqrt((total - inside) * (total + inside) / math.sqrt(own)))
            _file(graph, node, score)
            lowest = min(lowest, score)
            pool[end] = node
            end += 1
    raw(graph.length)[pivot] = end - first
    return lowest
