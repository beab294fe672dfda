"""The dates in a table: as numbers, or as dates and times of day that count from a start."""

import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from functools import cache
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.dates import Moment, is_no_date, moment_in, swappable
from nwfsp.formats.cells.grid import Stamp, Void
from nwfsp.formats.cells.times import Times, looks_like_time, looks_numeric, roughly
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.questions import OpenQuestions, Question, by_option
from nwfsp.formats.tables.table import Table
from nwfsp.support.errors import InputError

_HHMM = re.compile(r"(?:[01]?\d|2[0-4])[0-5]\d")
_DAY_NUMBERS = 30_000  # from here on, a number may be a spreadsheet's count of days, or 20260414
_PLAIN_NUMBERS = ("weight", "max_early")


class Clock(NamedTuple):
    """The ``unit`` of the shop, the moment that is time 0, and the sum of all processing times."""

    unit: str | None
    start: datetime | None
    work: float


def date_cells(table: Table, at: int) -> list[str]:
    """Return the cells of a column in a spelling that `moment_in` reads, and empty where they only hold a place."""
    cells, pattern = table.column(at), table.roles[at].format
    spelled = {cell: _spelled(cell, pattern) for cell in set(cells)}
    for row, cell in enumerate(cells):
        if spelled[cell] is None:
            raise table.fault(row, at, f"{cell[:40]!r} does not have the format {pattern!r} of {table.called(at)}")
    return [spelled[cell] or "" for cell in cells]


def _spelled(cell: str, pattern: str) -> str | None:
    """A spreadsheet's date is at midnight if it has no time, and then means the day."""
    if cell.casefold() in words.SKIP or cell.startswith(("0000-00-00", "00.00.0000", "00/00/0000")):
        return ""
    if isinstance(cell, Stamp | Void) or not pattern:
        return cell.removesuffix(" 00:00:00") if isinstance(cell, Stamp) else cell
    try:
        found = datetime.strptime(cell.zfill(4) if pattern == "%H%M" else cell, pattern)
    except ValueError:
        return None
    has_day, has_clock = re.search("%[yY]", pattern), re.search("%[HI]", pattern)
    return f"{found:%Y-%m-%d %H:%M:%S}"[0 if has_day else 11 : None if has_clock else 10]


def moment_reader(table: Table, cells: list[str]) -> Callable[[str], Moment | None]:
    """Return a function that reads these cells. If their day and month could be swapped, this asks."""
    sheet, day_first = table.sheet, table.sheet.layout.day_first
    open_cells = (cell for cell in cells if (parts := swappable(cell)) and parts[0] != parts[1])
    if day_first is None and (cell := next(open_cells, None)):
        orders = (("the day comes first", True), ("the month comes first", False))
        answers = (sheet.answer(meaning, "day_first", value) for meaning, value in orders)
        sheet.ask(f"in {cell!r} the day and the month could be swapped. Which comes first?", *answers)
        return cache(lambda cell: moment_in(cell, (swappable(cell) or (0, 0))[1] <= 12))
    return cache(lambda cell: moment_in(cell, day_first))


def has_date(table: Table, at: int) -> np.ndarray:
    """Return which cells of a column say when something happened."""
    cells = date_cells(table, at)
    return np.array([bool(cell) for cell in _with_moments(table, at, cells)[0]], bool)


def read_dates(table: Table, role: str, columns: list[int], clock: Clock) -> np.ndarray:
    """Return the times from the start, with NaN for an empty cell. Two columns may hold the day and the time.

    Dates that need a start or a unit raise `OpenQuestions`, since the caller may not need them.
    """
    called, at = " and ".join(repr(table.header[at]) for at in columns), columns[0]
    if len(columns) == 2 and (total := _in_two_units(table, role, columns, clock)) is not None:
        return total
    cells = _one_column(table, columns, called)
    if role in _PLAIN_NUMBERS:
        return _numbers(table, role, at, cells, clock)
    cells, moments = _with_moments(table, at, cells if table.units[at] else _with_colons(table, at, cells, clock))
    if not any(moments):
        return _numbers(table, role, at, cells, clock)
    for row, (cell, moment) in enumerate(zip(cells, moments, strict=True)):
        if cell and moment is None:
            raise table.fault(row, at, f"{cell[:40]!r} is not a date, unlike others in {called}")
    if clock.start is None or clock.unit is None:
        raise OpenQuestions([_for_a_start(table, at, moments, clock)])
    since = {moment: _since(table, at, role, moment, clock.start) for moment in dict.fromkeys(moments) if moment}
    return np.array([since[moment] if moment else np.nan for moment in moments]) / SECONDS[clock.unit]


def _with_moments(table: Table, at: int, cells: list[str]) -> tuple[list[str], list[Moment | None]]:
    """Return the cells without those that stand for no date, and what each says. Among dates, 0 is none."""
    read, moments = moment_reader(table, cells), []
    for row, cell in enumerate(cells):
        if isinstance(cell, Void):
            raise table.fault(row, at, f"the cell under {table.header[at]!r} {cell}")
        try:
            moments.append(read(cell))
        except InputError as error:
            raise table.fault(row, at, f"in {table.called(at)}, {error}") from None
    blanks = {cell for cell, moment in zip(cells, moments, strict=True) if moment and is_no_date(moment)}
    blanks |= {"0", "0:00:00"} if any(moment and moment.day for moment in moments) else set()
    if found := sorted(blanks.intersection(cells)):
        table.sheet.findings.note(f"{found[0]} under {table.header[at]!r} is no date")
    pairs = [("", None) if cell in blanks else (cell, moment) for cell, moment in zip(cells, moments, strict=True)]
    return [cell for cell, _ in pairs], [moment for _, moment in pairs]


def _for_a_start(table: Table, at: int, moments: list[Moment | None], clock: Clock) -> Question:
    day = min((moment.day for moment in moments if moment and moment.day), default="2026-04-14")
    if clock.start is None:
        text, answer = "When does the plan begin?", by_option("at a moment such as this", "start", f"{day} 06:00")
    else:
        text, answer = "What is the unit of the times?", by_option("a unit such as this", "unit", "min")
    if clock.start is None and clock.unit is None:
        text += " The times need --unit too."
    cause = f"the {table.called(at)} has dates or times of day."
    return Question(table.grid.where, f"{cause} {text}", (answer, table.as_ignored(at)))


def _in_two_units(table: Table, role: str, columns: list[int], clock: Clock) -> np.ndarray | None:
    """Return the sum of a column of days and one of hours or minutes; None if the columns are something else."""
    (days, rest), unit = sorted(columns, key=lambda at: table.units[at] != "d"), clock.unit
    cells = {at: date_cells(table, at) for at in columns}
    if table.units[days] != "d" or not all(looks_like_time(cell) for at in columns for cell in cells[at] if cell):
        return None
    if table.units[rest] not in ("h", "min") and not all(":" in cell for cell in cells[rest] if cell):
        return None
    whole, part = (_numbers(table, role, at, cells[at], clock._replace(work=np.inf)) for at in (days, rest))
    if unit is None or ((part < 0) | (part * SECONDS[unit] > SECONDS["d"])).any():
        return None  # the second column is no time of a day, but a date of its own
    if np.nanmax(whole) > 0 and np.allclose(whole, part, equal_nan=True):
        return None
    sheet, total = table.sheet, whole + np.nan_to_num(part)
    since_midnight = (clock.start - datetime.combine(clock.start, time())).total_seconds() if clock.start else 0
    if since_midnight and sheet.layout.days_from is None:
        sheet.ask(
            f"{table.header[days]!r} and {table.header[rest]!r} are added up. From when do they count?",
            sheet.answer(f"from the start, {clock.start}", "days_from", "start"),
            sheet.answer("from the midnight before it", "days_from", "midnight"),
        )
    return total - since_midnight / SECONDS[unit] if sheet.layout.days_from == "midnight" else total


def _with_colons(table: Table, at: int, cells: list[str], clock: Clock) -> list[str]:
    """``0730`` is a time of day. Without a leading zero among them, such numbers only may be."""
    filled = list(filter(None, cells))
    if not filled or not all(map(_HHMM.fullmatch, filled)):
        return cells
    if any(cell.startswith("0") for cell in filled):
        table.sheet.findings.note(f"{min(filled)} under {table.header[at]!r} is a time of day")
        return [cell and f"{cell[:-2]}:{cell[-2:]}" for cell in cells]
    fits_the_work = not clock.start and max(map(int, filled)) <= clock.work
    if not fits_the_work and all(int(cell) >= 400 and cell.endswith(("0", "5")) for cell in filled):
        table.sheet.ask(
            f"what does {filled[0]} in the {table.called(at)} mean?",
            table.with_detail("a time from the start, in a unit such as this", at, "unit", value="min"),
            table.with_detail(f"{filled[0][:-2]}:{filled[0][-2:]} on the clock", at, "format", value="%H%M"),
        )
    return cells


def _one_column(table: Table, columns: list[int], called: str) -> list[str]:
    """Join a column of days and one of times of day."""
    parts = [date_cells(table, at) for at in columns]
    if len(parts) == 1:
        return parts[0]
    for at, cells in zip(columns, parts, strict=True):
        if table.units[at] == "h" and all(re.fullmatch(r"[01]?\d|2[0-4]|", cell) for cell in cells):
            cells[:] = [cell and f"{cell}:00" for cell in cells]
    days, clocks = sorted(parts[:2], key=lambda cells: any(":" in cell for cell in cells))
    are_days = not any(":" in cell or looks_numeric(cell) for cell in days)
    if parts[2:] or not are_days or not all(":" in cell and len(cell) < 14 for cell in clocks if cell):
        raise table.fault(None, 0, f"the columns {called} say the same thing; keep one")
    # Midnight beside no date is no date either.
    return [
        f"{day} {clock}".strip() if day or clock.strip("0:") else "" for day, clock in zip(days, clocks, strict=True)
    ]


def _since(table: Table, at: int, role: str, moment: Moment, start: datetime) -> float:
    """Return the seconds from the start. A time of day is on the day on which it is nearer, or later."""
    sheet, since = table.sheet, (moment.on(start.date()) - start).total_seconds()
    if moment.day and moment.clock is None and role in ("due", "deadline"):
        sheet.findings.note("a job is on time until the end of its due day")
        return since + timedelta(days=1).total_seconds()
    if moment.day or since >= 0:
        return since
    if sheet.layout.passed_times:
        return since + SECONDS["d"] if sheet.layout.passed_times == "next day" else since
    if since < -SECONDS["d"] / 2:
        return since + SECONDS["d"]
    if role in ("due", "deadline"):
        sheet.ask(
            f"the {table.called(at)} has times of day before the start at {start:%H:%M}. Which day are they on?",
            sheet.answer("on the next day", "passed_times", "next day"),
            sheet.answer("they have passed, so those jobs are late already", "passed_times", "past"),
        )
    return since


def _numbers(table: Table, role: str, at: int, cells: list[str], clock: Clock) -> np.ndarray:
    where, heading, unit = table.grid.where, table.header[at], clock.unit
    digits = cells if role == "weight" else [type(cell)(cell.lstrip("-\u2212")) for cell in cells]
    are_bare = role not in _PLAIN_NUMBERS and any(cells) and not table.units[at]
    if are_bare and all((roughly(cell) or 0) >= max(_DAY_NUMBERS, 20 * clock.work) for cell in filter(None, cells)):
        fix = 'write them as 2026-04-14, or give the column a format such as "%Y%m%d" in a plant file'
        raise InputError(f"{where}: the numbers in {heading!r} look like dates; {fix}")
    times, values = Times(table.grid, digits), np.full(len(cells), np.nan)
    for row, (cell, unsigned) in enumerate(zip(cells, digits, strict=True)):
        if cell:
            stated = None if role == "weight" else table.units[at]
            value, given = times.measure(unsigned, table.line_of(row, at), repr(heading), stated)
            if given and unit is None and given != "min":
                text = f"the column {heading!r} is in {given}, but the times have no unit. What is theirs?"
                answers = by_option("a unit such as this", "unit", given), table.as_ignored(at)
                raise OpenQuestions([Question(where, text, answers)])
            value = value * SECONDS[given] / SECONDS[unit] if given and unit and given != unit else value
            values[row] = value if unsigned == cell else -value
    return values
