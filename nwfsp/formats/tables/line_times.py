"""Times that differ by line: a row for each product and line, or a column for each machine and line."""

import re
from dataclasses import replace

from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.guesses import words
from nwfsp.formats.layouts import Heading, role_of
from nwfsp.formats.reading import doubt, some, use
from nwfsp.formats.tables.lines import line_key, lines_in_cell
from nwfsp.formats.tables.operations import Operations, by_job
from nwfsp.formats.tables.table import Table

_MARK = re.compile(
    r"(?i:(?<![a-z0-9])(?:l|line|linie|ligne|linea|linha)[ _]?\d+|\b(?:line|linie|ligne) [a-z])(?![^\W_])"
)
_APART = "\0"  # between the name of a job and that of a line


def line_column(table: Table) -> int | None:
    """Return the column that is headed Line, or that the user has named."""
    if "lines" in table.told:
        return table.told["lines"] if table.told["lines"] >= 0 else None
    beside = words.ALLOWED | words.IDENTIFIER | words.NAME
    return next((at for at, own in enumerate(table.header) if words.says(own, words.LINE, beside)), None)


def lines_of_row(table: Table, row: int, column: int) -> list[str] | None:
    """Return the lines that a row names; None for all."""
    return lines_in_cell(table.rows[row][column], table.grid, table.line_of(row, column), "this row")


def with_a_row_for_each_line(table: Table, route: tuple[str, ...] | None) -> Table:
    """Turn columns such as ``oven L1`` and ``oven L2`` into one column ``oven``, and rows for L1 and L2."""
    marked: dict[str, dict[str, int]] = {}  # by machine and line
    spelt: dict[str, str] = {}
    for at, heading in enumerate(table.header):
        if table.grid.is_stated:
            if (role := role_of(heading)).line and role.names != ("on_line",):
                line = spelt.setdefault(line_key(role.line), role.line)
                if marked.setdefault(f"{role.names} {role.machine.casefold()}", {}).setdefault(line, at) != at:
                    raise table.grid.fault(table.line, f"{heading!r} has the same role and line as another column")
        elif (mark := _MARK.search(heading)) and at not in table.told.values():
            rest = " ".join(re.sub(r"\(\s*\)", "", heading.replace(mark[0], " ", 1)).split())
            if machine := split_unit(rest)[0].strip(" -_:,/") if rest[:1] not in "([" else "":
                line = spelt.setdefault(line_key(mark[0]), mark[0])
                marked.setdefault(machine.casefold(), {}).setdefault(line, at)
    columns = {at for own in marked.values() for at in own.values()}
    is_named = any(split_unit(table.header[at])[0].casefold() in map(str.casefold, route or ()) for at in columns)
    if not marked or (not table.grid.is_stated and (is_named or all(len(own) < 2 for own in marked.values()))):
        return table
    if not table.grid.is_stated:
        named = some([repr(table.header[at]) for at in sorted(columns)])
        doubt(f"{table.grid.where}: {named} are read as the times of each line; if they are one route, give --machines")
    firsts, listed, header = {min(own.values()): own for own in marked.values()}, line_column(table), list(table.header)
    for at, own in firsts.items():
        bare = {" ".join(re.sub(r"\(\s*\)", "", _MARK.sub(" ", header[c], 1)).split()) for c in own.values()}
        stated = {(table.units[c], role_of(header[c]).unit) for c in own.values()}
        if len(stated if table.grid.is_stated else {name.casefold().strip(" -_:,/") for name in bare}) > 1:
            raise table.grid.fault(table.line, f"give {header[at]!r} the same unit on every line")
        sources_of = {column: line for line, c in own.items() for column in getattr(header[c], "columns", ())}
        text = re.sub(r"\s*[-_:,/]\s*(?=[(\[]|$)", " ", min(bare)).strip(" -_:,/")
        header[at] = Heading.of(text, header[at], columns=sources_of)
    if listed is not None:
        use(header[listed], "lines")
    kept = [at for at in range(len(header)) if at != listed and (at in firsts or at not in columns)]
    rows, sources = list[list[str]](), list[int]()
    for row, cells in enumerate(table.rows):
        allowed = None if listed is None else lines_of_row(table, row, listed)
        own_rows = []
        for line in (own for key, own in spelt.items() if allowed is None or key in map(line_key, allowed)):
            times = {at: cells[own[line]] if line in own else "-" for at, own in firsts.items()}
            own_rows.append(([*(times.get(at, cells[at]) for at in kept), line], set(times.values()) <= words.SKIP))
        # A line without any time of its own does not make the product, unless that holds for every line.
        own_rows = [own for own in own_rows if not own[1]] or own_rows
        if not own_rows:
            raise table.grid.fault(table.line_of(row, 0), "no column has times for the lines of this row")
        rows += (own for own, _ in own_rows)
        sources += [row] * len(own_rows)
    told = {role: kept.index(at) if at >= 0 else at for role, at in table.told.items() if at != listed}
    return replace(
        table,
        header=[*(header[at] for at in kept), "lines"],
        units=[*(table.units[at] for at in kept), None],
        rows=rows,
        line_of=lambda row, at: table.line_of(sources[row], 0),
        told=told | {"lines": len(kept)},
    )


def by_job_and_line(table: Table, columns: Operations, route: tuple[str, ...] | None) -> tuple[Table, list[int]]:
    """As `by_job`. A job that has an operation once for each line gets a row for each line.

    An operation that names no line holds on each line that has none of its own.
    """
    line, job, jobs = line_column(table), "", dict[str, list[tuple[int, str]]]()
    for row, cells in enumerate(table.rows):
        job = cells[columns.job] or job
        jobs.setdefault(job, []).append((row, cells[columns.machine].casefold()))
    if line is None or line in columns or all(len(own) == len({k for _, k in own}) for own in jobs.values()):
        return by_job(table, columns, route)
    rows, sources = [], []
    for job, steps in jobs.items():
        listed = {row: lines_of_row(table, row, line) for row, _ in steps}
        names = {line_key(name): name for own in listed.values() for name in own or ()}
        is_whole = {machine for row, machine in steps if listed[row] is None} == {machine for _, machine in steps}
        for key, name in (names | ({"": ""} if is_whole else {})).items():
            own = {row: machine for row, machine in steps if key in map(line_key, listed[row] or ())}
            for row, machine in steps:
                if row in own or (listed[row] is None and machine not in own.values()):
                    changed = {columns.job: job and f"{job}{_APART}{key}", line: name}
                    rows.append([changed.get(at, cell) for at, cell in enumerate(table.rows[row])])
                    sources.append(row)
    wide, timed = by_job(replace(table.only(sources), rows=rows), columns, route)
    told = {**wide.told, "lines": wide.header.index(table.header[line])}
    return replace(wide, rows=[[own[0].partition(_APART)[0], *own[1:]] for own in wide.rows], told=told), timed


def rows_by_line(table: Table, rows: list[int], column: int, name: str) -> dict[str | None, int]:
    """Return which of a job's rows holds on each line, by `line_key`. None stands for all other lines."""
    found: dict[str | None, int] = {}
    for row in rows:
        listed = lines_of_row(table, row, column)
        for line in [None] if listed is None else listed:
            earlier = found.setdefault(line and line_key(line), row)
            if table.rows[earlier] != table.rows[row]:
                cause = f"{name!r} is repeated from line {table.line_of(earlier, 0)}"
                raise table.grid.fault(table.line_of(row, 0), cause + f", again for {line}" * bool(line))
    return found
