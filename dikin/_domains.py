"""Keep CVXPY's variables inside the domains of log, sqrt, entr, kl_div, log_det and their like.

CVXPY evaluates the objective at the variables, so a residual of 1e-12 at the edge of a domain makes
it infinite or NaN. In the standard form, a domain is a set of linear conditions on the slack b − Ax
that its cones imply. Where x misses one, it takes the shortest step that meets them all.
"""

from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

_ROUNDING = 1e-14  # of a row's terms
_NEGLIGIBLE = 1e-8  # of the slacks
_ROW_SHARE = 1e-7  # of a row's terms: a tenth of what the checker lets it miss
_EDGE = 1e-6
_ROUNDS = 8
_NO_BOUND = 1e20


def inside_domains(
    A: Any, b: np.ndarray, dims: Any, x: np.ndarray, s: np.ndarray, keep_zeros: bool = False
) -> np.ndarray:
    """x itself, unless it is outside and a step of the size of its residual b − Ax − s mends it.

    With `keep_zeros`, what is zero stays so: a high root would magnify the least step.
    """
    if not (dims.exp or dims.p3d or dims.pnd or 3 in dims.soc) or A.shape[1] != len(x):
        return x
    A = A.tocsc()
    domains, slack = _Domains(A, b, dims), b - A @ x
    limited = b < _NO_BOUND
    # A slack near 0 may be the difference of large terms, and no step is finer than their rounding.
    products = np.abs(A.data * x.repeat(np.diff(A.indptr)))
    terms = np.where(limited, np.abs(b), 0.0) + np.bincount(A.indices, products, len(b))
    negligible = max(
        _NEGLIGIBLE * max(1.0, np.abs(s).max()), 100 * _ROUNDING * terms[limited].max()
    )
    if domains.hold_with_room(slack, negligible):
        return x
    allowed = max(10 * np.abs(slack - s)[limited].max(), negligible)
    by_row = np.maximum(allowed, _ROW_SHARE * terms)  # a large coefficient magnifies the least step
    for nested in (True, False):
        moved = domains.entered(x, max(_EDGE, allowed) if nested else None, keep_zeros)
        if moved is not None and (np.abs(A @ (moved - x)) <= by_row).all():
            return moved
    return x


class _Domains:
    def __init__(self, A: Any, b: np.ndarray, dims: Any) -> None:
        self._A, self._b = A, b
        psd = [order * (order + 1) // 2 for order in dims.psd]
        genpow = [len(weights) + 1 for weights in dims.pnd]
        groups = [[dims.zero], [dims.nonneg], dims.soc, psd, [3] * (dims.exp + len(dims.p3d))]
        sizes = np.array([size for group in (*groups, genpow) for size in group], int)
        starts, ends = sizes.cumsum() - sizes, [0, *accumulate(map(len, groups)), None]
        firsts = [starts[begin:end] for begin, end in pairwise(ends)]
        soc = firsts[2][np.equal(dims.soc, 3)]
        exp, power = firsts[4][: dims.exp], firsts[4][dims.exp :]
        bases = [first + np.arange(size - 1) for first, size in zip(firsts[5], genpow, strict=True)]
        self._positive = np.concatenate([exp + 1, exp + 2, power, power + 1, *bases])
        self._roots = soc  # CVXPY writes t² ≤ uv as ‖(u − v, 2t)‖ ≤ u + v
        self._zero = dims.zero
        self._linear = slice(dims.zero, dims.zero + dims.nonneg)
        # Only log_det needs a definite matrix, and it brings exponential cones.
        self._blocks = list(zip(firsts[3], dims.psd, strict=True)) if dims.exp else []
        self._exp = exp

    def _pins(self, A: Any) -> tuple[np.ndarray, np.ndarray]:
        """Variables and their only values: x log(x/0) is finite at x = 0 alone."""
        b, exp = self._b, self._exp
        entries = np.diff(A.indptr)
        void = exp[(entries[exp + 2] == 0) & (b[exp + 2] == 0) & (entries[exp + 1] == 1)] + 1
        return A.indices[A.indptr[void]], b[void] / A.data[A.indptr[void]]

    def _conditions(self, rows: Any) -> list[Any]:
        """What must be positive, from the slack's entries or from the rows of a matrix."""
        first, second = rows[self._roots], rows[self._roots + 1]
        return [rows[self._positive], first + second, first - second]

    def hold_with_room(self, slack: np.ndarray, room: float) -> bool:
        has_room = np.concatenate(self._conditions(slack)).min() > room
        return has_room and not self._eigenvector_rows(slack)

    def entered(self, x: np.ndarray, edge: float | None, keep_zeros: bool) -> np.ndarray | None:
        """Within `edge` of 0, the inequalities of an inner function count too, as in √min(…)."""
        x, free = x.copy(), np.ones(len(x))
        A, b, unit = sp.csr_array(self._A), self._b, sp.eye_array(len(self._b), format="csr")
        pinned, pins = self._pins(A)
        x[pinned], free[pinned] = pins + 0.0, 0.0
        conditions, linear = sp.vstack(self._conditions(unit), format="csr"), unit[self._linear]
        if keep_zeros:
            terms = abs(conditions) @ (np.abs(b) + abs(A) @ np.abs(x))
            zeros = conditions[np.abs(conditions @ (b - A @ x)) <= 0.1 * _ROUNDING * terms]
            free[abs(zeros @ A).sum(axis=0) > 0] = 0.0
        if edge is not None:
            at_edge = conditions[conditions @ (b - A @ x) <= edge]
            columns = abs(at_edge @ A).sum(axis=0)
            inner = (abs(linear @ A) @ columns > 0) & (linear @ b < _NO_BOUND)
            conditions = sp.vstack([conditions, linear[inner]])
        held, (lower, upper) = np.zeros(0, bool), self._bounds(A, x)
        for _ in range(_ROUNDS):
            conditions = sp.vstack([conditions, *self._eigenvector_rows(b - A @ x)], format="csr")
            G, h = conditions @ A, conditions @ b
            margin, rounding = h - G @ x, _ROUNDING * (np.abs(h) + abs(G) @ np.abs(x))
            G = G @ sp.diags_array(free)
            norms = np.sqrt(G.multiply(G).sum(axis=1))
            missed = (margin <= rounding) & (norms > 0)
            if not missed.any():
                return x
            held = np.pad(held, (0, len(missed) - len(held))) | missed
            spare = 2 * rounding + 1e-3 * max(-margin[missed].min(), _ROUNDING)
            scale = sp.diags_array(1 / norms[held])
            shortfall = scale @ np.minimum(margin - spare, 0.0)[held]
            size = np.abs(shortfall).max()
            step = lsqr(scale @ G[held], shortfall / size, atol=1e-10, btol=1e-10, iter_lim=200)[0]
            stepped = x + size * step
            x = stepped.clip(lower, upper)
            free[x != stepped] = 0.0
        return None

    def _bounds(self, A: Any, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those of the linear rows with one entry, as far as x meets them."""
        lower, upper = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        (rows,) = (np.diff(A.indptr[: self._linear.stop + 1]) == 1).nonzero()
        rows = rows[A.data[A.indptr[rows]] != 0]
        columns, values = A.indices[A.indptr[rows]], A.data[A.indptr[rows]]
        limits, is_equal = self._b[rows] / values, rows < self._zero
        below, above = is_equal | (values < 0), is_equal | (values > 0)
        np.maximum.at(lower, columns[below], limits[below])
        np.minimum.at(upper, columns[above], limits[above])
        return np.minimum(lower, x), np.maximum(upper, x)

    def _eigenvector_rows(self, slack: np.ndarray) -> list[sp.csr_array]:
        """vᵀMv for each eigenvector in which M, the second half of a block, is not positive."""
        rows = []
        for first, order in self._blocks:
            if order % 2:
                continue
            half = order // 2
            i, j = np.tril_indices(half)
            places = first + (i + half) * (i + half + 1) // 2 + j + half
            weights, M = np.where(i == j, 1.0, np.sqrt(2)), np.zeros((half, half))
            M[i, j] = slack[places] / weights
            values, vectors = np.linalg.eigh(M)
            for v in vectors.T[values <= 0.1 * _ROUNDING * values[-1]]:
                entries = v[i] * v[j] * weights, places, [0, len(places)]
                rows.append(sp.csr_array(entries, shape=(1, len(slack))))
        return rows
