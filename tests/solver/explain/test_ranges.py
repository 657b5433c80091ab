import json
from dataclasses import replace

import highspy
import numpy as np
import pytest

from solver import Cone, Settings, make_problem, solve
from solver.explain import ranges
from solver.formats import read
from solver.runtime.budget import OutOfTime
from tests.solver.explain.test_vertex import degenerate
from tests.solver.models.support import EXAMPLES, answered

RANGES = Settings(ranges=True)
# A rise of a, b and c gains 1, 0 and 0. A fall loses 4/3, 1/3 and 1.
THREE_MEET = {
    "kind": "linear",
    "sense": "max",
    "variables": {name: {"lower": 0} for name in "xyw"},
    "objective": {"x": 3, "y": 2, "w": 1},
    "constraints": {
        "a": {"coefficients": {"x": 2, "y": 1, "w": 1}, "upper": 3},
        "b": {"coefficients": {"x": 1, "y": 2, "w": 1}, "upper": 3},
        "c": {"coefficients": {"x": 1, "y": 1, "w": 1}, "upper": 2},
    },
}


def ends(pair):
    return [-np.inf if pair[0] is None else pair[0], np.inf if pair[1] is None else pair[1]]


def answer_to(data):
    model = read(data)
    return model.answer(solve(model.problem, RANGES))


def test_the_textbook_report():
    answer = answer_to((EXAMPLES / "workshop.lp").read_bytes())
    found = {name: row["range"] for name, row in answer["constraints"].items()}
    assert found == {"lathe": [2, None], "saw": [6, 18], "assembly": [12, 24]}
    assert answer["cost_ranges"] == {"chairs": [0, 7.5], "tables": [2, None]}
    assert answer["bound_ranges"] == {"chairs": [None, 2], "tables": [None, 6]}
    assert answer["degenerate"] is False and answer["row_ranges"] is None


def generic(seed, m=7, n=10, spread=1):
    """A model with every kind of limit, in mixed units, whose basis is unique."""
    random = np.random.default_rng(seed)
    rows, columns = (10.0 ** random.integers(-spread, spread + 1, size) for size in (m, n))
    A = rows[:, None] * random.normal(size=(m, n)) * columns
    x, c = random.normal(size=n) / columns, random.normal(size=n) * columns
    box = x + random.uniform(1, 3, (2, n)) * [[-1], [1]] / columns
    limits = A @ x + random.uniform(0.2, 2, (2, m)) * [[-1], [1]] * rows
    limits[0, 0], limits[1, 1], limits[:, 2] = -np.inf, np.inf, A[2] @ x

    def sides(pair):
        return {k: v for k, v in zip(("lower", "upper"), pair, strict=True) if np.isfinite(v)}

    names = [f"x{j}" for j in range(n)]
    document = {
        "kind": "linear",
        "sense": ("min", "max")[seed % 2],
        "variables": dict(zip(names, map(sides, box.T), strict=True)),
        "objective": dict(zip(names, c, strict=True)),
        "constraints": {
            f"r{i}": {"coefficients": dict(zip(names, A[i], strict=True)), **sides(limits[:, i])}
            for i in range(m)
        },
    }
    return document, A, c, box, limits


@pytest.mark.parametrize("seed", range(12))
def test_the_ranges_are_those_of_highs(seed):
    document, A, c, box, limits = generic(seed)
    (m, n), peer = A.shape, highspy.Highs()
    peer.silent()
    peer.addVars(n, *box)
    peer.changeColsCost(n, np.arange(n), c)
    peer.addRows(m, *limits, A.size, np.arange(m) * n, np.tile(np.arange(n), m), A.ravel())
    peer.changeObjectiveSense(highspy.ObjSense(1 - 2 * (seed % 2)))
    peer.run()
    theirs, answer = peer.getRanging()[1], answered(document, ranges=True)
    costs = np.array([theirs.col_cost_dn.value_[:n], theirs.col_cost_up.value_[:n]]).T
    assert np.array([*map(ends, answer["cost_ranges"].values())]) == pytest.approx(costs)
    assert answer["degenerate"] is False
    for i, row in enumerate(answer["constraints"].values()):
        if not row["shadow_price"]:
            assert sorted(ends(row["range"]), key=abs)[0] == pytest.approx(row["activity"])
            continue
        low, high = theirs.row_bound_dn.value_[i], theirs.row_bound_up.value_[i]
        if i != 2:  # HiGHS lets a limit pass its opposite
            is_upper = row["activity"] == pytest.approx(limits[1, i])
            low, high = (
                (max(low, limits[0, i]), high) if is_upper else (low, min(high, limits[1, i]))
            )
        assert ends(row["range"]) == pytest.approx([low, high])


@pytest.mark.parametrize("seed", range(6))
def test_prices_and_the_point_hold_to_the_ends_of_their_ranges(seed):
    problem, optimum = degenerate(seed, 7, 14, 3)
    result = solve(problem, RANGES)
    assert result.extra["degenerate"]  # two of the equalities are the same
    for field, name, slopes in (
        ("row_ranges", "b", -problem.sign * result.z),
        ("cost_ranges", "c", result.x),
    ):
        for k, pair in enumerate(result.extra[field]):
            old = getattr(problem, name)
            assert ends(pair)[0] <= old[k] <= ends(pair)[1]
            for end in {*np.clip(ends(pair), old[k] - 100, old[k] + 100)} - {old[k]}:
                new = np.where(np.arange(len(old)) == k, end, old)
                moved = solve(replace(problem, **{name: new}), Settings(vertex=True))
                expected = optimum + slopes[k] * (end - old[k])
                assert moved.objective == pytest.approx(expected, rel=1e-6, abs=1e-6)


def test_a_degenerate_price_has_room_only_on_the_side_where_it_holds():
    model = read(json.dumps(THREE_MEET).encode())
    result = solve(model.problem, RANGES)
    answer = model.answer(result)
    assert answer["degenerate"] and "degenerate" in result.warnings[0]
    for name, rise, fall in (("a", 1, 4 / 3), ("b", 0, 1 / 3), ("c", 0, 1)):
        row, limit = answer["constraints"][name], THREE_MEET["constraints"][name]["upper"]
        low, high = ends(row["range"])
        assert (low == limit) != (high == limit)
        assert row["shadow_price"] == pytest.approx(rise if high > limit else fall)


def test_an_ordinary_solve_marks_degeneracy_without_a_warning():
    model = read(json.dumps(THREE_MEET).encode())
    for settings in (Settings(), Settings(vertex=True)):
        result = solve(model.problem, settings)
        assert model.answer(result)["degenerate"] is True and not result.warnings
    for seed in range(30):
        assert "degenerate" not in answered(generic(seed, spread=seed % 6)[0])


def test_the_standard_form_with_several_bounds_on_a_variable():
    # max x with 2x ≤ 4, x ≤ 5, −x ≤ 1, and a row without a bound
    parts = [1], [[2], [1], [-1], [3]], [4, 5, 1, 1e20], [Cone("nonneg", 4)]
    extra = solve(make_problem(*parts, sense="max"), RANGES).extra
    assert extra["row_ranges"] == [[-2, 10], [2, None], [-2, None], [6, None]]
    assert extra["cost_ranges"] == [[0, None]]
    cones = [{"type": "nonneg", "dim": 2}]
    named = {"c": [1], "A": [[-1], [1]], "b": [-2, 3], "cones": cones}
    answer = answered(named | {"row_names": ["low", "high"], "variable_names": ["x"]}, ranges=True)
    assert answer["row_ranges"] == {"low": [-3, None], "high": [2, None]}
    assert answer["cost_ranges"] == {"x": [0, None]}


def test_limits_are_given_as_they_were_written():
    # min x with x − 2 ≥ 0, x − 5 ≤ 0 and x ≥ 0
    cbf = "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nL+ 1\nCON\n2 2\nL+ 1\nL- 1\nOBJACOORD\n1\n0 1\n"
    cbf += "ACOORD\n2\n0 0 1\n1 0 1\nBCOORD\n2\n0 -2\n1 -5\n"
    rows = answer_to(cbf.encode())["constraints"].values()
    assert [row["range"] for row in rows] == [[0, 5], [2, None]]


def test_without_ranges_the_answer_stands_and_a_warning_says_why(monkeypatch):
    curved = solve(make_problem([1], [[-1]], [-2], [Cone("nonneg", 1)], [[1]]), RANGES)
    assert curved.status == "optimal" and "no ranges: only a linear" in curved.warnings[0]

    def late(_):
        raise OutOfTime

    monkeypatch.setattr(ranges, "_ratio_tests", late)
    result = solve(degenerate(0)[0], RANGES)
    assert result.status == "optimal" and "row_ranges" not in result.extra
    assert result.warnings[-1].startswith("No ranges were found")
