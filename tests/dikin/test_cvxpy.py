"""The CVXPY backend, by CVXPY's own standard tests and some of ours."""

import pickle
from collections import defaultdict

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeDims
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.tests import solver_test_helpers as helpers

import dikin
from dikin._domains import inside_domains
from dikin.cvxpy import Dikin
from tests.everyday import KINDS
from tests.everyday.registry import draw

# Mixed-integer problems and native bounds. test_lp_7 imports SDPA, so it is run apart.
LEFT_OUT = ("test_mi_", "bound_attr", "test_lp_7")
STANDARD = [
    pytest.param(getattr(group, name), id=name)
    for title, group in vars(helpers).items()
    if title.startswith("StandardTest")
    for name in vars(group)
    if name.startswith("test_") and not any(part in name for part in LEFT_OUT)
]


@pytest.fixture
def backend(service):
    return Dikin(service.url)


def posted(service, problem):
    return service.get(f"/v1/jobs/{problem.solver_stats.extra_stats.job_id}/problem").json()


def test_the_standard_tests_were_found():
    assert len(STANDARD) >= 30


@pytest.mark.parametrize("standard_test", STANDARD)
def test_standard(backend, standard_test):
    standard_test(backend)


def test_lp_7(backend):
    case = helpers.lp_7()
    case.solve(backend)
    case.verify_objective(places=4)


def nearest_point():
    x = cp.Variable(2)
    return x, cp.Problem(cp.Minimize(cp.sum_squares(x) + 5), [cp.sum(x) >= 2, x <= np.inf])


def test_a_quadratic_objective_stays_one(service, backend):
    x, problem = nearest_point()
    assert problem.solve(solver=backend) == pytest.approx(7)
    assert problem.solution.opt_val == pytest.approx(7)
    assert x.value == pytest.approx([1, 1])
    assert problem.constraints[0].dual_value == pytest.approx(2)
    form = posted(service, problem)
    assert form["P"]["values"] == [2, 2]
    assert {cone["type"] for cone in form["cones"]} <= {"zero", "nonneg"}

    assert problem.solve(solver=backend, use_quad_obj=False) == pytest.approx(7)
    assert "P" not in posted(service, problem)


@pytest.mark.parametrize(
    ("constraints", "status", "value"),
    [
        (lambda x: [], "optimal", 3),
        (lambda x: [x >= 1, cp.sum(x) <= 2, cp.sum(x) == 0], "optimal", 3),
        (lambda x: [np.eye(2) + cp.sum(x) >> 0], "optimal", 3),
        (lambda x: [cp.sum(x) >= 1], "infeasible", np.inf),
        (lambda x: [cp.sum(x) == 1], "infeasible", np.inf),
        (lambda x: [np.diag([1, -1]) + cp.sum(x) >> 0], "infeasible", np.inf),
    ],
)
def test_a_problem_whose_variables_are_empty(backend, constraints, status, value):
    x = cp.Variable(0)
    problem = cp.Problem(cp.Minimize(cp.sum(x) + 3), constraints(x))
    assert problem.solve(solver=backend) == pytest.approx(value)
    assert problem.status == status
    assert status == "infeasible" or x.value.shape == (0,)


def test_a_rounded_covariance_is_solved_with_a_warning(backend):
    rng = np.random.default_rng(0)
    exact = np.cov(rng.normal(0, 0.1, (15, 1)).T + rng.normal(0, 0.1, (60, 15)))
    w, gain = cp.Variable(60), rng.uniform(0, 0.01, 60)

    def portfolio(S):
        risk = cp.quad_form(w, S, assume_PSD=True)
        return cp.Problem(cp.Minimize(3.7 * risk - gain @ w), [w >= 0, cp.sum(w) == 1])

    problem = portfolio(exact.round(6))
    # The weights sum to 1, so the risk moves by no more than an entry does.
    best = portfolio(exact).solve(solver=backend)
    assert problem.solve(solver=backend) == pytest.approx(best, abs=3.7 * 5e-7)
    assert "eigenvalue" in problem.solver_stats.extra_stats.warnings[0]


def test_statistics_lead_to_the_certificate(service, backend):
    _, problem = nearest_point()
    problem.solve(solver=backend, name="mine", tolerance=1e-6)
    stats = problem.solver_stats
    assert (stats.solver_name, stats.extra_stats.status) == ("DIKIN", "optimal")
    assert stats.num_iters > 0
    assert stats.solve_time > 0
    with dikin.Client(service.url) as client:
        job = client.job(stats.extra_stats)
        assert (job.name, job.settings["tolerance"]) == ("mine", 1e-6)
        assert client.verify(client.problem(job), client.certificate(job)).valid
    assert pickle.loads(pickle.dumps(stats.extra_stats)).job_id == job.id


def test_verbose_prints_the_iterates(backend, capsys):
    _, problem = nearest_point()
    problem.solve(solver=backend)
    assert capsys.readouterr().out == ""
    problem.solve(solver=backend, verbose=True)
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    numbers = [int(row[0]) for row in rows if len(row) == 8 and row[0].isdigit()]
    assert numbers == list(range(problem.solver_stats.num_iters + 1))


def test_an_unbounded_problem_has_its_ray(backend):
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(x), [x >= 1])
    assert problem.solve(solver=backend) == np.inf
    assert (problem.status, x.value) == ("unbounded", None)
    assert problem.solver_stats.extra_stats.x == pytest.approx([1])


def test_a_limit_gives_the_best_iterate(service):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == 1])
    with pytest.warns(UserWarning, match="inaccurate") as caught:
        problem.solve(solver=Dikin(service.url, max_iterations=2))
    assert not any("diverge" in str(warning.message) for warning in caught)
    assert (problem.status, problem.solver_stats.num_iters) == ("user_limit", 2)
    assert np.isfinite(x.value).all()
    problem.solve(solver=Dikin(service.url))
    assert problem.value == pytest.approx(np.log(3))


def test_the_method_is_chosen_on_the_backend(service):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= 1, x <= 2])
    for method in ("barrier", "hsd"):
        assert problem.solve(solver=Dikin(service.url, method=method)) == pytest.approx(1)
        assert problem.solver_stats.extra_stats.method == method


def test_refusals_are_solver_errors(backend):
    with pytest.raises(cp.SolverError, match="did you mean 'tolerance'"):
        nearest_point()[1].solve(solver=backend, tolerence=1e-3)
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(cp.Variable(boolean=True))).solve(solver=backend)


def test_a_new_backend_reuses_the_compiled_problem(service):
    x, floor = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x), [x >= floor])
    chains = []
    for floor.value in (1, 2):
        assert problem.solve(solver=Dikin(service.url)) == pytest.approx(floor.value)
        chains.append(problem.get_problem_data(Dikin(service.url))[1])
    assert chains[0] is chains[1]


def models():
    data = np.random.default_rng(0).normal(size=(6, 3))
    x, w = cp.Variable(3), cp.Variable(3, pos=True)
    S, H = cp.Variable((3, 3), PSD=True), cp.Variable((2, 2), hermitian=True)
    C = np.array([[1, 2 + 1j], [2 - 1j, 3]])
    yield "no constraints", cp.Minimize(cp.sum_squares(data @ x - 1)), []
    yield "dense quadratic", cp.Maximize(x[0] - cp.quad_form(x, data.T @ data)), [x >= 0.01]
    yield "logistic", cp.Minimize(cp.sum(cp.logistic(data @ x)) + cp.norm1(x) / 10), []
    yield "log det", cp.Maximize(cp.log_det(S)), [cp.trace(data.T @ data @ S) <= 1]
    yield "complex", cp.Minimize(cp.real(cp.trace(C @ H))), [H >> 0, cp.real(cp.trace(H)) == 1]
    yield "bounds", cp.Minimize(cp.sum(cp.Variable(2, bounds=[-1, 2]))), []
    yield "mean", cp.Maximize(cp.geo_mean(x, [1, 2, 4], approx=False)), [cp.norm(x) <= 1]
    yield "geometric", cp.Minimize(cp.sum(w)), [cp.prod(w) >= 8]


@pytest.mark.parametrize("model", list(models()), ids=lambda model: model[0])
def test_it_agrees_with_a_peer(backend, model):
    name, objective, constraints = model
    problem, gp = cp.Problem(objective, constraints), name == "geometric"
    expected = problem.solve(solver=cp.CLARABEL, gp=gp)
    duals = [constraint.dual_value for constraint in constraints]
    assert problem.solve(solver=backend, gp=gp) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert problem.status == "optimal"
    for constraint, dual in zip(constraints, duals, strict=True):
        np.testing.assert_allclose(constraint.dual_value, dual, rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("axis", [0, 1])
def test_general_power_cones_are_passed_as_such(service, backend, axis):
    alpha = np.array([[0.2, 0.5], [0.3, 0.25], [0.5, 0.25]])
    W, z = cp.Variable((3, 2)), cp.Variable(2)
    cone = cp.PowConeND(W.T, z, alpha.T, axis=1) if axis else cp.PowConeND(W, z, alpha)
    budget = cp.sum(W, axis=0) <= 1
    problem = cp.Problem(cp.Maximize(cp.sum(z)), [cone, budget])
    problem.solve(solver=cp.CLARABEL)
    expected = np.concatenate(cone.dual_value, axis=None)
    problem.solve(solver=backend)
    assert [cone["type"] for cone in posted(service, problem)["cones"]].count("genpow") == 2
    assert W.value == pytest.approx(alpha, abs=1e-4)
    assert budget.dual_value == pytest.approx((alpha**alpha).prod(axis=0), abs=1e-6)
    assert np.concatenate(cone.dual_value, axis=None) == pytest.approx(expected, abs=1e-3)


def at_the_edge(name, x):
    """Objectives to maximize whose optimum lies at the edge of a domain, with their constraints."""
    tail = np.r_[1.0, 1.0, np.zeros(4)]
    simplex, none = [cp.sum(x) == 1], [cp.sum(x[2:]) <= 0, cp.sum(x) == 1]
    return {
        "entr": (cp.sum(cp.entr(x)), none, np.log(2)),
        "affine": (cp.sum(cp.entr(1 - x)), [cp.sum(x[2:]) >= 4, cp.sum(x) == 5], np.log(2)),
        "steep": (cp.sum(cp.entr(x)) - 200 * (1 - tail) @ x, simplex, np.log(2)),
        "kl_div": (-cp.sum(cp.kl_div(x, tail / 2)), simplex, 0),
        "sqrt": (cp.sum(cp.sqrt(x)) - 1e6 * (1 - tail) @ x, simplex, np.sqrt(2)),
        "nested": (cp.sum(cp.sqrt(cp.minimum(x, 1))), none, np.sqrt(2)),
        "log": ((tail + 1e-13) @ cp.log(x) - (1 - tail) @ x, simplex, -np.log(4)),
        "log_det": (1e-13 * cp.log_det(cp.diag(x)) + tail @ x, simplex, 1),
    }[name]


@pytest.mark.parametrize(
    "name", ["entr", "affine", "steep", "kl_div", "sqrt", "nested", "log", "log_det"]
)
def test_the_value_is_finite_at_the_edge_of_a_domain(backend, name):
    objective, constraints, optimum = at_the_edge(name, cp.Variable(6))
    problem = cp.Problem(cp.Maximize(objective), constraints)
    assert problem.solve(solver=backend) == pytest.approx(optimum, abs=1e-2)
    assert max(np.max(constraint.violation()) for constraint in constraints) < 1e-7


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:.*approximated")
def test_a_geometric_mean_with_an_entry_that_must_be_zero(backend):
    x, y = cp.Variable(7), cp.Variable(2)
    budget = [x[0] == 0, cp.sum(x) + cp.sum(y) <= 4]
    problem = cp.Problem(cp.Maximize(cp.geo_mean(x) + cp.geo_mean(y)), [*budget, y <= 1])
    assert problem.solve(solver=backend) == pytest.approx(1.0, abs=1e-6)
    assert problem.status == cp.OPTIMAL_INACCURATE
    assert budget[0].dual_value is None


@pytest.mark.parametrize("limit", [1e3, 1e10, 1e13])
def test_a_step_into_a_domain_may_be_as_coarse_as_its_row(limit):
    """The slack is (0, limit − x, 1), as for entr(limit − x), and x is over by its last digit."""
    A, dims = sp.csc_array([[0.0], [1], [0]]), ConeDims(defaultdict(list))
    dims.exp, x = 1, np.nextafter([limit], np.inf)
    moved = inside_domains(A, np.array([0, limit, 1]), dims, x, np.array([0.0, 0, 1]))
    assert limit * (1 - 1e-13) < moved[0] < limit


def test_a_step_into_a_domain_can_leave_a_zero_alone():
    A, dims = -sp.eye_array(3, format="csc")[[0, 2, 2, 1, 2, 2]], ConeDims(defaultdict(list))
    dims.p3d, x = [0.1, 0.5], np.array([0.0, -1e-10, 1.0])
    moved = inside_domains(A, np.zeros(6), dims, x, np.abs(A @ x), keep_zeros=True)
    assert moved[0] == 0 and moved[1] >= 0


class AsCvxpyDoes(Dikin):
    apply = ConicSolver.apply


def assert_same_numbers(problem, **options):
    own, _, own_inverses = problem.get_problem_data(Dikin(), **options)
    again = cp.Problem(problem.objective, problem.constraints)
    theirs, _, inverses = again.get_problem_data(AsCvxpyDoes(), **options)
    assert theirs.keys() <= own.keys()
    assert own_inverses[-1]["offset"] == pytest.approx(inverses[-1]["offset"], rel=1e-15)
    for key in theirs.keys() & {"c", "b", "A", "P"}:
        a, b = (v.toarray() if sp.issparse(v) else v for v in (own[key], theirs[key]))
        np.testing.assert_allclose(a, b, rtol=1e-15, strict=True)


@pytest.mark.parametrize("name", sorted(KINDS)[::8])
def test_the_numbers_are_those_that_cvxpy_gives_other_solvers(name):
    model = draw(name, 0)
    assert_same_numbers(model.problem, gp=model.options.get("gp", False))


def test_so_are_they_with_parameters_and_many_cones_in_a_constraint():
    x, weight, M = cp.Variable(2), cp.Parameter(nonneg=True), cp.Parameter((3, 2))
    X = cp.Variable((3, 2))
    cones = [
        M @ x + 2 * x[0] <= weight,
        X[0] == weight * x + 1,
        cp.SOC(x + 1, X + M),
        cp.SOC(M @ x, X, axis=1),
        cp.ExpCone(x, 2 * X[0], X[1] + weight),
        cp.PowCone3D(X[2], x + 3, -x, 0.3),
        cp.PowConeND(X + 5, x - 1, np.full((3, 2), 1 / 3)),
        cp.PowConeND(X[:, 0] + 5, x[1], np.full(3, 1 / 3)),
        X[:2] + X[:2].T >> 0,
    ]
    problem = cp.Problem(cp.Minimize(weight * cp.sum_squares(x) + M[0] @ x + weight), cones)
    for value in (0.0, 3.0):
        weight.value, M.value = value, value * np.arange(6.0).reshape(3, 2)
        assert_same_numbers(problem)
