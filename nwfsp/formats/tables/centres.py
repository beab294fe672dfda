"""A sheet of machines or work centres: which real machines a name in a route stands for."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.tables.lines import lines_in_cell
from nwfsp.formats.tables.table import Table
from nwfsp.model.limits import MAX_MACHINES
from nwfsp.support.notes import some


class Unit(NamedTuple):
    """A real machine. ``row`` is the one that describes it, or -1, and ``aliases`` are the names that include it."""

    name: str
    row: int = -1
    aliases: tuple[str, ...] = ()
    line: str | None = None
    pauses: bool = False


class Centres:
    """The rows of a sheet of machines. Without that sheet, each name is one machine."""

    def __init__(self, table: Table | None) -> None:
        self.table, self.names, self.groups = table, list[str](), list[str]()
        if table is None:
            return
        if (at := table.first("machine")) is None:
            raise table.fault(None, 0, "a sheet of machines needs a column with the role machine")
        self.names = table.column(at)
        self.groups = self._cells("group")
        seen: dict[tuple[str, str], int] = {}
        for row, (name, line) in enumerate(zip(self.names, self._cells("lines"), strict=True)):
            if not name:
                raise table.fault(row, at, "the machine has no name")
            if (earlier := seen.setdefault((name.casefold(), line), row)) != row:
                raise table.fault(row, at, f"the machine {name!r} is repeated from line {table.line_of(earlier, at)}")

    def _cells(self, role: str) -> list[str]:
        at = self.table.first(role) if self.table else None
        return [""] * len(self.names) if self.table is None or at is None else self.table.column(at)

    @staticmethod
    def _rows_called(name: str, cells: list[str]) -> list[int]:
        known = list({cell.casefold(): cell for cell in cells if cell}.values())
        at = find_machine(name, known)
        return [] if at is None else [row for row, cell in enumerate(cells) if cell.casefold() == known[at].casefold()]

    def rows_of(self, name: str) -> list[int]:
        """Return the rows of a work centre, or else those of the machine with this name."""
        return self._rows_called(name, self.groups) or self._rows_called(name, self.names)

    def group_of(self, name: str) -> str:
        """Return the work centre that a machine belongs to, or else its own name."""
        return next((self.groups[row] for row in self._rows_called(name, self.names) if self.groups[row]), name)

    def units_of(self, name: str) -> list[Unit]:
        """Return the real machines that can do the work of this name."""
        rows = self.rows_of(name)
        if self.table is None or not rows:
            return [Unit(name)]
        units, repeats = [], Counter(cell.casefold() for cell in self.names)
        for row in rows:
            line, count = self._line(self.table, row), self._count(self.table, row)
            stem = name if find_machine(name, [self.names[row]]) == 0 else self.names[row]
            aliases = tuple(dict.fromkeys(filter(None, (name, stem, self.groups[row]))))
            stem = f"{line} {stem}" if repeats[self.names[row].casefold()] > 1 and line else stem
            names = [stem] if count == 1 else [f"{stem} {number}" for number in range(1, count + 1)]
            units += [Unit(unit, row, aliases, line, self._pauses(self.table, row)) for unit in names]
        if not units:
            raise self.table.fault(rows[0], 0, f"there is no machine of {name!r}, but a job needs one")
        return units

    def _count(self, table: Table, row: int) -> int:
        cell = self._cells("count")[row].removesuffix(".0") or "1"
        if not (cell.isascii() and cell.isdecimal() and len(cell) < 9 and int(cell) <= MAX_MACHINES):
            cause = f"the number of machines must be a whole number up to {MAX_MACHINES:,}, not {cell[:40]!r}"
            raise table.fault(row, 0, cause)
        return int(cell)

    def _pauses(self, table: Table, row: int) -> bool:
        if (cell := self._cells("pause")[row].casefold()) not in words.YES | words.NO:
            raise table.fault(row, 0, f"{cell[:40]!r} does not say whether the machine may pause; write yes or no")
        return cell in words.YES

    @staticmethod
    def _line(table: Table, row: int) -> str | None:
        at = table.first("lines")
        lines = None if at is None else lines_in_cell(table, row, at)
        if lines and lines[1:]:
            cause = "a machine belongs to one line or to all; give it a row for each line, or leave the cell empty"
            raise table.fault(row, at or 0, cause)
        return lines[0] if lines else None

    def ask_about_strangers(self, route: Sequence[str]) -> None:
        """A row that fits no machine of the route may be meant for one that has no row."""
        used = {row for name in route for row in self.rows_of(name)}
        lacking = [name for name in route if not self.rows_of(name)]
        if self.table is None or not lacking:
            return
        table, at = self.table, self.table.having("machine")[0]
        for row in [row for row in range(len(self.names)) if row not in used][:8]:
            name = table.rows[row][at]
            table.sheet.ask(
                f"no job has the machine {name!r}, and no row has {some(lacking)}. Are they the same?",
                *(table.with_detail(f"it is {other}", at, "values", name, value=other) for other in lacking[:4]),
                table.sheet.answer("no job needs it", ("drop", table.keys[at]), [name]),
                line=table.line_of(row, at),
            )
