"""The rows of a file with published results, under their headings."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

from nwfsp import InputError
from nwfsp.formats.cells.grid import Grid, Number, csv_grid, is_workbook
from nwfsp.formats.cells.names import unescaped
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.support.notes import note, some

_KNOWN = {"instance", "algorithm", "value", "size", "jobs", "machines", "arpd", "rdi"}
_NAMES = ("instance", "algorithm", "set")
_SYNONYMS = {"rpd": "arpd", "n": "jobs", "m": "machines"}
_MOST_TITLES = 20


class PublishedTable:
    """The first sheet of a workbook, or a CSV file. ``header`` has its headings in their usual spelling."""

    def __init__(self, path: Path) -> None:
        data = read_bytes(path)
        self._workbook = data if is_workbook(data, path) else None
        grid, *others = workbook_grids(data, path) if self._workbook else [csv_grid(decode(data, path), path)]
        if others or grid.hidden:
            note(f"{path}: only the visible part of its first sheet is read")
        headers = [list(map(_usual, cells)) for _, cells in grid.rows[:_MOST_TITLES]]
        start = max(range(len(headers)), key=lambda at: len(_KNOWN & set(headers[at])), default=None)
        if start is None or start + 1 == len(grid.rows):
            raise InputError(f"{grid.where} has no rows under the headings instance, algorithm, value")
        self.path, self.header, self._start = path, headers[start], start
        self.grid: Grid = grid

    def in_percent(self, line: int, cell: str) -> str:
        """Return a cell as a spreadsheet shows it. One that shows 1.5% holds 0.015."""
        return Number(f"{100 * float(cell):.12g}") if (line, cell) in self._percentages else cell

    @cached_property
    def _percentages(self) -> set[tuple[int, str]]:
        return _percentages(self._workbook) if self._workbook else set()

    def rows(self, needed: Sequence[str], optional: Sequence[str]) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield each row with its line. It has a cell, perhaps an empty one, for each of these columns."""
        grid, header, columns = self.grid, self.header, (*needed, *optional)
        header_line, headings = grid.rows[self._start]
        for name in columns:
            if header.count(name) > 1 or (name in needed and name not in header):
                cause = f"published results need one column {name!r}, and the header has {some(headings)}"
                expected = f"{', '.join(needed)}, and perhaps {' and '.join(optional)}"
                raise grid.fault(header_line, f"{cause}; the columns are {expected}")
        if extra := [repr(heading) for heading in headings if heading and _usual(heading) not in columns]:
            note(f"{grid.where}: these columns are ignored: {some(extra)}")
        for line, cells in grid.rows[self._start + 1 :]:
            if len(cells) > len(header):
                cause = f"the row has {len(cells)} cells, but the header has {len(header)}"
                raise grid.fault(line, f"{cause}; quote a sequence, and any other cell with a comma")
            if cells != headings:
                row = dict.fromkeys(columns, "") | dict(zip(header, cells, strict=False))
                yield line, row | {key: str(unescaped(row[key])) for key in _NAMES if key in row}


def _percentages(data: bytes) -> set[tuple[int, str]]:
    """Return the row and the digits of each number on the first sheet that has a percentage format."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it drops
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    sheet = next(own for own in book.worksheets if own.sheet_state == "visible")
    sheet.reset_dimensions()  # some programs record a wrong size
    numbers = (cell for row in sheet.iter_rows() for cell in row if isinstance(cell.value, int | float))
    return {(cell.row, f"{cell.value:.15g}") for cell in numbers if "%" in re.sub(r'".*?"|\\.', "", cell.number_format)}


def _usual(heading: str) -> str:
    word = re.sub(r"\s*[(\[]?%[)\]]?$", "", heading.casefold())
    return _SYNONYMS.get(word, word)
