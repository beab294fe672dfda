"""The cells of a workbook as text, through openpyxl's parser.

Its public interface does not tell of hidden rows when it streams a sheet, nor of a formula that has no stored value.
"""

import io
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE, is_date_format
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import SHARED_STRINGS, SHEET_MAIN_NS
from openpyxl.xml.functions import iterparse

from nwfsp.formats.cells.grid import FIRST_ROWS, Number, Stamp, Void
from nwfsp.formats.cells.units import measure_of, split_basis, unit_of

_EMPTY_ROWS = re.compile(
    rb"(?:<row r=[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>))*+</row>))++(?=<row r=|</sheetData>)"
)
_ASKS_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)["']""")
_ERRORS = {
    error: Void(f"is the error {error}; correct its formula")
    for error in ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!")
}
ERROR_TEXTS: dict[str, str] = {cause: error for error, cause in _ERRORS.items()}
_RECALCULATE = "open the workbook in a spreadsheet, recalculate and save it, or type the value"
_NEVER_COMPUTED = Void(f"is a formula that was never computed; {_RECALCULATE}")
_STORED_AS_ZERO = Void(f"is a formula that holds 0, as if it was never computed; {_RECALCULATE}")
_LAST_SECOND = datetime.max.replace(microsecond=0)
# The built-in formats of East Asian and Thai spreadsheets (ECMA-376, part 1, 18.8.30), which openpyxl lacks.
_LOCAL_FORMATS = dict.fromkeys((*range(27, 32), 36, *range(50, 55), 57, 58, *range(71, 75), 77, 81), "yyyy-mm-dd")
_LOCAL_FORMATS |= dict.fromkeys((*range(32, 36), 55, 56, 75, 76, *range(78, 81)), "h:mm:ss")


class Worksheet(NamedTuple):
    """``cells`` has the rows by their numbers. If only the first were read, ``length`` is how many there are."""

    title: str
    is_visible: bool
    cells: dict[int, list[str]]
    hidden_rows: list[int]
    hidden_columns: list[int]
    length: int


def worksheets(file: io.BytesIO, most_rows: int | None) -> list[Worksheet]:
    """Return the sheets. Of one with more than ``most_rows``, only the first rows are read."""
    reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    apply_stylesheet(reader.archive, reader.wb)
    strings, formats = _SharedStrings(reader), _number_formats(reader.wb)
    sheets, parsers = [], []
    for entry, part in reader.parser.find_sheets():
        if part.target in reader.valid_files and "chartsheet" not in part.Type:
            text = reader.archive.read(part.target)
            is_full = most_rows and text.count(b"</v></c></row>") + text.count(b"</is></c></row>") > most_rows
            text = text if is_full else _without_empty_rows(text)
            length = text.count(b"row>")
            parsers.append(_Parser(text, strings, reader.wb.epoch, formats))
            length = length if most_rows and length > most_rows else 0
            sheets.append(parsers[-1].worksheet(entry.name, entry.state == "visible", length))
    # Libraries that cannot calculate store 0 for every formula.
    asks = _ASKS_TO_RECALCULATE.search(reader.archive.read(reader.parser.workbook_part_name))
    if asks or not any(parser.has_computed for parser in parsers):
        for sheet, parser in zip(sheets, parsers, strict=True):
            for row, column in parser.zeros:
                sheet.cells[row][column - 1] = _STORED_AS_ZERO
    return sheets


class _SharedStrings:
    """Parses the table of texts only as far as it is needed, so that a sheet that is too long is refused quickly."""

    def __init__(self, reader: ExcelReader) -> None:
        self._known: list[str] = []
        self._rest = self._parse(reader)

    def __getitem__(self, index: int) -> str:
        if index >= len(self._known):
            self._known += islice(self._rest, index + 1 - len(self._known))
        return self._known[index]

    @staticmethod
    def _parse(reader: ExcelReader) -> Iterator[str]:
        item, text, run = (f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("si", "t", "r"))
        for _, node in iterparse(reader.archive.open(reader.package.find(SHARED_STRINGS).PartName[1:])):
            if node.tag == item:
                yield "".join(part.findtext(text, "") for part in (node, *node.findall(run))).replace("x005F_", "")
                node.clear()


class _Parser(WorkSheetParser):
    """``zeros`` has the places of the formulas that hold 0. ``has_computed`` says that another one has a value."""

    def __init__(self, text: bytes, strings: _SharedStrings, epoch: datetime, formats: list[str]) -> None:
        super().__init__(io.BytesIO(text), strings, data_only=True)
        self._epoch, self._formats = epoch, formats
        self.zeros: list[tuple[int, int]] = []
        self.has_computed = False

    def parse_cell(self, element: Any) -> tuple[int, str]:
        cell = super().parse_cell(element)
        if element.find(FORMULA_TAG) is not None:
            stored = element.findtext(VALUE_TAG)
            if cell["value"] is None and not (stored == "" and element.get("t") == "str"):  # that is an empty text
                return cell["column"], _NEVER_COMPUTED
            if stored == "0":
                self.zeros.append((self.row_counter, cell["column"]))
            self.has_computed |= stored != "0"
        style = int(cell["style_id"] or 0)
        return cell["column"], _text(cell["value"], self._epoch, self._formats[style] if style else "General")

    def worksheet(self, title: str, is_visible: bool, length: int) -> Worksheet:
        cells: dict[int, list[str]] = {}
        for number, row in islice(self.parse(), FIRST_ROWS if length else None):
            filled = {column: text for column, text in row if text}
            cells[number] = [filled.get(column, "") for column in range(1, max(filled, default=0) + 1)]
        _fill_merged(cells, [merged.ref for merged in self.merged_cells.mergeCell] if self.merged_cells else [])
        width = max(map(len, cells.values()), default=0)
        rows = [int(number) for number, facts in self.row_dimensions.items() if _is_hidden(facts)]
        spans = [facts for facts in self.column_dimensions.values() if _is_hidden(facts)]
        columns = [at for facts in spans for at in range(int(facts["min"]) - 1, min(width, int(facts["max"])))]
        return Worksheet(title, is_visible, cells, rows, columns, length)


def _is_hidden(facts: dict[str, str]) -> bool:
    return facts.get("hidden") in ("1", "true")


def _number_formats(book: Any) -> list[str]:
    """Return the number format of each style."""
    formats = _LOCAL_FORMATS | BUILTIN_FORMATS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    return [formats.get(style.numFmtId, "General") for style in book._cell_styles]


def _without_empty_rows(text: bytes) -> bytes:
    """Take out the rows that are only formatted, of which a sheet may have a million."""
    end = re.search(rb"</(\w+:)?sheetData>", text[(tail := max(0, text.rfind(b"sheetData>") - 30)) :])
    if end is None:
        return text
    prefix, stop = end[1] or b"", tail + end.start()
    last = max(text.rfind(mark % prefix, 0, stop) for mark in (b"</%bv>", b"</%bis>", b"<%bf"))
    if (cut := text.find(row_end := b"</%brow>" % prefix, last, stop)) > 0:
        text = text[: cut + len(row_end)] + text[stop:]
    return _EMPTY_ROWS.sub(b"", text)


@cache
def _shown(number_format: str) -> str:
    """How to write a number so that it keeps the unit or the leading zeros of its format; nothing if it has neither."""
    digits = re.sub(r"\[.*?\]|[_*].", "", number_format.partition(";")[0])
    if re.fullmatch(r'0{3,12}|00(?:\\?:|":"|\\\.|"\.")00', digits):  # a bare point is the decimal mark
        return f"{{:0>{digits.count('0')}}}"
    suffix = re.sub(r'["\\]', "", re.sub(r"^(?:General|[#0?.,]+)", "", digits)).strip()
    known = unit_of(suffix) or measure_of(suffix) or split_basis(suffix)[1]
    return f"{{}} {suffix}" if known and re.match(r"General|[#0]", digits) and not re.search("[{}]", suffix) else ""


@cache
def _kind_of(number_format: str) -> str:
    """Return whether a format shows a date, a length of time, or a number."""
    if not is_date_format(number_format):
        return "number"
    letters = re.sub(r'"[^"]*"|\\.|\[(?![hms]+\])[^]]*\]', "", number_format.partition(";")[0].lower())
    return "date" if "y" in letters or "mmm" in letters or not re.search("[hs]|\\[m", letters) else "time"


def _text(value: object, epoch: datetime, number_format: str) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return _ERRORS.get(value, value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if (kind := _kind_of(number_format)) == "number":
            digits = f"{value:.15g}"  # those that a spreadsheet shows
            return Number(shown.format(digits) if (shown := _shown(number_format)) else digits)
        if kind == "date" and 0 <= value < 2:  # this only fills a field that must not be empty
            return Stamp("1900-01-01 00:00:00") if value % 1 == 0 else _length(timedelta(days=value))
        try:
            value = timedelta(days=value) if kind == "time" and value < 366 else from_excel(value, epoch)
        except (OverflowError, ValueError):
            return _ERRORS["#VALUE!"]
    if isinstance(value, datetime) and value.year <= 1900 and _kind_of(number_format) == "time":
        value = value - datetime(1899, 12, 31)
    elif isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        return _length(value)
    if isinstance(value, datetime):
        return Stamp((min(value, _LAST_SECOND) + timedelta(seconds=0.5)).replace(microsecond=0))
    return str(value)


def _length(value: timedelta) -> str:
    exact = abs(value.total_seconds())  # a Strict workbook writes 08:00 as 07:59:59.9999
    minutes, seconds = divmod(round(exact) if abs(exact - round(exact)) < 0.0015 else round(exact, 3), 60)
    sign = "-" if value.days < 0 else ""
    return f"{sign}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")


def _fill_merged(cells: dict[int, list[str]], references: list[str]) -> None:
    """Give each row that a merged cell covers its value. A number across several columns is not that of each."""
    for reference in references:
        left, top, right, bottom = range_boundaries(reference)
        if left <= len(first := cells.get(top, [])):
            value = first[left - 1]
            if left == right or (isinstance(value, Number) and sum(map(bool, first)) > 1):
                rest = [Void("is merged with the cell to its left; give each its own")] * (right - left)
                for row in filter(None, map(cells.get, range(top, min(bottom, max(cells)) + 1))):
                    row += [""] * (right - len(row))
                    row[left - 1 : right] = value, *rest
