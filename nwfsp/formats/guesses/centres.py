"""Is a sheet a list of machines or work centres, and what does it say of them?"""

import re
from collections.abc import Sequence
from contextlib import suppress

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.cells.units import split_basis
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import Column
from nwfsp.formats.guesses.facts import is_batch_size
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.leftovers import HISTORY, ask_about_status
from nwfsp.formats.guesses.locating import stated_header
from nwfsp.formats.guesses.rules import guess_rules
from nwfsp.formats.guesses.titles import named_in
from nwfsp.formats.layouts import Role
from nwfsp.formats.options import Options
from nwfsp.formats.tables.quantities import unit_in_heading
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.support.errors import InputError

_LABELS = terms.IDENTIFIER | terms.NAME
_PAUSE = words.set_of("pause pausable paused interruptible interrupt preemptive preemptable splittable unterbrechbar")
_FASTEST = 5  # a larger speed without a unit is more likely a rate


def guess_centres(sheet: Sheet, options: Options) -> Guess | None:
    """Return the guess for a sheet of machines, or None if it is something else."""
    is_stated, rows = sheet.layout.role == "machines", sheet.grid.rows
    firsts = (at for at, (_, cells) in enumerate(rows[:10]) if cells[1:] and any(map(_names_machines, cells)))
    start = stated_header(sheet) if is_stated and (sheet.layout.columns or sheet.layout.header) else next(firsts, None)
    if start is None and not is_stated:
        return None
    with suppress(*(() if is_stated else (InputError,))):
        guess = Guess(sheet.but(role="machines", header=sheet.layout.header or [rows[start or 0][0]]), options)
        if not is_stated and guess.headed(terms.JOB - {"of"} | terms.PRODUCT | terms.FROM, _LABELS):
            return None
        _guess_roles(guess, 0 if is_stated else None)
        unexplained = sum(guess.columns[at].holds_times for at in guess.free)
        says_more = len(guess.roles) > 1 and unexplained <= len(guess.roles)
        is_list = words.has(sheet.grid.title, words.MACHINE | {"centres", "centers", "resources"}) and not unexplained
        return guess if is_stated or (guess.having("machine") and (says_more or is_list)) else None
    return None


def _names_machines(heading: str) -> bool:
    return words.says(heading, words.MACHINE, _LABELS | {"type", "group"})


def _guess_roles(guess: Guess, first: int | None) -> None:
    """The machines are in the column ``first``, if no heading says where they are."""
    columns = guess.columns
    named = [
        at for at in guess.free if _names_machines(guess.header[at]) and (at == 0 or not columns[at].holds_numbers)
    ]
    if not guess.having("machine"):
        guess.give(max(named, key=lambda at: len(columns[at].filled), default=first), "machine")
    groups = [at for at in (*named, *guess.headed(terms.STEP, _LABELS)) if at in guess.free]
    guess.give(next((at for at in groups if not (columns[at].distinct or columns[at].holds_numbers)), None), "group")
    guess_rules(guess)
    for at in guess.free:
        heading, column = guess.header[at], columns[at]
        is_whole = bool(column.filled) and all(cell.isdecimal() for cell in column.filled)
        if words.says(heading, terms.COUNT, words.MACHINE | {"identical"}) and is_whole and not _is_numbering(heading):
            guess.give(at, "count")
        elif words.has(heading, _PAUSE) and column.is_flag:
            guess.give(at, "pause")
        elif words.says(heading, words.LINE, _LABELS):
            guess.give(at, "lines")
        elif words.has(heading, terms.RATE | terms.CAPACITY | terms.TIME) and split_basis(heading)[1]:
            guess.give(at, "time")
        elif words.says(heading, words.set_of("speed"), terms.FACTOR | {"relative"}) and column.holds_numbers:
            if column.typical <= _FASTEST or "%" in heading:
                guess.give(at, "speed")
        elif words.says(heading, words.SETUP, terms.TIME) and column.holds_times:
            guess.give(at, "setup")
        elif is_batch_size(column):
            guess.give(at, "batch_size", unit=unit_in_heading(heading))


def _is_numbering(heading: str) -> bool:
    """Machine no. is a name, and No. of machines a count."""
    parts = words.tokens(heading)
    return parts[-1] in terms.IDENTIFIER and (len(parts) > 1 or parts[0] != "number")


def _may_limit_use(column: Column) -> bool:
    """Return whether a column has dates, hours, or a no for some machines."""
    has_hours = any(re.search(r"\d:\d\d", cell) for cell in column.filled)
    is_mixed = column.is_flag and any(cell.casefold() in words.NO for cell in column.cells)
    return (column.holds_dates or has_hours or is_mixed) and not words.has(column.heading, HISTORY | terms.PROPERTY)


def fit_to_route(guess: Guess, machines: Sequence[str]) -> None:
    """Join the sheet with the ``machines`` that the times name, and ask about the numbers that have no role."""
    name = guess.first("machine")
    for at in guess.having("time") if machines else ():
        guess.ask(at, "has times or rates, but so has another sheet. To use these, remove the role time there.")
        if at not in guess.given:
            guess.roles[at] = Role.of("other")
    for at in guess.free:
        column = guess.columns[at]
        are_named = [find_machine(cell, machines) is not None for cell in column.filled]
        if not column.holds_numbers and any(are_named) and not guess.having("group") and not guess.is_stated:
            guess.give(at, "group")
        elif ask_about_status(guess, at):
            continue
        elif _may_limit_use(column):
            guess.ask(
                at, "may say when a machine cannot work. Give that as shifts or stops, or leave rows out with drop."
            )
        elif column.holds_numbers:
            is_fact = any(map(terms.is_fact, words.tokens(column.heading)))
            is_fact &= not words.has(column.heading, terms.CAPACITY | terms.QUANTITY | terms.RATE)
            is_property = is_fact or words.has(column.heading, terms.PROPERTY | {"cost", "kw"})
            if not is_property:
                roles = {
                    "count": "how many machines there are",
                    "speed": "their speed",
                    "batch_size": "their batch size",
                }
                meanings = ((meaning, Role.of(role)) for role, meaning in roles.items())
                guess.ask(at, "holds numbers that could change the plan. What are they?", *meanings)
    if name is None or guess.having("group"):
        return
    values = {}
    for cell in (cell for cell in guess.columns[name].filled if find_machine(cell, machines) is None):
        found, unexplained = named_in(cell, machines)
        if len(found) == 1 and not unexplained and len(words.tokens(cell)) == len(words.tokens(machines[found[0]])):
            values[str(cell)] = machines[found[0]]  # such as Baking for Bake
    guess.roles[name] = guess.roles[name].but(values=values | guess.roles[name].values)
