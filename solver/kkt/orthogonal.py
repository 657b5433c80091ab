"""The Newton system by dense orthogonal factors, for the last steps on small semidefinite blocks.

The Schur complement is BᵀB, where B holds the scaled rows of the blocks and of the inequalities.
Its condition, about 1/μ², passes 1e16 before the gap reaches the tolerance. With B = QR,

    ⎡ P   Eᵀ  Rᵀ ⎤ ⎡ dx ⎤
    ⎢ E  −H   0  ⎥ ⎢ dy ⎥
    ⎣ R   0  −I  ⎦ ⎣ v  ⎦

is solved with pivoting instead, where E holds the other rows. The scaled dz is found from Qv, so
the dual equation holds to rounding however small μ is.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack, solve_triangular, svd

from ..cones.batch import Batch, Group
from ..cones.types.psd.batch import Semidefinite, orders_of
from ..linalg.svec import packed, unpacked
from ..runtime.budget import Budget
from ..standard.form import StandardForm
from ..standard.point import Point
from .system import ExacterSystem

_MOST_FLOPS, _MOST_BLOCKS = 4e10, 100  # for an iteration, which no time limit can interrupt
# Beyond the first, a step is affordable only at this multiple of the Schur complement's factoring.
_FEW_FLOPS, _MOST_FACTORINGS = 3e8, 80
_ON_COLUMN = 1e-14  # of its norm in B, so that dependent columns do no harm
_ON_ROW = 1e-20


def is_affordable(form: StandardForm, groups: tuple[Group, ...]) -> bool:
    if not groups or groups[-1].type != "psd" or any(group.cone for group in groups):
        return False
    n, dims = float(len(form.c)), groups[-1].dims
    scaled = form.nonneg + float(dims.sum())
    size = n + min(n, scaled) + len(form.b) - scaled
    flops = 2 * scaled * n * min(n, scaled) + 4 * n * (orders_of(dims) ** 3.0).sum() + size**3
    return len(dims) <= _MOST_BLOCKS and flops <= np.clip(
        _MOST_FACTORINGS * n**3 / 3, _FEW_FLOPS, _MOST_FLOPS
    )


class _Root(NamedTuple):
    """One block's G(V) = sym(S⁻¹VZ) is the square of V ↦ weights ∘ TᵀVT."""

    rows: slice
    basis: np.ndarray  # T, with TᵀST = I and T⁻¹ZT⁻ᵀ diagonal
    weights: np.ndarray


class OrthogonalSystem(ExacterSystem):
    def __init__(self, form: StandardForm, batches: list[Batch], budget: Budget) -> None:
        block = batches[-1]
        assert isinstance(block, Semidefinite)
        super().__init__(form, batches, budget, block.rows.start)
        block.assume_pattern(None, budget)  # the roots need dense factors
        self._block, n, m = block, len(form.c), len(form.b)
        self._linear = slice(form.zero, form.zero + form.nonneg)
        self._scaled = np.r_[self._linear, block.rows]
        self._others = np.delete(np.arange(m), self._scaled)
        budget.reserve(32.0 * (m * n + (2 * n + len(self._others)) ** 2), "dense factors")
        self._dense, self._patterns, extras = self._A.toarray(), [], 0
        for batch in batches:
            self._patterns.append(batch.pattern(self.explicit + extras, careful=True))
            extras += len(self._patterns[-1].extra_signs)
        self.h = np.zeros(self.explicit + extras)
        self.entries = [np.empty(len(pattern.rows)) for pattern in self._patterns]
        self._kept = np.r_[self._others, self.explicit : len(self.h)]

    def factor(self) -> None:
        self._roots = [self._root(k) for k in range(len(self._block.scaling.orders))]
        B = self._to_scaled(self._dense)
        self.budget.pulse()
        work = 64 * B.shape[1] + 1
        self._reflectors, self._taus, *_ = lapack.dgeqrf(B, work, overwrite_a=1)
        n, kept, rank = B.shape[1], len(self._kept), len(self._taus)
        R = np.triu(self._reflectors[:rank])
        matrix = np.zeros((n + kept + rank,) * 2)
        matrix[n : n + len(self._others), :n], matrix[n + kept :, :n] = self._dense[self._others], R
        matrix[n : n + kept, n : n + kept] = self._off_diagonal()
        matrix += matrix.T
        matrix[:n, :n] = self._P.toarray()
        on_columns = _ON_COLUMN**2 * (R * R).sum(axis=0) + _ON_ROW
        matrix.flat[:: len(matrix) + 1] += np.r_[
            on_columns, -self.h[self._kept] - _ON_ROW, -np.ones(rank)
        ]
        self.budget.pulse()
        self._factors = lapack.dgetrf(matrix.T, overwrite_a=1)[:2]

    def _solve(self, dual: np.ndarray, primal: np.ndarray, target: np.ndarray) -> Point:
        n, rows, others, rank = len(dual), self._block.rows, self._others, len(self._taus)
        move, shifted = Point(n, len(primal)), -primal
        shifted[: self.explicit] += target[: self.explicit]
        move.z[rows] = target[rows]
        turned = self._turn("T", self._to_scaled(shifted[:, None]))
        extras = np.zeros(len(self._kept) - len(others))
        right = np.r_[dual - self._A.T @ move.z, -shifted[others], extras, -turned[:rank, 0]]
        solution = lapack.dgetrs(*self._factors, right)[0]
        move.x[:], move.z[others] = solution[:n], solution[n : n + len(others)]
        turned[:rank, 0] = solution[-rank:]
        move.z[self._scaled] += self._from_scaled(self._turn("N", turned)[:, 0])
        for batch in self.batches[:-1]:
            batch.complete(target, move)
        # On a slack inequality H is huge, and H dz would magnify the rounding of dz.
        move.s[self._scaled] = (primal - self._A @ move.x)[self._scaled]
        return move

    def _root(self, k: int) -> _Root:
        scaling = self._block.scaling
        order, own = scaling.orders[k], slice(*scaling.square_start[k : k + 2])
        s_factor, z_factor = (
            np.triu(factors[own].reshape(order, order)).T
            for factors in (scaling.s_factor, scaling.z_factor)
        )
        vectors, values, _ = svd(blas.dgemm(1.0, s_factor, z_factor, trans_a=1), check_finite=False)
        basis = solve_triangular(s_factor, vectors, "T", lower=True, check_finite=False)
        weights = np.sqrt(np.add.outer(values**2, values**2) / 2)
        return _Root(slice(*scaling.row_start[k : k + 2]), basis, weights)

    def _to_scaled(self, columns: np.ndarray) -> np.ndarray:
        parts = [columns[self._linear] / np.sqrt(self.h[self._linear, None])]
        for rows, basis, weights in self._roots:
            parts.append(packed(weights * _congruent(unpacked(columns[rows].T), basis)).T)
        return np.vstack(parts)

    def _from_scaled(self, v: np.ndarray) -> np.ndarray:
        """The transpose of `_to_scaled`."""
        nonneg = self.form.nonneg
        parts, shift = [v[:nonneg] / np.sqrt(self.h[self._linear])], nonneg - self.explicit
        for rows, basis, weights in self._roots:
            matrix = weights * unpacked(v[rows.start + shift : rows.stop + shift])
            parts.append(packed(_congruent(matrix, basis.T)))
        return np.concatenate(parts)

    def _turn(self, side: str, v: np.ndarray) -> np.ndarray:
        reflectors = self._reflectors[:, : len(self._taus)]
        return lapack.dormqr("L", side, reflectors, self._taus, v, 64)[0]

    def _off_diagonal(self) -> np.ndarray:
        """One of each pair of the entries of −H, on the kept rows and the extra unknowns."""
        rows, columns, _ = map(np.concatenate, zip(*self._patterns, strict=True))
        shape = (len(self.h),) * 2
        whole = sp.csr_array((np.concatenate(self.entries), (rows, columns)), shape=shape)
        return whole[self._kept][:, self._kept].toarray()


def _congruent(matrices: np.ndarray, T: np.ndarray) -> np.ndarray:
    """TᵀVT for each symmetric V, by SciPy's BLAS, whose threads NumPy's would compete with."""
    for _ in range(2):
        half = blas.dgemm(1.0, T, matrices.reshape(-1, len(T)).T, trans_a=1)
        matrices = half.T.reshape(matrices.shape).mT
    return matrices
