"""The use of shared resources in a state."""

import numpy as np

from nwfsp.model.routing import FIRST_NEED, FREE, STOP_NEED
from nwfsp.search.jit import inlined, kernel
from nwfsp.search.plant.arrays import FIRST_ROW, FIRST_SHIFT, STOP_ROW, STOP_SHIFT, USED, OvertakingPlant

NO_SHORTAGE = -1


@inlined
def shortage(plant: OvertakingPlant, state: np.ndarray, step: int, start: int, end: int, cursor: int) -> int:
    """Return the next start that is worth a try, if a step lacks a resource at these times; or else NO_SHORTAGE."""
    while start < end:
        pause = min(end, plant.closed[cursor, 0])
        for need in range(plant.steps[step, FIRST_NEED], plant.steps[step, STOP_NEED]):
            resource = plant.resources[plant.needs[need, 0]]
            until = _short_until(resource, plant.shifts, state, plant.needs[need, 1], start, pause)
            if until != NO_SHORTAGE:
                return until
        start, cursor = plant.closed[cursor, 1], cursor + 1
    return NO_SHORTAGE


@inlined
def use(plant: OvertakingPlant, state: np.ndarray, step: int, start: int, end: int, cursor: int) -> None:
    """Enter what a step needs. It needs nothing while it pauses."""
    while start < end:
        for need in range(plant.steps[step, FIRST_NEED], plant.steps[step, STOP_NEED]):
            resource = plant.resources[plant.needs[need, 0]]
            rows = state[resource[FIRST_ROW] : resource[STOP_ROW]]
            _add(rows, plant.needs[need, 1], start, min(end, plant.closed[cursor, 0]))
        start, cursor = plant.closed[cursor, 1], cursor + 1


@kernel
def _short_until(resource: np.ndarray, shifts: np.ndarray, state: np.ndarray, amount: int, begin: int, end: int) -> int:
    """Return when the first shortage in this period is over."""
    row = last = resource[STOP_ROW] - 1
    if begin < state[resource[FIRST_ROW], FREE]:
        return state[resource[FIRST_ROW], FREE]
    while state[row, FREE] > begin:
        row -= 1
    shift, high = resource[FIRST_SHIFT], resource[STOP_SHIFT] - 1
    while shift + 1 < high:
        middle = (shift + high) // 2
        shift, high = (middle, high) if shifts[middle, 0] <= begin else (shift, middle)
    while begin < end:
        begin = shifts[shift + 1, 0] if row == last else min(shifts[shift + 1, 0], state[row + 1, FREE])
        if state[row, USED] + amount > shifts[shift, 1]:
            return begin
        row += row < last and state[row + 1, FREE] == begin
        shift += shifts[shift + 1, 0] == begin
    return NO_SHORTAGE


@kernel
def _add(rows: np.ndarray, amount: int, begin: int, end: int) -> None:
    for time in (end, begin):
        at = len(rows) - 1
        while at >= 0 and rows[at, FREE] > time:
            at -= 1
        if at >= 0 and rows[at, FREE] < time:  # this needs a new row, so the earliest is forgotten
            for row in range(at):
                rows[row, FREE], rows[row, USED] = rows[row + 1, FREE], rows[row + 1, USED]
            rows[at, FREE] = time
    for row in range(len(rows) - 1, -1, -1):
        if rows[row, FREE] < begin:
            return
        if rows[row, FREE] < end:
            rows[row, USED] += amount
