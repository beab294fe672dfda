"""Which sheet of a workbook holds the times?"""

from itertools import permutations

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.guesses import terms
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.support.errors import InputError

_ORDERED = terms.PRODUCT | terms.ARTICLE | terms.QUANTITY
_ORDER = terms.ROUTE | {"order", "sequence", "reihenfolge", "ordre", "orden", "secuencia", "ordem", "sequenza"}


def likeliest_first(sheets: list[Grid]) -> list[Grid]:
    """The sheets that may hold the times, likeliest first: one called Times, one called Jobs, then in their order."""
    numeric = [sheet for sheet in sheets if any(looks_like_time(cell) for _, row in sheet.rows for cell in row[1:])]
    possible = [sheet for sheet in numeric if not is_setups(sheet) and (len(sheets) == 1 or not routes(sheet))]
    jobs = next((sheet for sheet in possible if sheet.title.strip().casefold() == "jobs"), None)

    def rank(sheet: Grid) -> int:
        if is_called_times(sheet) and (jobs is None or _first_column(sheet) & _first_column(jobs)):
            return 0
        return 1 if sheet is jobs else 2

    return sorted(possible, key=rank) or numeric[:1] or sheets[:1]


def is_called_times(sheet: Grid) -> bool:
    """Times, Processing time, Zeiten and the like."""
    beside = terms.JOB | words.MACHINE | terms.STEP | {"run", "cycle", "procesamiento", "processamento", "traitement"}
    return words.says(sheet.title, terms.TIME, beside)


def is_called_orders(title: str) -> bool:
    """Return whether a sheet's name is such as Orders, Open orders or Order book."""
    beside = words.set_of("open book list customer sales work backlog current new")
    return words.says(title, terms.JOB - terms.ARTICLE - {"of", "task", "tasks"} | {"demand", "backlog"}, beside)


def lists_orders(sheet: Grid) -> bool:
    """Return whether a sheet is called so, or has columns for an order and for its product or quantity."""
    return is_called_orders(sheet.title) or any(
        any(map(_names_an_order, cells)) and any(words.says(c, _ORDERED, terms.IDENTIFIER) for c in cells)
        for _, cells in sheet.rows[:10]
    )


def lists_products(sheet: Grid) -> bool:
    """Return whether the rows of a sheet are products, and not orders."""
    header = next((cells for _, cells in sheet.rows[:10] if len(cells) > 1), [])
    has_products = any(words.says(own, terms.PRODUCT | terms.ARTICLE, terms.IDENTIFIER | terms.NAME) for own in header)
    is_master = has_products or words.says(sheet.title, terms.PRODUCT | terms.ROUTE, frozenset({"master"}))
    return is_master and not is_called_orders(sheet.title) and not any(map(_names_an_order, header))


def _names_an_order(heading: str) -> bool:
    return words.says(heading, terms.JOB - terms.ARTICLE - {"of"}, terms.IDENTIFIER)


def routes(sheet: Grid) -> set[tuple[str, ...]]:
    """The orders of machines, if the sheet gives one for each job: each row then has the same values, each once."""
    titled = words.has(sheet.title, terms.ROUTE) or words.says(sheet.title, words.MACHINE | terms.STEP, _ORDER)
    if is_called_times(sheet):
        return set()
    width = max(len(cells) for _, cells in sheet.rows)
    rows = [cells for _, cells in sheet.rows if len(cells) == width]
    for body, first in ((rows[1:], 1), (rows, 0), (rows[1:], 0)):
        orders = [tuple(cells[first:]) for cells in body]
        stops = {frozenset(order) for order in orders}
        if len(orders) > 1 and len(stops) == 1 and len(named := stops.pop()) == width - first > 1:
            counting = any(named == {str(n + start) for n in range(len(named))} for start in (0, 1))
            if titled or (len(named) > 2 and (counting or all(map(terms.like_a_machine, named)))):
                return set(orders)
    return set()


def refuse_job_shop(sheets: list[Grid]) -> None:
    """Raise if a sheet beside the times gives the jobs different routes."""
    for sheet in sheets if len(sheets) > 1 else ():
        if len(routes(sheet)) > 1:
            raise InputError(f"{sheet.where}: {job_shop('this sheet gives each job its own order of machines')}")


def is_setups(sheet: Grid) -> bool:
    """By its title or its shape, before any name is known."""
    header = next((cells for _, cells in sheet.rows if len(cells) > 2), [])
    firsts = [(*words.tokens(cell), "")[0] for cell in header]
    listed = any(a in terms.FROM and b in terms.TO for a, b in permutations(firsts[:8], 2))
    square = len(header) > 2 and {cell.casefold() for cell in header[1:]} <= _first_column(sheet)
    counting = all(cell.isdecimal() for cell in header[1:])
    return words.has(sheet.title, words.SETUP) or listed or (square and not counting)


def _first_column(sheet: Grid) -> set[str]:
    return {cells[0].casefold() for _, cells in sheet.rows[1:]} - {""}
