"""From a sequence of jobs to its makespan and its timetable."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.breach import Breach, missed_deadline
from nwfsp.model.flowshop_routing import steps_of
from nwfsp.model.instance import Instance, require_instance
from nwfsp.model.kind import Kind
from nwfsp.model.routing import KIND, LANE, PAUSABLE, joined_periods
from nwfsp.model.schedule import Schedule, as_lines
from nwfsp.model.under_way import NO_PRESENT
from nwfsp.search.plant.arrays import new_plant
from nwfsp.search.plant.builder import built
from nwfsp.search.plant.hours import setup_starts
from nwfsp.support.errors import InputError


def allowed_lines(instance: Instance, sequence: Any) -> list[np.ndarray]:
    """As `as_lines`. A sequence is refused too if it has a forbidden changeover, or misses a deadline."""
    lines = as_lines(instance, sequence)
    for line, jobs in enumerate(lines if instance.has_hard_rules else ()):
        for breach in breaches_on_line(instance, jobs, line):
            raise InputError(f"the sequence is not allowed: {breach.sentence}")
    return lines


def breaches_on_line(shop: Instance, jobs: np.ndarray, line: int) -> Iterator[Breach]:
    """Yield the forbidden changeovers and the missed deadlines of a sequence. What has happened breaks nothing."""
    plan, now = timed(shop, jobs, line), shop.previous.now if shop.previous else NO_PRESENT
    starts = dict(zip(jobs.tolist(), plan.start, strict=True))
    for machine, before, job in _forbidden_changes(shop, jobs, line):
        if starts[job][machine] >= now:
            yield Breach((job,) if before < 0 else (before, job), _change_in_words(shop, machine, before, job))
    for job, end in zip(jobs.tolist(), plan.end[:, -1].tolist(), strict=True):
        if shop.deadline is not None and end > max(now, shop.deadline[job]):
            yield missed_deadline(shop, job, end)


def _forbidden_changes(instance: Instance, order: np.ndarray, line: int = 0) -> list[tuple[int, int, int]]:
    """Return the machine, the job before and the job of each forbidden changeover. Before the first job stands -1."""
    shop, fixed = instance.on_line(line), instance.under_way[line] if instance.under_way else None
    before = last_visitors(shop, order)[:-1]
    banned = shop.forbidden.of_pairs(before, order[:, None]) if shop.forbidden else np.zeros(before.shape, bool)
    banned = np.where(before < 0, shop.forbidden_first[:, order].T, banned)
    if fixed and fixed.forbidden is not None:  # it also knows the work of jobs that have left the shop
        is_free = ~np.isin(order, fixed.jobs)
        is_next = (before < 0) | np.isin(before, fixed.jobs)
        banned = np.where(is_next & is_free[:, None], fixed.forbidden[:, order].T, banned)
        banned &= (before >= 0) | is_free[:, None] | (not (shop.reading and shop.reading.past))
    return [(k, int(before[at, k]), int(order[at])) for at, k in np.argwhere(banned & shop.visits[order]).tolist()]


def _change_in_words(instance: Instance, machine: int, before: int, job: int) -> str:
    """Say that a changeover is forbidden."""
    name, where = instance.job_names[job], instance.machine_names[machine]
    if before >= 0:
        return f"{name} follows {instance.job_names[before]} on {where}, which is a forbidden changeover"
    return f"{name} comes {'next' if instance.under_way else 'first'} on {where}, which is a forbidden changeover"


def makespan(instance: Instance, sequence: ArrayLike) -> int | float:
    """Return the makespan of a sequence in the user's unit. Jobs count from 0, and each line has its own list."""
    require_instance(instance, "makespan")
    lines = allowed_lines(instance, sequence)
    plain = Kind.of(instance, "makespan") is Kind.TOUR and not instance.under_way
    return instance.from_ticks(tour_length(instance, lines[0]) if plain else joined(instance, lines)[1].max())


def joined(instance: Instance, lines: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The jobs of valid lines, one line after another, and when each ends."""
    ends = [completion_times(instance, jobs, line) for line, jobs in enumerate(lines)]
    return np.concatenate(lines), np.concatenate(ends)


def completion_times(instance: Instance, order: np.ndarray, line: int = 0) -> np.ndarray:
    """When each job of a line's valid order ends, in ticks; by the distances where those tell."""
    if instance.is_plant or instance.has_waits or instance.under_way or instance.lines_differ:
        return timed(instance, order, line).end[:, -1]
    ends = instance.distances[np.concatenate(([instance.num_jobs], order[:-1])), order].cumsum(dtype=np.int64)
    if instance.has_release:  # a wait for one job delays all that follow
        ends += np.maximum.accumulate(np.maximum(0, instance.earliest[order] - ends))
    return ends


def tour_length(instance: Instance, order: np.ndarray) -> int:
    """The makespan in ticks of a permutation that is known to be valid, release dates aside (equation 1)."""
    distances = instance.distances
    return int(distances[-1, order[0]]) + int(distances[order[:-1], order[1:]].sum(dtype=np.int64))


def simulate(instance: Instance, sequence: ArrayLike) -> Schedule:
    """Start each job as early as its release date and every machine allow. This does not use the distance matrix."""
    require_instance(instance, "simulate")
    return timed_lines(instance, allowed_lines(instance, sequence))


def timed_lines(instance: Instance, lines: list[np.ndarray]) -> Schedule:
    """`simulate` for jobs that are known to be valid. They need not be all."""
    parts = [timed(instance, jobs, line) for line, jobs in enumerate(lines)]
    arrays = ("sequence", "setup", "start", "end", "setup_start", "line")
    return Schedule(instance, *(np.concatenate([getattr(part, name) for part in parts]) for name in arrays))


def timed(instance: Instance, order: np.ndarray, line: int = 0) -> Schedule:
    """The same for one line."""
    if instance.lines_differ:
        return replace(timed(instance.on_line(line), order, line), instance=instance)
    fixed, m = instance.under_way[line] if instance.under_way else None, instance.num_machines
    if fixed and not np.array_equal(order[: len(fixed.jobs)], fixed.jobs):
        if not keeps_ahead(instance, order, fixed.jobs):
            raise InputError("the sequence must begin with the jobs that are under way")
        places = np.argsort(~np.isin(order, fixed.jobs), kind="stable")
        plan, back = timed(instance, order[places], line), places.argsort()
        setup, start, end, setup_start = (own[back] for own in (plan.setup, plan.start, plan.end, plan.setup_start))
        return Schedule(instance, order, setup, start, end, setup_start, plan.line)
    jobs, free = order[len(fixed.jobs) :] if fixed else order, fixed.ready if fixed else np.zeros(m, np.int64)
    visits, before = instance.visits[jobs], last_visitors(instance, jobs)[:-1]
    initial = (fixed.initial if fixed else instance.initial_setup)[:, jobs].T
    setups = visits * np.where(before < 0, initial, instance.setups_between(before, jobs[:, None]))
    rows = _built_rows(instance, jobs, setups, free)
    if fixed:
        for row, machine in np.argwhere(visits & (before < 0) & (jobs[:, None] == fixed.awaited)):
            rows[:2, row, machine] = fixed.begun[machine]
        rows = np.concatenate([fixed.rows, rows], axis=1)
    return Schedule(instance, order, rows[0], rows[2], rows[3], rows[1], np.full(len(order), line))


def _built_rows(instance: Instance, jobs: np.ndarray, setups: np.ndarray, free: np.ndarray) -> np.ndarray:
    """Return ``[4, len(jobs), m]``: these setups, when they begin, and the starts and the ends."""
    (spans, steps, choices), visited = steps_of(instance, jobs), instance.visits[jobs]
    begins, starts, ends = earliest_times(instance.closed, free, spans, steps, choices, setups[visited])
    rows = np.zeros((4, *setups.shape), np.int64)
    rows[3, visited] = ends
    rows[1:] = np.maximum(starts[spans[:, :1]], np.maximum.accumulate(rows[3], axis=1))  # where a job passes a machine
    rows[0], rows[1, visited], rows[2, visited] = setups, begins, starts
    return rows


def earliest_times(
    closed: Sequence[np.ndarray],
    free: np.ndarray,
    spans: np.ndarray,
    steps: np.ndarray,
    choices: np.ndarray,
    setups: np.ndarray,
    pausable: bool = False,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Let the builder place some jobs in this order. Return when each step's setup begins, its start and its end.

    The machines have the ``closed`` periods, and are ``free`` from those times. The next three are tables of a
    `Routing`. The order is known, and so are the ``setups`` of the steps: the builder gets them as its only row.
    """
    (periods, cursors), machines, row = joined_periods(list(closed)), choices[:, LANE], setups[None]
    steps[:, KIND] = np.arange(len(steps))
    lanes = np.column_stack([free, 0 * free, cursors, np.full(len(free), pausable)])
    plant = new_plant(steps, np.column_stack([choices, machines]), lanes, row, row, periods, lanes[None, :, :PAUSABLE])
    _, starts, ends = built(plant, spans, np.full(len(spans), -1)).T
    return setup_starts(plant.closed, plant.lanes, machines, starts, setups), starts, ends


def keeps_ahead(instance: Instance, order: np.ndarray, first: np.ndarray) -> bool:
    """Return whether the jobs ``first`` keep their order, and come before all others on every machine."""
    is_first, visits = np.isin(order, first), instance.visits[order]
    is_taken = np.logical_or.accumulate(visits & ~is_first[:, None], axis=0)
    return np.array_equal(order[is_first], first) and not (is_taken & visits)[is_first].any()


def last_visitors(instance: Instance, order: np.ndarray) -> np.ndarray:
    """``[len(order) + 1, m]``: the last job on each machine before each position and after all; -1 for none."""
    positions = np.zeros((len(order) + 1, instance.num_machines), np.int64)
    positions[1:] = instance.visits[order] * np.arange(1, len(order) + 1)[:, None]
    return np.append(-1, order)[np.maximum.accumulate(positions, axis=0)]
