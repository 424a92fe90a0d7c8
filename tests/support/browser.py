"""Runs the real dashboard, and drives it in Chromium."""

import os
import re
import shutil
import threading
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from support import processes

LAPTOP = {"width": 1366, "height": 768}
_PATIENCE_MS = int(os.environ.get("PATIENCE_SECONDS", 90)) * 1000  # It only keeps a broken test from hanging.
_QUIET = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
_DRAWN = """() => document.querySelector('[data-test-script-state="notRunning"]')
    && !document.querySelector('[data-stale="true"], [data-testid*="Skeleton"]')"""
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
        self._asked, self._at_work, self.usage_statistics = 0, False, None
        self.page.on("websocket", self._listen)

    def __getattr__(self, name):
        return getattr(self.page, name)

    def _listen(self, socket):
        def sent(frame):
            message = BackMsg.FromString(frame)
            if message.HasField("rerun_script") and not message.rerun_script.is_auto_rerun:
                self._asked, self._at_work = self._asked + 1, True

        def received(frame):
            message = ForwardMsg.FromString(frame)
            if message.HasField("new_session"):
                self.usage_statistics = message.new_session.config.gather_usage_stats
            if message.HasField("script_finished") and message.script_finished == ForwardMsg.FINISHED_SUCCESSFULLY:
                self._at_work = False

        socket.on("framesent", sent)
        socket.on("framereceived", received)

    @contextmanager
    def rerunning(self):
        """Waits until what is done within has run the script to its end."""
        asked, deadline = self._asked, time.monotonic() + _PATIENCE_MS / 1000
        yield
        while self._asked == asked or self._at_work:
            assert time.monotonic() < deadline, self.text
            self.page.wait_for_timeout(20)
        self.page.wait_for_function(_DRAWN)
        self.check()

    def check(self):
        assert not re.search("Traceback|a fault of the dashboard|encountered an error", self.text), self.text

    def open(self, path=""):
        with self.rerunning():
            self.page.goto(f"{self._url}/{path}")
        return self

    def reload(self):
        with self.rerunning():
            self.page.reload()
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
        with self.rerunning():
            self.button(name, within).click()
        return self

    def tab(self, name):
        with self.rerunning():
            self.page.get_by_role("tab", name=name).click()
        return self

    def section(self, name):
        self.click(name, self.page.locator(".st-key-sections"))
        expect(self.page.get_by_role("heading", name=name, exact=True)).to_be_visible()
        return self

    def field(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def type(self, label, text):
        self.field(label).fill(text)
        with self.rerunning():
            self.field(label).blur()
        return self

    def choose(self, label, option, nth=0):
        box = (
            self.page.get_by_role("combobox", name=re.compile(rf"\b{label}")).nth(nth).element_handle()
        )  # An open list hides the others.
        box.click()
        box.fill(option)
        with self.rerunning():
            self.page.get_by_role("option", name=option).first.click()
        box.evaluate("box => box.blur()")
        return self

    def slide(self, label, key):
        with self.rerunning():
            self.page.get_by_role("slider", name=label).press(key)
        return self

    def _plot_area(self):
        self.charts()
        area = self.page.locator(".js-plotly-plot .nsewdrag").first
        area.scroll_into_view_if_needed()
        return area.bounding_box()

    def point_at(self, x, y):
        """On the first chart, at these values of its axes. Gives the place on the page."""
        box = self._plot_area()
        right, down = self.page.locator(".js-plotly-plot").first.evaluate(
            "(chart, [x, y]) => [chart._fullLayout.xaxis.d2p(x), chart._fullLayout.yaxis.d2p(y)]", [x, y]
        )
        self.page.mouse.move(box["x"] + right, box["y"] + down)
        expect(self.page.locator(".hovertext").first).to_be_visible()
        return box["x"] + right, box["y"] + down

    def click_point(self, x, y):
        place = self.point_at(x, y)
        with self.rerunning():
            self.page.mouse.click(*place)
        return self

    def drag(self, start, end):
        """Across the first chart, between these shares of its width."""
        box, mouse = self._plot_area(), self.page.mouse
        mouse.move(box["x"] + start * box["width"], box["y"] + 30)
        mouse.down()
        mouse.move(box["x"] + end * box["width"], box["y"] + 30, steps=4)
        with self.rerunning():
            mouse.up()
        return self

    def upload(self, files):
        """By name."""
        given = [{"name": name, "mimeType": "text/plain", "buffer": content} for name, content in files.items()]
        with self.rerunning():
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
