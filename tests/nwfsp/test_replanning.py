"""A plan, an hour at which things change, and a new plan that can still be run."""

import csv
import datetime as dt
import json

import numpy as np
import openpyxl
import pytest

import nwfsp
from nwfsp import write_timetable
from nwfsp.output.export import write_ruiz
from nwfsp.replanning import replanning
from tests.support import week
from tests.support.driver import cli, in_process
from tests.support.plant_oracle import Given

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")


def rows_of(shop, sequence, path):
    write_timetable(nwfsp.simulate(shop, sequence), path)
    keys = ("job", "machine", "setup", "setup_start", "start", "end")
    rows = ([int(row[key]) for key in keys] for row in csv.DictReader(path.read_text().splitlines()))
    return [(job - 1, machine - 1, *times) for job, machine, *times in rows]


@pytest.mark.parametrize("mix", range(32))
def test_what_has_started_stays_and_the_rest_can_be_run(mix, tmp_path):
    for seed in range(mix, 192, 32):
        given, rng = Given.at_random(seed, 7), np.random.default_rng(seed)
        shop, order, rush = given.instance(), rng.permutation(7).tolist(), seed // 32 % 2
        old = rows_of(shop, order, tmp_path / "old.csv")
        lines = (tmp_path / "old.csv").read_text().splitlines()
        if rush:  # the last job was not known then
            old = [row for row in old if row[0] != order[-1]]
            (tmp_path / "old.csv").write_text("\n".join(lines[: 1 + len(old)]))
        starts = {row[0]: row[4] for row in reversed(old)}
        now = int(rng.integers(0, 1 + starts[order[-1 - rush]]))
        again = replanning(shop, tmp_path / "old.csv", now)
        result = nwfsp.solve(again.shop, objective="tardiness", iterations=1)
        new = rows_of(again.shop, result.sequence, tmp_path / "new.csv")
        given.check(new)
        assert {row for row in old if starts[row[0]] < now} <= set(new)
        for row in set(new) - set(old):
            assert row[4] >= now and (not row[2] or row[3] >= now or row[:4] in {own[:4] for own in old})
        ends = {row[0]: row[5] for row in new}
        assert result.value == sum(given.weights[job] * max(0, end - given.due[job]) for job, end in ends.items())
        assert result.optimal and (rush or result.value <= given.values(order)["tardiness"])


HEADER = "order,product,mix (min),bake (min)\n"
CLEANS = "bake,nut,plain\nnut,0,45\nplain,5,0\n"


def again(here, orders, *options, now="2026-06-01 06:31"):
    (here / "today.csv").write_text(HEADER + orders)
    arguments = ("--setups", "cleans.csv", "--order", "old.xlsx", "--now", now, "--schedule", "new.csv")
    done = cli("solve", "today.csv", *arguments, "--iterations", 0, *options)
    return done, list(csv.DictReader((here / "new.csv").read_text().splitlines()))


@pytest.fixture
def yesterday(here):
    """Hazel is baked from 06:10 to 06:30. The oven is cleaned from 07:15, for Loaf to be baked at 08:00."""
    (here / "cleans.csv").write_text(CLEANS)
    (here / "jobs.csv").write_text(HEADER + "Hazel,nut,10,20\nLoaf,plain,10,20\nBun,plain,10,20\n")
    shop = nwfsp.load("jobs.csv", "cleans.csv", start="2026-06-01 06:00").changed(release=[0, 110, 0])
    write_timetable(nwfsp.simulate(shop, [0, 1, 2]), here / "old.xlsx")
    return here


def test_a_job_that_is_finished_and_gone_still_needs_its_clean(yesterday):
    done, rows = again(yesterday, "Loaf,plain,10,20\nRush,plain,5,5\n", "--objective", "flowtime")
    assert [(row["job"], row["setup"], row["start_at"][11:16]) for row in rows[1::2]] == [
        *(("Rush", "45", "07:16"), ("Loaf", "0", "07:26"))
    ]
    assert done.stdout.splitlines()[-5:] == [
        *("finished and gone: Hazel", "dropped before their start: Bun"),
        *("new: Rush at Mon 07:11", "shifted, in the same order: Loaf 34 min sooner", "no job has moved"),
    ]


def test_a_gone_product_that_no_table_knows_gets_the_longest_setup(yesterday):
    (yesterday / "cleans.csv").write_text("bake,plain,rye\nplain,0,2\nrye,3,0\n")
    done, rows = again(yesterday, "Rush,plain,5,5\nRye,rye,5,5\n", "--drop", "Loaf")
    assert rows[1]["setup"] == "45" and "what bake made last is in no table" in done.stderr


def test_an_end_that_was_changed_by_hand_counts_also_from_another_start(yesterday):
    book = openpyxl.load_workbook("old.xlsx")
    book.active.cell(3, [cell.value for cell in book.active[1]].index("end_at") + 1, dt.datetime(2026, 6, 1, 6, 50, 30))
    book.save("old.xlsx")
    done, rows = again(yesterday, "Hazel,nut,10,20\nLoaf,plain,10,20\n", "--start", "2026-06-01 06:20", "--json")
    assert [(row["start"], row["end"]) for row in rows] == [
        ("-20", "-10"),
        ("-10", "30.5"),
        ("65.5", "75.5"),
        ("75.5", "95.5"),
    ]
    assert json.loads(done.stdout)["changes"]["moved"] == [{"job": "Loaf", "start": 65.5, "by": -24.5}]


def test_shifts_still_hold_a_year_later(yesterday):
    _, rows = again(yesterday, "Rush,nut,5,5\n", "--shifts", "Tue 09:00-10:00", now="2027-06-02 00:00")
    assert rows[0]["start_at"] == "2027-06-08 09:00:00"


def test_a_plan_that_cannot_be_bettered_does_not_move(here):
    (here / "jobs.csv").write_text(HEADER + "".join(f"{name},plain,10,10\n" for name in "ABCDE"))
    (here / "order.txt").write_text("D\nA\nE\nC\nB\n")
    said = cli("solve", "jobs.csv", "--order", "order.txt", "--now", 15).stdout
    assert "order: D, A, E, C, B" in said and said.endswith("kept as started: D, A\nno job has moved\n")
    assert "nothing to plan" in cli("solve", "jobs.csv", "--order", "order.txt", "--now", 41, status=2).stderr
    assert "needs the earlier plan" in cli("solve", "jobs.csv", "--now", 41, status=2).stderr


def times_in(path):
    return [(row.job, row.machine, row.start, row.end) for row in week.rows_of(path, "min")]


@pytest.fixture
def two(here):
    """A is mixed from 06:00 and baked from 06:10 to 06:40. B is mixed from 06:30."""
    (here / "two.csv").write_text("job,mix (min),bake (min)\nA,10,30\nB,10,30\n")
    write_timetable(nwfsp.simulate(nwfsp.load("two.csv", start=week.START), [0, 1]), here / "old.csv")
    return here


def plan_again(now, *options, status=0, old="old.csv", new="new.csv"):
    options = ("--order", old, "--now", week.date(now), "--iterations", 0, "--schedule", new, *options)
    return in_process("solve", "two.csv", *options, status=status)


def edit(row, **minutes):
    rows = week.cells_of("old.csv")
    for heading, time in minutes.items():
        rows[row][rows[0].index(heading)] = week.date(time)
    week.save("old.csv", rows)


def stop(machine, begin, end):
    week.save("stops.csv", [["machine", "from", "to"], [machine, week.date(begin), week.date(end)]])
    return "--calendar", "stops.csv"


def test_rounded_rates_and_shifts_keep_the_unit_and_the_plan(here):
    (here / "two.csv").write_text("order,qty,mix (min),pack (pcs/h)\nA,1000,30,2600\nB,1300,30,2600\nC,900,30,2600\n")
    shifts = ("--shifts", "Mon-Fri 06:00-09:00")
    done = in_process("solve", "two.csv", *shifts, "--start", week.START, "--iterations", 0, "--schedule", "old.csv")
    assert "times in min" in done.stdout and "times in min" in plan_again(10, *shifts).stdout
    assert week.cells_of("new.csv") == week.cells_of("old.csv")


def test_a_unit_that_the_times_were_converted_to_is_not_that_of_bare_numbers(here):
    (here / "two.csv").write_text("job,mix (h),due\nA,1,1\nB,2,2\n")
    options = ("--shifts", "06:00-09:10", "--objective", "tardiness")
    first = in_process("solve", "two.csv", *options, "--start", week.START, "--iterations", 0, "--schedule", "old.csv")
    assert "tardiness 60 (optimal)" in first.stdout and "tardiness 60 (optimal)" in plan_again(10, *options).stdout


def test_now_is_not_rounded_to_a_whole_hour(here):
    (here / "two.csv").write_text("job,mix (h)\nA,1\n")
    in_process("solve", "two.csv", "--start", week.START, "--iterations", 0, "--schedule", "old.csv")
    (here / "two.csv").write_text("job,mix (h)\nB,1\n")
    assert "the last job ends at 2027-01-11 08:10:00" in plan_again(70).stdout


def test_what_ran_last_is_remembered_through_several_plans_also_on_a_machine_with_no_row(here):
    (here / "cleans.csv").write_text("from,to,time\nnut,plain,40\nplain,nut,0\n")
    tables = ["A,nut,10,10,20,0\nB,nut,10,-,499,60", *["B,nut,10,-,499,60"] * 2, "B,nut,10,-,499,60\nR,plain,-,10,50,0"]
    for number, (table, now) in enumerate(zip(tables, (0, 25, 27, 30), strict=True)):
        (here / "jobs.csv").write_text(f"job,product,mix,bake,due,release\n{table}\n")
        options = ("--order", f"{number - 1}.xlsx", "--now", now) if now else ()
        options += ("--objective", "tardiness", "--iterations", 0, "--schedule", f"{number}.xlsx")
        said = in_process("solve", "jobs.csv", "--setups", "cleans.csv", *options).stdout
    assert "tardiness 30 (optimal)" in said and "new: R at 70" in said


def test_later_steps_follow_a_start_that_was_changed(two):
    edit(1, start_at=20)
    assert "new times for A; the later steps of each job follow" in plan_again(25).stderr
    assert times_in("new.csv") == [
        ("A", "mix", 20, 30),
        ("A", "bake", 30, 60),
        ("B", "mix", 50, 60),
        ("B", "bake", 60, 90),
    ]
    edit(2, start_at=25)
    assert "'A' starts on bake before it leaves mix" in plan_again(25, status=2).stderr


def test_an_early_end_that_was_entered_stays_through_the_next_plan(two):
    edit(2, end_at=22)
    plan_again(25)
    assert "it lasts 12 min, but the table says 30 min" in plan_again(25, old="new.csv", new="third.csv").stderr
    assert week.cells_of("third.csv") == week.cells_of("new.csv") and times_in("new.csv")[-1] == ("B", "bake", 35, 65)
    assert "apart from 1 recorded" in in_process("check", "two.csv", "--order", "third.csv").stdout


def test_a_longer_time_counts_for_a_running_job(two):
    (two / "two.csv").write_text("job,mix (min),bake (min)\nA,10,90\nB,10,30\n")
    for now in (5, 20):
        done = plan_again(now)
        assert "makespan 130 (optimal)" in done.stdout and "the table has new times for A" in done.stderr
    assert "'B' has started, and cannot go on as planned: bake is still busy with A" in plan_again(35, status=2).stderr
    assert "makespan 130 (optimal)" in plan_again(35, "--hold", "B").stdout
    assert times_in("new.csv")[2:] == [("B", "mix", 30, 40), ("B", "bake", 100, 130)]


@pytest.mark.parametrize(
    ("now", "begin", "option", "expected"),
    [
        (6, 5, "--hold", [(0, 10), (60, 90), (80, 90), (90, 120)]),
        (25, 20, "--hold", [(0, 10), (10, 80), (70, 80), (80, 110)]),
        (6, 5, "--restart", [(50, 60), (60, 90), (80, 90), (90, 120)]),
        (6, 5, "--drop", [(50, 60), (60, 90)]),
    ],
)
def test_a_job_that_meets_a_breakdown_is_held_restarted_or_dropped(two, now, begin, option, expected):
    breakdown = stop("bake", begin, 60)
    said = plan_again(now, *breakdown, status=2).stderr
    assert f"'A' has started, and cannot go on as planned: bake is closed from 2027-01-11 06:{begin:02}" in said
    assert all(words in said for words in ("stops.csv, line 2", "--hold A", "--restart A", "--drop A"))
    assert not (two / "new.csv").exists()
    plan_again(now, *breakdown, option, "a")
    assert [row[2:] for row in times_in("new.csv")] == expected
    if option != "--drop":  # the decision need not be given again
        plan_again(now + 1, *breakdown, old="new.csv", new="third.csv")
        assert week.cells_of("third.csv") == week.cells_of("new.csv")


def test_a_stop_that_is_made_longer_asks_again(two):
    plan_again(25, *stop("bake", 20, 60), "--hold", "A")
    assert "cannot go on" in plan_again(50, *stop("bake", 20, 70), old="new.csv", new="third.csv", status=2).stderr
    plan_again(50, *stop("bake", 20, 70), "--hold", "A", old="new.csv", new="third.csv")
    assert times_in("third.csv")[1] == ("A", "bake", 10, 90)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--hold", "B"), "'B' has not started"),
        (("--restart", "C"), "--restart takes a job of the earlier plan: unknown job 'C'"),
        (("--hold", "A", "--drop", "A"), "only one of"),
    ],
)
def test_a_decision_that_does_not_apply_is_refused(two, options, cause):
    assert cause in plan_again(6, *options, status=2).stderr


def test_a_setup_that_has_begun_does_not_serve_another_product(here):
    (here / "cleans.csv").write_text("from/to,nut,plain,rye\nnut,0,20,20\nplain,1,0,1\nrye,1,30,0\n")
    table = "job,product,mix (min)\nA,nut,10\nB,{},10\n"
    (here / "two.csv").write_text(table.format("rye"))
    write_timetable(nwfsp.simulate(nwfsp.load("two.csv", "cleans.csv", start=week.START), [0, 1]), here / "old.csv")
    (here / "two.csv").write_text(table.format("plain"))
    plan_again(25, "--setups", "cleans.csv")
    assert times_in("new.csv")[1] == ("B", "mix", 55, 65)


def test_shifts_add_to_the_closed_periods_of_a_file(here):
    write_ruiz(nwfsp.Instance([[30], [30]], closed=[[(10, 50)]]), here / "shop.txt")
    shop = nwfsp.load("shop.txt", shifts="06:00-07:30", start=week.START, unit="min")
    assert nwfsp.simulate(shop, [0, 1]).start.ravel().tolist() == [50, 1440]


def test_an_earlier_plan_with_none_of_todays_jobs_must_be_confirmed(yesterday):
    (yesterday / "today.csv").write_text(HEADER + "Rush,plain,5,5\n")
    done = cli("solve", "today.csv", "--order", "old.xlsx", "--now", "2026-06-01 06:31", status=2)
    assert "confirm that with --drop Loaf" in done.stderr
