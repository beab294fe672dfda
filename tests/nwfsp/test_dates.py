"""Dates in users' files, and in what a planner gets back."""

import csv
import datetime

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

import nwfsp
from nwfsp import write_timetable
from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.plans.order import read_order
from nwfsp.model.limits import NO_DUE
from nwfsp.model.plan import Plan
from nwfsp.output import summary
from nwfsp.output.export import write_ruiz
from nwfsp.writing import CheckedPlan
from tests.nwfsp.test_reading import read, text

START = {"start": "2026-04-14 06:00", "unit": "min"}
PLAIN = nwfsp.Instance([[30, 20], [10, 40], [20, 10]])
RUIZ = "3 2\n0 30 1 20\n0 10 1 40\n0 20 1 10\nReldue\n"


def table(heading, cells):
    rows = zip("ABC", PLAIN.processing.tolist(), cells, strict=True)
    return [
        ["job", "saw", "coat", *heading.split("|")],
        *([j, *p, *(c if type(c) is tuple else [c])] for j, p, c in rows),
    ]


def load(folder, heading, cells, **options):
    workbook = any(isinstance(cell, datetime.date | datetime.time) for cell in cells)
    content = {"S": table(heading, cells)} if workbook else text(*table(heading, cells), between=";")
    return read(folder, content, **options)[0]


@pytest.mark.parametrize(
    ("heading", "cells", "options", "due"),
    [
        ("due", [90, -15, ""], {}, [90, -15, NO_DUE]),
        ("Liefertermin", ["90,5", 60, 70], {}, [90.5, 60, 70]),
        ("d_j", [90, 60, 70], {}, [90, 60, 70]),
        ("Due (h)", ["1.5", 1, 2], {"unit": "min"}, [90, 60, 120]),
        ("DUE (H)", ["1.5", 1, 2], {"unit": "min"}, [90, 60, 120]),
        ("due", ["14 Apr 2026 07:30", "3-May-26", "April 15, 2026 6:00 am"], START, [90, 1080 + 19 * 1440, 1440]),
        ("deadline", ["07:30", "6:45 pm", "06:00"], START, [90, 765, 0]),
        ("due date", ["2026-04-14 07:30", "2026-04-15T06:00:00", "2026-04-14"], START, [90, 1440, 1080]),
        ("due date", ["14.04.2026", "03.05.2026", "13.04.26"], START, [1080, 1080 + 19 * 1440, -360]),
        ("due by", ["4/14/2026 7:30", "5/3/2026 6:00", "4/14/2026 24:00"], START, [90, 19 * 1440, 1080]),
        (
            "due date|due time",
            [("2026-04-14", "07:30"), ("2026-04-15", "06:00"), ("2026-04-14", "")],
            START,
            [90, 1440, 1080],
        ),
        ("due", [datetime.datetime(2026, 4, day) for day in (14, 15, 14)], START, [1080, 2520, 1080]),
        ("due", [datetime.datetime(2026, 4, 15, hour) for hour in (0, 6, 7)], START, [2520, 1440, 1500]),
        ("due", [datetime.time(hour, 30) for hour in (7, 8, 9)], START, [90, 150, 210]),
    ],
)
def test_due_dates(tmp_path, heading, cells, options, due):
    shop = load(tmp_path, heading, cells, **options)
    assert shop.due.tolist() == due and shop.fingerprint == PLAIN.fingerprint


def test_release_dates_count(tmp_path):
    cells = [("05:00", 1), ("08:00", "2,5"), ("", "")]
    shop = load(tmp_path, "ready|weight", cells, **START)
    assert (shop.release.tolist(), shop.weights.tolist()) == ([0, 120, 0], [1, 2.5, 1])
    assert nwfsp.solve(shop).makespan == 170
    assert "release dates, weights from 2026-04-14 06:00" in nwfsp.describe(shop)


def test_a_reldue_section(tmp_path):
    shop, _ = read(tmp_path, RUIZ + "-1 60 -1 2\n25 -1 -1 1\n0 45.5 -1 -1\n")
    assert (shop.release.tolist(), shop.due.tolist(), shop.weights.tolist()) == (
        [0, 25, 0],
        [60, NO_DUE, 45.5],
        [2, 1, 1],
    )


@pytest.mark.parametrize(
    ("heading", "cells", "options", "cause"),
    [
        ("due", ["2026-04-14"] * 3, {"unit": "min"}, "--start"),
        ("due", ["2026-04-14"] * 3, {"start": "2026-04-14"}, "--unit"),
        ("due (d)", [1, 2, 3], {}, "--unit"),
    ],
)
def test_due_dates_that_lack_a_clock_stop_only_an_objective_that_needs_them(tmp_path, heading, cells, options, cause):
    shop = load(tmp_path, heading, cells, **options)
    assert nwfsp.solve(shop, "neh").makespan == nwfsp.solve(PLAIN, "neh").makespan
    assert "the due dates" in shop.reading.ignored
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.solve(shop, objective="tardiness")
    with pytest.raises(nwfsp.OpenQuestions, match=cause):
        load(tmp_path, heading, cells, objective="tardiness", **options)


@pytest.mark.parametrize(
    ("heading", "cells", "options", "cause"),
    [
        ("due", ["03/04/2026", "05/04/2026", "04/04/2026"], START, "could be swapped"),
        ("due", ["13/04/2026", "04/13/2026", "04/04/2026"], START, "could be swapped"),
        ("due", ["07:30", "6:45 pm", "05:00"], START, "before the start at 06:00. Which day"),
        ("due", ["2026-04-14", "ASAP", "2026-04-15"], START, "line 3: 'ASAP' is not a date"),
        ("due", ["2026-02-30"] * 3, START, "line 2: .* is not a date"),
        ("due", [46126, 46127, 46128], START, "look like dates"),
        ("due", ["0.1234567", 1, 2], {}, "6 decimals"),
        ("due|deadline", [(1, 2)] * 3, {}, "the same thing as 'due'"),
        ("due|release", [(90, "soon")] * 3, {}, "line 2: .*'soon', which is not a number"),
        ("due|weight", [(90, -1)] * 3, {}, "line 2: .*negative"),
    ],
)
def test_a_bad_or_doubtful_date_stops_every_objective(tmp_path, heading, cells, options, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        load(tmp_path, heading, cells, **options)


def test_a_faulty_reldue_section(tmp_path):
    with pytest.raises(nwfsp.InputError, match="line 8: the Reldue section needs 3 rows"):
        read(tmp_path, RUIZ + "60\n70\n80\n")


@pytest.fixture
def planned():
    """In the order A, B, C the jobs end at 50, 90 and 100."""
    start = datetime.datetime(2026, 4, 14, 23)
    shop = nwfsp.Instance(
        PLAIN.processing, due=[60, 75.5, np.nan], job_names=["A", "=B", "C c"], unit="min", start=start
    )
    return nwfsp.simulate(shop, [0, 1, 2])


def test_the_timetable_has_due_dates_lateness_and_real_times(tmp_path, planned):
    write_timetable(planned, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text().splitlines()))[1::2]
    assert [(row["end"], row["due"], row["lateness"]) for row in rows] == [
        *(("50", "60", "-10"), ("90", "75.5", "14.5"), ("100", "", ""))
    ]
    assert (rows[1]["end_at"], rows[1]["due_at"]) == ("2026-04-15 00:30:00", "2026-04-15 00:15:30")
    write_timetable(planned, tmp_path / "plan.xlsx")
    header, *cells = openpyxl.load_workbook(tmp_path / "plan.xlsx").active.values
    row = dict(zip(header, cells[3], strict=True))
    assert (row["lateness"], row["end_at"]) == (14.5, datetime.datetime(2026, 4, 15, 0, 30))


def test_the_gantt_chart_marks_due_dates_and_late_jobs(tmp_path, monkeypatch, planned):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    CheckedPlan.of(planned.instance, Plan.of(planned), False).draw_gantt(tmp_path / "chart.png", "tardiness", None)
    bars, *_, delays, _, marks = drawn[0].axes[0].collections
    assert marks.get_offsets()[:, 0].tolist() == [60, 75.5] and [width > 0 for width in bars.get_linewidths()] == [
        0,
        1,
        0,
    ]
    assert [segment[:, 0].tolist() for segment in delays.get_segments()] == [[75.5, 90]]
    assert drawn[0].get_suptitle() == "instance: tardiness 14.5, makespan 100, 1 of 3 jobs late"


def test_the_summary_names_the_late_jobs_and_the_saving(planned):
    result = nwfsp.solve(planned.instance, objective="tardiness")
    assert list(summary.sentences(planned.instance, summary.answer(planned.instance, result, [0, 1, 2])))[1:] == [
        "tardiness 10.0 (optimal)",
        "makespan 80.0",
        "the last job ends at 2026-04-15 00:20:00",
        "order: =B, A, C c",
        "late, 1 of 3: A by 10.0 min",
        "  A: =B is ahead of it. Alone, without a setup, it could end at Tue 2026-04-14 23:50.",
        "your order: tardiness 14.5, 1 late; this one saves 4.5 (31.0%)",
    ]


@pytest.mark.parametrize(
    "content",
    [
        "C c\nA\n=B\n",
        "c C, a, =b",
        "order: C c, A, =B",
        "My plan\nC c\nA\n=B",
        "Week 16\n\njob\nC c\nA\n=B",
        "qty;job\n5;C c\n6;A\n7;=B",
        "position,job\n2,A\n3,=B\n1,C c",
        None,
    ],
)
def test_an_order_as_people_write_it(tmp_path, planned, content):
    path = tmp_path / "order.csv"
    path.write_text(content) if content else write_timetable(nwfsp.simulate(planned.instance, [2, 0, 1]), path)
    assert read_order(path, planned.instance) == [2, 0, 1]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("3 1 2", [2, 0, 1]),
        ("position,job\n1,3\n2,1\n3,2", [2, 0, 1]),
        ("2 0 1", "count from 1"),
        ("job\njob 9\n3\n1\n2", "unknown job 'job 9'"),
        ("1,2", "leaves out '3'"),
        ("1\n2\n2\n3", "'2' twice"),
        ("", "leaves out"),
    ],
)
def test_an_order_by_numbers(tmp_path, content, expected):
    (tmp_path / "order").write_text(content)
    if isinstance(expected, list):
        assert read_order(tmp_path / "order", PLAIN) == expected
    else:
        with pytest.raises(nwfsp.InputError, match=expected):
            read_order(tmp_path / "order", PLAIN)


def test_a_due_date_of_minus_one_survives_an_export(tmp_path):
    write_ruiz(nwfsp.Instance([[1], [2]], due=[-1, 5]), tmp_path / "shop.txt")
    assert nwfsp.load(tmp_path / "shop.txt").due.tolist() == [-1, 5]


@pytest.mark.parametrize(
    ("cell", "moment"),
    [("2026-04-14 12:00 pm", "2026-04-14 12:00"), ("2026-04-14 12:30 AM", "2026-04-14 00:30"),
     ("2026-04-14 1:05 p.m.", "2026-04-14 13:05"), ("2026-04-14 24:00", "2026-04-15 00:00"),
     ("14.04.26 06:00:09", "2026-04-14 06:00:09"), ("4/14/26", "2026-04-14"), ("14 Apr 26", "2026-04-14"),
     ("Dec 3, 2026 11:59 am", "2026-12-03 11:59"), ("14.04.1999", "1999-04-14")],
)  # fmt: skip
def test_moments_as_people_write_them(cell, moment):
    assert parse_start(cell) == datetime.datetime.fromisoformat(moment)
