"""The timetable, the workbook and the chart of a general shop, and overtaking from a user's file to its check."""

import csv
import json
from dataclasses import replace
from datetime import datetime

import openpyxl
import pytest
from matplotlib.figure import Figure

import nwfsp
from nwfsp.output.colours import palette_of
from tests.nwfsp.test_shops import without_hard_rules
from tests.support.driver import in_process
from tests.support.shops import random_shop, simulate
from tests.support.week import save


def planned(seed):
    shop = replace(without_hard_rules(random_shop(600 + seed, 6)), unit="min", start=datetime(2027, 1, 11, 6))
    return shop, nwfsp.solve(shop, "fast", iterations=3)


def rows_of(path):
    with open(path, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("seed", range(10))
def test_a_written_timetable_is_the_plan_and_passes_the_check(here, seed):
    shop, result = planned(seed)
    for name in ("plan.csv", "plan.xlsx"):
        nwfsp.write_timetable(result, name, shop)
        assert nwfsp.check(name, shop) == []
    written = {
        (row["job"], row["machine"], *(int(row[key]) for key in ("step", "start", "end")))
        for row in rows_of("plan.csv")
    }
    assert written == {row[:5] for row in result.operations}
    assert len(openpyxl.load_workbook("plan.xlsx").sheetnames) > 1


@pytest.mark.parametrize("seed", range(30))
def test_the_checker_agrees_with_the_simulation_on_a_shifted_job(here, seed):
    shop, result = planned(seed)
    shop, verdicts = replace(shop, start=None), []
    for job, by in ((job, by) for job in shop.job_names[:3] for by in (1, 4, 60)):
        times = [
            {key: getattr(row, key) + by * (row.job == job) for key in ("setup_start", "start", "end")}
            for row in result.operations
        ]
        rows = [row._replace(**own) for row, own in zip(result.operations, times, strict=True)]
        keys = [key for key, value in rows[0]._asdict().items() if value is not None]
        save("edited.csv", [keys, *([getattr(row, key) for key in keys] for row in rows)])
        faults = nwfsp.check("edited.csv", shop)
        try:
            simulate(shop, rows)
        except AssertionError as error:
            verdicts.append((bool(faults), error))
        else:
            verdicts.append((not faults, faults))
    assert all(agrees for agrees, _ in verdicts), verdicts


def test_the_checker_counts_the_staff(here):
    jobs = [nwfsp.Job(name, [nwfsp.Operation({name: 5}, needs={"bakers": 1})]) for name in "ab"]
    shop = nwfsp.Shop([nwfsp.Machine(name) for name in "ab"], jobs, [nwfsp.Resource("bakers", 2)])
    nwfsp.write_timetable(nwfsp.solve(shop), "plan.csv", shop)
    (fault,) = nwfsp.check("plan.csv", replace(shop, resources=[nwfsp.Resource("bakers", 1)]))
    assert "bakers" in fault


def test_the_chart_has_a_lane_for_each_machine_and_the_load_of_the_staff(here, monkeypatch):
    drawn = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: drawn.append(figure))
    shop, result = next(own for own in map(planned, range(20)) if own[0].resources)
    nwfsp.draw_gantt(result, "chart.png", shop)
    labels = " ".join(label.get_text() for label in drawn[0].axes[0].get_yticklabels())
    assert all(name in labels for name in ("staff", *shop.machine_names))


def test_a_family_keeps_its_colour_when_another_has_no_job():
    for shop in map(random_shop, range(6)):
        monday, tuesday = palette_of(shop, "abc", "family"), palette_of(shop, "cb", "family")
        assert tuesday.items() <= monday.items() and len(set(monday.values())) == 3


def test_overtaking_from_a_table_to_its_check_and_a_new_plan(here):
    jobs = [["job", "a", "b", "c", "d"], ["A", 1, 4, 4, 1], ["B", 4, 1, 1, 4]]
    save("jobs.csv", jobs)
    shop = "jobs.csv", "--flow", "permutation"
    assert json.loads(in_process("solve", *shop, "--json").stdout)["value"] == 14
    assert (
        json.loads(in_process("solve", *shop, "--overtake", "--json", "--schedule", "plan.csv").stdout)["value"] == 12
    )
    in_process("check", *shop, "--overtake", "--order", "plan.csv")
    assert "comes before it elsewhere" in in_process("check", *shop, "--order", "plan.csv", status=1).stdout
    save("jobs.csv", [*jobs, ["C", 1, 1, 1, 1]])
    in_process("solve", *shop, "--overtake", "--order", "plan.csv", "--now", "3", "--schedule", "new.csv")
    in_process("check", *shop, "--overtake", "--order", "new.csv", "--earlier", "plan.csv", "--now", "3")
    was, now = (
        {(row["job"], row["machine"]): int(row["start"]) for row in rows_of(name)} for name in ("plan.csv", "new.csv")
    )
    assert all(now[key] == at for key, at in was.items() if at < 3) and now["C", "a"] >= 3
