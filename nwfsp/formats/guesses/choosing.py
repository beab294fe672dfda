"""Choose the sheets that give the jobs and their times."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from nwfsp.formats.guesses import sheets as which
from nwfsp.formats.guesses.guess import Guess
from nwfsp.formats.guesses.linking import Candidate, as_list_of_products, candidates, find_link, linked
from nwfsp.formats.guesses.locating import NoTable, located
from nwfsp.formats.guesses.tables import guess_jobs, with_facts, with_times
from nwfsp.formats.guesses.turning import with_only_jobs
from nwfsp.formats.options import Options
from nwfsp.formats.questions import Findings
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some


class Chosen(NamedTuple):
    """The first of the ``tables`` has the jobs. The ``rivals`` are other sheets that may have."""

    tables: list[Guess]
    rivals: list[Sheet]


def choose_tables(sheets: Sequence[Sheet], empty: Sequence[Sheet], options: Options, has_rates: bool) -> Chosen:
    """Return the tables of the jobs, their times and their products. If the machines have rates, none needs times."""
    own = [sheet for sheet in sheets if sheet.layout.source != "products" and sheet.layout.role in ("", "jobs")]
    masters = [sheet for sheet in sheets if sheet not in own]
    stated = [sheet for sheet in own if sheet.layout.role == "jobs"]
    if stated[1:] or not own:
        raise InputError("a plant file needs one sheet with the role jobs")
    if stated and any(role.is_read for role in stated[0].layout.columns.values()):
        return Chosen(_as_stated(stated[0], masters, options), [])
    picked = stated or [sheet for sheet in own if sheet.grid.title.casefold() == (options.sheet or "\n").casefold()]
    tables = [sheet for sheet in own if not which.is_setups(sheet.grid)]
    found = {id(sheet): list(candidates(sheet, options)) for sheet in sheets if masters or tables[1:]}

    def of(some_sheets: Sequence[Sheet]) -> list[list[Candidate]]:
        return [found.get(id(sheet), []) for sheet in some_sheets]

    link = find_link(of(picked or tables), of(masters or tables), forced=False)
    if link is None and masters:
        with suppress(NoTable):  # the jobs may have their own times, and need only the families
            jobs = _first_with_times(picked or _likeliest(own), options)
            if jobs.having("time") and (lists := _lists_of_products(jobs, of(masters))):
                return Chosen([jobs, *lists], [])
        if (link := find_link(of(picked or tables), of(masters), forced=True)) is None:
            raise InputError(
                f"{own[0].grid.where}: no column names the products; say which with --column product=HEADING"
            )
    if not picked and (link is None or link.by_order):
        which.refuse_job_shop([sheet.grid for sheet in own])
    if link:
        chosen = list(linked(link))
        rest = [sheet for sheet in (*tables, *masters) if all(sheet.grid is not guess.sheet.grid for guess in chosen)]
        rivals = [sheet for sheet in rest if not picked and find_link(of([sheet]), [[link.master]], forced=False)]
        rivals = [sheet for sheet in rivals if not which.lists_products(sheet.grid) and sheet in own]
        return Chosen(
            [*chosen, *_lists_of_products(chosen[0], of([sheet for sheet in rest if sheet not in rivals]))], rivals
        )
    possible = picked or _likeliest(own)
    if not picked:
        _refuse_unusable_orders(tables, empty, possible[0])
    jobs = _first_with_times(possible, options)
    if has_rates and not any(jobs.columns[at].has_unit for at in jobs.having("time")):
        jobs = with_facts(with_only_jobs(Guess(located(possible[0].but(role="jobs"), of_names=True), options)))
    rest = [sheet for sheet in tables if sheet.grid is not jobs.sheet.grid]
    lists = _lists_of_products(jobs, of(rest))
    is_sure = picked or which.is_called_times(jobs.sheet.grid)
    return Chosen(
        [jobs, *lists], [sheet for sheet in possible if not is_sure and sheet in rest and _has_times(sheet, options)]
    )


def _as_stated(jobs: Sheet, masters: Sequence[Sheet], options: Options) -> list[Guess]:
    """The columns of the jobs are stated. Those of other sheets may still have to be guessed."""
    (orders, *_), tables = candidates(jobs, options), []
    for found in (list(candidates(sheet, options)) for sheet in masters):
        if found and found[0].guess.is_stated:
            guess = with_only_jobs(found[0].guess)
            tables.append(with_times(guess) if guess.having("time") else with_facts(guess))
        elif not orders.timed[1] and (link := find_link([[orders]], [found], forced=True)) and link.master.timed[1]:
            tables.append(linked(link)[1])
        else:
            tables += _lists_of_products(orders.guess, [found])
    guess = with_only_jobs(orders.guess)
    return [with_times(guess) if guess.having("time") else with_facts(guess), *tables]


def _likeliest(sheets: Sequence[Sheet]) -> list[Sheet]:
    by_grid = {id(sheet.grid): sheet for sheet in sheets}
    return [by_grid[id(grid)] for grid in which.likeliest_first([sheet.grid for sheet in sheets])]


def _lists_of_products(jobs: Guess, found: list[list[Candidate]]) -> list[Guess]:
    return [guess for options in found if options and (guess := as_list_of_products(options[0], jobs))]


def _jobs_in(sheet: Sheet, options: Options) -> Guess:
    return guess_jobs(replace(sheet, findings=Findings()).but(role="jobs"), options)


def _has_times(sheet: Sheet, options: Options) -> bool:
    try:
        return bool(_jobs_in(sheet, options).having("time"))
    except InputError as error:
        return not isinstance(error, NoTable)


def _first_with_times(sheets: Sequence[Sheet], options: Options) -> Guess:
    """A sheet with no times is passed over. One with a fault in its times is not."""
    for sheet in sheets[:-1]:
        with suppress(NoTable):
            if (guess := _jobs_in(sheet, options)).having("time"):
                return guess
    return _jobs_in(sheets[-1], options)


def _refuse_unusable_orders(sheets: Sequence[Sheet], empty: Sequence[Sheet], planned: Sheet) -> None:
    """Refuse to plan a list of products beside a sheet of orders that could not be joined with it."""
    title = planned.grid.title
    if not which.lists_products(planned.grid):
        return
    fix = f"To plan each product once, add #{title} to the file's name"
    for grid in (sheet.grid for sheet in empty if which.is_called_orders(sheet.grid.title)):
        file, is_hidden = planned.grid.where.removesuffix(f", sheet {title!r}"), grid.is_hidden or grid.hidden
        cause = f"is {'hidden' if is_hidden else 'empty'}, so there are no orders to plan"
        raise InputError(f"{file}: the sheet {grid.title!r} {cause}{'; see --hidden' if is_hidden else ''}. {fix}")
    for sheet in (sheet for sheet in sheets if sheet is not planned and which.lists_orders(sheet.grid)):
        grid = sheet.grid
        try:
            headings = some([repr(cell) for _, cells in located(sheet, of_names=True).header for cell in cells])
            cause = f"no column of it names the products of the sheet {title!r} (it has {headings})"
            cause += "; say which with --column product=HEADING"
        except NoTable:
            cause = "it has no rows of orders" + (f" but hidden {grid.hidden}; see --hidden" if grid.hidden else "")
        except InputError as error:
            cause = str(error).removeprefix(f"{grid.where}, ")
        raise InputError(f"{grid.where}: these orders cannot be used: {cause}. {fix}")
