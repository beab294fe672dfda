"""The people that operations need, and how many are there at each time."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.week import WEEK
from nwfsp.formats.questions import Answer, Findings
from nwfsp.formats.roles import STAFF
from nwfsp.formats.tables.calendar import RowPeriod, has_periods
from nwfsp.formats.tables.operations import Operations
from nwfsp.formats.tables.periods import ALWAYS, Period, within_their_dates
from nwfsp.formats.tables.table import Table
from nwfsp.model import hours

_ALL_THE_TIME = Period(-ALWAYS, ALWAYS, False, True, "", "")


class People(NamedTuple):
    """So many work in a period, or if that is a stop, are absent. It may be one ``person`` who is known by name."""

    period: Period
    number: int
    person: str = ""


class Staff(NamedTuple):
    """The people who have one skill."""

    people: list[People]

    @property
    def end(self) -> int | None:
        """When their shifts end, if all are dated."""
        shifts = [people.period for people in self.people if people.period.open]
        is_dated = shifts and not any(period.weekly or period.end == ALWAYS for period in shifts)
        return max(period.end for period in shifts) if is_dated else None

    def head_counts(self, origin: int, until: int) -> np.ndarray:
        """Return rows of from, to and how many are there, in seconds from ``origin``. Dated shifts repeat."""
        changes, end = Counter[int](), self.end
        shifts: dict[str, list[np.ndarray]] = {people.person: [] for people in self.people if people.period.open}
        absences: dict[str, list[np.ndarray]] = {}

        def add(spans: np.ndarray, number: int) -> None:
            for begin, stop in spans.tolist():
                changes.update({begin: number, stop: -number} if begin < stop else {})

        for period, number, person in self.people:
            is_last_week = end is not None and period.open and period.end > end - WEEK
            first = (origin - period.end) // WEEK if period.weekly else 0
            weeks = (
                np.arange(first, (origin + until - period.begin) // WEEK + 1) if period.weekly or is_last_week else [0]
            )
            spans = (np.array(period[:2]) - origin + WEEK * np.reshape(weeks, (-1, 1))).clip(0, until)
            if person and person in shifts:
                (shifts if period.open else absences).setdefault(person, []).append(spans)
            else:
                add(spans, number if period.open else -number)
        for person, spans_of_person in ((person, spans) for person, spans in shifts.items() if person):
            away = hours.complement(np.vstack(spans_of_person), until)
            add(hours.complement(np.vstack([away, *absences.get(person, ())]), until), 1)
        times = sorted(time for time, change in changes.items() if change)
        counts = accumulate(changes[time] for time in times)
        return np.array([row for row in zip(times, times[1:], counts, strict=False) if row[2] > 0], np.int64).reshape(
            -1, 3
        )


def _whole_number(table: Table, row: int, at: int) -> int:
    cell = table.column(at)[row].removesuffix(".0")
    if cell.casefold() in words.SKIP:
        return 0
    if not (cell.isascii() and cell.isdecimal() and len(cell) < 7):
        raise table.fault(
            row, at, f"the cell under {table.header[at]!r} must be a whole number of people, not {cell[:40]!r}"
        )
    return int(cell)


def read_needs(operations: Operations) -> dict[str, np.ndarray]:
    """Return for each skill how many people each entry needs."""
    needs: dict[str, np.ndarray] = {}
    for name in dict.fromkeys(cells.table.roles[cells.at].resource for cells in operations.cells("crew")):
        numbers = needs.setdefault((name or STAFF).casefold(), np.zeros(len(operations), np.int64))
        for cells in operations.first_filled("crew", name):
            numbers[cells.entries] = [_whole_number(cells.table, row, cells.at) for row in cells.rows.tolist()]
    return needs


def read_staff(
    tables: Sequence[Table], rows: Sequence[RowPeriod], constant: Mapping[str, int], start: datetime | None
) -> dict[str, Staff]:
    """Return the staff of each skill. A plant file may give a ``constant`` number in place of the sheets' shifts."""
    entries = [(row.table, row.row, period) for row in rows for period in within_their_dates([row.period], start)]
    entries += [
        (table, row, _ALL_THE_TIME) for table in tables if not has_periods(table) for row in range(len(table.rows))
    ]
    staff, stated = dict[str, Staff](), {name.casefold(): number for name, number in constant.items()}
    for table, row, period in entries:
        skills = table.first("resource")
        for at in table.having("count") or table.having("person"):
            skill = (table.roles[at].resource or (skills is not None and table.column(skills)[row]) or STAFF).casefold()
            if table.roles[at].is_one_of("person"):
                people = People(period, 1, person) if (person := table.column(at)[row].casefold()) else None
            elif period.open and not table.column(at)[row] and len(table.having("count")) == 1:
                raise table.fault(row, at, f"the cell under {table.header[at]!r} is empty; write how many work then")
            else:
                people = People(period, _whole_number(table, row, at))
            if people and not (period.open and skill in stated):
                staff.setdefault(skill, Staff([])).people.append(people)
    for name, number in stated.items():
        staff.setdefault(name, Staff([])).people.append(People(_ALL_THE_TIME, number))
    return staff


def ask_about_staff(
    needs: Mapping[str, np.ndarray], staff: Mapping[str, Staff], operations: Operations, tables: Sequence[Table]
) -> None:
    """A plan can use people only if it knows both how many each operation needs, and how many there are."""
    sheet = operations.orders.table.sheet
    findings: Findings = sheet.findings
    there = {name for name, pool in staff.items() if any(people.period.open for people in pool.people)}
    for name in (name for name, numbers in needs.items() if numbers.any() and name not in there):
        table, at, *_ = next(
            c for c in operations.cells("crew") if (c.table.roles[c.at].resource or STAFF).casefold() == name
        )
        answer = Answer("a number such as this, at all times", ("staff", name), 2)
        text = f"the {table.called(at)} asks for {name}, but no sheet counts them. How many are there?"
        table.sheet.ask(text, answer, table.as_ignored(at))
    for table in tables if there and not needs else ():
        for at in table.having("count", "person")[:1]:
            findings.ask(
                table.grid.where,
                f"the {table.called(at)} gives staff, but no column says how many an operation needs. How many?",
                sheet.answer("each operation needs the same number, such as this", ("defaults", "crew"), 1),
                table.as_ignored(at),
            )
