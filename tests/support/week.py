"""A random plant that keeps its own books through a week of re-plans. It shares nothing with the product.

All its times are minutes from `START`. Only its files are in other units.
"""

import csv
import datetime as dt
import math
import random
from dataclasses import dataclass
from itertools import pairwise

import openpyxl

START = dt.datetime(2027, 1, 11, 6)
MINUTES = {"s": 1 / 60, "min": 1, "h": 60}
PRODUCTS = ("nut", "plain", "rye")
CLOSE = 0.04  # minutes; a rate is rounded up, and a date is written to the second


@dataclass
class Order:
    product: str
    times: dict  # by machine
    release: float
    due: float
    weight: int
    lines: str


@dataclass
class Row:
    line: str
    job: str
    machine: str
    setup: float
    setup_start: float
    start: float
    end: float
    exceptions: str


def date(minutes):
    return START + dt.timedelta(seconds=round(minutes * 60))


class Plant:
    def __init__(self, seed, may_wait=False):
        self.rng = rng = random.Random(seed)

        def maybe():
            return rng.random() < 0.6

        self.machines = ["mix", "bake", "pack"][: rng.randint(1, 3)]
        self.skips, self.zeros, self.releases, self.dated, self.bare = (
            maybe(),
            rng.random() < 0.2,
            maybe(),
            maybe(),
            maybe(),
        )
        self.lines, self.confined = rng.choice([1, 1, 2, 3]), maybe()
        self.unit, self.rates = rng.choice(["s", "min", "min", "h"]), not self.bare and rng.random() < 0.4
        self.units = {own: self.unit if self.bare or maybe() else rng.choice(["min", "h"]) for own in self.machines}
        self.objective, self.suffix = (
            rng.choice(["makespan", "flowtime", "tardiness"]),
            rng.choice(["csv", "csv", "xlsx"]),
        )
        self.shift = (0, rng.choice([240, 300])) if self.dated and maybe() else None  # on weekdays, from 06:00
        self.stops, self.setups = [], {}
        if maybe():
            sources = [*PRODUCTS, *[None] * maybe()]
            pairs = [(k, a, b) for k in self.machines for a in sources for b in PRODUCTS]
            self.setups = {(k, a, b): 3 * rng.choice([0, 1, 4, 9]) * (a != b) for k, a, b in pairs}
        self.waits = {own: rng.choice([0, 9, math.inf, math.inf]) if may_wait else 0 for own in self.machines}
        self.blocks = may_wait and maybe()
        self.orders, self.gone, self.count = {}, {}, 0
        for _ in range(rng.randint(3, 6)):
            self.arrive(0)

    def break_down(self, now):
        step = 3 if self.bare and self.unit == "h" else 1  # with --unit h, a stop must be exact in hours
        begin = int(now) + step * self.rng.randint(0, 20 // step)
        self.stops.append((self.rng.choice(self.machines), begin, begin + step * (25 // step)))

    def length(self, machine):
        if self.rates and machine == self.machines[-1]:
            return 60 * self.rng.randint(100, 1900) / 2600
        return 3 * self.rng.randint(0 if self.zeros else 1, 14)

    def arrive(self, now):
        rng, self.count = self.rng, self.count + 1
        route = [own for own in self.machines if not self.skips or rng.random() < 0.7] or self.machines[:1]
        soon = 3 * (now // 3)
        dates = self.releases * (soon + 3 * rng.randint(0, 40)), soon + 3 * rng.randint(5, 80)
        lines = rng.choice(["", "", "1", "2"]) if self.lines > 1 and self.confined else ""
        times = {own: self.length(own) for own in route}
        self.orders[f"K{self.count}"] = Order(rng.choice(PRODUCTS), times, *dates, rng.choice([1, 2, 5]), lines)

    def write(self):
        """Write today's files, and return the arguments that read them."""

        def number(minutes, unit):
            return f"{minutes / MINUTES[unit]:.6f}".rstrip("0").rstrip(".")

        def moment(minutes):
            return date(minutes) if self.dated else number(minutes, self.unit)

        def cell(order, machine):
            if machine not in order.times:
                return "-"
            is_rate = self.rates and machine == self.machines[-1]
            return (
                f"{60_000 / order.times[machine]:.6f}" if is_rate else number(order.times[machine], self.units[machine])
            )

        def headed(name, unit):
            return name if self.bare else f"{name} ({unit})"

        units = self.units | ({self.machines[-1]: "pcs/h"} if self.rates else {})
        header = ["order", "product", *(headed(own, units[own]) for own in self.machines)]
        header += [name if self.dated else headed(name, self.unit) for name in ("release", "due")]
        rows = [[*header, "weight", *["qty"] * self.rates, *["allowed lines"] * (self.lines > 1)]]
        for name, own in self.orders.items():
            times = [cell(own, machine) for machine in self.machines]
            further = [*[1000] * self.rates, *[f"L{own.lines}" if own.lines else "all"] * (self.lines > 1)]
            rows.append([name, own.product, *times, moment(own.release), moment(own.due), own.weight, *further])
        save("orders.csv", rows)
        arguments = ["orders.csv", "--zero", "pass", "--lines", self.lines, "--machines", ",".join(self.machines)]
        if self.setups:
            rows = [[k, a or "start", b, number(time, self.unit)] for (k, a, b), time in self.setups.items()]
            save("setups.csv", [["machine", "from", "to", headed("time", self.unit)], *rows])
            arguments += ["--setups", "setups.csv"]
        if any(self.waits.values()):
            arguments += ["--flow", "blocking"] * self.blocks
            for machine in self.machines[:-1]:
                arguments += [
                    "--max-wait",
                    f"{machine}={self.waits[machine]}{'min' * (self.waits[machine] < math.inf)}",
                ]
        if self.shift:
            arguments += ["--shifts", f"Mon-Fri 06:00-{date(self.shift[1]):%H:%M}"]
        if self.stops:
            save("stops.csv", [["machine", "from", "to"], *([k, date(a), date(b)] for k, a, b in self.stops)])
            arguments += ["--calendar", "stops.csv"]
        return arguments + ["--unit", self.unit] * (self.bare and not self.dated)

    def closed_minutes(self, machine, begin, end):
        """Count the minutes of an interval in which the machine is closed."""
        count = 0
        for minute in range(int(begin + CLOSE), int(end - CLOSE) + 1) if end - begin > CLOSE else ():
            off_shift = self.shift and (minute % 1440 >= self.shift[1] or minute // 1440 % 7 > 4)
            count += bool(off_shift or any(k == machine and a <= minute < b for k, a, b in self.stops))
        return count

    def check(self, rows, before, now, released):
        """The new rows can be run after all that really happened. Jobs that are ``released`` need not stay."""
        assert sorted((row.job, row.machine) for row in rows) == sorted(
            (name, machine) for name, own in self.orders.items() for machine in own.times
        )
        for name, order in self.orders.items():
            own, old = ([row for row in plan if row.job == name] for plan in (rows, before))
            has_started = old and old[0].start < now - 1e-6
            if has_started and name not in released:
                assert abs(own[0].start - old[0].start) < CLOSE and own[0].line == old[0].line
            elif not has_started:
                assert own[0].start > max(now, order.release) - CLOSE and order.lines in ("", own[0].line)
                assert not any(row.exceptions.replace("setup", "") for row in own)
            for first, second in pairwise(own):
                wait = second.start - first.end
                assert wait > -CLOSE and (wait < self.waits[first.machine] + CLOSE or has_started)
            for row in (row for row in own if row.end > now + CLOSE):
                worked = row.end - row.start - self.closed_minutes(row.machine, max(now, row.start), row.end)
                assert worked > order.times[row.machine] - CLOSE - ("hours" in row.exceptions)
                assert row.start < now or abs(row.end - row.start - order.times[row.machine]) < CLOSE
        finished = [row for own, _ in self.gone.values() for row in own]
        products = {name: own.product for name, own in self.orders.items()} | {n: p for n, (_, p) in self.gone.items()}
        steps = pairwise([*finished, *rows])
        leaves = {
            (a.job, a.machine): b.start for a, b in steps if a.job == b.job and self.blocks and self.waits[a.machine]
        }
        for place in {(row.line, row.machine) for row in rows}:
            last = None
            own = [row for row in [*finished, *rows] if (row.line, row.machine) == place]
            for row in sorted(own, key=lambda row: (round(row.start, 3), round(row.end, 3))):
                if row.job in self.orders and row.start >= now:
                    needed = self.setups.get((row.machine, last and products[last.job], products[row.job]), 0)
                    assert row.setup > needed - CLOSE and row.setup_start + row.setup < row.start + CLOSE
                    assert not last or row.setup_start > leaves.get((last.job, last.machine), last.end) - CLOSE
                    assert not self.closed_minutes(row.machine, row.setup_start, row.setup_start + row.setup)
                last = row

    def value(self, rows):
        ends = {row.job: row.end for row in rows}
        pairs = [(self.orders[name], end) for name, end in ends.items()]
        return {
            "makespan": max(ends.values()),
            "flowtime": sum(max(0, end - own.release) for own, end in pairs),
            "tardiness": sum(own.weight * max(0, end - own.due) for own, end in pairs),
        }[self.objective]


def save(path, rows, **dialect):
    if path.endswith(".xlsx"):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        return book.save(path)
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows(rows)


def cells_of(path):
    if path.endswith(".xlsx"):
        return [list(row) for row in openpyxl.load_workbook(path).active.values]
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.reader(file))


def rows_of(path, unit):
    header, *body = cells_of(path)
    rows = [dict(zip(header, cells, strict=True)) for cells in body]
    return [
        Row(
            str(row.get("line", "1"))[-1],
            row["job"],
            row["machine"],
            *(round(float(row[key]) * MINUTES[unit], 6) for key in ("setup", "setup_start", "start", "end")),
            row.get("exceptions") or "",
        )
        for row in rows
    ]
