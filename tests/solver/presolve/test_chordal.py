"""Sparse semidefinite blocks, split along their cliques and put together again."""

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone, Settings, solve
from solver.driver import starts
from solver.presolve.chordal.cliques import Clique, cliques_of
from solver.presolve.chordal.completion import complete
from solver.presolve.pipeline import presolve
from solver.runtime.budget import Budget
from solver.termination.stall import StallDetector
from solver.validation import make_problem
from tests.solver.hsd.planted import rescaled, svec
from tests.solver.hsd.test_answers import proven
from tests.solver.hsd.test_semidefinite import cycle_laplacian, matrix_variable


def pattern(kind, n, random):
    i, j = np.indices((n, n))
    points = random.random((n, 2))
    mask = {
        "band": abs(i - j) <= 2,
        "arrow": (i == j) | (i < 2),
        "islands": i // 7 == j // 7,
        "near": ((points[:, None] - points) ** 2).sum(axis=2) < 1.5 / n,
        "random": (i == j) | (random.random((n, n)) < 0.8 / n),
    }[kind]
    order = random.permutation(n)
    return (mask | mask.T)[order][:, order]


KINDS = ("band", "arrow", "islands", "near", "random")


def is_split(problem):
    return presolve(problem, Budget(), may_dualize=True, may_split=True).split


def largest_eigenvalue(matrices):
    """The least t with tI ⪰ M for each of the matrices."""
    A = -np.concatenate([svec(np.eye(len(M))) for M in matrices])[:, None]
    b = -np.concatenate([svec(M) for M in matrices])
    return make_problem([1], A, b, [Cone.psd(len(M)) for M in matrices])


def symmetric(mask, random):
    half = mask * random.normal(size=mask.shape)
    return half + half.T


@pytest.mark.parametrize("kind", KINDS)
def test_cliques_cover_the_pattern_and_overlap_only_through_their_parents(kind):
    n = 150
    mask = pattern(kind, n, np.random.default_rng(0))
    i, j = np.nonzero(np.triu(mask))
    (cliques, _), covered = cliques_of(n, i, j, 1.0 * (i == j)), np.zeros((n, n), bool)
    assert sorted(np.concatenate([clique.own for clique in cliques])) == list(range(n))
    for k, clique in enumerate(cliques):
        covered[np.ix_(clique.nodes, clique.nodes)] = True
        assert clique.parent < k
        assert set(clique.shared) <= set(cliques[clique.parent].nodes if clique.parent >= 0 else ())
    assert covered[mask].all()
    assert covered.mean() < 0.4


def chain(n):
    first = Clique(np.empty(0, int), np.arange(3), -1)
    return [first] + [Clique(np.array([k - 2, k - 1]), np.array([k]), k - 3) for k in range(3, n)]


def test_the_completion_has_the_largest_determinant():
    """So its inverse is zero wherever an entry was not given."""
    n, root = 12, np.random.default_rng(0).normal(size=(12, 20))
    given = abs(np.subtract(*np.indices((n, n)))) <= 2
    matrix = (root @ root.T) * given
    complete(matrix, chain(n))
    np.testing.assert_allclose(matrix[given], (root @ root.T)[given], rtol=1e-12)
    np.testing.assert_allclose(np.linalg.inv(matrix)[~given], 0, atol=1e-12)


@pytest.mark.parametrize("rank", [1, 2])
def test_singular_cliques_that_disagree_slightly_are_completed(rank):
    n, random = 40, np.random.default_rng(rank)
    given, root = abs(np.subtract(*np.indices((n, n)))) <= 2, random.normal(size=(n, rank))
    matrix = given * root.dot(root.T) + 1e-12 * symmetric(given, random)
    complete(matrix, chain(n))
    np.testing.assert_allclose(matrix[given], (root @ root.T)[given], atol=1e-10)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-13


@pytest.mark.parametrize("kind", KINDS)
def test_an_eigenvalue_in_any_units(kind):
    random = np.random.default_rng(1)
    matrices = [symmetric(pattern(kind, n, random), random) for n in (120, 5, 100)]
    problem, optimum = (
        largest_eigenvalue(matrices),
        max(np.linalg.eigvalsh(M)[-1] for M in matrices),
    )
    for posted, cost in ((problem, 1.0), rescaled(problem, 0), rescaled(problem, 1)):
        assert is_split(posted)
        result = proven(posted)
        assert (result.status, result.objective / cost) == ("optimal", pytest.approx(optimum, 1e-7))
        assert result.iterations < 25


def test_a_matrix_variable_with_sparse_data():
    n = 151
    problem = matrix_variable(-cycle_laplacian(n) / 4, np.ones(n))
    assert is_split(problem)
    result = proven(problem, record_iterates=True)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-n * (1 + np.cos(np.pi / n)) / 2, rel=1e-7)


def diagonal_shift(matrix, c, rows=(), limits=(), P=None):
    """Over x with Diag(x) ⪰ the matrix, and some inequalities."""
    n = len(matrix)
    shift = sp.eye_array(n * (n + 1) // 2, format="csc")[:, svec(np.eye(n)) == 1]
    A = sp.vstack((sp.csr_array(np.reshape(rows, (-1, n))), -shift))
    cones = [Cone("nonneg", len(limits)), Cone.psd(n)]
    return make_problem(c, A, np.r_[limits, -svec(matrix)], cones, P)


def test_a_quadratic_objective():
    n = 120
    problem = diagonal_shift(cycle_laplacian(n), np.zeros(n), P=2 * sp.eye_array(n))
    assert is_split(problem)
    assert proven(problem).objective == pytest.approx(n * 4**2, rel=1e-7)


def test_rays_come_back():
    n = 120
    infeasible = diagonal_shift(cycle_laplacian(n), np.ones(n), np.ones(n), [3.9 * n])
    unbounded = diagonal_shift(cycle_laplacian(n), np.r_[-1, np.ones(n - 1)])
    for problem, status in ((infeasible, "infeasible"), (unbounded, "unbounded")):
        assert is_split(problem)
        result = proven(problem)
        assert (result.status, result.iterations < 30) == (status, True)


def test_a_diagonal_block_with_long_columns_is_split():
    random, n = np.random.default_rng(0), 250
    diagonals = random.normal(size=(n, n)) * (random.random((n, n)) < 0.3)
    A = np.column_stack([svec(np.diag(diagonal)) for diagonal in diagonals[:100]])
    problem = make_problem(-A.T @ svec(np.eye(n)), A, svec(np.eye(n)), [Cone.psd(n)])
    as_lp = make_problem(problem.c, diagonals[:100].T, np.ones(n), [Cone("nonneg", n)])
    assert is_split(problem)
    assert proven(problem).objective == pytest.approx(solve(as_lp).objective, rel=1e-6)


def test_a_pattern_that_fills_in_stays_whole():
    random = np.random.default_rng(0)
    assert not is_split(largest_eigenvalue([symmetric(random.random((100, 100)) < 0.1, random)]))


@pytest.mark.parametrize(("affordable", "splits"), [(1000, [True, False, True]), (100, [True] * 3)])
def test_after_a_stall_an_affordable_block_is_tried_whole(monkeypatch, affordable, splits):
    seen = []

    def spy(*arguments, **options):
        presolved = presolve(*arguments, **options)
        seen.append(presolved.split)
        return presolved

    monkeypatch.setattr(starts, "presolve", spy)
    monkeypatch.setattr(starts, "_AFFORDABLE_ORDER", affordable)
    monkeypatch.setattr(StallDetector, "has_stalled", lambda *arguments, **options: True)
    assert solve(largest_eigenvalue([cycle_laplacian(120)]), Settings()).status == "stalled"
    assert seen == splits
