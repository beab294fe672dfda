"""Is a sheet one of setups? Is it a list or a matrix, for which machines, and by which names?"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.cells.times import looks_like_time, roughly
from nwfsp.formats.cells.units import split_unit, unit_in_titles, unit_of
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.leftovers import ask_about_status, ask_about_validity
from nwfsp.formats.guesses.locating import stated_header
from nwfsp.formats.guesses.titles import named_in
from nwfsp.formats.layouts import SHARE, Role
from nwfsp.formats.options import Options
from nwfsp.formats.roles import IGNORE
from nwfsp.formats.tables.headings import keys_of
from nwfsp.formats.tables.sheet import Sheet

_OF_JOBS = terms.JOB | terms.PRODUCT | terms.IDENTIFIER
_KINDS = terms.CLEANUP | words.set_of("type kind class level procedure program programme method art typ tipo wash")
_SHARES = terms.FACTOR | words.set_of("share shares fraction percent percentage anteil")


def holds_setups(grid: Grid, known: set[str]) -> bool:
    """Return whether a sheet is meant as setups, by its title or by the ``known`` names of jobs and products in it."""
    if words.has(grid.title, words.SETUP - {"cambio", "cambios", "changement", "changements", "preparacion"}):
        return True
    for index, (_, cells) in enumerate(grid.rows[:50]):
        below = (not known.isdisjoint(map(str.casefold, row[:3])) for _, row in grid.rows[index + 1 :])
        if (list_columns(cells, known) or is_matrix_header(cells, known) or is_square(grid, index, known)) and any(
            below
        ):
            return True
    return False


def find_header(sheet: Sheet, known: set[str], jobs: int) -> tuple[int | None, bool]:
    """Return the row of the headings, or None for a matrix without any; and whether the sheet is a list."""
    grid, layout = sheet.grid, sheet.layout
    if layout.header == [] or (layout.header is None and _is_bare_matrix(grid, jobs)):
        return None, False
    if layout.columns or layout.header:
        start = stated_header(sheet)
        has_target = any(role.is_one_of("to") for role in layout.columns.values())
        return start, has_target or (not layout.columns and bool(list_columns(grid.rows[start][1], known)))
    for index, (_, cells) in enumerate(grid.rows):
        if list_columns(cells, known) or _heads_pairs(grid, index, known):
            return index, True
        if is_matrix_header(cells, known) or is_square(grid, index, known):
            return index, False
        if len(cells) > 2 and looks_like_time(cells[-1]):
            break
    cause = "expected the header from, to, time (and perhaps machine), or a matrix headed by job or product names"
    raise grid.fault(grid.rows[0][0], cause)


def _heads_pairs(grid: Grid, index: int, known: set[str]) -> bool:
    """Return whether headings in unknown words stand above a row that names two jobs or products."""
    (_, header), *below = grid.rows[index : index + 2]
    names = [cell for _, cells in below for cell in cells if cell.casefold() in known and not looks_like_time(cell)]
    return len(header) > 2 and len(names) > 1 and known.isdisjoint(map(str.casefold, header))


def _is_bare_matrix(grid: Grid, jobs: int) -> bool:
    is_square = len(grid.rows) == jobs > 1 and all(len(cells) == jobs for _, cells in grid.rows)
    return is_square and all(looks_like_time(cell) for _, cells in grid.rows for cell in cells)


def guess_list(sheet: Sheet, start: int, known: set[str], machines: Sequence[str], options: Options) -> Guess:
    """Return the guess for a list of setups."""
    guess = Guess(sheet.but(role="setups", header=[sheet.grid.rows[start][0]]), options)
    for role, at in (list_columns(guess.header, known) or {}).items():
        is_inverse = words.has(guess.header[at], words.BANS) != words.has(guess.header[at], frozenset({"not"}))
        if at not in guess.roles and not guess.having(role):
            guess.give(at, "forbidden" if role == "allowed" and is_inverse else role)
    has_time = any(not guess.roles[at].machine for at in guess.having("time"))
    for at in (at for at in range(len(guess.columns)) if at not in guess.roles):
        heading, column = guess.header[at], guess.columns[at]
        named = named_in(heading, machines)[0]
        is_fact = any(map(terms.is_fact, words.tokens(heading))) or words.has_other_unit(heading)
        are_names = any(cell.casefold() in known for cell in column.filled[:200]) and not column.holds_times
        if are_names and not (guess.having("from") and guess.having("to")):
            meanings = ("what ran before", Role.of("from")), ("what comes next", Role.of("to"))
            guess.ask(at, "names jobs or products. Which are they?", *meanings)
        elif len(named) == 1 and not has_time and not is_fact:
            guess.give(at, "time", machine=machines[named[0]])
        elif any(find_machine(cell, machines) is not None and not cell.isdecimal() for cell in column.filled[:200]):
            guess.ask(at, "names machines. Is it the machine of each row?", ("yes", Role.of("machine")))
        elif words.has(heading, words.LINE) and column.filled[1:]:
            guess.ask(at, "names lines, but setups that differ by line are not supported. Choose one with keep.")
        elif column.filled and all(map(unit_of, column.filled)):
            guess.ask(
                at, "gives units. Write each unit beside its time, as in 15 min, or give one with unit in a plant file."
            )
        elif (
            column.holds_times
            and not is_fact
            and (not has_time or named or column.unit or words.has(heading, terms.FACTOR))
        ):
            guess.ask(at, "may hold changeover times. Does it?", ("yes", Role.of("time")))
        elif words.has(heading, _KINDS) and not column.holds_numbers and not guess.having("kind"):
            guess.give(at, "kind")
        elif not ask_about_status(guess, at) and column.holds_dates:
            ask_about_validity(guess, at)
    titles = [sheet.grid.title, *(cells[0] for _, cells in sheet.grid.rows[:start])]
    if not (guess.having("time", "allowed", "forbidden") or any(words.has(title, words.BANS) for title in titles)):
        has_question = any(map(guess.is_in_doubt, range(len(guess.columns))))
        if not has_question:
            raise guess.table.fault(None, 0, "the header has no column 'time'")
    return guess


def with_matrix_columns(sheet: Sheet, start: int, known: set[str], machines: Sequence[str]) -> Sheet:
    """Return a matrix with roles for the columns that are no targets: one of machines, and those of remarks."""
    rows = sheet.grid.rows[start:]
    header, first = rows[0][1], rows[1][1] if rows[1:] else []
    if sheet.layout.columns:
        return sheet
    is_named = len(first) > 2 and first[0].casefold() not in known and find_machine(first[0], machines) is not None
    label = int(is_named and first[1].casefold() in known and header[1].casefold() not in known)
    keys, sources = keys_of(header), {cells[label].casefold() for _, cells in rows[1:] if cells[label:]}
    columns = {keys[0]: Role.of("machine")} if label else {}
    for at in range(label + 1, len(header)):
        name, cells = header[at], (row[at] for _, row in rows[1:] if at < len(row))
        if name.casefold() not in known and name.casefold() not in sources and "*" not in name:
            is_fact = words.says(name, terms.FACT | terms.TOTAL)
            if is_fact or not any(map(looks_like_time, cells)):
                columns[keys[at]] = Role.of(IGNORE)
                sheet.findings.ignore(f"column {name!r} of the setups")
    return sheet.but(columns=columns)


def blocks(sheet: Sheet, start: int | None, is_list: bool, known: set[str], machines: Sequence[str]) -> Iterator[Sheet]:
    """Yield the parts of a sheet that titles or repeated headers divide, each with its machines and its unit."""
    grid, layout = sheet.grid, sheet.layout
    if start is None:
        yield sheet.but(header=[], machines=layout.machines or _machines_in(sheet, [grid.title], machines))
        return
    header_line, header = grid.rows[start]
    listed, unit = {cell.casefold() for cell in header[1:]} | known, layout.unit
    rows = [row for row in grid.rows[start + 1 :] if row[0] <= (layout.last_line or row[0])]
    rows = [row for row in rows if row[0] >= (layout.first_line or 0)]
    parts: list[tuple[list[Row], str, list[int]]] = [(grid.rows[:start], header[0], [])]  # titles, corner and lines
    for line, cells in rows:
        is_title = (
            len(cells) == 1 and cells[0].casefold() not in listed and (not is_list or named_in(cells[0], machines)[0])
        )
        is_header = cells[1:] == header[1:] and cells[0].casefold() not in listed
        if (is_title or is_header) and parts[-1][2]:
            parts.append(([], parts[-1][1] if is_title else "", []))
        if is_header:
            parts[-1] = parts[-1][0], cells[0], []
        else:
            parts[-1][0].append((line, cells)) if is_title else parts[-1][2].append(line)
    for above, corner, lines in (part for part in parts if part[2] or part is parts[0]):
        titles = [
            *([] if is_list else [corner]),
            *(" ".join(filter(None, cells)) for _, cells in reversed(above)),
            grid.title,
        ]
        unit = layout.unit or unit_in_titles(titles) or unit
        has_own = any(role.is_one_of("machine") or role.machine for role in layout.columns.values())
        named = layout.machines or _machines_in(sheet, titles, machines, may_ask=not has_own)
        order = [word for word in words.tokens(corner) if word in terms.FROM | terms.TO]
        is_turned = not is_list and len(order) == 2 and order[0] in terms.TO and order[1] in terms.FROM
        place = {
            "header": [header_line],
            "first_line": min(lines, default=None),
            "last_line": max(lines, default=header_line),
        }
        yield sheet.but(**place, machines=named, unit=unit, rows=layout.rows or ("to" if is_turned else None))


def _machines_in(sheet: Sheet, titles: list[str], machines: Sequence[str], may_ask: bool = True) -> list[str]:
    """Return the machines that the nearest title names, or none for all."""
    for_all, stem = sheet.answer("for all machines", "machines", ["all"]), Path(sheet.grid.where).stem
    for title in (*titles, "" if sheet.grid.title else stem):
        named, unexplained = named_in(title, machines)
        found, is_title = [machines[at] for at in named], title in titles
        is_suspect = is_title and (terms.like_a_machine(" ".join(unexplained)) or re.search(r"\bM\d", title))
        if found and is_title and not (unexplained and machines[1:]):
            return found
        if may_ask and machines[1:] and (found or (is_suspect and not any(named_in(t, machines)[0] for t in titles))):
            only = sheet.answer("only for machines such as these", "machines", found or [machines[0]])
            sheet.ask(f"{title!r} may name a machine. Which machines are these setups for?", only, for_all)
            return found if is_title else []
    return []


def ask_about_shares(sheet: Sheet, has_own_setups: bool) -> None:
    """Numbers up to 1 beside the jobs' own setups may be shares of those."""
    cells = [cell for _, row in sheet.body[:50] for cell in row[1:50] if looks_like_time(cell) or cell.endswith("%")]
    values = [roughly(cell.rstrip("% ")) or 0 for cell in cells]
    is_named = words.has(sheet.grid.title, _SHARES) or any(cell.endswith("%") for cell in cells)
    has_unit = sheet.layout.unit or any(split_unit(cell)[1] for _, row in sheet.header for cell in row)
    if not has_unit and (is_named or (has_own_setups and 0 < max(values, default=0) <= 1)):
        answers = (
            sheet.answer("shares of the next job's own setup", "unit", SHARE),
            sheet.answer("times", "unit", "min"),
        )
        sheet.ask("are these numbers times, or shares of a full setup?", *answers)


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


def attribute_of(header: list[str]) -> str:
    """Return ``flavour`` for the headings ``From flavour`` and ``To flavour``; nothing if there is no such pair."""
    rests = [{_after(cell, names) for cell in header[:40]} for names in (terms.FROM, terms.TO)]
    return min(rests[0] & rests[1] - {""}, default="")


def _after(heading: str, names: frozenset[str]) -> str:
    """Return the other words of a heading that begins or ends with one of these."""
    parts = words.tokens(re.sub(r"^(from|to)(?=[a-z]{4})", r"\1 ", heading))
    return " ".join(parts[1:] if parts[:1] and parts[0] in names else parts[:-1] if set(parts[-1:]) & names else ())


def list_columns(cells: list[str], known: set[str]) -> dict[str, int] | None:
    """The columns from, to, time and machine, if this is the header of a list."""
    found, attribute = dict[str, int](), attribute_of(cells)
    is_dated = words.has(attribute, terms.DAYS | terms.TIME | terms.VALIDITY)
    for at, cell in enumerate(cells[:40]):
        parts = words.tokens(cell)
        # "A" and "de" are words for to and from, but may be fillers or jobs too.
        if attribute and not is_dated and attribute in (_after(cell, terms.FROM), _after(cell, terms.TO)):
            found.setdefault("from" if attribute == _after(cell, terms.FROM) else "to", at)
        elif (
            parts[:1]
            and parts[0] in terms.FROM | terms.TO
            and not words.has(" ".join(parts[1:]), terms.FROM | terms.TO)
        ):
            if all(word in _OF_JOBS for word in parts[1:]):
                found.setdefault("from" if parts[0] in terms.FROM else "to", at)
        elif len(parts) == 2 and parts[0] in _OF_JOBS and parts[1] in terms.FROM | terms.TO:
            found.setdefault("from" if parts[1] in terms.FROM else "to", at)
        elif words.says(cell, words.MACHINE, terms.IDENTIFIER | terms.NAME):
            found.setdefault("machine", at)
        elif words.says(cell, words.BANS | words.PERMITS, words.SETUP | {"is", "not"}):
            found.setdefault("allowed", at)
        elif words.says(cell, terms.TIME | words.SETUP) or (len(cell) > 2 and unit_of(cell)):
            found.setdefault("time", at)
    if not {"from", "to"} <= found.keys() or (
        not {"time", "allowed"} & found.keys() and is_matrix_header(cells, known)
    ):
        return None
    return found
