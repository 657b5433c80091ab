"""The tape against the checker's evaluator, and both against differences."""

from itertools import pairwise
from unittest import mock

import numpy as np
import pytest

from solver import LimitError
from solver.certificate import hessian
from solver.certificate.evaluator import Evaluation, power
from solver.nonlinear import sparsity
from solver.nonlinear.builder import GraphBuilder
from solver.nonlinear.simplify import MAX_DEPTH
from solver.nonlinear.tape import Tape
from solver.program import ARITIES
from solver.runtime.budget import Budget
from tests.solver.nonlinear.models import model

N = 4


def dense_derivatives(graph, x, weights):
    tape = Tape(graph, np.ones(len(x), bool), Budget())
    values, entries = tape.evaluate(x), tape.gradients()
    rows, columns, places = tape.entries_of(np.arange(len(weights)))
    J, H = np.zeros((len(weights), len(x))), np.zeros((len(x), len(x)))
    J[rows, columns] = entries[places]
    diagonal, below = np.empty(len(x)), np.empty(len(tape.hessian_rows))
    tape.hessian(weights, diagonal, below)
    H[tape.hessian_rows, tape.hessian_columns] = below
    return values, J, H + H.T + np.diag(diagonal)


def assert_checker_agrees(graph, x, weights, J, H):
    at, rows = Evaluation(graph, x), np.arange(len(weights))
    for order in (0, 100):  # sparse, and dense
        with mock.patch.object(hessian, "_MOST_DENSE_ORDER", order):
            found = hessian.jacobian_and_hessian(
                graph, at, at.adjoints(weights), np.arange(len(x)), rows
            )
        for matrix, expected in zip(found, (J, H), strict=True):
            np.testing.assert_allclose(matrix @ np.eye(len(x)), expected, 1e-9, 1e-11)


def assert_exact(graph, x, weights):
    def differences(function):
        return np.array([function(x + h) - function(x - h) for h in 1e-6 * np.eye(len(x))]) / 2e-6

    values, J, H = dense_derivatives(graph, x, weights)
    assert_checker_agrees(graph, x, weights, J, H)
    close = {"rtol": 1e-5, "atol": 1e-6 * (1 + abs(H).max())}
    np.testing.assert_allclose(values, Evaluation(graph, x).values[graph.roots], 1e-12, 1e-13)
    np.testing.assert_allclose(weights @ J, Evaluation(graph, x).gradient(weights), 1e-10, 1e-12)
    np.testing.assert_allclose(
        J.T, differences(lambda x: Evaluation(graph, x).values[graph.roots]), **close
    )
    np.testing.assert_allclose(
        H, differences(lambda x: Evaluation(graph, x).gradient(weights)), **close
    )


@pytest.mark.parametrize("name", [name for name in ARITIES if ARITIES[name]])
def test_each_operator(name):
    builder, random = GraphBuilder(N), np.random.default_rng(1)
    inner = [
        builder.sum([builder.product(k, k + 1), 0], [0.4, 0.1 * k], 1.0 * (name == "acosh"))
        for k in range(ARITIES[name])
    ]
    node = builder.power(inner[0], -1.7) if name == "fixed_power" else builder.apply(name, *inner)
    graph = builder.graph([node, builder.product(node, 3)])
    assert_exact(graph, random.uniform(0.4, 1, N), random.normal(size=2))


@pytest.mark.parametrize("seed", range(20))
def test_graphs_that_share_their_nodes(seed):
    builder, random, nodes = GraphBuilder(N), np.random.default_rng(seed), list(range(N))
    for _ in range(25):
        a, b, c = random.choice(nodes, 3).tolist()
        made = (
            builder.sum([a, b, c], random.normal(size=3).tolist(), 0.3),
            builder.scaled(0.5, builder.product(a, b)),
            builder.apply("sin", a),
            builder.quotient(a, builder.apply("cosh", b)),
        )
        nodes.append(made[random.integers(4)])
    assert_exact(builder.graph(nodes[-3:]), random.uniform(-1, 1, N), random.normal(size=3))


def test_a_branch_that_is_not_taken_may_be_undefined():
    builder = GraphBuilder(1)
    root = builder.apply(
        "if", builder.apply("less", 0.0, 0), builder.apply("sqrt", 0), builder.power(0, 2.0)
    )
    graph = builder.graph([root])
    values, J, H = dense_derivatives(graph, np.array([-3.0]), np.ones(1))
    assert (values[0], J[0, 0], H[0, 0]) == (9, -6, 2)
    with np.errstate(all="ignore"):
        assert Evaluation(graph, np.array([-3.0])).gradient(np.ones(1)) == [-6]


def test_the_hessian_of_a_chain_is_sparse():
    names = [f"x{k}" for k in range(300)]
    text = " + ".join(f"exp({a} - {b})" for a, b in pairwise(names))
    tape = Tape(model(text, names).problem.graph, np.ones(300, bool), Budget())
    assert (tape.hessian_rows - tape.hessian_columns).tolist() == [1] * 299


def test_a_sum_may_be_nested_without_limit_but_other_operations_may_not():
    builder, total, nested = GraphBuilder(1), 0, 0
    for _ in range(3 * MAX_DEPTH):
        total = builder.sum([total, 0], [1.0, 1.0], 1.0)
    graph = builder.graph([total])
    assert len(graph.operators) == 2
    assert Evaluation(graph, np.array([2.0])).values[-1] == 2 + 9 * MAX_DEPTH
    for _ in range(MAX_DEPTH + 1):
        nested = builder.apply("sin", nested)
    with pytest.raises(LimitError, match="deeper than the limit of 10,000"):
        builder.graph([nested])


def test_dense_derivatives_meet_a_limit(monkeypatch):
    names = [f"x{k}" for k in range(200)]
    graph, free = model(f"exp({' + '.join(names)})", names).problem.graph, np.ones(200, bool)
    with pytest.raises(LimitError, match="its Hessian has more than"):
        Tape(graph, free, Budget(memory=100_000))
    monkeypatch.setattr(sparsity, "MAX_PRODUCTS", 1e4)
    with pytest.raises(LimitError, match=r"takes 4.0e\+04 products"):
        Tape(graph, free, Budget())


@pytest.mark.parametrize("exponents", [[2], [3], [-3, -2, -0.5, 0, 1, 1.5, 4, 5]])
def test_a_long_run_of_powers(exponents):
    random = np.random.default_rng(0)
    bases, chosen = random.normal(size=500).round(1) + 0.0, random.choice(exponents, 500) * 1.0
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(power(bases, chosen), bases**chosen, 1e-15)
