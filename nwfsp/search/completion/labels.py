"""Prove a sequence optimal for any goal, by dynamic programming over the set of jobs that are done.

A *label* is a way through a set: its last job, when that ends, and the cost so far. Of the labels with one set and one
last job, only those are kept that no other beats, and that a lower bound does not rule out.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.completion.bounds import Relaxed, relaxed, still_to_come
from nwfsp.search.completion.timed import Table, may_follow, rest_after
from nwfsp.search.completion.timeline import Goal
from nwfsp.search.jit import inlined, kernel
from nwfsp.search.meter import NEVER, out_of_time, time_left
from nwfsp.search.system import lowest_bit

MOST_JOBS = 62
_MOST_LABELS, _MOST_KEPT = 11_000_000, 90_000_000  # in one layer, and in all; the process then stays under 2 GB
_FULL, _STOPPED = -1, -2
_SORT_NS = 200  # for each label, generously


class Proof(NamedTuple):
    """A bound on the optimum, and a sequence that has this value if one better than the given was found."""

    bound: int
    sequence: np.ndarray | None


class _Layer(NamedTuple):
    """The labels whose sets have one size."""

    done: np.ndarray  # a bit for each job
    last: np.ndarray
    end: np.ndarray
    cost: np.ndarray
    parent: np.ndarray

    @classmethod
    def empty(cls, room: int) -> "_Layer":
        return cls(*(np.zeros(room, kind) for kind in (np.int64, np.uint8, np.int64, np.int64, np.int32)))


def prove(goal: Goal, upper: int, state: np.ndarray, table: Table | None = None) -> Proof:
    """Look for a sequence below ``upper``, as far as time and memory allow. A ``table`` for it sharpens the bounds."""
    n, relaxation, table = len(goal.due), relaxed(goal), table or Table.empty(len(goal.due))
    layer, history, bound, least = _Layer.empty(1), [], 0, np.zeros(1, np.int64)
    layer.last[0] = n
    order, room = np.zeros(1, np.int64), 4096
    for _ in range(n):
        while True:
            following = _Layer.empty(room)  # untouched pages take no memory
            count = _extend(goal, relaxation, table, layer, order, following, upper, least, state)
            if count != _FULL or room >= _MOST_LABELS:
                break
            room = min(_MOST_LABELS, 8 * room)
        if count == 0:
            return Proof(upper, None)
        if count < 0:
            return Proof(bound, None)
        layer, bound = _Layer(*(array[:count] for array in following)), max(bound, int(least[0]))
        history.append((layer.last.copy(), layer.parent.copy()))
        if time_left(state) < _SORT_NS * count or sum(len(last) for last, _ in history) > _MOST_KEPT:
            return Proof(bound, None)
        order, room = np.argsort(layer.done), min(_MOST_LABELS, 4096 + count * n)
    values = layer.end if goal.last_only else layer.cost
    label, sequence = int(values.argmin()), []
    for last, parent in reversed(history):
        sequence.append(int(last[label]))
        label = parent[label]
    return Proof(int(values.min()), np.array(sequence[::-1]))


@kernel
def _extend(
    goal: Goal,
    relaxation: Relaxed,
    table: Table,
    layer: _Layer,
    order: np.ndarray,
    new: _Layer,
    upper: int,
    least: np.ndarray,
    state: np.ndarray,
) -> int:
    """Fill ``new`` and return the count; ``least`` gets the least bound. ``order`` puts equal sets side by side."""
    n, count, first = len(goal.due), 0, 0
    least[0] = NEVER
    while first < len(order):
        if out_of_time(state):
            return _STOPPED
        done, stop = layer.done[order[first]], first + 1
        while stop < len(order) and layer.done[order[stop]] == done:
            stop += 1
        ways, weight_left, prices_left, open_jobs, soonest = order[first:stop], 0, 0, 0, NEVER
        for way in ways:
            open_jobs |= may_follow(table, layer.last[way], layer.end[way]) & ~done
            soonest = min(soonest, layer.end[way])
        late, waits = 0, False
        for job in range(n):
            if not done >> job & 1:
                weight_left, prices_left = weight_left + goal.weight[job], prices_left + table.prices[job]
                late += goal.weight[job] if goal.due[job] <= soonest else 0
                waits |= goal.earliest[job] > soonest
        while open_jobs:
            job, open_jobs = lowest_bit(open_jobs), open_jobs & open_jobs - 1
            if count + stop - first > len(new.done):
                return _FULL
            # Ending a tick later costs the rest at most the one rate, and at least the other.
            rate = 1 if goal.last_only else weight_left - goal.weight[job]
            sure = rate if goal.linear else 0 if waits else late - goal.weight[job] * (goal.due[job] <= soonest)
            kept, others = count, prices_left - table.prices[job]
            for way in ways:
                if may_follow(table, layer.last[way], layer.end[way]) >> job & 1:
                    end = max(layer.end[way] + goal.out[layer.last[way], job], goal.earliest[job])
                    cost = layer.cost[way] + goal.weight[job] * max(0, end - goal.due[job])
                    rest = others + rest_after(table, job, end, layer.last[way])
                    if table.scale * (min(cost, upper) + 1 - upper) + rest <= 0:
                        kept = _enter(new, count, kept, (end, cost, way), rate, sure)
            for label in range(count, kept):
                end, cost, way = new.end[label], new.cost[label], new.parent[label]
                rest = -(-(others + rest_after(table, job, end, layer.last[way])) // max(1, table.scale))
                bound = cost + max(rest, still_to_come(goal, relaxation, done | 1 << job, end))
                if bound < upper:
                    new.done[count], new.last[count] = done | 1 << job, job
                    new.end[count], new.cost[count], new.parent[count] = end, cost, way
                    least[0], count = min(least[0], bound), count + 1
        first = stop
    return count


@inlined
def _enter(new: _Layer, first: int, stop: int, label: tuple[int, int, int], rate: int, sure_rate: int) -> int:
    """Add a label to those from ``first`` to ``stop``, unless one beats it. Return where they then stop."""
    (end, cost, way), other = label, first
    while other < stop:
        later, dearer = end - new.end[other], cost - new.cost[other]
        if dearer + later * (sure_rate if later > 0 else rate) >= 0:
            return stop
        if dearer + later * (rate if later > 0 else sure_rate) <= 0:
            stop -= 1
            new.end[other], new.cost[other], new.parent[other] = new.end[stop], new.cost[stop], new.parent[stop]
        else:
            other += 1
    new.end[stop], new.cost[stop], new.parent[stop] = end, cost, way
    return stop + 1
