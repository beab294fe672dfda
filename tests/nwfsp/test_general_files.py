"""General shops from a planner's tables to the written timetable, and their re-plans, against a simulation."""

import csv
import json
import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

import nwfsp
from nwfsp import Shop
from nwfsp.model.plan import ScheduledOperation
from tests.support import sheets
from tests.support.driver import ROOT, cli
from tests.support.shops import random_shop, simulate

pytestmark = pytest.mark.usefixtures("here")
START = datetime(2027, 1, 11, 6)
OPTIONS = "--start", START, "--algorithm", "fast", "--iterations", 5, "--json"


def at(minute):
    return START + timedelta(minutes=min(minute, 10**6))


def describable(seed, jobs=5):
    """Tables cannot say that only some steps block. Deadlines and bans could leave no plan."""
    shop = random_shop(seed, jobs)

    def job(given):
        steps = [
            replace(step, blocking=False, times={name: max(1, time) for name, time in step.times.items()})
            for step in given.operations
        ]
        return replace(given, operations=steps, deadline=None)

    machines = [replace(m, setup={pair: min(time, 9) for pair, time in (m.setup or {}).items()}) for m in shop.machines]
    return Shop(machines, list(map(job, shop.jobs)), shop.resources)


def as_workbook(shop, name):
    used = {machine for job in shop.jobs for step in job.operations for machine in step.times}
    machines = [machine for machine in shop.machines if machine.name in used]
    crew = ["Operators needed"] if any(step.needs for job in shop.jobs for step in job.operations) else []
    book = {
        "Orders": [["Order", "Family", "Release (min)", "Due (min)", "Weight"]]
        + [[job.name, job.family, job.release, job.due, job.weight] for job in shop.jobs],
        "Routing": [["Order", "Step", "Machine", "Time (min)", "Min wait (min)", "Max wait (min)", *crew]]
        + [
            [job.name, 10 * number, machine, time, step.min_wait, str(step.max_wait)]
            + [sum((step.needs or {}).values()) for _ in crew]
            for job in shop.jobs
            for number, step in enumerate(job.operations, 1)
            for machine, time in step.times.items()
        ],
        "Machines": [["Machine", "May pause", "Line"]]
        + [[machine.name, "yes" if machine.pausable else "no", machine.line] for machine in machines],
    }
    if setups := [[m.name, a or "start", b, time] for m in machines for (a, b), time in (m.setup or {}).items()]:
        book["Changeovers"] = [["Machine", "From", "To", "Time (min)"], *setups]
    if stops := [[m.name, at(begin), at(end)] for m in machines for begin, end in m.closed]:
        book["Stops"] = [["Machine", "From", "To"], *stops]
    for resource in shop.resources if crew else ():
        spans = [(0, math.inf, resource.capacity)] if isinstance(resource.capacity, int) else resource.capacity
        book["Staff"] = [["From", "To", "Operators"], *([at(begin), at(end), count] for begin, end, count in spans)]
    return sheets.write(name, book)


def rows_of(path):
    with open(path, encoding="utf-8-sig") as file:
        return [
            ScheduledOperation(
                row["job"], row["machine"], *(int(row[key]) for key in ("step", "start", "end"))
            )._replace(setup=int(row["setup"]), setup_start=int(row["setup_start"]))
            for row in csv.DictReader(file)
        ]


def solved(*words):
    done = cli("solve", *words, *OPTIONS)
    assert done.stderr == ""
    return json.loads(done.stdout)


def is_general(shop):
    return any(len(step.times) > 1 or step.min_wait or step.needs for job in shop.jobs[:5] for step in job.operations)


SEEDS = [seed for seed in range(40) if is_general(describable(seed, 6))]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_shop_is_planned_from_its_tables_and_planned_again_with_a_new_order(seed):
    later = describable(seed, 6)
    first = Shop(later.machines, later.jobs[:5], later.resources)
    answer = solved(as_workbook(first, "monday.xlsx"), "--schedule", "old.csv")
    old = rows_of("old.csv")
    assert simulate(first, old)["tardiness"] == answer["value"]

    now = int(np.random.default_rng(seed).integers(1, answer["makespan"]))
    again = "--order", "old.csv", "--now", at(now), "--schedule", "new.csv"
    is_better = solved("monday.xlsx", *again)["value"] < answer["value"]
    assert is_better or {row[:5] for row in rows_of("new.csv")} == {row[:5] for row in old}
    answer = solved(as_workbook(later, "tuesday.xlsx"), *again)
    new = rows_of("new.csv")
    assert simulate(later, new)["tardiness"] == answer["value"]
    assert {row[:5] for row in new if row.start < now} == {row[:5] for row in old if row.start < now}
    cli("check", "tuesday.xlsx", "--order", "new.csv", "--earlier", "old.csv", "--now", at(now))


def test_the_example_plant_from_its_workbook_to_work_lists_and_an_unchanged_re_plan():
    book = ROOT / "examples/three_ovens.xlsx"
    first = solved(book, "--schedule", "plan.xlsx")
    ovens = nwfsp.load(book, start=START).jobs[0].operations[1]
    assert (ovens.times, ovens.min_wait) == ({"Deck oven": 75, "Rack oven": 60, "Tunnel oven": 48}, 20)
    _, header, *rows = openpyxl.load_workbook("plan.xlsx")["Packer"].values
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    assert len(rows) == 11 and {row["Unit"] for row in rows} == {"pcs"} and {"Family", "Batches"} < set(header)
    for before, row in zip([None, *rows], rows, strict=False):
        is_change = before and before["Family"] != row["Family"]
        assert row["Cleaning"] == (("wet clean" if before["Family"] == "nut" else "change film") if is_change else None)
    again = solved(book, "--order", "plan.xlsx", "--now", at(150), "--schedule", "new.xlsx")
    assert again["value"] < first["value"] or again["makespan"] == first["makespan"]


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("job,step,machine,min|A,1,saw,4|A,2,kiln 1,9|A,2,kiln 2,7", {}, [{"saw": 4}, {"kiln 1": 9, "kiln 2": 7}]),
        ("job,machine,min|A,saw,4|A,K1 or K2,9", {}, [{"saw": 4}, {"K1": 9, "K2": 9}]),
        ("job,step,machine,min|A,1,saw,4|A,2,oil,9|B,1,oil,3|B,2,saw,3", {}, [{"saw": 4}, {"oil": 9}]),
        ("job,Machine 1,Time 1,Machine 2,Time 2|A,saw,5,oil,6|B,oil,7,saw,8", {}, [{"saw": 5}, {"oil": 6}]),
        (
            "job,mix,Oven 1,Oven 2|A,5,40,45|B,6,-,35",
            {"machines": "mix,Oven 1|Oven 2"},
            [{"mix": 5}, {"Oven 1": 40, "Oven 2": 45}],
        ),
        (
            {"Jobs": "job,mix,bake|A,5,40|B,6,35", "Centres": "work centre,count,speed|mix,1,0.5|bake,2,1"},
            {},
            [{"mix": 10}, {"bake 1": 40, "bake 2": 40}],
        ),
    ],
)
def test_routes_and_choices_as_planners_keep_them(content, options, expected):
    assert [step.times for step in sheets.read(content, **options)[0].jobs[0].operations] == expected


def test_work_pauses_only_where_it_may():
    files = sheets.write("j.csv", "job,mix (min),pack (min)|A,30,300"), "--shifts", "06:00-10:00, 10:30-14:00"
    assert "fit" in cli("solve", *files, "--start", START, status=2).stderr
    assert solved(*files, "--pause", "pack")["makespan"] == solved(*files, "--pause", "all")["makespan"] == 360


def test_the_leave_of_one_person_closes_no_machine():
    book = {
        "Jobs": "job,mix (min),pack (min)|A,30,30|B,30,30",
        "Machines": "machine,operators needed|mix,1|pack,1",
        "Staff": "Employee,Days,From,To|Ann,Mon-Fri,06:00,14:00|Bo,Mon-Fri,06:00,14:00",
    }
    assert solved(sheets.write("b.xlsx", book))["makespan"] == 90
    assert (
        solved(sheets.write("b.xlsx", book | {"Leave": "Employee,From,To|Bo,2027-01-11 06:00,2027-01-11 12:00"}))[
            "makespan"
        ]
        == 120
    )


@pytest.fixture(params=["one oven", "two ovens"])
def replan(request):
    """A was to be mixed at 0 and baked from 30 to 90. B was released at 100, and C at 200."""

    def export(heading="", *cells):
        rows = [["Order", "Qty", "Release (min)", "Mix (min/pc)", "Bake (min/pc)", *heading.split(",")]]
        rows += [[name, 10, 100 * at, 3, 6, *more] for at, (name, more) in enumerate(zip("ABC", cells, strict=True))]
        ovens = {"Machines": "machine,count|Mix,1|Bake,2"} if request.param == "two ovens" else {}
        return sheets.write("export.xlsx", {"Orders": rows} | ovens)

    def again(now, heading, *cells, options=(), status=0):
        words = export(heading, *cells), "--objective=flowtime", "--order=old.csv", "--now", at(now), *options
        done = cli("solve", *words, *OPTIONS, "--schedule", "new.csv", status=status)
        if status:
            return done.stderr
        with open("new.csv") as file:
            return [(row["job"], int(row["start"]), int(row["end"])) for row in csv.DictReader(file)]

    solved(export("", (), (), ()), "--objective=flowtime", "--schedule", "old.csv")
    return again


def test_an_order_that_is_still_open_is_not_finished_because_the_old_plan_says_so(replan):
    rows = replan(195, "Status", ["released"], ["completed"], ["released"])
    assert {job for job, *_ in rows} == {"A", "C"} and min(start for _, start, _ in rows) == 195


def test_an_actual_start_replaces_the_planned_one(replan):
    assert replan(110, "Actual start", [at(45)], [None], [None])[:2] == [("A", 45, 75), ("A", 75, 135)]
    assert "lies in the future" in replan(10, "Actual start", [at(45)], [None], [None], status=2)


def test_what_is_left_of_an_order_is_planned_again(replan):
    rows = replan(95, "Status,Done", ["started", 5], ["open", 0], ["open", 0])
    assert rows[:2] == [("A", 95, 110), ("A", 110, 140)]
    assert "--restart A" in replan(95, "Status", ["started"], ["open"], ["completed"], status=2)


@pytest.mark.parametrize(
    ("option", "expected"), [("--hold", [(0, 30), (30, 110)]), ("--restart", [(50, 80), (80, 140)])]
)
def test_a_breakdown_needs_a_decision(replan, option, expected):
    stop = "--calendar", sheets.write("stops.csv", f"machine,from,to|Bake,{at(50)},{at(70)}")
    assert "--hold" in replan(50, "", (), (), (), options=stop, status=2)
    rows = [row[1:] for row in replan(50, "", (), (), (), options=(*stop, option, "A")) if row[0] == "A"]
    assert rows == expected


def test_frozen_work_stays(replan):
    rows = replan(60, "", (), (), (), options=("--freeze", "1h", "--max-moves", 0))
    assert ("B", 100, 130) in rows


def test_a_job_that_is_running_at_the_start_of_a_first_plan_stays_unless_it_is_restarted():
    name = sheets.write("j.csv", f"job,mix (min),bake (min),actual start|A,30,60,{at(-20)}|B,5,5,")
    for decision, makespan in (((), 75), (("--hold", "A"), 75), (("--restart", "A"), 95), (("--drop", "A"), 10)):
        assert json.loads(cli("solve", name, *decision, *OPTIONS).stdout)["makespan"] == makespan
    with pytest.raises(nwfsp.OpenQuestions, match="actual start"):
        nwfsp.load(name, start=START)
