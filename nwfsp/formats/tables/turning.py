"""Turn a table so that it has a row for each job."""

from dataclasses import replace

import numpy as np

from nwfsp.formats.guesses import direction, words
from nwfsp.formats.guesses.columns import (
    Column,
    counts_up,
)
from nwfsp.formats.guesses.roles import told, without_summaries
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.reading import ignore, laid_out
from nwfsp.formats.tables.line_times import by_job_and_line
from nwfsp.formats.tables.operations import find_operations
from nwfsp.formats.tables.table import NoTable, Table
from nwfsp.formats.tables.waits import with_row_as_columns


def columns_of(table: Table) -> list[Column]:
    """Each with its heading."""
    return [Column(heading, table.column(at), table.units[at]) for at, heading in enumerate(table.header)]


def with_a_row_for_each_job(table: Table, options: Options) -> tuple[Table, list[int] | None]:
    """The table turned as need be, and its columns of times if those are known."""
    folded = [words.tokens(heading) for heading in table.header]
    if table.origin.turned:  # a master, which was turned to link it
        laid_out("a row for each machine")
        return _with_jobs(told(table, options.column)), None
    options = replace(options, rows=table.grid.stated("rows") or options.rows)
    if ("from",) in folded and ("to",) in folded and not table.grid.is_stated:
        raise table.grid.fault(table.line, "this is a table of setups; give the table of jobs first")
    table = told(table, options.column)
    is_plain = table.grid.is_stated and options.rows != MACHINES
    if (is_plain or not options.rows) and (operations := find_operations(table)):
        laid_out("a row for each operation")
        wide, timed = by_job_and_line(without_summaries(table), operations, options.machines)
        return told(wide, options.column), timed
    if is_plain or ("job" in table.told and not options.rows):
        options = replace(options, rows=JOBS)
    columns = columns_of(table)
    corner = table.header[0]
    labelled = table.headed and (not corner or words.says(corner, words.MACHINE | words.STEP | words.JOB, words.FACT))
    named_rows = not columns[0].holds_times or labelled or (counts_up(columns[0]) and len(table.rows) > 3)
    rows = options.rows or _direction(table, columns, named_rows, options)
    laid_out(f"a row for each {rows[:-1]}")
    if rows == JOBS:
        return _with_jobs(table), None
    turned = table.transposed(named_rows)
    if table.headed and named_rows:
        turned.header[0] = "job"
    elif table.headed:
        turned.header[:] = ["job", *map(str, range(1, len(turned.header)))]
    while table.headed and len(turned.rows) > 1 and _is_no_job(turned.rows[-1]):
        ignore(f"column {turned.rows.pop()[0]!r}")
    return _with_jobs(told(replace(turned, told={}).with_roles(turned=True), options.column)), None


def _with_jobs(table: Table) -> Table:
    if not (kept := without_summaries(with_row_as_columns(table))).rows:
        raise NoTable(f"{table.grid.where}: no row is a job")
    return kept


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
