"""The sheets of an xlsx file as a person sees them: without what is hidden, and with the units that formats show."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from nwfsp.formats.cells.grid import Grid, Number, Stamp, Void, tidy
from nwfsp.formats.cells.units import measure_of, split_basis, unit_of
from nwfsp.formats.layouts import Unread
from nwfsp.formats.reading import enter, ignore, some
from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.support.errors import InputError

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
# openpyxl tells of none of these when it streams a sheet.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c ([^>]*)>\s*<(?:\w+:)?f[ >/](?:[^<]*</(?:\w+:)?f>|[^>]*>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_HIDDEN = re.compile(rb"<(?:\w+:)?(row|col) ([^>]*\bhidden=\"(?:1|true)\"[^>]*)>")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_EMPTY_ROWS = re.compile(
    rb"(?:<row r=[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>))*+</row>))++(?=<row r=|</sheetData>)"
)
_ASKS_TO_RECALCULATE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)["']""")
_ERRORS = {
    error: Void(f"is the error {error}; correct its formula")
    for error in ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!", "#SPILL!")
}
_ERROR_TEXTS: dict[str, str] = {cause: error for error, cause in _ERRORS.items()}
_LAST_SECOND = datetime.max.replace(microsecond=0)
_RECALCULATE = "open the workbook in a spreadsheet, recalculate and save it"


class _Sheet(NamedTuple):
    """A parsed worksheet. ``hidden`` has the tags of its hidden rows and columns."""

    title: str
    is_visible: bool
    cells: list[list[str]]
    hidden: list[tuple[bytes, bytes]]


def workbook_grids(data: bytes, path: Path, hidden: bool = False, errors_as_text: bool = False) -> list[Grid]:
    """Return the sheets that hold anything. Hidden parts are left out unless ``hidden`` is true.

    Formulas give their last computed values. With ``errors_as_text``, a cell such as ``#N/A`` is read as that text,
    because in a plan it is the name of a job.
    """
    grids = []
    for sheet in _parsed(data, path):
        if not (hidden or sheet.is_visible):
            ignore(f"hidden sheet {sheet.title!r}")
            enter(Unread(sheet.title, "hidden"))
            continue
        cells = [[_ERROR_TEXTS.get(own, own) for own in row] if errors_as_text else row[:] for row in sheet.cells]
        left_out = "" if hidden else _blank_hidden(cells, sheet.hidden)
        grids.append(Grid(f"{path}, sheet {sheet.title!r}", tidy(enumerate(cells, 1)), "", sheet.title, left_out))
        if not grids[-1].rows:
            enter(Unread(sheet.title, "hidden" if left_out else "empty"))
            if left_out:
                ignore(f"hidden {left_out} of sheet {sheet.title!r}")
    if not any(grid.rows for grid in grids):
        raise InputError(
            f"{path} is empty" + ", except for what is hidden; see --hidden" * any(g.hidden for g in grids)
        )
    return [grid for grid in grids if grid.rows]


@lru_cache(maxsize=4)  # a re-plan looks at its orders and at its earlier plan several times
def _parsed(data: bytes, path: Path) -> list[_Sheet]:
    import openpyxl

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it drops
            archive = _transitional(zipfile.ZipFile(io.BytesIO(data)), path)
            book = openpyxl.load_workbook(archive.fp, read_only=True, data_only=True)
            texts = {sheet: _without_empty_rows(archive.read(sheet._worksheet_path)) for sheet in book.worksheets}
            formulas = {sheet: list(_formulas(text)) for sheet, text in texts.items()}
            # Libraries that cannot calculate store 0 for every formula.
            computed = any(value not in (b"", b"0") for own in formulas.values() for *_, value in own)
            trust_zero = computed and not any(
                _ASKS_TO_RECALCULATE.search(archive.read(n)) for n in archive.namelist() if n.endswith("workbook.xml")
            )
            sheets = []
            for sheet, text in texts.items():
                sheet._get_source = partial(io.BytesIO, text)
                _fill_merged(cells := _cells(sheet, formulas[sheet], trust_zero), text)
                hidden = _HIDDEN.findall(text) if b"hidden=" in text else []
                sheets.append(_Sheet(sheet.title, sheet.sheet_state == "visible", cells, hidden))
            return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from None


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


def _transitional(archive: zipfile.ZipFile, path: Path) -> zipfile.ZipFile:
    """Strict OOXML differs from the usual kind in its namespaces."""
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_FILE_BYTES:,} bytes")
    if not any(_STRICT.search(archive.read(name)) for name in archive.namelist() if name.endswith("workbook.xml")):
        return archive
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as usual:
        for name in archive.namelist():
            usual.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return zipfile.ZipFile(buffer)


def _formulas(text: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The row, the column and the stored value of each. An empty text is a value too."""
    from openpyxl.utils import coordinate_to_tuple

    for attributes, value in _FORMULA.findall(text) if re.search(rb"[<:]f[ >/]", text) else ():
        if place := re.search(rb'\br="(\w+)"', attributes):
            row, column = coordinate_to_tuple(place[1].decode())
            yield row, column, value or b"text" * (b't="str"' in attributes)


def _cells(sheet: Any, formulas: list[tuple[int, int, bytes]], trust_zero: bool) -> list[list[str]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    epoch = sheet.parent.epoch
    if any(map(_shown, sheet.parent._number_formats)):
        cells = [[_cell(own.value, epoch, own.number_format) for own in row] for row in sheet.iter_rows()]
    else:
        cells = [[_cell(value, epoch) for value in row] for row in sheet.iter_rows(values_only=True)]
    for row, column, value in formulas:
        if not value or (value == b"0" and not trust_zero):
            cause = "holds 0, as if it was never computed" if value else "was never computed"
            cells[row - 1][column - 1] = Void(f"is a formula that {cause}; {_RECALCULATE}, or type the value")
    return cells


@cache
def _shown(number_format: str) -> str:
    """How to write a number so that it keeps the unit or the leading zeros of its format; nothing if it has neither."""
    own = re.sub(r"\[.*?\]|[_*].", "", number_format.partition(";")[0])
    if re.fullmatch(r"0{3,12}|00\W+00", own):
        return f"{{:0>{own.count('0')}}}"
    suffix = re.sub(r'["\\]', "", re.sub(r"^(?:General|[#0?.,]+)", "", own)).strip()
    known = unit_of(suffix) or measure_of(suffix) or split_basis(suffix)[1]
    return f"{{}} {suffix}" if known and re.match(r"General|[#0]", own) and not re.search("[{}]", suffix) else ""


def _cell(value: object, epoch: datetime, number_format: str | None = None) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        digits = f"{value:.15g}"  # those that a spreadsheet shows
        return Number(shown.format(digits) if number_format and (shown := _shown(number_format)) else digits)
    if isinstance(value, datetime) and value.year <= max(1900, epoch.year):  # a day or more, formatted as a time
        value = value - max(epoch, datetime(1899, 12, 31))
    elif isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        exact = abs(value.total_seconds())  # a Strict workbook writes 08:00 as 07:59:59.9999
        minutes, seconds = divmod(round(exact) if abs(exact - round(exact)) < 0.0015 else round(exact, 3), 60)
        return f"{'-' * (value.days < 0)}{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    if isinstance(value, datetime):
        return Stamp((min(value, _LAST_SECOND) + timedelta(seconds=0.5)).replace(microsecond=0))
    return "" if value is None else _ERRORS.get(str(value), str(value))


def _fill_merged(cells: list[list[str]], text: bytes) -> None:
    """Give each row that a merged cell covers its value. A number across several columns is not that of each."""
    from openpyxl.utils import range_boundaries

    for reference in _MERGED.findall(text):
        left, top, right, bottom = range_boundaries(reference.decode())
        if top <= len(cells) and left <= len(cells[top - 1]):
            value = cells[top - 1][left - 1]
            if left == right or (isinstance(value, Number) and sum(map(bool, cells[top - 1])) > 1):
                rest = [Void("is merged with the cell to its left; give each its own")] * (right - left)
                for row in filter(any, cells[top - 1 : bottom]):
                    row += [""] * (right - len(row))
                    row[left - 1 : right] = value, *rest


def _blank_hidden(cells: list[list[str]], tags: list[tuple[bytes, bytes]]) -> str:
    """Take out hidden and filtered rows and columns, and name those that held anything."""
    from openpyxl.utils import get_column_letter

    rows, columns, width = list[str](), list[int](), max(map(len, cells), default=0)
    for kind, attributes in tags:
        numbers = {name: int(number) for name, number in re.findall(rb'\b(r|min|max)="(\d+)"', attributes)}
        if kind == b"col":
            columns += range(numbers.get(b"min", 1) - 1, min(width, numbers.get(b"max", 0)))
        elif 0 < (row := numbers.get(b"r", 0)) <= len(cells) and any(cells[row - 1]):
            rows.append(str(row))
            cells[row - 1] = []
    named: list[str] = []
    for at in sorted(columns, reverse=True):
        if held := [cell for row in cells if at < len(row) and (cell := row.pop(at))]:
            named.insert(0, f"{get_column_letter(at + 1)} ({held[0][:30]})")
    parts = (f"{noun}{'s' * (len(own) > 1)} {some(own)}" for noun, own in (("row", rows), ("column", named)) if own)
    return " and ".join(parts)
