"""What a table of jobs says: their names, times, products and dates."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nwfsp.formats.cells.dates import LIMITS, read_dates
from nwfsp.formats.cells.grid import Grid, Void
from nwfsp.formats.options import Options
from nwfsp.formats.reading import cannot_use, doubt, use
from nwfsp.formats.tables.amounts import Sources, read_times
from nwfsp.formats.tables.column_roles import Layout
from nwfsp.formats.tables.details import read_details, read_limits
from nwfsp.formats.tables.layout import lay_out
from nwfsp.formats.tables.line_times import lines_of_row, rows_by_line
from nwfsp.formats.tables.lines import Listed, line_key, listed_lines
from nwfsp.formats.tables.scales import read_factors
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
    any of ``deadline`` and ``max_early``, and ``details`` what the timetable carries. ``cleanups`` is ``[n, m]``, for
    the time after a job. ``spare`` has by heading the unused columns of numbers, which changeovers may name too.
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
    cleanups: np.ndarray | None = None
    spare: dict[str, list[str]] = field(default_factory=dict)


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
    if grid.stated("totals") is not False and _last_is_sum(np.nan_to_num(found.processing)):
        cause = f"{jobs[-1]!r} is the sum of the rows above, like a totals row"
        raise grid.fault(table.line_of(len(jobs) - 1, 0), f"{cause}; remove it, or move it up if it is a job")
    return found


def assemble_by_line(
    orders: Layout | None, timed: Layout, jobs: list[str], rows: list[list[int]], options: Options
) -> JobsTable:
    """From a layout in which each job has these ``rows``, one for each line. Without ``orders``, it has those too."""
    table, column = timed.table, timed.lines[0]
    use(table.header[column], "lines")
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
            "cleanups": (own.cleanups, usual.cleanups),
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
    named = timed if timed.by_order and orders.product is None else orders
    products = None if named.product is None else named.table.column(named.product)
    for row, product in enumerate(products or ()):
        if not product or isinstance(product, Void):
            cause = f"the product of {jobs[row]!r} {product}" if product else f"the job {jobs[row]!r} has no product"
            raise table.grid.fault(table.line_of(row, 0), cause)
    sheets, details = [orders] if orders is timed else [orders, timed], read_details(orders, timed)
    factors = read_factors([layout.table for layout in sheets], jobs, (timed.machines, timed.unused))
    sources = Sources(timed.table, table, jobs, timed.by_order, factors)
    processing, setups, unit = read_times(sources, timed.route, timed.machines, options.unit, timed.setups)
    cleanups = read_times(sources, timed.route, timed.machines, unit, timed.cleanups)[1] if timed.cleanups else None
    dates, limits, work = dict[str, np.ndarray](), dict[str, np.ndarray](), float(np.nansum(processing))
    for layout in sheets:  # an order's own value overrules that of its product
        _fill(limits, read_limits(layout.table, layout.dated, unit, options.start, work))
        for kind, own in ((kind, own) for kind, own in layout.dated.items() if kind not in LIMITS):
            try:
                _fill(dates, {kind: read_dates(layout.table, kind, own, unit, options.start, work)})
            except InputError as error:
                for at in own:
                    use(layout.table.header[at], kind.removesuffix("s"), "it cannot be read", is_active=False)
                cannot_use(kind, error, options.objective)
    groups = {layout.table.header[at]: layout.table.column(at) for layout in (timed, orders) for at in layout.groups}
    spare = {heading: own.table.column(at) for own in sheets for at, heading in own.spare.items()}
    lines = tuple(listed_lines(layout.table, layout.lines, jobs) for layout in sheets if layout.lines)
    waits = None
    for layout in (own for own in sheets if own.waits):  # an order's own limit overrules that of its product
        found = read_waits(layout.table, layout.waits, jobs, (timed.machines, timed.unused), unit)
        waits = found if waits is None else np.where(np.isnan(waits), found, waits)
    facts = (jobs, timed.machines, products, processing, unit, timed.unused, dates, setups, groups)
    return JobsTable(*facts, lines=lines, waits=waits, limits=limits, details=details, cleanups=cleanups, spare=spare)


def _fill(found: dict[str, np.ndarray], more: dict[str, np.ndarray]) -> None:
    """Add the values that are still missing. A column that gives no date at all is left out."""
    for key, own in more.items():
        if not np.isnan(own).all():
            found[key] = np.where(np.isnan(found.get(key, own)), own, found.get(key, own))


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
