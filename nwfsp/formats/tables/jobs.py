"""What a table of jobs says: their names, times, products and dates."""

from dataclasses import dataclass, field

import numpy as np

from nwfsp.formats.cells.dates import read_dates
from nwfsp.formats.cells.grid import Grid, Void
from nwfsp.formats.options import Options
from nwfsp.formats.reading import cannot_use
from nwfsp.formats.tables.amounts import Sources, read_times
from nwfsp.formats.tables.layout import Layout, lay_out
from nwfsp.formats.tables.lines import Listed, listed_lines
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


def read_jobs(grid: Grid, options: Options = _DETECT) -> JobsTable:
    """Read the table. What might be misread is refused, or gets a note."""
    layout = lay_out(find_table(grid), options)
    table, jobs = layout.table, job_names(layout.table, layout.name)
    found = assemble(layout, layout, jobs, options)
    if _last_is_sum(np.nan_to_num(found.processing)):
        cause = f"{jobs[-1]!r} is the sum of the rows above, like a totals row"
        raise grid.fault(table.line_of(len(jobs) - 1, 0), f"{cause}; remove it, or move it up if it is a job")
    return found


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
    for kind, own in orders.dated.items():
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
    return JobsTable(*facts, lines=lines, waits=waits)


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
