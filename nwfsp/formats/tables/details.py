"""What the timetable and the work lists carry for the shift, and the labels that changeovers may go by."""

from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells.grid import Void
from nwfsp.formats.cells.times import DATE, looks_like_time, with_suffix
from nwfsp.formats.roles import OTHER
from nwfsp.formats.tables.operations import Operations
from nwfsp.formats.tables.orders import LABELS, Orders
from nwfsp.formats.tables.quantities import still_to_make, unit_in_heading

_MOST_REMARKS = 4  # columns; a work list must fit on a page


class Labels(NamedTuple):
    """Each job's label of each kind: ``job``, ``product``, and as ``family``, ``family 2``... its other groups.

    ``headings`` has the heading of each kind, and ``known`` all names in the sheets of products, in lower case.
    """

    by_kind: dict[str, list[str]]
    headings: dict[str, str]
    known: frozenset[str]


def read_labels(orders: Orders) -> Labels:
    """Return the labels of the jobs."""
    by_kind, headings = {"job": orders.jobs}, {"job": "job"}
    for table, at in orders.columns("product")[:1]:
        by_kind["product"], headings["product"] = table.column(at), "product"
    groups: dict[str, list[str]] = {}
    for table, at in (*orders.columns("family"), *orders.columns("attribute", "article")):
        given = groups.setdefault(table.keys[at], table.column(at))
        groups[table.keys[at]] = [first or second for first, second in zip(given, table.column(at), strict=True)]
    for number, (heading, cells) in enumerate(groups.items(), 1):
        kind = f"family {number}".removesuffix(" 1")
        by_kind[kind], headings[kind] = cells, heading
    tables = [part.table for part in orders.parts]
    known = (cell.casefold() for table in tables for at in table.having("job", *LABELS) for cell in table.column(at))
    return Labels(by_kind, headings, frozenset(known))


def read_details(operations: Operations, batches: np.ndarray) -> dict[str, dict[str, str]]:
    """Return what the tables have of each job, by the column of the timetable and the name of the job."""
    orders, found = operations.orders, dict[str, list[str]]()
    is_own_name = len(orders.parts) == 1 and orders.table.first("job") == orders.table.first("product", "article")
    roles = {"product": () if is_own_name else ("product", "article"), "description": ("description",)}
    for key, names in (roles | {"family": ("family",), "customer": ("customer",)}).items():
        for table, at in [pair for name in names for pair in orders.columns(name)][:1]:
            found[key] = table.written(at)
    found |= _quantities(orders)
    most = np.full(len(orders.jobs), np.nan)
    np.fmax.at(most, operations.job, batches)
    if not np.isnan(most).all():
        found["batches"] = ["" if np.isnan(count) else f"{count:g}" for count in most]
    if any(remarks := _remarks(orders)):
        found["remarks"] = remarks
    return {
        key: {job: "" if isinstance(cell, Void) else str(cell) for job, cell in zip(orders.jobs, cells, strict=True)}
        for key, cells in found.items()
    }


def _quantities(orders: Orders) -> dict[str, list[str]]:
    """The quantity is what is still to be made."""
    table = orders.parts[0].by_job
    if (at := table.first("quantity", "remaining")) is None:
        return {}
    numbers, things = map(list, zip(*map(with_suffix, table.written(at)), strict=True))
    beside, usual = table.first("quantity_unit"), table.roles[at].unit or unit_in_heading(table.header[at])
    things = [thing or (usual if beside is None else table.rows[row][beside]) for row, thing in enumerate(things)]
    if table.having("remaining", "done"):
        left = still_to_make(table)
        numbers = [f"{amount.value:.10g}" if amount else "" for amount in left]
        things = [amount.thing if amount else "" for amount in left]
    return {"quantity": numbers} | ({"quantity_unit": things} if any(things) else {})


def _remarks(orders: Orders) -> list[str]:
    """Return the texts in the columns of the orders that have no other use."""
    table = orders.parts[0].by_job

    def is_text(at: int) -> bool:
        cells = list(filter(None, table.written(at)[:50]))
        return bool(table.header[at]) and not any(looks_like_time(cell) or DATE.fullmatch(cell) for cell in cells)

    columns = [at for at in table.having(OTHER) if is_text(at) and any(table.written(at))][:_MOST_REMARKS]
    return ["; ".join(f"{table.header[at]}: {row[at]}" for at in columns if row[at]) for row in table.rows]
