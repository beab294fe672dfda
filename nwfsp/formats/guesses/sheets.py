"""Which sheet of a workbook holds the times?"""

from itertools import permutations

from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.support.errors import InputError

_ORDERED = words.PRODUCT | words.ARTICLE | words.QUANTITY
_ORDER = words.ROUTE | {"order", "sequence", "reihenfolge", "ordre", "orden", "secuencia", "ordem", "sequenza"}


def candidates(sheets: list[Grid]) -> list[Grid]:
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
    beside = words.JOB | words.MACHINE | words.STEP | {"run", "cycle", "procesamiento", "processamento", "traitement"}
    return words.says(sheet.title, words.TIME, beside)


def is_called_orders(title: str) -> bool:
    """Return whether a sheet's name is such as Orders, Open orders or Order book."""
    beside = words.set_of("open book list customer sales work backlog current new")
    return words.says(title, words.JOB - words.ARTICLE - {"of", "task", "tasks"} | {"demand", "backlog"}, beside)


def lists_orders(sheet: Grid) -> bool:
    """Return whether a sheet is called so, or has columns for an order and for its product or quantity."""
    return is_called_orders(sheet.title) or any(
        any(map(_names_an_order, cells)) and any(words.says(c, _ORDERED, words.IDENTIFIER) for c in cells)
        for _, cells in sheet.rows[:10]
    )


def lists_products(sheet: Grid) -> bool:
    """Return whether the rows of a sheet are products, and not orders."""
    header = next((cells for _, cells in sheet.rows[:10] if len(cells) > 1), [])
    has_products = any(words.says(own, words.PRODUCT | words.ARTICLE, words.IDENTIFIER | words.NAME) for own in header)
    is_master = has_products or words.says(sheet.title, words.PRODUCT | words.ROUTE, frozenset({"master"}))
    return is_master and not is_called_orders(sheet.title) and not any(map(_names_an_order, header))


def _names_an_order(heading: str) -> bool:
    return words.says(heading, words.JOB - words.ARTICLE - {"of"}, words.IDENTIFIER)


def counts_machines(sheet: Grid) -> bool:
    """Return whether a list of machines gives a number above 1 for any of them."""
    header, counting = sheet.rows[0][1], words.set_of("count number quantity qty units parallel anzahl machines")
    columns = [at for at, own in enumerate(header) if at and words.says(own, counting, words.MACHINE)]
    counts = (row[at] for _, row in sheet.rows[1:] for at in columns if at < len(row))
    return words.has(header[0], words.MACHINE) and any(own.isdecimal() and int(own[:9]) > 1 for own in counts)


def routes(sheet: Grid) -> set[tuple[str, ...]]:
    """The orders of machines, if the sheet gives one for each job: each row then has the same values, each once."""
    titled = words.has(sheet.title, words.ROUTE) or words.says(sheet.title, words.MACHINE | words.STEP, _ORDER)
    if is_called_times(sheet):
        return set()
    width = max(len(cells) for _, cells in sheet.rows)
    rows = [cells for _, cells in sheet.rows if len(cells) == width]
    for body, first in ((rows[1:], 1), (rows, 0), (rows[1:], 0)):
        orders = [tuple(cells[first:]) for cells in body]
        stops = {frozenset(order) for order in orders}
        if len(orders) > 1 and len(stops) == 1 and len(named := stops.pop()) == width - first > 1:
            counting = any(named == {str(n + start) for n in range(len(named))} for start in (0, 1))
            if titled or (len(named) > 2 and (counting or all(map(words.like_a_machine, named)))):
                return set(orders)
    return set()


def refuse_job_shop(sheets: list[Grid]) -> None:
    """Raise if a sheet beside the times gives the jobs different routes."""
    for sheet in sheets if len(sheets) > 1 else ():
        if len(routes(sheet)) > 1:
            raise InputError(f"{sheet.where}: {job_shop('this sheet gives each job its own order of machines')}")


def is_setups(sheet: Grid) -> bool:
    """By its title or its shape, before any name is known."""
    if sheet.role:
        return sheet.role == "setups"
    header = next((cells for _, cells in sheet.rows if len(cells) > 2), [])
    firsts = [(*words.tokens(cell), "")[0] for cell in header]
    listed = any(a in words.FROM and b in words.TO for a, b in permutations(firsts[:8], 2))
    square = len(header) > 2 and {cell.casefold() for cell in header[1:]} <= _first_column(sheet)
    counting = all(cell.isdecimal() for cell in header[1:])
    return words.has(sheet.title, words.SETUP) or listed or (square and not counting)


def _first_column(sheet: Grid) -> set[str]:
    return {cells[0].casefold() for _, cells in sheet.rows[1:]} - {""}
