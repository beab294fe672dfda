"""CSV files and worksheets as one thing: numbered rows of trimmed cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path

from nwfsp.formats.cells.text import fault
from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.support.errors import InputError

Row = tuple[int, list[str]]

_DELIMITERS = "\t;,|"
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")
_SAMPLE_ROWS = 60


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, without trailing empty cells and without leading empty columns.

    ``delimiter`` is empty for a worksheet, whose numbers are `Number` cells.
    """

    where: str
    rows: list[Row]
    delimiter: str = ""
    title: str = ""

    def fault(self, line: int, cause: str) -> InputError:
        """An error at a row."""
        return fault(self.where, line, cause)


class Number(str):
    """A worksheet's number. Unlike typed text, it cannot be ambiguous."""


class Stamp(str):
    """A worksheet's date. It always has a time, which is midnight if none was typed."""


def is_workbook(data: bytes, path: Path) -> bool:
    """Whether the bytes are an xlsx file."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04") and b"opendocument.spreadsheet" in data[:100]:
        raise InputError(f"{path} is an OpenDocument spreadsheet; save it as xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def csv_grid(text: str, path: Path) -> Grid:
    """Split text at the delimiter that it declares, or that gives the most regular table."""
    declared = re.match(r'\s*"?sep=(.)"?[ \t]*\n', text, re.I)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _regularity(text[:200_000], d))
    if not declared and not _regularity(text[:200_000], delimiter)[0] and _spaced(text[:200_000]):
        rows = (
            (number, [line] if line.lstrip().startswith("#") else _words(line))
            for number, line in enumerate(text.split("\n"), 1)
        )
        return Grid(str(path), _tidy(rows), " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return Grid(str(path), _tidy((reader.line_num, cells) for cells in reader), delimiter)
    except csv.Error as error:
        raise fault(path, reader.line_num, f"{error}; is a quote left open?") from None


def _spaced(text: str) -> bool:
    """Whether most lines end in a number after a space, as the rows of a table do."""
    lines = [line for line in text.split("\n")[:_SAMPLE_ROWS] if line.strip() and not line.lstrip().startswith("#")]
    return 2 * sum(bool(re.search(r"\S\s+[\d.:]+\s*$", line[-100:])) for line in lines) >= len(lines)


def _words(line: str) -> list[str]:
    """Split at spaces, but keep "Job 1" and "cut (min)" whole."""
    return re.findall(r"(?i:job|machine)\s\d+\b:?|\S+(?:\s[(\[][^\s]*[)\]])?", line)


def _regularity(text: str, delimiter: str) -> tuple[bool, int]:
    """Whether most rows hold the delimiter, and in how many rows it gives the commonest width."""
    try:
        rows = (
            row
            for row in csv.reader(io.StringIO(text), delimiter=delimiter)
            if "".join(row).strip()[:2] not in ("", "# ")
        )
        widths = [len(row) for row in islice(rows, _SAMPLE_ROWS)]
    except csv.Error:
        return False, 0
    split = Counter(width for width in widths if width > 1)
    return split.total() > len(widths) / 2, max(split.values(), default=0)


def workbook_grids(data: bytes, path: Path) -> list[Grid]:
    """The visible sheets that hold anything. Formulas give the values that the spreadsheet last computed."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"{path} holds more than the limit of {MAX_FILE_BYTES:,} bytes")
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            grids = []
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs record a wrong size
                cells = [[_cell(value) for value in row] for row in sheet.iter_rows(values_only=True)]
                _fill_merged(cells, archive.read(sheet._worksheet_path))
                rows = _tidy(enumerate(cells, 1))
                if rows and sheet.sheet_state == "visible":
                    grids.append(Grid(f"{path}, sheet {sheet.title!r}", rows, title=sheet.title))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from None
    if not grids:
        raise InputError(f"{path} is empty")
    return grids


def _cell(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number(f"{value:.15g}")  # the digits that a spreadsheet shows
    if isinstance(value, datetime) and value.year <= 1900:  # a day or more, in a cell that is formatted as a time
        value = value - datetime(1899, 12, 31)
    elif isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(abs(value.total_seconds()), 3), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, datetime):
        return Stamp((value + timedelta(seconds=0.5)).replace(microsecond=0))
    return "" if value is None else str(value)


def _fill_merged(cells: list[list[str]], sheet: bytes) -> None:
    """Give each row that a merged cell covers its value. openpyxl does not tell of them when it streams a sheet."""
    from openpyxl.utils import range_boundaries

    for reference in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', sheet):
        left, top, right, bottom = range_boundaries(reference.decode())
        if left == right and top <= len(cells) and left <= len(cells[top - 1]):
            for row in cells[top:bottom]:
                if any(row):
                    row += [""] * (left - len(row))
                    row[left - 1] = cells[top - 1][left - 1]


def _trimmed(cell: str) -> str:
    """One spelling of each accent, single spaces, and no control character that a terminal would obey."""
    return " ".join(_CONTROL.sub(" ", unicodedata.normalize("NFC", cell)).split())


def _tidy(rows: Iterable[Row]) -> list[Row]:
    kept = []
    for line, raw in rows:
        cells = [cell if isinstance(cell, Number | Stamp) else _trimmed(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((line, cells))
    # Titles may stand further left than the table.
    wide = [cells for _, cells in kept if sum(map(bool, cells)) > 1]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in wide), default=0)
    return [(line, cells[margin:] or cells[-1:]) for line, cells in kept] if margin else kept
