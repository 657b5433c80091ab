import dataclasses
import json
import tracemalloc

import numpy as np
import pytest
from pytest import approx

import solver
from solver.formats import Limits
from tests.solver.formats.support import parsed
from tests.solver.models.support import answered, example, named, refused

CAMEL = example("polynomial")["objective"]
CAMEL_MINIMUM = -1.0316284534898774
MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1"
ELLIPSES = [(f"({e})^2", "upper", 1) for e in ("x - 1", "x - y", "y - 3")]


def model(objective, constraints=(), variables=("x", "y"), **fields):
    rows = {f"c{k}": {"expression": e, side: v} for k, (e, side, v) in enumerate(constraints)}
    given = {"variables": variables, "objective": objective, "constraints": rows}
    return {"kind": "polynomial", **given, **fields}


def points(answer):
    return np.array([list(item["variables"].values()) for item in answer["minimizers"]])


def evaluate(expression, x, y):
    return eval(expression.replace("^", "**"), {"x": x, "y": y})


def right_side(answer, x, y):
    """The sums of squares and multiples of equations, from the answer's text alone."""
    total = 0.0
    for entry in answer["gram_matrices"] + answer["multipliers"]:
        m = np.array([evaluate(monomial, x, y) for monomial in entry["monomials"]])
        if "matrix" in entry:
            assert np.linalg.eigvalsh(entry["matrix"])[0] > -1e-12
        part = m @ entry["matrix"] @ m if "matrix" in entry else m @ entry["coefficients"]
        total += evaluate(entry["factor"], x, y) * part
    return total


@pytest.mark.parametrize("document", [example("polynomial"), model(CAMEL), model(CAMEL, order=6)])
def test_the_six_hump_camel(document):
    answer = answered(document)
    assert (answer["status"], answer["conclusion"]) == ("optimal", "attained")
    assert (answer["objective"], answer["bound"]) == approx((CAMEL_MINIMUM,) * 2, abs=1e-7)
    assert CAMEL_MINIMUM - 1e-6 < answer["proven_bound"] <= CAMEL_MINIMUM
    assert answer["ranks"][:3] == [1, 2, 2]
    assert points(answer) == approx(np.outer([1, -1], [-0.08984201, 0.71265640]), abs=1e-7)


@pytest.mark.parametrize(
    ("document", "optimum", "minimizers"),
    [
        (model("(1 - x)^2 + 100*(y - x^2)^2"), 0, [[1, 1]]),
        (model("x^2*(x^2 - 1)^2", variables=["x"]), 0, [[-1], [0], [1]]),
        (model("x^4", variables=["x"], offset=7), 7, [[0]]),
        (model("(x^2 - 1)^2 + (y^2 - 4)^2"), 0, [[-1, -2], [-1, 2], [1, -2], [1, 2]]),
        (model(MOTZKIN, [("x^2 + y^2", "upper", 4)]), 0, [[-1, -1], [-1, 1], [1, -1], [1, 1]]),
        (model("-(x-1)^2 - (x-y)^2 - (y-3)^2", ELLIPSES, order=2), -2, [[1, 2], [2, 2], [2, 3]]),
        (model("3*x + 4*y", [("x^2 + y^2", "equals", 1e6)], order=3), -5000, [[-600, -800]]),
        (model("x*y + x", [("x^2", "equals", 1), ("y^2", "equals", 1)], sense="max"), 2, [[1, 1]]),
    ],
)
def test_every_minimizer_is_found(document, optimum, minimizers):
    answer = answered(document)
    assert (answer["conclusion"], answer["bound"]) == ("attained", approx(optimum, abs=1e-4))
    assert points(answer) == approx(np.array(minimizers), abs=1e-4)
    values = [item["objective_value"] for item in answer["minimizers"]]
    assert values == approx([optimum] * len(minimizers), abs=1e-9)


@pytest.mark.parametrize(
    ("document", "bound"),
    [
        (model("-(x-1)^2 - (x-y)^2 - (y-3)^2", ELLIPSES), -3),
        (model("(x*y - 1)^2 + x^2"), 0),
    ],
)
def test_a_bound_that_no_point_attains_has_no_minimizers(document, bound):
    answer = answered(document)
    assert (answer["conclusion"], answer["bound"]) == ("bound", approx(bound, abs=1e-6))
    assert (answer["minimizers"], answer["variables"]) == ([], {"x": None, "y": None})


def test_small_coefficients_do_not_make_a_local_minimum_global():
    answer = answered(model("1e-7*((x^2 - 1)^2 + x/2)", variables=["x"]))
    assert points(answer) == approx(np.array([[-1.0574538]]))


@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_identity_holds_and_the_prices_are_slopes(sense):
    def solved(circle=900.0, product=200.0, shift=0.0):
        bounds = {"x": {"lower": -20 + shift, "upper": 25 + shift}, "y": {}}
        rows = [("x^2 + y^2", "equals", circle), ("x*y", "upper", product)]
        return answered(model("x + y/4 + 5", rows, bounds, order=2, sense=sense), tolerance=1e-10)

    answer, sign = solved(product=400.0), 1 if sense == "min" else -1
    for x, y in np.random.default_rng(0).uniform(-30, 30, (5, 2)):
        assert right_side(answer, x, y) == approx(
            sign * (x + y / 4 + 5 - answer["bound"]), abs=1e-5
        )
    for product in (200.0, 500.0):
        answer = solved(product=product)
        prices = [row["shadow_price"] for row in answer["constraints"].values()]
        moves = {"circle": 900.01}, {"product": product + 0.01}, {"shift": 0.01}
        slopes = [
            (solved(**{"product": product} | m)["bound"] - answer["bound"]) * 100 for m in moves
        ]
        assert [*prices, answer["reduced_costs"]["x"]] == approx(slopes, rel=0.02, abs=2e-5)
        assert answer["constraints"]["c0"]["activity"] == approx(900)


@pytest.mark.parametrize("document", [example("polynomial"), model(CAMEL)])
def test_a_proven_bound_holds_at_every_iteration(document):
    answers = [answered(document, max_iterations=k) for k in range(1, 8)]
    assert {(a["conclusion"], a["bound"]) for a in answers} == {("undetermined", None)}
    proven = [a["proven_bound"] for a in answers if a["proven_bound"] is not None]
    assert -1.1 < max(proven) <= CAMEL_MINIMUM


@pytest.mark.parametrize("document", [example("polynomial"), model(CAMEL)])
def test_a_false_claim_is_neither_proven_nor_passed_on(document):
    stated = parsed(json.dumps(document))
    result = solver.solve(stated.problem)
    answer = stated.answer(dataclasses.replace(result, z=0.5 * result.z))
    assert (answer["conclusion"], answer["bound"], answer["minimizers"]) == ("inaccurate", None, [])
    assert answer["proven_bound"] is None or answer["proven_bound"] <= CAMEL_MINIMUM


def test_a_value_that_cancellation_has_swamped_is_no_bound():
    conclusions = set()
    for centre in range(300, 1100, 100):
        bounds = {"x": {"lower": centre - 1, "upper": centre + 1}}
        answer = answered(model(f"-(x - {centre})^6", variables=bounds))
        assert answer["bound"] is None or answer["bound"] <= -1 + 1e-4
        assert answer["proven_bound"] <= -1
        conclusions.add(answer["conclusion"])
    assert "inaccurate" in conclusions


def test_infeasibility_comes_with_its_identity():
    answer = answered(model("x", [("x^2 + y^2", "upper", 1), ("x*y", "lower", 1)]))
    assert (answer["status"], answer["conclusion"]) == ("infeasible", "infeasible")
    assert named(answer["conflict"]) == {("c0", "upper"), ("c1", "lower")}
    assert right_side(answer, 0.3, -2.0) == approx(-1, abs=1e-6)


@pytest.mark.parametrize("document", [model(MOTZKIN), model(MOTZKIN, order=5), model("x^3 + y^2")])
def test_an_unbounded_relaxation_says_nothing_of_the_problem(document):
    answer = answered(document)
    assert (answer["status"], answer["conclusion"]) == ("unbounded", "no_bound")
    assert answer["bound"] is answer["proven_bound"] is None


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (model(CAMEL, order=2), "order: must be at least 3, since objective has degree 6"),
        (model("x", [("x/y", "upper", 1)]), "['c0'].expression: 'x*y^-1' is not a polynomial's"),
        (model("x^0.5"), "objective: 'x^0.5' is not a polynomial's term"),
        (model("x", order=1.5), "order: expected a whole number from 1"),
    ],
)
def test_a_fault_is_named_with_its_place(document, message):
    assert message in refused(document)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (model("x", order=10**12), "order: 1000000000000 is more than the limit of 30"),
        (model("x^1e12"), "objective: its degree is more than the limit of 60"),
        (model("a", variables=list("abcdefghij"), order=30), "moments are more than the limit"),
        (model("x", order=30), "order 30 in 2 variables: 123,256 rows are more than the limit"),
        (model("x", [("(1 + x + y)^8", "upper", 1)], order=15), "matrix entries are more than"),
    ],
)
def test_a_size_is_refused_before_its_memory_is_taken(document, message):
    tracemalloc.start()
    try:
        assert message in refused(document, solver.LimitError, limits=Limits(max_rows=100_000))
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()
