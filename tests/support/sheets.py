"""Write a planner's files, and read them by the guesses and again by the plant file that `inspect` saves."""

import warnings
from pathlib import Path

import numpy as np
import openpyxl
import pytest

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
    with warnings.catch_warnings(action="error", category=nwfsp.InputWarning):
        shop = nwfsp.load(source, **options)
    return shop, " ".join(shop.reading.notes)


def read(content, **options):
    """As `load`, for new files. The saved plant file must give the same shop."""
    name, options = _written(content, options)
    shop, notes = load(name, **options)
    _save(name, options, status=0)
    assert _identity(load("saved.toml")[0]) == _identity(shop)
    return shop, notes


def asked(content, **options):
    """The questions about new files. The saved plant file must leave them open."""
    name, options = _written(content, options)
    with pytest.raises(nwfsp.OpenQuestions) as first:
        load(name, **options)
    _save(name, options, status=2)
    with pytest.raises(nwfsp.OpenQuestions):
        load("saved.toml")
    return first.value


def _written(content, options):
    files = {key: write(f"{key[0]}.csv", options[key]) for key in {"setups", "products", "calendar"} & options.keys()}
    return write("jobs.csv" if isinstance(content, str) else "book.xlsx", content), options | files


def _save(name, options, status):
    Path("saved.toml").unlink(missing_ok=True)
    flags = (f"--{key.replace('_', '-')}={value}" for key, value in options.items())
    cli("inspect", name, *flags, "--save", "saved.toml", status=status)


def _identity(shop):
    if isinstance(shop, nwfsp.Shop):
        return shop.machines, shop.jobs, shop.resources
    return shop.dated_fingerprint, shop.job_names, shop.line_names, shop.machine_names


def in_unit(shop, ticks):
    return (np.asarray(ticks) / 10**shop.decimals).tolist()
