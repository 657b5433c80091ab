"""The kinds and the worked examples, through a real service."""

import math
import runpy
import sys

import pytest
from pytest import approx

from service import schemas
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


def test_the_centre_of_a_triangle_is_its_centroid(run):
    assert run("analytic_centre.py")["centre"] == approx([2, 1], abs=1e-3)


def test_the_second_copositive_bound_is_exact_on_the_pentagon(run):
    assert run("stable_set.py")["sizes"] == approx({2: math.sqrt(5), 3: 2}, abs=1e-4)
