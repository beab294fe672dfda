"""What a table of jobs says: their names, times, products and dates."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nwfsp.formats.cells.dates import LIMITS, read_dates
from nwfsp.formats.cells.grid import Grid, Void
from nwfsp.formats.options import Options
from nwfsp.formats.reading import cannot_use, doubt
from nwfsp.formats.tables.amounts import Sources, read_times
from nwfsp.formats.tables.details import read_details, read_limits
from nwfsp.formats.tables.layout import Layout, lay_out
from nwfsp.formats.tables.line_times import lines_of_row, rows_by_line
from nwfsp.formats.tables.lines import Listed, line_key, listed_lines
from nwfsp.formats.tables.table import Table, find_table
from nwfsp.formats.tables.waits import read_waits
from nwfsp.model.limits import check_size
from nwfsp.support.errors import InputError

_DETECT = Options()


@dataclass(frozen=True)
class JobsTable:
    """What a table of jobs says. ``unused`` are further columns that might have been machines.

    ``dates`` has any of ``release``, ``due`` and ``weights``, with NaN for an empty cell. ``setups`` is ``[n, m]``, for
    those that a job needs whatever came before. ``groups`` has by heading the further columns that changeovers may go
    by, and ``unordered`` the names in lower case that only a product master has. ``lines`` has what the orders and the
    products say of the lines that each job may use. ``waits`` is ``[n, m]``, with NaN where the table gives no limit.
    ``by_line`` has the times of the lines that have their own, by name; all others have ``processing``. ``limits`` has
    any of ``deadline`` and ``max_early``, and ``details`` what the timetable carries.
    """

    jobs: list[str]
    machines: list[str]
    products: list[str] | None
    processing: np.ndarray
    unit: str | None = None
    unused: tuple[str, ...] = ()
    dates: dict[str, np.ndarray] = field(default_factory=dict)
    setups: np.ndarray | None = None
    groups: dict[str, list[str]] = field(default_factory=dict)
    unordered: frozenset[str] = frozenset()
    lines: tuple[Listed, ...] = ()
    waits: np.ndarray | None = None
    by_line: dict[str, np.ndarray] = field(default_factory=dict)
    limits: dict[str, np.ndarray] = field(default_factory=dict)
    details: dict[str, list[str]] = field(default_factory=dict)


def read_jobs(grid: Grid, options: Options = _DETECT) -> JobsTable:
    """Read the table. What might be misread is refused, or gets a note."""
    layout = lay_out(find_table(grid), options)
    table, rows = layout.table, dict[str, list[int]]()
    for row, job in enumerate(table.column(layout.name) if layout.name is not None and len(layout.lines) == 1 else ()):
        rows.setdefault(job.casefold(), []).append(row)
    if any(len({table.rows[row][layout.lines[0]] for row in own}) > 1 for own in rows.values()):
        jobs = job_names(table.only([own[0] for own in rows.values()]), layout.name)
        return assemble_by_line(None, layout, jobs, list(rows.values()), options)
    jobs = job_names(table, layout.name)
    found = assemble(layout, layout, jobs, options)
    if _last_is_sum(np.nan_to_num(found.processing)):
        cause = f"{jobs[-1]!r} is the sum of the rows above, like a totals row"
        raise grid.fault(table.line_of(len(jobs) - 1, 0), f"{cause}; remove it, or move it up if it is a job")
    return found


def assemble_by_line(
    orders: Layout | None, timed: Layout, jobs: list[str], rows: list[list[int]], options: Options
) -> JobsTable:
    """From a layout in which each job has these ``rows``, one for each line. Without ``orders``, it has those too."""
    table, column = timed.table, timed.lines[0]
    names = [table.rows[own[0]][timed.name or 0] for own in rows]
    chosen = [rows_by_line(table, own, column, name) for own, name in zip(rows, names, strict=True)]
    listed = [[name for row in own for name in lines_of_row(table, row, column) or ()] for own in rows]

    def on(line: str | None) -> JobsTable:
        picked = [own.get(line, own.get(None, min(own.values(), default=0))) for own in chosen]
        part = replace(timed, table=table.only(picked), lines=[])
        return assemble(orders or part, part, jobs, options)

    usual, spelt = on(None), {line_key(name): name for own in reversed(listed) for name in own}
    parts = {name: on(key) for key, name in spelt.items()}
    for name, own in parts.items():
        facts: dict[str, tuple[Any, Any]] = {
            "unit": (own.unit, usual.unit),
            "setups": (own.setups, usual.setups),
            "waits": (own.waits, usual.waits),
        }
        facts |= {"products": (str(own.products).casefold(), str(usual.products).casefold())}
        facts |= {f"{key} dates": (own.dates.get(key), usual.dates.get(key)) for key in own.dates | usual.dates}
        facts |= {key: (own.limits.get(key), usual.limits.get(key)) for key in own.limits | usual.limits}
        for what, (theirs, ours) in facts.items():
            if not (
                np.array_equal(theirs, ours, equal_nan=True)
                if isinstance(ours, np.ndarray) and theirs is not None
                else theirs == ours
            ):
                cause = f"the rows for the line {name} differ from the others in their {what}"
                raise table.grid.fault(table.line, f"{cause}; only the processing times may differ by line")
    if any(None in own and len(own) > 1 for own in chosen) and len(spelt) < 2 and not options.lines:
        doubt(f"{table.grid.where}: the rows without a line hold for further lines; if there are any, give --lines")
    groups = {key: own for key, own in usual.groups.items() if all(part.groups[key] == own for part in parts.values())}
    allowed = [None if None in own else lines for own, lines in zip(chosen, listed, strict=True)]
    by_line = {name: own.processing for name, own in parts.items()}
    return replace(usual, groups=groups, lines=(*usual.lines, allowed), by_line=by_line)


def assemble(orders: Layout, timed: Layout, jobs: list[str], options: Options) -> JobsTable:
    """From two layouts with the same rows, which may be one."""
    table = orders.table
    try:
        check_size(len(jobs), len(timed.route))
    except InputError as error:
        raise table.grid.fault(table.line, str(error)) from None
    products = None if orders.product is None else table.column(orders.product)
    for row, product in enumerate(products or ()):
        if not product or isinstance(product, Void):
            cause = f"the product of {jobs[row]!r} {product}" if product else f"the job {jobs[row]!r} has no product"
            raise table.grid.fault(table.line_of(row, 0), cause)
    sources = Sources(timed.table, table, jobs)
    processing, setups, unit = read_times(sources, timed.route, timed.machines, options.unit, timed.setups)
    dates = {}
    limits = read_limits(table, orders.dated, unit, options.start, float(np.nansum(processing)))
    if "max_early" in timed.dated and timed is not orders:  # an order's own limit overrules that of its product
        usual = read_limits(timed.table, {"max_early": timed.dated["max_early"]}, unit, None, 0.0)
        limits |= {
            key: np.where(np.isnan(limits.get(key, own)), own, limits.get(key, own)) for key, own in usual.items()
        }
    for kind, own in ((kind, own) for kind, own in orders.dated.items() if kind not in LIMITS):
        try:
            dates[kind] = read_dates(table, kind, own, unit, options.start, float(np.nansum(processing)))
        except InputError as error:
            cannot_use(kind, error, options.objective)
    groups = {layout.table.header[at]: layout.table.column(at) for layout in (timed, orders) for at in layout.groups}
    sheets = [orders] if orders is timed else [orders, timed]
    lines = tuple(listed_lines(layout.table, layout.lines, jobs) for layout in sheets if layout.lines)
    waits = None
    for layout in (own for own in sheets if own.waits):  # an order's own limit overrules that of its product
        found = read_waits(layout.table, layout.waits, jobs, (timed.machines, timed.unused), unit)
        waits = found if waits is None else np.where(np.isnan(waits), found, waits)
    facts = (jobs, timed.machines, products, processing, unit, timed.unused, dates, setups, groups)
    return JobsTable(*facts, lines=lines, waits=waits, limits=limits, details=read_details(orders, timed))


def job_names(table: Table, name: int | None) -> list[str]:
    """Each once."""
    names = [str(number) for number in range(1, len(table.rows) + 1)] if name is None else table.column(name)
    seen: dict[str, int] = {}
    for row, job in enumerate(names):
        line_number = table.line_of(row, name or 0)
        if not job or isinstance(job, Void):
            raise table.grid.fault(
                line_number,
                f"the job's name {job}" if job else "the job has no name; if this is a totals row, remove it",
            )
        if (earlier := seen.setdefault(job.casefold(), row)) != row:
            raise table.grid.fault(
                line_number, f"the job {job!r} is repeated from line {table.line_of(earlier, name or 0)}"
            )
    return [str(job) for job in names]


def _last_is_sum(table: np.ndarray) -> bool:
    """In a small table this may be chance, so it takes three rows above and two columns, or five rows."""
    rows, columns = table.shape
    if rows < 4 or (columns < 2 and rows < 6) or np.count_nonzero(table[:-1].any(axis=1)) < 3:
        return False
    return bool(np.allclose(table[:-1].sum(axis=0), table[-1], rtol=1e-12, atol=0))
