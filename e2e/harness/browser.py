"""A dashboard's server, and the system's Chromium to look at it with."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Browser, Page, expect, sync_playwright

# The limit is for a test that is broken, not for one that is slow.
PATIENCE_MS = 60_000


@contextmanager
def chromium() -> Iterator[Browser]:
    path = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert path, "the dashboard's tests need Chromium on the PATH"
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-pings"]
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=[*quiet, "--disable-gpu"])
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def dashboard(binary: Path, *runs: Path) -> Iterator[str]:
    """Serves the runs on a free port, and gives the page's address."""
    command = [str(word) for word in (binary, "dashboard", *runs, "--listen", "127.0.0.1:0")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            line = server.stdout.readline()
            assert line.startswith("Serving on http://127.0.0.1:"), f"{command} printed {line!r}"
            yield line.split()[-1]
        finally:
            server.kill()


@contextmanager
def visit(browser: Browser, address: str) -> Iterator[Page]:
    """Opens a page, and fails at the end if it logged an error or asked anything of another origin."""
    faults: list[str] = []
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        context.set_default_timeout(PATIENCE_MS)
        page = context.new_page()
        page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda sent: None if sent.url.startswith((address, "data:")) else faults.append(sent.url))
        page.goto(address)
        try:
            yield page
        finally:
            # Also after a failure, which a fault here often explains.
            assert not faults, faults
