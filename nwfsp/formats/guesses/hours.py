"""Which columns of a calendar are what, and does the sheet list shifts or stops?"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from nwfsp.formats.cells.grid import Grid, Stamp
from nwfsp.formats.cells.times import DATE
from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.cells.week import split_hours, weekdays
from nwfsp.formats.guesses import words
from nwfsp.formats.layouts import WEEKDAYS
from nwfsp.support.errors import InputError

Columns = dict[str, list[int]]

OVERTIME = words.set_of("overtime extra open sonderschicht uberstunden straordinario")
_BESIDE = words.TIME | words.SHIFT | words.DAYS | words.IDENTIFIER | words.NAME | {"hora", "heure", "ora", "uhrzeit"}
_BESIDE |= {"datetime", "timestamp", "week"}
_HOURS = words.TIME | {"hours", "stunden", "uhrzeit", "heures", "horas", "ore", "horario", "horaire", "orario"}
_ROLES = {"from": words.BEGIN, "to": words.END, "machine": words.MACHINE, "days": words.DAYS}
_LENGTH = words.set_of("duration length dauer duree duracion duracao durata")
_BREAKS = words.set_of("break breaks lunch pause pausen pausa")
_WORKING = words.set_of("working workday open operating available value arbeitstag ouvre laborable lavorativo")
_KNOWN = _HOURS.union(*_ROLES.values(), _LENGTH, _WORKING, words.STOP, {"opening", "close", "closing"})


def are_days(text: str) -> bool:
    """Return whether a text names days of the week."""
    try:
        return bool(weekdays(text))
    except InputError:
        return False


def guessed_header(grid: Grid) -> tuple[int, Columns]:
    """Return the row of the headings, and the columns of each role. A table of jobs or of setups has none."""
    for index, (_, cells) in enumerate(grid.rows[:20]):
        body, columns = [row for _, row in grid.rows[index + 1 :][:400] if row != cells], _weekday_columns(cells)
        flags = {at for own in columns.values() for at in own}
        for at, heading in enumerate(cells):
            is_known = words.has(heading, _KNOWN) or heading.casefold() in _HOURS
            if is_known and at not in flags and (role := _role(heading, _cells(body, at))):
                columns.setdefault(role, []).append(at)
        if not {"from", "to", "hours"} & columns.keys() and not flags:  # as in "downtime start" and "downtime end"
            columns = {role.removeprefix("break_"): own for role, own in columns.items()}
        if "to" in columns or "from" not in columns:  # a length only repeats the end
            columns.pop("length", None)
        if flags or "days" in columns or ("from" in columns and {"to", "length"} & columns.keys()):
            of_jobs = any(words.says(cell, words.JOB - {"of"} | words.PRODUCT, words.IDENTIFIER) for cell in cells)
            return index, {} if of_jobs else _with_date_ranges(columns, body, bool(flags))
    return 0, {}


def _cells(body: list[list[str]], at: int) -> list[str]:
    own = (row[at] for row in body if at < len(row) and row[at] not in words.SKIP)
    return [cell.removesuffix(" 00:00:00") if isinstance(cell, Stamp) else cell for cell in own]


def _weekday_columns(header: list[str]) -> Columns:
    found: Columns = {}
    for at, heading in (own for own in enumerate(header[:40]) if not re.search(r"\d", own[1])):
        try:
            days = weekdays(re.sub(r"(?i)^(is|on|works?)[ _]", "", heading), " ".join(header))
        except InputError:
            continue
        if len(days) == 1:
            found.setdefault(WEEKDAYS[days[0]], []).append(at)
    return found if len(found) >= 5 else {}


def _role(heading: str, cells: list[str]) -> str | None:
    edge = "from" if words.has(heading, words.BEGIN) else "to" if words.has(heading, words.END) else ""
    is_flag = bool(cells) and {cell.casefold() for cell in cells} <= words.YES | words.NO
    if is_flag and words.says(heading, _WORKING, words.DAYS | {"is"}):
        return "open"
    if all(":" in cell and not split_hours(cell)[1] for cell in cells) and cells:
        for name, names in (("from", {"open", "opening"}), ("to", {"close", "closing"})):
            if words.says(heading, frozenset(names), words.TIME):
                return name
    if words.says(heading, _LENGTH, words.STOP - _BREAKS) and split_unit(heading)[1]:
        return "length"
    if edge and words.has(heading, words.VALIDITY):
        return f"valid_{edge}"
    if words.has(heading, words.STOP) and (edge or (cells and all(split_hours(cell)[1] for cell in cells))):
        return f"break_{edge}" if edge else "break"
    role = next((role for role, names in _ROLES.items() if words.says(heading, names, _BESIDE)), None)
    return role or ("hours" if words.says(heading, _HOURS, words.SHIFT) or heading.casefold() in _HOURS else None)


def _with_date_ranges(columns: Columns, body: list[list[str]], has_flags: bool) -> Columns:
    """Beside days of the week, columns of bare dates say in which weeks a row holds."""
    is_weekly = has_flags or any(are_days(cell) for at in columns.get("days", ()) for cell in _cells(body, at))
    for edge in ("from", "to") if is_weekly else ():
        dates = [at for at in columns.get(edge, ()) if (own := _cells(body, at)) and all(map(_is_bare_date, own))]
        if dates and (has_flags or len(columns[edge]) > len(dates)):
            columns.setdefault(f"valid_{edge}", []).extend(dates)
            columns[edge] = [at for at in columns[edge] if at not in dates]
    return {role: own for role, own in columns.items() if own}


def _is_bare_date(cell: str) -> bool:
    return ":" not in cell and bool(DATE.fullmatch(cell) or re.search(r"[a-zA-Z]{3}.*\d{4}", cell))


def remark_columns(header: list[str], body: list[list[str]], rest: list[int]) -> Iterator[int]:
    """Yield the columns in which words say, or may say next week, what kind of period a row is."""
    named = words.NAME | words.set_of("remark remarks note notes comment type kind reason description")
    for at in rest:
        if words.says(header[at], named) or any(words.has(cell, words.CALENDAR) for cell in _cells(body, at)):
            yield at


def meaning(
    grid: Grid, titles: Sequence[str], headings: Sequence[str], is_dated: bool, stop_words: frozenset[str]
) -> tuple[str, bool]:
    """Return whether a sheet has shifts, stops or both (a calendar), and whether anything bears that out.

    A heading with one of the ``stop_words`` shows a list of stops.
    A sheet ``is_dated`` if its shifts could all be rows with a date and hours.
    """
    title = " ".join([grid.title, *titles])
    name = "" if grid.title else re.sub(r"\d", " ", Path(grid.where).stem)
    if not words.has(title, words.CALENDAR) and words.says(name, words.CALENDAR, words.MACHINE | {"list", "plan"}):
        title = name
    says_shifts, says_stops = words.has(title, words.SHIFT), words.has(title, words.STOP)
    # A list of stops may say in which shift each one lies, so a heading of stops counts more than one of shifts.
    if not says_shifts and (says_stops or any(words.has(own, stop_words) for own in headings)):
        return "stops", True
    says_shifts |= any(words.has(own, words.SHIFT) for own in headings)
    return "shifts" if says_shifts and is_dated else "calendar", says_shifts
