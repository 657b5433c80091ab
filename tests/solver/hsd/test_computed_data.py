"""Data as programs compute them: with noise where 0 was meant, and off by their own rounding."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone
from solver.presolve.pipeline import presolve
from solver.runtime.budget import Budget
from solver.validation import make_problem
from tests.solver.hsd.planted import MIXES, planted
from tests.solver.hsd.test_answers import linear, proven


def with_noise(problem, seed):
    """Zeros become entries of 1e-12 to 1e-300 times the largest of their row and column."""
    random = np.random.default_rng(seed)
    least, share = (14, 20, 300)[seed % 3], random.choice([0.1, 0.5, 1])

    def noise(data, beside):
        tiny = random.choice([-1, 1], data.shape) * 10 ** -random.uniform(12, least, data.shape)
        return (data == 0) * (random.random(data.shape) < share) * tiny * beside

    A, P, b, c = problem.A.toarray(), problem.P.toarray(), problem.b, problem.c
    rows, columns, curved = abs(A).max(axis=1), abs(A).max(axis=0), abs(P).max(axis=0)
    coupling = np.triu(noise(P, np.minimum.outer(curved, curved)), 1)
    return replace(
        problem,
        A=sp.csc_array(A + noise(A, np.minimum.outer(rows, columns))),
        P=sp.csc_array(P + coupling + coupling.T),
        b=b + noise(b, np.minimum(rows, abs(b).max())),
        c=c + noise(c, np.minimum(columns, abs(c).max())),
    )


def beside_a_box(problem):
    """With three variables y in [0, 1], of cost ½y₀² − y₀ + y₁², so that all data have zeros."""
    box = sp.vstack((sp.eye_array(3), -sp.eye_array(3)))
    return make_problem(
        np.r_[problem.c, -1, 0, 0],
        sp.block_diag((problem.A, box)),
        np.r_[problem.b, 1, 1, 1, 0, 0, 0],
        [*problem.cones, Cone("nonneg", 6)],
        sp.block_diag((problem.P, np.diag([1.0, 2.0, 0.0]))),
        offset=0.5,
    )


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("mix", MIXES)
def test_negligible_entries_change_neither_verdict_nor_objective(mix, status):
    for seed in range(6):
        problem, optimum = planted(mix, seed, status, quadratic=seed % 2, tight=seed < 3)
        clean = beside_a_box(problem)
        noisy = with_noise(clean, seed)
        assert noisy.A.nnz > clean.A.nnz
        result = proven(noisy)
        assert result.status == status, seed
        assert optimum is None or result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("mix", MIXES)
def test_negligible_entries_do_not_steer_the_scaling(mix):
    clean = beside_a_box(planted(mix, 0, quadratic=True)[0])
    units = [presolve(p, Budget(), reductions=False).units for p in (clean, with_noise(clean, 2))]
    for before, after in zip(*units, strict=True):
        assert np.abs(np.log2(after / before)).max() <= 1


def test_a_tiny_entry_that_decides_the_answer_is_heeded():
    result = proven(linear([-1], [[1e-13, 1], [-1, 0]]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-1e13))


def transport(miss):
    """The demands exceed the supplies by this share. Staying in place is free."""
    n, index = 12, np.arange(12)
    amounts = np.random.default_rng(0).dirichlet(np.ones(n))
    A = np.vstack((np.kron(np.eye(n), np.ones(n)), np.tile(np.eye(n), n), -np.eye(n * n)))
    b = np.r_[amounts, amounts * (1 + miss), np.zeros(n * n)]
    cost = 1.0 + abs(index[:, None] - index).ravel()
    return make_problem(cost, A, b, [Cone("zero", 2 * n), Cone("nonneg", n * n)])


@pytest.mark.parametrize("miss", [1e-12, 1e-10, -1e-9, 1e-8, 3e-8])
def test_totals_that_differ_by_rounding_are_met(miss):
    result = proven(transport(miss))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1, abs=1e-7))


@pytest.mark.parametrize("miss", [1e-6, -1e-5, 1e-3])
def test_totals_that_differ_by_more_conflict(miss):
    assert proven(transport(miss)).status == "infeasible"


def test_a_conflict_in_tiny_units_is_no_rounding():
    assert proven(linear([1], [[1, 1e-9], [-1, -2e-9]])).status == "infeasible"


@pytest.mark.parametrize("n", [9, 10])
def test_dependent_equalities_do_not_blow_up_the_duals(n):
    """The relaxation of a quadratic assignment, whose equalities are far from independent."""
    pairs = [(i, j, k, m) for i, j, k, m in np.ndindex(n, n, n, n) if i < k and j != m]
    place = {pair: n * n + k for k, pair in enumerate(pairs)}
    place |= {(k, m, i, j): column for (i, j, k, m), column in place.items()}
    rows = [{n * i + j: 1 for j in range(n)} for i in range(n)]
    rows += [{n * i + j: 1 for i in range(n)} for j in range(n)]
    for i, j, k in itertools.product(range(n), repeat=3):
        if k != i:
            rows.append({place[i, j, k, m]: 1 for m in range(n) if m != j} | {n * i + j: -1})
        if k != j:
            rows.append({place[i, j, m, k]: 1 for m in range(n) if m != i} | {n * i + j: -1})
    size = n * n + len(pairs)
    E = sp.lil_array((len(rows), size))
    for k, row in enumerate(rows):
        E[k, list(row)] = list(row.values())
    b = np.r_[np.ones(2 * n), np.zeros(len(rows) - 2 * n + size)]
    cones, sizes = [Cone("zero", len(rows)), Cone("nonneg", size)], []
    for cost in np.random.default_rng(0).integers(0, 20, (3, size)):
        result = proven(make_problem(cost, sp.vstack((E, -sp.eye_array(size))), b, cones))
        assert result.status == "optimal" and result.iterations <= 25
        sizes.append(abs(result.z).max() / result.objective)
    assert np.median(sizes) < 100  # rounding in the last steps inflates z in one draw of 25
