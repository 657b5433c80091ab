"""The kinds and the worked examples, through a real service."""

import math
import runpy
import sys
from fractions import Fraction

import pytest
from pytest import approx

from service.schemas import jobs as schemas
from tests.stacks import EXAMPLES


@pytest.mark.parametrize(
    ("kind", "field", "value"),
    [
        ("geometric", "objective_value", 48),
        ("lp_norm", "objective", 8),
        ("entropy", "objective", math.log(7) - 10 / 7 * math.log(2)),
        ("polynomial", "bound", -1.0316285),
    ],
)
def test_a_kind_is_answered_in_its_own_terms_with_a_proof(service, kind, field, value):
    job = service.solve((EXAMPLES / f"{kind}.json").read_bytes())
    assert schemas.Job(**job).result.status == "optimal"
    assert job["result"][field] == approx(value, rel=1e-6)
    # Where `objective` is not what the user wrote, the result says so.
    assert bool(job["result"]["warnings"]) == (field != "objective")

    url = f"/v1/jobs/{job['id']}"
    body = {part: service.get(f"{url}/{part}").json() for part in ("problem", "certificate")}
    assert service.post("/v1/verify", json=body).json()["valid"]


@pytest.fixture
def run(service, monkeypatch):
    """Runs a script of examples/, and gives its variables."""
    monkeypatch.setattr(sys, "argv", ["example", service.url])
    return lambda name: runpy.run_path(str(EXAMPLES / name))


def test_water_stands_at_one_level(run):
    found = run("water_filling.py")
    assert found["level"] == approx(2, abs=1e-3)
    assert found["power"] == approx({"a": 1.5, "b": 1, "c": 0.5, "d": 0}, abs=1e-3)
    assert found["result"].objective == approx(math.log(4 * 2 * 4 / 3))


def test_rounding_finds_the_largest_cut(run):
    found = run("max_cut.py")
    # The graph is vertex-transitive, so the bound is n·λmax(L)/4.
    assert found["result"].objective == approx(10 * 5 / 4)
    assert sum((u in found["chosen"]) != (v in found["chosen"]) for u, v in found["EDGES"]) == 12
    assert found["cuts"].mean() > 0.85 * 12.5


def test_the_robust_plan_never_runs_short(run):
    found = run("robust_lp.py")
    profits = [plan.objective for plan in found["plans"].values()]
    assert profits == approx([2, 6 / (3 + 0.2 * math.sqrt(2))])
    assert found["failures"] == {"nominal": approx(0.75, abs=0.05), "robust": 0}


def test_a_lyapunov_function_is_found_or_proved_not_to_exist(run):
    found = run("lyapunov.py")
    assert found["Y"].ravel() == approx([1, 0, 0, 4], abs=1e-3)
    assert found["unstable"].status == "infeasible"


def test_plants_that_follow_a_price_solve_the_whole(run):
    found = run("dual_decomposition.py")
    whole = found["whole"]
    assert [found["price"], whole.z[0]] == approx([5, 5], abs=2e-3)
    assert found["output"] == approx([3, 1.5, 4], abs=5e-3)
    assert [max(found["bounds"]), whole.objective] == approx([28.75, 28.75], abs=1e-5)


def test_unlike_terms_have_one_marginal_cost(run):
    found = run("extended_entropy.py")
    assert found["shares"] == approx([1, 2, 0.5, 3], abs=2e-3)
    assert [*found["marginal"], found["result"].z[0]] == approx([1] * 5, abs=2e-3)


def test_lp_norm_optima_tend_to_the_geometric_one(run):
    found = run("geometric_limit.py")
    # To first order each term falls short by eᵘu²/2p. The box is 4 × 4 × 2.
    rate = (16 * math.log(16) ** 2 + 32 * math.log(8) ** 2) / 2
    assert found["limit"] == approx(48)
    assert [p * (48 - found["areas"][p]) for p in (1000, 10_000)] == approx([rate] * 2, rel=0.01)


def test_newton_needs_far_fewer_steps_than_the_descent_methods(run):
    results = run("descent_methods.py")["results"]
    steps = {key: result.iterations for key, result in results.items()}
    for result in results.values():
        assert result.status == "optimal"
        assert result.objective == approx(2 * math.sqrt(2) * math.exp(-0.1))
    assert 3 * steps["newton", "backtracking"] < steps["gradient_descent", "backtracking"]
    assert 3 * steps["newton", "backtracking"] < steps["steepest_descent", "backtracking"]


def test_the_centre_of_a_triangle_is_its_centroid(run):
    assert run("analytic_centre.py")["centre"] == approx([2, 1], abs=1e-3)


def test_the_pentagons_lovasz_number_is_enclosed(run):
    found = run("lovasz_number.py")
    assert Fraction(found["lower"]) ** 2 < 5 < Fraction(found["upper"]) ** 2
    assert found["upper"] - found["lower"] < 1e-6


def test_the_second_copositive_bound_is_exact_on_the_pentagon(run):
    assert run("stable_set.py")["sizes"] == approx({2: math.sqrt(5), 3: 2}, abs=1e-4)
