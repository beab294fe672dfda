"""Lower bounds that hold for every timetable of any shop, also if jobs overtake each other."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from nwfsp.model import routing as table
from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR
from nwfsp.model.routing import BAN, Routing
from nwfsp.search.plant import arrays
from nwfsp.search.plant.arrays import overtaking_plant, plant_in_order
from nwfsp.search.plant.builder import built
from nwfsp.support.remembering import remembered

_MOST_GROUPS = 200  # of lanes; more seldom sharpen a bound


class _Load(NamedTuple):
    """What a group of lanes, or a resource, has to do.

    Each job has so much ``work`` there. None of it starts before its ``head``, and its ``tail`` follows all of it. From
    each of the ``times`` on, so many units of work can be done in a tick as its ``rate`` says.
    """

    work: np.ndarray
    head: np.ndarray
    tail: np.ndarray
    times: np.ndarray
    rates: np.ndarray

    def done_by(self, begin: int, amounts: np.ndarray) -> np.ndarray:
        """Return when so much work can be done at the earliest, from a time on."""
        times = np.maximum(self.times, begin)
        able = np.append(0.0, (np.diff(times) * self.rates[:-1].astype(float)).cumsum())
        at = np.maximum(0, able.searchsorted(amounts) - 1)
        needed = (amounts - able[at]) / np.maximum(1, self.rates[at])
        return times[at] + np.ceil(needed - 1e-12 * amounts).astype(np.int64)  # never more than the exact quotient


@remembered
def earliest_ends(routing: Routing) -> np.ndarray:
    """Return ``[lines, jobs]``: before when no job ends, even alone and without setups; FAR if it may not use the line.

    With resources or a choice of machines, the job may wait without limit, for only then is the builder's choice surely
    the best.
    """
    steps, nothing = routing.steps.copy(), frozen(np.zeros((1, routing.setup.shape[1]), np.int64))
    lanes, choices = routing.lanes.copy(), routing.choices.copy()
    lanes[:, table.ROW] = choices[:, table.LEAVES] = 0
    if len(choices) > len(steps) or routing.shifts:
        steps[:, table.MAX_WAIT], steps[:, table.BLOCKING] = FAR, 0
    bare = replace(routing, steps=steps, choices=choices, lanes=lanes, setup=nothing, cost=nothing)
    jobs, lines = np.nonzero(routing.eligible)
    plant = plant_in_order(bare) if routing.in_order else overtaking_plant(bare, 1, 4, 0.0)
    spans, ends = routing.spans[jobs, lines], np.full(routing.eligible.T.shape, FAR)
    ends[lines, jobs] = built(plant, spans, lines * routing.in_order)[spans[:, 1] - 1, arrays.END]  # type: ignore[arg-type]
    return ends


@remembered
def plant_bound(routing: Routing, objective: str) -> int:
    """Return a value in the shop's ticks that no plan is below."""
    if objective == "moves":
        return len(routing.homeless)
    if objective == "setup":
        return _setup_bound(routing) * routing.scale
    alone = np.minimum(earliest_ends(routing).min(axis=0), routing.horizon)
    if objective == "makespan":
        return max([int(alone.max()), *map(_makespan_bound, _loads(routing))]) * routing.scale
    due, weights = routing.jobs[:, table.DUE], routing.jobs[:, table.WEIGHT]
    if objective == "flowtime":
        due, weights = routing.jobs[:, table.RELEASE], np.ones_like(weights)
    costs = weights * np.maximum(0, alone - due)
    queues = (_queue_bound(load, due, weights, costs) for load in _loads(routing))
    return (int(costs.sum()) + max([0, *queues])) * routing.scale_of(objective)


def _makespan_bound(load: _Load) -> int:
    """The jobs that arrive late count on their own too."""
    jobs = np.flatnonzero(load.work)
    jobs = jobs[load.head[jobs].argsort()[::-1]]
    work, tails = load.work[jobs].cumsum(), np.minimum.accumulate(load.tail[jobs])
    counts = np.unique(np.linspace(0, len(jobs) - 1, 8).astype(int)) if len(jobs) else ()
    return max([0, *(int(load.done_by(int(load.head[jobs[at]]), work[at : at + 1])[0] + tails[at]) for at in counts)])


def _queue_bound(load: _Load, due: np.ndarray, weights: np.ndarray, alone: np.ndarray) -> int:
    """Return what the jobs of a load cost together beyond their costs ``alone``.

    The k-th of them leaves no sooner than the k shortest can be done, and at best it has the k-th due date. That holds
    for the jobs of each least weight.
    """
    jobs = np.flatnonzero((load.work > 0) & (due < FAR) & (weights > 0))
    levels, queued = np.unique(weights[jobs]), 0
    levels = levels[:: 1 + len(levels) // 16]
    for weight, step in zip(levels.tolist(), np.diff(levels, prepend=0).tolist(), strict=True):
        heavy = jobs[weights[jobs] >= weight]
        ends = load.done_by(load.head[heavy].min(), np.sort(load.work[heavy]).cumsum())
        queued += step * int(np.maximum(0, ends - np.sort(due[heavy] - load.tail[heavy])).sum())
    return queued - int(alone[jobs].sum())


def _groups(routing: Routing) -> list[tuple[int, ...]]:
    """Return the sets of lanes that the most operations choose from, on all lines together."""
    sets: dict[tuple[int, int], set[int]] = {}
    operations = routing.steps[routing.step_of][:, [table.JOB, table.NUMBER]].tolist()
    for (job, number), lane in zip(operations, routing.choices[:, table.LANE].tolist(), strict=True):
        sets.setdefault((job, number), set()).add(lane)
    common = Counter(tuple(sorted(lanes)) for lanes in sets.values()).most_common(_MOST_GROUPS)
    return [lanes for lanes, _ in common]


def _is_confined(routing: Routing, lanes: tuple[int, ...]) -> np.ndarray:
    """Return for each step whether all its choices are among these lanes."""
    is_among = np.isin(routing.choices[:, table.LANE], lanes)
    return np.logical_and.reduceat(is_among, routing.steps[:, table.FIRST_CHOICE])


def _by_job(routing: Routing, amounts: np.ndarray) -> np.ndarray:
    """Add up an amount of the steps for each job, on the line where the sum is least."""
    sums = np.append(0, amounts.cumsum())[routing.spans]
    return np.where(routing.eligible, sums[:, :, 1] - sums[:, :, 0], FAR).min(axis=1)


@remembered
def _loads(routing: Routing) -> list[_Load]:
    steps, shortest, job = routing.steps, routing.shortest, routing.steps[:, table.JOB]
    elapsed = np.append(0, (shortest + steps[:, table.MIN_WAIT]).cumsum())
    first, stop = routing.spans[job, routing.line_of].T
    heads = steps[first, table.EARLIEST] + elapsed[:-1] - elapsed[first]
    tails, loads = elapsed[stop] - elapsed[:-1] - shortest, []
    for amounts, times, rates in _capacities(routing):
        head, tail = np.full((2, len(routing.jobs)), FAR)
        np.minimum.at(head, job[amounts > 0], heads[amounts > 0])
        np.minimum.at(tail, job[amounts > 0], tails[amounts > 0])
        loads.append(_Load(_by_job(routing, amounts * shortest), head, tail, times, rates))
    return loads


def _capacities(routing: Routing) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield how much each step needs of something, and from when on there is how much of it."""
    for lanes in dict.fromkeys([*_groups(routing), tuple(range(len(routing.lanes)))]):
        free = routing.lanes[:, table.FREE]
        closed = np.concatenate(
            [np.vstack([[0, free[lane]], routing.periods(lane).clip(free[lane])]) for lane in lanes]
        )
        times, places = np.unique(closed, return_inverse=True)
        changes = np.bincount(places.ravel(), np.tile([-1, 1], len(closed)))
        yield _is_confined(routing, lanes).astype(np.int64), times, len(lanes) + changes.cumsum().astype(np.int64)
    step_of = np.repeat(np.arange(len(routing.steps)), np.diff(routing.steps[:, table.FIRST_NEED :]).ravel())
    for resource, shifts in enumerate(routing.shifts):
        amounts, is_needed = np.zeros(len(routing.steps), np.int64), routing.needs[:, 0] == resource
        amounts[step_of[is_needed]] = routing.needs[is_needed, 1]
        yield amounts, shifts[:-1, 0], shifts[:-1, 1]


def _setup_bound(routing: Routing) -> int:
    """In a group of lanes, each family needs a setup from another one, unless it is the first on some lane."""
    total, taken, job = 0, set[int](), routing.steps[routing.step_of, table.JOB]
    family, kind = routing.jobs[job, table.FAMILY], routing.steps[routing.step_of, table.KIND]
    for lanes in (lanes for lanes in _groups(routing) if taken.isdisjoint(lanes)):
        taken.update(lanes)
        entry, opening = np.full((2, family.max() + 1), FAR)
        for lane in lanes:
            on_lane = np.flatnonzero(routing.choices[:, table.LANE] == lane)
            families, kinds = family[on_lane], kind[on_lane]
            np.minimum.at(opening, families, routing.cost[routing.lanes[lane, table.ROW], kinds] % BAN)
            least = np.full(len(on_lane), FAR)
            for before, row in np.unique(np.column_stack([families, routing.choices[on_lane, table.LEAVES]]), axis=0):
                least = np.minimum(least, np.where(families == before, FAR, routing.cost[row, kinds] % BAN))
            np.minimum.at(entry, families, least)
        needed = np.unique(routing.jobs[_by_job(routing, _is_confined(routing, lanes)) > 0, table.FAMILY])
        savings = np.sort(np.maximum(0, entry[needed] - opening[needed]))[-len(lanes) :]
        total += sum(entry[needed].tolist()) - sum(savings.tolist())
    return total
