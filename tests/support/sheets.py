"""Write a planner's files, and read them by the guesses and again by the plant file that `inspect` saves."""

import warnings
from pathlib import Path

import numpy as np
import openpyxl

import nwfsp
from tests.support.driver import cli


def write(name, content):
    """``content`` is the text of a CSV file with | between its rows, or such texts or rows by the name of a sheet."""
    if isinstance(content, str):
        Path(name).write_text(content.replace("|", "\n") + "\n", encoding="utf-8")
        return name
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in content.items():
        sheet = book.create_sheet(title)
        for row in [own.split(",") for own in rows.split("|")] if isinstance(rows, str) else rows:
            sheet.append([int(cell) if isinstance(cell, str) and cell.isdecimal() else cell for cell in row])
    book.save(name)
    return name


def load(source, **options):
    """The shop, and all its notes as one text."""
    with warnings.catch_warnings(action="ignore"):
        shop = nwfsp.load(source, **options)
    return shop, " ".join(shop.reading.notes)


def read(content, **options):
    """As `load`, for new files. The saved plant file must give the same shop."""
    name = write("jobs.csv" if isinstance(content, str) else "book.xlsx", content)
    for key in {"setups", "products", "calendar"} & options.keys():
        options[key] = write(f"{key[0]}.csv", options[key])
    shop, notes = load(name, **options)
    Path("saved.toml").unlink(missing_ok=True)
    cli("inspect", name, *(f"--{key}={value}" for key, value in options.items()), "--save", "saved.toml")
    again = load("saved.toml")[0]
    assert (again.dated_fingerprint, again.job_names) == (shop.dated_fingerprint, shop.job_names)
    assert (again.line_names, again.machine_names) == (shop.line_names, shop.machine_names)
    return shop, notes


def in_unit(shop, ticks):
    return (np.asarray(ticks) / 10**shop.decimals).tolist()
