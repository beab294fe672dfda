"""Iterated greedy with blocks, for the makespan of a flowshop with waits.

Its descent moves a job, swaps two jobs, or swaps two neighbouring blocks. A swap changes the sequence in places that
are far apart, and is first judged as if those changes added up. The less the jobs may wait, the more nearly they do.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.annealing import accepts
from nwfsp.search.draws import below, shuffle
from nwfsp.search.flow import timeline
from nwfsp.search.flow.shop import joined
from nwfsp.search.flow.timeline import FlowGoal, FlowTimeline, copy_timeline, retime
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.meter import BOUND, NEVER, exhausted, improved, out_of_time
from nwfsp.search.tours.tour import copy_values, in_order, locate

_LONGEST = 3  # of a block that is taken out
_REACH = 2  # so many jobs on both sides of a change are woken


class Step(NamedTuple):
    """An iteration takes out so many ``blocks``. Without ``swaps``, its descent only moves single jobs."""

    blocks: int = 3
    swaps: bool = True


class Work(NamedTuple):
    """The sequences of a search, and work space. A job is ``awake`` until its moves have been tried in vain."""

    best: FlowTimeline
    current: FlowTimeline
    trial: FlowTimeline
    jobs: np.ndarray
    positions: np.ndarray
    awake: np.ndarray
    removed: np.ndarray
    step: Step

    @classmethod
    def of(cls, goal: FlowGoal, step: Step) -> "Work":
        """Return it for this goal."""
        n, (best, current, trial) = len(goal.due), (FlowTimeline.empty(goal) for _ in range(3))
        arrays = np.arange(n, dtype=np.uint32), np.zeros(n + 1, np.int32), np.ones(n + 1, np.bool_)
        return cls(best, current, trial, *arrays, np.zeros(n, np.uint32), step)


@kernel
def iterate(
    goal: FlowGoal,
    work: Work,
    order: np.ndarray,
    temperature: float,
    iterations: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Start from ``order``. Again and again, take out some blocks, put each in its best place, and descend."""
    best, current, trial, removed, n = work.best, work.current, work.trial, work.removed, len(order)
    copy_values(order, current.nodes[1:])
    retime(goal, current, int64(1), n)
    copy_timeline(current, best)
    while iterations and best.ends[n] > state[BOUND] and not exhausted(state):
        copy_timeline(current, trial)
        size, first, lengths, iterations = n, n, 0, iterations - 1
        for _ in range(min(n, work.step.blocks)):
            length = min(size, 1 + below(stream, _LONGEST))
            if length:
                at = 1 + below(stream, size - length + 1)
                _wake(work, at)
                copy_values(trial.nodes[at : at + length], removed[n - size :])
                copy_values(trial.nodes[at + length : size + 1], trial.nodes[at:])
                size, first, lengths = size - length, min(first, at), lengths * (_LONGEST + 1) + length
        retime(goal, trial, first, size)
        while lengths:  # they are the digits of this number
            length, lengths = lengths % (_LONGEST + 1), lengths // (_LONGEST + 1)
            _wake(work, timeline.insert_block(goal, trial, size, removed[n - size - length : n - size], int64(0)))
            size += length
        value = _descend(goal, work, stream, state)
        if accepts(value - current.ends[n], temperature, stream):
            copy_timeline(trial, current)
            if value < best.ends[n]:
                copy_timeline(trial, best)
                improved(state, value)


@kernel
def _wake(work: Work, position: int) -> None:
    for job in work.trial.nodes[max(0, position - _REACH) : position + _REACH + 1]:
        work.awake[job] = True


@kernel
def _descend(goal: FlowGoal, work: Work, stream: np.ndarray, state: np.ndarray) -> int:
    """Try the moves of the jobs that are awake, until none is. A job also moves to a place that is just as good."""
    line, n, moved = work.trial, len(work.jobs), True
    shuffle(stream, work.jobs)
    locate(line, work.positions, int64(0), n)
    while moved:
        moved = False
        for job in work.jobs:
            if not work.awake[job] or out_of_time(state):
                continue
            value, work.awake[job] = line.ends[n], False
            first, last = timeline.move_job(goal, line, n, int64(work.positions[job]), value + 1)
            locate(line, work.positions, first, last)
            at, middle = int64(work.positions[job]), first
            if line.ends[n] == value and work.step.swaps:
                first, middle, last = _swap_blocks(goal, line, at - 1)
            if line.ends[n] == value and work.step.swaps:
                first, middle, last = in_order(at, at, _swap_jobs(goal, line, at))
            if line.ends[n] < value:
                locate(line, work.positions, first, last)
                for position in (first, middle, last):
                    _wake(work, position)
                moved = True
    return line.ends[n]


@kernel
def _swap_jobs(goal: FlowGoal, line: FlowTimeline, at: int) -> int:
    """Swap the job at this position with its most promising partner, if that gains. Return the partner's position."""
    nodes, n = line.nodes, len(goal.due)
    value, best, least = line.ends[n], 0, 2 * line.ends[n]
    for other in range(1, n + 1):
        if abs(other - at) > 1:
            total = 0
            for here, there in ((at, other), (other, at)):
                total += timeline.value_between(goal, line, (here - 1, n - here), nodes[there : there + 1], NEVER)
            if total < least:
                best, least = other, total
    for _ in range(2 * (best > 0)):  # the second swap undoes the first
        nodes[at], nodes[best] = nodes[best], nodes[at]
        if retime(goal, line, min(at, best), n) < value:
            break
    return best


@inlined
def _link(goal: FlowGoal, line: FlowTimeline, one: int, other: int) -> int:
    """Return the makespan of the jobs before one slot, followed by those after another."""
    at, count = unsigned(one), unsigned(len(goal.due) - other)
    return joined(goal.flow, line.nodes[at], line.backwards[count], line.heads[at], line.tails[count])


@kernel
def _swap_blocks(goal: FlowGoal, line: FlowTimeline, i: int) -> tuple[int, int, int]:
    """Make a swap of blocks that cuts at slot i, if one is found that gains. Return the three new slots.

    The swap makes three links. The first is one of the two that waste least, and the third slot may be any.
    """
    n, m = len(goal.due), line.heads.shape[1]
    first, second = (int64(NEVER // 2), i), (int64(NEVER // 2), i)
    for j in range(n + 1):
        waste = _link(goal, line, i, j) * m if j != i else NEVER
        for k in range(m):
            waste += line.heads[j, k] - line.heads[i, k]
        first, second = (
            ((waste, j), first) if waste < first[0] else (first, (waste, j) if waste < second[0] else second)
        )
    value, cuts, least = line.ends[n], (0, 0, 0), 3 * line.ends[n]
    for j in (first[1], second[1]):
        begun, k = _link(goal, line, i, j), (j + 1) % (n + 1)
        while k != i and j != i:
            total = begun + _link(goal, line, j, k) + _link(goal, line, k, i)
            if total < least:
                a, b, c = in_order(i, j, k)
                if timeline.swap_value(goal, line, n, a, b, c, value) < value:
                    cuts, least = (a, b, c), total
            k = k + 1 if k < n else 0
    a, b, c = cuts
    if c:
        timeline.swap_blocks(goal, line, a, b, c)
    return a, a + c - b, c
