"""Join a sheet of orders with a product master or a routing."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from nwfsp.formats.account import called, use_sheet
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.columns import RULE, Column, Judgement, by_heading, judge
from nwfsp.formats.guesses.roles import told, with_role, without_summaries
from nwfsp.formats.layouts import having
from nwfsp.formats.options import Options
from nwfsp.formats.reading import doubt, ignore, laid_out, some, tentatively, use
from nwfsp.formats.tables.amounts import amount_columns
from nwfsp.formats.tables.column_roles import record
from nwfsp.formats.tables.jobs import JobsTable, assemble, assemble_by_line, job_names
from nwfsp.formats.tables.layout import facts_of, lay_out, tell_of
from nwfsp.formats.tables.line_times import line_column
from nwfsp.formats.tables.lines import line_columns, listed_lines, refuse_speeds
from nwfsp.formats.tables.operations import find_operations
from nwfsp.formats.tables.table import Table, find_table
from nwfsp.formats.tables.turning import columns_of
from nwfsp.formats.tables.waits import wait_columns
from nwfsp.support.errors import InputError, unknown

_OPERATIONS = 10**6  # a table of operations surely has the times


class Link(NamedTuple):
    """The column of ``orders`` that names products, and that of the ``master``. ``by_order``, both name orders."""

    orders: Table
    product: int
    master: Table
    key: int
    by_order: bool = False


def find_link(orders: list[Grid], masters: list[Grid], options: Options, forced: bool = False) -> Link | None:
    """Orders without times, and a table that has times for their products. If ``forced``, the best that there is."""
    with tentatively(keep=False):
        tables = {id(grid): list(_tables(grid, options)) for grid in (*orders, *masters)}
        timed = {id(table): _machines(table) for own in tables.values() for table in own}
    links = []
    for one in (own[0] for grid in orders if (own := tables[id(grid)])):
        for other in (table for grid in masters if grid is not one.grid for table in tables[id(grid)]):
            (sure, count), theirs = timed[id(one)], timed[id(other)]
            lacks_times = not sure and theirs > (0, count)
            likely = lacks_times and _are_orders(one, other)
            called_orders = words.has(one.grid.title, words.JOB) + bool(with_role(one, "quantity"))
            if (forced or (lacks_times and (not count or theirs[0] == _OPERATIONS))) and (
                names := _by_order(one, other, forced)
            ):
                links.append(
                    ((theirs > (0, 0), 1.5, called_orders, theirs), Link(one, names[0], other, names[1], True))
                )
            elif (forced or likely) and (found := _best_columns(one, other, forced)):
                links.append(((theirs > (0, 0), found[0], called_orders, theirs), Link(one, found[1], other, found[2])))
    return max(links, key=lambda pair: pair[0])[1] if links else None


def _tables(grid: Grid, options: Options) -> Iterator[Table]:
    """As it stands, and with its products across the top."""
    if grid.is_stated and grid.stated("rows") != "machines":
        yield told(find_table(grid), options.column)
        return
    table, is_turned = None, grid.stated("rows") == "machines"
    with suppress(InputError):
        table = find_table(grid)
    if table is None or not (is_turned or (table.headed and _names_a_product(table, options))):
        try:
            table = find_table(grid, of_names=True)
        except InputError:
            if grid.layout:
                raise
            return
    if not is_turned:
        yield told(table, options.column)
    if table.headed and (is_turned or words.says(table.header[0], words.MACHINE | words.STEP, words.PRODUCT)):
        turned = table.transposed(named_rows=True)
        first = "job" if grid.role in ("jobs", "times") else "product"
        yield told(replace(turned, header=[first, *turned.header[1:]], told={}).with_roles(turned=True), ())


def _names_a_product(table: Table, options: Options) -> bool:
    return bool(_products(told(table, options.column))) or words.has(
        table.header[0], words.MACHINE | words.STEP | words.JOB
    )


def _products(table: Table) -> list[int]:
    return with_role(table, "product") or with_role(table, "article")


def _machines(table: Table) -> tuple[int, int]:
    """How many columns are surely machines, and how many may be."""
    if find_operations(table):
        return _OPERATIONS, _OPERATIONS
    if table.grid.is_stated:
        return (len(having(table.header, "time")),) * 2
    taken = facts_of(table)[0].taken | set(amount_columns(table, True))
    columns = {at: c for at, c in enumerate(columns_of(table)) if at not in taken}
    found = [columns[at] for at, own in judge(columns).items() if own.machine and columns[at].holds_times]
    return sum(column.like_a_machine or bool(column.unit) for column in found), len(found)


def _are_orders(orders: Table, master: Table) -> bool:
    """Not a list of products beside jobs that have their own times."""

    def has_jobs(table: Table) -> bool:
        kinds = words.JOB - words.ARTICLE - words.BATCH
        return "job" in table.told or any(words.says(heading, kinds, words.IDENTIFIER) for heading in table.header)

    return not has_jobs(master) or bool(_products(orders) and has_jobs(orders) and not _products(master))


def _by_order(orders: Table, times: Table, forced: bool) -> tuple[int, int] | None:
    """Return the two columns of the orders' names, if the times are listed for each order and not for each product."""
    ours, theirs = _job_column(orders), _job_column(times)
    if ours is None or theirs is None or times.grid.role == "products":
        return None
    wanted, known = set(map(plain, orders.column(ours))), set(map(plain, times.column(theirs))) - {""}
    # Beside a row for each job, a sheet that lists only some of them is more likely a remark than the order book.
    is_whole = forced or bool(find_operations(times)) or known <= wanted
    is_book = len(wanted) == len(orders.rows) and is_whole and 2 * len(wanted & known) > len(wanted)
    return (ours, theirs) if is_book or times.grid.role == "times" else None


def _job_column(table: Table) -> int | None:
    if "job" in table.told:
        return table.told["job"] if table.told["job"] >= 0 else None
    kinds = words.JOB - words.ARTICLE - {"of", "task", "tasks"}
    return next((at for at, own in enumerate(table.header) if words.says(own, kinds, words.IDENTIFIER)), None)


def _best_columns(orders: Table, master: Table, forced: bool) -> tuple[float, int, int] | None:
    """The share of the orders that the master knows, and the two columns that give it."""
    named, ours = _products(orders), columns_of(orders)
    if "product" not in orders.told:  # it may have any heading, but is not the jobs' own name
        name = facts_of(orders)[0].name
        named = [*named, *(at for at, column in enumerate(ours) if at != name and not column.holds_times)]
    keys = _products(master) + ([] if "product" in master.told else [*range(min(3, len(master.header)))])
    known = {at: set(map(plain, master.column(at))) - {""} for at in keys}
    shares = [
        (sum(plain(cell) in known[key] for cell in ours[at].cells) / len(orders.rows), at, key)
        for at in named
        for key in keys
        if at in _products(orders) or key in _products(master) or key == 0
    ]
    best = max(shares, key=lambda own: own[0], default=None)
    # With a product column on both sides, they belong together even if no name fits.
    return (
        best
        if best and (forced or best[0] > 0.5 or (best[1] in _products(orders) and best[2] in _products(master)))
        else None
    )


def plain(name: str) -> str:
    """Equal for spellings of one name. A spreadsheet drops a code's leading zeros."""
    return name.lstrip("0") or name if name.isdecimal() else name.casefold()


def read_joined(link: Link, options: Options) -> JobsTable:
    """A product that the master lacks is refused. One that nobody has ordered is not looked at."""
    noun = "job" if link.by_order else "product"
    use_sheet(link.orders.grid, "jobs", link.orders.origin)
    orders = without_summaries(replace(link.orders, told={**link.orders.told, noun: link.product}))
    record(layout := facts_of(orders, options=options)[0])
    jobs, products = _job_names(orders, layout.name, link.product), orders.column(link.product)
    keys = {"job": link.key} | ({} if link.by_order and layout.product is None else {"product": -1})
    master, wanted = replace(link.master, told={**link.master.told, **keys}), set(map(plain, products))
    _tell_of_unordered(master, link.key, wanted, link.by_order)
    everything = frozenset(
        cell.casefold() for row in master.rows for cell in row if not cell.isdecimal() or cell is row[link.key]
    )
    if find_operations(master):
        # A name may stand only in its first row.
        names = list(accumulate(master.column(link.key), lambda above, name: name or above, initial=""))[1:]
        master = master.only([row for row, name in enumerate(names) if plain(name) in wanted] or range(len(names)))
    elif (at := line_column(master)) is not None and _has_rows_by_line(master, link.key, at):
        master = replace(master, told={**master.told, "lines": at})  # also if it holds bare numbers
    for_master = tuple(pair for pair in options.column if pair[0] not in ("job", "product"))
    timed = lay_out(master, replace(options, column=for_master), is_master=True, by_order=link.by_order)
    by_line = len(timed.lines) == 1 and _has_rows_by_line(timed.table, timed.name or 0, timed.lines[0])
    rows = _rows_of(timed.table, timed.name or 0, products, orders, jobs, by_line, noun)
    taken = layout.taken | set(with_role(orders, "family"))
    others = {
        at: column for at, column in enumerate(columns_of(orders)) if at not in taken and not orders.grid.is_stated
    }
    tell_of(orders, {at: _unused(column) for at, column in others.items()}, quietly=True)
    source = f"sheet {master.grid.title!r}" if master.grid.title else master.grid.where
    laid_out(f"a row for each order, with times from {source}")
    if by_line:
        return replace(assemble_by_line(layout, timed, jobs, rows, options), unordered=everything)
    timed = replace(timed, table=timed.table.only([own[0] for own in rows]))
    return replace(assemble(layout, timed, jobs, options), unordered=everything)


def _tell_of_unordered(master: Table, key: int, wanted: set[str], by_order: bool) -> None:
    others = list(dict.fromkeys(name for name in master.column(key) if name and plain(name) not in wanted))
    if others and by_order:
        doubt(f"{master.grid.where}: these jobs are not among the orders, and are not planned: {some(others)}")
    if others:
        ignore(f"the rows of {called(master.grid)} for {some(others)}, which no order names")


def _has_rows_by_line(master: Table, key: int, line: int) -> bool:
    pairs = {(plain(row[key]), row[line]) for row in master.rows if row[key]}
    return len(pairs) > len(dict(pairs))


def _unused(column: Column) -> Judgement:
    """Among the orders, no column is a machine."""
    found = by_heading(column)
    if found is None and column.holds_times and (column.like_a_machine or column.unit):
        return Judgement(False, "the times come from the products")
    return Judgement(False, found.doubt if found and found.doubt == RULE else "")


def _job_names(orders: Table, name: int | None, product: int) -> list[str]:
    """An order with several products gives a job for each, and jobs without a name are called by their product."""
    names = orders.column(product if name is None else name)
    if name not in (None, product):
        counts = Counter(names)
        names = [
            f"{own} {what}" if own and counts[own] > 1 else own
            for own, what in zip(names, orders.column(product), strict=True)
        ]
    else:
        counts = Counter()
        for row, own in enumerate(names):
            counts[own.casefold()] += 1
            names[row] = f"{own} ({counts[own.casefold()]})" if counts[own.casefold()] > 1 else own
    return job_names(replace(orders, rows=[[own] for own in names]), 0)


def _rows_of(
    master: Table, key: int, products: list[str], orders: Table, jobs: list[str], may_repeat: bool, noun: str
) -> list[list[int]]:
    found: dict[str, list[int]] = {}
    for row, name in enumerate(master.column(key)):
        found.setdefault(plain(name), []).append(row)
    for row, product in enumerate(products):
        if not product:
            raise orders.grid.fault(orders.line_of(row, 0), f"the job {jobs[row]!r} has no product")
        if (own := found.get(plain(product))) is None:
            others = [name for name in dict.fromkeys(products) if name and plain(name) not in found and name != product]
            near = re.search(r"; did you mean .*?\?", str(unknown("product", product, master.column(key))))
            cause = f"the {noun} {product!r} is not in {master.grid.where}"
            cause += f", nor is {some(others)}" * bool(others) + (near[0] if near else "")
            raise orders.grid.fault(orders.line_of(row, 0), cause)
        if not may_repeat and any(master.rows[other] != master.rows[own[0]] for other in own):
            cause = f"the {noun} {product!r} is repeated from line {master.line_of(own[0], key)}"
            raise master.grid.fault(master.line_of(own[1], key), cause)
    return [found[plain(product)] for product in products]


def with_families(table: JobsTable, sheets: list[Grid], options: Options) -> tuple[JobsTable, list[Grid]]:
    """Jobs that have their own times may take their families and lines from a list of products, which is returned."""
    for grid in sheets if table.products else ():
        with tentatively(keep=False):
            master = next(_tables(grid, options), None)
        if not master or not (keys := _products(master)):
            continue
        rows = {plain(row[keys[0]]): at for at, row in enumerate(master.rows)}
        ours, before = [rows.get(plain(product)) for product in table.products or ()], table
        if families := with_role(master, "family"):
            cells = master.column(families[0])
            if any(own := ["" if row is None else cells[row] for row in ours]):
                known = frozenset(name.casefold() for name in (*master.column(keys[0]), *cells))
                table = replace(table, groups={master.header[families[0]]: own} | table.groups, unordered=known)
                use(master.header[families[0]], "family")
                table = replace(table, details={"family": list(map(str, own))} | table.details)
        if set(ours) != {None} and (columns := line_columns(master, [*range(len(master.header))], options)):
            if None in ours:
                lacking = (table.products or [])[ours.index(None)]
                raise InputError(f"{grid.where} gives the lines of each product, but not those of {lacking!r}")
            refuse_speeds(master, keys[0], columns)
            used = [row or 0 for row in ours]
            table = replace(table, lines=(*table.lines, listed_lines(master.only(used), columns, table.jobs)))
        if table is not before:
            use_sheet(grid, "products", master.origin)
            use(master.header[keys[0]], "product")
            _tell_of_unordered(master, keys[0], set(map(plain, table.products or ())), by_order=False)
            for at in wait_columns(master, range(len(master.header))):
                cause = "is in a table without times; move it to the table of jobs, or give the waits with --max-wait"
                raise grid.fault(master.line, f"{master.called(at)} {cause}")
            return table, [grid]
    return table, []
