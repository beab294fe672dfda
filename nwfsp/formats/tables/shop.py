"""A shop from spreadsheets: a table of jobs, and setups in further sheets or in a file of their own."""

from typing import Any

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.dates import is_exact
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.guesses import sheets as which
from nwfsp.formats.guesses import words
from nwfsp.formats.options import Options
from nwfsp.formats.reading import cannot_use, doubt, ignore, note, note_release, remember, some, tentatively
from nwfsp.formats.tables.jobs import JobsTable, read_jobs
from nwfsp.formats.tables.setups import Changeovers, holds_setups, read_changeovers
from nwfsp.formats.tables.table import NoTable
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN
from nwfsp.support.errors import InputError

_DETECT = Options()


def read_shop(sheets: list[Grid], setup_sheets: list[Grid] | None, name: str, options: Options = _DETECT) -> Instance:
    """The shop in a workbook's sheets, or in the one sheet of a CSV file."""
    chosen = [sheet for sheet in sheets if options.sheet and sheet.title.casefold() == options.sheet.casefold()]
    if not chosen:
        which.refuse_job_shop(sheets)
    possible = chosen or which.candidates(sheets)
    first, table = _first_table(possible, options)
    others = [sheet for sheet in sheets if sheet is not first]
    with_setups = [sheet for sheet in setup_sheets or others if holds_setups(sheet, table)]
    if setup_sheets and not with_setups:
        with_setups = setup_sheets[:1]  # reading it names the fault
    for sheet in others + (setup_sheets or []):
        if any(sheet is other for other in with_setups):
            continue
        ignore(f"sheet {sheet.title!r}")
        if any(sheet is other for other in possible[possible.index(first) :]) and not which.is_called_times(first):
            doubt(f"{sheet.where} is not read; if it holds the times, add #{sheet.title} to the file's name")
        elif words.has(sheet.title, words.CALENDAR):
            doubt(f"{sheet.where} is not read, so its hours do not count; it needs the headings days, from and to")
        else:
            note(f"{sheet.where} is not read: it holds no setups, or a file of setups was given")

    times, unit, families = {"processing": table.processing}, table.unit, None
    changes = read_changeovers(with_setups, table) if with_setups else None
    if changes:
        times["setup"], times["initial_setup"], unit, families = (
            changes.between,
            changes.initial,
            changes.unit,
            changes.index,
        )
    times["processing"] = _with_zeros_read(table, changes, first.where, options.zero)
    remember(changeovers=changes, unused=table.unused)
    dates = _usable_dates(table, unit, first.where, options)
    times |= {kind: values for kind, values in dates.items() if kind != "weights"}
    try:
        if unit:
            arrays, exact = units.exactly(list(times.values()), unit, fixed=options.unit is not None)
            if exact != unit:
                note(f"{first.where}: times are counted in {exact}, because some have no exact value in {unit}")
            times, unit = dict(zip(times, arrays, strict=True)), exact
        given: dict[str, Any] = dates | times | {"families": families}
        return Instance(**given, name=name, job_names=table.jobs, machine_names=table.machines, unit=unit)
    except InputError as error:
        raise InputError(f"{first.where}: {error}") from None


def _with_zeros_read(table: JobsTable, changes: Changeovers | None, where: str, zero: str | None) -> np.ndarray:
    """On a machine with setups a 0 is a skip: taking its turn, the job would hide the setup between its neighbours."""
    zeros = (table.processing == 0) & (table.processing > 0).any(axis=1, keepdims=True)
    with_setups = np.zeros(len(table.machines), bool) if changes is None else changes.between.any(axis=(1, 2))
    skips = zeros & (with_setups if zero is None else zero == "skip")
    for cells, reading in (
        (skips, "skips a machine that has setups: {}; --zero pass lets it take its turn there"),
        (zeros & ~skips, "still takes its turn on a machine without setups: {}; --zero skip lets it pass others"),
    ):
        if zero is None and cells.any():
            named = some([f"{table.jobs[job]} on {table.machines[machine]}" for job, machine in np.argwhere(cells)])
            doubt(f"{where}: with a time of 0, a job {reading.format(named)}")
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


def _first_table(sheets: list[Grid], options: Options) -> tuple[Grid, JobsTable]:
    """A sheet with no times is passed over. One with a fault in its times is not."""
    for sheet in sheets[:-1]:
        try:
            with tentatively():
                return sheet, read_jobs(sheet, options)
        except NoTable:
            continue
    return sheets[-1], read_jobs(sheets[-1], options)
