"""The tables of a general shop."""

import math

import numpy as np

from nwfsp.model import hours
from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR, NO_DUE, check_choices
from nwfsp.model.routing import BAN, Routing, joined_periods
from nwfsp.model.shop import Job, Resource, Shop


def shop_routing(shop: Shop) -> Routing:
    """Return the tables of a shop. Its machines are the lanes."""
    tables = _Tables(shop)
    spans = np.zeros((shop.num_jobs, len(shop.line_names), 2), np.int64)
    for number, job in enumerate(shop.jobs):
        for line in tables.lines_of(job):
            spans[number, line] = tables.add_route(number, shop.line_names[line])
        check_choices(len(tables.choices))
    closed, cursors = joined_periods([closed_periods(shop, lane) // tables.scale for lane in range(len(shop.machines))])
    lanes = [
        (0, tables.rows.get((machine.name, None), 0), cursor, machine.pausable)
        for machine, cursor in zip(shop.machines, cursors, strict=True)
    ]
    due, deadline = (
        np.full(shop.num_jobs, FAR) if dates is None else np.where(dates < NO_DUE, dates // tables.scale, FAR)
        for dates in (shop.due, shop.deadline)
    )
    kinds, new = [tables.kinds.get(job.setup_family, 0) for job in shop.jobs], np.full(shop.num_jobs, -1)
    jobs = np.column_stack([shop.release // tables.scale, due, shop.whole_weights, deadline, kinds, new, new])
    cost = np.array(tables.costs, np.int64)
    return Routing(
        spans=spans,
        steps=np.array(tables.steps, np.int64),
        choices=np.array(tables.choices, np.int64),
        lanes=np.array(lanes, np.int64),
        jobs=jobs,
        setup=cost % BAN if cost.max() >= BAN else cost,
        cost=cost,
        closed=closed,
        needs=np.array(tables.needs, np.int64).reshape(-1, 2),
        shifts=tuple(head_counts(shop, resource, tables.scale) for resource in shop.resources),
        in_order=False,
        scale=tables.scale,
        floor=0,
        max_moves=shop.num_jobs,
    )


def closed_periods(shop: Shop, machine: int) -> np.ndarray:
    """Return those of a machine in ticks, rising and apart."""
    periods = [[shop.to_ticks(time) for time in period] for period in shop.machines[machine].closed or ()]
    return hours.merged(np.array(periods, np.int64).reshape(-1, 2).clip(0))


def head_counts(shop: Shop, resource: Resource, scale: int = 1) -> np.ndarray:
    """Return rows of a time in ticks, and the capacity from then on. The first time is 0, and the last is FAR."""
    counts = {0: 0}
    for begin, end, count in sorted(resource.shifts, key=lambda row: (row[0], row[1])):
        counts[max(0, shop.to_ticks(begin)) // scale] = count
        counts[FAR if end == math.inf else max(0, shop.to_ticks(end)) // scale] = 0
    return frozen(np.array(sorted((counts | {FAR: 0}).items()), np.int64))


class _Tables:
    """The rows of the tables so far. Row 0 and column 0 of the setups are zeros, for whatever has no setups."""

    def __init__(self, shop: Shop) -> None:
        self._shop, self.scale = shop, 10**shop.weight_decimals
        self._lanes = {machine.name: lane for lane, machine in enumerate(shop.machines)}
        self._resources = {resource.name: number for number, resource in enumerate(shop.resources)}
        self.steps: list[tuple[int, ...]] = []
        self.choices: list[tuple[int, int, int]] = []
        self.needs: list[tuple[int, int]] = []
        self.kinds: dict[str, int] = {}
        self.rows: dict[tuple[str, str | None], int] = {}
        self.costs = self._setups()

    def lines_of(self, job: Job) -> list[int]:
        """Return the lines that may make a job. One that no line has a machine for counts as on the first."""
        by_step = [{self._line(name) for name in operation.times} for operation in job.operations]
        if all(lines == {None} for lines in by_step):
            return [0]
        names = self._shop.line_names
        return [number for number, line in enumerate(names) if all(lines & {line, None} for lines in by_step)]

    def add_route(self, number: int, line: str) -> tuple[int, int]:
        """Enter the steps of a job on a line, and return their span."""
        job, first = self._shop.jobs[number], len(self.steps)
        for step, operation in enumerate(job.operations):
            first_choice, first_need, longest = len(self.choices), len(self.needs), 0
            for name, time in operation.times.items():
                if self._line(name) in (line, None):
                    lane, ticks = self._lanes[name], self._ticks(time)
                    self.choices.append((lane, ticks, self.rows.get((name, job.setup_family), 0)))
                    longest = max(longest, FAR if self._shop.machines[lane].pausable and ticks else ticks)
            self.needs += [(self._resources[name], count) for name, count in (operation.needs or {}).items() if count]
            waits = 0, 0, False
            if step + 1 < len(job.operations) and operation.max_wait:
                waits = self._ticks(operation.min_wait), self._ticks(operation.max_wait), operation.blocking
            times = 0 if step else self._ticks(job.release), FAR, longest, 0
            spans = first_choice, len(self.choices), first_need, len(self.needs)
            self.steps.append((self.kinds.get(job.setup_family, 0), *waits, *times, number, step, *spans))
        return first, len(self.steps)

    def _line(self, machine: str) -> str | None:
        return self._shop.machines[self._lanes[machine]].line

    def _ticks(self, time: float) -> int:
        return FAR if time == math.inf else self._shop.to_ticks(time) // self.scale

    def _setups(self) -> list[tuple[int, ...]]:
        users: dict[str, dict[str | None, None]] = {m.name: {None: None} for m in self._shop.machines if m.setup}
        for job in self._shop.jobs:
            for machine in (name for operation in job.operations for name in operation.times if name in users):
                self.kinds.setdefault(job.setup_family, 1 + len(self.kinds))
                users[machine][job.setup_family] = None
        numbers = {(0,) * (1 + len(self.kinds)): 0}
        for machine, families in users.items():
            setup = self._shop.machines[self._lanes[machine]].setup or {}
            for before in families:
                times = (setup.get((before, after), 0) if after in families else 0 for after in self.kinds)
                row = (0, *(BAN if time == math.inf else self._ticks(time) for time in times))
                self.rows[machine, before] = numbers.setdefault(row, len(numbers))
        return list(numbers)
