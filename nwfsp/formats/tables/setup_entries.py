"""The times in a sheet of setups, which is a list or a matrix."""

from collections.abc import Iterator
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import named_unit, unit_of
from nwfsp.formats.layouts import SHARE
from nwfsp.formats.options import FORBIDDEN
from nwfsp.formats.tables.headings import keys_of
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.formats.tables.table import Table, read_table, replaced

_NEVER = words.BANS | words.set_of("x no never inf infinity \u221e nein non") | {"not allowed", "not permitted"}
_NO_ENTRY = ("", "-", "\u2013", "\u2014", "x", "X", "*")


class Setup(NamedTuple):
    """One time as it is written, or `FORBIDDEN`. With no ``machine``, it holds on all. It may have a ``kind``."""

    line: int
    source: str
    target: str
    machine: str
    cell: str
    unit: str | None
    kind: str = ""


def is_matrix(sheet: Sheet) -> bool:
    """Return whether the headings are what comes next, so that no column has that role."""
    return not any(role.is_one_of("to") for role in sheet.layout.columns.values())


def setup_entries(sheet: Sheet, jobs: list[str]) -> list[Setup]:
    """Return all entries. A matrix without a header has the ``jobs`` in their order."""
    return list(_of_matrix(sheet, jobs) if is_matrix(sheet) else _of_list(read_table(sheet)))


def _entry(cell: str, source: str, target: str) -> str:
    """An x between a name and itself only marks the diagonal."""
    if cell.isdecimal():
        return cell
    if cell in ("x", "X") and source.casefold() == target.casefold():
        return "0"
    return FORBIDDEN if cell.casefold() in _NEVER else cell


def _unit_of_sheet(sheet: Sheet) -> str | None:
    return named_unit(sheet.layout.unit) if sheet.layout.unit not in ("", SHARE) else None


def _of_matrix(sheet: Sheet, jobs: list[str]) -> Iterator[Setup]:
    grid, layout, body = sheet.grid, sheet.layout, sheet.body
    if sheet.header:
        header = sheet.header[-1][1]
    elif len(body) == len(jobs):
        header, body = ["", *jobs], [(line, [job, *cells]) for job, (line, cells) in zip(jobs, body, strict=True)]
    else:
        raise grid.fault(grid.rows[0][0], f"a matrix without a header needs a row for each of the {len(jobs)} jobs")
    roles = {key.casefold(): role.names[0] for key, role in layout.columns.items()}
    columns = {at: roles.get(key.casefold()) for at, key in enumerate(keys_of(header))}
    beside = next((at for at, role in columns.items() if role == "machine"), None)
    label = next((at for at, role in columns.items() if role == "from"), int(beside == 0))
    targets = {at: header[at] for at, role in columns.items() if role is None and at > label}
    machines, unit = layout.machines or [""], _unit_of_sheet(sheet)
    for line, written in body:
        if any(map(looks_like_time, written[len(header) :])):
            raise grid.fault(line, f"the row has {len(written)} cells, but the header has {len(header)}")
        written = written + [""] * (len(header) - len(written))
        cells, name = replaced(written, layout.values), written[label]
        machines = [written[beside]] if beside is not None and written[beside] else machines
        for at, target in targets.items():
            cell = "0" if cells[at] in _NO_ENTRY and target.casefold() == name.casefold() else cells[at]
            pair = (target, name) if layout.rows == "to" else (name, target)
            kind = "" if cells[at] is written[at] else written[at]
            for machine in machines if cell else ():
                yield Setup(line, *pair, machine, _entry(cell, *pair), unit, kind)


def _of_list(table: Table) -> Iterator[Setup]:
    sheet, times = table.sheet, table.having("time")
    general = [at for at in times if not table.roles[at].machine]
    for role, columns in [("time", general), *((role, table.having(role)) for role in ("from", "to", "machine"))]:
        if columns[1:]:
            raise table.fault(None, 0, f"the plant file gives two columns the role {role}")
    if not table.having("from"):
        raise table.fault(None, 0, "a list of setups needs columns with the roles from and to")
    if not table.rows and not table.having("allowed", "forbidden") and len(sheet.body) == 0:
        raise table.fault(None, 0, "no setup times follow the header")
    sources, targets = (table.column(table.having(role)[0]) for role in ("from", "to"))
    cells = {at: replaced(table.column(at), sheet.layout.values) for at in times}
    units = {at: table.units[at] or unit_of(table.header[at]) or _unit_of_sheet(sheet) for at in times}
    kinds, named = table.first("kind"), _machines_of_rows(table)
    for row, (pair, is_banned) in enumerate(zip(zip(sources, targets, strict=True), _bans(table), strict=True)):
        line, machines = table.line_of(row, 0), [named[row]] if named[row] else sheet.layout.machines or [""]
        if is_banned:
            yield from (Setup(line, *pair, machine, FORBIDDEN, None) for machine in machines)
            continue
        for at in times:
            written = table.rows[row][at]
            kind = table.rows[row][kinds] if kinds is not None else "" if cells[at][row] is written else written
            for machine in [table.roles[at].machine] if table.roles[at].machine else machines:
                yield Setup(line, *pair, machine, _entry(cells[at][row], *pair), units[at], kind)


def _bans(table: Table) -> list[bool]:
    """Return which rows forbid their changeover. In a list without times and without such a column, all do."""
    if (at := table.first("allowed", "forbidden")) is None:
        return [not table.having("time")] * len(table.rows)
    cells, heading = [cell.casefold() for cell in table.column(at)], table.header[at]
    is_inverse, has_yes = table.roles[at].is_one_of("forbidden"), not words.YES.isdisjoint(cells)
    bans = []
    for row, cell in enumerate(cells):
        if cell in words.BANS | words.PERMITS | {"not allowed"}:
            bans.append(cell not in words.PERMITS)
            continue
        if cell == "x" and not is_inverse:
            raise table.fault(row, at, f"an x under {heading!r} could mean yes or no; write one of those")
        if cell not in words.YES | words.NO:
            raise table.fault(row, at, f"under {heading!r}, write yes or no, not {table.rows[row][at]!r}")
        if not cell and not is_inverse and has_yes:
            raise table.fault(row, at, f"the cell under {heading!r} is empty; write yes or no")
        bans.append(cell in words.YES if is_inverse else cell in words.NO - {""})
    return bans


def _machines_of_rows(table: Table) -> list[str]:
    """An empty cell means all machines, unless the names head blocks, as merged cells do that were saved as CSV."""
    sheet, at = table.sheet, table.first("machine")
    cells = [""] * len(table.rows) if at is None else list(table.column(at))
    named, meaning = list(filter(None, cells)), sheet.layout.empty_machine
    if meaning is None and named and cells[0] and len(set(named)) == len(named) and len(cells) >= 2 * len(named):
        ends = [table.column(column) for column in table.having("from", "to")]
        pairs = [pair for *pair, cell in zip(*ends, cells, strict=True) if not cell]
        meaning = "above"
        if len(set(map(tuple, pairs))) == len(pairs):
            sheet.ask(
                f"only some rows name a machine, such as {named[0]!r}. Which machine are the others for?",
                sheet.answer("for the last one named above them", "empty_machine", "above"),
                sheet.answer("for all machines", "empty_machine", "all"),
            )
    for row in range(1, len(cells)) if meaning == "above" else ():
        cells[row] = cells[row] or cells[row - 1]
    return cells
