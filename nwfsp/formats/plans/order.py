"""An order of jobs from a file: a list of their names, or a table with a column of them."""

import os
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid, csv_grid, is_workbook
from nwfsp.formats.cells.names import by_spelling
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.formats.guesses import terms
from nwfsp.formats.plans.timetable import unescaped_if_timetable, without_handout
from nwfsp.model.instance import Instance
from nwfsp.support.errors import InputError, unknown

POSITION = frozenset({"position", "pos", "sequence", "seq", "reihenfolge"})


def read_order(source: str | os.PathLike[str], instance: Instance, whole: bool = True) -> list[int]:
    """The jobs, counted from 0. The file has their names, which for a shop without names are the numbers from 1.

    Unless it must be ``whole``, it may leave jobs out.
    """
    path = Path(source).expanduser()
    numbers = job_numbers(instance)

    def fit(names: list[str]) -> tuple[int, int]:
        known = {numbers[name.casefold()] for name in names if name.casefold() in numbers}
        return len(known), -len(names)

    return numbered(max(_candidates(path, numbers), key=fit, default=[]), instance, path, whole)


def job_numbers(instance: Instance) -> dict[str, int]:
    """By name in lower case, also as a spreadsheet has it."""
    return by_spelling(instance.job_names)


def numbered(names: list[str], instance: Instance, path: Path, whole: bool) -> list[int]:
    """The jobs of these names, each once."""
    numbers, order = job_numbers(instance), dict[int, None]()
    for name in names:
        if name.casefold() not in numbers:
            hint = "; jobs count from 1" if name == "0" else ""
            raise InputError(f"{path}: {unknown('job', name, instance.job_names)}{hint}")
        if numbers[name.casefold()] in order:
            raise InputError(f"{path} names the job {name!r} twice")
        order[numbers[name.casefold()]] = None
    lacking = [name for job, name in enumerate(instance.job_names) if job not in order]
    if lacking and (whole or not order):
        raise InputError(f"{path} leaves out {', '.join(map(repr, lacking[:5]))}{' and more' * (len(lacking) > 5)}")
    return list(order)


def _candidates(path: Path, known: dict[str, int]) -> Iterator[list[str]]:
    """Lists that may be the order; of those that fit equally well, the first is taken."""
    data = read_bytes(path)
    if is_workbook(data, path):
        for hidden in (False, True):  # a filter may be on
            for grid in without_handout(workbook_grids(data, path, hidden, errors_as_text=True)):
                yield from _of_grid(grid, known)
        return
    text = decode(data, path).strip().removeprefix("order:")
    yield from _of_grid(unescaped_if_timetable(csv_grid(text, path)), known)
    yield _without_heading([" ".join(text_line.split()) for text_line in text.splitlines() if text_line.strip()], known)
    yield text.strip("[]").replace(",", " ").split()


def _of_grid(grid: Grid, known: dict[str, int]) -> Iterator[list[str]]:
    rows = [cells for _, cells in grid.rows]
    while len(rows) > 2 and len(rows[0]) < len(rows[1]):  # a title
        rows.pop(0)
    header, body = (rows[0], rows[1:]) if rows else ([], [])
    places = [at for at, heading in enumerate(header) if words.says(heading, POSITION)]
    if (
        places
        and len(header) > 1
        and all(row[places[0] : places[0] + 1] and row[places[0]].isdecimal() for row in body)
    ):
        rows = [header, *sorted(body, key=lambda row: int(row[places[0]][:18]))]
    columns = [at for at in range(len(header)) if len(header) == 1 or at not in places]
    headed = [at for at in columns if words.says(header[at], terms.JOB | terms.NAME, terms.IDENTIFIER)]
    for at in [*headed, *columns]:
        cells = [row[at] for row in rows if at < len(row) and row[at]]
        # A timetable has a row for each machine.
        yield _without_heading([name for name, _ in groupby(cells)] if len(header) > 1 else cells, known)
    yield [cell for row in rows for cell in row if cell]


def _without_heading(names: list[str], known: dict[str, int]) -> list[str]:
    """Drop a heading and the titles above it, or one line too many."""
    first = next((at for at, name in enumerate(names) if name.casefold() in known), min(1, len(names)))
    if first and words.has(heading := names[first - 1], terms.JOB | terms.NAME) and not re.search(r"\d", heading):
        return names[first:]
    if first and (len(names) > len(set(known.values())) or words.has(names[0], terms.JOB | terms.NAME)):
        return names[1:]
    return names
