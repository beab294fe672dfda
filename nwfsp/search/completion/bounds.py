"""Lower bounds from one machine on which each job takes the shortest distance into it."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from nwfsp.search.completion.timeline import Goal
from nwfsp.search.jit import kernel
from nwfsp.search.tours.assignment import Relaxation

_SHARE_STEPS = 60


class Relaxed(NamedTuple):
    """Each job's shortest distance from any other, and the jobs in the orders that the bounds need."""

    shortest: np.ndarray
    by_ratio: np.ndarray  # shortest / weight, rising
    by_release: np.ndarray  # earliest - shortest, rising


def relaxed(goal: Goal) -> Relaxed:
    """Prepare the bounds."""
    shortest = shortest_into(goal.out, len(goal.due))
    return Relaxed(shortest, smiths_order(shortest, goal.weight), np.argsort(goal.earliest - shortest, kind="stable"))


def shortest_into(out: np.ndarray, jobs: int) -> np.ndarray:
    """Return each job's shortest distance from any other node."""
    shortest = out[jobs:, :jobs].min(axis=0).astype(np.int64)
    for job in range(jobs):
        own = shortest[job]
        np.minimum(shortest, out[job, :jobs], out=shortest)
        shortest[job] = own
    return shortest


def smiths_order(times: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The jobs by rising time for their weight."""
    ratios = [
        Fraction(int(time), int(weight)) if weight else math.copysign(math.inf, time)
        for time, weight in zip(times, weights, strict=True)
    ]
    return np.array(sorted(range(len(times)), key=ratios.__getitem__), np.int64)


def simple_bound(goal: Goal) -> int:
    """No sequence has a smaller value."""
    shortest, by_ratio, by_release = relaxed(goal)
    if goal.last_only:  # the jobs by release date solve the one machine
        ends = shortest[by_release].cumsum()
        return int(ends[-1] + max(0, (goal.earliest[by_release] - ends).max()))
    alone = goal.weight * np.maximum(0, goal.earliest - goal.due)
    # The k-th job to end cannot beat the k shortest, nor the k-th earliest; rising due dates suit those best.
    ends = np.maximum(np.sort(shortest).cumsum(), np.sort(goal.earliest))
    paired = int(goal.weight.min()) * int(np.maximum(0, ends - np.sort(goal.due)).sum())
    # Smith's rule minimises the weighted lateness of any set of jobs, which is at most their tardiness.
    chosen = by_ratio[goal.due[by_ratio] < shortest.sum()]
    lateness = goal.weight[chosen] * (shortest[chosen].cumsum() - goal.due[chosen])
    return max(int(alone.sum()), paired, int(lateness.sum() + alone.sum() - alone[chosen].sum()))


def dual_bound(goal: Goal, relaxation: Relaxation) -> int:
    """Smith's rule on the lateness, where a job is as long as its two duals of the assignment. It suits large shops.

    Any share of a job's weight may be given to its lateness. A few steps take it from the jobs that end early.
    """
    leave, n = relaxation.leave.astype(object), len(goal.due)
    sizes, due = (leave + relaxation.enter)[:n], goal.due + leave[:n] - leave[n]
    rough, dates, shares = sizes.astype(float), due.astype(float), (due < sizes.sum()) * 1.0
    for step in range(_SHARE_STEPS):
        order, ends = np.argsort(rough / (1e-9 + shares * goal.weight)), np.zeros(n)
        ends[order] = rough[order].cumsum()
        shares = np.clip(shares + np.clip((ends - dates) / (1 + abs(rough.sum())), -1, 1) * 8 / (8 + step), 0, 1)
    weights = np.rint(shares * 1024).astype(int).astype(object) * goal.weight
    order = smiths_order(sizes, weights)
    return max(0, int((weights[order] * (sizes[order].cumsum() - due[order])).sum()) // 1024)


@kernel
def still_to_come(goal: Goal, relaxation: Relaxed, done: int, now: int) -> int:
    """At least what the jobs outside the bits ``done`` add; for the makespan, at least when they end."""
    if goal.last_only:
        for job in relaxation.by_release:
            if not done >> job & 1:
                now = max(now + relaxation.shortest[job], goal.earliest[job])
        return now
    # Each job counts either alone, or by its lateness in Smith's order among those that count so.
    total, queue = 0, now
    for job in relaxation.by_ratio:
        if not done >> job & 1:
            alone = max(0, max(now + relaxation.shortest[job], goal.earliest[job]) - goal.due[job])
            queued = queue + relaxation.shortest[job] - goal.due[job]
            if queued >= alone:
                queue += relaxation.shortest[job]
            total += goal.weight[job] * max(alone, queued)
    return total
