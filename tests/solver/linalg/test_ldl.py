import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_limits

from solver.linalg import ordering, schedule
from solver.linalg.dissection import dissection
from solver.linalg.graph import graph_of, tree_of
from solver.linalg.ldl import Ldl
from solver.linalg.minimum_degree import FIRST, FREE, LAST, WAITING, minimum_degree
from solver.runtime.budget import Budget


def grid(side):
    line = sp.diags_array([1.0], offsets=[1], shape=(side, side))
    return sp.kronsum(line, line)


def saddle(B):
    return sp.block_array([[None, B], [sp.csr_array(B.T.shape), None]])


PATTERNS = {
    "diagonal": lambda random: sp.csr_array((5, 5)),
    "sparse": lambda random: sp.triu(sp.random_array((300, 300), density=0.02, rng=random), 1),
    "grid": lambda random: grid(30),
    "a forest": lambda random: sp.triu(sp.block_diag(list(random.random((40, 25, 25)))), 1),
    "dense, in several panels": lambda random: sp.csr_array(np.triu(random.random((450, 450)), 1)),
    "many columns on one front": lambda random: saddle(sp.csr_array(random.random((400, 40)))),
}


def system(pattern, random, **options):
    """A diagonally dominant matrix with pivots of both signs."""
    upper = sp.coo_array(pattern)
    signs = random.choice([-1.0, 1.0], upper.shape[0])
    rows, columns = upper.row.astype(np.int32), upper.col.astype(np.int32)
    stages = np.full(len(signs), FREE, np.int8)
    ldl = Ldl(rows, columns, upper.data.copy(), signs, stages, Budget(), **options)
    full = (upper + upper.T).toarray()
    ldl.diagonal[:] = signs * (1 + abs(full).sum(axis=0))
    return ldl, full + np.diag(ldl.diagonal)


@pytest.mark.parametrize("name", PATTERNS)
def test_one_substitution_solves(name):
    random = np.random.default_rng(0)
    ldl, full = system(PATTERNS[name](random), random)
    right, x = random.normal(size=len(full)), np.empty(len(full))
    ldl.factor(ldl.diagonal)
    ldl.solve(right, np.ones(len(full)), -1, x)
    np.testing.assert_allclose(full @ x, right, atol=1e-11)


@pytest.mark.parametrize("slice_flops", [1e5, 1e12])
@pytest.mark.parametrize("name", PATTERNS)
def test_any_count_of_threads_finds_the_same_factor(name, slice_flops, monkeypatch):
    monkeypatch.setattr(schedule, "_SLICE_FLOPS", slice_flops)
    pattern = PATTERNS[name](np.random.default_rng(0))

    def outcome(**options):
        ldl, full = system(pattern, np.random.default_rng(1), **options)
        right, (rough, refined) = np.ones(len(full)), np.empty((2, len(full)))
        ldl.grow_pivots(np.full(len(full), 1e-3))
        ldl.factor(ldl.diagonal)
        ldl.solve(right, right, -1, rough)
        ldl.solve(right, 1e12 * right, 12, refined)
        np.testing.assert_allclose(full @ refined, right, atol=1e-11)
        return np.r_[
            rough, refined, ldl.numbers.gross[ldl.factors.order.argsort()] / abs(full).sum(axis=0)
        ]

    expected, found = outcome(), []
    np.testing.assert_allclose(outcome(scheduled_from=-1), expected, atol=1e-12)
    for threads in (1, 2, 5):
        with threadpool_limits(threads):
            found.append(outcome(scheduled_from=-1, threaded=True))
    np.testing.assert_allclose(found[0], expected, atol=1e-12)
    assert all(np.array_equal(x, found[0]) for x in found)


def test_repeated_entries_add_up_in_a_shared_factor():
    n, copies = 10, 20_000
    rows = np.tile(np.arange(n - 1, dtype=np.int32), copies)
    values, ones, x = np.full(len(rows), 1 / copies), np.ones(n), np.empty(n)
    ldl = Ldl(rows, rows + 1, values, ones, np.full(n, FREE, np.int8), Budget(), -1, threaded=True)
    full = 3 * np.eye(n) + np.eye(n, k=1) + np.eye(n, k=-1)
    for _ in range(20):
        with threadpool_limits(3):
            ldl.factor(3 * ones)
        ldl.solve(ones, ones, -1, x)
        np.testing.assert_allclose(full @ x, ones)


def test_refinement_undoes_a_heavy_change_to_a_few_pivots():
    random = np.random.default_rng(1)
    ldl, full = system(grid(12), random)
    right, x = random.normal(size=len(full)), np.empty(len(full))
    ldl.factor(ldl.diagonal * np.where(np.arange(len(full)) < 3, 1e4, 1))
    error, steps = ldl.solve(right, np.full(len(full), 1e9), 12, x)
    assert error <= 1
    assert 1 <= steps <= 5
    np.testing.assert_allclose(full @ x, right, atol=1e-8)


def graph_from(pattern):
    upper = sp.coo_array(pattern)
    return graph_of(upper.shape[0], upper.row.astype(np.int32), upper.col.astype(np.int32))


@pytest.mark.parametrize("order_by", [lambda g, stages: minimum_degree(*g, stages)[0], dissection])
def test_orders_cut_fill_and_keep_the_stages(order_by):
    side = 40
    graph, stages = graph_from(grid(side)), np.full(side * side, FREE, np.int8)
    natural = tree_of(graph, np.arange(side * side, dtype=np.int32)).below.sum()
    assert tree_of(graph, order_by(graph, stages)).below.sum() < 0.4 * natural
    stages[[0, 2, 500]], stages[[7, 90]], stages[1599] = FIRST, LAST, WAITING
    order = order_by(graph, stages).tolist()
    assert sorted(order) == list(range(side * side))
    assert (set(order[:3]), set(order[-2:])) == ({0, 2, 500}, {7, 90})
    assert order.index(1599) > min(order.index(1598), order.index(1599 - side))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("height", [2, 40])
def test_a_free_order_wins_only_if_it_saves_much(height, threads, monkeypatch):
    """The FIRST nodes are dense columns if they are tall."""
    monkeypatch.setattr(ordering, "_SIDE_BY_SIDE_EDGES", 0)
    random, n, m = np.random.default_rng(0), 40, 1000
    rows = np.concatenate([n + random.choice(m, height, replace=False) for _ in range(n)])
    graph = graph_of(n + m, rows.astype(np.int32), np.arange(n, dtype=np.int32).repeat(height))
    with threadpool_limits(threads):
        _, _, stages = ordering._staged_or_free(graph, np.repeat(np.int8([FIRST, FREE]), [n, m]))
    assert (stages == FIRST).any() == (height == 2)


def test_a_tree_has_no_fill():
    random, n = np.random.default_rng(2), 500
    parents = [random.integers(child) for child in range(1, n)]
    graph = graph_from(sp.coo_array((np.ones(n - 1), (parents, np.arange(1, n))), shape=(n, n)))
    order, _ = minimum_degree(*graph, np.full(n, FREE, np.int8))
    assert tree_of(graph, order).below.sum() == n - 1


@pytest.mark.parametrize("coupling", [0.5, 1.0, 2.0])
def test_a_matrix_that_is_not_definite_breaks_down(coupling):
    rows, columns = np.array([[0], [1]], np.int32)
    ldl = Ldl(rows, columns, np.array([coupling]), np.ones(2), np.full(2, FREE, np.int8), Budget())
    ldl.factor(np.ones(2))
    assert ldl.broke_down == (coupling >= 1)
    ldl.factor(np.full(2, 3.0))
    assert not ldl.broke_down
