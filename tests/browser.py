"""A real Chromium, for the tests of pages."""

import shutil
from contextlib import closing, contextmanager

import pytest

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=60_000)
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")


@contextmanager
def new_tab():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with playwright.sync_playwright() as driver, closing(driver.chromium.launch(executable_path=CHROMIUM)) as browser:
        yield browser.new_context(ignore_https_errors=True).new_page()
