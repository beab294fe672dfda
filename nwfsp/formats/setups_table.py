"""Setup times in a table: rows of from, to, time and perhaps machine, or from/to matrices."""

import re
from collections.abc import Iterator

import numpy as np

from nwfsp.errors import InputError, unknown
from nwfsp.formats.grid import Grid, Row
from nwfsp.formats.jobs_table import JobsTable
from nwfsp.formats.text import note
from nwfsp.formats.times import Times, looks_numeric
from nwfsp.limits import check_size

# (line, from, to, machine or "", time)
Entry = tuple[int, str, str, str, str]

_COLUMNS = {
    "from": re.compile(r"from(?:[ _](?:job|product|family))?"),
    "to": re.compile(r"to(?:[ _](?:job|product|family))?"),
    "time": re.compile(r"(?:time|duration|minutes|(?:setup|changeover)(?:[ _]?time)?)(?: ?[(\[].*)?"),
    "machine": re.compile(r"machine"),
}
_NO_ENTRY = ("", "-", "\u2013", "\u2014", "x", "X")


def read_setups(grids: list[Grid], table: JobsTable) -> np.ndarray:
    """``[m, n, n]``. A time with no machine holds on every machine that has none of its own."""
    try:
        check_size(len(table.jobs), len(table.machines), setups=True)
    except InputError as error:
        raise InputError(f"{grids[0].where}: {error}") from None
    machines = {name.casefold(): index for index, name in enumerate(table.machines)}
    sheets = [(grid, *_entries(grid, table)) for grid in grids]
    labels, names, kind = _labels(sheets, table)

    # Layer m is for entries with no machine.
    given = np.full((len(machines) + 1, len(names), len(names)), np.nan)
    for grid, entries, is_matrix in sheets:
        times = Times(grid, (entry[4] for entry in entries))
        for line, source, target, machine, cell in entries:
            for what, name, known in (
                (kind, source, names),
                (kind, target, names),
                ("machine", machine, machines),
            ):
                if name.casefold() not in known and (name or known is names):
                    choices = table.machines if known is machines else labels
                    raise grid.fault(line, str(unknown(what, name, choices)))
            place = machines.get(machine.casefold(), -1), names[source.casefold()], names[target.casefold()]
            time = times.read(cell, line, f"the setup from {source!r} to {target!r}")
            if not np.isnan(given[place]) and (given[place] != time or is_matrix):
                raise grid.fault(line, f"the setup from {source!r} to {target!r} is given twice")
            given[place] = time
        if is_matrix:
            _check_complete(grid, entries, labels, kind)

    index = np.array([names[label.casefold()] for label in labels])
    named = np.where(np.isnan(given[:-1]), given[-1], given[:-1])
    unlisted = np.isnan(named).all(axis=0) & ~np.eye(len(names), dtype=bool)
    if unlisted.any():
        note(f"{grids[0].where}: {unlisted.sum()} pairs of {kind}s are not listed, and get no setup time")
    return np.nan_to_num(named)[:, index[:, None], index]


def holds_setups(grid: Grid, table: JobsTable) -> bool:
    """Whether a sheet is meant as setups, by its title or its content."""
    if re.search(r"set.?up|change.?over", grid.title, re.I):
        return True
    known = _known_names(table)
    return any(_list_columns(cells) or _is_matrix_header(cells, known) for _, cells in grid.rows[:50])


def _known_names(table: JobsTable) -> set[str]:
    return {name.casefold() for name in (*table.jobs, *(table.products or ()))}


def _labels(sheets: list[tuple[Grid, list[Entry], bool]], table: JobsTable) -> tuple[list[str], dict[str, int], str]:
    """Each job's label in the setups, the number of each label, and whether labels are jobs or products."""
    used = {name.casefold() for _, entries, _ in sheets for entry in entries for name in entry[1:3]}
    labels, kind = table.jobs, "job"
    if table.products:
        jobs, products = ([name.casefold() for name in names] for names in (table.jobs, table.products))
        if used <= set(jobs) & set(products) and any(
            job != product for job, product in zip(jobs, products, strict=True) if {job, product} & used
        ):
            grid, entries, _ = sheets[0]
            raise grid.fault(entries[0][0], "these names are both jobs and products; rename the one or the other")
        if len(used & set(products)) > len(used & set(jobs)):
            labels, kind = table.products, "product"
    distinct = dict.fromkeys(label.casefold() for label in labels)
    return labels, {name: number for number, name in enumerate(distinct)}, kind


def _entries(grid: Grid, table: JobsTable) -> tuple[list[Entry], bool]:
    """The times of a sheet, and whether they came as matrices."""
    known, machines = _known_names(table), {name.casefold() for name in table.machines}
    machine = grid.title if grid.title.casefold() in machines else ""
    for index, (line, cells) in enumerate(grid.rows):
        if columns := _list_columns(cells):
            entries, is_matrix = list(_list_entries(grid, index, columns, machine)), False
        elif _is_matrix_header(cells, known):
            entries, is_matrix = list(_matrix_entries(grid, index, machines, machine)), True
        elif len(cells) > 2 and looks_numeric(cells[-1]):
            break
        else:
            continue
        if not entries and len(table.jobs) > 1:
            raise grid.fault(line, "no setup times follow the header")
        return entries, is_matrix
    cause = "expected the header from, to, time (and perhaps machine), or a matrix headed by job or product names"
    raise grid.fault(grid.rows[0][0] if grid.rows else 1, cause)


def _list_columns(cells: list[str]) -> dict[str, int] | None:
    found = {
        k: i for i, cell in enumerate(cells[:9]) for k, form in _COLUMNS.items() if form.fullmatch(cell.casefold())
    }
    return found if {"from", "to"} <= found.keys() else None


def _list_entries(grid: Grid, start: int, columns: dict[str, int], machine: str) -> Iterator[Entry]:
    header_line, header = grid.rows[start]
    for column, heading in enumerate(header):
        if column not in columns.values() and (heading or column > min(columns.values())):
            if not re.fullmatch(r"notes?|comments?|remarks?", heading, re.I):
                raise grid.fault(header_line, str(unknown("column", heading, _COLUMNS)))
            note(f"{grid.where}: the column {heading!r} is ignored")
    if "time" not in columns:
        raise grid.fault(header_line, "the header has no column 'time'")
    for line, cells in grid.rows[start + 1 :]:
        if len(cells) > len(header):
            raise grid.fault(line, f"the row has {len(cells)} cells, but the header has {len(header)}")
        cells = cells + [""] * (len(header) - len(cells))
        own = cells[columns["machine"]] if "machine" in columns else ""
        yield line, cells[columns["from"]], cells[columns["to"]], own or machine, cells[columns["time"]]


def _is_matrix_header(cells: list[str], known: set[str]) -> bool:
    return sum(cell.casefold() in known for cell in cells[1:]) * 2 >= len(cells) - 1 > 0


def _matrix_entries(grid: Grid, start: int, machines: set[str], machine: str) -> Iterator[Entry]:
    """One matrix, or one for each machine with the machine's name above it or in its corner."""
    header: list[str] = []
    above: Row = grid.rows[start - 1] if start else (0, [])
    for line, cells in grid.rows[start:]:
        if not header or (cells[1:] == header[1:] and not any(cells[0] == name for name in header[1:])):
            header = cells
            if re.fullmatch(r"to\W+from", cells[0], re.I):
                note(f"{grid.where}: rows are read as 'from' and columns as 'to', whatever the corner says")
            titles = [cells[0], *(above[1] if len(above[1]) == 1 else ())]
            machine = next((title for title in titles if title.casefold() in machines), machine)
        elif len(cells) > 1 or cells[0].casefold() not in machines:
            if len(cells) > len(header):
                raise grid.fault(line, f"the row has {len(cells)} cells, but the header has {len(header)}")
            for column, target in enumerate(header[1:], 1):
                cell = cells[column] if column < len(cells) else ""
                on_diagonal = target.casefold() == cells[0].casefold()
                yield line, cells[0], target, machine, "0" if on_diagonal and cell in _NO_ENTRY else cell
        above = line, cells


def _check_complete(grid: Grid, entries: list[Entry], labels: list[str], kind: str) -> None:
    for machine in dict.fromkeys(entry[3] for entry in entries):
        own = [entry for entry in entries if entry[3] == machine]
        rows, columns = {entry[1].casefold() for entry in own}, {entry[2].casefold() for entry in own}
        for present, noun in ((rows, "row"), (columns, "column")):
            for label in labels:
                if label.casefold() not in present:
                    raise grid.fault(own[-1][0], f"the matrix has no {noun} for the {kind} {label!r}")
