"""What the API does before any worker is involved."""

import gzip
import json
import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from service.schemas import jobs as schemas
from service.schemas.problem import SettingsSchema
from tests.service.refusals import refusal
from tests.stacks import EXAMPLES, eventually

SOC = (EXAMPLES / "soc.json").read_bytes()
PADDING = b" " * 100_000  # takes a body to a helper process


def stored_problem(api, response):
    assert response.status_code == 202, response.text
    return api.get(f"{response.headers['location']}/problem").content


def test_a_job_is_accepted_and_has_no_result_yet(idle_api):
    response = idle_api.post_problem(SOC)
    job = schemas.Job(**response.json())
    assert (response.status_code, response.headers["location"]) == (202, f"/v1/jobs/{job.id}")
    assert (job.state, job.name, job.attempts) == ("queued", "nearest point", 0)
    assert re.fullmatch("[0-9a-f]{32}", job.id)
    assert idle_api.job(job.id, wait=0.01) == response.json()
    assert idle_api.get(f"/v1/jobs/{job.id}/trace").json()["iterates"] == []
    for part in ("result", "certificate"):
        assert "queued" in refusal(idle_api.get(f"/v1/jobs/{job.id}/{part}"), 409)


def test_alive_is_not_ready(idle_api):
    assert idle_api.get("/healthz").json()["status"] == "alive"
    assert "no worker" in refusal(idle_api.get("/readyz"), 503)


@pytest.mark.parametrize("padding", [b"", PADDING], ids=["inline", "helper"])
def test_every_way_to_send_a_problem_stores_the_same(idle_api, padding):
    expected = stored_problem(idle_api, idle_api.post_problem(SOC))
    body = SOC + padding
    for request in (
        {"content": expected},
        {"content": body, "headers": {"content-type": "application/x-www-form-urlencoded"}},
        {"content": body, "headers": {"content-type": "multipart/form-data; boundary=x"}},
        {"content": iter([body[:9], body[9:]])},
        {"content": gzip.compress(body), "headers": {"content-encoding": "gzip"}},
        {"files": {"file": ("a.json", body)}},
        {"files": {"upload": ("a.json.gz", gzip.compress(body))}},
        {"files": {"problem": (None, body)}},
    ):
        assert stored_problem(idle_api, idle_api.post("/v1/jobs", **request)) == expected


def test_the_query_overrides_the_form_which_overrides_the_body(idle_api):
    body = json.dumps({"c": [1], "settings": {"seed": 1, "tolerance": 0.1, "max_iterations": 1}})
    job = idle_api.post(
        "/v1/jobs?max_iterations=3",
        files={"file": ("größe.json", body)},
        data={"seed": "2", "max_iterations": "2"},
    ).json()
    settings = job["settings"]
    assert (settings["tolerance"], settings["seed"], settings["max_iterations"]) == (0.1, 2, 3)
    assert job["name"] == "größe.json"


@pytest.mark.parametrize("padding", [b"", PADDING], ids=["inline", "helper"])
@pytest.mark.parametrize(
    ("body", "query", "status", "named"),
    [
        (b"", {}, 422, "empty"),
        (b'{"c": [1],\n"b": }', {}, 422, "line 2"),
        (b'{"c": [1, NaN]}', {}, 422, "c[1]"),
        (b'{"c": [1], "cone": []}', {}, 422, "'cones'"),
        (b'{"c": [1], "\\ud800": 1}', {}, 422, "unknown field"),
        (b'{"c": [1], "b": [1], "cones": [{"type": "soc", "dim": 2}]}', {}, 422, "cones"),
        (b"[" * 1000, {}, 413, "DIKIN_MAX_DEPTH"),
        (b"1\n1\n1000000\n1\n1 1 1 1 1\n", {}, 413, "DIKIN_MAX_ROWS"),
        (b"VER\n3\nOBJSENSE\nMIN\nVAR\n99999999 1\nF 99999999\n", {}, 413, "DIKIN_MAX_VARIABLES"),
        (SOC, {"tolerence": 1}, 422, "'tolerance'"),
        (SOC, {"tolerance": "nan"}, 422, "tolerance"),
        (SOC, {"time_limit": 1e9}, 422, "DIKIN_MAX_SOLVE_SECONDS"),
        (SOC, {"format": "xml"}, 422, "format"),
        (SOC, {"wait": 61}, 422, "wait"),
        (SOC, {"wait": "nan"}, 422, "wait"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named_and_not_queued(idle_api, padding, body, query, status, named):
    before = idle_api.get("/v1/jobs?limit=1").json()
    assert named in refusal(idle_api.post_problem(body + padding, **query), status)
    assert idle_api.get("/v1/jobs?limit=1").json() == before


def test_a_faulty_form_is_refused(idle_api):
    two = idle_api.post("/v1/jobs", files={"a": ("a", SOC), "b": ("b", SOC)})
    assert "holds 2" in refusal(two, 422)
    whole = httpx.Request("POST", "/", files={"file": ("a", SOC)})
    headers = {"content-type": whole.headers["content-type"]}
    assert "cut short" in refusal(idle_api.post_problem(whole.read()[:-20], headers), 422)


@pytest.mark.parametrize("parameters", ["filename*=idna''%ff", "name*=a; name*0=b", "name*=%00''"])
def test_odd_header_parameters_are_no_fault_of_the_service(idle_api, parameters):
    head = f"--b\r\nContent-Disposition: form-data; {parameters}\r\n\r\n".encode()
    for tail in ("", f"; {parameters}"):
        headers = {"content-type": f"multipart/form-data; boundary=b{tail}"}
        assert idle_api.post_problem(head + SOC + b"\r\n--b--", headers).status_code in (202, 422)


@pytest.mark.parametrize("id", ["0" * 32, "%00", "é"])
def test_an_unknown_job_is_not_found(idle_api, id):
    for part in ("", "?wait=60", "/result", "/certificate", "/trace", "/events", "/problem"):
        refusal(idle_api.get(f"/v1/jobs/{id}{part}"), 404)
    refusal(idle_api.post(f"/v1/jobs/{id}/cancel"), 404)
    refusal(idle_api.delete(f"/v1/jobs/{id}"), 404)


def test_an_id_cannot_name_another_key_of_the_store(idle_api):
    refusal(idle_api.get(f"/v1/jobs/{idle_api.submit(SOC)}:model"), 404)


def test_pages_follow_on_although_jobs_come_and_go(idle_api):
    ids = [idle_api.submit(SOC) for _ in range(5)][::-1]
    first = schemas.JobPage(**idle_api.get("/v1/jobs?limit=2").json())
    idle_api.submit(SOC)
    assert idle_api.delete(f"/v1/jobs/{ids[1]}").status_code == 204
    second = idle_api.get("/v1/jobs", params={"limit": 3, "cursor": first.next_cursor}).json()
    assert [job.id for job in first.jobs] + [job["id"] for job in second["jobs"]] == ids
    assert idle_api.get("/v1/jobs?limit=1000").json()["next_cursor"] is None


def test_an_idempotency_key_gives_one_job(idle_api):
    key = {"Idempotency-Key": "one job"}
    with ThreadPoolExecutor(4) as threads:
        ids = set(threads.map(lambda _: idle_api.submit(SOC, headers=key), range(4)))
    assert len(ids) == 1
    assert "Idempotency-Key" in refusal(idle_api.post_problem({"c": [1]}, key), 422)


def test_a_notification_ends_a_wait(idle_api):
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(idle_api.post_problem, SOC, wait=60, name="held")
        [job] = eventually(
            lambda: [j for j in idle_api.get("/v1/jobs").json()["jobs"] if j["name"] == "held"]
        )
        idle_api.post(f"/v1/jobs/{job['id']}/cancel")
        response = waiting.result(timeout=30)
    assert (response.status_code, response.json()["state"]) == (200, "cancelled")


def test_the_docs_page_needs_nothing_from_outside(idle_api):
    page = idle_api.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert all(asset.startswith("/") and idle_api.answers(asset) for asset in assets)
    assert "://" not in page


def test_the_openapi_document_is_whole(idle_api):
    response = idle_api.get("/openapi.json")
    document = response.json()
    named = set(re.findall(r'"#/components/schemas/([^"]+)"', response.text))
    assert named <= set(document["components"]["schemas"])
    parameters = document["paths"]["/v1/jobs"]["post"]["parameters"]
    assert {p["name"] for p in parameters} >= {"wait", "format", *SettingsSchema.model_fields}
    assert not re.search(r'"\$ref"|"object"|"array"', json.dumps([p["schema"] for p in parameters]))
