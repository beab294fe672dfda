"""A shop's tables in the form that the builder takes, and its *state*: all that matters of the work placed so far.

In a plant that keeps one order, a state has a row for each machine of one line: when it is FREE, which ROW of the
setups holds for its next job, and the CURSOR of its next closed period. An earlier state with the same rows is never
worse.

If jobs may overtake, each lane has several such rows. They are its last *gaps*, in the order of time. A gap lasts UNTIL
an operation of the kind NEXT starts, and the last one never ends. After the lanes, each resource has rows of a time and
of how much is USED from then on. What no longer fits into these rows counts as full.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model import routing as column
from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR
from nwfsp.model.routing import CURSOR, FREE, ROW, Routing
from nwfsp.search.jit import inlined, unless
from nwfsp.search.system import copy_memory

UNTIL, NEXT, USED = 3, 4, ROW
UNUSED = -1  # the UNTIL of a row that holds no gap
SHORTEST = 4  # after the columns of a lane: the least time of any choice on it
PLACE = 3  # after the columns of a choice: its first row in a state
FIRST_ROW, STOP_ROW, FIRST_SHIFT, STOP_SHIFT = range(4)  # the columns of a resource
# The columns of a slot, which is where a step goes. It may start later by up to its ROOM, and the job's next step
# starts no sooner than FOLLOWING. PERIOD is the cursor of its lane, and GAP the row of the state that it goes into.
CHOICE, START, END, ROOM, PERIOD, FOLLOWING, GAP = range(7)


class Plant(NamedTuple):
    """The tables of a `Routing` in one order. ``starts`` has the first state of each line."""

    steps: np.ndarray
    choices: np.ndarray
    lanes: np.ndarray
    setup: np.ndarray
    cost: np.ndarray
    closed: np.ndarray
    starts: np.ndarray


class OvertakingPlant(NamedTuple):
    """A `Plant` in which jobs may overtake, with one first state. Each lane remembers ``depth`` gaps.

    ``pins`` has the choice that each step must take, or -1. The others take the one that ends first, where each tick
    of the machine's time counts as ``thrift`` ticks more. ``revisits`` says whether a job may use a lane twice.
    """

    steps: np.ndarray
    choices: np.ndarray
    lanes: np.ndarray
    setup: np.ndarray
    cost: np.ndarray
    closed: np.ndarray
    starts: np.ndarray
    needs: np.ndarray
    resources: np.ndarray
    shifts: np.ndarray
    pins: np.ndarray
    depth: int
    thrift: float
    revisits: bool


def plant_in_order(routing: Routing) -> Plant:
    """Return a flowshop's arrays. A machine that no job visits has no row in a state."""
    machines = len(routing.lanes) // routing.lines
    used, places = np.unique(routing.choices[:, column.LANE] % machines, return_inverse=True)
    starts = routing.lanes.reshape(routing.lines, machines, -1)[:, used, : CURSOR + 1]
    tables = routing.lanes, routing.setup, routing.cost, routing.closed
    return new_plant(routing.steps, np.column_stack([routing.choices, places]), *tables, starts)


def new_plant(steps: np.ndarray, *tables: np.ndarray) -> Plant:
    """Return a plant of these tables, with the layout that the kernels are compiled for."""
    return Plant(*(frozen(np.ascontiguousarray(table, np.int64)) for table in (steps[:, : column.JOB], *tables)))


def overtaking_plant(routing: Routing, depth: int, uses: int, thrift: float) -> OvertakingPlant:
    """Return any shop's arrays. Each resource remembers so many changes of its use."""
    lanes, count = routing.choices[:, column.LANE], len(routing.lanes)
    shortest = np.full(count, FAR)
    np.minimum.at(shortest, lanes, routing.choices[:, column.TIME])
    start = np.zeros((count * depth + len(routing.shifts) * uses, NEXT + 1), np.int64)
    start[:, UNTIL] = UNUSED
    last_gaps = start[depth - 1 : count * depth : depth]
    last_gaps[:, : CURSOR + 1], last_gaps[:, UNTIL] = routing.lanes[:, : CURSOR + 1], FAR
    rows = count * depth + uses * np.arange(len(routing.shifts) + 1)
    shifts = np.cumsum([0, *map(len, routing.shifts)])
    tables = (
        routing.steps,
        np.column_stack([routing.choices, lanes * depth]),
        np.column_stack([routing.lanes, shortest]),
        routing.setup,
        routing.cost,
        routing.closed,
        start[None],
        routing.needs,
        np.column_stack([rows[:-1], rows[1:], shifts[:-1], shifts[1:]]),
        np.concatenate([np.zeros((0, 2), np.int64), *routing.shifts]),
    )
    arrays = [frozen(np.ascontiguousarray(table, np.int64)) for table in tables]
    return OvertakingPlant._make([*arrays, np.full(len(routing.steps), -1), depth, thrift, routing.revisits])


def new_slots(steps: int) -> np.ndarray:
    """Return the builder's work space for a chain of so many steps."""
    return np.zeros((steps, GAP + 1), np.int64)


@inlined
def copy_state(source: np.ndarray, target: np.ndarray, shift: int) -> None:
    """Make ``target`` equal to ``source``, but later by ``shift``. Only a state in one order can be shifted."""
    copy_memory(source, target)
    for k in range(len(source) if shift else 0):
        target[k, FREE] += shift


@inlined
def compare_states(state: np.ndarray, old: np.ndarray) -> tuple[bool, int, int]:
    """Return whether two states differ only in their times, and the least and the most by which the first is later."""
    differences, least, most = 0, FAR, -FAR
    for k in range(len(state)):
        differences |= (state[k, ROW] ^ old[k, ROW]) | (state[k, CURSOR] ^ old[k, CURSOR])
        least, most = min(least, state[k, FREE] - old[k, FREE]), max(most, state[k, FREE] - old[k, FREE])
    return differences == 0, least, most


@inlined
def is_same_state(state: np.ndarray, old: np.ndarray) -> bool:
    """Return whether two states of a plant with overtaking are equal."""
    for k in range(len(state)):
        if state[k, FREE] != old[k, FREE] or state[k, ROW] != old[k, ROW]:
            return False
        if state[k, UNTIL] != old[k, UNTIL] or state[k, NEXT] != old[k, NEXT]:
            return False
    return True


@inlined
def _overtakes(plant: OvertakingPlant) -> bool:
    return True


@unless("depth", _overtakes)
@inlined
def overtakes(plant: Plant) -> bool:
    """Return whether jobs may overtake. This is known when a kernel is compiled, so a test of it costs nothing."""
    return False
