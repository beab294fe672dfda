"""Could a column that has no role change the plan? If so, ask about it."""

from collections.abc import Sequence
from contextlib import suppress

from nwfsp.formats.cells import words
from nwfsp.formats.cells.dates import moment_in
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.cells.times import CLOCK, roughly
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.columns import RULE, SETUPS, Column, by_heading
from nwfsp.formats.guesses.facts import quantity_columns
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.times import ask_if_machine
from nwfsp.formats.guesses.titles import named_in
from nwfsp.formats.guesses.values import day_first_in, is_status, mentions_exclusion, state_of
from nwfsp.formats.layouts import Role
from nwfsp.formats.roles import OPEN
from nwfsp.formats.tables.quantities import unit_in_heading
from nwfsp.support.errors import InputError

HISTORY = words.set_of("order ordered created creation entered entry modified changed updated received bestelldatum")
_DELIVERED = words.set_of("""
    delivered shipped confirmed progress complete completed done scrap stock inventory geliefert
    bestand fortschritt""")
_PROMISES = words.set_of("due promised requested confirmed original customer ship shipping dispatch")
_IN_USE = words.set_of("utilisation utilization auslastung availability")
_HOLDS = terms.CAPACITY - _IN_USE | terms.SIZE | terms.BATCH | words.set_of("yield load max")


def ask_about_leftovers(guess: Guess, machines: Sequence[str], counts: bool) -> None:
    """Go through the free columns of a table of jobs, products or machines. If ``counts``, quantities matter."""
    are_judged = bool(guess.having("time")) and not guess.having("machine")
    for at in guess.free:
        column = guess.columns[at]
        if not column.filled or _ask_about_amount(guess, at, machines, counts) or guess.is_in_doubt(at):
            continue
        if _ask_about_dates(guess, at) or _ask_about_choice(guess, at, machines):
            continue
        scales = terms.FACTOR | terms.EFFICIENCY | terms.RATE | _IN_USE
        if column.holds_numbers and (words.has(column.heading, scales) or (counts and _may_be_efficiency(column))):
            if not words.has_other_unit(column.heading.replace("%", "")) and not words.has(
                column.heading, terms.FACT - _IN_USE
            ):
                meanings = (
                    ("they are multiplied by it", Role.of("factor")),
                    ("they are divided by it", Role.of("speed")),
                )
                guess.ask(at, "seems to scale the times. How?", *meanings)
        elif not are_judged and (doubt := _doubt_beside_times(column)):
            ask_if_machine(guess, at, doubt)


def _may_be_efficiency(column: Column) -> bool:
    """A tax or a share of fat is smaller."""
    sizes = [roughly(cell.rstrip("% ")) or 0 for cell in column.filled[:200]]
    return "%" in column.heading + column.filled[0] and _is_unknown(column.heading) and min(sizes) >= 40


def _doubt_beside_times(column: Column) -> str:
    """In a table whose times are elsewhere, no column is a machine."""
    found = by_heading(column)
    if found is None or found.machine:
        is_timed = column.holds_times and (column.like_a_machine or column.unit)
        return "it holds times, but those of the jobs come from elsewhere" if is_timed else ""
    if found.doubt == RULE or (found.doubt and column.holds_times and (column.unit or found.doubt == SETUPS)):
        return found.doubt
    return ""


def _ask_about_amount(guess: Guess, at: int, machines: Sequence[str], counts: bool) -> bool:
    column, is_of_jobs = guess.columns[at], guess.sheet.layout.role == "jobs"
    heading, unit = column.heading, unit_in_heading(column.heading)
    if not column.holds_numbers or column.unit or column.is_flag:
        return False
    if is_of_jobs and words.has(heading, _DELIVERED) and not guess.having("remaining"):
        guess.ask(at, "may say that less must be made. Does it?", ("this much has been made", Role.of("done")))
    elif counts and is_of_jobs and at in quantity_columns(guess) and not words.has(heading, terms.IDENTIFIER):
        guess.ask(at, "could be the quantity too. Is it the one that counts?", ("yes", Role.of("quantity")))
    elif (
        counts
        and words.has(heading, _HOLDS)
        and not guess.having("batch_size")
        and (unit or words.has(heading, terms.CAPACITY))
    ):
        named = named_in(heading, machines)[0]
        role = Role.of("batch_size", unit=unit, machine=machines[named[0]] if named else "")
        guess.ask(at, "may limit how much is made at once. Does it?", ("it is the quantity in one batch", role))
    elif (
        counts and is_of_jobs and not guess.having("time", "quantity", "remaining", "batches") and _is_unknown(heading)
    ):
        guess.ask(at, "holds numbers. What are they?", ("the quantities", Role.of("quantity")))
    else:
        return False
    return True


def _is_unknown(heading: str) -> bool:
    return not any(map(terms.is_fact, words.tokens(heading))) and not words.has(heading, words.LINE | terms.JOB)


def _ask_about_dates(guess: Guess, at: int) -> bool:
    column, is_of_jobs = guess.columns[at], guess.sheet.layout.role == "jobs"
    heading, are_clocks = column.heading, not column.unit and all(map(CLOCK.fullmatch, column.filled))
    if column.holds_dates and (words.has(heading, terms.VALIDITY) or not is_of_jobs):
        return ask_about_validity(guess, at)
    says_due = words.has(heading, terms.DUE - {"delivery"})
    if not is_of_jobs or not (column.holds_dates or are_clocks or says_due):
        return False
    is_history = words.has(heading, HISTORY) and not words.has(heading, terms.BEGIN | terms.END | terms.DUE)
    role = "release" if words.has(heading, terms.BEGIN | terms.RELEASE) else "due"
    if not is_history and role == "due" and guess.having("due") and _lies_before_due(guess, at):
        meaning = "a job starts no earlier", Role.of("material")
        guess.ask(at, "has dates between the start and the due dates. What are they?", meaning)
        return True
    if is_history or (role == "due" and guess.having("due")) or not guess.may_give(role):
        return False
    meanings = (
        ("when each job is due", Role.of("due")),
        ("its earliest start", Role.of("material" if guess.having("release") else "release")),
    )
    guess.ask(at, "seems to hold dates. What are they?", *meanings[:: 1 if role == "due" else -1])
    return True


def _lies_before_due(guess: Guess, at: int) -> bool:
    """Return whether the dates could hold jobs back: none is after a due date, and some lie well before theirs."""
    start, pairs = guess.options.start, []
    for cells in list(zip(guess.columns[at].cells, guess.columns[guess.having("due")[0]].cells, strict=True))[:500]:
        with suppress(InputError):
            first, due = (moment_in(cell, day_first_in(cells, start)) for cell in cells)
            pairs += [(first.on(first.day), due.on(due.day))] if first and due and first.day and due.day else []
    is_ahead = any(start and start < first < due for first, due in pairs)
    return is_ahead and all(first <= due for first, due in pairs) and not words.has(guess.header[at], _PROMISES)


def ask_about_validity(guess: Guess, at: int) -> bool:
    """Ask about dates that may limit when a row holds, and return whether that was needed."""
    if words.has(guess.header[at], HISTORY | terms.PROPERTY):
        return False
    guess.ask(at, "may limit the dates on which a row holds. If so, choose the rows with keep or drop in a plant file.")
    return True


def _ask_about_choice(guess: Guess, at: int, machines: Sequence[str]) -> bool:
    column = guess.columns[at]
    heading, cells = column.heading, column.filled[:50]
    if column.holds_times or column.is_flag:
        return False
    if guess.sheet.layout.role != "jobs" and ask_about_status(guess, at):
        return True
    if guess.sheet.layout.role == "jobs" and _names_other_jobs(guess, at):
        guess.ask(at, "names other jobs. An order among jobs is not supported, so give release dates. Plan without it?")
        return True
    if guess.sheet.layout.role == "jobs" and (remark := mentions_exclusion(column)):
        sheet, key = guess.sheet, guess.table.keys[at]
        answers = (
            sheet.answer("no", ("drop", key), [*sheet.layout.drop.get(key, ()), remark]),
            guess.table.as_ignored(at),
        )
        sheet.ask(f"the {guess.table.called(at)} says {remark[:60]!r}. Is that job to be planned?", *answers)
        return True
    if (
        words.has(heading, words.LINE)
        and not guess.having("lines")
        and not words.has(heading, terms.FACT | terms.PRODUCT)
    ):
        guess.ask(at, "seems to name lines. Does it?", ("those that may make each job", Role.of("lines")))
    elif not guess.having("machine") and 2 * sum(find_machine(cell, machines) is not None for cell in cells) > len(
        cells
    ):
        guess.ask(at, "names machines. To choose one for a job, give a table with a row for each operation.")
    else:
        return False
    return True


def _names_other_jobs(guess: Guess, at: int) -> bool:
    if (job := guess.first("job")) is None:
        return False
    jobs, column = guess.columns[job].cells, guess.columns[at]
    return set(column.filled) <= set(jobs) and all(a != b for a, b in zip(jobs, column.cells, strict=True))


def ask_about_status(guess: Guess, at: int) -> bool:
    """Ask about a status that may say that some rows do not hold, and return whether that was needed."""
    column = guess.columns[at]
    if not is_status(column) or all(state_of(cell) == OPEN for cell in column.filled):
        return False
    guess.ask(at, "seems to be a status. If only some rows count, choose them with keep or drop in a plant file.")
    return True
