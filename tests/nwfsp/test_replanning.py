"""A plan, an hour at which things change, and a new plan that can still be run."""

import csv
import datetime as dt
import json

import numpy as np
import openpyxl
import pytest

import nwfsp
from nwfsp.formats.replanning import replanning
from nwfsp.output.timetable import write_timetable
from tests.support.driver import cli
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
    assert done.stdout.splitlines()[-4:] == [
        *("finished and gone: Hazel", "dropped before their start: Bun"),
        *("new: Rush at Mon 07:11", "moved: Loaf 34 min sooner"),
    ]


def test_a_gone_product_that_no_table_knows_gets_the_longest_setup(yesterday):
    (yesterday / "cleans.csv").write_text("bake,plain,rye\nplain,0,2\nrye,3,0\n")
    done, rows = again(yesterday, "Rush,plain,5,5\nRye,rye,5,5\n")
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
