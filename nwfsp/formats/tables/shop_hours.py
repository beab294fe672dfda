"""The closed periods and the staff of a general shop, listed for as long as its jobs can take."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.cells.week import WEEK
from nwfsp.formats.options import Options
from nwfsp.formats.questions import by_option
from nwfsp.formats.tables.closing import Calendar, closed_periods, has_clock, shifts_end
from nwfsp.formats.tables.periods import ALWAYS, MONDAY
from nwfsp.formats.tables.plant import Plant
from nwfsp.model import hours
from nwfsp.support.errors import InputError

_SLACK = 3  # the hours are listed for so many times as long as the jobs take one after another
_MOST_WEEKS = 20_000


class Place(NamedTuple):
    """A machine of the shop: its name there, its number among the plant's machines, and its line."""

    name: str
    machine: int
    line: str | None


class ShopHours(NamedTuple):
    """The closed periods of each place, and for each skill rows of from, to and a number; in the reading's unit."""

    closed: list[np.ndarray]
    staff: dict[str, np.ndarray]


def shop_hours(plant: Plant, places: list[Place], times: dict[str, np.ndarray], options: Options) -> ShopHours:
    """Return them, and enter in the reading until when they are known."""
    reading, start, staff = plant.reading, options.start, {skill: plant.staff[skill] for skill in plant.needs}
    dated = [*plant.periods, *(p.period for pool in staff.values() for p in pool.people if p.period.end < ALWAYS)]
    if not dated or not has_clock(start, reading.unit, dated[0].where, plant.findings):
        numbers = {skill: sum(p.number for p in pool.people if p.period.open) for skill, pool in staff.items()}
        return ShopHours(
            [hours.NONE] * len(places), {skill: np.array([[0, np.inf, n]]) for skill, n in numbers.items()}
        )
    assert start and reading.unit
    calendar, size = _calendar(plant, places), SECONDS[reading.unit]
    origin = round((start - MONDAY).total_seconds())
    reading.calendar = calendar if plant.periods else None
    ends = [calendar.end, *(pool.end for pool in staff.values())]
    reading.shifts_end = shifts_end(ends, start, options.after_shifts is not None)
    weekly = [closed_periods(rows[rows[:, 2] == 1], 0, 2 * WEEK) for rows in calendar.rows]
    _ask_about_long_work(plant, places, weekly, size)
    shares = [1 - np.diff(closed).sum() / (2 * WEEK) for closed in weekly]
    shares += [np.diff(pool.head_counts(origin, 4 * WEEK)[:, :2]).sum() / (4 * WEEK) for pool in staff.values()]
    until = _first_free_time(times, options, size) + _SLACK * _serial_time(plant, times) * size / max(0.02, min(shares))
    until = round(until) + 4 * WEEK
    stops = np.array([period[:2] for period in dated if not (period.weekly or period.open)], np.int64).reshape(-1, 2)
    for begin, end in hours.merged(np.maximum(0, stops - origin)).tolist():
        until += end - begin if begin < until else 0
    if (weeks := -(-until // WEEK)) > _MOST_WEEKS:
        raise InputError(f"the calendar would have to run for {weeks:,} weeks; check its dates and --unit")
    until, reading.horizon = weeks * WEEK, start + timedelta(weeks=weeks)
    counts = {skill: pool.head_counts(origin, until) for skill, pool in staff.items()}
    # From the horizon on, all are there. A plan that gets so far is refused afterwards, with its cause.
    counts = {skill: np.vstack([rows, [until, np.inf, rows[:, 2].max(initial=0)]]) for skill, rows in counts.items()}
    closed = [closed_periods(rows, origin, until) / size for rows in calendar.rows]
    return ShopHours(closed, {skill: rows / [size, size, 1] for skill, rows in counts.items()})


def _calendar(plant: Plant, places: list[Place]) -> Calendar:
    """Return the calendar that has the rows of each place."""
    machines, lines = plant.operations.machines, plant.operations.lines.names
    numbers = {None: None if lines[1:] else 0} | {name: line for line, name in enumerate(lines)}
    of_line = {line: Calendar.of_line(plant.periods, machines, numbers[line]) for line in {p.line for p in places}}
    found = [(of_line[place.line], place.machine) for place in places]
    ends = {at: calendar.ends[machine] for at, (calendar, machine) in enumerate(found) if machine in calendar.ends}
    return Calendar([c.rows[machine] for c, machine in found], [c.sources[machine] for c, machine in found], ends=ends)


def _first_free_time(times: dict[str, np.ndarray], options: Options, size: int) -> float:
    """Return the seconds after which no release date and no earlier plan holds a job back."""
    latest, now = times.get("release", np.zeros(1)).max() * size, options.continues or "0"
    if now.replace(".", "", 1).isdecimal():
        return latest + float(now) * size
    return latest + max(0, (parse_start(now) - (options.start or MONDAY)).total_seconds())


def _serial_time(plant: Plant, times: dict[str, np.ndarray]) -> float:
    """Return how long the steps take one after another, each on its slowest machine and with its longest setup."""
    operations, lengths = plant.operations, times["time"] + times["min_wait"]
    if "setup" in times:
        setups = [
            np.nan_to_num(times[key], posinf=0).reshape(len(operations.units), -1) for key in ("setup", "initial")
        ]
        lengths = lengths + np.hstack(setups).max(axis=1)[operations.machine]
    step = np.unique(operations.entries[:, :2], axis=0, return_inverse=True)[1].ravel()
    longest = np.zeros(step.max() + 1)
    np.maximum.at(longest, step, lengths)
    return float(longest.sum())


def _ask_about_long_work(plant: Plant, places: list[Place], weekly: list[np.ndarray], size: int) -> None:
    """A step that is longer than all open hours of its machines can only be done with pauses."""
    operations, room = plant.operations, np.where(plant.pausable, np.inf, 0)
    for place, closed in zip(places, weekly, strict=True):
        longest = np.diff(hours.complement(closed, 2 * WEEK)).max(initial=0) / size if len(closed) else np.inf
        room[place.machine] = max(room[place.machine], longest)
    step = np.unique(operations.entries[:, :2], axis=0, return_inverse=True)[1].ravel()
    has_room = np.bincount(step, plant.time <= room[operations.machine])[step] > 0
    for entry in np.flatnonzero(~has_room)[:1].tolist():
        machine, unit = operations.machine[entry], plant.reading.unit
        operations.orders.table.sheet.ask(
            f"{operations.called(entry)} takes {plant.time[entry]:g} {unit}, and fits in no shift: "
            "the longest stretch of "
            f"open hours is {room[machine]:g} {unit}. May that work pause? If not, split the order.",
            by_option("it stops for closed hours, and then continues", "pause", [operations.machines.names[machine]]),
        )
