"""How long a planner's workbook takes to read, and a plan to check."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import openpyxl
from measuring import choose, target

import nwfsp
from nwfsp.checking.plans import Checker
from nwfsp.model.plan import Plan
from nwfsp.output.timetable import timetable_rows
from nwfsp.replanning import replanning


def _seconds(orders: int, products: int, by_product: bool) -> float:
    """The best of three. Five machines, times a piece, due dates, and changeovers by 20 families or by product."""
    rng, book = np.random.default_rng(0), openpyxl.Workbook(write_only=True)
    names = [f"P{number}" for number in range(products)]
    kinds = names if by_product else [f"F{number}" for number in range(20)]
    sheets = {
        "Orders": [["Order", "Product", "Quantity", "Due"]]
        + [[f"K{n}", names[n % products], *rng.integers(1, 900, 2).tolist()] for n in range(orders)],
        "Products": [["Product", "Family", *(f"M{k} (min per piece)" for k in range(5))]]
        + [[name, f"F{n % 20}", *(rng.integers(1, 90, 5) / 100).tolist()] for n, name in enumerate(names)],
        "Changeovers": [["from/to", *kinds]] + [[kind, *rng.integers(60, size=len(kinds)).tolist()] for kind in kinds],
    }
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    with tempfile.TemporaryDirectory() as folder:
        book.save(path := Path(folder, "plan.xlsx"))
        times = []
        for attempt in range(3):
            path = path.rename(path.with_stem(f"plan{attempt}"))  # a file is parsed only once under one name
            began = time.process_time()
            shop = nwfsp.load(path)
            assert "setups on all machines" in nwfsp.describe(shop) and shop.num_jobs == orders
            times.append(time.process_time() - began)
    return min(times)


def workbooks() -> None:
    whole = _seconds(5000, 500, False)
    target("5,000 orders and 500 products, changeovers by family", whole, " s", most=5)
    target("the same with a matrix of all products", _seconds(5000, 500, True), " s", most=5)
    target("ten times the rows", whole / _seconds(500, 50, False), " times as long", most=12)


def empty_rows() -> None:
    """Three jobs in a sheet whose five columns are formatted down to the millionth row."""
    book = openpyxl.Workbook()
    for row in (["job", "cut", "weld"], ["A", 3, 2], ["B", 1, 4], ["C", 2, 2]):
        book.active.append(row)
    cells = "".join(f'<c r="{column}{{0}}" s="0"/>' for column in "ABCDE")
    rows = "".join(f'<row r="{{0}}" spans="1:5">{cells}</row>'.format(row) for row in range(5, 1_000_005))
    with tempfile.TemporaryDirectory() as folder:
        book.save(plain := Path(folder, "plain.xlsx"))
        with ZipFile(plain) as old, ZipFile(path := Path(folder, "formatted.xlsx"), "w", ZIP_DEFLATED) as new:
            for name in old.namelist():
                new.writestr(name, old.read(name).replace(b"</sheetData>", f"{rows}</sheetData>".encode()))
        began = time.process_time()
        assert nwfsp.load(path).num_jobs == 3
        target("a million formatted but empty rows", time.process_time() - began, " s", most=5)


def too_many_rows() -> None:
    """The whole command, on an export of 300,000 orders."""
    rows = [["Order", "Product", "Status", "Due", "Mix (min)", "Bake (min)"]]
    rows += [[f"K{n}", f"P{n % 500}", "open", "2027-01-12 08:00", str(n % 47), str(n % 53)] for n in range(300_000)]
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Orders")
    for row in rows:
        sheet.append(row)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "orders.csv").write_text("\n".join(map(",".join, rows)))
        book.save(Path(folder, "orders.xlsx"))
        for name in ("orders.csv", "orders.xlsx"):
            began = time.perf_counter()
            command = [str(Path(sys.executable).with_name("nwfsp")), "solve", name]
            done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 2 and "limit" in done.stderr, done.stderr
            target(f"300,000 rows are refused in {name}", time.perf_counter() - began, " s", most=3)


def checking() -> None:
    """A year of 5,000 orders on five machines with shifts, setups by family, decimal times and dates."""
    rng, start = np.random.default_rng(0), "2027-01-04 06:00"
    with tempfile.TemporaryDirectory() as folder:
        jobs, setups, old = (Path(folder, name) for name in ("jobs.csv", "setups.csv", "old.csv"))
        rows = (f"K{n},F{n % 8},{','.join(map(str, rng.integers(50, 900, 5) / 20))},{50 * n}" for n in range(5000))
        jobs.write_text("\n".join(["job,family,M1,M2,M3,M4,M5,due", *rows]))
        setups.write_text("from,to,time\n" + "".join(f"F{a},F{b},{abs(a - b)}\n" for a in range(8) for b in range(8)))
        shop = nwfsp.load(jobs, setups, unit="min", start=start, shifts="Mon-Fri 06:00-14:00, 14:30-22:00")
        nwfsp.write_timetable(nwfsp.simulate(shop, range(5000)), old)
        again = replanning(shop, old, "2027-06-01 12:00")
    for what, own, present in (("a first plan", shop, None), ("a re-plan", again.shop, again.present)):
        plan = timetable_rows(own, Plan.of(nwfsp.simulate(own, range(5000))))
        began = time.process_time()
        assert not Checker(own, present).rows(plan).violations
        target(f"the checker on {what} of 5,000 orders", time.process_time() - began, " s", most=1)


if __name__ == "__main__":
    choose(__doc__, workbooks, empty_rows, too_many_rows, checking)
