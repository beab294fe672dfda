"""A schedule as a table for people: CSV or xlsx."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.model.instance import NO_DUE, Instance
from nwfsp.model.schedule import Schedule
from nwfsp.output.export import decimal_text
from nwfsp.output.sheet import Value, write_sheet
from nwfsp.support.errors import InputError

_MOMENTS = ("setup_start", "start", "end", "release", "due")


def write_timetable(schedule: Schedule, path: Path) -> None:
    """One row for each job and each machine that it visits. A setup is placed as late as it fits.

    Several lines come one after another, each with its own positions.
    A shop with release or due dates gets columns for them, and one with a start gets the moments as dates too.
    Setups by product add that column, which re-planning needs once a job has left the table.
    """
    write_sheet(_rows(schedule), path, "Schedule", schedule.instance)


def line_label(name: str) -> str:
    """What a line is called in a sentence."""
    return f"line {name}" if name.isdecimal() else name


def moment(instance: Instance, time: float | Decimal) -> datetime:
    """When a time in the user's unit is, to the second. The clock does not change for summer time."""
    if instance.start is None or instance.unit is None:
        raise InputError("dates need both a start and a unit; give --start and --unit")
    try:
        return instance.start + timedelta(seconds=round(float(time) * SECONDS[instance.unit]))
    except OverflowError:
        raise InputError(f"{time} {instance.unit} from the start is beyond the calendar") from None


def _rows(schedule: Schedule) -> Iterator[dict[str, Value]]:
    instance = schedule.instance
    fine, changes = instance.with_whole_dates(), instance.reading.changeovers if instance.reading else ()

    def exact(ticks: int, shop: Instance = instance) -> Decimal:
        return Decimal(decimal_text(int(ticks), shop.decimals))

    for row, job in enumerate(schedule.sequence):
        dates: dict[str, Decimal | None] = {"release": exact(instance.release[job])} if instance.has_release else {}
        if fine.due is not None:
            due = exact(fine.due[job], fine) if fine.due[job] < NO_DUE else None
            dates |= {"due": due, "lateness": None if due is None else exact(schedule.end[row, -1]) - due}
        line = int(schedule.line[row])
        which: dict[str, Value] = {"line": instance.line_names[line]} if instance.lines > 1 else {}
        which |= {"position": row + 1 - int(np.searchsorted(schedule.line, line)), "job": instance.job_names[job]}
        label = {own.kind: str(own.labels[job]) for own in changes if own.kind != "job"}
        for machine in np.flatnonzero(instance.visits[job]):
            setup, start, end = (array[row, machine] for array in (schedule.setup, schedule.start, schedule.end))
            ticks = {"setup": setup, "setup_start": schedule.setup_start[row, machine], "start": start, "end": end}
            times = {key: exact(value) for key, value in ticks.items()} | dates
            moments = {
                f"{key}_at": None if time is None else moment(instance, time)
                for key, time in times.items()
                if instance.start and key in _MOMENTS
            }
            yield {**which, "machine": instance.machine_names[machine], **times, **moments, **label}
