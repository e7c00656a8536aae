"""Steps in the browser. Without Playwright, importing this skips the module that does."""

import pytest
from web_client import PASSWORD

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=20_000)

MARKUP = "<img src=x onerror=alert(1)>"


def log_in(page, password=PASSWORD):
    page.get_by_role("banner").get_by_role("button", name="Log in").press("Enter")
    page.keyboard.type(password)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Log out")).to_be_visible()
