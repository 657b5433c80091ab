"""A claim about a nonlinear model is true in any units, and most models get one."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

import solver
from solver.certificate.local import check_local, check_local_optimum
from tests.solver.nonlinear.models import as_local, model, solved

CLAIMS = ("optimal", "locally_optimal", "near_optimal", "locally_infeasible")
BOX = (-1, 1, 0)


class Kind(NamedTuple):
    """Each variable has its bounds and its start. All local minima have the value `optimum`."""

    objective: str | None
    variables: dict
    rows: tuple = ()
    optimum: float | None = None  # if it is feasible
    x: tuple = ()


def free(start):
    return None, None, start


KINDS = {
    "maximum": Kind("-x^2", {"x": BOX}, (), -1),
    "saddle": Kind("x*y", {"x": BOX, "y": BOX}, (), -1),
    "stiff saddle": Kind("1e6*(x - y)^2 + cos(x)", {"x": free(0), "y": free(0)}, (), -1),
    "flat saddle": Kind("(x + y)^2 - (x - y)^4", {"x": BOX, "y": BOX}, (), -16),
    "inflection": Kind("x^3", {"x": (-1, 2, 1)}, (), -1),
    "maximum on a line": Kind(
        "x*y + (w - 1)^2", {"x": (0, None, 1), "y": (0, None, 1), "w": free(1)},
        (("x + y", "equals", 2),), 0,
    ),
    "maximum on a circle": Kind(
        "x", {"x": free(1), "y": free(0)}, (("x^2 + y^2", "equals", 1),), -1
    ),
    "disc": Kind("x + y", {"x": free(0), "y": free(0)}, (("x^2 + y^2", "upper", 2),), -2),
    "bound": Kind("x^3", {"x": (1, 3, 2)}, (), 1),
    "valley": Kind("100*(y - x^2)^2 + (1 - x)^2", {"x": free(-1.2), "y": free(1)}, (), 0),
    "fit": Kind(
        "(x*exp(y) - 3)^2 + (x*exp(2*y) - 9)^2 + (x - 1)^2", {"x": free(2), "y": free(1)}, (), 0
    ),
    "root": Kind(
        None, {"x": (0, None, 100), "y": (0, None, 100)},
        (("x*y", "equals", 1), ("x - y", "equals", 0)), 0, (1, 1),
    ),
    "root from a maximum": Kind(None, {"x": free(0)}, (("x^2", "equals", 4),), 0),
    "apart": Kind(
        "x^4", {"x": free(0), "y": free(0)}, (("x^2 + y^2", "upper", 1), ("x + y", "lower", 3))
    ),
    "beyond a bound": Kind("x^4", {"x": (2, None, 0)}, (("x^2", "upper", 1),)),
    "large and apart": Kind(
        None, {"x": (1e6, None, 2e6), "y": (1e6, None, 2e6), "w": (1, None, 1)},
        (("x - y - w^2", "equals", 0), ("y - x", "lower", 0)),
    ),
}  # fmt: skip


def in_other_units(kind, random, decades=6):
    """The model, with the units of its variables and of its objective, and that one's offset."""

    def unit():
        return 10.0 ** int(random.integers(-decades, decades + 1)) if random.random() < 0.7 else 1.0

    def written(text):
        return re.sub(r"\b[xyw]\b", lambda name: f"({name[0]}/{units[name[0]]})", text)

    units, size, rows = {name: unit() for name in kind.variables}, unit(), []
    variables = {
        name: {
            key: value * units[name]
            for key, value in zip(("lower", "upper", "start"), numbers, strict=True)
            if value is not None
        }
        for name, numbers in kind.variables.items()
    }
    for text, side, limit in kind.rows:
        factor = unit()
        rows.append((f"{factor}*({written(text)})", {side: factor * limit}))
    offset = size * random.choice([0, 0, 1e3, 1e7]) if kind.objective else 0
    objective = kind.objective and f"{offset} + {size}*({written(kind.objective)})"
    return model(objective, variables, *rows), np.array([*units.values()]), size, offset


def judged(kind, random, decades=6):
    stated, units, size, offset = in_other_units(kind, random, decades)
    result = solver.solve(stated.problem)
    if result.status not in CLAIMS:
        return "open"
    if not check_local(stated.problem, as_local(result.status), result.x, result.z).valid:
        return "false"
    if kind.optimum is None or result.status == "locally_infeasible":
        is_true = kind.optimum is None and result.status == "locally_infeasible"
    else:
        within = max(1e-4, 2 * result.objective_error / size)
        is_true = (result.objective - offset) / size == approx(kind.optimum, abs=within)
        is_true &= not kind.x or result.x / units == approx(kind.x, rel=1e-4)
    return "true" if is_true else "false"


@pytest.mark.parametrize("name", KINDS)
def test_no_claim_is_false_in_other_units(name):
    random = np.random.default_rng(0)
    counts = Counter(judged(KINDS[name], random) for _ in range(12))
    assert counts["false"] == 0 and counts["true"] >= 11, counts


def box(names, width=1.0):
    return {name: {"lower": -width, "upper": width, "start": 0} for name in names}


def chain(first, n=200):
    """Large enough for the sparse factor."""
    rows = [(f"v{k + 1} - v{k}^3 - v{k}", {"equals": 0}) for k in range(0, n, 2)]
    text = " + ".join(f"v{k}^2" for k in range(2, n))
    return model(f"{first} + {text}", box([f"v{k}" for k in range(n)]), *rows)


@pytest.mark.parametrize(
    "stated",
    [
        model("1e6 - x^2", box("x")),
        model("-1e-12*x^2", box("x")),
        model("1e10*(x - y)^2 + cos(x)", ["x", "y"]),
        model("x^3 + y^2", ["x", "y"]),
        model("-x^4", box("x")),
        model("y", ["x", "y"], ("y + x^2", {"equals": 0})),
        chain("-v1^2"),
    ],
)
def test_the_checker_refuses_a_stationary_point_that_is_no_minimum(stated):
    (m, n), is_priced = stated.problem.shape, stated.problem.shape == (1, 2)
    z = -np.eye(m + n)[0] * is_priced
    verdict = check_local_optimum(stated.problem, np.zeros(n), z)
    assert verdict.errors["dual_residual"] == 0 and not verdict.valid
    assert solver.solve(stated.problem).objective < verdict.objective


def test_curvature_across_the_constraints_is_no_fault():
    stated = model("y^2 - 5*x^2", ["x", "y"], ("y - 3*x", {"equals": 0}))
    assert check_local(stated.problem, "locally_optimal", [0, 0], [0, 0, 0]).valid
    assert not solved(chain("v1^2 - v0^2/2")).warnings


@pytest.mark.parametrize(
    ("rows", "x"),
    [
        ([("x - y", {"lower": 1})], [1e9, 1e9]),
        ([("x - y", {"lower": 1})], [1e17, 1e17]),
        ([("x*y", {"equals": 1e-14})], [8e-5, 8e-5]),
        ([("1e-10*x^2 + 1e-10*y", {"upper": 1e-10})], [2, 0]),
        ([("x + y", {"equals": 3e-9}), ("x - 2*y", {"equals": 0})], [1.5e-9, 1.5e-9]),
    ],
)
def test_the_checker_refuses_a_violation_that_units_hide(rows, x):
    verdict = check_local_optimum(model(None, ["x", "y"], *rows).problem, x, [0] * (len(rows) + 2))
    assert verdict.errors["primal_residual"] < 1e-8 and not verdict.valid


def test_a_row_whose_terms_all_vanish_needs_no_relative_digits():
    program = model(None, ["x", "y"], ("x^2 + y^2", {"equals": 0})).problem
    assert check_local(program, "locally_optimal", [1e-5, 1e-5], [0, 0, 0]).valid


def test_a_maximum_of_the_violation_proves_no_infeasibility():
    program = model(None, ["x"], ("x^2", {"equals": 4e13})).problem
    assert not check_local(program, "locally_infeasible", [0], [-1, 0]).valid


@pytest.mark.parametrize(
    ("parts", "is_flat"),
    [
        (("(x*y - 2)^2", {"x": {"start": 1}, "y": {"start": 3}}), True),
        (("x^4 + y^2 - y^4/100", ["x", "y"]), True),
        (("x^4 + y^2", ["x", "y"]), False),  # convex
        (("cosh(x/1e6) - cos(y)", ["x", "y"]), False),
        (("x + y", ["x", "y"], ("x^2 + y^2", {"equals": 1})), False),
        ((None, ["x", "y"], ("x*y", {"equals": 1})), False),
    ],
)
def test_a_plateau_draws_a_warning(parts, is_flat):
    assert ["plateau" in text for text in solved(model(*parts)).warnings] == [True] * is_flat


def test_an_ill_conditioned_fit_is_claimed():
    """Its gradient cannot get below 1e-4 in doubles."""
    t = np.arange(50.0, 130, 5)
    data = 0.0056 * np.exp(6180 / (t + 345)) + 2 * np.sin(t)
    text = " + ".join(f"(a*exp(b/({at} + c)) - {y})^2" for at, y in zip(t, data, strict=True))
    starts = {"a": {"start": 0.006}, "b": {"start": 6100}, "c": {"start": 343}}
    assert solved(model(text, starts)).objective <= 4 * (np.sin(t) ** 2).sum()


def test_newton_stops_on_its_decrement():
    far = model("(x/1e9 - 1)^2 + (x/1e9 - 1)^4", ["x"])
    assert solved(far, method="newton").x == approx([1e9], rel=1e-4)


@pytest.mark.parametrize("weight", [3, 0.5])
def test_the_best_point_comes_back_from_beside_a_kink(weight):
    """With the smaller weight the kink at (1, 1) is no minimum."""
    sites = (weight, 1, 1), (1, 4, 1), (1, 1, 5)
    text = " + ".join(f"{w}*sqrt((x - {a})^2 + (y - {b})^2)" for w, a, b in sites)
    stated = model(text, ["x", "y"])
    result = solver.solve(stated.problem)
    assert result.x == approx([1, 1]) if weight == 3 else result.objective < 6.9
    assert not check_local(stated.problem, "near_optimal", [1 + 1e-15, 1], [0, 0]).valid


def test_a_distance_is_minimized_though_its_hessian_is_singular():
    result = solver.solve(model("sqrt((x - 1)^2 + (y - 2)^2)", ["x", "y"]).problem)
    assert result.x == approx([1, 2]) and result.reason == "no_progress"


def test_a_good_start_is_not_given_up_for_a_worse_optimum():
    """The barrier pushes the first attempt out of the narrow well."""
    text = "(x - 5)^2/1000 - exp(-(20*(x - 0.05))^2)/10"
    result = solved(model(text, {"x": {"lower": 0, "upper": 10, "start": 0.1}}))
    assert result.x == approx([0.05], abs=1e-3)


def test_a_fixed_variable_hides_no_maximum_and_keeps_its_price():
    stated = model("1e12*w^2 - x^2", box("x") | {"w": {"equals": 1}})
    result = solved(stated)
    assert abs(result.x[0]) == approx(1) and result.objective == approx(1e12 - 1, abs=1e-3)
    assert stated.answer(result)["reduced_costs"]["w"] == approx(2e12)


def test_a_tiny_objective_gets_its_digits():
    shares = {name: {"lower": 0, "upper": 1} for name in "xyw"}
    stated = model("1e-10*x^2 + 2e-10*y^2 + 0.04*w^2", shares, ("x + y + w", {"equals": 1}))
    result = solved(stated)
    assert abs(result.objective - 2e-10 / 3) <= 2 * result.objective_error < 1e-15
    assert result.reason == "converged"


def test_a_square_system_is_solved_beside_a_bound():
    starts = {"x": 1, "y": 1, "T": 3e5}
    variables = {name: {"lower": 0, "start": start} for name, start in starts.items()}
    rows = {"x*y*T": 1e-12, "x + y*exp(y)": 2, "T*(1 + x)": 4e5}
    result = solved(model(None, variables, *((k, {"equals": v}) for k, v in rows.items())))
    assert result.x.prod() == approx(1e-12, rel=1e-4, abs=0) and result.iterations < 10


def test_a_trace_that_is_met_only_roughly_is_named():
    rows = ("x*y - 1e-14*T", {"equals": 0}), ("T", {"equals": 1})
    program = model(None, ["x", "y", "T"], *rows).problem
    rough, sharp = (check_local_optimum(program, [x, 1e-7, 1], [0] * 5) for x in (1.5e-7, 1e-7))
    assert rough.valid and (rough.rough_row, sharp.rough_row) == (0, None)


def test_rounding_that_hides_the_objective_excuses_no_slope():
    assert not check_local(model("sin(exp(x))", ["x"]).problem, "near_optimal", [96.24], [0]).valid
