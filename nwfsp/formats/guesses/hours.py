"""Where is the header of a calendar, and which of its columns say when a row holds?"""

import re

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.times import DATE
from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.cells.week import are_days, split_hours, weekdays
from nwfsp.formats.guesses import terms
from nwfsp.formats.roles import WEEKDAYS
from nwfsp.support.errors import InputError

Columns = dict[str, list[int]]

_BESIDE = terms.TIME | words.SHIFT | terms.DAYS | terms.IDENTIFIER | terms.NAME | {"hora", "heure", "ora", "uhrzeit"}
_BESIDE |= {"datetime", "timestamp", "week"}
_HOURS = terms.TIME | {"hours", "stunden", "uhrzeit", "heures", "horas", "ore", "horario", "horaire", "orario"}
_ROLES = {"from": terms.BEGIN, "to": terms.END, "machine": words.MACHINE, "days": terms.DAYS}
_LENGTH = words.set_of("duration length dauer duree duracion duracao durata")
_BREAKS = words.set_of("break breaks lunch pause pausen pausa")
_WORKING = words.set_of("working workday open operating available value arbeitstag ouvre laborable lavorativo")
_KNOWN = _HOURS.union(*_ROLES.values(), _LENGTH, _WORKING, words.STOP, {"opening", "close", "closing"})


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
            of_jobs = any(words.says(cell, terms.JOB - {"of"} | terms.PRODUCT, terms.IDENTIFIER) for cell in cells)
            return index, {} if of_jobs else _with_date_ranges(columns, body, bool(flags))
    return 0, {}


def _cells(body: list[list[str]], at: int) -> list[str]:
    own = (row[at] for row in body if at < len(row) and row[at] not in words.SKIP)
    return [re.sub(r"(?<=\d)[ T]00:00(:00)?$", "", cell) for cell in own]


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
    edge = "from" if words.has(heading, terms.BEGIN) else "to" if words.has(heading, terms.END) else ""
    is_flag = bool(cells) and {cell.casefold() for cell in cells} <= words.YES | words.NO
    if is_flag and words.says(heading, _WORKING, terms.DAYS | {"is"}):
        return "open"
    if all(":" in cell and not split_hours(cell)[1] for cell in cells) and cells:
        for name, names in (("from", {"open", "opening"}), ("to", {"close", "closing"})):
            if words.says(heading, frozenset(names), terms.TIME):
                return name
    if words.says(heading, _LENGTH, words.STOP - _BREAKS) and split_unit(heading)[1]:
        return "length"
    if edge and words.has(heading, terms.VALIDITY):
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


def is_calendar(grid: Grid) -> bool:
    """Return whether a sheet has the columns of one, and its title or its first row bears that out."""
    start, columns = guessed_header(grid)
    if not columns:
        return False
    cells = grid.rows[start + 1][1] if grid.rows[start + 1 :] else []
    first = [cells[at] for role in ("days", "from") for at in columns.get(role, ()) if at < len(cells)]
    is_timed = any(":" in cell or DATE.fullmatch(cell) or are_days(cell) for cell in first)
    has_ends = "from" in columns and not {"to", "length"}.isdisjoint(columns)
    return (is_timed and has_ends) or words.has(grid.title, terms.CALENDAR | terms.CREW | terms.ABSENCE)
