"""Is a table to be turned, and which of its rows are no jobs?"""

from functools import cache

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Void
from nwfsp.formats.cells.times import looks_like_time, roughly
from nwfsp.formats.guesses import direction, terms
from nwfsp.formats.guesses.columns import counts_up
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.locating import size_above
from nwfsp.formats.guesses.rules import wait_role
from nwfsp.formats.options import JOBS, MACHINES
from nwfsp.formats.roles import IGNORE
from nwfsp.formats.tables.table import Table, plain

_OF_A_SUMMARY = terms.TIME | terms.PERIOD | words.MACHINE | terms.JOB | terms.PRODUCT | words.SHIFT | terms.QUANTITY
_TOTALS = terms.TOTAL - {"media"} | terms.SUBTOTAL
# Rows that are no jobs, by the words that begin or fill their label.
_NO_JOBS = {"totals": _TOTALS, "capacities": terms.CAPACITY, "setups": words.SETUP}


_SUMS = _TOTALS | {"ergebnis"}
_SPECIAL = _SUMS.union(terms.SUBTOTAL, *_NO_JOBS.values())


def has_labels(guess: Guess) -> bool:
    """Return whether the first column has the names of the rows."""
    first, corner = guess.columns[0], guess.header[0]
    names = words.MACHINE | terms.STEP | terms.JOB
    is_labelled = guess.table.is_headed and (not corner or words.says(corner, names, terms.FACT))
    return not first.holds_times or is_labelled or (counts_up(first) and len(first.cells) > 3)


def rows_of(guess: Guess) -> str:
    """Return whether the rows of a table of times are jobs or machines."""
    table, machines, labels = guess.table, guess.options.machines, has_labels(guess)
    headings, row_names = table.header[labels:] if table.is_headed else [], guess.columns[0].cells if labels else []
    found = direction.by_route(machines, headings, row_names) if machines else direction.Direction(None)
    if not found.sure:
        found = direction.by_names(table.header[0] if labels else "", headings, row_names)
    numbers, size = [column.values for column in guess.columns[labels:] if column.holds_times], size_above(guess.sheet)
    shape = (len(table.rows), len(numbers))
    if not found.sure and numbers and (known := direction.by_content(np.array(numbers).T)).sure:
        found = known
    if not found.sure and size == shape[::-1] and shape[0] < shape[1]:
        found = direction.Direction(MACHINES, True)
    if not found.sure and machines and shape.count(len(machines)) == 1:
        found = direction.Direction(JOBS if shape[1] == len(machines) else MACHINES, True)
    if not numbers or (found.rows is None and table.is_headed and any(table.units)):
        return JOBS
    if found.rows is None and not table.is_headed and not labels and size != shape:
        found = direction.Direction(JOBS)  # nothing at all says what it is
    return direction.settled(table.grid.where, found, shape, guess.sheet.findings)


def with_only_jobs(guess: Guess) -> Guess:
    """Return the guess for the table without totals, and without the rows that have another role."""
    table, layout, sheet = guess.table, guess.sheet.layout, guess.sheet
    stated, row_roles = {plain(label): role for label, role in layout.row_roles.items()}, dict(layout.row_roles)
    kept, block, totals = list[int](), 0, list[int]()  # the rows since the last summary begin at `block`
    is_text = cache(lambda cell: cell not in words.SKIP and not looks_like_time(cell))
    may_be_special = cache(lambda text: bool(wait_role(text) or plain(text) in stated or words.has(text, _SPECIAL)))
    for row, cells in enumerate(table.rows):
        texts = [cell for cell in cells[:3] if not isinstance(cell, Void) and is_text(cell)]
        label = texts[0] if texts else ""
        if cells[0] and row + 1 < len(table.rows) and not any(map(may_be_special, texts)):
            kept.append(row)
        elif plain(label) in stated:
            kept += [row] if stated[plain(label)] == "job" else []
        elif label is cells[0] and table.is_headed and (role := wait_role(label)):
            row_roles[label] = role
        elif not layout.totals or not (kind := _kind_of_row(table, row, texts, kept, block)):
            kept.append(row)
        elif kind == "totals":
            totals.append(table.numbers[row])
            sheet.findings.ignore(f"row {' '.join(texts)!r}" if texts else f"line {table.line_of(row, 0)}")
            block = len(kept)
        else:
            _ask_about_row(table, row, label, kind)
            totals.append(table.numbers[row])
    if len(kept) == len(table.rows):
        return guess
    sheet = sheet.but(skip=[*layout.skip, *totals], row_roles=row_roles)
    others = sorted(set(table.numbers) - {table.numbers[row] for row in kept})
    found = Guess(sheet.but(skip=[*layout.skip, *others]), guess.options)
    found.keys = guess.keys | {"skip": sheet.layout.skip, "row_roles": row_roles}
    found.sheet.findings.add(sheet.findings)
    return found


def _ask_about_row(table: Table, row: int, label: str, kind: str) -> None:
    sheet = table.sheet
    meanings = {"setup": "each job needs these setups"} if kind == "setups" else {}
    meanings |= {IGNORE: "it does not count for the plan", "job": "it is a job"}
    answers = (sheet.answer(meaning, ("row_roles", label), role) for role, meaning in meanings.items())
    sheet.ask(f"the row {label!r} seems to hold {kind}. What is it?", *answers, line=table.line_of(row, 0))


def _kind_of_row(table: Table, row: int, texts: list[str], kept: list[int], block: int) -> str | None:
    cells, is_last = table.rows[row], row + 1 == len(table.rows)
    if texts and (kind := _kind_of_label(texts[0], len(texts) > 1)):
        return kind
    is_last_machine = is_last and table.sheet.layout.rows == "machines" and texts and len(texts[0]) > 2
    if is_last_machine and words.says(texts[0], terms.FACT - terms.IDENTIFIER, terms.TIME):
        return "totals"
    has_word = any(words.has(text, _SUMS) for text in texts)
    if (has_word or not (cells[0] or texts)) and any(_is_sum(table, row, rows) for rows in (kept[block:], kept)):
        return "totals"
    if has_word and not any(isinstance(cell, Void) for cell in cells):
        return "sums"
    # In a small table a sum may be chance, so it takes three rows above and two columns, or five rows.
    enough = 3 if sum(map(looks_like_time, cells[1:])) > 1 else 5
    return "sums" if is_last and texts and len(kept) >= enough and _is_sum(table, row, kept, 1e-12) else None


def _kind_of_label(label: str, beside_others: bool) -> str | None:
    parts = [word for word in words.tokens(label) if not word.isdecimal()]
    if parts[:1] and parts[0] in terms.SUBTOTAL:
        return "totals"
    for kind, names in _NO_JOBS.items():
        if len(label) > 2 and words.says(" ".join(parts), names, _OF_A_SUMMARY):
            # "Setup 2" and "Sum 41" may be jobs, and a job's status may be "available".
            numbered = len(parts) == 1 < len(words.tokens(label))
            return None if numbered or (beside_others and kind != "totals" and len(parts) == 1) else kind
    return None


def _is_sum(table: Table, row: int, above: list[int], tolerance: float = 1e-3) -> bool:
    """Whether each of its numbers is the sum of those above."""
    columns = [at for at, cell in enumerate(table.rows[row]) if cell and looks_like_time(cell)]
    for at in (at for at in columns[:1] if not isinstance(table.rows[row][at], Void)):  # mostly one is enough
        total = sum(roughly(table.rows[other][at]) or 0 for other in above)
        if not np.isclose(total, roughly(table.rows[row][at]) or 0, rtol=tolerance):
            return False
    values = np.array([[roughly(table.rows[own][at]) or 0 for at in columns] for own in (*above, row)])
    if tolerance < 1e-3 and np.count_nonzero(values[:-1].any(axis=1)) < 3:
        return False
    unknown = [isinstance(table.rows[row][at], Void) for at in columns]
    return bool(above and columns and (np.isclose(values[:-1].sum(axis=0), values[-1], rtol=tolerance) | unknown).all())
