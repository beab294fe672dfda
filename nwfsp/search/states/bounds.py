"""Lower bounds in a plant, from one machine at a time.

They assume nothing of who ends first, nor that a setup is shorter than two by way of a third job.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.model.routing import CURSOR, FREE, ROW
from nwfsp.search.jit import kernel
from nwfsp.search.states.line import ARRIVE, LEAVE, latest
from nwfsp.search.states.pricing import PlantGoal


class Loads(NamedTuple):
    """``[m, n]``: each job's least setup on each machine; that with its time there; and the jobs by load a weight."""

    setup: np.ndarray
    load: np.ndarray
    by_ratio: np.ndarray


def loads(goal: PlantGoal) -> Loads:
    """Prepare the bounds."""
    steps, table = goal.plant.steps, goal.plant.setup
    setup = np.zeros(steps.shape[1::-1], np.int64)
    for k, first in enumerate(goal.plant.first[:, ROW]):
        rows, counts = np.unique(np.append(steps[:, k, ROW], first), return_counts=True)
        setup[k] = FAR
        for row, count in zip(rows[rows >= 0], counts[rows >= 0], strict=True):
            alone = (steps[:, k, ROW] == row) & (count == 1)  # no job follows itself
            setup[k] = np.minimum(setup[k], np.where(alone, FAR, table[row]))
    visits = steps[:, :, ROW].T >= 0
    load = np.where(visits, setup + (steps[:, :, LEAVE] - steps[:, :, ARRIVE]).T, 0)
    weights = goal.weight.tolist()

    def by_ratio(own: list[int]) -> list[int]:
        return sorted(range(len(own)), key=lambda j: Fraction(own[j], weights[j]) if weights[j] else math.inf)

    return Loads(setup * visits, load, np.array([by_ratio(own) for own in load.tolist()]))


@kernel
def still_to_come(goal: PlantGoal, known: Loads, state: np.ndarray, left: np.ndarray, alone: np.ndarray) -> int:
    """At least what the jobs marked in ``left`` add after ``state``; for the makespan, at least the makespan.

    ``alone`` is work space for a number a job.
    """
    steps, length, bound = goal.plant.steps, goal.plant.jobs[:, 1], latest(state) if goal.last_only else 0
    for job in range(len(left)):
        if left[job]:
            end = goal.earliest[job]
            for k in range(len(state)):
                end = max(end, state[k, FREE] + known.setup[k, job] - steps[job, k, ARRIVE] + length[job])
            alone[job] = max(0, end - goal.due[job])
            bound = max(bound, end) if goal.last_only else bound + goal.weight[job] * alone[job]
    apart = bound
    for k in range(len(state)):
        work, tail, queued = 0, FAR, 0
        for job in known.by_ratio[k]:
            if left[job] and steps[job, k, ROW] >= 0:
                # Smith's rule minimises the weighted lateness of any set, so a job may count in the queue or alone.
                own_tail = length[job] - steps[job, k, LEAVE]
                more = state[k, FREE] + work + known.load[k, job] + own_tail - goal.due[job] - alone[job]
                if goal.last_only or more >= 0:
                    work, tail, queued = (
                        work + known.load[k, job],
                        min(tail, own_tail),
                        queued + goal.weight[job] * more,
                    )
        if not goal.last_only:
            bound = max(bound, apart + queued)
        elif tail < FAR:
            bound = max(bound, _after_working(goal.plant.closed, state[k, CURSOR], state[k, FREE], work) + tail)
    return bound


@kernel
def _after_working(closed: np.ndarray, cursor: int, now: int, work: int) -> int:
    """When a machine has been open for so long."""
    while work and closed[cursor, 0] < now + work:
        work -= max(0, closed[cursor, 0] - now)
        now = max(now, closed[cursor, 1])
        cursor += 1
    return now + work


def simple_bound(goal: PlantGoal) -> int:
    """No sequence has a smaller value."""
    n = len(goal.due)
    return int(still_to_come(goal, loads(goal), goal.plant.first.copy(), np.ones(n, np.bool_), np.zeros(n, np.int64)))
