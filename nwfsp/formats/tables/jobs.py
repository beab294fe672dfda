"""The times of a shop from a table, whichever way it is laid out."""

from dataclasses import dataclass, field

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.dates import date_columns, read_dates
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.times import CLOCK, Times
from nwfsp.formats.guesses import direction, words
from nwfsp.formats.guesses.columns import Column, Judgement, counts_up, judge, name_column, own_routes, product_column
from nwfsp.formats.guesses.foreign import factories, job_shop
from nwfsp.formats.guesses.route import pick_route
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.reading import cannot_use, doubt, ignore, laid_out, note, some
from nwfsp.formats.tables.operations import by_job, find_operations
from nwfsp.formats.tables.table import NoTable, Table, find_table
from nwfsp.model.limits import check_size
from nwfsp.support.errors import InputError

_DETECT = Options()


@dataclass(frozen=True)
class JobsTable:
    """What a table of jobs says. ``unused`` are further columns that might have been machines.

    ``dates`` has any of ``release``, ``due`` and ``weights``, with NaN for an empty cell.
    """

    jobs: list[str]
    machines: list[str]
    products: list[str] | None
    processing: np.ndarray
    unit: str | None = None
    unused: tuple[str, ...] = ()
    dates: dict[str, np.ndarray] = field(default_factory=dict)


def read_jobs(grid: Grid, options: Options = _DETECT) -> JobsTable:
    """Read the table. What might be misread is refused, or gets a note."""
    table, timed = _with_a_row_for_each_job(find_table(grid), options)
    columns = _columns(table)
    product = product_column(columns[: timed[0]] if timed else columns)
    name, name_doubt = (0, "") if timed else name_column(columns, product)
    others = {at: column for at, column in enumerate(columns) if at not in (name, product)}
    named = {machine.casefold() for machine in options.machines or ()}
    dated = date_columns(
        table, [at for at in others if at not in (timed or ()) and table.header[at].casefold() not in named]
    )
    others = {at: column for at, column in others.items() if not any(at in own for own in dated.values())}
    _refuse_other_shops(table, [column for at, column in others.items() if at not in (timed or ())], options)

    if options.machines:
        candidates = timed or [at for at, c in enumerate(columns) if table.headed or (c.holds_times and at != name)]
        labels = [table.header[at] for at in candidates] if table.headed else len(candidates)
        picked, machines = pick_route(options.machines, labels, grid.where)
        route = [candidates[at] for at in picked]
        name, product = (None if at in route else at for at in (name, product))
        for at in others.keys() - set(route):
            ignore(_called(table, at))
    else:
        judgements = {at: Judgement(at in timed) for at in others} if timed else judge(others)
        if name_doubt and name is None:
            judgements[0] = Judgement(True, name_doubt)
        route = _route(table, judgements, name)
        if name_doubt and name is not None:
            doubt(f"{grid.where}: {_called(table, name)} is read as the jobs' names, but {name_doubt}; see --machines")
        machines = _machine_names(table, route)
    try:
        check_size(len(table.rows), len(route))
    except InputError as error:
        raise grid.fault(table.line, str(error)) from None

    jobs = _job_names(table, name, product)
    processing, unit = _times(table, route, jobs, machines, options.unit)
    if _last_is_sum(np.nan_to_num(processing)):
        cause = f"{jobs[-1]!r} is the sum of the rows above, like a totals row"
        raise grid.fault(table.line_of(len(jobs) - 1, 0), f"{cause}; remove it, or move it up if it is a job")
    products = None if product is None else table.column(product)
    unused = tuple(units.split_unit(table.header[at])[0] for at in others if at not in route and options.machines)
    dates = {}
    for kind, own in dated.items():
        try:
            dates[kind] = read_dates(table, kind, own, unit, options.start, float(np.nansum(processing)))
        except InputError as error:
            cannot_use(kind, error, options.objective)
    return JobsTable(jobs, machines, products, processing, unit, unused, dates)


def _columns(table: Table) -> list[Column]:
    return [Column(heading, table.column(at), table.units[at]) for at, heading in enumerate(table.header)]


def _called(table: Table, column: int) -> str:
    return f"column {table.header[column]!r}" if table.header[column] else f"column {column + 1}"


def _with_a_row_for_each_job(table: Table, options: Options) -> tuple[Table, list[int] | None]:
    """The table turned as need be, and its columns of times if those are known."""
    folded = [words.tokens(heading) for heading in table.header]
    if ("from",) in folded and ("to",) in folded:
        raise table.grid.fault(table.line, "this is a table of setups; give the table of jobs first")
    if not options.rows and (operations := find_operations(table)):
        laid_out("a row for each operation")
        return by_job(table, operations, options.machines)
    columns = _columns(table)
    corner = table.header[0]
    labelled = table.headed and (not corner or words.says(corner, words.MACHINE | words.STEP | words.JOB, words.FACT))
    named_rows = not columns[0].holds_times or labelled or (counts_up(columns[0]) and len(table.rows) > 3)
    rows = options.rows or _direction(table, columns, named_rows, options)
    laid_out(f"a row for each {rows[:-1]}")
    if rows == JOBS:
        return table, None
    turned = table.transposed(named_rows)
    if table.headed and named_rows:
        turned.header[0] = "job"
    elif table.headed:
        turned.header[:] = ["job", *map(str, range(1, len(turned.header)))]
    while table.headed and len(turned.rows) > 1 and _is_no_job(turned.rows[-1]):
        ignore(f"column {turned.rows.pop()[0]!r}")
    return turned, None


def _is_no_job(row: list[str]) -> bool:
    return words.says(row[0], words.TOTAL | (words.FACT - words.IDENTIFIER), words.TIME) and len(row[0]) > 2


def _direction(table: Table, columns: list[Column], named_rows: bool, options: Options) -> str:
    headings = table.header[named_rows:] if table.headed else []
    row_names = columns[0].cells if named_rows else []
    found = direction.by_route(options.machines, headings, row_names) if options.machines else direction.Direction(None)
    if not found.sure:
        found = direction.by_names(table.header[0] if named_rows else "", headings, row_names)
    numbers = [column.values for column in columns[named_rows:] if column.holds_times]
    shape = (len(table.rows), len(numbers))
    if not found.sure and numbers and (known := direction.by_content(np.array(numbers).T)).sure:
        found = known
    if not found.sure and table.stated == shape[::-1] and shape[0] < shape[1]:
        found = direction.Direction(MACHINES, True)
    if not found.sure and options.machines and shape.count(len(options.machines)) == 1:
        found = direction.Direction(JOBS if shape[1] == len(options.machines) else MACHINES, True)
    if not numbers or (found.rows is None and table.headed and any(table.units)):
        return JOBS
    if found.rows is None and not table.headed and not named_rows and table.stated != shape:
        found = direction.Direction(JOBS)  # nothing at all says what it is
    return direction.settled(table.grid.where, found, shape)


def _refuse_other_shops(table: Table, columns: list[Column], options: Options) -> None:
    if own_routes(columns):
        raise table.grid.fault(table.line, job_shop("each job has its own order of machines"))
    for column in columns:
        count = len(set(column.cells)) if words.says(column.heading, words.FACTORY, words.IDENTIFIER) else 1
        if count > 1 and not options.machines:
            raise table.grid.fault(table.line, f"{factories(count)}. To solve all on one line, use --machines")


def _route(table: Table, judgements: dict[int, Judgement], name: int | None) -> list[int]:
    """The columns that are machines. The user is told of the others, and of every doubt."""
    where, route, plain = table.grid.where, [], []
    for at, (machine, reason) in judgements.items():
        called, unheaded = _called(table, at), table.headed and not table.header[at]
        if unheaded and not any(table.column(at)):
            continue
        if unheaded and machine and at > (name or 0):
            raise table.grid.fault(table.line, f"column {at + 1} has no heading")
        if machine and not unheaded:
            route.append(at)
        else:
            ignore(called)
        if reason and not unheaded:
            fate = "is read as a machine, but" if machine else "is ignored:"
            doubt(f"{where}: the {called} {fate} {reason}; --machines A,B,... names the route")
        elif at not in route[-1:]:
            plain.append(called.removeprefix("column "))
    if not route:
        raise NoTable(
            f"{where}, line {table.line}: no column seems to hold times on a machine; name them with --machines"
        )
    if len(plain) == 1:
        note(f"{where}: the column {plain[0]} is not a machine and is ignored")
    elif plain:
        note(f"{where}: the columns {', '.join(plain)} are not machines and are ignored")
    return route


def _machine_names(table: Table, route: list[int]) -> list[str]:
    if not table.headed:
        return [str(number) for number in range(1, len(route) + 1)]
    headings = [str(table.header[at]) for at in route]
    seen: set[str] = set()
    for heading in headings:
        if heading.casefold() in seen:
            raise table.grid.fault(table.line, f"the machine {heading!r} is repeated")
        seen.add(heading.casefold())
    if all(words.numbered(heading, words.MACHINE | words.STEP, "m") for heading in headings):
        marks = [words.tokens(heading)[-1].zfill(9) for heading in headings]
        if marks != sorted(marks) and len({words.tokens(heading)[0] for heading in headings}) == 1:
            doubt(f"{table.grid.where}: the route follows the table, not the machines' numbers; see --machines")
    names = [units.split_unit(heading)[0] or heading for heading in headings]
    if len({name.casefold() for name in names}) == len(names):
        return names
    doubt(f"{table.grid.where}: two columns differ only in their unit, and both are read as machines; see --machines")
    return headings


def _job_names(table: Table, name: int | None, product: int | None) -> list[str]:
    names = [str(number) for number in range(1, len(table.rows) + 1)] if name is None else table.column(name)
    seen: dict[str, int] = {}
    for row, (job, cells) in enumerate(zip(names, table.rows, strict=True)):
        line = table.line_of(row, name or 0)
        for label in (job, cells[0]):
            if len(label) > 2 and words.says(label, words.TOTAL - {"media"}, words.TIME):
                raise table.grid.fault(line, f"{label!r} looks like a totals row, not a job; remove it")
        if not job:
            raise table.grid.fault(line, "the job has no name; if this is a totals row, remove it")
        if (earlier := seen.setdefault(job.casefold(), row)) != row:
            raise table.grid.fault(line, f"the job {job!r} is repeated from line {table.line_of(earlier, name or 0)}")
        if product is not None and not cells[product]:
            raise table.grid.fault(line, f"the job {job!r} has no product")
    return [str(job) for job in names]


def _times(
    table: Table, route: list[int], jobs: list[str], machines: list[str], wanted: str | None
) -> tuple[np.ndarray, str | None]:
    """The times in one unit: ``wanted``, which bare numbers then have too, or else the most common."""
    grid, times = table.grid, Times(table.grid, (row[at] for row in table.rows for at in route))
    row_units = _unit_column(table, route)
    values, found = np.empty((len(jobs), len(route))), []
    for row, (job, cells) in enumerate(zip(jobs, table.rows, strict=True)):
        for place, (at, machine) in enumerate(zip(route, machines, strict=True)):
            cell, what = cells[at], f"the time of {job!r} on {machine!r}"
            stated = table.units[at] or row_units[row] or (None if ":" in cell else table.unit)
            skip = cell.casefold() in words.SKIP
            values[row, place], unit = (
                (np.nan, None) if skip else times.measure(cell, table.line_of(row, at), what, stated)
            )
            found.append(unit)
        if np.isnan(values[row]).all():
            raise grid.fault(table.line_of(row, route[0]), f"the job {job!r} has no time on any machine")
    if empty := [
        f"{jobs[row]} on {machines[k]}" for row, k in np.argwhere(np.isnan(values)) if not table.rows[row][route[k]]
    ]:
        doubt(f"{grid.where}: with no time given, a job skips the machine: {some(empty)}; a - confirms that")
    unit = wanted or units.most_common(found)
    if unit is None:
        return values, None
    bare = np.array([own is None for own in found]).reshape(values.shape) & (values > 0)
    if bare.any() and not wanted:
        _warn_of_bare_numbers(table, route, bare, unit)
    if any(units.per_piece(table.header[at]) for at in route):
        doubt(f"{grid.where}: the times are for one piece, and are not multiplied by any quantity")
    seconds = np.array([units.SECONDS[own or unit] for own in found]).reshape(values.shape)
    return np.where(seconds == units.SECONDS[unit], values, values * seconds / units.SECONDS[unit]), unit


def _unit_column(table: Table, route: list[int]) -> list[str | None]:
    """Each row's unit, if a column gives it."""
    for at, heading in enumerate(table.header):
        titled = at not in route and words.has(heading, words.UNIT)
        if titled and all(own := [units.unit_of(cell) for cell in table.column(at)]):
            return own
    return [None] * len(table.rows)


def _warn_of_bare_numbers(table: Table, route: list[int], bare: np.ndarray, unit: str) -> None:
    for place in np.flatnonzero(bare.any(axis=0)):
        for row, cell in enumerate(table.column(route[place])):
            if CLOCK.fullmatch(cell):
                cause = f"{cell!r} is not a number like others in its column; write all as h:mm, or give --unit"
                raise table.grid.fault(table.line_of(row, route[place]), cause)
    row, place = np.argwhere(bare)[0]
    doubt(
        f"{table.grid.where}: some times in {_called(table, route[place])} have no unit, and are taken to be in "
        f"{unit} like others; if they are not, give theirs with --unit"
    )


def _last_is_sum(table: np.ndarray) -> bool:
    """In a small table this may be chance, so it takes three rows above and two columns, or five rows."""
    rows, columns = table.shape
    if rows < 4 or (columns < 2 and rows < 6) or np.count_nonzero(table[:-1].any(axis=1)) < 3:
        return False
    return bool(np.allclose(table[:-1].sum(axis=0), table[-1], rtol=1e-12, atol=0))
