"""Account for every sheet and column of the input. Whatever no reader has used is listed as ignored."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.guesses.overlooked import why_it_matters
from nwfsp.formats.layouts import ASK, IGNORE, ColumnAccount, Heading, Origin, Role, SheetAccount, SheetLayout, Use
from nwfsp.formats.reading import doubt, drop_notes_on, enter, entries, ignore, listed_as_ignored, note
from nwfsp.formats.tables.headings import FILTERS, keys_of


class _Sheet(NamedTuple):
    grid: Grid
    role: str
    origin: Origin | None
    remark: str


class Check(NamedTuple):
    """An entry of the journal: a guess about a column may be wrong, for this ``reason``."""

    heading: str
    reason: str


def use_sheet(grid: Grid, role: str, origin: Origin | None = None, remark: str = "") -> None:
    """Record the role of a sheet. A matrix has no ``origin``, since its headings are names and not roles."""
    enter(_Sheet(grid, role, origin, remark))


def called(grid: Grid) -> str:
    """Return the name of a sheet, or of a CSV file, for a summary."""
    return f"sheet {grid.title!r}" if grid.title else Path(grid.where).name


def accounts(grids: list[Grid], is_complete: bool) -> tuple[SheetAccount, ...]:
    """Return what became of each sheet. If the reading ``is_complete``, also list and warn of what it left unused."""
    sheets = {(own.grid.source, own.grid.title): own for own in entries(_Sheet)}
    uses: dict[object, list[Use]] = {}
    for own in entries(Use):
        uses.setdefault(own.column, []).append(own)
    checks = {column: own.reason for own in entries(Check) for column in getattr(own.heading, "columns", ())}
    found, listed = [], listed_as_ignored()
    for grid in grids:
        if (sheet := sheets.get((grid.source, grid.title))) is None:
            found.append(_unused(grid, is_complete, only=sum(own.source == grid.source for own in grids) == 1))
            continue
        origin = sheet.origin or Origin([], sum(len(cells) > 1 for _, cells in grid.rows) - 1)
        taken = {name for own in origin.header for use in uses.get(_column(own), ()) for name in use.role.names}
        columns = [_account(sheet, own, uses.get(_column(own), []), checks, taken) for own in origin.header]
        if is_complete:
            _report(sheet, origin, columns, listed, checks)
        settings = dict(grid.layout.settings if grid.layout else {}) | ({"rows": "machines"} if origin.turned else {})
        layout = SheetLayout(grid.source, grid.title, sheet.role, _in_order(origin, columns, uses), settings)
        found.append(SheetAccount(layout, called(grid), origin.rows, columns, sheet.remark, origin.titles))
    return tuple(found)


def _column(heading: Heading) -> object:
    return next(iter(heading.columns))


def _in_order(origin: Origin, columns: list[ColumnAccount], uses: dict[object, list[Use]]) -> dict[str, Role]:
    """Return the roles in the order of the file, but with the times in the order of the route."""
    order = {column: at for at, column in enumerate(uses)}
    pairs = [(order.get(_column(heading), 0), own) for heading, own in zip(origin.header, columns, strict=True)]
    times = iter(sorted((pair for pair in pairs if "time" in pair[1].role.names), key=lambda pair: pair[0]))
    return {own.key: own.role for own in (next(times)[1] if "time" in c.role.names else c for c in columns)}


def _account(sheet: _Sheet, heading: Heading, uses: list[Use], checks: dict, taken: set[str]) -> ColumnAccount:
    (column,) = heading.columns
    check = checks.get(column, "")
    if uses:
        names = tuple(dict.fromkeys(name for own in uses for name in own.role.names))
        names = tuple(name for name in names if name != "attribute") or names
        remark = uses[-1].remark
        is_used = all(own.is_active for own in uses)
        details = (next(filter(None, own), "") for own in zip(*(use.role[1:] for use in uses), strict=True))
        return ColumnAccount(column.key, Role(names, *details), column.values, is_used, remark, check)
    filters = {key.casefold() for setting in FILTERS for key in sheet.grid.stated(setting) or ()}
    if column.key.casefold() in filters:
        return ColumnAccount(column.key, Role((IGNORE,)), column.values, True)
    if heading.role and heading.role.names != (ASK,):
        return ColumnAccount(column.key, heading.role, column.values)
    check = why_it_matters(column, sheet.role, taken) or check
    check = check or "the plant file has not decided on it; give it a role there, or ignore" * bool(heading.role)
    return ColumnAccount(column.key, Role((ASK if check else IGNORE,)), column.values, check=check)


def _report(sheet: _Sheet, origin: Origin, columns: list[ColumnAccount], listed: set[object], checks: dict) -> None:
    grid = sheet.grid
    of_sheet = "" if sheet.role == "jobs" else f" of {called(grid)}"
    for what in origin.left_out:
        ignore(what + of_sheet)
    for cause in origin.doubts:
        doubt(f"{grid.where}: {cause}")
    for heading, own in zip(origin.header, columns, strict=True):
        if own.is_used or not (heading or own.values):
            continue
        name, role = repr(own.key) if heading else own.key, " and ".join(own.role.names)
        if _column(heading) not in listed and (heading.role or role in (IGNORE, ASK)):
            ignore(f"column {name}{of_sheet}" if heading else name + of_sheet)
        if grid.is_stated and heading.role is None:
            doubt(f"{grid.where}: these columns are new, and are ignored until the plant file gives them a role", name)
        elif heading.role and role not in (IGNORE, ASK) and not own.remark:
            doubt(
                f"{grid.where}: the roles that the plant file gives to these columns have no effect", f"{name} ({role})"
            )
        if own.check and own.check != checks.get(_column(heading)):  # that one has been given
            drop_notes_on(heading)
            doubt(f"{grid.where}: the column {name} is ignored, but could change the plan: {own.check}")
    present = {own.key.casefold() for own in columns}
    for key in grid.layout.columns if grid.layout else ():
        if key.casefold() not in present:
            note(f"{grid.where}: these headings of the plant file are gone, and were not read anyway", item=repr(key))


def _unused(grid: Grid, is_complete: bool, only: bool) -> SheetAccount:
    """A sheet that no reader took. After an error, a file's only sheet has the role that its option gives it."""
    if is_complete:
        ignore(called(grid))
    role = IGNORE if is_complete or not only else grid.source.replace("file", "jobs")
    layout = SheetLayout(grid.source, grid.title, role) if grid.layout is None else grid.layout
    columns = list(_plain_columns(grid))
    return SheetAccount(
        replace(layout, role=IGNORE) if is_complete else layout, called(grid), len(grid.rows) - 1, columns
    )


def _plain_columns(grid: Grid) -> Iterator[ColumnAccount]:
    """Yield the columns under the first full row, for the planner to give them roles."""
    filled = [sum(map(bool, cells)) for _, cells in grid.rows[:30]]
    start = next((index for index, count in enumerate(filled) if 4 * count >= 3 * max(filled)), None)
    for at, key in enumerate(keys_of(grid.rows[start][1]) if start is not None else ()):
        cells = (row[at] for _, row in grid.rows[(start or 0) + 1 :][:50] if at < len(row) and row[at])
        role = grid.layout.columns.get(key) if grid.layout else None
        yield ColumnAccount(key, role or Role((IGNORE,)), list(map(str, dict.fromkeys(cells))))
