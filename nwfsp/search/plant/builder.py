"""The one rule that turns decisions into times.

A *chain* is a run of steps of one job. The builder takes one chain after another, and starts each of its steps as early
as the machines, their hours and the resources allow. If that makes a wait too long, it delays the step before the wait
and tries again. In a plant that keeps one order, a step goes after all that its machine has so far. Otherwise
`nwfsp.search.plant.gaps` finds its machine and its gap.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.model.routing import (
    BAN,
    BAN_BIT,
    BLOCKING,
    CURSOR,
    EARLIEST,
    FREE,
    KIND,
    LANE,
    LATEST,
    LEAVES,
    LONGEST,
    MAX_WAIT,
    MIN_WAIT,
    PAUSABLE,
    ROW,
    TIME,
)
from nwfsp.search.jit import inlined, int64, kernel, unless, unsigned
from nwfsp.search.plant import gaps
from nwfsp.search.plant.arrays import CHOICE, END, FOLLOWING, PERIOD, PLACE, ROOM, START, Plant, copy_state, new_slots
from nwfsp.search.plant.hours import in_open_hours


class Placed(NamedTuple):
    """What became of a chain.

    Its job is ``ready`` for a further step then. The state could have been shifted in time by any amount from ``least``
    to ``most``, and the chain would have shifted alike. It adds so much ``setup`` time and ``work``, and so many
    forbidden changeovers as ``bans``. Its fixed steps start too late by ``overdue``. A chain that has no room anywhere
    is ready at FAR.
    """

    ready: int
    least: int
    most: int
    setup: int
    work: int
    bans: int
    overdue: int


@inlined
def place(plant: Plant, state: np.ndarray, slots: np.ndarray, first: int, stop: int, arrival: int) -> Placed:
    """Place the steps from ``first`` up to ``stop``, no sooner than ``arrival``. This changes the ``state``.

    Afterwards the ``slots`` have the choice and the times of each step.
    """
    count, zero = stop - first, int64(0)
    if not count:
        return Placed(arrival, zero, zero, zero, zero, zero, zero)
    is_held, passes, is_settled = False, 0, False
    while not is_settled:
        time = arrival
        for at in range(count):
            facts, slot = plant.steps[unsigned(first + at)], slots[unsigned(at)]
            slot[FOLLOWING] = slot[FOLLOWING] if passes else 0
            least_end = slot[FOLLOWING] - facts[MAX_WAIT]
            is_held |= _slot(plant, state, slots, first + at, at, max(time, facts[EARLIEST]), least_end)
            if _gives_up(plant, slot[END], passes):
                return Placed(FAR, zero, zero, zero, zero, zero, zero)
            time = slot[END] + facts[MIN_WAIT]
        is_settled, passes = _shorten_waits(plant, slots, first, count), passes + 1
    least, most, setup, work, bans, overdue = -FAR, FAR, zero, zero, zero, zero
    for at in range(count):
        facts, slot = plant.steps[unsigned(first + at)], slots[unsigned(at)]
        leave = slots[unsigned(at + 1), START] if facts[BLOCKING] else slot[END]
        change, forbidden = _occupy(plant, state, slots, first + at, at, leave)
        least, most = max(least, facts[EARLIEST] - slot[START]), min(most, slot[ROOM], facts[LATEST] - slot[START])
        setup, bans, overdue = setup + change, bans + forbidden, overdue + max(0, slot[START] - facts[LATEST])
        work += plant.choices[unsigned(slot[CHOICE]), TIME]
    if is_held or not least or overdue:
        least = most = zero
    return Placed(time, least, most, setup, work, bans, overdue)


@inlined
def _shorten_waits(plant: Plant, slots: np.ndarray, first: int, count: int) -> bool:
    """Delay each step until the wait after it is within its limit. Return whether all had the room for that."""
    following, is_settled = slots[unsigned(count - 1), START], True
    for at in range(count - 2, -1, -1):
        facts, slot = plant.steps[unsigned(first + at)], slots[unsigned(at)]
        delay = max(0, following - facts[MAX_WAIT] - slot[END])
        is_settled &= not _blocks_for_longer(plant, facts, slot, following)
        slot[FOLLOWING] = max(following, slot[FOLLOWING])
        if delay <= slot[ROOM]:
            slot[START], slot[END], slot[ROOM] = slot[START] + delay, slot[END] + delay, slot[ROOM] - delay
            following = slot[START]
        else:
            is_settled, following = False, max(slot[START], following - facts[MAX_WAIT] - facts[LONGEST])
    return is_settled


@unless("depth", gaps.best_slot)
@inlined
def _slot(plant: Plant, state: np.ndarray, slots: np.ndarray, step: int, at: int, arrival: int, least_end: int) -> bool:
    """Find the earliest slot for a step. Return whether more than the work before it may have held it up."""
    choice, slot = plant.choices[unsigned(step)], slots[unsigned(at)]
    row, time = state[unsigned(choice[PLACE])], choice[TIME]
    change, cursor = plant.setup[unsigned(row[ROW]), unsigned(plant.steps[unsigned(step), KIND])], row[CURSOR]
    start = max(arrival, row[FREE] + change, least_end - time)
    end = start + time
    is_held = plant.closed[unsigned(cursor), 0] < end
    if is_held:
        pausable = plant.lanes[choice[LANE], PAUSABLE] > 0
        _, ready, cursor = in_open_hours(plant.closed, cursor, pausable, row[FREE], change, int64(0))
        start, end, cursor = in_open_hours(plant.closed, cursor, pausable, max(arrival, ready), time, least_end)
    slot[CHOICE], slot[START], slot[END], slot[PERIOD] = step, start, end, cursor
    slot[ROOM] = max(0, plant.closed[unsigned(cursor), 0] - end)
    return is_held


@unless("depth", gaps.occupy)
@inlined
def _occupy(plant: Plant, state: np.ndarray, slots: np.ndarray, step: int, at: int, leave: int) -> tuple[int, int]:
    """Enter a step into the state. Return the setup time and the forbidden changeovers that it adds."""
    choice = plant.choices[unsigned(step)]
    row = state[unsigned(choice[PLACE])]
    cost = plant.cost[unsigned(row[ROW]), unsigned(plant.steps[unsigned(step), KIND])]
    row[FREE], row[ROW], row[CURSOR] = leave, choice[LEAVES], slots[unsigned(at), PERIOD]
    return cost & (BAN - 1), cost >> BAN_BIT


@unless("depth", gaps.gives_up)
@inlined
def _gives_up(plant: Plant, end: int, passes: int) -> bool:
    """Return whether a chain has no room anywhere. In one order, there is always room at the end."""
    return False


@unless("depth", gaps.blocks_for_longer)
@inlined
def _blocks_for_longer(plant: Plant, facts: np.ndarray, slot: np.ndarray, following: int) -> bool:
    """Return whether a job may block its machine beyond its gap. In one order, nothing comes after it yet."""
    return False


@kernel
def build(plant: Plant, state: np.ndarray, slots: np.ndarray, jobs: np.ndarray, placed: np.ndarray) -> None:
    """Place whole jobs one after another, and write the CHOICE, the START and the END of each step to ``placed``.

    A row of ``jobs`` has the first step and the one after the last. If its third number is 0 or more, the state is
    first made that one of the plant's ``starts``. The steps of a job that has no room get FAR.
    """
    for job in jobs:
        if job[2] >= 0:
            copy_state(plant.starts[job[2]], state, 0)
        has_room = place(plant, state, slots, job[0], job[1], int64(0)).ready < FAR
        for step in range(job[0], job[1]):
            for fact in (CHOICE, START, END):
                placed[step, fact] = slots[step - job[0], fact] if has_room else FAR


def built(plant: Plant, spans: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return what `build` writes for the jobs with these spans and these numbers of a first state."""
    placed, slots = np.zeros((len(plant.steps), END + 1), np.int64), new_slots(int(np.diff(spans).max(initial=0)))
    build(plant, plant.starts[0].copy(), slots, np.column_stack([spans, starts]).astype(np.int64), placed)
    return placed
