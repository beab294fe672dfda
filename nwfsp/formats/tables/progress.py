"""What has really happened: the jobs and steps that are finished, and when others started."""

import numpy as np

from nwfsp.formats.questions import OpenQuestions
from nwfsp.formats.roles import ACTUALS, FINISHED, STARTED
from nwfsp.formats.tables.dates import Clock, has_date, read_dates
from nwfsp.formats.tables.operations import Operations
from nwfsp.formats.tables.orders import Orders, has_operations
from nwfsp.formats.tables.states import any_in_state, finished_rows
from nwfsp.formats.tables.table import Table
from nwfsp.formats.tables.work import Work
from nwfsp.model.reading import Actual, Finished, Progress

_MARKS = ("status", "remaining", "done", "actual_end")


def finished_entries(operations: Operations) -> np.ndarray:
    """Return which entries are over. That holds for all steps up to the last that is marked so."""
    is_marked = np.zeros(len(operations), bool)
    for table, rows in operations.sources:
        if table.having(*_MARKS) and table is operations.timed.table and table.sheet.layout.role != "products":
            is_marked |= finished_rows(table)[rows]
        for at in (at for at in table.having("actual_end") if table.roles[at].machine):
            is_marked |= operations.applies(table, at) & has_date(table, at)[rows]
    last = np.full(len(operations.orders.jobs), -1)
    np.maximum.at(last, operations.job[is_marked], operations.step[is_marked])
    return operations.step <= last[operations.job]


def read_progress(operations: Operations, work: Work, clock: Clock, continues: bool) -> Progress:
    """Return what the tables say of the present. The times of finished jobs count only if a plan ``continues``."""
    orders, jobs = operations.orders, operations.orders.jobs
    started = np.zeros(len(jobs), bool)
    for table, rows in (pair for pair in operations.sources if pair[0].having("status")):
        started[operations.job[any_in_state(table, STARTED)[rows]]] = True
    partly_made = set()
    if work.table_with("remaining", "done"):
        partly_made = {job for entry, job in enumerate(operations.job.tolist()) if work.share_left(entry) < 1}
    actuals = _actuals(operations, clock)
    says_finished = any(FINISHED in table.roles[at].values.values() for table, at in orders.columns("status"))
    has_marks = any(orders.columns(role) for role in ("actual_end", "remaining", "done"))
    is_over = finished_entries(operations)
    return Progress(
        _finished(orders, clock if continues else None),
        frozenset(jobs[job] for job in np.flatnonzero(started)),
        frozenset(jobs[job] for job in partly_made),
        {jobs[job]: step + 1 for job, step in operations.entries[is_over, :2].tolist()},
        actuals,
        marks_finished=bool(orders.finished[0] or is_over.any() or started.any() or says_finished or has_marks),
        marks_starts=bool(orders.columns("actual_start")),
    )


def _times(table: Table, role: str, columns: list[int], clock: Clock) -> np.ndarray:
    try:
        return read_dates(table, role, columns, clock)
    except OpenQuestions as error:
        table.sheet.findings.questions += error.questions
        return np.full(len(table.rows), np.nan)


def _actuals(operations: Operations, clock: Clock) -> list[Actual]:
    """A time in a job's own row is that of its first start. One that all its operations share is so too."""
    times = np.full((len(operations), 2), np.nan)
    first_steps = np.full(len(operations.orders.jobs), len(operations))
    np.minimum.at(first_steps, operations.job, operations.step)
    for side, role in enumerate(ACTUALS):
        for table, rows in operations.sources:
            for machine in dict.fromkeys(table.roles[at].machine for at in table.having(role)):
                columns = [at for at in table.having(role) if table.roles[at].machine == machine]
                used, places = np.unique(rows, return_inverse=True)
                values = _times(table.only(used.tolist()), role, columns, clock)[places]
                applies = operations.applies(table, columns[0]) & ~np.isnan(values)
                is_of_step = bool(machine) or has_operations(table)
                first = operations.step == first_steps[operations.job]
                of_first = np.full(len(first_steps), np.nan)
                of_first[operations.job[first & applies]] = values[first & applies]
                if not machine:
                    applies &= first | (is_of_step & (values != of_first[operations.job]))
                times[applies, side] = values[applies]
    found: dict[tuple[int, int], list[int]] = {}
    for entry in np.flatnonzero(~np.isnan(times).all(axis=1)).tolist():
        found.setdefault((operations.job[entry], operations.step[entry]), []).append(entry)
    actuals = []
    for (job, step), (entry, *others) in found.items():
        machine = "" if others else operations.machines.names[operations.machine[entry]]
        start, end = (None if np.isnan(time) else float(time) for time in times[entry])
        actuals.append(Actual(operations.orders.jobs[job], int(step - first_steps[job]), machine, start, end))
    return actuals


def _finished(orders: Orders, clock: Clock | None) -> dict[str, Finished]:
    names, part = orders.finished
    table, times = part.table, np.full((2, len(part.table.rows)), np.nan)
    for side, (role, extreme) in enumerate(zip(ACTUALS, (np.fmin, np.fmax), strict=True)):
        for machine in dict.fromkeys(table.roles[at].machine for at in table.having(role)) if clock and names else ():
            columns = [at for at in table.having(role) if table.roles[at].machine == machine]
            times[side] = extreme(times[side], _times(table, role, columns, clock))  # type: ignore[arg-type]
    found, planned = {}, set(orders.jobs)
    label_columns = {role: at for role in ("product", "family") if (at := table.first(role)) is not None}
    for name, rows in zip(names, part.rows, strict=True):
        start, end = np.fmin.reduce(times[0, rows]), np.fmax.reduce(times[1, rows])
        labels = {role: table.column(at)[rows[0]] for role, at in label_columns.items()}
        if name not in planned:
            found[name] = Finished(labels, *(None if np.isnan(time) else float(time) for time in (start, end)))
    return found
