"""A shop from spreadsheets: a table of jobs, and setups in further sheets or in a file of their own."""

from nwfsp.errors import InputError
from nwfsp.formats.grid import Grid
from nwfsp.formats.jobs_table import read_jobs
from nwfsp.formats.setups_table import holds_setups, read_setups
from nwfsp.formats.text import note
from nwfsp.formats.times import looks_numeric
from nwfsp.instance import Instance


def read_shop(sheets: list[Grid], setup_sheets: list[Grid] | None, name: str) -> Instance:
    """The jobs are on the sheet called Jobs, or else on the first that has rows of times."""
    titled = [sheet for sheet in sheets if sheet.title.strip().casefold() == "jobs"]
    timed = (sheet for sheet in sheets if any(looks_numeric(cell) for _, row in sheet.rows for cell in row[1:]))
    first = titled[0] if titled else next(timed, sheets[0])
    table = read_jobs(first)
    others = [sheet for sheet in sheets if sheet is not first]
    chosen = [sheet for sheet in setup_sheets or others if holds_setups(sheet, table)]
    if setup_sheets and not chosen:
        chosen = setup_sheets[:1]  # reading it names the fault
    for sheet in others + (setup_sheets or []):
        if not any(sheet is other for other in chosen):
            note(f"{sheet.where} is not read: it holds no setups, or a file of setups was given")
    setup = read_setups(chosen, table) if chosen else None
    try:
        return Instance(table.processing, setup, name=name, job_names=table.jobs, machine_names=table.machines)
    except InputError as error:
        raise InputError(f"{first.where}: {error}") from None
