"""The independent checker: it passes what the oracle passes, and names each kind of violation."""

import ast
import json
import random
from unittest import mock

import numpy as np
import pytest

import nwfsp
from nwfsp.checking.hours import WorkingWeek, closed_parts
from nwfsp.checking.plans import Checker
from nwfsp.problems import timing
from pipeline.store import Store
from pipeline.store.verify import verify
from tests.support.driver import ROOT, cli, in_process
from tests.support.plant_oracle import Given
from tests.support.week import cells_of, date, save

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")


def test_its_rules_import_nothing_else_of_the_product():
    plain = {path.stem for path in (ROOT / "nwfsp/checking").glob("*.py")} - {"__init__", "inputs", "plans"}
    for name in plain:
        tree = ast.parse((ROOT / f"nwfsp/checking/{name}.py").read_text())
        modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
        modules |= {own.name for node in ast.walk(tree) if isinstance(node, ast.Import) for own in node.names}
        allowed = {"bisect", "collections.abc", "dataclasses", "datetime", "decimal", "graphlib", "itertools", "typing"}
        assert modules and modules <= allowed | {f"nwfsp.checking.{own}" for own in plain}


@pytest.mark.parametrize("mix", range(32))
def test_it_agrees_with_the_oracle_on_plans_with_one_job_or_time_moved(mix):
    verdicts = set()
    for seed in range(mix, 640, 32):
        given, rng = Given.at_random(seed, 6), np.random.default_rng(seed)
        given.processing += 1  # so that the times alone give the order on a machine
        shop, order = given.instance(), rng.permutation(6).tolist()
        checker, plan = Checker(shop), nwfsp.simulate(shop, order)
        assert not checker.schedule(plan).violations and checker.schedule(plan).values == given.values(order)
        row, step = rng.choice([5, rng.integers(6)]), rng.choice([-2, -1, 1, 2])
        machine = rng.choice(np.flatnonzero(shop.visits[order[row]]))
        if rng.random() < 0.5:
            for times in (plan.setup_start, plan.start, plan.end):
                times[row] += step
        else:
            [plan.setup, plan.setup_start, plan.start, plan.end][rng.integers(4)][row, machine] += step
        plan.setup[:] = plan.setup.clip(0)
        plan.setup_start[plan.setup == 0] = plan.start[plan.setup == 0]
        times = np.stack([plan.setup, plan.setup_start, plan.start, plan.end], axis=2)
        rows = [(order[row], k, *times[row, k]) for row, k in np.argwhere(shop.visits[order])]
        try:
            given.check(sorted(rows, key=lambda own: own[4]))
            is_valid = True
        except AssertionError:
            is_valid = False
        assert is_valid == (not checker.schedule(plan).violations), seed
        verdicts.add(is_valid)
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(10))
def test_a_calendar_is_closed_in_the_minutes_that_its_rows_say(seed):
    rng, week, rows = random.Random(seed), 168, []
    for weekly, is_open in [(1, 1)] * rng.randint(0, 3) + [(1, 0), (0, 0), (0, 0), (0, 1)]:
        begin = rng.randrange(week if weekly else 3 * week)
        rows.append((begin, begin + rng.randint(1, 24), weekly, is_open))

    def covers(weekly, is_open, hour):
        own = [row for row in rows if row[2:] == (weekly, is_open)]
        return any((hour - a) % week < b - a if weekly else a <= hour < b for a, b, *_ in own)

    def is_closed(hour):
        usual = (covers(1, 1, hour) or all(row[2:] != (1, 1) for row in rows)) and not covers(1, 0, hour)
        return covers(0, 0, hour) or not (usual or covers(0, 1, hour))

    calendar = WorkingWeek([(3600 * a, 3600 * b, *kind) for a, b, *kind in rows], 5 * 3600, 3600)
    found = [hour for begin, end in closed_parts([calendar], 0, 4 * week) for hour in range(int(begin), int(end))]
    assert found == [hour for hour in range(4 * week) if is_closed(hour + 5)]


TABLE = ["jobs.csv", "--setups", "cleans.csv", "--shifts", "Mon-Fri 06:00-10:00", "--lines", 2]
HEADER = ["line", "position", "job", "machine", "setup", "setup_start", "start", "end"]
PLAN = [
    ["L1", 1, "Hazel", "mix", 0, 0, 0, 10],
    ["L1", 1, "Hazel", "bake", 0, 10, 10, 40],
    ["L1", 2, "Loaf", "mix", 15, 30, 45, 55],
    ["L1", 2, "Loaf", "bake", 15, 40, 55, 75],
    ["L2", 1, "Bun", "mix", 0, 30, 30, 35],
]


@pytest.fixture
def bakery(here):
    (here / "cleans.csv").write_text("from/to,nut,plain\nnut,0,15\nplain,2,0\n")
    (here / "jobs.csv").write_text(
        "job,product,mix (min),bake (min),release,due,allowed lines\n"
        "Hazel,nut,10,30,0,35,L1\nLoaf,plain,10,20,0,70,all\nBun,plain,5,-,30,99,L2\n"
    )


def write(path, changes=None):
    """``changes`` has new cells by row. A row with None is left out."""
    rows = [dict(zip(HEADER, row, strict=True)) for row in [*PLAN, PLAN[-1]]]
    changes = {5: None} | (changes or {})
    rows = [row | changes.get(at, {}) for at, row in enumerate(rows) if changes.get(at, {}) is not None]
    cells = [
        [*row.values(), *(date(row[key]) for key in HEADER[5:]), "nut" if row["job"] == "Hazel" else "plain"]
        for row in rows
    ]
    save(path, [[*HEADER, *(f"{key}_at" for key in HEADER[5:]), "product"], *cells])


def at(start, length, setup=0):
    return {"setup": setup, "setup_start": start - setup, "start": start, "end": start + length}


def test_a_valid_plan_gets_its_values(bakery):
    write("plan.xlsx")
    done = cli("check", *TABLE, "--order", "plan.xlsx")
    assert done.stdout == "plan.xlsx has no violations: makespan 75, flowtime 120, tardiness 10\n"


@pytest.mark.parametrize(
    ("changes", "line"),
    [
        ({3: None}, "Loaf on bake (line L1) at 2027-01-11 06:55: the plan lacks this operation"),
        ({5: {}}, "Bun on mix (line L2) at 2027-01-11 06:30: the plan has this operation twice"),
        ({5: {"job": "Pie"}}, "Pie on mix (line L2) at 2027-01-11 06:30: the table has no such job"),
        ({5: {"machine": "bake"}}, "Bun on bake (line L2) at 2027-01-11 06:30: the job does not visit such a machine"),
        ({3: {"end": 70}}, "Loaf on bake (line L1) at 2027-01-11 06:55: it lasts 15 min, but the table says 20 min"),
        ({2: at(46, 10, 15)}, "Loaf on bake (line L1) at 2027-01-11 06:55: it starts before the job leaves mix at"),
        ({3: at(57, 20, 15)}, "Loaf on bake (line L1) at 2027-01-11 06:57: the job waits 2 min after mix"),
        ({3: {"line": "L2"}}, "Loaf on bake (line L2) at 2027-01-11 06:55: the job was on line L1"),
        ({2: at(25, 10, 15), 3: at(35, 20, 15)}, "06:35: the machine is busy with Hazel until 2027-01-11 06:40"),
        ({3: {"setup": 14}}, "06:55: its setup is 14 min, but after Hazel it needs 15 min"),
        ({3: {"setup_start": 39}}, "06:55: its setup begins before Hazel ends at 2027-01-11 06:40"),
        ({3: {"setup_start": 41}}, "06:55: its setup is not over until 2027-01-11 06:56"),
        ({4: at(236, 5)}, "Bun on mix (line L2) at 2027-01-11 09:56: it runs at 2027-01-11 10:00, when the machine is"),
        ({4: at(1440, 5, 3)}, "at 2027-01-12 06:00: its setup runs at 2027-01-12 05:57, when the machine is closed"),
        ({4: at(1440 * 7 * 99 + 300, 5)}, "it runs at 2028-12-04 11:00, when the machine is closed"),
        ({4: at(29, 5)}, "06:29: it starts before the job's release at 2027-01-11 06:30"),
        ({4: {"line": "L1", **at(80, 5)}}, "Bun on mix (line L1) at 2027-01-11 07:20: this line may not make the job"),
        ({4: {"line": "L7"}}, "Bun on mix (line L7) at 2027-01-11 06:30: there is no such line"),
    ],
)
def test_each_violation_gets_one_line(bakery, changes, line):
    write("plan.csv", changes)
    (said,) = in_process("check", *TABLE, "--order", "plan.csv", status=1).stdout.splitlines()
    assert line in said


@pytest.mark.parametrize(
    ("now", "changes", "rules"),
    [
        (20, {}, []),
        (20, {0: at(1, 10), 1: at(11, 30), 2: at(46, 10, 15), 3: at(56, 20, 15)}, ["started"]),
        (20, {2: {"setup_start": 15}}, ["now"]),
        (42, {2: at(46, 10, 15), 3: at(56, 20, 15)}, ["now", "now"]),
        (32, {4: {"line": "L1", **at(30, 5)}, 2: at(50, 10), 3: at(60, 20, 15) | {"setup_start": 40}}, ["started"]),
    ],
)
def test_a_new_plan_keeps_started_work_and_puts_nothing_into_the_past(bakery, now, changes, rules):
    write("old.csv")
    write("new.csv", changes)
    options = ["--order", "new.csv", "--earlier", "old.csv", "--now", date(now), "--json"]
    answer = json.loads(in_process("check", *TABLE, *options, status=int(bool(rules))).stdout)
    assert [own["rule"] for own in answer["violations"]] == rules


def test_the_setup_after_the_last_finished_job_is_checked(bakery, here):
    write("old.csv")
    write("new.csv", {0: None, 1: None, 2: at(45, 10), 3: at(55, 20, 15)})
    (here / "jobs.csv").write_text(
        (here / "jobs.csv").read_text().replace("Hazel,nut,10,30,0,35,L1", "").replace(",all\n", ",L1\n")
    )
    done = in_process("check", *TABLE, "--order", "new.csv", "--earlier", "old.csv", "--now", date(25), status=1)
    assert done.stdout.endswith("06:45: its setup is 0 min, but after Hazel it needs 15 min\n")
    assert "no violations" in in_process("check", *TABLE, "--order", "old.csv", "--now", date(25)).stdout


def test_a_date_that_was_edited_is_checked_to_the_second(here):
    (here / "jobs.csv").write_text("job,qty,mix (min),pack (pcs/h)\nA,1000,30,2600\nB,1000,30,2600\n")
    in_process("solve", "jobs.csv", "--start", date(0), "--algorithm", "neh", "--schedule", "plan.csv")
    for end, status in (("07:43:05", 0), ("07:43:03", 1)):
        rows = cells_of("plan.csv")
        rows[3][-3:-1], rows[4][-3:-1] = (date(50), date(80)), (date(80), f"2027-01-11 {end}")
        save("edited.csv", rows)
        assert "the dates are checked" in in_process("check", "jobs.csv", "--order", "edited.csv", status=status).stderr


def test_a_list_of_jobs_is_no_timetable(bakery):
    assert "is not a timetable" in in_process("check", *TABLE, "--order", "jobs.csv", status=2).stderr


def ignoring_closed_hours(closed, *rest, run=timing.earliest_times):
    return run([periods[:0] for periods in closed], *rest)


@pytest.mark.parametrize("objective", ["makespan", "makespan,flowtime"])
def test_solve_writes_nothing_if_its_own_plan_breaks_a_rule(here, objective):
    (here / "jobs.csv").write_text("job,mix (min)\nA,40\nB,40\n")
    (here / "plan.csv").write_text("yesterday")
    options = ["--shifts", "06:00-07:00", "--start", date(0), "--objective", objective, "--iterations", 1]
    options += ["--algorithm", "igbs", "--schedule", "plan.csv", "--gantt", "plan.svg"]
    with (
        mock.patch.object(timing, "earliest_times", ignoring_closed_hours),
        mock.patch("nwfsp.solver.simple_bound", return_value=0),
    ):
        done = in_process("solve", "jobs.csv", *options, status=1)
    assert "when the machine is closed" in done.stderr and "a fault in nwfsp" in done.stderr
    assert "order" not in done.stdout and (here / "plan.csv").read_text() == "yesterday"
    assert sorted(path.name for path in here.iterdir()) == ["jobs.csv", "plan.csv"]


def test_solve_writes_nothing_if_its_value_or_a_date_is_wrong(here):
    (here / "jobs.csv").write_text("job,mix (min)\nA,40\nB,40\n")
    options = ["solve", "jobs.csv", "--algorithm", "neh", "--start", date(0), "--schedule", "plan.csv"]
    with mock.patch("nwfsp.problems.objective.Objective.ticks", return_value=81):
        assert "its flowtime is 120, not 81" in in_process(*options, "--objective", "flowtime", status=1).stderr
    with mock.patch("nwfsp.output.timetable.moment", lambda shop, time: date(float(time) / 60)):
        assert "its end of 40 is written as 2027-01-11 06:00:40" in in_process(*options, status=1).stderr
    assert not (here / "plan.csv").exists()


def test_verify_finds_a_fault_in_the_code_that_builds_timetables():
    store = Store.open(ROOT / "tests/data/format_v3")
    with mock.patch.object(timing, "earliest_times", ignoring_closed_hours):
        faults = verify(store).faults
    assert faults and all("breaks a rule" in fault and "the machine is closed" in fault for fault in faults)
