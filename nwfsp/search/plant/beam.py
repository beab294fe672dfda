"""For a sum over the jobs: build many sequences side by side, a position at a time, and keep the most promising.

A change early in a sequence upsets how all later days are filled, which misleads a local search. A beam decides in the
order of time. It expects the jobs that are left to follow in the order of a good sequence, and at its pace.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.meter import NEVER, out_of_time
from nwfsp.search.plant.labels import DONE, JOB, LABEL_BOUND, LABEL_COST, PARENT, Layer, enter, follow, traced
from nwfsp.search.plant.pricing import PlantGoal, PlantTimeline
from nwfsp.search.plant.rule import ARRIVE, CURSOR, FREE, LEAVE, ROW, copy_state, place

_MARKS = 2048  # of a calendar
_PRICE = 0.02  # of the late jobs' weight: what time is worth besides what it costs them


class Outlook(NamedTuple):
    """Time is counted in open hours; ``shut`` is the closed time before each period.

    Each job of ``order`` is expected to take its ``share``, on average a ``step``, and then to end at
    ``calendar[time * scale]``. A set of jobs is known by its ``keys``.
    """

    order: np.ndarray
    share: np.ndarray
    shut: np.ndarray
    calendar: np.ndarray
    keys: np.ndarray
    scale: float
    step: float
    price: float

    @classmethod
    def of(cls, goal: PlantGoal, timeline: PlantTimeline) -> "Outlook":
        """From a complete timeline."""
        plant, n = goal.plant, len(goal.due)
        edges, lengths = [*plant.first[:, CURSOR], len(plant.closed)], plant.closed[:, 1] - plant.closed[:, 0]
        shut = lengths.cumsum() - lengths
        shut -= shut[edges[:-1]].repeat(np.diff(edges))
        step = max(1.0, (timeline.states[n, :, FREE] - shut[timeline.states[n, :, CURSOR]]).mean()) / n
        visits = plant.steps[:, :, ROW] >= 0
        work = ((plant.steps[:, :, LEAVE] - plant.steps[:, :, ARRIVE]) * visits).mean(axis=1)
        share = work + (step - work.mean()) * visits.sum(axis=1) / visits.sum(axis=1).mean()
        # A closure is spread over the jobs around it, since nobody knows yet which of them it will hit.
        marks = np.linspace(0, 1.5 * n * step, _MARKS) + plant.jobs[:, 1].mean() / 2
        nearby = marks + np.linspace(-2, 2, 7)[:, None] * step
        closed = [shut[a + (plant.closed[a:b, 0] - shut[a:b]).searchsorted(nearby)] for a, b in pairwise(edges)]
        arrays = timeline.nodes[1:].astype(np.int64), share, shut, marks + np.mean(closed, axis=(0, 1))
        keys, price = np.random.default_rng(0).integers(2**62, size=n), _PRICE * (timeline.late[n] + goal.weight.mean())
        return cls(*arrays, keys, (_MARKS - 1) / (1.5 * n * step), float(step), float(price))


def search(goal: PlantGoal, outlook: Outlook, width: int, state: np.ndarray) -> np.ndarray | None:
    """The best sequence of a beam that is so wide; None if the time ran out."""
    n, m = len(goal.due), len(goal.plant.first)
    layer, following, count, history = Layer.empty(2 * width, m), Layer.empty(2 * width, m), 1, []
    layer.states[0], (left, next_left) = goal.plant.first, np.ones((2, width, n), np.bool_)
    scores, steps = np.zeros(width * n), np.zeros(width * n, np.int64)
    work = scores, steps, np.zeros((3, n + 1)), goal.plant.first.copy()
    for _ in range(n):
        if (offers := _offer(goal, outlook, layer, left[:count], work, state)) < 0:
            return None
        best = np.argpartition(scores[:offers], min(offers, 3 * width) - 1)[: 3 * width]
        following.heads[:] = 0
        count = _take(goal, outlook.keys, layer, left, steps[best[scores[best].argsort()]], following, next_left)
        layer, following, left, next_left = following, layer, next_left, left
        history.append(layer.facts[:count, [PARENT, JOB]].astype(np.int32))
    return traced(history, int(layer.facts[:count, LABEL_COST].argmin()))


@inlined
def _clock(outlook: Outlook, state: np.ndarray) -> float:
    total = 0
    for k in range(len(state)):
        total += state[k, FREE] - outlook.shut[np.uint64(state[k, CURSOR])]
    return total / len(state)


@inlined
def _expected(goal: PlantGoal, outlook: Outlook, job: int, time: float) -> float:
    end = outlook.calendar[np.uint64(max(0.0, min(time * outlook.scale, _MARKS - 1.0)))]
    return goal.weight[np.uint64(job)] * max(0.0, end - goal.due[np.uint64(job)])


@kernel
def _offer(
    goal: PlantGoal, outlook: Outlook, layer: Layer, left: np.ndarray, work: tuple[np.ndarray, ...], state: np.ndarray
) -> int:
    """Score each job after each label by the value that is then expected. Return the count, or -1 out of time."""
    scores, steps, rest, trial = work
    jobs, costs, slopes, offers = rest[0], rest[1], rest[2], 0  # a slope is what a delay costs the jobs before
    for label in range(len(left)):
        if layer.facts[label, LABEL_BOUND] == NEVER:
            continue
        if label % 16 == 0 and out_of_time(state):
            return -1
        now = time = _clock(outlook, layer.states[label])
        size, value = 0, float(layer.facts[label, LABEL_COST])
        for job in outlook.order:
            if left[label, job]:
                time += outlook.share[job]
                jobs[size], costs[size] = job, _expected(goal, outlook, job, time)
                later = _expected(goal, outlook, job, time + outlook.step) - costs[size]
                slopes[size + 1], value, size = slopes[size] + later / outlook.step, value + costs[size], size + 1
        for at in range(size):
            job = int64(jobs[at])
            copy_state(layer.states[label], trial, 0)
            cost = goal.weight[job] * max(0, place(goal.plant, trial, job)[0] - goal.due[job])
            waste = _clock(outlook, trial) - now - outlook.share[job]
            delays = slopes[at] * outlook.share[job] + (slopes[size] - slopes[at + 1] + slopes[at]) * waste
            scores[offers] = value + cost - costs[at] + delays + outlook.price * (time + waste)
            steps[offers], offers = label * len(goal.due) + job, offers + 1
    return offers


@kernel
def _take(
    goal: PlantGoal,
    keys: np.ndarray,
    layer: Layer,
    left: np.ndarray,
    steps: np.ndarray,
    new: Layer,
    new_left: np.ndarray,
) -> int:
    """Make the first steps that no other beats, as many as there is room for. Return the count."""
    count, n = 0, len(keys)
    for step in steps:
        label, job = step // n, step % n
        follow(goal, layer, label, job, new, count)
        new.facts[count, DONE], new.facts[count, LABEL_BOUND] = layer.facts[label, DONE] ^ keys[job], 0
        if enter(new, count):
            for other in range(n):
                new_left[count, other] = left[label, other] and other != job
            count += 1
            if count == len(new_left):
                break
    return count
