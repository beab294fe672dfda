"""Sheets of a workbook that are laid out to be printed on A4."""

import re
import textwrap
from collections.abc import Callable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

_LONGEST_TITLE, _MOST_BREAKS, _LINE_POINTS = 31, 1023, 15  # Excel's limits, and the height of a line of text
_ROWS_A_PAGE = 40


class Block(NamedTuple):
    """A table with a title, and perhaps a remark below it. A time on its ``day`` is shown without the date.

    If it ``ends_in_text``, the last cell of each row takes the rest of the page's width.
    """

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Any]]
    remark: str = ""
    day: date | None = None
    ends_in_text: bool = False


class Page(NamedTuple):
    """A sheet, with the widths of its columns in characters. Each block may begin a new page."""

    title: str
    blocks: Sequence[Block]
    widths: Sequence[int]
    has_breaks: bool


def add_page(book: Any, page: Page, new_cell: Callable[[Any, Any], Any]) -> None:
    """Add it to a write-only workbook. ``new_cell`` makes a cell of a sheet and a value, in which text stays text."""
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.pagebreak import Break
    from openpyxl.worksheet.properties import PageSetupProperties

    sheet, count, last = book.create_sheet(_title(page.title, book.sheetnames)), 0, get_column_letter(len(page.widths))
    sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    sheet.page_setup.paperSize, sheet.page_setup.orientation = 9, "portrait"  # 9 is A4
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, 0
    sheet.page_margins.left = sheet.page_margins.right = 0.5
    sheet.sheet_view.showGridLines, sheet.oddFooter.center.text = False, "&A, page &P of &N"
    for column, width in enumerate(page.widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    rule, bold, large = Border(bottom=Side("thin", "BBBBBB")), Font("Calibri", 11, True), Font("Calibri", 14, True)
    grey, aligned = PatternFill("solid", fgColor="E8E8E8"), Alignment("left", "top", wrap_text=True)

    def append(values: Sequence[Any], day: date | None = None, spans: bool = False, **style: Any) -> None:
        nonlocal count
        count, cells = count + 1, [new_cell(sheet, value) for value in values]
        for cell, value in zip(cells, values, strict=True):
            cell.alignment, cell.number_format = aligned, _format(value, day)
            for name, own in style.items():
                setattr(cell, name, own)
        rooms = list(page.widths[: len(values)])
        if spans:
            sheet.merged_cells.add(f"{get_column_letter(len(values))}{count}:{last}{count}")
            rooms[-1] = sum(page.widths[len(values) - 1 :])
        # Not every spreadsheet fits the height of a row to its text.
        size = 1.3 if style.get("font") is large else 1
        texts = [(own, room) for own, room in zip(values, rooms, strict=True) if isinstance(own, str)]
        lines = max((len(textwrap.wrap(own, int(room / size) - 1)) for own, room in texts), default=1)
        sheet.row_dimensions[count].height = min(400, 3 + _LINE_POINTS * size * max(1, lines))
        sheet.append(cells)

    for block in page.blocks:
        size = _ROWS_A_PAGE if page.has_breaks else max(1, len(block.rows))
        for first in range(0, max(1, len(block.rows)), size):  # each page has the title and the headings
            if count and page.has_breaks and len(sheet.row_breaks) < _MOST_BREAKS:
                sheet.row_breaks.append(Break(count))
            append([block.title], spans=True, font=large)
            append(block.headings, font=bold, fill=grey)
            for row in block.rows[first : first + size]:
                append(row, block.day, block.ends_in_text, border=rule)
        append([block.remark] * bool(block.remark), spans=bool(block.remark))
        if not page.has_breaks:
            append([])


def _format(value: Any, day: date | None) -> str:
    if isinstance(value, datetime):
        return "hh:mm" if value.date() == day else "ddd d mmm hh:mm"
    return "0.0#" if isinstance(value, Decimal) and value % 1 else "General"


def _title(name: str, taken: Sequence[str]) -> str:
    """Return a title that Excel allows, and that no other sheet has."""
    title = plain = re.sub(r"[\[\]:*?/\\'\x00-\x1f]", " ", name).strip()[:_LONGEST_TITLE] or "Machine"
    number = 1
    while title.casefold() in (*map(str.casefold, taken), "history"):
        number += 1
        title = f"{plain[: _LONGEST_TITLE - 6]} ({number})"
    return title
