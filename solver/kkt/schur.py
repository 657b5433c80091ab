"""The Schur complement AᵀGA of the semidefinite blocks: entry (k, l) is ⟨A_l, S⁻¹A_kZ⟩.

Two members that are held as terms meet term by term. Otherwise the earlier one is multiplied out,
and summed over the entries of the later one. Where they can, a panel of members goes at once.
"""

from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..cones.types.psd.batch import HkmScaling, square
from ..linalg.panels import HEIGHT, empty_panel, subtract_product
from ..linalg.scratch import ScratchPool
from ..linalg.sparse import Csc
from ..linalg.vectors import clear
from ..runtime.budget import Budget
from ..runtime.compiled import Pointer, inlined, inner, lean_kernel, raw, shifted
from ..runtime.dispatch import machine_code
from .low_rank import terms_of
from .schur_plan import clique_layout, cliques_of, members_of, samples_of
from .schur_samples import Plan, Scratch, multiply_terms, sample

_SLICE_PRODUCTS = 4e8  # between two looks at the clock
# Threads gain from so many in all, once BLAS's own have gone to sleep, and from so many in a block.
_SHARED_PRODUCTS, _SHARED_BLOCK, _STRETCHES = 4e7, 3e6, 24
_LARGEST_COPIED = 1000  # of a larger order, dense products get no scratch in each thread


class Output(NamedTuple):
    column: np.ndarray
    place: np.ndarray
    origin: np.ndarray
    diagonal: np.ndarray
    entries: np.ndarray


class Schur:
    def __init__(self, A: Csc, scaling: HkmScaling, budget: Budget) -> None:
        self._scaling, self._budget = scaling, budget
        self._plan = members, terms, samples = _plan_of(A, scaling)
        layout = clique_layout(members)
        pairs = ((layout[0][1:] - layout[0][:-1]).astype(float) ** 2).sum() / 2
        budget.reserve(52 * pairs, "the Schur complement of the semidefinite blocks")
        self.cliques = cliques_of(*layout)
        n, shared = int(scaling.orders.max()), np.diff(samples.start[members.block_start])
        width = 3 + max(shared[samples.share].max(initial=0), 2 * n * bool(terms.start[-1]))
        self._pool = ScratchPool(partial(_scratch, n, len(members.hub), width))
        self._slices = _slices_of(self._plan, scaling.orders)

    def one_signed_entries(self, columns: int) -> np.ndarray:
        """How many entries each column has in members that are plainly ⪰ 0, and plainly ⪯ 0."""
        members, terms, _ = self._plan
        sizes, ranks = np.diff(members.entry_start), np.diff(terms.start)
        signs = np.sign(members.weight) * (members.high == members.low)
        of_diagonal = np.bincount(np.arange(len(sizes)).repeat(sizes), signs, len(sizes))
        owner = np.arange(len(sizes)).repeat(ranks)
        of_terms = np.bincount(owner, terms.sign[: len(owner)], len(sizes))
        share = np.where(ranks > 0, of_terms / ranks.clip(1), of_diagonal / sizes)
        return np.array(
            [np.bincount(members.column, sizes * (share == k), columns) for k in (1, -1)]
        )

    @property
    def is_short(self) -> bool:
        """Whether one call on one thread assembles it."""
        return len(self._slices) == 1 and len(self._slices[0]) == 2

    def arguments(self, diagonal: np.ndarray, entries: np.ndarray) -> tuple[Plan, Output, Scratch]:
        """For `assemble_members`."""
        out = Output(self._plan.members.column, *self.cliques[2:], diagonal, entries)
        return self._plan, out, self._pool.first

    def assemble(self, diagonal: np.ndarray, entries: np.ndarray) -> None:
        """Add to the diagonal of the columns, and overwrite the entries of the cliques."""
        entries.fill(0.0)
        _, out, _ = self.arguments(diagonal, entries)
        for cuts in self._slices:
            self._budget.pulse()
            self._pool.run(
                cuts, partial(machine_code(assemble_members), self._scaling, self._plan, out)
            )


def _scratch(n: int, entries: int, width: int) -> Scratch:
    (left, right, full), (slot, hubs) = np.empty((3, n * n)), np.full((2, n), -1, np.int64)
    return Scratch(left, right, full, slot, hubs, np.empty(entries), empty_panel(width))


def _slices_of(plan: Plan, orders: np.ndarray) -> list[list[int]]:
    """For each slice, the members at which it is cut for threads.

    Only within one block do they never write the same entry.
    """
    members, starts = plan.members, plan.members.block_start
    counts = starts[1:] - starts[:-1]
    later = members.entry_start[starts[1:]].repeat(counts) - members.entry_start[:-1]
    later[plan.samples.share.repeat(counts)] //= 4  # a panel of members goes at once
    order = orders.repeat(counts)
    products = later + np.minimum(order**2, np.diff(members.entry_start) * (order + later))
    if products.sum() < min(_SHARED_PRODUCTS, _SLICE_PRODUCTS):
        return [[0, len(products)]]
    done = np.r_[0, products.cumsum()]
    alone = (order > _LARGEST_COPIED) & (8 * products > order**2)
    large = np.diff(done[starts]) > _SHARED_BLOCK
    group = np.where(large.repeat(counts) & ~alone, starts[1:].repeat(counts), 0)
    cuts = np.flatnonzero(np.diff(group) | np.diff(done[:-1] // int(_SLICE_PRODUCTS))) + 1
    slices = []
    for begin, end in pairwise([0, *cuts.tolist(), len(products)]):
        shares = np.linspace(done[begin], done[end], _STRETCHES if group[begin] else 0, False)
        inner_cuts = begin + (done.searchsorted(shares) - begin) // HEIGHT * HEIGHT
        slices.append(sorted({begin, *inner_cuts.tolist(), end}))
    return slices


def _plan_of(A: Csc, scaling: HkmScaling) -> Plan:
    """In each block the members with terms come together, after the others that are larger."""
    members = members_of(A, scaling.row_start)
    terms = terms_of(members, scaling.orders)
    if terms.start[-1]:
        sizes, has_terms = np.diff(members.entry_start), np.diff(terms.start) > 0
        block = np.arange(len(scaling.orders)).repeat(np.diff(members.block_start))
        usual = np.bincount(block, sizes * has_terms) / np.bincount(block, has_terms).clip(1)
        ranks = np.where(has_terms, 1, np.where(sizes > usual[block], 0, 2))
        members = members_of(A, scaling.row_start, ranks)
        terms = terms_of(members, scaling.orders)
    return Plan(members, terms, samples_of(members, scaling.orders))


@lean_kernel
def assemble_members(
    scaling: HkmScaling, plan: Plan, out: Output, scratch: Scratch, begin: int, end: int
) -> None:
    """The entries of the members from `begin` to `end` with themselves and those after them."""
    block_start, term_start, panel = plan.members.block_start, plan.terms.start, scratch.panel
    for k in range(len(scaling.orders)):
        member, stop = max(block_start[k], begin), block_start[k + 1]
        while member < min(stop, end):
            others = member
            while others < stop and term_start[others + 1] > term_start[others]:
                others += 1
            last = min(others if others > member else member + HEIGHT, stop, end)
            if others > member:
                _meet_terms(scaling, k, plan, member, last, others, scratch, raw(panel), out)
            else:  # up to the first with terms
                while term_start[last] > term_start[member]:
                    last -= 1
            if others < stop and plan.samples.share[k]:
                for first in range(member, last, HEIGHT):
                    group = first, min(first + HEIGHT, last)
                    _meet_shared(scaling, k, plan, group, others, scratch, raw(panel), out)
            elif others < stop:
                for each in range(member, last):
                    _meet_singly(scaling, k, plan, each, max(each, others), scratch, out)
            member = last


@inlined
def _add(out: Output, member: int, other: int, value: float) -> None:
    place, origin = raw(out.place), raw(out.origin)
    if other == member:
        out.diagonal[out.column[member]] += value
    elif place[other] > place[member]:
        raw(out.entries)[origin[member] + place[other]] += value
    else:
        raw(out.entries)[origin[other] + place[member]] += value


@inner
def _meet_singly(
    scaling: HkmScaling,
    k: int,
    plan: Plan,
    member: int,
    others: int,
    scratch: Scratch,
    out: Output,
) -> None:
    """Here each entry has a sample of its own."""
    sample(scaling, k, plan, member, others, scratch)
    entry_start, weight = raw(plan.members.entry_start), raw(plan.members.weight)
    sampled = shifted(raw(scratch.sampled), plan.samples.start[others] - entry_start[others])
    for other in range(others, plan.members.block_start[k + 1]):
        first, size = entry_start[other], entry_start[other + 1] - entry_start[other]
        total = _weighted_sum(size, shifted(weight, first), shifted(sampled, first))
        _add(out, member, other, total)


@inner
def _meet_shared(
    scaling: HkmScaling,
    k: int,
    plan: Plan,
    group: tuple[int, int],
    others: int,
    scratch: Scratch,
    total: Pointer,
    out: Output,
) -> None:
    """Each member of the group has its U in one row of a panel, which follows `total`."""
    (first, last), start, stop = group, plan.samples.start, plan.members.block_start[k + 1]
    panel, base, others = (
        shifted(total, HEIGHT),
        start[plan.members.block_start[k]],
        max(first, others),
    )
    for member in range(first, last):
        sample(scaling, k, plan, member, others, scratch)
        for e in range(start[others], start[stop]):
            panel[(e - base) * HEIGHT + member - first] = raw(scratch.sampled)[e]
    for other in range(others, stop):
        clear(HEIGHT, total)
        subtract_product(panel, plan.samples.weights, other, total)
        for member in range(first, min(last, other + 1)):
            _add(out, member, other, -total[member - first])


@inner
def _meet_terms(
    scaling: HkmScaling,
    k: int,
    plan: Plan,
    first: int,
    end: int,
    stop: int,
    scratch: Scratch,
    total: Pointer,
    out: Output,
) -> None:
    """Each term v of a group of members has S⁻¹v and Zv in one row of two panels."""
    terms, n, start = plan.terms, scaling.orders[k], raw(plan.terms.start)
    inverse, z = square(scaling, scaling.s_inverse, k), square(scaling, scaling.z, k)
    p, q, left = shifted(total, HEIGHT), shifted(total, 2 * HEIGHT), shifted(total, 3 * HEIGHT)
    right = shifted(left, n * HEIGHT)
    while first < end:
        last, base = first, start[first]
        while last < end and start[last + 1] - base <= HEIGHT:
            multiply_terms(n, terms, last, inverse, z, scratch)
            for t in range(start[last + 1] - start[last]):
                row = start[last] - base + t
                for i in range(n):
                    left[i * HEIGHT + row] = raw(scratch.left)[t * n + i]
                    right[i * HEIGHT + row] = raw(scratch.right)[t * n + i]
            last += 1
        for other in range(first, stop):
            clear(HEIGHT, total)
            for u in range(start[other], start[other + 1]):
                clear(2 * HEIGHT, p)
                subtract_product(left, terms.vectors, u, p)
                subtract_product(right, terms.vectors, u, q)
                _add_products(raw(terms.sign)[u], p, q, total)
            for member in range(first, min(last, other + 1)):
                value = 0.0
                for t in range(start[member], start[member + 1]):
                    value += total[t - base]
                _add(out, member, other, value)
        first = last


@inlined
def _add_products(factor: float, p: Pointer, q: Pointer, total: Pointer) -> None:
    for t in range(HEIGHT):
        total[t] += factor * p[t] * q[t]


@inlined
def _weighted_sum(size: int, weight: Pointer, values: Pointer) -> float:
    if size == 1:
        return weight[0] * values[0]
    a = b = c = d = 0.0
    for i in range(0, size - 3, 4):
        a += weight[i] * values[i]
        b += weight[i + 1] * values[i + 1]
        c += weight[i + 2] * values[i + 2]
        d += weight[i + 3] * values[i + 3]
    for i in range(size - size % 4, size):
        a += weight[i] * values[i]
    return a + b + c + d
