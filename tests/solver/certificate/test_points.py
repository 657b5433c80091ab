import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from solver import Cone, InputError
from solver.certificate import check, check_point
from tests.solver.certificate.cases import KINDS, build, generate, inside, pack, run_clarabel

# min x subject to x ≥ 1
SIMPLE = build([1], [[-1]], [-1], [Cone("nonneg", 1)], offset=5.0)


def cone_error(cone, v):
    v = np.array(v, dtype=float)
    problem = build([0], np.zeros(len(v)), v, [cone])
    return check_point(problem, [0], v, 0 * v).errors["primal_cone"]


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_an_optimum_passes_and_any_disturbed_vector_fails(kind, dual):
    rng = np.random.default_rng(1)
    cones = [KINDS["nonneg"], dataclasses.replace(KINDS[kind], dual=dual), KINDS[kind]]
    problem = generate("optimal", cones, rng, columns=5, density=0.7)
    _, answer = run_clarabel(problem)
    assert check(problem, "optimal", *answer, 1e-7).valid
    for which in range(3):
        vectors = [vector.copy() for vector in answer]
        vectors[which][0] += 0.01
        assert check_point(problem, *vectors).status is None


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize("cone", [*list(KINDS.values())[1:], Cone.psd(40)], ids=str)
def test_the_edge_of_each_cone_supports_its_dual(cone, dual):
    rng = np.random.default_rng(2)
    cone = dataclasses.replace(cone, dual=dual)
    other = dataclasses.replace(cone, dual=not dual)
    centre, direction = inside(cone, False, rng), rng.normal(size=cone.dim)
    problem = build([-1], direction + centre, centre, [cone])
    if cone.dim < 100:
        (step,), _, normal = run_clarabel(problem)[1]
        assert cone_error(other, normal) < 1e-9
    else:
        row, column = np.tril_indices(cone.order)
        centre, direction, step = 1.0 * (row == column), pack(np.ones((40, 40))), 1 / 41
    assert cone_error(cone, centre - 0.999 * step * (direction + centre)) == 0
    assert cone_error(cone, centre - 1.001 * step * (direction + centre)) > 1e-5


@pytest.mark.parametrize(
    ("cone", "v"),
    [
        (Cone("nonneg", 2), [1e12, -1e-4]),
        (Cone("soc", 2), [1e6, 1e6 + 1e-3]),
        (Cone("soc", 2, count=2), [1e12, 0, 1, 1.001]),
        (Cone("rsoc", 3), [1e12, -1e-4, 0]),
        (Cone.psd(2), [1e12, 0, -1e-4]),
        (Cone("exp", 3), [20, 1, 0.99 * np.exp(20)]),
        (Cone("exp", 3), [1e-3, 0, 1e12]),
        (Cone("pow", 3, alpha=0.5), [1e12, 0, 1e-3]),
    ],
)
def test_a_huge_entry_excuses_no_other(cone, v):
    assert cone_error(cone, v) > 1e-5


@pytest.mark.parametrize(
    ("cone", "v"),
    [
        (Cone("soc", 1), [0]),
        (Cone("rsoc", 2), [0, 0]),
        (Cone.psd(3), pack(np.full((3, 3), 1e9))),
        (Cone.psd(50), pack(np.diag(np.arange(50.0)))),
        (Cone("exp", 3), [-1, 0, 0]),
        (Cone("exp", 3), [-800, 1, 0]),
        (Cone("exp", 3, dual=True), [0, 1, 0]),
        (Cone("pow", 3, alpha=0.5), [0, 1, 0]),
    ],
)
def test_cones_are_closed(cone, v):
    assert cone_error(cone, v) < 1e-12


def test_a_huge_bound_hides_no_violated_row():
    A, b = [[1, 0], [-1, 0], [0, 1]], [0, -1e-3, 1e12]
    problem = build([0, 0], A, b, [Cone("nonneg", 3)])
    verdict = check_point(problem, [5e-4, 0], [0, 0, 1e12], [0, 0, 0])
    assert verdict.errors["primal_residual"] < 1e-8
    assert verdict.status is None


def test_a_huge_cost_hides_no_violated_column():
    problem = build([1e12, -1], [[-1, 0], [0, -1]], [0, 0], [Cone("nonneg", 2)])
    assert check_point(problem, [0, 0], [0, 0], [1e12, 0]).status is None


def test_a_slightly_negative_multiplier_hides_no_gap():
    problem = build([1, 0], [[-1, 0], [0, 1]], [0, 1e12], [Cone("nonneg", 2)])
    assert check_point(problem, [1e3, 0], [1e3, 1e12], [1, -1e-9]).status is None


def test_the_status_follows_the_error():
    def earned(error, status):
        return check(SIMPLE, status, [1 + error], [error], [1]).status

    assert earned(0, "optimal") == "optimal"
    assert earned(0, "near_optimal") == earned(1e-6, "near_optimal") == "near_optimal"
    assert earned(1e-6, "optimal") is earned(1e-3, "near_optimal") is earned(0, "stalled") is None


def test_a_maximum_is_reported_in_its_own_sense():
    problem = build([4], [[1]], [1], [Cone("nonneg", 1)], P=[[-2]], offset=10.0, sense="max")
    verdict = check_point(problem, [1], [0], [2])
    assert (verdict.status, verdict.objective, verdict.dual_objective) == ("optimal", 13, 13)


@pytest.mark.parametrize("none", [1e20, np.inf])
def test_a_row_without_a_bound_is_left_out(none):
    problem = build([1], [[-1], [1e15]], [-1, none], [Cone("nonneg", 2)])
    assert check_point(problem, [1], [0, 0], [1, 0]).status == "optimal"
    assert check_point(problem, [1], [1e-3, 0], [1, 0]).status is None
    assert check_point(problem, [1], [0, 0], [0, -1e-15 - 1e-3]).status is None


def test_no_constraints():
    assert check_point(build([-2], [], [], [], P=[[2]]), [1], [], []).objective == -1


def test_many_entries_are_measured_like_few():
    problem = generate("optimal", [Cone("nonneg", 150)], np.random.default_rng(0), 40, 0.9)
    x, s, z = run_clarabel(problem)[1]
    assert check_point(problem, x, s, z).valid
    assert not check_point(problem, x + 1e-3, s, z).valid


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_what_is_not_finite_is_never_valid(status, bad):
    problem = generate(status, list(KINDS.values()), np.random.default_rng(3))
    answer = run_clarabel(problem)[1]
    assert check(problem, status, *answer, 1e-6).valid
    for which in {"optimal": (0, 1, 2), "infeasible": (2,), "unbounded": (0, 1)}[status]:
        for entry in range(len(answer[which])):
            vectors = [vector.copy() for vector in answer]
            vectors[which][entry] = bad
            assert not check(problem, status, *vectors, 1e-6).valid


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("optimal", None, [0], [1]), "x: missing"),
        (("infeasible", None, None, [1, 2]), "z: has 2 entries"),
        (("unbounded", [1], [[0]], None), "s: must be a flat list"),
        (("optimal", ["a"], [0], [1]), "x: must be a list"),
        (("solved", [1], [0], [1]), "status: 'solved'"),
        (("optimal", [1], [0], [1], np.inf), "tolerance"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        check(SIMPLE, *arguments)


def test_the_checker_loads_no_compiled_code():
    program = "import sys, solver.certificate; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
