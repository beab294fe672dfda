"""Give a table's headings their identity and their stated roles, and keep the rows that a plant file asks for."""

import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

from nwfsp.formats.cells.grid import Grid, Row, Void
from nwfsp.formats.layouts import ASK, IGNORE, Heading, Origin, Role, SourceColumn
from nwfsp.formats.reading import some
from nwfsp.support.errors import InputError, unknown

_MOST_VALUES, _HEADER_WITHIN = 12, 100
FILTERS = ("keep", "drop", "stops")


def keys_of(header: Sequence[str]) -> list[str]:
    """Return a name for each column: its heading, with a number if that is empty or repeated."""
    seen, keys = Counter[str](), []
    for at, heading in enumerate(header):
        seen[heading.casefold()] += 1
        count = seen[heading.casefold()]
        keys.append(f"column {at + 1}" if not heading else f"{heading} #{count}" if count > 1 else str(heading))
    return keys


def matches(grid: Grid, header: Sequence[str]) -> int:
    """Count the headings that the plant file names."""
    stated = {key.casefold() for key in grid.layout.columns} if grid.layout else set()
    return sum(key.casefold() in stated for key in keys_of(header))


def stated_header(grid: Grid, rows: Sequence[Row]) -> int:
    """Return the first of the rows that has most of the plant file's headings."""
    return max(range(min(len(rows), _HEADER_WITHIN)), key=lambda index: matches(grid, rows[index][1]))


def labelled(grid: Grid, header: Sequence[str], rows: Sequence[list[str]]) -> tuple[Origin, list[int]]:
    """Return the table's origin, whose headings have their stated roles, and the rows that count."""
    keys, given = keys_of(header), grid.layout.columns if grid.layout else {}
    stated = {key.casefold(): (role, rank) for rank, (key, role) in enumerate(given.items())}
    _refuse_missing(grid, keys, given)
    kept, left_out = _filtered(grid, keys, rows)
    headings = []
    for at, key in enumerate(keys):
        cells = [row[at] for row in rows if at < len(row) and row[at]]
        values = ("(no value)" if isinstance(cell, Void) else str(cell) for cell in dict.fromkeys(cells))
        role, rank = stated.get(key.casefold(), (None, 0))
        column = SourceColumn(key, list(islice(values, _MOST_VALUES)), len(cells) < len(rows))
        headings.append(Heading.of(header[at], columns={column: ""}, role=role, rank=rank))
    return Origin(headings, len(kept), left_out), kept


def labelled_list(grid: Grid, start: int) -> tuple[Origin, list[Row]]:
    """The same for a list of setups or of hours with its header in this row. A repeated header is passed over."""
    header = grid.rows[start][1]
    body = [row for row in grid.rows[start + 1 :] if row[1] != header]
    width = max(len(cells) for _, cells in grid.rows[start:])
    origin, kept = labelled(grid, header + [""] * (width - len(header)), [cells for _, cells in body])
    titles = tuple(" ".join(filter(None, cells)) for _, cells in grid.rows[:start])
    return origin._replace(titles=titles), [body[row] for row in kept]


def _refuse_missing(grid: Grid, keys: list[str], given: Mapping[str, Role]) -> None:
    present, named = {key.casefold() for key in keys}, {key.casefold() for key in given}
    gone = [key for key, own in given.items() if key.casefold() not in present and own.names[0] not in (IGNORE, ASK)]
    if gone:
        new = some([repr(key) for key in keys if key.casefold() not in named])
        cause = f"the plant file reads the heading{'s' * bool(gone[1:])} {some([repr(key) for key in gone])}"
        fix = f"it has {new}, which the plant file does not name" if new else "correct the plant file or the export"
        raise InputError(f"{grid.where}: {cause}, which this table no longer has; {fix}")


def selected(grid: Grid, setting: str, keys: list[str], rows: Sequence[list[str]]) -> dict[str, list[bool]]:
    """Return for each heading of a filter which rows have one of its values, in any letter case."""
    found, folded = {}, [key.casefold() for key in keys]
    for heading, values in (grid.stated(setting) or {}).items():
        if heading.casefold() not in folded:
            raise InputError(f"{grid.where}: {unknown(f'heading in {setting}:', heading, keys)}")
        at, wanted = folded.index(heading.casefold()), set(map(_plain, values))
        cells = [row[at] if at < len(row) else "" for row in rows]
        if void := next((cell for cell in cells if isinstance(cell, Void)), None):
            raise InputError(f"{grid.where}: {setting} needs the column {heading!r}, in which a cell {void}")
        found[heading] = [_plain(cell) in wanted for cell in cells]
    return found


def _plain(value: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(value)).split()).casefold().removesuffix(" 00:00:00").rstrip(".")


def _filtered(grid: Grid, keys: list[str], rows: Sequence[list[str]]) -> tuple[list[int], tuple[str, ...]]:
    kept, left_out = list(range(len(rows))), list[str]()
    for setting in ("keep", "drop"):
        for heading, marks in selected(grid, setting, keys, rows).items():
            at = [key.casefold() for key in keys].index(heading.casefold())
            others = [row for row in kept if marks[row] != (setting == "keep")]
            values = some(list(dict.fromkeys("".join(rows[row][at : at + 1]) or "empty" for row in others)))
            kept = [row for row in kept if marks[row] == (setting == "keep")]
            if others and not kept and grid.role == "jobs":
                raise InputError(f"{grid.where}: {setting} leaves no row, since {heading!r} is {values}")
            left_out += [f"{len(others):,} row{'s' * (len(others) > 1)} whose {heading!r} is {values}"] * bool(others)
    return kept, tuple(left_out)
