"""From a sheet of jobs, products or times to a guess with the roles of its columns."""

from nwfsp.formats.cells import words
from nwfsp.formats.guesses.facts import guess_facts
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.locating import NoTable, located
from nwfsp.formats.guesses.operations import guess_operations
from nwfsp.formats.guesses.times import guess_times
from nwfsp.formats.guesses.turning import has_labels, rows_of, with_only_jobs
from nwfsp.formats.guesses.values import guess_statuses
from nwfsp.formats.options import MACHINES, Options
from nwfsp.formats.tables.sheet import Sheet


def turned(sheet: Sheet, options: Options) -> Guess:
    """Return the guess for a located sheet whose rows are machines. Its columns get their roles once it is turned."""
    plain = Guess(sheet.but(rows=None, columns={}, keep={}, drop={}, skip=[]), options)
    labels = sheet.layout.labels and has_labels(plain)
    guess = Guess(sheet.but(rows=MACHINES, labels=labels), options)
    guess.keys = {"rows": MACHINES, "labels": labels}
    return guess


def guess_jobs(sheet: Sheet, options: Options) -> Guess:
    """Return the guess for jobs that have their own times. It may have found none."""
    rows = sheet.layout.rows or options.rows
    sheet = located(sheet.but(rows=rows))
    guess = turned(sheet, options) if rows == MACHINES else Guess(sheet, options)
    headings = {words.tokens(heading) for heading in guess.header}
    if {("from",), ("to",)} <= headings and not guess.is_stated:
        raise guess.table.fault(None, 0, "this is a table of setups; give the table of jobs first")
    is_settled = rows or guess.is_stated or guess.having("job") or guess_operations(Guess(sheet, options))
    if not is_settled and rows_of(guess) == MACHINES:
        asked, guess = guess.sheet.findings, turned(sheet, options)
        guess.sheet.findings.add(asked)
    guess.sheet.findings.add(sheet.findings)
    return with_times(with_only_jobs(guess), may_be_operations=not rows or guess.is_stated)


def with_times(guess: Guess, may_be_operations: bool = True) -> Guess:
    """Return the guess with the roles of a table that has processing times."""
    if not guess.table.rows and not guess.is_stated:
        raise NoTable(f"{guess.table.grid.where}: no row is a job")
    is_by_operation = may_be_operations and guess_operations(guess)
    with_facts(guess)
    if not is_by_operation:
        guess_times(guess)
    return guess


def with_facts(guess: Guess) -> Guess:
    """Return the guess with all roles but those of the times."""
    is_of_products = guess.sheet.layout.role == "products"
    guess_facts(guess, is_of_products)
    if not is_of_products:
        guess_statuses(guess)
    return guess
