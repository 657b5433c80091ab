"""/docs in a browser. The `page` fixture checks that no request leaves loopback."""

import json

from playwright.sync_api import expect

from tests.stacks import EXAMPLES

CLAIMS = ("optimal", "infeasible", "unbounded")


def try_out(page, service, operation):
    page.goto(f"{service.url}/docs")
    block = page.locator(f".opblock[id$='-{operation}']")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    return block


def execute(page, block):
    with page.expect_response(lambda response: response.request.method == "POST") as answer:
        block.get_by_role("button", name="Execute").click()
    assert answer.value.status == 200, answer.value.text()
    return answer.value.request.post_data_json, answer.value.json()


def test_every_example_runs_from_try_it_out(page, service):
    block = try_out(page, service, "submit_job")
    block.get_by_placeholder("wait").fill("60")
    files = sorted(EXAMPLES.glob("*.json"))
    menu = block.locator(".examples-select select").first
    expect(menu.locator("option")).to_have_count(len(files))
    for file in files:
        menu.select_option(file.stem)
        sent, job = execute(page, block)
        assert sent == json.loads(file.read_bytes())
        assert job["result"]["status"] in CLAIMS, file.name
        expect(block.locator(".live-responses-table")).to_contain_text(job["id"])


def test_the_example_certificate_is_valid(page, service):
    _, verdict = execute(page, try_out(page, service, "verify"))
    assert verdict["valid"]
