"""A table: the rows that its layout asks for, under headings that have their roles."""

import shlex
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid, Void
from nwfsp.formats.cells.units import parse_unit, split_unit, unit_of
from nwfsp.formats.layouts import NO_ROLE, Role
from nwfsp.formats.questions import Answer
from nwfsp.formats.roles import CALENDARS, IGNORE, TABLES, TIMED
from nwfsp.formats.tables.headings import joined, keys_of
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.notes import some


@dataclass(frozen=True, eq=False)
class Table:
    """All rows are as wide as the header. Without one in the file, the headings are empty.

    ``line_of(row, column)`` is the line of the file that a cell came from. ``numbers`` has the line of each row, or in
    a table that was turned, its column. ``units`` are those of time, and ``unit`` is that of the other times.
    """

    sheet: Sheet
    line: int
    header: list[str]
    units: list[str | None]
    rows: list[list[str]]
    numbers: list[int]
    line_of: Callable[[int, int], int]
    unit: str | None = None
    roles: list[Role] = field(default_factory=list)
    _columns: dict[int, list[str]] = field(default_factory=dict, init=False)

    @cached_property
    def grid(self) -> Grid:
        """Its sheet's cells, with the decimal mark of the layout."""
        return replace(self.sheet.grid, decimal=self.sheet.layout.decimal)

    @cached_property
    def keys(self) -> list[str]:
        """What a plant file calls the columns."""
        return keys_of(self.header)

    @property
    def is_headed(self) -> bool:
        """Whether the file has headings for it."""
        return any(self.header)

    def having(self, *roles: str) -> list[int]:
        """Return the columns that have one of these roles."""
        return [at for at, role in enumerate(self.roles) if role.is_one_of(*roles)]

    def first(self, *roles: str) -> int | None:
        """Return the first column of the first of these roles that any has."""
        return next((at for role in roles for at in self.having(role)), None)

    def written(self, at: int) -> list[str]:
        """Return the cells of a column as the file has them."""
        return [row[at] for row in self.rows]

    def column(self, at: int) -> list[str]:
        """Return the cells of a column, with the values that its role puts in their place."""
        if at not in self._columns:
            self._columns[at] = replaced(self.written(at), self.roles[at].values if self.roles else {})
        return self._columns[at]

    def only(self, rows: Sequence[int]) -> "Table":
        """Return the table with these of its rows, which may repeat."""
        cells, numbers = [self.rows[row] for row in rows], [self.numbers[row] for row in rows]
        return replace(self, rows=cells, numbers=numbers, line_of=lambda row, at: self.line_of(rows[row], at))

    def with_column(self, heading: str, role: Role, cells: Sequence[str], unit: str | None, line: int) -> "Table":
        """Return the table with one more column, whose cells come from this ``line`` of the file."""
        return replace(
            self,
            header=[*self.header, heading],
            units=[*self.units, unit],
            roles=[*self.roles, role],
            rows=[[*row, cell] for row, cell in zip(self.rows, cells, strict=True)],
            line_of=lambda row, at: self.line_of(row, at) if at < len(self.header) else line,
        )

    def called(self, at: int) -> str:
        """Return a column's name for a message."""
        return f"column {self.header[at]!r}" if self.header[at] else f"column {at + 1}"

    def machine_of(self, at: int) -> str:
        """Return the machine of a column of times."""
        return self.roles[at].machine or str(split_unit(self.header[at])[0]) or str(at + 1)

    def fault(self, row: int | None, at: int, cause: str) -> InputError:
        """Return the error for a cell, or without a row for the header."""
        return self.grid.fault(self.line if row is None else self.line_of(row, at), cause)

    def as_role(self, meaning: str, at: int, role: Role) -> Answer:
        """Return the answer that a column has this role."""
        has_option = self.sheet.layout.role in TABLES and isinstance(role.entry, str) and self.header[at]
        option = f"--column {shlex.quote(f'{role.entry}={self.keys[at]}')}" if has_option else ""
        return self.sheet.answer(meaning, ("columns", self.keys[at]), role.entry, option)

    def as_ignored(self, at: int) -> Answer:
        """Return the answer that a column does not count."""
        return self.as_role("it does not count for the plan", at, Role.of(IGNORE))

    def with_detail(self, meaning: str, at: int, *path: str, value: Any) -> Answer:
        """Return the answer that gives a column a unit, or a meaning to one of its values."""
        return self.sheet.answer(meaning, ("columns", self.keys[at], *path), value)


@lru_cache(maxsize=4096)
def plain(value: str) -> str:
    """Return a cell in the form in which it is compared with the values in a plant file."""
    return " ".join(unicodedata.normalize("NFKC", value).split()).casefold().removesuffix(" 00:00:00").rstrip(".")


def replaced(cells: list[str], values: Mapping[str, str]) -> list[str]:
    """Return the cells with some ``values`` in their place."""
    given = {plain(cell): value for cell, value in values.items()}
    return [given.get(plain(cell), cell) for cell in cells] if given else cells


def as_written(sheet: Sheet) -> Table:
    """Return all rows of the table, turned if the layout says so. Its columns have no roles yet."""
    grid, layout, above, body = sheet.grid, sheet.layout, sheet.header, sheet.body
    if len(above) < len(layout.header or ()):
        raise InputError(f"{grid.where}: the plant file has the header in line {layout.header}, which is empty")
    width = max((len(cells) for _, cells in body), default=1)
    header, units = joined([cells for _, cells in above] or [[""] * width])
    if layout.role in CALENDARS:  # a remark may stand beside a row
        header, units = header + [""] * (width - len(header)), units + [None] * (width - len(header))
    for line_number, cells in (row for row in body if len(row[1]) > len(header)):
        hint = "; with decimal commas, quote the times or use semicolons" if grid.delimiter == "," else ""
        raise grid.fault(line_number, f"the row has {len(cells)} cells, but the header has {len(header)}{hint}")
    rows, lines = [cells + [""] * (len(header) - len(cells)) for _, cells in body], [line for line, _ in body]
    unit = parse_unit(layout.unit)[0] if layout.unit and layout.role != "setups" else None
    line = (above or body or [(1, [])])[0][0]
    table = Table(sheet, line, header, units, rows, lines, lambda row, _: lines[row], unit)
    return _turned(table, bool(above)) if layout.rows == "machines" else table


def _turned(table: Table, is_headed: bool) -> Table:
    """With ``labels``, the first column becomes the header."""
    layout, lines = table.sheet.layout, [table.header, *table.rows] if is_headed else table.rows
    rows = [list(column) for column in zip(*lines, strict=True)]
    numbers = list(range(1, len(rows) + 1))
    header = [""] * len(lines)
    if layout.labels:
        header, numbers = rows.pop(0), numbers[1:]
    elif is_headed:
        header = [str(number) for number in range(len(lines))]
    if is_headed:
        header[0] = "product" if layout.role == "products" else "job"
    units = [split_unit(heading)[1] for heading in header]
    if rows and is_headed and words.says(rows[0][0], words.UNIT):
        units, numbers = [unit_of(cell) for cell in rows.pop(0)], numbers[1:]

    def line_of(row: int, at: int) -> int:
        return table.line_of(at - is_headed, 0) if at >= is_headed else table.line

    common = split_unit(table.header[0])[1] or next(filter(None, table.units), None) or table.unit
    return Table(table.sheet, table.line, header, units, rows, numbers, line_of, common)


def roles_of(table: Table) -> list[Role | None]:
    """Return the role that the layout gives to each column. A heading that it reads must be there."""
    given, keys = table.sheet.layout.columns, [key.casefold() for key in table.keys]
    stated, present = {key.casefold(): role for key, role in given.items()}, set(keys)
    if gone := [repr(key) for key, role in given.items() if role.is_read and key.casefold() not in present]:
        new = some([repr(key) for key in table.keys if key.casefold() not in stated])
        cause = f"the plant file reads the {'headings' if gone[1:] else 'heading'} {some(gone)}"
        fix = f"it has {new}, which the plant file does not name" if new else "correct the plant file or the export"
        raise InputError(f"{table.grid.where}: {cause}, which this table no longer has; {fix}")
    return [stated.get(key) for key in keys]


def read_table(sheet: Sheet) -> Table:
    """Return the table with its roles, and with only the rows that count."""
    table = as_written(sheet)
    roles = [role or NO_ROLE for role in roles_of(table)]
    table = replace(table, roles=roles, units=[_unit(table, at, role) for at, role in enumerate(roles)])
    table = _with_rows_as_columns(filtered(_with_added_rows(table)))
    for name, cell in sheet.layout.defaults.items():
        if not table.having(name):
            table = table.with_column(name, Role.of(name), [cell] * len(table.rows), None, table.line)
    return table


def _with_added_rows(table: Table) -> Table:
    """The rows that a plant file adds follow the last line. Those of a job that the file has by now are left out."""
    layout, keys, names = table.sheet.layout, [key.casefold() for key in table.keys], table.first("job")
    if not layout.added:
        return table
    if names is None or layout.rows == "machines":
        raise InputError(f"{table.grid.where}: added is supported for a table whose rows have the names of their jobs")
    known, rows = set(map(plain, table.written(names))), []
    for added in layout.added:
        for heading in (heading for heading in added if heading.casefold() not in keys):
            raise InputError(f"{table.grid.where}: {unknown('heading in added:', heading, table.keys)}")
        cells = {heading.casefold(): cell for heading, cell in added.items()}
        if plain(name := cells.get(keys[names], "")) in known:
            table.sheet.findings.note(
                f"the export has the job {name!r}, so the rows that were added for it do not count"
            )
        else:
            rows.append([cells.get(key, "") for key in keys])
    last = table.grid.rows[-1][0]
    lines = [*table.numbers, *range(last + 1, last + 1 + len(rows))]
    return replace(table, rows=[*table.rows, *rows], numbers=lines, line_of=lambda row, _: lines[row])


def _unit(table: Table, at: int, role: Role) -> str | None:
    stated = parse_unit(role.unit)[0] if role.unit and role.is_one_of(*TIMED) else None
    if stated and table.units[at] not in (None, stated) and not split_unit(table.header[at])[1]:
        cause = f"the plant file has {table.header[at]!r} in {stated}, but the table says {table.units[at]}"
        raise table.fault(None, at, f"{cause}; correct the one that is wrong")
    return stated or table.units[at]


def selected(table: Table, setting: str) -> dict[int, list[bool]]:
    """Return for each column of a filter which rows have one of its values, in any letter case."""
    found, keys = {}, [key.casefold() for key in table.keys]
    for heading, values in getattr(table.sheet.layout, setting).items():
        if heading.casefold() not in keys:
            raise InputError(f"{table.grid.where}: {unknown(f'heading in {setting}:', heading, table.keys)}")
        cells, wanted = table.written(at := keys.index(heading.casefold())), set(map(plain, values))
        if void := next((cell for cell in cells if isinstance(cell, Void)), None):
            raise InputError(f"{table.grid.where}: {setting} needs the column {heading!r}, in which a cell {void}")
        found[at] = [plain(cell) in wanted for cell in cells]
    return found


def filtered(table: Table) -> Table:
    """Return the table without the rows that ``skip``, ``keep`` and ``drop`` leave out."""
    if skipped := set(table.sheet.layout.skip):
        table = table.only([row for row, number in enumerate(table.numbers) if number not in skipped])
    for setting in ("keep", "drop"):
        kept = list(range(len(table.rows)))
        for at, marks in selected(table, setting).items():
            others = [row for row in kept if marks[row] != (setting == "keep")]
            kept = [row for row in kept if marks[row] == (setting == "keep")]
            if others and not kept and table.sheet.layout.role == "jobs":
                cause = f"{setting} leaves no row, since {table.keys[at]!r} is {_values(table, at, others)}"
                raise InputError(f"{table.grid.where}: {cause}")
            list_as_left_out(table, at, others)
        table = table if len(kept) == len(table.rows) else table.only(kept)
    return table


def _values(table: Table, at: int, rows: Sequence[int]) -> str:
    return some(list(dict.fromkeys(table.rows[row][at] or "empty" for row in rows)))


def list_as_left_out(table: Table, at: int, rows: Sequence[int]) -> None:
    """Say that these rows are left out for what they have in a column."""
    if rows:
        count = f"{len(rows):,} rows" if rows[1:] else "1 row"
        sheet = "" if table.sheet.layout.role == "jobs" else f" of {table.grid.called}"
        table.sheet.findings.ignore(f"{count} whose {table.keys[at]!r} is {_values(table, at, rows)}{sheet}")


def _with_rows_as_columns(table: Table) -> Table:
    """A row that has a role, such as the setup of each machine, becomes a column for each machine."""
    given = {plain(label): role for label, role in table.sheet.layout.row_roles.items() if role != "job"}
    if not given:
        return table
    labels = [next((cell for cell in cells[:3] if plain(cell) in given), None) for cells in table.rows]
    rest = table.only([row for row, label in enumerate(labels) if label is None])
    for row, label in enumerate(labels):
        if label is None:
            continue
        if (name := given[plain(label)]) == IGNORE:
            table.sheet.findings.ignore(f"row {label!r}")
            continue
        for at in (at for at in table.having("time") if table.rows[row][at].casefold() not in words.SKIP):
            role = Role.of(name, machine=table.machine_of(at), line=table.roles[at].line)
            cells, unit = [table.rows[row][at]] * len(rest.rows), split_unit(label)[1] or table.units[at]
            rest = rest.with_column(f"{label} {role.machine}", role, cells, unit, table.line_of(row, at))
    return rest
