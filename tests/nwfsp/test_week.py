"""Play a week: plan a random plant from its files, and plan it again as orders arrive, finish and change."""

import json
import os
import re

import pytest

from tests.support.driver import in_process
from tests.support.marks import sampled
from tests.support.week import MINUTES, START, Plant, cells_of, date, rows_of, save


class Week:
    def __init__(self, seed, may_wait):
        self.plant, self.now, self.count = Plant(seed, may_wait), 0, 0
        options = ["--start", START, *["--unit", self.plant.unit] * self.plant.bare] * self.plant.dated
        self.take(self.solve(*options), [], ())

    @property
    def plan(self):
        return f"plan{self.count}.{self.plant.suffix}"

    def solve(self, *options, status=0):
        new = f"plan{self.count + 1}.{self.plant.suffix}"
        common = ["--objective", self.plant.objective, "--iterations", 1, "--json", "--schedule", new]
        done = in_process("solve", *self.plant.write(), *common, *options, status=None)
        if "like a totals row" in done.stderr:
            pytest.skip("by chance, the last order is the sum of the others")
        assert status in (None, done.returncode), done.stderr
        return done

    def present(self):
        return ["--now", date(self.now) if self.plant.dated else f"{self.now / MINUTES[self.unit]:.4f}"]

    def take(self, done, before, released):
        answer, self.count = json.loads(done.stdout), self.count + 1
        self.unit = unit = answer["read"]["unit"]
        self.rows = rows_of(self.plan, unit)
        self.plant.check(self.rows, before, self.now, released)
        assert answer["optimal"] and answer["value"] * MINUTES[unit] == pytest.approx(
            self.plant.value(self.rows), abs=1e-3
        )
        checked = json.loads(in_process("check", *self.plant.write(), "--order", self.plan, "--json").stdout)
        value = checked["values"][self.plant.objective] * MINUTES[checked["read"]["unit"]]
        assert value == pytest.approx(self.plant.value(self.rows), abs=1e-3)

    def pass_time(self):
        later = [time for row in self.rows for time in (row.setup_start, row.start, row.end) if time > self.now]
        self.now = max(
            self.now, 3 * (self.plant.rng.choice(sorted(later)[:9] or [0]) // 3 + self.plant.rng.randint(0, 2))
        )

    def assert_that_nothing_changes(self):
        done = self.solve("--order", self.plan, *self.present(), status=None)
        if "nothing to plan" not in done.stderr:
            assert not done.returncode and not json.loads(done.stdout)["changes"]["moved"], done.stderr
            assert (
                rows_of(f"plan{self.count + 1}.{self.plant.suffix}", json.loads(done.stdout)["read"]["unit"])
                == self.rows
            )

    def change(self):
        plant, rng, now = self.plant, self.plant.rng, self.now
        for name in list(plant.orders):
            own = [row for row in self.rows if row.job == name]
            if own[-1].end <= now and own[0].start < now and rng.random() < 0.7:
                plant.gone[name] = own, plant.orders.pop(name).product
            elif own[0].start >= now and rng.random() < 0.15:
                del plant.orders[name]
            elif own[-1].end > now and rng.random() < 0.2:
                machine = rng.choice(own).machine
                plant.orders[name].times[machine] = plant.length(machine)
            elif own[0].start >= now and rng.random() < 0.2:
                plant.orders[name].product = rng.choice(["nut", "plain"])
            elif plant.dated and own[0].start + 6 < now < own[-1].end and rng.random() < 0.3:
                self.enter_a_late_start(own[0], rng.randint(1, 5))
        for _ in range(min(rng.randint(1, 2), 7 - len(plant.orders))):
            plant.arrive(now)
        if plant.dated and rng.random() < 0.4:
            plant.break_down(now)

    def enter_a_late_start(self, row, minutes):
        header, *body = cells_of(self.plan)
        row.start = int(row.start) + minutes
        for cells in body:
            if (cells[header.index("job")], cells[header.index("machine")]) == (row.job, row.machine):
                cells[header.index("start_at")] = date(row.start)
        save(self.plan, [header, *body])

    def plan_again(self):
        options, released = ["--order", self.plan, *self.present()], []
        while (done := self.solve(*options, status=None)).returncode:
            if confirmation := re.search(r"confirm that with (--drop) (\w+)", done.stderr):
                options += confirmation.groups()
                continue
            asked = re.search(r"the job '(\w+)' has started, and cannot go on", done.stderr)
            assert done.returncode == 2 and asked and asked[1] not in released, done.stderr
            options += [self.plant.rng.choice(["--hold", "--hold", "--restart", "--drop"]), asked[1]]
            released.append(asked[1])
        new = f"plan{self.count + 1}.{self.plant.suffix}"
        in_process("check", *self.plant.write(), "--order", new, "--earlier", *options[1:])
        for name in json.loads(done.stdout)["changes"]["broken_off"]:
            self.plant.orders.pop(name, None)
        self.take(done, self.rows, released)


# In week 69 with waits, a late start that is entered by hand overlaps a job that has left the table.
WEEKS = sorted({*range(int(os.environ.get("NWFSP_TEST_WEEKS", 60))), 69})


@pytest.mark.parametrize("seed", sampled(WEEKS, 15))
@pytest.mark.parametrize("may_wait", [False, True])
def test_every_plan_of_a_week_can_be_run_and_a_plan_stays_if_nothing_changes(here, seed, may_wait):
    week = Week(seed, may_wait)
    for _ in range(5):
        week.pass_time()
        week.assert_that_nothing_changes()
        week.change()
        week.plan_again()
    week.assert_that_nothing_changes()
