"""An order for each line from a file: a table with a column of lines, a column for each line, or a row for each."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid, csv_grid, is_workbook
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.formats.guesses import terms
from nwfsp.formats.plans.order import POSITION, job_numbers, numbered, read_order
from nwfsp.formats.plans.timetable import unescaped_if_timetable, without_handout
from nwfsp.formats.tables.lines import line_key
from nwfsp.model.instance import Instance
from nwfsp.model.lines import split
from nwfsp.model.schedule import check_eligible
from nwfsp.model.shop import Shop
from nwfsp.support.errors import InputError, unknown

Pairs = list[tuple[str, str]]  # of a line's name and a job's


def read_line_orders(source: str | os.PathLike[str], instance: Instance, whole: bool = True) -> list[list[int]]:
    """As `read_order`, with a list for each line."""
    if instance.lines == 1:
        return [read_order(source, instance, whole)]
    path, known = Path(source).expanduser(), job_numbers(instance)
    places = line_places(instance)

    def fit(pairs: Pairs) -> tuple[int, int]:
        return len({job.casefold() for _, job in pairs} & known.keys()), sum(
            line_key(own) in places for own, _ in pairs
        )

    if not fit(pairs := max(_candidates(path, places), key=fit, default=[]))[0]:
        example = f"a row such as '{instance.line_names[0]}: {instance.job_names[0]}, ...' for each"
        raise InputError(f"{path} does not say which line makes each job; give it a column Line, or {example}")
    names: list[list[str]] = [[] for _ in instance.line_names]
    for line, job in pairs:
        if line_key(line) not in places:
            raise InputError(
                f"{path}: the job {job!r} needs one line, and has the {unknown('line', line, instance.line_names)}"
            )
        names[places[line_key(line)]].append(job)
    lines = split(numbered([job for own in names for job in own], instance, path, whole), map(len, names))
    try:
        check_eligible(instance, [np.array(own, np.int64) for own in lines])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return lines


def line_places(instance: Instance | Shop) -> dict[str, int]:
    """Each line's number by its `line_key`."""
    return {line_key(name): line for line, name in enumerate(instance.line_names)}


def _candidates(path: Path, places: dict[str, int]) -> Iterator[Pairs]:
    data = read_bytes(path)
    if is_workbook(data, path):
        for grid in without_handout(workbook_grids(data, path, hidden=True, errors_as_text=True)):
            yield from _of_grid(grid, places)
        return
    text = decode(data, path)
    yield from _of_grid(unescaped_if_timetable(csv_grid(text, path)), places)
    printed = re.findall(r"^order on (.*)", text, re.M)  # by `nwfsp solve`
    rows = [row.partition(":") for row in printed or text.splitlines() if ":" in row]
    for between in (r"\s*,\s*", r"[\s,]+"):
        yield [(line, job) for line, _, jobs in rows for job in re.split(between, jobs.strip()) if job not in ("", "-")]


def _of_grid(grid: Grid, places: dict[str, int]) -> Iterator[Pairs]:
    width = max((len(cells) for _, cells in grid.rows), default=0)
    rows = [[*cells, *[""] * (width - len(cells))] for _, cells in grid.rows]
    for at, header in enumerate(rows[:10]):
        body = rows[at + 1 :]
        if any(header) and all(line_key(heading) in places for heading in header if heading):
            yield [(heading, row[column]) for column, heading in enumerate(header) for row in body if row[column]]
        positions = [column for column, heading in enumerate(header) if words.says(heading, POSITION)]
        if positions and all(row[positions[0]].isdecimal() for row in body):
            body = sorted(body, key=lambda row: int(row[positions[0]][:18]))
        free = [column for column in range(width) if column not in positions]
        free.sort(key=lambda column: not words.says(header[column], terms.JOB | terms.NAME, terms.IDENTIFIER))
        for line in (
            column for column in free if words.says(header[column], words.LINE, terms.IDENTIFIER | terms.NAME)
        ):
            for job in (column for column in free if column != line):  # a timetable has a row for each machine
                yield list(dict.fromkeys((row[line], row[job]) for row in body if row[job]))
