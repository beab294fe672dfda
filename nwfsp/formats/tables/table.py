"""Find the table in a sheet: its titles, its header, its units and its rows. What they mean is decided elsewhere."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import split_unit, unit_in_titles, unit_of
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.foreign import WE_READ
from nwfsp.formats.reading import ignore
from nwfsp.support.errors import InputError

_CORNER_WORDS = words.JOB | words.NAME | words.PRODUCT | words.MACHINE | words.STEP | {"id"}


class NoTable(InputError):
    """A sheet has no times in it."""


@dataclass(frozen=True)
class Table:
    """All rows are as wide as the header. Without one in the file, ``headed`` is false and the headings are empty.

    ``line_of(row, column)`` is the line of the file that a cell came from. ``stated`` is a size given above the table.
    """

    grid: Grid
    line: int
    header: list[str]
    units: list[str | None]
    rows: list[list[str]]
    line_of: Callable[[int, int], int]
    headed: bool = True
    unit: str | None = None
    stated: tuple[int, int] | None = None

    def column(self, index: int) -> list[str]:
        """A column's cells."""
        return [row[index] for row in self.rows]

    def transposed(self, named_rows: bool) -> "Table":
        """With rows for columns. The first column becomes the header if ``named_rows``."""
        lines = [self.header, *self.rows] if self.headed else self.rows
        turned = [list(column) for column in zip(*lines, strict=True)]
        header = turned.pop(0) if named_rows else [""] * len(lines)
        units = [split_unit(heading)[1] for heading in header]
        common = split_unit(self.header[0])[1] or next(filter(None, self.units), None) or self.unit
        if turned and self.headed and words.says(turned[0][0], words.UNIT):
            units = [unit_of(cell) for cell in turned.pop(0)]

        def line_of(row: int, column: int) -> int:
            return self.line_of(column - self.headed, 0) if column >= self.headed else self.line

        return replace(self, header=header, units=units, rows=turned, line_of=line_of, headed=named_rows, unit=common)


def find_table(grid: Grid) -> Table:
    """The header is the last row before the times; all above it is a title."""
    rows = [row for row in grid.rows if not _is_comment(row[1])]
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    if not widths:
        raise NoTable(f"{grid.where}: found no table of times; {WE_READ}")
    width = widths.most_common(1)[0][0]
    start, first = _header_and_first_row(grid, rows, width)
    above, body = rows[: first if start is None else start], rows[first:]
    titles = [grid.title, *(" ".join(filter(None, cells)) for _, cells in grid.rows if cells and _is_comment(cells))]
    titles += [" ".join(filter(None, cells)) for _, cells in above]
    stated = _stated_size(above)
    if start is None and len(body) > 1 and _fits(size := _stated_size(body[:1]), len(body) - 1, width):
        stated, body = size, body[1:]
    header, units = _joined([(0, [""] * width)] if start is None else rows[start:first])
    while len(body) > 1 and _is_footnote(body[-1][1], width):
        titles.append(body[-1][1][0])
        ignore(f"line {body.pop()[0]}")
    for line, cells in body:
        if len(cells) > len(header):
            hint = "; with decimal commas, quote the times or use semicolons" if grid.delimiter == "," else ""
            others = "the others have" if start is None else "the header has"
            raise grid.fault(line, f"the row has {len(cells)} cells, but {others} {len(header)}{hint}")
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in body]
    line = body[0][0] if start is None else rows[start][0]
    unit = unit_in_titles(titles)
    return Table(grid, line, header, units, padded, lambda row, _: body[row][0], start is not None, unit, stated)


def counts(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return bool(cells) and cells[0] in ("0", "1") and all(c == str(int(cells[0]) + i) for i, c in enumerate(cells))


def _header_and_first_row(grid: Grid, rows: list[Row], width: int) -> tuple[int | None, int]:
    # Names may be numbers, so the first column counts only where no other holds any.
    skipped = int(any(looks_like_time(cell) for _, cells in rows for cell in cells[1:]))
    for index, (_, cells) in enumerate(rows):
        times = [cell for cell in cells[skipped:] if looks_like_time(cell)]
        if not times or sum(map(bool, cells)) < 2 or (len(cells) != width and len(times) < 2):
            continue
        above = [i for i in range(index) if sum(map(bool, rows[i][1])) > 1 and not _stated_size(rows[i : i + 1])]
        wide = [i for i in above if len(rows[i][1]) >= width - 1]
        if index + 1 < len(rows) and _numbers_are_headings(cells, times, bool(wide)):
            return index, index + 1 + _is_unit_row(rows[index + 1][1])
        if not wide and (not above or len(rows[above[-1]][1]) < width - 1):
            return None, index
        # A faulty first job, with no number in it, must not pass for the header.
        named = [i for i in wide if len(rows[i][1]) >= width and words.says(rows[i][1][0], _CORNER_WORDS, words.FACT)]
        full = [i for i in wide if len(rows[i][1]) >= width and all(rows[i][1][1:])]
        start = (named or full or above[-1:])[0]
        if start - 1 in above and not rows[start][1][0]:  # the lower of two rows of headings
            start -= words.says(rows[start - 1][1][0], _CORNER_WORDS, words.FACT)
        first = start + 1
        while first < index and (rows[first][1][0] in ("", rows[start][1][0]) or _is_unit_row(rows[first][1])):
            first += 1
        return start, first
    raise NoTable(f"{grid.where}, line {rows[-1][0]}: no row with a job's name and its times follows the header")


def _numbers_are_headings(cells: list[str], numbers: list[str], has_header: bool) -> bool:
    """Whether a row with numbers in it is a header all the same, as in: job, 1, 2, 3."""
    if looks_like_time(cells[0]):
        return not has_header and len(cells) > 2 and counts(cells)
    if not cells[0]:
        return counts(numbers)
    if words.says(cells[0], _CORNER_WORDS, words.IDENTIFIER | words.TIME):
        return not has_header or counts(numbers)
    return not has_header and len(numbers) > 2 and counts(numbers) and not words.like_a_job(cells[0])


def _is_unit_row(cells: list[str]) -> bool:
    named = cells[0] in ("", "-") or words.says(cells[0], words.UNIT) or unit_of(cells[0]) is not None
    return named and (any(map(unit_of, cells[1:])) or cells[0] == "-") and not any(map(looks_like_time, cells))


def _joined(rows: list[Row]) -> tuple[list[str], list[str | None]]:
    """One heading and one unit for each column. A heading over several columns gives them its unit."""
    width = max(len(cells) for _, cells in rows)
    header: list[str] = [""] * width
    units: list[str | None] = [None] * width
    for position, (_, cells) in enumerate(rows):
        spanning = None
        for column, cell in enumerate(cells + [""] * (width - len(cells))):
            if position and _is_unit_row(cells):
                units[column] = unit_of(cell) or units[column]
                if words.has_other_unit(cell):
                    header[column] += f" ({cell.strip('()[]')})"
                continue
            if cell:
                header[column], own = cell, split_unit(cell)[1] or (unit_of(cell) if len(cell) > 2 else None)
                units[column] = own or units[column]
                spanning = own if position + 1 < len(rows) else None
            else:
                units[column] = units[column] or spanning
    return header, units


def _stated_size(rows: list[Row]) -> tuple[int, int] | None:
    cells = rows[-1][1] if rows else []
    whole = len(cells) == 2 and all(cell.isascii() and cell.isdecimal() and len(cell) < 7 for cell in cells)
    return (int(cells[0]), int(cells[1])) if whole else None


def _fits(size: tuple[int, int] | None, rows: int, width: int) -> bool:
    return size in ((rows, width), (width, rows))


def _is_comment(cells: list[str]) -> bool:
    """A job may be called #1, and a column #."""
    marked = cells[0].startswith(("# ", "//")) or (cells[0].startswith("#") and len(cells) == 1)
    return marked and (len(cells) == 1 or not any(map(looks_like_time, cells[1:])))


def _is_footnote(cells: list[str], width: int) -> bool:
    """A sentence under the table. A short text there may be a job without its times."""
    return len(cells) == 1 < width and (len(cells[0].split()) > 3 or cells[0].startswith("*") or ": " in cells[0])
