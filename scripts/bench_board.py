"""The board with a plan of 2,000 orders: how soon it appears, how it scrolls, a move by hand, and its PDF file.

It needs the extra dev, and Chromium.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import NWFSP, ROOT, SEED, choose, target

sys.path.append(str(ROOT))
from tests.support.board import chromium, opened, served

ORDERS = 2000
_SCROLL = """async () => {
    const times = [], event = () => new WheelEvent("wheel", { deltaX: 12, cancelable: true });
    while (times.length < 240) {
        chart.canvas.dispatchEvent(event());
        times.push(await new Promise(requestAnimationFrame));
    }
    return times;
}"""


def _planned(folder: Path) -> Path:
    """Plan orders of six products on five machines with two shifts, and return the board's folder."""
    rng, rows = np.random.default_rng(SEED), ["order,product,a (min),b (min),c (min),d (min),e (min),due (min)"]
    for order in range(ORDERS):
        cells = [*rng.integers(5, 60, 5), rng.integers(100 * ORDERS)]
        rows.append(f"A{10_000 + order},P{rng.integers(6)},{','.join(map(str, cells))}")
    (folder / "orders.csv").write_text("\n".join(rows))
    setups = (f"P{one},P{other},{rng.integers(5, 30)}" for one in range(6) for other in range(6) if one != other)
    (folder / "setups.csv").write_text("\n".join(["from,to,time (min)", *setups]))
    keys = 'file = "orders.csv"\nsetups = "setups.csv"\nstart = "2027-01-04 06:00"\nshifts = "Mon-Fri 06:00-22:00"\n'
    (folder / "plant.toml").write_text(keys + "time_limit = 2\n")
    with served("plant.toml", cwd=folder):
        board = folder / "plant-board"
    subprocess.run(
        [*NWFSP, "solve", "plant.toml", "--schedule", "plan.csv"], cwd=board, check=True, capture_output=True
    )
    return board


def page() -> None:
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder, began = _planned(Path(name)), time.perf_counter()
        with served(folder, cwd=name) as board:
            print(f"the command prints its link after {time.perf_counter() - began:.1f} s")
            began = time.perf_counter()
            with opened(browser, board.link) as planner:
                planner.page.locator(f"[data-drawn='{ORDERS}']").wait_for()
                planner.page.locator(".ag-row").first.wait_for()
                target("from opening the link to the chart and the table", time.perf_counter() - began, " s", most=3)
                for view in ("as it opens", "the whole plan"):
                    frames = np.diff(planner.page.evaluate(_SCROLL))
                    target(f"the 95th percentile of a frame, {view}", np.percentile(frames, 95), " ms", most=34)
                    planner.press("Whole plan")
                planner.page.locator(".ag-row").nth(3).click()
                planner.fill("Start", "2027-01-06T09:00")
                began = time.perf_counter()
                with planner.new_plan():
                    planner.press("Move")
                print(f"a move with its repair takes {time.perf_counter() - began:.1f} s")
                began = time.perf_counter()
                with planner.new_plan():
                    planner.press("Undo")
                target("from a changed file to its checked chart", time.perf_counter() - began, " s", most=3)


def pdf() -> None:
    with (
        tempfile.TemporaryDirectory() as name,
        chromium() as browser,
        served(_planned(Path(name)), cwd=name) as board,
        opened(browser, board.link) as planner,
    ):
        planner.page.locator("[data-drawn]").wait_for()
        began = time.perf_counter()
        file = planner.hand_out("PDF", Path(name, "plan.pdf"))
        pages = file.read_bytes().count(b"/Type /Page ")
        target(f"from the button to a PDF file of {pages} pages", time.perf_counter() - began, " s", most=10)


if __name__ == "__main__":
    choose(__doc__, page, pdf)
