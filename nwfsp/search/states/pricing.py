"""A sequence in a plant with the state after each position, and what a change to it would cost."""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.plant.arrays import compare_states, copy_state, new_slots
from nwfsp.search.states.line import Line, latest, place
from nwfsp.search.tours.tour import copy_values

OVER, WEIGHT, _LEAST, _MOST = range(4)


class PlantGoal(NamedTuple):
    """A `completion.Goal` with a plant. ``out`` only suggests neighbours, and ``earliest`` only bounds."""

    out: np.ndarray
    earliest: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    last_only: bool
    linear: bool
    plant: Line


class PlantTimeline(NamedTuple):
    """A `completion.Timeline` whose ``ends`` are the latest so far. The last ``states`` and ``slots`` are work space.

    ``facts`` has for each position how far past due its job ends, its weight, and the range of shifts from `place`.
    """

    nodes: np.ndarray
    ends: np.ndarray
    cost: np.ndarray
    late: np.ndarray
    waits: np.ndarray
    states: np.ndarray
    facts: np.ndarray
    slots: np.ndarray

    @classmethod
    def empty(cls, goal: PlantGoal) -> "PlantTimeline":
        """With room for all jobs."""
        n = len(goal.due)
        ends, cost, late, waits = np.zeros((4, n + 1), np.int64)
        states, facts = np.tile(goal.plant.first, (n + 2, 1, 1)), np.zeros((n + 1, 4), np.int64)
        return cls(
            np.full(n + 1, n, np.uint32), ends, cost, late, waits, states, facts, new_slots(len(goal.plant.first))
        )


@kernel
def copy_states(source: PlantTimeline, target: PlantTimeline) -> None:
    """Copy what a plant's timeline has more than a plain one."""
    for position in range(len(source.facts)):
        copy_state(source.states[position], target.states[position], 0)
        for column in range(4):
            target.facts[position, column] = source.facts[position, column]


@kernel
def copy_with_states(source: PlantTimeline, target: PlantTimeline) -> None:
    """Make ``target`` equal to ``source``."""
    copy_values(source.nodes, target.nodes)
    copy_values(source.ends, target.ends)
    copy_values(source.cost, target.cost)
    copy_values(source.late, target.late)
    copy_states(source, target)


@kernel
def retime(goal: PlantGoal, line: PlantTimeline, first: int, size: int) -> int:
    """As `completion.retime`."""
    for at in range(first, size + 1):
        job, state, facts = line.nodes[at], line.states[at], line.facts[at]
        copy_state(line.states[at - 1], state, 0)
        end, facts[_LEAST], facts[_MOST] = place(goal.plant, state, line.slots, job)
        facts[OVER], facts[WEIGHT] = end - goal.due[job], goal.weight[job]
        weight = facts[WEIGHT] if facts[OVER] > 0 else 0
        line.ends[at] = max(line.ends[at - 1], end)
        line.cost[at], line.late[at] = line.cost[at - 1] + weight * facts[OVER], line.late[at - 1] + weight
    return line.ends[size] if goal.last_only else line.cost[size]


@inlined
def _shifted_on(goal: PlantGoal, timeline: PlantTimeline, at: int, last: int, shift: int) -> tuple[int, int]:
    """From the old state at ``at``, shifted: up to which position the jobs just shift too, and what those cost."""
    if shift == 0 or (goal.last_only and goal.plant.steady):
        return last, timeline.cost[last] - timeline.cost[at]
    cost, facts = 0, timeline.facts
    while at < last and facts[np.uint64(at + 1), _LEAST] <= shift <= facts[np.uint64(at + 1), _MOST]:
        at += 1
        cost += facts[np.uint64(at), WEIGHT] * max(0, facts[np.uint64(at), OVER] + shift)
    return at, cost


@inlined
def exchange_value(
    goal: PlantGoal, timeline: PlantTimeline, size: int, cuts: tuple[int, int, int, int], cutoff: int
) -> int:
    """The value after exchanging the block between the first two slots with that between the last two.

    That is if it is below ``cutoff``; or else any that is not.
    """
    one, two, three, four = cuts
    state, cost, most = timeline.states[len(timeline.facts)], timeline.cost[one], 2 * FAR if goal.last_only else cutoff
    copy_state(timeline.states[one], state, 0)
    for at, last in ((three, four), (two, three), (one, two), (four, size)):
        while at < last:
            at += 1
            job = timeline.nodes[np.uint64(at)]
            cost += goal.weight[job] * max(0, place(goal.plant, state, timeline.slots, job)[0] - goal.due[job])
            if cost >= most:
                return cutoff
            alike, least, greatest = compare_states(state, timeline.states[np.uint64(at)])
            if alike and at > four:  # the same jobs are left
                old = timeline.ends[size] if goal.last_only else cost + timeline.cost[size] - timeline.cost[at]
                likely = old + least * (1 if goal.last_only else timeline.late[size] - timeline.late[at])
                if (likely >= cutoff and goal.plant.steady) or (least >= 0 and old >= cutoff):
                    return cutoff
            if alike and least == greatest:
                at, more = _shifted_on(goal, timeline, at, last, least)
                copy_state(timeline.states[np.uint64(at)], state, least)
                cost += more
    return latest(state) if goal.last_only else cost


@inlined
def swap_floor(goal: PlantGoal, timeline: PlantTimeline, size: int, i: int, j: int, k: int) -> tuple[int, int, int]:
    """As `completion.swap_floor`. In a plant, only the jobs before the swap are known to keep their costs."""
    return timeline.ends[i] if goal.last_only else timeline.cost[i], 0, 0


@kernel
def swap_value(goal: PlantGoal, timeline: PlantTimeline, size: int, i: int, j: int, k: int, cutoff: int) -> int:
    """As `completion.swap_value`."""
    return exchange_value(goal, timeline, size, (int64(i), int64(j), int64(j), int64(k)), cutoff)


@kernel
def insert_best(goal: PlantGoal, line: PlantTimeline, size: int, job: int, first: int) -> int:
    """As `completion.insert_best`."""
    line.nodes[size + 1] = job
    best, best_slot = retime(goal, line, size + 1, size + 1), size
    for slot in range(size - 1, int64(first) - 1, -1):
        value = exchange_value(goal, line, size + 1, (slot, size, size, size + 1), best)
        if value < best:
            best, best_slot = value, slot
    for position in range(size, best_slot, -1):
        line.nodes[position + 1] = line.nodes[position]
    line.nodes[best_slot + 1] = job
    return retime(goal, line, best_slot + 1, size + 1)
