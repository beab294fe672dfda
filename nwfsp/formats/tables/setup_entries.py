"""Find the setup times in a sheet, and read those that are a list with rows of from, to, time and perhaps machine."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from nwfsp.formats.account import use_sheet
from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import named_unit, split_unit, unit_in_titles, unit_of
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine, named_in
from nwfsp.formats.layouts import Origin, having, role_of
from nwfsp.formats.reading import doubt, ignore, note, use
from nwfsp.formats.tables.headings import labelled_list, stated_header
from nwfsp.formats.tables.setup_cells import BANS, FORBIDDEN, Setup, entry_of, machines_in_titles, titles_of
from nwfsp.formats.tables.setup_matrices import from_matrices, is_matrix_header, is_square
from nwfsp.support.errors import unknown

_PERMITS = words.set_of("allowed permitted erlaubt zulassig autorise permitido consentito")
_OF_JOBS = words.JOB | words.PRODUCT | words.IDENTIFIER
_ROLES = ("from", "to", "time", "machine")


@dataclass(frozen=True)
class SetupSheet:
    """The times of one sheet, and whether they came as matrices. ``by`` is the heading that they go by."""

    grid: Grid
    entries: list[Setup]
    is_matrix: bool
    origin: Origin | None = None
    by: str = ""


def find_setups(grid: Grid, known: set[str], machines: Sequence[str]) -> SetupSheet:
    """``known`` are the names of the jobs and products, in lower case."""
    if grid.is_stated:
        return _list(grid, stated_header(grid, grid.rows), known, machines)
    for index, (_, cells) in enumerate(grid.rows):
        if list_columns(cells, known):
            return _list(grid, index, known, machines)
        if is_matrix_header(cells, known) or is_square(grid, index, known):
            use_sheet(grid, "setups")
            return SetupSheet(grid, list(from_matrices(grid, index, known, machines)), True, by=grid.stated("by") or "")
        if len(cells) > 2 and looks_like_time(cells[-1]):
            break
    cause = "expected the header from, to, time (and perhaps machine), or a matrix headed by job or product names"
    raise grid.fault(grid.rows[0][0] if grid.rows else 1, cause)


def _list(grid: Grid, start: int, known: set[str], machines: Sequence[str]) -> SetupSheet:
    origin, body = labelled_list(grid, start)
    use_sheet(grid, "setups", origin)
    entries = list(_from_lists(grid, start, origin, body, known, machines))
    return SetupSheet(grid, entries, False, origin, grid.stated("by") or attribute_of(grid.rows[start][1]))


def attribute_of(header: list[str]) -> str:
    """Return ``flavour`` for the headings ``From flavour`` and ``To flavour``; nothing if there is no such pair."""
    rests = [{_after(cell, names) for cell in header[:40]} for names in (words.FROM, words.TO)]
    return min(rests[0] & rests[1] - {""}, default="")


def _after(heading: str, names: frozenset[str]) -> str:
    """Return the other words of a heading that begins or ends with one of these."""
    parts = words.tokens(re.sub(r"^(from|to)(?=[a-z]{4})", r"\1 ", heading))
    return " ".join(parts[1:] if parts[:1] and parts[0] in names else parts[:-1] if set(parts[-1:]) & names else ())


def list_columns(cells: list[str], known: set[str]) -> dict[str, int] | None:
    """The columns from, to, time and machine, if this is the header of a list."""
    found, attribute = dict[str, int](), attribute_of(cells)
    is_dated = words.has(attribute, words.DAYS | words.TIME | words.VALIDITY)
    for at, cell in enumerate(cells[:40]):
        parts = words.tokens(cell)
        # "A" and "de" are words for to and from, but may be fillers or jobs too.
        if attribute and not is_dated and attribute in (_after(cell, words.FROM), _after(cell, words.TO)):
            found.setdefault("from" if attribute == _after(cell, words.FROM) else "to", at)
        elif (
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
        elif words.says(cell, BANS | _PERMITS, words.SETUP | {"is", "not"}):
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
    if grid.layout and grid.is_stated:
        return any({"allowed", "forbidden"} & set(own.names) for own in grid.layout.columns.values())
    return any("allowed" in (list_columns(cells, known) or {}) for _, cells in grid.rows[:-1][:50])


def _stated_columns(grid: Grid, line_number: int, header: list[str]) -> tuple[dict[str, int], dict[int, str]]:
    """Return the columns by their role, and those that each hold one machine's times."""
    per_machine = {at: role_of(header[at]).machine for at in having(header, "time") if role_of(header[at]).machine}
    columns: dict[str, int] = {}
    for role in (*_ROLES, "allowed", "forbidden"):
        for at in (own for own in having(header, role) if own not in per_machine):
            if columns.setdefault(role.replace("forbidden", "allowed"), at) != at:
                raise grid.fault(line_number, f"the plant file gives two columns the role {role}")
    if not {"from", "to"} <= columns.keys():
        raise grid.fault(line_number, "a list of setups needs columns with the roles from and to")
    return columns, per_machine


def _from_lists(
    grid: Grid, start: int, origin: Origin, body: list[Row], known: set[str], machines: Sequence[str]
) -> Iterator[Setup]:
    """One list, or several with a machine's name above each."""
    header_line, header = grid.rows[start][0], list[str](origin.header[: len(grid.rows[start][1])])
    if grid.is_stated:
        columns, per_machine = _stated_columns(grid, header_line, header)
    else:
        columns = list_columns(header, known) or {}
    for role, at in columns.items():
        use(header[at], "forbidden" if role == "allowed" and _is_inverse(header[at]) else role)
    if not grid.is_stated:
        per_machine = _further_columns(grid, header_line, header, columns, body, machines)
    titles = [*titles_of(grid.rows[:start]), grid.title]
    has_times = "time" in columns or per_machine
    if not (has_times or "allowed" in columns or any(words.has(title, BANS) for title in titles)):
        raise grid.fault(header_line, "the header has no column 'time'")
    usual = grid.stated("unit") or unit_in_titles(titles)
    times = per_machine | ({columns["time"]: ""} if "time" in columns else {})
    units = {at: split_unit(header[at])[1] or unit_of(header[at]) or usual for at in times}
    units |= {at: named_unit(role_of(header[at]).unit) for at in times if role_of(header[at]).unit}
    for at, name in times.items():
        use(header[at], "time", machine=name, unit=role_of(header[at]).unit or split_unit(header[at])[1] or "")
    own = _machine_cells(grid, body, columns)
    titled = machines_in_titles(grid, titles, machines) if not per_machine and not all(own) else [""]
    allowed = columns.get("allowed")
    has_yes = allowed is not None and any(
        cell and cell.casefold() in words.YES for _, row in grid.rows for cell in row[allowed : allowed + 1]
    )
    for (line_number, cells), machine in zip(body, own, strict=True):
        if len(cells) == 1 and cells[0].casefold() not in known and named_in(cells[0], machines)[0]:
            titled = machines_in_titles(grid, cells, machines)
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
                yield Setup(line_number, *pair, name, entry_of(cells[at], *pair), units[at])


def _is_inverse(heading: str) -> bool:
    """Return whether a yes under this heading forbids the changeover."""
    if names := role_of(heading).names:
        return "forbidden" in names
    return words.has(heading, BANS) != words.has(heading, frozenset({"not"}))


def _is_banned(grid: Grid, line: int, heading: str, text: str, has_yes: bool) -> bool:
    """By a column such as ``allowed`` or ``forbidden``. ``has_yes`` is whether any cell there says yes."""
    cell, is_inverse = text.casefold(), _is_inverse(heading)
    if cell in BANS | {"not allowed"} or cell in _PERMITS:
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
            ignore(f"column {heading!r} of the setups", heading)
            note(f"{grid.where}: these columns are ignored", item=repr(heading), column=heading)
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
