"""A flowshop in one order, and the step that appends a job to a *state*, as `nwfsp.search.plant.arrays` defines that.

The literature's shops have a tuned step. With skips or closed hours, the builder of plants makes it.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model import routing as table
from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR
from nwfsp.model.routing import FREE, ROW, Routing
from nwfsp.search.jit import inlined, int64, kernel, unless, unsigned
from nwfsp.search.plant.arrays import PLACE, Plant, copy_state, new_slots, plant_in_order
from nwfsp.search.plant.builder import place as place_chain

ARRIVE, LEAVE = 0, 2  # the columns of a job's steps, beside ROW


class Line(NamedTuple):
    """``steps[j, k]`` has how long after its start job j reaches and leaves machine k if it does not wait, and the row
    of ``setup`` that it leaves behind. For a skip they are FAR, -1 and -FAR. ``jobs[j]`` has its release date and
    length.

    Job j may wait for ``waits[j, k]`` after machine k, and stays on it meanwhile if ``blocking[k]``. ``first`` is the
    state before any job. On a ``steady`` line only the jobs ahead ever hold a job up.
    """

    steps: np.ndarray
    jobs: np.ndarray
    setup: np.ndarray
    closed: np.ndarray
    first: np.ndarray
    waits: np.ndarray
    blocking: np.ndarray
    steady: bool


class PlantLine(NamedTuple):
    """A `Line` with skips, closed hours or hard rules. ``spans`` has each job's steps and its deadline."""

    steps: np.ndarray
    jobs: np.ndarray
    setup: np.ndarray
    closed: np.ndarray
    first: np.ndarray
    waits: np.ndarray
    blocking: np.ndarray
    steady: bool
    plant: Plant
    spans: np.ndarray


def line_of(routing: Routing, is_plant: bool) -> tuple[Line, np.ndarray]:
    """Return the first line of a flowshop, which has all jobs, and the first state of each line."""
    plant, n = plant_in_order(routing), len(routing.jobs)
    places = routing.steps[:, table.JOB], plant.choices[:, PLACE]
    times, waits, blocking = np.zeros((3, n, plant.starts.shape[1]), np.int64)
    rows = np.full(times.shape, -1)
    times[places], rows[places] = routing.choices[:, table.TIME], routing.choices[:, table.LEAVES]
    waits[places], blocking[places] = routing.steps[:, table.MAX_WAIT], routing.steps[:, table.BLOCKING]
    leave, release = times.cumsum(axis=1), routing.jobs[:, table.RELEASE]
    steps = np.where(rows[:, :, None] < 0, [FAR, -1, -FAR], np.stack([leave - times, rows, leave], axis=2))
    arrays = steps, np.column_stack([release, leave[:, -1]]), plant.setup, plant.closed, plant.starts[0], waits
    steady = not routing.has_closed_hours and not release.any()
    line = Line._make([*(frozen(np.ascontiguousarray(array)) for array in (*arrays, blocking.any(axis=0))), steady])
    if not is_plant:
        return line, plant.starts
    spans = frozen(np.column_stack([routing.spans[:, 0], routing.jobs[:, table.DEADLINE]]))
    return PlantLine(*line, plant, spans), plant.starts  # type: ignore[return-value]


@inlined
def _place_in_plant(line: PlantLine, state: np.ndarray, slots: np.ndarray, job: int) -> tuple[int, int, int]:
    """A job that breaks a hard rule ends at FAR."""
    span = line.spans[unsigned(job)]
    placed = place_chain(line.plant, state, slots, span[0], span[1], int64(0))
    return FAR if placed.bans or placed.ready > span[2] else placed.ready, placed.least, placed.most


@unless("plant", _place_in_plant)
@inlined
def place(line: Line, state: np.ndarray, slots: np.ndarray, job: int) -> tuple[int, int, int]:
    """Let ``job`` follow ``state``, which is changed. ``slots`` is the builder's work space.

    Return its end, and the least and the most by which the state could be shifted in time with the job shifting alike.
    A pass forward starts each operation as early as it can, and a pass back shortens the long waits.
    """
    at, m = unsigned(job), len(state)
    steps, waits, release = line.steps[at], line.waits[at], line.jobs[at, 0]
    end = release
    for k in range(m):  # between the passes, FREE holds the job's start
        state[k, FREE] = start = max(end, state[k, FREE] + line.setup[unsigned(state[k, ROW]), at])
        end = start + steps[k, LEAVE] - steps[k, ARRIVE]
    following = end
    for back in range(m):
        k = unsigned(m - 1 - back)
        length = steps[k, LEAVE] - steps[k, ARRIVE]
        start = max(following - length - waits[k], state[k, FREE])
        state[k, FREE], state[k, ROW] = following if line.blocking[k] else start + length, steps[k, ROW]
        following = start
    if line.steady:
        return end, -FAR, FAR
    return (end, 0, 0) if following == release else (end, release - following, FAR)


@inlined
def latest(state: np.ndarray) -> int:
    """Return when the last of the jobs so far ends."""
    end = 0
    for k in range(len(state)):
        end = max(end, state[k, FREE])
    return end


def ends_alone(line: Line, starts: np.ndarray) -> np.ndarray:
    """Return before when no job ends, even alone and without setups, after any of these first states of the lines."""
    ends, bare = np.zeros(len(line.jobs), np.int64), starts.min(axis=0)
    nothing = frozen(np.zeros((1, len(line.jobs)), np.int64))
    bare[:, ROW] = 0
    without_setups = line._replace(setup=nothing)
    if isinstance(line, PlantLine):
        without_setups = without_setups._replace(plant=line.plant._replace(setup=nothing, cost=nothing))
    _alone(without_setups, bare, bare.copy(), new_slots(len(bare)), ends)
    return ends


@kernel
def _alone(line: Line, first: np.ndarray, state: np.ndarray, slots: np.ndarray, ends: np.ndarray) -> None:
    for job in range(len(ends)):
        copy_state(first, state, 0)
        ends[job] = place(line, state, slots, job)[0]
