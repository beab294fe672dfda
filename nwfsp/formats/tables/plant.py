"""All that the tables say of a plant, before it becomes a flowshop or a general shop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nwfsp.formats.options import Options
from nwfsp.formats.questions import Findings
from nwfsp.formats.roles import CALENDARS
from nwfsp.formats.tables.centres import Centres
from nwfsp.formats.tables.dates import Clock
from nwfsp.formats.tables.details import Labels, read_details, read_labels
from nwfsp.formats.tables.durations import read_durations
from nwfsp.formats.tables.hours import read_hours
from nwfsp.formats.tables.job_dates import read_job_dates
from nwfsp.formats.tables.operations import Operations, read_operations
from nwfsp.formats.tables.orders import has_operations, read_orders
from nwfsp.formats.tables.periods import Period
from nwfsp.formats.tables.progress import finished_entries, read_progress
from nwfsp.formats.tables.setups import Setups, read_setups
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.formats.tables.staff import Staff, ask_about_staff, read_needs, read_staff
from nwfsp.formats.tables.table import Table, read_table
from nwfsp.formats.tables.waits import read_waits
from nwfsp.formats.tables.work import Work
from nwfsp.model.reading import Reading
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.notes import some


@dataclass(frozen=True)
class Plant:
    """``time``, the waits and the ``needs`` have a value for each entry of the operations, in the unit of the reading.

    A wait is NaN where no table gives it. ``setups`` are those between families, the initial ones, and each job's
    family. ``pausable`` says for each machine whether its work stops for closed hours.
    """

    operations: Operations
    time: np.ndarray
    min_wait: np.ndarray
    max_wait: np.ndarray
    needs: dict[str, np.ndarray]
    setups: tuple[np.ndarray, np.ndarray, np.ndarray] | None
    dates: dict[str, np.ndarray]
    periods: list[Period]
    staff: dict[str, Staff]
    pausable: np.ndarray
    labels: Labels
    reading: Reading

    @property
    def findings(self) -> Findings:
        """Those of the reading."""
        return self.operations.orders.table.sheet.findings

    @property
    def is_flowshop(self) -> bool:
        """Whether the jobs pass one machine at each stage in one order, with no staff, pauses or least waits."""
        operations = self.operations
        route = operations.job * (len(operations.lines.names) + 1) + operations.line + 1
        steps, visits = (route * (places.max() + 1) + places for places in (operations.step, operations.machine))
        is_simple = operations.is_flow and len(np.unique(steps)) == len(np.unique(visits)) == len(operations)
        has_more = self.needs or (self.min_wait > 0).any() or (self.pausable.any() and self.periods)
        return is_simple and not has_more and not any(unit.line for unit in operations.units)


def read_plant(sheets: Sequence[Sheet], options: Options) -> Plant:
    """Return the plant that these sheets describe."""
    operations, calendars = _operations(sheets, options), _tables(sheets, *CALENDARS)
    orders, machines, findings = operations.orders, operations.machines, sheets[0].findings
    durations = read_durations(operations, work := Work(operations), options.unit)
    labels = read_labels(orders)
    before, after = (_by_machine(operations, times) for times in durations[1:3])
    of_jobs = Setups((), before, after, durations.unit, [])
    setups = read_setups(
        [sheet for sheet in sheets if sheet.layout.role == "setups"], labels, machines, of_jobs, options
    )
    try:
        combined = setups.combined()
    except InputError as error:
        raise InputError(f"the setups: {error}") from None
    clock = Clock(setups.unit, options.start, float(durations.time.sum()))
    dates = read_job_dates(orders, clock, options)
    reading = Reading(
        layout=_layout(operations),
        undated=dates.open_question,
        times=durations.ways,
        own_setups=setups.own if combined else None,
        unit=setups.unit,
        changeovers=setups.parts,
        progress=read_progress(operations, work, clock, options.continues is not None),
        gives_waits=any(operations.cells("max_wait")),
        max_early=dates.values.pop("max_early", None),
        details=read_details(operations, durations.batches),
        cleanups=_cleanups(setups.cleanups, labels),
    )
    is_kept = ~_skipped_zeros(operations, durations.time, combined, options)
    waits = [read_waits(operations, role, setups.unit, options)[is_kept] for role in ("min_wait", "max_wait")]
    needs, hours = read_needs(operations), read_hours(calendars, machines, operations.lines.names, options, findings)
    staff = read_staff(calendars, hours.rows, options.staff, options.start)
    ask_about_staff(needs, staff, operations, calendars)
    needs = {name: numbers[is_kept] for name, numbers in needs.items() if numbers.any() and name in staff}
    operations, visits = operations.only(is_kept), np.zeros((len(orders.jobs), len(machines.names)), bool)
    visits[operations.job, operations.machine] = True
    setups.ask_about_unlisted(visits, machines)
    facts = combined, dates.values, hours.periods, staff, _pausable(operations, options), labels, reading
    return Plant(operations, durations.time[is_kept], waits[0], waits[1], needs, *facts)


def _tables(sheets: Sequence[Sheet], *roles: str) -> list[Table]:
    return [read_table(sheet) for sheet in sheets if sheet.layout.role in roles]


def _operations(sheets: Sequence[Sheet], options: Options) -> Operations:
    """Return the operations that are not finished. A re-plan has all steps of a job, as the earlier plan has."""
    jobs, machines = _tables(sheets, "jobs"), _tables(sheets, "machines")
    if len(jobs) != 1 or machines[1:]:
        raise InputError("a plant file needs one sheet with the role jobs, and at most one with the role machines")
    if not jobs[0].rows:
        raise jobs[0].fault(None, 0, "no row with a job follows the header")
    orders, centres = read_orders(jobs[0], _tables(sheets, "products", "times")), Centres(next(iter(machines), None))
    operations = read_operations(orders, centres, options)
    is_over = finished_entries(operations)
    if finished := set(range(len(orders.jobs))) - set(operations.job[~is_over].tolist()):
        operations = read_operations(orders := orders.with_finished(finished), centres, options)
        is_over = finished_entries(operations)
    if orders.finished[0]:
        jobs[0].sheet.findings.ignore(f"the finished jobs {some(orders.finished[0])}")
    if options.continues is not None or not is_over.any():
        return operations
    names = [orders.jobs[job] for job in np.unique(operations.job[is_over])]
    jobs[0].sheet.findings.ignore(f"the finished steps of {some(names)}")
    return operations.only(~is_over)


def _by_machine(operations: Operations, values: np.ndarray) -> np.ndarray:
    """Return ``[n, m]`` for the jobs' own setups or cleanups, which must not depend on the line or the visit."""
    table = np.zeros((len(operations.orders.jobs), len(operations.units)))
    table[operations.job, operations.machine] = values
    for entry in np.flatnonzero(table[operations.job, operations.machine] != values)[:1].tolist():
        cause = f"the rows of {operations.called(entry)} differ in their setups or cleanups"
        raise operations.timed.table.fault(
            None, 0, f"{cause}; only the processing times may differ by line or by visit"
        )
    return table


def _layout(operations: Operations) -> str:
    table, timed = operations.orders.table, operations.timed.table
    if timed is not table:
        return f"a row for each order, with times from {timed.grid.called}"
    noun = "operation" if has_operations(table) else "machine" if table.sheet.layout.rows == "machines" else "job"
    return f"a row for each {noun}"


def _cleanups(cleanups: np.ndarray, labels: Labels) -> dict[tuple[str, str], np.ndarray]:
    """Return the cleanup after each job, and after each product whose jobs agree on it, for a later re-plan."""
    if not cleanups.any():
        return {}
    found = {("job", job.casefold()): times for job, times in zip(labels.by_kind["job"], cleanups, strict=True)}
    by_product: dict[str, list[np.ndarray]] = {}
    for product, times in zip(labels.by_kind.get("product", ()), cleanups, strict=False):
        by_product.setdefault(product.casefold(), []).append(times)
    return found | {("product", name): rows[0] for name, rows in by_product.items() if not np.ptp(rows, axis=0).any()}


def _skipped_zeros(
    operations: Operations, time: np.ndarray, setups: tuple[np.ndarray, ...] | None, options: Options
) -> np.ndarray:
    """On a machine with setups a 0 is a skip: taking its turn, the job would hide the setup between its neighbours."""
    if time.all():
        return np.zeros(len(time), bool)
    findings, route = (
        operations.orders.table.sheet.findings,
        np.unique(operations.entries[:, [0, 3]], axis=0, return_inverse=True)[1].ravel(),
    )
    zeros = (time == 0) & (np.bincount(route, time) > 0)[route]
    has_setups = np.zeros(len(operations.units), bool) if setups is None else np.asarray(setups[0].any(axis=(1, 2)))
    step = np.unique(operations.entries[:, [0, 3, 1]], axis=0, return_inverse=True)[1].ravel()
    has_rival = (np.bincount(step, time) > 0)[step]  # among a choice of machines, 0 says that one cannot do the step
    skips = zeros & (has_rival | (has_setups[operations.machine] if options.zero is None else options.zero == "skip"))
    for cells, meaning in ((skips, "skips the machine"), (zeros & ~skips, "still visits a machine without setups")):
        if options.zero is None and cells.any():
            named = some([operations.called(entry) for entry in np.flatnonzero(cells).tolist()])
            findings.note(f"with a time of 0, a job {meaning} (see --zero): {named}")
    return skips


def _pausable(operations: Operations, options: Options) -> np.ndarray:
    pausable, machines = np.array([unit.pauses for unit in operations.units]), operations.machines
    for name in options.pause:
        found = machines.find_all(name)
        if found is None and name.casefold() != "all":
            raise InputError(f"in pause: {unknown('machine', name, machines.names)}")
        pausable[slice(None) if found is None else found] = True
    return pausable
