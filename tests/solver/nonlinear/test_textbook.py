"""What the theory promises of the barrier method, Newton's and the descent methods."""

import math
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

import solver
from solver import InputError, Settings
from solver.nonlinear.textbook.step_search import ALPHA, BETA
from tests.solver.nonlinear.models import hs71, model, solved

XY = ["x", "y"]
METHODS = ["barrier", "newton", "gradient_descent", "steepest_descent"]
SEARCHES = ["backtracking", "exact"]
EXPONENTIALS = "exp(x + 3*y - 0.1) + exp(x - 3*y - 0.1) + exp(-x - 0.1)"
POSITIVE = {"x": {"lower": 0}, "y": {"lower": 0}}


def traced(stated, x=None, **settings):
    trace, start = [], None if x is None else {"x": x}
    given = Settings(record_iterates=True, start=start, **settings)
    result = solver.solve(stated.problem, given, on_iterate=trace.append)
    assert result.status == "optimal", result.warnings
    return trace


def column(trace, name):
    return [iterate.extra[name] for iterate in trace]


def test_exact_gradient_descent_follows_the_closed_form():
    stated = model("(x^2 + 10*y^2)/2", XY)
    trace = traced(stated, [10, 1], method="gradient_descent", step_search="exact")
    assert len(trace) > 90
    for k, iterate in enumerate(trace):
        assert iterate.x == approx([10 * (9 / 11) ** k, (-9 / 11) ** k], rel=1e-6, abs=0)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize(("method", "share"), [("gradient_descent", 1), ("steepest_descent", 0.5)])
def test_descent_has_its_linear_rate(method, share, search):
    """The eigenvalues are 1 and 19. In the plane ‖g‖∞² ≥ ‖g‖²/2, which halves the gain in l1."""
    trace = traced(model("5*x^2 + 9*x*y + 5*y^2", XY), [3, -1], method=method, step_search=search)
    gain = share * (1 / 19 if search == "exact" else 2 * ALPHA * BETA / 19)
    assert len(trace) > 10
    for before, after in pairwise(trace):
        assert after.primal_objective <= (1 - gain) * before.primal_objective
        assert method == "gradient_descent" or np.count_nonzero(after.x != before.x) == 1


def test_steepest_descent_in_a_quadratic_norm_is_gradient_descent_in_other_variables():
    """At the start the Hessian is diag(1, 100)."""
    text, settings = "cosh(x) + cosh({0}*y) + (x + {0}*y)^4 - x - 2*{0}*y", {"tolerance": 1e-6}
    steepest = traced(
        model(text.format(10), XY), method="steepest_descent", descent_norm="hessian", **settings
    )
    plain = traced(model(text.format(1), XY), method="gradient_descent", **settings)
    assert len(plain) > 8
    for first, second in zip(steepest, plain, strict=False):
        assert first.x * [1, 10] == approx(second.x, abs=1e-7)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("method", METHODS)
def test_each_method_solves_the_example_of_the_slides(method, search):
    last = traced(model(EXPONENTIALS, XY), [-1, 1], method=method, step_search=search)[-1]
    assert last.x == approx([-math.log(2) / 2, 0], abs=1e-7)


@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("method", METHODS)
def test_a_step_out_of_the_domain_is_shortened(method, search):
    stated = model("log(x) - 10*x", {"x": {"start": 5}}, sense="max")
    assert solved(stated, method=method, step_search=search).x == approx([0.1])


def test_newton_has_a_damped_and_a_quadratic_phase():
    """A sum of logarithms is self-concordant."""
    random, names = np.random.default_rng(0), [f"x{j}" for j in range(10)]
    rows = [" + ".join(map("{}*{}".format, row, names)) for row in random.normal(size=(61, 10))]
    text = f"20*({rows[0]})" + "".join(f" - log(1 + {row})" for row in rows[1:])
    trace = traced(model(text, names), method="newton")
    assert min(iterate.step for iterate in trace[1:]) < 1
    quadratic = 0
    for before, after in pairwise(trace):
        decrement, fall = (
            before.extra["decrement"],
            before.primal_objective - after.primal_objective,
        )
        if decrement > (1 - 2 * ALPHA) / 4:
            assert fall >= ALPHA * BETA * decrement**2 / (1 + decrement)
        else:
            quadratic += 1
            assert after.step == 1 and after.extra["decrement"] <= 2 * decrement**2 + 1e-12
    assert 2 <= quadratic <= 5


def test_the_first_full_newton_step_makes_the_point_feasible_for_good():
    stated = model("-log(x) - log(y) - log(z)", [*XY, "z"], ("x + 2*y + 4*z", {"equals": 3}))
    trace = traced(stated, [9, 1, 20], method="newton")
    misses = [iterate.x @ [1, 2, 4] - 3 for iterate in trace]
    full = [iterate.step for iterate in trace].index(1)
    assert 1 < full < len(trace) - 1
    assert column(trace, "phase") == ["infeasible"] * full + ["feasible"] * (len(trace) - full)
    for k in range(1, full):
        assert misses[k] == approx((1 - trace[k].step) * misses[k - 1])
    assert misses[full:] == approx([0] * (len(trace) - full), abs=1e-8)
    assert trace[-1].x == approx([1, 0.5, 0.25])


@pytest.mark.parametrize("growth", [3, 20, 100])
def test_the_gap_at_each_centre_is_m_over_t(growth):
    """With three limits. The optimum is (1, 1, 0), and the start misses both constraints."""
    rows = ("x^2 + y^2", {"upper": 2}), ("x - y + z", {"equals": 0})
    stated = model("exp(-x - y) + z", {"x": {}, "y": {"upper": 9}, "z": {"lower": 0}}, *rows)
    trace, best = traced(stated, [5, -3, 1], method="barrier", growth_factor=growth), math.exp(-2)
    path = [iterate for iterate in trace if iterate.extra["phase"] == "path"]
    assert trace[0].extra["phase"] == "phase I" and column(trace, "phase")[-len(path)] == "path"
    for x, y, z in (iterate.x for iterate in path):
        assert x * x + y * y < 2 and z > 0 and x - y + z == approx(0, abs=1e-9)
    centres = [iterate for iterate in path if iterate.extra["centred"]]
    t = np.array(column(centres, "t"))
    assert len(t) > 3 and t[1:] / t[:-1] == approx(growth)
    for centre, gap in zip(centres, 3 / t, strict=True):
        assert centre.primal_objective - centre.dual_objective == approx(gap, rel=1e-4)
        assert centre.dual_objective < best < centre.primal_objective


@pytest.mark.parametrize(
    ("parts", "optimum"),
    [
        (("x*log(x) + y*log(y)", POSITIVE, ("x + y", {"equals": 1})), -math.log(2)),
        (("-log(x) - log(y)", XY, ("x + 1000*y", {"upper": 2})), math.log(1000)),
        (("x + y", XY, ("x^2 + 100*y^2", {"upper": 1e12})), -1e6 * math.sqrt(1.01)),
        (("1e6*(x + y)", XY, ("(x - 50)^2 + (y + 50)^2", {"upper": 2})), -2e6),
        (("x^4", ["x"], ("x", {"lower": 1e3, "upper": 1001})), 1e12),
        (("x", ["x"], ("x", {"lower": 1e8})), 1e8),
        (("cosh(x - 3) - 1 + y", POSITIVE), 0),
        (("exp(x)", POSITIVE), 1),  # y may be anything
        (("y", XY, ("y - exp(x) - exp(-x)", {"lower": 0})), 2),
        (("-x", {"x": {"start": 40}}, ("exp(x)", {"upper": 2})), -math.log(2)),
        (("cosh(x) + y", {"x": {"lower": 0, "upper": 0}, "y": {"lower": 1, "upper": 1}}), 2),
        (("x^4 + y^4", POSITIVE, ("x + y", {"equals": 2}), ("2*x + 2*y", {"equals": 4})), 2),
    ],
)
def test_barrier_solves(parts, optimum):
    assert solved(model(*parts), method="barrier").objective == approx(optimum, 1e-6, 1e-7)


@pytest.mark.parametrize(
    "parts",
    [
        ("x", XY, ("x^2 + y^2", {"upper": 1}), ("x + y", {"lower": 3})),
        ("x", XY, ("x^2 + y^2", {"upper": 1}), ("x + y", {"equals": 3})),
        ("exp(y)", POSITIVE, ("cosh(x - 1)", {"upper": 0.999})),
        ("exp(x)", POSITIVE, ("x + y", {"equals": -1})),
        ("x^4 + y^4", XY, ("x + y", {"equals": 1}), ("x + y", {"equals": 2})),
    ],
)
def test_phase_one_proves_a_convex_model_infeasible(parts):
    solved(model(*parts), "locally_infeasible", method="barrier")


@pytest.mark.parametrize("start", [[1, 0], [0, 0.1], [0, 0]])
@pytest.mark.parametrize("method", METHODS)
def test_a_saddle_is_not_claimed(method, start):
    """Without that test, the first and the last start end at the saddle."""
    stated = model("x^2 - y^2 + y^4", XY)
    result = solver.solve(stated.problem, Settings(method=method, start={"x": start}))
    assert result.status == "stalled"
    assert "not convex" in result.warnings[0] and "line_search" in result.warnings[0]


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_model_gets_no_claim(method):
    stated = model("exp(y) - y - x", XY)
    result = solver.solve(stated.problem, Settings(method=method, step_search="exact"))
    assert result.status in ("stalled", "iteration_limit")
    assert "may be unbounded" in result.warnings[-1]


def test_newton_says_when_it_cannot_meet_the_equalities():
    stated = model("-log(x) - log(y)", XY, ("x + y", {"equals": -1}))
    assert "equalities" in solved(stated, "stalled", method="newton").warnings[0]


@pytest.mark.parametrize(
    ("stated", "method", "message"),
    [
        (hs71(), "barrier", "constraint 'c1' is not linear. Methods that fit: line_search$"),
        (model("x^4", POSITIVE), "newton", "variable 'x' has .* fit: line_search, barrier$"),
        (model("x^4", XY, ("y", {"upper": 1})), "newton", "no inequalities .* constraint 'c0'"),
        (model("x^4", XY, ("y", {"equals": 1})), "steepest_descent", "'c0' .* barrier, newton$"),
        (model("x^4", POSITIVE), "gradient_descent", "no constraints or bounds, but variable 'x'"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(stated, method, message):
    with pytest.raises(InputError, match=message):
        solved(stated, method=method)


def test_the_refusals_need_no_compiler():
    script = "import sys, solver.methods.smooth; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
