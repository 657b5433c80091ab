import dataclasses
import json
import tracemalloc

import numpy as np
import pytest
from pytest import approx

import solver
from solver.formats import Limits
from solver.models.polynomial.monomials import Monomials, Polynomial
from solver.models.polynomial.reach import implied_reach
from tests.solver.formats.support import parsed
from tests.solver.models.support import answered, example, named, refused

CAMEL = example("polynomial")["objective"]
CAMEL_MINIMUM = -1.0316284534898774
MOTZKIN = "x^4*y^2 + x^2*y^4 - 3*x^2*y^2 + 1"
ROSENBROCK = "(1 - x)^2 + 100*(y - x^2)^2"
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
        (model(ROSENBROCK), 0, [[1, 1]]),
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


@pytest.mark.parametrize("centre", [300, 1000, -7.3e5])
def test_a_far_box_loses_nothing_to_cancellation(centre):
    bounds = {"x": {"lower": centre - 1, "upper": centre + 1}}
    answer = answered(model(f"-(x - {centre})^6", variables=bounds))
    assert (answer["conclusion"], answer["bound"]) == ("attained", approx(-1))
    assert -1 - 1e-6 < answer["proven_bound"] <= -1
    assert points(answer) - centre == approx(np.array([[-1], [1]]))


def test_a_shifted_model_is_answered_in_its_own_variables():
    objective = "(100 - x)^2 + 100*(y - 99 - (x - 99)^2)^2"
    box = {name: {"lower": 98, "upper": 102} for name in "xy"}
    answer = answered(model(objective, variables=box))
    assert (answer["conclusion"], points(answer)) == ("attained", approx(np.full((1, 2), 100)))

    # With x held at 99.5 the least value is (100 − 99.5)², on the parabola.
    answer = answered(model(objective, [("2*x", "upper", 199)], box))
    assert (answer["conclusion"], answer["bound"]) == ("attained", approx(0.25, abs=1e-6))
    assert answer["variables"] == approx({"x": 99.5, "y": 99.25})
    assert answer["constraints"]["c0"] == approx({"activity": 199, "shadow_price": -0.5}, rel=1e-3)
    assert right_side(answer, 101, 98.5) == approx(evaluate(objective, 101, 98.5) - 0.25)


WIDE = {"x": {"lower": -2000, "upper": 2000}, "y": {}}


@pytest.mark.parametrize(
    ("document", "x", "y"),
    [
        (model("(y - x^2)^2 + x^2*(x/100 - 1)^2 - x/100"), 100, 10**4),
        (model("(y - x^2)^2 + x^2 - x^3/1000"), 2000, 4 * 10**6),
        (model("(y - x^2)^2 + x^2 - x^3/1000", variables=WIDE), 2000, 4 * 10**6),
        (model("(y - x^2)^2 + x^2 - 1e-17*x^4"), 10**9, 10**18),
        (model("(x - y)^2 + 1e-9*x"), -(10**12), -(10**12)),
        (model("x", [("(x - y)^2", "upper", 1), ("x - 1.0000001*y", "lower", 3)]), -1e8, -1e8),
    ],
)
def test_no_claim_is_belied_by_a_point_far_out(document, x, y):
    answer, value = answered(document), evaluate(document["objective"], x, y)
    assert value <= -1
    assert answer["conclusion"] != "infeasible"
    # The third model's bounds make that point its minimizer, so `attained` can be true.
    assert answer["conclusion"] != "attained" or answer["objective_value"] <= value
    assert all(answer[key] is None or answer[key] <= value for key in ("bound", "proven_bound"))


def test_a_point_that_is_not_proven_best_is_a_candidate():
    answer = answered(model("(y - x^2)^2 + x^2 - 1e-17*x^4"))
    assert (answer["conclusion"], answer["minimizers"]) == ("inaccurate", [])
    assert answer["candidates"][0]["variables"] == approx({"x": 0, "y": 0}, abs=1e-4)
    assert "not confirmed" in answer["message"]


CHAINED = " + ".join(ROSENBROCK.replace("x", a).replace("y", b) for a, b in ("ab", "bc", "cd"))


@pytest.mark.parametrize(
    ("document", "optimum"),
    [
        (model(ROSENBROCK), 0),
        (model("100*x^4 - 200*x^2*y + 100*y^2 + x^2 - x + 1"), 0.75),
        (model(f"-({ROSENBROCK})", sense="max", offset=2), 2),
        (model(ROSENBROCK, [("x", "upper", 0.5)]), 0.25),
        (model(CHAINED, variables=list("abcd")), 0),
        (model("(2 - x)^2 + 10*(y - 0.1*x^2/3)^2"), 0),
        (model("(1.5 - x + x*y)^2 + (2.25 - x + x*y^2)^2 + (2.625 - x + x*y^3)^2"), 0),
        (model("(x^2 + y - 11)^2 + (x + y^2 - 7)^2"), 0),
        (model("x^4 + y^4 - 4*x*y + 1"), -1),
        (model("(x + 3*y - 1)^2"), 0),
        (model("x^4 + y^4", [("x + y", "equals", 1)]), 1 / 8),
        (model("x^2 + y^2", [("x*y", "equals", 1)]), 2),
        (model("x + y", [("y - x^2", "lower", 0)]), -1 / 4),
        (model("x + y", [("x + y", "lower", 1)]), 1),
        (model("x*y", [("x^2 + x*y + y^2", "upper", 3)]), -3),
    ],
)
def test_an_optimum_in_unbounded_variables_is_proven(document, optimum):
    answer, sign = answered(document), -1 if document.get("sense") == "max" else 1
    assert answer["conclusion"] == "attained"
    assert 0 <= sign * (optimum - answer["proven_bound"]) < 2e-5 * (1 + abs(optimum))


@pytest.mark.parametrize(
    "constraints",
    [
        [("x + y", "lower", 2), ("x + y", "upper", 1)],
        [("x + y", "equals", 2), ("x + y", "equals", 1)],
        [("y - x^2", "lower", 1), ("y", "upper", 0)],
    ],
)
def test_infeasibility_in_unbounded_variables_is_proven(constraints):
    assert answered(model("x", constraints))["conclusion"] == "infeasible"


def test_the_implied_reach_holds_every_feasible_point():
    rng, monomials, finite = np.random.default_rng(0), Monomials(2, 4), 0
    x = rng.standard_cauchy((2000, 2))
    values = np.array([monomials.at(point) for point in x])
    for _ in range(300):
        g = rng.normal(size=len(monomials)) * (rng.random(len(monomials)) < 0.3)
        g[[0, 10, 14]] += [1, -1, -1] * rng.exponential(size=3)  # 1, x⁴ and y⁴
        lower = rng.choice([-np.inf, -3, 0], 2)
        terms = monomials.terms(Polynomial(np.flatnonzero(g), g[g != 0]))
        with np.errstate(all="ignore"):
            reach = implied_reach(lower, np.full(2, np.inf), [terms])
        assert (np.abs(x[(values @ g >= 0) & (x >= lower).all(axis=1)]) <= reach).all()
        finite += np.isfinite(reach).all()
    assert finite > 100


def test_a_model_stored_without_shift_or_exact_coefficients_is_still_answered():
    stated = parsed(json.dumps(model(ROSENBROCK)))
    for key in ("centres", "shifted_bounds", "exact"):
        del stated.readback[key]
    assert stated.answer(solver.solve(stated.problem))["variables"] == approx({"x": 1, "y": 1})


def test_infeasibility_comes_with_its_identity():
    answer = answered(model("x", [("x^2 + y^2", "upper", 1), ("x*y", "lower", 1)]))
    assert (answer["status"], answer["conclusion"]) == ("infeasible", "infeasible")
    assert named(answer["conflict"]) == {("c0", "upper"), ("c1", "lower")}
    assert sorted(entry["limit"] for entry in answer["conflict"]) == [1, 1]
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
