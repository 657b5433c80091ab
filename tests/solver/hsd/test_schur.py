"""Each way to form the Schur complement, and each product of a block whose S is sparse."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import eigh

from solver import Cone
from solver.cones.batch import Group
from solver.cones.types.psd import sparse_slack
from solver.cones.types.psd.batch import Semidefinite
from solver.kkt import schur
from solver.linalg.svec import unpacked
from solver.presolve.canonical import csc_of
from solver.runtime.budget import Budget
from solver.standard.point import Point
from solver.validation import make_problem
from tests.solver.hsd.planted import svec
from tests.solver.hsd.test_answers import proven


def scaled(S, Z, pattern=None):
    """A batch with a block for each pair of matrices, and the point."""
    s, z = (np.concatenate([*map(svec, blocks)]) for blocks in (S, Z))
    dims = np.array([len(svec(block)) for block in S])
    batch, point = Semidefinite(0, Group("psd", dims, 0.0 * dims)), Point(0, len(s))
    point.s[:], point.z[:] = s, z
    batch.assume_pattern(pattern, Budget())
    assert batch.scale(point, np.empty(0), np.empty(0))
    return batch, point


def definite(random, n):
    root = random.normal(size=(n, n))
    return root @ root.T + np.eye(n)


def assembled(members, batch):
    """The whole matrix and its plan. Each column has a member in each block."""
    columns = [np.concatenate([*map(svec, column)]) for column in zip(*members, strict=True)]
    found = schur.Schur(csc_of(sp.csc_array(np.column_stack(columns))), batch.scaling, Budget())
    diagonal, entries = np.zeros(len(columns)), np.empty(len(found.cliques.rows))
    found.assemble(diagonal, entries)
    half = sp.coo_array((entries, found.cliques[:2]), shape=(len(columns),) * 2).toarray()
    return half + half.T + np.diag(diagonal), found._plan


def of_every_sparsity(random, n):
    masks = [random.random((n, n)) < share for share in (1, 0.1, 0.03, 0.01, 0.003)]
    masks += [np.eye(n, dtype=bool), np.arange(n)[:, None] == np.full(n, 4), np.ones((n, n), bool)]
    masks += [np.outer(np.arange(n) == k, np.arange(n) == 2 * k) for k in range(6)]
    members = [(half := mask * random.normal(size=(n, n))) + half.T for mask in masks]
    u, v, w = random.normal(size=(3, n))
    members += [np.ones((n, n)), -np.outer(u, u), np.outer(v, v) - np.outer(w, w)]
    members += [np.outer(u, u) + np.outer(v, v) + np.outer(w, w), np.outer(*[u * (u > -0.5)] * 2)]
    return [*members, np.outer(u, u) + 1e-9 * np.eye(n)]


def elements(random, n, count=70):
    """On one to six indices, of any rank and signs, with a few of other kinds among them."""
    members = np.zeros((count, n, n))
    for member in members:
        at = random.choice(n, random.integers(1, 7), replace=False)
        vectors = random.normal(size=(len(at), random.integers(1, len(at) + 1)))
        member[np.ix_(at, at)] = vectors * random.choice([-1, 1], vectors.shape[1]) @ vectors.T
    members[5], members[40] = np.diag(random.normal(size=n)), 0.0
    members[40, 1, 2] = members[40, 2, 1] = 1.0
    return list(members)


def arrows(random, n):
    halves = [np.outer(np.arange(n) == k % n, random.normal(size=n)) for k in range(70)]
    return [half + half.T for half in halves]


@pytest.mark.parametrize("slice_products", [3e3, 3e5, 1e12])
@pytest.mark.parametrize(
    ("kinds", "orders", "shared", "most_have_terms"),
    [
        ([of_every_sparsity], [30], [True], False),
        ([elements], [40], [False], True),
        ([elements], [160], [False], True),  # its diagonal member is worth no dense product
        ([lambda random, n: elements(random, n, 400)], [24], [True], True),
        ([arrows], [20], [True], False),
        ([arrows, elements, arrows], [150, 50, 12], [False, False, True], False),
    ],
)
def test_the_schur_complement(kinds, orders, shared, most_have_terms, slice_products, monkeypatch):
    monkeypatch.setattr(schur, "_SLICE_PRODUCTS", slice_products)
    if slice_products < 1e12:  # cut every block for threads, but for the dense members of some
        monkeypatch.setattr(schur, "_SHARED_PRODUCTS", 0)
        monkeypatch.setattr(schur, "_SHARED_BLOCK", 0)
        monkeypatch.setattr(schur, "_LARGEST_COPIED", 100)
    random = np.random.default_rng(0)
    members = [np.array(kind(random, n)) for kind, n in zip(kinds, orders, strict=True)]
    S, Z = ([definite(random, n) for n in orders] for _ in range(2))
    found, plan = assembled(members, scaled(S, Z)[0])
    assert plan.samples.share.tolist() == shared
    assert (np.mean(np.diff(plan.terms.start) > 0) > 0.5) == most_have_terms
    expected = sum(
        A.reshape(len(A), -1) @ (np.linalg.inv(s) @ A @ z).reshape(len(A), -1).T
        for A, s, z in zip(members, S, Z, strict=True)
    )
    sizes = np.sqrt(expected.diagonal() + 1e-300)
    assert np.abs((found - expected) / sizes / sizes[:, None]).max() < 1e-10


def springs(n):
    """The stiffness of each spring of a chain whose first end is fixed."""
    return [np.outer(v, v) for v in np.eye(n) - np.eye(n, k=-1)]


def test_elements_keep_their_digits_beside_a_huge_rigid_motion():
    n, random = 40, np.random.default_rng(0)
    inverse, Z = (definite(random, n) / n for _ in range(2))
    batch, rigid = scaled([np.eye(n)], [Z])[0], 1e8 * np.outer(*[1 + random.random(n) / 1e4] * 2)
    batch.scaling.s_inverse[:], batch.scaling.z[:] = (rigid + inverse).ravel(), (rigid + Z).ravel()
    strains = np.diff(np.eye(n), axis=0)
    expected = np.prod([strains @ (rigid + M) @ strains.T for M in (inverse, Z)], axis=0)
    np.testing.assert_allclose(assembled([springs(n)[1:]], batch)[0], expected, atol=1e-5)


@pytest.mark.parametrize("shared_from", [0, np.inf])
def test_a_sparse_slack_gives_the_same_steps_as_a_dense_one(shared_from, monkeypatch):
    monkeypatch.setattr(sparse_slack, "_SHARED_PRODUCTS", shared_from)
    random, orders = np.random.default_rng(0), (7, 133)
    masks = [
        (half := random.random((n, n)) < 1.5 / n) | half.T | np.eye(n, dtype=bool) for n in orders
    ]
    S = [mask * (M := random.normal(size=mask.shape)) + mask * M.T for mask in masks]
    S = [M + (0.1 - np.linalg.eigvalsh(M)[0]) * np.eye(len(M)) for M in S]
    Z, pattern = [definite(random, n) for n in orders], np.concatenate([*map(svec, masks)]) != 0

    def outcomes(batch, point):
        move, (target, image) = Point(0, len(pattern)), np.zeros((2, len(pattern)))
        move.s[:], move.z[:] = np.random.default_rng(1).normal(size=(2, len(pattern)))
        move.s *= pattern
        batch.corrector_rhs(point, move, 0.3, target)
        batch.complete(target, move)
        batch.apply_where(pattern.view(np.uint8), move.s, image)
        steps = batch.longest_steps(point, move, 1.0, 1.0)
        return steps, np.r_[batch.scaling.s_inverse, target, move.z, image[pattern]]

    sparse, point = scaled(S, Z, pattern)
    assert sparse.scaling.is_sparse.tolist() == [False, True]
    found, expected = outcomes(sparse, point), outcomes(*scaled(S, Z))
    assert max(expected[0]) < 1
    np.testing.assert_allclose(found[0], expected[0], rtol=0.02)
    np.testing.assert_allclose(found[1], expected[1], atol=1e-10 * np.abs(expected[1]).max())
    point.s[28:] -= 0.2 * svec(np.eye(133))
    assert not sparse.scale(point, np.empty(0), np.empty(0))


def test_the_centrality_corrector_pulls_in_only_the_products_that_stray():
    random, n = np.random.default_rng(0), 9
    S, products = definite(random, n), np.r_[1e-3, np.ones(n - 2), 15.0]
    basis = eigh(definite(random, n), S)[1]
    batch, point = scaled([S], [basis * products @ basis.T])
    target = np.zeros(len(point.s))
    batch.centrality_corrector(point, Point(0, len(target)), (1.0, 1.0), 1.0, target)
    after = np.linalg.eigvals(S @ unpacked(point.z + target)).real
    np.testing.assert_allclose(np.sort(after), products.clip(0.3, 10), rtol=1e-8)


def test_the_stiffest_chain_of_springs():
    """The least Σt with fᵀK(t)⁻¹f ≤ 1, for a unit load at the free end, is n²."""
    n = 150
    A = -np.column_stack([svec(np.pad(spring, (1, 0))) for spring in springs(n)])
    corner = np.zeros((n + 1, n + 1))
    corner[0, 0] = corner[0, n] = corner[n, 0] = 1.0
    result = proven(make_problem(np.ones(n), A, svec(corner), [Cone.psd(n + 1)]))
    assert (result.status, result.objective) == ("optimal", pytest.approx(n**2, rel=1e-6))
