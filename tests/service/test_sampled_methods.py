import json
import math

import pytest

from tests.stacks import EXAMPLES

SOC = json.loads((EXAMPLES / "soc.json").read_text())


def test_monte_carlo_over_http(service):
    settings = {"method": "monte_carlo", "samples": 1000, "seed": 3}
    job = service.solve(json.dumps(SOC | {"settings": settings}).encode())
    assert job["result"]["objective"] == pytest.approx(math.sqrt(2))
    last = service.get(f"/v1/jobs/{job['id']}/trace").json()["iterates"][-1]
    assert last["samples"] == 1000 and 0 < last["gradient_error"] < 0.2


def test_too_large_a_cone_is_refused_before_it_is_queued(idle_api):
    problem = {"c": [1], "A": [[-1]] * 11, "b": [0] * 11, "cones": [{"type": "soc", "dim": 11}]}
    answer = idle_api.post("/v1/jobs?method=monte_carlo", json=problem)
    assert answer.status_code == 413 and "dimension up to 10" in answer.json()["detail"]
