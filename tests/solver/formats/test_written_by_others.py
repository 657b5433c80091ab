"""Files that HiGHS, PuLP and Pyomo write give the answer that HiGHS finds for the model."""

import highspy
import numpy as np
import pulp
import pyomo.environ as pyo
import pytest

from tests.solver.formats.support import near, refusal, solved

INF = np.inf
BOUNDS = [(0, INF), (-INF, INF), (-INF, -0.5), (-2, 3), (1.5, 1.5), (0, 2), (-3, INF)]
LIMITS = [(-INF, 4), (-3, INF), (1, 1), (-5, 6), (-6, 2), (-7, 7), (-4, 9)]
RANDOM = np.random.default_rng(5)
A, C = RANDOM.normal(size=(7, 7)).round(3), RANDOM.normal(size=7).round(3)
COLUMNS, ROWS = [f"x{j}" for j in range(7)], [f"r{i}" for i in range(7)]

pytestmark = [
    pytest.mark.parametrize("suffix", ["mps", "lp"]),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]
senses = pytest.mark.parametrize("sign", [1, -1], ids=["min", "max"])


def finite(value):
    return None if np.isinf(value) else value


def highs_model(sign, quadratic=False):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for j, (lower, upper) in enumerate(BOUNDS):
        highs.addCol(C[j], lower, upper, 0, [], [])
        highs.passColName(j, COLUMNS[j])
    for i, (lower, upper) in enumerate(LIMITS):
        highs.addRow(lower, upper, 7, np.arange(7), A[i])
        highs.passRowName(i, ROWS[i])
    highs.changeObjectiveOffset(2.5)
    highs.changeObjectiveSense(highspy.ObjSense(sign))
    if quadratic:  # x0² + x0·x1 + 2·x1²
        values = sign * np.array([2.0, 1, 4])
        highs.passHessian(7, 3, 1, np.array([0, 2, 3, 3, 3, 3, 3, 3]), np.array([0, 1, 1]), values)
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs


@senses
@pytest.mark.parametrize("quadratic", [False, True])
def test_highs(tmp_path, suffix, sign, quadratic):
    highs, path = highs_model(sign, quadratic), tmp_path / f"model.{suffix}"
    highs.writeModel(str(path))
    result, answer = solved(path.read_text())
    expected = highs.getSolution()
    assert result.objective == near(highs.getObjectiveValue())
    assert [answer["variables"][name] for name in COLUMNS] == near(expected.col_value, 1e-4)
    assert [answer["reduced_costs"][name] for name in COLUMNS] == near(expected.col_dual, 1e-4)
    if suffix == "mps":  # its LP files split a range in two
        rows = [answer["constraints"][name] for name in ROWS]
        assert [row["activity"] for row in rows] == near(expected.row_value, 1e-4)
        assert [row["shadow_price"] for row in rows] == near(expected.row_dual, 1e-4)


def pulp_file(path, sign, category="Continuous"):
    model = pulp.LpProblem("model", sign)
    x = [pulp.LpVariable(COLUMNS[j], *map(finite, BOUNDS[j])) for j in range(7)]
    x[3].cat = category
    model += pulp.lpDot(C.tolist(), x)
    for row, (lower, upper) in zip(A.tolist(), LIMITS, strict=True):
        if lower > -INF:
            model += pulp.lpDot(row, x) >= lower
        if upper < INF:
            model += pulp.lpDot(row, x) <= upper
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path))
    return path.read_text()


@senses
def test_pulp(tmp_path, suffix, sign):
    result, answer = solved(pulp_file(tmp_path / f"model.{suffix}", sign))
    highs = highs_model(sign)
    assert result.objective + 2.5 == near(highs.getObjectiveValue())
    assert [answer["variables"][name] for name in COLUMNS] == near(highs.getSolution().col_value)


def test_an_integer_variable_of_pulp_is_refused(tmp_path, suffix):
    assert "'x3' is integer" in refusal(pulp_file(tmp_path / f"model.{suffix}", 1, "Integer"))


@senses
@pytest.mark.parametrize("quadratic", [False, True])
def test_pyomo(tmp_path, suffix, sign, quadratic):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(7), bounds=lambda _, j: tuple(map(finite, BOUNDS[j])))
    objective = sum(C[j] * x[j] for j in range(7)) + 2.5
    if quadratic:
        objective += sign * (x[0] ** 2 + x[0] * x[1] + 2 * x[1] ** 2)
    model.objective = pyo.Objective(expr=objective, sense=sign)
    model.rows = pyo.ConstraintList()
    for row, (lower, upper) in zip(A, LIMITS, strict=True):
        model.rows.add((finite(lower), sum(row[j] * x[j] for j in range(7)), finite(upper)))
    path = tmp_path / f"model.{suffix}"
    model.write(str(path), io_options={"symbolic_solver_labels": True})
    result, answer = solved(path.read_text())
    highs = highs_model(sign, quadratic)
    assert result.objective == near(highs.getObjectiveValue())
    values = [answer["variables"][f"x({j})"] for j in range(7)]
    assert values == near(highs.getSolution().col_value, 1e-4)
