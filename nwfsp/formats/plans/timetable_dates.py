"""The dates of a timetable, in any local spelling. The numbers beside them show how they are meant."""

import re
from collections import Counter
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells.dates import moment_in
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.units import SECONDS
from nwfsp.support.errors import InputError

_EPOCH = datetime(2000, 1, 1)
# What spreadsheets write in some countries, and the same in a form that `moment_in` reads.
_LOCAL_FORMS = [
    (re.compile(pattern), usual)
    for pattern, usual in (
        (r"^(\d+)\. ?(\d+)\. ?(\d+)\.?(?: \u0433\.)?(?= |$)", r"\1.\2.\3"),
        (r" (\d\d?)\.(\d\d)\.(\d\d)$", r" \1:\2:\3"),
        (r" (\d\d?)\.(\d\d)$", r" \1:\2"),
        (r"(?:\u4e0a\u5348|\u5348\u524d|\uc624\uc804) ?([\d:]+)$", r"\1 am"),
        (r"(?:\u4e0b\u5348|\u5348\u5f8c|\uc624\ud6c4) ?([\d:]+)$", r"\1 pm"),
        (r"([ap])\. m\.$", r"\1m"),
    )
]


class Clock(NamedTuple):
    """One reading of the dates. ``agreeing`` counts the different times whose date and number say the same.

    If no fact tells the start, the dates may also mean an ``other_start``.
    """

    agreeing: int
    start: datetime | None
    unit: str
    precision_s: int
    times: np.ndarray
    other_start: datetime | None


def read_clock(
    grid: Grid,
    cells: list[tuple[int, str]],
    numbers: np.ndarray,
    further: list[tuple[str, float]],
    near: datetime | None,
) -> Clock:
    """Return the reading of the dates in ``cells`` that fits the ``numbers`` best.

    ``further`` pairs of a date and a number are the jobs' own dates, which tell the start. Of two readings that fit
    equally well, the one ``near`` a moment is taken. Without that moment, the start stays unknown.
    """
    texts = list(dict.fromkeys([*(cell for _, cell in cells), *(cell for cell, _ in further)]))
    readings: list[dict[str, float]] = []
    for day_first in (True, False):
        if (seconds := {text: _seconds(text, day_first) for text in texts}) not in readings:
            readings.append(seconds)
        if all(re.match(r"\d{4}|$", text) for text in texts):
            break
    readings.sort(key=lambda seconds: sum(seconds[cell] != seconds[cell] for _, cell in cells))
    for line_number, cell in cells:
        if np.isnan(readings[0][cell]):
            raise grid.fault(
                line_number, f"setup_start_at, start_at and end_at must be dates with a time, not {cell[:40]!r}"
            )
    clocks = []
    for seconds in readings:
        if not np.isnan(dates := np.array([seconds[cell] for _, cell in cells])).any():
            extra = [(seconds[cell], number) for cell, number in further if not np.isnan(seconds[cell])]
            clocks.append(_fitted(dates, numbers, np.array(extra).reshape(-1, 2), near))
    best, *rivals = (own for own in clocks if own.agreeing == max(clock.agreeing for clock in clocks))
    if rivals and near:
        best = min(best, *rivals, key=lambda own: abs((own.start or near) - near))
    if best.other_start:
        raise InputError(
            f"{grid.where}: by some dates the plan starts at {best.other_start}, and by others at {best.start}, so it "
            "is not clear which of them were changed; give the start of the plan as --start"
        )
    if rivals and rivals[0].start != best.start and near is None:
        return best._replace(start=None)  # whatever needs the start then asks for it
    return best


def _seconds(cell: str, day_first: bool) -> float:
    """Return the seconds since `_EPOCH`, or NaN if the cell is no date in this order."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d", cell):
        for pattern, usual in _LOCAL_FORMS:
            cell = pattern.sub(usual, cell)
    try:
        found = moment_in(cell, day_first)
    except InputError:
        return np.nan
    if not (found and found.day):
        return np.nan
    return (datetime.combine(found.day, found.clock or time()) - _EPOCH).total_seconds()


def _fitted(dates: np.ndarray, numbers: np.ndarray, extra: np.ndarray, near: datetime | None) -> Clock:
    """Find the unit in which most dates agree with their numbers, and then the start."""
    pairs = np.vstack([np.column_stack([dates, numbers]), extra])
    precision = 1 if (pairs[:, 0] % 60).any() else 60  # a spreadsheet that saves a CSV file drops the seconds
    fits = []
    for unit, size in SECONDS.items():
        origins = pairs[:, 0] - np.rint(pairs[:, 1] * size) // precision * precision
        votes = Counter(origins.tolist())
        origin = min(votes, key=lambda own: (-votes[own], own))  # work is more often late than early
        fits.append((len(np.unique(pairs[origins == origin, 1])), votes[origin], origins, unit))
    agreeing, _, origins, unit = max(fits, key=lambda own: own[:2])
    origin, other = _origin(origins[: len(dates)], origins[len(dates) :], near, precision)
    if near and 0 < (near - _EPOCH).total_seconds() - origin < precision:
        origin = (near - _EPOCH).total_seconds()
    by_date = (dates - origin) / SECONDS[unit]
    ahead_s = (by_date - numbers) * SECONDS[unit]
    is_same = (ahead_s > 1e-3 - precision) & (ahead_s < precision / 2 + 1e-3)  # it was cut off, or rounded
    return Clock(agreeing, _date(origin), unit, precision, np.where(is_same, numbers, by_date), _date(other))


def _origin(
    of_steps: np.ndarray, of_jobs: np.ndarray, near: datetime | None, precision: int
) -> tuple[float, float | None]:
    """Return the start, given the one that each date and its number imply; and another that is as possible, if any.

    A planner may postpone most operations, so their dates are no vote. The facts are the dates of the jobs, the rows in
    which no date was changed alone, and a start that is given. If those leave several, only the first can go unsaid,
    and only if few dates are later.
    """
    rows = of_steps.reshape(-1, 3)
    whole = rows[(rows == rows[:, :1]).all(axis=1), 0]
    candidates, counts = np.unique(whole if len(whole) else of_steps, return_counts=True)
    given = [] if near is None else [(near - _EPOCH).total_seconds() // precision * precision]
    by_jobs = (
        np.intersect1d(given, np.intersect1d(of_jobs, candidates)),
        np.unique(of_jobs),
        np.intersect1d(of_jobs, of_steps),
    )
    first = candidates[: int(counts.argmax() == 0)]
    for facts in (*by_jobs, np.intersect1d(given, whole), first):
        if len(facts) == 1:
            return facts[0], None
    return candidates[counts.argmax()], candidates[0]


def _date(seconds: float | None) -> datetime | None:
    try:
        return None if seconds is None else _EPOCH + timedelta(seconds=seconds)
    except OverflowError:
        return None
