"""General shops from a planner's tables to the written timetable, and their re-plans, against a simulation."""

import csv
import json
import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest

from nwfsp import Shop
from nwfsp.model.plan import ScheduledOperation
from tests.support import sheets
from tests.support.driver import cli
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


SEEDS = [seed for seed in range(120) if is_general(describable(seed, 6))]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_shop_is_planned_from_its_tables_and_planned_again_with_a_new_order(seed):
    later = describable(seed, 6)
    first = Shop(later.machines, later.jobs[:5], later.resources)
    answer = solved(as_workbook(first, "monday.xlsx"), "--schedule", "old.csv")
    old = rows_of("old.csv")
    assert simulate(first, old)["tardiness"] == answer["value"]

    now = int(np.random.default_rng(seed).integers(1, answer["makespan"]))
    again = "--order", "old.csv", "--now", at(now), "--schedule", "new.csv"
    assert solved("monday.xlsx", *again)["value"] <= answer["value"]
    answer = solved(as_workbook(later, "tuesday.xlsx"), *again)
    new = rows_of("new.csv")
    assert simulate(later, new)["tardiness"] == answer["value"]
    assert {row[:5] for row in new if row.start < now} == {row[:5] for row in old if row.start < now}
    cli("check", "tuesday.xlsx", "--order", "new.csv", "--earlier", "old.csv", "--now", at(now))
