"""Find the setup times in a sheet: rows of from, to, time and perhaps machine, or from/to matrices."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import split_unit, unit_in_titles, unit_of
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine, named_in
from nwfsp.formats.reading import doubt, ignore, note
from nwfsp.support.errors import unknown

_NO_ENTRY = ("", "-", "\u2013", "\u2014", "x", "X")
FORBIDDEN = "forbidden"
_BANS = words.set_of("forbidden prohibited banned blocked verboten gesperrt interdit prohibido proibido vietato")
_PERMITS = words.set_of("allowed permitted erlaubt zulassig autorise permitido consentito")
_NEVER = _BANS | words.set_of("x no never inf infinity \u221e nein non") | {"not allowed", "not permitted"}
_OF_JOBS = words.JOB | words.PRODUCT | words.IDENTIFIER
_ROLES = ("from", "to", "time", "machine")


class Setup(NamedTuple):
    """One time as it is written, or `FORBIDDEN`. With no ``machine``, it holds on all."""

    line: int
    source: str
    target: str
    machine: str
    cell: str
    unit: str | None


@dataclass(frozen=True)
class SetupSheet:
    """The times of one sheet, and whether they came as matrices."""

    grid: Grid
    entries: list[Setup]
    is_matrix: bool


def find_setups(grid: Grid, known: set[str], machines: Sequence[str]) -> SetupSheet:
    """``known`` are the names of the jobs and products, in lower case."""
    for index, (_, cells) in enumerate(grid.rows):
        if list_columns(cells, known):
            return SetupSheet(grid, list(_from_lists(grid, index, known, machines)), False)
        if is_matrix_header(cells, known):
            return SetupSheet(grid, list(_from_matrices(grid, index, known, machines)), True)
        if len(cells) > 2 and looks_like_time(cells[-1]):
            break
    cause = "expected the header from, to, time (and perhaps machine), or a matrix headed by job or product names"
    raise grid.fault(grid.rows[0][0] if grid.rows else 1, cause)


def list_columns(cells: list[str], known: set[str]) -> dict[str, int] | None:
    """The columns from, to, time and machine, if this is the header of a list."""
    found: dict[str, int] = {}
    for at, cell in enumerate(cells[:40]):
        parts = words.tokens(cell)
        # "A" and "de" are words for to and from, but may be fillers or jobs too.
        if (
            parts[:1]
            and parts[0] in words.FROM | words.TO
            and not words.has(" ".join(parts[1:]), words.FROM | words.TO)
        ):
            if all(word in _OF_JOBS for word in parts[1:]):
                found.setdefault("from" if parts[0] in words.FROM else "to", at)
        elif len(parts) == 2 and parts[0] in _OF_JOBS and parts[1] in words.FROM | words.TO:
            found.setdefault("from" if parts[1] in words.FROM else "to", at)
        elif words.says(cell, words.MACHINE, words.IDENTIFIER | words.NAME):
            found.setdefault("machine", at)
        elif words.says(cell, _BANS | _PERMITS, words.SETUP | {"is", "not"}):
            found.setdefault("allowed", at)
        elif words.says(cell, words.TIME | words.SETUP) or (len(cell) > 2 and unit_of(cell)):
            found.setdefault("time", at)
    if not {"from", "to"} <= found.keys() or (
        not {"time", "allowed"} & found.keys() and is_matrix_header(cells, known)
    ):
        return None
    return found


def is_list_of_bans(grid: Grid, known: set[str]) -> bool:
    """Return whether a list has a column that says which changeovers are allowed, and rows below it."""
    return any("allowed" in (list_columns(cells, known) or {}) for _, cells in grid.rows[:-1][:50])


def is_matrix_header(cells: list[str], known: set[str]) -> bool:
    """Whether the cells after the corner are mostly names, or hold all the names of a kind."""
    hits = sum(cell.casefold() in known for cell in cells[1:])
    return 2 * hits >= len(cells) - 1 > 0 or (hits > 1 and not any(map(looks_like_time, cells)))


def _titled(grid: Grid, titles: list[str], machines: Sequence[str]) -> list[str]:
    """The machines that the nearest title names; [""] for all."""
    for title in titles:
        named, unexplained = named_in(title, machines)
        if named:
            if unexplained:
                listed = ", ".join(machines[at] for at in named)
                doubt(f"{grid.where}: by the title {title!r}, these setups hold only on {listed}; if not, change it")
            return [machines[at] for at in named]
    for title in [*titles, "" if grid.title else Path(grid.where).stem]:
        named, unexplained = named_in(title, machines)
        suspect = title in titles and (words.like_a_machine(" ".join(unexplained)) or re.search(r"\bM\d", title))
        if len(machines) > 1 and (named or suspect):
            doubt(
                f"{grid.where}: these setups are put on every machine, though {title!r} may mean one; "
                "for one machine, write its name on the line above them"
            )
            break
    return [""]


def _titles(rows: list[Row]) -> list[str]:
    return [" ".join(filter(None, cells)) for _, cells in reversed(rows)]


def _from_lists(grid: Grid, start: int, known: set[str], machines: Sequence[str]) -> Iterator[Setup]:
    """One list, or several with a machine's name above each."""
    header_line, header = grid.rows[start]
    columns = list_columns(header, known) or {}
    body = [(line_number, cells) for line_number, cells in grid.rows[start + 1 :] if cells != header]
    per_machine = _further_columns(grid, header_line, header, columns, body, machines)
    titles = [*_titles(grid.rows[:start]), grid.title]
    has_times = "time" in columns or per_machine
    if not (has_times or "allowed" in columns or any(words.has(title, _BANS) for title in titles)):
        raise grid.fault(header_line, "the header has no column 'time'")
    usual = unit_in_titles(titles)
    times = per_machine | ({columns["time"]: ""} if "time" in columns else {})
    units = {at: split_unit(header[at])[1] or unit_of(header[at]) or usual for at in times}
    own = _machine_cells(grid, body, columns)
    titled = _titled(grid, titles, machines) if not per_machine and not all(own) else [""]
    allowed = columns.get("allowed")
    has_yes = allowed is not None and any(
        cell and cell.casefold() in words.YES for _, row in grid.rows for cell in row[allowed : allowed + 1]
    )
    for (line_number, cells), machine in zip(body, own, strict=True):
        if len(cells) == 1 and cells[0].casefold() not in known and named_in(cells[0], machines)[0]:
            titled = _titled(grid, cells, machines)
            continue
        if len(cells) > len(header):
            raise grid.fault(line_number, f"the row has {len(cells)} cells, but the header has {len(header)}")
        cells = cells + [""] * (len(header) - len(cells))
        pair = cells[columns["from"]], cells[columns["to"]]
        if allowed is None:
            is_banned = not has_times  # in a list of bans without such a column, every row is a ban
        else:
            is_banned = _is_banned(grid, line_number, header[allowed], cells[allowed], has_yes)
        if is_banned:
            yield from (Setup(line_number, *pair, name, FORBIDDEN, None) for name in ([machine] if machine else titled))
            continue
        for at, column_machine in times.items():
            for name in [column_machine or machine] if column_machine or machine else titled:
                yield Setup(line_number, *pair, name, _entry(cells[at], *pair), units[at])


def _entry(cell: str, source: str, target: str) -> str:
    """An x between a name and itself only marks the diagonal."""
    if cell in ("x", "X") and source.casefold() == target.casefold():
        return "0"
    return FORBIDDEN if cell.casefold() in _NEVER else cell


def _is_banned(grid: Grid, line: int, heading: str, text: str, has_yes: bool) -> bool:
    """By a column such as ``allowed`` or ``forbidden``. ``has_yes`` is whether any cell there says yes."""
    cell, is_inverse = text.casefold(), words.has(heading, _BANS) != words.has(heading, frozenset({"not"}))
    if cell in _BANS | {"not allowed"} or cell in _PERMITS:
        return cell not in _PERMITS
    if cell == "x" and not is_inverse:
        raise grid.fault(line, f"an x under {heading!r} could mean yes or no; write one of those")
    if cell not in words.YES | words.NO:
        raise grid.fault(line, f"under {heading!r}, write yes or no, not {text!r}")
    if not cell and not is_inverse and has_yes:
        raise grid.fault(line, f"the cell under {heading!r} is empty; write yes or no")
    return cell in words.YES if is_inverse else cell in words.NO - {""}


def _further_columns(
    grid: Grid, line_number: int, header: list[str], columns: dict[str, int], body: list[Row], machines: Sequence[str]
) -> dict[int, str]:
    """The columns that each hold one machine's times. Remarks are passed over, and anything else is refused."""
    found = {}
    for at, heading in enumerate(header):
        if at in columns.values() or not (heading or at > min(columns.values())):
            continue
        sample = {cells[at] for _, cells in body[:200] if at < len(cells)} - {""}
        named = named_in(heading, machines)[0]
        fact = any(map(words.is_fact, words.tokens(heading))) or words.has_other_unit(heading)
        if len(named) == 1 and "time" not in columns and not fact:
            found[at] = machines[named[0]]
        elif any(find_machine(cell, machines) is not None and not cell.isdecimal() for cell in sample) or (
            not fact and any(looks_like_time(cell) or unit_of(cell) for cell in sample)
        ):
            raise grid.fault(line_number, str(unknown("column", heading, _ROLES)))
        else:
            ignore(f"column {heading!r} of the setups")
            note(f"{grid.where}: these columns are ignored", item=repr(heading))
    return found


def _machine_cells(grid: Grid, body: list[Row], columns: dict[str, int]) -> list[str]:
    """Each row's machine. An empty cell means all, unless the names head blocks, as merged cells saved as CSV do."""
    at = columns.get("machine")
    cells = [row[at] if at is not None and at < len(row) else "" for _, row in body]
    named = [cell for cell in cells if cell]
    if not named or not cells[0] or len(set(named)) < len(named) or len(cells) < 2 * len(named):
        return cells
    ends = columns["from"], columns["to"]
    pairs = [
        tuple(row[end] for end in ends if end < len(row))
        for (_, row), cell in zip(body, cells, strict=True)
        if not cell
    ]
    if len(set(pairs)) == len(pairs):
        doubt(f"{grid.where}: rows with no machine hold on every machine; if {named[0]!r} is meant, write it in each")
        return cells
    note(f"{grid.where}: a row with no machine is read as belonging to the last one named above it")
    for row in range(1, len(cells)):
        cells[row] = cells[row] or cells[row - 1]
    return cells


def _from_matrices(grid: Grid, start: int, known: set[str], machines: Sequence[str]) -> Iterator[Setup]:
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
            titles = [cells[0], *_titles(above), grid.title]
            titled, unit, above = (
                [""] if beside else _titled(grid, titles, machines),
                unit_in_titles(titles) or unit,
                [],
            )
        elif len(whole) == 1 and whole[0].casefold() not in listed and whole[0].casefold() not in known:
            above = [*above, (line_number, whole)]
        else:
            if above:  # a title within a matrix
                titled, above = _titled(grid, _titles(above), machines), []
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
                    yield Setup(line_number, source, target, machine, _entry(cell, source, target), unit)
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
        remark = name.casefold() not in known and name.casefold() not in sources
        if remark and (
            words.says(name, words.FACT | words.TOTAL) or not any(looks_like_time(c[at]) for c in body if at < len(c))
        ):
            ignore(f"column {name!r} of the setups")
            note(f"{grid.where}: these columns are ignored", item=repr(name))
        else:
            targets[at] = name
    return targets
