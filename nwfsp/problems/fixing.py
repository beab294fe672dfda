"""What a re-plan adds to a shop's tables: fixed operations, the present time, and the previous plan."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from nwfsp.model import routing as table
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN
from nwfsp.model.plan import Lane, ScheduledOperation, lanes_of
from nwfsp.model.routing import Routing
from nwfsp.model.shop import Shop
from nwfsp.model.under_way import Previous
from nwfsp.search.plant.hours import in_open_hours
from nwfsp.support.errors import InputError, unknown, whole_number


def as_operations(rows: Any, what: str) -> list[ScheduledOperation]:
    """Return rows like those of ``result.operations``. Tuples of their first five fields will do."""
    try:
        return [ScheduledOperation(**row) if isinstance(row, dict) else ScheduledOperation(*row) for row in rows]
    except TypeError:
        form = "rows of job, machine, step, start and end, as in result.operations"
        raise InputError(f"{what} must be a list of {form}, not {repr(rows)[:60]}") from None


def with_fixed(shop: Instance | Shop, routing: Routing, fixed: Iterable[ScheduledOperation], now: float) -> Routing:
    """Return the tables in which these operations keep their machines and times, and no other starts before ``now``."""
    steps, lanes = routing.steps.copy(), lanes_of(shop)
    steps[:, table.SETUP_FROM] = present = _ticks(shop, routing, now, "now", rounds_up=True)
    steps[:, table.EARLIEST] = np.maximum(steps[:, table.EARLIEST], present)
    is_possible, seen = np.ones(len(routing.choices), bool), set[tuple[int, int]]()
    numbers = {name: job for job, name in enumerate(shop.job_names)}
    for row in fixed:
        if row.job not in numbers:
            raise InputError(f"a fixed operation has an {unknown('job', str(row.job), numbers)}")
        key = numbers[row.job], whole_number(f"the step of a fixed operation of {row.job!r}", row.step)
        which = f"the fixed step {row.step} of the job {row.job!r}"
        if key in seen:
            raise InputError(f"{which} is given twice")
        seen.add(key)
        start, end = (_ticks(shop, routing, time, f"a time of {which}") for time in (row.start, row.end))
        for line, (first, stop) in enumerate(routing.spans[key[0]]):
            if first + key[1] >= stop:
                _rule_out(routing, is_possible, first, stop)
                continue
            step = first + key[1]
            _rule_out(routing, is_possible, step, step + 1, _matching(routing, lanes, step, row, shop.line_names[line]))
            steps[step, [table.EARLIEST, table.LATEST, table.SETUP_FROM]] = start, start, 0
        _check_times(shop, routing, is_possible, key, (start, end), which + f" on {row.machine!r}")
    return _without_choices(shop, replace(routing, steps=steps), is_possible)


def with_previous_plan(shop: Shop, routing: Routing, previous: Any, max_moves: int | None) -> Routing:
    """Return the tables whose moves are counted against the operations of an earlier result."""
    if previous is None:
        if max_moves is not None:
            raise InputError("max_moves needs the previous plan; give it as previous")
        return routing
    numbers, lines = {name: job for job, name in enumerate(shop.job_names)}, [list[int]() for _ in shop.line_names]
    firsts = [row for row in as_operations(previous, "previous") if row.step == 0 and row.job in numbers]
    for row in sorted(firsts, key=lambda row: row.start):
        if len(lines) > 1 and row.line not in shop.line_names:
            raise InputError(
                f"the previous plan has {row.job!r} on an {unknown('line', str(row.line), shop.line_names)}"
            )
        lines[shop.line_names.index(row.line) if len(lines) > 1 else 0].append(numbers[row.job])
    jobs, earlier = routing.jobs.copy(), Previous.of(lines, shop.num_jobs)
    jobs[:, table.OLD_LINE], jobs[:, table.OLD_RANK] = earlier.line, earlier.rank
    most = shop.num_jobs if max_moves is None else min(shop.num_jobs, whole_number("max_moves", max_moves))
    return replace(routing, jobs=jobs, max_moves=most)


def _ticks(shop: Instance | Shop, routing: Routing, time: Any, what: str, rounds_up: bool = False) -> int:
    if isinstance(time, bool) or not isinstance(time, Real) or not 0 <= time * 10**shop.decimals <= MAX_MAKESPAN:
        raise InputError(f"{what} must be a number from 0 on, not {time!r}")
    ticks = float(time) * 10**shop.decimals / routing.scale
    if abs(ticks - round(ticks)) <= 1e-14 * ticks:
        return round(ticks)
    if not rounds_up:
        raise InputError(f"{what} is {time}, which has more decimals than the times of {shop.name}")
    return int(ticks) + 1


def _matching(routing: Routing, lanes: Sequence[Lane], step: int, row: ScheduledOperation, line: str) -> list[int]:
    """Return the choices of a step that are on a row's machine."""
    if row.line not in (None, line) and routing.lines > 1:
        return []
    choices = range(*routing.steps[step, [table.FIRST_CHOICE, table.STOP_CHOICE]])
    return [choice for choice in choices if lanes[routing.choices[choice, table.LANE]].machine == row.machine]


def _rule_out(routing: Routing, is_possible: np.ndarray, first: int, stop: int, but: Sequence[int] = ()) -> None:
    """Mark the choices of some steps as impossible."""
    if first < stop:
        choices = np.arange(routing.steps[first, table.FIRST_CHOICE], routing.steps[stop - 1, table.STOP_CHOICE])
        is_possible[choices] &= np.isin(choices, but)


def _check_times(
    shop: Instance | Shop,
    routing: Routing,
    is_possible: np.ndarray,
    key: tuple[int, int],
    times: tuple[int, int],
    which: str,
) -> None:
    """Rule out the choices on which a fixed step would not have its times, and refuse it if none is left."""
    cause = "is not possible: the job has no such step, or that step has no such machine"
    for first, stop in routing.spans[key[0]]:
        step = first + key[1]
        for choice in range(*routing.steps[step, [table.FIRST_CHOICE, table.STOP_CHOICE]]) if step < stop else ():
            if not is_possible[choice]:
                continue
            lane, time = routing.lanes[routing.choices[choice, table.LANE]], routing.choices[choice, table.TIME]
            start = max(times[0], routing.steps[first, table.EARLIEST])
            found = in_open_hours(routing.closed, lane[table.CURSOR], lane[table.PAUSABLE] > 0, start, time, 0)[:2]
            if found != times:
                is_possible[choice] = False
                start, end = (shop.from_ticks(time * routing.scale) for time in found)
                cause = f"does not fit its time, release date or machine's hours; it could run from {start} to {end}"
            else:
                cause = ""
    steps = [first + key[1] for first, stop in routing.spans[key[0]] if first + key[1] < stop]
    if not any(
        is_possible[slice(*routing.steps[step, [table.FIRST_CHOICE, table.STOP_CHOICE]])].any() for step in steps
    ):
        raise InputError(f"{which} {cause}")


def _without_choices(shop: Instance | Shop, routing: Routing, is_possible: np.ndarray) -> Routing:
    """Return the tables with only the possible choices, and only the lines on which each step of a job has one."""
    steps, job, line = routing.steps, routing.steps[:, table.JOB], routing.line_of
    counts, eligible = np.bincount(routing.step_of, is_possible).astype(np.int64), routing.eligible.copy()
    eligible[job[counts == 0], line[counts == 0]] = False
    for homeless in np.flatnonzero(~eligible.any(axis=1)):
        raise InputError(f"the fixed operations of the job {shop.job_names[homeless]!r} are on different lines")
    stays = eligible[job, line]
    needs = routing.needs[stays.repeat(steps[:, table.STOP_NEED] - steps[:, table.FIRST_NEED])]
    choices, steps = routing.choices[is_possible & stays[routing.step_of]], steps[stays]
    for first, sizes in (
        (table.FIRST_CHOICE, counts[stays]),
        (table.FIRST_NEED, np.diff(steps[:, table.FIRST_NEED :])[:, 0]),
    ):
        steps[:, first], steps[:, first + 1] = sizes.cumsum() - sizes, sizes.cumsum()
    spans = np.append(0, stays.cumsum())[routing.spans]
    return replace(routing, spans=spans, steps=steps, choices=choices, needs=needs)
