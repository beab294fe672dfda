"""The whole front of a small shop, by branch and bound."""

from typing import Any

import numpy as np

from nwfsp.search.completion.bounds import relaxed, still_to_come
from nwfsp.search.completion.timeline import Goal
from nwfsp.search.front.archive import Archive, covered
from nwfsp.search.front.twin import Twin, offer_twin, put_last
from nwfsp.search.jit import inlined, int64, kernel, unless
from nwfsp.search.meter import out_of_time
from nwfsp.search.states import bounds as in_plant
from nwfsp.search.states.bounds import loads
from nwfsp.search.states.pricing import PlantGoal


def complete(twin: Twin, archive: Archive, state: np.ndarray) -> bool:
    """Offer every sequence that the bounds do not rule out. Return whether the archive then lacks no point."""
    n, prepare = len(twin.positions) - 1, loads if isinstance(twin.goal, PlantGoal) else relaxed
    work = np.zeros(n + 1, np.int64), np.zeros(n, np.bool_), np.zeros(n, np.int64)
    return _branch(twin, prepare(twin.goal), prepare(twin.other_goal), archive, work, state) and not archive.counts[1]


@inlined
def _floor_in_plant(
    goal: PlantGoal, timeline: Any, known: Any, size: int, done: int, work: tuple[np.ndarray, ...]
) -> int:
    for job in range(len(goal.due)):
        work[1][job] = not done >> job & 1
    return timeline.cost[size] + in_plant.still_to_come(goal, known, timeline.states[size], work[1], work[2])


@unless("plant", _floor_in_plant)
@inlined
def _floor(goal: Goal, timeline: Any, known: Any, size: int, done: int, work: tuple[np.ndarray, ...]) -> int:
    """No sequence that begins with the timeline's ``size`` jobs has a smaller value."""
    return timeline.cost[size] + still_to_come(goal, known, done, timeline.ends[size])


@kernel
def _branch(
    twin: Twin, one: Any, other: Any, archive: Archive, work: tuple[np.ndarray, ...], state: np.ndarray
) -> bool:
    """Depth first. ``tried[size]`` is the next job to put after the first ``size``."""
    tried = work[0]
    n, size, done, steps = len(tried) - 1, int64(0), int64(0), 0
    while size or tried[0] < n:
        steps += 1
        if steps % 256 == 0 and out_of_time(state):
            return False
        job = tried[size]
        if job == n:
            done ^= 1 << int64(twin.line.nodes[size])
            size -= 1
            continue
        tried[size] += 1
        if done >> job & 1:
            continue
        put_last(twin, size, job)
        if size + 1 == n:
            offer_twin(archive, twin)
            continue
        placed = done | 1 << job
        first = _floor(twin.goal, twin.line, one, size + 1, placed, work)
        second = _floor(twin.other_goal, twin.other_line, other, size + 1, placed, work)
        if not covered(archive, first, second):
            done, size = placed, size + 1
            tried[size] = 0
    return True
