"""Libraries that are built on CVXPY, with only the solver's name changed."""

import numpy as np
import pytest
from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
from pypfopt import EfficientCVaR, EfficientFrontier

import dikin.cvxpy  # noqa: F401 (registers the name)

RETURNS = np.random.default_rng(0).normal(5e-4, 1e-2, (250, 8))
MEANS, COVARIANCE = RETURNS.mean(axis=0), np.cov(RETURNS.T)


def test_pepit_finds_the_worst_case_of_gradient_descent():
    steps = 4
    found, _ = wc_gradient_descent(1, 1, steps, solver="DIKIN", verbose=-1)
    assert found == pytest.approx(1 / (4 * steps + 2), rel=1e-6)  # Drori and Teboulle's bound


def test_pyportfolioopt_finds_the_least_variance():
    frontier = EfficientFrontier(MEANS, COVARIANCE, weight_bounds=(-1, 1), solver="DIKIN")
    best = np.linalg.solve(COVARIANCE, np.ones(8))
    assert list(frontier.min_volatility().values()) == pytest.approx(best / best.sum(), abs=1e-6)


def test_pyportfolioopt_gets_no_short_weight():
    ours, theirs = (EfficientCVaR(MEANS, RETURNS, solver=name) for name in ("DIKIN", "CLARABEL"))
    weights, _ = ours.min_cvar(), theirs.min_cvar()
    assert min(weights.values()) >= 0
    assert ours.portfolio_performance()[1] == pytest.approx(theirs.portfolio_performance()[1], 1e-5)
