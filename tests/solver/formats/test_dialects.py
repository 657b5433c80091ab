"""What JuMP, SCIP, MOSEK and Xpress write beyond the plain forms of their formats."""

import json

import numpy as np
import pytest

from tests.solver.formats.support import answered, near, refusal, standard

ROOT2 = np.sqrt(2)
SCIP = """NAME disc
OBJSENSE
 MAX
ROWS
 N gain
 L disc
COLUMNS
 x gain 1 disc 0
 x gain 0 disc 2
 x disc 0
RHS
 RHS disc 15
QCMATRIX disc
 x x 0.5
 x x 0.5
ENDATA
"""


def test_scips_zeros_are_skipped_and_its_halves_of_a_square_added():
    assert answered(SCIP)["objective"] == near(3)  # x² + 2x ≤ 15
    fault = refusal(SCIP.replace(" x disc 0", " x disc 2"))
    assert "line 10: 'x' already has a value in this row, on line 9" in fault


@pytest.mark.parametrize("heading", ["subjectto", "SuchThat", "subjectto:"])
def test_xpress_headings_and_moseks_ranges(heading):
    answer = answered(f"max\n x\n{heading}\n band:: 1 <= 2 x <= 7\nend\n")
    assert answer["constraints"]["band"]["activity"] == near(7)


@pytest.mark.parametrize("count", [2, 400])
def test_a_name_may_begin_with_a_period(count):
    terms = " + ".join(f".5 .x{k}" for k in range(count))
    text = f"min\n {terms}\nst\n .row: {terms} >= .25\nbounds\n .x0 <= 4\nend\n"
    dotted = standard(text)
    plain = standard(text.replace(".x", "x").replace(".row", "row"))
    assert dotted["variable_names"] == [f".x{k}" for k in range(count)]
    assert all(dotted[field] == plain[field] for field in "cAb")
    assert "line 2" in refusal("min\n x + .\nend\n")


def test_an_unused_last_variable_in_sdpa_draws_a_warning():
    answer = answered("3\n1\n-1\n2 0 0\n0 1 1 1 4\n1 1 1 1 1\n")
    assert answer["objective"] == near(8)
    assert "no matrix after number 1 has entries" in answer["warnings"][0]


def variable(name):
    return {"type": "Variable", "name": name}


def product(coefficient, first, second):
    return {"coefficient": coefficient, "variable_1": first, "variable_2": second}


def quadratic(*products):
    terms = {"affine_terms": [], "quadratic_terms": products}
    return {"type": "ScalarQuadraticFunction", "constant": 0, **terms}


def entries(constants, *products):
    terms = [{"output_index": row, "scalar_term": product(*rest)} for row, *rest in products]
    lists = {"constants": constants, "affine_terms": [], "quadratic_terms": terms}
    return {"type": "VectorQuadraticFunction", **lists}


def model(sense, objective, *constraints):
    """In x, and the parameter p = 4."""
    pairs = (*constraints, (variable("p"), {"type": "Parameter", "value": 4}))
    document = {
        "version": {"major": 1, "minor": 7},
        "variables": [{"name": "x"}, {"name": "p"}],
        "objective": {"sense": sense, "function": objective},
        "constraints": [{"function": function, "set": where} for function, where in pairs],
    }
    return json.dumps(document)


@pytest.mark.parametrize(
    ("function", "where", "most"),
    [
        (quadratic(product(3, "p", "x"), product(1, "p", "p")), {"upper": 32}, 2),
        (entries([8, 0], (2, 1, "x", "p")), {"type": "SecondOrderCone", "dimension": 2}, 2),
        (entries([18, 20], (1, -4, "x", "x"), (2, -1, "p", "x")), {"type": "Nonnegatives"}, 3),
        (entries([-18, -8], (1, 4, "x", "x"), (2, 1, "p", "x")), {"type": "Nonpositives"}, 2),
    ],
)
def test_a_parameter_may_multiply_a_variable_in_a_constraint(function, where, most):
    where = {"type": "LessThan", "dimension": 2} | where
    assert answered(model("max", variable("x"), (function, where)))["objective"] == near(most)


def test_a_parameter_keeps_its_price_unless_convexity_needs_its_number():
    floor = variable("x"), {"type": "GreaterThan", "lower": 5}
    answer = answered(model("min", quadratic(product(1, "x", "p")), floor))
    assert (answer["objective"], answer["variables"]) == (near(20), {"x": near(5)})
    square = quadratic(product(2, "x", "x"), product(-2, "x", "p"), product(2, "p", "p"))
    assert answered(model("min", square, floor))["reduced_costs"] == near({"x": 2, "p": -2})


def test_a_quadratic_entry_of_a_curved_cone_is_refused():
    cone = entries([1, 0], (2, 1, "x", "x")), {"type": "SecondOrderCone", "dimension": 2}
    assert "constraints[0]: a quadratic function may" in refusal(model("max", variable("x"), cone))


@pytest.mark.parametrize(
    ("kind", "constants", "sense", "optimum"),
    [
        ("PositiveSemidefiniteConeTriangle", [0, 2 * ROOT2, 1], "min", 4),
        ("HermitianPositiveSemidefiniteConeTriangle", [0, ROOT2, 1, 2 * ROOT2], "min", 5),
        ("LogDetConeTriangle", [0, 1, 2, ROOT2, 3], "max", np.log(5)),
        ("RootDetConeTriangle", [0, 2, ROOT2, 5], "max", 3),
        ("SecondOrderCone", [0, 3, 4], "min", 5),
    ],
)
def test_any_set_may_be_scaled(kind, constants, sense, optimum):
    term = {"output_index": 1, "scalar_term": {"coefficient": 1, "variable": "x"}}
    function = {"type": "VectorAffineFunction", "constants": constants, "terms": [term]}
    where = {"type": "Scaled", "set": {"type": kind, "side_dimension": 2, "dimension": 3}}
    assert answered(model(sense, variable("x"), (function, where)))["objective"] == near(optimum)
