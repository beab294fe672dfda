"""Find the table in a sheet: its titles, its header, its units and its rows. What they mean is decided elsewhere."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import Basis, parse_unit, split_basis, split_unit, unit_in_titles, unit_of
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.foreign import WE_READ
from nwfsp.formats.layouts import Origin, role_of
from nwfsp.formats.reading import NoTable
from nwfsp.formats.tables.headings import labelled, matches, stated_header
from nwfsp.support.errors import InputError

_TIMED = ("time", "setup", "cleanup", "max_wait", "due", "release", "deadline", "max_early")
_CORNER_WORDS = words.JOB | words.NAME | words.PRODUCT | words.MACHINE | words.STEP | {"id"}


@dataclass(frozen=True)
class Table:
    """All rows are as wide as the header. Without one in the file, ``headed`` is false and the headings are empty.

    ``line_of(row, column)`` is the line of the file that a cell came from. ``stated`` is a size given above the table.
    ``basis`` is what a title says of the numbers, and ``told`` the columns that are known to have a role; -1 for none.
    ``origin`` is the table as the file has it, however this one was rearranged.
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
    basis: Basis | None = None
    told: Mapping[str, int] = field(default_factory=dict)
    origin: Origin = field(default_factory=lambda: Origin([], 0))

    def called(self, at: int) -> str:
        """A column, for messages."""
        return f"column {self.header[at]!r}" if self.header[at] else f"column {at + 1}"

    def only(self, rows: Sequence[int]) -> "Table":
        """With these of its rows, which may repeat."""
        return replace(self, rows=[self.rows[row] for row in rows], line_of=lambda row, at: self.line_of(rows[row], at))

    def column(self, index: int) -> list[str]:
        """A column's cells."""
        return [row[index] for row in self.rows]

    def with_roles(self, turned: bool = False) -> "Table":
        """Return the table with headings that know their columns, and with a plant file's roles, units and filters."""
        origin, kept = labelled(self.grid, self.header, self.rows)
        roles = [role_of(heading) for heading in origin.header]
        stated = [parse_unit(own.unit)[0] if own.unit and own.names[0] in _TIMED else None for own in roles]
        doubts = tuple(
            f"the plant file has {heading!r} in {own}, but the table says {usual}"
            for heading, own, usual in zip(self.header, stated, self.units, strict=True)
            if own and usual and own != usual and not split_unit(heading)[1]
        )
        return replace(
            self if len(kept) == len(self.rows) else self.only(kept),
            header=list(origin.header),
            units=[own or usual for own, usual in zip(stated, self.units, strict=True)],
            origin=origin._replace(
                left_out=self.origin.left_out + origin.left_out, titles=self.origin.titles, turned=turned, doubts=doubts
            ),
        )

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


def find_table(grid: Grid, of_names: bool = False) -> Table:
    """The header is the last row before the times; all above it is a title. A table ``of_names`` needs no times."""
    is_turned = grid.stated("rows") == "machines"  # its columns get their roles once it is turned
    if not grid.is_stated or is_turned:
        table = _table(grid, of_names)
        return table if is_turned else table.with_roles()
    tables = []
    for by_names in (False, True):
        with suppress(InputError):
            tables.append(_table(grid, by_names))
    best = max(tables, key=lambda own: matches(grid, own.header), default=None)
    start = stated_header(grid, grid.rows)
    if best is None or matches(grid, best.header) < matches(grid, grid.rows[start][1]):
        best = _table(grid, True, grid.rows[start][0])
    return best.with_roles()


def _table(grid: Grid, of_names: bool, header_line: int | None = None) -> Table:
    rows = [row for row in grid.rows if row[0] == header_line or not _is_comment(row[1])]
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1 or of_names)
    if not widths:
        raise NoTable(f"{grid.where}: found no table of times; {WE_READ}")
    width = widths.most_common(1)[0][0]
    start = _by_headings(rows) if of_names else None
    if header_line is not None and (start := [line for line, _ in rows].index(header_line)) == len(rows) - 1:
        raise NoTable(f"{grid.where}, line {header_line}: no row follows the header")
    start, first = _header_and_first_row(grid, rows, width) if start is None else (start, start + 1)
    above, body = rows[: first if start is None else start], rows[first:]
    titles = [grid.title, *(" ".join(filter(None, cells)) for _, cells in grid.rows if cells and _is_comment(cells))]
    titles += [" ".join(filter(None, cells)) for _, cells in above]
    stated = _stated_size(above)
    if start is None and len(body) > 1 and _fits(size := _stated_size(body[:1]), len(body) - 1, width):
        stated, body = size, body[1:]
    header, units = _joined([(0, [""] * width)] if start is None else rows[start:first])
    around, left_out = tuple(titles[1:]), list[str]()
    while len(body) > 1 and _is_footnote(body[-1][1], width):
        titles.append(body[-1][1][0])
        left_out.append(f"line {body.pop()[0]}")
    for line_number, cells in body:
        if len(cells) > len(header):
            hint = "; with decimal commas, quote the times or use semicolons" if grid.delimiter == "," else ""
            others = "the others have" if start is None else "the header has"
            raise grid.fault(line_number, f"the row has {len(cells)} cells, but {others} {len(header)}{hint}")
    padded = [cells + [""] * (len(header) - len(cells)) for _, cells in body]
    line_number = body[0][0] if start is None else rows[start][0]
    unit = unit_in_titles(titles)
    upper = [] if start is None else [cell for _, cells in rows[start : first - 1] for cell in cells]
    basis = next(
        (own for title in (*upper, header[0], *reversed(titles)) if (own := split_basis(title.rstrip("."))[1])), None
    )
    facts, origin = (start is not None, unit, stated, basis), Origin([], len(body), tuple(left_out), around)
    return Table(grid, line_number, header, units, padded, lambda row, _: body[row][0], *facts, origin=origin)


def counts(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return bool(cells) and cells[0] in ("0", "1") and all(c == str(int(cells[0]) + i) for i, c in enumerate(cells))


def _by_headings(rows: list[Row]) -> int | None:
    """The first row that is filled like a header, names a product or an order, and has rows below it."""
    kinds = words.JOB | words.PRODUCT | words.ARTICLE | words.QUANTITY
    for index, (_, cells) in enumerate(rows[:-1][:30]):
        full = 2 * sum(map(bool, cells)) > max(sum(map(bool, own)) for _, own in rows[index : index + 5])
        if (
            full
            and not any(map(looks_like_time, cells))
            and any(words.says(c, kinds, words.FACT | words.NAME) for c in cells)
        ):
            return index
    return None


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
    return (
        named
        and (any(map(_is_unit, cells[1:])) or cells[0] == "-" or set(cells) == {"", "-"})
        and not any(map(looks_like_time, cells))
    )


def _is_unit(cell: str) -> bool:
    rest, basis = split_basis(cell)
    return bool(unit_of(cell) or (basis and not rest))


def _joined(rows: list[Row]) -> tuple[list[str], list[str | None]]:
    """One heading and one unit for each column. A heading over several columns gives them its unit."""
    width = max(len(cells) for _, cells in rows)
    header: list[str] = [""] * width
    units: list[str | None] = [None] * width
    for position, (_, cells) in enumerate(rows):
        spanning, machine = None, ""
        for column, cell in enumerate(cells + [""] * (width - len(cells))):
            if position and _is_unit_row(cells):
                units[column] = unit_of(cell) or split_unit(cell)[1] or units[column]
                if words.has_other_unit(cell) or split_basis(cell)[1]:
                    header[column] += f" ({cell.strip('()[]')})"
                continue
            machine = header[column] or machine
            if cell:
                paired = machine and words.says(cell, words.SETUP | words.RUN | words.TIME) and _has_pairs(cells)
                header[column] = f"{machine} {cell}" if paired else cell
                own = split_unit(cell)[1] or (unit_of(cell) if len(cell) > 2 else None)
                units[column] = own or units[column]
                spanning = own if position + 1 < len(rows) else None
            else:
                units[column] = units[column] or spanning
    return header, units


def _has_pairs(cells: list[str]) -> bool:
    """Whether a row of headings says setup and run under one machine after another."""
    return sum(words.says(cell, words.SETUP, words.TIME) for cell in cells) > 1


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
