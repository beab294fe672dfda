"""Annealing for the makespan of several lines with waits, on heads and tails.

A step takes one job out of its line. The job may return to its best other place there, go to the best place of another
line, or be *traded* for a job of another line, where each of the two takes its best place. Heads and tails evaluate a
place in O(m), and most places are given up after a few machines.

The makespan notices only the latest line. So each line *weighs* exp(its end / softness), and the weights are added.
"""

import math
from typing import NamedTuple

import numpy as np

from nwfsp.search.annealing import geometric, progress_of, threshold
from nwfsp.search.draws import below
from nwfsp.search.flow.shop import BACK, FRONT, append, joined, makespan_with
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.lines.flow import FlowLinesGoal
from nwfsp.search.meter import BEST, BOUND, exhausted, improved, out_of_time, time_left
from nwfsp.search.tours.tour import copy_values

_NOWHERE = -1


class Lines(NamedTuple):
    """A ring of nodes for each line, as in `nwfsp.search.lines.plan`, and each line's end.

    ``heads`` and ``tails`` are ``[3, nodes, m]``. The first layer has the plan. Each of the others has a line without
    one of its jobs: the heads after that job, and the tails before it.
    """

    following: np.ndarray
    before: np.ndarray
    line: np.ndarray
    ends: np.ndarray
    heads: np.ndarray
    tails: np.ndarray
    spare: np.ndarray

    @classmethod
    def of(cls, goal: FlowLinesGoal) -> "Lines":
        """Return work space for this goal."""
        (count, m), n = goal.starts.shape, len(goal.due)
        heads, tails = np.zeros((2, 3, n + count, m), np.int64)
        heads[0, n:] = goal.starts
        following, before, line = np.zeros((3, n + count), np.int64)
        return cls(following, before, line, np.zeros(count, np.int64), heads, tails, np.zeros(m, np.int64))


@kernel
def restore(goal: FlowLinesGoal, plan: Lines, following: np.ndarray) -> None:
    """Take over the plan in which each node has this successor."""
    for node in range(len(following)):
        plan.following[node], plan.before[following[node]] = following[node], node
    for head in range(len(goal.due), len(following)):
        plan.line[head] = head - len(goal.due)
        _retime(goal, plan, head, head)


@kernel
def _retime(goal: FlowLinesGoal, plan: Lines, first: int, last: int) -> None:
    """Renew the heads after the ``first`` node, and the tails before the ``last``."""
    n, heads, tails, line = len(goal.due), plan.heads[0], plan.tails[0], plan.line[first]
    while plan.following[unsigned(first)] < n:
        job = plan.following[unsigned(first)]
        append(goal.flow, FRONT, first, job, heads[unsigned(first)], heads[unsigned(job)])
        plan.line[unsigned(job)], first = line, job
    plan.ends[line] = heads[first, -1] if first < n else 0
    while plan.before[unsigned(last)] < n:
        job = plan.before[unsigned(last)]
        append(goal.flow, BACK, last, job, tails[unsigned(last)], tails[unsigned(job)])
        last = job


@kernel
def _leave_out(goal: FlowLinesGoal, plan: Lines, layer: int, out: int) -> int:
    """Fill a layer with the line of a job, without that job. Return the end of that line."""
    n, node, job = len(goal.due), plan.before[out], plan.following[out]
    known = plan.heads[0, node]
    end = joined(goal.flow, node, job, known, plan.tails[0, job]) if node != job else 0
    while job < n:
        append(goal.flow, FRONT, node, job, known, plan.heads[layer, unsigned(job)])
        node, job, known = job, plan.following[unsigned(job)], plan.heads[layer, unsigned(job)]
    node, job = plan.following[out], plan.before[out]
    known = plan.tails[0, node]
    while job < n:
        append(goal.flow, BACK, node, job, known, plan.tails[layer, unsigned(job)])
        node, job, known = job, plan.before[unsigned(job)], plan.tails[layer, unsigned(job)]
    return end


@kernel
def _best_place(goal: FlowLinesGoal, plan: Lines, layer: int, out: int, job: int, cutoff: int) -> tuple[int, int]:
    """Return the least end below ``cutoff`` of a line with ``job``, and the node that it then follows.

    The line is that of the node ``out``. If that is a job, this layer leaves it out, and it may not stay in place.
    """
    n, best, head = len(goal.due), int64(_NOWHERE), len(goal.due) + plan.line[out]
    node, of_heads, of_tails = head, 0, layer
    while True:
        after, next_heads = plan.following[unsigned(node)], of_heads
        is_gap = after == out and out < n
        if is_gap:
            after, next_heads, of_tails = plan.following[unsigned(out)], layer, 0
        if not (is_gap and job == out):
            times = plan.heads[of_heads, unsigned(node)], plan.tails[of_tails, unsigned(after)], plan.spare
            value = makespan_with(goal.flow, (node, after), job, times, cutoff)
            if value < cutoff:
                cutoff, best = value, node
        if after == head:
            return cutoff, best
        node, of_heads = after, next_heads


@inlined
def _take_out(plan: Lines, job: int) -> None:
    before, after = plan.before[job], plan.following[job]
    plan.following[before], plan.before[after] = after, before


@inlined
def _put_in(plan: Lines, job: int, node: int) -> None:
    after = plan.following[node]
    plan.following[node], plan.before[job], plan.following[job], plan.before[after] = job, node, after, job


@kernel
def _move(goal: FlowLinesGoal, plan: Lines, job: int, place: int, other: int, other_place: int) -> None:
    """Let ``job`` follow ``place``, and likewise the ``other`` job, if there is one."""
    left, entered = len(goal.due) + plan.line[job], len(goal.due) + plan.line[place]
    _take_out(plan, job)
    if other != _NOWHERE:
        _take_out(plan, other)
        _put_in(plan, other, other_place)
    _put_in(plan, job, place)
    _retime(goal, plan, left, left)
    if entered != left:
        _retime(goal, plan, entered, entered)


@inlined
def _cutoff(weight: float, latest: int, softness: float) -> int:
    """Return the least end of a line that weighs more than this."""
    return latest + 1 + int64(math.floor(softness * math.log(weight))) if weight > 0 else 0


@kernel
def _step(
    goal: FlowLinesGoal, plan: Lines, latest: int, temperature: float, softness: float, trades: int, stream: np.ndarray
) -> None:
    """Try the moves of a random job, and make the first that is accepted."""
    n, count, job = len(goal.due), len(plan.ends), below(stream, len(goal.due))
    ours, total = plan.line[job], 0.0
    for end in plan.ends:
        total += math.exp((end - latest) / softness)
    # The Metropolis rule holds for softness * log(total), which is a smooth makespan.
    allowed = total * math.expm1(threshold(temperature, stream) / softness) + math.exp(
        (plan.ends[ours] - latest) / softness
    )
    rest = math.exp((_leave_out(goal, plan, int64(1), job) - latest) / softness)
    theirs = (ours + 1 + below(stream, count - 1)) % count
    if goal.eligible[job, theirs]:
        room = allowed + math.exp((plan.ends[theirs] - latest) / softness) - rest
        place = _best_place(goal, plan, int64(0), n + theirs, job, _cutoff(room, latest, softness))[1]
        if place != _NOWHERE:
            return _move(goal, plan, job, place, int64(_NOWHERE), int64(_NOWHERE))
    for _ in range(trades):
        other = below(stream, n)
        theirs = plan.line[other]
        if theirs == ours or not (goal.eligible[job, theirs] and goal.eligible[other, ours]):
            continue
        room = allowed + math.exp((plan.ends[theirs] - latest) / softness)
        end, other_place = _best_place(goal, plan, int64(1), job, other, _cutoff(room, latest, softness))
        if other_place != _NOWHERE:
            room -= math.exp((end - latest) / softness)
            _leave_out(goal, plan, int64(2), other)
            place = _best_place(goal, plan, int64(2), other, job, _cutoff(room, latest, softness))[1]
            if place != _NOWHERE:
                return _move(goal, plan, job, place, other, other_place)
    place = _best_place(goal, plan, int64(1), job, job, _cutoff(allowed, latest, softness))[1]
    if place != _NOWHERE:
        _move(goal, plan, job, place, int64(_NOWHERE), int64(_NOWHERE))
    return None


@kernel
def cool(
    goal: FlowLinesGoal,
    plan: Lines,
    best: np.ndarray,
    schedule: tuple[float, float, float, float],
    iterations: int,
    trades: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Go on from ``plan``. ``best`` has the value in ``state``, and is improved in place.

    The ``schedule`` has the first and the last temperature, and the first and the last softness. An iteration is one
    step for each job.
    """
    granted = time_left(state)
    for iteration in range(iterations):
        if state[BEST] <= state[BOUND] or exhausted(state):
            return
        progress = progress_of(iteration / iterations, granted, state)
        temperature, softness = (
            geometric(schedule[0], schedule[1], progress),
            geometric(schedule[2], schedule[3], progress),
        )
        for step in range(len(goal.due) + 1):
            latest = int64(0)
            for end in plan.ends:
                latest = max(latest, end)
            if latest < state[BEST]:
                improved(state, latest)
                copy_values(plan.following, best)
            if step < len(goal.due) and not out_of_time(state):
                _step(goal, plan, latest, temperature, softness, trades, stream)
