"""The working hours of a shop: the periods of its sheets and of ``--shifts``, put together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.options import Options
from nwfsp.formats.questions import Findings, by_option
from nwfsp.formats.tables.calendar import RowPeriod, has_periods, row_periods, with_owners
from nwfsp.formats.tables.closing import closed_periods
from nwfsp.formats.tables.lines import line_key
from nwfsp.formats.tables.periods import Period, moment_of, within_their_dates
from nwfsp.formats.tables.table import Table
from nwfsp.support.errors import InputError, unknown


class Hours(NamedTuple):
    """The ``periods`` of the machines, and the ``rows`` of all sheets, which may also count people."""

    periods: list[Period]
    rows: list[RowPeriod]


def read_hours(
    tables: Sequence[Table], machines: Machines, lines: Sequence[str], options: Options, findings: Findings
) -> Hours:
    """A sheet of staff, or one that has a row for each person, opens and closes no machine."""
    rows, of_machines = list[RowPeriod](), list[RowPeriod]()
    for table in (table for table in tables if has_periods(table) or table.sheet.layout.role != "staff"):
        found = [owned for row in row_periods(table) if (owned := with_owners(row, machines, lines))]
        rows += found
        if table.sheet.layout.role != "staff":
            at = table.first("person")
            of_machines += [row for row in found if at is None or not table.rows[row.row][at]]
    shifts = [_on_its_line(period, machines, lines) for period in options.shifts]
    owners = {period.machines for period in shifts if not period.lines}
    periods = [row.period for row in of_machines]
    if replaced := [period for period in periods if period.weekly and period.open and period.machines in owners]:
        findings.note("--shifts replaces the calendar's weekly shifts for the same machines")
    periods = [period for period in periods if period not in replaced] + shifts
    _ask_about_dated_rows(of_machines, periods)
    _ask_about_idle_lines(periods, lines, findings)
    return Hours(list(within_their_dates(periods, options.start)), rows)


def _on_its_line(period: Period, machines: Machines, lines: Sequence[str]) -> Period:
    """In ``--shifts``, the name before the colon is that of machines, or of a line."""
    if period.machines.casefold() in words.ALL:
        return period._replace(machines="")
    if not period.machines or machines.find_all(period.machines) is not None:
        return period
    for line in (line for line, name in enumerate(lines) if lines[1:] and line_key(name) == line_key(period.machines)):
        return period._replace(machines="", lines=frozenset({line}))
    raise InputError(f"{period.where}: {unknown('machine', period.machines, machines.names)}")


def _ask_about_dated_rows(rows: list[RowPeriod], periods: list[Period]) -> None:
    """Beside weekly shifts, a row with a date may be a stop or extra work. It is a stop if they are open then."""
    weekly = [period for period in periods if period.weekly and period.open]
    owners, shifts = {(p.machines, p.lines) for p in weekly}, np.array([p[:4] for p in weekly], np.int64)
    for table, row, period, is_plain, is_on_one_date in rows if weekly else ():
        layout = table.sheet.layout
        if period.weekly or not is_plain or layout.dated or layout.role == "stops":
            continue
        length = period.end - period.begin
        closed = np.diff(closed_periods(shifts, period.begin, length)).sum()
        may_be_work = closed == length and length < 86_400 if not is_on_one_date else closed > 0
        if (period.machines, period.lines) in owners if period.open else may_be_work:
            table.sheet.ask(
                f"what is the row for {moment_of(period.begin):%Y-%m-%d %H:%M}, beside the weekly shifts?",
                table.sheet.answer("such rows with a date are extra shifts", "dated", "shifts"),
                table.sheet.answer("they are stops", "dated", "stops"),
                line=table.line_of(row, 0),
            )
            return


def _ask_about_idle_lines(periods: list[Period], lines: Sequence[str], findings: Findings) -> None:
    shifts = [period for period in periods if period.is_shift]
    for line, name in enumerate(lines if shifts else ()):
        if not any(period.lines is None or line in period.lines for period in shifts):
            findings.ask(
                shifts[0].where,
                f"other lines have shifts, but the line {name} has none. When does it work?",
                by_option("day and night", "shifts", [f"{name}: daily 00:00-24:00"]),
                by_option("in hours such as these", "shifts", [f"{name}: Mon-Fri 06:00-14:00"]),
            )
