"""A descent on a timeline, which looks only around the jobs whose successor has changed.

A move exchanges two blocks of jobs, which may be neighbours. It is given by four slots in rising order: the blocks lie
between the first two and the last two. What it is judged by is the goal's value plus a small toll on the sum of the
distances, so that time is saved also where no job is late yet.
"""

import math
from typing import NamedTuple

import numpy as np

from nwfsp.search.completion.flow import Agenda, enlist
from nwfsp.search.completion.moves import exchange_blocks, shifted, walked
from nwfsp.search.completion.timeline import Goal, Timeline, ignores_order, may_wait, value_of
from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.meter import NEVER, out_of_time
from nwfsp.search.tours.neighbours import Neighbours
from nwfsp.search.tours.tour import copy_values, in_order

Cuts = tuple[int, int, int, int]

NEIGHBOURS = 20
_SWAP_LISTS = 12  # neighbours that a swap with two listed arcs follows
_SLACK, _WIDE_SLACK = 1.0, 16.0  # typical reduced costs that such a swap, and any other listed move, may add
_LONGEST_BLOCK = 3
_WINDOW, _WIDE_WINDOW = 14, 50  # places; the wide one is for distances that do not depend on the order
_TOLL = 0.004  # of the mean weight
_NO_BAN = -1


class Descent(NamedTuple):
    """Settings and work space. ``slots[j]`` is the slot before node j. No move gives j the successor ``bans[j]``."""

    slots: np.ndarray
    bans: np.ndarray
    moves: np.ndarray
    agenda: Agenda
    waits: bool
    toll: float
    unit: float
    listed: int
    window: int

    @classmethod
    def of(cls, goal: Goal, near: Neighbours) -> "Descent":
        """For a goal that is no plant's."""
        n, blind = len(goal.due), ignores_order(goal)
        listed = 0 if blind else min(near.nodes.shape[1], max(5, n // 12))
        window = _WIDE_WINDOW if blind else _WINDOW
        return cls(
            np.zeros(n + 1, np.uint32),
            np.full(n + 1, _NO_BAN, np.int32),
            np.zeros((_SWAP_LISTS**2 + listed * (2 * _LONGEST_BLOCK + 1) + 4 * window + 1, 4), np.uint32),
            Agenda.of_all(n),
            goal.last_only or may_wait(goal),
            2.0 ** round(math.log2(_TOLL * max(1.0, float(goal.weight.mean())))),  # so that its products are exact
            float(near.reduced[:, :5].mean()),
            listed,
            window,
        )


@inlined
def score(goal: Goal, timeline: Timeline, descent: Descent) -> float:
    """The value with the toll."""
    n = len(goal.due)
    return value_of(goal, timeline, n) + descent.toll * (timeline.ends[n] - timeline.waits[n])


@kernel
def make(goal: Goal, timeline: Timeline, descent: Descent, cuts: Cuts) -> None:
    """Make a move, and put the nodes whose successor it changes on the agenda."""
    for slot in cuts:
        enlist(descent.agenda, timeline.nodes[slot])
    exchange_blocks(goal, timeline, len(goal.due), cuts)
    for slot in range(cuts[0], cuts[3]):
        descent.slots[timeline.nodes[np.uint64(slot + 1)]] = slot


@kernel
def settle(goal: Goal, near: Neighbours, timeline: Timeline, descent: Descent, home: float, state: np.ndarray) -> None:
    """Work off the agenda, oldest first. Stop at the score ``home``: the search has been there."""
    n, agenda, looks = len(goal.due), descent.agenda, 0
    while agenda.size[0]:
        node, looks = agenda.nodes[0], looks + 1
        copy_values(agenda.nodes[1 : agenda.size[0]], agenda.nodes)
        agenda.size[0] -= 1
        agenda.listed[node] = False
        slot = int64(descent.slots[node]) + 1 if node < n else 0
        gains, cuts = False, (0, 0, 0, 0)
        for nearby in range(2):
            count = (
                _window_moves(timeline, descent, slot) if nearby else _listed_moves(goal, near, timeline, descent, slot)
            )
            gains, cuts = _best(goal, timeline, descent, count)
            if gains:
                break
        if gains:
            make(goal, timeline, descent, cuts)
        if (gains and score(goal, timeline, descent) == home) or (looks % 32 == 0 and out_of_time(state)):
            for waiting in agenda.nodes[: agenda.size[0]]:
                agenda.listed[waiting] = False
            agenda.size[0] = 0


@inlined
def _after(timeline: Timeline, slot: int) -> int:
    n = len(timeline.nodes) - 1
    job = timeline.nodes[np.uint64(min(slot + 1, n))]
    return job if slot < n else timeline.nodes[0]


@inlined
def _arc(goal: Goal, timeline: Timeline, tail: int, head: int) -> int:
    """The distance from the node before one slot to the node after another."""
    return goal.out[timeline.nodes[np.uint64(tail)], _after(timeline, head)]


@inlined
def _detour(goal: Goal, timeline: Timeline, tail: int, head: int) -> int:
    return _arc(goal, timeline, tail, head) - _arc(goal, timeline, head, head)


@inlined
def _reduced(goal: Goal, near: Neighbours, timeline: Timeline, slot: int) -> int:
    return (
        _arc(goal, timeline, slot, slot)
        - near.leave[timeline.nodes[np.uint64(slot)]]
        - near.enter[_after(timeline, slot)]
    )


@inlined
def _put(moves: np.ndarray, count: int, i: int, j: int, k: int, last: int) -> int:
    row = np.uint64(count)
    moves[row, 0], moves[row, 1], moves[row, 2], moves[row, 3] = i, j, k, last
    return count + 1


@inlined
def _put_swap(moves: np.ndarray, count: int, i: int, j: int, k: int) -> int:
    low, middle, high = in_order(i, j, k)
    return _put(moves, count, low, middle, middle, high)


@inlined
def _listed_moves(goal: Goal, near: Neighbours, timeline: Timeline, descent: Descent, i: int) -> int:
    """List moves that give the node before slot i a near successor and add little distance. Return how many."""
    n, a, moves, count = len(goal.due), timeline.nodes[np.uint64(i)], descent.moves, 0
    lists, most = min(_SWAP_LISTS, near.nodes.shape[1]) if descent.listed else 0, int64(_WIDE_SLACK * descent.unit)
    freed = _reduced(goal, near, timeline, i) + int64(_SLACK * descent.unit)
    for first in range(lists):
        gain, j = freed - near.reduced[a, first], int64(descent.slots[near.nodes[a, first]])
        if gain <= 0:
            break
        if j == i:
            continue
        b, ahead = timeline.nodes[np.uint64(j)], j - i if j > i else j - i + n + 1
        gain += _reduced(goal, near, timeline, j)
        for second in range(lists):
            if gain <= near.reduced[b, second]:
                break
            k = int64(descent.slots[near.nodes[b, second]])
            _put_swap(moves, count, i, j, k)
            count += (k - i if k >= i else k - i + n + 1) > ahead
    for first in range(descent.listed):
        j = int64(descent.slots[near.nodes[a, first]])
        if j == i:
            continue
        added = _detour(goal, timeline, i, j)
        for length in range(1, _LONGEST_BLOCK + 1):  # a short block comes to this node, or goes to that one
            for k in (j + length, i - length):
                if 0 <= k <= n and (i < j or j < k < i):
                    _put_swap(moves, count, i, j, k)
                    count += added + _detour(goal, timeline, j, k) + _detour(goal, timeline, k, i) <= most
        x, y = min(i, j), max(i, j)
        if x + 1 < y < n:
            added += (
                _detour(goal, timeline, j, i)
                + _detour(goal, timeline, x + 1, y + 1)
                + _detour(goal, timeline, y + 1, x + 1)
            )
            _put(moves, count, x, x + 1, y, y + 1)
            count += added <= most
    return count


@inlined
def _window_moves(timeline: Timeline, descent: Descent, at: int) -> int:
    """List the moves of the job at a position to places nearby, alone or in exchange for another. Return how many.

    Where no job waits, only those count that bring a late job forward.
    """
    n, moves, count, cost, any_move = len(timeline.nodes) - 1, descent.moves, 0, timeline.cost, descent.waits
    for to in range(at + 1, min(n, at + descent.window) + 1 if at else 0):
        if any_move or cost[np.uint64(to)] > cost[at]:
            count = _put(moves, count, at - 1, at, at, to)
            count = _put(moves, count, at - 1, at, to - 1, to) - (to == at + 1)
    for to in range(max(1, at - descent.window), at):
        if any_move or cost[at] > cost[at - 1]:
            count = _put(moves, count, to - 1, at - 1, at - 1, at)
        if any_move or cost[at] > cost[np.uint64(to)]:
            count = _put(moves, count, to - 1, to, at - 1, at) - (to == at - 1)
    return count


@inlined
def _best(goal: Goal, timeline: Timeline, descent: Descent, count: int) -> tuple[bool, Cuts]:
    """Whether one of the listed moves gains, and the one that gains most."""
    least, best, moves = 0.0, (0, 0, 0, 0), descent.moves
    for move in range(count):
        row = np.uint64(move)
        cuts = int64(moves[row, 0]), int64(moves[row, 1]), int64(moves[row, 2]), int64(moves[row, 3])
        if descent.waits:
            change = change_with_waits(goal, timeline, descent.toll, cuts, least)
        else:
            change = change_by_shifts(goal, timeline, descent.toll, cuts, least)
        if change < least and not _is_banned(timeline, descent.bans, cuts):
            least, best = change, cuts
    return least < 0, best


@inlined
def _is_banned(timeline: Timeline, bans: np.ndarray, cuts: Cuts) -> bool:
    (i, j, k, last), nodes = cuts, timeline.nodes
    if bans[nodes[i]] == nodes[k + 1] or bans[nodes[j]] == _after(timeline, last):
        return True
    return bans[nodes[k if j < k else last]] == nodes[i + 1] or (j < k and bans[nodes[last]] == nodes[j + 1])


@inlined
def _shift(goal: Goal, timeline: Timeline, tail: int, head: int) -> int:
    """How far the jobs after slot ``head`` move if they follow slot ``tail``."""
    at = np.uint64(min(head + 1, len(timeline.nodes) - 1))
    return timeline.ends[np.uint64(tail)] + _arc(goal, timeline, tail, head) - timeline.ends[at]


@inlined
def _tangent(timeline: Timeline, first: int, last: int, shift: int) -> int:
    """At least what a shift adds to the cost of the jobs between two slots: a cost is convex in time."""
    a, b = np.uint64(first), np.uint64(last)
    return max(timeline.cost[a] - timeline.cost[b], shift * (timeline.late[b] - timeline.late[a]))


@inlined
def _added(goal: Goal, timeline: Timeline, first: int, last: int, shift: int) -> int:
    """The same, exactly."""
    cost = timeline.cost[np.uint64(first)] - timeline.cost[np.uint64(last)]
    for position in range(first + 1, last + 1):
        job = timeline.nodes[np.uint64(position)]
        cost += goal.weight[job] * max(0, timeline.ends[np.uint64(position)] + shift - goal.due[job])
    return cost


@inlined
def change_by_shifts(goal: Goal, timeline: Timeline, toll: float, cuts: Cuts, cutoff: float) -> float:
    """Where no job waits: what a move adds to the score, if that is below ``cutoff``; or else any that is not."""
    (i, j, k, last), n = cuts, len(goal.due)
    ahead = _shift(goal, timeline, i, k)
    middle = ahead + _shift(goal, timeline, last, j)
    back = (middle if j < k else ahead) + _shift(goal, timeline, k if j < k else last, i)
    rest = back + _shift(goal, timeline, j, last)
    floors = _tangent(timeline, i + 1, j, back), _tangent(timeline, k, last, ahead), _tangent(timeline, j, k, middle)
    tail = _tangent(timeline, last, n, rest)
    job = timeline.nodes[np.uint64(i + 1)]  # it may go far, and be late only there
    head = goal.weight[job] * max(0, timeline.ends[np.uint64(i + 1)] + back - goal.due[job])
    head -= timeline.cost[np.uint64(i + 1)] - timeline.cost[np.uint64(i)]
    change, left = head + floors[0] + floors[1] + floors[2] + tail, cutoff - toll * rest
    if change < left:
        change += (
            _added(goal, timeline, i + 1, j, back) - floors[0] + _added(goal, timeline, k, last, ahead) - floors[1]
        )
        if change < left and middle:
            change += _added(goal, timeline, j, k, middle) - floors[2]
        if change < left and rest:
            change += _added(goal, timeline, last, n, rest) - tail
    return change + toll * rest if change < left else cutoff


@inlined
def change_with_waits(goal: Goal, timeline: Timeline, toll: float, cuts: Cuts, cutoff: float) -> float:
    """The same for any goal."""
    (i, j, k, last), n, nodes = cuts, len(goal.due), timeline.nodes
    a, b, d = int64(nodes[np.uint64(i)]), int64(nodes[np.uint64(j)]), int64(nodes[np.uint64(last)])
    c, start = int64(nodes[np.uint64(k)]) if j < k else d, timeline.ends[np.uint64(i)]
    longer = (
        _detour(goal, timeline, i, k)
        + _detour(goal, timeline, k if j < k else last, i)
        + _detour(goal, timeline, j, last)
    )
    longer += _detour(goal, timeline, last, j) if j < k else 0
    old = timeline.ends[n] if goal.last_only else timeline.cost[n] - timeline.cost[np.uint64(i)]
    most = old + int64(math.ceil(cutoff - toll * longer))
    one, end = shifted(goal, timeline, k + 1, last, a, start)
    two, end = shifted(goal, timeline, j + 1, k, d, end) if j < k else (0, end)
    three, end = shifted(goal, timeline, i + 1, j, c, end)
    four, end = shifted(goal, timeline, last + 1, n, b, end) if last < n else (0, end)
    if (end if goal.last_only else one + two + three + four) >= most:
        return cutoff
    left = NEVER if goal.last_only else most
    one, end = walked(goal, timeline, k + 1, last, a, start, left - two - three - four)
    if j < k and one + two + three + four < left:
        two, end = walked(goal, timeline, j + 1, k, d, end, left - one - three - four)
    if one + two + three + four < left:
        three, end = walked(goal, timeline, i + 1, j, c, end, left - one - two - four)
    if last < n and one + two + three + four < left:
        four, end = walked(goal, timeline, last + 1, n, b, end, left - one - two - three)
    new = end if goal.last_only else one + two + three + four
    return new - old + toll * longer if new < most else cutoff
