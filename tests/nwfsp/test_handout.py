"""What the shift gets: the workbook, the reasons for late orders and the chart."""

import math
import re

import openpyxl
import pytest

import nwfsp
from nwfsp.model.plan import Plan
from nwfsp.output.reasons import late_reasons
from tests.nwfsp.test_goal_files import rows_of, solved, workbook
from tests.support.driver import in_process
from tests.support.week import START, date

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
ORDERS = [
    ["Order", "Customer", "Product", "Qty", "Due"],
    ["A", "=Ann", "rye", 60, date(100)],
    ["B", "Bo", "bun", 120, date(200)],
]
PRODUCTS = [["Product", "Family", "mix (min)", "a/b (pcs/h)"], ["rye", "dark", 30, 60], ["bun", "light", 30, 60]]
SETUPS = [["from", "to", "time"], ["dark", "light", 15], ["light", "dark", 15]]
OPTIONS = "book.xlsx", "--objective", "tardiness", "--start", START, "--shifts", "Mon-Fri 06:00-09:00"


@pytest.fixture
def book(here):
    workbook(Orders=ORDERS, Products=PRODUCTS, Changeovers=SETUPS)
    solved(*OPTIONS, "--schedule", "plan.xlsx")
    return openpyxl.load_workbook("plan.xlsx")


def cells(sheet):
    return [[cell for cell in row if cell is not None] for row in sheet.values if any(row)]


def test_the_timetable_carries_the_orders_details(book):
    solved(*OPTIONS, "--schedule", "plan.csv")
    assert [(row["product"], row["quantity"], row["customer"]) for row in rows_of("plan.csv")[::2]] == [
        ("rye", "60", "'=Ann"),
        ("bun", "120", "Bo"),
    ]


def test_each_machine_has_a_page_of_a4_for_each_day(book):
    assert book.sheetnames == ["Schedule", "Summary", "mix", "a b"]
    sheet, rows = book["a b"], cells(book["a b"])
    assert [rows[0], rows[3]] == [[f"Work list: a/b, {day} January 2027"] for day in ("Monday 11", "Tuesday 12")]
    assert rows[2] == ["A", "rye", "dark", 60, "=Ann", date(30), date(90), date(100)] and sheet["E3"].data_type == "s"
    assert rows[5] == ["B", "bun", "light", 120, "Bo", 15, date(1455), date(1470), date(1590), date(200), "late"]
    assert (sheet.page_setup.paperSize, sheet.page_setup.fitToHeight, sheet.sheet_properties.pageSetUpPr.fitToPage) == (
        9,
        0,
        True,
    )
    assert [sheet.cell(own.id + 1, 1).value for own in sheet.row_breaks.brk] == rows[3]


def test_the_summary_stands_beside_that_of_the_previous_plan(book):
    workbook(Orders=[*ORDERS, ["C", "Cy", "rye", 30, date(4000)]], Products=PRODUCTS, Changeovers=SETUPS)
    solved(*OPTIONS, "--order", "plan.xlsx", "--now", date(10), "--schedule", "new.xlsx")
    rows = {row[0]: row[1:] for row in cells(openpyxl.load_workbook("new.xlsx")["Summary"])}
    assert (rows["Orders on time"], rows["Orders late"], rows["Setup time (h)"]) == ([2, 1], [1, 1], [1, 0.5])
    assert rows["Total lateness (h)"] == rows["Worst lateness (h)"] == [round(1390 / 60, 2)] * 2
    assert rows["a/b"] == [3.5, 0.5, round(100 * 240 / 420), 3, 0.25, round(100 * 195 / 330)]
    assert rows["B"][1].endswith(
        "even alone after the work that stays: it would end at Tue 2027-01-12 08:30 at the earliest."
    )


def test_the_workbook_is_an_order_and_a_timetable_but_no_table_of_jobs(book):
    assert solved(*OPTIONS, "--order", "plan.xlsx")["given_order"]["saving"] == 0
    in_process("check", "book.xlsx", *OPTIONS[3:], "--order", "plan.xlsx")
    assert "this is a timetable that nwfsp wrote" in solved("plan.xlsx", status=2)


def test_a_pdf_has_a_page_for_each_day(book, here):
    solved(*OPTIONS, "--gantt", "plan.pdf")
    sizes = re.findall(rb"/MediaBox \[ 0 0 (\d+)\.\d+ (\d+)", (here / "plan.pdf").read_bytes())
    assert sizes == [(b"841", b"595")] * 2


def test_the_chart_has_colours_by_family_and_a_line_for_now(book, here):
    workbook(Orders=[*ORDERS, ["C", "Cy", "rye", 30, date(4000)]], Products=PRODUCTS, Changeovers=SETUPS)
    solved(*OPTIONS, "--order", "plan.xlsx", "--now", date(10), "--gantt", "a.svg", "--colour", "family")
    text = (here / "a.svg").read_text()
    assert all(f">{label}<" in text for label in (" dark", " light", "now")) and text.count("stroke: #0033aa") == 2
    assert "#44aa99" not in text  # the third colour, which a third job would get
    assert "cannot be coloured by family" in solved("ta001", "--gantt", "a.svg", "--colour", "family", status=2)


def test_each_reason_for_a_late_job():
    times, due = [[5], [5], [5], [5], [5]], [4, 8, 12, 17, math.nan]
    shop = nwfsp.Instance(times, due=due, release=[0, 5, 0, 0, 0], closed=[[(16, 30)]], job_names="ABCDE")
    assert reasons_in_order(shop) == {
        "A": "It cannot be on time even alone: it would end at 5 at the earliest.",
        "B": "It is released too late, at 5: even alone it would end at 10 at the earliest.",
        "C": "A, B are ahead of it. Alone, without a setup, it could end at 5.",
        "D": "A, B, C are ahead of it. Alone, without a setup, it could end at 5.",
    }
    reason = reasons_in_order(shop.changed(due=[99, 99, 99, 20, 99]))["D"]
    assert reason.endswith("it would be on time without the closed periods; the last one is on 1, from 16 to 30.")


def reasons_in_order(shop):
    return late_reasons(shop, Plan.of(nwfsp.simulate(shop, range(shop.num_jobs))))
