"""Several lines in a planner's files: reading them, orders, timetables and re-planning."""

import csv
import json
import warnings

import numpy as np
import pytest
from openpyxl import Workbook

import nwfsp
from nwfsp import write_timetable
from nwfsp.formats.plans.line_orders import read_line_orders
from nwfsp.output import changes
from nwfsp.output.export import write_ruiz
from nwfsp.replanning import replanning
from tests.support.driver import cli
from tests.support.plant_oracle import Given

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
TIMES = ["A,30,12", "B,14,25", "C,22,21", "D,9,17"]


def table(folder, heading, cells, **options):
    rows = [f"{times},{cell}" for times, cell in zip(TIMES, cells, strict=False)]
    (folder / "jobs.csv").write_text("\n".join([f"order,mix,bake,{heading}", *rows]))
    return nwfsp.load(folder / "jobs.csv", **options)


def marks(shop):
    return ["".join(map(str, row)) for row in shop.eligible.astype(int).tolist()]


@pytest.mark.parametrize(
    ("heading", "cells", "options", "names", "expected"),
    [
        ("Lines", ["L1", '"L1, L2"', "", "l2 only"], {}, "L1 L2", "10 11 11 01"),
        ("Eligible lines", ["1-3", "1 3", "all", "Line 2 or line 3"], {}, "1 2 3", "111 101 111 011"),
        ("Linie", ["Nord", "Süd", "Nord/Süd", "nord"], {}, "Nord Süd", "10 01 11 10"),
        ("Lines", ["L1", "L3", "", "L10"], {"lines": 4}, "L1 2 L3 L10", "1000 0010 1111 0001"),
        ("Line 1,Line 2", ["x,", "x,x", ",yes", "1,0"], {}, "Line 1 Line 2", "10 11 01 10"),
        ("Factory", ["1", "2", "2", "1"], {}, "1 2", "10 01 01 10"),
        ("Cell", ["1", "2", "2", "1"], {"column": "lines=Cell"}, "1 2", "10 01 01 10"),
        ("Lines", ["L1", "L2", "L2", "L1"], {"column": "lines="}, "1", "1 1 1 1"),
        ("Line", ["10", "20", "10", "30"], {"column": "ignore=Line", "lines": 2}, "1 2", "11 11 11 11"),
    ],
)
def test_a_column_lists_the_lines(tmp_path, heading, cells, options, names, expected):
    shop = table(tmp_path, heading, cells, **options)
    assert (" ".join(shop.line_names), marks(shop), shop.machine_names) == (names, expected.split(), ("mix", "bake"))
    assert (f"{shop.lines} lines" in nwfsp.describe(shop)) == (shop.lines > 1)


@pytest.mark.parametrize(
    ("heading", "cells", "options", "cause"),
    [
        ("Lines", ["L1", "-", "L2", "L1"], {}, "no line may make the job 'B'"),
        ("Lines", ["L1", "not L1", "L2", "L1"], {}, "line 3: the lines are 'not L1'"),
        ("Lines", ["L1", "L2 (80%)", "L2", "L1"], {}, "different speeds"),
        ("Line 1,Line 2", ["5,6", "7,9", "3,4", "8,9"], {}, "'Line 1'"),
        ("Lines", ["L1", "L2", "L3", "L1"], {"lines": 2}, r"names 3 lines \(L1, L2, L3\), and --lines is 2"),
    ],
)
def test_what_cannot_be_planned_is_refused(tmp_path, heading, cells, options, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        table(tmp_path, heading, cells, **options)


def workbook(path, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return nwfsp.load(path)


def test_both_the_order_and_its_product_must_allow_a_line(tmp_path):
    orders = [["order", "product", "lines"], ["A", "rye", ""], ["B", "bun", "L2, L3"], ["C", "rye", "L2"]]
    products = [["product", "mix (min)", "bake (min)", "lines"], ["rye", 5, 9, "L1, L2"], ["bun", 3, 4, "L1, L3"]]
    assert marks(workbook(tmp_path / "a.xlsx", Orders=orders, Products=products)) == ["110", "001", "010"]
    timed = [["order", "product", "mix (min)", "bake (min)"], ["A", "rye", 5, 9], ["B", "bun", 3, 4]]
    listed = [[row[0], row[3]] for row in products]
    assert marks(workbook(tmp_path / "a.xlsx", Orders=timed, Products=listed)) == ["110", "101"]
    with pytest.raises(nwfsp.InputError, match="'rye' has a row for each line, but this sheet has no times"):
        workbook(tmp_path / "a.xlsx", Orders=timed, Products=[*listed, ["rye", "L3"]])
    with pytest.raises(nwfsp.InputError, match="a sheet of lines is not supported"):
        workbook(tmp_path / "a.xlsx", Orders=orders, Products=products, Lines=[["line", "speed"], ["L1", 1], ["L2", 2]])


@pytest.mark.parametrize("head", ["3 2\n4\n", "jobs = 3\nmachines = 2\nfactories = 4\n"])
def test_the_fields_files_state_their_factories(tmp_path, head):
    (tmp_path / "a.txt").write_text(head + "0 5 1 7\n0 3 1 1\n0 9 1 4\n")
    shop = nwfsp.load(tmp_path / "a.txt")
    assert (shop.lines, shop.processing.tolist()) == (4, [[5, 7], [3, 1], [9, 4]])
    assert nwfsp.load(tmp_path / "a.txt", lines=2).lines == 2


@pytest.mark.parametrize("jobs", [1, 2, 5])
def test_an_exported_shop_reads_back(tmp_path, jobs):
    for seed in range(0, 32, 3):
        shop = Given.at_random(seed, jobs).instance().changed(eligible=np.arange(3) != np.arange(jobs)[:, None])
        write_ruiz(shop, tmp_path / "a.txt")
        assert nwfsp.load(tmp_path / "a.txt").dated_fingerprint == shop.dated_fingerprint


@pytest.mark.parametrize(
    "text",
    [
        "L1: C, A\nL2: D, B",
        "two: 4 jobs\norder on L1: C, A\norder on L2: D, B",
        "L2,L1\nD,C\nB,A",
        "order,line\nC,Line 1\nD,2\nA,L1\nB,L2",
        "line,position,job\nL1,2,A\nL2,2,B\nL1,1,C\nL2,1,D",
    ],
)
def test_an_order_for_each_line(tmp_path, text):
    shop = table(tmp_path, "Lines", ["L1", "", "", "L2"])
    (tmp_path / "order.csv").write_text(text)
    assert read_line_orders(tmp_path / "order.csv", shop) == [[2, 0], [3, 1]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("A\nB\nC\nD", "does not say which line"),
        ("L1: C, A\nL7: D, B", "unknown line 'L7'"),
        ("L1: C, A\nL2: D", "leaves out 'B'"),
        ("L1: C, A, B\nL2: D, B", "names the job 'B' twice"),
        ("L1: C, D\nL2: A, B", "the line 'L1' may not make the job 'D'"),
    ],
)
def test_faults_in_such_an_order(tmp_path, text, cause):
    shop = table(tmp_path, "Lines", ["L1", "", "", "L2"])
    (tmp_path / "order.csv").write_text(text)
    with pytest.raises(nwfsp.InputError, match=cause):
        read_line_orders(tmp_path / "order.csv", shop)


def rows_by_line(path):
    with path.open() as file:
        rows = list(csv.DictReader(file))
    keys = ("job", "machine", "setup", "setup_start", "start", "end")
    numbers = [(row["line"], [int(row[key]) - (key in keys[:2]) for key in keys]) for row in rows]
    return {line: [tuple(row) for own, row in numbers if own == line] for line, _ in numbers}


@pytest.mark.parametrize("seed", range(32))
def test_a_new_plan_keeps_what_has_started_and_can_be_run_on_each_line(tmp_path, seed):
    given = Given.at_random(seed, 7)
    shop, old, new = given.instance().changed(lines=3), tmp_path / "old.csv", tmp_path / "new.csv"
    before = nwfsp.simulate(shop, [[0, 1, 2, 3, 4], [5, 6], []])
    write_timetable(before, old)
    now = int(np.sort(before.start[:, 0])[3])
    with warnings.catch_warnings(action="ignore"):
        earlier = replanning(shop, old, now)
    result = nwfsp.solve(earlier.shop, objective="flowtime", iterations=20)
    assert result.optimal and result.value <= nwfsp.evaluate(earlier.shop, earlier.order, "flowtime")
    write_timetable(nwfsp.simulate(earlier.shop, result.lines), new)
    started = set(before.sequence[before.start[:, 0] < now].tolist())
    was, told = rows_by_line(old), changes.answer(earlier, result.timetable.plan, shop.decimals)
    for line, rows in rows_by_line(new).items():
        given.check(rows, jobs={row[0] for row in rows})
        assert [row for row in rows if row[0] in started] == [row for row in was.get(line, ()) if row[0] in started]
        assert all(row[4] >= now for row in rows if str(row[0] + 1) not in told["kept"])
        arrived = {str(row[0] + 1) for row in rows} - {str(row[0] + 1) for row in was.get(line, ())}
        assert arrived == {own["job"] for own in told["moved"] if own.get("line") == line}
    with pytest.raises(nwfsp.InputError, match=r"the earlier plan has the line '2'.*--lines"):
        replanning(given.instance(), old, now)


def test_a_planner_from_the_table_to_a_new_plan(here):
    table(here, "Lines,due", ["L1,50", ",40", ",45", "=L2,30"])
    said = cli("solve", "jobs.csv", "--objective=makespan", "--schedule", "plan.csv", "--gantt", "plan.svg").stdout
    assert "makespan 56 (optimal)" in said and "order on L1: B, A\norder on =L2: D, C" in said
    assert "=L2: bake" in (here / "plan.svg").read_text() and "'=L2,1,D,mix" in (here / "plan.csv").read_text()
    answer = json.loads(cli("solve", "jobs.csv", "--objective=makespan", "--order", "plan.csv", "--json").stdout)
    assert answer["given_order"]["saving"] == 0 and answer["jobs_by_line"] == {"L1": ["B", "A"], "=L2": ["D", "C"]}
    (here / "jobs.csv").write_text((here / "jobs.csv").read_text() + "\nE,5,5,=L2,99")
    said = cli("solve", "jobs.csv", "--order", "plan.csv", "--now", "1").stdout
    assert "kept as started: B, D" in said and "new: E at " in said and " on =L2" in said
