"""A schedule as a table for people: CSV or xlsx."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import cast

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.tables.timetable import past_as_text
from nwfsp.model.instance import NO_DUE, Instance
from nwfsp.model.reading import Past, Reading
from nwfsp.model.schedule import Schedule
from nwfsp.output.export import decimal_text
from nwfsp.output.pages import Page
from nwfsp.output.sheet import Value, write_sheet
from nwfsp.support.errors import InputError

_TIMES = ("setup", "setup_start", "start", "end")
_MOMENTS = ("setup_start", "start", "end", "release", "due", "deadline")

Row = dict[str, Value]


def write_timetable(schedule: Schedule, path: Path) -> None:
    """One row for each job and each machine that it visits. A setup is placed as late as it fits.

    Several lines come one after another, each with its own positions.
    A shop with release or due dates gets columns for them, and one with a start gets the moments as dates too.
    If jobs may wait, ``wait`` is the time until the job's next operation, and ``blocked`` the part on the machine.
    Setups by product add that column, which re-planning needs once a job has left the table. The product,
    the quantity and the customer are carried along if the orders have them.
    """
    write_rows(timetable_rows(schedule), schedule.instance, path)


def write_rows(
    rows: list[Row],
    instance: Instance,
    path: Path,
    exceptions: Mapping[tuple[str, str], Sequence[str]] | None = None,
    pages: Iterable[Page] = (),
) -> None:
    """Write the `timetable_rows`, and for a re-plan what the next one needs to know.

    The column ``exceptions`` has the rules that started work has broken, by job and machine, and ``ran_before`` the
    work that has no row any more. Each is written only if it holds anything.
    """
    further = {"ran_before": _past_cells(rows, instance)}
    if exceptions:
        further["exceptions"] = [
            ", ".join(dict.fromkeys(exceptions.get((str(row["job"]), str(row["machine"])), ()))) for row in rows
        ]
    further = {heading: cells for heading, cells in further.items() if any(cells)}
    whole = (row | {heading: cells[at] or None for heading, cells in further.items()} for at, row in enumerate(rows))
    write_sheet(whole, path, "Schedule", instance, pages)


def _past_cells(rows: list[Row], instance: Instance) -> list[str]:
    """Each piece of past work stands in the next row of its machine. Without such a row, any row serves."""
    if not (instance.reading and instance.reading.past):
        return []
    by_machine: dict[tuple[Value, Value], list[int]] = {}
    for at, row in enumerate(rows):
        by_machine.setdefault((row.get("line", instance.line_names[0]), row["machine"]), []).append(at)
    cells: list[list[Past]] = [[] for _ in rows]
    for count, work in enumerate(instance.reading.past):
        start = Decimal(str(work.start))
        later = (at for at in by_machine.get((work.line, work.machine), ()) if cast(Decimal, rows[at]["end"]) > start)
        row = rows[at := next(later, count % len(rows))]
        goes_on = (row["job"], row["machine"], row["setup_start"]) == (work.job, work.machine, start) and row["setup"]
        if work.finished or not goes_on:  # a setup that goes on has its own row
            cells[at].append(work)
    return [past_as_text(own, instance.lines > 1) for own in cells]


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


def timetable_rows(schedule: Schedule) -> list[Row]:
    """Return the rows of the timetable, in the user's unit and with the user's names."""
    return list(_rows(schedule))


def _detail(key: str, cell: str) -> Value:
    """A quantity becomes a number if it plainly is one. In 1.200, the point may part thousands."""
    is_number = key == "quantity" and re.fullmatch(r"(0|[1-9][0-9]{0,14})(\.[0-9]{1,2})?", cell)
    return Decimal(cell) if is_number else cell or None


def _rows(schedule: Schedule) -> Iterator[Row]:
    instance = schedule.instance
    fine, changes = instance.with_whole_dates(), instance.reading.changeovers if instance.reading else ()
    details = {key: own for key, own in (instance.reading or Reading()).details.items() if key != "family"}
    columns = (*_TIMES, *(("wait", "blocked") if instance.has_waits else ()))
    times = np.stack([getattr(schedule, name) for name in columns], axis=2).tolist()
    positions = np.arange(len(times)) + 1 - np.searchsorted(schedule.line, schedule.line)
    date = cache(lambda time: None if time is None else moment(instance, time))

    @cache
    def exact(ticks: int, shop: Instance = instance) -> Decimal:
        return Decimal(decimal_text(int(ticks), shop.decimals))

    for row, (job, line, own) in enumerate(zip(schedule.sequence, schedule.line, times, strict=True)):
        dates: dict[str, Decimal | None] = {"release": exact(instance.release[job])} if instance.has_release else {}
        if fine.due is not None:
            due = exact(fine.due[job], fine) if fine.due[job] < NO_DUE else None
            dates |= {"due": due, "lateness": None if due is None else exact(schedule.end[row, -1]) - due}
        if instance.deadline is not None:
            dates["deadline"] = exact(instance.deadline[job]) if instance.deadline[job] < NO_DUE else None
        which: Row = {"line": instance.line_names[line]} if instance.lines > 1 else {}
        which |= {"position": int(positions[row]), "job": instance.job_names[job]}
        label: Row = {table.kind: str(table.labels[job]) for table in changes if table.kind != "job"}
        label |= {key: _detail(key, own[instance.job_names[job]]) for key, own in details.items() if key not in label}
        for machine in np.flatnonzero(schedule.visits[row]).tolist():
            numbers = dict(zip(columns, map(exact, own[machine]), strict=True)) | dates
            moments = {f"{key}_at": date(numbers[key]) for key in _MOMENTS if instance.start and key in numbers}
            yield {**which, "machine": instance.machine_names[machine], **numbers, **moments, **label}
