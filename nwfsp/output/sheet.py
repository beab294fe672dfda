"""Rows as a CSV or xlsx file, in which names stay text."""

import csv
import re
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from nwfsp.model.instance import Instance

Value = int | str | Decimal | datetime | None


def write_sheet(rows: Iterable[dict[str, Value]], path: Path, title: str, instance: Instance) -> None:
    """The keys of a row are the headings. Its text comes from the names in ``instance``."""
    if path.suffix.lower() == ".xlsx":
        _write_workbook(list(rows), path, title)
        return
    # Excel takes a file without the mark for a legacy code page. Plain ASCII is better off without it.
    labels = [label for own in (instance.reading.changeovers if instance.reading else ()) for label in own.labels]
    plain = "".join([*instance.job_names, *instance.machine_names, *instance.line_names, *labels]).isascii()
    with path.open("w", newline="", encoding="utf-8" if plain else "utf-8-sig") as file:
        writer = csv.writer(file)
        for number, row in enumerate(rows):
            if not number:
                writer.writerow(row)
            writer.writerow(map(_text, row.values()))


def as_text(name: str) -> str:
    """A CSV cell that no spreadsheet will take for a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r")) else name


def _text(value: Value) -> str:
    if isinstance(value, str):
        return as_text(value)
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)


def _write_workbook(rows: list[dict[str, Value]], path: Path, title: str) -> None:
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

    def cell(value: Value) -> object:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, re.sub(r"[\x00-\x1f]", " ", value))
        text.data_type = "s"  # openpyxl would store =A1 as a formula
        return text

    for row in rows:
        sheet.append([cell(value) for value in row.values()])
    book.save(path)
