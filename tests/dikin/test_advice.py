"""Ranges and repairs through the client, batches, the terminal and CVXPY."""

import json

import cvxpy as cp
import numpy as np
import pytest

import dikin
from dikin.cli import main
from dikin.cvxpy import Dikin
from service.schemas.jobs import Result
from tests.solver.explain.test_ranges import THREE_MEET
from tests.solver.explain.test_repair import SHORT, moves
from tests.stacks import EXAMPLES

HELD = {"*bounds": "fixed"}


def test_jobs_and_batches_have_ranges_and_repairs(client):
    result = client.solve(json.dumps(SHORT).encode(), repair_weights=HELD)
    assert moves(result.repair) == {("orders", "lower"): (5, 4)}
    assert Result(**result).repair.model_dump(by_alias=True, exclude_unset=True) == result.repair
    cases = [{}, {"constraints": {"wood": 12}}]
    short, enough = client.solve_batch(SHORT, cases, ranges=True, repair_weights=HELD)
    assert short.repair == result.repair and enough.repair is None
    assert enough.row_ranges is None
    assert enough.constraints["wood"]["range"] == [10, 14]
    assert Result(**enough).cost_ranges == {"chairs": [2.5, None], "tables": [None, 6]}


def test_a_wrong_name_is_refused_before_anything_is_queued(client):
    with pytest.raises(dikin.InputError, match="unknown name 'wod'; did you mean 'wood'") as error:
        client.submit(SHORT, repair_weights={"wod": 2})
    assert error.value.http_status == 422
    with pytest.raises(dikin.InputError, match="unknown name 'wod'"):
        client.submit_batch(SHORT, [{}], repair_weights={"wod": 2})


def test_a_nonlinear_model_is_told_that_it_has_neither():
    model = {"kind": "nonlinear", "variables": {"x": {}}, "objective": "exp(x) - x"}
    (warning,) = dikin.solve(model, ranges=True).warnings
    assert "do not apply to a nonlinear model" in warning


def test_the_terminal_shows_them(tmp_path, capsys):
    def lines(problem, *options):
        if isinstance(problem, dict):
            (tmp_path / "model.json").write_text(json.dumps(problem))
            problem = tmp_path / "model.json"
        main(["solve", str(problem), "--url=", "--quiet", *options])
        return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    shown = lines(EXAMPLES / "workshop.lp", "--ranges")
    assert {"saw 12 1.5 6 18", "lathe 2 0 2 inf", "chairs 0 7.5", "degenerate no"} <= {*shown}
    assert "degenerate yes, so a price may be one of many" in lines(THREE_MEET)
    shown = lines(SHORT, "--repair")
    assert {"0 tables lower 5 0 -0.5 -0.5", "repair change 0.5", "tables -0.5"} <= {*shown}
    assert "repair status optimal, with the objective 13.5" in shown
    shown = lines(SHORT, "--set", 'repair_weights={"*": "fixed"}')
    assert "repair status none: the problem has no linear limit that may move" in shown


def repair_of(problem, solver="DIKIN", **options):
    problem.solve(solver=solver, repair=True, **options)
    assert problem.status == cp.INFEASIBLE
    return problem.solver_stats.extra_stats.repair


def told(repair):
    keys = "index", "entry", "side", "from", "to"
    return [tuple(map(move.get, keys)) for move in repair["limits"]]


def test_cvxpy_moves_only_the_users_constraints(service):
    x = cp.Variable(2, name="x", nonneg=True)
    # Moving one of the rows that CVXPY adds for |x| would be as cheap.
    size, orders = 3 * cp.norm1(x) <= 6, (x >= [0, 5]).set_label("orders")
    problem = cp.Problem(cp.Maximize(x[0] + 2 * x[1] + 1), [size, orders])
    repair = repair_of(problem, Dikin(service.url))
    assert told(repair) == [(1, [1], "lower", 5, 2)] and repair["change"] == 3
    assert repair["limits"][0]["constraint"] == "orders" and x.value is None
    assert repair["objective"] == pytest.approx(5)
    assert repair["variables"] == {"x": pytest.approx([0, 2], abs=1e-7)}
    for weights in ({orders: "fixed"}, {"orders": [1, 4]}, {0: 0.25}, {"*": "fixed", size: 1}):
        assert told(repair_of(problem, repair_weights=weights)) == [(0, None, "upper", 6, 15)]
    for weights, words in (
        ({"order": 1}, "'order' is not a constraint"),
        ({x <= 1: 1}, "is not a constraint"),
        ({orders: [1, 2, 3]}, r"constraint 1 needs .* shape \(2,\)"),
    ):
        with pytest.raises(ValueError, match=words):
            repair_of(problem, repair_weights=weights)


def test_cvxpy_gives_each_limit_as_it_was_written():
    X, y = cp.Variable((2, 2), bounds=[0, 1]), cp.Variable(4, bounds=[0, 1])
    constraints = [
        np.array([[0, 7], [0, 0]]) <= X,
        y[0] == 6,
        cp.constraints.Equality(cp.Constant(-4), y[1]),
        cp.NonNeg(y[2] - 4),
        y[3] + 3 <= y[0],
    ]
    assert told(repair_of(cp.Problem(cp.Minimize(0), constraints))) == [
        (0, [0, 1], "lower", 7, 1),
        (1, None, "equals", 6, 1),
        (2, None, "equals", -4, 0),
        (3, None, "lower", 0, -3),
        (4, None, "upper", 0, 2),
    ]


def test_cvxpy_repairs_a_curved_constraint_and_each_case_of_a_sweep():
    x, least = cp.Variable(2, name="x"), cp.Parameter()
    ball, floor = cp.sum_squares(x) <= 1, x[0] >= least
    problem = cp.Problem(cp.Minimize(x[1]), [ball, floor])
    cases = Dikin().sweep(problem, {least: [0, 2, 3]}, repair_weights={floor: "fixed"})
    assert cases[0].result.repair is None
    for case, radius in zip(cases[1:], (2, 3), strict=True):
        repair = case.result.repair
        assert told(repair) == [(0, None, "upper", 1, pytest.approx(radius**2, rel=1e-5))]
        assert repair["variables"]["x"] == pytest.approx([radius, 0], abs=1e-2)
