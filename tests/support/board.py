"""Start the real board, and use it in a real browser."""

import os
import shutil
import signal
import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.support.driver import NWFSP

CHROMIUM = shutil.which("chromium")
LAPTOP = {"width": 1366, "height": 768}
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_NO_NAMES = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
PATIENCE_MS = 180_000  # the solver may have to be compiled


@contextmanager
def served(*arguments, cwd, command=(NWFSP,), env=None):
    """Yield the process, which has the ``link``."""
    words = [*command, "board", *map(str, arguments), "--no-browser"]
    env = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"} | (env or {})
    with subprocess.Popen(
        words, cwd=cwd, env=env, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            process.link = process.stdout.readline().strip()
            assert process.link.startswith("http://127.0.0.1:"), process.stderr.read()
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            said = process.communicate(timeout=30)[1]
    assert "Traceback" not in said, said


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        expect.set_options(timeout=PATIENCE_MS)
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=[*_QUIET, _NO_NAMES])


@contextmanager
def opened(browser, link):
    """Yield a page. It must have no error in its scripts, and ask for nothing outside the link."""
    with browser.new_context(viewport=LAPTOP) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on(
            "request", lambda request: request.url.startswith((link, "data:", "blob:")) or faults.append(request.url)
        )
        page.goto(link)
        try:
            yield Planner(page)
        finally:
            assert not faults


class Planner:
    """What a user does on a page."""

    def __init__(self, page):
        self.page = page

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def tab(self, name):
        self.page.get_by_role("tab", name=name, exact=True).click()
        expect(self.page.get_by_role("tabpanel", name=name, exact=True)).to_be_visible()

    def field(self, label):
        return self.page.get_by_label(label, exact=True).filter(visible=True).first

    def fill(self, label, value):
        self.field(label).fill(value)

    def choose(self, label, option, nth=0):
        labels = self.page.get_by_text(label, exact=True)
        self.page.locator(".q-select", has=labels).filter(visible=True).nth(nth).click()
        self.page.get_by_role("option", name=option).first.click()
        expect(self.page.get_by_role("option")).to_have_count(0)

    def upload(self, label, path):
        self.page.locator(".q-uploader", has_text=label).locator("input[type=file]").set_input_files(path)

    @contextmanager
    def new_plan(self, is_after_error=False):
        """Wait until the chart has another version than before."""
        self.page.wait_for_function("window.chart?.data || !document.querySelector('.board-figure')")
        before = self.page.evaluate("window.chart?.data.version ?? -1")
        yield
        if is_after_error:
            expect(self.page.get_by_role("alert")).to_have_count(0)
        is_new = f"(window.chart?.data.version ?? -1) !== {before} && !chart.isStale && chart.view"
        self.page.wait_for_function(f"{is_new} || document.querySelector('[role=alert]')", timeout=PATIENCE_MS)
        assert not self.page.get_by_role("alert").all_inner_texts()

    def plan(self, seconds="1"):
        self.tab("Plan")
        self.fill("Seconds", seconds)
        with self.new_plan():
            self.press("Make the plan")

    def spot(self, machine, time):
        """Return where the chart has a machine at a time."""
        self.page.wait_for_function("chart.canvas.clientWidth && chart.drawing.view && !chart.isStale")
        self.page.wait_for_timeout(100)  # a message above the chart may have just changed its height
        return self.page.evaluate(
            """([machine, time]) => {
                const corner = chart.canvas.getBoundingClientRect();
                const row = chart.data.rows.findIndex((row) => row.label === machine);
                return [corner.x + chart.drawing.x(time), corner.y + chart.drawing.y(row + 0.5)];
            }""",
            [machine, float(time)],
        )

    def drag(self, source, target):
        self.page.mouse.move(*self.spot(*source))
        self.page.mouse.down()
        self.page.mouse.move(*self.spot(*target), steps=4)
        self.page.mouse.up()

    def hand_out(self, item, path):
        self.press("Hand out")
        with self.page.expect_download(timeout=PATIENCE_MS) as download:
            self.page.get_by_role("menu").get_by_text(item).click()
        download.value.save_as(path)
        return path
