"""A plan for any shop, as rows of operations."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.schedule import Schedule
from nwfsp.model.shop import Shop
from nwfsp.model.shop_routing import closed_periods


class ScheduledOperation(NamedTuple):
    """An operation with its machine and its times, which are in the user's unit.

    Attributes
    ----------
    job, machine
        Their names.
    step
        Its place among the operations of its job, counted from 0.
    start, end
        On a pausable machine, they include the pauses.
    line
        The name of the job's line, if the shop has several.
    setup, setup_start
        The length of the setup before it, and when that begins. A setup is as late as it fits.
    """

    job: str
    machine: str
    step: int
    start: int | float
    end: int | float
    line: str | None = None
    setup: int | float = 0
    setup_start: int | float | None = None


class Lane(NamedTuple):
    """A machine, with the name of its line if it has one, and its closed periods in ticks."""

    machine: str
    line: str | None
    closed: np.ndarray
    pausable: bool = False


def lanes_of(shop: Instance | Shop) -> list[Lane]:
    """Return the machines of a shop. A flowshop has all its machines once for each line."""
    if isinstance(shop, Shop):
        return [
            Lane(machine.name, machine.line, closed_periods(shop, number), bool(machine.pausable))
            for number, machine in enumerate(shop.machines)
        ]
    return [
        Lane(machine, line if shop.lines > 1 else None, closed)
        for number, line in enumerate(shop.line_names)
        for machine, closed in zip(shop.machine_names, shop.on_line(number).closed, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Plan:
    """A row for each operation, with times in ticks. It does not refer to its shop, which may be much larger.

    The rows go job by job, as in ``lines``, which has the jobs of each line in the order in which they start. An
    operation is on a ``lane`` of `lanes_of`, and takes its ``turn`` there, from 0. If it is ``blocking``, its job stays
    there until its next operation. It is ``kept`` if the search could not move it, unless that is because a planner
    has ``pinned`` it.
    """

    lines: list[list[int]]
    job: np.ndarray
    lane: np.ndarray
    setup: np.ndarray
    setup_start: np.ndarray
    start: np.ndarray
    end: np.ndarray
    blocking: np.ndarray
    kept: np.ndarray
    turn: np.ndarray
    pinned: np.ndarray | None = None

    @classmethod
    def of(cls, schedule: Schedule) -> "Plan":
        """Return the plan of a flowshop in one order."""
        shop, (rows, machines) = schedule.instance, np.nonzero(schedule.visits)
        lane = (schedule.line[rows] * shop.num_machines + machines).astype(np.int32)
        times = {name: getattr(schedule, name)[rows, machines] for name in ("setup", "setup_start", "start", "end")}
        blocking = shop.waits.blocking[machines] if shop.has_waits else np.zeros(len(rows), bool)
        facts = {"blocking": blocking, "kept": schedule.kept[rows], "turn": turns(lane)}
        return cls(schedule.lines, schedule.sequence[rows].astype(np.int32), lane, **times, **facts)

    @classmethod
    def of_rows(
        cls, shop: Instance | Shop, rows: Sequence[ScheduledOperation], kept: Collection[tuple[str, int]]
    ) -> "Plan":
        """Return the plan of some rows. Those that have equal times on a machine are given in their order.

        So are the jobs, unless they may overtake.
        """
        jobs, lanes = ({name: at for at, name in enumerate(names)} for names in (shop.job_names, shop.machine_names))
        firsts = sorted((row for row in rows if row.step == 0), key=lambda row: row.start if shop.overtake else 0)
        lines = [[jobs[row.job] for row in firsts if row.line in (None, name)] for name in shop.line_names]
        job, lane, step = np.array([(jobs[row.job], lanes[row.machine], row.step) for row in rows]).T
        if isinstance(shop, Shop):
            blocking = np.array([shop.jobs[jobs[row.job]].operations[row.step].blocking for row in rows])
        else:
            blocking = shop.waits.blocking[lane]
            lane += shop.num_machines * np.array([shop.line_names.index(row.line) if row.line else 0 for row in rows])
        times = (
            (row.setup, row.start if row.setup_start is None else row.setup_start, row.start, row.end) for row in rows
        )
        setup, setup_start, start, end = np.rint(np.array(list(times), float) * 10**shop.decimals).astype(np.int64).T
        by_time, turn = np.lexsort((end, start)), np.zeros(len(rows), np.int64)
        turn[by_time] = turns(lane[by_time])
        is_kept = np.array([(row.job, row.step) in kept for row in rows])
        order = np.lexsort((step, np.argsort([job for line in lines for job in line])[job]))
        return cls(
            lines, *(column[order] for column in (job, lane, setup, setup_start, start, end, blocking, is_kept, turn))
        )

    def after(self, first: "Plan", jobs: np.ndarray) -> "Plan":
        """Return this plan for some ``jobs`` of a shop, together with that of its other jobs, which come ``first``."""
        lines = [[*kept, *jobs[free].tolist()] for kept, free in zip(first.lines, self.lines, strict=True)]
        ahead = np.bincount(first.lane, minlength=self.lane.max() + 1)[self.lane]
        later = replace(self, job=jobs[self.job], turn=self.turn + ahead)
        columns = [name for name in self.__dataclass_fields__ if name not in ("lines", "pinned")]
        whole = {name: np.append(getattr(first, name), getattr(later, name)) for name in columns}
        rows = np.argsort([job for line in lines for job in line])[whole["job"]].argsort(kind="stable")
        return Plan(lines, **{name: column[rows] for name, column in whole.items()})

    def with_pins(self, job_names: Sequence[str], pins: Collection[tuple[str, int]]) -> "Plan":
        """Return the plan in which these steps of these jobs are pinned, and so do not count as kept."""
        steps = zip(self.job.tolist(), self.step.tolist(), strict=True)
        pinned = np.array([(job_names[job], step) in pins for job, step in steps])
        return replace(self, kept=self.kept & ~pinned, pinned=pinned)

    @property
    def is_pinned(self) -> np.ndarray:
        """Whether each operation is pinned."""
        return np.zeros(len(self.job), bool) if self.pinned is None else self.pinned

    @cached_property
    def first_rows(self) -> np.ndarray:
        """The row of each job's first operation, by job."""
        firsts, rows = np.flatnonzero(np.diff(self.job, prepend=-1)), np.zeros(self.job.max(initial=-1) + 1, np.int64)
        rows[self.job[firsts]] = firsts
        return rows

    @cached_property
    def step(self) -> np.ndarray:
        """The place of each operation in its job, from 0."""
        return np.arange(len(self.job)) - self.first_rows[self.job]

    @cached_property
    def line(self) -> np.ndarray:
        """The line of each job."""
        line = np.zeros(len(self.first_rows), np.int64)
        for number, jobs in enumerate(self.lines):
            line[jobs] = number
        return line

    @cached_property
    def ends(self) -> np.ndarray:
        """When each job ends."""
        return self.end[self.first_rows + np.bincount(self.job) - 1]

    @cached_property
    def wait(self) -> np.ndarray:
        """The time from the end of each operation to the start of its job's next one."""
        return np.append((self.start[1:] - self.end[:-1]) * (self.job[1:] == self.job[:-1]), 0)

    @property
    def blocked(self) -> np.ndarray:
        """The same where the job stays on its machine meanwhile, and 0 elsewhere."""
        return self.wait * self.blocking


class NamedPlan(NamedTuple):
    """A plan with the names and the decimals of its shop. ``machines`` has a name for each lane.

    It says whether its jobs were allowed to overtake.
    """

    plan: Plan
    jobs: tuple[str, ...]
    machines: list[str]
    lines: tuple[str, ...]
    decimals: int
    overtakes: bool

    @classmethod
    def of(cls, shop: Instance | Shop, plan: Plan) -> "NamedPlan":
        """Return a plan for this shop."""
        machines = [lane.machine for lane in lanes_of(shop)]
        return cls(plan, shop.job_names, machines, shop.line_names, shop.decimals, shop.overtake)

    def operations(self) -> list[ScheduledOperation]:
        """Return its rows."""
        plan, ticks = self.plan, np.array([self.plan.start, self.plan.end, self.plan.setup, self.plan.setup_start])
        start, end, setup, setup_start = (ticks / 10**self.decimals if self.decimals else ticks).tolist()
        jobs, machines = [self.jobs[job] for job in plan.job], [self.machines[lane] for lane in plan.lane]
        lines = [self.lines[line] if len(self.lines) > 1 else None for line in plan.line[plan.job]]
        return list(map(ScheduledOperation, jobs, machines, plan.step.tolist(), start, end, lines, setup, setup_start))


def turns(lane: np.ndarray) -> np.ndarray:
    """Return the place of each operation on its lane, if those of a lane are listed in their order."""
    order, turn = lane.argsort(kind="stable"), np.zeros(len(lane), np.int32)
    turn[order] = np.arange(len(lane)) - lane[order].searchsorted(lane[order])
    return turn
