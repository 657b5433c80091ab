"""A real browser, for the tests of the dashboard and of /docs."""

import os
import shutil
from urllib.parse import urlsplit

import pytest

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_PATIENCE_MS = 60_000  # it only ends a failing test


# Not for the session: Playwright keeps an event loop running, which asyncio.run would trip over.
@pytest.fixture(scope="module")
def browser():
    path = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
    if path is None:
        pytest.skip("no browser: put chromium on PATH, or set CHROMIUM to one")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=_PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A page that must not throw, break its content policy or ask for anything beyond loopback.

    Its `addresses` are all that it asked for.
    """
    page = browser.new_page(viewport={"width": 1280, "height": 900})
    page.set_default_timeout(_PATIENCE_MS)
    page.addresses, faults = [], []

    def note(message):
        # The browser also logs each 4xx answer, and tests provoke those.
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            faults.append(message.text)

    page.on("console", note)
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", lambda request: page.addresses.append(request.url))
    yield page
    page.close()
    assert faults == []
    remote = [url for url in page.addresses if not url.startswith(("data:", "blob:"))]
    assert {urlsplit(url).hostname for url in remote} == {"127.0.0.1"}
