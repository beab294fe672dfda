"""Choose the sheets that give the jobs, and tell the user of those that are passed over."""

from contextlib import suppress

from nwfsp.formats.account import called
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.guesses import sheets as which
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.foreign import PARALLEL
from nwfsp.formats.layouts import Unread
from nwfsp.formats.options import Options
from nwfsp.formats.reading import doubt, entries, ignore, note, some, tentatively
from nwfsp.formats.tables.jobs import JobsTable, read_jobs
from nwfsp.formats.tables.lines import refuse_sheet_of_speeds
from nwfsp.formats.tables.products import find_link, read_joined, with_families
from nwfsp.formats.tables.table import NoTable, find_table
from nwfsp.support.errors import InputError


def find_jobs(
    sheets: list[Grid], products: list[Grid] | None, options: Options
) -> tuple[list[Grid], JobsTable, list[Grid]]:
    """The sheets that give the jobs, what they say, and other sheets that might have."""
    chosen = [sheet for sheet in sheets if options.sheet and sheet.title.casefold() == options.sheet.casefold()]
    tables = [sheet for sheet in sheets if not which.is_setups(sheet)]
    if any(sheet.role for sheet in sheets):
        chosen = tables = [sheet for sheet in sheets if sheet.role == "jobs"]
        products = [sheet for sheet in (*sheets, *(products or ())) if sheet.role in ("products", "times")] or products
        if len(chosen) != 1 or sum(bool(sheet.role) for sheet in products or ()) > 1:
            raise InputError("a plant file needs one sheet with the role jobs, and at most one with products or times")
    link = find_link(chosen or tables, products or tables, options) if products or len(tables) > 1 else None
    if link is None and products:
        with suppress(NoTable), tentatively():  # the jobs may have their own times, and need only the families
            first, table = _first_table(chosen or which.candidates(sheets), options)
            table, lists = with_families(table, products, options)
            if lists:
                return [first, *lists], table, []
            raise NoTable
        if (link := find_link(chosen or tables, products, options, forced=True)) is None:
            raise InputError(
                f"{sheets[0].where}: no column names the products; say which with --column product=HEADING"
            )
    if not chosen and (link is None or link.by_order):
        which.refuse_job_shop(sheets)
    if link:
        used = [link.orders.grid, link.master.grid]
        tell_of_hidden(used)
        rest = [sheet for sheet in tables if sheet not in used and not chosen]
        return used, read_joined(link, options), [own for own in rest if find_link([own], used[1:], options)]
    possible = chosen or which.candidates(sheets)
    if not chosen:
        _refuse_unusable_orders(tables, possible[0])
    first, table = _first_table(possible, options)
    table, lists = with_families(table, [sheet for sheet in tables if sheet is not first], options)
    return [first, *lists], table, [] if which.is_called_times(first) else possible[possible.index(first) :]


def _refuse_unusable_orders(sheets: list[Grid], planned: Grid) -> None:
    """Refuse to plan a list of products beside a sheet of orders that could not be joined with it."""
    if not which.lists_products(planned):
        return
    fix = f"To plan each product once, add #{planned.title} to the file's name"
    for title, cause in entries(Unread):
        if which.is_called_orders(title):
            file, hint = (
                planned.where.removesuffix(f", sheet {planned.title!r}"),
                "; see --hidden" * (cause == "hidden"),
            )
            raise InputError(f"{file}: the sheet {title!r} is {cause}, so there are no orders to plan{hint}. {fix}")
    for sheet in (own for own in sheets if own is not planned and which.lists_orders(own)):
        try:
            table = find_table(sheet, of_names=True)
            cause = f"no column of it names the products of the sheet {planned.title!r}"
            cause += f" (it has {some([repr(own) for own in table.header])}); say which with --column product=HEADING"
        except NoTable:
            cause = "it has no rows of orders" + f" but hidden {sheet.hidden}; see --hidden" * bool(sheet.hidden)
        except InputError as error:
            cause = str(error).removeprefix(f"{sheet.where}, ")
        raise InputError(f"{sheet.where}: these orders cannot be used: {cause}. {fix}")


def pass_over(sheet: Grid, may_hold_jobs: bool) -> None:
    file = sheet.where.removesuffix(f", sheet {sheet.title!r}")
    if sheet.role:
        raise InputError(f"{sheet.where}: the plant file gives it the role {sheet.role}, but it cannot be used so")
    refuse_sheet_of_speeds(sheet)
    ignore(called(sheet))
    if which.counts_machines(sheet):
        doubt(f"{file}: the sheet {sheet.title!r} is ignored, and seems to give several machines of a kind; {PARALLEL}")
    elif may_hold_jobs:
        doubt(
            f"{file}: these sheets are not read, and may hold the jobs",
            f"{sheet.title!r} (add #{sheet.title} to the file's name)",
        )
    elif which.is_setups(sheet):
        cause = "they name no job, product or family, or a file of setups was given"
        doubt(f"{file}: these sheets look like setups, but are not read; {cause}", repr(sheet.title))
    elif words.has(sheet.title, words.CALENDAR):
        doubt(f"{file}: these sheets are ignored, because they lack the headings days, from and to", repr(sheet.title))
    elif words.has(sheet.title, words.RULE | words.CAPACITY | {"rules", "constraints", "regeln", "contraintes"}):
        doubt(f"{file}: these sheets seem to hold rules, but are ignored", repr(sheet.title))
    else:
        note(f"{file}: these sheets are not read", item=repr(sheet.title))


def tell_of_hidden(sheets: list[Grid]) -> None:
    """Say what was left out of sheets that are read."""
    for sheet in sheets:
        if sheet.hidden:
            ignore(f"hidden {sheet.hidden}")
            doubt("what is hidden or filtered is left out (--hidden includes it)", f"{sheet.hidden} of {sheet.where}")


def _first_table(sheets: list[Grid], options: Options) -> tuple[Grid, JobsTable]:
    """A sheet with no times is passed over. One with a fault in its times is not."""
    for sheet in sheets[:-1]:
        with suppress(NoTable), tentatively():
            tell_of_hidden([sheet])
            return sheet, read_jobs(sheet, options)
    tell_of_hidden(sheets[-1:])
    return sheets[-1], read_jobs(sheets[-1], options)
