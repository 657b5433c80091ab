"""S ⪰ 0, with the barrier −log det S and the HKM scaling G(V) = sym(S⁻¹VZ), where G = H⁻¹.

Unlike Nesterov–Todd scaling it needs no eigenvectors, and products with a sparse dS stay cheap.
These rows never enter the Newton matrix, so complementarity reads dz + G ds = target for them.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ....linalg import lanczos
from ....linalg.blas import PLAIN, gemm
from ....linalg.packed import (
    ROOT_TWO,
    add_packed,
    cholesky,
    invert_factored,
    symmetric_entry,
    transpose,
    unpack,
)
from ....linalg.svec import packed, unpacked
from ....linalg.vectors import add_multiple, clear, set_multiple
from ....runtime.budget import Budget
from ....runtime.compiled import Pointer, inlined, inner, lean_kernel, raw, shifted
from ....runtime.dispatch import machine_code
from ....standard.point import Point
from ...batch import Batch, Group
from . import centrality
from .sparse_slack import LEAST_ORDER, SparseSlack, sparse_slack

_SPARSE_SHARE = 0.12  # of a matrix's entries, below which loops over them beat BLAS
_TRIAL_ORDER = 40  # up to this order a trial factorization is cheaper than Lanczos


class HkmScaling(NamedTuple):
    orders: np.ndarray
    row_start: np.ndarray
    square_start: np.ndarray
    s_inverse: np.ndarray
    z: np.ndarray
    s_factor: np.ndarray
    z_factor: np.ndarray
    work: np.ndarray  # three matrices of the largest order, and space for Lanczos
    is_sparse: np.ndarray  # of each block, whether kernels leave its S to a `SparseSlack`


class _SparseBlock(NamedTuple):
    slack: SparseSlack
    rows: slice
    s_inverse: np.ndarray
    z: np.ndarray


def orders_of(dims: np.ndarray) -> np.ndarray:
    return np.sqrt(2 * dims).astype(np.int64)


class Semidefinite(Batch):
    def __init__(self, start: int, group: Group) -> None:
        super().__init__(start, group)
        orders = orders_of(group.dims)
        self.degree, largest = int(orders.sum()), int(orders.max())
        row_start, square_start = np.zeros((2, len(orders) + 1), np.int64)
        row_start[1:], square_start[1:] = group.dims.cumsum(), (orders**2).cumsum()
        row_start += start
        work = np.empty(3 * largest**2 + lanczos.space_for(largest))
        s_inverse, z, s_factor, z_factor = np.empty((4, square_start[-1]))
        is_sparse = np.zeros(len(orders), bool)
        self.scaling = HkmScaling(
            orders, row_start, square_start, s_inverse, z, s_factor, z_factor, work, is_sparse
        )
        self._sparse: list[_SparseBlock] = []

    @classmethod
    def create(cls, start: int, group: Group, budget: Budget) -> Batch:
        squares = orders_of(group.dims).astype(float) ** 2
        budget.reserve(8 * float(4 * squares.sum() + 5 * squares.max()), "the semidefinite blocks")
        return cls(start, group)

    def assume_pattern(self, used: np.ndarray | None, budget: Budget) -> None:
        """From now on S and its moves are zero but on the rows that `used` marks, if given."""
        scaling, self._sparse = self.scaling, []
        scaling.is_sparse.fill(False)
        for k in np.flatnonzero(scaling.orders >= LEAST_ORDER):
            rows, own = (slice(*starts[k : k + 2]) for starts in scaling[1:3])
            if used is not None and (slack := sparse_slack(scaling.orders[k], used[rows], budget)):
                self._sparse.append(
                    _SparseBlock(slack, rows, scaling.s_inverse[own], scaling.z[own])
                )
                scaling.is_sparse[k] = True

    def project(self, v: np.ndarray, out: np.ndarray) -> None:
        for start, stop in pairwise(self.scaling.row_start.tolist()):
            out[start:stop] = _nearest(v[start:stop])

    def add_unit(self, v: np.ndarray, amount: float) -> None:
        _add_unit(self.scaling, v, amount)

    def scale(self, point: Point, diagonal: np.ndarray, entries: np.ndarray) -> bool:
        return machine_code(scale_all)(self.scaling, point.s, point.z) and all(
            block.slack.factor(point.s[block.rows], block.s_inverse) for block in self._sparse
        )

    def corrector_rhs(self, point: Point, predictor: Point, mu: float, target: np.ndarray) -> None:
        machine_code(corrector_rhs_all)(self.scaling, point.z, predictor.s, predictor.z, mu, target)
        for slack, rows, _, z in self._sparse:
            _unpack(math.isqrt(len(z)), predictor.z[rows], work := self.scaling.work)
            slack.add_product(-1.0, work, predictor.s[rows], target[rows], work)

    def centrality_corrector(
        self, point: Point, move: Point, steps: tuple[float, float], mu: float, target: np.ndarray
    ) -> None:
        s, z = point.s + steps[0] * move.s, point.z + steps[1] * move.z
        space = np.empty(centrality.space_for(self.scaling.orders.max()))
        _centrality_corrector(self.scaling, s, z, mu, space, target)

    def complete(self, target: np.ndarray, move: Point) -> None:
        """Set dz = target − G ds."""
        machine_code(complete_all)(self.scaling, target, move.s, move.z)
        for slack, rows, _, z in self._sparse:
            slack.add_product(-1.0, z, move.s[rows], move.z[rows], self.scaling.work)

    def apply_where(self, wanted: np.ndarray, v: np.ndarray, out: np.ndarray) -> None:
        """out = Gv on the rows that `wanted` marks. The others may be set to 0 instead."""
        machine_code(apply_in_all)(self.scaling, wanted, v, out)
        for slack, rows, _, z in self._sparse:
            slack.add_product(1.0, z, v[rows], out[rows], self.scaling.work)

    def longest_steps(
        self, point: Point, move: Point, primal: float, dual: float
    ) -> tuple[float, float]:
        scaling = self.scaling
        for block in self._sparse:
            primal = block.slack.longest_step(move.s[block.rows], primal)
        return (
            machine_code(longest_in_all)(scaling, False, point.s, move.s, primal),
            machine_code(longest_in_all)(scaling, True, point.z, move.z, dual),
        )


@inlined
def square(scaling: HkmScaling, matrices: np.ndarray, k: int) -> Pointer:
    return shifted(raw(matrices), scaling.square_start[k])


@inlined
def _rows(scaling: HkmScaling, v: np.ndarray, k: int) -> Pointer:
    return shifted(raw(v), scaling.row_start[k])


@lean_kernel
def _add_unit(scaling: HkmScaling, v: np.ndarray, amount: float) -> None:
    for k in range(len(scaling.orders)):
        for j in range(scaling.orders[k]):
            _rows(scaling, v, k)[j * (j + 3) // 2] += amount


@lean_kernel
def _unpack(n: int, v: np.ndarray, matrix: np.ndarray) -> None:
    unpack(n, raw(v), raw(matrix))


@lean_kernel
def scale_all(scaling: HkmScaling, s: np.ndarray, z: np.ndarray) -> bool:
    for k in range(len(scaling.orders)):
        n = scaling.orders[k]
        s_factor, z_factor = (
            square(scaling, scaling.s_factor, k),
            square(scaling, scaling.z_factor, k),
        )
        unpack(n, _rows(scaling, z, k), z_factor)
        set_multiple(n * n, 1.0, z_factor, square(scaling, scaling.z, k))
        if not cholesky(n, z_factor):
            return False
        if scaling.is_sparse[k]:
            continue
        unpack(n, _rows(scaling, s, k), s_factor)
        if not cholesky(n, s_factor):
            return False
        invert_factored(n, s_factor, square(scaling, scaling.s_inverse, k))
    return True


@inner
def _times_packed(n: int, matrix: Pointer, packed: Pointer, out: Pointer, spare: Pointer) -> None:
    """out = matrix · V, for V packed."""
    count = 0
    for i in range(n * (n + 1) // 2):
        count += packed[i] != 0
    if 2 * count > _SPARSE_SHARE * n * n:
        unpack(n, packed, spare)
        gemm((PLAIN, PLAIN, n, n, n, 1.0, matrix, n, spare, n, 0.0, out, n))
        return
    for j in range(n):
        column, source = shifted(packed, j * (j + 1) // 2), shifted(matrix, j * n)
        set_multiple(n, column[j], source, shifted(out, j * n))
        for i in range(j):
            if column[i] != 0:
                add_multiple(n, column[i] / ROOT_TWO, shifted(matrix, i * n), shifted(out, j * n))
                add_multiple(n, column[i] / ROOT_TWO, source, shifted(out, i * n))


@inner
def _subtract_sandwich(
    n: int, left: Pointer, packed: Pointer, right: Pointer, out: Pointer, work: Pointer
) -> None:
    """out −= sym(left · V · right), for V and `out` packed."""
    half, whole = work, shifted(work, n * n)
    _times_packed(n, left, packed, half, whole)
    gemm((PLAIN, PLAIN, n, n, n, 1.0, half, n, right, n, 0.0, whole, n))
    add_packed(n, -1.0, whole, out)


@lean_kernel
def corrector_rhs_all(
    scaling: HkmScaling,
    z: np.ndarray,
    ds: np.ndarray,
    dz: np.ndarray,
    mu: float,
    target: np.ndarray,
) -> None:
    for k in range(len(scaling.orders)):
        n, out = scaling.orders[k], _rows(scaling, target, k)
        inverse, full_dz = (
            square(scaling, scaling.s_inverse, k),
            shifted(raw(scaling.work), 2 * n * n),
        )
        set_multiple(n * (n + 1) // 2, -1.0, _rows(scaling, z, k), out)
        add_packed(n, mu, inverse, out)
        if not scaling.is_sparse[k]:
            unpack(n, _rows(scaling, dz, k), full_dz)
            _subtract_sandwich(n, full_dz, _rows(scaling, ds, k), inverse, out, raw(scaling.work))


@lean_kernel
def _centrality_corrector(
    scaling: HkmScaling,
    s: np.ndarray,
    z: np.ndarray,
    mu: float,
    space: np.ndarray,
    target: np.ndarray,
) -> None:
    for k in range(len(scaling.orders)):
        if not scaling.is_sparse[k]:
            n, factor = scaling.orders[k], square(scaling, scaling.s_factor, k)
            full_s, full_z = raw(scaling.work), shifted(raw(scaling.work), n * n)
            unpack(n, _rows(scaling, s, k), full_s)
            unpack(n, _rows(scaling, z, k), full_z)
            out = _rows(scaling, target, k)
            centrality.add_correction(n, factor, full_s, full_z, mu, raw(space), out)


@lean_kernel
def complete_all(scaling: HkmScaling, target: np.ndarray, ds: np.ndarray, dz: np.ndarray) -> None:
    for k in range(len(scaling.orders)):
        n, out = scaling.orders[k], _rows(scaling, dz, k)
        z, inverse = square(scaling, scaling.z, k), square(scaling, scaling.s_inverse, k)
        set_multiple(n * (n + 1) // 2, 1.0, _rows(scaling, target, k), out)
        if not scaling.is_sparse[k]:
            _subtract_sandwich(n, z, _rows(scaling, ds, k), inverse, out, raw(scaling.work))


@lean_kernel
def apply_in_all(
    scaling: HkmScaling, wanted: np.ndarray, v: np.ndarray, result: np.ndarray
) -> None:
    for k in range(len(scaling.orders)):
        n, out, marks = scaling.orders[k], _rows(scaling, result, k), _rows(scaling, wanted, k)
        z, inverse = square(scaling, scaling.z, k), square(scaling, scaling.s_inverse, k)
        size, count = n * (n + 1) // 2, 0
        clear(size, out)
        if scaling.is_sparse[k]:
            continue
        for i in range(size):
            count += marks[i]
        if count > 0.25 * _SPARSE_SHARE * n * n:
            _subtract_sandwich(n, z, _rows(scaling, v, k), inverse, out, raw(scaling.work))
            set_multiple(size, -1.0, out, out)
            continue
        half, turned = raw(scaling.work), shifted(raw(scaling.work), n * n)
        _times_packed(n, z, _rows(scaling, v, k), half, turned)
        transpose(n, half, turned)
        for j in range(n):
            for i in range(j + 1):
                if marks[j * (j + 1) // 2 + i]:
                    both = symmetric_entry(n, turned, inverse, i, j)
                    out[j * (j + 1) // 2 + i] = both / (2.0 if i == j else ROOT_TWO)


@lean_kernel
def longest_in_all(
    scaling: HkmScaling, dual: bool, point: np.ndarray, move: np.ndarray, step: float
) -> float:
    for k in range(len(scaling.orders)):
        if scaling.is_sparse[k] and not dual:
            continue
        n, v, d = scaling.orders[k], _rows(scaling, point, k), _rows(scaling, move, k)
        full, spare = raw(scaling.work), shifted(raw(scaling.work), n * n)
        if n <= _TRIAL_ORDER:
            for i in range(n * (n + 1) // 2):
                spare[i] = v[i] + step * d[i]
            unpack(n, spare, full)
            if cholesky(n, full):
                continue
        unpack(n, d, full)
        factor = square(scaling, scaling.z_factor if dual else scaling.s_factor, k)
        step = lanczos.longest_step(n, lanczos.DensePencil(n, factor, full), step, spare)
    return step


def _nearest(v: np.ndarray) -> np.ndarray:
    """Built from the eigenvectors of whichever sign has fewer."""
    values, vectors, failed = lapack.dsyevd(unpacked(v).T, overwrite_a=1)
    if failed:
        raise FloatingPointError("a block has no eigenvectors")
    negative = values.searchsorted(0.0)
    few = 2 * negative < len(values)
    chosen = slice(0, negative) if few else slice(negative, None)
    root = vectors[:, chosen] * np.sqrt(np.abs(values[chosen]))
    part = packed(blas.dgemm(1.0, root, root, trans_b=1)) if root.size else np.zeros(len(v))
    return v + part if few else part
