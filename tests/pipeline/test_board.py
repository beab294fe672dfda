"""The board in a real browser. What it shows is compared with its files, and those go through the command line."""

import http.client
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path
from urllib.parse import urlsplit

import openpyxl
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect

from tests.support.board import CHROMIUM, chromium, opened, served
from tests.support.driver import ROOT, cli, living, wait_for

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")]

BOARD = Path("nwfsp-board")
NASTY = "<img src=x onerror=alert(1)></script>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


def timetable(folder=BOARD, name="plan.csv"):
    return pd.read_csv(folder / name).set_index(["job", "machine"])


def assert_valid(folder=BOARD):
    cli("check", folder / "plant.toml", "--order", folder / "plan.csv")


def bakery(planner):
    planner.press("A bakery with one line")
    planner.sees("Read orders: 10 jobs")
    planner.plan()


def test_from_an_upload_to_a_changed_plan_that_survives_a_killed_board(browser):
    export = Path(shutil.copy(ROOT / "examples/orders.xlsx", "export.xlsx"))
    with served(cwd=".") as board, opened(browser, board.link) as planner:
        planner.upload("Orders, as a workbook", export)
        planner.sees("When does the plan begin?")
        planner.choose("Answer", "at a moment such as this")
        planner.press("Save the answers")
        planner.sees("Error: choose an answer first")  # the example in the question is not an answer
        planner.fill("Your value", "2026-04-13T03:00")
        planner.press("Save the answers")
        planner.sees("Ignored: 1 row whose 'Status' is cancelled")
        planner.sees("time on shape in s per piece")
        planner.tab("Plan")
        planner.choose("Second goal", "Little setup time")
        planner.plan()
        planner.sees("240 min")
        first, bars = timetable(), planner.page.evaluate("chart.data.operations")
        assert sorted(zip(bars["start"], bars["end"], strict=True)) == sorted(zip(first.start, first.end, strict=True))

        job = first.xs("bake", level=1).start.idxmin()
        start = first.start[job, "bake"]
        planner.drag(("bake", start + 10), ("bake", 800))
        planner.sees("when the machine is closed (the rule hours)")
        assert timetable().equals(first)
        planner.fill("Start", "2026-04-14T06:00")
        with planner.new_plan(is_after_error=True):
            planner.press("Move")
        moved = timetable()
        assert (moved.start_at[job, "bake"], moved.pinned[job, "bake"]) == ("2026-04-14 06:00:00", "yes")
        assert [name for name in moved.index if name[0] != job] == [name for name in first.index if name[0] != job]
        planner.sees("It has a pinned operation")
        assert_valid()
        with planner.new_plan():
            planner.drag(("bake", 1630), ("bake", 1750))
        assert timetable().start[job, "bake"] == pytest.approx(1740, abs=10)
        with planner.new_plan():
            planner.press("Undo")
        assert timetable().equals(moved)
        helpers = psutil.Process(board.pid).children()
        planner.page.close()
        board.kill()
        wait_for(lambda: not living(helpers), 30)
    with served(BOARD, cwd=".") as board, opened(browser, board.link) as planner:
        planner.sees("late orders")
        planner.plan()
        assert timetable().start[job, "bake"] == moved.start[job, "bake"]
        for button in ("Undo", "Undo", "Redo"):
            with planner.new_plan():
                planner.press(button)
        assert timetable().equals(moved)
        planner.page.get_by_role("gridcell", name=job).click()
        planner.page.get_by_role("cell", name="bake (pinned)").click()
        with planner.new_plan():
            planner.press("Unpin")
        assert timetable().equals(moved.drop(columns="pinned"))
    assert export.read_bytes() == (ROOT / "examples/orders.xlsx").read_bytes()


@pytest.mark.slow
def test_a_replan_with_a_newer_export_a_breakdown_and_a_rush_order(browser):
    with served(cwd=".") as board, opened(browser, board.link) as planner:
        bakery(planner)
        old = timetable()
        planner.tab("Re-plan")
        planner.upload("The newer export", ROOT / "examples/orders-rush.xlsx")
        planner.sees("Take the export orders-rush.xlsx")
        planner.choose("Machine", "bake")
        planner.fill("From", "2026-04-13T05:30")
        planner.fill("To", "2026-04-13T06:30")
        planner.press("Add these hours")
        planner.sees("Stop for bake, from 2026-04-13 05:30:00")
        planner.choose("Like the order", "A102")
        planner.fill("Order", "Urgent")
        planner.fill("Quantity", "60")
        planner.press("Add this order")
        planner.sees("Rush order Urgent")
        planner.tab("Plan")
        planner.sees("The plan does not fit the data any more")
        expect(planner.page.locator("canvas")).to_be_hidden()
        planner.tab("Re-plan")
        planner.fill("The present time", "2026-04-13T05:30")
        planner.press("Plan again")
        done, hold = planner.page.get_by_text("Re-plan from 2026"), planner.page.get_by_role("button", name="It waits")
        planner.sees("has started, and cannot go on as planned")
        while not (BOARD / "plant.toml").read_text().count("\nnow = "):
            if hold.count() and not done.count():
                hold.first.click()
            planner.page.wait_for_timeout(600)
        planner.sees("started or frozen")
        new = timetable()
        baking = new.xs("bake", level=1)
        assert not baking.start.between(150, 209).any() and {"Rush", "Urgent"} < set(baking.index)
        assert new.start[old.index[old.start < 150]].equals(old.start[old.start < 150])
        assert (new.end - new.start)["Urgent"].tolist() == [20, 12, 60, 9]  # half of A102, apart from the batches
        assert_valid()
        with planner.new_plan():
            planner.drag(("bake", baking.start["Urgent"] + 20), ("bake", 1800))
        assert timetable().start[old.index[old.start < 150]].equals(old.start[old.start < 150])
        assert_valid()


@pytest.mark.slow
def test_scenarios_and_handouts_of_a_general_shop_and_turns_with_the_command_line(browser):
    with served(cwd=".") as board, opened(browser, board.link) as planner:
        planner.press("A bakery with three ovens and staff")
        planner.sees("Read three_ovens")
        planner.plan()
        first = timetable()
        planner.tab("Compare")
        planner.fill("Name", "No tunnel")
        planner.choose("Machine", "Tunnel oven")
        planner.fill("From", "2027-01-11T00:00")
        planner.fill("To", "2027-01-13T00:00")
        planner.press("Plan with these hours")
        planner.sees("On other machines")
        assert (
            timetable().equals(first)
            and "Tunnel oven" not in timetable(name="scenario-No tunnel.csv").reset_index().machine.values
        )
        for line in cli("compare", BOARD / "plan.csv", BOARD / "scenario-No tunnel.csv").stdout.splitlines()[8:]:
            planner.sees(line)
        with planner.page.expect_popup() as popup:
            planner.page.get_by_text("Show its chart").click()
        expect(popup.value.locator("[data-drawn='11']")).to_be_visible()

        planner.tab("Plan")
        row = first.xs("Deck oven", level=1).iloc[0]
        with planner.new_plan():
            planner.drag(("Deck oven", row.start + 9), ("Rack oven", row.start + 9))
        assert timetable().start[row.name, "Rack oven"] == row.start
        assert_valid()
        book = planner.hand_out("Workbook", "out.xlsx")
        assert {"Schedule", "Summary", "Rack oven"} < set(openpyxl.load_workbook(book).sheetnames)
        assert "no operation has changed" in cli("compare", BOARD / "plan.csv", book).stdout
        assert Path(planner.hand_out("PDF", "out.pdf")).read_bytes().startswith(b"%PDF")
        planner.hand_out("Interactive chart", "out.html")

        with planner.new_plan():
            cli("solve", BOARD / "plant.toml", "--objective", "setup", "--schedule", BOARD / "plan.csv")
        planner.sees("Changed outside the board")
        broken = timetable()
        broken.assign(end_at=broken.end_at.where(broken.start > 0, "2027-01-11 09:00:00")).to_csv(BOARD / "plan.csv")
        planner.sees("but the table says")
        expect(planner.page.get_by_role("button", name="Hand out")).to_be_disabled()
        planner.tab("Compare")
        planner.press("Undo")
        planner.press("Use this plan")
        planner.sees("Use the scenario No tunnel")
        assert timetable().equals(timetable(name="scenario-No tunnel.csv"))
    with opened(browser, Path("out.html").resolve().as_uri()) as reader:
        reader.page.get_by_placeholder("Find an order").fill(row.name)
        reader.sees("Rack oven (pinned)")


def begin_a_long_search(planner):
    planner.fill("Seconds", "900")
    planner.press("Make the plan")
    planner.sees("The best value of the first goal so far")


def long_book(orders=150):
    rows = (
        f"J{job},{5 + job * 7 % 31},{9 + job * 11 % 43},{4 + job * 13 % 23},{job * 37 % 900}" for job in range(orders)
    )
    Path("book.csv").write_text("\n".join(["order,mix (min),bake (min),pack (min),due (min)", *rows]))
    return Path("book.csv")


@pytest.mark.slow
def test_a_long_search_shows_its_best_value_outlives_a_reload_and_keeps_its_plan_when_stopped(browser):
    with served(long_book(), cwd=".") as board, opened(browser, board.link) as planner:
        begin_a_long_search(planner)
        planner.page.reload()
        planner.sees("The best value of the first goal so far")
        shown = float(planner.page.get_by_text("The best value").inner_text().rpartition(" ")[2].replace(",", ""))
        with planner.new_plan():
            planner.press("Stop, and keep the best plan")
        plan = timetable(Path("book-board")).xs("pack", level=1)
        assert 0.8 * shown < plan.lateness.clip(0).sum() <= shown

        planner.page.get_by_role("columnheader", name="Late by").click()
        expect(planner.page.locator("[row-index='0'] [col-id=late]")).to_have_text(f"{max(0, plan.lateness.min()):g}")
        planner.page.get_by_placeholder("Search the orders").fill("j149")
        expect(planner.page.locator(".ag-row")).to_have_count(1)
        before = planner.page.evaluate("({ ...chart.view })")
        planner.page.mouse.move(*planner.spot("bake", 300))
        planner.page.mouse.wheel(0, 300)
        planner.press("Zoom in")
        planner.page.wait_for_function(
            f"chart.view.from > {before['from']} && chart.view.scale > {1.9 * before['scale']}"
        )


@pytest.mark.slow
def test_a_board_that_is_ended_during_a_search_leaves_no_process(browser):
    with served(long_book(), cwd=".") as board, opened(browser, board.link) as planner:
        begin_a_long_search(planner)
        helpers = psutil.Process(board.pid).children(recursive=True)
    assert helpers and not living(helpers) and board.returncode == 0


def test_names_stay_text_on_the_board_and_in_the_file_of_the_chart(browser):
    Path("odd.csv").write_text(f"order,<b>mix</b> (min),bake (min),due (min)\n{NASTY},5,9,3\n{{{{ 7*7 }}}},4,4,50\n")
    cli("solve", "odd.csv", "--gantt", "odd.html")
    with opened(browser, Path("odd.html").resolve().as_uri()) as reader:
        expect(reader.page.locator("[data-drawn]")).to_be_visible()
        reader.page.mouse.click(*reader.spot("bake", 10))
        reader.sees(NASTY)
        reader.sees("It cannot be on time even alone")
    with served("odd.csv", cwd=".") as board, opened(browser, board.link) as planner:
        planner.plan()
        planner.page.get_by_role("gridcell", name=NASTY).click()
        planner.sees(f"{NASTY} on <b>mix</b>")
        planner.sees("{{ 7*7 }}")
        planner.tab("Data")
        planner.sees("<b>mix</b> (min)")
        assert not planner.page.locator("img[src=x], b").count()
        planner.upload("Orders, as a workbook", ROOT / "examples/plant.toml")
        planner.sees("a plant file names other files, so it cannot be uploaded")


def test_only_the_link_opens_the_board_and_only_from_its_own_pages():
    with served(cwd=".") as board:
        link = urlsplit(board.link)

        def status(path, method="GET", **headers):
            connection = http.client.HTTPConnection(link.netloc, timeout=30)
            connection.request(method, path, headers={name.replace("_", "-"): text for name, text in headers.items()})
            return connection.getresponse().status

        socket = "_nicegui_ws/socket.io/?EIO=4&transport=websocket"
        upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec_WebSocket_Version": "13"}
        upgrade["Sec_WebSocket_Key"] = "AAAAAAAAAAAAAAAAAAAAAA=="
        for path, headers, usual in (
            ("", {}, 200),
            ("chart.json", {}, 200),
            ("favicon.ico", {}, 200),
            (socket, upgrade, 101),
        ):
            assert status(link.path + path, **headers, Origin=f"http://{link.netloc}") == usual
            assert status(f"/{path}", **headers) == status(f"{link.path[:-2]}/{path}", **headers) == 403
            assert status(link.path + path, **headers, Host=f"board.example:{link.port}") == 403
            assert status(link.path + path, **headers, Origin=f"http://127.0.0.1:{link.port + 1}") == 403
        assert status(link.path, "POST", Content_Length=str(10**10)) == 413
        assert status(f"{link.path}scenario?name=../plan") == 404
        listening = [own.laddr.ip for own in psutil.Process(board.pid).net_connections() if own.status == "LISTEN"]
        assert listening == ["127.0.0.1"]
        assert "another board is running" in cli("board", "--no-browser", status=2).stderr
        assert "choose another with --port" in cli("board", "other", "--port", link.port, status=2).stderr


@pytest.mark.slow
def test_the_board_runs_from_a_wheel(browser):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", os.getcwd()], cwd=ROOT, check=True)
    zipfile.ZipFile(next(Path().glob("*.whl"))).extractall("site")
    Path("site/nwfsp_examples/orders.xlsx").write_bytes((ROOT / "examples/orders-rush.xlsx").read_bytes())
    command, env = (sys.executable, "-m", "pipeline.cli"), {"PYTHONPATH": str(Path("site").resolve())}
    with served(cwd=".", command=command, env=env) as board, opened(browser, board.link) as planner:
        planner.press("A bakery with one line")
        planner.sees("Read orders: 11 jobs")  # so it is the wheel's example
        planner.plan()
    assert json.loads(cli("check", BOARD / "plant.toml", "--order", BOARD / "plan.csv", "--json").stdout)["valid"]
