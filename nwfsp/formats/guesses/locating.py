"""Where is the table in a sheet? Find its titles, its header and its last row."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import split_basis, unit_in_titles, unit_text
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.foreign import WE_READ
from nwfsp.formats.tables.headings import is_unit_row, joined, keys_of
from nwfsp.formats.tables.sheet import Sheet, is_comment
from nwfsp.support.errors import InputError

_CORNER_WORDS = terms.JOB | terms.NAME | terms.PRODUCT | words.MACHINE | terms.STEP | {"id"}
_HEADER_WITHIN = 100  # rows


class NoTable(InputError):
    """A sheet has no times in it."""


class _Place(NamedTuple):
    header: list[Row]
    body: list[Row]


def titles_of(sheet: Sheet) -> list[str]:
    """Return the comments, and the lines above and below the table."""
    layout = sheet.layout
    first = min(layout.header or [layout.first_line or 1])
    rows = (row for row in sheet.grid.rows if row[0] < first or is_comment(row[1]) or _is_below(sheet, row))
    return [" ".join(filter(None, cells)) for _, cells in rows]


def _is_below(sheet: Sheet, row: Row) -> bool:
    return sheet.layout.last_line is not None and row[0] > sheet.layout.last_line and len(row[1]) == 1


def size_above(sheet: Sheet) -> tuple[int, int] | None:
    """Return the two numbers that stand alone above the table, if there are any."""
    first = min(sheet.layout.header or [sheet.layout.first_line or 1])
    return _stated_size([row for row in sheet.grid.rows[:_HEADER_WITHIN] if row[0] < first])


def located(sheet: Sheet, of_names: bool = False) -> Sheet:
    """Return the sheet with the lines of its table, and the unit that its titles give.

    The header is the last row before the times, or the one that has the headings of a plant file. A table ``of_names``
    needs no times.
    """
    grid, layout = sheet.grid, sheet.layout
    if layout.header is None:
        rows = [row for row in grid.rows if not is_comment(row[1]) and row[0] <= (layout.last_line or row[0])]
        header, body = (
            _stated_place(sheet, rows) if layout.columns and layout.rows != "machines" else _place(grid, rows, of_names)
        )
        width, end = max(len(cells) for _, cells in [*header, *body[:50]]), len(body)
        while end > 1 and _is_footnote(body[end - 1][1], width):
            end -= 1
        last = body[end - 1][0] if end < len(body) else layout.last_line
        first = layout.first_line or (body[0][0] if body and not header else None)
        sheet = sheet.but(header=[line for line, _ in header], first_line=first, last_line=last)
    if layout.unit:
        return sheet
    titles, header = [grid.title, *titles_of(sheet)], sheet.header
    upper = [cell for _, cells in header[:-1] for cell in cells] + [cells[0] for _, cells in header[-1:]]
    basis = next((found for title in (*upper, *reversed(titles)) if (found := split_basis(title.rstrip("."))[1])), None)
    return sheet.but(unit=unit_text(unit_in_titles(titles), basis))


def matches(sheet: Sheet, header: list[str]) -> int:
    """Count the headings that the plant file names."""
    stated = {key.casefold() for key in sheet.layout.columns}
    return sum(key.casefold() in stated for key in keys_of(header))


def stated_header(sheet: Sheet) -> int:
    """Return the first of the rows that has most of the plant file's headings."""
    rows = sheet.grid.rows
    if sheet.layout.header:
        return next((at for at, row in enumerate(rows) if row[0] == sheet.layout.header[-1]), 0)
    return max(range(min(len(rows), _HEADER_WITHIN)), key=lambda at: matches(sheet, rows[at][1]))


def _stated_place(sheet: Sheet, rows: list[Row]) -> _Place:
    """The headings of a plant file may be joined from several rows, or be those of a table without any."""
    header = sheet.grid.rows[stated_header(sheet)]
    body, places = [row for row in rows if row[0] > header[0]], []
    for of_names in (False, True):
        with suppress(InputError):
            places.append(_place(sheet.grid, rows, of_names))
    has_units = bool(body) and is_unit_row(body[0][1])
    places.append(_Place([header, *body[:has_units]], body[has_units:]))

    def fit(place: _Place) -> int:
        width = max((len(cells) for _, cells in place.body[:50]), default=1)
        return matches(sheet, joined([cells for _, cells in place.header] or [[""] * width])[0])

    return max(places, key=fit)


def _place(grid: Grid, rows: list[Row], of_names: bool) -> _Place:
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1 or of_names)
    if not widths:
        raise NoTable(f"{grid.where}: found no table of times; {WE_READ}")
    width = widths.most_common(1)[0][0]
    start = _by_headings(rows) if of_names else None
    start, first = _header_and_first_row(grid, rows, width) if start is None else (start, start + 1)
    body = rows[first:]
    if start is None and len(body) > 1 and _stated_size(body[:1]) in ((len(body) - 1, width), (width, len(body) - 1)):
        body = body[1:]
    if start is None:
        for line, cells in (row for row in body if len(row[1]) > width):
            raise grid.fault(line, f"the row has {len(cells)} cells, but the others have {width}")
    return _Place([] if start is None else rows[start:first], body)


def counts(cells: list[str]) -> bool:
    """Whether the cells count up from 0 or from 1."""
    return bool(cells) and cells[0] in ("0", "1") and all(c == str(int(cells[0]) + i) for i, c in enumerate(cells))


def _by_headings(rows: list[Row]) -> int | None:
    """The first row that is filled like a header, names a product or an order, and has rows below it."""
    kinds = terms.JOB | terms.PRODUCT | terms.ARTICLE | terms.QUANTITY
    for index, (_, cells) in enumerate(rows[:-1][:30]):
        full = 2 * sum(map(bool, cells)) > max(sum(map(bool, own)) for _, own in rows[index : index + 5])
        if (
            full
            and not any(map(looks_like_time, cells))
            and any(words.says(c, kinds, terms.FACT | terms.NAME) for c in cells)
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
            return index, index + 1 + is_unit_row(rows[index + 1][1])
        if not wide and (not above or len(rows[above[-1]][1]) < width - 1):
            return None, index
        # A faulty first job, with no number in it, must not pass for the header.
        named = [i for i in wide if len(rows[i][1]) >= width and words.says(rows[i][1][0], _CORNER_WORDS, terms.FACT)]
        full = [i for i in wide if len(rows[i][1]) >= width and all(rows[i][1][1:])]
        start = (named or full or above[-1:])[0]
        if start - 1 in above and not rows[start][1][0]:  # the lower of two rows of headings
            start -= words.says(rows[start - 1][1][0], _CORNER_WORDS, terms.FACT)
        first = start + 1
        while first < index and (rows[first][1][0] in ("", rows[start][1][0]) or is_unit_row(rows[first][1])):
            first += 1
        return start, first
    raise NoTable(f"{grid.where}, line {rows[-1][0]}: no row with a job's name and its times follows the header")


def _numbers_are_headings(cells: list[str], numbers: list[str], has_header: bool) -> bool:
    """Whether a row with numbers in it is a header all the same, as in: job, 1, 2, 3."""
    if looks_like_time(cells[0]):
        return not has_header and len(cells) > 2 and counts(cells)
    if not cells[0]:
        return counts(numbers)
    if words.says(cells[0], _CORNER_WORDS, terms.IDENTIFIER | terms.TIME):
        return not has_header or counts(numbers)
    return not has_header and len(numbers) > 2 and counts(numbers) and not terms.like_a_job(cells[0])


def _stated_size(rows: list[Row]) -> tuple[int, int] | None:
    cells = rows[-1][1] if rows else []
    whole = len(cells) == 2 and all(cell.isascii() and cell.isdecimal() and len(cell) < 7 for cell in cells)
    return (int(cells[0]), int(cells[1])) if whole else None


def _is_footnote(cells: list[str], width: int) -> bool:
    """A sentence under the table. A short text there may be a job without its times."""
    return len(cells) == 1 < width and (len(cells[0].split()) > 3 or cells[0].startswith("*") or ": " in cells[0])
