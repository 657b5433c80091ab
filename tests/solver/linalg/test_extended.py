import numpy as np
import pytest
import scipy.sparse as sp

from solver.linalg import extended
from solver.linalg.extended import ExtendedFactor
from solver.linalg.ldl import Ldl
from solver.linalg.minimum_degree import FIRST, LAST
from solver.runtime.budget import Budget
from tests.solver.linalg.test_ldl import PATTERNS, system


def solved(ldl, shifts, right):
    factor, x = ExtendedFactor(ldl, Budget()), np.empty(len(right))
    factor.factor(shifts)
    factor.solve(right, x)
    return x


@pytest.mark.parametrize("options", [{}, {"scheduled_from": -1, "threaded": True}])
@pytest.mark.parametrize("name", PATTERNS)
def test_one_substitution_solves(name, options, monkeypatch):
    monkeypatch.setattr(extended, "_SLICE_PRODUCTS", 1e4)
    random = np.random.default_rng(0)
    ldl, full = system(PATTERNS[name](random), random, **options)
    right = random.normal(size=len(full))
    np.testing.assert_allclose(full @ solved(ldl, 0 * right, right), right, atol=1e-13)


def test_tiny_pivots_that_go_first_spoil_doubles_alone():
    random, n, m = np.random.default_rng(0), 30, 50
    upper = sp.coo_array(np.pad(random.normal(size=(n, m)), ((0, m), (n, 0))))
    signs, stages = np.repeat([1.0, -1.0], [n, m]), np.repeat(np.int8([FIRST, LAST]), [n, m])
    ldl = Ldl(
        upper.row.astype(np.int32), upper.col.astype(np.int32), upper.data, signs, stages, Budget()
    )
    ldl.diagonal[n:], shifts = -1.0, 1e-18 * (signs > 0)
    right, plain = random.normal(size=n + m), np.empty(n + m)
    full = upper + upper.T + sp.diags_array(ldl.diagonal)
    ldl.factor(ldl.diagonal + shifts)
    ldl.solve(right, np.ones(n + m), -1, plain)
    assert np.abs(full @ plain - right).max() > 1e-3
    assert np.abs(full @ solved(ldl, shifts, right) - right).max() < 1e-9
