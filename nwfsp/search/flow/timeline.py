"""A sequence with its heads and tails, which evaluate all insertions of a job in O(nm) (Taillard 1990).

These kernels take the place of those in `nwfsp.search.completion` for the makespan of a flowshop with waits.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.draws import shuffle
from nwfsp.search.flow.shop import BACK, FRONT, Flow, append, joined, makespan_with
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.meter import NEVER, out_of_time
from nwfsp.search.tours.tour import copy_values, locate, reverse


class FlowGoal(NamedTuple):
    """A `completion.Goal` with a flow. ``out`` only suggests neighbours, and ``earliest`` only bounds.

    With ``idle_ties``, `insert_best` chooses among equal slots as Fernandez-Viagas and Framinan (2014) do.
    """

    out: np.ndarray
    earliest: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    last_only: bool
    linear: bool
    flow: Flow
    idle_ties: bool = False


class FlowTimeline(NamedTuple):
    """A `completion.Timeline` with ``heads[p]``, when the first p jobs free each machine, and the like from the end.

    ``tails[c]`` is that of the last c jobs, which are ``backwards[1 : c + 1]``. The last two are work space.
    """

    nodes: np.ndarray
    ends: np.ndarray
    cost: np.ndarray
    late: np.ndarray
    waits: np.ndarray
    heads: np.ndarray
    tails: np.ndarray
    backwards: np.ndarray
    spare: np.ndarray
    single: np.ndarray

    @classmethod
    def empty(cls, goal: FlowGoal) -> "FlowTimeline":
        """Return one with room for all jobs."""
        n, m = len(goal.due), goal.flow.steps.shape[3]
        (nodes, backwards), (ends, cost, late, waits) = (
            np.full((2, n + 2), n, np.uint32),
            np.zeros((4, n + 1), np.int64),
        )
        (heads, tails), spare = np.zeros((2, n + 1, m), np.int64), np.zeros((2, m), np.int64)
        return cls(nodes[:-1], ends, cost, late, waits, heads, tails, backwards, spare, np.zeros(1, np.uint32))


@kernel
def copy_timeline(source: FlowTimeline, target: FlowTimeline) -> None:
    """As `completion.copy_timeline`."""
    copy_values(source.nodes, target.nodes)
    copy_values(source.ends, target.ends)
    copy_values(source.backwards, target.backwards)
    for at in range(len(source.heads)):
        for k in range(source.heads.shape[1]):
            target.heads[at, k], target.tails[at, k] = source.heads[at, k], source.tails[at, k]


@kernel
def retime(goal: FlowGoal, line: FlowTimeline, first: int, size: int) -> int:
    """As `completion.retime`. Of the tails, those stay whose jobs are still the last."""
    nodes, backwards, m, count = line.nodes, line.backwards, line.heads.shape[1], 1
    for position in range(first, size + 1):
        at, before = unsigned(position), unsigned(position - 1)
        append(goal.flow, FRONT, nodes[before], nodes[at], line.heads[before], line.heads[at])
        line.ends[at] = line.heads[at, m - 1]
    while count <= size and backwards[unsigned(count)] == nodes[unsigned(size + 1 - count)]:
        count += 1
    for own in range(count, size + 1):
        at, before = unsigned(own), unsigned(own - 1)
        backwards[at] = nodes[unsigned(size + 1 - own)]
        append(goal.flow, BACK, backwards[before], backwards[at], line.tails[before], line.tails[at])
    backwards[size + 1] = len(goal.due)  # longer tails may follow from ones that have changed
    return line.ends[size]


@inlined
def value_between(goal: FlowGoal, line: FlowTimeline, counts: tuple[int, int], jobs: np.ndarray, cutoff: int) -> int:
    """The same with ``jobs`` between so many of the line's first jobs and so many of its last."""
    before, after, free = unsigned(counts[0]), unsigned(counts[1]), line.spare[0]
    last, heads = int64(line.nodes[before]), line.heads[before]
    for job in jobs[:-1]:
        append(goal.flow, FRONT, last, job, heads, free)
        last, heads = int64(job), free
    ends = last, int64(line.backwards[after])
    return makespan_with(goal.flow, ends, int64(jobs[-1]), (heads, line.tails[after], free), cutoff)


@kernel
def insert_block(goal: FlowGoal, line: FlowTimeline, size: int, jobs: np.ndarray, first: int) -> int:
    """Insert ``jobs`` together in the best slot from ``first`` on, of equal ones the first. Return their position."""
    best, best_slot = NEVER, size
    for slot in range(first, size + 1):
        value = value_between(goal, line, (slot, size - slot), jobs, best)
        if value < best:
            best, best_slot = value, slot
    _insert_at(goal, line, size, jobs, best_slot)
    return best_slot + 1


@kernel
def _insert_at(goal: FlowGoal, line: FlowTimeline, size: int, jobs: np.ndarray, slot: int) -> None:
    for position in range(size, slot, -1):
        line.nodes[unsigned(position + len(jobs))] = line.nodes[unsigned(position)]
    copy_values(jobs, line.nodes[slot + 1 :])
    retime(goal, line, slot + 1, size + len(jobs))


@kernel
def _least_idle_slot(goal: FlowGoal, line: FlowTimeline, size: int, first: int) -> int:
    """Return that of the best slots for the ``single`` job in which it delays the next job least, over all machines.

    The job's own times are the same in every slot, so the rest of that delay is idle time.
    """
    best, least, best_slot, job, free = NEVER, NEVER, size, int64(line.single[0]), line.spare[1]
    for slot in range(first, size + 1):
        value = value_between(goal, line, (slot, size - slot), line.single, best + 1)
        if value <= best:
            append(goal.flow, FRONT, line.nodes[slot], job, line.heads[slot], free)
            if slot < size:
                append(goal.flow, FRONT, job, line.nodes[slot + 1], free, free)
            delay = 0
            for k in range(len(free)):
                delay += free[k] - line.heads[min(slot + 1, size), k]
            if value < best or delay < least:
                best, least, best_slot = value, delay, slot
    return best_slot


@kernel
def insert_best(goal: FlowGoal, line: FlowTimeline, size: int, job: int, first: int) -> int:
    """As `completion.insert_best`, but of equal slots it takes the first, which gives NEH's published values."""
    line.single[0] = job
    if goal.idle_ties and size + 1 < len(goal.due):
        _insert_at(goal, line, size, line.single, _least_idle_slot(goal, line, size, first))
        return line.ends[size + 1]
    insert_block(goal, line, size, line.single, first)
    return line.ends[size + 1]


@kernel
def swap_blocks(goal: FlowGoal, line: FlowTimeline, i: int, j: int, k: int) -> None:
    """Exchange the block between slots i and j with that between slots j and k, in a complete line."""
    _swap_blocks(goal, line, len(goal.due), i, j, k)


@kernel
def _swap_blocks(goal: FlowGoal, line: FlowTimeline, size: int, i: int, j: int, k: int) -> None:
    for first, last in ((i, j), (j, k), (i, k)):
        reverse(line.nodes[first + 1 : last + 1])
    retime(goal, line, i + 1, size)


@kernel
def move_job(goal: FlowGoal, line: FlowTimeline, n: int, at: int, cutoff: int) -> tuple[int, int]:
    """Of n jobs, move the one at this position to its best other place, if the value is then below ``cutoff``.

    Return the first and the last position that changed; they are equal if none did.
    """
    flow, nodes = goal.flow, line.nodes
    job, free, running, target = int64(nodes[at]), line.spare[0], line.spare[1], at
    heads, last = line.heads[at - 1], int64(nodes[at - 1])
    for position in range(at + 1, n + 1):
        other, count = int64(nodes[unsigned(position)]), unsigned(n - position)
        append(flow, FRONT, last, other, heads, running)
        heads, last = running, other
        value = makespan_with(
            flow, (other, int64(line.backwards[count])), job, (heads, line.tails[count], free), cutoff
        )
        if value < cutoff:
            cutoff, target = value, position
    tails, last = line.tails[n - at], int64(line.backwards[n - at])
    for position in range(at - 1, 0, -1):
        other, before = int64(nodes[unsigned(position)]), unsigned(position - 1)
        append(flow, BACK, last, other, tails, running)
        tails, last = running, other
        value = makespan_with(flow, (int64(nodes[before]), other), job, (line.heads[before], tails, free), cutoff)
        if value < cutoff:
            cutoff, target = value, position
    if target != at:
        _swap_blocks(goal, line, n, min(at, target) - 1, at - (target < at), max(at, target))
    return min(at, target), max(at, target)


@kernel
def insertion_descent(
    goal: FlowGoal, line: FlowTimeline, jobs: np.ndarray, positions: np.ndarray, stream: np.ndarray, state: np.ndarray
) -> int:
    """As `completion.insertion_descent`, but the line may be partial: it has just these ``jobs``."""
    n, turn, unmoved = len(jobs), 0, 0
    shuffle(stream, jobs)
    locate(line, positions, int64(0), n)
    while unmoved < n and not out_of_time(state):
        first, last = move_job(goal, line, n, int64(positions[jobs[turn]]), line.ends[n])
        locate(line, positions, first, last)
        turn, unmoved = turn + 1 if turn + 1 < n else 0, 1 if first < last else unmoved + 1
    return line.ends[n]


@inlined
def swap_floor(goal: FlowGoal, line: FlowTimeline, size: int, i: int, j: int, k: int) -> tuple[int, int, int]:
    """As `completion.swap_floor`. Only the jobs before the swap are known to keep their times."""
    return line.ends[i], 0, 0


@kernel
def swap_value(goal: FlowGoal, line: FlowTimeline, size: int, i: int, j: int, k: int, cutoff: int) -> int:
    """As `completion.swap_value`. Only the two blocks are walked through."""
    last, heads, free = int64(line.nodes[i]), line.heads[i], line.spare[0]
    for first, stop in ((int64(j), int64(k)), (int64(i), int64(j))):
        for job in line.nodes[first + 1 : stop + 1]:
            append(goal.flow, FRONT, last, job, heads, free)
            last, heads = int64(job), free
    return joined(goal.flow, last, line.backwards[size - k], heads, line.tails[size - k])
