"""The one rule that turns an order into times: each job starts as early as its machines and their hours allow.

All that matters of the jobs so far is a *state*: for each machine when it is free, which row of the setups holds for
its next job, and its next closed period. An earlier state with the same rows is never worse.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR
from nwfsp.search.jit import inlined, kernel, unless, unsigned

FREE, ROW, CURSOR = range(3)  # the columns of a state
ARRIVE, LEAVE = 0, 2  # those of a job's steps, beside ROW


class Plant(NamedTuple):
    """``steps[j, k]`` has how long after its start job j reaches and leaves machine k, and the row of ``setup`` that
    it leaves behind. For a skip they are FAR, -1 and -FAR. ``jobs[j]`` has its release date and its length.

    ``closed`` lists each machine's periods, and then one that never comes. ``first`` is the state before any job.
    In a ``steady`` plant only the jobs ahead ever hold a job up.
    """

    steps: np.ndarray
    jobs: np.ndarray
    setup: np.ndarray
    closed: np.ndarray
    first: np.ndarray
    steady: bool

    @classmethod
    def of(
        cls,
        processing: np.ndarray,
        visits: np.ndarray,
        setups: tuple[np.ndarray | None, np.ndarray],
        release: np.ndarray,
        closed: Sequence[np.ndarray],
        row_of: np.ndarray | None = None,
    ) -> "Plant":
        """``setups`` are those between jobs and the initial ones. Machines that no job visits are left out.

        With ``row_of[k, i]``, that row of the setups holds on machine k after job i.
        """
        (between, initial), used, n = setups, np.flatnonzero(visits.any(axis=0)), len(release)
        leave = processing.cumsum(axis=1)
        steps = np.stack([leave - processing, np.zeros_like(leave), leave], axis=2)[:, used]
        first, rows, periods = np.zeros((len(used), 3), np.int64), dict[bytes, int](), list[np.ndarray]()
        for at, machine in enumerate(used.tolist()):
            first[at] = 0, rows.setdefault(initial[machine].tobytes(), len(rows)), sum(map(len, periods))
            periods += [closed[machine], np.full((1, 2), 2 * FAR)]
            # Jobs of one family share their row, so more states turn out to be alike.
            own = np.zeros((1, n), np.int64) if between is None else between[machine]
            numbers = np.array([rows.setdefault(row.astype(np.int64).tobytes(), len(rows)) for row in own])
            steps[:, at, ROW] = numbers if row_of is None else numbers[row_of[machine]]
        steps[~visits[:, used]] = FAR, -1, -FAR
        setup = np.frombuffer(b"".join(rows), np.int64).reshape(-1, n)
        arrays = (steps, np.column_stack([release, leave[:, -1]]), setup, np.concatenate(periods), first)
        steps, jobs, setup, hours, first = (frozen(np.ascontiguousarray(array, np.int64)) for array in arrays)
        return cls(steps, jobs, setup, hours, first, len(hours) == len(used) and not release.any())

    def coarser(self, factor: int) -> "Plant":
        """With all times divided by ``factor``, which must go into them."""
        steps, first = self.steps.copy(), self.first // [factor, 1, 1]
        steps[:, :, ::2] = np.where(steps[:, :, ROW, None] < 0, steps[:, :, ::2], steps[:, :, ::2] // factor)
        closed = np.where(self.closed < FAR, self.closed // factor, self.closed)
        arrays = steps, self.jobs // factor, self.setup // factor, closed, first
        steps, jobs, setup, closed, first = map(frozen, arrays)
        return Plant(steps, jobs, setup, closed, first, self.steady)


class WaitingPlant(NamedTuple):
    """A `Plant` in which jobs may wait. Its ``steps`` have the times of a job that does not.

    Job j may wait for ``waits[j, k]`` after machine k, and stays on it meanwhile if ``blocking[k]``.
    """

    steps: np.ndarray
    jobs: np.ndarray
    setup: np.ndarray
    closed: np.ndarray
    first: np.ndarray
    steady: bool
    waits: np.ndarray
    blocking: np.ndarray

    def coarser(self, factor: int) -> "WaitingPlant":
        """As `Plant.coarser`."""
        waits = frozen(np.where(self.waits < FAR, self.waits // factor, FAR))
        return WaitingPlant(*Plant(*self[:6]).coarser(factor), waits, self.blocking)


@inlined
def _place_waiting(plant: WaitingPlant, state: np.ndarray, job: int) -> tuple[int, int, int]:
    """As `place`. A pass forward starts each operation as early as it can, and a pass back shortens the long waits.

    Between the passes, FREE holds the job's start on each machine that it visits.
    """
    if not plant.steady:
        return _wait_around_closures(plant, state, job)
    at, m, end = np.uint64(job), len(state), 0
    steps, waits = plant.steps[at], plant.waits[at]
    for k in range(m):
        if steps[k, ROW] >= 0:
            state[k, FREE] = start = max(end, state[k, FREE] + plant.setup[np.uint64(state[k, ROW]), at])
            end = start + steps[k, LEAVE] - steps[k, ARRIVE]
    following = end
    for back in range(m):
        k = unsigned(m - 1 - back)
        if steps[k, ROW] >= 0:
            length = steps[k, LEAVE] - steps[k, ARRIVE]
            start = max(following - length - waits[k], state[k, FREE])
            state[k, FREE], state[k, ROW] = following if plant.blocking[k] else start + length, steps[k, ROW]
            following = start
    return end, -FAR, FAR


@kernel
def _wait_around_closures(plant: WaitingPlant, state: np.ndarray, job: int) -> tuple[int, int, int]:
    """The same with closed hours or release dates. The passes are repeated until no operation moves."""
    at, m, closed = np.uint64(job), len(state), plant.closed
    steps, waits, release, held = plant.steps[at], plant.waits[at], plant.jobs[at, 0], False
    for k in range(m):
        if steps[k, ROW] >= 0:
            change, begin = plant.setup[np.uint64(state[k, ROW]), at], state[k, FREE]
            while change and closed[np.uint64(state[k, CURSOR]), 0] < begin + change:
                begin, held = max(begin, closed[state[k, CURSOR], 1]), True
                state[k, CURSOR] += 1
            state[k, FREE] = begin + change
    end, start, most, moved = 0, 0, FAR, True
    while moved:
        end, most, moved = release, FAR, False
        for k in range(m):
            if steps[k, ROW] >= 0:
                start, length = max(end, state[k, FREE]), steps[k, LEAVE] - steps[k, ARRIVE]
                while length and closed[np.uint64(state[k, CURSOR]), 0] < start + length:
                    start, held = max(start, closed[state[k, CURSOR], 1]), True
                    state[k, CURSOR] += 1
                state[k, FREE], end = start, start + length
                most = min(most, closed[np.uint64(state[k, CURSOR]), 0] - end)
        start = 0
        for back in range(m):
            k = unsigned(m - 1 - back)
            if steps[k, ROW] >= 0:
                start -= steps[k, LEAVE] - steps[k, ARRIVE] + waits[k]
                moved |= start > state[k, FREE]  # it may now touch a closed period
                state[k, FREE] = start = max(start, state[k, FREE])
    following = end
    for back in range(m):
        k = unsigned(m - 1 - back)
        if steps[k, ROW] >= 0:
            own = state[k, FREE]
            state[k, FREE] = following if plant.blocking[k] else own + steps[k, LEAVE] - steps[k, ARRIVE]
            state[k, ROW], following = steps[k, ROW], own
    return (end, 0, 0) if held or most < 0 or start == release else (end, release - start, most)


@unless("waits", _place_waiting)
@inlined
def place(plant: Plant, state: np.ndarray, job: int) -> tuple[int, int, int]:
    """Let ``job`` follow ``state``, which is changed.

    Return its end, and the least and the most by which the state could be shifted in time with the job shifting alike.
    """
    steps, at, start = plant.steps, np.uint64(job), -FAR
    for k in range(len(state)):
        start = max(start, state[k, FREE] + plant.setup[np.uint64(state[k, ROW]), at] - steps[at, k, ARRIVE])
    least, most = -FAR, FAR
    if not plant.steady:
        least = plant.jobs[at, 0] - start
        start = max(start, plant.jobs[at, 0])
        for k in range(len(state)):
            most = min(most, plant.closed[np.uint64(state[k, CURSOR]), 0] - start - steps[at, k, LEAVE])
        if most < 0:
            start = _around_closures(steps[at], plant.setup, plant.closed, state, at, start)
        if most < 0 or least > 0:
            least = most = 0
    for k in range(len(state)):
        visits = steps[at, k, ROW] >= 0
        state[k, FREE] = start + steps[at, k, LEAVE] if visits else state[k, FREE]
        state[k, ROW] = steps[at, k, ROW] if visits else state[k, ROW]
    return start + plant.jobs[at, 1], least, most


@kernel
def _around_closures(
    steps: np.ndarray, setup: np.ndarray, closed: np.ndarray, state: np.ndarray, job: np.uint64, start: int
) -> int:
    """The first start from ``start`` on at which no setup and no operation touches a closed period."""
    for k in range(len(state)):
        change, begin = setup[state[k, ROW], job], state[k, FREE]
        if change and steps[k, ROW] >= 0:
            while closed[state[k, CURSOR], 0] < begin + change:
                begin = max(begin, closed[state[k, CURSOR], 1])
                state[k, CURSOR] += 1
            start = max(start, begin + change - steps[k, ARRIVE])
    moved = True
    while moved:
        moved = False
        for k in range(len(state)):
            while steps[k, ARRIVE] < steps[k, LEAVE] and closed[state[k, CURSOR], 0] < start + steps[k, LEAVE]:
                if closed[state[k, CURSOR], 1] > start + steps[k, ARRIVE]:
                    start, moved = closed[state[k, CURSOR], 1] - steps[k, ARRIVE], True
                state[k, CURSOR] += 1
    return start


@inlined
def copy_state(source: np.ndarray, target: np.ndarray, shift: int) -> None:
    """Make ``target`` equal to ``source``, but later by ``shift``."""
    for k in range(len(source)):
        target[k, FREE], target[k, ROW], target[k, CURSOR] = source[k, FREE] + shift, source[k, ROW], source[k, CURSOR]


@inlined
def compare_states(state: np.ndarray, old: np.ndarray) -> tuple[bool, int, int]:
    """Whether two states have the same rows and periods, and the least and the most by which the first is later."""
    differences, least, most = 0, FAR, -FAR
    for k in range(len(state)):
        differences |= (state[k, ROW] ^ old[k, ROW]) | (state[k, CURSOR] ^ old[k, CURSOR])
        least, most = min(least, state[k, FREE] - old[k, FREE]), max(most, state[k, FREE] - old[k, FREE])
    return differences == 0, least, most


@inlined
def latest(state: np.ndarray) -> int:
    """When the last of the jobs so far ends."""
    end = 0
    for k in range(len(state)):
        end = max(end, state[k, FREE])
    return end


def ends_alone(plant: Plant) -> np.ndarray:
    """When each job would end if it were the only one, and needed no setup."""
    ends, bare = np.zeros(len(plant.jobs), np.int64), plant.first.copy()
    bare[:, ROW] = 0
    _alone(plant._replace(setup=frozen(np.zeros((1, len(ends)), np.int64))), bare, bare.copy(), ends)
    return ends


@kernel
def _alone(plant: Plant, first: np.ndarray, state: np.ndarray, ends: np.ndarray) -> None:
    for job in range(len(ends)):
        copy_state(first, state, 0)
        ends[job] = place(plant, state, job)[0]
