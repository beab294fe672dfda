"""The tables of a flowshop."""

import numpy as np

from nwfsp.model import routing as column
from nwfsp.model.instance import Instance
from nwfsp.model.limits import FAR, NO_DUE, check_choices
from nwfsp.model.routing import BAN, STEP_COLUMNS, Routing, joined_periods
from nwfsp.model.under_way import Previous


def flowshop_routing(shop: Instance, scale: int = 1, with_setups: bool = True, one_line: bool = False) -> Routing:
    """Return the tables of a flowshop without started jobs. Machine k of line l is the lane ``l * m + k``.

    ``scale`` must go into all its times. With ``one_line``, all jobs have their steps on the first line, and only
    there.
    """
    (n, m), lines = shop.visits.shape, [shop.on_line(line) for line in range(shop.lines)]
    eligible = np.tile(np.arange(shop.lines) == 0, (n, 1)) if one_line else shop.eligible
    check_choices(
        sum(int(line.visits[jobs].sum()) for line, jobs in zip(lines, eligible.T, strict=True)) * (not one_line)
    )
    table = _SetupTable(scale)
    leaves = table.between_jobs(shop, with_setups)
    spans, all_steps, all_choices, lanes = np.zeros((n, shop.lines, 2), np.int64), list[np.ndarray](), [], []
    for number, line in enumerate(lines):
        jobs = np.flatnonzero(eligible[:, number])
        bounds, steps, choices = steps_of(line, jobs, scale)
        spans[jobs, number] = bounds + sum(map(len, all_steps))
        choices[:, column.LEAVES] = leaves[choices[:, column.LANE], steps[:, column.JOB]]
        choices[:, column.LANE] += number * m
        all_steps.append(steps)
        all_choices.append(choices)
        ready = shop.under_way[number].ready // scale if shop.under_way else np.zeros(m, np.int64)
        lanes.append(np.column_stack([ready, table.first_on(shop, number), np.zeros((m, 2), np.int64)]))
    steps, starts = np.concatenate(all_steps), np.concatenate(lanes)
    steps[:, column.FIRST_CHOICE], steps[:, column.STOP_CHOICE] = np.arange(len(steps)), np.arange(len(steps)) + 1
    closed, starts[:, column.CURSOR] = joined_periods([periods // scale for line in lines for periods in line.closed])
    previous = shop.previous or Previous.of([], n)
    setup, cost = table.arrays()
    return Routing(
        spans=spans,
        steps=steps,
        choices=np.concatenate(all_choices),
        lanes=starts,
        jobs=_jobs(shop, previous, leaves, scale),
        setup=setup,
        cost=cost,
        closed=closed,
        needs=np.zeros((0, 2), np.int64),
        shifts=(),
        in_order=not shop.overtake,
        scale=scale,
        floor=max((line.until for line in shop.under_way), default=0) // scale,
        max_moves=n if previous.max_moves is None else min(n, previous.max_moves),
    )


def steps_of(shop: Instance, jobs: np.ndarray, scale: int = 1) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the spans, the steps and the choices of these jobs on one line. The choices leave the row 0 behind."""
    visits = shop.visits[jobs]
    (places, machines), counts = np.nonzero(visits), visits.sum(axis=1)
    job, stops = jobs[places], counts.cumsum()
    steps, choices = np.zeros((len(job), STEP_COLUMNS), np.int64), np.zeros((len(job), 3), np.int64)
    choices[:, column.LANE], choices[:, column.TIME] = machines, shop.processing[job, machines] // scale
    steps[:, column.KIND] = steps[:, column.JOB] = job
    steps[:, column.NUMBER] = np.arange(len(job)) - (stops - counts)[places]
    steps[stops - counts, column.EARLIEST] = shop.release[jobs] // scale
    steps[:, column.LATEST], steps[:, column.LONGEST] = FAR, choices[:, column.TIME]
    if shop.has_waits:
        limit = shop.waits.limit[job, machines]
        steps[:, column.MAX_WAIT] = np.where(limit < FAR, limit // scale, FAR)
        steps[:, column.BLOCKING] = shop.waits.blocking[machines] & (limit > 0)
    return np.column_stack([stops - counts, stops]), steps, choices


def _jobs(shop: Instance, previous: Previous, leaves: np.ndarray, scale: int) -> np.ndarray:
    """Without families, the jobs that leave the same setups behind are of one family."""
    given = shop.given_setups or shop.forbidden
    if given and given.families is not None:
        family = given.families
    else:
        family = np.unique(leaves, axis=1, return_inverse=True)[1].ravel()
    due, deadline = (
        np.full(shop.num_jobs, FAR) if dates is None else np.where(dates < NO_DUE, dates.astype(np.int64) // scale, FAR)
        for dates in (shop.due, shop.deadline)
    )
    facts = shop.release // scale, due, shop.whole_weights, deadline, family, previous.line, previous.rank
    return np.column_stack(facts).astype(np.int64)


class _SetupTable:
    """The rows of the setups into each job. Equal rows are shared, so that more states turn out to be alike."""

    def __init__(self, scale: int) -> None:
        self._scale = scale
        self._numbers: dict[tuple[bytes, bytes], int] = {}
        self._begun: dict[int, np.ndarray] = {}  # the times of the rows that count more than is left to do

    def between_jobs(self, shop: Instance, with_setups: bool) -> np.ndarray:
        """Enter the setups between jobs. Return ``[m, n]``, the row that each job leaves on each machine."""
        leaves, nothing = np.zeros(shop.visits.T.shape, np.int64), np.zeros((1, shop.num_jobs), np.int64)
        for machine in range(shop.num_machines):
            costs, row_of = nothing, leaves[machine]
            if shop.given_setups and with_setups:
                rows, row_of = (table[machine] for table in shop.given_setups.rows)
                costs = rows.astype(np.int64) // self._scale
            if shop.forbidden and with_setups:
                rows, row_of = (table[machine] for table in shop.forbidden.rows)
                costs = costs + BAN * rows
            leaves[machine] = np.array([self._number(row) for row in costs])[row_of]
        return leaves

    def first_on(self, shop: Instance, line: int) -> list[int]:
        """Enter the setups of a line's first jobs, and return the row of each machine."""
        needed, counted, banned = shop.first_setups(line)
        rows = zip(counted // self._scale + BAN * banned, needed // self._scale, strict=True)
        return [self._number(cost, None if np.array_equal(cost % BAN, times) else times) for cost, times in rows]

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the times and the costs. They are one array if they are equal."""
        cost = np.frombuffer(b"".join(cost for cost, _ in self._numbers), np.int64).reshape(len(self._numbers), -1)
        if not self._begun and cost.max() < BAN:
            return cost, cost
        setup = cost % BAN
        for row, times in self._begun.items():
            setup[row] = times
        return setup, cost

    def _number(self, cost: np.ndarray, times: np.ndarray | None = None) -> int:
        key = cost.tobytes(), b"" if times is None else times.tobytes()
        number = self._numbers.setdefault(key, len(self._numbers))
        if times is not None:
            self._begun[number] = times
        return number
