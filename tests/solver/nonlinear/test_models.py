"""Reading the kind `nonlinear`, storing it, and sending it to the conic core."""

import math
import re

import orjson
import pytest

import solver
from solver import InputError, Settings
from solver.certificate.evaluator import Evaluation
from solver.formats import Limits, read
from solver.formats.binary import dump_model, load_model
from solver.formats.json.problem import from_document, to_json
from solver.models.quadratic_part import fitted
from tests.solver.nonlinear.models import hs71, model, solved


@pytest.mark.parametrize(
    ("given", "value"),
    [
        ("-x^2", -4),
        ("2^x^-1 / (x + 1)", math.sqrt(2) / 3),
        ("x**x − ln(x)·log10(100) + log2(8*x)", 8 - 2 * math.log(2)),
        ("min(x, 3, 1.5) + max(x) + pow(x, 3) + atan2(x, x)", 11.5 + math.pi / 4),
        ("arcsin(x/4) + cos(pi*x)", math.pi / 6 + 1),
        ([{"coefficient": 3, "powers": {"x": -1}}, {"coefficient": 1}], 2.5),
        (7, 7),
    ],
)
def test_expressions(given, value):
    graph = model(given, ["x"], offset=10).problem.graph
    assert Evaluation(graph, [2.0]).values[graph.roots] == pytest.approx([value + 10])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 + expp(x)", "objective, character 5: unknown function 'expp'; did you mean 'exp'"),
        ("sin(x, x)", "sin takes one argument, found 2"),
        ("sin(x", "character 6: expected ')'"),
        ("x + log(-1)", "character 5: gives no finite real number for -1"),
        ("x / (2 - 2)", "divides by zero"),
        ("e^x", "written exp(x)"),
        ("2x", "write * between factors"),
        ("__import__('os')", "unknown function '__import__'"),
        ("sin(" * 500 + "x" + ")" * 500, "nested more than 100 deep"),
        ("1e300 * (1e300 * x)", "too large for a number"),
    ],
    ids=range(10),
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        model(text, ["x"])


def test_the_standard_form_and_the_stored_form_give_the_same_program():
    text = to_json(hs71().problem)
    assert to_json(read(text).problem) == to_json(load_model(dump_model(hs71())).problem) == text
    assert solved(read(text)).objective == pytest.approx(17.0140173)


@pytest.mark.parametrize(
    ("field", "place", "value"),
    [("operators", 0, "eval"), ("arguments", 0, 12), ("arguments", 0, 0.5), ("roots", 0, 99),
     ("starts", 1, 0), ("starts", 0, 1), ("operators", 0, "sin")],
)  # fmt: skip
def test_a_graph_is_checked(field, place, value):
    document = orjson.loads(to_json(hs71().problem))
    document["graph"][field][place] = value
    with pytest.raises(InputError, match=r"^graph\."):
        from_document(document)


def test_a_convex_quadratic_gets_a_global_proof_in_its_own_terms():
    row = "(x + 2*y + 6) / 2", {"upper": 4}
    stated = model("3 - (x - 1)^2 - (y - 2)*(y - 2) - x*y", ["x", "y"], row, sense="max")
    linear, settings = fitted(stated, Settings(), Limits())
    result, local = solver.solve(linear.problem, settings), solved(stated)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(local.objective)
    for table, expected in zip(
        linear.answer(result).values(), stated.answer(local).values(), strict=True
    ):
        for name, entry in table.items():
            assert entry == pytest.approx(expected[name], abs=1e-6)


@pytest.mark.parametrize(
    ("parts", "method"),
    [
        (("x*y", ["x", "y"]), None),
        (("x^2 + 2.0001*x*y + y^2", ["x", "y"]), None),
        (("1e8*y^2 - 1e-6*x^2", ["x", "y"]), None),
        (("1e8*y^2 - 1e-6*x*w", ["x", "y", "w"]), None),
        (("x^3", ["x"]), None),
        (("(x - 1e8)^2 + 3", ["x"]), None),
        (("(x^2)^0.5", ["x"]), None),
        (("x", ["x"], ("x^2", {"lower": 1})), None),
        (("x^2", ["x"]), "line_search"),
    ],
)
def test_any_other_stays_nonlinear(parts, method):
    stated = model(*parts)
    assert fitted(stated, Settings(method=method), Limits()) == (
        stated,
        Settings(method="line_search"),
    )


def test_crossed_limits_are_refused():
    with pytest.raises(InputError, match="constraint 'c0': its lower limit 2 is above its upper"):
        solved(model("x", ["x"], ("sin(x)", {"lower": 2, "upper": 1})))


def test_a_method_of_the_other_family_is_refused():
    with pytest.raises(InputError, match="only if it is linear or convex quadratic"):
        solved(hs71(), method="hsd")
    with pytest.raises(InputError, match='for models of the kind "nonlinear"'):
        solver.solve(solver.make_problem([0.0]), Settings(method="line_search"))
