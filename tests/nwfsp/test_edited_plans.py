"""Timetables that were edited, or that events have overtaken, must not pass as good."""

import csv
import json
from datetime import datetime, timedelta

import openpyxl
import pytest

import nwfsp
from tests.support.driver import in_process
from tests.support.week import save

START = "--start", "2026-04-13 06:00"
HEADER = ["job", "cut (min)", "pack (min)"]


def postponed(source, target, jobs, **by):
    """Change the dates of these jobs' operations, and leave the numbers beside them."""
    with open(source, encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for row in (row for row in rows if row["job"] in jobs):
        row |= {
            key: datetime.fromisoformat(row[key]) + timedelta(**by) for key in ("setup_start_at", "start_at", "end_at")
        }
    save(target, [list(rows[0]), *(list(row.values()) for row in rows)])


def broken_rules(*arguments):
    answer = json.loads(in_process("check", "jobs.csv", *arguments, "--json", status=1).stdout)
    return [violation["rule"] for violation in answer["violations"]]


@pytest.mark.parametrize("jobs", ["ABC", "BC"])
def test_time_zero_does_not_move_with_postponed_dates(here, jobs):
    save("jobs.csv", [[*HEADER, "hard deadline (min)"], ["A", 10, 20, 30], ["B", 15, 25, 60], ["C", 12, 30, 100]])
    in_process("solve", "jobs.csv", *START, "--schedule", "plan.csv")
    postponed("plan.csv", "edited.csv", jobs, hours=2)
    assert broken_rules("--order", "edited.csv") == ["deadline"] * len(jobs)


def test_a_step_of_one_minute_is_found_in_closed_hours(here):
    save("jobs.csv", [HEADER, ["A", 10, 10], ["B", 10, 10], ["C", 1, 1]])
    hours = *START, "--shifts", "Mon-Fri 06:00-14:00"
    in_process("solve", "jobs.csv", *hours, "--schedule", "plan.csv")
    postponed("plan.csv", "edited.csv", "C", days=6)
    assert broken_rules(*hours, "--order", "edited.csv") == ["hours", "hours"]


def test_a_frozen_job_may_not_be_delayed_without_a_cause(here):
    save("jobs.csv", [HEADER, ["A", 10, 30], ["B", 20, 20], ["C", 30, 10]])
    in_process("solve", "jobs.csv", *START, "--schedule", "plan.csv")
    frozen = *START, "--earlier", "plan.csv", "--now", "2026-04-13 06:05", "--freeze", "8h"
    in_process("check", "jobs.csv", *frozen, "--order", "plan.csv")
    postponed("plan.csv", "edited.csv", "C", hours=5)
    assert set(broken_rules(*frozen, "--order", "edited.csv")) == {"frozen"}


def test_overtaking_is_found_without_waits_too(here):
    save("jobs.csv", [["job", "a", "b", "c"], ["A", 1, 2, 1], ["B", 1, "-", 1]])
    rows = [["A", "a", 0, 1], ["A", "b", 1, 3], ["A", "c", 3, 4], ["B", "a", 1, 2], ["B", "c", 2, 3]]
    save("plan.csv", [["job", "machine", "start", "end", "setup", "setup_start"], *([*row, 0, row[2]] for row in rows)])
    assert broken_rules("--order", "plan.csv") == ["order"]
    in_process("check", "jobs.csv", "--order", "plan.csv", "--overtake")


def test_an_order_that_is_better_than_the_search_is_the_one_that_is_written(here):
    shop = nwfsp.load("SSD50_ta001")
    best = nwfsp.solve(shop)
    save("order.csv", [["job"], *([shop.job_names[job]] for job in best.sequence)])
    in_process("solve", "SSD50_ta001", "--algorithm", "neh", "--order", "order.csv", "--schedule", "plan.csv")
    with open("plan.csv", encoding="utf-8-sig") as file:
        assert max(int(row["end"]) for row in csv.DictReader(file)) == best.value < nwfsp.solve(shop, "neh").value


@pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
def test_the_previous_plan_is_timed_again_after_a_breakdown(here):
    save("jobs.csv", [[*HEADER, "due (min)"], ["A", 10, 10, 20], ["B", 10, 10, 30], ["C", 10, 10, 40]])
    save("stop.csv", [["machine", "from", "to"], ["cut", "2026-04-13 06:10", "2026-04-13 09:00"]])
    solve = "solve", "jobs.csv", "--objective", "tardiness"
    in_process(*solve, *START, "--schedule", "plan.csv")
    in_process(*solve, "--calendar", "stop.csv", "--order", "plan.csv", "--now", "5", "--schedule", "new.xlsx")
    rows = [row for sheet in openpyxl.load_workbook("new.xlsx") if sheet.title == "Summary" for row in sheet.values]
    assert [row[1:3] for row in rows if row[0] == "Orders late"] == [(2, 2)], rows


def test_the_library_refuses_a_missed_deadline_and_an_unsound_plan(here):
    shop = nwfsp.Instance([[10], [20]], deadline=[10, 100])
    for function in (nwfsp.evaluate, nwfsp.simulate):
        with pytest.raises(nwfsp.InputError, match="deadline"):
            function(shop, [1, 0])
    schedule = nwfsp.simulate(shop, [0, 1])
    schedule.start.flags.writeable = True
    schedule.start[1] -= 5
    with pytest.raises(nwfsp.InputError, match="nothing was written"):
        nwfsp.write_timetable(schedule, "plan.csv")
    assert not list(here.glob("plan*"))
