"""All operations as arrays, with an entry for each machine that can do one; and the cells that say more of each."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.options import Options
from nwfsp.formats.questions import by_option
from nwfsp.formats.tables.centres import Centres, Unit
from nwfsp.formats.tables.lines import Lines, Listed, all_lines, line_key, listed_lines
from nwfsp.formats.tables.orders import Orders, Part
from nwfsp.formats.tables.routes import Routes
from nwfsp.formats.tables.table import Table
from nwfsp.model.limits import check_choices, check_size
from nwfsp.support.errors import InputError, unknown

ANY_LINE = -1


class Cells(NamedTuple):
    """The ``rows`` of a column that hold for some ``entries`` of the operations."""

    table: Table
    at: int
    entries: np.ndarray
    rows: np.ndarray

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Yield each entry with its row."""
        return zip(self.entries.tolist(), self.rows.tolist(), strict=True)


@dataclass(frozen=True)
class Operations:
    """``entries`` has rows of job, step, machine, line, and the row and the column of the time in the ``timed`` part.

    A job has all its steps once for each line that has its own times, and perhaps once for `ANY_LINE`. Unless it
    ``is_flow``, the jobs take the machines in different orders.
    """

    orders: Orders
    timed: Part
    centres: Table | None
    units: list[Unit]
    machines: Machines
    lines: Lines
    entries: np.ndarray
    is_flow: bool

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def job(self) -> np.ndarray:
        """The job of each entry."""
        return self.entries[:, 0]

    @property
    def step(self) -> np.ndarray:
        """The place of each entry in its route."""
        return self.entries[:, 1]

    @property
    def machine(self) -> np.ndarray:
        """The machine of each entry."""
        return self.entries[:, 2]

    @property
    def line(self) -> np.ndarray:
        """The line of each entry."""
        return self.entries[:, 3]

    def only(self, is_kept: np.ndarray) -> "Operations":
        """Return some of the entries."""
        return replace(self, entries=self.entries[is_kept])

    def called(self, entry: int) -> str:
        """Return the job and the machine of an entry, for a message."""
        return f"{self.orders.jobs[self.job[entry]]!r} on {self.machines.names[self.machine[entry]]!r}"

    @cached_property
    def sources(self) -> list[tuple[Table, np.ndarray]]:
        """The tables, each with the row that holds for each entry or -1. An order overrules its product."""
        rows = self.entries[:, 4]
        found = [(part.table, rows) if part is self.timed else (part.by_job, self.job) for part in self.orders.parts]
        if self.centres:
            found.append((self.centres, np.array([unit.row for unit in self.units])[self.machine]))
        return found

    def times(self) -> Iterator[Cells]:
        """Yield the cells of the processing times."""
        rows, columns = self.entries[:, 4], self.entries[:, 5]
        for at in np.unique(columns).tolist():
            yield Cells(self.timed.table, at, entries := np.flatnonzero(columns == at), rows[entries])

    def cells(self, role: str) -> Iterator[Cells]:
        """Yield each column of a role. In one table, a column for one machine comes before one for all."""
        for table, rows in self.sources:
            columns = sorted(table.having(role), key=lambda at: not table.roles[at].machine)
            found = [
                Cells(table, at, e := np.flatnonzero(self.applies(table, at) & (rows >= 0)), rows[e]) for at in columns
            ]
            seen: dict[tuple[object, ...], int] = {}
            for cells in (cells for cells in found if len(cells.entries)):
                detail = table.roles[cells.at]
                key = bool(detail.machine), detail.resource, cells.entries.tobytes()
                if (twin := seen.setdefault(key, cells.at)) != cells.at and role not in ("efficiency", "factor"):
                    cause = f"the {table.called(twin)} and the {table.called(cells.at)} both give the {role}"
                    raise table.fault(None, twin, f"{cause} for the same machine; keep one")
                yield cells

    def applies(self, table: Table, at: int) -> np.ndarray:
        """Return for which entries a column holds, by the machine, the line and the step of its role."""
        role, applies = table.roles[at], np.ones(len(self), bool)
        if role.machine:
            if (machines := self.machines.find(role.machine)) is None:
                raise table.fault(
                    None, at, f"in {table.called(at)}: {unknown('machine', role.machine, self.machines.names)}"
                )
            applies &= np.isin(self.machine, machines)
        if role.line:
            lines = [line for line, name in enumerate(self.lines.names) if line_key(name) == line_key(role.line)]
            applies &= np.isin(self.line, lines)
        if role.step:
            columns = [column for column, other in enumerate(self.timed.table.roles) if other.step == role.step]
            applies &= np.isin(self.entries[:, 5], columns)
        return applies

    def first_filled(self, role: str, resource: str = "") -> Iterator[Cells]:
        """Yield the columns of a role, each with only the entries for which it is the first that has a value."""
        is_open = np.ones(len(self), bool)
        for table, at, entries, rows in self.cells(role):
            if table.roles[at].resource == resource:
                is_filled = np.array([cell.casefold() not in words.SKIP for cell in table.column(at)])[rows]
                is_filled &= is_open[entries]
                is_open[entries[is_filled]] = False
                yield Cells(table, at, entries[is_filled], rows[is_filled])


def read_operations(orders: Orders, centres: Centres, options: Options) -> Operations:
    """Return the operations of the jobs. Their times stand in one sheet, which may be that of the machines."""
    timed = _timed_part(orders, centres)
    routes = Routes(timed, orders.jobs, centres, options)
    centres.ask_about_strangers([*routes.machines, *(name for name in routes.unused if centres.rows_of(name))])
    by_name = {name: centres.units_of(name) for name in routes.machines}
    units = list({unit.name.casefold(): unit for found in by_name.values() for unit in found}.values())
    places, groups = {unit.name.casefold(): at for at, unit in enumerate(units)}, dict[str, list[int]]()
    for at, unit in enumerate(units):
        for alias in (alias for alias in unit.aliases if alias != unit.name):
            groups.setdefault(alias, []).append(at)
    unused = (*routes.unused, *centres.names, *filter(None, centres.groups))
    known = {name.casefold() for name in (*places, *groups)}
    unused = tuple({name.casefold(): name for name in unused if name.casefold() not in known}.values())
    machines = Machines([unit.name for unit in units], groups, unused)
    try:
        check_size(len(orders.jobs), len(units))
        lines = _lines(orders, timed, routes, units, options)
    except InputError as error:
        raise InputError(str(error) if ", line " in str(error) else f"{orders.table.grid.where}: {error}") from None
    numbers = {line_key(name): line for line, name in enumerate(lines.names)} | {"": ANY_LINE}

    @cache
    def entries_of(job: int) -> np.ndarray:
        """Jobs that have the same rows have the same entries, so those are made once."""
        rows = [
            (0, step, places[unit.name.casefold()], numbers[line and line_key(line)], choice.row, choice.column)
            for line, route in routes.of_job[job].items()
            for step, choices in enumerate(route)
            for choice in choices
            for unit in by_name[choice.machine]
            if unit.row == choice.row or timed.table is not centres.table
        ]
        return np.array(rows, np.int64)

    alike: dict[int, int] = {}
    blocks = [entries_of(alike.setdefault(id(by_line), job)) for job, by_line in enumerate(routes.of_job)]
    check_choices(sum(map(len, blocks)))
    entries = np.concatenate(blocks)
    entries[:, 0] = np.repeat(np.arange(len(blocks)), list(map(len, blocks)))
    if routes.is_one_row:
        entries[:, 4] = np.ravel(timed.rows)[entries[:, 0]]
    return Operations(orders, timed, centres.table, units, machines, lines, entries, routes.is_flow)


def _timed_part(orders: Orders, centres: Centres) -> Part:
    parts = [part for part in orders.parts if part.table.having("time")]
    if centres.table and centres.table.having("time"):
        parts.append(Part(centres.table, [list(range(len(centres.names)))] * len(orders.jobs)))
    if parts[1:]:
        both = " and ".join(part.table.grid.called for part in parts[:2])
        raise InputError(f"{orders.table.grid.where}: both {both} have columns with the role time; keep those of one")
    if not parts:
        raise orders.table.fault(None, 0, "no column has the role time; give it to those that hold processing times")
    return parts[0]


def _lines(orders: Orders, timed: Part, routes: Routes, units: list[Unit], options: Options) -> Lines:
    parts = [part for part in orders.parts if part.table.having("lines", "on_line") and not part.is_by_line]
    sources: list[Listed] = [listed_lines(part.by_job) for part in parts]
    named = list(dict.fromkeys(line for by_line in routes.of_job for line in by_line if line))
    if named:
        sources.append([None if "" in by_line else list(by_line) for by_line in routes.of_job])
    if len(named) == 1 and not options.lines and any("" in by_line and len(by_line) > 1 for by_line in routes.of_job):
        timed.table.sheet.ask(
            f"only the line {named[0]} is named, and rows without one hold for the others. How many are there?",
            by_option("a number such as this", "lines", 2),
        )
    return all_lines(sources, len(orders.jobs), options.lines, [*named, *(unit.line for unit in units if unit.line)])
