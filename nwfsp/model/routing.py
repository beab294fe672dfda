"""Any shop as tables of whole numbers. The builder, the search, the bounds and CP-SAT all work on these.

A *lane* is one machine of one line. A *step* is an operation of a job on one of the lines that may make the job, and a
*choice* is a lane for a step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR

# The columns of a step. KIND is its column of the setups, EARLIEST and LATEST limit its start, and LONGEST is the most
# time that it can take. Its setup begins no sooner than SETUP_FROM. NUMBER counts the operations of its job from 0.
KIND, MIN_WAIT, MAX_WAIT, BLOCKING, EARLIEST, LATEST, LONGEST, SETUP_FROM = range(8)
JOB, NUMBER, FIRST_CHOICE, STOP_CHOICE, FIRST_NEED, STOP_NEED = range(8, 14)
STEP_COLUMNS = 14
# The columns of a choice. LEAVES is the row of the setups that holds on the lane afterwards.
LANE, TIME, LEAVES = range(3)
# The columns of a lane at the start: when it is free, its row of the setups, and its first closed period.
FREE, ROW, CURSOR, PAUSABLE = range(4)
# The columns of a job. The last two are its place in the previous plan, in which a new job has the line -1.
RELEASE, DUE, WEIGHT, DEADLINE, FAMILY, OLD_LINE, OLD_RANK = range(7)

BAN_BIT = 59  # in the cost of a changeover, this bit says that it is forbidden
BAN = 1 << BAN_BIT
NEVER_CLOSED = np.full((1, 2), 2 * FAR)


@dataclass(frozen=True, eq=False)
class Routing:
    """The tables of a shop. One of their ticks is ``scale`` of the shop's, so that a weight times a delay is whole.

    Attributes
    ----------
    spans
        ``[jobs, lines, 2]``: the first step of a job on a line, and the one after its last. They are equal if the line
        may not make the job.
    setup, cost
        ``[rows, kinds]``: the time that a changeover still takes, and what it counts. They differ for a changeover that
        is forbidden, and for one that has begun already.
    closed
        The periods of one lane after another. Those of each lane end with one that never comes.
    needs
        Rows of a resource and an amount.
    shifts
        For each resource, rows of a time and the capacity from then on. The last time is FAR.
    in_order
        Whether all machines of a line take the jobs in one order. Each step then has one choice, and each line has its
        own lanes.
    floor, max_moves
        No makespan is below the first, and at most so many jobs may move from the previous plan.
    """

    spans: np.ndarray
    steps: np.ndarray
    choices: np.ndarray
    lanes: np.ndarray
    jobs: np.ndarray
    setup: np.ndarray
    cost: np.ndarray
    closed: np.ndarray
    needs: np.ndarray
    shifts: tuple[np.ndarray, ...]
    in_order: bool
    scale: int
    floor: int
    max_moves: int

    def __post_init__(self) -> None:
        for table in (self.spans, self.steps, self.choices, self.lanes, self.jobs, self.setup, self.cost, self.closed):
            frozen(table)

    @property
    def lines(self) -> int:
        """The number of lines."""
        return self.spans.shape[1]

    @property
    def has_closed_hours(self) -> bool:
        """Whether any lane ever closes."""
        return len(self.closed) > len(self.lanes)

    def scale_of(self, goal: str) -> int:
        """Return what a goal's value on these tables is multiplied by to give the shop's ticks."""
        return 1 if goal in ("tardiness", "moves") else self.scale

    @cached_property
    def eligible(self) -> np.ndarray:
        """``[jobs, lines]``: whether the line may make the job."""
        return self.spans[:, :, 0] < self.spans[:, :, 1]

    @cached_property
    def homeless(self) -> np.ndarray:
        """The jobs that must move, because they may no longer use their line of the previous plan."""
        old = self.jobs[:, OLD_LINE]
        return np.flatnonzero((old >= 0) & ~self.eligible[np.arange(len(old)), old])

    @cached_property
    def step_of(self) -> np.ndarray:
        """The step of each choice."""
        return np.repeat(np.arange(len(self.steps)), self.steps[:, STOP_CHOICE] - self.steps[:, FIRST_CHOICE])

    @cached_property
    def line_of(self) -> np.ndarray:
        """The line of each step."""
        line = np.zeros(len(self.steps), np.int64)
        line[self.spans[self.eligible, 0]] = np.nonzero(self.eligible)[1]
        return line[np.arange(len(line)) - self.steps[:, NUMBER]]

    @cached_property
    def shortest(self) -> np.ndarray:
        """The least time of each step."""
        return np.minimum.reduceat(self.choices[:, TIME], self.steps[:, FIRST_CHOICE])

    @cached_property
    def has_bans(self) -> bool:
        """Whether any changeover is forbidden."""
        return self.cost is not self.setup and bool(self.cost.max() >= BAN)

    @cached_property
    def revisits(self) -> bool:
        """Whether a job may use a lane twice."""
        first_steps = np.arange(len(self.steps)) - self.steps[:, NUMBER]
        return len(np.unique(first_steps[self.step_of] * len(self.lanes) + self.choices[:, LANE])) < len(self.choices)

    @cached_property
    def has_time_limits(self) -> bool:
        """Whether a job has a deadline or a fixed step."""
        return bool((self.jobs[:, DEADLINE] < FAR).any() or (self.steps[:, LATEST] < FAR).any())

    @cached_property
    def has_hard_rules(self) -> bool:
        """Whether there may be no plan at all."""
        if self.has_bans or self.has_time_limits or self.max_moves < len(self.jobs):
            return True
        return any(len(rows) > 2 for rows in self.shifts) or (self.revisits and bool(self.setup.any()))

    def has_setups_on(self, lane: int) -> bool:
        """Return whether any changeover on a lane counts, or is forbidden."""
        is_on_lane = self.choices[:, LANE] == lane
        rows = np.unique(np.append(self.choices[is_on_lane, LEAVES], self.lanes[lane, ROW]))
        return bool(self.cost[np.ix_(rows, self.steps[self.step_of[is_on_lane], KIND])].any())

    @cached_property
    def horizon(self) -> int:
        """If the shop has a plan, a best one ends by this time."""
        edges = [self.closed, self.lanes[:, FREE], self.steps[:, EARLIEST], *(rows[:, 0] for rows in self.shifts)]
        last = max(int(times[times < FAR].max(initial=0)) for times in edges)
        work = np.maximum.reduceat(self.choices[:, TIME], self.steps[:, FIRST_CHOICE]) + self.steps[:, MIN_WAIT]
        work += self.setup.max(axis=0)[self.steps[:, KIND]]
        by_line = np.zeros(self.spans.shape[:2])
        np.add.at(by_line, (self.steps[:, JOB], self.line_of), work)
        return last + int(by_line.max(axis=1).sum())

    def periods(self, lane: int) -> np.ndarray:
        """Return the closed periods of a lane."""
        stop = self.lanes[lane + 1, CURSOR] if lane + 1 < len(self.lanes) else len(self.closed)
        return self.closed[self.lanes[lane, CURSOR] : stop - 1]


def joined_periods(by_lane: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return the table of closed periods, and where those of each lane begin."""
    parts = [part for periods in by_lane for part in (periods.reshape(-1, 2), NEVER_CLOSED)]
    return np.concatenate(parts).astype(np.int64), np.cumsum([0, *(len(periods) + 1 for periods in by_lane[:-1])])
