"""A table with a row for each job and a column for each machine."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from nwfsp.errors import InputError
from nwfsp.formats.grid import Grid, Row
from nwfsp.formats.text import note
from nwfsp.formats.times import Times, looks_numeric
from nwfsp.limits import check_size

_JOB_HEADINGS = ("job", "job name", "job id", "jobs", "name", "order", "batch", "id")
_PRODUCT_HEADINGS = ("product", "products", "family", "product family")
_TOTAL = re.compile(r"(?:grand |sub)?(?:totals?|totale|totaal|sum|summe|suma|gesamt|average|mean)(?: times?)?\W*", re.I)
_NOT_A_MACHINE = re.compile(
    r"(?:due|release|ready)(?:[ _]?(?:date|time))?|deadline|priority|weight|quantity|qty|notes?|comments?"
    r"|remarks?|description|customer|no\.?|nr\.?|#|id|index|job[ _]?(?:id|no\.?|number)",
    re.I,
)


@dataclass(frozen=True)
class JobsTable:
    """What a table of jobs says."""

    jobs: list[str]
    machines: list[str]
    products: list[str] | None
    processing: np.ndarray


def read_jobs(grid: Grid) -> JobsTable:
    """Read the table. Whatever might be misread is refused."""
    (header_line, header), rows = _split_header(grid)
    name_column, product_column, columns = _assign_columns(grid, header_line, header, rows)
    try:
        check_size(len(rows), len(columns))
    except InputError as error:
        raise grid.fault(header_line, str(error)) from None

    seen: dict[str, int] = {}
    for line, cells in rows:
        if len(cells) > len(header):
            hint = "; with decimal commas, quote the times or use semicolons" if grid.delimiter == "," else ""
            raise grid.fault(line, f"the row has {len(cells)} cells, but the header has {len(header)}{hint}")
        cells += [""] * (len(header) - len(cells))
        name = cells[name_column]
        if _TOTAL.fullmatch(name) or _TOTAL.fullmatch(cells[0]):
            raise grid.fault(line, f"{name or cells[0]!r} looks like a totals row, not a job; remove it")
        if not name:
            raise grid.fault(line, "the job has no name; if this is a totals row, remove it")
        if seen.setdefault(name.casefold(), line) != line:
            raise grid.fault(line, f"the job {name!r} is repeated from line {seen[name.casefold()]}")
        if product_column is not None and not cells[product_column]:
            raise grid.fault(line, f"the job {name!r} has no product")

    times = Times(grid, (cells[column] for _, cells in rows for column in columns))
    processing = np.array(
        [
            [times.read(cells[c], line, f"the time of {cells[name_column]!r} on {header[c]!r}") for c in columns]
            for line, cells in rows
        ]
    )
    if _last_is_sum(processing):
        cause = f"{rows[-1][1][name_column]!r} is the sum of the rows above, like a totals row"
        raise grid.fault(rows[-1][0], f"{cause}; remove it, or move it up if it is a job")
    if _last_is_sum(processing.T):
        raise grid.fault(header_line, f"{header[columns[-1]]!r} is the sum of the other columns; remove it")
    return JobsTable(
        jobs=[str(cells[name_column]) for _, cells in rows],
        machines=[str(header[column]) for column in columns],
        products=None if product_column is None else [cells[product_column] for _, cells in rows],
        processing=processing,
    )


def _split_header(grid: Grid) -> tuple[Row, list[Row]]:
    """The header is the last row before the jobs; all above it is a title."""
    widths = Counter(len(cells) for _, cells in grid.rows if len(cells) > 1)
    if not widths:
        raise InputError(f"{grid.where}: found no known format, and no table with a row a job and a column a machine")
    width = widths.most_common(1)[0][0]
    for index, (line, cells) in enumerate(grid.rows):
        filled = [cell for cell in cells if cell]
        numbers = [cell for cell in cells[1:] if looks_numeric(cell)]
        if len(filled) < 2 or (len(cells) != width and len(numbers) < 2):
            continue
        if numbers and _numbers_machines(cells, numbers) and index + 1 < len(grid.rows):
            return (line, cells), grid.rows[index + 1 :]
        if numbers:
            break
    else:
        raise grid.fault(grid.rows[-1][0], "no row with a job's name and its times follows the header")
    # A faulty first job, with no number in it, must not pass for the header.
    above = [i for i in range(index) if len(grid.rows[i][1]) > 1]
    named = [i for i in above if grid.rows[i][1][0].casefold() in _JOB_HEADINGS and len(grid.rows[i][1]) >= width]
    full = [i for i in above if len(grid.rows[i][1]) >= width and all(grid.rows[i][1][1:])]
    if not above:
        raise grid.fault(line, "the table needs a header above this row, such as: job, cut, drill, paint")
    start = (named or full or above[-1:])[0]
    return grid.rows[start], grid.rows[start + 1 :]


def _numbers_machines(cells: list[str], numbers: list[str]) -> bool:
    """Whether a row with numbers in it is a header all the same, as in: job, 1, 2, 3."""
    counting = numbers in ([str(i + first) for i in range(len(numbers))] for first in (0, 1))
    return cells[0].casefold() in _JOB_HEADINGS or (not cells[0] and counting)


def _assign_columns(grid: Grid, line: int, header: list[str], rows: list[Row]) -> tuple[int, int | None, list[int]]:
    """The columns of the names, of the products and of the machines."""
    folded = [heading.casefold() for heading in header]
    if {"from", "to"} <= set(folded):
        raise grid.fault(line, "this is a table of setups; give the table of jobs first")
    if "machine" in folded and len(header) <= 4 and {"time", "duration"} & set(folded):
        raise grid.fault(line, "the table has a row for each operation; it needs a column for each machine")
    product = next((folded.index(h) for h in _PRODUCT_HEADINGS if h in folded), None)
    first = 1 if product == 0 and len(rows[0][1]) > 2 and not looks_numeric(rows[0][1][1]) else 0
    name = next((folded.index(h) for h in _JOB_HEADINGS if h in folded), first)
    columns = []
    for column, heading in enumerate(header):
        if column in (name, product):
            continue
        if _NOT_A_MACHINE.fullmatch(heading) or _TOTAL.fullmatch(heading) or folded[column] in _JOB_HEADINGS:
            note(f"{grid.where}: the column {heading!r} is not a machine and is ignored")
        elif not heading and column < name:
            note(f"{grid.where}: column {column + 1} has no heading and is ignored")
        elif not heading:
            if any(cells[column : column + 1] not in ([], [""]) for _, cells in rows):
                raise grid.fault(line, f"column {column + 1} has no heading")
        elif folded.index(folded[column]) != column:
            raise grid.fault(line, f"the machine {heading!r} is repeated")
        else:
            columns.append(column)
    return name, product, columns


def _last_is_sum(table: np.ndarray) -> bool:
    """In a small table this may be chance, so it takes three rows above and two columns, or five rows."""
    rows, columns = table.shape
    if rows < 4 or (columns < 2 and rows < 6) or np.count_nonzero(table[:-1].any(axis=1)) < 3:
        return False
    return bool(np.allclose(table[:-1].sum(axis=0), table[-1], rtol=1e-12, atol=0))
