"""Where a step goes if jobs may overtake: into the earliest gap that has room, on the machine where it ends first."""

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.model.routing import (
    BAN,
    BAN_BIT,
    BLOCKING,
    CURSOR,
    FIRST_CHOICE,
    FIRST_NEED,
    FREE,
    KIND,
    LANE,
    LEAVES,
    PAUSABLE,
    ROW,
    SETUP_FROM,
    STOP_CHOICE,
    STOP_NEED,
    TIME,
)
from nwfsp.search.jit import inlined, int64, unsigned
from nwfsp.search.plant import staff
from nwfsp.search.plant.arrays import (
    CHOICE,
    END,
    FOLLOWING,
    GAP,
    NEXT,
    PERIOD,
    PLACE,
    ROOM,
    SHORTEST,
    START,
    UNTIL,
    UNUSED,
    OvertakingPlant,
)
from nwfsp.search.plant.hours import in_open_hours

_FORBIDDEN = 1e17  # ticks; so a forbidden changeover is made only if there is no other way


@inlined
def best_slot(
    plant: OvertakingPlant, state: np.ndarray, slots: np.ndarray, step: int, at: int, arrival: int, least_end: int
) -> bool:
    """As `builder._slot`. If the step has room nowhere, it ends at FAR."""
    facts, slot, least = plant.steps[unsigned(step)], slots[unsigned(at)], np.inf
    pin, kind = plant.pins[unsigned(step)], unsigned(facts[KIND])
    slot[START], slot[END], slot[ROOM] = FAR, FAR, 0
    for choice in range(facts[FIRST_CHOICE] if pin < 0 else pin, facts[STOP_CHOICE] if pin < 0 else pin + 1):
        _, time, leaves, first_gap = _choice(plant, choice)
        for gap in range(first_gap, first_gap + plant.depth):
            row = state[unsigned(gap)]
            if row[UNTIL] < arrival + time or max(arrival, row[FREE]) + time > least:
                continue
            free, before = _left_by_chain(plant, slots, step, at, gap, row, choice)
            start, end, cursor = _fit(plant, state, step, choice, (free, before, row[CURSOR]), arrival, least_end)
            cost = plant.cost[unsigned(before), kind]
            bans, change = cost >> BAN_BIT, cost & (BAN - 1)
            if row[UNTIL] < FAR:
                leave = max(end, slot[FOLLOWING]) if facts[BLOCKING] else end
                if start >= row[UNTIL] or _set_up(plant, choice, cursor, leave, leaves, row[NEXT]) > row[UNTIL]:
                    continue
                more, less = plant.cost[leaves, row[NEXT]], plant.cost[before, row[NEXT]]
                bans += (more >> BAN_BIT) - (less >> BAN_BIT)
                change += (more & (BAN - 1)) - (less & (BAN - 1))
            score = end + plant.thrift * (time + change) + _FORBIDDEN * max(0, bans)
            if score < least:
                least, slot[CHOICE], slot[GAP] = score, choice, gap
                slot[START], slot[END], slot[PERIOD] = start, end, cursor
            if bans <= 0:
                break
    return True


@inlined
def _choice(plant: OvertakingPlant, choice: int) -> tuple[int, int, int, int]:
    row = plant.choices[unsigned(choice)]
    return row[LANE], row[TIME], row[LEAVES], row[PLACE]


@inlined
def _left_by_chain(
    plant: OvertakingPlant, slots: np.ndarray, step: int, at: int, gap: int, row: np.ndarray, choice: int
) -> tuple[int, int]:
    """Return when a gap is free, and its row of the setups. An earlier step of the same chain may lie in it."""
    for earlier in range(at - 1 if plant.revisits else -1, -1, -1):
        if slots[unsigned(earlier), GAP] == gap:
            leaves, free = plant.choices[choice, LEAVES], slots[earlier, END]
            if not plant.steps[step - at + earlier, BLOCKING]:
                return free, leaves
            if earlier + 1 < at:
                return slots[earlier + 1, START], leaves
            # The job stays on the machine, which therefore cannot be set up.
            return FAR if plant.setup[leaves, plant.steps[step, KIND]] else free, leaves
    return row[FREE], row[ROW]


@inlined
def _set_up(plant: OvertakingPlant, choice: int, cursor: int, begin: int, before: int, kind: int) -> int:
    """Return when a setup that may begin then is over."""
    change = plant.setup[unsigned(before), unsigned(kind)]
    if not change or begin + change <= plant.closed[unsigned(cursor), 0]:
        return begin + change
    pausable = plant.lanes[plant.choices[choice, LANE], PAUSABLE] > 0
    return in_open_hours(plant.closed, cursor, pausable, begin, change, int64(0))[1]


@inlined
def _fit(
    plant: OvertakingPlant,
    state: np.ndarray,
    step: int,
    choice: int,
    after: tuple[int, int, int],
    arrival: int,
    least_end: int,
) -> tuple[int, int, int]:
    """Return the earliest start and end that the setup, the hours and the resources allow, and the cursor then."""
    facts, (free, before, cursor), (lane, time, _, _) = plant.steps[unsigned(step)], after, _choice(plant, choice)
    start = max(arrival, _set_up(plant, choice, cursor, max(free, facts[SETUP_FROM]), before, facts[KIND]))
    while start < FAR:
        end = max(start + time, least_end)
        if end <= plant.closed[unsigned(cursor), 0]:
            start = end - time
        else:
            start, end, cursor = in_open_hours(
                plant.closed, cursor, plant.lanes[lane, PAUSABLE] > 0, start, time, least_end
            )
        if facts[FIRST_NEED] == facts[STOP_NEED]:
            return start, end, cursor
        later = staff.shortage(plant, state, step, start, end, cursor)
        if later == staff.NO_SHORTAGE:
            return start, end, cursor
        start = later
    return FAR, FAR, cursor


@inlined
def occupy(
    plant: OvertakingPlant, state: np.ndarray, slots: np.ndarray, step: int, at: int, leave: int
) -> tuple[int, int]:
    """As `builder._occupy`. The gap is split in two, and a part that nothing fits into is forgotten."""
    slot, kind = slots[unsigned(at)], plant.steps[unsigned(step), KIND]
    (lane, _, leaves, first), start = _choice(plant, slot[CHOICE]), slot[START]
    gap, shortest = first + plant.depth - 1, max(1, plant.lanes[unsigned(lane), SHORTEST])
    while state[unsigned(gap), FREE] > start:
        gap -= 1
    row = state[unsigned(gap)]
    before, after = (
        (row[FREE], row[ROW], row[CURSOR], start, kind),
        (leave, leaves, slot[PERIOD], row[UNTIL], row[NEXT]),
    )
    cost = plant.cost[unsigned(row[ROW]), unsigned(kind)]
    bans, change = cost >> BAN_BIT, cost & (BAN - 1)
    if row[UNTIL] < FAR:
        more, less = plant.cost[leaves, row[NEXT]], plant.cost[row[ROW], row[NEXT]]
        bans += (more >> BAN_BIT) - (less >> BAN_BIT)
        change += (more & (BAN - 1)) - (less & (BAN - 1))
    keeps_before, keeps_after = start - row[FREE] >= shortest, row[UNTIL] - leave >= shortest
    if keeps_before and keeps_after and gap > first:
        for earlier in range(first, gap - 1):
            _write(state, earlier, _read(state, earlier + 1))
        _write(state, gap - 1, before)
    if keeps_before or keeps_after:
        _write(state, gap, after if keeps_after else before)
    else:
        for earlier in range(gap, first, -1):
            _write(state, earlier, _read(state, earlier - 1))
        _write(state, first, (int64(0), int64(0), int64(0), int64(UNUSED), int64(0)))
    if plant.steps[unsigned(step), FIRST_NEED] < plant.steps[unsigned(step), STOP_NEED]:
        staff.use(plant, state, step, start, slot[END], slot[PERIOD])
    return change, bans


@inlined
def _read(state: np.ndarray, gap: int) -> tuple[int, int, int, int, int]:
    row = state[unsigned(gap)]
    return row[FREE], row[ROW], row[CURSOR], row[UNTIL], row[NEXT]


@inlined
def _write(state: np.ndarray, gap: int, values: tuple[int, int, int, int, int]) -> None:
    row = state[unsigned(gap)]
    row[FREE], row[ROW], row[CURSOR], row[UNTIL], row[NEXT] = values


@inlined
def gives_up(plant: OvertakingPlant, end: int, passes: int) -> bool:
    """As `builder._gives_up`. A job that must return to a machine sooner than its setup allows never settles."""
    return end >= FAR or passes > 64 + 8 * (len(plant.closed) + len(plant.shifts) + plant.starts.shape[1])


@inlined
def blocks_for_longer(plant: OvertakingPlant, facts: np.ndarray, slot: np.ndarray, following: int) -> bool:
    """As `builder._blocks_for_longer`."""
    return facts[BLOCKING] > 0 and following > max(slot[END], slot[FOLLOWING])
