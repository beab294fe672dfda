"""From a sequence of jobs to its makespan and its timetable."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.model.schedule import Schedule, as_lines
from nwfsp.search.jit import kernel
from nwfsp.support.errors import InputError


def allowed_lines(instance: Instance, sequence: Any) -> list[np.ndarray]:
    """As `as_lines`. A sequence with a forbidden changeover is refused too, for it has no times."""
    lines = as_lines(instance, sequence)
    for line, jobs in enumerate(lines if instance.has_hard_rules else ()):
        fixed = instance.under_way[line].jobs if instance.under_way else ()
        for machine, before, job in forbidden_changes(instance, jobs, line):
            if job not in fixed:
                raise InputError(f"the sequence is not allowed: {change_in_words(instance, machine, before, job)}")
    return lines


def forbidden_changes(instance: Instance, order: np.ndarray, line: int = 0) -> list[tuple[int, int, int]]:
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


def change_in_words(instance: Instance, machine: int, before: int, job: int) -> str:
    """Say that a changeover is forbidden."""
    name, where = instance.job_names[job], instance.machine_names[machine]
    if before >= 0:
        return f"{name} follows {instance.job_names[before]} on {where}, which is a forbidden changeover"
    return f"{name} comes {'next' if instance.under_way else 'first'} on {where}, which is a forbidden changeover"


def makespan(instance: Instance, sequence: ArrayLike) -> int | float:
    """Return the makespan of a sequence in the user's unit. Jobs count from 0, and each line has its own list."""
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
    jobs, free = order[len(fixed.jobs) :] if fixed else order, fixed.ready.copy() if fixed else np.zeros(m, np.int64)
    visits, before = instance.visits[jobs], last_visitors(instance, jobs)[:-1]
    initial = (fixed.initial if fixed else instance.initial_setup)[:, jobs].T
    rows = np.zeros((4, len(jobs), m), np.int64)
    rows[0] = visits * np.where(before < 0, initial, instance.setups_between(before, jobs[:, None]))
    rows[3] = instance.processing[jobs]
    edges = np.cumsum([0, *map(len, instance.closed)])
    waits = instance.waits.limit[jobs], instance.waits.blocking
    _run_machines(rows, visits, instance.release[jobs], waits, free, np.concatenate(instance.closed), edges)
    if fixed:
        for row, machine in np.argwhere(visits & (before < 0) & (jobs[:, None] == fixed.awaited)):
            rows[:2, row, machine] = fixed.begun[machine]
        rows = np.concatenate([fixed.rows, rows], axis=1)
    return Schedule(instance, order, rows[0], rows[2], rows[3], rows[1], np.full(len(order), line))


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


@kernel
def _run_machines(
    rows: np.ndarray,
    visits: np.ndarray,
    released: np.ndarray,
    waits: tuple[np.ndarray, np.ndarray],
    free: np.ndarray,
    closed: np.ndarray,
    edges: np.ndarray,
) -> None:
    """``rows`` comes with the setups and, in place of the ends, the processing times."""
    setup, setup_start, start, end, (limit, blocking), m = rows[0], rows[1], rows[2], rows[3], waits, len(free)
    for job in range(len(released)):
        moved, following = True, 0
        while moved:  # delay each operation until no machine objects, and no wait is too long
            clock, moved, following = released[job], False, 0
            for machine in range(m):
                if visits[job, machine]:
                    own, change = closed[edges[machine] : edges[machine + 1]], setup[job, machine]
                    clock = max(clock, start[job, machine], _fit(own, free[machine], change, True) + change)
                    start[job, machine] = _fit(own, clock, end[job, machine], True)
                    clock = start[job, machine] + end[job, machine]
            for machine in range(m - 1, -1, -1):
                if visits[job, machine]:
                    least = following - limit[job, machine] - end[job, machine]
                    moved |= least > start[job, machine]
                    following = start[job, machine] = max(least, start[job, machine])
        clock, before = following, -1
        for machine in range(m):
            own, change = closed[edges[machine] : edges[machine + 1]], setup[job, machine]
            start[job, machine] = start[job, machine] if visits[job, machine] else clock
            setup_start[job, machine] = _fit(own, start[job, machine] - change, change, False)
            clock = end[job, machine] = end[job, machine] + start[job, machine]
            if visits[job, machine]:
                if before >= 0 and blocking[before]:
                    free[before] = start[job, machine]
                free[machine], before = clock, machine


@kernel
def _fit(closed: np.ndarray, begin: int, length: int, later: bool) -> int:
    """The nearest time from ``begin`` on, or back, at which work of this length touches no closed period."""
    while length:
        low, high = 0, len(closed)
        while low < high:  # the first period that is not over
            middle = (low + high) // 2
            low, high = (middle + 1, high) if closed[middle, 1] <= begin else (low, middle)
        if low == len(closed) or closed[low, 0] >= begin + length:
            break
        begin = closed[low, 1] if later else closed[low, 0] - length
    return begin
