"""Balance the entries within each curved cone, by a linear map that keeps the cone.

Scaling gives all rows of a cone one factor. But ‖x‖² ≤ t is the rotated cone (t, ½, x), where t may
be 1e12, and log(x) is (t, 1, x) with an x of 1e9. The two sides of a rotated, power or exponential
cone have a free factor between them, and so have the diagonal entries of a semidefinite block.

A balance is given by *bits*: each row is multiplied by 2 to that power.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..cones.batch import Group
from ..cones.types.psd.batch import orders_of
from ..linalg.svec import indices_of_rows
from ..problem import EXP, SOC
from ..runtime.compiled import inlined, kernel
from ..standard.form import StandardForm
from ..standard.point import Point
from .row_map import RowMap
from .scaling import Curved, has_sides, side_exponents

# The data only hint at the answer's size, so a smaller imbalance in them is left alone.
_LEAST_IN_DATA, _LEAST_ON_DIAGONAL = 8.0, 24.0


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
    rows, columns = side_exponents(form, curved := Curved.of(groups))
    bits = _bits_from_exponents(curved, rows, _LEAST_IN_DATA)
    if is_uneven:
        _even_diagonals(bits, form, groups[-1].dims, columns)
    return bits, columns if np.count_nonzero(bits) else np.empty(0)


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
    return _drift(Curved.of(groups), point.s, point.z, least)


def balance_map(form: StandardForm, groups: Sequence[Group], bits: np.ndarray) -> RowMap | None:
    """It also turns rotated cones into second-order ones. None if it would change nothing."""
    factors, heads, corners = _corners(Curved.of(groups), bits)
    if not (len(heads) or np.count_nonzero(bits)):
        return None
    return RowMap.of(np.arange(len(bits)), factors, heads, corners)


def side_rows(form: StandardForm, groups: Sequence[Group]) -> np.ndarray:
    """A mask of the first two rows of the rotated and the power cones."""
    (dims, alphas, _), found = Curved.of(groups), np.zeros(len(form.b), bool)
    heads = (form.zero + form.nonneg + dims.cumsum() - dims)[alphas > 0]
    found[heads] = found[heads + 1] = True
    return found


@kernel
def _bits_from_exponents(curved: Curved, rows: np.ndarray, least: float) -> np.ndarray:
    bits, head = np.zeros(len(rows)), len(rows)
    for k in range(len(curved.dims) - 1, -1, -1):
        head -= curved.dims[k]
        if curved.alphas[k] > 0:
            _set_bits(bits, head, curved.alphas[k], rows[head] - rows[head + 1], least)
    return bits


@kernel
def _drift(curved: Curved, s: np.ndarray, z: np.ndarray, least: float) -> np.ndarray:
    bits, i = np.zeros(len(s)), len(s)
    for k in range(len(curved.dims) - 1, -1, -1):
        i -= curved.dims[k]
        if not has_sides(curved, k):
            continue
        if curved.codes[k] == SOC:
            primal, dual = (
                (s[i] - s[i + 1]) / (s[i] + s[i + 1]),
                (z[i] + z[i + 1]) / (z[i] - z[i + 1]),
            )
        elif curved.codes[k] == EXP:
            primal, dual = s[i + 1] / s[i + 2], -z[i + 2] / z[i]
        else:
            primal, dual = s[i + 1] / s[i], z[i] / z[i + 1]
        _set_bits(bits, i, curved.alphas[k], np.log2(primal * dual) / 2, least)
    return bits


@kernel
def _corners(curved: Curved, bits: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The arguments of `RowMap.of`."""
    factors, head, count = np.empty(len(bits)), len(bits), 0
    for i in range(len(bits)):
        factors[i] = np.exp2(bits[i])
    heads, corners = np.empty(len(curved.dims), np.int64), np.empty((len(curved.dims), 4))
    for k in range(len(curved.dims) - 1, -1, -1):
        head -= curved.dims[k]
        if curved.codes[k] == SOC and curved.alphas[k] > 0:  # 2tw = (t/2 + w)² − (t/2 − w)²
            t, w = factors[head] / 2, factors[head + 1]
            corner = t, w, t, -w
        elif curved.codes[k] == EXP and bits[head + 2]:
            corner = 1.0, math.log(2) * bits[head + 2], 0.0, 1.0
        else:
            continue
        heads[count] = head
        corners[count, 0], corners[count, 1], corners[count, 2], corners[count, 3] = corner
        count += 1
    return factors, heads[:count], corners[:count]


@inlined
def _set_bits(bits: np.ndarray, head: int, alpha: float, gain: float, least: float) -> None:
    """The first side gains so many bits on the second. With α = 0, in `exp`, the third row does."""
    gain = 2 * np.rint(gain / 2) if least <= abs(gain) < 600 else 0.0
    if alpha:
        bits[head], bits[head + 1] = (1 - alpha) * gain, -alpha * gain
    else:
        bits[head + 2] = gain
