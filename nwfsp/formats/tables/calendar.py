"""Shifts and stops: from ``--shifts``, and from tables."""

import re
from collections.abc import Iterator

from nwfsp.formats.account import use_sheet
from nwfsp.formats.cells.dates import Moment, moments
from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import DATE, Times
from nwfsp.formats.cells.units import SECONDS, named_unit, split_unit
from nwfsp.formats.cells.week import DAY, split_hours, weekdays
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.hours import Columns, are_days, guessed_header, meaning, remark_columns
from nwfsp.formats.guesses.overlooked import IN_PLANT_FILE
from nwfsp.formats.layouts import ASK, CALENDARS, IGNORE, WEEKDAYS, Origin, role_of
from nwfsp.formats.reading import doubt, use
from nwfsp.formats.tables.calendar_rows import CalendarRow
from nwfsp.formats.tables.headings import keys_of, labelled_list, selected, stated_header
from nwfsp.formats.tables.periods import Period
from nwfsp.support.errors import InputError

_DATED = ("days", "from", "to", "valid_from", "valid_to")
_REASONS = words.set_of("reason cause grund motivo motif causa")
_SHORT_SHIFT, _LONG_SHIFT = 5400, 36 * 3600  # seconds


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


def is_calendar(grid: Grid) -> bool:
    """Return whether a sheet has the columns of one, and its title or its first row bears that out."""
    if grid.role:
        return grid.role in CALENDARS
    start, columns = calendar_header(grid)
    if not columns or start + 1 == len(grid.rows):
        return False
    cells = grid.rows[start + 1][1]
    first = [cells[at] for role in ("days", "from") for at in columns.get(role, ()) if at < len(cells)]
    timed = any(":" in cell or DATE.fullmatch(cell) or are_days(cell) for cell in first)
    return (timed and "from" in columns and not {"to", "length"}.isdisjoint(columns)) or words.has(
        grid.title, words.CALENDAR
    )


def calendar_header(grid: Grid) -> tuple[int, Columns]:
    """Return the row of the headings, and the columns of each role. A table of jobs or of setups has none."""
    if not grid.is_stated:
        return guessed_header(grid)
    start, columns = stated_header(grid, grid.rows), Columns()
    for at, heading in enumerate(labelled_list(grid, start)[0].header):
        for role in set(role_of(heading).names) - {IGNORE, ASK}:
            columns.setdefault(role, []).append(at)
    return start, columns


def numbered_periods(grid: Grid, lines_column: int | None = None) -> Iterator[tuple[int, Period]]:
    """Yield each period with its line in the file. The caller reads the ``lines_column``.

    A row with days of the week is a shift, and one with a date a stop, unless its words or title say otherwise.
    """
    start, columns = calendar_header(grid)
    if columns.keys().isdisjoint(("days", "from", "hours", *WEEKDAYS)):
        cause = "expected the headings days, from and to, as in Mon-Fri, 06:00, 22:00, and perhaps machine"
        raise grid.fault(grid.rows[0][0] if grid.rows else 1, cause)
    if start + 1 == len(grid.rows):
        raise grid.fault(grid.rows[start][0], "no shift or stop follows the header")
    origin, body = labelled_list(grid, start)
    header, cells = origin.header, [own for _, own in body]
    columns |= {} if lines_column is None else {"lines": [lines_column]}
    rest = [at for at in range(len(header)) if not any(at in own for own in columns.values())]
    if not grid.is_stated:
        columns["remark"] = list(remark_columns(list(header), cells, rest))
    for role, own in columns.items():
        for at in own:
            use(header[at], role, unit=_unit_of_length(grid, start, header[at]) if role == "length" else "")
    for at in columns.get("length", ()):
        _write_as_seconds(
            grid, body := [(n, list(own)) for n, own in body], at, _unit_of_length(grid, start, header[at])
        )
    rows = [CalendarRow(line_number, own, columns, grid.stated("weekdays")) for line_number, own in body]
    use_sheet(grid, grid.role or "calendar", origin)
    _refuse_lengths_of_breaks(grid, start, cells, [] if grid.is_stated else rest)
    texts = [row.text(role) for row in rows for role in _DATED]
    try:
        found = moments([text if re.search(r"\d\D.*\D\d", text) else "" for text in texts], grid.stated("day_first"))
    except InputError as error:
        raise InputError(f"{grid.where}: {error}") from None
    dated, beside = dict(zip(texts, found, strict=True)), " ".join(texts[:: len(_DATED)])
    of_breaks = [at for role, own in columns.items() if role.startswith(("break", "open")) for at in own]
    kind, is_sure = (grid.role, True) if grid.role else _meaning(grid, origin, of_breaks, rows, dated)
    use_sheet(grid, kind, origin)
    marks, periods = list(selected(grid, "stops", keys_of(header), cells).values()), []
    for index, row in enumerate(rows):
        try:
            own_periods = list(row.periods(kind, any(own[index] for own in marks), dated, beside))
        except InputError as error:
            raise grid.fault(row.line_number, str(error)) from None
        periods += [(row, own._replace(where=f"{grid.where}, line {row.line_number}")) for own in own_periods]
    if not grid.role:
        _warn_of_doubts(grid, kind, is_sure, periods)
    return ((row.line_number, own) for row, own in periods)


def _unit_of_length(grid: Grid, start: int, heading: str) -> str:
    if not (unit := role_of(heading).unit or split_unit(heading)[1]):
        raise grid.fault(grid.rows[start][0], f"the column {heading!r} needs a unit")
    return named_unit(unit)


def _write_as_seconds(grid: Grid, body: list[Row], at: int, unit: str) -> None:
    filled = [(line_number, cells) for line_number, cells in body if at < len(cells) and cells[at] not in words.SKIP]
    reader = Times(grid, (cells[at] for _, cells in filled), rounds=True)
    for line_number, cells in filled:
        length, own = reader.measure(cells[at], line_number, "the length", unit)
        cells[at] = str(round(length * SECONDS[own or unit]))


def _refuse_lengths_of_breaks(grid: Grid, start: int, body: list[list[str]], rest: list[int]) -> None:
    line_number, header = grid.rows[start]
    for at in (own for own in rest if own < len(header)):
        if words.has(header[at], words.STOP) and not words.has(header[at], words.FACT):
            cells = (row[at] for row in body if at < len(row))
            if any(re.search(r"[1-9]", cell) and not re.search("[a-z]{4}", cell) for cell in cells):
                fix = "write it as 12:00-12:30, or give it a row of its own with the word break in it"
                raise grid.fault(line_number, f"{header[at]!r} does not say when each break is; {fix}")


def _meaning(
    grid: Grid, origin: Origin, of_breaks: list[int], rows: list[CalendarRow], dated: dict[str, Moment | None]
) -> tuple[str, bool]:
    def has_date(row: CalendarRow) -> bool:
        return any((moment := dated.get(row.text(role))) and moment.day for role in ("days", "from"))

    plain = [row for row in rows if not row.says_stop]
    is_dated = bool(plain) and all(has_date(row) and row.has_hours for row in plain)
    # Beside days of the week, a column of reasons does not make every row a stop.
    stop_words = words.STOP | (_REASONS if all(map(has_date, plain)) else frozenset())
    headings = [own for at, own in enumerate(origin.header) if at not in of_breaks]
    kind, is_sure = meaning(grid, origin.titles, headings, is_dated, stop_words)
    has_breaks = any(row.text(role) for row in rows for role in ("break", "break_from"))  # which only shifts have
    if has_breaks or any(row.text("open") for row in rows):
        return "shifts" if is_dated else "calendar", True
    if kind == "calendar" and is_sure and plain and not any(row.has_hours or row.has_flags for row in rows):
        cause = "the rows seem to be shifts, but have no hours; add the columns from and to"
        raise grid.fault(plain[0].line_number, f"{cause}, or write closed in the rows that are stops")
    return kind, is_sure


def _warn_of_doubts(grid: Grid, kind: str, is_sure: bool, periods: list[tuple[CalendarRow, Period]]) -> None:
    plain = [(row, own) for row, own in periods if not (row.says_stop or row.says_open)]
    stops, shifts = ([row for row, own in plain if own.open == is_open] for is_open in (False, True))
    if kind == "calendar" and stops and words.has(grid.title, words.SHIFT):
        doubt(f"{grid.where}: a row with a date is read as a stop; if it is extra work, write overtime in it")
    elif not is_sure and not shifts and stops[1:] and all(row.has_hours for row in stops):
        doubt(f"{grid.where}: the rows are read as stops; if they are shifts, give the sheet that role {IN_PLANT_FILE}")
    elif not is_sure and shifts and all(own.end - own.begin < _SHORT_SHIFT for _, own in periods):
        doubt(f"{grid.where}: the rows are read as shifts; if they are stops, give the sheet that role {IN_PLANT_FILE}")
    if any(own.in_roster and own.end - own.begin > _LONG_SHIFT for _, own in periods):
        doubt(f"{grid.where}: a shift of several days is read as having no pause; for daily hours, add a column days")
