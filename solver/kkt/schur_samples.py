"""U = S⁻¹AZ + its transpose, for a member A, at the entries where other members need it.

The cheapest of three formulas is taken (after Fujisawa, Kojima and Nakata): dense products, a
low-rank product, or one entry at a time.
"""

from typing import NamedTuple

import numpy as np

from ..cones.types.psd.batch import HkmScaling, square
from ..linalg.blas import LOWER, PLAIN, gemm, syr2k
from ..linalg.packed import symmetric_entry, transpose
from ..linalg.vectors import add_multiple, clear, set_multiple
from ..runtime.compiled import Pointer, inlined, inner, raw, shifted
from .low_rank import Terms
from .schur_plan import Members, Samples, spread


class Scratch(NamedTuple):
    left: np.ndarray
    right: np.ndarray
    full: np.ndarray
    slot: np.ndarray  # of a hub, its number within the member at hand; otherwise −1
    hubs: np.ndarray
    sampled: np.ndarray  # U at each sample
    panel: np.ndarray


class Plan(NamedTuple):
    members: Members
    terms: Terms
    samples: Samples


@inner
def sample(
    scaling: HkmScaling, k: int, plan: Plan, member: int, others: int, scratch: Scratch
) -> None:
    """Find U where the members of block k need it, from `others` on."""
    (members, terms, samples), n, full = plan, scaling.orders[k], raw(scratch.full)
    inverse, z = square(scaling, scaling.s_inverse, k), square(scaling, scaling.z, k)
    begin, stop = samples.start[others], samples.start[members.block_start[k + 1]]
    if terms.start[member + 1] > terms.start[member]:
        count = multiply_terms(n, terms, member, inverse, z, scratch)
        _sample_product(n, count, samples, begin, stop, full, scratch)
        return
    first, end, hubs = members.entry_start[member], members.entry_start[member + 1], 0
    for e in range(first, end):
        if scratch.slot[members.hub[e]] < 0:
            scratch.slot[members.hub[e]], scratch.hubs[hubs] = hubs, members.hub[e]
            hubs += 1
    if 2 * hubs > n or 16 * (end - first) > n * (n + 32):
        _times_member(n, members, member, z, full, raw(scratch.left))
        _sample_dense(n, inverse, samples, begin, stop, full, scratch)
    else:
        _rank_one_terms(n, members, first, end, hubs, inverse, z, scratch)
        _sample_product(n, 2 * hubs, samples, begin, stop, full, scratch)
    for h in range(hubs):
        scratch.slot[scratch.hubs[h]] = -1


@inner
def multiply_terms(
    n: int, terms: Terms, member: int, inverse: Pointer, z: Pointer, scratch: Scratch
) -> int:
    """S⁻¹AZ = left · rightᵀ, from A = Σ ±vvᵀ. Returns the count of columns, made even."""
    (starts, rows, values), first = terms.vectors, terms.start[member]
    left, right, count = raw(scratch.left), raw(scratch.right), terms.start[member + 1] - first
    clear((count + count % 2) * n, left)
    clear((count + count % 2) * n, right)
    for t in range(count):
        for e in range(starts[first + t], starts[first + t + 1]):
            signed = terms.sign[first + t] * values[e]
            add_multiple(n, signed, shifted(inverse, rows[e] * n), shifted(left, t * n))
            add_multiple(n, values[e], shifted(z, rows[e] * n), shifted(right, t * n))
    return count + count % 2


@inner
def _sample_product(
    n: int, terms: int, samples: Samples, first: int, stop: int, full: Pointer, scratch: Scratch
) -> None:
    """U = left · rightᵀ + its transpose at these entries, for an even count of `terms`."""
    high, low, sampled = raw(samples.high), raw(samples.low), raw(scratch.sampled)
    left, right = raw(scratch.left), raw(scratch.right)
    if (stop - first) * (terms - 0.5) > n * n * (0.2 + 0.075 * terms) + 200:
        syr2k((LOWER, PLAIN, n, terms, 1.0, left, n, right, n, 0.0, full, n))
        for e in range(first, stop):
            sampled[e] = full[low[e] * n + high[e]]
    else:
        _sample_terms(n, terms, left, right, high, low, first, stop, sampled)


@inlined
def _times_member(
    n: int, members: Members, member: int, z: Pointer, spare: Pointer, out: Pointer
) -> None:
    """out = ZA."""
    high, low, weight = raw(members.high), raw(members.low), raw(members.weight)
    first, end = members.entry_start[member], members.entry_start[member + 1]
    if 16 * (end - first) > n * n:
        clear(n * n, spare)
        spread(n, members, member, spare)
        gemm((PLAIN, PLAIN, n, n, n, 1.0, z, n, spare, n, 0.0, out, n))
    else:
        clear(n * n, out)
        for e in range(first, end):
            add_multiple(n, weight[e], shifted(z, high[e] * n), shifted(out, low[e] * n))
            add_multiple(n, weight[e], shifted(z, low[e] * n), shifted(out, high[e] * n))


@inlined
def _sample_dense(
    n: int,
    inverse: Pointer,
    samples: Samples,
    first: int,
    stop: int,
    full: Pointer,
    scratch: Scratch,
) -> None:
    """U = left · S⁻¹ + its transpose at these samples."""
    high, low, sampled = raw(samples.high), raw(samples.low), raw(scratch.sampled)
    if 25 * (stop - first) < n * (n - 100):
        transpose(n, raw(scratch.left), full)
        for e in range(first, stop):
            sampled[e] = symmetric_entry(n, full, inverse, low[e], high[e])
    else:
        gemm((PLAIN, PLAIN, n, n, n, 1.0, raw(scratch.left), n, inverse, n, 0.0, full, n))
        for e in range(first, stop):
            sampled[e] = full[low[e] * n + high[e]] + full[high[e] * n + low[e]]


@inlined
def _rank_one_terms(
    n: int,
    members: Members,
    first: int,
    end: int,
    hubs: int,
    inverse: Pointer,
    z: Pointer,
    scratch: Scratch,
) -> None:
    """S⁻¹AZ = left · rightᵀ, from A = Σ (e_a vᵀ + v e_aᵀ) over the hubs a."""
    left, right = raw(scratch.left), raw(scratch.right)
    for h in range(hubs):
        set_multiple(n, 1.0, shifted(inverse, scratch.hubs[h] * n), shifted(left, 2 * h * n))
        set_multiple(n, 1.0, shifted(z, scratch.hubs[h] * n), shifted(right, (2 * h + 1) * n))
        clear(n, shifted(right, 2 * h * n))
        clear(n, shifted(left, (2 * h + 1) * n))
    for e in range(first, end):
        h, other = scratch.slot[members.hub[e]], members.high[e] + members.low[e] - members.hub[e]
        weight = members.weight[e]
        add_multiple(n, weight, shifted(z, other * n), shifted(right, 2 * h * n))
        add_multiple(n, weight, shifted(inverse, other * n), shifted(left, (2 * h + 1) * n))


@inlined
def _sample_terms(
    n: int,
    terms: int,
    left: Pointer,
    right: Pointer,
    high: Pointer,
    low: Pointer,
    first: int,
    stop: int,
    sampled: Pointer,
) -> None:
    clear(stop - first, shifted(sampled, first))
    for t in range(0, terms, 2):
        a, b = shifted(left, t * n), shifted(right, t * n)
        c, d = shifted(a, n), shifted(b, n)
        for e in range(first, stop):
            i, j = high[e], low[e]
            sampled[e] += a[i] * b[j] + a[j] * b[i] + c[i] * d[j] + c[j] * d[i]
