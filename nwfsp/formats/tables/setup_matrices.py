"""Setups as matrices, with what ran before down the side and what comes next across the top."""

from collections.abc import Iterator, Sequence

from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import unit_in_titles
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine
from nwfsp.formats.reading import ignore, note
from nwfsp.formats.tables.setup_cells import Setup, entry_of, machines_in_titles, titles_of

_NO_ENTRY = ("", "-", "\u2013", "\u2014", "x", "X", "*")


def is_matrix_header(cells: list[str], known: set[str]) -> bool:
    """Whether the cells after the corner are mostly names, or hold all the names of a kind."""
    hits = sum(cell.casefold() in known for cell in cells[1:])
    return 2 * hits >= len(cells) - 1 > 0 or (hits > 1 and not any(map(looks_like_time, cells)))


def is_square(grid: Grid, index: int, known: set[str]) -> bool:
    """Return whether this row heads a matrix with a known name in it, however many other names it has."""
    names = {cell.casefold() for cell in grid.rows[index][1][1:]}
    if len(names) < 2 or names.isdisjoint(known):
        return False
    return 2 * len(names & {cells[0].casefold() for _, cells in grid.rows[index + 1 :]}) > len(names)


def from_matrices(grid: Grid, start: int, known: set[str], machines: Sequence[str]) -> Iterator[Setup]:
    """One matrix, or one for each machine with the machine's name above it, in its corner or beside its rows."""
    rows, header, above = grid.rows[start:], grid.rows[start][1], grid.rows[:start]
    beside = _machines_beside(rows, known, machines)
    targets = _targets(grid, header[beside:], [cells[beside:] for _, cells in rows[1:]], known)
    labels, listed, titled, unit = header[beside + 1 :], {name.casefold() for name in targets.values()}, [""], None
    turned = False  # the rows are the jobs that follow
    for index, (line_number, whole) in enumerate(rows):
        cells = whole[beside:] or [""]
        if not index or (cells[1:] == labels and cells[0].casefold() not in listed):
            corner = [word for word in words.tokens(cells[0]) if word in words.FROM | words.TO]
            turned = len(corner) == 2 and corner[0] in words.TO and corner[1] in words.FROM
            turned = turned if grid.stated("rows") is None else grid.stated("rows") == "to"
            titles = [cells[0], *titles_of(above), grid.title]
            titled, unit, above = (
                [""] if beside else machines_in_titles(grid, titles, machines),
                grid.stated("unit") or unit_in_titles(titles) or unit,
                [],
            )
        elif len(whole) == 1 and whole[0].casefold() not in listed and whole[0].casefold() not in known:
            above = [*above, (line_number, whole)]
        else:
            if above:  # a title within a matrix
                titled, above = machines_in_titles(grid, titles_of(above), machines), []
            if any(map(looks_like_time, cells[len(labels) + 1 :])):
                raise grid.fault(line_number, f"the row has {len(whole)} cells, but the header has {len(header)}")
            if len(cells) > len(labels) + 1:
                ignore("remarks beside the setups")
            titled = [whole[0]] if beside and whole[0] else titled
            for at, target in targets.items():
                cell = cells[at] if at < len(cells) else ""
                cell = "0" if cell in _NO_ENTRY and target.casefold() == cells[0].casefold() else cell
                if at >= len(cells) and not cell and len(cells) < len(labels) and cells[0].casefold() in known:
                    raise grid.fault(
                        line_number, f"the row of {cells[0]!r} ends after {len(cells) - 1} of {len(labels)} setups"
                    )
                source, target = (target, cells[0]) if turned else (cells[0], target)
                for machine in titled:
                    yield Setup(line_number, source, target, machine, entry_of(cell, source, target), unit)
    for line_number, _ in above:
        ignore(f"line {line_number} of the setups")


def _machines_beside(rows: list[Row], known: set[str], machines: Sequence[str]) -> bool:
    """Whether a column of machines stands before the column of names."""
    first = rows[1][1] if len(rows) > 1 else []
    named = len(first) > 2 and first[0].casefold() not in known and find_machine(first[0], machines) is not None
    return named and first[1].casefold() in known and rows[0][1][1].casefold() not in known


def _targets(grid: Grid, header: list[str], body: list[list[str]], known: set[str]) -> dict[int, str]:
    """The columns of a matrix that hold times."""
    targets, sources = {}, {cells[0].casefold() for cells in body if cells}
    for at, name in enumerate(header[1:], 1):
        remark = name.casefold() not in known and name.casefold() not in sources and "*" not in name
        if remark and (
            words.says(name, words.FACT | words.TOTAL) or not any(looks_like_time(c[at]) for c in body if at < len(c))
        ):
            ignore(f"column {name!r} of the setups")
            note(f"{grid.where}: these columns are ignored", item=repr(name))
        else:
            targets[at] = name
    return targets
