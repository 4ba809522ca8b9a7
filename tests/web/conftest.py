import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.visitor import PATIENCE_MS, visiting

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
# Left alone, Chromium calls its maker's servers.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


# Not for the session: Playwright holds the thread's event loop, which other tests may need.
@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if not found:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("no browser: install chromium, or set CHROMIUM to the path of one")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=found, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def tab(browser):
    """Shared between tests, since each new one takes seconds to load plotly."""
    return browser.new_page()


@pytest.fixture
def user(tab, embedded):
    with visiting(tab, embedded.url) as visitor:
        yield visitor
