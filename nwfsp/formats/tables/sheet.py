"""A sheet with its layout, and the ways to ask about it."""

from dataclasses import dataclass, replace
from typing import Any

from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.layouts import SheetLayout
from nwfsp.formats.questions import Answer, Findings


@dataclass(frozen=True)
class Sheet:
    """The cells, what they mean, and the ``findings`` of the reading that they are part of."""

    grid: Grid
    layout: SheetLayout
    findings: Findings

    def but(self, **keys: Any) -> "Sheet":
        """Return the sheet with other keys in its layout."""
        return replace(self, layout=self.layout.but(**keys))

    @property
    def header(self) -> list[Row]:
        """The rows of the headings."""
        lines = self.layout.header or ()
        return [row for row in self.grid.rows if row[0] in lines] if lines else []

    @property
    def body(self) -> list[Row]:
        """The rows of the table, without comments and without a header that is repeated."""
        layout, headings = self.layout, [cells for _, cells in self.header]
        first, last = layout.first_line or max(layout.header or [0]) + 1, layout.last_line
        rows = (row for row in self.grid.rows if first <= row[0] and (last is None or row[0] <= last))
        return [row for row in rows if row[1] not in headings and not is_comment(row[1])]

    def ask(self, text: str, *answers: Answer, line: int | None = None) -> None:
        """Ask a question about the sheet, or about one of its lines."""
        self.findings.ask(self.grid.where if line is None else f"{self.grid.where}, line {line}", text, *answers)

    def answer(self, meaning: str, key: str | tuple[str, ...], value: Any, option: str = "") -> Answer:
        """Return the answer that a key of this sheet gives."""
        return Answer(meaning, (key,) if isinstance(key, str) else key, value, option, self.layout.sheet)


def is_comment(cells: list[str]) -> bool:
    """Return whether a row is one. A job may be called #1, and a column #."""
    is_marked = cells[0].startswith(("# ", "//")) or (cells[0].startswith("#") and len(cells) == 1)
    return is_marked and not any(map(looks_like_time, cells[1:]))
