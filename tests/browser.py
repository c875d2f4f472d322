"""A real server and a real Chromium, for the tests and the benchmark."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import pytest
from playwright.sync_api import Error, expect, sync_playwright

PATIENCE = 120  # seconds; only a failing test waits this long
expect.set_options(timeout=PATIENCE * 1000)

# Calls visit(element) for every element of the page, shadow trees included.
WALK = """const walk = (root, visit) => { for (const element of root.querySelectorAll("*")) {
    visit(element); if (element.shadowRoot) walk(element.shadowRoot, visit) } }"""
IS_SETTLED = f"""() => {{ {WALK}
    let busy = !!document.getElementById("starting") || !window.Bokeh?.documents?.[0]?.is_idle
    const stale = document.documentElement.dataset.theme === "dark" ? "mui-light" : "mui-dark"
    walk(document, (element) => {{
        busy ||= (element.ariaBusy === "true" || element.classList.contains(stale)) && element.checkVisibility()
    }})
    if (busy) window.calmSince = null
    return !busy && performance.now() - (window.calmSince ??= performance.now()) > 250
}}"""


@dataclass
class Server:
    url: str
    log_file: Path
    pid: int

    @property
    def log(self):
        return self.log_file.read_text()

    def address(self, **query):
        return f"{self.url}?{urlencode(query)}"


@contextmanager
def serve(folders=(), *flags, command=None, cwd=None):
    """Run `pimcdash serve`, or another command that prints its URL, on a free port of the loopback interface."""
    command = command or [sys.executable, "-m", "pimcdash", "serve", *map(str, folders), "--port", "0", *flags]
    with tempfile.TemporaryDirectory() as scratch:
        log_file = Path(scratch) / "server.log"
        with log_file.open("w") as log:
            process = subprocess.Popen(command, stdout=log, stderr=subprocess.STDOUT, cwd=cwd or scratch)
        try:
            deadline = time.monotonic() + PATIENCE
            while not (found := re.search(r"http://\S+", log_file.read_text())):
                assert process.poll() is None and time.monotonic() < deadline, log_file.read_text()
                time.sleep(0.1)
            yield Server(found[0], log_file, process.pid)
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()


def chromium_path():
    names = (os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def launch_chromium():
    """The system's Chromium, or else Playwright's own."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=["--disable-gpu"])
        try:
            yield browser
        finally:
            browser.close()


def chromium_or_skip():
    """For a fixture. In continuous integration a missing browser is a failure."""
    with ExitStack() as stack:
        try:
            browser = stack.enter_context(launch_chromium())
        except Error:
            if os.environ.get("CI"):
                raise
            pytest.skip("NO BROWSER: install chromium, or run `.venv/bin/playwright install chromium`")
        yield browser


@contextmanager
def visit(browser, server, width=1280, height=720, script="", touch=False, **query):
    """A settled page. On leaving, neither it nor the server may have reported a fault meanwhile."""
    page = browser.new_page(viewport={"width": width, "height": height}, has_touch=touch, is_mobile=touch)
    logged = len(server.log)
    page.set_default_timeout(PATIENCE * 1000)
    page.add_init_script(script or ";")
    faults = watch(page, server.url)
    try:
        page.goto(server.address(**query))
        settle(page)
        yield page
        faults += server_faults(server.log[logged:])
        assert not faults, "\n".join(faults)
    finally:
        page.close()


def watch(page, url):
    """A list that gathers the page's console errors, dialogs, failed requests and requests to other servers."""
    faults = []

    def check_request(request):
        parts = urlsplit(request.url)
        if parts.scheme not in ("data", "blob") and parts.netloc != urlsplit(url).netloc:
            faults.append(f"outside request: {request.url}")

    def check_console(message):
        if message.type == "error" or "nonexistent field" in message.text:  # of that, Bokeh only warns
            faults.append(f"console: {message.text}")

    page.on("console", check_console)
    page.on("pageerror", lambda error: faults.append(f"page: {error.stack or error}"))
    page.on("dialog", lambda dialog: (faults.append(f"dialog: {dialog.message}"), dialog.dismiss()))
    page.on("request", check_request)
    return faults


def server_faults(log):
    return [log] if re.search(r"Traceback|ERROR|Warning", log) else []


def settle(page):
    """Wait until no card in view is still being worked out or drawn, and every widget has the page's theme."""
    page.evaluate("window.calmSince = null")
    page.wait_for_function(IS_SETTLED, polling=60, timeout=PATIENCE * 1000)
    # A widget takes its colours in a second pass, which waits among the browser's tasks.
    page.evaluate("new Promise((resume) => requestIdleCallback(() => resume(), {timeout: 10000}))")


def focused(page):
    """The element that has the keyboard's focus, however deep in shadow trees."""
    return page.evaluate_handle(
        """() => { let element = document.activeElement
        while (element.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
        return element }"""
    ).as_element()


def open_tab(page, title):
    page.get_by_role("tab", name=title, exact=True).first.click()
    settle(page)


def show_run(page, name, label=None):
    choose(page, "Run", label or name)
    page.wait_for_function("(name) => new URL(location).searchParams.get('run') === name", arg=name)
    settle(page)


def slide(page, xi):
    page.get_by_role("slider", name="ξ", exact=True).first.fill(f"{xi:g}")


def choose(page, label, option):
    """Pick an option of the visible Material selector with this label."""
    named = page.locator("label", has_text=re.compile(f"^{re.escape(label)}"))
    page.locator(".MuiFormControl-root:visible", has=named).first.locator("[role=combobox]").click()
    page.locator(".MuiMenuItem-root", has_text=re.compile(f"^{re.escape(option)}$")).first.click()
    page.locator(".MuiMenuItem-root").first.wait_for(state="detached")


def card(page, title):
    return page.locator(".card[aria-busy]:visible", has=page.locator(".top h3", has_text=title)).first


def drawn(card_locator):
    """What a card's plot holds in the browser: the ranges of its axes, and the columns of each named series."""
    return card_locator.locator(".frame").evaluate(
        """(frame) => {
        const {model} = frame.plotView
        const columns = ({data}) => Object.fromEntries(
            (data instanceof Map ? [...data] : Object.entries(data)).map(([name, values]) => [name, [...values]]))
        return {
            x: [model.x_range.start, model.x_range.end], y: [model.y_range.start, model.y_range.end],
            labels: [model.below[0].axis_label, model.left[0].axis_label],
            series: Object.fromEntries(model.renderers.map((one) => [one.name, columns(one.data_source)])),
        }
    }"""
    )
