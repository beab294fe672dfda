"""An objective as arrays, and a sequence with its times."""

from typing import NamedTuple, cast

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.search.flow import timeline as in_flow
from nwfsp.search.jit import int64, kernel, unless
from nwfsp.search.states import pricing
from nwfsp.search.states.pricing import PlantGoal, PlantTimeline
from nwfsp.search.tours.tour import copy_values


class Goal(NamedTuple):
    """After job i, job j ends at ``max(end of i + out[i, j], earliest[j])``.

    It costs ``weight[j]`` for each tick past ``due[j]``.
    The flowtime is the case in which each job is due at its release. With ``last_only``, the value is the last end.
    ``linear`` says that no job ever waits for its release and that all are always past due.
    """

    out: np.ndarray
    earliest: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    last_only: bool
    linear: bool

    @classmethod
    def of(
        cls, out: np.ndarray, earliest: np.ndarray, due: np.ndarray, weight: np.ndarray, last_only: bool, no_waits: bool
    ) -> "Goal":
        """Return a goal with arrays of one type, so that all goals share their compiled code."""
        arrays = (frozen(np.array(array, np.int64)) for array in (earliest, due, weight))
        earliest, due, weight = arrays
        return cls(frozen(out), earliest, due, weight, last_only, no_waits and bool((due < earliest).all()))


class Timeline(NamedTuple):
    """A sequence of ``size`` jobs in ``nodes[1 : size + 1]``, after the virtual job. Slot p follows position p.

    ``ends`` has each position's completion time. The others are sums up to a position: the cost, the weight of the jobs
    that are past due, and the time spent waiting for release dates.
    """

    nodes: np.ndarray
    ends: np.ndarray
    cost: np.ndarray
    late: np.ndarray
    waits: np.ndarray


def new_timeline(goal: Goal) -> Timeline:
    """Return an empty timeline with room for all jobs."""
    n = len(goal.due)
    if isinstance(goal, PlantGoal):
        return cast(Timeline, PlantTimeline.empty(goal))
    if isinstance(goal, in_flow.FlowGoal):
        return cast(Timeline, in_flow.FlowTimeline.empty(goal))
    return Timeline(np.full(n + 1, n, np.uint32), *np.zeros((4, n + 1), np.int64))


def sequence_of(line: Timeline) -> np.ndarray:
    """Return the jobs of a complete timeline."""
    return line.nodes[1:].astype(np.int64)


@kernel
def may_wait(goal: Goal) -> bool:
    """False if no job ever waits for its release date."""
    n = len(goal.due)
    for before in range(n + 1):
        end = goal.earliest[before] if before < n else 0
        for job in range(n):
            if end + goal.out[before, job] < goal.earliest[job]:
                return True
    return False


@kernel
def ignores_order(goal: Goal) -> bool:
    """Whether each job takes as long after any other as at the start: one machine without setups."""
    n = len(goal.due)
    for before in range(n):
        for job in range(n):
            if job != before and goal.out[before, job] != goal.out[n, job]:
                return False
    return True


@unless("tails", in_flow.copy_timeline)
@unless("states", pricing.copy_with_states)
@kernel
def copy_timeline(source: Timeline, target: Timeline) -> None:
    """Make ``target`` equal to ``source``."""
    copy_values(source.nodes, target.nodes)
    copy_values(source.ends, target.ends)
    copy_values(source.cost, target.cost)
    copy_values(source.late, target.late)
    copy_values(source.waits, target.waits)


@kernel
def value_of(goal: Goal, timeline: Timeline, size: int) -> int:
    """The objective's value for the first ``size`` jobs."""
    return timeline.ends[size] if goal.last_only else timeline.cost[size]


@unless("flow", in_flow.retime)
@unless("plant", pricing.retime)
@kernel
def retime(goal: Goal, line: Timeline, first: int, size: int) -> int:
    """Bring the positions from ``first`` on up to date with their nodes, and return the value."""
    before = first - 1
    end, cost, late, waits = line.ends[before], line.cost[before], line.late[before], line.waits[before]
    previous = line.nodes[before]
    for position in range(first, size + 1):
        at = np.uint64(position)
        job = line.nodes[at]
        end += goal.out[previous, job]
        wait = max(0, goal.earliest[job] - end)
        end, waits, previous = end + wait, waits + wait, job
        weight = goal.weight[job] if end > goal.due[job] else 0
        cost, late = cost + weight * (end - goal.due[job]), late + weight
        line.ends[at], line.cost[at], line.late[at], line.waits[at] = end, cost, late, waits
    return value_of(goal, line, size)


@kernel
def set_sequence(goal: Goal, line: Timeline, jobs: np.ndarray) -> int:
    """Fill the timeline with ``jobs`` as they stand, and return its value."""
    copy_values(jobs, line.nodes[1:])
    return retime(goal, line, int64(1), len(jobs))


@kernel
def remove(goal: Goal, line: Timeline, size: int, position: int) -> int:
    """Take out and return ``nodes[position]``, for a position from 1 to ``size``."""
    job = int64(line.nodes[position])
    copy_values(line.nodes[position + 1 : size + 1], line.nodes[position:])
    retime(goal, line, position, size - 1)
    return job
