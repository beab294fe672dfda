"""CSV files and worksheets as one thing: numbered rows of trimmed cells."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from nwfsp.formats.cells.text import fault
from nwfsp.support.errors import InputError

Row = tuple[int, list[str]]

_DELIMITERS = "\t;,|"
_CONTROL = re.compile(r"[\x00-\x1f\x7f]|(?<=.)_x00[01][0-9A-F]_")  # Excel writes a carriage return as _x000D_
_WIDE = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_FILLED_LINE = re.compile(r"\w.*")
_SAMPLE_ROWS = 60
FIRST_ROWS = 1_000  # enough to tell what a long sheet is


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, without trailing empty cells and without leading empty columns.

    ``delimiter`` is empty for a worksheet, whose numbers are `Number` cells. ``hidden`` names the rows and columns that
    were left out of it, and a sheet that ``is_hidden`` has no rows. If only its first rows were read, ``length`` is
    about how many it has. ``decimal`` is the decimal mark, if that is known.
    """

    where: str
    rows: list[Row]
    delimiter: str = ""
    title: str = ""
    hidden: str = ""
    is_hidden: bool = False
    length: int = 0
    decimal: str | None = None

    @property
    def called(self) -> str:
        """The name of the sheet or of the CSV file, for a summary."""
        return f"sheet {self.title!r}" if self.title else Path(self.where).name

    def fault(self, line_number: int, cause: str) -> InputError:
        """An error at a row."""
        return fault(self.where, line_number, cause)


class Number(str):
    """A worksheet's number. Unlike typed text, it cannot be ambiguous."""


class Stamp(str):
    """A worksheet's date. It always has a time, which is midnight if none was typed."""


class Void(str):
    """A worksheet's cell that should hold a value and does not. It is the rest of a sentence that says why."""


def is_workbook(data: bytes, path: Path) -> bool:
    """Whether the bytes are an xlsx file."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if data.startswith(b"PK\x03\x04") and b"opendocument.spreadsheet" in data[:100]:
        raise InputError(f"{path} is an OpenDocument spreadsheet; save it as xlsx or CSV")
    return data.startswith(b"PK\x03\x04")


def csv_grid(text: str, path: Path, most_rows: int | None = None) -> Grid:
    """Split text at the delimiter that it declares, or that gives the most regular table.

    If it has more than ``most_rows`` lines, only the first `FIRST_ROWS` are read.
    """
    declared = re.match(r'\s*"?sep=(.)"?[ \t]*\n', text, re.I)
    if declared:
        text = "\n" * declared[0].count("\n") + text[declared.end() :]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda d: _regularity(text[:200_000], d))
    length = len(_FILLED_LINE.findall(text)) if most_rows and text.count("\n") > most_rows else 0
    length = length if length > (most_rows or 0) else 0
    if not declared and not _regularity(text[:200_000], delimiter)[0] and _spaced(text[:200_000]):
        rows = (
            (number, [text_line] if text_line.lstrip().startswith("#") else _words(text_line))
            for number, text_line in enumerate(text.split("\n"), 1)
        )
        return Grid(str(path), tidy(islice(rows, FIRST_ROWS if length else None)), " ", length=length)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = ((reader.line_num, cells) for cells in islice(reader, FIRST_ROWS if length else None))
        return Grid(str(path), tidy(rows), delimiter, length=length)
    except csv.Error as error:
        raise fault(path, reader.line_num, f"{error}; is a quote left open?") from None


def _spaced(text: str) -> bool:
    """Whether most lines end in a number after a space, as the rows of a table do."""
    lines = [
        text_line
        for text_line in text.split("\n")[:_SAMPLE_ROWS]
        if text_line.strip() and not text_line.lstrip().startswith("#")
    ]
    return 2 * sum(bool(re.search(r"\S\s+[\d.:]+\s*$", text_line[-100:])) for text_line in lines) >= len(lines)


def _words(text_line: str) -> list[str]:
    """Split at spaces, but keep "Job 1" and "cut (min)" whole."""
    return re.findall(r"(?i:job|machine)\s\d+\b:?|\S+(?:\s[(\[][^\s]*[)\]])?", text_line)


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


def _trimmed(cell: str) -> str:
    """One spelling of each accent, single spaces, and no control character that a terminal would obey."""
    if cell.isalnum() and cell.isascii():
        return cell
    return " ".join(_CONTROL.sub(" ", unicodedata.normalize("NFC", cell).translate(_WIDE)).split())


def tidy(rows: Iterable[Row]) -> list[Row]:
    kept = []
    for line_number, raw in (row for row in rows if row[1]):
        cells = [cell if isinstance(cell, Number | Stamp | Void) else _trimmed(cell) for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((line_number, cells))
    # Titles may stand further left than the table.
    wide = [cells for _, cells in kept if sum(map(bool, cells)) > 1]
    margin = min((next(i for i, cell in enumerate(cells) if cell) for cells in wide), default=0)
    return [(line_number, cells[margin:] or cells[-1:]) for line_number, cells in kept] if margin else kept
