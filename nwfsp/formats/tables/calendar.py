"""The periods in a sheet of shifts, stops or staff."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.roles import WEEKDAYS
from nwfsp.formats.tables.calendar_rows import CalendarRow, Dated
from nwfsp.formats.tables.dates import date_cells, moment_reader
from nwfsp.formats.tables.lines import line_key, lines_in_cell
from nwfsp.formats.tables.periods import Period
from nwfsp.formats.tables.table import Table, selected
from nwfsp.support.errors import InputError, unknown

DATED = ("days", "from", "to", "valid_from", "valid_to")


class RowPeriod(NamedTuple):
    """A period and the row that gave it. That ``is_plain`` if no word in it says whether it is a shift or a stop."""

    table: Table
    row: int
    period: Period
    is_plain: bool
    is_on_one_date: bool


def has_periods(table: Table) -> bool:
    """Return whether a table has a column that says when its rows hold."""
    return bool(table.having("days", "from", "hours", *WEEKDAYS))


def calendar_rows(table: Table) -> tuple[list[CalendarRow], Dated]:
    """Return the rows, and what their dates say."""
    columns: dict[str, list[int]] = {}
    for at, role in enumerate(table.roles):
        for name in role.names:
            columns.setdefault(name, []).append(at)
    cells = [_cells(table, at) for at in range(len(table.header))]
    weekdays = table.sheet.layout.weekdays
    rows = [
        CalendarRow(table.numbers[row], list(texts), columns, weekdays)
        for row, texts in enumerate(zip(*cells, strict=True))
    ]
    texts = {text: row for row in reversed(rows) for role in DATED if re.search(r"\d\D.*\D\d", text := row.text(role))}
    read, dated = moment_reader(table, list(texts)), {}
    for text, row in texts.items():
        try:
            dated[text] = read(text)
        except InputError as error:
            raise table.grid.fault(row.line_number, str(error)) from None
    return rows, dated


def _cells(table: Table, at: int) -> list[str]:
    """A length is written in seconds. A day that is stamped with midnight is the whole day."""
    role = table.roles[at]
    if role.is_one_of("days", "valid_from", "valid_to"):
        return [re.sub(r"[ T]00:00(:00)?$", "", cell) for cell in date_cells(table, at)]
    if role.is_one_of("from", "to"):
        return date_cells(table, at)
    if not role.is_one_of("length"):
        return table.column(at)
    if not (unit := table.units[at]):
        raise table.fault(None, at, f"the {table.called(at)} needs a unit")
    cells, reader = list(table.column(at)), Times(table.grid, table.column(at), rounds=True)
    for row in (row for row, cell in enumerate(cells) if cell not in words.SKIP):
        length, given = reader.measure(cells[row], table.line_of(row, at), "the length", unit)
        cells[row] = str(round(length * SECONDS[given or unit]))
    return cells


def row_periods(table: Table) -> Iterator[RowPeriod]:
    """A row with days of the week is a shift, and one with a date a stop, unless something says otherwise."""
    grid, layout = table.grid, table.sheet.layout
    if not has_periods(table):
        cause = "expected the headings days, from and to, as in Mon-Fri, 06:00, 22:00, and perhaps machine"
        raise table.fault(None, 0, cause)
    if not table.sheet.body and layout.role != "stops":
        raise table.fault(None, 0, "no shift or stop follows the header")
    rows, dated = calendar_rows(table)
    beside, marks = " ".join(row.text("days") for row in rows), list(selected(table, "stops").values())
    for at, row in enumerate(rows):
        is_marked = any(column[at] for column in marks)
        try:
            periods = list(row.periods(layout, is_marked, dated, beside))
        except InputError as error:
            raise grid.fault(row.line_number, str(error)) from None
        is_plain = not (is_marked or row.says_stop or row.says_open)
        is_on_one_date = row.has_hours and row.text("days") in dated
        for period in periods:
            yield RowPeriod(
                table, at, period._replace(where=f"{grid.where}, line {row.line_number}"), is_plain, is_on_one_date
            )


def with_owners(found: RowPeriod, machines: Machines, lines: Sequence[str]) -> RowPeriod | None:
    """Return the period with the lines that it is for. If its machine or its line is unknown, ask and return None."""
    table, row, period = found[:3]
    at, places = table.first("lines"), {line_key(name): line for line, name in enumerate(lines)}
    named = (None if at is None else lines_in_cell(table, row, at)) or table.sheet.layout.lines
    if period.machines.casefold() in words.ALL:
        period = period._replace(machines="")
    if period.machines and machines.find_all(period.machines) is None:
        if named or len(lines) < 2 or line_key(period.machines) not in places:
            _ask_about_owner(table, row, table.having("machine")[0], "machine", period.machines, machines.names)
            return None
        named, period = [period.machines], period._replace(machines="")
    for name in (name for name in named if line_key(name) not in places):
        _ask_about_owner(table, row, at, "line", name, lines)
        return None
    return found._replace(period=period._replace(lines=frozenset(places[line_key(name)] for name in named) or None))


def _ask_about_owner(table: Table, row: int, at: int | None, noun: str, name: str, known: Sequence[str]) -> None:
    sheet, text = table.sheet, f"the plan has an {unknown(noun, name, known)}. What is this for?"
    if at is None:
        sheet.ask(
            text, sheet.answer("for these lines", "lines", list(known)), sheet.answer("for nothing", "role", "ignore")
        )
        return
    cell = table.rows[row][at]
    sheet.ask(
        text,
        table.with_detail(f"for a {noun} such as this", at, "values", cell, value=known[0]),
        table.with_detail("for the whole plant", at, "values", cell, value="all"),
        sheet.answer("for nothing in this plan", ("drop", table.keys[at]), [cell]),
        line=table.line_of(row, at),
    )
