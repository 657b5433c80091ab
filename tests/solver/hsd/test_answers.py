import numpy as np
import pytest
import scipy.sparse as sp

from solver import Cone, Settings, solve
from solver.certificate import check
from solver.problem import ZERO
from solver.validation import make_problem
from tests.solver.hsd.planted import MIXES, planted


def proven(problem, **settings):
    result = solve(problem, Settings(**settings))
    tolerance = settings.get("tolerance", 1e-8)
    assert check(problem, result.status, result.x, result.s, result.z, tolerance).valid
    return result


@pytest.mark.parametrize("quadratic", [False, True])
@pytest.mark.parametrize("mix", MIXES)
def test_planted_optimum(mix, quadratic):
    for seed in range(5):
        problem, optimum = planted(mix, seed, quadratic=quadratic)
        result = proven(problem)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
        assert result.iterations <= 25
        assert not result.s[(problem.blocks.code == ZERO).repeat(problem.blocks.dim)].any()


@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
@pytest.mark.parametrize("mix", MIXES)
def test_planted_ray(mix, status):
    for seed in range(4):
        result = proven(planted(mix, seed, status, quadratic=seed % 2)[0])
        assert result.status == status
        assert result.objective is None


def linear(c, rows=(), equalities=(), P=None, **options):
    """Each row holds its coefficients and then its right-hand side."""
    table = np.array([*equalities, *rows], float).reshape(-1, len(c) + 1)
    cones = [Cone("zero", len(equalities)), Cone("nonneg", len(rows))]
    return make_problem(c, table[:, :-1], table[:, -1], cones, P, **options)


ODD_SHAPES = {
    "no constraints": (linear([-2, 0], P=np.diag([2.0, 0])), -1),
    "no constraints and no objective": (linear([0, 0]), 0),
    "equalities alone": (linear([0, 0, 0], [], [[1, 1, 1, 3]], np.eye(3)), 1.5),
    "dependent equalities": (
        linear([0] * 3, [], [[1, 2, 3, 6], [3, 2, 1, 6], [4, 4, 4, 12]], np.eye(3) + 1),
        6,
    ),
    "an empty row and column": (linear([1, 0], [[0, 0, 1], [-1, 0, -2]], [[0, 0, 0]]), 2),
    "a single point": (linear([1, 1], [[1, 1, 0], [-1, 0, 0], [0, -1, 0]]), 0),
    "maximize with an offset": (linear([2], [[1, 5]], P=[[-2]], sense="max", offset=3), 4),
    "cones of one row": (
        make_problem([1], [[-1], [-1]], [-1, -2], [Cone("soc", 1), Cone.psd(1)]),
        2,
    ),
    "free rows": (
        make_problem([1], [[5], [-1]], [1, -2], [Cone("zero", 1, dual=True), Cone("nonneg", 1)]),
        2,
    ),
}


@pytest.mark.parametrize("name", ODD_SHAPES)
def test_odd_shapes(name):
    problem, optimum = ODD_SHAPES[name]
    result = proven(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))


WITHOUT_OPTIMUM = {
    "no constraints": (linear([1, 0]), "unbounded"),
    "an empty row": (linear([1], [[0, -1], [-1, 0]]), "infeasible"),
    "equalities that disagree": (
        linear([0] * 3, [], [[1, 2, 3, 6], [3, 2, 1, 6], [4, 4, 4, 13]], np.eye(3) + 1),
        "infeasible",
    ),
    "a ray but no point": (linear([-1, 0], [[0, 1, 0], [0, -1, -1e-3], [-1, 0, 0]]), "infeasible"),
    "a ray that no row sees": (
        make_problem([1, 0], [[1, -1], [0, 0], [0, 0]], [0, 1, 2], [Cone("exp", 3)]),
        "unbounded",
    ),
    "flat along the ray": (linear([0, -1], [[1, -1, 0]], P=np.diag([1.0, 0])), "unbounded"),
}


@pytest.mark.parametrize("name", WITHOUT_OPTIMUM)
def test_without_optimum(name):
    problem, status = WITHOUT_OPTIMUM[name]
    assert proven(problem).status == status


@pytest.mark.parametrize("tolerance", [1e-3, 1e-11])
def test_tolerance(tolerance):
    problem, optimum = planted("lp", 0)
    result = proven(problem, tolerance=tolerance)
    assert result.status == "optimal"
    assert abs(result.objective - optimum) <= 30 * tolerance * (1 + abs(optimum))


def test_second_differences_are_not_mistaken_for_solved():
    """Fit a convex sequence. Tiny residuals here can hide a large error in the objective."""
    n = 3000
    t = np.linspace(-1, 1, n)
    bends = sp.diags_array([-1.0, 2.0, -1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    data = -(t**2)  # concave, so that the best convex fit is its mean
    problem = make_problem(
        -data,
        bends,
        np.zeros(n - 2),
        [Cone("nonneg", n - 2)],
        sp.eye_array(n),
        offset=data @ data / 2,
    )
    result = proven(problem)
    assert result.objective == pytest.approx(n * data.var() / 2, rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_many_power_cones_under_one_budget(seed):
    """Maximize Σ xᵢ^½ with wᵀx ≤ 1, whose optimum is √Σ(1/wᵢ)."""
    n = 1000
    weights = np.random.default_rng(seed).lognormal(size=n)
    rows = np.r_[np.zeros(n), 1 + 3 * np.arange(n), 3 + 3 * np.arange(n)]
    columns = np.r_[np.arange(n), np.arange(2 * n)]
    A = sp.coo_array((np.r_[weights, -np.ones(2 * n)], (rows.astype(int), columns)))
    b, cones = np.r_[1, np.tile([0, 1, 0], n)], [Cone("nonneg", 1), Cone("pow", 3, n, 0.5)]
    result = proven(make_problem(np.repeat([0, 1], n), A, b, cones, sense="max"))
    assert result.objective == pytest.approx(np.sqrt((1 / weights).sum()), rel=1e-6)
