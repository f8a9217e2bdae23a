import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    """One window, because a new one costs Chromium a second more than a new tab does."""
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        stop = pytest.fail if "CI" in os.environ else pytest.skip
        stop(f"the browser tests need one of {', '.join(names)} on the PATH")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        window = playwright.chromium.launch(executable_path=path, args=flags).new_context()
        window.new_page()  # It would close with its last tab.
        yield window


@pytest.fixture
def open_page(browser):
    """Open a file. Afterwards, it must have asked for and logged nothing."""
    tab, opened, events = browser.new_page(), [], []
    tab.on("request", lambda request: events.append(request.url))
    for kind in ("console", "pageerror", "dialog"):
        tab.on(kind, lambda event: events.append(str(event)))

    def open_file(path):
        opened.append(path.as_uri())
        tab.goto(path.as_uri())
        return tab

    yield open_file
    tab.close()
    assert events == opened
