"""Rows as a CSV or xlsx file, in which names stay text."""

import csv
import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

from nwfsp.formats.cells.names import escaped
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Reading
from nwfsp.model.shop import Shop
from nwfsp.output.pages import Page, add_page
from nwfsp.support.errors import InputError
from nwfsp.support.folders import replacing

MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_576, 16_384, 32_767  # of a sheet and of a cell in Excel
NOT_IN_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")

Value = int | str | Decimal | datetime | None


def write_sheet(
    rows: Iterable[dict[str, Value]], path: Path, title: str, instance: Instance | Shop, pages: Iterable[Page] = ()
) -> None:
    """The keys of a row are the headings. Its text is that of the ``instance``. A workbook gets the ``pages``."""
    with replacing(path) as draft:
        if is_xlsx(path):
            rows = list(rows)
            check_workbook(instance, len(rows), len(rows[0]), path)
            _write_workbook(rows, draft, title, pages)
        else:
            _write_csv(rows, draft, instance)


def is_xlsx(path: Path) -> bool:
    """Return whether the name is that of a workbook."""
    return path.suffix.lower() == ".xlsx"


def check_workbook(instance: Instance | Shop, rows: int, columns: int, path: Path) -> None:
    """Refuse a sheet that is larger than Excel allows, or that has a name which no workbook can hold."""
    for count, most, what in ((rows + 1, MOST_ROWS, "rows"), (columns, _MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{path} would have {count:,} {what}, and Excel holds {most:,}; write a .csv file")
    for name in _names(instance):
        if found := NOT_IN_XML.search(name):
            cause = f"has the character U+{ord(found[0]):04X}"
        elif len(name) > _MOST_CHARACTERS:
            cause = f"has more than {_MOST_CHARACTERS:,} characters"
        else:
            continue
        raise InputError(f"the name {name[:60]!r} {cause}, which {path} cannot hold; change it, or write a .csv file")


def _names(instance: Instance | Shop) -> list[str]:
    reading, labels = instance.reading or Reading(), list[str]()
    if isinstance(instance, Shop):
        labels = [*(job.setup_family for job in instance.jobs), *(resource.name for resource in instance.resources)]
    labels += [label for table in reading.changeovers for label in (*table.labels, *table.cleanings.values())]
    labels += [name for work in reading.past for name in (work.job, *work.labels.values())]
    labels += [cell for cells in reading.details.values() for cell in cells.values()]
    return [*instance.job_names, *instance.machine_names, *instance.line_names, *labels]


def _write_csv(rows: Iterable[dict[str, Value]], path: Path, instance: Instance | Shop) -> None:
    # Excel takes a file without the mark for a legacy code page. Plain ASCII is better off without it.
    plain = "".join(_names(instance)).isascii()
    with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        writer = csv.writer(file)
        for number, row in enumerate(rows):
            if not number:
                writer.writerow(row)
            writer.writerow(map(_text, row.values()))


def as_text(name: str) -> str:
    """A CSV cell that no spreadsheet will take for a formula."""
    return escaped(name)


def _text(value: Value) -> str:
    if isinstance(value, str):
        return as_text(value)
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _write_workbook(rows: list[dict[str, Value]], path: Path, title: str, pages: Iterable[Page]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "A2"
    for column, heading in enumerate(rows[0], 1):
        if heading in ("job", "machine", "setup_start") or heading.endswith("_at"):
            sheet.column_dimensions[get_column_letter(column)].width = 20
    sheet.append(list(rows[0]))

    def cell(sheet: Any, value: Value) -> Any:
        if not isinstance(value, str):
            return WriteOnlyCell(sheet, value)
        if len(value) > _MOST_CHARACTERS:  # openpyxl would cut it off
            raise InputError(f"a cell would have {len(value):,} characters, too many for Excel; write a .csv file")
        text = WriteOnlyCell(sheet, NOT_IN_XML.sub("\ufffd", re.sub(r"[\x00-\x1f]", " ", value)))
        text.data_type = "s"  # openpyxl would store =A1 as a formula
        return text

    for row in rows:
        sheet.append([cell(sheet, value) if isinstance(value, str) else value for value in row.values()])
    for page in pages:
        add_page(book, page, cell)
    book.save(path)
