"""Balance the entries within each curved cone, by a linear map that keeps the cone.

Scaling gives all rows of a cone one factor. But ‖x‖² ≤ t is the rotated cone (t, ½, x), where t may
be 1e12, and log(x) is (t, 1, x) with an x of 1e9. The two sides of a rotated, power or exponential
cone have a free factor between them, and so have the diagonal entries of a semidefinite block.

A balance is given by *bits*: each row is multiplied by 2 to that power.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..cones.batch import Group
from ..cones.types.psd.batch import orders_of
from ..linalg.svec import indices_of_rows
from ..standard.form import StandardForm
from ..standard.point import Point
from .row_map import RowMap
from .scaling import has_sides, side_exponents

# The data only hint at the answer's size, so a smaller imbalance in them is left alone.
_LEAST_IN_DATA, _LEAST_ON_DIAGONAL = 8.0, 24.0
# From a rotated cone's rows to those of a second-order cone: 2tw = (t/2 + w)² − (t/2 − w)².
_TURN = np.array([[0.5, 1.0], [0.5, -1.0]])


def bits_from_data(
    form: StandardForm, groups: Sequence[Group]
) -> tuple[np.ndarray | None, np.ndarray]:
    """None if there is nothing to balance. Also the columns' exponents, if any bits are set."""
    is_uneven = bool(groups) and groups[-1].type == "psd" and _spans_far(form)
    has_alphas = any(np.count_nonzero(group.alphas) for group in groups)
    if not (is_uneven or has_alphas):
        # The size of an exponential says little of its argument's, so only iterates balance those.
        has_exp = any(group.type == "exp" for group in groups)
        return np.zeros(len(form.b)) if has_exp else None, np.empty(0)
    bits, (rows, columns) = np.zeros(len(form.b)), side_exponents(form, groups)
    for kind, heads, alphas in _sided(form, groups):
        gain = (rows[heads] - rows[heads + 1]) * (kind != "exp")
        _set_bits(bits, kind, heads, alphas, gain, _LEAST_IN_DATA)
    if is_uneven:
        _even_diagonals(bits, form, groups[-1].dims, columns)
    return bits, columns if bits.any() else np.empty(0)


def _spans_far(form: StandardForm) -> bool:
    sizes = np.abs(np.concatenate((form.A.values, form.b[form.b != 0])))
    return bool(sizes.max(initial=0.0) > 2**_LEAST_ON_DIAGONAL * sizes.min(initial=np.inf))


def _even_diagonals(
    bits: np.ndarray, form: StandardForm, dims: np.ndarray, columns: np.ndarray
) -> None:
    """Lift each diagonal entry whose terms are all tiny beside another's of its block."""
    A, first, orders = form.A, len(bits) - dims.sum(), orders_of(dims)
    sizes = form.b.clip(0.0)
    np.maximum.at(sizes, A.rows, np.abs(A.values) * np.exp2(columns).repeat(np.diff(A.starts)))
    firsts, heads = orders.cumsum() - orders, first + dims.cumsum() - dims
    index = np.arange(orders.sum()) - firsts.repeat(orders)
    diagonal = sizes[heads.repeat(orders) + index * (index + 3) // 2]
    largest = np.maximum.reduceat(diagonal, firsts).repeat(orders)
    lifted = (diagonal > 0) & (diagonal < largest / 2**_LEAST_ON_DIAGONAL)
    if lifted.any():
        half = np.zeros(len(diagonal))
        half[lifted] = np.round(np.log2(largest[lifted] / diagonal[lifted]) / 2)
        i, j = indices_of_rows(np.arange(first, len(bits)) - heads.repeat(dims)) + firsts.repeat(
            dims
        )
        bits[first:] = half[i] + half[j]


def drift(form: StandardForm, groups: Sequence[Group], point: Point, least: float) -> np.ndarray:
    """The further bits that balance a point of a balanced form, in cones that lack this many.

    A map that shrinks an entry of s stretches that of z, so both are weighed alike.
    """
    bits, s, z = np.zeros(len(form.b)), point.s, point.z
    for kind, heads, alphas in _sided(form, groups):
        (s0, s1, s2), (z0, z1, z2) = (v[heads + np.arange(3)[:, None]] for v in (s, z))
        if kind == "soc":
            primal, dual = (s0 - s1) / (s0 + s1), (z0 + z1) / (z0 - z1)
        else:
            primal, dual = (s1 / s2, -z2 / z0) if kind == "exp" else (s1 / s0, z0 / z1)
        _set_bits(bits, kind, heads, alphas, np.log2(primal * dual) / 2, least)
    return bits


def balance_map(form: StandardForm, groups: Sequence[Group], bits: np.ndarray) -> RowMap | None:
    """It also turns rotated cones into second-order ones. None if it would change nothing."""
    factors, mixed, corners = np.exp2(bits), [np.empty(0, np.int64)], [np.empty((0, 2, 2))]
    for kind, heads, _ in _sided(form, groups):
        if kind == "soc":
            mixed.append(heads)
            corners.append(_TURN * factors[heads[:, None, None] + np.arange(2)])
        elif kind == "exp" and len(heads := heads[bits[heads + 2] != 0]):
            mixed.append(heads)
            corners.append(np.tile(np.eye(2), (len(heads), 1, 1)))
            corners[-1][:, 0, 1] = math.log(2) * bits[heads + 2]
    if len(mixed) == 1 and not bits.any():
        return None
    return RowMap.of(np.arange(len(bits)), factors, np.concatenate(mixed), np.concatenate(corners))


def side_rows(form: StandardForm, groups: Sequence[Group]) -> np.ndarray:
    """A mask of the first two rows of the rotated and the power cones."""
    found = np.zeros(len(form.b), bool)
    for kind, heads, _ in _sided(form, groups):
        found[heads] = found[heads + 1] = kind != "exp"
    return found


def _sided(
    form: StandardForm, groups: Sequence[Group]
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """For each group that has cones with two sides: its type, their first rows and their α."""
    start = form.zero + form.nonneg
    for group in groups:
        ends = start + group.dims.cumsum()
        if (chosen := has_sides(group)).any():
            yield group.type, (ends - group.dims)[chosen], group.alphas[chosen]
        start = ends[-1]


def _set_bits(
    bits: np.ndarray,
    kind: str,
    heads: np.ndarray,
    alphas: np.ndarray,
    gain: np.ndarray,
    least: float,
) -> None:
    """The first side gains so many bits on the second. In `exp`, the third row does."""
    gain = np.where((np.abs(gain) >= least) & (np.abs(gain) < 600), 2 * np.round(gain / 2), 0.0)
    if kind == "exp":
        bits[heads + 2] = gain
    else:
        bits[heads], bits[heads + 1] = (1 - alphas) * gain, -alphas * gain
