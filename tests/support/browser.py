"""Runs the real dashboard, and drives it in Chromium."""

import os
import re
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect, sync_playwright

from support import processes

LAPTOP = {"width": 1366, "height": 768}
_PATIENCE_MS = 90_000  # It only keeps a broken test from hanging.
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=_PATIENCE_MS)


@contextmanager
def dashboard(home, *flags, **variables):
    """Gives its process, with its `url` and the `log` of its standard error."""
    with processes.start(home, "dashboard", "--port", 0, "--no-browser", *flags, **variables) as process:
        try:
            found = re.search(r"http://[\d.]+:\d+", process.stdout.readline())
            assert found, process.stderr.read()
            process.url, process.log = found[0], []
            threading.Thread(target=process.log.extend, args=(process.stderr,), daemon=True).start()
            yield process
        finally:
            process.terminate()
            process.wait()


@contextmanager
def chromium():
    """The one that `CHROMIUM` names, else the system's, else Playwright's own."""
    with sync_playwright() as playwright:
        names = os.environ.get("CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome"
        path = next(filter(None, map(shutil.which, names)), playwright.chromium.executable_path)
        assert Path(path).exists(), "There is no Chromium. Run `make browser`, or set CHROMIUM to its path."
        with playwright.chromium.launch(executable_path=path, args=_QUIET) as browser:
            yield browser


class Tab:
    """A page of the dashboard. What it lacks is Playwright's."""

    def __init__(self, context, url):
        self.page, self._url = context.new_page(), url
        self.page.set_default_timeout(_PATIENCE_MS)

    def __getattr__(self, name):
        return getattr(self.page, name)

    def open(self, path=""):
        self.page.goto(f"{self._url}/{path}")
        expect(self.page.get_by_role("heading").first).to_be_visible()
        return self.settle()

    def settle(self):
        """Waits for the script's end, and has it be without a fault."""
        self.page.wait_for_function(
            """async () => {
                const idle = () => document.querySelector('[data-test-script-state="notRunning"]')
                    && !document.querySelector('[data-stale="true"], [data-testid="stSkeleton"]');
                return idle() && await new Promise(done => setTimeout(() => done(idle()), 150));
            }"""
        )
        assert not self.page.get_by_test_id("stException").count()
        assert not re.search("Traceback|a fault of the dashboard", self.text)
        return self

    @property
    def text(self):
        """Without the unseen joiners that keep names from becoming links."""
        return self.page.locator("body").inner_text().replace("\u2060", "")

    def query(self, name):
        return parse_qs(urlsplit(self.page.url).query).get(name, [None])[0]

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()
        return self

    def button(self, name, within=None):
        """Its icon is a word too."""
        label = self.page.get_by_text(re.compile(rf"^\s*{re.escape(name)}\b"))
        return (within or self.page).locator("button, a").filter(has=label).locator("visible=true").first

    def click(self, name, within=None):
        self.button(name, within).click()
        return self.settle()

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()
        return self.settle()

    def section(self, name):
        self.click(name, self.page.locator(".st-key-sections"))
        expect(self.page.get_by_role("heading", name=name, exact=True)).to_be_visible()
        return self.settle()

    def field(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def type(self, label, text):
        self.field(label).fill(text)
        self.field(label).blur()
        return self.settle()

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label).first
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option).first.click()
        return self.settle()

    def upload(self, files):
        """By name."""
        given = [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()]
        self.page.locator("input[type=file]").first.set_input_files(given)
        return self

    def download(self, name, within=None):
        with self.page.expect_download() as coming:
            self.button(name, within).click()
        return Path(coming.value.path()).read_bytes()

    def charts(self, count=1):
        """The traces of each, by name."""
        self.page.wait_for_function(
            "count => [...document.querySelectorAll('.js-plotly-plot')].filter(own => own._fullData).length >= count",
            arg=count,
        )
        return self.page.evaluate(
            """() => [...document.querySelectorAll('.js-plotly-plot')].map(chart => Object.fromEntries(
                chart._fullData.map(own => [own.name, {x: Array.from(own.x ?? []), y: Array.from(own.y ?? [])}])))"""
        )
