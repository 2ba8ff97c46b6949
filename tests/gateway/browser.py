"""Chromium from the PATH. `make test` imports this module without Playwright."""

import contextlib
import shutil
from urllib.parse import urlsplit


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "these tests need Chromium; on Debian: apt-get install chromium"
    expect.set_options(timeout=90_000)
    with sync_playwright() as playwright:
        flags = ["--no-proxy-server"]
        with contextlib.closing(
            playwright.chromium.launch(executable_path=program, args=flags)
        ) as browser:
            yield browser


@contextlib.contextmanager
def watched_page(browser, url, width=1360, **settings):
    """Fails on a script's error, an alert, a breach of the page's policy, or a foreign request."""
    faults = []

    def on_dialog(dialog):
        if dialog.type == "alert":
            faults.append(f"alert: {dialog.message}")
        dialog.accept(dialog.default_value)

    def on_console(message):
        # A refusal by the API is logged like this too.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    def on_request(request):
        if urlsplit(request.url).netloc not in ("", urlsplit(url).netloc):
            faults.append(f"request: {request.url}")

    viewport = {"width": width, "height": 850}
    with contextlib.closing(browser.new_context(viewport=viewport, **settings)) as context:
        page = context.new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: faults.append(error.stack or str(error)))
        page.on("dialog", on_dialog)
        page.on("console", on_console)
        page.on("request", on_request)
        page.goto(url)
        try:
            yield page
        finally:
            assert not faults, faults[:3]
