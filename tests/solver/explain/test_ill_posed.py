import itertools
import math

import numpy as np
import pytest

from solver import Cone, Settings, solve
from solver.runtime.budget import Budget
from solver.validation import make_problem
from tests.solver.explain.ill_posed import CASES, SI, disguised, in_far_units, posed
from tests.solver.hsd.planted import svec

# Between them: each kind of trouble, and each cone.
GLINEUR = [name for name in CASES if name.endswith(("/psd", "3 by 3"))]
OTHERS = [
    "weakly infeasible/soc",
    "unattained/soc",
    "gap/rsoc",
    "tangent/pow",
    *(name for name in CASES if name.endswith("/exp")),
]


def attainment(side):
    if "infeasible" in side.feasibility:
        return "infeasible"
    return "unbounded" if math.isinf(side.value) else "attained" if side.attained else "unattained"


@pytest.mark.parametrize(
    ("name", "form", "seed"),
    [(name, "primal", 0) for name in CASES if not name.endswith("/pow")]
    + [(name, "dual", 0) for name in ("gap/3 by 3", "unattained/psd", "pinched/psd", "gap/soc")]
    # Iterates of these have passed the checker with a wrong objective.
    + [
        ("weakly infeasible, no cost/pow", "primal", 0),
        ("gap/pow", "primal", 3),
        ("gap/pow", "dual", 3),
        ("gap/pow", "primal", 25),
        ("gap/soc", "primal", 3),
        ("pinched/rsoc", "dual", 1),
        ("weakly infeasible, no cost/soc", "primal", 7),
    ],
)
def test_a_plain_solve_is_never_confidently_wrong(name, form, seed):
    case = disguised(CASES[name], seed) if seed and "soc" in name else CASES[name]
    problem, primal, dual = posed(case, form, seed)
    result = solve(problem)
    if result.status in ("infeasible", "unbounded"):
        assert result.status == attainment(primal)
    elif "optimal" in result.status:
        error = 1e-6 if result.status == "optimal" else 1e-4
        assert result.objective == pytest.approx(primal.value, abs=error, rel=error)
        assert dual.value == primal.value or result.warnings
    solvable = primal.attained and dual.attained and primal.value == dual.value
    well_posed = solvable or SI in (primal.feasibility, dual.feasibility)
    assert any("diverge" in warning for warning in result.warnings) != well_posed


IN_FAR_UNITS = [
    # The gap is tiny in the posted units.
    ("gap/psd", "primal", 8),
    ("gap/psd", "primal", 12),
    # The second start is so far out that nothing grows.
    ("weakly infeasible, no cost/psd", "primal", 12),
    ("weakly infeasible, no cost/soc", "primal", 12),
    ("weakly infeasible, no cost/pow", "primal", 9),
    ("pinched/rsoc", "dual", 2),
    ("gap/soc", "primal", 2),
    ("gap/pow", "primal", 92),
    # Growth is logarithmic, and fades in the extra iterations that the units ask for.
    ("weakly infeasible/exp", "primal", 8),
    ("weakly infeasible/exp", "primal", 17),
    ("weakly infeasible/exp", "primal", 5),  # it pauses at the last step
    # These must not lose their claims to the same caution.
    *((name, "primal", 8) for name in CASES if name.startswith(("solvable", "unattained"))),
]


def test_other_units_win_no_wrong_claim_and_keep_the_right_ones():
    claims = [claims_truly(CASES[name], form, seed) for name, form, seed in IN_FAR_UNITS]
    assert sum(claims) >= 6


def test_the_far_start_for_a_costless_semidefinite_column_hides_no_gap():
    cases = (disguised(CASES[name], 114) for name in ("gap/psd", "solvable/psd"))
    assert [claims_truly(case, "primal", 114) for case in cases][1]


def claims_truly(case, form, seed):
    """False if it makes no claim, which it must then put down to divergence."""
    problem, primal, _ = posed(case, form, seed)
    problem, cost = in_far_units(problem, seed)
    result = solve(problem)
    if result.status in ("stalled", "iteration_limit"):
        assert any("diverge" in warning for warning in result.warnings), (case, seed)
        return False
    if result.objective is None:
        assert result.status == attainment(primal), (case, seed)
    else:
        assert result.objective / cost == pytest.approx(primal.value, rel=1e-6, abs=1e-6)
    return True


def hidden_gap(order=20, columns=12):
    """A block with a duality gap of 1 beside a well-posed one, and the optimum."""
    random = np.random.default_rng(0)
    data = np.zeros((columns + 3, order + 3, order + 3))
    data[0, 0, 0] = -1
    data[1, 0, 1] = data[1, 1, 0] = data[1, 2, 2] = 1
    data[-1, 2:, 2:] = np.eye(order + 1)
    half = random.normal(size=(columns, order, order))
    data[2:-1, 3:, 3:] = half + half.mT
    A, b = np.column_stack([svec(M) for M in data[:-1]]), svec(data[-1])
    c = np.r_[0, -1, -np.trace(data[2:-1], axis1=1, axis2=2)]
    rest = np.column_stack([svec(M[3:, 3:]) for M in data[2:]])
    optimum = solve(make_problem(c[2:], rest[:, :-1], rest[:, -1], [Cone.psd(order)])).objective
    return make_problem(c, A, b, [Cone.psd(order + 3)]), optimum


def test_facial_reduction_finds_the_optimum_across_a_gap():
    problem, optimum = hidden_gap()
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))
    assert "duality gap" in result.warnings[0]


def test_no_limit_creates_a_claim(monkeypatch):
    """The clock runs out at each look in turn, and the iterations at each count."""
    problem, optimum = hidden_gap(order=4, columns=3)
    whole = solve(problem)
    for count in range(1, whole.iterations, 2):
        result = solve(problem, Settings(max_iterations=count))
        assert result.status == "iteration_limit" or abs(result.objective - optimum) < 1e-4
    for looks in itertools.count(0, 3):
        clock = itertools.count()
        monkeypatch.setattr(Budget, "elapsed", property(lambda _, clock=clock: next(clock)))
        result = solve(problem, Settings(time_limit=looks + 0.5))
        if result.status != "time_limit":
            break
    assert looks > whole.iterations
    assert (result.status, result.objective) == (whole.status, whole.objective)


@pytest.mark.parametrize(
    ("name", "form"),
    [(name, "primal") for name in GLINEUR + OTHERS]
    + [(name, "dual") for name in ("gap/3 by 3", "unattained/psd", "strongly infeasible/soc")],
)
def test_the_diagnosis(name, form):
    problem, primal, dual = posed(CASES[name], form)
    diagnosis = solve(problem, Settings(diagnose=True, max_iterations=30)).extra["diagnosis"]
    for found, side in ((diagnosis["primal"], primal), (diagnosis["dual"], dual)):
        assert (found["feasibility"], found["attainment"]) == (side.feasibility, attainment(side))
        assert found["evidence"]["feasibility"] and found["evidence"]["attainment"]
        if math.isinf(side.value):
            assert found["value"] is None
        else:
            assert found["value"] == pytest.approx(side.value, abs=found["value_error"] + 1e-6)
    gap = abs(primal.value - dual.value)
    if math.isfinite(gap):
        assert diagnosis["gap"] == ("positive" if gap else "zero")
        assert diagnosis["gap_value"] == pytest.approx(gap, abs=1e-4)
    else:
        assert diagnosis["gap"] == ("infinite" if math.isinf(gap) else "not_applicable")


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (make_problem([1], [[0], [0], [-1]], [20, 1, 0], [Cone("exp", 3)]), math.exp(20)),
        (make_problem([1], [[-1]], [-1e11], [Cone("nonneg", 1)]), 1e11),
        (make_problem([1], [[-1], [0], [0]], [0, 0.5, 1e3], [Cone("rsoc", 3)]), 1e6),
        (make_problem([1], [[-1], [0], [0]], [0, 3e10, 4e10], [Cone("soc", 3)]), 5e10),
    ],
)
def test_a_large_solution_is_not_divergence(problem, optimum):
    result = solve(problem, Settings(diagnose=True))
    assert (result.status, result.warnings) == ("optimal", [])
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    primal = result.extra["diagnosis"]["primal"]
    assert primal["feasibility"] == "strongly_feasible"
    assert primal["attainment"] == "attained"


def test_a_quadratic_program_without_an_interior():
    A, b = [[1, 1], [-1, -1]], [2, -2]
    problem = make_problem([0, 0], A, b, [Cone("nonneg", 2)], -np.eye(2), sense="max", offset=5)
    diagnosis = solve(problem, Settings(diagnose=True)).extra["diagnosis"]
    assert diagnosis["primal"]["feasibility"] == "weakly_feasible"
    assert diagnosis["dual"]["feasibility"] == "strongly_feasible"
    assert (diagnosis["gap"], diagnosis["dual"]["attainment"]) == ("zero", "attained")
    assert diagnosis["primal"]["value"] == pytest.approx(4)


def test_without_time_nothing_is_determined():
    problem = posed(CASES["solvable/psd"], "primal")[0]
    result = solve(problem, Settings(diagnose=True, time_limit=1e-9))
    diagnosis = result.extra["diagnosis"]
    assert diagnosis["primal"]["feasibility"] == diagnosis["gap"] == "undetermined"
    assert not diagnosis["complete"] and "ran out of time" in result.warnings[-1]
