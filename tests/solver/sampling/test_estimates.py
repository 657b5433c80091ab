"""The sampled derivatives against the universal barriers that have closed forms."""

import numpy as np
import pytest

from solver.cones.types.exp import Exponential
from solver.cones.types.pow import Power
from solver.cones.types.psd import Semidefinite
from solver.cones.types.soc import SecondOrder
from solver.methods.textbook.inexact.membership import oracle_of
from solver.methods.textbook.inexact.oracle import Oracle, rounding_frame
from solver.methods.textbook.inexact.samplers import AdaptiveSampler, UniformSampler
from solver.runtime.budget import Budget
from tests.solver.sampling.cones import box_gradient, box_hessian, in_box, in_diamond, positive


def orthant(s):
    return Oracle("", s, positive, positive), -1 / s, np.diag(s**-2)


def second_order(s):
    n, J = len(s), np.diag([1.0] + [-1.0] * (len(s) - 1))
    det = s @ J @ s
    hessian = 2 * n * np.outer(J @ s, J @ s) / det**2 - n * J / det
    return oracle_of(SecondOrder(n)), -n * J @ s / det, hessian


def semidefinite(s):
    """Of order 3, where the universal barrier is −2 log det."""
    cone = Semidefinite(3)
    return oracle_of(cone), 2 * cone.gradient(s[None])[0], 2 * cone.hessian(s[None])[0]


def box(s):
    return Oracle("", s, in_box, in_diamond), box_gradient(s[None])[0], box_hessian(s[None])[0]


CENTRAL = [
    (orthant, [1, 2, 1, 1.5]),
    (second_order, [2, 0.3, -0.4, 0.2]),
    (semidefinite, [1, 0.2, 1.3, 0, -0.2, 1]),
    (box, [0.2, -0.3, 0.1, 1]),
]
NEAR_THE_BOUNDARY = [
    (orthant, [1e-9, 1, 1e6, 3, 1e-4]),
    (second_order, [1 + 1e-5, 0.6, 0, 0, 0, -0.8, 0, 0]),
    (semidefinite, [1, 2**0.5, 1 + 1e-5, 0, 0, 1e-4]),
    (box, [1 - 1e-5, -1 + 1e-4, 0.3, 1]),
]


def true_errors(found, gradient, hessian):
    root = np.linalg.cholesky(hessian)
    local = np.linalg.solve(root, found.root)
    return (
        np.linalg.norm(np.linalg.solve(root, found.gradient - gradient)),
        np.linalg.norm(local @ local.T - np.eye(len(root))),
    )


def sampler_for(kind, oracle, s, size, seed=0):
    rng = np.random.default_rng(seed)
    if kind == "uniform":
        return UniformSampler(oracle, size, rng, Budget())
    return AdaptiveSampler(oracle, s, size, rng, Budget())


@pytest.mark.parametrize(
    ("kind", "form", "s"),
    [("uniform", *case) for case in CENTRAL]
    + [("adaptive", *case) for case in CENTRAL + NEAR_THE_BOUNDARY],
)
def test_estimates_match_the_closed_forms(kind, form, s):
    s = np.array(s, dtype=float)
    oracle, gradient, hessian = form(s)
    found = sampler_for(kind, oracle, s, 400_000).at(s)
    of_gradient, of_hessian = true_errors(found, gradient, hessian)
    assert of_gradient < 3 * found.gradient_error < 0.2
    assert of_hessian < 3 * found.hessian_error < 0.5
    # Logarithmic homogeneity holds for the estimate itself, without any error.
    assert found.gradient @ s == pytest.approx(-len(s))
    assert np.linalg.solve(found.root, -found.gradient) == pytest.approx(s @ found.root, abs=1e-6)


@pytest.mark.parametrize(
    ("form", "s"), [*NEAR_THE_BOUNDARY, (orthant, [1e-8] * 9 + [1]), (orthant, [1e-8] + [1] * 9)]
)
def test_the_frame_is_round_wherever_the_point_lies(form, s):
    s = np.array(s, dtype=float)
    oracle, _, hessian = form(s)
    for seed in range(5):
        frame = rounding_frame(oracle.contains, s, np.random.default_rng(seed))
        assert np.linalg.cond(np.linalg.cholesky(hessian).T @ frame) < 5


def test_a_seeded_estimate_does_not_depend_on_the_signs_of_eigenvectors(monkeypatch):
    s = np.array([1e-3, 1, 10, 3])
    oracle, eigh = orthant(s)[0], np.linalg.eigh
    first = sampler_for("adaptive", oracle, s, 2000).at(s)
    monkeypatch.setattr(np.linalg, "eigh", lambda a: (eigh(a)[0], eigh(a)[1] * [1, -1, 1, -1]))
    again = sampler_for("adaptive", oracle, s, 2000).at(s)
    assert again.gradient == pytest.approx(first.gradient, rel=1e-9)


def test_the_stated_errors_are_the_typical_ones():
    s = np.array([1.0, 0.6, 0.7, 0.1, 0.2])
    oracle, gradient, hessian = second_order(s)
    sampler = sampler_for("adaptive", oracle, s, 2000)
    found = [sampler.at(s) for _ in range(300)]
    true = np.sqrt(np.mean([np.square(true_errors(f, gradient, hessian)) for f in found], axis=0))
    stated = np.mean([(f.gradient_error, f.hessian_error) for f in found], axis=0)
    assert stated == pytest.approx(true, rel=0.2)


@pytest.mark.parametrize("cone", [Exponential(), Power(0.2), SecondOrder(3), Semidefinite(2)])
def test_the_dual_test_accepts_the_dual_cone_and_nothing_else(cone):
    rng, oracle = np.random.default_rng(0), oracle_of(cone)
    s = rng.standard_normal((20_000, 3))
    assert (oracle.dual_contains(s) == cone.contains(s)).all() == (cone.degree == 2)  # self-dual
    s = s[cone.contains(s)]
    assert oracle.dual_contains(-cone.gradient(s)).all()
    y = rng.standard_normal((2000, 3))
    assert (y[oracle.dual_contains(y)] @ s.T).min() > 0
