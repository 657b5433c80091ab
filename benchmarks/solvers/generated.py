"""Families of problems that can be made at any size. `size` is about the count of nonzeros."""

import math
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from solver import Cone, Problem
from solver.validation import make_problem


def _sparse_rows(random: np.random.Generator, m: int, n: int, each: int) -> sp.csr_array:
    rows, columns = np.arange(m).repeat(each), random.integers(n, size=m * each)
    return sp.csr_array((random.normal(size=m * each), (rows, columns)), shape=(m, n))


def banded_lp(size: int, seed: int) -> Problem:
    """Equalities on eight neighbouring variables, each at least 0. Feasible and bounded."""
    random, m = np.random.default_rng(seed), max(size // 10, 2)
    n = 2 * m + 6
    rows, columns = np.arange(m).repeat(8), (2 * np.arange(m)[:, None] + np.arange(8)).ravel()
    A = sp.csr_array((random.normal(size=8 * m), (rows, columns)), shape=(m, n))
    b, c = A @ random.random(n), A.T @ random.normal(size=m) + random.random(n)
    cones = [Cone("zero", m), Cone("nonneg", n)]
    return make_problem(c, sp.vstack([A, -sp.eye_array(n)]), np.r_[b, np.zeros(n)], cones)


def _market(size: int, seed: int) -> tuple[np.ndarray, sp.csr_array, np.ndarray]:
    """Expected returns, loadings on 50 factors, and specific risks."""
    random, n = np.random.default_rng(seed), max(size // 10, 2)
    return (
        random.normal(0.05, 0.03, n),
        0.1 * _sparse_rows(random, n, 50, 7),
        random.uniform(0.1, 0.3, n),
    )


def portfolio_socp(size: int, seed: int) -> Problem:
    """The best return of a long-only portfolio under a limit on its standard deviation."""
    returns, loadings, specific = _market(size, seed)
    n = len(returns)
    parts = [
        np.ones((1, n)),
        -sp.eye_array(n),
        np.zeros((1, n)),
        loadings.T,
        sp.diags_array(specific),
    ]
    b = np.r_[1, np.zeros(n), 0.05, np.zeros(50 + n)]
    cones = [Cone("zero", 1), Cone("nonneg", n), Cone("soc", 51 + n)]
    return make_problem(-returns, sp.vstack([sp.csr_array(part) for part in parts]), b, cones)


def portfolio_qp(size: int, seed: int) -> Problem:
    """Variance less return, with the factor exposures as variables."""
    returns, loadings, specific = _market(size, seed)
    n = len(returns)
    A = sp.block_array(
        [[np.ones((1, n)), None], [loadings.T, -sp.eye_array(50)], [-sp.eye_array(n), None]]
    )
    P, cones = (
        sp.diags_array(np.r_[specific**2, np.ones(50)]),
        [Cone("zero", 51), Cone("nonneg", n)],
    )
    return make_problem(np.r_[-returns, np.zeros(50)], A, np.eye(1, 51 + n)[0], cones, 10 * P)


def logistic_regression(size: int, seed: int) -> Problem:
    """Minimize Σ tᵢ with exp(−tᵢ) + exp(−yᵢaᵢᵀw − tᵢ) ≤ 1, over 50 features."""
    random, m = np.random.default_rng(seed), max(size // 16, 200)
    features = _sparse_rows(random, m, 50, 10)
    labels = np.sign(features @ random.normal(size=50) + 3 * random.logistic(size=m))
    one, nothing = sp.eye_array(m), sp.csr_array((m, m))
    # Columns: w, t, u, v. Rows: u + v ≤ 1, then (−t, 1, u) and (−yAw − t, 1, v) in the cone.
    A = sp.block_array(
        [
            [None, None, one, one],
            [None, one, None, None],
            [None, nothing, None, None],
            [None, None, -one, None],
            [sp.diags_array(labels) @ features, one, None, None],
            [None, nothing, None, None],
            [None, None, None, -one],
        ],
        format="csr",
    )
    order = np.r_[np.arange(m), m + np.arange(6 * m).reshape(6, m).T.ravel()]
    c, b = np.r_[np.zeros(50), np.ones(m), np.zeros(2 * m)], np.repeat([1, 0, 1, 0, 0, 1, 0], m)
    return make_problem(c, A[order], b[order], [Cone("nonneg", m), Cone("exp", 3, 2 * m)])


def max_cut(size: int, seed: int) -> Problem:
    """A random graph of order √size and degree about 10."""
    random, n = np.random.default_rng(seed), math.isqrt(size)
    return max_cut_of(n, *_edges(random.integers(n, size=(5 * n, 2))))


def tube_max_cut(size: int, seed: int) -> Problem:
    """Nine in ten edges of a toroidal grid of √size nodes, ten wide. Its cliques are small."""
    grid = np.arange(10 * math.ceil(math.isqrt(size) / 10)).reshape(-1, 10)
    ends = np.stack(([grid, grid], [np.roll(grid, 1, axis) for axis in (0, 1)]), -1).reshape(-1, 2)
    kept = np.random.default_rng(seed).random(len(ends)) < 0.9
    return max_cut_of(grid.size, *_edges(ends[kept]))


def _edges(ends: np.ndarray) -> np.ndarray:
    ends = np.sort(ends)
    return np.unique(ends[ends[:, 0] < ends[:, 1]], axis=0).T.astype(np.int64)


def max_cut_of(n: int, i: np.ndarray, j: np.ndarray) -> Problem:
    """Minimize Σ yᵢ with Diag(y) ⪰ L/4, for the graph with the edges i < j."""
    diagonal, b = np.arange(n) * (np.arange(n) + 3) // 2, np.zeros(n * (n + 1) // 2)
    b[j * (j + 1) // 2 + i], b[diagonal] = (
        math.sqrt(2) / 4,
        -np.bincount(np.r_[i, j], minlength=n) / 4,
    )
    A = sp.csc_array((-np.ones(n), (diagonal, np.arange(n))), shape=(len(b), n))
    return make_problem(np.ones(n), A, b, [Cone.psd(n)])


def phase_retrieval(size: int, seed: int) -> Problem:
    """The dual of: minimize trace X with aᵢᵀXaᵢ given. Each constraint is dense, of rank one."""
    random, n = np.random.default_rng(seed), round(size ** (1 / 3))
    probes, (j, i) = random.normal(size=(4 * n, n)), np.tril_indices(n)
    A = (probes[:, i] * probes[:, j] * np.where(i == j, 1, math.sqrt(2))).T
    return make_problem(-((probes @ random.normal(size=n)) ** 2), A, 1.0 * (i == j), [Cone.psd(n)])


_SPARSE = (banded_lp, portfolio_qp, portfolio_socp, logistic_regression)
FAMILIES: dict[str, Callable[[int, int], Problem]] = {
    family.__name__: family for family in (*_SPARSE, max_cut, tube_max_cut, phase_retrieval)
}
