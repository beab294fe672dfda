"""Rebuild a plan of whole jobs by a beam search, one section after another."""

from dataclasses import replace

import numpy as np

from nwfsp.algorithms.plant_walk import Walk, steps_in
from nwfsp.model import routing as table
from nwfsp.model.limits import FAR
from nwfsp.model.routing import Routing, joined_periods
from nwfsp.search.meter import new_state
from nwfsp.search.plant import arrays, beam
from nwfsp.search.plant import plan as column
from nwfsp.search.plant.beam import Gauge, Outlook

_WINDOWS, _FEW_WINDOWS, _MANY_JOBS = (10, 80, 20, 50, 30), (8, 16), 500
_PRICE = 0.1  # of what a delay costs all jobs: what time is worth besides what it costs the jobs that are left


def windows_for(jobs: int) -> tuple[int, ...]:
    """Return for each beam among how many jobs its labels choose. A narrow window keeps more of the plan."""
    return _WINDOWS if jobs <= _MANY_JOBS else _FEW_WINDOWS


def without_hours(walk: Walk) -> Routing:
    """Return the shop in which no machine closes. Its dates are as much sooner as the jobs of the walk's plan end."""
    routing, lanes = walk.routing, walk.routing.lanes.copy()
    closed, lanes[:, table.CURSOR] = joined_periods([np.zeros((0, 2))] * len(lanes))
    bare = Walk(replace(routing, closed=closed, lanes=lanes), walk.best.ranking, walk.units)
    bare.restore(walk.plan.decisions)
    ends = [np.sort(plan.nodes[: len(routing.jobs), column.END]).astype(float) for plan in (walk.plan, bare.plan)]
    real, smooth = (np.concatenate([[0], times, [1000 * times[-1] + 1]]) for times in ends)  # later dates keep the pace

    def sooner(times: np.ndarray) -> np.ndarray:
        return np.where((times > 0) & (times < FAR), np.interp(times, real, smooth).astype(np.int64), times)

    jobs, steps, dates = routing.jobs.copy(), routing.steps.copy(), [table.RELEASE, table.DUE, table.DEADLINE]
    jobs[:, dates], steps[:, table.EARLIEST] = sooner(jobs[:, dates]), sooner(steps[:, table.EARLIEST])
    shifts = tuple(np.array([[0, rows[:, 1].max()], [FAR, 0]]) for rows in routing.shifts)
    return replace(bare.routing, jobs=jobs, steps=steps, shifts=shifts)


def rebuild(walk: Walk, window: int, eagerness: float, seconds: float, state: np.ndarray) -> None:
    """Replace the walk's plan by that of beams which follow it, if they end in time.

    Each label chooses among so many jobs as the ``window``. The ``eagerness`` scales what time is worth.
    """
    plan, count = walk.plan, len(walk.chains.facts)
    decisions, heads = plan.decisions.copy(), np.flatnonzero(plan.order >= count)
    for section, (head, stop) in enumerate(zip(heads, [*heads[1:], len(plan.order)], strict=True)):
        order = plan.order[head + 1 : stop].copy()
        if len(order) > 1:
            gauge, outlook = _outlook(walk, section, order, eagerness)
            start, aids, share = walk.plant.starts[section], (gauge, outlook, plan.slots), len(order) / count
            found = beam.search(walk.plant, walk.chains, start, aids, walk.weights, window, share * seconds, state)
            if found is None:
                return
            decisions[head + 1 : stop] = found
    walk.restore(decisions)


def compile_beam(walk: Walk) -> None:
    """Run a beam on the first two jobs of the longest section, or on as many as there are."""
    sections = walk.plan.nodes[: len(walk.chains.facts), column.SECTION]
    section = int(np.bincount(sections).argmax())
    gauge, outlook = _outlook(walk, section, np.flatnonzero(sections == section)[:2], 1.0)
    aids, start = (gauge, outlook, walk.plan.slots), walk.plant.starts[section]
    beam.search(walk.plant, walk.chains, start, aids, walk.weights, 2, 0.0, new_state(None, None))


def _outlook(walk: Walk, section: int, order: np.ndarray, eagerness: float) -> tuple[Gauge, Outlook]:
    routing, plan, start = walk.routing, walk.plan, walk.plant.starts[section]
    spans = walk.chains.spans[order, section if routing.in_order else plan.lines[order]]
    steps, counts = steps_in(spans), spans[:, 1] - spans[:, 0]
    choices = walk.plant.choices[steps if routing.in_order else plan.placed[steps, arrays.CHOICE]]
    rows = np.arange(len(start)) if routing.in_order else np.flatnonzero(start[:, arrays.UNTIL] == FAR)
    gauge = Gauge(rows, _closed_before(routing.closed))
    clocks = np.zeros(len(order) + 1)
    beam.follow_order(walk.plant, gauge, spans, start.copy(), plan.slots, clocks)
    # A job is expected to take its work, and for each machine that it visits a part of the plan's idle time.
    work = np.add.reduceat(choices[:, table.TIME], counts.cumsum() - counts) / len(rows)
    share = np.maximum(0, work + ((clocks[-1] - clocks[0]) - work.sum()) * counts / counts.sum())
    slopes = np.append(0, plan.rates[order, column.SLOPE])
    per_job = walk.weights[column.TARDINESS] * routing.jobs[:, table.WEIGHT].mean()
    price = _PRICE * eagerness * (slopes[-1] + per_job) + walk.weights[[column.MAKESPAN, column.SPAN]].sum()
    ends = plan.nodes[order, column.END]
    return gauge, beam.outlook_of(order, spans, share, clocks, ends, slopes[-1] - slopes + price)


def _closed_before(closed: np.ndarray) -> np.ndarray:
    """Return for each period the closed time of its lane before it."""
    before = np.append(0, np.diff(closed)[:-1, 0].cumsum())
    is_first = np.append(True, closed[:-1, 0] > FAR)
    return before - before[is_first][is_first.cumsum() - 1]
