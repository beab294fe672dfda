"""Whom does a row of a calendar concern, and does the sheet list shifts, stops or staff?"""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from pathlib import Path

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.hours import guessed_header
from nwfsp.formats.guesses.leftovers import HISTORY, ask_about_status
from nwfsp.formats.guesses.locating import stated_header, titles_of
from nwfsp.formats.guesses.values import day_first_in
from nwfsp.formats.layouts import Role
from nwfsp.formats.options import Options
from nwfsp.formats.roles import CALENDARS
from nwfsp.formats.tables.calendar import DATED, calendar_rows, has_periods, row_periods
from nwfsp.formats.tables.calendar_rows import CalendarRow
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.formats.tables.table import read_table

_REASONS = words.set_of("reason cause grund motivo motif causa")
_REMARKS = terms.NAME | _REASONS | words.set_of("remark remarks note notes comment comments type kind description")
_SKILLS = words.set_of("skill skills role qualification trade pool team resource")
_SHORT_SHIFT, _LONG_SHIFT = 5400, 36 * 3600  # seconds


def is_staff(grid: Grid) -> bool:
    """Return whether a sheet is called so."""
    return words.has(grid.title, terms.CREW | {"employee", "operator", "roster"}) and not words.has(
        grid.title, words.STOP
    )


def guess_calendar(sheet: Sheet, options: Options, machines: Sequence[str], skills: Collection[str]) -> Guess:
    """Return the guess for a sheet of shifts, stops or staff. The jobs need people with the ``skills``."""
    grid, is_stated = sheet.grid, sheet.layout.role in CALENDARS
    start, columns = guessed_header(grid)
    if sheet.layout.columns or sheet.layout.header:
        start, columns = (stated := stated_header(sheet)), columns if stated == start else {}
    names_people = any(words.has(heading, terms.PERSON) for heading in grid.rows[start][1])
    is_of_people = is_staff(grid) or (bool(skills) and names_people and _lists_absences(grid))
    role = sheet.layout.role if is_stated else "staff" if is_of_people else "calendar"
    guess = Guess(sheet.but(role=role, header=sheet.layout.header or [grid.rows[start][0]]), options)
    for name, at in ((name, at) for name, found in columns.items() for at in found if at not in guess.roles):
        guess.give(at, name)
    if role == "staff" and not sheet.layout.dated and _lists_absences(grid):
        guess.keys["dated"] = "stops"
    _guess_owners(guess, machines, skills)
    for at in guess.free:
        _ask_about_column(guess, at)
    cells = (cell for at in guess.having(*DATED) for cell in guess.columns[at].filled)
    if sheet.layout.day_first is None and (day_first := day_first_in(cells, options.start)) is not None:
        guess.keys["day_first"] = day_first
    if not sheet.layout.lines and (lines := _lines_in_title(guess)):
        guess.keys["lines"] = lines
    return guess


def _called(grid: Grid) -> str:
    return grid.title or Path(grid.where).stem


def _lists_absences(grid: Grid) -> bool:
    return words.has(_called(grid), terms.ABSENCE | words.STOP)


def _guess_owners(guess: Guess, machines: Sequence[str], skills: Collection[str]) -> None:
    if marked := [at for at in guess.free if terms.numbered(guess.header[at], words.LINE, "l")]:
        cause = f"a column for each line, such as {guess.header[marked[0]]!r}, is not supported"
        raise guess.table.fault(None, 0, f"{cause}; name the lines of each row in one column that is headed Line")
    found = [at for at in guess.free if words.has(guess.header[at], words.LINE)]
    found = [at for at in found if not words.has(guess.header[at], words.FACTORY)] or found
    if found and not guess.having("lines"):
        guess.give(found[0], "lines")
    for at in found[1:]:
        guess.ask(at, "could name the lines too. Is it the one that counts?", ("yes", Role.of("lines")))
    is_of_people = guess.sheet.layout.role == "staff"
    for at in guess.free:
        heading, column = guess.header[at], guess.columns[at]
        skill = next((skill for skill in skills if words.tokens(skill) == words.tokens(heading)), None)
        is_count = words.has(heading, terms.CREW) or (
            is_of_people and words.says(heading, terms.COUNT | terms.CAPACITY)
        )
        if column.holds_numbers and (skill or is_count) and not words.has(heading, terms.IDENTIFIER - {"number", "no"}):
            guess.give(at, "count", resource=skill or "")
        elif is_of_people and words.says(heading, _SKILLS, terms.NAME) and skills != {""}:
            guess.give(at, "resource")
        elif is_of_people and words.has(heading, terms.PERSON | terms.NAME) and not guess.having("person"):
            guess.give(at, "person")
        elif column.filled and not column.holds_numbers and not guess.having("machine"):
            names = (cell for cell in column.filled if cell.casefold() not in words.ALL)
            if all(find_machine(name, machines) is not None for name in names):
                guess.give(at, "machine")


def _ask_about_column(guess: Guess, at: int) -> None:
    heading, column, grid = guess.header[at], guess.columns[at], guess.sheet.grid
    is_absence = words.has(_called(grid), terms.ABSENCE)
    is_person = words.has(heading, terms.PERSON) or (is_absence and words.has(heading, terms.NAME | terms.IDENTIFIER))
    is_person &= not guess.having("count", "machine") or guess.is_stated
    is_remark = words.says(heading, _REMARKS, terms.CALENDAR) or any(
        words.has(c, terms.CALENDAR) for c in column.filled
    )
    is_known = words.has(heading, terms.CALENDAR | terms.FACT | terms.DAYS | HISTORY) or not heading
    if not column.filled and not is_remark:
        return
    if words.has(heading, words.STOP) and not words.has(heading, terms.FACT) and _has_lengths(column.filled):
        fix = "write it as 12:00-12:30, or give it a row of its own with the word break in it"
        raise guess.table.fault(None, at, f"{heading!r} does not say when each break is; {fix}")
    if is_person:
        meaning = "each row is about one person, and opens or closes no machine", Role.of("person")
        guess.ask(
            at, "seems to name people, and no machines. Do the rows hold for the whole plant all the same?", meaning
        )
    elif ask_about_status(guess, at):
        return
    elif not guess.having("machine") and (cell := next((c for c in column.filled if words.has(c, terms.ABSENCE)), "")):
        guess.ask(
            at, f"says {cell[:40]!r}. Does that close the whole plant? If not, use drop.", ("yes", Role.of("remark"))
        )
    elif is_remark:
        guess.give(at, "remark")
    elif column.holds_dates and not words.has(heading, HISTORY):
        meanings = ("the first date on which a row holds", Role.of("valid_from")), ("the last one", Role.of("valid_to"))
        guess.ask(at, "holds dates. What are they?", *meanings)
    elif column.holds_numbers and not is_known and not (guess.having("to") and split_unit(heading)[1]):
        meanings = ("how many people work then", Role.of("count")), ("how long it lasts", Role.of("length", unit="h"))
        guess.ask(at, "holds numbers. What are they?", *meanings)
    elif not column.holds_numbers and not is_known and not guess.having("machine", "lines", "count"):
        owners = ("the machines", Role.of("machine")), ("the lines", Role.of("lines")), ("people", Role.of("person"))
        guess.ask(at, "may say whom each row is for, and not the whole plant. What does it name?", *owners)


def _has_lengths(cells: list[str]) -> bool:
    return any(re.search(r"[1-9]", cell) and not re.search("[a-z]{4}", cell) for cell in cells)


def _lines_in_title(guess: Guess) -> list[str]:
    title = " ".join([guess.sheet.grid.title, *titles_of(guess.sheet)])
    parts = words.tokens(title)
    names = [f"{word} {name}" for word, name in pairwise(parts) if terms.numbered(f"{word} {name}", words.LINE, "l")]
    if names and sum(word.isdecimal() and len(word) < 3 for word in parts) > len(names):
        raise guess.table.grid.fault(
            1, f"it is not clear which lines the title {title.strip()!r} names; use a column Line"
        )
    return names


def with_kind(sheet: Sheet) -> Sheet:
    """Return a calendar with its role, which says what a row with a date is. If that is not sure, ask."""
    table = read_table(sheet)
    if not has_periods(table) or not table.rows:
        return sheet.but(role="stops") if words.has(sheet.grid.title, words.STOP) else sheet
    rows, dated = calendar_rows(table)

    def has_date(row: CalendarRow) -> bool:
        return any((moment := dated.get(row.text(role))) and moment.day for role in ("days", "from"))

    plain = [row for row in rows if not row.says_stop]
    is_dated = bool(plain) and all(has_date(row) and row.has_hours for row in plain)
    # Beside days of the week, a column of reasons does not make every row a stop.
    stop_words = words.STOP | (_REASONS if all(map(has_date, plain)) else frozenset())
    of_breaks = table.having("break", "break_from", "break_to", "open")
    headings = [heading for at, heading in enumerate(table.header) if at not in of_breaks]
    kind, is_sure = _meaning(sheet.grid, titles_of(sheet), headings, is_dated, stop_words)
    if any(row.text(role) for row in rows for role in ("break", "break_from", "open")) or table.having("count"):
        kind, is_sure = "shifts" if is_dated else "calendar", True  # only shifts have those
    elif kind == "calendar" and is_sure and plain and not any(row.has_hours or row.has_flags for row in rows):
        cause = "the rows seem to be shifts, but have no hours; add the columns from and to"
        raise sheet.grid.fault(plain[0].line_number, f"{cause}, or write closed in the rows that are stops")
    _ask_about_kind(sheet := sheet.but(role=kind), is_sure)
    return sheet


def _ask_about_kind(sheet: Sheet, is_sure: bool) -> None:
    found = list(row_periods(read_table(sheet)))
    stops, shifts = ([row for row in found if row.is_plain and row.period.open == is_open] for is_open in (False, True))
    are_timed = all((row.period.end - row.period.begin) % 86_400 or row.period.begin % 86_400 for row in stops)
    as_stops, as_shifts = sheet.answer("stops", "role", "stops"), sheet.answer("shifts", "role", "shifts")
    if (
        sheet.layout.role == "calendar"
        and stops
        and words.has(sheet.grid.title, words.SHIFT)
        and not sheet.layout.dated
    ):
        answers = sheet.answer("stops", "dated", "stops"), sheet.answer("extra shifts", "dated", "shifts")
        sheet.ask(
            "among these shifts, what are the rows with a date?", *answers, line=stops[0].table.numbers[stops[0].row]
        )
    elif not is_sure and not shifts and stops[1:] and are_timed and not sheet.layout.dated:
        sheet.ask("are the rows stops or shifts?", as_stops, as_shifts)
    elif not is_sure and shifts and all(row.period.end - row.period.begin < _SHORT_SHIFT for row in found):
        sheet.ask("the rows are short. Are they stops or shifts?", as_stops, as_shifts)
    elif any(row.period.in_roster and row.period.end - row.period.begin > _LONG_SHIFT for row in found):
        text = "a shift lasts several days. Does it run day and night? For daily hours, add a column days."
        sheet.ask(text, as_shifts._replace(meaning="it has no pause"), as_stops._replace(meaning="the rows are stops"))


def _meaning(
    grid: Grid, titles: Sequence[str], headings: Sequence[str], is_dated: bool, stop_words: frozenset[str]
) -> tuple[str, bool]:
    """Return whether a sheet has shifts, stops or both (a calendar), and whether anything bears that out.

    A heading with one of the ``stop_words`` shows a list of stops.
    A sheet ``is_dated`` if its shifts could all be rows with a date and hours.
    """
    title = " ".join([grid.title, *titles])
    name = "" if grid.title else re.sub(r"\d", " ", Path(grid.where).stem)
    if not words.has(title, terms.CALENDAR) and words.says(name, terms.CALENDAR, words.MACHINE | {"list", "plan"}):
        title = name
    says_shifts, says_stops = words.has(title, words.SHIFT), words.has(title, words.STOP)
    # A list of stops may say in which shift each one lies, so a heading of stops counts more than one of shifts.
    if not says_shifts and (says_stops or any(words.has(own, stop_words) for own in headings)):
        return "stops", True
    says_shifts |= any(words.has(own, words.SHIFT) for own in headings)
    return "shifts" if says_shifts and is_dated else "calendar", says_shifts
