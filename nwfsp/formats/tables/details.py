"""Columns of the orders beside their times and due dates: deadlines, and what the timetable carries for the shift."""

from datetime import datetime

import numpy as np

from nwfsp.formats.cells.dates import LIMITS, read_dates
from nwfsp.formats.cells.grid import Void
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.roles import with_role
from nwfsp.formats.layouts import having
from nwfsp.formats.reading import use
from nwfsp.formats.tables.column_roles import Layout
from nwfsp.formats.tables.table import Table

COPIED = "copied to the timetable"
_CUSTOMER = words.set_of("customer customers client clients kunde kunden cliente")


def read_limits(
    table: Table, dated: dict[str, list[int]], unit: str | None, start: datetime | None, work: float
) -> dict[str, np.ndarray]:
    """Return any of ``deadline`` and ``max_early``, with NaN for none. These are hard rules, so a fault is an error.

    A column of deadlines may also just say yes or no. The due date of a job with a yes is then its deadline.
    """
    found: dict[str, np.ndarray] = {}
    for kind in (own for own in LIMITS if own in dated):
        cells = [cell.casefold() for at in dated[kind] for cell in table.column(at)]
        if set(cells) <= words.SKIP:
            continue
        if (
            kind == "max_early"
            or len(dated[kind]) > 1
            or table.units[dated[kind][0]]
            or not set(cells) <= words.YES | words.NO
        ):
            found[kind] = read_dates(table, "due" if kind == "deadline" else kind, dated[kind], unit, start, work)
            continue
        marked, called = np.array([cell in words.YES for cell in cells]), table.called(dated[kind][0])
        due = (
            read_dates(table, "due", dated["due"], unit, start, work) if "due" in dated else np.full(len(cells), np.nan)
        )
        for row in np.flatnonzero(marked & np.isnan(due)).tolist():
            raise table.grid.fault(table.line_of(row, 0), f"{called} makes the due date a deadline, and there is none")
        found[kind] = np.where(marked, due, np.nan)
    return found


def read_details(orders: Layout, timed: Layout) -> dict[str, list[str]]:
    """Return each job's product, quantity, customer and family, as far as the tables have them."""
    table = orders.table
    customers = [at for at, own in enumerate(table.header) if words.says(own, _CUSTOMER, words.NAME | words.IDENTIFIER)]
    customers.sort(key=lambda at: words.has(table.header[at], words.IDENTIFIER))
    customers = having(table.header, "customer") if table.grid.is_stated else customers
    products = with_role(table, "article") if orders.product is None else [orders.product]
    columns = {"product": products, "quantity": with_role(table, "quantity"), "customer": customers}
    free = {key: [at for at in own if at not in orders.route] for key, own in columns.items()}
    found = {}
    for key, own in free.items():
        if own and (own[0] != orders.name or (key == "product" and orders is not timed)):
            found[key] = table.column(own[0])
            if key != "product" or orders.product is None:
                use(table.header[own[0]], "article" if key == "product" else key, COPIED)
    if timed.by_order and timed.product is not None:
        found.setdefault("product", timed.table.column(timed.product))
    for layout in (timed, orders):
        if families := with_role(layout.table, "family"):
            found["family"] = layout.table.column(families[0])
            use(layout.table.header[families[0]], "family")
    return {key: ["" if isinstance(cell, Void) else str(cell) for cell in own] for key, own in found.items()}
