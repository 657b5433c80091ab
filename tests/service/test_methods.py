import json

import pytest

from solver.formats.json.problem import to_json
from solver.methods import METHODS, SMOOTH_METHODS
from tests.solver.cones.samples import elementary
from tests.solver.methods.test_admm import weighted_correlation

PROBLEM = {"c": [1], "A": [[-1], [1]], "b": [-2, 5], "cones": [{"type": "nonneg", "dim": 2}]}


def test_methods_are_listed_with_their_cones_and_settings(idle_api):
    listed = {method["name"]: method for method in idle_api.get("/v1/methods").json()["methods"]}
    assert [*listed] == [*(METHODS | SMOOTH_METHODS)]
    assert listed["line_search"]["nonlinear"] and not listed["hsd"]["nonlinear"]
    assert listed["mehrotra"]["cones"] == ["zero", "nonneg"]
    settings = {setting["name"]: setting for setting in listed["barrier"]["settings"]}
    assert settings["growth_factor"]["default"] == 20 and settings["start"]["description"]


def test_a_method_takes_its_settings_from_the_query(service):
    query = {"method": "barrier", "growth_factor": 50, "start": json.dumps({"x": [4]}), "wait": 60}
    job = service.post("/v1/jobs", params=query, json=PROBLEM).json()
    assert (job["status"], job["settings"]["start"]) == ("optimal", {"x": [4]})
    iterates = service.get(f"/v1/jobs/{job['id']}/trace").json()["iterates"]
    first, second, *_ = (iterate["t"] for iterate in iterates if iterate["centred"])
    assert iterates[0]["primal_objective"] == 4 and round(second / first) == 50


@pytest.mark.parametrize(
    ("cone", "query", "least"),
    [
        ({"type": "psd", "order": 2}, {"method": "dual_barrier"}, 1.5),
        ({"type": "psd", "order": 2}, {"method": "long_step", "direction": "aho"}, 1.5),
        ({"type": "l1", "dim": 3, "dual": True}, {}, 3),
        (elementary(3, 3) | {"derivative": 1}, {}, -1.5),
    ],
)
def test_a_method_or_cone_earns_a_certificate_that_verifies(service, cone, query, least):
    body = {"c": [1], "A": [[-1], [0], [0]], "b": [0, 3, 3], "cones": [cone]}
    job = service.solve(body, **query)
    assert job["objective"] == pytest.approx(least) and query.items() <= job["settings"].items()
    names = "problem", "certificate"
    claim = {name: service.get(f"/v1/jobs/{job['id']}/{name}").json() for name in names}
    assert claim["problem"]["cones"] == [cone]
    assert service.post("/v1/verify", json=claim).json()["valid"]


def test_a_method_that_does_not_fit_is_refused_before_queueing(idle_api):
    answer = idle_api.post("/v1/jobs?method=mehrotra", json=PROBLEM | {"P": [[1]]})
    assert answer.status_code == 422 and "Methods that fit: hsd" in answer.json()["detail"]


def test_the_method_is_chosen_only_if_none_is_given(service):
    body = to_json(weighted_correlation())
    for query, method in ({}, "admm"), ({"method": "hsd"}, "hsd"):
        job = service.solve(body, **query)
        assert (job["status"], job["result"]["method"]) == ("optimal", method)


def test_the_openapi_page_names_the_default_method(idle_api):
    schemas = idle_api.get("/openapi.json").json()["components"]["schemas"]
    assert schemas["SettingsSchema"]["properties"]["method"]["default"] == "hsd"
