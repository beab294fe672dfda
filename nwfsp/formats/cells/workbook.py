"""The sheets of an xlsx file as a person sees them: without what is hidden, and with the units that formats show."""

import io
import re
import warnings
import zipfile
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from nwfsp.formats.cells.grid import Grid, tidy
from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some

if TYPE_CHECKING:
    from nwfsp.formats.cells.worksheets import Worksheet

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")


def workbook_grids(
    data: bytes, path: Path, hidden: bool = False, errors_as_text: bool = False, most_rows: int | None = None
) -> list[Grid]:
    """Return all sheets, also those without rows. Hidden parts are left out unless ``hidden`` is true.

    Formulas give their last computed values. With ``errors_as_text``, a cell such as ``#N/A`` is read as that text,
    because in a plan it is the name of a job. Of a sheet with more than ``most_rows``, only the first rows are read.
    """
    from nwfsp.formats.cells.worksheets import ERROR_TEXTS

    grids = []
    for sheet in _parsed(data, path, most_rows):
        where = f"{path}, sheet {sheet.title!r}"
        if not (hidden or sheet.is_visible):
            grids.append(Grid(where, [], "", sheet.title, is_hidden=True))
            continue
        cells = {
            number: [ERROR_TEXTS.get(cell, cell) for cell in row] if errors_as_text else row[:]
            for number, row in sheet.cells.items()
        }
        left_out = "" if hidden else _without_hidden(cells, sheet)
        grids.append(Grid(where, tidy(cells.items()), "", sheet.title, left_out, length=sheet.length))
    if not any(grid.rows for grid in grids):
        is_hidden = any(grid.hidden or grid.is_hidden for grid in grids)
        raise InputError(f"{path} is empty" + (", except for what is hidden; see --hidden" if is_hidden else ""))
    return grids


@lru_cache(maxsize=4)  # a re-plan looks at its orders and at its earlier plan several times
def _parsed(data: bytes, path: Path, most_rows: int | None) -> list["Worksheet"]:
    from nwfsp.formats.cells.worksheets import worksheets

    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles and extensions that it drops
            return worksheets(_transitional(data, path), most_rows)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable xlsx workbook: {error}") from None


def _transitional(data: bytes, path: Path) -> io.BytesIO:
    """Strict OOXML differs from the usual kind in its namespaces."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(f"{path} holds more than the limit of {MAX_FILE_BYTES:,} bytes")
    if not any(_STRICT.search(archive.read(name)) for name in archive.namelist() if name.endswith("workbook.xml")):
        return io.BytesIO(data)
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as usual:
        for name in archive.namelist():
            usual.writestr(name, _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name)))
    return buffer


def _without_hidden(cells: dict[int, list[str]], sheet: "Worksheet") -> str:
    """Take out hidden and filtered rows and columns, and name those that held anything."""
    from openpyxl.utils import get_column_letter

    rows = [str(number) for number in sheet.hidden_rows if any(cells.pop(number, ()))]
    columns: list[str] = []
    for at in sorted(sheet.hidden_columns, reverse=True):
        if held := [cell for row in cells.values() if at < len(row) and (cell := row.pop(at))]:
            columns.insert(0, f"{get_column_letter(at + 1)} ({held[0][:30]})")
    parts = [(noun, names) for noun, names in (("row", rows), ("column", columns)) if names]
    return " and ".join(f"{noun}{'s' if names[1:] else ''} {some(names)}" for noun, names in parts)
