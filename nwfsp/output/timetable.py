"""A schedule as a table for people: CSV or xlsx."""

import re
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import cast

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.plans.timetable import past_as_text
from nwfsp.model.instance import Instance
from nwfsp.model.limits import NO_DUE
from nwfsp.model.plan import Plan, lanes_of
from nwfsp.model.reading import Past, Reading
from nwfsp.model.shop import Shop
from nwfsp.output.export import decimal_text
from nwfsp.output.pages import Page
from nwfsp.output.sheet import Value, write_sheet
from nwfsp.support.errors import InputError

_TIMES = ("setup", "setup_start", "start", "end")
_MOMENTS = ("setup_start", "start", "end", "release", "due", "deadline")

Row = dict[str, Value]


def write_rows(
    rows: list[Row],
    instance: Instance | Shop,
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


def _past_cells(rows: list[Row], instance: Instance | Shop) -> list[str]:
    """Each piece of past work stands in the next row of its machine. Without such a row, any row serves."""
    if not (instance.reading and instance.reading.past):
        return []
    has_lines = isinstance(instance, Instance) and instance.lines > 1
    by_machine: dict[tuple[Value, Value], list[int]] = {}
    for at, row in enumerate(rows):
        by_machine.setdefault((row["line"] if has_lines else "", row["machine"]), []).append(at)
    cells: list[list[Past]] = [[] for _ in rows]
    for count, work in enumerate(instance.reading.past):
        start, of_machine = Decimal(str(work.start)), by_machine.get((work.line if has_lines else "", work.machine), ())
        later = (at for at in of_machine if cast(Decimal, rows[at]["end"]) > start)
        row = rows[at := next(later, count % len(rows))]
        goes_on = (row["job"], row["machine"], row["setup_start"]) == (work.job, work.machine, start) and row["setup"]
        if work.finished or not goes_on:  # a setup that goes on has its own row
            cells[at].append(work)
    return [past_as_text(past, len(instance.line_names) > 1) for past in cells]


def line_label(name: str) -> str:
    """What a line is called in a sentence."""
    return f"line {name}" if name.isdecimal() else name


def moment(instance: Instance | Shop, time: float | Decimal) -> datetime:
    """When a time in the user's unit is, to the second. The clock does not change for summer time."""
    if instance.start is None or instance.unit is None:
        raise InputError("dates need both a start and a unit; give --start and --unit")
    try:
        return instance.start + timedelta(seconds=round(float(time) * SECONDS[instance.unit]))
    except OverflowError:
        raise InputError(f"{time} {instance.unit} from the start is beyond the calendar") from None


def timetable_rows(shop: Instance | Shop, plan: Plan) -> list[Row]:
    """Return a row for each operation, in the user's unit and with the user's names. A setup is as late as it fits.

    A position counts the jobs of a line, or if jobs may overtake, the operations of a machine. A shop with release or
    due dates gets columns for them, and one with a start gets the moments as dates too. If jobs may wait, ``wait`` is
    the time until the job's next operation, and ``blocked`` the part of it on the machine.
    """
    columns = (*_TIMES, *(("wait", "blocked") if _may_wait(shop) else ()))
    times = np.column_stack([getattr(plan, name) for name in columns]).tolist()
    date, exact = cache(lambda time: None if time is None else moment(shop, time)), cache(partial(_exact, shop))
    machines, steps, turns = [lane.machine for lane in lanes_of(shop)], plan.step.tolist(), plan.turn.tolist()
    positions = {job: position for line in plan.lines for position, job in enumerate(line)}
    rows, overtakes = list[Row](), shop.overtake
    for job, lane, step, turn, own in zip(plan.job.tolist(), plan.lane.tolist(), steps, turns, times, strict=True):
        if not step:
            line: Row = {"line": shop.line_names[plan.line[job]]} if len(shop.line_names) > 1 else {}
            dates, labels = _dates(shop, job, plan.ends[job]), _labels(shop, job)
        which: Row = {"position": 1 + (turn if overtakes else positions[job]), "job": shop.job_names[job]}
        if isinstance(shop, Shop):
            which["step"] = step
            labels |= {"needs": _needs(shop.jobs[job].operations[step].needs)} if shop.resources else {}
        numbers = dict(zip(columns, map(exact, own), strict=True)) | dates
        moments = {f"{key}_at": date(numbers[key]) for key in _MOMENTS if shop.start and key in numbers}
        rows.append({**line, **which, "machine": machines[lane], **numbers, **moments, **labels})
    for row, cleaning in zip(rows, _cleanings(shop, plan), strict=True):
        row |= cleaning
    for row, is_pinned in zip(rows, plan.is_pinned if plan.is_pinned.any() else (), strict=False):
        row["pinned"] = "yes" if is_pinned else None
    return rows


def lateness_of(shop: Instance | Shop, job: int, end: int) -> Decimal | None:
    """Return by how much a job that ends at this tick is late, or None if it has no due date."""
    fine = shop if isinstance(shop, Shop) else shop.with_whole_dates()
    return None if fine.due is None or fine.due[job] >= NO_DUE else _exact(shop, end) - _exact(fine, fine.due[job])


def _exact(shop: Instance | Shop, ticks: int) -> Decimal:
    return Decimal(decimal_text(int(ticks), shop.decimals))


def _may_wait(shop: Instance | Shop) -> bool:
    if isinstance(shop, Instance):
        return shop.has_waits
    return any(operation.max_wait for job in shop.jobs for operation in job.operations[:-1])


def _dates(shop: Instance | Shop, job: int, end: int) -> dict[str, Decimal | None]:
    dates: dict[str, Decimal | None] = {"release": _exact(shop, shop.release[job])} if shop.has_release else {}
    if shop.due is not None:
        lateness = lateness_of(shop, job, end)
        due = None if lateness is None else (_exact(shop, end) - lateness).normalize() + 0
        dates |= {"due": due, "lateness": lateness}
    if shop.deadline is not None:
        dates["deadline"] = _exact(shop, shop.deadline[job]) if shop.deadline[job] < NO_DUE else None
    return dates


def _labels(shop: Instance | Shop, job: int) -> Row:
    """Re-planning needs what the setups go by once a job has left the table. Other details are only carried along."""
    if isinstance(shop, Shop) and shop.reading is None:
        return {"family": shop.jobs[job].family} if shop.has_families else {}
    reading = shop.reading or Reading()
    labels: Row = {table.kind: str(table.labels[job]) for table in reading.changeovers if table.kind != "job"}
    details = ((key, cells) for key, cells in reading.details.items() if key not in labels)
    return labels | {key: detail_value(key, cells[shop.job_names[job]]) for key, cells in details}


def _cleanings(shop: Instance | Shop, plan: Plan) -> list[Row]:
    """Return what the changeover before each operation is called, if the sheets of setups say that."""
    reading = shop.reading or Reading()
    tables, lanes = [table for table in reading.changeovers if table.cleanings], lanes_of(shop)
    if not tables:
        return [{}] * len(plan.job)
    places = reading.places or {name: at for at, name in enumerate(shop.machine_names)}
    found: list[Row] = [{"cleaning": None} for _ in plan.job]
    order = np.lexsort((plan.turn, plan.lane)).tolist()
    for before, row in zip([-1, *order], order, strict=False):
        lane, job = lanes[plan.lane[row]], plan.job[row]
        earlier = [(plan.start[before], {t.kind: t.labels[plan.job[before]] for t in tables})] if plan.turn[row] else []
        past = (work for work in reading.past if work.machine == lane.machine and lane.line in (None, work.line))
        ticks = ((work.start * 10**shop.decimals, {"job": work.job} | work.labels) for work in past)
        earlier += [pair for pair in ticks if pair[0] <= plan.start[row]]
        if not earlier and not plan.setup[row]:
            continue
        labels = max(earlier, key=lambda pair: pair[0], default=(0, {}))[1]
        names = (table.cleaning(places[lane.machine], labels.get(table.kind, "start"), job) for table in tables)
        found[row]["cleaning"] = ", ".join(filter(None, names)) or None
    return found


def _needs(needs: Mapping[str, int] | None) -> str | None:
    return ", ".join(f"{name}: {amount}" for name, amount in (needs or {}).items() if amount) or None


def detail_value(key: str, cell: str) -> Value:
    """A quantity becomes a number if it plainly is one. In 1.200, the point may part thousands."""
    is_number = key in ("quantity", "batches") and re.fullmatch(r"(0|[1-9][0-9]{0,14})(\.[0-9]{1,2})?", cell)
    return Decimal(cell) if is_number else cell or None
