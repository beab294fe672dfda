"""``nwfsp compare``, on timetables whose figures are worked out by hand."""

import json
from pathlib import Path

import pytest

from tests.support.driver import ROOT, cli
from tests.support.week import cells_of, save

HEADER = "job,step,machine,setup,setup_start,start,end,due\n"
FIRST = (
    "A,0,mix,0,0,0,10,15\nA,1,oven 1,0,10,10,20,15\nB,0,mix,2,10,12,20,40\nC,0,mix,3,20,23,30,30\nD,0,mix,0,30,30,35,\n"
)
SECOND = (
    "C,0,mix,0,0,0,7,30\nA,0,mix,4,7,11,21,15\nA,1,oven 2,0,21,21,31,15\nB,0,mix,0,35,35,43,40\nE,0,mix,0,43,43,50,99\n"
)


@pytest.fixture
def plans(here):
    Path("a.csv").write_text(HEADER + FIRST)
    Path("b.csv").write_text(HEADER + SECOND)


def test_the_figures_and_the_changes(plans):
    found = json.loads(cli("compare", "a.csv", "b.csv", "--json").stdout)
    assert found["figures"] == [
        {"orders": 4, "late": 1, "tardiness": 5, "worst_tardiness": 5, "setups": 2, "setup_time": 5, "end": 35},
        {"orders": 4, "late": 2, "tardiness": 19, "worst_tardiness": 16, "setups": 1, "setup_time": 4, "end": 50},
    ]
    assert found["changes"] == {
        "now_late": ["B"],
        "no_longer_late": [],
        "new": ["E"],
        "gone": ["D"],
        "moved": ["C"],
        "rerouted": [{"job": "A", "machines": ["oven 2"]}],
        "shifted": [{"job": "C", "by": -23}, {"job": "A", "by": 11}, {"job": "B", "by": 23}],
    }
    printed = cli("compare", "a.csv", "b.csv", "--unit", "min", "--start", "2027-01-04 06:00").stdout
    assert "moved, 1: C 23 min sooner" in printed and "2027-01-04 06:35  2027-01-04 06:50" in printed


def test_a_plan_equals_itself_in_another_unit_from_another_start_and_as_a_spreadsheet_saves_it(here):
    solve = ("solve", ROOT / "examples/orders.xlsx", "--start", "2026-04-13 03:00")
    value = json.loads(cli(*solve, "--objective", "makespan", "--schedule", "a.xlsx", "--json").stdout)
    header, *body = cells_of("a.xlsx")
    for row in body:
        for key in ("setup", "setup_start", "start", "end", "due"):
            row[header.index(key)] = 60 * row[header.index(key)] + (0 if key == "setup" else 7200)
    save("b.csv", [["My plan"], [], [name.upper() for name in header], *reversed(body)], delimiter=";")
    found = json.loads(cli("compare", "a.xlsx", "b.csv", "--json").stdout)
    assert found["figures"][0] == found["figures"][1] and not any(found["changes"].values())
    assert found["figures"][0]["tardiness"] == sum(job["lateness"] for job in value["late"]) > 0


@pytest.mark.parametrize(
    ("second", "options", "words"),
    [
        (HEADER + SECOND.replace(",99", ",soon"), [], "under due for the job 'E' is not a number"),
        ("job,mix\nA,1\n", [], "is not a timetable"),
        (HEADER + SECOND, ["--shifts", "6-14"], "compare reads only timetables"),
        (HEADER + SECOND, ["--start", "2027-01-04 06:00"], "give --unit too"),
    ],
)
def test_what_cannot_be_compared_is_refused(plans, second, options, words):
    Path("b.csv").write_text(second)
    assert words in cli("compare", "a.csv", "b.csv", *options, status=2).stderr


def test_a_plan_with_dates_and_one_without_need_a_start(plans):
    cli("solve", ROOT / "examples/orders.xlsx", "--start", "2026-04-13 03:00", "--schedule", "b.csv")
    assert "only one of the timetables has dates" in cli("compare", "a.csv", "b.csv", status=2).stderr
