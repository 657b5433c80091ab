import json

import numpy as np
import pytest

from solver import Cone, Settings, solve
from solver.certificate import check
from solver.explain.simplex import Simplex
from solver.formats import read
from solver.validation import make_problem

VERTEX = Settings(vertex=True)


def degenerate(seed, n=14, m=45, equalities=4):
    """An LP with a known optimum, whose primal and dual optimal faces are both wide."""
    random = np.random.default_rng(seed)
    A = random.integers(-2, 3, (m, n)) * (random.random((m, n)) < 0.25)
    A[1] = 2 * A[0]
    A = np.vstack([A, np.eye(n)[::2], -np.eye(n)[::3]])
    equal = np.arange(len(A)) < equalities
    tight = equal | (random.random(len(A)) < (0.1, 0.3, 0.7)[seed % 3])
    x, z = random.integers(-3, 4, n), tight * random.integers(0, 3, len(A))
    b = A @ x + ~tight * random.integers(1, 4, len(A))
    rows, columns = (10.0 ** random.integers(-2, 3, size) for size in A.shape)
    cones = [Cone("zero", equalities), Cone("nonneg", len(A) - equalities)]
    sense, c = (("min", -A.T @ z), ("max", A.T @ z))[seed % 2]
    return make_problem(
        c * columns, rows[:, None] * A * columns, b * rows, cones, sense=sense
    ), c @ x


def assert_basic(problem, result):
    active, free = (result.extra["basis"][key] for key in ("active_rows", "free_columns"))
    matrix = np.vstack([problem.A.toarray()[active], np.eye(len(problem.c))[free]])
    x = np.linalg.solve(matrix, np.r_[problem.b[active], np.zeros(len(free))])
    assert result.x == pytest.approx(x, rel=1e-9, abs=1e-9)
    assert not np.delete(result.z, active).any() and not result.s[active].any()
    assert check(problem, "optimal", result.x, result.s, result.z, 1e-11).valid


@pytest.mark.parametrize("seed", range(24))
def test_the_basis_gives_an_optimal_vertex(seed):
    problem, optimum = degenerate(seed, *((90, 200) if seed < 3 else ()))
    result = solve(problem, VERTEX)
    assert result.objective == pytest.approx(optimum, abs=1e-9)
    assert_basic(problem, result)


@pytest.mark.parametrize("seed", range(4))
def test_pivots_mend_a_poor_start(seed):
    problem, optimum = degenerate(seed)
    result = solve(problem, Settings(vertex=True, tolerance=0.3))
    assert result.objective == pytest.approx(optimum, abs=1e-9)
    assert_basic(problem, result)


def test_the_basis_by_name():
    document = {
        "kind": "linear",
        "sense": "max",
        "variables": {"x": {"lower": 0, "upper": 3}, "y": {"lower": 0, "upper": 3}, "total": {}},
        "objective": {"total": 1},
        "constraints": {
            "sum": {"coefficients": {"x": 1, "y": 1, "total": -1}, "equals": 0},
            "cap": {"coefficients": {"total": 2}, "lower": 1, "upper": 8},
            "lead": {"coefficients": {"x": 1, "y": -1}, "lower": -5},
        },
    }
    model = read(json.dumps(document).encode())
    answer = model.answer(solve(model.problem, VERTEX))
    full, rest = sorted("xy", key=answer["variables"].get, reverse=True)
    assert answer["variables"] == {full: 3, rest: 1, "total": 4}
    assert answer["basis"]["variables"] == {full: "upper", rest: "basic", "total": "basic"}
    assert answer["basis"]["constraints"] == {"sum": "equals", "cap": "upper", "lead": "basic"}
    assert answer["constraints"]["cap"]["shadow_price"] == 0.5


@pytest.mark.parametrize(
    ("problem", "lines"),
    [
        (make_problem([1, 1], [[-1, -1], [1, 0]], [-2, "inf"], [Cone("nonneg", 2)]), 1),
        (make_problem([0, 0]), 2),
        (make_problem([1], [[-1], [-2], [1]], [-1, -2, 1], [Cone("nonneg", 3)]), 0),
    ],
)
def test_lines_and_repeated_bounds(problem, lines):
    result = solve(problem, VERTEX)
    assert len(result.extra["basis"]["free_columns"]) == lines
    assert any("has no vertex" in warning for warning in result.warnings) == bool(lines)
    assert_basic(problem, result)


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (make_problem([1], P=[[1]]), "a quadratic objective"),
        (make_problem([1], [[-1], [0]], [0, 1], [Cone("soc", 2)]), "cones other than"),
        (make_problem([1]), "the status is unbounded"),
        (degenerate(0)[0], "did not pass the checker"),
    ],
)
def test_without_a_vertex_the_answer_is_kept(problem, cause, monkeypatch):
    monkeypatch.setattr(Simplex, "optimize", lambda self, accuracy: self.v.fill(0))
    result = solve(problem, VERTEX)
    assert cause in result.warnings[-1] and "basis" not in result.extra
    assert result.x == pytest.approx(solve(problem).x)
