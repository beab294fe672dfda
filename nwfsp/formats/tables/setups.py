"""From the setup times of one or more sheets to arrays."""

from functools import cache
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.times import Times
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine
from nwfsp.formats.reading import doubt, ignore, note
from nwfsp.formats.tables.jobs import JobsTable
from nwfsp.formats.tables.setup_entries import Setup, SetupSheet, find_setups, is_matrix_header, list_columns
from nwfsp.model.limits import check_size
from nwfsp.support.errors import InputError, unknown

Entry = tuple[int, str, str, str, str]  # the first five fields of a Setup, as release 0.1 had it


class Setups(NamedTuple):
    """``between`` is [m, n, n] and ``initial`` [m, n]. ``unit`` is that of the jobs' table, if it has one."""

    between: np.ndarray
    initial: np.ndarray
    unit: str | None


def read_setups(grids: list[Grid], table: JobsTable) -> np.ndarray:
    """``[m, n, n]``, the setups between jobs."""
    return read_all_setups(grids, table).between


def read_all_setups(grids: list[Grid], table: JobsTable) -> Setups:
    """A time with no machine holds on every machine that has none of its own. One from ``start`` is initial."""
    where, m = grids[0].where, len(table.machines)
    try:
        check_size(len(table.jobs), m, setups=True)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    known, machines = _known_names(table), [*table.machines, *table.unused]
    sheets = [_without_strangers(find_setups(grid, known, machines), known) for grid in grids]
    labels, names, kind = _labels(sheets, table)
    layer_of = cache(lambda name: find_machine(name, machines))

    # Layer m is for entries with no machine, and the last row for those from the start.
    given = np.full((m + 1, len(names) + 1, len(names)), np.nan)
    unit, bare = table.unit, False
    for sheet in sheets:
        grid, times = sheet.grid, Times(sheet.grid, (entry.cell for entry in sheet.entries))
        if not sheet.entries and len(table.jobs) > 1:
            raise grid.fault(grid.rows[-1][0], "no setup times follow the header")
        for line, source, target, machine, cell, stated in sheet.entries:
            row, column = names.get(source.casefold()), names.get(target.casefold())
            row = len(names) if row is None and _is_start(source) else row
            if row is None or column is None:
                raise grid.fault(line, str(unknown(kind, source if row is None else target, labels)))
            layer = layer_of(machine) if machine else m
            if layer is None:
                raise grid.fault(line, str(unknown("machine", machine, table.machines)))
            if machine and layer >= m:
                ignore(f"the setups of {machine}")
                continue
            what = f"the setup from {source!r} to {target!r}"
            time, own = times.measure(cell, line, what, None if ":" in cell else stated)
            unit, bare = unit or own, bare or (time > 0 and not own)
            if own and unit and own != unit:
                time = time * units.SECONDS[own] / units.SECONDS[unit]
            if not np.isnan(given[layer, row, column]) and (given[layer, row, column] != time or sheet.is_matrix):
                raise grid.fault(line, f"{what} is given twice")
            given[layer, row, column] = time
        if sheet.is_matrix:
            _check_complete(grid, sheet.entries, labels, kind)

    if unit and not table.unit and unit != "min":
        doubt(f"{where}: the setups are in {unit}, and the jobs' times are taken to be so too; if not, use --unit")
    if bare and unit in ("h", "d"):
        doubt(f"{where}: setups with no unit are taken to be in {unit}, as the jobs' times are; if not, write theirs")
    named = np.where(np.isnan(given[:-1]), given[-1], given[:-1])
    unlisted = np.isnan(named[:, :-1]).all(axis=0) & ~np.eye(len(names), dtype=bool)
    if unlisted.any():
        note(f"{where}: {unlisted.sum()} pairs of {kind}s are not listed, and get no setup time")
    named, index = np.nan_to_num(named), np.array([names[label.casefold()] for label in labels])
    if kind == "job":
        note_diagonal(named[:, :-1], where)
    return Setups(named[:, index[:, None], index], named[:, -1, index], unit)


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
    known = _known_names(table)
    if words.has(grid.title, words.SETUP - {"cambio", "cambios", "changement", "changements", "preparacion"}):
        return True
    for index, (_, cells) in enumerate(grid.rows[:50]):
        below = (
            row[0].casefold() in known or (row[1:2] and row[1].casefold() in known) for _, row in grid.rows[index + 1 :]
        )
        if (list_columns(cells, known) or is_matrix_header(cells, known)) and any(below):
            return True
    return False


def _known_names(table: JobsTable) -> set[str]:
    return {name.casefold() for name in (*table.jobs, *(table.products or ()))}


def _is_start(name: str) -> bool:
    return words.says(name, words.START, words.SETUP)


def _without_strangers(sheet: SetupSheet, known: set[str]) -> SetupSheet:
    """A plant's matrix may have products that are not ordered now. Those have both a row and a column."""
    if not sheet.is_matrix:
        return sheet
    rows = {entry.source.casefold() for entry in sheet.entries}
    columns = {entry.target.casefold(): entry.target for entry in sheet.entries}
    strangers = (rows & columns.keys()) - known
    if not strangers:
        return sheet
    unused = sorted(name for name in strangers if not _is_start(name))
    if unused:
        ignore(f"the setups of {', '.join(columns[name] for name in unused[:5])}{', ...' * (len(unused) > 5)}")
    gone = set(unused)
    kept = [e for e in sheet.entries if e.source.casefold() not in gone and e.target.casefold() not in strangers]
    return SetupSheet(sheet.grid, kept, True)


def _labels(sheets: list[SetupSheet], table: JobsTable) -> tuple[list[str], dict[str, int], str]:
    """Each job's label in the setups, the number of each label, and whether labels are jobs or products."""
    used = {name.casefold() for sheet in sheets for entry in sheet.entries for name in (entry.source, entry.target)}
    labels, kind = table.jobs, "job"
    if table.products:
        jobs, products = ([name.casefold() for name in names] for names in (table.jobs, table.products))
        used &= {*jobs, *products}
        if used <= set(jobs) & set(products) and any(
            job != product for job, product in zip(jobs, products, strict=True) if {job, product} & used
        ):
            grid = sheets[0].grid
            raise grid.fault(grid.rows[0][0], "these names are both jobs and products; rename the one or the other")
        if len(used & set(products)) > len(used & set(jobs)):
            labels, kind = table.products, "product"
    distinct = dict.fromkeys(label.casefold() for label in labels)
    return labels, {name: number for number, name in enumerate(distinct)}, kind


def _check_complete(grid: Grid, entries: list[Setup], labels: list[str], kind: str) -> None:
    by_machine: dict[str, list[Setup]] = {}
    for entry in entries:
        by_machine.setdefault(entry.machine, []).append(entry)
    for own in by_machine.values():
        rows, columns = {entry.source.casefold() for entry in own}, {entry.target.casefold() for entry in own}
        for present, noun in ((rows, "row"), (columns, "column")):
            for label in labels:
                if label.casefold() not in present and not all(map(_is_start, rows)):
                    raise grid.fault(own[-1].line, f"the matrix has no {noun} for the {kind} {label!r}")
