"""A shop from spreadsheets: a table of jobs, and setups in further sheets or in a file of their own."""

from dataclasses import replace
from typing import Any

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.dates import is_exact
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.guesses.roles import is_called
from nwfsp.formats.options import Options
from nwfsp.formats.reading import cannot_use, doubt, note, note_release, remember, some
from nwfsp.formats.tables.choosing import find_jobs, pass_over, tell_of_hidden
from nwfsp.formats.tables.jobs import JobsTable
from nwfsp.formats.tables.lines import eligibility, line_key
from nwfsp.formats.tables.setup_names import with_named_attributes
from nwfsp.formats.tables.setups import combined, holds_setups, read_changeovers
from nwfsp.formats.tables.timetable import header_of_timetable
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN
from nwfsp.model.waits import FLOWS, NO_WAIT
from nwfsp.support.errors import InputError, unknown

_DETECT = Options()


def read_shop(
    sheets: list[Grid],
    setup_sheets: list[Grid] | None,
    name: str,
    options: Options = _DETECT,
    products: list[Grid] | None = None,
) -> Instance:
    """The shop in a workbook's sheets, or in the one sheet of a CSV file."""
    if not sheets:
        raise InputError("the plant file gives no sheet the role jobs")
    _check_headings([*sheets, *(products or ())], options)
    plans = [sheet for sheet in sheets if header_of_timetable(sheet) is not None]
    if len(plans) == len(sheets):
        cause = "this is a timetable that nwfsp wrote, not a table of jobs"
        raise InputError(f"{sheets[0].where}: {cause}; give the table of jobs, and this file as --order")
    used, table, rivals = find_jobs([sheet for sheet in sheets if sheet not in plans], products, options)
    first, others = used[0], [sheet for sheet in sheets if sheet not in used]
    table = with_named_attributes(table, setup_sheets or others)
    with_setups = [sheet for sheet in setup_sheets or others if sheet not in plans and holds_setups(sheet, table)]
    if setup_sheets and not with_setups:
        with_setups = setup_sheets[:1]  # reading it names the fault
    for sheet in [*others, *(setup_sheets or ()), *(products or ())]:
        if sheet not in (*with_setups, *used):
            pass_over(sheet, sheet in rivals)
    tell_of_hidden(with_setups)
    changes = read_changeovers(with_setups, table) if with_setups else ()
    times, unit, families = {"processing": table.processing}, changes[-1].unit if changes else table.unit, None
    if changes or any(own is not None and own.any() for own in (table.setups, table.cleanups)):
        times["setup"], times["initial_setup"], families = combined(changes, table)
    try:
        lines = eligibility(table.lines, options.lines, table.by_line)
    except InputError as error:
        raise InputError(f"{first.where}: {error}") from None
    own = {line_key(name): own for name, own in table.by_line.items()}
    of_lines = (
        [own.get(line_key(name), table.processing) for name in lines["line_names"]] if own else [table.processing]
    )
    read = [
        _with_zeros_read(replace(table, processing=own), times.get("setup"), first.where, options.zero)
        for own in of_lines
    ]
    times["processing"] = np.array(read) if own else read[0]
    if "deadline" in table.limits:
        times["deadline"] = table.limits["deadline"]
    details = {key: dict(zip(table.jobs, own, strict=True)) for key, own in table.details.items()}
    remember(details=details, max_early=table.limits.get("max_early"))
    remember(changeovers=changes, unused=table.unused, own_setups=table.setups if "setup" in times else None, unit=unit)
    remember(cleanups=_cleanups(table))
    dates = _usable_dates(table, unit, first.where, options)
    times |= {kind: values for kind, values in dates.items() if kind != "weights"}
    if table.waits is not None:
        remember(gives_waits=True)
        times["max_wait"] = np.where(np.isnan(table.waits), FLOWS[options.flow or NO_WAIT][0], table.waits)
    try:
        if unit:
            arrays, exact = units.exactly(list(times.values()), unit, fixed=options.unit is not None)
            if exact != unit:
                note(f"{first.where}: times are counted in {exact}, because some have no exact value in {unit}")
            times, unit = dict(zip(times, arrays, strict=True)), exact
        given: dict[str, Any] = dates | times | {"families": families} | lines
        return Instance(**given, name=name, job_names=table.jobs, machine_names=table.machines, unit=unit)
    except InputError as error:
        raise InputError(f"{first.where}: {error}") from None


def _cleanups(table: JobsTable) -> dict[tuple[str, str], np.ndarray]:
    """Return the cleanup after each job, and after each product whose jobs agree on it, for a later re-plan."""
    if table.cleanups is None or not table.cleanups.any():
        return {}
    found = {("job", job.casefold()): own for job, own in zip(table.jobs, table.cleanups, strict=True)}
    by_product: dict[str, list[np.ndarray]] = {}
    for product, own in zip(table.products or (), table.cleanups, strict=False):
        by_product.setdefault(product.casefold(), []).append(own)
    return found | {("product", name): own[0] for name, own in by_product.items() if not np.ptp(own, axis=0).any()}


def _check_headings(sheets: list[Grid], options: Options) -> None:
    """Refuse a heading in --column that no sheet has."""
    for _, heading in options.column:
        cells = [
            cell for sheet in sheets for at, (_, row) in enumerate(sheet.rows) for cell in row[: None if at < 30 else 1]
        ]
        if heading and not any(is_called(cell, heading) for cell in cells):
            texts = (cell for cell in cells if cell and not looks_like_time(cell))
            raise InputError(f"{sheets[0].where}: {unknown('column', heading, texts)}")


def _with_zeros_read(table: JobsTable, setup: np.ndarray | None, where: str, zero: str | None) -> np.ndarray:
    """On a machine with setups a 0 is a skip: taking its turn, the job would hide the setup between its neighbours."""
    zeros = (table.processing == 0) & (table.processing > 0).any(axis=1, keepdims=True)
    with_setups = np.zeros(len(table.machines), bool) if setup is None else setup.any(axis=(1, 2))
    skips = zeros & (with_setups if zero is None else zero == "skip")
    readings = []
    for cells, reading in (
        (skips, "skips a machine that has setups: {}; with --zero pass, it visits that machine"),
        (zeros & ~skips, "still visits a machine without setups: {}; with --zero skip, it skips that machine"),
    ):
        if zero is None and cells.any():
            named = some([f"{table.jobs[job]} on {table.machines[machine]}" for job, machine in np.argwhere(cells)])
            readings.append(reading.format(named))
    if readings:
        doubt(f"{where}: with a time of 0, a job {'. It '.join(readings)}")
    return np.where(skips, np.nan, table.processing)


def _usable_dates(table: JobsTable, unit: str | None, where: str, options: Options) -> dict[str, np.ndarray]:
    """An empty cell is no due date, a release at the start, or a weight of 1."""
    dates = {}
    for kind, values in table.dates.items():
        # A smaller unit would give the makespan runs of this file new ids, so that takes a reason.
        may_change_unit = options.start or options.objective == "tardiness" or kind == "release"
        if not is_exact(values) and not may_change_unit:
            cause = f"{where}: some have no exact value in {unit}; give a smaller --unit"
            cannot_use(kind, InputError(cause), options.objective)
        elif np.nanmax(np.abs(values)) > max(MAX_MAKESPAN / 10**7, 20 * np.nansum(table.processing)):
            cannot_use(kind, InputError(f"{where}: {np.nanmax(np.abs(values)):g} is too large"), options.objective)
        else:
            dates[kind] = values if kind == "due" else np.fmax(0, np.nan_to_num(values, nan=kind == "weights"))
    if "release" in dates and dates["release"].any():
        note_release(where)
    return dates
