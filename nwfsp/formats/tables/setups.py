"""From the setup times of one or more sheets to arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from nwfsp.formats.account import use_sheet
from nwfsp.formats.cells import units
from nwfsp.formats.cells.grid import Grid, Void
from nwfsp.formats.cells.names import spellings
from nwfsp.formats.cells.times import Times, looks_like_time
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine
from nwfsp.formats.reading import doubt, ignore, note, some, use
from nwfsp.formats.tables.amounts import round_up
from nwfsp.formats.tables.jobs import JobsTable
from nwfsp.formats.tables.setup_cells import FORBIDDEN, Setup
from nwfsp.formats.tables.setup_entries import (
    SetupSheet,
    find_setups,
    is_list_of_bans,
    list_columns,
)
from nwfsp.formats.tables.setup_matrices import is_matrix_header, is_square
from nwfsp.formats.tables.setup_names import (
    group_headings,
    is_start,
    kind_of,
    known_names,
    labels_by_kind,
    strangers_in,
)
from nwfsp.formats.tables.wildcards import ALL, Wildcards, is_pattern
from nwfsp.model.limits import check_families
from nwfsp.support.errors import InputError, unknown


@dataclass(frozen=True)
class Changeovers:
    """``times[k, a, b]`` by the ``rows`` of names in lower case: the jobs' labels, the start, and all others.

    ``labels`` has each job's, which is a name of this ``kind``, and ``index`` its row. ``forbidden`` is laid out
    like the times, which are 0 there; it is None if every changeover is allowed.
    """

    rows: dict[str, int]
    times: np.ndarray
    labels: list[str]
    index: np.ndarray
    kind: str
    unit: str | None
    forbidden: np.ndarray | None = None

    @property
    def _with_infinity(self) -> np.ndarray:
        return self.times if self.forbidden is None else np.where(self.forbidden, np.inf, self.times)

    @property
    def between(self) -> np.ndarray:
        """Among the jobs' labels. A forbidden changeover is infinite."""
        return self._with_infinity[:, : self.times.shape[2]]

    def forbids(self, machine: int, label: str) -> np.ndarray:
        """``[n]``: the jobs that may not follow this label of a timetable."""
        row = self.row_of(label)
        if self.forbidden is None or row is None:
            return np.zeros(len(self.index), bool)
        return self.forbidden[machine, row, self.index]

    @property
    def initial(self) -> np.ndarray:
        """``[m, n]``."""
        return self._with_infinity[:, self.times.shape[2], self.index]

    def row_of(self, label: str) -> int | None:
        """Return the row of a label that a timetable has, if these setups know it."""
        return next((self.rows[own] for own in spellings(label) if own in self.rows), None)


def read_changeovers(grids: list[Grid], table: JobsTable) -> tuple[Changeovers, ...]:
    """One for each kind of name that the sheets go by."""
    known, by_kind = known_names(table), dict[str, list[SetupSheet]]()
    for grid in grids:
        sheet = find_setups(grid, known, [*table.machines, *table.unused])
        by_kind.setdefault(kind := kind_of(sheet, table), []).append(sheet)
        heading = group_headings(table).get(kind, kind)
        use(heading, "attribute")
        on = some(list(dict.fromkeys(entry.machine or "all machines" for entry in sheet.entries)))
        use_sheet(grid, "setups", sheet.origin, f"a {'matrix' if sheet.is_matrix else 'list'} by {heading}, on {on}")
    parts: list[Changeovers] = []
    for kind, sheets in by_kind.items():
        parts.append(_read(sheets, replace(table, unit=parts[-1].unit) if parts else table, kind))
    return tuple(parts)


def combined(parts: Sequence[Changeovers], table: JobsTable) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The setups between families, the initial ones, and each job's family.

    Where two kinds of names give a time, the longer holds. A job's own setup comes on top, and so does the
    cleanup after the job before it.
    """
    own = np.zeros(table.processing.shape) if table.setups is None else table.setups
    cleanups = np.zeros(own.shape) if table.cleanups is None else table.cleanups
    if len(parts) == 1 and not own.any() and not cleanups.any():
        return parts[0].between, parts[0].initial, parts[0].index
    traits = np.column_stack([own, cleanups, *(part.index for part in parts)])
    _, first, families = np.unique(traits, axis=0, return_index=True, return_inverse=True)
    _check_families(len(first), table, "the setups")
    between, initial = np.zeros((own.shape[1], len(first), len(first))), np.zeros(own.shape[::-1])
    for part in parts:
        np.maximum(between, part.between[:, part.index[first, None], part.index[first]], out=between)
        np.maximum(initial, part.initial, out=initial)
    between += own[first].T[:, None] + cleanups[first].T[:, :, None]
    return between, initial + own.T, families.ravel()


def _check_families(count: int, table: JobsTable, where: str) -> None:
    try:
        check_families(count, len(table.jobs), len(table.machines))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _read(sheets: list[SetupSheet], table: JobsTable, kind: str) -> Changeovers:
    """A time with no machine holds on every machine that has none of its own. One from ``start`` is initial."""
    where, m, machines = sheets[0].grid.where, len(table.machines), [*table.machines, *table.unused]
    labels, column_name, kind = labels_by_kind(table)[kind], kind, kind.partition(" ")[0]
    for job, label in zip(table.jobs, labels, strict=True):
        if not label or isinstance(label, Void):
            raise InputError(f"{where}: these setups go by {kind}, and that of the job {job!r} {label or 'is missing'}")
    names = {name: number for number, name in enumerate(dict.fromkeys(label.casefold() for label in labels))}
    _check_families(len(names), table, where)
    known, inexact = known_names(table), False
    strangers = strangers_in(sheets, known, names, table.unordered)
    rows = names | {name: row for row, name in enumerate(strangers, len(names) + 1) if not is_start(name)}
    layer_of, means_start = cache(lambda name: find_machine(name, machines)), cache(is_start)
    given = np.full((m + 1, len(names) + 1 + len(strangers), len(names)), np.nan)  # layer m is for those on no machine
    unit, bare, banned = table.unit, False, np.zeros(given.shape, bool)
    wildcards = Wildcards(rows, names)
    for sheet in sheets:
        grid, times = (
            sheet.grid,
            Times(sheet.grid, (own.cell for own in sheet.entries if own.cell != FORBIDDEN), rounds=True),
        )
        if not sheet.entries and len(table.jobs) > 1 and not is_list_of_bans(grid, known):
            raise grid.fault(grid.rows[-1][0], "no setup times follow the header")
        for line_number, source, target, machine, cell, stated in sheet.entries:
            row, column = rows.get(source.casefold()), names.get(target.casefold())
            row = len(names) if row is None and means_start(source) else row
            if (column is None and target.casefold() in strangers) or (
                row and row > len(names) and not looks_like_time(cell) and cell != FORBIDDEN
            ):
                continue
            for name in (own for own, place in ((source, row), (target, column)) if place is None):
                if not name:
                    raise grid.fault(line_number, f"the row lacks a {kind}; write * if it holds for every one")
                if not is_pattern(name):
                    raise grid.fault(line_number, str(unknown(kind, name, dict.fromkeys(labels))))
            machine = "" if machine.casefold() in ALL and layer_of(machine) is None else machine
            layer = layer_of(machine) if machine else m
            if layer is None:
                raise grid.fault(line_number, str(unknown("machine", machine, table.machines)))
            if machine and layer >= m:
                ignore(f"the setups of {machine}")
                continue
            if cell == FORBIDDEN and (row is None or column is None):
                wildcards.add(layer, (source, row), (target, column), np.inf)
                continue
            if cell == FORBIDDEN:  # this holds whatever time another row gives
                banned[layer, row, column] = True
                continue
            what = f"the setup from {source!r} to {target!r}"
            if not cell:
                fix = "write 0 if that change needs none" if sheet.is_matrix else "give it, or delete the row"
                raise grid.fault(line_number, f"{what} is empty; {fix}")
            time, own = times.measure(cell, line_number, what, None if ":" in cell else stated)
            unit, bare = unit or own, bare or (time > 0 and not own)
            if own and unit and own != unit:
                time = time * units.SECONDS[own] / units.SECONDS[unit]
            if row is None or column is None:
                wildcards.add(layer, (source, row), (target, column), time)
                continue
            if (earlier := given.item(layer, row, column)) == earlier and (earlier != time or sheet.is_matrix):
                raise grid.fault(line_number, f"{what} is given twice")
            given[layer, row, column] = time
        inexact |= times.inexact
        banned |= wildcards.bans(given.shape, sheet.entries, lambda name: layer_of(name) if name else m)
        if sheet.is_matrix and not wildcards.entries:
            _check_complete(grid, sheet.entries, labels, kind)
    if unit and not table.unit and unit != "min":
        doubt(f"{where}: the setups are in {unit}, and the jobs' times are taken to be so too; if not, use --unit")
    if bare and unit in ("h", "d"):
        doubt(f"{where}: setups with no unit are taken to be in {unit}, as the jobs' times are; if not, write theirs")
    given = wildcards.filled(given, where)
    named = np.where(np.isnan(given[:-1]), given[-1], given[:-1])
    banned = banned[:-1] | banned[-1]
    unlisted = (np.isnan(named) & ~banned)[:, : len(names)].all(axis=0) & ~np.eye(len(names), dtype=bool)
    if unlisted.any() and not np.isnan(named).all():
        note(f"{where}: {unlisted.sum()} pairs of {kind.replace('y', 'ie')}s are not listed, and get no setup time")
    named, index = np.nan_to_num(named) * ~banned, np.array([names[label.casefold()] for label in labels])
    named = round_up(named, unit) if inexact else named
    found = Changeovers(rows, named, labels, index, column_name, unit, banned if banned.any() else None)
    if kind == "job":
        note_diagonal(named[:, : len(names)], where)
    return found


def note_diagonal(setup: np.ndarray, where: object) -> None:
    """No job follows itself, but some authors keep the first job's setup there."""
    if np.diagonal(setup, axis1=1, axis2=2).any():
        ignore("the diagonal of the setups")
        doubt(
            f"{where}: the diagonal of the setups is not 0, and is ignored; "
            "if it holds the first job's setups, give them in a row called start"
        )


def holds_setups(grid: Grid, table: JobsTable) -> bool:
    """Whether a sheet is meant as setups, by its title or its content."""
    if grid.role:
        return grid.role == "setups"
    known = known_names(table)
    if words.has(grid.title, words.SETUP - {"cambio", "cambios", "changement", "changements", "preparacion"}):
        return True
    for index, (_, cells) in enumerate(grid.rows[:50]):
        below = (
            row[0].casefold() in known or (row[1:2] and row[1].casefold() in known) for _, row in grid.rows[index + 1 :]
        )
        if (list_columns(cells, known) or is_matrix_header(cells, known) or is_square(grid, index, known)) and any(
            below
        ):
            return True
    return False


def _check_complete(grid: Grid, entries: list[Setup], labels: list[str], kind: str) -> None:
    by_machine: dict[str, list[Setup]] = {}
    for entry in entries:
        by_machine.setdefault(entry.machine, []).append(entry)
    for own in by_machine.values():
        rows, columns = {entry.source.casefold() for entry in own}, {entry.target.casefold() for entry in own}
        for present, noun in ((rows, "row"), (columns, "column")):
            for label in labels:
                if label.casefold() not in present and not all(map(is_start, rows)):
                    raise grid.fault(own[-1].line, f"the matrix has no {noun} for the {kind} {label!r}")
