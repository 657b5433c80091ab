"""The dashboard's routes, without a browser."""

import gzip
import re

from tests.stacks import EXAMPLES, ROOT

FOLDER = ROOT / "service" / "dashboard"


def test_the_page_allows_only_its_own_files(idle_api):
    page = idle_api.get("/")
    assert page.headers["content-type"] == "text/html; charset=utf-8"
    policy = dict(
        rule.split(" ", 1) for rule in page.headers["content-security-policy"].split("; ")
    )
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert set(policy.values()) == {"'none'", "'self'", "'script'"}
    # Relative addresses also hold behind a proxy that adds a prefix.
    addresses = re.findall(r'(?:src|href)="([^"#]+)"', page.text)
    assert len(addresses) > 5
    assert all(address[0] != "/" and idle_api.answers(address) for address in addresses)


def test_every_file_is_served_and_revalidated(idle_api):
    files = [file for file in FOLDER.rglob("[!.]*.*") if file.name != "index.html"]
    assert FOLDER / "vendor" / "uPlot.LICENSE.txt" in files
    for file in files:
        address = f"/dashboard/{file.relative_to(FOLDER).as_posix()}"
        response = idle_api.get(address)
        assert response.content == file.read_bytes()
        unchanged = {"If-None-Match": response.headers["etag"]}
        assert idle_api.get(address, headers=unchanged).status_code == 304
    assert idle_api.get("/dashboard/main.js", headers={"If-None-Match": '"old"'}).status_code == 200
    for name in ("missing.js", "lib", "..%2Fapp.py"):
        assert idle_api.get(f"/dashboard/{name}").status_code == 404


def test_every_example_problem_is_offered(idle_api):
    offered = {e["file"]: e["text"] for e in idle_api.get("/dashboard/examples.json").json()}
    files = [f for f in EXAMPLES.glob("[!.]*.*") if f.suffix not in (".md", ".py", ".ipynb")]
    assert offered == {file.name: file.read_text(encoding="utf-8") for file in files}


def test_shape_counts_variables_and_stores_nothing(idle_api):
    before = idle_api.get("/v1/jobs").json()
    packed = {"file": ("diet.mps.gz", gzip.compress((EXAMPLES / "diet.mps").read_bytes()))}
    assert idle_api.post("/dashboard/shape", files=packed).json() == {"variables": 2}
    assert idle_api.post("/dashboard/shape", json={"c": [1, 2, 3]}).json() == {"variables": 3}
    assert idle_api.post("/dashboard/shape", content=b"{").status_code == 422
    assert idle_api.get("/v1/jobs").json() == before
