"""What became of each sheet and column of the input, for the summary and for the plant file."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from nwfsp.formats.cells.grid import Void
from nwfsp.formats.layouts import NO_ROLE, Role, SheetLayout
from nwfsp.formats.roles import ASK, IGNORE
from nwfsp.formats.tables.headings import keys_of
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.formats.tables.table import Table

_MOST_VALUES = 12
# These keys follow from where a table lies and what its titles say today, so they are saved only if they were stated.
_PASSING = ("header", "first_line", "last_line", "skip", "unit", "machines")


class ColumnAccount(NamedTuple):
    """A column with its role and its first different cells. It ``is_used`` also as a filter."""

    key: str
    role: Role
    values: list[str]
    is_used: bool


@dataclass(frozen=True)
class SheetAccount:
    """``layout`` is what a plant file would keep of the sheet, and ``called`` its name in messages."""

    layout: SheetLayout
    called: str
    rows: int
    columns: list[ColumnAccount]
    remark: str = ""
    titles: Sequence[str] = ()

    @property
    def is_used(self) -> bool:
        """Whether the plan depends on it."""
        return self.layout.role not in (IGNORE, ASK)

    @property
    def size(self) -> str:
        """Its number of rows, in words."""
        return "1 row" if self.rows == 1 else f"{self.rows:,} rows"

    @property
    def unread(self) -> list[str]:
        """The columns of a sheet that is used which hold something and have no part in the plan."""
        sheet = "" if self.layout.role == "jobs" else f" of {self.called}"
        columns = (column for column in self.columns if self.is_used and not column.is_used and column.values)
        return [(key if key.startswith("column ") else f"column {key!r}") + sheet for key, *_ in columns]

    @property
    def summary(self) -> dict[str, Any]:
        """Its role and the headings of its used columns by role, as plain data."""
        columns: dict[str, list[str]] = {}
        for key, role, *_ in (column for column in self.columns if column.is_used):
            columns.setdefault(" and ".join(role.names) if role.is_read else "filter", []).append(key)
        return {"name": self.called, "role": self.layout.role, "rows": self.rows, "columns": columns}


def _values(cells: Sequence[str]) -> list[str]:
    found = ("(no value)" if isinstance(cell, Void) else str(cell) for cell in dict.fromkeys(cells) if cell)
    return list(islice(found, _MOST_VALUES))


def account_of(
    stated: SheetLayout, sheet: Sheet, table: Table | None, titles: Sequence[str], remark: str
) -> SheetAccount:
    """Return the account of a sheet that is read. A matrix has no ``table``, since its headings are names."""
    layout = sheet.layout.but(**{key: getattr(stated, key) for key in _PASSING})
    filters = {key.casefold() for key in (*layout.keep, *layout.drop, *layout.stops)}
    columns = []
    for at, key in enumerate(table.keys if table else ()):
        role = layout.columns.get(key, NO_ROLE)
        columns.append(ColumnAccount(key, role, _values(table.written(at)), role.is_read or key.casefold() in filters))  # type: ignore[union-attr]
    rows = len(table.rows) if table else sum(len(cells) > 1 for _, cells in sheet.body)
    return SheetAccount(layout, sheet.grid.called, rows, columns, remark, titles)


def unread_account(sheet: Sheet, role: str) -> SheetAccount:
    """Return that of a sheet that is not read. It has the columns under the first full row, to be given roles."""
    rows, columns = sheet.grid.rows, []
    filled = [sum(map(bool, cells)) for _, cells in rows[:30]]
    start = next(at for at, count in enumerate(filled) if 4 * count >= 3 * max(filled))
    for at, key in enumerate(keys_of(rows[start][1])):
        cells = [row[at] for _, row in rows[start + 1 :][:50] if at < len(row)]
        columns.append(ColumnAccount(key, sheet.layout.columns.get(key, NO_ROLE), _values(cells), False))
    return SheetAccount(sheet.layout.but(role=role), sheet.grid.called, len(rows) - 1, columns)
