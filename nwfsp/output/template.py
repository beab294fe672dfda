"""A small workbook to start from: orders, products, work centres and changeovers."""

from pathlib import Path

from nwfsp.support.errors import InputError

SHEETS: dict[str, list[list[object]]] = {
    "Orders": [
        ["Order", "Product", "Quantity", "Done", "Due (h)", "Priority", "Status"],
        ["A101", "White", 120, 0, 3, "normal", "open"],
        ["A102", "Walnut", 60, 0, 4, "high", "open"],
        ["A103", "Rye", 80, 0, 6, "normal", "open"],
        ["A104", "Pizza dough", 200, 80, 3, "normal", "open"],
        ["A105", "White", 160, 0, 5, "normal", "open"],
        ["A106", "Rice", 40, 0, 3.5, "normal", "open"],
        ["A107", "Hazel", 50, 0, 4, "normal", "cancelled"],
    ],
    "Products": [
        [
            "Product",
            "Family",
            "Batch size",
            "mix (min per batch)",
            "shape (s per piece)",
            "bake (min per batch)",
            "pack (pcs/h)",
        ],
        ["White", "wheat", 120, 12, 9, 28, 480],
        ["Pizza dough", "wheat", 120, 10, 6, "-", 600],
        ["Rye", "wheat", 120, 15, 12, 45, 400],
        ["Walnut", "nut", 120, 14, 15, 35, 300],
        ["Hazel", "nut", 120, 14, 15, 30, 300],
        ["Rice", "gluten-free", 120, 10, 18, 38, 240],
    ],
    "Work centres": [
        ["Work centre", "Number of machines", "Speed"],
        ["mix", 1, 1],
        ["shape", 1, 1],
        ["bake", 2, 1],
        ["pack", 1, 1],
    ],
    "Changeovers": [
        ["from \\ to (min)", "wheat", "nut", "gluten-free"],
        ["wheat", 0, 3, 20],
        ["nut", 15, 0, 25],
        ["gluten-free", 2, 2, 0],
    ],
}


def write_template(path: Path) -> None:
    """It solves as it stands. An existing file is never overwritten."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    if path.suffix.lower() != ".xlsx":
        raise InputError(f"the template is a workbook, so {path} must end in .xlsx")
    book = Workbook()
    book.remove(book.active)
    for title, rows in SHEETS.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
        sheet.freeze_panes = "B2"
        for heading in sheet[1]:
            heading.font = Font(bold=True)
            sheet.column_dimensions[heading.column_letter].width = max(14, len(heading.value) + 2)
    with path.open("xb") as file:
        book.save(file)
