"""A period of a calendar, and how shifts that hold only on certain dates become a weekly pattern with exceptions."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells.week import DAY, WEEK, are_days, split_hours, weekdays
from nwfsp.model import hours
from nwfsp.support.errors import InputError

MONDAY = datetime(2001, 1, 1)
ALWAYS = 2**40  # seconds that no date reaches
EVER = (-ALWAYS, ALWAYS)
_HORIZON = 5 * 53 * WEEK  # a range of dates that lasts longer from the start is taken to have no end


class Period(NamedTuple):
    """Seconds from `MONDAY`, on the named ``machines`` or with none on all. Without ``lines``, it holds on all.

    A weekly period holds on the days within ``valid``. A dated one ``in_roster`` is a regular shift, and no overtime.
    """

    begin: int
    end: int
    weekly: bool
    open: bool
    machines: str
    where: str
    lines: frozenset[int] | None = None
    valid: tuple[int, int] = EVER
    in_roster: bool = False

    @property
    def is_shift(self) -> bool:
        """Whether it is one of the regular shifts, outside which a machine is closed."""
        return self.open and (self.weekly or self.in_roster)


def moment_of(seconds: int) -> datetime:
    """Return the moment that is so many seconds after `MONDAY`."""
    return MONDAY + timedelta(seconds=seconds)


def within_their_dates(periods: list[Period], start: datetime | None) -> Iterator[Period]:
    """Yield the periods, with dated ones in place of each weekly one that holds only for a range of dates."""
    origin = round(((start or MONDAY) - MONDAY).total_seconds())
    for own in periods:
        first, last = own.valid
        if first < origin - DAY and last >= origin + _HORIZON:
            yield own
            continue
        # A shift that has expired keeps its last week, so that its machine is not taken to be always open.
        since = max(first, min(origin, last) - WEEK)
        for week in range(since // WEEK - 1, min(last, max(origin, first) + _HORIZON) // WEEK + 1):
            if since <= (begin := own.begin + week * WEEK) < last:
                yield own._replace(begin=begin, end=own.end + week * WEEK, weekly=False, in_roster=own.open)


def as_weekly(shifts: list[Period], overtime: list[Period]) -> list[Period]:
    """Return a machine's dated shifts as their last week, repeated, with the extra shifts and the stops before that."""
    if not shifts or any(own.weekly for own in shifts):
        return shifts
    like, end = shifts[0], max(own.end for own in shifts)
    begin = min(own.begin for own in shifts)
    given = np.array([own[:2] for own in shifts], np.int64) - begin  # `hours` counts from 0
    last_week = hours.merged((given + begin).clip(end - WEEK, end) - (end - WEEK)) + end - WEEK
    repeated = (last_week - begin - WEEK * np.arange((end - begin) // WEEK + 1)[:, None, None]).reshape(-1, 2).clip(0)
    extra = (np.array([own[:2] for own in overtime], np.int64).reshape(-1, 2) - begin).clip(0, end - begin)

    def without(periods: np.ndarray, others: np.ndarray) -> list[list[int]]:
        outside = hours.complement(periods, end - begin)
        return (hours.complement(np.vstack([outside, others]), end - begin) + begin).tolist()

    edges = [-ALWAYS, *hours.merged(np.array([own[:2] for own in overtime]).reshape(-1, 2) + ALWAYS).ravel() - ALWAYS]
    before = [[int(a), int(min(b, begin))] for a, b in zip(edges[::2], [*edges[1::2], begin], strict=True) if a < begin]
    pattern = [(a % WEEK, a % WEEK + b - a) for a, b in last_week.tolist()]
    stops = before + without(repeated, np.vstack([given, extra]))
    return [
        *(like._replace(begin=a, end=b, weekly=True) for a, b in pattern),
        *(like._replace(begin=a, end=b) for a, b in without(given, repeated)),
        *(like._replace(begin=a, end=b, open=False) for a, b in stops),
    ]


def parse_shifts(text: str) -> list[Period]:
    """``[MACHINES:] [DAYS] HOURS``, such as ``bake: Mon-Fri 06:00-12:00, 12:30-22:00``. A semicolon begins another."""
    periods, where = [], f"the shifts {text!r}"
    for part in text.split(";"):
        named = re.fullmatch(r"(.*?):(?!\d\d)\s*(.*)", part.strip())
        machines, rest = named.groups() if named else ("", part)
        try:
            days, spans = split_hours(rest)
            if machines and not days and are_days(machines):
                machines, days = "", machines
            if not spans or re.match(r"\D*\d.*[a-z]{2}.*\d", re.sub(r"(?i)[ap]m|uhr|\s(to|bis)\s", "", rest), re.I):
                raise InputError("write days and then hours, as in 'Mon-Fri 06:00-22:00; Sat 06:00-12:00'")
            shifts = [(day * DAY + begin, day * DAY + end) for day in weekdays(days or "daily") for begin, end in spans]
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        periods += [Period(*own, True, True, machines, where) for own in shifts]
    return periods
