import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

import dikin
from solver import Cone, InputError, Settings, make_problem, solve
from solver.api import _prepare
from solver.explain.repair import find_repair
from solver.explain.subsolver import Subsolver
from solver.runtime.budget import Budget
from solver.validation import Limits

REPAIR = Settings(repair=True)
# The wood is enough for 4 chairs, and 5 are ordered.
SHORT = {
    "kind": "linear",
    "sense": "max",
    "variables": {"chairs": {"lower": 0}, "tables": {"lower": 0, "upper": 9}},
    "objective": {"chairs": 3, "tables": 5},
    "offset": 1,
    "constraints": {
        "wood": {"coefficients": {"chairs": 2, "tables": 4}, "upper": 8},
        "orders": {"coefficients": {"chairs": 1}, "lower": 5, "upper": 7},
    },
}


def repaired(document, **settings):
    result = dikin.solve(document, repair=True, **settings)
    assert result.status == "infeasible"
    return result["repair"]


def moves(repair):
    return {
        (each.get("constraint") or each["variable"], each["side"]): (each["from"], each["to"])
        for each in repair["limits"]
    }


@pytest.mark.parametrize(
    ("weights", "moved", "change", "point"),
    [
        (None, {("tables", "lower"): (0, -0.5)}, 0.5, (5, -0.5)),
        ({"*bounds": "fixed"}, {("orders", "lower"): (5, 4)}, 1, (4, 0)),
        ({"tables": "fixed", "orders": 3}, {("wood", "upper"): (8, 10)}, 2, (5, 0)),
        ({"wood": 4, "*": "fixed"}, {("wood", "upper"): (8, 10)}, 8, (5, 0)),
        ({"orders (lower)": 0.25, "orders": "fixed"}, {("orders", "lower"): (5, 4)}, 0.25, (4, 0)),
        ({"*": 1e12, "wood": 1}, {("wood", "upper"): (8, 10)}, 2, (5, 0)),
        ({"wood": 2**-40}, {("wood", "upper"): (8, 10)}, 2**-39, (5, 0)),
        ({0: 0.125}, {("wood", "upper"): (8, 10)}, 0.25, (5, 0)),
        # Both cost 2, and more wood allows the better objective.
        ({"*bounds": "fixed", "orders": 2}, {("wood", "upper"): (8, 10)}, 2, (5, 0)),
    ],
)
def test_weights_choose_the_limit_that_moves(weights, moved, change, point):
    repair = repaired(SHORT, repair_weights=weights)
    assert moves(repair) == moved and repair["change"] == change
    assert all(each["amount"] == each["to"] - each["from"] for each in repair["limits"])
    assert tuple(repair["variables"].values()) == pytest.approx(point, abs=1e-7)
    assert repair["objective"] == pytest.approx(1 + 3 * point[0] + 5 * point[1])
    assert (repair["status"], repair["reason"]) == ("optimal", None)


@pytest.mark.parametrize("seed", range(10))
def test_the_change_is_least_and_the_point_best(seed):
    random, m, n = np.random.default_rng(seed), 24, 6
    A = np.vstack([random.integers(-2, 3, (m - 2 * n, n)), np.eye(n), -np.eye(n)])
    b, c = np.r_[random.integers(-9, 3, m - 2 * n), np.full(2 * n, 3.0)], random.normal(size=n)
    weights = random.integers(1, 3, m) * 10.0 ** (seed - 5)
    problem = make_problem(c, A, b, [Cone("zero", 3), Cone("nonneg", m - 3)])
    repair = solve(problem, Settings(repair_weights=weights)).extra["repair"]

    rows = np.block([[A, -np.eye(m)], [-A[:3], -np.eye(3, m)]])
    bounds, cost = [(None, None)] * n + [(0, None)] * m, np.r_[np.zeros(n), weights / weights[0]]
    least = linprog(cost, rows, np.r_[b, -b[:3]], bounds=bounds).fun
    best = linprog(np.r_[c, np.zeros(m)], [*rows, cost], np.r_[b, -b[:3], least], bounds=bounds)
    assert repair["change"] == pytest.approx(least * weights[0], rel=1e-9)
    assert repair["objective"] == pytest.approx(best.fun, abs=1e-6)
    for each in repair["limits"]:
        b[each["row"]] = each["to"]
    excess = A @ repair["x"] - b
    assert max(excess.max(), -excess[:3].min()) < 1e-7


def test_a_move_is_not_spread_over_equal_limits():
    A, b = np.vstack([-np.ones(9), np.eye(9)]), np.r_[-10, np.ones(9)]
    repair = solve(make_problem(np.zeros(9), A, b, [Cone("nonneg", 10)]), REPAIR).extra["repair"]
    assert [each["amount"] for each in repair["limits"]] == [1]


@pytest.mark.parametrize("quadratic", [{}, {"quadratic": {"x": {"x": 1e-6}}}])
def test_a_small_conflict_is_mended_beside_a_large_one(quadratic):
    variables = {"x": {"lower": 1e5, "upper": 0}, "y": {"lower": 0.01, "upper": 0}}
    document = {"kind": "linear", "variables": variables, "objective": {"x": 1, "y": 1}}
    repair = repaired(document | quadratic)
    assert repair["status"] == "optimal"
    assert [*moves(repair)] == [("x", "lower"), ("y", "lower")]
    assert [each["amount"] for each in repair["limits"]] == pytest.approx([-1e5, -0.01], rel=1e-5)


def test_a_line_moves_until_it_touches_a_disc():
    document = {
        "kind": "linear",
        "variables": {"x": {}, "y": {"upper": 5}},
        "objective": {"x": 1},
        "constraints": {
            "disc": {"quadratic": {"x": {"x": 1}, "y": {"y": 1}}, "upper": 1},
            "line": {"coefficients": {"x": 1, "y": 1}, "equals": 3},
        },
    }
    repair = repaired(document)
    assert moves(repair) == {("line", "equals"): (3, pytest.approx(2**0.5, abs=1e-6))}
    assert repair["variables"] == pytest.approx({"x": 0.5**0.5, "y": 0.5**0.5}, abs=2e-3)
    held = repaired(document, repair_weights={"line": "fixed", "disc": "fixed"})
    assert held["change"] is None and held["limits"] == [] and "cannot help" in held["reason"]
    with pytest.raises(dikin.InputError, match=r"\['disc'\]: has no linear limit"):
        dikin.solve(document, repair_weights={"disc": 2})


def test_other_kinds_move_their_own_limits_alone():
    box = {"x": {"lower": 0, "upper": 1}}
    row = {"coefficients": {"x": 2}, "equals": -4}
    entropy = {"kind": "entropy", "variables": box, "entropy": {"x": -1}, "constraints": {"r": row}}
    assert moves(repaired(entropy)) == {("r", "equals"): (-4, pytest.approx(0, abs=1e-5))}
    shifted = {"r": {"expression": "x + 10", "lower": 13}}
    smooth = {"kind": "nonlinear", "variables": box, "objective": "x", "constraints": shifted}
    assert moves(repaired(smooth)) == {("r", "lower"): (13, 11)}
    # min x with x − 5 ≥ 0 and 2x − 4 ≤ 0
    cbf = "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n2 2\nL+ 1\nL- 1\nOBJACOORD\n1\n0 1\n"
    cbf += "ACOORD\n2\n0 0 1\n1 0 2\nBCOORD\n2\n0 -5\n1 -4\n"
    assert moves(repaired(cbf.encode())) == {("c0", "lower"): (5, 2)}
    limits = {"low": {"expression": "x", "upper": 1}}
    product = {"variables": {"x": {"lower": 2}}, "objective": "x", "constraints": limits}
    assert "not linear" in repaired(product | {"kind": "geometric"})["reason"]


def test_a_repair_may_leave_the_problem_unbounded_or_be_cut_short():
    problem = make_problem([0, -1], [[1, 0], [-1, 0]], [0, -1], [Cone("nonneg", 2)])
    repair = solve(problem, REPAIR).extra["repair"]
    assert (repair["change"], repair["status"], repair["x"]) == (1, "unbounded", None)
    assert "repair" not in solve(replace(problem, b=np.ones(2)), REPAIR).extra
    late = find_repair(problem, REPAIR, Subsolver(Budget(seconds=-1), np.inf))
    assert late["change"] is None and "time limit" in late["reason"]


def test_a_conflict_that_only_an_exact_proof_sees_has_no_repair():
    variables = {"x": {"upper": 0.3}, "y": {"lower": 0.1}, "z": {"lower": 0.2}}
    total = {"coefficients": {"x": 1, "y": -1, "z": -1}, "equals": 0}
    document = {"kind": "linear", "variables": variables, "constraints": {"total": total}}
    repair = repaired(document, prove=True)
    assert repair["change"] is None and "too small to measure" in repair["reason"]


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"wod": 1}, "unknown name 'wod'; did you mean 'wood'"),
        ({"6": 1}, "has no row 6"),
        ({"wood": 0}, r"\['wood'\]: expected a number above 0 or \"fixed\", found 0"),
        ({"wood": "firm"}, "found 'firm'"),
        ([1, 1], "has 2 entries, but the problem's standard form has 6 rows"),
    ],
)
def test_bad_weights_are_refused_before_a_solve(weights, words):
    with pytest.raises(InputError, match=f"^settings.repair_weights.*{words}"):
        _prepare(json.dumps(SHORT).encode(), None, {"repair_weights": weights}, Limits())
