"""Which lines a row of a calendar holds for: those in its column of lines, or the one in the sheet's title."""

from collections.abc import Sequence
from itertools import pairwise

from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.guesses import words
from nwfsp.formats.reading import doubt, some
from nwfsp.formats.tables.calendar import calendar_header, numbered_periods
from nwfsp.formats.tables.lines import line_key, lines_in_cell
from nwfsp.formats.tables.periods import Period
from nwfsp.support.errors import unknown


def periods_by_line(grid: Grid, lines: Sequence[str], may_close_all: bool = False) -> list[Period]:
    """Return the periods of a sheet, each with the ``lines`` that it holds for.

    A name that no line has is refused. If a sheet of stops ``may_close_all`` lines, that name gets a warning instead,
    since the plan can then still be run.
    """
    column, cells, titled = _column(grid, len(lines)), dict(grid.rows), _in_title(grid, len(lines))
    rows, places = list(numbered_periods(grid, column)), {line_key(name): line for line, name in enumerate(lines)}
    named = {
        number: lines_in_cell(cells[number][column], grid, number, "this row") or titled
        if column is not None and column < len(cells[number])
        else titled
        for number, _ in rows
    }
    names = list({line_key(name): name for own in named.values() for name in own or ()}.values())
    strangers = [name for name in names if line_key(name) not in places]
    if strangers and list(lines) == ["1"] and len(names) == 1:
        if column is None or not words.has(_headings(grid)[column], words.FACTORY):
            doubt(f"{grid.where}: the hours of {names[0]!r} are taken to be those of the only line; see --lines")
    elif strangers and may_close_all and not any(period.open for _, period in rows):
        doubt(
            f"{grid.where}: the plan has no line {some(strangers)}, so a stop of it closes all lines, and a better "
            "plan may exist; correct the name, or delete the row"
        )
    elif strangers:
        number = next(number for number, own in named.items() if strangers[0] in (own or ()))
        raise grid.fault(
            number, f"{unknown('line', strangers[0], lines)}; name the lines in the table, or give --lines"
        )

    def places_of(own: list[str] | None) -> frozenset[int] | None:
        keys = set(map(line_key, own or ()))
        return frozenset(map(places.__getitem__, keys)) if keys and keys <= places.keys() else None

    return [period._replace(lines=places_of(named[number])) for number, period in rows]


def _headings(grid: Grid) -> list[str]:
    return grid.rows[calendar_header(grid)[0]][1]


def _column(grid: Grid, lines: int) -> int | None:
    """Return the column of lines. A column for each line is refused."""
    if grid.is_stated or not calendar_header(grid)[1]:
        return next(iter(calendar_header(grid)[1].get("lines", ())), None)
    header, where = _headings(grid), grid.rows[calendar_header(grid)[0]][0]
    found = [at for at, own in enumerate(header) if words.has(own, words.LINE)]
    if marked := [own for own in header if words.numbered(own, words.LINE, "l" * (lines > 1))]:
        cause = f"a column for each line, such as {marked[0]!r}, is not supported"
        raise grid.fault(where, f"{cause}; name the lines of each row in one column that is headed Line")
    found = [at for at in found if not words.has(header[at], words.FACTORY)] or found
    if len(found) > 1:
        raise grid.fault(where, f"{header[found[0]]!r} and {header[found[1]]!r} could each name the lines; keep one")
    return found[0] if found else None


def _in_title(grid: Grid, lines: int) -> list[str] | None:
    if stated := grid.stated("lines"):
        return list(stated)
    title = " ".join([grid.title, *(cells[0] for _, cells in grid.rows[: calendar_header(grid)[0]])])
    parts = words.tokens(title) if lines > 1 else ()
    names = [f"{word} {name}" for word, name in pairwise(parts) if words.numbered(f"{word} {name}", words.LINE, "l")]
    if names and sum(word.isdecimal() and len(word) < 3 for word in parts) > len(names):
        raise grid.fault(1, f"it is not clear which lines the title {title.strip()!r} names; use a column Line")
    return names or None
