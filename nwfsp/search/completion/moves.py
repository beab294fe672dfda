"""Evaluate and make insertions and block swaps. Both only shift runs of jobs in time."""

from typing import Any

import numpy as np

from nwfsp.search.completion.timeline import Goal, Timeline, retime, value_of
from nwfsp.search.draws import below, uniform
from nwfsp.search.flow import timeline as in_flow
from nwfsp.search.jit import inlined, int64, kernel, unless
from nwfsp.search.meter import NEVER, out_of_time
from nwfsp.search.states import pricing
from nwfsp.search.tours.tour import copy_values, in_order, reverse

_ALWAYS_PLACED = 50  # jobs; a look at the clock would cost more than placing one
_LISTED_SHARE = 0.5  # of random swaps


@inlined
def shifted(goal: Goal, timeline: Timeline, first: int, last: int, previous: int, end: int) -> tuple[int, int]:
    """In O(1), at least what the positions ``first`` to ``last`` cost after ``previous``, and at least when they end.

    A cost is convex in time, so it lies above its tangent; and a shift shrinks by no more than the waits it meets.
    """
    head, tail, before = np.uint64(first), np.uint64(last), np.uint64(first - 1)
    job = timeline.nodes[head]
    shift = max(end + goal.out[np.uint64(previous), job], goal.earliest[job]) - timeline.ends[head]
    shift -= timeline.waits[tail] - timeline.waits[head]
    cost = timeline.cost[tail] - timeline.cost[before] + shift * (timeline.late[tail] - timeline.late[before])
    return max(0, cost), timeline.ends[tail] + shift


@inlined
def walked(
    goal: Goal, timeline: Timeline, first: int, last: int, previous: int, end: int, most: int
) -> tuple[int, int]:
    """The same, exactly. It gives up once the cost is sure to reach ``most``."""
    cost, before, tail = 0, np.uint32(previous), np.uint64(last)
    for position in range(first, last + 1):
        at = np.uint64(position)
        job = timeline.nodes[at]
        end, before = max(end + goal.out[before, job], goal.earliest[job]), job
        cost += goal.weight[job] * max(0, end - goal.due[job])
        rest = timeline.cost[tail] - timeline.cost[at]
        if end == timeline.ends[at] or cost + (rest if end > timeline.ends[at] else 0) >= most:
            return cost + rest, timeline.ends[tail]  # from here on nothing changes, or it no longer matters
    return cost, end


@unless("flow", in_flow.swap_floor)
@unless("plant", pricing.swap_floor)
@inlined
def swap_floor(goal: Goal, timeline: Timeline, size: int, i: int, j: int, k: int) -> tuple[int, int, int]:
    """In O(1), at least the value after a swap, and the costs of the last two runs of jobs in it."""
    nodes, at_i = timeline.nodes, np.uint64(i)
    a, b, c = int64(nodes[at_i]), int64(nodes[np.uint64(j)]), int64(nodes[np.uint64(k)])
    one, end = shifted(goal, timeline, j + 1, k, a, timeline.ends[at_i])
    two, end = shifted(goal, timeline, i + 1, j, c, end)
    three, end = shifted(goal, timeline, k + 1, size, b, end) if k < size else (0, end)
    return end if goal.last_only else timeline.cost[at_i] + one + two + three, two, three


@unless("flow", in_flow.swap_value)
@unless("plant", pricing.swap_value)
@kernel
def swap_value(goal: Goal, line: Timeline, size: int, i: int, j: int, k: int, cutoff: int) -> int:
    """Return the value after `swap_blocks` at the slots i < j < k. It is exact only if it is below ``cutoff``."""
    value, two, three = swap_floor(goal, line, size, i, j, k)
    if goal.linear or value >= cutoff:
        return value
    nodes, at_i = line.nodes, np.uint64(i)
    a, b, c = int64(nodes[at_i]), int64(nodes[np.uint64(j)]), int64(nodes[np.uint64(k)])
    left = NEVER if goal.last_only else cutoff - line.cost[at_i]
    one, end = walked(goal, line, j + 1, k, a, line.ends[at_i], left - two - three)
    if one + two + three >= left:
        return cutoff
    two, end = walked(goal, line, i + 1, j, c, end, left - one - three)
    if one + two + three >= left:
        return cutoff
    three, end = walked(goal, line, k + 1, size, b, end, left - one - two)
    return end if goal.last_only else line.cost[at_i] + one + two + three


@kernel
def swap_blocks(goal: Goal, line: Timeline, size: int, i: int, j: int, k: int) -> int:
    """Exchange the block between slots i and j with that between slots j and k, and return the value."""
    return exchange_blocks(goal, line, size, (int64(i), int64(j), int64(j), int64(k)))


@inlined
def exchange_blocks(goal: Goal, timeline: Timeline, size: int, cuts: tuple[int, int, int, int]) -> int:
    """Exchange the block between the first two slots with that between the last two, and return the value."""
    for part in range(3):
        reverse(timeline.nodes[cuts[part] + 1 : cuts[part + 1] + 1])
    reverse(timeline.nodes[cuts[0] + 1 : cuts[3] + 1])
    return retime(goal, timeline, cuts[0] + 1, size)


@unless("flow", in_flow.insert_best)
@unless("plant", pricing.insert_best)
@kernel
def insert_best(goal: Goal, line: Timeline, size: int, job: int, first: int) -> int:
    """Insert ``job`` in the best slot from ``first`` on, of equal ones the last, and return the value."""
    best, best_slot = NEVER, size
    for slot in range(size, first - 1, -1):
        at = np.uint64(slot)
        own_end = max(line.ends[at] + goal.out[line.nodes[at], job], goal.earliest[job])
        cost = line.cost[at] + goal.weight[job] * max(0, own_end - goal.due[job])
        rest, end = shifted(goal, line, slot + 1, size, job, own_end) if slot < size else (0, own_end)
        if not goal.linear and (end if goal.last_only else cost + rest) < best:
            rest, end = walked(goal, line, slot + 1, size, job, own_end, NEVER if goal.last_only else best - cost)
        value = end if goal.last_only else cost + rest
        if value < best:
            best, best_slot = value, slot
    for position in range(size, best_slot, -1):
        line.nodes[np.uint64(position + 1)] = line.nodes[np.uint64(position)]
    line.nodes[best_slot + 1] = job
    return retime(goal, line, best_slot + 1, size + 1)


@kernel
def rebuild(goal: Goal, line: Timeline, jobs: np.ndarray, state: np.ndarray) -> int:
    """Empty the timeline, and insert each of ``jobs`` in turn as NEH does. If the time is up, append the rest."""
    for size in range(len(jobs)):
        if size > _ALWAYS_PLACED and out_of_time(state):
            copy_values(jobs[size:], line.nodes[size + 1 :])
            return retime(goal, line, size + 1, len(jobs))
        insert_best(goal, line, size, int64(jobs[size]), int64(0))
    return value_of(goal, line, len(jobs))


def starting_order(goal: Any) -> np.ndarray:
    """Return the order that NEH starts from: by due date for the tardiness, and otherwise by the earliest end.

    For the makespan of a flowshop with waits, the longest job is the first, as NEH was published.
    """
    if isinstance(goal, in_flow.FlowGoal):
        return np.argsort(-goal.earliest, kind="stable").astype(np.uint32)
    by_due = not goal.last_only and bool((goal.due >= goal.earliest).any())
    return np.argsort(goal.due if by_due else goal.earliest, kind="stable").astype(np.uint32)


@kernel
def typical_cost(goal: Goal, timeline: Timeline) -> float:
    """What it costs to delay the jobs that are past due, or at least one job, by the mean distance."""
    n = len(goal.due)
    distance = (timeline.ends[n] - timeline.waits[n]) / n
    if goal.last_only:
        return distance
    heaviest = 0
    for weight in goal.weight:
        heaviest = max(heaviest, weight)
    return distance * max(2.0 * heaviest, timeline.late[n] / 4)


@kernel
def random_swap(
    timeline: Timeline, near: np.ndarray, positions: np.ndarray, stream: np.ndarray
) -> tuple[int, int, int]:
    """Three slots in rising order. Two may be equal, which is no move."""
    n, kind = len(positions) - 1, uniform(stream)
    one = below(stream, n + 1)
    if kind < _LISTED_SHARE:
        two = (positions[near[timeline.nodes[one], below(stream, near.shape[1])]] + n) % (n + 1)
    else:
        two = min(n, max(0, one + int((uniform(stream) - 0.5) * (n if kind > 0.8 else min(n, 16)) * 2)))
    if kind < _LISTED_SHARE / 2:
        three = (positions[near[timeline.nodes[two], below(stream, near.shape[1])]] + n) % (n + 1)
    else:
        reach = uniform(stream)
        three = min(n, two + 1 + int(reach**4 * min(n, 24)))
    return in_order(one, two, three)
