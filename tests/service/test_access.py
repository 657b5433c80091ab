"""Keys, origins and limits. Routes come from the OpenAPI document, so a new one is covered too."""

import gzip
import json

import pytest

from tests.service.refusals import refusal
from tests.stacks import EXAMPLES, Stack

SOC = (EXAMPLES / "soc.json").read_bytes()
PADDING = b" " * 100_000
KEYS = ("ann-key", "bob-key", "cy-key")
OPEN_ROUTES = ("/healthz", "/readyz")


def bearer(key):
    return {"authorization": f"Bearer {key}"}


def guarded_routes(api):
    """Each route's method and path, and a body that it would accept."""
    for path, operations in api.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items() if path not in OPEN_ROUTES else ():
            body = operation.get("requestBody", {}).get("content", {}).get("application/json", {})
            yield method, path, body.get("example")


@pytest.fixture(scope="module")
def keyed():
    with Stack() as stack:
        stack.redis()
        limits = {"max_body_size": "50kB", "max_queued_jobs": 1}
        yield stack, stack.api(api_keys=", ".join(KEYS), log_format="json", **limits)


@pytest.fixture
def api(keyed):
    return keyed[1]


@pytest.fixture
def anns_job(api):
    id = api.submit(SOC, headers=bearer("ann-key"))
    yield id
    assert api.delete(f"/v1/jobs/{id}", headers=bearer("ann-key")).status_code == 204


@pytest.mark.parametrize("headers", [{}, bearer("ann"), {"authorization": "Basic ann-key"}])
def test_every_route_but_the_probes_and_pages_needs_a_key(api, anns_job, headers):
    assert all(map(api.answers, ["/docs", "/healthz"]))
    for method, path, body in guarded_routes(api):
        response = api.request(method, path.format(id=anns_job), json=body, headers=headers)
        refusal(response, 401)
        assert response.headers["www-authenticate"] == "Bearer"


def test_to_another_key_a_job_does_not_exist(api, anns_job):
    routes = [route for route in guarded_routes(api) if "{id}" in route[1]]
    assert len(routes) >= 8
    for method, path, body in routes:
        anns, nobodys = (
            api.request(method, path.format(id=id), json=body, headers=bearer("bob-key"))
            for id in (anns_job, "0" * 32)
        )
        assert refusal(anns, 404) == refusal(nobodys, 404)
    assert api.get("/v1/jobs", headers=bearer("bob-key")).json()["jobs"] == []
    [job] = api.get("/v1/jobs", headers=bearer("ann-key")).json()["jobs"]
    assert job["state"] == "queued"


def test_a_key_is_in_no_log_and_not_in_the_store(keyed, api, anns_job):
    written = b"".join(file.read_bytes() for file in keyed[0].folder.rglob("*") if file.is_file())
    assert b"dikin:job:" + anns_job.encode() in written
    assert not any(key.encode() in written for key in KEYS)
    lines = map(json.loads, api.process.output.splitlines())
    assert [line["message"] for line in lines if line.get("job") == anns_job] == ["accepted"]


def test_each_key_has_its_own_share_of_the_queue(api, anns_job):
    refused = api.post_problem(SOC, bearer("ann-key"))
    assert "DIKIN_MAX_QUEUED_JOBS" in refusal(refused, 429)
    assert int(refused.headers["retry-after"]) > 0
    api.submit(SOC, headers=bearer("cy-key"))


def test_the_body_limit_holds_however_the_body_comes(api):
    for path in ("/v1/jobs", "/v1/verify"):
        for content in (SOC + PADDING, iter([SOC, PADDING]), gzip.compress(SOC + PADDING)):
            detail = refusal(api.post(path, content=content, headers=bearer("bob-key")), 413)
            assert "50,000 bytes (DIKIN_MAX_BODY_SIZE)" in detail


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://site.test"},
        {"origin": "null"},
        {"origin": "http://127.0.0.1:1"},
        {"host": "site.test"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "script"},
    ],
    ids=str,
)
def test_a_keyless_service_refuses_other_sites(idle_api, headers):
    id = idle_api.submit(SOC, headers={"origin": idle_api.url, "sec-fetch-site": "same-origin"})
    for method, path, body in guarded_routes(idle_api):
        response = idle_api.request(method, path.format(id=id), json=body, headers=headers)
        refusal(response, 403)
        assert "access-control-allow-origin" not in response.headers


def test_a_link_from_another_site_can_be_followed(idle_api):
    headers = {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}
    assert idle_api.get("/v1/jobs", headers=headers).status_code == 200
