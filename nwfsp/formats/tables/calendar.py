"""Weekly shifts and dated stops: from ``--shifts``, and from tables."""

import re
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from nwfsp.formats.cells.dates import Moment, moments
from nwfsp.formats.cells.grid import Grid, Stamp
from nwfsp.formats.cells.times import DATE
from nwfsp.formats.cells.week import DAY, span, split_hours, time_of_day, weekdays
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine
from nwfsp.formats.reading import doubt
from nwfsp.support.errors import InputError, unknown

MONDAY = datetime(2001, 1, 1)
_BESIDE = words.TIME | words.SHIFT | words.DAYS | words.IDENTIFIER | words.NAME | {"hora", "heure", "ora", "uhrzeit"}
_HOURS = words.TIME | {"hours", "stunden", "uhrzeit", "heures", "horas", "ore", "horario", "horaire", "orario"}
_ROLES = {"from": words.BEGIN, "to": words.END, "machine": words.MACHINE, "days": words.DAYS}
_ALL = {"", "*", "all", "alle", "tous", "toutes", "todas", "todos", "tutte", "tutti", "all machines"}


class Period(NamedTuple):
    """Seconds from `MONDAY`, on the named ``machines`` or with none on all. Without ``lines``, it holds on all."""

    begin: int
    end: int
    weekly: bool
    open: bool
    machines: str
    where: str
    lines: frozenset[int] | None = None

    def positions(self, route: Sequence[str], others: Sequence[str]) -> list[int] | None:
        """Of its machines; None for all. Those among ``others`` are in the file, but not in the route."""
        if self.machines.casefold() in _ALL:
            return None
        known = [*route, *others]
        whole = find_machine(self.machines, known) is not None
        found = []
        for name in [self.machines] if whole else re.split(r"\s*[,;/+&]\s*", self.machines):
            if (at := find_machine(name, known)) is None:
                raise InputError(f"{self.where}: {unknown('machine', name, route)}")
            found += [at] * (at < len(route))
        return found


def parse_shifts(text: str) -> list[Period]:
    """``[MACHINES:] [DAYS] HOURS``, such as ``bake: Mon-Fri 06:00-12:00, 12:30-22:00``. A semicolon begins another."""
    periods, where = [], f"the shifts {text!r}"
    for part in text.split(";"):
        named = re.fullmatch(r"(.*?):(?!\d\d)\s*(.*)", part.strip())
        machines, rest = named.groups() if named else ("", part)
        try:
            days, spans = split_hours(rest)
            if machines and not days and _are_days(machines):
                machines, days = "", machines
            if not spans or re.match(r"\D*\d.*[a-z]{2}.*\d", re.sub(r"(?i)[ap]m|uhr|\s(to|bis)\s", "", rest), re.I):
                raise InputError("write days and then hours, as in 'Mon-Fri 06:00-22:00; Sat 06:00-12:00'")
            shifts = [(day * DAY + begin, day * DAY + end) for day in weekdays(days or "daily") for begin, end in spans]
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        periods += [Period(*own, True, True, machines, where) for own in shifts]
    return periods


def _are_days(text: str) -> bool:
    try:
        return bool(weekdays(text))
    except InputError:
        return False


def is_calendar(grid: Grid) -> bool:
    """Whether a sheet has the columns of one, and its title or its first row bears that out."""
    start, columns = calendar_header(grid)
    if not columns or start + 1 == len(grid.rows):
        return False
    cells = grid.rows[start + 1][1]
    first = [cells[at] for role in ("days", "from") for at in columns.get(role, ()) if at < len(cells)]
    timed = any(":" in cell or DATE.fullmatch(cell) or _are_days(cell) for cell in first)
    return (timed and {"from", "to"} <= columns.keys()) or words.has(grid.title, words.CALENDAR)


def calendar_header(grid: Grid) -> tuple[int, dict[str, list[int]]]:
    """The row of the headings, and the columns of each role. A table of jobs or of setups has none."""
    for index, (_, cells) in enumerate(grid.rows[:20]):
        columns: dict[str, list[int]] = {}
        for at, cell in enumerate(cells):
            role = next((role for role, names in _ROLES.items() if words.says(cell, names, _BESIDE)), None)
            if role or words.says(cell, _HOURS, words.SHIFT) or cell.casefold() in _HOURS:
                columns.setdefault(role or "hours", []).append(at)
        of_jobs = any(words.says(cell, words.JOB - {"of"} | words.PRODUCT, words.IDENTIFIER) for cell in cells)
        if "days" in columns or {"from", "to"} <= columns.keys():
            return index, {} if of_jobs else columns
    return 0, {}


def read_calendar(grid: Grid) -> Iterator[Period]:
    """A row with days of the week is a shift, and one with a date a stop, unless its words or title say otherwise."""
    return (period for _, period in numbered_periods(grid))


def numbered_periods(grid: Grid) -> Iterator[tuple[int, Period]]:
    """The same, each with its line in the file."""
    start, columns = calendar_header(grid)
    if not columns:
        cause = "expected the headings days, from and to, as in Mon-Fri, 06:00, 22:00, and perhaps machine"
        raise grid.fault(grid.rows[0][0] if grid.rows else 1, cause)
    header, body = grid.rows[start][1], grid.rows[start + 1 :]
    if not body:
        raise grid.fault(grid.rows[start][0], "no shift or stop follows the header")
    rest = [at for at in range(len(header)) if not any(at in own for own in columns.values())]
    for at in (at for at in rest if words.has(header[at], words.STOP) and not words.has(header[at], words.FACT)):
        if any(
            re.search(r"\d", cells[at]) and not re.search("[a-z]{4}", cells[at]) for _, cells in body if at < len(cells)
        ):
            raise grid.fault(
                grid.rows[start][0], f"give each {header[at]!r} a row of its own, with the word break in it"
            )

    def cell(cells: list[str], role: str) -> str:
        own = (cells[at] for at in columns.get(role, ()) if at < len(cells))
        # A spreadsheet's date is at midnight, and means the day.
        return " ".join(c.removesuffix(" 00:00:00") if isinstance(c, Stamp) else c for c in own).strip()

    rows = [(line_number, cells) for line_number, cells in body if cells != header and len(cells) + len(header) > 1]
    texts = [cell(cells, role) for _, cells in rows for role in ("days", "from", "to")]
    try:
        dated = dict(
            zip(texts, moments([text if re.search(r"\d\D.*\D\d", text) else "" for text in texts]), strict=True)
        )
    except InputError as error:
        raise InputError(f"{grid.where}: {error}") from None
    title = " ".join([grid.title, *(cells[0] for _, cells in grid.rows[:start]), *(header[at] for at in rest)])
    only_stops = words.has(title, words.STOP) and not words.has(title, words.SHIFT)
    for line_number, cells in rows:
        days, begin, end, hours = (cell(cells, role) for role in ("days", "from", "to", "hours"))
        remarks = " ".join([*(cells[at] for at in rest if at < len(cells)), begin, hours])
        says_open = words.has(remarks, words.SHIFT) and not words.has(remarks, words.STOP)
        stop = words.has(remarks, words.STOP) or (only_stops and not says_open)
        try:
            weekly, spans = _spans(days, (begin, end, hours), dated, stop, " ".join(texts[::3]))
        except InputError as error:
            raise grid.fault(line_number, str(error)) from None
        is_open = not stop and (weekly or says_open)
        if not (weekly or stop or says_open) and words.has(grid.title, words.SHIFT):
            doubt(f"{grid.where}: a row with a date is read as a stop; if it is extra work, write overtime in it")
        facts = weekly, is_open, cell(cells, "machine"), f"{grid.where}, line {line_number}"
        yield from ((line_number, Period(since, until, *facts)) for since, until in spans)


def _spans(
    days: str, when: tuple[str, str, str], dated: dict[str, Moment | None], stop: bool, beside: str
) -> tuple[bool, list[tuple[int, int]]]:
    """Whether a row repeats every week, and its periods."""
    begin, end, hours = ("" if text in words.SKIP or words.says(text, words.STOP) else text for text in when)
    day, first, last = (moment if moment and moment.day else None for moment in map(dated.get, (days, begin, end)))
    if first and (last or not end):
        return False, [_between(first, last or first._replace(clock=None))]
    clocks = [time_of_day(text) for text in (begin, end)]
    if first and first.clock and clocks[1] is not None:
        clocks[0], day = time_of_day(first.clock.isoformat()), first
    spans = split_hours(hours)[1]
    if clocks[0] is not None and clocks[1] is not None:
        spans = [span(clocks[0], clocks[1])]
    elif begin or end or (not spans and re.search(r"\d", hours)):
        raise InputError(
            f"from {begin!r} to {end!r} is neither two times of day, such as 06:00 and 14:00, nor two dates"
        )
    if day and day.day:
        midnight = _seconds(day._replace(clock=None))
        return False, [(midnight + a, midnight + b) for a, b in spans or [(0, DAY)]]
    if not spans and not (stop and days):
        raise InputError("the row has no hours; give them, or write closed")
    every = weekdays(days or "daily", beside)
    return True, [(day * DAY + a, day * DAY + b) for day in every for a, b in spans or [(0, DAY)]]


def _between(first: Moment, last: Moment) -> tuple[int, int]:
    """A last day without a time counts whole."""
    begin, end = _seconds(first), _seconds(last) + DAY * (last.clock is None)
    if end <= begin:
        raise InputError(f"it ends at {MONDAY + timedelta(seconds=end)}, which is not after it begins")
    return begin, end


def _seconds(moment: Moment) -> int:
    assert moment.day
    return round((datetime.combine(moment.day, moment.clock or time()) - MONDAY).total_seconds())
