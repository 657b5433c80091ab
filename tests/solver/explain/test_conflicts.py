import json

import highspy
import numpy as np
import pytest
import scipy.sparse as sp

import solver.explain.report
from solver import Cone, Settings, solve
from solver.certificate import check
from solver.explain.conflict import _Search
from solver.formats import read
from solver.validation import make_problem

THOROUGH = Settings(diagnose=True)


def answered(text):
    model = read((text if isinstance(text, str) else json.dumps(text)).encode())
    return model.answer(solve(model.problem, THOROUGH))


def feasible(A, b, equal):
    peer, A = highspy.Highs(), sp.csr_array(A)
    peer.silent()
    peer.addVars(A.shape[1], *np.outer([-np.inf, np.inf], np.ones(A.shape[1])))
    peer.addRows(len(b), np.where(equal, b, -np.inf), b, A.nnz, A.indptr, A.indices, A.data)
    peer.run()
    return peer.getModelStatus() == highspy.HighsModelStatus.kOptimal


def overconstrained(seed, n=12, m=60, equalities=3):
    """Small integers, so that many rows tie, in units that differ by a factor of a million."""
    random = np.random.default_rng(seed)
    A = random.integers(-2, 3, (m, n)) * (random.random((m, n)) < 0.3)
    A[~A.any(axis=1), 0] = 1
    b, units = random.integers(-2, 3, m), 10.0 ** random.integers(-3, 4, m)
    cones = [Cone("zero", equalities), Cone("nonneg", m - equalities)]
    problem = make_problem(np.zeros(n), A * units[:, None], b * units, cones)
    return problem, A, b, np.arange(m) < equalities


def proves(problem, conflict):
    z = np.zeros(len(problem.b))
    z[[entry["row"] for entry in conflict]] = [entry["weight"] for entry in conflict]
    return check(problem, "infeasible", None, None, z).valid


@pytest.mark.parametrize("seed", range(12))
def test_a_linear_conflict_is_irreducible(seed, monkeypatch):
    if seed % 4 == 3:  # the filter must do as well where pivoting fails
        monkeypatch.setattr(_Search, "_pivot", lambda *_: 1 / 0)
    problem, A, b, equal = overconstrained(seed)
    extra = solve(problem, THOROUGH).extra
    rows = np.array([entry["row"] for entry in extra["conflict"]])
    assert extra["conflict_irreducible"] and proves(problem, extra["conflict"])
    assert not feasible(A[rows], b[rows], equal[rows])
    for rest in (np.delete(rows, k) for k in range(len(rows))):
        assert feasible(A[rest], b[rest], equal[rest])


def test_without_time_the_conflict_is_true_but_not_called_irreducible(monkeypatch):
    monkeypatch.setattr(solver.explain.report, "_BRIEF", (-1.0, -1.0))
    problem = overconstrained(0)[0]
    extra = solve(problem).extra
    assert not extra["conflict_irreducible"] and proves(problem, extra["conflict"])


def test_explaining_leaves_the_trace_alone_and_keeps_the_heartbeat():
    events = []
    result = solve(
        overconstrained(0)[0], on_iterate=events.append, heartbeat=lambda: events.append(None)
    )
    assert [e.iteration for e in events if e] == list(range(result.iterations + 1))
    assert events[-3:] == [None] * 3


def test_a_member_of_tiny_weight_is_not_taken_for_noise():
    A, b = [[-1, 1], [1 - 1e-7, -1], [1, 0], [0, 1]], [-1, 0, 5, 1e9]
    extra = solve(make_problem([0, 0], A, b, [Cone("nonneg", 4)]), THOROUGH).extra
    assert sorted(entry["row"] for entry in extra["conflict"]) == [0, 1, 2]


@pytest.mark.parametrize(
    ("x", "constraints", "expected"),
    [
        ({"lower": 2, "upper": 1}, {}, {("x", "lower"), ("x", "upper")}),
        ({}, {"empty": {"coefficients": {}, "lower": 1}}, {("empty", "lower")}),
        (
            {"upper": 3},
            {
                "sum": {"coefficients": {"x": 1, "y": 1}, "equals": 10},
                "loose": {"coefficients": {"x": 1, "y": -1}, "lower": -50, "upper": 50},
            },
            {("x", "upper"), ("y", "upper"), ("sum", "equals")},
        ),
    ],
)
def test_bounds_take_part_by_name(x, constraints, expected):
    variables = {"x": x, "y": {"lower": 0, "upper": 4}}
    answer = answered({"kind": "linear", "variables": variables, "constraints": constraints})
    assert {
        (e.get("constraint") or e["variable"], e["side"]) for e in answer["conflict"]
    } == expected
    assert answer["conflict_irreducible"]


def test_cones_conflict_whole():
    centres = {"near": (0, 0, 1), "wide": (1, 0, 9), "far": (3, 0, 1), "wider": (0, 1, 20)}
    answer = answered(
        {
            "c": [1, 0],
            "A": [[1, 1], *[[0, 0], [1, 0], [0, 1]] * 4],
            "b": [8, *(v for x, y, radius in centres.values() for v in (radius, x, y))],
            "cones": [{"type": "nonneg", "dim": 1}, {"type": "soc", "dim": 3, "count": 4}],
            "row_names": ["line", *(name for name in centres for _ in range(3))],
        }
    )
    found = {(e["constraint"], e["row"], e["rows"], e["type"]) for e in answer["conflict"]}
    assert found == {("near", 1, 3, "soc"), ("far", 7, 3, "soc")}
    assert answer["conflict_irreducible"]


def test_a_conic_file_is_explained_in_its_own_names():
    head = "VER\n3\nOBJSENSE\nMIN\nVAR\n4 2\nL+ 1\nQ 3\nCON\n2 1\nL+ 2\n"
    rows = "ACOORD\n2\n0 0 1\n1 1 {}\nBCOORD\n1\n1 -1\n"
    answer = answered(head + rows.format(-1))
    assert {e.get("constraint") or e["variable"] for e in answer["conflict"]} == {"c1", "x1 to x3"}
    answer = answered(head + "OBJACOORD\n1\n2 -1\n" + rows.format(1))
    assert {entry["variable"] for entry in answer["runaway"]} == {"x1", "x2"}


@pytest.mark.parametrize("quadratic", [{}, {"capped": {"capped": -1}}])
def test_only_the_variables_that_must_move_run_away(quadratic):
    names = ("make", "buy", "idle", "capped")
    answer = answered(
        {
            "kind": "linear",
            "sense": "max",
            "variables": {name: {"lower": 0} for name in names},
            "objective": {"make": 3, "buy": -1, "capped": 1},
            "quadratic": quadratic,
            "constraints": {
                "supply": {"coefficients": {"make": 2, "buy": -1}, "upper": 4},
                "cap": {"coefficients": {"capped": 1}, "upper": 7},
                "spare": {"coefficients": {"idle": 1, "make": 1}, "lower": 1},
            },
        }
    )
    assert [entry["variable"] for entry in answer["runaway"]] == ["buy", "make"]
    assert answer["ray"] == pytest.approx({"make": 1, "buy": 2, "idle": 0, "capped": 0}, rel=1e-6)
    assert answer["ray"]["idle"] == 0


@pytest.mark.parametrize("dual", [False, True])
@pytest.mark.parametrize(
    ("cone", "rows", "head"),
    [
        ({"type": "genpow", "alpha": [0.3, 0.7], "dim": 4}, 4, 0),
        ({"type": "lp", "p": [3, 1.5]}, 4, 3),
        ({"type": "geometric", "dim": 3}, 3, 0),
        ({"type": "matrix_norm", "shape": [2, 2]}, 5, 0),
        (
            {
                "type": "hyperbolic",
                "terms": [{"coefficient": 1, "powers": [1, 1, 1]}],
                "direction": [1, 2, 1],
            },
            3,
            1,
        ),
    ],
)
def test_every_cone_can_be_explained(cone, rows, head, dual):
    """The entry `head` is not negative in the cone or in its dual, but a row asks for that."""
    unit = np.eye(rows)
    cones = [{"type": "nonneg", "dim": 2}, cone | {"dual": dual}]
    A, b = np.vstack([unit[head], np.ones(rows), -unit]), np.r_[-1, 50, np.zeros(rows)]
    extra = solve(make_problem(np.zeros(rows), A, b, cones), THOROUGH).extra
    assert sorted(entry["row"] for entry in extra["conflict"]) == [0, 2]
    assert extra["conflict_irreducible"]
    assert extra["diagnosis"]["primal"]["feasibility"] == "strongly_infeasible"


def test_of_many_equal_rays_one_is_named():
    problem = make_problem(-np.ones(30), -np.eye(30), np.zeros(30), [Cone("nonneg", 30)])
    (entry,) = solve(problem, THOROUGH).extra["runaway"]
    assert entry["rate"] == pytest.approx(1)


_LIMITED = {"variables": {"x": {"upper": 3}, "y": {"equals": -4}}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            _LIMITED
            | {"kind": "linear"}
            | {"constraints": {"sum": {"coefficients": {"x": 2, "y": 1}, "lower": 7, "upper": 9}}},
            {("x", "upper", 3), ("y", "equals", -4), ("sum", "lower", 7)},
        ),
        (  # an LP file's constant moves to the limit, as it leaves the activity
            "min\n x\nst\n sum: x + 5 >= 12\nbounds\n x <= 3\nend\n",
            {("x", "upper", 3), ("sum", "lower", 7)},
        ),
        (
            {"c": [0], "A": [[1], [-1]], "b": [1, -2], "cones": [{"type": "nonneg", "dim": 2}]}
            | {"row_names": ["cap", "floor"]},
            {("cap", None, 1), ("floor", None, -2)},
        ),
        (
            "VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nCON\n2 2\nL+ 1\nL- 1\n"
            "ACOORD\n2\n0 0 1\n1 0 1\nBCOORD\n2\n0 -5\n1 -2\n",
            {("c0", "lower", 5), ("c1", "upper", 2)},
        ),
    ],
)
def test_a_conflict_has_its_limits_in_the_models_own_sense(text, expected):
    entries = answered(text)["conflict"]
    found = {(e.get("constraint") or e["variable"], e.get("side"), e["limit"]) for e in entries}
    assert found == expected
